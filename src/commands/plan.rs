//! `plan`: what `prepare` and `register` would do. It writes nothing and calls no `az`.

use std::collections::BTreeMap;

use super::report::{Entry, Outcome, Shipped};
use super::survey::{Active, Survey};
use super::{Report, Run, in_parallel, trial};
use crate::component::{CATALOG, Component, Specs, Tree};
use crate::config::Dialect;
use crate::fault::{Fault, Result, shown};
use crate::release::{Plan, PlannedAsset, Settings};
use crate::snapshot;

/// Stands for the build number on a laptop, which has none. The rest of the plan holds without it.
const BUILD_NUMBER: &str = "0";

pub fn run(run: &Run, list_files: bool, report: &mut Report) -> Result<()> {
    let config = &run.config;
    let (version_override, no_build_number) = match run.config.versioning.version() {
        Ok(version) => (version, None),
        Err(fault) => (Some(BUILD_NUMBER), Some(fault.warning())),
    };
    let mut survey =
        run.stage("Read components", || Survey::new(run, Specs::find(config)?, report))?;
    report.faults.extend(trial::repaired(run, survey.all())?);
    let described = run.stage("Validate", || {
        report.faults.extend(survey.validate(version_override));
        let uncommitted = if config.aether {
            Vec::new()
        } else {
            survey.uncommitted(survey.search_uncommitted(), report)
        };
        for (active, uncommitted) in survey.active.iter_mut().zip(uncommitted) {
            active.component.faults.extend(uncommitted.warnings);
        }
        in_parallel(
            survey.active,
            |active| active.component.name.clone(),
            |active| describe(run, active, version_override, list_files),
        )
    });
    let assets: Vec<_>;
    (report.components, assets) = described.into_iter().unzip();
    let assets: Vec<_> = assets.into_iter().flatten().collect();
    let plan = Plan::new(&assets, Settings::new(config, config.az.dialect.unwrap_or(Dialect::V2)));
    report.record_plan(&plan);
    report.record_forecast(&plan, |_, _, _| {});
    if let Some(warning) = no_build_number {
        report.forget_versions(BUILD_NUMBER);
        report.faults.push(warning);
    }
    Ok(())
}

/// Its entry, and unless it failed, what it would be released as.
fn describe(
    run: &Run,
    active: Active,
    version_override: Option<&str>,
    list_files: bool,
) -> (Entry, Option<PlannedAsset>) {
    let Active { mut component, activation, .. } = active;
    if run.config.aether {
        let mut entry = Entry::of_component(&component, &activation, Outcome::Planned);
        entry.shipped = list_files.then(|| shipped(&component, []));
        return (entry, None);
    }
    component.faults.extend(snapshot::check(&component));
    let generated = snapshot::generated_files(&component, Tree::Disk)
        .map_err(|fault| component.faults.push(fault))
        .unwrap_or_default();
    let step_catalogs = component.contents.steps.iter().map(|step| format!("{step}{CATALOG}"));
    let shipped = shipped(&component, generated.into_keys().chain(step_catalogs));
    let asset = PlannedAsset::of_source(&component, version_override);
    if component.document().is_some() {
        // `register` may yet be given a version of its own, so the spec's can only be a warning.
        let fault = asset.version_fault();
        component.faults.extend(if version_override.is_some() {
            fault
        } else {
            fault.map(Fault::warning)
        });
    }

    let mut entry = Entry::of_component(&component, &activation, Outcome::Planned);
    entry.files = shipped.len();
    entry.shipped = list_files.then_some(shipped);
    entry.snapshot = component.snapshot_folder().as_deref().map(shown);
    entry.version = asset.id.version.clone();
    entry.default_label = entry.version.is_some().then(|| asset.is_production_ready());
    let is_sound = entry.outcome == Outcome::Planned;
    (entry, is_sound.then_some(asset))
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
