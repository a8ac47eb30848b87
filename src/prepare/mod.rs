//! Builds a cataloged snapshot of each active component.

mod record;
mod with_az;
mod write;

use std::path::PathBuf;

use rayon::prelude::*;

use crate::aether;
use crate::component::{DEPENDENCIES_FOLDER, Found, Specs};
use crate::fault::{Fault, Kind, Result};
use crate::inventory::{Record, remove_if_snapshot, snapshots_in};
use crate::run::{Run, in_parallel};
use crate::snapshot::{Deletion, Written};
use crate::survey::{Active, Baseline, Survey};
use crate::text::Readings;
use crate::validation::write_for_scanners;
use with_az::WithAz;

pub use record::note_failure_to_start;

/// What became of one component. Why it failed, if it did, is among its faults.
pub struct Made {
    pub active: Active,
    /// Its snapshot, or an Æther module's catalog, unless it failed.
    pub output: Option<PathBuf>,
    pub written: Option<Written>,
}

/// The caller holds the lock for writing.
pub fn snapshots(
    run: &Run,
    only: &[String],
    faults: &mut Vec<Fault>,
) -> Result<(Baseline, Vec<Made>)> {
    let record = record::begin(run, only).inspect_err(|_| {
        // The record cannot say that the earlier snapshots are stale, so they are removed.
        let _ = Specs::find_any(&run.config).and_then(|it| remove_earlier_snapshots(&it.found));
    })?;
    // Only `plan` can do without the build number.
    run.config.versioning.version()?;
    let az = WithAz::new(run)?;
    let specs = Specs::find(&run.config)?;
    let _deletion =
        run.stage("Remove earlier snapshots", || remove_earlier_snapshots(&specs.found))?;
    let readings = Readings::start();
    let mut survey = run.stage("Read components", || Survey::new(run, specs, only, faults))?;
    // A snapshot in a component's place goes even if its spec had another file name.
    let mut places = survey.active.iter().filter_map(|active| active.component.snapshot_folder());
    places.try_for_each(|folder| remove_if_snapshot(&folder).map(drop))?;
    let history = write::History::start(run, &mut survey);
    let _downloads = az.add_packages(&mut survey)?;
    let search = survey.search_uncommitted();
    faults.extend(run.stage("Validate", || survey.validate()));
    let results = run
        .stage("Write snapshots", || write::snapshots(&survey.active, history, &readings, faults));
    let is_committed = survey.note_uncommitted(search, faults);

    let mut made = Vec::new();
    for (mut active, result) in survey.active.into_iter().zip(results) {
        let (output, written) =
            result.map_err(|faults| active.component.faults.extend(faults)).ok().unzip();
        made.push(Made { active, output, written });
    }
    az.validate(&mut made);
    faults.extend(is_committed.and_then(|()| finish(run, record, &made)).err());
    Ok((survey.baseline, made))
}

/// Writes the files for scanners, and last of all the record.
fn finish(run: &Run, record: Record, made: &[Made]) -> Result<()> {
    let built = made.iter().filter(|it| it.written.is_some()).map(|it| &it.active);
    write_for_scanners(
        &run.config.working_directory.join(DEPENDENCIES_FOLDER),
        built.map(|active| (active.component.name.as_str(), &active.dependencies)),
    )?;
    // A run that a signal cut short stays unfinished.
    let mut faults = made.iter().flat_map(|it| &it.active.component.faults);
    if faults.any(|fault| fault.kind == Kind::Interrupted) {
        return Ok(());
    }
    record::finish(run, record, made)
}

pub fn aether_catalogs(
    run: &Run,
    only: &[String],
    faults: &mut Vec<Fault>,
) -> Result<(Baseline, Vec<Made>)> {
    let mut survey =
        run.stage("Read components", || Survey::new(run, Specs::find(&run.config)?, only, faults))?;
    if survey.must_be_committed() {
        survey.note_uncommitted(survey.search_uncommitted(), faults)?;
    }
    let made = run.stage("Write catalogs", || {
        let writer = aether::Writer::new(&run.config, survey.repository.as_ref());
        in_parallel(
            survey.active,
            |active| active.component.name.clone(),
            |mut active| Made {
                output: writer.write(&mut active.component),
                active,
                written: None,
            },
        )
    });
    Ok((survey.baseline, made))
}

/// This comes before any component is read, so that a run which fails leaves no earlier snapshot
/// for `register` to find.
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
