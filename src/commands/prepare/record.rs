//! Tells the record of this run: at its very start, and again when all is done.

use std::path::Path;

use crate::activation::Uncommitted;
use crate::commands::report::Outcome;
use crate::commands::survey::Active;
use crate::commands::{Report, Run};
use crate::config::{Layers, keys, native_path};
use crate::fault::Result;
use crate::inventory::{Built, Failed, PrepareRun, Record, catalog_sha256, relative};

/// Enough to name in a warning.
const MAX_UNCOMMITTED: usize = 10;

pub(super) fn begin(run: &Run) -> Result<Record> {
    let repository = run.repository().ok().flatten();
    let commit = repository.as_ref().and_then(|repository| repository.head().ok()?);
    let branch = run.config.source_branch.clone().or_else(|| repository?.branch());
    let begun = PrepareRun {
        commit: commit.map(|id| id.to_string()),
        branch,
        only: run.only.clone(),
        ..run.as_recorded()
    };
    Record::begin(&run.config.working_directory, begun)
}

/// A run that a signal cut short stays unfinished, though it gets as far as its report.
pub(super) fn finish(
    run: &Run,
    record: Record,
    active: &[Active],
    uncommitted: &[Uncommitted],
    report: &Report,
) -> Result<()> {
    if report.is_interrupted() {
        return Ok(());
    }
    let path = |path: &Path| relative(&run.config.working_directory, path);
    let (mut snapshots, mut failed) = (Vec::new(), Vec::new());
    for ((Active { component, .. }, uncommitted), entry) in
        active.iter().zip(uncommitted).zip(&report.components)
    {
        let (name, spec) = (component.name.clone(), path(&component.path));
        match component.snapshot_folder().filter(|_| entry.outcome == Outcome::Prepared) {
            None => failed.push(Failed { name, spec }),
            Some(folder) => snapshots.push(Built {
                name,
                spec,
                folder: path(&folder),
                catalog_sha256: catalog_sha256(&folder)?,
                uncommitted: uncommitted
                    .paths
                    .iter()
                    .take(MAX_UNCOMMITTED)
                    .map(|file| path(file))
                    .collect(),
            }),
        }
    }
    record.finish(snapshots, failed)
}

/// A faulty flag or configuration stops a run too, and what an earlier one built must not pass for its work.
pub fn note_failure_to_start(layers: &Layers) {
    let directory = native_path(layers.optional_text(keys::WORKING_DIRECTORY).unwrap_or("."));
    if let Ok(Some(_)) = Record::read(&directory) {
        let globs =
            |key| layers.list(key).iter().filter(|it| !it.trim().is_empty()).cloned().collect();
        let run = PrepareRun {
            component_globs: globs(keys::COMPONENT_SPECIFICATION_GLOB),
            environment_globs: globs(keys::ENVIRONMENT_SPECIFICATION_GLOB),
            ..PrepareRun::default()
        };
        // The run fails already, and with the fault that matters.
        let _ = Record::begin(&directory, run);
    }
}
