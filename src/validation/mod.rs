//! Checks source specs before anything is built: structure, the user's rules, and compliance.

mod built;
mod compliance;
mod dependencies;
mod docker_context;
mod ignored;
mod line_ends;
mod named_steps;
mod references;
mod rules;
mod scanners;
mod shell;
mod structure;
mod tally;
mod typography;

use std::collections::HashMap;

use crate::asset::{AssetKind, Known, Names};
use crate::component::Component;
use crate::config::Validation;
use crate::fault::{Check, Fault, Kind, shown};
use crate::spec::Family;
use tally::Tally;

pub use built::still_missing;
pub use dependencies::Dependencies;
pub use named_steps::{misfits, misread_versions, named_steps};
pub use scanners::write_for_scanners;

/// Every fault of one component that shows without looking at the others.
pub fn check(
    component: &Component,
    dependencies: &Dependencies,
    settings: &Validation,
) -> Vec<Fault> {
    let comments = ignored::Comments::of(component).with_nested_files(dependencies);
    let mut tally = Tally::new(&comments, settings);
    let mut faults = structure::check(component, settings.dialect);
    faults.extend(typography::check(component, &faults));
    tally.add_all(faults);
    tally.add_all(references::check(component));
    docker_context::check(component, dependencies, settings, &mut tally);
    dependencies.warn(&mut tally);
    if settings.strict {
        compliance::check(dependencies, settings, &mut tally);
        // Rules are written for a component's keys, most of which an environment lacks.
        let spec = component.document().filter(|_| component.kind == AssetKind::Component);
        tally.add_all(spec.into_iter().flat_map(|document| rules::check(document, settings)));
    } else {
        tally.add_all(dependencies.without_compliance.iter().cloned());
    }
    tally.add_all(comments.faults.iter().cloned());
    tally.into_faults()
}

/// Components that would overwrite each other, in Azure or in `.build`, by their index.
pub fn duplicates(
    components: &[&Component],
    version_override: Option<&str>,
) -> Vec<(usize, Fault)> {
    let known = components.iter().map(|component| {
        let (kind, name, written_version) = component.id();
        Known { kind, name, version: version_override.or(written_version), written_version }
    });
    let names = Names::new(&[], false, known.collect());
    let folder_of =
        |at: usize| Some(components[at].snapshot_folder()?.to_string_lossy().to_lowercase());
    let is_read = |at: &usize| components[*at].document().is_some();
    let mut by_folder: HashMap<_, Vec<usize>> = HashMap::new();
    for at in (0..components.len()).filter(is_read) {
        by_folder.entry(folder_of(at)).or_default().push(at);
    }
    by_folder.remove(&None);

    let mut faults = Vec::new();
    for (at, component) in components.iter().enumerate() {
        let Some(document) = component.document() else { continue };
        let mut in_its_folder = by_folder.get(&folder_of(at)).into_iter().flatten().copied();
        let (other, what) = if let Some(other) = in_its_folder.find(|other| *other != at) {
            (components[other], "has the same name and would share its snapshot's folder")
        } else if let Some(other) = names.twin_of(at).filter(is_read) {
            (components[other], "has the same name and version")
        } else {
            continue;
        };
        let fix = if other.kind == component.kind {
            "rename one of the two"
        } else {
            "give the environment a folder of its own, or rename one of the two"
        };
        let cause = format!("{} {what}", shown(&other.path));
        let place = document.place_at(Family::of(&document.root).name_keys());
        faults.push((at, Fault::new(Kind::Validation(Check::DuplicateName), cause, fix).at(place)));
    }
    faults
}

/// Property tests run the same cases on every machine.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { rng_seed, failure_persistence: None, ..Default::default() }
}
