//! Holds the snapshots on disk to the record of the runs that made them, and to the checkout.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use super::Snapshot;
use super::record::{Built, PrepareRun, Record, absolute, catalog_sha256};
use crate::component::BUILD_FOLDER;
use crate::config::Pattern;
use crate::fault::{Fault, Kind, Result, a_few, shown};
use crate::git::Repository;

const PREPARE_AGAIN: &str = "run `shrike-build prepare` again, then sign";

/// The records that speak of some snapshots.
pub struct Provenance {
    /// The working directory's comes first, if it has one.
    records: Vec<Record>,
    working_directory: PathBuf,
}

/// What the snapshots are held to.
pub enum Checkout<'a> {
    Repository(&'a Repository),
    /// With no repository to ask, only the branch that the record names can tell.
    Branch(&'a Pattern),
    Any,
}

impl Provenance {
    /// `prepare` may have run in another folder, so those above each snapshot are searched too.
    pub fn read(working_directory: &Path, snapshots: &[Snapshot]) -> Result<Self> {
        let above: BTreeSet<_> =
            snapshots.iter().flat_map(|it| it.folder.ancestors().skip(2)).collect();
        let others = above.into_iter().rev().filter(|folder| *folder != working_directory);
        let records = [working_directory]
            .into_iter()
            .chain(others)
            .filter_map(|it| Record::read(it).transpose());
        Ok(Self {
            records: records.collect::<Result<_>>()?,
            working_directory: working_directory.into(),
        })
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

    /// Refuses a run that stopped early, unless a later one has covered what it did of `specs`.
    pub fn check_finished(&self, specs: &[PathBuf]) -> Result<()> {
        let Some(record) = self.own() else { return Ok(()) };
        let coverage: Vec<_> =
            record.runs.iter().map(|run| (run, run.coverage(&record.directory))).collect();
        let last_for =
            |spec: &PathBuf| coverage.iter().rfind(|(_, covers)| covers(spec)).map(|(run, _)| *run);
        match specs.iter().filter_map(last_for).chain(record.runs.last()).any(|run| !run.finished) {
            true => Err(unfinished(record)),
            false => Ok(()),
        }
    }

    /// What the record says is left out of `found`. `wanted` has the globs that found them.
    pub fn absences(&self, found: &[Snapshot], wanted: &PrepareRun) -> Vec<Fault> {
        let Some(record) = self.own() else { return Vec::new() };
        let covers = wanted.coverage(&record.directory);
        let on_disk: BTreeSet<_> = found.iter().map(|snapshot| snapshot.folder.as_path()).collect();
        let (mut lost, mut failed, mut limits) = (Vec::new(), Vec::new(), Vec::new());
        for run in &record.runs {
            let is_wanted =
                |spec: &str| run.has_globs_of(wanted) || covers(&absolute(&record.directory, spec));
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

    /// Whether a run with these globs, or any that built nothing, is why there are no snapshots.
    pub fn explains_none(&self, wanted: &PrepareRun) -> bool {
        self.own().is_some_and(|record| {
            record.runs.iter().any(|run| run.has_globs_of(wanted) || run.finished && run.is_empty())
        })
    }

    /// All that is amiss with where `snapshots` came from. A fault that several share comes once.
    pub fn check(&self, snapshots: &[Snapshot], checkout: &Checkout) -> Vec<Fault> {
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
                    runs.extend(
                        (!runs.iter().any(|(_, seen)| std::ptr::eq(*seen, *run)))
                            .then_some((*record, *run)),
                    );
                }
            }
        }
        // That nothing was active is also true only of the commit that was prepared.
        runs.extend(
            self.own().filter(|_| snapshots.is_empty()).and_then(|it| Some((it, it.runs.last()?))),
        );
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

impl Checkout<'_> {
    fn judge(&self, run: &PrepareRun) -> Option<Fault> {
        match self {
            Self::Repository(repository) => judge_commit(repository, run),
            Self::Branch(compliant) => {
                let branch =
                    run.branch.as_ref().filter(|branch| compliant.matches(branch) != Some(true))?;
                let cause = format!(
                    "the snapshots were built from {branch}, which is not the compliant branch"
                );
                Some(Fault::new(
                    Kind::Branch,
                    cause,
                    "use the artifact of a build of the compliant branch",
                ))
            }
            Self::Any => None,
        }
    }
}

fn judge_commit(repository: &Repository, run: &PrepareRun) -> Option<Fault> {
    let id = run.commit.as_ref()?;
    let ends = repository.find_id(id).zip(repository.head().ok().flatten());
    let Some((commit, head)) = ends.filter(|(commit, head)| repository.is_ancestor(*commit, *head))
    else {
        let branch = run.branch.as_ref().map(|branch| format!(" on {branch}")).unwrap_or_default();
        let cause = format!(
            "the snapshots were built from the commit {id}{branch}, which is no ancestor of the checkout"
        );
        let fix = if repository.is_shallow() { ", or fetch the whole history" } else { "" };
        return Some(Fault::new(Kind::Branch, cause, format!("{PREPARE_AGAIN}{fix}")));
    };
    let changed = match repository.changed_paths(commit, head) {
        Ok(paths) if paths.is_empty() => return None,
        Ok(paths) => a_few(paths.iter().map(|path| shown(path))),
        Err(fault) => format!("not known ({})", fault.cause),
    };
    let cause = format!(
        "the snapshots were built from the earlier commit {id}, and lack what changed since: {changed}"
    );
    Some(Fault::new(Kind::Snapshot, cause, PREPARE_AGAIN).warning())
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
