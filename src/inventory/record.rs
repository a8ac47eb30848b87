//! The record that ties snapshots to the run of `prepare` that made them.
//!
//! It guards against accidents. It is not signed, so it stops nobody who means harm.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Snapshot;
use crate::component::{CATALOG, DEPENDENCIES_FOLDER};
use crate::config::{Config, Globs};
use crate::fault::{Fault, Fix, Kind, OnFile, Result};
use crate::files::{hash_file, remove_leftovers, write_atomically};
use crate::logging::Progress;
use crate::snapshot::keep_out_of_git;

/// Not a hidden name, so that it survives an artifact that loses the hidden `.build` folders.
const FILE: &str = "prepare-record.json";
const VERSION: u32 = 1;
/// An earlier release wrote this file, and no record, when smart mode found nothing to build.
const NOTHING_ACTIVE: &str = ".nothing-active";

/// Paths in it start from the working directory, and use `/`.
#[derive(Debug, Serialize, Deserialize)]
pub struct Record {
    #[serde(skip)]
    pub(super) directory: PathBuf,
    record_version: u32,
    /// The last run with each set of globs, oldest first.
    pub(super) runs: Vec<PrepareRun>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct PrepareRun {
    pub component_globs: Vec<String>,
    pub environment_globs: Vec<String>,
    /// The names and paths that the run was limited to.
    pub only: Vec<String>,
    pub commit: Option<String>,
    pub branch: Option<String>,
    pub finished: bool,
    pub failed: Vec<Failed>,
    pub snapshots: Vec<Built>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Failed {
    pub name: String,
    pub spec: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Built {
    pub name: String,
    pub spec: String,
    pub folder: String,
    pub catalog_sha256: String,
    /// Some of its files that the commit does not hold.
    pub uncommitted: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub step_copies: Vec<StepCopy>,
}

/// A step that a pipeline names by its path, and so holds a copy of.
#[derive(Debug, Serialize, Deserialize)]
pub struct StepCopy {
    pub spec: String,
    /// The copy's folder in the pipeline's snapshot, ending in `/`.
    pub prefix: String,
}

impl Record {
    /// `None` if `directory` has none.
    pub fn read(directory: &Path) -> Result<Option<Self>> {
        let path = file_in(directory);
        let bytes = match std::fs::read(&path) {
            Err(_) if path.symlink_metadata().is_err() => return Ok(None),
            read => read.on("read the record", &path)?,
        };
        let refuse = |cause: String, fix| Fault::new(Kind::Snapshot, cause, fix).in_file(&path);
        if bytes.is_empty() {
            let cause =
                "the last `prepare` could not write its record, so any snapshot here is stale";
            return Err(refuse(cause.into(), Fix::run(&["prepare"]).and(" again, to its end")));
        }
        let damaged = |error| {
            refuse(
                format!("the record of `prepare` is damaged: {error}"),
                Fix::run(&["prepare"]).and(" again"),
            )
        };
        let value: serde_json::Value =
            serde_json::from_str(&crate::text::decode(&bytes).unwrap_or_default())
                .map_err(damaged)?;
        if value["record_version"].as_u64() > Some(VERSION.into()) {
            return Err(refuse(
                "a newer shrike-build wrote this record".into(),
                "use the same release in every step".into(),
            ));
        }
        Ok(Some(Self {
            directory: directory.into(),
            ..serde_json::from_value(value).map_err(damaged)?
        }))
    }

    /// Notes that a run has begun, in the place of the last one with the same globs.
    pub fn begin(directory: &Path, run: PrepareRun) -> Result<Self> {
        let mut runs =
            Self::read(directory).ok().flatten().map(|record| record.runs).unwrap_or_default();
        runs.retain(|earlier| !earlier.has_globs_of(&run));
        runs.push(run);
        let record = Self { directory: directory.into(), record_version: VERSION, runs };
        let written = claim(&directory.join(DEPENDENCIES_FOLDER)).and_then(|()| record.write());
        let path = record.path();
        if written.is_err() && path.symlink_metadata().is_ok_and(|it| it.is_file()) {
            // The earlier record must not pass for this run's. Emptying it needs no room on the disk.
            let _ = File::create(&path);
        }
        written.map(|()| record)
    }

    /// Notes what the run made. What earlier runs say of the same specs no longer holds.
    pub fn finish(mut self, snapshots: Vec<Built>, failed: Vec<Failed>) -> Result<()> {
        let Some(run) = self.runs.pop() else { return Ok(()) };
        let covers = run.coverage(&self.directory);
        let seen: HashSet<_> =
            snapshots.iter().map(|it| &it.spec).chain(failed.iter().map(|it| &it.spec)).collect();
        let is_replaced =
            |spec: &String| seen.contains(spec) || covers(&absolute(&self.directory, spec));
        self.runs.retain_mut(|earlier| {
            let had_any = !earlier.is_empty();
            earlier.snapshots.retain(|built| !is_replaced(&built.spec));
            earlier.failed.retain(|failed| !is_replaced(&failed.spec));
            !had_any || !earlier.is_empty()
        });
        self.runs.push(PrepareRun { finished: true, snapshots, failed, ..run });
        self.write()
    }

    /// Notes the new hashes of catalogs, which are given by their snapshots' folders. Returns the
    /// folders that the record lists.
    pub(super) fn update(&mut self, hashes: &HashMap<&Path, String>) -> HashSet<PathBuf> {
        let mut listed = HashSet::new();
        // If several runs list a folder, the newest counts.
        for built in self.runs.iter_mut().rev().flat_map(|run| &mut run.snapshots) {
            let folder = absolute(&self.directory, &built.folder);
            if let Some(hash) = hashes.get(folder.as_path())
                && listed.insert(folder)
            {
                built.catalog_sha256 = hash.clone();
            }
        }
        listed
    }

    /// Lists a snapshot under the run at this position, which did not make it.
    pub(super) fn adopt(&mut self, run: usize, snapshot: &Snapshot, spec: &Path, hash: &str) {
        let spec = relative(&self.directory, spec);
        self.runs[run].failed.retain(|failed| failed.spec != spec);
        self.runs[run].snapshots.push(Built {
            name: snapshot.name.clone(),
            spec,
            folder: relative(&self.directory, &snapshot.folder),
            catalog_sha256: hash.into(),
            uncommitted: Vec::new(),
            step_copies: Vec::new(),
        });
    }

    pub fn says_nothing_was_active(directory: &Path) -> bool {
        directory.join(DEPENDENCIES_FOLDER).join(NOTHING_ACTIVE).exists()
    }

    pub(super) fn path(&self) -> PathBuf {
        file_in(&self.directory)
    }

    pub(super) fn write(&self) -> Result<()> {
        tracing::debug!("Writing the record {}", self.path().display());
        let text = format!("{:#}\n", serde_json::json!(self));
        write_atomically(&self.path(), text.as_bytes(), &self.directory.join(DEPENDENCIES_FOLDER))
    }
}

impl PrepareRun {
    /// The record tells runs apart by their globs.
    pub fn with_globs_of(config: &Config) -> Self {
        Self {
            component_globs: config.component_globs.texts.clone(),
            environment_globs: config.environment_globs.texts.clone(),
            ..Self::default()
        }
    }

    pub(super) fn has_globs_of(&self, other: &Self) -> bool {
        (&self.component_globs, &self.environment_globs)
            == (&other.component_globs, &other.environment_globs)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.snapshots.is_empty() && self.failed.is_empty()
    }

    /// Tells whether the run's globs name a spec.
    pub(super) fn coverage(&self, directory: &Path) -> impl Fn(&Path) -> bool + use<> {
        let globs = [&self.component_globs, &self.environment_globs]
            .map(|texts| Globs::new(texts, directory).ok());
        move |spec| globs.iter().flatten().any(|globs| globs.matches(spec))
    }
}

/// Makes the folder, or makes sure that it is ours and holds nothing of a run before.
fn claim(folder: &Path) -> Result<()> {
    // An artifact may have lost the hidden file, and an earlier release wrote no record.
    let is_marked = std::fs::read(folder.join(".gitignore"))
        .is_ok_and(|text| text == b"*\n" || text.is_empty());
    if !is_marked
        && !folder.join(FILE).is_file()
        && folder.read_dir().is_ok_and(|mut it| it.next().is_some())
    {
        let cause = "this folder is replaced on each run, but shrike-build did not make it";
        return Err(Fault::new(Kind::File, cause, "move it away").in_file(folder));
    }
    keep_out_of_git(folder)?;
    let _ = std::fs::remove_file(folder.join(NOTHING_ACTIVE));
    remove_leftovers(folder)
}

fn file_in(directory: &Path) -> PathBuf {
    directory.join(DEPENDENCIES_FOLDER).join(FILE)
}

pub fn catalog_sha256(snapshot: &Path) -> Result<String> {
    hash_file(&snapshot.join(CATALOG), &Progress::hidden()).map(|hashed| hex::encode(hashed.sha256))
}

/// The way from `directory` to `path`, as the record writes it.
pub fn relative(directory: &Path, path: &Path) -> String {
    let common = directory
        .ancestors()
        .enumerate()
        .find_map(|(up, above)| Some((up, path.strip_prefix(above).ok()?)));
    let (up, rest) = common.unwrap_or((0, path));
    "../".repeat(up) + &rest.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

/// The path that `relative` was given.
pub(super) fn absolute(directory: &Path, written: &str) -> PathBuf {
    let rest = written.trim_start_matches("../");
    let above = directory.ancestors().nth((written.len() - rest.len()) / 3);
    above.unwrap_or(directory).join(rest).components().collect()
}
