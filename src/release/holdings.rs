//! What the targets hold. No question is asked twice in a run.

use std::cell::RefCell;
use std::collections::HashMap;

use chrono::{TimeDelta, Utc};

use crate::asset::AssetId;
use crate::asset::version::{Part, Version, is_release, raised};
use crate::azure::{Answers, Az, Existing, Failure};
use crate::config::{Dialect, Target};

/// A version that is younger than this may not be in Azure's lists yet.
const LONGEST_LAG: TimeDelta = TimeDelta::minutes(15);
/// How many taken versions are passed in the search for a free one.
const MOST_TRIES: usize = 20;

pub(super) type Answer = Result<Option<Existing>, Failure>;

pub(super) struct Holdings<'a> {
    az: &'a Az,
    dialect: Dialect,
    answers: Answers<(Target, AssetId), Answer>,
    newest_releases: Answers<(Target, AssetId), Answer>,
    /// By name, the version that this run has created last.
    created: RefCell<HashMap<(Target, AssetId), Existing>>,
}

impl<'a> Holdings<'a> {
    pub(super) fn new(az: &'a Az, dialect: Dialect) -> Self {
        Self {
            az,
            dialect,
            answers: Answers::new(),
            newest_releases: Answers::new(),
            created: RefCell::default(),
        }
    }

    /// That version, or with none the latest that is listed, as it was when first asked for.
    pub(super) async fn get(&self, target: &Target, asset: &AssetId) -> Answer {
        let show = self.az.show(self.dialect, target, asset);
        let answer = self.answers.get((target.clone(), asset.clone()), show).await;
        if let (None, Ok(Some(latest))) = (&asset.version, &answer) {
            self.answers.note((target.clone(), asset.at(Some(&latest.version))), answer.clone());
        }
        answer
    }

    /// The very version that `asset` has, if it has one.
    pub(super) async fn own_version(&self, target: &Target, asset: &AssetId) -> Answer {
        if asset.version.is_none() {
            return Ok(None);
        }
        self.get(target, asset).await
    }

    /// What `@latest` gives for the name of `asset`. It comes from a list, and lists lag, while
    /// look-ups by version do not. So those are used to see past the lag where they can.
    pub(super) async fn latest(&self, target: &Target, asset: &AssetId) -> Answer {
        if let Some(created) = self.created_last(target, asset) {
            return Ok(Some(created));
        }
        let listed = self.get(target, &asset.at(None)).await?;
        if asset.version.is_none() {
            return self.last_in_sequence(target, asset, listed).await;
        }
        match self.own_version(target, asset).await? {
            Some(own) if is_not_listed_yet(&own, listed.as_ref()) => Ok(Some(own)),
            _ => Ok(listed),
        }
    }

    /// Of the production-ready versions of a name, the one that was created last.
    pub(super) async fn newest_release(&self, target: &Target, asset: &AssetId) -> Answer {
        let find = async {
            let mut versions = self.az.versions(target, asset).await?;
            versions.retain(|it| is_release(&it.version));
            Ok(versions.into_iter().max_by(|a, b| {
                (a.created(), Version(&a.version)).cmp(&(b.created(), Version(&b.version)))
            }))
        };
        self.newest_releases.get((target.clone(), asset.at(None)), find).await
    }

    /// The target numbers such an asset itself, so the numbers after the listed one are tried too.
    async fn last_in_sequence(
        &self,
        target: &Target,
        asset: &AssetId,
        mut latest: Option<Existing>,
    ) -> Answer {
        while let Some(next) = next_number(latest.as_ref()) {
            let Some(found) = self.get(target, &asset.at(Some(&next))).await? else { break };
            latest = Some(found);
        }
        Ok(latest)
    }

    /// Counts up from `version`, and gives the last version that the target has in that row.
    pub(super) async fn last_taken(
        &self,
        target: &Target,
        asset: &AssetId,
        version: &str,
    ) -> String {
        let mut taken = version.to_owned();
        for _ in 0..MOST_TRIES {
            let Some(next) = raised(&taken, Part::Last) else { break };
            if !matches!(self.get(target, &asset.at(Some(&next))).await, Ok(Some(_))) {
                break;
            }
            taken = next;
        }
        taken
    }

    pub(super) fn note_created(&self, target: &Target, asset: &AssetId, created: Existing) {
        self.created.borrow_mut().insert((target.clone(), asset.at(None)), created);
    }

    pub(super) fn created_last(&self, target: &Target, asset: &AssetId) -> Option<Existing> {
        self.created.borrow().get(&(target.clone(), asset.at(None))).cloned()
    }

    /// Has the next look-up of one version ask again.
    pub(super) fn forget_version(&self, target: &Target, asset: &AssetId) {
        self.answers.forget(|(place, known)| place == target && known == asset);
    }

    /// Drops what is known of an asset, after a create whose result is not known.
    pub(super) fn forget(&self, target: &Target, asset: &AssetId) {
        self.answers.forget(|(place, known)| place == target && known.at(None) == asset.at(None));
    }
}

/// The version that a target gives next, where it counts them itself.
pub(super) fn next_number(latest: Option<&Existing>) -> Option<String> {
    let number = latest.map_or(Ok(0), |latest| latest.version.parse::<u32>()).ok()?;
    Some((u64::from(number) + 1).to_string())
}

/// An older version that the list passes over has been archived, and so is not the latest.
fn is_not_listed_yet(own: &Existing, listed: Option<&Existing>) -> bool {
    let is_recent = own.created().is_none_or(|time| Utc::now() - time < LONGEST_LAG);
    let is_newer = match listed {
        None => true,
        Some(listed) => own.created().zip(listed.created()).is_some_and(|(own, other)| own > other),
    };
    is_recent && is_newer
}
