//! Reads and writes files in pieces, and hashes them on the way.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use sha2::{Digest, Sha256};

use super::remove_all;
use crate::fault::{OnFile, Result};
use crate::logging::Progress;

/// Small enough to stay in a core's cache between the read, the hash and the write.
const BUFFER_BYTES: usize = 128 << 10;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Hashed {
    pub sha256: [u8; 32],
    pub size: u64,
}

pub fn hash_file(path: &Path, progress: &Progress) -> Result<Hashed> {
    hash_pieces(path, |piece| {
        progress.advance(piece.len() as u64);
        Ok(())
    })
}

/// Hashes a file, handing each piece of it to `each` on the way.
pub fn hash_pieces(path: &Path, mut each: impl FnMut(&[u8]) -> Result<()>) -> Result<Hashed> {
    let (mut hasher, mut size) = (Sha256::new(), 0);
    read_pieces(path, |piece| {
        hasher.update(piece);
        size += piece.len() as u64;
        each(piece)
    })?;
    Ok(Hashed { sha256: hasher.finalize().into(), size })
}

pub fn read_pieces(path: &Path, mut each: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    thread_local!(static SPARE_BUFFER: RefCell<Vec<u8>> = RefCell::default());
    let mut buffer = SPARE_BUFFER.take();
    buffer.resize(BUFFER_BYTES, 0);
    let mut file = File::open(path).on("read the file", path)?;
    loop {
        match file.read(&mut buffer) {
            Ok(0) => break,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            read => each(&buffer[..read.on("read the file", path)?])?,
        }
    }
    SPARE_BUFFER.set(buffer);
    Ok(())
}

/// A file that is there already is replaced and not written into, since it may be read-only or
/// have a second name.
pub fn write_bytes(path: &Path, bytes: &[u8]) -> Result<Hashed> {
    let file = match File::create_new(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            remove_all(path).and_then(|()| File::create_new(path))
        }
        created => created,
    };
    file.and_then(|mut file| file.write_all(bytes)).on("write the file", path)?;
    Ok(Hashed { sha256: Sha256::digest(bytes).into(), size: bytes.len() as u64 })
}

/// Fails if the file exists, since some disks take two spellings of a name for one.
#[cfg_attr(not(unix), expect(unused_variables, reason = "only Unix has an executable bit"))]
pub fn create(path: &Path, mode: u32) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, mode);
    options.write(true).create_new(true).open(path)
}
