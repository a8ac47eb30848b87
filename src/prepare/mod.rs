//! Builds a cataloged snapshot of each active component.

mod record;
mod with_az;
mod write;

use std::path::PathBuf;

use rayon::prelude::*;

use crate::aether;
use crate::component::{DEPENDENCIES_FOLDER, Found, Specs};
use crate::fault::{Fault, Kind, Result, any_error};
use crate::inventory::{remove_if_snapshot, snapshots_in};
use crate::run::{Run, in_parallel};
use crate::snapshot::{Deletion, Written};
use crate::survey::{Active, Scope, Survey};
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
) -> Result<(Scope, Vec<Made>)> {
    let record = record::begin(run, only).inspect_err(|_| {
        // No record may be there to say that the earlier snapshots are stale, so they go.
        let _ = Specs::find_any(&run.config).and_then(|it| remove_earlier_snapshots(&it.found));
    })?;
    let version = run.config.versioning.version()?;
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
    let of_inactive = run.stage("Validate", || survey.validate(version));
    faults.extend(of_inactive);

    let results = run
        .stage("Write snapshots", || write::snapshots(&survey.active, history, &readings, faults));
    let uncommitted = survey.uncommitted(search, faults);
    let sound = survey.active.iter().filter(|active| !any_error(&active.component.faults));
    let for_scanners = write_for_scanners(
        &run.config.working_directory.join(DEPENDENCIES_FOLDER),
        sound.map(|active| (active.component.name.as_str(), &active.dependencies)),
    );
    let mut made = Vec::new();
    for ((mut active, result), uncommitted) in
        survey.active.into_iter().zip(results).zip(&uncommitted)
    {
        let (output, written) =
            result.map_err(|faults| active.component.faults.extend(faults)).ok().unzip();
        active.component.faults.extend(uncommitted.warnings.iter().cloned());
        made.push(Made { active, output, written });
    }
    az.validate(&mut made);

    faults.extend(for_scanners.as_ref().err().cloned());
    // A run that a signal cut short stays unfinished in the record.
    let mut all_faults = made.iter().flat_map(|it| &it.active.component.faults);
    if for_scanners.is_ok() && !all_faults.any(|fault| fault.kind == Kind::Interrupted) {
        faults.extend(record::finish(run, record, &made, &uncommitted).err());
    }
    Ok((survey.scope, made))
}

pub fn aether_catalogs(
    run: &Run,
    only: &[String],
    faults: &mut Vec<Fault>,
) -> Result<(Scope, Vec<Made>)> {
    let survey =
        run.stage("Read components", || Survey::new(run, Specs::find(&run.config)?, only, faults))?;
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
    Ok((survey.scope, made))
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
