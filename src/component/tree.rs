//! The files that components are read from. `diff` reads them as an earlier commit had them, and
//! `bump` as they will be once it has written its edits.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::FileType;
use std::path::{Component, Path, PathBuf};

use super::folder::SourceFile;
use crate::config::native_path;
use crate::fault::{OnFile, Result};
use crate::git::{Earlier, Was};
use crate::text::{self, Document};

const MAX_LINKS: usize = 40;

#[derive(Clone, Copy, Default)]
pub enum Tree<'a> {
    #[default]
    Disk,
    Earlier(&'a Earlier),
    /// The files on disk, some with other bytes. Their paths have no symlinks in them.
    Edited(&'a BTreeMap<PathBuf, Vec<u8>>),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum EntryKind {
    Folder,
    Link,
    File,
}

/// Where a path leads. It need not exist.
pub struct Resolved {
    pub path: PathBuf,
    /// Every symlink on the way: changing one changes where the path leads.
    pub links: Vec<PathBuf>,
    pub loops: bool,
}

impl<'a> Tree<'a> {
    /// Follows a path as a user wrote it, from a folder that has no symlinks in it.
    pub fn resolve_text(self, folder: &Path, text: &str) -> Resolved {
        self.resolve(folder, &native_path(text.trim()))
    }

    pub fn resolve(self, folder: &Path, relative: &Path) -> Resolved {
        let mut resolved = Resolved { path: folder.into(), links: Vec::new(), loops: false };
        self.follow(&mut resolved, relative);
        // Windows and macOS accept any letter case, while git's paths have the one on disk.
        if cfg!(not(target_os = "linux"))
            && self.was(&resolved.path).is_none()
            && let Ok(real) = crate::paths::canonicalize(&resolved.path)
        {
            resolved.path = real;
        }
        resolved
    }

    fn follow(self, resolved: &mut Resolved, relative: &Path) {
        for part in relative.components() {
            match part {
                _ if resolved.loops => return,
                Component::CurDir => {}
                Component::ParentDir => _ = resolved.path.pop(),
                _ => {
                    resolved.path.push(part);
                    if let Some(target) = self.link_target(&resolved.path) {
                        resolved.links.push(resolved.path.clone());
                        resolved.loops = resolved.links.len() > MAX_LINKS;
                        if !resolved.loops {
                            resolved.path.pop();
                            self.follow(resolved, &target);
                        }
                    }
                }
            }
        }
    }

    fn link_target(self, path: &Path) -> Option<PathBuf> {
        match (self, self.was(path)) {
            (Self::Earlier(earlier), Some(Was::Link(blob))) => {
                Some(native_path(&String::from_utf8_lossy(&earlier.bytes(blob).ok()?)))
            }
            (_, Some(_)) => None,
            (_, None) => crate::paths::read_link(path).ok(),
        }
    }

    pub fn edited_paths(self) -> impl Iterator<Item = &'a PathBuf> {
        let edited = if let Self::Edited(edited) = self { Some(edited) } else { None };
        edited.into_iter().flat_map(BTreeMap::keys)
    }

    pub fn is_edited(self, path: &Path) -> bool {
        matches!(self, Self::Edited(edited) if edited.contains_key(&self.real(path)))
    }

    /// What stood at a path, unless it is what stands there on disk.
    fn was(self, path: &Path) -> Option<Was> {
        let Self::Earlier(earlier) = self else { return None };
        earlier.entries.get(path).copied()
    }

    /// The path with its symlinks followed. On disk the system does that.
    fn real(self, path: &Path) -> PathBuf {
        match self {
            Self::Disk => path.into(),
            _ => self.resolve(Path::new(""), path).path,
        }
    }

    pub(super) fn exists(self, path: &Path) -> bool {
        let path = self.real(path);
        self.was(&path).map_or_else(|| path.exists(), |was| !matches!(was, Was::Absent))
    }

    pub(super) fn is_folder(self, path: &Path) -> bool {
        let path = self.real(path);
        self.was(&path).map_or_else(|| path.is_dir(), |was| matches!(was, Was::Folder))
    }

    pub fn is_file(self, path: &Path) -> bool {
        let path = self.real(path);
        self.was(&path).map_or_else(|| path.is_file(), |was| matches!(was, Was::File(_)))
    }

    /// `path` has no symlinks in it. A file of an earlier commit is only compared, so it has no size.
    pub(super) fn file(self, path: &Path) -> Result<SourceFile> {
        match self.was(path) {
            Some(_) => {
                Ok(SourceFile { path: path.into(), size: 0, executable: false, modified: None })
            }
            None => SourceFile::at(path),
        }
    }

    /// What a folder holds, by name.
    pub(super) fn list(self, folder: &Path) -> Result<BTreeMap<OsString, EntryKind>> {
        let mut entries = BTreeMap::new();
        let is_on_disk = || folder.symlink_metadata().is_ok_and(|it| it.is_dir());
        if self.was(folder).is_none() || is_on_disk() {
            for entry in folder.read_dir().on("list the folder", folder)? {
                let entry = entry.on("list the folder", folder)?;
                let kind = entry.file_type().on("list the folder", folder)?;
                entries.insert(entry.file_name(), kind.into());
            }
        }
        let Self::Earlier(earlier) = self else { return Ok(entries) };
        for (name, was) in earlier.entries_in(folder) {
            match was {
                Was::Absent => entries.remove(name),
                Was::Folder => entries.insert(name.into(), EntryKind::Folder),
                Was::Link(_) => entries.insert(name.into(), EntryKind::Link),
                Was::File(_) => entries.insert(name.into(), EntryKind::File),
            };
        }
        Ok(entries)
    }

    /// The bytes of a text file, which has a limit on its size.
    pub fn bytes(self, path: &Path) -> Result<Vec<u8>> {
        let real = self.real(path);
        match (self, self.was(&real)) {
            (Self::Earlier(earlier), Some(Was::File(blob))) => {
                let bytes = earlier.bytes(blob)?;
                text::check_size(path, bytes.len() as u64)?;
                Ok(bytes)
            }
            (_, Some(_)) => {
                Err(std::io::Error::from(std::io::ErrorKind::NotFound)).on("read the file", path)
            }
            (Self::Edited(edited), _) if edited.contains_key(&real) => Ok(edited[&real].clone()),
            _ => text::read_bytes(path),
        }
    }

    pub fn text(self, path: &Path) -> Result<String> {
        text::decode_with_doubt(path, &self.bytes(path)?).map(|(text, _)| text)
    }

    pub fn document(self, path: &Path) -> Result<Document> {
        Document::decode(path, &self.bytes(path)?)
    }
}

impl From<FileType> for EntryKind {
    fn from(kind: FileType) -> Self {
        if kind.is_symlink() {
            Self::Link
        } else if kind.is_dir() {
            Self::Folder
        } else {
            Self::File
        }
    }
}
