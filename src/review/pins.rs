//! Finds pins on versions that no release will create, as are left when a `bump` is half undone.

use std::path::PathBuf;

use super::{Review, ReviewedAsset, Use};
use crate::asset::Names;
use crate::asset::version::Version;
use crate::component::Mention;
use crate::config::Config;
use crate::fault::{Fault, Kind};

/// A warning for each such pin in the files that have `changed`, which are sorted.
pub(super) fn on_unreleased_versions(
    review: &Review,
    changed: &[PathBuf],
    config: &Config,
) -> Vec<Fault> {
    let mut faults = Vec::new();
    // A pin may then name the number of any earlier build.
    if config.versioning.overrides_specs() {
        return faults;
    }
    let names = review.names(config);
    for Use { user, mention } in review.uses() {
        let Some(pinned) = mention.reference.version() else { continue };
        if changed.binary_search(&mention.document.path).is_err() {
            continue;
        }
        let fault = match names.named_by(user, mention.kind, &mention.reference) {
            Some((at, _)) => passed_over(&review.assets[at], pinned, config),
            None => in_no_spec(review, &names, mention, pinned),
        };
        // A step that several pipelines share is met once for each.
        if let Some(fault) = fault.map(|fault| fault.at(mention.place()).warning())
            && !faults.contains(&fault)
        {
            faults.push(fault);
        }
    }
    faults
}

/// A pipeline's pin makes a release create the version, but a release does not read job files.
fn passed_over(asset: &ReviewedAsset, pinned: &str, config: &Config) -> Option<Fault> {
    if !config.skip_unchanged || asset.is_renewed || !asset.has_other_version() {
        return None;
    }
    let name = &asset.now.component.name;
    let cause =
        format!("a target that has this content of {name} will not get the version {pinned}");
    let fix = "pin the earlier version, or release once with --skip-unchanged=false";
    Some(Fault::new(Kind::Spec, cause, fix))
}

/// A pin that is above all that the base had cannot be in a target either.
fn in_no_spec(review: &Review, names: &Names, mention: &Mention, pinned: &str) -> Option<Fault> {
    let namesakes = names.candidates(mention.kind, &mention.reference);
    for at in namesakes {
        // Of an asset that is new here, the target may hold anything up to its present version.
        let asset = &review.assets[*at];
        let held = asset.before().unwrap_or(&asset.now).version.as_deref()?;
        if Version(pinned) <= Version(held) {
            return None;
        }
    }
    let present = review.assets[names.highest_release(namesakes)?].now.version.as_deref()?;
    let name = &mention.reference.name;
    let cause = format!("no spec of {name} has the version {pinned}, so no release creates it");
    Some(Fault::new(Kind::Spec, cause, format!("pin {present}, or give the spec that version")))
}
