//! The version that `bump` gives one asset. A fault that is only a warning says why there is none.

use std::collections::BTreeSet;

use super::ReviewedAsset;
use crate::asset::AssetId;
use crate::asset::version::{Part, Version, raised};
use crate::fault::{Fault, Kind, Result};

/// It is counted from the base, so that a second run finds nothing to do.
pub(super) fn counted(asset: &ReviewedAsset, part: Part) -> Result<String> {
    let (name, present) = (&asset.now.component.name, present(asset)?);
    let Some(earlier) = asset.floor.as_deref().or(asset.before().and_then(|it| it.id().2)) else {
        let cause = format!("{name} {present} is new since the base, so it is left as it is");
        let fix = "to raise it all the same, commit it and pass --since HEAD";
        return Err(fault(asset, cause, fix).warning());
    };
    let next = raised(earlier, part).filter(|_| raised(present, part).is_some());
    let is_far_enough = match &next {
        Some(next) => Version(present).numbers() >= Version(next).numbers(),
        None => Version(present) > Version(earlier),
    };
    if asset.owed.is_none() && is_far_enough {
        let cause = format!("{name} has been raised from {earlier} to {present} already");
        let fix = "to raise it again, commit it and pass --since HEAD";
        return Err(fault(asset, cause, fix).warning());
    }
    next.ok_or_else(|| {
        let odd = if raised(present, part).is_none() { present } else { earlier };
        cannot_count(asset, odd, part)
    })
}

/// The version of `--to`, unless that would not raise it.
pub(super) fn given(asset: &ReviewedAsset, to: &str) -> Result<String> {
    let (name, present) = (&asset.now.component.name, present(asset)?);
    let highest =
        asset.floor.as_deref().filter(|floor| Version(floor) > Version(present)).unwrap_or(present);
    if Version(to) > Version(highest) {
        return Ok(to.into());
    }
    let cause = format!("{name} has reached {highest} already, so {to} would not raise it");
    let fault = fault(asset, cause, "give --to a higher version");
    // A second run finds the version that the first one wrote.
    Err(if asset.owed.is_none() && asset.has_other_version() { fault.warning() } else { fault })
}

/// `version`, or the first after it that no other spec of the same name has or is about to get.
pub(super) fn take_free(
    taken: &mut BTreeSet<AssetId>,
    asset: &ReviewedAsset,
    mut version: String,
) -> String {
    let id = asset.now.asset_id();
    while !taken.insert(id.at(Some(&version)))
        && let Some(next) = raised(&version, Part::Last)
    {
        version = next;
    }
    version
}

/// The version that is to be replaced.
fn present(asset: &ReviewedAsset) -> Result<&str> {
    if let Some(broken) = asset.now.parse_fault() {
        return Err(broken.clone());
    }
    asset.now.version.as_deref().ok_or_else(|| {
        let cause = format!("{} has no version to count from", asset.now.component.name);
        fault(
            asset,
            cause,
            "add `version`, or set use_build_number if the build gives the versions",
        )
    })
}

fn cannot_count(asset: &ReviewedAsset, version: &str, part: Part) -> Fault {
    let name = &asset.now.component.name;
    let cause = format!("cannot count from the version {version} of {name}: {}", part.needs());
    let fix = match raised(version, Part::Last) {
        Some(_) => "name the others with --minor, and then run `bump` without it".into(),
        None => format!("choose the new one: `shrike-build bump {name} --to VERSION`"),
    };
    fault(asset, cause, &fix)
}

fn fault(asset: &ReviewedAsset, cause: String, fix: &str) -> Fault {
    Fault::new(Kind::Version, cause, fix).at(asset.now.version_place())
}
