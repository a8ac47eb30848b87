//! Finds every state that some files have had on a branch. Each folder is read once for each change.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use git2::{Oid, Tree, TreeEntry};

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

pub struct PastFiles {
    /// The oldest first.
    pub files: Vec<PastFile>,
    /// False if the clone lacks some of the history.
    pub is_whole: bool,
}

impl Repository {
    /// Follows first parents from each of `tips`, so it sees what the branch itself has held.
    pub fn past_files(
        &self,
        tips: &[Oid],
        may_hold_any: impl Fn(&Path) -> bool,
        is_wanted: impl Fn(&Path) -> bool,
    ) -> Result<PastFiles> {
        let (commits, is_whole) = self.main_lines(tips)?;
        let mut past = PastFiles { files: Vec::new(), is_whole };
        let mut last_seen: HashMap<PathBuf, Tree> = HashMap::new();
        for commit in commits {
            let mut pending = vec![(self.root.clone(), self.commit(commit)?.tree_id())];
            while let Some((folder, id)) = pending.pop() {
                let Ok(tree) = self.inner.find_tree(id) else {
                    past.is_whole = false;
                    continue;
                };
                for entry in new_entries(&tree, last_seen.get(&folder)) {
                    let path = folder.join(String::from_utf8_lossy(entry.name_bytes()).as_ref());
                    if entry.filemode() == TREE_MODE && may_hold_any(&path) {
                        pending.push((path, entry.id()));
                    } else if FILE_MODES.contains(&entry.filemode()) && is_wanted(&path) {
                        past.files.push(PastFile { commit, path, blob: entry.id() });
                    }
                }
                last_seen.insert(folder, tree);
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

/// What `tree` has that `earlier` lacks. Git keeps entries sorted, so the two are read side by side.
fn new_entries<'a>(tree: &'a Tree, earlier: Option<&Tree>) -> Vec<TreeEntry<'a>> {
    let mut earlier = earlier.into_iter().flatten().peekable();
    let mut new = Vec::new();
    for entry in tree {
        let is_before = |old: &TreeEntry| old.name_bytes() != entry.name_bytes() && *old < entry;
        while earlier.next_if(is_before).is_some() {}
        let old = earlier.next_if(|old| old.name_bytes() == entry.name_bytes());
        if old.is_none_or(|old| old.id() != entry.id()) {
            new.push(entry);
        }
    }
    new
}
