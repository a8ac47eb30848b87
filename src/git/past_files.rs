//! Finds every state that some files have had on a branch. Each folder is read once for each change.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use git2::{Oid, Tree, TreeEntry};
use rayon::prelude::*;

use super::{Parent, Repository, TREE_MODE};
use crate::fault::Result;

const FILE_MODES: [i32; 2] = [0o100_644, 0o100_755];

/// A file as a commit left it.
#[derive(Debug, Clone)]
pub struct PastFile {
    pub commit: Oid,
    pub path: PathBuf,
    blob: Oid,
}

pub struct PastFiles<T> {
    /// The oldest first, each with what was read from it.
    pub files: Vec<(PastFile, T)>,
    /// False if the clone lacks some of the history.
    pub is_whole: bool,
}

/// Which files to look for, and what to make of their bytes.
pub trait Sought: Sync {
    type Read: Send;

    fn may_be_below(&self, folder: &Path) -> bool;
    fn is(&self, file: &Path) -> bool;
    fn read(&self, file: &Path, bytes: &[u8]) -> Option<Self::Read>;
}

/// How many commits a thread takes at a time.
const BATCH: usize = 200;

impl Repository {
    /// Follows first parents from each of `tips`, so it sees what the branch itself has held.
    pub fn past_files<S: Sought>(&self, tips: &[Oid], sought: &S) -> Result<PastFiles<S::Read>> {
        let (commits, is_whole) = self.main_lines(tips)?;
        let root = &self.root;
        let search = |(at, batch): (usize, &[Oid])| {
            let before = commits[..at * BATCH].last().copied();
            Self::open(root)?.changed_in(before, batch, sought)
        };
        let batches: Vec<_> =
            commits.par_chunks(BATCH).enumerate().map(search).collect::<Result<_>>()?;
        Ok(PastFiles {
            is_whole: is_whole && batches.iter().all(|batch| batch.is_whole),
            files: batches.into_iter().flat_map(|batch| batch.files).collect(),
        })
    }

    /// The files that each of `commits` has in another state than the one before it.
    fn changed_in<S: Sought>(
        &self,
        before: Option<Oid>,
        commits: &[Oid],
        sought: &S,
    ) -> Result<PastFiles<S::Read>> {
        let mut past = PastFiles { files: Vec::new(), is_whole: true };
        let mut last_read: HashMap<PathBuf, Tree> = HashMap::new();
        let mut old_top = before.map(|id| self.commit(id)).transpose()?.map(|it| it.tree_id());
        for &commit in commits {
            let top = self.commit(commit)?.tree_id();
            let mut pending = vec![(self.root.clone(), old_top.replace(top), top)];
            while let Some((folder, old, new)) = pending.pop() {
                let Ok(tree) = self.inner.find_tree(new) else {
                    past.is_whole = false;
                    continue;
                };
                let known = last_read.remove(&folder).filter(|tree| Some(tree.id()) == old);
                let old = known.or_else(|| self.inner.find_tree(old?).ok());
                for (old, entry) in new_entries(&tree, old.as_ref()) {
                    let path = folder.join(String::from_utf8_lossy(entry.name_bytes()).as_ref());
                    if entry.filemode() == TREE_MODE && sought.may_be_below(&path) {
                        pending.push((path, old, entry.id()));
                    } else if FILE_MODES.contains(&entry.filemode()) && sought.is(&path) {
                        let file = PastFile { commit, path, blob: entry.id() };
                        let bytes = self.past_bytes(&file);
                        past.is_whole &= bytes.is_some();
                        let read = bytes.and_then(|bytes| sought.read(&file.path, &bytes));
                        past.files.extend(read.map(|read| (file, read)));
                    }
                }
                last_read.insert(folder, tree);
            }
        }
        Ok(past)
    }

    /// `None` in a partial clone that lacks it.
    pub fn past_bytes(&self, file: &PastFile) -> Option<Vec<u8>> {
        Some(self.inner.find_blob(file.blob).ok()?.content().into())
    }

    /// The commits, each after its first parent, and whether they reach back to the very first.
    fn main_lines(&self, tips: &[Oid]) -> Result<(Vec<Oid>, bool)> {
        let (mut commits, mut seen, mut is_whole) = (Vec::new(), HashSet::new(), true);
        for tip in tips {
            let start = commits.len();
            let mut commit = *tip;
            while seen.insert(commit) {
                commits.push(commit);
                match self.first_parent(commit)? {
                    Parent::Commit(parent) => commit = parent,
                    Parent::NotFetched => is_whole = false,
                    Parent::None => {}
                }
            }
            commits[start..].reverse();
        }
        Ok((commits, is_whole))
    }
}

/// What `tree` has that `earlier` lacks, each after the id that its name had there. Git keeps entries
/// sorted, so the two are read side by side.
fn new_entries<'a>(tree: &'a Tree, earlier: Option<&Tree>) -> Vec<(Option<Oid>, TreeEntry<'a>)> {
    let mut earlier = earlier.into_iter().flatten().peekable();
    let mut new = Vec::new();
    for entry in tree {
        let is_before = |old: &TreeEntry| old.name_bytes() != entry.name_bytes() && *old < entry;
        while earlier.next_if(is_before).is_some() {}
        let old = earlier.next_if(|old| old.name_bytes() == entry.name_bytes()).map(|old| old.id());
        if old != Some(entry.id()) {
            new.push((old, entry));
        }
    }
    new
}
