//! Downloads a component's code, and checks it as `verify` checks a snapshot.

use std::path::Path;

use tempfile::TempDir;

use super::finding::CodeSummary;
use super::signed_spec::{self, SignedSpec};
use super::{Address, Auditor, Finding};
use crate::azure::Failure;
use crate::azure::storage::{Blob, Folder, is_plain};
use crate::component::{CATALOG, SIGNATURE};
use crate::config::Target;
use crate::fault::{Fault, OnFile};
use crate::signing::{self, Trust};

const UNREADABLE: &str = "its code could not be read";
const NOT_AS_SIGNED: &str = "its code is not what a trusted key signed";

/// What outlasts the download.
pub(super) struct SignedCode {
    pub summary: CodeSummary,
    pub specs: Vec<SignedSpec>,
}

impl Auditor<'_> {
    pub(super) async fn read_code(&self, address: &Address) -> Result<SignedCode, Finding> {
        let Address { workspace, name, version } = address;
        let unreadable = |failure: Failure| Finding::unreadable(UNREADABLE, failure);
        let stored = self.az.stored(workspace, "codes", name, version).await.map_err(unreadable)?;
        let folder = self
            .storage
            .folder(stored.properties["codeUri"].as_str().unwrap_or_default())
            .map_err(unreadable)?;
        let blobs = self.storage.list(workspace, &folder).await.map_err(unreadable)?;
        for (file, reason) in
            [(CATALOG, "its code has no catalog"), (SIGNATURE, "its catalog has no signature")]
        {
            if !blobs.iter().any(|blob| blob.name == file) {
                return Err(Finding::unsigned(reason));
            }
        }
        let (blobs, odd): (Vec<_>, Vec<_>) =
            blobs.into_iter().partition(|blob| is_plain(&blob.name));
        let _turn = self.folders.acquire().await;
        let local = self.download(workspace, &folder, &blobs).await.map_err(unreadable)?;
        let mut differences: Vec<_> = odd
            .iter()
            .map(|blob| format!("{:?}: extra: no catalog can list such a name", blob.name))
            .collect();
        match signing::verify_upload(local.path(), &self.policy) {
            Ok(_) if !differences.is_empty() => {}
            Ok(verified) if matches!(verified.trust, Trust::Signed(_)) => {
                let (files, size) = (verified.catalog().0.len(), verified.size());
                let summary = CodeSummary { trust: verified.trust.clone(), files, size };
                return Ok(SignedCode { summary, specs: signed_spec::all_in(&verified) });
            }
            Ok(_) => return Err(Finding::unsigned("its catalog has no signature")),
            Err(faults) => differences.extend(
                faults
                    .iter()
                    .filter(|fault| fault.is_error())
                    .map(|fault| in_upload(fault, local.path())),
            ),
        }
        Err(Finding::failed(NOT_AS_SIGNED, differences))
    }

    pub(super) async fn download(
        &self,
        workspace: &Target,
        folder: &Folder,
        blobs: &[Blob],
    ) -> Result<TempDir, Failure> {
        let local = tempfile::tempdir_in(self.scratch).on("make a folder", self.scratch)?;
        self.storage.download(workspace, folder, blobs, local.path()).await?;
        Ok(local)
    }
}

/// A fault's cause, after the path that its file has in the upload.
fn in_upload(fault: &Fault, local: &Path) -> String {
    let file = fault.place.as_ref().and_then(|place| place.file.strip_prefix(local).ok());
    let file = file.map(|file| file.to_string_lossy().replace('\\', "/") + ": ");
    file.unwrap_or_default() + &fault.cause
}
