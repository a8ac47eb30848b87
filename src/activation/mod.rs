//! Which components are active, and why.

mod base;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::ci::Build;
use crate::component::{Component, Reason};
use crate::config::{Config, Glob};
use crate::fault::Result;
use crate::git::Repository;

use base::Base;

#[derive(Debug, Clone)]
pub enum Activation {
    /// Smart mode is off, or there is nothing to compare with.
    Everything,
    /// Its paths are not all known, so it cannot be called unchanged.
    Unreadable,
    Changed(PathBuf, Reason),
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
    if build.agent.is_none() {
        paths.extend(repository.uncommitted_paths()?);
    }
    Ok((base, Some(paths)))
}

/// Changed paths, indexed so that asking about a component does not go through them all.
pub struct Changes<'a> {
    /// Each changed path and each folder above one, to a changed path at or below it.
    below: HashMap<&'a Path, &'a Path>,
    /// The configuration's hints that a change matched: the component folders, and that change.
    hinted: Vec<(&'a Glob, &'a Path)>,
}

impl<'a> Changes<'a> {
    pub fn new(paths: &'a [PathBuf], config: &'a Config) -> Self {
        let mut below: HashMap<_, _> =
            paths.iter().map(|path| (path.as_path(), path.as_path())).collect();
        for path in paths {
            for folder in path.ancestors().skip(1) {
                if *below.entry(folder).or_insert(path) != path {
                    break;
                }
            }
        }
        // A hint may match a folder above the change, or lie inside a changed submodule.
        let is_hinted = |glob: &Glob, path: &Path| {
            path.ancestors().any(|path| glob.matches(path))
                || glob.base.starts_with(path)
                || path.is_dir() && glob.may_match_below(path)
        };
        let hinted = config.dependency_hints.iter().filter_map(|(folders, globs)| {
            Some((
                folders,
                paths.iter().find(|path| globs.iter().any(|glob| is_hinted(glob, path)))?.as_path(),
            ))
        });
        Self { below, hinted: hinted.collect() }
    }

    pub fn activation(&self, component: &Component) -> Option<Activation> {
        let watched = component
            .watched
            .iter()
            .find_map(|(path, reason)| Some((self.touching(path)?, *reason)));
        let hinted = || {
            self.hinted
                .iter()
                .find(|(folders, _)| folders.matches(component.folder()))
                .map(|(_, path)| (*path, Reason::DependencyHint))
        };
        match watched.or_else(hinted) {
            Some((path, reason)) => Some(Activation::Changed(path.into(), reason)),
            None => (!component.understood).then_some(Activation::Unreadable),
        }
    }

    /// A change at or below `watched`, or to a submodule or link that holds it.
    fn touching(&self, watched: &Path) -> Option<&'a Path> {
        let is_itself_changed =
            |path: &Path| self.below.get(path).copied().filter(|changed| *changed == path);
        self.below.get(watched).copied().or_else(|| watched.ancestors().find_map(is_itself_changed))
    }
}
