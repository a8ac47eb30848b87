//! `sign`: for teams with no signing service, signs each snapshot that checks out.

use tracing::info;

use super::verify::{self, FolderArguments};
use crate::fault::{Fault, Result, stop_at_error};
use crate::inventory;
use crate::logging::{PUBLIC, Progress};
use crate::report::Entry;
use crate::run::Run;
use crate::signing::{self, Policy, Signer};
use crate::snapshot::{Access, RunLock};

pub fn run(run: &Run, arguments: &FolderArguments, faults: &mut Vec<Fault>) -> Result<Vec<Entry>> {
    run.check_branch()?;
    let trusted = Policy::new(&run.config)?;
    let signer = Signer::new(&run.config, &trusted)?;
    let before = trusted.allowing_unsigned();

    let _lock = RunLock::acquire(&run.root, Access::Write)?;
    let found = inventory::find(run, &arguments.folders, faults)?;
    stop_at_error(found.faults_of_origin(run, true), faults)?;
    stop_at_error(found.faults_of_additions(&run.config), faults)?;
    found.remove_leftovers()?;
    let (mut entries, verified) = verify::each(run, &found.snapshots, |_, snapshot, progress| {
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
    });
    let results = results.map_err(|fault| faults.push(fault)).unwrap_or_default();
    let signed = entries.iter_mut().zip(&verified).filter(|(_, passed)| passed.is_some());
    for ((entry, _), result) in signed.zip(results) {
        match result {
            Ok(trust) => entry.record_trust(&trust),
            Err(fault) => entry.fail([fault]),
        }
    }
    Ok(entries)
}
