//! The records of `prepare` that speak of some specs and snapshots, and which run last saw each spec.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::Snapshot;
use super::record::{PrepareRun, Record, catalog_sha256};
use crate::fault::{Fault, Fix, Kind, Result};

pub struct Provenance {
    /// The working directory's comes first, if it has one. The rest go from inner folders to outer.
    records: Vec<Record>,
    pub(super) working_directory: PathBuf,
    /// The specs that the globs find.
    specs: Vec<PathBuf>,
    /// For those and the snapshots' own specs, the last run whose globs name each.
    last_runs: HashMap<PathBuf, RunId>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct RunId {
    record: usize,
    run: usize,
}

/// A run of `prepare`, with the record that tells of it.
#[derive(Clone, Copy)]
pub(super) struct RecordedRun<'a> {
    pub id: RunId,
    pub record: &'a Record,
    pub run: &'a PrepareRun,
}

impl Provenance {
    /// `prepare` may have run in another folder, so those above each snapshot and spec are searched too.
    pub fn read(
        working_directory: &Path,
        snapshots: &[Snapshot],
        specs: &[PathBuf],
    ) -> Result<Self> {
        let mut folders = BTreeSet::new();
        for snapshot in snapshots {
            folders.extend(snapshot.folder.ancestors().skip(2));
        }
        for spec in specs {
            folders.extend(spec.ancestors().skip(1));
        }
        folders.remove(working_directory);
        let mut records = Vec::new();
        for folder in [working_directory].into_iter().chain(folders.into_iter().rev()) {
            records.extend(Record::read(folder)?);
        }
        let mut provenance = Self {
            records,
            working_directory: working_directory.into(),
            specs: specs.into(),
            last_runs: HashMap::new(),
        };
        let sources: Vec<_> = snapshots.iter().filter_map(Snapshot::source).collect();
        provenance.last_runs = provenance.find_last_runs(&[specs, &sources].concat());
        Ok(provenance)
    }

    fn find_last_runs(&self, specs: &[PathBuf]) -> HashMap<PathBuf, RunId> {
        let mut last_runs = HashMap::new();
        for RecordedRun { id, record, run } in self.runs() {
            let covers = run.coverage(&record.directory);
            for spec in specs {
                if !last_runs.contains_key(spec) && covers(spec) {
                    last_runs.insert(spec.clone(), id);
                }
            }
        }
        last_runs
    }

    /// Record by record, and in each from the newest run to the oldest.
    pub(super) fn runs(&self) -> Vec<RecordedRun<'_>> {
        let mut runs = Vec::new();
        for (at, record) in self.records.iter().enumerate() {
            runs.extend(
                (0..record.runs.len()).rev().map(|run| self.run(RunId { record: at, run })),
            );
        }
        runs
    }

    pub(super) fn records(&self) -> &[Record] {
        &self.records
    }

    fn run(&self, id: RunId) -> RecordedRun<'_> {
        let record = &self.records[id.record];
        RecordedRun { id, record, run: &record.runs[id.run] }
    }

    /// The last run whose globs name this spec.
    pub(super) fn last_run_for(&self, spec: &Path) -> Option<RecordedRun<'_>> {
        self.last_runs.get(spec).map(|id| self.run(*id))
    }

    /// Each run that is the last for some spec which the globs find.
    pub(super) fn current_runs(&self) -> Vec<RecordedRun<'_>> {
        let ids: BTreeSet<_> = self.specs.iter().filter_map(|it| self.last_runs.get(it)).collect();
        ids.into_iter().map(|id| self.run(*id)).collect()
    }

    /// The runs in the working directory, from the newest to the oldest.
    pub(super) fn own_runs(&self) -> Vec<RecordedRun<'_>> {
        let mut runs = self.runs();
        runs.retain(|it| it.record.directory == self.working_directory);
        runs
    }

    pub fn has_record(&self) -> bool {
        self.records.first().is_some_and(|record| record.directory == self.working_directory)
    }

    /// Whether some run on record has looked at this spec.
    pub fn covers(&self, spec: &Path) -> bool {
        self.last_runs.contains_key(spec)
    }

    /// Whether a run in the working directory used the same globs as `wanted`.
    pub fn has_run_with(&self, wanted: &PrepareRun) -> bool {
        self.own_runs().iter().any(|it| it.run.has_globs_of(wanted))
    }

    pub fn has_run_that_built_nothing(&self) -> bool {
        let runs = [self.own_runs(), self.current_runs()].concat();
        runs.iter().any(|it| it.run.finished && it.run.is_empty())
    }

    /// Whether a component or an environment of this name failed the last time it was prepared.
    pub fn has_failed(&self, name: &str) -> bool {
        self.current_runs().iter().any(|it| it.run.failed.iter().any(|failed| failed.name == name))
    }

    /// Refuses the newest run, and the last run for any spec, if it stopped early.
    pub fn check_finished(&self) -> Result<()> {
        let newest = self.own_runs().first().copied();
        for RecordedRun { record, run, .. } in self.current_runs().into_iter().chain(newest) {
            if !run.finished {
                return Err(unfinished(record));
            }
        }
        Ok(())
    }

    /// Keeps the records true after snapshots have been cataloged again. One that no run made is
    /// added to the last run for its spec, since the user has now vouched for it.
    pub fn note_cataloged(&mut self, snapshots: &[&Snapshot]) -> Result<()> {
        let mut hashes = HashMap::new();
        for snapshot in snapshots {
            hashes.insert(snapshot.folder.as_path(), catalog_sha256(&snapshot.folder)?);
        }
        let (mut listed, mut changed) = (HashSet::new(), BTreeSet::new());
        for (at, record) in self.records.iter_mut().enumerate() {
            for folder in record.update(&hashes) {
                listed.insert(folder);
                changed.insert(at);
            }
        }
        for snapshot in snapshots.iter().filter(|it| !listed.contains(&it.folder)) {
            if let Some(spec) = snapshot.source()
                && let Some(id) = self.last_runs.get(&spec)
            {
                let hash = &hashes[snapshot.folder.as_path()];
                self.records[id.record].adopt(id.run, snapshot, &spec, hash);
                changed.insert(id.record);
            }
        }
        changed.into_iter().try_for_each(|at| self.records[at].write())
    }
}

pub(super) fn unfinished(record: &Record) -> Fault {
    let cause =
        "the last `prepare` did not finish, so any snapshot here may be stale or not validated";
    Fault::new(Kind::Snapshot, cause, Fix::run(&["prepare"]).and(" again, to its end"))
        .in_file(&record.path())
}
