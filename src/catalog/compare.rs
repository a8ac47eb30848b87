//! Rehashes every file of a folder against its catalogs, and can copy it in the same reading.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use sha2::{Digest, Sha256};

use super::Catalog;
use crate::component::{CATALOG, SIGNATURE};
use crate::fault::{Fault, Fix, Kind, OnFile, Result};
use crate::files::{hash_file, read_pieces, write_bytes};
use crate::logging::Progress;
use crate::snapshot::{copy_and_hash, dropped_by_az};

const MAX_CATALOG_BYTES: u64 = 256 << 20;

#[derive(Debug, Default)]
pub struct Comparison {
    pub catalog: Catalog,
    /// The folder's own, then each step's.
    pub seals: Vec<Seal>,
    pub size: u64,
    /// With any error, the folder is not what its catalog says.
    pub faults: Vec<Fault>,
}

/// A catalog and its signature, as they were read.
#[derive(Debug)]
pub struct Seal {
    /// The path of their folder in the snapshot.
    pub prefix: String,
    pub catalog: Vec<u8>,
    pub signature: Vec<u8>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Folder {
    Snapshot,
    /// What `az` uploads of one. The signatures of its steps stay behind, and the outer catalog
    /// vouches for their files.
    Upload,
}

/// With `copy`, that folder gets the very bytes that were hashed.
pub fn compare(
    folder: &Path,
    kind: Folder,
    copy: Option<&Path>,
    progress: &Progress,
) -> Comparison {
    let mut comparison = Comparison::default();
    match list_files(folder) {
        Err(faults) => comparison.faults = faults,
        Ok(on_disk) => match comparison.read_catalogs(folder, kind) {
            Err(fault) => comparison.faults.push(fault),
            Ok(()) => comparison.check_files(folder, on_disk, copy, progress),
        },
    }
    comparison
}

impl Comparison {
    fn read_catalogs(&mut self, folder: &Path, kind: Folder) -> Result<()> {
        let outer = self.read_seal(folder, "")?;
        let steps = if kind == Folder::Snapshot { outer.steps() } else { Vec::new() };
        for step in steps {
            match self.read_seal(folder, step) {
                Ok(inner) if inner == outer.below(step) => {}
                Ok(_) => self.faults.push(difference(
                    &folder.join(step).join(CATALOG),
                    "the step's catalog disagrees with the outer one",
                )),
                Err(fault) => self.faults.push(fault),
            }
        }
        self.catalog = outer;
        Ok(())
    }

    fn read_seal(&mut self, folder: &Path, prefix: &str) -> Result<Catalog> {
        let path = folder.join(prefix).join(CATALOG);
        let catalog = read_small(&path)?;
        let parsed = Catalog::parse(&catalog, &path)?;
        match read_small(&path.with_file_name(SIGNATURE)) {
            Ok(signature) => self.seals.push(Seal { prefix: prefix.into(), catalog, signature }),
            Err(fault) => self.faults.push(fault),
        }
        Ok(parsed)
    }

    fn check_files(
        &mut self,
        folder: &Path,
        mut on_disk: BTreeMap<String, PathBuf>,
        copy: Option<&Path>,
        progress: &Progress,
    ) {
        on_disk.remove(CATALOG);
        for prefix in self.catalog.steps().into_iter().chain([""]) {
            on_disk.remove(&format!("{prefix}{SIGNATURE}"));
        }
        let rehashed: Vec<_> = (self.catalog.0.par_iter())
            .map(|(path, digest)| match on_disk.get(path) {
                Some(file) => rehash(file, digest, copy.map(|copy| copy.join(path)), progress),
                None => Err(difference(&folder.join(path), "missing: the catalog lists this file")),
            })
            .collect();
        self.size = rehashed.iter().flatten().sum();
        self.faults.extend(rehashed.into_iter().filter_map(Result::err));
        // After a signal, every file that is left gives the same fault.
        self.faults.dedup();
        let extra = on_disk.iter().filter(|(path, _)| !self.catalog.0.contains_key(*path));
        self.faults.extend(
            extra.map(|(_, file)| difference(file, "extra: the catalog does not list this file")),
        );
        if let Some(copy) = copy.filter(|_| self.faults.is_empty()) {
            self.faults.extend(self.seals.iter().find_map(|seal| seal.write_below(copy).err()));
        }

        let paths: Vec<_> = self.catalog.0.keys().map(String::as_str).collect();
        if let Some(path) = dropped_by_az(&paths, |name| on_disk.get(name).cloned()) {
            let cause = "the snapshot's ignore file will keep az from uploading this";
            self.faults.push(
                Fault::new(Kind::Catalog, cause, Fix::run(&["catalog"]).and(", then sign"))
                    .in_file(&folder.join(path))
                    .warning(),
            );
        }
    }
}

impl Seal {
    pub fn signature_file(&self, snapshot: &Path) -> PathBuf {
        snapshot.join(&self.prefix).join(SIGNATURE)
    }

    fn write_below(&self, snapshot: &Path) -> Result<()> {
        let folder = snapshot.join(&self.prefix);
        std::fs::create_dir_all(&folder).on("create the folder", &folder)?;
        write_bytes(&folder.join(CATALOG), &self.catalog)?;
        write_bytes(&folder.join(SIGNATURE), &self.signature).map(drop)
    }
}

/// The file's size, if it has the digest.
fn rehash(
    file: &Path,
    digest: &[u8; 32],
    copy: Option<PathBuf>,
    progress: &Progress,
) -> Result<u64> {
    let hashed = match copy {
        Some(copy) => copy_and_hash(file, &copy, progress)?,
        None => hash_file(file, progress)?,
    };
    if hashed.sha256 == *digest {
        Ok(hashed.size)
    } else if differs_only_in_line_endings(file, digest)? {
        let fix = "move snapshots as artifacts or archives, which leave bytes alone, and not through git or an editor";
        Err(Fault::new(Kind::Catalog, "changed: the difference is only in line endings", fix)
            .in_file(file))
    } else {
        Err(difference(file, "changed: the content is not what the catalog says"))
    }
}

fn differs_only_in_line_endings(file: &Path, digest: &[u8; 32]) -> Result<bool> {
    let (mut with_lf, mut with_crlf) = (Sha256::new(), Sha256::new());
    read_pieces(file, |piece| {
        for part in piece
            .split(|byte| *byte == b'\r')
            .flat_map(|part| part.split_inclusive(|byte| *byte == b'\n'))
        {
            with_lf.update(part);
            with_crlf.update(part.strip_suffix(b"\n").unwrap_or(part));
            with_crlf.update(if part.ends_with(b"\n") { "\r\n" } else { "" });
        }
        Ok(())
    })?;
    Ok([with_lf, with_crlf].into_iter().any(|hasher| hasher.finalize()[..] == digest[..]))
}

fn difference(file: &Path, cause: &str) -> Fault {
    Fault::new(Kind::Catalog, cause, Fix::prepare_or_catalog()).in_file(file)
}

fn read_small(path: &Path) -> Result<Vec<u8>> {
    match path.metadata() {
        Ok(metadata) if metadata.len() > MAX_CATALOG_BYTES => {
            Err(difference(path, "this is over the limit of 256 MiB for a catalog or a signature"))
        }
        Ok(_) => std::fs::read(path).on("read the file", path),
        Err(_) => Err(difference(path, "missing: every snapshot has this file")),
    }
}

/// Every file of a snapshot, by its path in it. Anything but plain files and folders is a fault.
pub(super) fn list_files(folder: &Path) -> Result<BTreeMap<String, PathBuf>, Vec<Fault>> {
    let (mut files, mut faults) = (BTreeMap::new(), Vec::new());
    for entry in walkdir::WalkDir::new(folder).follow_root_links(false) {
        let entry = entry.on("list the snapshot", folder).map_err(|fault| vec![fault])?;
        let names: Option<Vec<_>> = entry
            .path()
            .strip_prefix(folder)
            .unwrap_or(entry.path())
            .iter()
            .map(|name| name.to_str().filter(|name| !name.contains('\\')))
            .collect();
        match names {
            _ if entry.file_type().is_dir() => {}
            Some(names) if entry.file_type().is_file() => {
                drop(files.insert(names.join("/"), entry.into_path()))
            }
            Some(_) => faults.push(
                Fault::new(
                    Kind::Catalog,
                    "this is a symlink or a special file, which no catalog can vouch for",
                    "put a plain file in its place",
                )
                .in_file(entry.path()),
            ),
            None => faults.push(
                Fault::new(Kind::Catalog, "a catalog cannot hold this name", "rename the file")
                    .in_file(entry.path()),
            ),
        }
    }
    if faults.is_empty() { Ok(files) } else { Err(faults) }
}
