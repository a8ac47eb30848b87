//! What `diff` says of each asset that is new, changed or removed, and which of that is an error.

use std::path::PathBuf;

use serde::Serialize;

use super::users::{User, key_of, users};
use super::{FileChange, Past, Review, ReviewedAsset, Side, versions};
use crate::activation::Base;
use crate::asset::{AssetId, Names};
use crate::config::Config;
use crate::fault::{Fault, Fix, Kind, Severity, shown};
use crate::interface::{Change, ChangeKind};
use crate::validation;

const UNDO: &str = "undo it, or make sure that whatever uses it is changed too";

/// A finding that `--fail-on` can make an error.
#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum FailOn {
    /// Any breaking change
    Breaking,
    /// A breaking change that the new version does not announce
    Semver,
    /// A version that is owed, or a pin on one that no release creates
    Version,
    /// Any change to the configuration, or to a file that it names
    Configuration,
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
        base: &Base,
        fail_on: &[FailOn],
        faults: &mut Vec<Fault>,
    ) -> Vec<AssetChange> {
        faults.extend(self.unread_jobs.iter().map(|fault| fault.clone().warning()));
        for fault in &self.of_pins {
            let severity = error_if(fault.is_error() && fail_on.contains(&FailOn::Version));
            faults.push(Fault { severity, ..fault.clone() });
        }
        faults.extend(self.misfits(config));

        let mut users = users(config, self);
        let mut users_of = |side: &Side| users.remove(&key_of(side)).unwrap_or_default();
        let mut differences = Vec::new();
        let names = self.names(config);
        for (at, asset) in self.assets.iter().enumerate().filter(|(_, asset)| asset.is_changed()) {
            let remedy = self.remedy(&names, at, base, config);
            differences.push(changed(asset, users_of(&asset.now), remedy, config, fail_on));
        }
        for side in &self.removed {
            differences.push(removed(side, users_of(side), fail_on));
        }
        differences
    }

    /// Warnings of the jobs, in pipelines and in job files, that `az` would not run as they are meant.
    fn misfits(&self, config: &Config) -> Vec<Fault> {
        let assets = self.assets.iter().map(|asset| (&asset.now.component, asset.is_changed()));
        let (all, is_changed): (Vec<_>, Vec<_>) =
            assets.chain(self.jobs.iter().map(|file| (&file.jobs, file.is_changed))).unzip();
        let misfits = validation::named_steps(&all, |at| is_changed[at], config);
        let mut faults: Vec<_> = misfits.into_iter().map(|(_, fault)| fault).collect();
        for (user, _) in all.iter().zip(&is_changed).filter(|(_, is_changed)| **is_changed) {
            faults.extend(validation::misread_versions(user, config));
        }
        faults
    }

    /// The `bump` that pays what the asset at `at` owes.
    fn remedy(&self, names: &Names, at: usize, base: &Base, config: &Config) -> Fix {
        let (settings, component) = (versions::settings(config), &self.assets[at].now.component);
        if base.compliant_tip.is_some() {
            return settings.bump(&[]);
        }
        // The change may have been merged. A new branch then starts after it, and nothing is owed there.
        let has_namesakes = names.namesakes(at).len() > 1;
        let word = if has_namesakes { shown(&component.path) } else { component.name.clone() };
        settings.bump(&[&word, "--since", "HEAD"])
    }
}

fn changed(
    asset: &ReviewedAsset,
    used_by: Vec<User>,
    remedy: Fix,
    config: &Config,
    fail_on: &[FailOn],
) -> AssetChange {
    let now = &asset.now;
    let mut faults = Vec::new();
    let is_announced = !config.versioning.overrides_specs() && asset.is_announced_by(now.id().2);
    let fails =
        fail_on.contains(&FailOn::Breaking) || fail_on.contains(&FailOn::Semver) && !is_announced;
    for change in asset.changes.iter().filter(|change| change.breaking) {
        let mut fix = Fix::from(UNDO);
        if !is_announced && !config.versioning.overrides_specs() {
            fix = fix.and("; if it is meant, announce it with ").and(asset.announcing(config));
        }
        faults.push(breaking_fault(now, change, fix, fails, fail_on));
    }
    if let Some(owed) = &asset.owed {
        let cause = format!("{} needs a new version: {}", now.component.name, owed.why());
        let fault = Fault::new(
            Kind::Version,
            cause,
            Fix::from("run ").and(remedy).and(", and commit its edits"),
        );
        faults.push(Fault {
            severity: error_if(fail_on.contains(&FailOn::Version)),
            ..fault.at(now.version_place())
        });
    }
    if let Some(fault) = now.parse_fault() {
        // What could not be read may hold a breaking change.
        let is_in_doubt = fails && !now.unread.is_empty() && asset.before().is_some();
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
    // It has no version left to announce that with, and the targets keep those that it had.
    let fails = fail_on.contains(&FailOn::Breaking);
    let faults = vec![
        breaking_fault(side, &change, UNDO.into(), fails, fail_on).in_file(&side.component.path),
    ];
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

fn breaking_fault(
    side: &Side,
    change: &Change,
    mut fix: Fix,
    fails: bool,
    fail_on: &[FailOn],
) -> Fault {
    let cause = format!("breaking change to {}: {}", side.component.name, change.message);
    if fail_on.contains(&FailOn::Breaking) {
        fix = fix.and("; --fail-on semver lets a break pass that its version announces");
    }
    Fault {
        severity: error_if(fails),
        place: change.place.clone().map(Box::new),
        ..Fault::new(Kind::Interface, cause, fix)
    }
}

pub fn error_if(is_error: bool) -> Severity {
    if is_error { Severity::Error } else { Severity::Warning }
}
