//! Makes runs in one repository take turns. The system frees the lock however a process ends.

use std::fs::{File, TryLockError};
use std::path::Path;

use sha2::{Digest, Sha256};

use crate::fault::{OnFile, Result};
use crate::logging::PUBLIC;

/// Readers share, so that a snapshot cannot change between its check and its upload.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Access {
    Read,
    Write,
}

pub struct RunLock {
    _file: File,
}

impl RunLock {
    pub fn acquire(root: &Path, access: Access) -> Result<Self> {
        let lock = |file| Self::wait_for(file, access);
        // Locking the folder itself leaves no file behind, but Windows and NFS cannot do it.
        File::open(root).and_then(lock).or_else(|_| {
            let name = hex::encode(Sha256::digest(root.as_os_str().as_encoded_bytes()));
            let path = std::env::temp_dir().join(format!("shrike-build-{name}.lock"));
            File::create_new(&path)
                .or_else(|_| File::open(&path))
                .and_then(lock)
                .on("lock the file", &path)
        })
    }

    fn wait_for(file: File, access: Access) -> std::io::Result<Self> {
        match if access == Access::Write { file.try_lock() } else { file.try_lock_shared() } {
            Ok(()) => {}
            Err(TryLockError::Error(error)) => return Err(error),
            Err(TryLockError::WouldBlock) => {
                tracing::warn!(
                    category = PUBLIC,
                    "Waiting for another run in this repository to end"
                );
                if access == Access::Write { file.lock() } else { file.lock_shared() }?;
            }
        }
        Ok(Self { _file: file })
    }
}
