//! The finding and checking of snapshots that `verify`, `sign`, `catalog` and `register` share.

use std::path::PathBuf;

use rayon::prelude::*;

use super::prepare::NOTHING_ACTIVE;
use super::report::{Entry, Outcome};
use super::{Report, Run, in_parallel};
use crate::component::{self, BUILD_FOLDER, DEPENDENCIES_FOLDER};
use crate::fault::{Fault, Kind, Result};
use crate::inventory::{self, Snapshot};
use crate::logging::{PUBLIC, Progress};
use crate::signing::Verified;

/// The snapshots at `folders`, or with none, all that the configuration finds.
pub(super) fn find(run: &Run, folders: &[PathBuf], report: &mut Report) -> Result<Vec<Snapshot>> {
    let config = &run.config;
    if !folders.is_empty() {
        let found = folders
            .iter()
            .map(|folder| inventory::snapshots_at(folder))
            .collect::<Result<Vec<_>>>()?;
        let mut snapshots = found.concat();
        snapshots.sort_by(|a, b| a.folder.cmp(&b.folder));
        snapshots.dedup_by(|a, b| a.folder == b.folder);
        return Ok(snapshots);
    }
    if config.aether {
        return Err(Fault::new(
            Kind::Configuration,
            "Æther modules have no snapshots, only a .cat file",
            "sign and check that with Authenticode tools, such as ESRP or signtool",
        ));
    }
    let found = component::find(&config.component_globs)?
        .merge(component::find(&config.environment_globs)?);
    let snapshots =
        found.builds.par_iter().map(inventory::snapshots_in).collect::<Result<Vec<_>>>()?.concat();
    let nothing_was_active =
        config.working_directory.join(DEPENDENCIES_FOLDER).join(NOTHING_ACTIVE).exists();
    if snapshots.is_empty() && !nothing_was_active {
        let cause =
            format!("there is no snapshot of any spec that `{}` matches", config.component_globs);
        let fault = Fault::new(
            Kind::Snapshot,
            cause,
            format!(
                "run `shrike-build prepare` first, with the same glob, and keep its {BUILD_FOLDER} folders"
            ),
        );
        // In smart mode the snapshots may have come from another agent, and there may be none.
        if !config.smart {
            return Err(fault);
        }
        report.faults.push(fault.warning());
    } else if !config.smart && !nothing_was_active && snapshots.len() < found.specs.len() {
        let cause =
            format!("only {} of the {} specs got a snapshot", snapshots.len(), found.specs.len());
        report.faults.push(
            Fault::new(
                Kind::Snapshot,
                cause,
                "unless smart mode passed over the rest, see why `prepare` failed",
            )
            .warning(),
        );
    }
    tracing::info!(category = PUBLIC, "Snapshots found: {}", snapshots.len());
    Ok(snapshots)
}

/// Adds an entry for each snapshot, and returns in the same order those that pass `verify`, which
/// is also told each one's place in the list.
pub(super) fn check<V: AsRef<Verified> + Send>(
    run: &Run,
    snapshots: &[Snapshot],
    report: &mut Report,
    verify: impl Fn(usize, &Snapshot, &Progress) -> Result<V, Vec<Fault>> + Sync,
) -> Vec<Option<V>> {
    let checked = run.stage("Verify", || {
        let progress = Progress::spinner("Verifying");
        in_parallel(
            snapshots.par_iter().enumerate(),
            |(_, snapshot)| snapshot.name.clone(),
            |(at, snapshot)| {
                let mut entry = Entry::of_snapshot(snapshot);
                let passed =
                    verify(at, snapshot, &progress).map_err(|faults| entry.fail(faults)).ok();
                if let Some(verified) = passed.as_ref().map(V::as_ref) {
                    (entry.files, entry.size) = (verified.catalog().0.len(), verified.size());
                    entry.faults = verified.warnings().to_vec();
                    entry.record_trust(&verified.trust);
                }
                (entry, passed)
            },
        )
    });
    let passed;
    (report.components, passed) = checked.into_iter().unzip();
    passed
}

pub(super) fn warn_of_unsigned(report: &mut Report) {
    let unsigned =
        report.components.iter().filter(|entry| entry.outcome == Outcome::Unsigned).count();
    if unsigned > 0 {
        let cause = format!("unsigned snapshots: {unsigned} of {}", report.components.len());
        report.faults.push(
            Fault::new(
                Kind::Signature,
                cause,
                "sign them; trusted_keys or require_signature makes this an error",
            )
            .warning(),
        );
    }
}
