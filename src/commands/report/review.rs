//! The parts of a report that `diff` and `bump` fill in.

use serde::Serialize;

use super::{Entry, Report};
use crate::asset::AssetKind;
use crate::interface::Change;
use crate::review::FileChange;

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

/// One place that names an asset.
#[derive(Debug, Serialize)]
pub struct User {
    /// `None` for a job file.
    pub name: Option<String>,
    pub file: String,
    pub line: usize,
    pub written: String,
    /// Set where it pins another version than the present one, and that is lower.
    pub older_version: Option<String>,
}

#[derive(Debug, Serialize)]
pub struct Edited {
    pub file: String,
    pub line: usize,
    /// `version` or `pin`.
    pub what: &'static str,
    pub kind: AssetKind,
    pub name: String,
    pub old: String,
    pub new: String,
}

impl Reviewed {
    pub fn is_breaking(&self) -> bool {
        self.changes.iter().any(|change| change.breaking)
    }
}

impl Report {
    /// What `diff` found: the assets with breaking changes, then those that need a new version,
    /// then the rest.
    pub fn reviewed(&self) -> Vec<(&Entry, &Reviewed)> {
        let mut reviewed = Vec::new();
        for entry in &self.components {
            reviewed.extend(entry.review.as_ref().map(|review| (entry, review)));
        }
        reviewed.sort_by_key(|(_, review)| (!review.is_breaking(), !review.needs_new_version));
        reviewed
    }
}
