//! `catalog`: catalogs existing snapshots as they now are, which makes them unsigned.

use std::path::PathBuf;

use super::report::{Entry, Outcome};
use super::{Report, Run, in_parallel, snapshots};
use crate::catalog::reseal;
use crate::fault::Result;
use crate::logging::Progress;
use crate::snapshot::{Access, RunLock};

pub fn run(run: &Run, folders: &[PathBuf], report: &mut Report) -> Result<()> {
    let _lock = RunLock::acquire(&run.root, Access::Write)?;
    let snapshots = snapshots::find(run, folders, report)?;
    report.components = run.stage("Write catalogs", || {
        let progress = Progress::spinner("Hashing");
        in_parallel(
            &snapshots,
            |snapshot| snapshot.name.clone(),
            |snapshot| {
                let mut entry =
                    Entry { outcome: Outcome::Cataloged, ..Entry::of_snapshot(snapshot) };
                match reseal(&snapshot.folder, &progress) {
                    Ok(written) => entry.record_written(&snapshot.folder, &written),
                    Err(faults) => entry.fail(faults),
                }
                entry
            },
        )
    });
    Ok(())
}
