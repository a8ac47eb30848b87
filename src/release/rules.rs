//! What a release does with a version, as far as that can be said without asking Azure.
//!
//! `register` applies these rules to a target, and `diff` to the base, so the two cannot disagree.

use super::decision::Wanted;
use super::plan::{Placement, PlannedAsset, Settings};
use crate::asset::AssetKind;
use crate::asset::version::{is_placeholder, is_release};
use crate::azure::check_plain;
use crate::component::Mention;
use crate::config::Dialect;

/// Whether a release passes over a spec with this version.
pub fn is_held_back(version: Option<&str>, settings: &Settings) -> bool {
    settings.skip_prereleases && !version.is_none_or(is_release)
}

/// Whether a release works out the version that a reference stands for. Others stay as written.
pub fn resolves(mention: &Mention, settings: &Settings) -> bool {
    settings.dialect == Dialect::V2 && mention.is_short_name()
}

/// Whether a target's latest version will do in the place of a new one, if it is the same.
pub fn may_be_unchanged(asset: &PlannedAsset, settings: &Settings) -> bool {
    let is_asked_for = match asset.id.kind {
        AssetKind::Component => settings.skip_unchanged,
        // Each new version costs an image build, so only its own spec can ask for one.
        AssetKind::Environment => {
            settings.versioning.overrides_specs() || asset.id.version.is_none()
        }
    };
    is_asked_for && settings.dialect == Dialect::V2
}

/// Whether a new version is worth having, though the version `held` has the same content.
/// `held_as_written` is the version that its spec had.
pub fn has_outgrown(asset: &PlannedAsset, held: &str, held_as_written: &str) -> bool {
    // A release must not stay behind a pre-release of the same content.
    let is_promoted = asset.is_production_ready() && !is_release(held);
    // A new version in an environment's spec is how a team asks for a new image.
    is_promoted || spec_version(asset).is_some_and(|ours| ours != held_as_written)
}

/// The version in an environment's spec, which a tag remembers where a build number replaces it.
pub(super) fn spec_version(asset: &PlannedAsset) -> Option<&str> {
    asset.written_version.as_deref().filter(|version| {
        asset.id.kind == AssetKind::Environment
            && !is_placeholder(version)
            && check_plain("", version).is_ok()
    })
}

pub fn wanted<'a>(placement: &Placement<'a>, settings: &Settings) -> Wanted<'a> {
    Wanted {
        version: placement.asset.id.version.as_deref(),
        // v1 cannot be asked for its latest version.
        is_meant_as_latest: placement.is_meant_as_latest && settings.dialect == Dialect::V2,
        may_be_unchanged: placement.may_be_unchanged,
        prefers_latest: settings.versioning.overrides_specs(),
    }
}
