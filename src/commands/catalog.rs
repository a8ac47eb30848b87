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
    let mut found = snapshots::find(run, folders, report)?;
    found.remove_leftovers()?;
    report.components = run.stage("Write catalogs", || {
        let progress = Progress::spinner("Hashing");
        in_parallel(
            &found.snapshots,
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
    let cataloged = found.snapshots.iter().zip(&report.components);
    let mut cataloged = cataloged.filter(|(_, entry)| entry.outcome == Outcome::Cataloged);
    cataloged.try_for_each(|(snapshot, _)| found.provenance.note_cataloged(snapshot))
}
