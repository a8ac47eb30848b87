//! Checks source specs before anything is built: structure, the user's rules, and compliance.

mod built;
mod compliance;
mod dependencies;
mod docker_context;
mod dockerfile;
mod dockerignore;
mod ignored;
mod line_ends;
mod named_steps;
mod pip;
mod references;
mod requirement;
mod rules;
mod scanners;
mod shell;
mod structure;
mod typography;

use std::collections::HashMap;

use crate::asset::AssetKind;
use crate::component::Component;
use crate::config::Validation;
use crate::fault::{Check, Fault, Kind, Severity, shown};
use crate::spec::Family;

pub use built::still_missing;
pub use dependencies::Dependencies;
pub use named_steps::named_steps;
pub use scanners::write_for_scanners;

/// Every fault of one component that shows without looking at the others.
pub fn check(
    component: &Component,
    dependencies: &Dependencies,
    settings: &Validation,
) -> Vec<Fault> {
    let mut faults = structure::check(component);
    faults.extend(typography::check(component, &faults));
    faults.extend(references::check(component));
    faults.extend(docker_context::check(component));
    faults.extend(dependencies.warnings.iter().cloned());
    if settings.strict {
        faults.extend(compliance::check(dependencies, settings));
        // Rules are written for a component's keys, most of which an environment lacks.
        let spec = component.document().filter(|_| component.kind == AssetKind::Component);
        faults.extend(spec.into_iter().flat_map(|document| rules::check(document, settings)));
    } else {
        faults.extend(dependencies.broken_conda_files.iter().cloned());
    }
    let comments = ignored::Comments::of(component);
    faults.extend(comments.faults.iter().cloned());
    comments.remove_ignored(&mut faults, &settings.ignored_checks);
    if settings.fail_on_warnings {
        faults.iter_mut().for_each(|fault| fault.severity = Severity::Error);
    }
    faults
}

/// Components that would overwrite each other, in Azure or in `.build`, by their index.
pub fn duplicates(
    components: &[&Component],
    version_override: Option<&str>,
) -> Vec<(usize, Fault)> {
    let mut groups: HashMap<_, Vec<usize>> = HashMap::new();
    for (at, component) in
        components.iter().enumerate().filter(|(_, component)| component.document().is_some())
    {
        let version = version_override.or(component.version.as_deref()).unwrap_or_default();
        groups
            .entry((
                "has the same name and version",
                format!("{} {}", component.kind, component.name),
                version,
            ))
            .or_default()
            .push(at);
        let folder =
            component.snapshot_folder().map(|folder| folder.to_string_lossy().to_lowercase());
        if let Some(folder) = folder {
            groups
                .entry(("has the same name and would share its snapshot's folder", folder, ""))
                .or_default()
                .push(at);
        }
    }
    let mut faults = Vec::new();
    for ((what, ..), members) in groups {
        for &at in &members {
            let (Some(&other), Some(document)) =
                (members.iter().find(|other| **other != at), components[at].document())
            else {
                continue;
            };
            let name =
                document.root.at(Family::of(&document.root).name_keys()).unwrap_or(&document.root);
            faults.push((
                at,
                document.fault(
                    name,
                    Kind::Validation(Check::DuplicateName),
                    format!("{} {what}", shown(&components[other].path)),
                    if components[other].kind == components[at].kind {
                        "rename one of the two"
                    } else {
                        "give the environment a folder of its own, or rename one of the two"
                    },
                ),
            ));
        }
    }
    faults.sort_by(|a, b| (a.0, &b.1.cause).cmp(&(b.0, &a.1.cause)));
    faults.dedup_by_key(|(at, _)| *at);
    faults
}

/// Property tests run the same cases on every machine.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { rng_seed, failure_persistence: None, ..Default::default() }
}
