//! Finds the spec among a component's signed files.

use crate::asset::AssetKind;
use crate::component::{self};
use crate::signing::Verified;
use crate::spec::{self, Code, Role, SpecType};
use crate::stored::{self, Files, Loaded, Sent};
use crate::text::Node;

pub(super) struct SignedSpec {
    pub name: Option<String>,
    pub alone: Sent,
    /// What `az` sends when a pipeline gives this spec by its path.
    pub as_step: Sent,
}

/// The specs at the top of the folder that have this very folder as their code. Code may ship other
/// specs, which were never validated or released, and `prepare` stamps none of those.
pub(super) fn all_in(verified: &Verified) -> Vec<SignedSpec> {
    let files = Files { folder: &verified.snapshot().folder, cataloged: &verified.catalog().0 };
    let at_top = files.cataloged.keys().filter(|path| !path.contains('/'));
    let (yaml, others): (Vec<_>, Vec<_>) =
        at_top.partition(|name| spec::is_yaml_name(&name.to_lowercase()));
    let specs_among = |names: Vec<&String>| -> Vec<Node> {
        names.into_iter().filter_map(|name| files.yaml(name)).filter(runs_own_folder).collect()
    };

    let mut specs = specs_among(yaml);
    if !specs.iter().any(is_stamped) {
        // A glob may name a spec whose name ends otherwise, such as `spec.json`.
        let more = specs_among(others);
        if specs.is_empty() || more.iter().any(is_stamped) {
            specs = more;
        }
    }
    if specs.iter().any(is_stamped) {
        specs.retain(is_stamped);
    }
    let signed = |root: &Node| SignedSpec {
        name: spec::name(root).map(Into::into),
        alone: stored::as_sent(root, Loaded::Alone, &files),
        as_step: stored::as_sent(root, Loaded::AsStep, &files),
    };
    specs.iter().map(signed).collect()
}

fn is_stamped(root: &Node) -> bool {
    root.at(&["tags", "path_to_component"]).is_some()
}

fn runs_own_folder(root: &Node) -> bool {
    let code = Code::of(root, Role::Main).uploaded(root);
    let is_own_folder = SpecType::of(root, Role::Main) == SpecType::Flow
        || code.and_then(|(_, path)| component::join("", path)).is_some_and(|path| path.is_empty());
    spec::kind_of(root) == Some(AssetKind::Component) && is_own_folder
}

impl SignedSpec {
    /// Azure puts a module's namespace before its name.
    pub fn is_called(&self, registered: &str) -> bool {
        let bare = match registered.split_once("://") {
            Some((_, name)) if self.alone.spec_type == SpecType::Module => name,
            _ => registered,
        };
        self.name.as_deref() == Some(bare)
    }

    /// Why a registered spec of this type cannot be compared with this one.
    pub fn rewritten_by_service(&self, registered: SpecType) -> Option<&'static str> {
        match self.alone.spec_type {
            SpecType::Flow if matches!(registered, SpecType::Parallel | SpecType::Flow) => {
                Some("its files are signed, but Azure writes a prompt flow's spec itself")
            }
            SpecType::Module => {
                Some("its files are signed, but Azure rewrites a spec of the old module format")
            }
            _ => None,
        }
    }
}
