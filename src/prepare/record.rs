//! Tells the record of this run: at its very start, and again when all is done.

use std::path::Path;

use super::Made;
use crate::component::Component;
use crate::config::{Layers, keys, native_path};
use crate::fault::Result;
use crate::inventory::{Built, Failed, PrepareRun, Record, StepCopy, catalog_sha256, relative};
use crate::run::Run;
use crate::spec::Role;

/// Enough to name in a warning.
const MAX_UNCOMMITTED: usize = 10;

pub(super) fn begin(run: &Run, only: &[String]) -> Result<Record> {
    let repository = run.repository().ok().flatten();
    let commit = repository.as_ref().and_then(|repository| repository.head().ok()?);
    let branch = run.config.source_branch.clone().or_else(|| repository?.branch());
    let begun = PrepareRun {
        commit: commit.map(|id| id.to_string()),
        branch,
        only: only.into(),
        ..PrepareRun::with_globs_of(&run.config)
    };
    Record::begin(&run.config.working_directory, begun)
}

pub(super) fn finish(run: &Run, record: Record, made: &[Made]) -> Result<()> {
    let path = |path: &Path| relative(&run.config.working_directory, path);
    let (mut snapshots, mut failed) = (Vec::new(), Vec::new());
    for Made { active, output, .. } in made {
        let uncommitted = active.uncommitted.iter().take(MAX_UNCOMMITTED);
        let (name, spec) = (active.component.name.clone(), path(&active.component.path));
        match output {
            None => failed.push(Failed { name, spec }),
            Some(folder) => snapshots.push(Built {
                name,
                spec,
                folder: path(folder),
                catalog_sha256: catalog_sha256(folder)?,
                step_copies: step_copies(&active.component, &run.config.working_directory),
                uncommitted: uncommitted.map(|file| path(file)).collect(),
            }),
        }
    }
    record.finish(snapshots, failed)
}

fn step_copies(pipeline: &Component, directory: &Path) -> Vec<StepCopy> {
    let mut copies = Vec::new();
    // A step that has no keys leading to it is a whole file.
    for step in pipeline.definitions.iter().filter(|it| it.role == Role::Step && it.keys.is_empty())
    {
        let spec = relative(directory, &step.document.path);
        copies.push(StepCopy { spec, prefix: step.folder.clone() });
    }
    copies
}

/// Records an unfinished run when a faulty flag or configuration stops `prepare`, so that the
/// snapshots of an earlier run are refused.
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
