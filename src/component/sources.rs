//! The files that components may draw on: follows paths, and keeps them inside the repository.

use std::collections::HashMap;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::az_ignore::{self, Reading};
use super::folder::{Folder, Listing};
use super::sidecar::{Neighbours, Package};
use super::tree::{Resolved, Tree};
use crate::config::Config;
use crate::fault::{Fault, Kind, Result, shown};
use crate::git::Gaps;

pub struct Sources<'a> {
    pub config: &'a Config,
    /// The repository, or else the working directory.
    pub root: &'a Path,
    pub tree: Tree<'a>,
    pub gaps: Gaps,
    /// Where each package that has been downloaded lies.
    pub packages: HashMap<Package, PathBuf>,
    /// Components share code, so each folder is listed once.
    listed: Cache<PathBuf, Folder>,
    /// Links can lead to one folder many times over.
    listings: Cache<PathBuf, Result<Listing>>,
    /// One folder can hold thousands of specs.
    neighbours: Cache<PathBuf, Result<Neighbours>>,
    compared: Cache<(PathBuf, Reading), Vec<Fault>>,
}

/// Works out each value once, however many threads ask for it.
struct Cache<K, V>(Mutex<HashMap<K, Arc<OnceLock<Arc<V>>>>>);

impl<K: Eq + Hash, V> Cache<K, V> {
    fn new() -> Self {
        Self(Mutex::default())
    }

    fn get(&self, key: K, make: impl FnOnce() -> V) -> Arc<V> {
        let slot =
            self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(key).or_default().clone();
        slot.get_or_init(|| Arc::new(make())).clone()
    }
}

impl<'a> Sources<'a> {
    pub fn new(config: &'a Config, root: &'a Path, gaps: Gaps) -> Self {
        Self {
            config,
            root,
            tree: Tree::Disk,
            gaps,
            packages: HashMap::new(),
            listed: Cache::new(),
            listings: Cache::new(),
            neighbours: Cache::new(),
            compared: Cache::new(),
        }
    }

    /// The same sources as another tree has them.
    pub fn in_tree<'b>(&self, tree: Tree<'b>) -> Sources<'b>
    where
        'a: 'b,
    {
        Sources { tree, ..Sources::new(self.config, self.root, self.gaps.clone()) }
    }

    pub(super) fn listing(&self, path: &Path) -> Arc<Result<Listing>> {
        self.listings.get(path.into(), || Listing::of(self.tree, path))
    }

    pub(super) fn neighbours(&self, folder: &Path) -> Arc<Result<Neighbours>> {
        self.neighbours.get(folder.into(), || Neighbours::in_folder(self.tree, folder))
    }

    pub(super) fn folder(&self, path: &Path) -> Arc<Folder> {
        self.listed.get(path.into(), || Folder::list(self, path, true))
    }

    /// A warning for each way in which `az` would choose other files from a folder than we do.
    pub(super) fn differences_from_az(&self, path: &Path, reading: Reading) -> Arc<Vec<Fault>> {
        self.compared.get((path.into(), reading.clone()), || {
            let listed = path.is_dir().then(|| self.folder(path));
            az_ignore::differences(path, listed.as_deref(), &reading, self.config)
        })
    }

    /// Where a file that is to be edited really is. It must be the repository's own.
    pub fn own_file(&self, path: &Path) -> Result<PathBuf> {
        let real = self.tree.resolve(Path::new(""), path);
        self.admit(&real).map_err(|fault| fault.in_file(path))?;
        if !real.path.starts_with(self.root) {
            let cause = "this would have to be edited, but it is outside the repository";
            return Err(Fault::new(Kind::File, cause, "edit it yourself first").in_file(&real.path));
        }
        Ok(real.path)
    }

    /// Refuses a path that loops, or leads where nothing may ship from.
    pub(super) fn admit(&self, resolved: &Resolved) -> Result<()> {
        let refuse = |cause: &str, fix| {
            Err(Fault::new(Kind::Snapshot, format!("{} {cause}", shown(&resolved.path)), fix))
        };
        let inside = std::iter::once(self.root)
            .chain(self.packages.values().map(PathBuf::as_path))
            .find_map(|root| resolved.path.strip_prefix(root).ok());
        if resolved.loops {
            refuse(
                "is part of a symlink loop",
                "point the link at a real file, or ignore it in .amlignore",
            )
        } else if self.gaps.links_as_text.contains(&resolved.path) {
            refuse(
                "is a symlink that git checked out as a text file",
                "set `git config --global core.symlinks true` before the checkout",
            )
        } else if self.gaps.not_checked_out.contains(&resolved.path) {
            refuse(
                "is tracked and needed, but is not checked out",
                "run `git submodule update --init --recursive`, or widen the sparse checkout",
            )
        } else if inside.unwrap_or(&resolved.path).iter().any(|name| name == ".git") {
            refuse(
                "is inside .git, which may hold credentials",
                "ship only files of the working tree",
            )
        } else if self.config.is_log_file(&resolved.path) {
            refuse("is the log of this build, which never ships", "point log_file elsewhere")
        } else if inside.is_none() && !self.config.allow_external_files {
            refuse(
                "is outside the repository, so it was not reviewed",
                "move it into the repository, or set allow_external_files: true",
            )
        } else {
            Ok(())
        }
    }
}
