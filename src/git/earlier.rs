//! An earlier commit, told as its differences from the files on disk. Nothing is checked out.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use git2::{ObjectType, Oid, Tree};

use super::{Repository, TREE_MODE};
use crate::fault::Result;

const LINK_MODE: i32 = 0o120_000;
const SUBMODULE_MODE: i32 = 0o160_000;

/// A file that git ignores counts as having always been what it is now.
#[derive(Default)]
pub struct Earlier {
    /// What stood at each path that differs, and at each folder above one.
    pub entries: BTreeMap<PathBuf, Was>,
    /// The files, links and submodules that differ, in order.
    pub changed: Vec<PathBuf>,
    /// Submodules that have changed, and whose earlier commit is not in this clone.
    pub unknown: Vec<PathBuf>,
    pub has_uncommitted_changes: bool,
    /// The id that each tracked file would have if it were committed now.
    ids_on_disk: HashMap<PathBuf, Oid>,
    /// The repository and the submodules that blobs are read from.
    repositories: Vec<Mutex<Repository>>,
}

#[derive(Debug, Clone, Copy)]
pub enum Was {
    Absent,
    Folder,
    File(Blob),
    Link(Blob),
}

#[derive(Debug, Clone, Copy)]
pub struct Blob {
    id: Oid,
    repository: usize,
}

impl Earlier {
    /// With no `commit`, every file counts as new.
    pub fn read(repository: Repository, commit: Option<Oid>) -> Result<Self> {
        let mut earlier = Self::default();
        let mut pending = vec![(repository, commit)];
        while let Some((repository, commit)) = pending.pop() {
            pending.extend(earlier.compare(&repository, commit)?);
            earlier.repositories.push(Mutex::new(repository));
        }
        earlier.changed.sort();
        Ok(earlier)
    }

    /// Notes the differences of one repository, and returns the submodules that have some.
    fn compare(
        &mut self,
        repository: &Repository,
        commit: Option<Oid>,
    ) -> Result<Vec<(Repository, Option<Oid>)>> {
        let mut submodules = Vec::new();
        let tree = match commit {
            Some(id) => Some(repository.commit(id)?.tree().map_err(|it| repository.fault(&it))?),
            None => None,
        };
        for path in self.paths_that_differ(repository, commit)? {
            let entry = entry_at(tree.as_ref(), repository, &path);
            if path.join(".git").exists() {
                let pinned = entry.filter(|(_, mode)| *mode == SUBMODULE_MODE).map(|(id, _)| id);
                let submodule = Repository::open(&path)?;
                if pinned.is_none_or(|id| submodule.commit(id).is_ok()) {
                    submodules.push((submodule, pinned));
                    continue;
                }
                self.unknown.push(path.clone());
            }
            for inner in path.ancestors().take_while(|it| *it != repository.root) {
                if self.entries.contains_key(inner) {
                    break;
                }
                let was = self.was(entry_at(tree.as_ref(), repository, inner));
                self.entries.insert(inner.into(), was);
            }
            self.changed.push(path);
        }
        Ok(submodules)
    }

    fn paths_that_differ(
        &mut self,
        repository: &Repository,
        commit: Option<Oid>,
    ) -> Result<BTreeSet<PathBuf>> {
        let on_disk = repository.working_tree(&BTreeSet::from([repository.root.clone()]))?;
        let mut paths = BTreeSet::from_iter(repository.untracked_paths()?);
        match (commit, repository.head()?) {
            (Some(from), Some(head)) => paths.extend(repository.changed_paths(from, head)?),
            _ => paths.extend(on_disk.tracked.keys().cloned()),
        }
        self.has_uncommitted_changes |= !on_disk.changed.is_empty();
        self.ids_on_disk.extend(on_disk.tracked);
        for path in &on_disk.changed {
            self.ids_on_disk.remove(path);
        }
        self.ids_on_disk.extend(repository.hash_files(&on_disk.changed)?);
        paths.extend(on_disk.changed);
        Ok(paths)
    }

    fn was(&self, entry: Option<(Oid, i32)>) -> Was {
        let blob = |id| Blob { id, repository: self.repositories.len() };
        match entry {
            None => Was::Absent,
            Some((_, TREE_MODE | SUBMODULE_MODE)) => Was::Folder,
            Some((id, LINK_MODE)) => Was::Link(blob(id)),
            Some((id, _)) => Was::File(blob(id)),
        }
    }

    pub fn bytes(&self, blob: Blob) -> Result<Vec<u8>> {
        let repository = &self.repositories[blob.repository];
        let repository = repository.lock().unwrap_or_else(PoisonError::into_inner);
        if let Ok(found) = repository.inner.find_blob(blob.id) {
            return Ok(found.content().to_vec());
        }
        // Only the git program can fetch what a partial clone has left out.
        repository.git_bytes(&["cat-file", "blob", &blob.id.to_string()])
    }

    /// Whether the file that was at `old` held what the file at `new` holds now. Git's ids are
    /// compared, so line ends that a checkout converts make no difference.
    pub fn is_same_content(&self, old: &Path, new: &Path) -> bool {
        if self.unknown.iter().any(|submodule| old.starts_with(submodule)) {
            return false;
        }
        let old_id = match self.entries.get(old) {
            None if old == new => return true,
            None => self.id_on_disk(old),
            Some(Was::File(blob)) => Some(blob.id),
            Some(_) => None,
        };
        old_id.is_some() && old_id == self.id_on_disk(new)
    }

    fn id_on_disk(&self, path: &Path) -> Option<Oid> {
        let known = self.ids_on_disk.get(path).copied();
        known.or_else(|| Oid::hash_file(ObjectType::Blob, path).ok())
    }
}

/// The id and the mode of what a commit's tree holds at `path`.
fn entry_at(tree: Option<&Tree>, repository: &Repository, path: &Path) -> Option<(Oid, i32)> {
    let entry = tree?.get_path(path.strip_prefix(&repository.root).ok()?).ok()?;
    Some((entry.id(), entry.filemode()))
}
