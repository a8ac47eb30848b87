//! Which files of a snapshot differ from the base's. It counts what `content_sha256` counts.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::component::{Component, Source, Tree};
use crate::fault::{Result, shown};
use crate::git::Earlier;
use crate::snapshot::{generated_files, spec_as_content};
use crate::text::{Document, Edit};

#[derive(Debug, Clone, Serialize)]
pub struct FileChange {
    /// In the snapshot.
    pub path: String,
    /// In the repository. `None` for a file that the tool writes.
    pub source: Option<String>,
    /// `added`, `removed` or `modified`.
    pub change: &'static str,
}

pub(super) struct Comparison<'a> {
    pub earlier: &'a Earlier,
    /// The files as they are now, or at a later commit.
    pub tree: Tree<'a>,
    /// The paths that differ between the two.
    pub changed: &'a [PathBuf],
}

/// One file of a snapshot, or of an archive in it.
enum Shipped<'a> {
    Copy(&'a Path),
    /// The asset's own spec.
    Spec(&'a Document, &'a [Edit]),
    /// A step's spec or an environment file, with its paths re-pointed.
    Yaml(&'a Document, &'a [Edit]),
    Generated(String),
}

impl Comparison<'_> {
    pub fn files(&self, before: &Component, now: &Component) -> Result<Vec<FileChange>> {
        if before.document().is_none() || now.document().is_none() {
            return Ok(self.watched_by(before, now));
        }
        let (old, new) = (shipped(before, Tree::Earlier(self.earlier))?, shipped(now, self.tree)?);
        let mut changes = Vec::new();
        for path in old.keys().chain(new.keys()).collect::<BTreeSet<_>>() {
            let (change, file) = match (old.get(path), new.get(path)) {
                (Some(old), Some(new)) if !self.is_same(old, new) => ("modified", new),
                (Some(old), None) => ("removed", old),
                (None, Some(new)) => ("added", new),
                _ => continue,
            };
            changes.push(FileChange {
                path: path.clone(),
                source: file.source().map(shown),
                change,
            });
        }
        Ok(changes)
    }

    /// What a broken spec ships is not known, so any change to what either side watches counts.
    fn watched_by(&self, before: &Component, now: &Component) -> Vec<FileChange> {
        let watched: Vec<_> = before.watched.iter().chain(&now.watched).collect();
        let mut changes = Vec::new();
        for path in self.changed {
            if watched.iter().any(|(folder, _)| path.starts_with(folder)) {
                let source = shown(path);
                changes.push(FileChange {
                    path: source.clone(),
                    source: Some(source),
                    change: "modified",
                });
            }
        }
        changes
    }

    fn is_same(&self, old: &Shipped, new: &Shipped) -> bool {
        match (old, new) {
            (Shipped::Copy(old), Shipped::Copy(new)) => self.is_same_file(old, new),
            (Shipped::Generated(old), Shipped::Generated(new)) => old == new,
            (Shipped::Spec(old, old_edits), Shipped::Spec(new, new_edits)) => {
                as_content(old, old_edits) == as_content(new, new_edits)
            }
            (Shipped::Yaml(old, old_edits), Shipped::Yaml(new, new_edits)) => {
                if self.is_same_file(&old.path, &new.path) {
                    as_content(old, old_edits) == as_content(new, new_edits)
                } else {
                    old.edited(old_edits).is_ok_and(|text| new.edited(new_edits) == Ok(text))
                }
            }
            _ => false,
        }
    }

    fn is_same_file(&self, old: &Path, new: &Path) -> bool {
        let later = if let Tree::Earlier(later) = self.tree { Some(later) } else { None };
        !self.tree.is_edited(new) && self.earlier.is_same_content(old, new, later)
    }
}

fn as_content(spec: &Document, edits: &[Edit]) -> String {
    let mut root = spec.root.clone();
    edits.iter().for_each(|edit| edit.apply(&mut root));
    spec_as_content(&root)
}

fn shipped<'a>(component: &'a Component, tree: Tree) -> Result<BTreeMap<String, Shipped<'a>>> {
    let mut files = BTreeMap::new();
    for (path, source) in &component.contents.files {
        let file = match source {
            Source::File(file) | Source::Recoded { file, .. } => Shipped::Copy(&file.path),
            Source::Yaml { document, edits } if *path == component.spec_name() => {
                Shipped::Spec(document, edits)
            }
            Source::Yaml { document, edits } => Shipped::Yaml(document, edits),
            Source::Zip { entries, .. } => {
                for (entry, file) in entries {
                    files.insert(format!("{path}/{entry}"), Shipped::Copy(&file.path));
                }
                continue;
            }
        };
        files.insert(path.clone(), file);
    }
    for (path, text) in generated_files(component, tree)? {
        files.insert(path, Shipped::Generated(text));
    }
    Ok(files)
}

impl Shipped<'_> {
    fn source(&self) -> Option<&Path> {
        match self {
            Self::Copy(path) => Some(path),
            Self::Spec(document, _) | Self::Yaml(document, _) => Some(&document.path),
            Self::Generated(_) => None,
        }
    }
}
