//! `prepare`: builds a cataloged snapshot of each active component.

mod build;
mod with_az;

use std::collections::BTreeSet;

use super::survey::Survey;
use super::{Report, Run, aether};
use crate::catalog::{Snapshot, snapshots_in};
use crate::component::DEPENDENCIES_FOLDER;
use crate::fault::{OnFile, Result, any_error};
use crate::snapshot::{self, Access, RunLock};
use crate::validation::write_for_scanners;
use rayon::prelude::*;
use with_az::WithAz;

/// In the dependencies folder, tells `register` that finding no snapshot is as it should be.
pub(super) const NOTHING_ACTIVE: &str = ".nothing-active";

pub fn run(run: &Run, report: &mut Report) -> Result<()> {
    let version_override = run.version_override(report)?;
    let mut az = WithAz::new(run)?;
    let _lock = RunLock::acquire(&run.root, Access::Write)?;
    let mut survey = run.stage("Find components", || Survey::new(run, report))?;
    if run.config.aether {
        report.components = run.stage("Write catalogs", || aether::write_catalogs(run, survey));
        return Ok(());
    }

    let history = build::History::start(run, &mut survey);
    run.stage("Remove earlier snapshots", || remove_earlier_snapshots(run, &survey, report));
    let _downloads = az.add_packages(&mut survey)?;
    run.stage("Validate", || survey.validate(version_override.as_deref()));
    let entries =
        run.stage("Write snapshots", || build::write_snapshots(&survey.active, history, report));
    report.components = entries;
    az.validate(&survey.active, &mut report.components);

    let folder = run.config.working_directory.join(DEPENDENCIES_FOLDER);
    let sound = survey.active.iter().filter(|active| !any_error(&active.component.faults));
    write_for_scanners(
        &folder,
        sound.map(|active| (active.component.name.as_str(), &active.dependencies)),
    )?;
    if survey.active.is_empty() {
        std::fs::write(folder.join(NOTHING_ACTIVE), "").on("write to the folder", &folder)?;
    }
    az.check_interrupted()
}

/// All go first, so that a component that is inactive, renamed or about to fail keeps none.
fn remove_earlier_snapshots(run: &Run, survey: &Survey, report: &mut Report) {
    // A snapshot in a component's place goes even if its spec had another file name.
    let in_the_way: BTreeSet<_> =
        survey.active.iter().filter_map(|active| active.component.snapshot_folder()).collect();
    let removals = survey.builds.par_iter().filter(|build| !build.path.is_symlink()).map(|build| {
        snapshot::remove_staging_folders(&build.path)?;
        snapshots_in(build, &run.config.spec_glob)?.iter().try_for_each(Snapshot::remove)?;
        let own = in_the_way
            .range(build.path.clone()..)
            .take_while(|folder| folder.starts_with(&build.path));
        own.into_iter().try_for_each(|folder| Snapshot::remove_if_cataloged(folder))
    });
    report.faults.extend(removals.collect::<Vec<_>>().into_iter().filter_map(Result::err));
}
