//! Removes files and folders that this tool made.

use std::fs;
use std::path::Path;

use super::TEMPORARY_PREFIX;
use crate::fault::{OnFile, Result};

/// Clears up after killed runs. The caller holds the run lock.
pub fn remove_leftovers(folder: &Path) -> Result<()> {
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        if entry.file_name().as_encoded_bytes().starts_with(TEMPORARY_PREFIX.as_bytes()) {
            remove_all(&entry.path()).on("remove what a killed run left", &entry.path())?;
        }
    }
    Ok(())
}

/// Removes a file or a folder of ours, even one that another step has made read-only.
pub fn remove_all(path: &Path) -> std::io::Result<()> {
    let remove = || match path.symlink_metadata()?.is_dir() {
        true => fs::remove_dir_all(path),
        false => fs::remove_file(path),
    };
    remove().or_else(|_| {
        make_writable(path);
        remove()
    })
}

/// Follows no symlink. What it cannot change shows when that is removed.
pub fn make_writable(path: &Path) {
    let Ok(metadata) = path.symlink_metadata() else { return };
    let mut permissions = metadata.permissions();
    #[cfg(unix)]
    std::os::unix::fs::PermissionsExt::set_mode(&mut permissions, 0o755);
    #[cfg(not(unix))]
    #[expect(clippy::permissions_set_readonly_false, reason = "that lint is about Unix")]
    permissions.set_readonly(false);
    if metadata.is_dir() || cfg!(not(unix)) && metadata.is_file() {
        let _ = fs::set_permissions(path, permissions);
        path.read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .for_each(|entry| make_writable(&entry.path()));
    }
}
