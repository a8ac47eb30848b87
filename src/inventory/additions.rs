//! Finds what went wrong when a build copied files, such as binaries, into snapshots after `prepare`.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use walkdir::{DirEntry, WalkDir};

use super::Snapshot;
use super::find::Inventory;
use super::locate::is_cataloged;
use super::record::absolute;
use crate::asset::AssetKind;
use crate::catalog::Catalog;
use crate::component::{BUILD_FOLDER, Component, REFERENCES_FOLDER, STEPS_FOLDER, Sources};
use crate::config::Config;
use crate::fault::{Check, Fault, Fix, Kind, Severity, a_few, shown};
use crate::files::{TEMPORARY_PREFIX, hash_file};
use crate::git::Gaps;
use crate::logging::Progress;
use crate::snapshot::AMLIGNORE;
use crate::validation;

/// For one `.build` folder, which another tool may have filled.
const MAX_STRANDED: usize = 100;

impl Inventory {
    /// Warnings, unless `fail_on_validation_warnings` makes them errors.
    pub fn faults_of_additions(&self, config: &Config) -> Vec<Fault> {
        let mut by_build: BTreeMap<&Path, Vec<&Path>> = BTreeMap::new();
        for Snapshot { folder, .. } in &self.snapshots {
            if let Some(build) = folder.parent().filter(|parent| parent.ends_with(BUILD_FOLDER)) {
                by_build.entry(build).or_default().push(folder);
            }
        }
        let mut faults: Vec<_> = by_build
            .par_iter()
            .flat_map_iter(|(build, folders)| stranded(build, folders))
            .collect();
        faults.par_extend(self.snapshots.par_iter().flat_map_iter(|it| still_missing(it, config)));
        faults.extend(self.step_copies_that_differ());

        let settings = &config.validation;
        faults.retain(|it| it.kind.check().is_none_or(|it| !settings.ignored_checks.contains(&it)));
        for fault in &mut faults {
            fault.severity =
                if settings.fail_on_warnings { Severity::Error } else { Severity::Warning };
        }
        faults
    }

    /// Compares each copy of a step with the step's own snapshot, if either is among those found.
    fn step_copies_that_differ(&self) -> Vec<Fault> {
        let found: HashSet<_> = self.snapshots.iter().map(|snapshot| &snapshot.folder).collect();
        let (mut folders_by_spec, mut copies) = (HashMap::new(), BTreeSet::new());
        for recorded in self.provenance.runs() {
            let path = |written: &str| absolute(&recorded.record.directory, written);
            for built in &recorded.run.snapshots {
                folders_by_spec.entry(path(&built.spec)).or_insert(path(&built.folder));
                for copy in &built.step_copies {
                    let specs = [path(&copy.spec), path(&built.spec)];
                    copies.insert((path(&built.folder), &copy.prefix, specs));
                }
            }
        }
        let mut faults = Vec::new();
        for (pipeline, prefix, [spec, of_pipeline]) in copies {
            // A v1 sweep's trial lies at the root, beside the sweep's own spec.
            let beside = Some(&of_pipeline).filter(|_| prefix.is_empty());
            let specs: Vec<_> = beside
                .into_iter()
                .chain([&spec])
                .filter_map(|it| it.file_name()?.to_str())
                .collect();
            if let Some(own) = folders_by_spec.get(&spec)
                && (found.contains(own) || found.contains(&pipeline))
            {
                faults.extend(copy_differs(
                    &pipeline.join(prefix.trim_end_matches('/')),
                    own,
                    &specs,
                ));
            }
        }
        faults
    }
}

/// The files in a `.build` folder that lie in no snapshot. Python shrike 1.x built right there.
fn stranded(build: &Path, snapshots: &[&Path]) -> Vec<Fault> {
    if is_cataloged(build) {
        return Vec::new();
    }
    let known: HashSet<_> = snapshots.iter().copied().collect();
    let is_ours = |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy();
        let is_snapshot = || known.contains(entry.path()) || is_cataloged(entry.path());
        entry.depth() == 1
            && (name == ".gitignore" || name.starts_with(TEMPORARY_PREFIX) || is_snapshot())
    };
    let is_shipped = |file: &PathBuf| {
        let path = file.strip_prefix(build).unwrap_or(file);
        snapshots.iter().any(|snapshot| have_same_bytes(&snapshot.join(path), file))
    };
    let entries =
        WalkDir::new(build).sort_by_file_name().into_iter().filter_entry(|it| !is_ours(it));
    let files = entries.flatten().filter(|it| !it.file_type().is_dir()).map(DirEntry::into_path);
    let mut files = files.filter(|file| !is_shipped(file));

    let fault = |cause: &str, path: &Path| {
        let choice = if snapshots.len() == 1 { "" } else { "one of " };
        let folders = a_few(snapshots.iter().map(|folder| shown(folder)));
        let fix = Fix::from(format!("copy it into {choice}{folders} instead, then run "));
        Fault::new(Kind::Validation(Check::StrandedFile), cause, fix.command(&["catalog"]))
            .in_file(path)
    };
    let mut faults = Vec::new();
    for file in files.by_ref().take(MAX_STRANDED) {
        faults.push(fault(
            "this file lies beside the snapshot and not in it, so it does not ship",
            &file,
        ));
    }
    let more = files.count();
    faults.extend((more > 0).then(|| fault(&format!("{more} more files here do not ship"), build)));
    faults
}

fn still_missing(snapshot: &Snapshot, config: &Config) -> Vec<Fault> {
    let Some(spec) = snapshot.spec.as_ref().filter(|_| snapshot.kind == AssetKind::Component)
    else {
        return Vec::new();
    };
    let sources = Sources::new(config, &snapshot.folder, Gaps::default());
    let mut component = Component::read(&snapshot.folder.join(spec), &[snapshot.kind], &sources);
    // These would be about a snapshot's own files, such as its catalog.
    component.faults.clear();
    validation::still_missing(&component)
}

/// `own` is the step's own snapshot, and `specs` are the file names of the specs in either.
fn copy_differs(copy: &Path, own: &Path, specs: &[&str]) -> Option<Fault> {
    let (of_copy, of_own) = (Catalog::read(copy)?.0, Catalog::read(own)?.0);
    // What `prepare` writes itself depends on where the step lies.
    let is_generated = |path: &str| {
        let top = path.split('/').next().unwrap_or(path);
        [AMLIGNORE, STEPS_FOLDER, REFERENCES_FOLDER].contains(&top)
            || specs.contains(&path)
            || specs.len() > 1 && path.strip_prefix("trial.") == Some(specs[0])
    };
    let mut differing: BTreeSet<_> = of_copy.keys().chain(of_own.keys()).collect();
    // One of the two may be yet to be cataloged again, so the files have the last word.
    differing.retain(|path| {
        of_copy.get(*path) != of_own.get(*path)
            && !is_generated(path)
            && !have_same_bytes(&copy.join(path), &own.join(path))
    });
    let cause = format!("this copy of a step differs from {} in {}", shown(own), a_few(&differing));
    let fix = Fix::from("copy the same files into both folders, then run ").command(&["catalog"]);
    let fault = Fault::new(Kind::Validation(Check::StepCopyDiffers), cause, fix);
    (!differing.is_empty()).then(|| fault.in_file(copy))
}

fn have_same_bytes(one: &Path, other: &Path) -> bool {
    let hash = |path: &Path| hash_file(path, &Progress::hidden()).ok();
    // Opening a pipe would wait for ever.
    one.is_file() && other.is_file() && hash(one).is_some_and(|one| Some(one) == hash(other))
}
