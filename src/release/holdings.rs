//! What the targets hold. No question is asked twice in a run.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use tokio::sync::OnceCell;

use crate::asset::AssetId;
use crate::azure::{Az, Existing, Failure};
use crate::config::{Dialect, Target};

pub(super) type Answer = Result<Option<Existing>, Failure>;

pub(super) struct Holdings<'a> {
    az: &'a Az,
    dialect: Dialect,
    answers: RefCell<HashMap<(Target, AssetId), Rc<OnceCell<Answer>>>>,
}

impl<'a> Holdings<'a> {
    pub(super) fn new(az: &'a Az, dialect: Dialect) -> Self {
        Self { az, dialect, answers: RefCell::default() }
    }

    /// That version, or with none the latest that is listed, as it was when first asked for.
    pub(super) async fn get(&self, target: &Target, asset: &AssetId) -> Answer {
        let cell = self.cell(target, asset);
        let answer = cell.get_or_init(|| self.az.show(self.dialect, target, asset)).await.clone();
        if let (None, Ok(Some(latest))) = (&asset.version, &answer) {
            let _ = self.cell(target, &asset.at(Some(&latest.version))).set(answer.clone());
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

    /// Drops what is known of an asset, after a create whose result is not known.
    pub(super) fn forget(&self, target: &Target, asset: &AssetId) {
        self.answers
            .borrow_mut()
            .retain(|(place, known), _| place != target || known.at(None) != asset.at(None));
    }

    fn cell(&self, target: &Target, asset: &AssetId) -> Rc<OnceCell<Answer>> {
        self.answers.borrow_mut().entry((target.clone(), asset.clone())).or_default().clone()
    }
}
