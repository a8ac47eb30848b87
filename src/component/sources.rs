//! The files that components may draw on: follows paths, and keeps them inside the repository.

use std::collections::HashMap;
use std::hash::Hash;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::az_ignore::{self, Reading};
use super::folder::Folder;
use super::sidecar::Package;
use crate::config::{Config, native_path};
use crate::fault::{Fault, Kind, Result, shown};
use crate::git::Gaps;

const MAX_LINKS: usize = 40;

pub struct Sources<'a> {
    pub config: &'a Config,
    /// The repository, or else the working directory.
    pub root: &'a Path,
    pub gaps: Gaps,
    /// Where each package that has been downloaded lies.
    pub packages: HashMap<Package, PathBuf>,
    /// Components share code, so each folder is listed once.
    listed: Cache<PathBuf, Folder>,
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

/// Where a path leads. It need not exist.
pub struct Resolved {
    pub path: PathBuf,
    /// Every symlink on the way: changing one changes where the path leads.
    pub links: Vec<PathBuf>,
    pub loops: bool,
}

impl<'a> Sources<'a> {
    pub fn new(config: &'a Config, root: &'a Path, gaps: Gaps) -> Self {
        Self {
            config,
            root,
            gaps,
            packages: HashMap::new(),
            listed: Cache::new(),
            compared: Cache::new(),
        }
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

/// Follows a path as a user wrote it, from a folder that has no symlinks in it.
pub fn resolve_text(folder: &Path, text: &str) -> Resolved {
    resolve(folder, &native_path(text.trim()))
}

pub fn resolve(folder: &Path, relative: &Path) -> Resolved {
    let mut resolved = Resolved { path: folder.into(), links: Vec::new(), loops: false };
    follow(&mut resolved, relative);
    // Windows and macOS accept any letter case, while git's paths have the one on disk.
    if cfg!(not(target_os = "linux"))
        && let Ok(real) = crate::paths::canonicalize(&resolved.path)
    {
        resolved.path = real;
    }
    resolved
}

fn follow(resolved: &mut Resolved, relative: &Path) {
    for part in relative.components() {
        match part {
            _ if resolved.loops => return,
            Component::CurDir => {}
            Component::ParentDir => _ = resolved.path.pop(),
            _ => {
                resolved.path.push(part);
                if let Ok(target) = crate::paths::read_link(&resolved.path) {
                    resolved.links.push(resolved.path.clone());
                    resolved.loops = resolved.links.len() > MAX_LINKS;
                    if !resolved.loops {
                        resolved.path.pop();
                        follow(resolved, &target);
                    }
                }
            }
        }
    }
}
