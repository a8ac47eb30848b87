//! Finds pins on versions that no release will create, as are left when a `bump` is half undone.

use std::path::PathBuf;

use super::{Review, Use};
use crate::asset::version::rank;
use crate::config::Config;
use crate::fault::{Fault, Kind};

/// A warning for each pin in a changed file that no spec has, and that is above all that the base
/// had. `changed` is sorted.
pub(super) fn on_unreleased_versions(
    review: &Review,
    changed: &[PathBuf],
    config: &Config,
) -> Vec<Fault> {
    let mut faults = Vec::new();
    // A pin may then name the number of any earlier build.
    if config.overrides_versions() {
        return faults;
    }
    let names = review.names(config);
    for Use { mention, .. } in review.uses() {
        let (kind, reference) = (mention.kind, &mention.reference);
        let Some(pinned) = reference.version() else { continue };
        if changed.binary_search(&mention.document.path).is_err()
            || names.named_by(kind, reference).is_some()
        {
            continue;
        }
        let namesakes = names.candidates(kind, reference);
        let Some(highest) = names.highest_release(namesakes) else { continue };
        let Some(present) = &review.assets[highest].now.version else { continue };
        // Of an asset that is new here, the target may hold anything up to its present version.
        let may_be_held = |at: &usize| {
            let asset = &review.assets[*at];
            let version = asset.before().unwrap_or(&asset.now).version.as_deref();
            version.is_none_or(|version| rank(pinned) <= rank(version))
        };
        if namesakes.iter().any(may_be_held) {
            continue;
        }
        let cause = format!(
            "no spec of {} has the version {pinned}, so no release creates it",
            reference.name
        );
        let fix = format!("pin {present}, or give the spec that version");
        let fault = Fault::new(Kind::Spec, cause, fix).at(mention.place()).warning();
        // A step that several pipelines share is met once for each.
        if !faults.contains(&fault) {
            faults.push(fault);
        }
    }
    faults
}
