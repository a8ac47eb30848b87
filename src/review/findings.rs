//! What `diff` says of each asset that is new, changed or removed, and which of that is an error.

use std::path::PathBuf;

use serde::Serialize;

use super::users::{User, key_of, users};
use super::{FileChange, Past, Review, ReviewedAsset, Side};
use crate::asset::AssetId;
use crate::config::Config;
use crate::fault::{Fault, Fix, Kind, Severity};
use crate::interface::{Change, ChangeKind};
use crate::validation;

/// A finding that `--fail-on` can make an error.
#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum FailOn {
    Breaking,
    Version,
}

pub enum Status {
    New,
    Changed,
    Removed,
}

pub struct AssetChange {
    /// With no version if it was removed.
    pub id: AssetId,
    pub spec: PathBuf,
    pub status: Status,
    pub review: Reviewed,
    pub faults: Vec<Fault>,
}

#[derive(Debug, Default, Serialize)]
pub struct Reviewed {
    /// At the base.
    pub old_version: Option<String>,
    pub needs_new_version: bool,
    pub version_reason: Option<String>,
    /// The breaking ones come first.
    pub changes: Vec<Change>,
    pub changed_files: Vec<FileChange>,
    pub used_by: Vec<User>,
}

impl Reviewed {
    pub fn is_breaking(&self) -> bool {
        self.changes.iter().any(|change| change.breaking)
    }
}

impl Review {
    /// `faults` gets those that belong to no one asset.
    pub fn differences(
        &self,
        config: &Config,
        fail_on: &[FailOn],
        faults: &mut Vec<Fault>,
    ) -> Vec<AssetChange> {
        faults.extend(self.unread_jobs.iter().map(|fault| fault.clone().warning()));
        faults.extend(self.warnings.iter().cloned());
        let all: Vec<_> = self.assets.iter().map(|asset| &asset.now.component).collect();
        let misfits = validation::named_steps(&all, |at| self.assets[at].is_changed(), config);
        faults.extend(misfits.into_iter().map(|(_, fault)| fault));

        let mut users = users(config, self);
        let mut users_of = |side: &Side| users.remove(&key_of(side)).unwrap_or_default();
        let mut differences = Vec::new();
        for asset in self.assets.iter().filter(|asset| asset.is_changed()) {
            differences.push(changed(asset, users_of(&asset.now), fail_on));
        }
        for side in &self.removed {
            differences.push(removed(side, users_of(side), fail_on));
        }
        differences
    }
}

fn changed(asset: &ReviewedAsset, used_by: Vec<User>, fail_on: &[FailOn]) -> AssetChange {
    let now = &asset.now;
    let mut faults = Vec::new();
    for change in asset.changes.iter().filter(|change| change.breaking) {
        faults.push(breaking_fault(now, change, fail_on));
    }
    if let Some(owed) = &asset.owed {
        let cause = format!("{} needs a new version: {}", now.component.name, owed.why());
        let fault =
            Fault::new(Kind::Version, cause, Fix::run(&["bump"]).and(", and commit its edits"));
        faults.push(Fault {
            severity: error_if(fail_on.contains(&FailOn::Version)),
            ..fault.at(now.version_place())
        });
    }
    if let Some(fault) = now.parse_fault() {
        // What could not be read may hold a breaking change.
        let is_in_doubt = fail_on.contains(&FailOn::Breaking)
            && !now.unread.is_empty()
            && asset.before().is_some();
        faults.push(Fault { severity: error_if(is_in_doubt), ..fault.clone() });
    }
    let review = Reviewed {
        old_version: asset.before().and_then(|before| before.version.clone()),
        needs_new_version: asset.owed.is_some(),
        version_reason: asset.owed.as_ref().map(|owed| owed.why()),
        changes: asset.changes.clone(),
        changed_files: asset.files.clone(),
        used_by,
    };
    let status = if matches!(asset.past, Past::New) { Status::New } else { Status::Changed };
    difference(now, status, review, faults)
}

fn removed(side: &Side, used_by: Vec<User>, fail_on: &[FailOn]) -> AssetChange {
    let message = "it was removed, so its users get no further version";
    let change = Change { breaking: true, ..Change::new(ChangeKind::Removed, message) };
    let faults = vec![breaking_fault(side, &change, fail_on).in_file(&side.component.path)];
    let review = Reviewed {
        old_version: side.version.clone(),
        changes: vec![change],
        used_by,
        ..Reviewed::default()
    };
    difference(side, Status::Removed, review, faults)
}

fn difference(side: &Side, status: Status, review: Reviewed, faults: Vec<Fault>) -> AssetChange {
    let version = side.version.clone().filter(|_| !matches!(status, Status::Removed));
    let id = AssetId { kind: side.component.kind, name: side.component.name.clone(), version };
    AssetChange { id, spec: side.component.path.clone(), status, review, faults }
}

fn breaking_fault(side: &Side, change: &Change, fail_on: &[FailOn]) -> Fault {
    let cause = format!("breaking change to {}: {}", side.component.name, change.message);
    let fix = "undo it, or make sure that whatever uses it is changed too";
    Fault {
        severity: error_if(fail_on.contains(&FailOn::Breaking)),
        place: change.place.clone().map(Box::new),
        ..Fault::new(Kind::Interface, cause, fix)
    }
}

fn error_if(is_error: bool) -> Severity {
    if is_error { Severity::Error } else { Severity::Warning }
}
