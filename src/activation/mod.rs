//! Which components are active, and why.

mod base;
mod checkout;
mod gate;
mod named;
mod references;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::ci::Build;
use crate::component::{Component, Reason, symlinked_paths};
use crate::config::{Config, Glob};
use crate::fault::Result;
use crate::git::Repository;

pub use base::{Base, choose as choose_base, released_tips};
pub use checkout::inspect_checkout;
pub use gate::{BranchGate, Evidence};
pub use named::named;
pub use references::follow_references;

#[derive(Debug, Clone)]
pub enum Activation {
    /// Smart mode is off, or there is nothing to compare with.
    Everything,
    /// It was asked for by its name or its path.
    Named,
    /// Its paths are not all known, so it cannot be called unchanged.
    Unreadable,
    Changed(PathBuf, Reason),
    /// It names the active asset with this spec by `@latest`.
    NamesLatest(PathBuf),
    /// One of the two names the other by a version that this release replaces.
    SharesVersion(PathBuf),
    /// The active pipeline with this spec pins a version that `skip_unchanged` may have passed over.
    Pinned(PathBuf),
    /// It is one of several specs of a name that the active asset with this spec has, or names.
    SameName(PathBuf),
}

/// The paths that differ from the base; `None` when there is no earlier commit.
pub fn changed_paths(
    config: &Config,
    build: &Build,
    repository: &Repository,
) -> Result<(Base, Option<Vec<PathBuf>>)> {
    let base = base::choose(config, build, repository)?;
    let (Some(from), Some(head)) = (base.commit, repository.head()?) else {
        return Ok((base, None));
    };
    let mut paths = repository.changed_paths(from, head)?;
    if base.may_be_overtaken {
        paths.extend(repository.paths_touched(from, head)?);
    }
    if build.agent.is_none() {
        paths.extend(repository.uncommitted_paths(&[])?);
    }
    paths.sort();
    paths.dedup();
    Ok((base, Some(paths)))
}

/// Changed paths, indexed so that asking about a component does not go through them all.
pub struct Changes<'a> {
    /// Each changed path and each folder above one, to a changed path at or below it.
    below: HashMap<&'a Path, &'a Path>,
    /// Each folder whose `.gitattributes` changed, to that file.
    attributes: HashMap<&'a Path, &'a Path>,
    /// Component folders that a configured hint activates, each with the change that it matched.
    hinted_folders: HashMap<&'a Path, &'a Path>,
    hinted_globs: Vec<(&'a Glob, &'a Path)>,
}

impl<'a> Changes<'a> {
    pub fn of_paths(paths: &'a [PathBuf]) -> Self {
        let mut below: HashMap<_, _> =
            paths.iter().map(|path| (path.as_path(), path.as_path())).collect();
        for path in paths {
            for folder in path.ancestors().skip(1) {
                if *below.entry(folder).or_insert(path) != path {
                    break;
                }
            }
        }
        let attributes = paths.iter().filter(|path| path.ends_with(".gitattributes"));
        let attributes =
            attributes.filter_map(|path| Some((path.parent()?, path.as_path()))).collect();
        Self { below, attributes, hinted_folders: HashMap::new(), hinted_globs: Vec::new() }
    }

    /// `paths` is sorted.
    pub fn new(paths: &'a [PathBuf], config: &'a Config) -> Result<Self> {
        let mut changes = Self::of_paths(paths);
        for (folders, hints) in &config.dependency_hints {
            let change = hints.iter().find_map(|hint| changes.matching(hint, paths).transpose());
            match (change.transpose()?, &folders.literal) {
                (Some(change), Some(folder)) => _ = changes.hinted_folders.insert(folder, change),
                (Some(change), None) => changes.hinted_globs.push((folders, change)),
                (None, _) => {}
            }
        }
        Ok(changes)
    }

    /// A change to a match of `hint`, below one, to a submodule that holds one, or to its target.
    fn matching(&self, hint: &Glob, paths: &'a [PathBuf]) -> Result<Option<&'a Path>> {
        let direct = match &hint.literal {
            Some(path) => self.touching(path),
            None => {
                let from_base = &paths[paths.partition_point(|path| *path < hint.base)..];
                let mut inside = from_base
                    .iter()
                    .map(PathBuf::as_path)
                    .take_while(|path| path.starts_with(&hint.base));
                let is_match = |path: &&Path| {
                    path.ancestors().any(|path| hint.matches(path))
                        || hint.may_match_below(path) && path.is_dir()
                };
                inside.find(is_match).or_else(|| self.holding(&hint.base))
            }
        };
        if direct.is_some() {
            return Ok(direct);
        }
        Ok(symlinked_paths(hint)?.iter().find_map(|path| self.touching(path)))
    }

    pub fn activation(&self, component: &Component) -> Option<Activation> {
        let watched = component
            .watched
            .iter()
            .find_map(|(path, reason)| Some((self.touching(path)?, *reason)));
        let hinted = || {
            let by_glob = || {
                self.hinted_globs
                    .iter()
                    .find(|(folders, _)| folders.matches(component.folder()))
                    .map(|(_, change)| change)
            };
            Some((
                *self.hinted_folders.get(component.folder()).or_else(by_glob)?,
                Reason::DependencyHint,
            ))
        };
        let by_attributes = || {
            let watched = component.watched.iter().filter(|_| !self.attributes.is_empty());
            let mut folders = watched.flat_map(|(path, _)| path.ancestors());
            Some((*folders.find_map(|folder| self.attributes.get(folder))?, Reason::GitAttributes))
        };
        match watched.or_else(hinted).or_else(by_attributes) {
            Some((path, reason)) => Some(Activation::Changed(path.into(), reason)),
            None => (!component.understood).then_some(Activation::Unreadable),
        }
    }

    /// A change at, below or above `watched`.
    fn touching(&self, watched: &Path) -> Option<&'a Path> {
        self.below.get(watched).copied().or_else(|| self.holding(watched))
    }

    /// A changed submodule or link that holds `watched`.
    fn holding(&self, watched: &Path) -> Option<&'a Path> {
        watched
            .ancestors()
            .find_map(|path| self.below.get(path).copied().filter(|changed| *changed == path))
    }
}
