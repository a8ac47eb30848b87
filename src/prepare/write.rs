//! Writes the snapshots. Files are copied while the history is searched for the stamps.

use std::collections::HashMap;
use std::path::PathBuf;
use std::thread::JoinHandle;

use tracing::info;

use crate::catalog::seal;
use crate::component::{BUILD_FOLDER, Component};
use crate::fault::{Fault, Kind, Result, any_error};
use crate::git::{LastCommit, Remote};
use crate::logging::{PUBLIC, Progress};
use crate::run::{Run, in_parallel};
use crate::snapshot::{self, Staging, Stamps, Written};
use crate::survey::{Active, Survey};
use crate::text::Readings;

type Commits = HashMap<PathBuf, LastCommit>;

pub enum History {
    Unwanted,
    NoRepository,
    Searching { root: PathBuf, remote: Option<Remote>, search: JoinHandle<Result<Commits>> },
}

impl History {
    pub fn start(run: &Run, survey: &mut Survey) -> Self {
        let specs: Vec<_> =
            survey.active.iter().map(|active| active.component.path.clone()).collect();
        match survey.repository.take() {
            _ if !run.config.stamps || specs.is_empty() => Self::Unwanted,
            None => Self::NoRepository,
            Some(repository) => Self::Searching {
                root: repository.root.clone(),
                remote: repository.remote(),
                search: std::thread::spawn(move || repository.last_commits(&specs)),
            },
        }
    }

    /// One for each component, with a warning for what is not known.
    fn stamps(self, active: &[Active], faults: &mut Vec<Fault>) -> Vec<Stamps> {
        let mut warn =
            |cause: String, fix| faults.push(Fault::new(Kind::Git, cause, fix).warning());
        let Self::Searching { root, remote, search } = self else {
            if matches!(self, Self::NoRepository) {
                warn(
                    "there is no git repository to stamp the specs from".into(),
                    "run in a clone, or set suppress_adding_repo_pr_tags",
                );
            }
            return active.iter().map(|_| Stamps::default()).collect();
        };
        if remote.is_none() {
            warn(
                "the repository has no remote, so the specs get no `repo` tag and no link".into(),
                "run `git remote add origin URL`",
            );
        }
        let commits = search.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        let commits = commits
            .map_err(|fault| warn(fault.cause, "fetch all commits and trees"))
            .unwrap_or_default();
        if commits.len() < active.len() {
            warn(
                format!(
                    "no commit holds {} of the specs, so their stamps name none",
                    active.len() - commits.len()
                ),
                "commit them",
            );
        }
        if commits.values().any(|commit| !commit.certain) {
            let cause = "the clone is shallow, so older specs are stamped with its oldest commit";
            warn(cause.into(), "set `fetchDepth: 0`");
        }
        let stamps = |component: &Component| {
            Stamps::new(
                remote.as_ref(),
                commits.get(&component.path),
                component.folder().strip_prefix(&root).ok(),
            )
        };
        active.iter().map(|active| stamps(&active.component)).collect()
    }
}

/// For each component, its folder and its files, or the faults that writing met.
pub fn snapshots(
    active: &[Active],
    history: History,
    readings: &Readings,
    faults: &mut Vec<Fault>,
) -> Vec<Result<(PathBuf, Written), Vec<Fault>>> {
    let progress = Progress::bytes(
        "Writing",
        active.iter().map(|active| active.component.contents.size()).sum(),
    );
    let staged = in_parallel(
        active,
        |active| active.component.name.clone(),
        |active| stage(&active.component, readings, &progress),
    );
    let work: Vec<_> = active.iter().zip(staged).zip(history.stamps(active, faults)).collect();
    in_parallel(
        work,
        |((active, _), _)| active.component.name.clone(),
        |((Active { component, .. }, staged), stamps)| {
            publish(component, staged?, &stamps, readings, &progress).map_err(|fault| vec![fault])
        },
    )
}

/// Adds the spec and the catalogs, and moves the snapshot into its place.
fn publish(
    component: &Component,
    (staging, mut written): (Staging, Written),
    stamps: &Stamps,
    readings: &Readings,
    progress: &Progress,
) -> Result<(PathBuf, Written)> {
    snapshot::write_spec(component, stamps, &staging.path, &mut written, readings, progress)?;
    seal(&staging.path, &component.contents.steps, &mut written)?;
    let folder = staging.publish()?;
    let title = format!("{} {}", component.name, component.version.as_deref().unwrap_or_default());
    info!(category = PUBLIC, files = written.len(), "Prepared {}", title.trim_end());
    Ok((folder, written))
}

/// A component that has failed already is only checked, so that one run shows all its faults.
fn stage(
    component: &Component,
    readings: &Readings,
    progress: &Progress,
) -> Result<(Staging, Written), Vec<Fault>> {
    let Some(destination) = component.snapshot_folder().filter(|_| !any_error(&component.faults))
    else {
        return Err(snapshot::check(component));
    };
    let staging = snapshot::keep_out_of_git(&component.folder().join(BUILD_FOLDER))
        .and_then(|()| Staging::new(&destination));
    let staging = staging.map_err(|fault| vec![fault])?;
    snapshot::write_files(component, &staging.path, readings, progress)
        .map(|written| (staging, written))
}
