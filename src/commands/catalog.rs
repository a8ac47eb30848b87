//! `catalog`: catalogs existing snapshots as they now are, which makes them unsigned.

use super::verify::FolderArguments;
use crate::catalog::reseal;
use crate::fault::{Fault, Result};
use crate::inventory;
use crate::logging::Progress;
use crate::report::{Entry, Outcome};
use crate::run::{Run, in_parallel};
use crate::snapshot::{Access, RunLock};

pub fn run(run: &Run, arguments: &FolderArguments, faults: &mut Vec<Fault>) -> Result<Vec<Entry>> {
    let _lock = RunLock::acquire(&run.root, Access::Write)?;
    let mut found = inventory::find(run, &arguments.folders, faults)?;
    found.remove_leftovers()?;
    let entries = run.stage("Write catalogs", || {
        let progress = Progress::spinner("Hashing");
        in_parallel(
            &found.snapshots,
            |snapshot| snapshot.name.clone(),
            |snapshot| {
                let mut entry =
                    Entry { outcome: Outcome::Cataloged, ..Entry::of_snapshot(snapshot) };
                match reseal(&snapshot.folder, &progress) {
                    Ok(written) => entry.record_written(&written),
                    Err(faults) => entry.fail(faults),
                }
                entry
            },
        )
    });
    let cataloged = found.snapshots.iter().zip(&entries);
    let cataloged = cataloged.filter(|(_, entry)| entry.outcome == Outcome::Cataloged);
    let cataloged: Vec<_> = cataloged.map(|(snapshot, _)| snapshot).collect();
    faults.extend(found.provenance.note_cataloged(&cataloged).err());
    faults.extend(found.faults_of_additions(&run.config));
    Ok(entries)
}
