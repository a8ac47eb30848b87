//! Holds the snapshots on disk to the record of the runs that made them, and to the checkout.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use super::record::{Built, PrepareRun, Record, absolute, catalog_sha256};
use super::{Checkout, PREPARE_AGAIN, Snapshot};
use crate::component::BUILD_FOLDER;
use crate::fault::{Fault, Kind, Result, a_few, shown};

/// The records that speak of some snapshots.
pub struct Provenance {
    /// The working directory's comes first, if it has one.
    records: Vec<Record>,
    working_directory: PathBuf,
    /// Each spec that the globs find, and the positions of the record and the run that last covered it.
    specs: HashMap<PathBuf, Option<(usize, usize)>>,
}

impl Provenance {
    /// `prepare` may have run in another folder, so those above each snapshot and spec are searched too.
    pub fn read(
        working_directory: &Path,
        snapshots: &[Snapshot],
        specs: &[PathBuf],
    ) -> Result<Self> {
        let above_specs = specs.iter().flat_map(|spec| spec.ancestors().skip(1));
        let above: BTreeSet<_> = snapshots
            .iter()
            .flat_map(|it| it.folder.ancestors().skip(2))
            .chain(above_specs)
            .collect();
        let others = above.into_iter().rev().filter(|folder| *folder != working_directory);
        let records = [working_directory].into_iter().chain(others);
        let records: Vec<_> =
            records.filter_map(|it| Record::read(it).transpose()).collect::<Result<_>>()?;
        let mut coverage = Vec::new();
        for (at, record) in records.iter().enumerate() {
            let runs = record.runs.iter().enumerate().rev();
            coverage
                .extend(runs.map(|(run_at, run)| ((at, run_at), run.coverage(&record.directory))));
        }
        let last_for = |spec| coverage.iter().find(|(_, covers)| covers(spec)).map(|(at, _)| *at);
        let specs = specs.iter().map(|spec| (spec.clone(), last_for(spec.as_path()))).collect();
        Ok(Self { records, working_directory: working_directory.into(), specs })
    }

    /// The runs that have the last word on some spec.
    fn deciding_runs(&self) -> impl Iterator<Item = (&Record, &PrepareRun)> {
        let positions: BTreeSet<_> = self.specs.values().flatten().collect();
        positions.into_iter().map(|(at, run)| (&self.records[*at], &self.records[*at].runs[*run]))
    }

    /// Whether some run on record has looked at this spec.
    pub fn covers(&self, spec: &Path) -> bool {
        self.specs.get(spec).is_some_and(Option::is_some)
    }

    pub fn update(&mut self, snapshot: &Path) -> Result<()> {
        self.records.iter_mut().try_for_each(|record| record.update(snapshot))
    }

    fn own(&self) -> Option<&Record> {
        self.records.first().filter(|record| record.directory == self.working_directory)
    }

    pub fn has_record(&self) -> bool {
        self.own().is_some()
    }

    /// Refuses a run that stopped early, unless a later one has covered what it did of the specs.
    pub fn check_finished(&self) -> Result<()> {
        let mut runs = self.deciding_runs().chain(self.last_run());
        runs.find(|(_, run)| !run.finished).map_or(Ok(()), |(record, _)| Err(unfinished(record)))
    }

    fn last_run(&self) -> Option<(&Record, &PrepareRun)> {
        self.own().and_then(|record| Some((record, record.runs.last()?)))
    }

    /// Whether something of this name failed in a run that has the last word on some spec.
    pub fn has_failed(&self, name: &str) -> bool {
        self.deciding_runs().any(|(_, run)| run.failed.iter().any(|failed| failed.name == name))
    }

    /// What the record says is left out of `found`. `wanted` has the globs that found them.
    pub fn absences(&self, found: &[Snapshot], wanted: &PrepareRun) -> Vec<Fault> {
        (0..self.records.len()).flat_map(|at| self.absences_in(at, found, wanted)).collect()
    }

    fn absences_in(&self, at: usize, found: &[Snapshot], wanted: &PrepareRun) -> Vec<Fault> {
        let (record, covers) = (&self.records[at], wanted.coverage(&self.working_directory));
        let on_disk: BTreeSet<_> = found.iter().map(|snapshot| snapshot.folder.as_path()).collect();
        let (mut lost, mut failed, mut limits) = (Vec::new(), Vec::new(), Vec::new());
        for run in &record.runs {
            let is_wanted = |spec: &str| {
                let spec = absolute(&record.directory, spec);
                match record.directory == self.working_directory {
                    true => run.has_globs_of(wanted) || covers(&spec),
                    false => matches!(self.specs.get(&spec), Some(Some((last, _))) if *last == at),
                }
            };
            let is_gone = |built: &&Built| {
                let folder = absolute(&record.directory, &built.folder);
                is_wanted(&built.spec)
                    && !folder.ancestors().take(2).any(|folder| on_disk.contains(folder))
            };
            lost.extend(run.snapshots.iter().filter(is_gone).map(|built| &built.name));
            failed.extend(run.failed.iter().filter(|it| is_wanted(&it.spec)).map(|it| &it.name));
            limits.extend(
                run.only.iter().filter(|_| run.snapshots.iter().any(|it| is_wanted(&it.spec))),
            );
        }
        let keep_hidden = format!(
            "take the hidden {BUILD_FOLDER} folders along when snapshots move between jobs, as a tar archive \
             does; actions/upload-artifact needs `include-hidden-files: true`"
        );
        let absences = [
            (lost, "`prepare` made snapshots that are not here", keep_hidden.as_str()),
            (
                failed,
                "these failed in `prepare`, and are left out",
                "correct them, then run `shrike-build prepare` again",
            ),
            (
                limits,
                "all else is left out, as `prepare` was limited to",
                "for a whole release, name nothing",
            ),
        ];
        let faults = absences.into_iter().filter(|(names, ..)| !names.is_empty()).map(
            |(names, what, fix)| {
                let fault = Fault::new(Kind::Snapshot, format!("{what}: {}", a_few(names)), fix)
                    .in_file(&record.path());
                if found.is_empty() { fault } else { fault.warning() }
            },
        );
        faults.collect()
    }

    /// Whether the last run with these very globs says all that there is to say.
    pub fn has_run_with(&self, wanted: &PrepareRun) -> bool {
        self.own().is_some_and(|record| record.runs.iter().any(|run| run.has_globs_of(wanted)))
    }

    pub fn has_run_that_built_nothing(&self) -> bool {
        let own = self.own().into_iter().flat_map(|record| &record.runs);
        own.chain(self.deciding_runs().map(|(_, run)| run))
            .any(|run| run.finished && run.is_empty())
    }

    /// All that is amiss with where `snapshots` came from. A fault that several share comes once.
    pub fn check<'a>(&'a self, snapshots: &[Snapshot], checkout: &Checkout) -> Vec<Fault> {
        let mut listings: HashMap<_, Vec<_>> = HashMap::new();
        for record in &self.records {
            for (run, built) in record
                .runs
                .iter()
                .rev()
                .flat_map(|run| run.snapshots.iter().map(move |it| (run, it)))
            {
                listings
                    .entry(absolute(&record.directory, &built.folder))
                    .or_default()
                    .push((record, run, built));
            }
        }
        let (mut faults, mut runs, mut unlisted) =
            (Vec::new(), Vec::<(&Record, &PrepareRun)>::new(), Vec::new());
        let mut uncommitted = BTreeSet::new();
        let mut note = |record: &'a Record, run: &'a PrepareRun| {
            let is_new = !runs.iter().any(|(_, seen)| std::ptr::eq(*seen, run));
            runs.extend(is_new.then_some((record, run)));
        };
        for snapshot in snapshots {
            let Some(listings) = listings.get(&snapshot.folder) else {
                unlisted.push(snapshot);
                continue;
            };
            // A catalog that cannot be read is for verification to report.
            let Ok(hash) = catalog_sha256(&snapshot.folder) else { continue };
            match listings.iter().find(|(.., built)| built.catalog_sha256 == hash) {
                None => faults.push(replaced(snapshot)),
                Some((record, run, built)) => {
                    uncommitted.extend(
                        built
                            .uncommitted
                            .iter()
                            .map(|path| shown(&absolute(&record.directory, path))),
                    );
                    note(record, run);
                }
            }
        }
        // That nothing was active is also true only of the commit that was prepared.
        let empty = self.deciding_runs().filter(|(_, run)| run.is_empty());
        let last = self.last_run().filter(|_| snapshots.is_empty());
        empty.chain(last).for_each(|(record, run)| note(record, run));
        faults.extend(
            runs.into_iter()
                .filter_map(|(record, run)| Some(checkout.judge(run)?.in_file(&record.path()))),
        );
        faults.extend(self.unlisted(&unlisted));
        faults.extend((!uncommitted.is_empty()).then(|| {
            let cause = format!(
                "the snapshots hold changes that were not committed: {}",
                a_few(uncommitted)
            );
            Fault::new(
                Kind::Snapshot,
                cause,
                "commit them, or have git ignore what your build generates",
            )
            .warning()
        }));
        faults.dedup();
        faults
    }

    /// A snapshot that no run lists is another tool's, unless a run that covers it stopped early.
    fn unlisted(&self, snapshots: &[&Snapshot]) -> Option<Fault> {
        let mut strangers = BTreeSet::new();
        for record in self.records.iter().filter(|_| !snapshots.is_empty()) {
            let coverage: Vec<_> =
                record.runs.iter().map(|run| (run, run.coverage(&record.directory))).collect();
            for snapshot in snapshots {
                let Some(spec) = snapshot.source() else { continue };
                match coverage.iter().rfind(|(_, covers)| covers(&spec)) {
                    Some((run, _)) if !run.finished => return Some(unfinished(record)),
                    Some(_) => _ = strangers.insert(&snapshot.name),
                    None => {}
                }
            }
        }
        let cause =
            format!("the last `prepare` did not make these snapshots: {}", a_few(&strangers));
        (!strangers.is_empty()).then(|| Fault::new(Kind::Snapshot, cause, PREPARE_AGAIN).warning())
    }
}

fn unfinished(record: &Record) -> Fault {
    let cause =
        "the last `prepare` did not finish, so any snapshot here may be stale or not validated";
    Fault::new(Kind::Snapshot, cause, "run `shrike-build prepare` again, to its end")
        .in_file(&record.path())
}

fn replaced(snapshot: &Snapshot) -> Fault {
    let fix =
        format!("{PREPARE_AGAIN}; if the change is meant, run `shrike-build catalog`, then sign");
    Fault::new(Kind::Catalog, "this snapshot's catalog is not the one that `prepare` wrote", fix)
        .in_file(&snapshot.folder)
}
