//! Checks that a snapshot's files match its catalogs, and that those are signed as required.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::{Policy, Trust};
use crate::catalog::{Catalog, Comparison, Folder, Seal, compare};
use crate::component::BUILD_FOLDER;
use crate::fault::{Fault, OnFile, Result, any_error};
use crate::inventory::Snapshot;
use crate::logging::Progress;

/// A snapshot that passed. Only this file can make one.
#[derive(Debug)]
pub struct Verified {
    snapshot: Snapshot,
    comparison: Comparison,
    pub trust: Trust,
}

/// A copy of a snapshot that was hashed as it was made, and passed. Nothing else is uploaded, so
/// a later change to the snapshot cannot reach Azure.
#[derive(Debug)]
pub struct PrivateCopy {
    verified: Verified,
    scratch: PathBuf,
    folder: PathBuf,
}

pub fn verify(
    snapshot: &Snapshot,
    policy: &Policy,
    progress: &Progress,
) -> Result<Verified, Vec<Fault>> {
    Verified::judge(snapshot, compare(&snapshot.folder, Folder::Snapshot, None, progress), policy)
}

/// For a component's code, as it has been read back from Azure.
pub fn verify_upload(folder: &Path, policy: &Policy) -> Result<Verified, Vec<Fault>> {
    let comparison = compare(folder, Folder::Upload, None, &Progress::hidden());
    Verified::judge(&Snapshot::without_spec(folder), comparison, policy)
}

impl Verified {
    fn judge(
        snapshot: &Snapshot,
        comparison: Comparison,
        policy: &Policy,
    ) -> Result<Self, Vec<Fault>> {
        let mut faults = Vec::new();
        let trusts = comparison.seals.iter().filter_map(|seal| {
            let judged = policy.judge(&seal.catalog, &seal.signature);
            judged
                .map_err(|fault| faults.push(fault.in_file(&seal.signature_file(&snapshot.folder))))
                .ok()
        });
        match trusts.reduce(Trust::weaker) {
            Some(trust) if faults.is_empty() && !any_error(&comparison.faults) => {
                Ok(Self { snapshot: snapshot.clone(), comparison, trust })
            }
            _ => Err([faults, comparison.faults].concat()),
        }
    }

    pub fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    pub fn catalog(&self) -> &Catalog {
        &self.comparison.catalog
    }

    pub fn seals(&self) -> &[Seal] {
        &self.comparison.seals
    }

    pub fn size(&self) -> u64 {
        self.comparison.size
    }

    pub fn warnings(&self) -> &[Fault] {
        &self.comparison.faults
    }
}

impl PrivateCopy {
    /// Copies into `scratch`, which only this user can open.
    pub fn new(
        snapshot: &Snapshot,
        scratch: &Path,
        policy: &Policy,
        progress: &Progress,
    ) -> Result<Self, Vec<Fault>> {
        // The end of the path stays, since `az` names the upload after the folder.
        let names = snapshot.folder.iter().rev().take_while(|name| *name != BUILD_FOLDER).take(1);
        let folder = scratch.join(BUILD_FOLDER).iter().chain(names).collect::<PathBuf>();
        let comparison = compare(&snapshot.folder, Folder::Snapshot, Some(&folder), progress);
        Verified::judge(snapshot, comparison, policy).map(|verified| Self {
            verified,
            scratch: scratch.into(),
            folder,
        })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Another folder with a link to each file, which lasts as long as the first value. A spec
    /// that is generated there finds the conda files and the data that it names.
    pub fn mirror(&self) -> Result<(TempDir, PathBuf)> {
        let scratch = tempfile::tempdir_in(&self.scratch).on("make a folder", &self.scratch)?;
        let mirror =
            scratch.path().join(self.folder.strip_prefix(&self.scratch).unwrap_or(Path::new("")));
        for entry in walkdir::WalkDir::new(&self.folder) {
            let entry = entry.on("list the copy", &self.folder)?;
            let (from, to) = (
                entry.path(),
                mirror.join(entry.path().strip_prefix(&self.folder).unwrap_or(Path::new(""))),
            );
            let made = match entry.file_type().is_dir() {
                true => fs::create_dir_all(&to),
                false => fs::hard_link(from, &to).or_else(|_| fs::copy(from, &to).map(drop)),
            };
            made.on("write the file", &to)?;
        }
        Ok((scratch, mirror))
    }
}

impl AsRef<Verified> for PrivateCopy {
    fn as_ref(&self) -> &Verified {
        &self.verified
    }
}

impl AsRef<Verified> for Verified {
    fn as_ref(&self) -> &Verified {
        self
    }
}
