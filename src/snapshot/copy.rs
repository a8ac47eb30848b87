//! Copies the files of a component. Each is read once, and hashed as it is written.

use std::collections::HashSet;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use zip::write::SimpleFileOptions;

use crate::component::SourceFile;
use crate::fault::{Fault, Kind, OnFile, Result};
use crate::files::{Hashed, create, hash_pieces, read_pieces};
use crate::logging::Progress;
use crate::process::check_interruption;

const LFS_POINTER: &[u8] = b"version https://git-lfs.github.com/spec/";
const LFS_POINTER_MAX_BYTES: u64 = 1024;

pub(super) fn copy_file(source: &SourceFile, path: &Path, progress: &Progress) -> Result<Hashed> {
    let mut copy = create(path, mode(source)).on("write the file", path)?;
    hash_pieces(&source.path, |piece| pass_on(source, piece, &mut copy, path, progress))
}

/// Copies a file of a snapshot, whatever it holds, and makes the folders above the copy.
pub fn copy_and_hash(file: &Path, path: &Path, progress: &Progress) -> Result<Hashed> {
    check_interruption()?;
    let mode = mode(&SourceFile::at(file)?);
    let copy = create(path, mode).or_else(|_| {
        std::fs::create_dir_all(path.parent().unwrap_or(path)).and_then(|()| create(path, mode))
    });
    let mut copy = copy.on("write the copy", path)?;
    hash_pieces(file, |piece| {
        check_interruption()?;
        progress.advance(piece.len() as u64);
        copy.write_all(piece).on("write the copy", path)
    })
}

/// The bytes depend on names, contents and executable bits alone. Entries are stored, as in the
/// Azure SDK, so that no change of compressor changes them either.
pub(super) fn zip_files(
    entries: &[(String, SourceFile)],
    path: &Path,
    progress: &Progress,
) -> Result<Hashed> {
    let failed = |error: zip::result::ZipError| Fault::io("write the archive", path, &error.into());
    let options = SimpleFileOptions::default()
        .compression_method(zip::CompressionMethod::Stored)
        .last_modified_time(zip::DateTime::default())
        .system(zip::System::Unix);
    let mut archive =
        zip::ZipWriter::new(BufWriter::new(File::create_new(path).on("write the archive", path)?));
    let mut entries: Vec<_> = entries.iter().collect();
    entries.sort_by_key(|(name, _)| name);
    let mut folders = HashSet::new();
    for (name, source) in entries {
        // Python imports a package that has no `__init__.py` only if its folder has an entry.
        for folder in name
            .match_indices('/')
            .map(|(at, _)| &name[..at])
            .filter(|folder| folders.insert(*folder))
        {
            archive.add_directory(folder, options.unix_permissions(0o755)).map_err(failed)?;
        }
        let options =
            options.unix_permissions(mode(source)).large_file(source.size >= u64::from(u32::MAX));
        archive.start_file(name, options).map_err(failed)?;
        read_pieces(&source.path, |piece| pass_on(source, piece, &mut archive, path, progress))?;
    }
    archive.finish().map_err(failed)?.flush().on("write the archive", path)?;
    hash_pieces(path, |_| Ok(()))
}

fn pass_on(
    source: &SourceFile,
    piece: &[u8],
    to: &mut impl Write,
    path: &Path,
    progress: &Progress,
) -> Result<()> {
    check_interruption()?;
    refuse_lfs_pointer(source, piece)?;
    progress.advance(piece.len() as u64);
    to.write_all(piece).on("write the file", path)
}

pub(super) fn check(source: &SourceFile) -> Result<()> {
    if source.size > LFS_POINTER_MAX_BYTES {
        return File::open(&source.path).map(drop).on("read the file", &source.path);
    }
    read_pieces(&source.path, |piece| refuse_lfs_pointer(source, piece))
}

fn refuse_lfs_pointer(source: &SourceFile, piece: &[u8]) -> Result<()> {
    if source.size <= LFS_POINTER_MAX_BYTES && piece.starts_with(LFS_POINTER) {
        let fix = "run `git lfs pull`, or set `lfs: true` on the checkout step";
        return Err(Fault::new(
            Kind::Snapshot,
            "this is a Git LFS pointer, not the file it stands for",
            fix,
        )
        .in_file(&source.path));
    }
    Ok(())
}

fn mode(source: &SourceFile) -> u32 {
    if source.executable { 0o755 } else { 0o644 }
}
