//! `plan`: what `prepare` and `register` would do. It writes nothing and calls no `az`.

use std::collections::BTreeMap;

use super::report::{Delivery, Entry, Outcome, Shipped};
use super::survey::{self, Active, Survey};
use super::{Report, Run, in_parallel};
use crate::component::{CATALOG, Component};
use crate::fault::{Fault, Result, shown};
use crate::registration::{Skip, no_version, why_not_default};
use crate::snapshot;

pub fn run(run: &Run, list_files: bool, report: &mut Report) -> Result<()> {
    let version_override = run.version_override(report);
    let mut survey =
        run.stage("Read components", || Survey::new(run, survey::find(run)?, report))?;
    report.components = run.stage("Validate", || {
        survey.validate(version_override.clone().ok().flatten().as_deref());
        in_parallel(
            survey.active,
            |active| active.component.name.clone(),
            |active| describe(run, active, &version_override, list_files),
        )
    });
    // A laptop has no build number, and the rest of the plan holds without one.
    report.faults.extend(version_override.err().map(Fault::warning));
    Ok(())
}

fn describe(
    run: &Run,
    active: Active,
    version_override: &Result<Option<String>>,
    list_files: bool,
) -> Entry {
    let Active { mut component, activation, .. } = active;
    if run.config.aether {
        let mut entry = Entry::of_component(&component, &activation, Outcome::Planned);
        entry.shipped = list_files.then(|| shipped(&component, []));
        return entry;
    }
    component.faults.extend(snapshot::check(&component));
    let generated = snapshot::generated_files(&component)
        .map_err(|fault| component.faults.push(fault))
        .unwrap_or_default();
    let shipped = shipped(
        &component,
        generated
            .into_keys()
            .chain(component.contents.steps.iter().map(|step| format!("{step}{CATALOG}"))),
    );

    let mut entry = Entry::of_component(&component, &activation, Outcome::Planned);
    entry.files = shipped.len();
    entry.shipped = list_files.then_some(shipped);
    entry.snapshot = component.snapshot_folder().as_deref().map(shown);
    entry.version =
        version_override.clone().ok().and_then(|version| version.or(component.version.clone()));
    entry.default_label =
        entry.version.as_deref().map(|version| why_not_default(version).is_none());
    if entry.outcome == Outcome::Planned {
        entry.faults.extend(
            (entry.version.is_none() && version_override.is_ok())
                .then(|| no_version(&component.path).warning()),
        );
        let (outcome, reason) =
            match run.config.skip_prereleases && entry.default_label == Some(false) {
                true => (Outcome::Skipped, Some(Skip::Prerelease.reason())),
                false => (Outcome::Planned, None),
            };
        entry.targets = run
            .config
            .targets
            .iter()
            .map(|target| Delivery::new(target, outcome, reason))
            .collect();
    }
    entry
}

fn shipped(component: &Component, generated: impl IntoIterator<Item = String>) -> Vec<Shipped> {
    let copied = component
        .contents
        .files
        .iter()
        .map(|(path, source)| (path.clone(), Some(shown(source.origin()))));
    let files: BTreeMap<_, _> =
        copied.chain(generated.into_iter().map(|path| (path, None))).collect();
    files.into_iter().map(|(path, source)| Shipped { path, source }).collect()
}
