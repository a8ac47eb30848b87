//! Builds on an earlier snapshot, since deleting and creating files costs far more than reading them.
//!
//! A file is kept only if its bytes equal the new ones. No timestamp or catalog is trusted, and
//! nothing is ever written into a file that exists.

use std::collections::BTreeSet;
use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::path::Path;

use super::copy::{Hashed, hash_pieces};
use super::staging::remove_all;
use crate::component::SourceFile;
use crate::fault::{OnFile, Result};
use crate::logging::Progress;

/// Removes all that is not a plain file in `files` or a plain folder in `folders`.
pub(super) fn prune(
    folder: &Path,
    prefix: &str,
    files: &dyn Fn(&str) -> bool,
    folders: &BTreeSet<&str>,
) -> Result<()> {
    for entry in folder.read_dir().on("list the folder", folder)? {
        let entry = entry.on("list the folder", folder)?;
        let (path, name) =
            (entry.path(), entry.file_name().to_str().map(|name| format!("{prefix}{name}")));
        let kind = entry.file_type().on("read the file", &path)?;
        match name {
            Some(name) if kind.is_file() && files(&name) => {}
            Some(name) if kind.is_dir() && folders.contains(name.as_str()) && is_open(&path) => {
                prune(&path, &format!("{name}/"), files, folders)?;
            }
            _ => remove_all(&path).on("remove what the earlier snapshot held", &path)?,
        }
    }
    Ok(())
}

/// Whether `folder` is a real one that its owner can change.
pub(super) fn is_open(folder: &Path) -> bool {
    folder
        .symlink_metadata()
        .is_ok_and(|metadata| metadata.is_dir() && is_ordinary(&metadata, true))
}

/// The source's hash, if the file at `path` is a true copy already. Any other file there is removed.
pub(super) fn keep_copy(
    source: &SourceFile,
    path: &Path,
    progress: &Progress,
) -> Result<Option<Hashed>> {
    let Some(mut earlier) = open_if_alike(path, source.size, source.executable)? else {
        return Ok(None);
    };
    let (mut is_same, mut buffer) = (true, Vec::new());
    let hashed = hash_pieces(&source.path, |piece| {
        buffer.resize(piece.len(), 0);
        is_same = is_same && earlier.read_exact(&mut buffer).is_ok() && buffer == piece;
        super::copy::refuse_lfs_pointer(source, piece)
    })?;
    drop(earlier);
    if is_same && hashed.size == source.size {
        progress.advance(hashed.size);
        return Ok(Some(hashed));
    }
    remove(path).map(|()| None)
}

/// Whether the file at `path` holds `bytes` already. Any other file there is removed.
pub(super) fn keep_bytes(bytes: &[u8], path: &Path) -> Result<bool> {
    let Some(mut earlier) = open_if_alike(path, bytes.len() as u64, false)? else {
        return Ok(false);
    };
    let mut held = vec![0; bytes.len()];
    let is_same = earlier.read_exact(&mut held).is_ok() && held == bytes;
    drop(earlier);
    if is_same { Ok(true) } else { remove(path).map(|()| false) }
}

pub(super) fn remove(path: &Path) -> Result<()> {
    match remove_all(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        removed => removed.on("replace the file", path),
    }
}

fn open_if_alike(path: &Path, size: u64, is_executable: bool) -> Result<Option<File>> {
    let Ok(metadata) = fs::symlink_metadata(path) else { return Ok(None) };
    let is_alike =
        metadata.is_file() && metadata.len() == size && is_ordinary(&metadata, is_executable);
    match is_alike.then(|| File::open(path)) {
        Some(Ok(file)) => Ok(Some(file)),
        _ => remove(path).map(|()| None),
    }
}

/// Whether it has the permissions of something new, and no other name through which it could change.
#[cfg(unix)]
fn is_ordinary(metadata: &Metadata, is_executable: bool) -> bool {
    use std::os::unix::fs::MetadataExt;
    let owner_may = if is_executable { 0o700 } else { 0o600 };
    metadata.mode() & 0o4700 == owner_may && (metadata.is_dir() || metadata.nlink() == 1)
}

#[cfg(not(unix))]
fn is_ordinary(metadata: &Metadata, _is_executable: bool) -> bool {
    !metadata.permissions().readonly()
}
