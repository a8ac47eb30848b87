//! Says which versions `bump` raises, and which pins it moves.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::PathBuf;

use super::{Edit, History, Owed, Review, ReviewedAsset, Side, Use, Wishes, new_version, versions};
use crate::activation;
use crate::asset::version::{Part, Version, is_release};
use crate::asset::{AssetId, AssetKind, Names, Selector, Tie};
use crate::component::Mention;
use crate::config::Config;
use crate::fault::{Fault, Fix, Kind, Result};
use crate::release::rules;
use crate::validation;

/// A reference to an asset, and how it names that. With no tie, it pins a version that no spec has.
type Tied<'r> = (Use<'r>, Option<Tie>);

pub(super) struct Planner<'a> {
    config: &'a Config,
    history: &'a History<'a>,
    wishes: &'a Wishes<'a>,
    /// The specs that the user named.
    named: BTreeSet<PathBuf>,
    /// Specs that owed a version from the start and were not named. They wait for an edit to reach them.
    left_alone: BTreeSet<PathBuf>,
    /// The specs that have been dealt with. Each is raised at most once, so the rounds come to an end.
    done: BTreeSet<PathBuf>,
    /// The pins that stay where they are, by their file and their text.
    kept: BTreeSet<(PathBuf, String)>,
    /// The pins that have been found to move, by the spec or job file that holds them and their text.
    fitting: BTreeSet<(PathBuf, String)>,
}

impl<'a> Planner<'a> {
    pub fn new(
        review: &Review,
        config: &'a Config,
        history: &'a History<'a>,
        wishes: &'a Wishes,
    ) -> Result<Self> {
        let components: Vec<_> = review.assets.iter().map(|asset| &asset.now.component).collect();
        let (mut named, mut left_alone) = (BTreeSet::new(), BTreeSet::new());
        for (asset, activation) in
            review.assets.iter().zip(activation::named(&components, wishes.only)?)
        {
            let path = asset.now.component.path.clone();
            if activation.is_some() {
                named.insert(path);
            } else if asset.owed.is_some() && !wishes.only.is_empty() {
                left_alone.insert(path);
            }
        }
        if let Some(to) = wishes.to {
            keep_nearest(&mut named, review, to);
        }
        Ok(Self {
            config,
            history,
            wishes,
            named,
            left_alone,
            done: BTreeSet::new(),
            kept: BTreeSet::new(),
            fitting: BTreeSet::new(),
        })
    }

    pub fn next_edits(
        &mut self,
        review: &Review,
        edited: &BTreeMap<PathBuf, Vec<u8>>,
        faults: &mut Vec<Fault>,
    ) -> Vec<Edit> {
        let names = review.names(self.config);
        let mut uses: Vec<Vec<Tied>> = review.assets.iter().map(|_| Vec::new()).collect();
        for it in review.uses() {
            // A pipeline can only ever use an earlier version of itself.
            if let Some((at, tie)) = review.used_by(&names, it.user, it.mention)
                && it.user != Some(at)
            {
                uses[at].push((it, tie));
            }
        }
        let due = (0..uses.len()).filter(|at| self.is_due(&review.assets[*at], edited)).collect();
        let wanted = self.raise_with_users(review, &names, &uses, due, faults);
        let new_versions = new_version::free_ones(review, self.history, wanted);

        let mut edits = Vec::new();
        for (at, new) in &new_versions {
            let (asset, side) = (&review.assets[*at], &review.assets[*at].now);
            faults.extend(self.unannounced_break(asset, new));
            edits.push(Edit {
                asset: AssetId { name: side.component.name.clone(), ..side.asset_id() },
                new: new.clone(),
                is_pin: false,
                place: side.version_place(),
                document: side.spec.clone(),
                keys: side.version_keys().iter().map(|key| (*key).into()).collect(),
            });
        }
        edits.extend(self.moved_pins(review, &uses, &new_versions, faults));
        edits
    }

    fn is_due(&self, asset: &ReviewedAsset, edited: &BTreeMap<PathBuf, Vec<u8>>) -> bool {
        let component = &asset.now.component;
        if self.left_alone.contains(&component.path) {
            return component.contents.origins().any(|path| edited.contains_key(path));
        }
        asset.owed.is_some() || self.named.contains(&component.path)
    }

    /// The version that each of `pending` should get, and each asset that this changes in turn.
    ///
    /// `diff` supposes that the target holds the base. A version is raised by name when it does not,
    /// so what follows that version goes up too, whether or not `diff` says that it is owed.
    fn raise_with_users(
        &mut self,
        review: &Review,
        names: &Names,
        uses: &[Vec<Tied>],
        mut pending: Vec<usize>,
        faults: &mut Vec<Fault>,
    ) -> Vec<(usize, String)> {
        let settings = versions::settings(self.config);
        let mut wanted = Vec::new();
        pending.reverse();
        while let Some(at) = pending.pop() {
            let asset = &review.assets[at];
            if !self.done.insert(asset.now.component.path.clone()) {
                continue;
            }
            let Ok(new) = self.new_version(review, names, at).map_err(|fault| faults.push(fault))
            else {
                continue;
            };
            for tied @ (Use { user, mention, .. }, _) in &uses[at] {
                let follows = mention.reference.selector == Selector::Latest
                    && rules::resolves(mention, &settings)
                    && !rules::is_held_back(Some(&new), &settings);
                if follows || self.moves(tied, asset, &new, true, faults) {
                    pending.extend(
                        user.filter(|user| self.needs_new_version_to_change(&review.assets[*user])),
                    );
                }
            }
            wanted.push((at, new));
        }
        wanted
    }

    fn needs_new_version_to_change(&self, asset: &ReviewedAsset) -> bool {
        asset.now.version.is_some()
            && !asset.has_other_version()
            && !rules::is_held_back(asset.now.id().2, &versions::settings(self.config))
            && !self.config.versioning.overrides_specs()
    }

    /// A flag chooses the version only of what was named, or of everything if nothing was.
    fn new_version(&self, review: &Review, names: &Names, at: usize) -> Result<String> {
        let asset = &review.assets[at];
        let taken = new_version::Taken::by(review, names, at, self.history);
        let is_named = self.named.contains(&asset.now.component.path);
        match self.wishes.to {
            Some(to) if is_named => new_version::given(asset, &taken, to),
            _ if is_named || self.wishes.only.is_empty() => {
                new_version::counted(asset, &taken, self.wishes.part)
            }
            _ => new_version::counted(asset, &taken, Part::Last),
        }
    }

    fn unannounced_break(&self, asset: &ReviewedAsset, new: &str) -> Option<Fault> {
        let change = asset.changes.iter().find(|change| change.breaking)?;
        let name = &asset.now.component.name;
        let cause =
            format!("{name} {new} does not announce its breaking change: {}", change.message);
        let fault =
            Fault::new(Kind::Version, cause, Fix::from("run ").and(asset.announcing(self.config)));
        (!asset.is_announced_by(Some(new))).then(|| fault.at(asset.now.version_place()).warning())
    }

    fn moved_pins(
        &mut self,
        review: &Review,
        uses: &[Vec<Tied>],
        new_versions: &BTreeMap<usize, String>,
        faults: &mut Vec<Fault>,
    ) -> Vec<Edit> {
        // By place, since a step that several pipelines share is met once for each.
        let mut moving = BTreeMap::new();
        for (at, asset) in review.assets.iter().enumerate() {
            let Some(new) = new_versions.get(&at).or(asset.now.version.as_ref()) else { continue };
            for tied @ (Use { mention, .. }, _) in &uses[at] {
                if self.moves(tied, asset, new, new_versions.contains_key(&at), faults) {
                    moving.insert((&mention.document.path, &mention.keys), (*mention, new));
                }
            }
        }
        let moving =
            moving.into_values().filter(|(mention, _)| !self.kept.contains(&pin_of(mention)));
        let edit = |(mention, new): (&Mention, &String)| Edit {
            asset: mention.asset_at(mention.reference.version()),
            new: new.clone(),
            is_pin: true,
            place: mention.place(),
            document: mention.document.clone(),
            keys: mention.keys.clone(),
        };
        moving.map(edit).collect()
    }

    /// Whether a reference is a pin that moves to the version `new` of `asset`. One whose job does not
    /// fit that version stays, with a warning.
    fn moves(
        &mut self,
        (it, tie): &Tied,
        asset: &ReviewedAsset,
        new: &str,
        is_raised: bool,
        faults: &mut Vec<Fault>,
    ) -> bool {
        let Some(pinned) = it.mention.reference.version() else { return false };
        let is_raised_from =
            is_raised && (tie.is_some() || asset.owed == Some(Owed::Lowered(pinned.into())));
        if !(is_raised_from || self.updates(asset, pinned, new))
            || self.kept.contains(&pin_of(it.mention))
        {
            return false;
        }
        let in_holder = (it.holder.path.clone(), it.mention.written.clone());
        let misfit = if self.fitting.contains(&in_holder) { None } else { self.misfit(it, asset) };
        let Some(misfit) = misfit else {
            self.fitting.insert(in_holder);
            return true;
        };
        // A pin cannot stay on a version that will now never be released.
        let stays = !asset.has_other_version() || asset.now.id().2 != Some(pinned);
        let (name, why) = (&asset.now.component.name, misfit.cause);
        let (cause, more) = if stays {
            self.kept.insert(pin_of(it.mention));
            let cause = format!(
                "the pin on {name} stays at {pinned}, since its job does not fit the new version: {why}"
            );
            (cause, "; then pin the new version")
        } else {
            self.fitting.insert(in_holder);
            let cause = format!(
                "the pin on {name} moves, since {pinned} is not released, but its job does not fit: {why}"
            );
            (cause, "; or pin an earlier version")
        };
        let fault = Fault::new(Kind::Version, cause, misfit.fix.and(more));
        faults.push(Fault { place: misfit.place, ..fault.warning() });
        !stays
    }

    /// What would go wrong in the pin's file with `asset` as it is, and does not with what was released.
    fn misfit(&self, Use { holder, mention, .. }: &Use, asset: &ReviewedAsset) -> Option<Fault> {
        let step = &asset.now;
        let pin = mention.asset_at(mention.reference.version());
        if pin.kind != AssetKind::Component {
            return None;
        }
        let at_base = pin.at(asset.before().and_then(|before| before.id().2));
        let is_unreleased = pin.version == step.version;
        let released = self
            .history
            .spec(&pin)
            .or_else(|| self.history.spec(&at_base).filter(|_| is_unreleased));
        let has_same_ports = released.as_ref().is_some_and(|old| {
            ["inputs", "outputs"].iter().all(|side| {
                match (old.root.get(side), step.spec.root.get(side)) {
                    (Some(old), Some(new)) => old.same(new),
                    (old, new) => old.is_none() && new.is_none(),
                }
            })
        });
        if has_same_ports {
            return None;
        }
        let with = |spec| {
            validation::misfits(
                holder,
                HashMap::from([(mention.written.clone(), spec)]),
                self.config,
            )
        };
        let known = released.as_ref().map(with).unwrap_or_default();
        let is_known = |fault: &Fault| {
            known.iter().any(|it| (&it.place, &it.cause) == (&fault.place, &fault.cause))
        };
        with(&step.spec).into_iter().find(|fault| !is_known(fault))
    }

    /// Whether `--update-pins` moves a pin on an older version of `asset`.
    fn updates(&self, asset: &ReviewedAsset, pinned: &str, new: &str) -> bool {
        self.wishes.update_pins
            && (self.wishes.only.is_empty() || self.done.contains(&asset.now.component.path))
            && !Version(pinned).numbers().is_empty()
            && Version(pinned) < Version(new)
            // A pin on a release never moves to a pre-release.
            && (is_release(new) || !is_release(pinned))
    }
}

fn pin_of(mention: &Mention) -> (PathBuf, String) {
    (mention.document.path.clone(), mention.written.clone())
}

/// Of several named specs of one name, `--to` is for the one with the highest version up to it.
fn keep_nearest(named: &mut BTreeSet<PathBuf>, review: &Review, to: &str) {
    let mut by_name: BTreeMap<_, Vec<&Side>> = BTreeMap::new();
    for ReviewedAsset { now, .. } in &review.assets {
        if named.remove(&now.component.path) {
            by_name.entry((now.component.kind, &now.component.name)).or_default().push(now);
        }
    }
    for mut sides in by_name.into_values() {
        sides.sort_by_key(|side| side.version.as_deref().map(Version));
        let nearest =
            sides.iter().rfind(|it| it.version.as_deref().map(Version) <= Some(Version(to)));
        named.extend(nearest.or(sides.first()).map(|side| side.component.path.clone()));
    }
}
