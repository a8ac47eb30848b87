//! `verify`, and the finding and checking of snapshots that `sign`, `catalog` and `register` share.

use std::path::PathBuf;

use rayon::prelude::*;

use super::prepare::NOTHING_ACTIVE;
use super::report::{Entry, Outcome, Signature};
use super::{Report, Run, in_parallel};
use crate::catalog::{self, Policy, Snapshot, Trust, Verified};
use crate::component::{self, BUILD_FOLDER, DEPENDENCIES_FOLDER};
use crate::fault::{Fault, Kind, Result};
use crate::logging::{PUBLIC, Progress};
use crate::snapshot::{Access, RunLock};

pub fn run(run: &Run, folders: &[PathBuf], report: &mut Report) -> Result<()> {
    let policy = Policy::new(&run.config)?;
    let _lock = RunLock::acquire(&run.root, Access::Read)?;
    let snapshots = find(run, folders, report)?;
    check(run, &snapshots, &policy, report);
    warn_of_unsigned(report);
    Ok(())
}

/// The snapshots at `folders`, or with none, all that the configuration finds.
pub(super) fn find(run: &Run, folders: &[PathBuf], report: &mut Report) -> Result<Vec<Snapshot>> {
    let config = &run.config;
    if !folders.is_empty() {
        let found = folders
            .iter()
            .map(|folder| catalog::snapshots_at(folder))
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
    let found = component::find(&config.spec_glob)?;
    let snapshots = found
        .builds
        .par_iter()
        .map(|build| catalog::snapshots_in(build, &config.spec_glob))
        .collect::<Result<Vec<_>>>()?
        .concat();
    let nothing_was_active =
        config.working_directory.join(DEPENDENCIES_FOLDER).join(NOTHING_ACTIVE).exists();
    if snapshots.is_empty() && !nothing_was_active {
        let cause =
            format!("there is no snapshot of any spec that `{}` matches", config.spec_glob.text);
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

/// Adds an entry for each snapshot, and returns in the same order those that pass.
pub(super) fn check(
    run: &Run,
    snapshots: &[Snapshot],
    policy: &Policy,
    report: &mut Report,
) -> Vec<Option<Verified>> {
    let checked = run.stage("Verify", || {
        let progress = Progress::spinner("Verifying");
        in_parallel(
            snapshots,
            |snapshot| snapshot.name.clone(),
            |snapshot| {
                let mut entry = Entry::of_snapshot(snapshot);
                let verified = catalog::verify(snapshot, policy, &progress)
                    .map_err(|faults| entry.fail(faults))
                    .ok();
                if let Some(verified) = &verified {
                    (entry.files, entry.size, entry.faults) =
                        (verified.catalog().0.len(), verified.size, verified.warnings.clone());
                    record_trust(&mut entry, &verified.trust);
                }
                (entry, verified)
            },
        )
    });
    let verified;
    (report.components, verified) = checked.into_iter().unzip();
    verified
}

pub(super) fn record_trust(entry: &mut Entry, trust: &Trust) {
    let (status, signer) = match trust {
        Trust::Unsigned => (Outcome::Unsigned, None),
        Trust::Unchecked => (Outcome::SignedUnchecked, None),
        Trust::Signed(signer) => {
            (Outcome::Signed, Some((signer.user_id.clone(), signer.fingerprint.clone())))
        }
    };
    let (signer, fingerprint) = signer.unzip();
    entry.outcome = status;
    entry.signature = Some(Signature { status, signer, fingerprint });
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
