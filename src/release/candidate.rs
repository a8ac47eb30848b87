//! What one verified snapshot will be registered as, read from its private copy.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use sha2::{Digest, Sha256};

use super::confinement;
use super::plan::PlannedAsset;
use crate::asset::AssetId;
use crate::azure::check_plain;
use crate::catalog::Catalog;
use crate::component::{Outline, join};
use crate::fault::{Fault, Fix, Kind, Result};
use crate::signing::{PrivateCopy, Trust};
use crate::snapshot::spec_as_content;
use crate::spec::{self, Family};
use crate::stored::{Files, SentAsset};
use crate::text::{self, Document, Node};

pub struct Candidate<'a> {
    pub asset: PlannedAsset,
    pub(super) copy: &'a PrivateCopy,
    /// Its documents bear their paths in the snapshot, which is what faults should name.
    pub(super) outline: Outline,
    /// The value of the `content_sha256` tag.
    pub(super) digest: String,
    /// What `az` sends for it. That is worked out only if a target holds a version to compare.
    sent: OnceLock<SentAsset>,
    spec: Arc<Document>,
}

impl<'a> Candidate<'a> {
    pub fn new(copy: &'a PrivateCopy, version_override: Option<&str>) -> Result<Self> {
        let snapshot = copy.as_ref().snapshot();
        let spec_name = snapshot.spec.as_deref().ok_or_else(|| {
            let cause = "several files in this snapshot could be its spec";
            let fix =
                Fix::from("narrow component_specification_glob, or ").and(Fix::prepare_again());
            Fault::new(Kind::Registration, cause, fix).in_file(&snapshot.folder)
        })?;
        let document = read(copy, spec_name)?;
        let open = |from: &Document, text: &str| read(copy, &inside(copy, from, text)?).map(Some);
        let outline = Outline::of(document.clone(), open)?;
        for upload in &outline.uploads {
            let found = inside(copy, &upload.document, &upload.path);
            found.map_err(|fault| fault.at(upload.document.place_at(&upload.keys)))?;
        }
        confinement::check(&copy.folder().join(spec_name), &[copy.folder()], &snapshot.folder)?;
        let written_version = spec::version(&document.root);
        let asset = PlannedAsset {
            id: AssetId {
                kind: spec::kind_of(&document.root).unwrap_or_default(),
                name: spec::registered_name(
                    &document.root,
                    spec::name(&document.root).unwrap_or(&snapshot.name),
                ),
                version: version_override.or(written_version).map(Into::into),
            },
            written_version: written_version.map(Into::into),
            spec: document.path.clone(),
            mentions: outline.mentions.clone(),
            local_inputs: outline.local_inputs.clone(),
        };
        let digest = digest(copy.as_ref().catalog(), spec_name, &document.root);
        let candidate =
            Self { asset, copy, outline, digest, sent: OnceLock::new(), spec: document.clone() };
        candidate.check_arguments().map_err(|fault| fault.in_file(&document.path))?;
        Ok(candidate)
    }

    fn check_arguments(&self) -> Result<()> {
        let PlannedAsset { id, spec, .. } = &self.asset;
        check_plain("name", &id.name)?;
        check_plain("path", self.in_copy(spec).to_str().unwrap_or_default())
    }

    /// A signature reaches Azure only with the code, so a signed command that has none loses it.
    pub fn lost_signature(&self) -> Option<Fault> {
        let spec = &self.spec;
        let is_bare = Family::of(&spec.root) == Family::V2
            && spec.root.get("command").is_some()
            && spec.root.get("code").is_none();
        let cause = "the spec has no `code`, so no signature reaches Azure, and `audit` will call it unsigned";
        let fix = "add `code: .`, which uploads the signed spec";
        (is_bare && !matches!(self.copy.as_ref().trust, Trust::Unsigned))
            .then(|| spec.fault(&spec.root, Kind::Signature, cause, fix).warning())
    }

    pub(super) fn sent(&self) -> &SentAsset {
        let files =
            Files { folder: self.copy.folder(), cataloged: &self.copy.as_ref().catalog().0 };
        self.sent.get_or_init(|| SentAsset::of(self.asset.id.kind, &self.spec.root, &files))
    }

    /// The repository that `prepare` stamped it with.
    pub(super) fn repository(&self) -> Option<&str> {
        self.spec.root.text_at(&["tags", "repo"])
    }

    pub(super) fn signer(&self) -> &str {
        self.copy.as_ref().trust.signing_key()
    }

    pub(super) fn snapshot_folder(&self) -> &Path {
        &self.copy.as_ref().snapshot().folder
    }

    /// Where a file of the snapshot is in the private copy.
    pub(super) fn in_copy(&self, path: &Path) -> PathBuf {
        self.copy.folder().join(path.strip_prefix(self.snapshot_folder()).unwrap_or(path))
    }
}

pub(super) fn read(copy: &PrivateCopy, path: &str) -> Result<Arc<Document>> {
    let original: PathBuf = copy.as_ref().snapshot().folder.join(path).components().collect();
    let text = text::read(&copy.folder().join(path)).map_err(|fault| fault.in_file(&original))?;
    Document::parse(&original, text).map(Arc::new)
}

/// The path in the snapshot that `text` leads to. What lies outside it was not signed.
pub(super) fn inside(copy: &PrivateCopy, from: &Document, text: &str) -> Result<String> {
    let folder = from.folder().strip_prefix(&copy.as_ref().snapshot().folder).ok();
    let has_drive = text.trim().as_bytes().get(1) == Some(&b':');
    let path =
        folder.and_then(|folder| join(&folder.to_string_lossy().replace('\\', "/"), text.trim()));
    path.filter(|_| !has_drive).ok_or_else(|| {
        let cause = format!("{text} lies outside the snapshot, so no catalog vouches for it");
        Fault::new(Kind::Registration, cause, Fix::prepare_again()).in_file(&from.path)
    })
}

/// Targets keep this digest, so its recipe can never change: see `docs/registration.md`.
fn digest(catalog: &Catalog, spec_name: &str, spec: &Node) -> String {
    let mut catalog = catalog.clone();
    catalog.0.insert(spec_name.into(), Sha256::digest(spec_as_content(spec)).into());
    hex::encode(Sha256::digest(catalog.to_bytes()))
}
