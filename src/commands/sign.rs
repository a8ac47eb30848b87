//! `sign`: for teams with no signing service, signs each snapshot that checks out.

use std::path::PathBuf;

use tracing::info;

use super::{Report, Run, snapshots};
use crate::fault::Result;
use crate::logging::{PUBLIC, Progress};
use crate::signing::{self, Policy, Signer};
use crate::snapshot::{Access, RunLock};

pub fn run(run: &Run, folders: &[PathBuf], report: &mut Report) -> Result<()> {
    run.check_branch()?;
    let trusted = Policy::new(&run.config)?;
    let signer = Signer::new(&run.config, &trusted)?;
    let before = trusted.allowing_unsigned();

    let _lock = RunLock::acquire(&run.root, Access::Write)?;
    let found = snapshots::find(run, folders, report)?;
    report.take(found.faults_of_origin(run, true))?;
    found.remove_leftovers()?;
    let verified = snapshots::check(run, &found.snapshots, report, |_, snapshot, progress| {
        signing::verify(snapshot, &before, progress)
    });
    let passed: Vec<_> = verified.iter().flatten().collect();
    let results = run.stage("Sign", || {
        let progress = Progress::items("Signing", passed.len());
        signer.sign(&passed, |verified, result| {
            if result.is_ok() {
                info!(category = PUBLIC, "Signed {}", verified.snapshot().name);
            }
            progress.advance(1);
        })
    })?;
    let entries =
        report.components.iter_mut().zip(&verified).filter(|(_, passed)| passed.is_some());
    for ((entry, _), result) in entries.zip(results) {
        match result {
            Ok(trust) => entry.record_trust(&trust),
            Err(fault) => entry.fail([fault]),
        }
    }
    Ok(())
}
