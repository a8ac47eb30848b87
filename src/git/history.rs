//! Finds the last commit to touch each of many files, in one walk.
//!
//! The files form a tree that is carried down the history. A folder whose id is the same in the
//! parent is passed over whole, so a commit costs only the folders that it changed. At a merge a
//! file follows the first parent that has it unchanged, as in `git log`.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use git2::Oid;

use super::{Repository, TREE_MODE, is_cut_off, subject};
use crate::fault::Result;

#[derive(Debug, Clone)]
pub struct LastCommit {
    pub id: String,
    pub subject: String,
    /// False when a shallow clone ended first; this is then the oldest commit fetched.
    pub certain: bool,
}

/// An object's id and mode.
type Entry = Option<(Oid, i32)>;

/// A file that is still looked for, or a folder of such files.
#[derive(Default)]
struct Sought<'a> {
    entry: Entry,
    file: Option<&'a Path>,
    children: BTreeMap<&'a [u8], Sought<'a>>,
}

impl<'a> Sought<'a> {
    fn is_empty(&self) -> bool {
        self.file.is_none() && self.children.is_empty()
    }

    fn files(&self, files: &mut Vec<&'a Path>) {
        files.extend(self.file);
        self.children.values().for_each(|child| child.files(files));
    }
}

impl Repository {
    /// Files that `HEAD` does not hold have no entry.
    pub fn last_commits(&self, files: &[PathBuf]) -> Result<HashMap<PathBuf, LastCommit>> {
        let Some(head) = self.head()? else { return Ok(HashMap::new()) };
        let mut sought = Sought::default();
        for (file, relative) in
            files.iter().filter_map(|file| Some((file, file.strip_prefix(&self.root).ok()?)))
        {
            let leaf = relative.iter().fold(&mut sought, |folder, name| {
                folder.children.entry(name.as_encoded_bytes()).or_default()
            });
            leaf.file = Some(file);
        }
        self.walk(head, sought).map_err(|error| self.fault(&error))
    }

    fn walk(
        &self,
        head: Oid,
        mut sought: Sought,
    ) -> Result<HashMap<PathBuf, LastCommit>, git2::Error> {
        let head = self.inner.find_commit(head)?;
        self.locate(&mut sought, Some((head.tree_id(), TREE_MODE)))?;
        let mut found = HashMap::new();
        let mut pending = vec![(head, sought)];
        while let Some((commit, mut sought)) = pending.pop() {
            for parent in commit.parent_ids() {
                if sought.is_empty() {
                    break;
                }
                let parent = self.inner.find_commit(parent)?;
                let changed =
                    self.take_changed(&mut sought, Some((parent.tree_id(), TREE_MODE)))?;
                let unchanged = std::mem::replace(&mut sought, changed);
                pending.extend((!unchanged.is_empty()).then_some((parent, unchanged)));
            }
            let mut files = Vec::new();
            sought.files(&mut files);
            for file in files {
                let last = LastCommit {
                    id: commit.id().to_string(),
                    subject: subject(&commit),
                    certain: !is_cut_off(&commit),
                };
                found.insert(file.into(), last);
            }
        }
        Ok(found)
    }

    /// Fills in each entry as of the first commit, and drops what that commit lacks.
    fn locate(&self, sought: &mut Sought, entry: Entry) -> Result<(), git2::Error> {
        sought.entry = entry;
        self.each_child(sought, entry, |_, child, entry| self.locate(child, entry))?;
        sought.file = sought.file.filter(|_| entry.is_some());
        Ok(())
    }

    /// Takes out the files that differ in `entry`, and moves the rest on to it.
    fn take_changed<'a>(
        &self,
        sought: &mut Sought<'a>,
        entry: Entry,
    ) -> Result<Sought<'a>, git2::Error> {
        let mut changed = Sought { entry: sought.entry, ..Sought::default() };
        if sought.entry != entry {
            changed.file = sought.file.take();
            self.each_child(sought, entry, |name, child, entry| {
                let taken = self.take_changed(child, entry)?;
                changed.children.extend((!taken.is_empty()).then_some((name, taken)));
                Ok(())
            })?;
            sought.entry = entry;
        }
        Ok(changed)
    }

    /// Visits each child with its entry in `folder`, then drops those left empty.
    fn each_child<'a>(
        &self,
        sought: &mut Sought<'a>,
        folder: Entry,
        mut visit: impl FnMut(&'a [u8], &mut Sought<'a>, Entry) -> Result<(), git2::Error>,
    ) -> Result<(), git2::Error> {
        let tree = folder
            .filter(|(_, mode)| *mode == TREE_MODE)
            .map(|(id, _)| self.inner.find_tree(id))
            .transpose()?;
        for (name, child) in &mut sought.children {
            let entry = tree.as_ref().and_then(|tree| tree.get_name_bytes(name));
            visit(name, child, entry.map(|entry| (entry.id(), entry.filemode())))?;
        }
        sought.children.retain(|_, child| !child.is_empty());
        Ok(())
    }
}
