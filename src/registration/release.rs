//! What one verified snapshot will be registered as.

use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::azure::check_plain;
use crate::catalog::Verified;
use crate::component::{Family, STEPS_FOLDER, spec};
use crate::fault::{Fault, Kind, Result};
use crate::snapshot::without_stamps;
use crate::text::{Document, Edit, Node};

#[derive(Debug)]
pub struct Release {
    pub name: String,
    pub version: String,
    pub spec: PathBuf,
    /// The value of the `content_sha256` tag.
    pub(super) digest: String,
    /// The registered components that its steps name.
    pub(super) uses: Vec<Use>,
}

#[derive(Debug)]
pub(super) struct Use {
    pub name: String,
    /// `None` for a label such as `latest`.
    pub version: Option<String>,
    /// `None` for the target that the pipeline itself is registered in.
    pub registry: Option<String>,
}

impl Release {
    pub fn new(verified: &Verified, version_override: Option<&str>) -> Result<Self> {
        let snapshot = verified.snapshot();
        let spec_name = snapshot.spec.as_deref().ok_or_else(|| {
            let cause = "several files in this snapshot could be its spec";
            Fault::new(
                Kind::Registration,
                cause,
                "narrow component_specification_glob, or run `shrike-build prepare` again",
            )
            .in_file(&snapshot.folder)
        })?;
        let document = Document::read(&snapshot.folder.join(spec_name))?;
        let in_spec = |fault: Fault| fault.in_file(&document.path);
        let name = spec::name(&document.root).unwrap_or(&snapshot.name);
        let version = version_override
            .or(spec::version(&document.root))
            .ok_or_else(|| no_version(&document.path))?;
        for (what, text) in [
            ("name", name),
            ("version", version),
            ("path", document.path.to_str().unwrap_or_default()),
        ] {
            check_plain(what, text).map_err(in_spec)?;
        }
        let mut uses = Vec::new();
        collect_uses(&document.root, &mut uses);
        // A local step may be a pipeline that names components of its own.
        let is_step_yaml = |path: &&String| {
            path.starts_with(STEPS_FOLDER)
                && path.matches('/').count() == 2
                && (path.ends_with(".yaml") || path.ends_with(".yml"))
        };
        for step in verified
            .catalog()
            .0
            .keys()
            .filter(is_step_yaml)
            .filter_map(|path| Document::read(&snapshot.folder.join(path)).ok())
        {
            collect_uses(&step.root, &mut uses);
        }
        Ok(Self {
            name: name.into(),
            version: version.into(),
            digest: digest(verified, spec_name, &document.root),
            spec: document.path.clone(),
            uses,
        })
    }
}

/// Targets keep this digest, so its recipe can never change: see `docs/registration.md`.
fn digest(verified: &Verified, spec_name: &str, spec: &Node) -> String {
    let mut bare = without_stamps(spec);
    Edit::remove(Family::of(spec).version_keys()).apply(&mut bare);
    let mut catalog = verified.catalog().clone();
    catalog.0.insert(spec_name.into(), Sha256::digest(bare.flow()).into());
    hex::encode(Sha256::digest(catalog.to_bytes()))
}

fn collect_uses(node: &Node, uses: &mut Vec<Use>) {
    for step in ["component", "trial"].iter().filter_map(|key| node.get(key)) {
        uses.extend(step.text().and_then(Use::parse));
        collect_uses(step, uses);
    }
    node.get("jobs")
        .into_iter()
        .flat_map(Node::entries)
        .for_each(|(_, job)| collect_uses(job, uses));
}

impl Use {
    fn parse(reference: &str) -> Option<Self> {
        let reference = reference.trim().strip_prefix("azureml:")?;
        let (registry, name, version) = match reference.split('/').collect::<Vec<_>>()[..] {
            ["", "", "registries", registry, "components", name, ref rest @ ..] => (
                Some(registry),
                name,
                rest.strip_prefix(&["versions"]).and_then(|rest| rest.first().copied()),
            ),
            [.., "components", name, "versions", version] => (None, name, Some(version)),
            [short] => match short.split_once(':') {
                Some((name, version)) => (None, name, Some(version)),
                None => (None, short.split('@').next()?, None),
            },
            _ => return None,
        };
        Some(Self {
            name: name.into(),
            version: version.map(Into::into),
            registry: registry.map(Into::into),
        })
    }
}

pub fn no_version(spec: &Path) -> Fault {
    Fault::new(
        Kind::Registration,
        "the spec has no version",
        "add `version`, or pass --use-build-number or --all-component-version",
    )
    .in_file(spec)
}

/// Why `version` does not become the default; `None` when it is its own PEP 440 base version.
pub fn why_not_default(version: &str) -> Option<&'static str> {
    let (epoch, release) =
        version.split_once('!').filter(|(epoch, _)| *epoch != "0").unwrap_or(("1", version));
    let numbers = || release.split('.').chain([epoch]);
    if numbers()
        .any(|number| number.is_empty() || !number.bytes().all(|digit| digit.is_ascii_digit()))
    {
        Some("it is more than numbers and dots")
    } else {
        numbers()
            .any(|number| number.len() > 1 && number.starts_with('0'))
            .then_some("a number in it has a leading zero")
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_base_versions_are_production_ready() {
        for version in ["7", "0.5", "1.2.3", "1.2.3.4", "20261220.1", "1.10", "2!1.0"] {
            assert_eq!(super::why_not_default(version), None, "{version}");
        }
        for version in [
            "1.2.3-alpha",
            "1.2.3rc1",
            "1.0.post1",
            "1.0+a",
            "v1.2",
            "20261220.1-dev",
            "2024.01.05",
            "1.",
            "",
            "0!1",
        ] {
            assert!(super::why_not_default(version).is_some(), "{version}");
        }
    }
}
