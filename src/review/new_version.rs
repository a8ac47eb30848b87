//! The version that `bump` gives one asset. A fault that is only a warning says why there is none.

use std::collections::{BTreeMap, HashSet};

use super::{History, Review, ReviewedAsset};
use crate::asset::Names;
use crate::asset::version::{Part, Version, is_release, raised, release_of};
use crate::fault::{Fault, Kind, Result};

/// The versions that a new one must be above, or apart from.
pub(super) struct Taken<'a> {
    /// The one to count from.
    floor: Option<&'a str>,
    /// What the highest pre-release that has been given up led up to.
    foretold: Option<&'a str>,
    /// The highest release ever, unless this spec is of an old line.
    highest_release: Option<&'a str>,
    released: Vec<&'a str>,
}

impl<'a> Taken<'a> {
    pub fn by(review: &'a Review, names: &Names, at: usize, history: &'a History) -> Self {
        let (asset, id) = (&review.assets[at], review.assets[at].now.asset_id());
        let released: Vec<_> = history.versions(&id).iter().map(|it| it.version.as_str()).collect();
        let mut floors =
            Vec::from_iter(asset.floor.as_deref().or(asset.before().and_then(|it| it.id().2)));
        floors.extend(released.iter().find(|version| Some(**version) == asset.now.id().2));

        // A spec below another release of its name is an old line, and stays in that line.
        let above = names.namesakes(at).iter().skip_while(|other| **other != at).skip(1);
        let above: Vec<_> = above.filter_map(|other| review.assets[*other].now.id().2).collect();
        let mut foretold = None;
        let is_old_line = above.iter().any(|it| is_release(it));
        let highest_release = history.highest_release(&id).filter(|_| !is_old_line);
        if asset.now.id().2.is_some_and(is_release) && !is_old_line {
            floors.retain(|version| is_release(version) || !released.contains(version));
            floors.extend(highest_release);
            let numbers =
                released.iter().filter(|it| !is_release(it)).filter_map(|it| release_of(it));
            let is_given_up = |it: &&str| {
                above.iter().all(|live| Version(it).numbers() < Version(live).numbers())
            };
            foretold = numbers.filter(is_given_up).max_by_key(|it| Version(it));
        }
        Self {
            floor: floors.into_iter().max_by_key(|it| Version(it)).or(foretold),
            foretold,
            highest_release,
            released,
        }
    }
}

/// It is counted from the base and its history, so that a second run finds nothing to do.
pub(super) fn counted(asset: &ReviewedAsset, taken: &Taken, part: Part) -> Result<String> {
    let (name, present) = (&asset.now.component.name, present(asset)?);
    let is_new = asset.before().is_none() && asset.floor.is_none() && asset.owed.is_none();
    let Some(earlier) = taken.floor.filter(|_| !is_new) else {
        let cause = format!("{name} {present} is new since the base, so it is left as it is");
        let fix = "to raise it all the same, commit it and pass --since HEAD";
        return Err(fault(asset, cause, fix).warning());
    };
    let next = raised(earlier, part).filter(|_| raised(present, part).is_some());
    let next = next.map(|next| {
        taken.foretold.filter(|it| Version(it) > Version(&next)).map_or(next, Into::into)
    });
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
pub(super) fn given(asset: &ReviewedAsset, taken: &Taken, to: &str) -> Result<String> {
    let (name, present) = (&asset.now.component.name, present(asset)?);
    let mut reached =
        vec![Some(present), taken.floor, taken.highest_release.filter(|_| is_release(to))];
    reached.push(taken.released.iter().copied().find(|version| *version == to));
    let highest = reached.into_iter().flatten().max_by_key(|it| Version(it)).unwrap_or(present);
    if Version(to) > Version(highest) {
        return Ok(to.into());
    }
    let cause = format!("{name} has reached {highest} already, so {to} would not raise it");
    let fault = fault(asset, cause, "give --to a higher version");
    // A second run finds the version that the first one wrote.
    Err(if asset.owed.is_none() && asset.has_other_version() { fault.warning() } else { fault })
}

/// For each asset, the version that it wants, or else the first after that which its name has never had.
pub(super) fn free_ones(
    review: &Review,
    history: &History,
    mut wanted: Vec<(usize, String)>,
) -> BTreeMap<usize, String> {
    let mut taken: HashSet<_> = review.assets.iter().map(|asset| asset.now.asset_id()).collect();
    // Several specs of one name keep their order.
    wanted.sort_by_key(|(at, _)| review.assets[*at].now.id().2.map(Version));
    for (at, version) in &mut wanted {
        let id = review.assets[*at].now.asset_id();
        while (history.find(&id.at(Some(version))).is_some() || !taken.insert(id.at(Some(version))))
            && let Some(next) = raised(version, Part::Last)
        {
            *version = next;
        }
    }
    wanted.into_iter().collect()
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
