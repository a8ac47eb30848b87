//! Finds references to versions that no release will create, as are left when a `bump` is half undone.

use std::collections::HashSet;
use std::path::PathBuf;

use super::history::PassedOver;
use super::{History, Review, ReviewedAsset, Side, Use, versions};
use crate::asset::version::{Version, is_release};
use crate::asset::{AssetId, Names, Selector};
use crate::component::{Mention, Sources};
use crate::config::Config;
use crate::fault::{Fault, Kind};
use crate::release::rules;

struct Search<'a> {
    review: &'a Review,
    names: Names<'a>,
    history: &'a History<'a>,
    sources: &'a Sources<'a>,
}

/// A fault for each such reference in what has changed. It is an error if it will stop a release.
/// `changed` is sorted.
pub(super) fn on_unreleased_versions(
    review: &Review,
    changed: &[PathBuf],
    history: &History,
    sources: &Sources,
) -> Vec<Fault> {
    let (config, mut faults) = (sources.config, Vec::new());
    // A pin may then name the number of any earlier build.
    if config.versioning.overrides_specs() {
        return faults;
    }
    let search = Search { review, names: review.names(config), history, sources };
    let is_sent = |side: &Side| !rules::is_held_back(side.id().2, &versions::settings(config));
    // The release of the base has shown that the targets have these.
    let proven: HashSet<_> =
        review.base().filter(|side| is_sent(side)).flat_map(Side::pins).collect();
    let held_back = review.base().filter(|side| !is_sent(side)).map(Side::asset_id);
    let held_back: HashSet<_> = held_back.flat_map(|id| [id.at(None), id]).collect();
    // A step that several pipelines share is met once for each.
    let mut seen = HashSet::new();
    for Use { user, mention, .. } in review.uses() {
        let asset = user.map(|at| &review.assets[at]);
        let is_renewed = asset.is_some_and(|it| it.is_renewed);
        if !is_renewed && changed.binary_search(&mention.document.path).is_err() {
            continue;
        }
        let pin = mention.asset_at(mention.reference.version());
        let fault = match search.names.named_by(user, mention.kind, &mention.reference) {
            Some((at, _)) if is_renewed && !is_sent(&review.assets[at].now) => {
                search.held_back(mention, &pin)
            }
            Some((at, _)) => only_in_job_file(&review.assets[at], &pin, config)
                .filter(|_| user.is_none() && history.find(&pin).is_none()),
            None if proven.contains(&pin) || !search.names.is_here(&mention.reference) => None,
            None if held_back.contains(&pin) => search.held_back(mention, &pin),
            None => search.in_no_spec(mention, &pin),
        };
        if let Some(fault) = fault
            && seen.insert((&mention.document.path, &mention.keys))
        {
            let fault = fault.at(mention.place());
            faults.push(if is_renewed { fault } else { fault.warning() });
        }
    }
    faults
}

/// A pipeline's pin makes a release create the version, but a release does not read job files.
fn only_in_job_file(asset: &ReviewedAsset, pin: &AssetId, config: &Config) -> Option<Fault> {
    let (name, pinned) = (&pin.name, pin.version.as_ref()?);
    if !config.skip_unchanged || asset.is_renewed || !asset.has_other_version() {
        return None;
    }
    let cause =
        format!("a target that has this content of {name} will not get the version {pinned}");
    let fix = "pin the earlier version, or release once with --skip-unchanged=false";
    Some(Fault::new(Kind::Spec, cause, fix))
}

impl Search<'_> {
    /// A reference to a spec that `skip_prereleases` holds back. `@latest` can take an earlier version.
    fn held_back(&self, mention: &Mention, pin: &AssetId) -> Option<Fault> {
        let is_pin = pin.version.is_some();
        let has_nothing_to_follow = || {
            mention.reference.selector == Selector::Latest && self.history.versions(pin).is_empty()
        };
        let cause = format!(
            "{} is a pre-release, which skip_prereleases keeps out of the targets",
            mention.written
        );
        let fix = format!("give {} a production-ready version, and name that", pin.name);
        (is_pin || has_nothing_to_follow()).then(|| Fault::new(Kind::Spec, cause, fix))
    }

    fn in_no_spec(&self, mention: &Mention, pin: &AssetId) -> Option<Fault> {
        let (name, pinned) = (&pin.name, pin.version.as_deref()?);
        let namesakes = self.names.candidates(mention.kind, &mention.reference);
        if self.history.find(pin).is_some() {
            let cause = format!("skip_unchanged passed over {name} {pinned}, so no target has it");
            let is_missing = self.history.passed_over(pin, self.sources) == PassedOver::Yes;
            return is_missing.then(|| {
                Fault::new(
                    Kind::Spec,
                    cause,
                    "pin a version whose content changed, or the present one",
                )
            });
        }
        let present = self.review.assets[self.names.highest_release(namesakes)?].now.id().2?;
        let fix = format!("pin {present}, or give the spec that version");
        // A target may hold anything up to the base's version, or for a new asset, its present one.
        for asset in namesakes.iter().map(|at| &self.review.assets[*at]) {
            let held = asset.before().unwrap_or(&asset.now).version.as_deref()?;
            if Version(pinned) <= Version(held) {
                return None;
            }
        }
        let cause = format!("no spec of {name} has the version {pinned}, so no release creates it");
        let fault = Fault::new(Kind::Spec, cause, fix);
        // A dev build may have made a pre-release.
        Some(if is_release(pinned) { fault } else { fault.warning() })
    }
}
