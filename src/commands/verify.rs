//! `verify`: checks that snapshots are what was cataloged and signed.

use std::path::PathBuf;

use super::{Report, Run, snapshots};
use crate::fault::Result;
use crate::signing::{self, Policy};
use crate::snapshot::{Access, RunLock};

pub fn run(run: &Run, folders: &[PathBuf], report: &mut Report) -> Result<()> {
    let policy = Policy::new(&run.config)?;
    let _lock = RunLock::acquire(&run.root, Access::Read)?;
    let found = snapshots::find(run, folders, report)?;
    snapshots::check(run, &found.snapshots, report, |_, snapshot, progress| {
        signing::verify(snapshot, &policy, progress)
    });
    snapshots::warn_of_unchecked(run, report);
    // Whoever names a folder asks whether it is intact, wherever it came from.
    let faults = found.faults_of_origin(run, false).into_iter();
    report.take(faults.map(|fault| if folders.is_empty() { fault } else { fault.warning() }))
}
