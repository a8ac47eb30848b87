//! The one parser of `azureml:…`, which reads it as azure-ai-ml does.

use super::AssetKind;
use crate::config::Target;

const SCHEME: &str = "azureml:";
const CURATED: &str = "AzureML-";
/// Where Azure was seen to keep its curated environments. The second serves a test region.
const CURATED_REGISTRIES: [&str; 2] = ["azureml", "azureml-dev"];
const LATEST: &str = "latest";

#[derive(Debug, Clone, PartialEq)]
pub struct Reference {
    pub scope: Scope,
    pub name: String,
    pub selector: Selector,
}

/// Where the asset is to be found.
#[derive(Debug, Clone, PartialEq)]
pub enum Scope {
    /// A short name means the target that the spec itself goes to.
    Own,
    /// A full id names its workspace or registry.
    In(Target),
    /// One of the environments that Azure provides.
    Curated,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Selector {
    Version(String),
    Latest,
    /// Any other label, such as `default`.
    Label(String),
    Missing,
}

impl Reference {
    /// Whether `text` is meant for Azure to look up, and so is no path.
    pub fn has_scheme(text: &str) -> bool {
        text.starts_with(SCHEME)
    }

    /// Whether azure-ai-ml takes `text` for a name. It sends on some that it cannot take apart.
    pub fn is_accepted(text: &str) -> bool {
        Self::parse(text, AssetKind::Component).is_some()
            || text
                .strip_prefix(SCHEME)
                .is_some_and(|rest| rest.starts_with('/') || !rest.contains('/'))
    }

    pub fn parse(text: &str, kind: AssetKind) -> Option<Self> {
        let rest = text.trim().strip_prefix(SCHEME)?;
        if rest.contains('/') {
            return Self::full(rest.strip_prefix(SCHEME).unwrap_or(rest));
        }
        let (name, selector) = match (rest.rsplit_once('@'), rest.split_once(':')) {
            (Some((name, label)), _) => (name, Selector::label(label)),
            (None, Some((name, version))) => (name, Selector::version(version)),
            (None, None) => (rest, Selector::Missing),
        };
        let is_curated = kind == AssetKind::Environment && name.starts_with(CURATED);
        let scope = if is_curated { Scope::Curated } else { Scope::Own };
        (!name.is_empty()).then(|| Self { scope, name: name.into(), selector })
    }

    fn full(path: &str) -> Option<Self> {
        let parts: Vec<_> = path.trim_matches('/').split('/').collect();
        let (target, below) = match parts[..] {
            ["registries", registry, ..] => (Target::registry(registry), &parts[2..]),
            _ => (Target::workspace(&parts.get(..8)?.join("/")), &parts[8..]),
        };
        let (name, selector) = match *below {
            [_, name, "versions", version] => (name, Selector::version(version)),
            [_, name, "labels", label] => (name, Selector::label(label)),
            [_, name] => (name, Selector::Missing),
            _ => return None,
        };
        Some(Self { scope: Scope::In(target.ok()?), name: name.into(), selector })
    }

    /// How a spec that goes to `target` must name a version there.
    pub fn to_version_in(target: &Target, kind: AssetKind, name: &str, version: &str) -> String {
        match target {
            Target::Workspace { .. } => format!("{SCHEME}{name}:{version}"),
            Target::Registry(_) => format!("{}/{kind}s/{name}/versions/{version}", target.id()),
        }
    }

    /// azure-ai-ml takes a registry's id as a sweep's `trial` only with the scheme written twice.
    pub fn as_trial(text: String) -> String {
        if text.starts_with("azureml://") { format!("{SCHEME}{text}") } else { text }
    }

    /// Why azure-ai-ml refuses this short name, whatever the target holds.
    pub fn flaw(&self, kind: AssetKind, is_for_registry: bool) -> Option<&'static str> {
        let takes_default = kind == AssetKind::Component && !is_for_registry;
        match &self.selector {
            Selector::Missing => Some("it has no version"),
            Selector::Label(label) if label == "default" && takes_default => None,
            Selector::Label(_) => Some("that label cannot be used here"),
            Selector::Version(_) | Selector::Latest => None,
        }
    }

    /// What to do about a flaw.
    pub fn fix(&self) -> String {
        format!("write azureml:{0}:VERSION or azureml:{0}@latest", self.name)
    }

    /// Whether `found` has this name in this place, at whatever version. `own` is the target of the
    /// spec that holds the reference.
    pub fn is_same_asset(&self, found: &Self, own: &Target) -> bool {
        let place = |scope: &Scope| match scope {
            Scope::In(target) => target.clone(),
            Scope::Own | Scope::Curated => own.clone(),
        };
        let is_in_azures_registry = matches!(&found.scope,
            Scope::In(Target::Registry(name)) if CURATED_REGISTRIES.contains(&name.as_str()));
        let is_same_place = place(&self.scope).is(&place(&found.scope))
            || self.scope == Scope::Curated && is_in_azures_registry;
        self.name == found.name && is_same_place
    }

    pub fn version(&self) -> Option<&str> {
        match &self.selector {
            Selector::Version(version) => Some(version),
            _ => None,
        }
    }
}

impl Selector {
    fn version(text: &str) -> Self {
        if text.is_empty() { Self::Missing } else { Self::Version(text.into()) }
    }

    fn label(text: &str) -> Self {
        match text {
            "" => Self::Missing,
            LATEST => Self::Latest,
            label => Self::Label(label.into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const WORKSPACE: &str = "/subscriptions/s/resourceGroups/g/providers/Microsoft.MachineLearningServices/workspaces/w";

    #[test]
    fn every_form_is_read() {
        let version = |text: &str| Selector::Version(text.into());
        let registry = || Scope::In(Target::Registry("r".into()));
        let workspace = || Scope::In(Target::workspace(WORKSPACE).unwrap());
        for (text, scope, name, selector) in [
            ("azureml:a:1.10", Scope::Own, "a", version("1.10")),
            (" azureml:a:1:2\n", Scope::Own, "a", version("1:2")),
            ("azureml:a@latest", Scope::Own, "a", Selector::Latest),
            ("azureml:a@default", Scope::Own, "a", Selector::Label("default".into())),
            ("azureml:a", Scope::Own, "a", Selector::Missing),
            ("azureml:a:", Scope::Own, "a", Selector::Missing),
            ("azureml:AzureML-x@latest", Scope::Curated, "AzureML-x", Selector::Latest),
            ("azureml://registries/r/environments/a/versions/2", registry(), "a", version("2")),
            (
                "azureml://registries/r/environments/a/labels/latest",
                registry(),
                "a",
                Selector::Latest,
            ),
            (
                "azureml:azureml://registries/r/components/a/versions/2",
                registry(),
                "a",
                version("2"),
            ),
            (
                &format!("azureml:{WORKSPACE}/environments/a/versions/2"),
                workspace(),
                "a",
                version("2"),
            ),
        ] {
            let expected = Reference { scope, name: name.into(), selector };
            assert_eq!(Reference::parse(text, AssetKind::Environment), Some(expected), "{text}");
        }
        for text in
            ["a:1", "azureml:", "azureml::1", "azureml:a/b:1", "azureml://datastores/d/paths/p"]
        {
            assert_eq!(Reference::parse(text, AssetKind::Environment), None, "{text}");
        }
    }

    #[test]
    fn a_curated_name_leads_only_to_azures_own_registries() {
        let parse = |text: &str| Reference::parse(text, AssetKind::Environment).unwrap();
        let own = Target::workspace(WORKSPACE).unwrap();
        for (written, registry, is_same) in [
            ("AzureML-x", "azureml", true),
            ("AzureML-x", "azureml-dev", true),
            ("AzureML-x", "azureml-ours", false),
            ("AzureML-x", "azuremlx", false),
            ("x", "azureml", false),
        ] {
            let found =
                format!("azureml://registries/{registry}/environments/{written}/versions/1");
            let reference = parse(&format!("azureml:{written}:1"));
            assert_eq!(reference.is_same_asset(&parse(&found), &own), is_same, "{found}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(200))]

        #[test]
        fn what_is_written_reads_back(name in "[a-z][a-zA-Z0-9._-]{0,8}", version in "[a-z0-9.+!-]{1,8}") {
            for target in [Target::Registry("r".into()), Target::workspace(WORKSPACE).unwrap()] {
                let text = Reference::to_version_in(&target, AssetKind::Component, &name, &version);
                for text in [Reference::as_trial(text.clone()), text] {
                    let read = Reference::parse(&text, AssetKind::Component).unwrap();
                    prop_assert_eq!((read.name.as_str(), read.version()), (name.as_str(), Some(version.as_str())));
                }
            }
        }

        #[test]
        fn no_text_is_a_crash(text in "azureml:(/|registries|subscriptions|versions|[a:@é]){0,14}") {
            prop_assert!(Reference::parse(&text, AssetKind::Component).is_none_or(|_| Reference::is_accepted(&text)));
        }
    }
}
