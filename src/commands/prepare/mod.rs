//! `prepare`: builds a cataloged snapshot of each active component.

mod build;
mod with_az;

use rayon::prelude::*;

use super::report::{Entry, Outcome};
use super::survey::{self, Active, Survey};
use super::{Report, Run, in_parallel};
use crate::aether;
use crate::component::{DEPENDENCIES_FOLDER, Found};
use crate::fault::{OnFile, Result, any_error, shown};
use crate::inventory::{remove_if_snapshot, snapshots_in};
use crate::snapshot::{self, Access, Deletion, RunLock};
use crate::validation::write_for_scanners;
use with_az::WithAz;

/// In the dependencies folder, tells `register` that finding no snapshot is as it should be.
pub(super) const NOTHING_ACTIVE: &str = ".nothing-active";

pub fn run(run: &Run, report: &mut Report) -> Result<()> {
    let version_override = run.version_override(report)?;
    let mut az = WithAz::new(run)?;
    let _lock = RunLock::acquire(&run.root, Access::Write)?;
    let found = survey::find(run)?;
    if run.config.aether {
        let survey = run.stage("Read components", || Survey::new(run, found, report))?;
        report.components = run.stage("Write catalogs", || write_aether_catalogs(run, survey));
        return Ok(());
    }

    let _deletion =
        run.stage("Remove earlier snapshots", || remove_earlier_snapshots(run, &found.found))?;
    let mut survey = run.stage("Read components", || Survey::new(run, found, report))?;
    // A snapshot in a component's place goes even if its spec had another file name.
    let mut places = survey.active.iter().filter_map(|active| active.component.snapshot_folder());
    places.try_for_each(|folder| remove_if_snapshot(&folder).map(drop))?;
    let history = build::History::start(run, &mut survey);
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
    Ok(())
}

fn write_aether_catalogs(run: &Run, survey: Survey) -> Vec<Entry> {
    let writer = aether::Writer::new(&run.config, survey.repository.as_ref());
    in_parallel(
        survey.active,
        |active| active.component.name.clone(),
        |Active { mut component, activation, .. }| {
            let snapshot = writer.write(&mut component).as_deref().map(shown);
            Entry { snapshot, ..Entry::of_component(&component, &activation, Outcome::Prepared) }
        },
    )
}

/// All go before anything can fail, so that `register` never finds one that this run did not make.
fn remove_earlier_snapshots(run: &Run, found: &Found) -> Result<Deletion> {
    let _ = std::fs::remove_file(
        run.config.working_directory.join(DEPENDENCIES_FOLDER).join(NOTHING_ACTIVE),
    );
    let removals = found.builds.par_iter().filter(|build| !build.path.is_symlink()).map(|build| {
        snapshot::remove_staging_folders(&build.path)?;
        let snapshots = snapshots_in(build)?;
        snapshots
            .iter()
            .filter_map(|snapshot| remove_if_snapshot(&snapshot.folder).transpose())
            .collect()
    });
    let retired: Result<Vec<Vec<_>>> = removals.collect::<Vec<_>>().into_iter().collect();
    Ok(Deletion::start(retired?.into_iter().flatten().collect()))
}
