//! `prepare`: builds a cataloged snapshot of each active component.

mod build;
mod record;
mod with_az;

use rayon::prelude::*;

use super::report::{Entry, Outcome};
use super::survey::{Active, Survey};
use super::{Report, Run, in_parallel};
use crate::aether;
use crate::component::{DEPENDENCIES_FOLDER, Found, Specs};
use crate::fault::{Result, any_error, shown};
use crate::inventory::{remove_if_snapshot, snapshots_in};
use crate::snapshot::{Access, Deletion, RunLock};
use crate::validation::write_for_scanners;
use with_az::WithAz;

pub use record::note_failure_to_start;

pub fn run(run: &Run, report: &mut Report) -> Result<()> {
    let _lock = RunLock::acquire(&run.root, Access::Write)?;
    if run.config.aether {
        let survey =
            run.stage("Read components", || Survey::new(run, Specs::find(&run.config)?, report))?;
        report.components = run.stage("Write catalogs", || write_aether_catalogs(run, survey));
        return Ok(());
    }
    let record = record::begin(run)?;
    let version_override = run.config.versioning.version()?;
    let az = WithAz::new(run)?;
    let specs = Specs::find(&run.config)?;
    let _deletion =
        run.stage("Remove earlier snapshots", || remove_earlier_snapshots(&specs.found))?;
    let mut survey = run.stage("Read components", || Survey::new(run, specs, report))?;
    // A snapshot in a component's place goes even if its spec had another file name.
    let mut places = survey.active.iter().filter_map(|active| active.component.snapshot_folder());
    places.try_for_each(|folder| remove_if_snapshot(&folder).map(drop))?;
    let history = build::History::start(run, &mut survey);
    let _downloads = az.add_packages(&mut survey)?;
    let search = survey.search_uncommitted();
    report.faults.extend(run.stage("Validate", || survey.validate(version_override)));
    report.components =
        run.stage("Write snapshots", || build::write_snapshots(&survey.active, history, report));
    let uncommitted = survey.uncommitted(search, report);
    for (entry, uncommitted) in report.components.iter_mut().zip(&uncommitted) {
        entry.faults.extend(uncommitted.warnings.iter().cloned());
    }
    az.validate(&survey.active, &mut report.components);

    let sound = survey.active.iter().filter(|active| !any_error(&active.component.faults));
    write_for_scanners(
        &run.config.working_directory.join(DEPENDENCIES_FOLDER),
        sound.map(|active| (active.component.name.as_str(), &active.dependencies)),
    )?;
    record::finish(run, record, &survey.active, &uncommitted, report)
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
fn remove_earlier_snapshots(found: &Found) -> Result<Deletion> {
    let removals = found.builds.par_iter().filter(|build| !build.path.is_symlink()).map(|build| {
        crate::files::remove_leftovers(&build.path)?;
        let snapshots = snapshots_in(build)?;
        snapshots
            .iter()
            .filter_map(|snapshot| remove_if_snapshot(&snapshot.folder).transpose())
            .collect()
    });
    let retired: Result<Vec<Vec<_>>> = removals.collect::<Vec<_>>().into_iter().collect();
    Ok(Deletion::start(retired?.into_iter().flatten().collect()))
}
