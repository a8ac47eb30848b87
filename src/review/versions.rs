//! Which assets need a new version: those that `register` would otherwise leave out of date in a
//! target that holds the base.

use std::collections::{BTreeSet, HashMap};

use super::{Review, ReviewedAsset, Side};
use crate::asset::version::{is_release, numbers, rank};
use crate::asset::{AssetKind, Names, Selector};
use crate::component::Mention;
use crate::config::{Config, Dialect};
use crate::interface::{Change, ChangeKind};

#[derive(Debug, Clone, PartialEq)]
pub enum Owed {
    /// The target has this version with other content.
    ContentChanged,
    /// The base has this higher version, which would stay the latest.
    Lowered(String),
    /// It names this asset by `@latest`, which will resolve to another version.
    NamesLatest(String),
    /// This other version of the same name is created, and so takes its place as the latest.
    Overtaken(String),
}

impl Owed {
    pub fn why(&self) -> String {
        match self {
            Self::ContentChanged => "its content changed".into(),
            Self::Lowered(higher) => format!("it is below {higher}"),
            Self::NamesLatest(name) => format!("it names {name} by @latest"),
            Self::Overtaken(other) => format!("{other} would become the latest"),
        }
    }
}

pub(super) fn work_out(review: &mut Review, config: &Config) {
    let judge = Judge::new(review, config);
    let floors: Vec<_> = (0..review.assets.len()).map(|at| judge.floor(at)).collect();
    let mut verdicts: Vec<_> =
        (0..floors.len()).map(|at| judge.own_verdict(at, floors[at])).collect();
    judge.follow_consequences(&mut verdicts);
    let floors: Vec<_> = floors.into_iter().map(|floor| floor.map(String::from)).collect();

    for ((asset, verdict), floor) in review.assets.iter_mut().zip(verdicts).zip(floors) {
        for name in verdict.renewed_names {
            let message = format!("it names `{name}` by @latest, which gets a new version");
            let change = Change::new(ChangeKind::ReferenceChanged, message);
            asset.changes.push(Change { name: Some(name), ..change });
        }
        asset.owed = verdict.owed.filter(|_| !config.versioning.overrides_specs());
        asset.floor = floor;
        asset.is_renewed = verdict.is_renewed;
    }
}

#[derive(Default)]
struct Verdict {
    owed: Option<Owed>,
    /// Whether the target gets a version of it that the base did not have, once what is owed is done.
    is_renewed: bool,
    /// What it names by `@latest` that is renewed.
    renewed_names: BTreeSet<String>,
}

struct Judge<'a> {
    config: &'a Config,
    assets: &'a [ReviewedAsset],
    names: Names<'a>,
    /// Each name's versions at the base.
    earlier: HashMap<(AssetKind, &'a str), Vec<&'a str>>,
    /// For each asset, those that name it by `@latest`.
    followers: HashMap<usize, Vec<usize>>,
    /// The assets that another names by their present version.
    pinned: BTreeSet<usize>,
}

impl<'a> Judge<'a> {
    fn new(review: &'a Review, config: &'a Config) -> Self {
        let mut judge = Self {
            config,
            assets: &review.assets,
            names: review.names(config),
            earlier: HashMap::new(),
            followers: HashMap::new(),
            pinned: BTreeSet::new(),
        };
        let base = review.assets.iter().filter_map(ReviewedAsset::before).chain(&review.removed);
        for (kind, name, version) in base.map(Side::id) {
            judge.earlier.entry((kind, name)).or_default().extend(version);
        }
        for (user, asset) in review.assets.iter().enumerate() {
            for mention in &asset.now.mentions {
                let Some(used) = judge.names.named_by(mention.kind, &mention.reference) else {
                    continue;
                };
                if mention.reference.selector != Selector::Latest {
                    judge.pinned.insert(used);
                } else if follows_latest(mention, config) {
                    judge.followers.entry(used).or_default().push(user);
                }
            }
        }
        judge
    }

    /// The asset that `@latest` should give under this one's name, unless that is a pre-release.
    fn meant_as_latest(&self, at: usize) -> Option<usize> {
        let (kind, name, _) = self.assets[at].now.id();
        let highest = self.names.highest(self.names.namesakes(kind, name))?;
        is_release(self.assets[highest].now.version.as_deref()?).then_some(highest)
    }

    /// The version of the base that this asset's must not fall below.
    fn floor(&self, at: usize) -> Option<&'a str> {
        let asset = &self.assets[at];
        let (kind, name, version) = asset.now.id();
        if self.meant_as_latest(at) == Some(at) {
            let releases = self.earlier.get(&(kind, name))?.iter().filter(|it| is_release(it));
            return releases.max_by_key(|version| rank(version)).copied();
        }
        // A pre-release does not take the place of a release, nor a release that of a pre-release.
        let before = asset.before()?.version.as_deref()?;
        (is_release(before) == is_release(version?)).then_some(before)
    }

    fn own_verdict(&self, at: usize, floor: Option<&str>) -> Verdict {
        let asset = &self.assets[at];
        let (kind, _, version) = asset.now.id();
        let mut verdict = Verdict::default();
        if self.is_held_back(at) {
            return verdict;
        }
        if let (Some(version), Some(floor)) = (version, floor)
            && !numbers(version).is_empty()
            && numbers(version) < numbers(floor)
        {
            verdict.owed = Some(Owed::Lowered(floor.into()));
        } else if asset.has_other_content && self.keeps_its_version(at) {
            verdict.owed = Some(Owed::ContentChanged);
        }
        // `skip_unchanged` passes over a component of which only the number is new.
        let is_passed_over = self.config.skip_unchanged
            && kind == AssetKind::Component
            && !self.pinned.contains(&at);
        verdict.is_renewed = asset.has_other_content
            || verdict.owed.is_some()
            || asset.has_other_version() && !is_passed_over;
        verdict
    }

    /// Passes each new version on to whatever it makes out of date, through any number of pipelines.
    fn follow_consequences(&self, verdicts: &mut [Verdict]) {
        let mut pending: Vec<_> =
            (0..verdicts.len()).filter(|at| verdicts[*at].is_renewed).collect();
        while let Some(renewed) = pending.pop() {
            let (_, name, version) = self.assets[renewed].now.id();
            let mut affected = Vec::new();
            for &user in self.followers.get(&renewed).into_iter().flatten() {
                verdicts[user].renewed_names.insert(name.into());
                affected.push((user, Owed::NamesLatest(name.into())));
            }
            // In a target, the latest version is the one that was created last.
            if let Some(highest) = self.meant_as_latest(renewed).filter(|it| *it != renewed) {
                affected.push((highest, Owed::Overtaken(version.unwrap_or(name).into())));
            }
            for (at, owed) in affected.into_iter().filter(|(at, _)| !self.is_held_back(*at)) {
                if self.keeps_its_version(at) {
                    verdicts[at].owed.get_or_insert(owed);
                }
                if !verdicts[at].is_renewed {
                    verdicts[at].is_renewed = true;
                    pending.push(at);
                }
            }
        }
    }

    /// Whether it has the version of the base, and so cannot be registered anew. An environment
    /// with none gets one from the target. A version that cannot be read is not known to be new.
    fn keeps_its_version(&self, at: usize) -> bool {
        let asset = &self.assets[at];
        let is_unread = asset.now.unread.iter().any(|key| key == "version");
        let is_picked =
            asset.now.component.kind == AssetKind::Environment && asset.now.version.is_none();
        is_unread && asset.before().is_some() || !asset.has_other_version() && !is_picked
    }

    fn is_held_back(&self, at: usize) -> bool {
        self.assets[at].now.version.as_deref().is_some_and(|it| is_held_back(it, self.config))
    }
}

/// Whether a release passes over a spec with this version.
pub(super) fn is_held_back(version: &str, config: &Config) -> bool {
    config.skip_prereleases && !config.versioning.overrides_specs() && !is_release(version)
}

/// Whether it is an `@latest` that each release resolves anew.
pub(super) fn follows_latest(mention: &Mention, config: &Config) -> bool {
    mention.reference.selector == Selector::Latest
        && mention.is_short_name()
        && config.az.dialect != Some(Dialect::V1)
}
