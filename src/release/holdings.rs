//! What the targets hold. No question is asked twice in a run.

use crate::asset::AssetId;
use crate::azure::{Answers, Az, Existing, Failure};
use crate::config::{Dialect, Target};

pub(super) type Answer = Result<Option<Existing>, Failure>;

pub(super) struct Holdings<'a> {
    az: &'a Az,
    dialect: Dialect,
    answers: Answers<(Target, AssetId), Answer>,
}

impl<'a> Holdings<'a> {
    pub(super) fn new(az: &'a Az, dialect: Dialect) -> Self {
        Self { az, dialect, answers: Answers::new() }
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

    /// The latest of an asset whose versions the target picks. Lists lag, while look-ups by
    /// version do not, so the numbers after the listed one are tried too.
    pub(super) async fn latest_numbered(&self, target: &Target, asset: &AssetId) -> Answer {
        let mut latest = self.get(target, &asset.at(None)).await?;
        while let Ok(number) = latest.as_ref().map_or(Ok(0), |latest| latest.version.parse::<u32>())
        {
            let next = (u64::from(number) + 1).to_string();
            let Some(found) = self.get(target, &asset.at(Some(&next))).await? else { break };
            latest = Some(found);
        }
        Ok(latest)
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
