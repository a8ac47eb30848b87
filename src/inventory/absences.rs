//! What the records of `prepare` say is missing from the snapshots that were found.

use std::collections::BTreeSet;
use std::path::Path;

use super::record::{PrepareRun, Record, absolute};
use super::{Provenance, Snapshot};
use crate::component::BUILD_FOLDER;
use crate::fault::{Fault, Fix, Kind, a_few};

/// By name, for one record.
pub struct Absences<'a> {
    record: &'a Record,
    /// `prepare` made these, and they are not here.
    lost: Vec<&'a String>,
    failed: Vec<&'a String>,
    /// The names and paths that `prepare` was limited to.
    limits: Vec<&'a String>,
}

impl Provenance {
    /// `wanted` has the globs that found the snapshots.
    pub fn absences(&self, found: &[Snapshot], wanted: &PrepareRun) -> Vec<Absences<'_>> {
        let on_disk: BTreeSet<_> = found.iter().map(|snapshot| snapshot.folder.as_path()).collect();
        self.records().iter().map(|record| self.absences_in(record, &on_disk, wanted)).collect()
    }

    fn absences_in<'a>(
        &self,
        record: &'a Record,
        on_disk: &BTreeSet<&Path>,
        wanted: &PrepareRun,
    ) -> Absences<'a> {
        let is_named_by_globs = wanted.coverage(&self.working_directory);
        // A record in another folder answers only for the specs that it was the last to see.
        let is_wanted = |run: &PrepareRun, spec: &str| {
            let spec = absolute(&record.directory, spec);
            if record.directory == self.working_directory {
                return run.has_globs_of(wanted) || is_named_by_globs(&spec);
            }
            is_named_by_globs(&spec)
                && self
                    .last_run_for(&spec)
                    .is_some_and(|it| it.record.directory == record.directory)
        };
        let mut absences =
            Absences { record, lost: Vec::new(), failed: Vec::new(), limits: Vec::new() };
        for run in &record.runs {
            let built: Vec<_> =
                run.snapshots.iter().filter(|it| is_wanted(run, &it.spec)).collect();
            for snapshot in &built {
                // It may have been moved up into `.build` itself, as Python shrike 1.x has it.
                let folder = absolute(&record.directory, &snapshot.folder);
                if !folder.ancestors().take(2).any(|folder| on_disk.contains(folder)) {
                    absences.lost.push(&snapshot.name);
                }
            }
            if !built.is_empty() {
                absences.limits.extend(&run.only);
            }
            for failed in run.failed.iter().filter(|it| is_wanted(run, &it.spec)) {
                absences.failed.push(&failed.name);
            }
        }
        absences
    }
}

impl Absences<'_> {
    /// What was meant to be released, and will not be.
    pub fn left_out(&self) -> impl Iterator<Item = String> {
        self.lost.iter().chain(&self.failed).map(|name| (*name).clone())
    }

    /// Errors, which the caller makes warnings if there is anything left to release.
    pub fn faults(&self) -> Vec<Fault> {
        let keep_hidden = format!(
            "take the hidden {BUILD_FOLDER} folders along when snapshots move between jobs, as a tar archive \
             does; actions/upload-artifact needs `include-hidden-files: true`"
        );
        let mut faults = Vec::new();
        for (names, what, fix) in [
            (&self.lost, "`prepare` made snapshots that are not here", keep_hidden.into()),
            (
                &self.failed,
                "these failed in `prepare`, and are left out",
                Fix::from("correct them, then run ").command(&["prepare"]).and(" again"),
            ),
            (
                &self.limits,
                "all else is left out, as `prepare` was limited to",
                "for a whole release, name nothing".into(),
            ),
        ] {
            if !names.is_empty() {
                let cause = format!("{what}: {}", a_few(names));
                faults.push(Fault::new(Kind::Snapshot, cause, fix).in_file(&self.record.path()));
            }
        }
        faults
    }
}
