//! Which asset of the same release a reference names, and the order that follows from that.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::plan::PlannedAsset;
use crate::asset::version::rank;
use crate::asset::{AssetId, AssetKind, Scope, Selector};
use crate::component::Mention;
use crate::config::Target;
use crate::fault::{Fault, Kind, a_few, shown};

pub(super) struct Siblings<'a> {
    assets: &'a [PlannedAsset],
    targets: &'a [Target],
    /// From the lowest version to the highest.
    by_name: HashMap<(AssetKind, &'a str), Vec<&'a PlannedAsset>>,
    skips_prereleases: bool,
}

/// How a reference names a sibling.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Tie {
    /// By the very version that this release gives it.
    Exact,
    /// By the version in its spec, which an override replaces.
    Replaced,
    /// By a label, or by a version that the target may be about to pick.
    Loose,
}

impl<'a> Siblings<'a> {
    pub(super) fn new(
        assets: &'a [PlannedAsset],
        targets: &'a [Target],
        skips_prereleases: bool,
    ) -> Self {
        let mut by_name: HashMap<_, Vec<_>> = HashMap::new();
        for asset in assets {
            by_name.entry((asset.id.kind, asset.id.name.as_str())).or_default().push(asset);
        }
        for namesakes in by_name.values_mut() {
            namesakes.sort_by_key(|asset| asset.id.version.as_deref().map(rank));
        }
        Self { assets, targets, by_name, skips_prereleases }
    }

    /// The one that `@latest` means. A pre-release that is kept out counts only if there is no other.
    fn highest(&self, namesakes: &[&'a PlannedAsset]) -> Option<&'a PlannedAsset> {
        let is_sent =
            |asset: &&&PlannedAsset| !self.skips_prereleases || asset.is_production_ready();
        namesakes.iter().rfind(is_sent).or(namesakes.last()).copied()
    }

    fn versions_of(&self, asset: &'a PlannedAsset) -> &[&'a PlannedAsset] {
        self.by_name.get(&(asset.id.kind, asset.id.name.as_str())).map_or(&[], Vec::as_slice)
    }

    pub(super) fn is_highest(&self, asset: &'a PlannedAsset) -> bool {
        self.highest(self.versions_of(asset)).is_some_and(|highest| highest.id == asset.id)
    }

    /// The assets that have the name, unless the reference is to a place outside this release.
    pub(super) fn namesakes(&self, mention: &'a Mention) -> &[&'a PlannedAsset] {
        let is_here = mention.reference.scope == Scope::Own || self.named_target(mention).is_some();
        let namesakes = self.by_name.get(&(mention.kind, mention.reference.name.as_str()));
        namesakes.filter(|_| is_here).map_or(&[], Vec::as_slice)
    }

    /// The target of this release that a full id names.
    pub(super) fn named_target(&self, mention: &Mention) -> Option<&'a Target> {
        let Scope::In(place) = &mention.reference.scope else { return None };
        self.targets.iter().find(|target| target.is(place))
    }

    pub(super) fn named_by(
        &self,
        user: &PlannedAsset,
        mention: &'a Mention,
    ) -> Option<(&'a PlannedAsset, Tie)> {
        let namesakes = || self.namesakes(mention).iter().copied();
        let version = match &mention.reference.selector {
            Selector::Version(version) => Some(version),
            Selector::Missing => return None,
            Selector::Latest | Selector::Label(_) => {
                return Some((self.highest(self.namesakes(mention))?, Tie::Loose));
            }
        };
        let find = |tie, fits: &dyn Fn(&PlannedAsset) -> bool| {
            Some((namesakes().find(|it| fits(it))?, tie))
        };
        let is_short = mention.is_short_name();
        find(Tie::Exact, &|asset| asset.id.version.as_ref() == version)
            .or_else(|| {
                // A pipeline may use an earlier version of itself.
                find(Tie::Replaced, &|asset| {
                    is_short && asset.written_version.as_ref() == version && asset.id != user.id
                })
            })
            .or_else(|| {
                find(Tie::Loose, &|asset| {
                    asset.id.kind == AssetKind::Environment && asset.id.version.is_none()
                })
            })
    }

    /// Each asset that would overwrite another.
    pub(super) fn twins(&self) -> Vec<(&'a PlannedAsset, Fault)> {
        let mut seen = BTreeMap::<&AssetId, &PlannedAsset>::new();
        let twins = self.assets.iter().filter_map(|asset| {
            let twin = shown(&seen.insert(&asset.id, asset)?.spec);
            let cause = format!("{twin} would be registered under the same name and version");
            let fault =
                Fault::new(Kind::Registration, cause, "rename one, or delete the stale snapshot");
            Some((asset, fault.in_file(&asset.spec)))
        });
        twins.collect()
    }

    /// Each asset after those that it names and after its own lower versions, and a fault for each that is in or behind a cycle.
    pub(super) fn order(&self) -> (Vec<&'a PlannedAsset>, Vec<(&'a PlannedAsset, Fault)>) {
        let mut waiting: Vec<_> = self.assets.iter().collect();
        waiting.sort_by_key(|asset| asset.id.kind);
        let (mut order, mut placed) = (Vec::new(), HashSet::new());
        let blocker = |asset: &'a PlannedAsset, placed: &HashSet<&AssetId>| {
            asset.mentions.iter().find(|mention| {
                self.named_by(asset, mention).is_some_and(|(used, _)| !placed.contains(&used.id))
            })
        };
        loop {
            let is_free = |asset: &'a PlannedAsset| blocker(asset, &placed).is_none();
            let is_lowest = |asset: &'a PlannedAsset| {
                let mut lower = self.versions_of(asset).iter().take_while(|it| it.id != asset.id);
                lower.all(|it| placed.contains(&it.id))
            };
            let mut ready: Vec<_> =
                waiting.extract_if(.., |asset| is_free(asset) && is_lowest(asset)).collect();
            if ready.is_empty() {
                // A lower version may name a higher one, which must then go first.
                ready = waiting.extract_if(.., |asset| is_free(asset)).collect();
            }
            if ready.is_empty() {
                break;
            }
            placed.extend(ready.iter().map(|asset| &asset.id));
            order.extend(ready);
        }
        let names = a_few(waiting.iter().map(|asset| &asset.id.name));
        let cause = format!("these pipelines wait for each other in a cycle: {names}");
        let faults = waiting.iter().filter_map(|asset| {
            let fault = Fault::new(Kind::Registration, &cause, "remove the step that leads back");
            Some((*asset, fault.at(blocker(asset, &placed)?.place())))
        });
        (order, faults.collect())
    }
}
