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
    // One at a time: a hardware token or a PIN prompt serves no more.
    run.stage("Sign", || {
        let progress = Progress::items("Signing", verified.len());
        for (entry, verified) in report.components.iter_mut().zip(&verified) {
            match verified.as_ref().map(|verified| signer.sign(verified)) {
                Some(Ok(trust)) => {
                    entry.record_trust(&trust);
                    info!(category = PUBLIC, "Signed {}", entry.name);
                }
                Some(Err(fault)) => entry.fail([fault]),
                None => {}
            }
            progress.advance(1);
        }
    });
    Ok(())
}
