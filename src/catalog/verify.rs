//! Checks a snapshot's signatures, then rehashes every file against its catalogs.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use sha2::{Digest, Sha256};

use super::openpgp::{self, Signer, TrustedKeys};
use super::{Catalog, Snapshot};
use crate::component::{CATALOG, SIGNATURE};
use crate::config::Config;
use crate::fault::{Fault, Kind, OnFile, Result, any_error};
use crate::logging::Progress;
use crate::snapshot::{dropped_by_az, hash_file, read_pieces};

const MAX_CATALOG_BYTES: u64 = 256 << 20;
const RESTORE: &str = "run `shrike-build prepare` again; if the change is meant, run `shrike-build catalog`, then sign";

pub struct Policy {
    pub keys: TrustedKeys,
    pub allow_unsigned: bool,
}

impl Policy {
    pub fn new(config: &Config) -> Result<Self> {
        let mut keys = TrustedKeys::default();
        for path in &config.trusted_keys {
            let file = std::fs::read(path).on("read this file of trusted_keys", path);
            let added = file.and_then(|bytes| {
                keys.add(&bytes).map_err(|error| signature_fault(&error).in_file(path))
            });
            added.map_err(|fault| fault.of_kind(Kind::Configuration))?;
        }
        Ok(Self {
            allow_unsigned: config.trusted_keys.is_empty() && !config.require_signature,
            keys,
        })
    }

    pub fn judge(&self, catalog: &[u8], signature: &[u8]) -> Result<Trust> {
        if signature == catalog && self.allow_unsigned {
            Ok(Trust::Unsigned)
        } else if signature == catalog {
            let cause = "the snapshot is unsigned: its signature is still a copy of the catalog";
            Err(Fault::new(
                Kind::Signature,
                cause,
                "run your signing step, or `shrike-build sign`, after `prepare`",
            ))
        } else if self.keys.is_empty() {
            openpgp::check_form(signature)
                .map(|()| Trust::Unchecked)
                .map_err(|error| signature_fault(&error))
        } else {
            self.keys
                .verify(catalog, signature)
                .map(Trust::Signed)
                .map_err(|error| signature_fault(&error))
        }
    }
}

pub fn signature_fault(error: &openpgp::Error) -> Fault {
    Fault::new(Kind::Signature, error.to_string(), error.fix())
}

#[derive(Debug, Clone, PartialEq)]
pub enum Trust {
    Unsigned,
    /// There is a signature, and no trusted key to check it with.
    Unchecked,
    Signed(Signer),
}

impl Trust {
    /// A snapshot is as trusted as its least trusted part.
    pub fn weaker(self, other: Self) -> Self {
        if other == Self::Unsigned || matches!((&self, &other), (Self::Signed(_), Self::Unchecked))
        {
            other
        } else {
            self
        }
    }
}

/// A snapshot that passed. Only [`verify`] makes one, and registration takes nothing else.
#[derive(Debug)]
pub struct Verified {
    snapshot: Snapshot,
    catalog: Catalog,
    /// Each signature's file, and the bytes that it must sign.
    signed_bytes: Vec<(PathBuf, Vec<u8>)>,
    pub trust: Trust,
    pub size: u64,
    pub warnings: Vec<Fault>,
}

impl Verified {
    pub fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    pub fn signed_bytes(&self) -> &[(PathBuf, Vec<u8>)] {
        &self.signed_bytes
    }
}

pub fn verify(
    snapshot: &Snapshot,
    policy: &Policy,
    progress: &Progress,
) -> Result<Verified, Vec<Fault>> {
    let folder = &snapshot.folder;
    let mut on_disk = list_files(folder)?;
    let mut faults = Vec::new();
    let mut signed_bytes = Vec::new();
    let mut trusts = Vec::new();
    let mut open = |prefix: &str, faults: &mut Vec<Fault>| {
        let (path, signature_path) =
            (folder.join(prefix).join(CATALOG), folder.join(prefix).join(SIGNATURE));
        let bytes = read_small(&path)?;
        let judged = read_small(&signature_path).and_then(|signature| {
            policy.judge(&bytes, &signature).map_err(|fault| fault.in_file(&signature_path))
        });
        trusts.extend(judged.map_err(|fault| faults.push(fault)));
        on_disk.remove(&format!("{prefix}{SIGNATURE}"));
        let catalog = Catalog::parse(&bytes, &path);
        signed_bytes.push((signature_path, bytes));
        catalog
    };
    let catalog = match open("", &mut faults) {
        Ok(catalog) => catalog,
        Err(fault) => return Err([faults, vec![fault]].concat()),
    };
    for step in catalog.steps() {
        match open(step, &mut faults) {
            Ok(inner) if inner == catalog.below(step) => {}
            Ok(_) => faults.push(difference(
                &folder.join(step).join(CATALOG),
                "the step's catalog disagrees with the outer one",
            )),
            Err(fault) => faults.push(fault),
        }
    }
    on_disk.remove(CATALOG);

    let rehashed: Vec<_> = (catalog.0.par_iter())
        .map(|(path, digest)| match on_disk.get(path) {
            Some(file) => rehash(file, digest, progress),
            None => Err(difference(&folder.join(path), "missing: the catalog lists this file")),
        })
        .collect();
    let size = rehashed.iter().flatten().sum();
    faults.extend(rehashed.into_iter().filter_map(Result::err));
    let extra = on_disk.iter().filter(|(path, _)| !catalog.0.contains_key(*path));
    faults.extend(
        extra.map(|(_, file)| difference(file, "extra: the catalog does not list this file")),
    );

    let paths: Vec<_> = catalog.0.keys().map(String::as_str).collect();
    if let Some(path) = dropped_by_az(&paths, |name| on_disk.get(name).cloned()) {
        let cause = "the snapshot's ignore file will keep az from uploading this";
        faults.push(
            Fault::new(Kind::Catalog, cause, "run `shrike-build catalog`, then sign")
                .in_file(&folder.join(path))
                .warning(),
        );
    }
    match trusts.into_iter().reduce(Trust::weaker) {
        Some(trust) if !any_error(&faults) => Ok(Verified {
            snapshot: snapshot.clone(),
            catalog,
            signed_bytes,
            trust,
            size,
            warnings: faults,
        }),
        _ => Err(faults),
    }
}

/// The file's size, if it has the digest.
fn rehash(file: &Path, digest: &[u8; 32], progress: &Progress) -> Result<u64> {
    let hashed = hash_file(file, progress)?;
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
    Fault::new(Kind::Catalog, cause, RESTORE).in_file(file)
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
        let entry =
            entry.map_err(|error| vec![Fault::io("list the snapshot", folder, &error.into())])?;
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
