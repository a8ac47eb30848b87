//! The versions that the compliant branch has held, which its targets are taken to hold too.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use git2::Oid;

use super::files::Comparison;
use super::past_specs::{PastSpec, PastSpecs};
use super::versions;
use crate::asset::version::{Version, is_release};
use crate::asset::{AssetId, AssetKind, Selector};
use crate::component::{Component, Sources, Tree};
use crate::config::Config;
use crate::fault::{Fault, Kind, Result};
use crate::git::{Earlier, PastFile, Repository};
use crate::release::rules;
use crate::text::Document;

/// It is searched when the first question is asked, since many changes touch no version.
pub struct History<'a> {
    config: &'a Config,
    root: &'a Path,
    repository: Mutex<Repository>,
    tips: Vec<Oid>,
    found: OnceLock<Result<Found>>,
    commits: Mutex<HashMap<Oid, Arc<Earlier>>>,
}

#[derive(Default)]
struct Found {
    /// By name, in the order in which a target got them.
    versions: HashMap<AssetId, Vec<PastVersion>>,
    /// The versions of components that some spec has pinned.
    pinned: HashSet<AssetId>,
    is_whole: bool,
}

pub(super) struct PastVersion {
    pub version: String,
    /// The spec as it was when it first had this version.
    file: PastFile,
}

/// Whether `skip_unchanged` has kept a version out of the targets.
#[derive(PartialEq)]
pub(super) enum PassedOver {
    No,
    /// Its files were as before, but its `@latest`, or a second spec of its name, may have called for it.
    Perhaps,
    Yes,
}

impl<'a> History<'a> {
    pub(super) fn new(config: &'a Config, root: &'a Path, tips: Vec<Oid>) -> Result<Self> {
        let repository = Mutex::new(Repository::open(root)?);
        Ok(Self {
            config,
            root,
            repository,
            tips,
            found: OnceLock::new(),
            commits: Mutex::default(),
        })
    }

    /// Says so if an answer has been given from a part of the history.
    pub fn doubt(&self) -> Option<Fault> {
        let why = match self.found.get()? {
            Ok(found) if found.is_whole => return None,
            Ok(_) => "this clone is shallow or partial",
            Err(fault) => &fault.cause,
        };
        let cause = format!("a version that was released long ago may be used again: {why}");
        let fix = "fetch the whole history with no filter, as `fetchDepth: 0` and `git fetch --unshallow` do";
        Some(Fault::new(Kind::Git, cause, fix).warning())
    }

    /// The versions of this asset's name that a release did not hold back, the oldest first.
    pub(super) fn versions(&self, asset: &AssetId) -> &[PastVersion] {
        self.found()
            .and_then(|found| found.versions.get(&asset.at(None)))
            .map_or(&[], Vec::as_slice)
    }

    pub(super) fn find(&self, asset: &AssetId) -> Option<&PastVersion> {
        self.versions(asset).iter().find(|past| Some(&past.version) == asset.version.as_ref())
    }

    pub(super) fn highest_release(&self, asset: &AssetId) -> Option<&str> {
        let versions = self.versions(asset).iter().map(|past| past.version.as_str());
        versions.filter(|version| is_release(version)).max_by_key(|version| Version(version))
    }

    /// The spec that was released as this version.
    pub(super) fn spec(&self, asset: &AssetId) -> Option<Document> {
        let file = &self.find(asset)?.file;
        Document::decode(&file.path, &lock(&self.repository).past_bytes(file)?).ok()
    }

    /// Whether the last version that was released is this one, and had the content that it has now.
    pub(super) fn is_last_released(
        &self,
        asset: &AssetId,
        now: &Component,
        sources: &Sources,
    ) -> bool {
        let last = self
            .versions(asset)
            .last()
            .filter(|last| Some(&last.version) == asset.version.as_ref());
        last.and_then(|last| self.had_content_of(last, now, sources.tree, sources)) == Some(true)
            && !follows_latest(now)
    }

    pub(super) fn passed_over(&self, asset: &AssetId, sources: &Sources) -> PassedOver {
        if asset.kind != AssetKind::Component || !self.config.skip_unchanged {
            return PassedOver::No;
        }
        let mut pairs = self.versions(asset).windows(2);
        let Some([before, past]) =
            pairs.find(|pair| Some(&pair[1].version) == asset.version.as_ref())
        else {
            return PassedOver::No;
        };
        let is_promoted = is_release(&past.version) && !is_release(&before.version);
        if is_promoted || self.found().is_some_and(|found| found.pinned.contains(asset)) {
            return PassedOver::No;
        }
        let Some((commit, then)) = self.read(past, asset.kind, sources) else {
            return PassedOver::Perhaps;
        };
        let has_one_spec = self.versions(asset).iter().all(|it| it.file.path == past.file.path);
        match self.had_content_of(before, &then, Tree::Earlier(&commit), sources) {
            Some(false) => PassedOver::No,
            Some(true) if has_one_spec && !follows_latest(&then) => PassedOver::Yes,
            _ => PassedOver::Perhaps,
        }
    }

    /// `None` if one of the two cannot be read. `tree` holds the files of `other`.
    fn had_content_of(
        &self,
        past: &PastVersion,
        other: &Component,
        tree: Tree,
        sources: &Sources,
    ) -> Option<bool> {
        let (earlier, then) = self.read(past, other.kind, sources)?;
        other.document()?;
        let files =
            Comparison { earlier: &earlier, tree, changed: &[] }.files(&then, other).ok()?;
        Some(files.is_empty() && then.packages == other.packages)
    }

    fn read(
        &self,
        past: &PastVersion,
        kind: AssetKind,
        sources: &Sources,
    ) -> Option<(Arc<Earlier>, Component)> {
        let id = past.file.commit;
        let known = lock(&self.commits).get(&id).cloned();
        let commit = match known {
            Some(commit) => commit,
            None => Arc::new(Earlier::read(Repository::open(self.root).ok()?, Some(id)).ok()?),
        };
        lock(&self.commits).insert(id, commit.clone());
        let component =
            Component::read(&past.file.path, &[kind], &sources.in_tree(Tree::Earlier(&commit)));
        component.document().is_some().then_some((commit, component))
    }

    fn found(&self) -> Option<&Found> {
        self.found.get_or_init(|| self.search()).as_ref().ok()
    }

    fn search(&self) -> Result<Found> {
        let config = self.config;
        let past = lock(&self.repository).past_files(&self.tips, &PastSpecs(config))?;
        let mut found = Found { is_whole: past.is_whole, ..Found::default() };
        let mut seen = HashSet::new();
        for files in past.files.chunk_by(|(a, _), (b, _)| a.commit == b.commit) {
            let mut ids = Vec::new();
            for (file, PastSpec { id, pins }) in files {
                found.pinned.extend(pins.iter().cloned());
                ids.extend(id.as_ref().map(|id| (id, file)));
            }
            // A release creates the versions of one name from the lowest up.
            ids.sort_by(|(a, _), (b, _)| {
                a.version.as_deref().map(Version).cmp(&b.version.as_deref().map(Version))
            });
            for (id, file) in ids {
                if !rules::is_held_back(id.version.as_deref(), &versions::settings(config))
                    && seen.insert(id.clone())
                {
                    let past = PastVersion {
                        version: id.version.clone().unwrap_or_default(),
                        file: file.clone(),
                    };
                    found.versions.entry(id.at(None)).or_default().push(past);
                }
            }
        }
        Ok(found)
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn follows_latest(component: &Component) -> bool {
    component
        .outline()
        .mentions
        .iter()
        .any(|mention| mention.reference.selector == Selector::Latest)
}
