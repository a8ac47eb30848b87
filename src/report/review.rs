//! The results of `diff` and `bump`.

use serde::Serialize;

use super::{Entry, Outcome};
use crate::asset::AssetKind;
use crate::fault::shown;
use crate::review::{AssetChange, Edit, Reviewed, SettingChange, Status};
use crate::survey::Baseline;

#[derive(Debug, Default)]
pub struct Compared {
    pub baseline: Baseline,
    pub components: Vec<Entry>,
    /// One for each component.
    pub reviews: Vec<Reviewed>,
    pub settings: Vec<SettingChange>,
}

#[derive(Debug, Default)]
pub struct Bumped {
    pub baseline: Baseline,
    /// Those whose version is raised.
    pub components: Vec<Entry>,
    pub edits: Vec<Edited>,
    /// The edits as a unified diff, in a dry run.
    pub patch: String,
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

impl Compared {
    pub fn add(&mut self, AssetChange { id, spec, status, review, faults }: AssetChange) {
        let outcome = match status {
            Status::New => Outcome::New,
            Status::Changed => Outcome::Changed,
            Status::Removed => Outcome::Removed,
        };
        let (kind, name, version, spec) = (id.kind, id.name, id.version, Some(shown(&spec)));
        self.components.push(Entry {
            kind,
            name,
            version,
            spec,
            outcome,
            faults,
            ..Entry::default()
        });
        self.reviews.push(review);
    }

    /// The assets with breaking changes, then those that need a new version, then the rest.
    pub fn by_concern(&self) -> Vec<(&Entry, &Reviewed)> {
        let mut reviewed: Vec<_> = self.components.iter().zip(&self.reviews).collect();
        reviewed.sort_by_key(|(_, review)| (!review.is_breaking(), !review.needs_new_version));
        reviewed
    }
}

impl Bumped {
    pub fn add(&mut self, edit: &Edit) {
        let (kind, name, file) = (edit.asset.kind, &edit.asset.name, shown(&edit.place.file));
        if !edit.is_pin {
            self.components.push(Entry {
                kind,
                name: name.clone(),
                version: Some(edit.new.clone()),
                spec: Some(file.clone()),
                outcome: Outcome::Raised,
                ..Entry::default()
            });
        }
        self.edits.push(Edited {
            file,
            line: edit.place.line(),
            what: if edit.is_pin { "pin" } else { "version" },
            kind,
            name: name.clone(),
            old: edit.asset.version.clone().unwrap_or_default(),
            new: edit.new.clone(),
        });
    }
}
