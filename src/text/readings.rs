//! Tells whether a file had the same bytes each time that it was read.
//!
//! Every check reads its files through [`super::read_bytes`], which notes what it saw. So no check
//! has to do anything for its verdict to be tied to the bytes that ship.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use sha2::{Digest, Sha256};

/// The digest of each file that has been read, or `None` if two readings differed.
type Digests = Mutex<HashMap<PathBuf, Option<[u8; 32]>>>;

/// A program that uses the library may make several runs at once.
static LISTENERS: Mutex<Vec<Weak<Digests>>> = Mutex::new(Vec::new());

/// Hears of every text file that any thread reads, until it is dropped.
pub struct Readings(Arc<Digests>);

impl Readings {
    pub fn start() -> Self {
        let digests = Arc::default();
        let mut listeners = lock(&LISTENERS);
        listeners.retain(|listener| listener.strong_count() > 0);
        listeners.push(Arc::downgrade(&digests));
        Self(digests)
    }

    /// Whether each reading of the file, if there was any, gave bytes with this digest.
    pub fn all_gave(&self, path: &Path, sha256: [u8; 32]) -> bool {
        lock(&self.0).get(path).is_none_or(|seen| *seen == Some(sha256))
    }

    /// Reads the file once more, and tells whether it is as it was at each reading.
    pub fn is_unchanged(&self, path: &Path) -> bool {
        super::read_bytes(path).is_ok_and(|bytes| self.all_gave(path, Sha256::digest(bytes).into()))
    }
}

pub(super) fn note(path: &Path, bytes: &[u8]) {
    let listeners: Vec<_> = lock(&LISTENERS).iter().filter_map(Weak::upgrade).collect();
    for digests in listeners {
        let digest = Some(Sha256::digest(bytes).into());
        let mut digests = lock(&digests);
        let seen = digests.entry(path.into()).or_insert(digest);
        if *seen != digest {
            *seen = None;
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_is_changed_and_changed_back_between_readings_is_noticed() {
        let folder = tempfile::tempdir().unwrap();
        let (path, readings) = (folder.path().join("conda.yaml"), Readings::start());
        for (text, is_unchanged) in [("one", true), ("one", true), ("two", false), ("one", false)] {
            std::fs::write(&path, text).unwrap();
            assert_eq!(readings.is_unchanged(&path), is_unchanged);
        }
    }
}
