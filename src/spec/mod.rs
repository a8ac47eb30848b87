//! What a spec is, which keys it has, and which of those are paths, by the rules of Azure's SDKs.
//!
//! A source such as `entities/_component/component.py` is a file of azure-ai-ml, below `azure/ai/ml`.
//! "The v1 SDK" is azure-ml-component 0.9.18.

mod environment;
mod foreign;
pub mod keys;
mod paths;
pub mod python;
mod types;

use std::path::Path;

use crate::text::Node;

pub use environment::{EnvironmentForm, Given, environment_file, environment_keys};
pub use environment::{PARTS_OF_ENVIRONMENT, V1_ENVIRONMENT_SIGNS, parts_beside_environment};
pub use foreign::{JOB, foreign, kind_of};
pub use paths::*;
pub use types::{Family, Role, SpecType, is_flow_definition, type_name, written_type};

pub fn name(spec: &Node) -> Option<&str> {
    spec.text_at(Family::of(spec).name_keys())
}

/// The name that Azure knows it by. A legacy module's has its namespace before it.
///
/// Source: `ComponentDefinition.name` in the v1 SDK's `_core/_component_definition.py`.
pub fn registered_name(spec: &Node, name: &str) -> String {
    match spec.text_at(&["amlModuleIdentifier", "namespace"]).filter(|it| !it.is_empty()) {
        Some(namespace) => format!("{namespace}://{name}"),
        None => name.into(),
    }
}

/// As written, so `1.10` is not `1.1`.
pub fn version(spec: &Node) -> Option<&str> {
    spec.text_at(Family::of(spec).version_keys()).filter(|version| !version.is_empty())
}

/// The name of a component whose spec gives none.
pub fn name_from_folder(spec_path: &Path) -> String {
    spec_path.parent().and_then(Path::file_name).unwrap_or_default().to_string_lossy().into()
}

/// The snapshot's folder in `.build`; `None` for a name that could lead out of it.
pub fn folder_name(name: &str) -> Option<String> {
    if name.is_empty()
        || name.len() > 255
        || name.starts_with('.')
        || name.contains(|c: char| c.is_control() || "/\\".contains(c))
    {
        return None;
    }
    // v1-style names may hold what Windows forbids in a file name.
    let kept = name.trim_end_matches(['.', ' ']);
    Some(
        kept.replace([':', '*', '?', '"', '<', '>', '|'], "_")
            + &"_".repeat(name.len() - kept.len()),
    )
}
