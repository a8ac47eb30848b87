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
    snapshots::check(run, &found, report, |_, snapshot, progress| {
        signing::verify(snapshot, &policy, progress)
    });
    snapshots::warn_of_unsigned(report);
    Ok(())
}
