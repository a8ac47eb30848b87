//! `verify`: checks that snapshots are what was cataloged and signed.

use std::path::PathBuf;

use rayon::prelude::*;

use crate::fault::{Fault, Result};
use crate::inventory::{self, Snapshot};
use crate::logging::Progress;
use crate::report::Entry;
use crate::run::{Run, in_parallel};
use crate::signing::{self, Policy, Verified};
use crate::snapshot::{Access, RunLock};

#[derive(clap::Args)]
pub struct FolderArguments {
    /// Snapshots, or folders that hold them; with none, all that the configuration finds
    #[arg(value_name = "DIR")]
    pub folders: Vec<PathBuf>,
}

pub fn run(run: &Run, arguments: &FolderArguments, faults: &mut Vec<Fault>) -> Result<Vec<Entry>> {
    let policy = Policy::new(&run.config)?;
    let _lock = RunLock::acquire(&run.root, Access::Read)?;
    let found = inventory::find(run, &arguments.folders, faults)?;
    let (entries, verified) = each(run, &found.snapshots, |_, snapshot, progress| {
        signing::verify(snapshot, &policy, progress)
    });
    faults.extend(signing::warnings_of_unchecked(&run.config, &verified));
    // Whoever names a folder asks whether it is intact, wherever it came from.
    let is_named = !arguments.folders.is_empty();
    let of_origin = found.faults_of_origin(run, false).into_iter();
    faults.extend(of_origin.map(|fault| if is_named { fault.warning() } else { fault }));
    Ok(entries)
}

/// An entry for each snapshot, and in the same order what `verify` made of those that pass.
/// `verify` is also told each one's place in the list.
pub(super) fn each<V: AsRef<Verified> + Send>(
    run: &Run,
    snapshots: &[Snapshot],
    verify: impl Fn(usize, &Snapshot, &Progress) -> Result<V, Vec<Fault>> + Sync,
) -> (Vec<Entry>, Vec<Option<V>>) {
    let checked = run.stage("Verify", || {
        let progress = Progress::spinner("Verifying");
        in_parallel(
            snapshots.par_iter().enumerate(),
            |(_, snapshot)| snapshot.name.clone(),
            |(at, snapshot)| {
                let mut entry = Entry::of_snapshot(snapshot);
                let passed = verify(at, snapshot, &progress).map_err(|it| entry.fail(it)).ok();
                if let Some(verified) = &passed {
                    entry.record_verified(verified.as_ref());
                }
                (entry, passed)
            },
        )
    });
    checked.into_iter().unzip()
}
