//! Temporary folders for copies of users' code, which must not outlast the run.
//!
//! Each holds a file that its run keeps locked. The system frees the lock however the run ends, so
//! a folder whose lock is free was left by a killed run.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::Supervisor;
use crate::files::remove_all;

const PREFIX: &str = "shrike-build-";
/// It is empty until it has been locked, so a folder that is being made never looks abandoned.
const LOCK_FILE: &str = "in-use";

/// A folder that no other user can open. While it lives, a signal interrupts the work in hand and
/// does not end the process, so that the folder is removed.
pub struct PrivateFolder {
    path: PathBuf,
    lock: Option<File>,
    _supervisor: Supervisor,
}

impl PrivateFolder {
    /// Also removes the folders that this user's killed runs have left.
    pub fn new() -> io::Result<Self> {
        let _supervisor = Supervisor::new()?;
        let temporary = crate::paths::canonicalize(std::env::temp_dir())?;
        remove_abandoned(&temporary);

        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder = builder.prefix(PREFIX).tempdir_in(temporary)?;
        let lock = File::create_new(folder.path().join(LOCK_FILE))?;
        // On a disk without locks the file stays empty, and no other run removes the folder.
        if lock.lock().is_ok() {
            lock.set_len(1)?;
        }
        Ok(Self { path: folder.keep(), lock: Some(lock), _supervisor })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for PrivateFolder {
    fn drop(&mut self) {
        if let Some(lock) = self.lock.take() {
            // The next run tries again.
            let _ = remove(&self.path, lock);
        }
    }
}

fn remove_abandoned(temporary: &Path) {
    for entry in temporary.read_dir().into_iter().flatten().flatten() {
        let has_our_name = entry.file_name().as_encoded_bytes().starts_with(PREFIX.as_bytes());
        // The metadata of an entry is that of a symlink itself, so no link is followed.
        if has_our_name
            && entry.metadata().is_ok_and(|it| it.is_dir() && is_this_users(&it))
            && let Some(lock) = free_lock(&entry.path())
            && let Err(error) = remove(&entry.path(), lock)
        {
            tracing::debug!("Cannot remove {}: {error}", entry.path().display());
        }
    }
}

/// The folder's lock, now ours, if its run once held it and has ended.
fn free_lock(folder: &Path) -> Option<File> {
    let lock = File::options().write(true).open(folder.join(LOCK_FILE)).ok()?;
    (lock.metadata().ok()?.len() > 0 && lock.try_lock().is_ok()).then_some(lock)
}

/// The lock's file goes last, so that a later run can finish a removal that fails or is killed.
fn remove(folder: &Path, lock: File) -> io::Result<()> {
    for entry in folder.read_dir()? {
        let entry = entry?;
        if entry.file_name() != LOCK_FILE {
            remove_all(&entry.path())?;
        }
    }
    drop(lock);
    fs::remove_dir_all(folder)
}

#[cfg(unix)]
fn is_this_users(folder: &fs::Metadata) -> bool {
    std::os::unix::fs::MetadataExt::uid(folder) == rustix::process::geteuid().as_raw()
}

/// Windows gives each user a temporary folder of their own.
#[cfg(not(unix))]
fn is_this_users(_: &fs::Metadata) -> bool {
    true
}
