//! Which assets need a new version: those that `register` would otherwise leave out of date in a
//! target that holds the base, and the versions before it.
//!
//! This plays the release through, with the release's own plan, rules and decisions.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;

use super::history::PassedOver;
use super::{History, Review, ReviewedAsset, Side};
use crate::asset::version::{Version, is_release};
use crate::asset::{AssetId, AssetKind};
use crate::component::Sources;
use crate::config::{Config, Dialect, Target, Versioning};
use crate::interface::{Change, ChangeKind};
use crate::release::decision::{self, Action, Held, HeldVersion, Likeness};
use crate::release::{Meaning, Placement, Plan, PlannedAsset, Settings, rules};

#[derive(Debug, Clone, PartialEq)]
pub enum Owed {
    /// The target has this version with other content.
    ContentChanged,
    /// The compliant branch has had this higher version.
    Lowered(String),
    /// The compliant branch has had this very version, and has moved on since.
    Reused,
    /// It names this asset by `@latest`, which will resolve to another version.
    NamesLatest(String),
    /// This other version of the same name is created later, and so is the latest in its place.
    Overtaken(String),
}

impl Owed {
    pub fn why(&self) -> String {
        match self {
            Self::ContentChanged => "its content changed".into(),
            Self::Lowered(higher) => format!("it is below {higher}"),
            Self::Reused => "this one has been released before".into(),
            Self::NamesLatest(name) => format!("it names {name} by @latest"),
            Self::Overtaken(other) => format!("{other} would become the latest"),
        }
    }
}

/// The settings under which the specs' own versions would be released.
pub(super) fn settings(config: &Config) -> Settings<'_> {
    Settings {
        versioning: &Versioning::FromSpecs,
        skip_prereleases: config.skip_prereleases && !config.versioning.overrides_specs(),
        ..Settings::new(config, config.az.dialect.unwrap_or(Dialect::V2))
    }
}

pub(super) fn work_out(review: &mut Review, history: &History, sources: &Sources) {
    let (config, verdicts) = (sources.config, play_release(review, history, sources));
    for (asset, verdict) in review.assets.iter_mut().zip(verdicts) {
        for name in verdict.renewed_names {
            let message = format!("it names `{name}` by @latest, which gets a new version");
            let change = Change::new(ChangeKind::ReferenceChanged, message);
            asset.changes.push(Change { name: Some(name), ..change });
        }
        asset.owed = verdict.owed.filter(|_| !config.versioning.overrides_specs());
        asset.floor = verdict.floor;
        asset.is_renewed = verdict.is_renewed;
    }
}

#[derive(Default, Clone)]
struct Verdict {
    owed: Option<Owed>,
    floor: Option<String>,
    /// Whether the target gets a version of it that the base did not have, once what is owed is done.
    is_renewed: bool,
    /// What it names by `@latest` that is renewed.
    renewed_names: BTreeSet<String>,
}

/// One verdict for each of the review's assets.
fn play_release(review: &Review, history: &History, sources: &Sources) -> Vec<Verdict> {
    let mut settings = settings(sources.config);
    let any_target = [Target::Registry(String::new())];
    if settings.targets.is_empty() {
        settings.targets = &any_target;
    }
    let planned: Vec<_> = review.assets.iter().map(planned).collect();
    let plan = Plan::new(&planned, settings);
    let positions: HashMap<&Path, usize> =
        planned.iter().map(|it| it.spec.as_path()).zip(0..).collect();

    let mut verdicts = vec![Verdict::default(); planned.len()];
    let mut base = BaseAsTarget::new(review, history, sources, settings);
    for placement in &plan.placements {
        let at = positions[placement.asset.spec.as_path()];
        if !rules::is_held_back(placement.asset.id.version.as_deref(), &settings) {
            base.release(placement, &review.assets[at], &mut verdicts[at]);
        }
    }
    // A pipeline in a cycle has no place in the plan, and still owes a version for its content.
    for (at, asset) in review.assets.iter().enumerate() {
        let is_planned = plan.placement((&planned[at].id, &settings.targets[0])).is_some();
        if !is_planned && asset.has_other_content && !asset.has_other_version() {
            verdicts[at].owed = Some(Owed::ContentChanged);
        }
    }
    verdicts
}

fn planned(asset: &ReviewedAsset) -> PlannedAsset {
    // A version that cannot be read is not known to be new.
    let is_unread = asset.now.unread.iter().any(|key| key == "version");
    let id = asset.before().filter(|_| is_unread).unwrap_or(&asset.now).asset_id();
    PlannedAsset {
        written_version: id.version.clone(),
        id,
        spec: asset.now.component.path.clone(),
        mentions: asset.now.mentions.clone(),
        local_inputs: Vec::new(),
    }
}

/// Targets that have had the base released into them.
struct BaseAsTarget<'a> {
    settings: Settings<'a>,
    /// `None` where the specs' versions are not the ones released.
    history: Option<&'a History<'a>>,
    sources: &'a Sources<'a>,
    /// The version that each asset had at the base, by the version that it has now.
    versions_before: HashMap<AssetId, Option<&'a str>>,
    /// What the base pins.
    pinned: HashSet<AssetId>,
    /// Each name's versions at the base, from the lowest to the highest.
    held: HashMap<(AssetKind, &'a str), Vec<Option<&'a str>>>,
    /// What this release has created so far.
    created: HashSet<(&'a AssetId, &'a Target)>,
    /// By name and target, the version that this release has created last.
    created_last: HashMap<(AssetId, &'a Target), &'a AssetId>,
}

impl<'a> BaseAsTarget<'a> {
    fn new(
        review: &'a Review,
        history: &'a History<'a>,
        sources: &'a Sources<'a>,
        settings: Settings<'a>,
    ) -> Self {
        let mut held: HashMap<_, Vec<_>> = HashMap::new();
        for (kind, name, version) in review.base().map(Side::id) {
            if !rules::is_held_back(version, &settings) {
                held.entry((kind, name)).or_default().push(version);
            }
        }
        for versions in held.values_mut() {
            versions.sort_by_key(|version| version.map(Version));
        }
        let before =
            |asset: &'a ReviewedAsset| Some((asset.now.asset_id(), asset.before()?.id().2));
        Self {
            settings,
            history: Some(history).filter(|_| !sources.config.versioning.overrides_specs()),
            sources,
            versions_before: review.assets.iter().filter_map(before).collect(),
            pinned: review.base().flat_map(Side::pins).collect(),
            held,
            created: HashSet::new(),
            created_last: HashMap::new(),
        }
    }

    fn release(&mut self, placement: &Placement<'a>, asset: &ReviewedAsset, verdict: &mut Verdict) {
        for link in placement.links.iter().filter(|link| link.meaning == Meaning::Latest) {
            if let Some((used, target)) = link.after
                && (self.created.contains(&(used, target)) || self.takes_over(placement, used))
                && !self.is_passed_over_by(placement, used)
            {
                verdict.renewed_names.insert(used.name.clone());
            }
        }
        // `@latest` may give a pre-release other versions than it gives a production-ready user.
        let was_ready =
            asset.before().is_some_and(|it| it.version.as_deref().is_none_or(is_release));
        let may_bind_anew = was_ready != placement.asset.is_production_ready()
            && placement
                .links
                .iter()
                .any(|link| link.meaning == Meaning::Latest && link.after.is_some());
        let is_same =
            !asset.has_other_content && verdict.renewed_names.is_empty() && !may_bind_anew;
        let id = &placement.asset.id;
        let name = (id.at(None), placement.target);
        // It has come back to an earlier version. That is sound only if nothing was released since.
        let history = self.history.filter(|_| asset.has_other_version());
        let is_back = history.is_some_and(|it| it.find(id).is_some())
            && !self.versions_of(id).contains(&id.version.as_deref());
        let is_as_released = is_back
            && history
                .is_some_and(|it| it.is_last_released(id, &asset.now.component, self.sources));
        let mut held = self.holds(placement, asset, is_same);
        if is_as_released {
            held.own = id.version.as_deref().map(HeldVersion::ours);
            if !self.created_last.contains_key(&name) {
                held.latest = held.own.clone();
            }
        }
        if (is_same || is_as_released) && self.is_created_at_last(placement) {
            held.own = None;
        }
        let wanted = rules::wanted(placement, &self.settings);
        let action = decision::decide(&wanted, &held);

        let floor = self.floor(placement, asset);
        let highest_ever =
            history.filter(|_| placement.is_meant_as_latest).and_then(|it| it.highest_release(id));
        verdict.floor =
            floor.into_iter().chain(highest_ever).max_by_key(|it| Version(it)).map(Into::into);
        let owed = if let Some(floor) = &verdict.floor
            && is_below(id, floor)
        {
            Some(Owed::Lowered(floor.clone()))
        } else if is_back && !is_as_released {
            Some(Owed::Reused)
        } else if action == Action::LeaveDifferent {
            let followed = verdict.renewed_names.first().filter(|_| !asset.has_other_content);
            Some(followed.map_or(Owed::ContentChanged, |name| Owed::NamesLatest(name.clone())))
        } else if action == Action::KeepIdentical
            && decision::check_up_to_date(&wanted, &held).is_err()
        {
            let other = held.latest.map(|latest| latest.version).filter(|it| !it.is_empty());
            Some(Owed::Overtaken(other.unwrap_or(id.name.clone())))
        } else {
            None
        };
        // What is owed will be done, and so leads to a new version too.
        if action == Action::Create || owed.is_some() {
            verdict.is_renewed = true;
            self.created.insert((id, placement.target));
            self.created_last.insert(name, id);
        }
        verdict.owed = verdict.owed.take().or(owed);
    }

    /// A first pin, or a first higher spec of its name, makes a release create a version that
    /// `skip_unchanged` has passed over so far.
    fn is_created_at_last(&self, placement: &Placement<'a>) -> bool {
        let id = &placement.asset.id;
        let is_needed =
            rules::may_be_unchanged(placement.asset, &self.settings) && !placement.may_be_unchanged;
        is_needed
            && !self.pinned.contains(id)
            && self.versions_of(id).last().is_none_or(|highest| {
                Version(highest.unwrap_or_default())
                    <= Version(id.version.as_deref().unwrap_or_default())
            })
            && self.history.is_some_and(|it| it.passed_over(id, self.sources) != PassedOver::No)
    }

    /// Whether `@latest` gave `user` another spec of the name at the base, which has gone or changed.
    fn takes_over(&self, user: &Placement, used: &'a AssetId) -> bool {
        let versions = self.versions_of(used);
        let release = versions.iter().rfind(|it| it.is_none_or(is_release));
        let latest = release.filter(|_| user.asset.is_production_ready()).or(versions.last());
        latest.is_some()
            && !rules::is_held_back(used.version.as_deref(), &self.settings)
            && self
                .versions_before
                .get(used)
                .is_some_and(|before| versions.contains(before) && Some(before) != latest)
    }

    /// Whether `user` stays with a production-ready version, though `used` is newer.
    fn is_passed_over_by(&self, user: &Placement, used: &'a AssetId) -> bool {
        user.asset.is_production_ready()
            && !used.version.as_deref().is_none_or(is_release)
            && self.versions_of(used).iter().flatten().any(|held| is_release(held))
    }

    fn versions_of(&self, id: &'a AssetId) -> &[Option<&'a str>] {
        self.held.get(&(id.kind, id.name.as_str())).map_or(&[], Vec::as_slice)
    }

    /// What `register` would find. `is_same` says whether the asset is as the base had it.
    fn holds(&self, placement: &Placement<'a>, asset: &ReviewedAsset, is_same: bool) -> Held {
        let id = &placement.asset.id;
        let held_as = |version: Option<&str>| {
            let is_its_own =
                asset.before().is_some_and(|before| before.version.as_deref() == version);
            let version = version.unwrap_or("1");
            let likeness = if !is_its_own || !is_same {
                Likeness::Different(String::new())
            } else if rules::has_outgrown(placement.asset, version, version) {
                Likeness::Outgrown
            } else {
                Likeness::Same
            };
            HeldVersion { version: version.into(), likeness }
        };
        let versions = self.versions_of(id);
        let is_picked_by_target = id.kind == AssetKind::Environment && id.version.is_none();
        let own = versions.iter().find(|it| **it == id.version.as_deref() && !is_picked_by_target);
        let latest = match self.created_last.get(&(id.at(None), placement.target)) {
            Some(other) => Some(HeldVersion {
                version: other.version.clone().unwrap_or_default(),
                likeness: Likeness::Different(String::new()),
            }),
            None => versions.last().copied().map(held_as),
        };
        Held { own: own.copied().map(held_as), latest }
    }

    /// The version of the base that this asset's must not fall below.
    fn floor<'b>(&'b self, placement: &Placement<'a>, asset: &'b ReviewedAsset) -> Option<&'b str> {
        let version = asset.now.version.as_deref()?;
        if placement.is_meant_as_latest {
            let versions = self.versions_of(&placement.asset.id).iter().flatten();
            return versions.copied().rfind(|it| is_release(it));
        }
        // A pre-release does not take the place of a release, nor a release that of a pre-release.
        let before = asset.before()?.version.as_deref()?;
        (is_release(before) == is_release(version)).then_some(before)
    }
}

fn is_below(asset: &AssetId, floor: &str) -> bool {
    let numbers = Version(asset.version.as_deref().unwrap_or_default()).numbers();
    !numbers.is_empty() && numbers < Version(floor).numbers()
}
