//! Puts a file or a folder in its place in one step.

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use super::TEMPORARY_PREFIX;
use crate::fault::{OnFile, Result};

/// On Windows, a virus scanner or the indexer opens new files, which blocks a rename for a while.
/// The waits double from 10 ms, and come to 10 s.
const RETRIES: u32 = if cfg!(windows) { 10 } else { 0 };

const WINDOWS_SHARING_VIOLATION: i32 = 32;

pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    retry_while_held(RETRIES, || std::fs::rename(from, to))
}

/// The bytes go first to a hidden file in `scratch`, where `remove_leftovers` finds it after a kill.
pub fn write_atomically(path: &Path, bytes: &[u8], scratch: &Path) -> Result<()> {
    let write = || {
        // A temporary file's own permissions would hide the result from other users.
        let create = |temporary: &Path| std::fs::File::create_new(temporary);
        let mut file =
            tempfile::Builder::new().prefix(TEMPORARY_PREFIX).make_in(scratch, create)?;
        file.write_all(bytes)?;
        rename(&file.into_temp_path(), path)
    };
    write().on("write the file", path)
}

fn retry_while_held(retries: u32, mut attempt: impl FnMut() -> io::Result<()>) -> io::Result<()> {
    let is_held = |error: &io::Error| {
        error.kind() == io::ErrorKind::PermissionDenied
            || error.raw_os_error() == Some(WINDOWS_SHARING_VIOLATION)
    };
    for retry in 0..retries {
        match attempt() {
            Err(error) if is_held(&error) => std::thread::sleep(Duration::from_millis(10 << retry)),
            result => return result,
        }
    }
    attempt()
}

#[cfg(test)]
mod tests {
    use std::io::ErrorKind::{NotFound, PermissionDenied};

    use super::*;

    #[test]
    fn only_a_held_file_is_tried_again_and_not_for_ever() {
        for (errors, outcome, attempts) in [
            (&[PermissionDenied, PermissionDenied][..], Ok(()), 3),
            (&[PermissionDenied; 4], Err(PermissionDenied), 3),
            (&[NotFound], Err(NotFound), 1),
        ] {
            let mut made = 0;
            let result = retry_while_held(2, || {
                made += 1;
                errors.get(made - 1).map_or(Ok(()), |kind| Err((*kind).into()))
            });
            assert_eq!((result.map_err(|error| error.kind()), made), (outcome, attempts));
        }
    }
}
