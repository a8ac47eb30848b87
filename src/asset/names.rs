//! The one answer to "which asset of this repository does a reference name".

use std::collections::HashMap;

use super::version::{Version, is_release};
use super::{AssetKind, Reference, Scope, Selector};
use crate::config::{Config, Target};

/// Assets by kind and name. Each is known by its position in the list that was given.
pub struct Names<'a> {
    targets: &'a [Target],
    skips_prereleases: bool,
    assets: Vec<Known<'a>>,
    /// From the lowest version to the highest.
    by_name: HashMap<(AssetKind, String), Vec<usize>>,
}

/// One asset of the repository.
#[derive(Clone, Copy)]
pub struct Known<'a> {
    pub kind: AssetKind,
    pub name: &'a str,
    /// The version that a release gives it. `None` where the target picks one.
    pub version: Option<&'a str>,
    pub written_version: Option<&'a str>,
}

/// How a reference names an asset.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Tie {
    /// By the very version that a release gives it.
    Exact,
    /// By the version in its spec, which a build number or the like replaces.
    Replaced,
    /// By a label, or by a version that the target may be about to pick.
    Loose,
}

impl<'a> Names<'a> {
    pub fn new(targets: &'a [Target], skips_prereleases: bool, assets: Vec<Known<'a>>) -> Self {
        let mut by_name: HashMap<_, Vec<_>> = HashMap::new();
        for (at, asset) in assets.iter().enumerate() {
            by_name.entry((asset.kind, asset.name.into())).or_default().push(at);
        }
        for namesakes in by_name.values_mut() {
            namesakes.sort_by_key(|at| assets[*at].version.map(Version));
        }
        Self { targets, skips_prereleases, assets, by_name }
    }

    /// Each asset is given by its kind, its name and the version in its spec.
    pub fn of_specs(
        config: &'a Config,
        specs: impl IntoIterator<Item = (AssetKind, &'a str, Option<&'a str>)>,
    ) -> Self {
        let known = |(kind, name, version)| Known { kind, name, version, written_version: version };
        Self::new(&config.targets, config.skip_prereleases, specs.into_iter().map(known).collect())
    }

    /// The assets that have the name of this one, itself among them.
    pub fn namesakes(&self, at: usize) -> &[usize] {
        self.called(self.assets[at].kind, self.assets[at].name)
    }

    fn called(&self, kind: AssetKind, name: &str) -> &[usize] {
        self.by_name.get(&(kind, name.into())).map_or(&[], Vec::as_slice)
    }

    /// Another asset that would be registered under the same name and version.
    pub fn twin_of(&self, at: usize) -> Option<usize> {
        let version = self.assets[at].version;
        let mut namesakes = self.namesakes(at).iter().copied();
        namesakes.find(|other| *other != at && self.assets[*other].version == version)
    }

    /// The target that a full id names, if it is one of ours.
    pub fn target_of(&self, reference: &Reference) -> Option<&'a Target> {
        let Scope::In(place) = &reference.scope else { return None };
        self.targets.iter().find(|target| target.is(place))
    }

    /// The assets that have the reference's name, unless it is to a place that is no target.
    pub fn candidates(&self, kind: AssetKind, reference: &Reference) -> &[usize] {
        if self.is_here(reference) { self.called(kind, &reference.name) } else { &[] }
    }

    /// Whether the reference is to something in a target of ours.
    pub fn is_here(&self, reference: &Reference) -> bool {
        reference.scope == Scope::Own || self.target_of(reference).is_some()
    }

    /// The asset that a reference names. `user` is the asset that holds it, and `None` for a job file.
    pub fn named_by(
        &self,
        user: Option<usize>,
        kind: AssetKind,
        reference: &Reference,
    ) -> Option<(usize, Tie)> {
        let candidates = self.candidates(kind, reference);
        let pinned = match &reference.selector {
            Selector::Missing => return None,
            Selector::Latest | Selector::Label(_) => {
                // A production-ready version does not follow a pre-release.
                let wants_release =
                    user.is_some_and(|at| self.assets[at].version.is_none_or(is_release));
                let highest = if wants_release {
                    self.highest_release(candidates)
                } else {
                    self.highest(candidates)
                };
                return Some((highest?, Tie::Loose));
            }
            Selector::Version(version) => Some(version.as_str()),
        };
        let find = |fits: &dyn Fn(usize) -> bool| candidates.iter().copied().find(|at| fits(*at));
        if let Some(at) = find(&|at| self.assets[at].version == pinned) {
            return Some((at, Tie::Exact));
        }
        // A pipeline may use an earlier version of itself.
        if reference.scope == Scope::Own
            && let Some(at) =
                find(&|at| self.assets[at].written_version == pinned && Some(at) != user)
        {
            return Some((at, Tie::Replaced));
        }
        let unversioned = find(&|at| self.assets[at].version.is_none());
        unversioned.filter(|_| kind == AssetKind::Environment).map(|at| (at, Tie::Loose))
    }

    /// The one of `namesakes` that a release creates last.
    pub fn highest(&self, namesakes: &[usize]) -> Option<usize> {
        if self.skips_prereleases {
            return self.highest_release(namesakes);
        }
        namesakes.last().copied()
    }

    /// The highest of `namesakes`. A pre-release counts only if there is nothing else.
    pub fn highest_release(&self, namesakes: &[usize]) -> Option<usize> {
        let release = namesakes.iter().rfind(|at| self.assets[**at].version.is_none_or(is_release));
        release.or(namesakes.last()).copied()
    }
}
