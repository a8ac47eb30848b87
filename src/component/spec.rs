//! What a spec says about itself: its family, name, version and where its code is.

use std::path::Path;

use crate::text::Node;

/// Lower-case types that azure-ai-ml treats as v1-style.
const V1_TYPES: [&str; 6] =
    ["scope", "hdinsight", "hemera", "starlite", "ae365exepool", "aetherbridge"];
const V1_SCHEMAS: &str = "https://componentsdk.azureedge.net/jsonschema/";

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Family {
    V2,
    V1,
    Legacy,
}

impl Family {
    pub fn of(spec: &Node) -> Self {
        let v1_schema =
            spec.text_at(&["$schema"]).is_some_and(|schema| schema.starts_with(V1_SCHEMAS));
        match type_name(spec) {
            _ if spec.get("amlModuleIdentifier").is_some() => Self::Legacy,
            Some(name) if name.ends_with("Component") || V1_TYPES.contains(&name) => Self::V1,
            // Both families have `spark`, so here alone `$schema` decides.
            Some("spark") | None if v1_schema => Self::V1,
            _ => Self::V2,
        }
    }

    /// The keys of the code folder, whether or not the spec has them.
    pub fn code_keys(self, spec: &Node) -> Vec<&str> {
        let implementation = spec.get("implementation").into_iter().flat_map(Node::entries);
        match self {
            Self::V2
                if type_name(spec) == Some("parallel")
                    && spec.get("task").is_some_and(Node::is_map) =>
            {
                vec!["task", "code"]
            }
            Self::Legacy => match implementation
                .into_iter()
                .find(|(_, part)| part.get("sourceDirectory").is_some())
            {
                Some((part, _)) => vec!["implementation", part, "sourceDirectory"],
                None => vec!["code"],
            },
            _ => vec!["code"],
        }
    }

    pub fn name_keys(self) -> &'static [&'static str] {
        if self == Self::Legacy { &["amlModuleIdentifier", "moduleName"] } else { &["name"] }
    }

    pub fn version_keys(self) -> &'static [&'static str] {
        if self == Self::Legacy { &["amlModuleIdentifier", "moduleVersion"] } else { &["version"] }
    }
}

/// `type`, without a suffix such as `@1-legacy`.
pub fn type_name(spec: &Node) -> Option<&str> {
    spec.text_at(&["type"])?.split('@').next()
}

/// Tells a spec from other YAML, such as a conda file, which has a `name` too.
pub fn is_component(yaml: &Node) -> bool {
    ["type", "command", "amlModuleIdentifier"].iter().any(|key| yaml.get(key).is_some())
}

pub fn name(spec: &Node) -> Option<&str> {
    spec.text_at(Family::of(spec).name_keys())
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

/// Whether a path in a spec names something in Azure or on the web, or is filled in at run time.
pub fn is_remote(path: &str) -> bool {
    path.contains("://")
        || path.contains("${{")
        || ["azureml:", "git+", "git@", "/subscriptions/"]
            .iter()
            .any(|start| path.starts_with(start))
}
