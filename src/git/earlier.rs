//! An earlier commit, told as its differences from the files on disk. Nothing is checked out.

use std::collections::{BTreeSet, HashMap};
use std::ffi::OsString;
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
    pub entries: HashMap<PathBuf, Was>,
    /// The same, by the folder that holds each.
    by_folder: HashMap<PathBuf, Vec<(OsString, Was)>>,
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
        let mut trees = Trees::of(repository, commit)?;
        for path in self.paths_that_differ(repository, commit)? {
            let entry = trees.entry_at(&path);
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
                let was = self.was(trees.entry_at(inner));
                self.entries.insert(inner.into(), was);
                if let Some((folder, name)) = inner.parent().zip(inner.file_name()) {
                    self.by_folder.entry(folder.into()).or_default().push((name.into(), was));
                }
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

    /// What stood directly in `folder`, as far as it differs from what stands there now.
    pub fn entries_in(&self, folder: &Path) -> &[(OsString, Was)] {
        self.by_folder.get(folder).map_or(&[], Vec::as_slice)
    }

    /// Whether the file that was at `old` held what the file at `new` holds now, or held at the commit
    /// `later`. Git's ids are compared, so line ends that a checkout converts make no difference.
    pub fn is_same_content(&self, old: &Path, new: &Path, later: Option<&Self>) -> bool {
        let is_as_on_disk = |it: &Self| !it.entries.contains_key(old) && !it.is_unknown(old);
        if old == new && is_as_on_disk(self) && later.is_none_or(is_as_on_disk) {
            return true;
        }
        let new_id = later.map_or_else(|| self.id_on_disk(new), |later| later.id_then(new));
        new_id.is_some() && new_id == self.id_then(old)
    }

    fn is_unknown(&self, path: &Path) -> bool {
        self.unknown.iter().any(|submodule| path.starts_with(submodule))
    }

    fn id_then(&self, path: &Path) -> Option<Oid> {
        match self.entries.get(path) {
            _ if self.is_unknown(path) => None,
            None => self.id_on_disk(path),
            Some(Was::File(blob)) => Some(blob.id),
            Some(_) => None,
        }
    }

    fn id_on_disk(&self, path: &Path) -> Option<Oid> {
        let known = self.ids_on_disk.get(path).copied();
        known.or_else(|| Oid::hash_file(ObjectType::Blob, path).ok())
    }
}

/// The folders of one commit, each read once.
struct Trees<'a> {
    repository: &'a Repository,
    /// `None` where the commit has no folder.
    read: HashMap<PathBuf, Option<Tree<'a>>>,
}

impl<'a> Trees<'a> {
    fn of(repository: &'a Repository, commit: Option<Oid>) -> Result<Self> {
        let top = match commit {
            Some(id) => Some(repository.commit(id)?.tree().map_err(|it| repository.fault(&it))?),
            None => None,
        };
        Ok(Self { repository, read: HashMap::from([(repository.root.clone(), top)]) })
    }

    /// The id and the mode of what the commit holds at `path`.
    fn entry_at(&mut self, path: &Path) -> Option<(Oid, i32)> {
        let above = path.ancestors().skip(1);
        let unread: Vec<_> = above.take_while(|folder| !self.read.contains_key(*folder)).collect();
        for folder in unread.into_iter().rev() {
            let entry = self.in_read_folder(folder).filter(|(_, mode)| *mode == TREE_MODE);
            let tree = entry.and_then(|(id, _)| self.repository.inner.find_tree(id).ok());
            self.read.insert(folder.into(), tree);
        }
        self.in_read_folder(path)
    }

    fn in_read_folder(&self, path: &Path) -> Option<(Oid, i32)> {
        let folder = self.read.get(path.parent()?)?.as_ref()?;
        let entry = folder.get_name_bytes(path.file_name()?.as_encoded_bytes())?;
        Some((entry.id(), entry.filemode()))
    }
}
