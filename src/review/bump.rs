//! Works out the edits of `bump`. Nothing here writes.
//!
//! An edit can make another version owed: a pipeline whose pin moves has changed, and so has a
//! component that ships the edited file. So the edited files are reviewed again until nothing is.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Owed, Review, ReviewedAsset, Side, Use, new_version, versions};
use crate::activation;
use crate::asset::version::{Part, Version, is_release};
use crate::asset::{AssetId, AssetKind, Selector};
use crate::component::{Sources, Specs, Tree};
use crate::config::Config;
use crate::fault::{Fault, Place, Result};
use crate::git::Earlier;
use crate::release::rules;
use crate::text::{Document, Respelling};

pub struct Wishes<'a> {
    pub part: Part,
    /// The version that those in `only` get, in the place of the next one.
    pub to: Option<&'a str>,
    /// Names, specs or folders. With none, all that is owed is raised.
    pub only: &'a [String],
    pub update_pins: bool,
}

#[derive(Default)]
pub struct Bump {
    /// The new bytes of each file, by its path with no symlinks.
    pub files: BTreeMap<PathBuf, Vec<u8>>,
    pub edits: Vec<Edit>,
    /// With any error, nothing may be written.
    pub faults: Vec<Fault>,
}

/// A version that is raised, or a pin that is moved.
pub struct Edit {
    /// With the version that was written.
    pub asset: AssetId,
    pub new: String,
    pub is_pin: bool,
    pub place: Place,
    document: Arc<Document>,
    keys: Vec<String>,
}

impl Bump {
    pub fn plan(specs: &Specs, disk: &Sources, earlier: &Earlier, wishes: &Wishes) -> Result<Self> {
        let mut bump = Self::default();
        let mut review = Review::new(specs, disk, earlier)?;
        let mut planner = Planner::new(&review, disk.config, wishes)?;
        loop {
            let edits = planner.next_edits(&review, &bump.files, &mut bump.faults);
            if edits.is_empty() {
                bump.faults.append(&mut review.warnings);
                return Ok(bump);
            }
            // A pin in a file that cannot be read would be left behind in silence.
            if let Some(fault) = review.unread_jobs.first() {
                return Err(fault.clone());
            }
            bump.apply(edits, disk)?;
            review = Review::new(specs, &disk.in_tree(Tree::Edited(&bump.files)), earlier)?;
        }
    }

    fn apply(&mut self, edits: Vec<Edit>, disk: &Sources) -> Result<()> {
        let mut by_file: BTreeMap<PathBuf, (&Document, Vec<Respelling>)> = BTreeMap::new();
        for edit in &edits {
            let (_, respellings) = by_file
                .entry(disk.own_file(&edit.document.path)?)
                .or_insert((&edit.document, Vec::new()));
            respellings.push(Respelling {
                keys: edit.keys.clone(),
                old: edit.asset.version.clone().unwrap_or_default(),
                new: edit.new.clone(),
            });
        }
        for (path, (document, respellings)) in by_file {
            let bytes = Tree::Edited(&self.files).bytes(&path)?;
            self.files.insert(path, document.respelled(&bytes, &respellings)?);
        }
        self.edits.extend(edits);
        Ok(())
    }
}

struct Planner<'a> {
    config: &'a Config,
    wishes: &'a Wishes<'a>,
    /// The specs that the user named.
    named: BTreeSet<PathBuf>,
    /// Specs that owed a version from the start and were not named. They wait for an edit to reach them.
    left_alone: BTreeSet<PathBuf>,
    /// The specs that have been dealt with. Each is raised at most once, so the rounds come to an end.
    done: BTreeSet<PathBuf>,
    /// The assets that were raised, and will so become what `@latest` gives.
    raised: BTreeSet<(AssetKind, String)>,
}

impl<'a> Planner<'a> {
    fn new(review: &Review, config: &'a Config, wishes: &'a Wishes) -> Result<Self> {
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
            wishes,
            named,
            left_alone,
            done: BTreeSet::new(),
            raised: BTreeSet::new(),
        })
    }

    fn next_edits(
        &mut self,
        review: &Review,
        edited: &BTreeMap<PathBuf, Vec<u8>>,
        faults: &mut Vec<Fault>,
    ) -> Vec<Edit> {
        let mut due: Vec<_> = review.assets.iter().enumerate().collect();
        due.retain(|(_, asset)| self.is_due(asset, edited));
        // Several specs of one name keep their order.
        due.sort_by_key(|(_, asset)| asset.now.version.as_deref().map(Version));
        let mut taken: BTreeSet<_> =
            review.assets.iter().map(|asset| asset.now.asset_id()).collect();
        let mut new_versions = BTreeMap::new();
        for (at, asset) in due {
            self.done.insert(asset.now.component.path.clone());
            match self.new_version(asset) {
                Ok(version) => {
                    _ = new_versions.insert(at, new_version::take_free(&mut taken, asset, version))
                }
                Err(fault) => faults.push(fault),
            }
        }
        let mut edits = Vec::new();
        for (at, new) in &new_versions {
            let side = &review.assets[*at].now;
            if !rules::is_held_back(Some(new), &versions::settings(self.config)) {
                self.raised.insert((side.component.kind, side.component.name.clone()));
            }
            edits.push(Edit {
                asset: AssetId { name: side.component.name.clone(), ..side.asset_id() },
                new: new.clone(),
                is_pin: false,
                place: side.version_place(),
                document: side.spec.clone(),
                keys: side.version_keys().iter().map(|key| (*key).into()).collect(),
            });
        }
        edits.extend(self.moved_pins(review, &new_versions));
        edits
    }

    fn is_due(&self, asset: &ReviewedAsset, edited: &BTreeMap<PathBuf, Vec<u8>>) -> bool {
        let component = &asset.now.component;
        if self.done.contains(&component.path) {
            return false;
        }
        // `diff` supposes that the target holds the base. A version is raised by name when it does
        // not, so what follows that version must go up too, though `diff` says that nothing is owed.
        if self.follows_a_raised_one(asset) {
            return true;
        }
        if self.left_alone.contains(&component.path) {
            return component.contents.origins().any(|path| edited.contains_key(path));
        }
        asset.owed.is_some() || self.named.contains(&component.path)
    }

    /// Whether a release would resolve its `@latest` anew, and then find its own version taken.
    fn follows_a_raised_one(&self, asset: &ReviewedAsset) -> bool {
        let Some(version) = &asset.now.version else { return false };
        let settings = versions::settings(self.config);
        if asset.has_other_version()
            || rules::is_held_back(Some(version), &settings)
            || self.config.versioning.overrides_specs()
        {
            return false;
        }
        asset.now.mentions.iter().any(|mention| {
            mention.reference.selector == Selector::Latest
                && rules::resolves(mention, &settings)
                && self.raised.contains(&(mention.kind, mention.reference.name.clone()))
        })
    }

    /// A flag chooses the version only of what was named, or of everything if nothing was.
    fn new_version(&self, asset: &ReviewedAsset) -> Result<String> {
        let is_named = self.named.contains(&asset.now.component.path);
        match self.wishes.to {
            Some(to) if is_named => new_version::given(asset, to),
            _ if is_named || self.wishes.only.is_empty() => {
                new_version::counted(asset, self.wishes.part)
            }
            _ => new_version::counted(asset, Part::Last),
        }
    }

    fn moved_pins(&self, review: &Review, new_versions: &BTreeMap<usize, String>) -> Vec<Edit> {
        let names = review.names(self.config);
        let mut edits = Vec::new();
        // A step that several pipelines share is met once for each.
        let mut seen = BTreeSet::<(&Path, &[String])>::new();
        for Use { user, mention } in review.uses() {
            let Some(pinned) = mention.reference.version() else { continue };
            let Some((at, tie)) = review.used_by(&names, user, mention) else { continue };
            let asset = &review.assets[at];
            // A pipeline can only ever use an earlier version of itself.
            if user == Some(at) {
                continue;
            }
            let Some(new) = new_versions.get(&at).or(asset.now.version.as_ref()) else { continue };
            let is_raised_from = new_versions.contains_key(&at)
                && (tie.is_some() || asset.owed == Some(Owed::Lowered(pinned.into())));
            if (is_raised_from || self.updates(asset, pinned, new))
                && seen.insert((&mention.document.path, &mention.keys))
            {
                edits.push(Edit {
                    asset: mention.asset_at(Some(pinned)),
                    new: new.clone(),
                    is_pin: true,
                    place: mention.place(),
                    document: mention.document.clone(),
                    keys: mention.keys.clone(),
                });
            }
        }
        edits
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
