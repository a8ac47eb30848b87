//! Which asset of this repository a reference names.

use std::collections::HashMap;

use super::version::{is_release, rank};
use super::{AssetKind, Reference, Scope, Selector};
use crate::config::Config;

/// Assets by kind and name. Each is known by its position in the list that was given.
pub struct Names<'a> {
    config: &'a Config,
    /// From the lowest version to the highest.
    by_name: HashMap<(AssetKind, String), Vec<usize>>,
    versions: Vec<Option<&'a str>>,
}

impl<'a> Names<'a> {
    /// Each asset is given by its kind, its name and the version in its spec.
    pub fn new(
        config: &'a Config,
        assets: impl IntoIterator<Item = (AssetKind, &'a str, Option<&'a str>)>,
    ) -> Self {
        let mut names = Self { config, by_name: HashMap::new(), versions: Vec::new() };
        for (at, (kind, name, version)) in assets.into_iter().enumerate() {
            names.by_name.entry((kind, name.into())).or_default().push(at);
            names.versions.push(version);
        }
        for namesakes in names.by_name.values_mut() {
            namesakes.sort_by_key(|at| names.versions[*at].map(rank));
        }
        names
    }

    pub fn namesakes(&self, kind: AssetKind, name: &str) -> &[usize] {
        self.by_name.get(&(kind, name.into())).map_or(&[], Vec::as_slice)
    }

    /// The assets that have the reference's name, unless it is to a place that is no target.
    pub fn candidates(&self, kind: AssetKind, reference: &Reference) -> &[usize] {
        let is_here = match &reference.scope {
            Scope::Own => true,
            Scope::In(place) => self.config.targets.iter().any(|target| target.is(place)),
            Scope::Curated => false,
        };
        if is_here { self.namesakes(kind, &reference.name) } else { &[] }
    }

    /// The asset that a reference names by its present version, or by `@latest`.
    pub fn named_by(&self, kind: AssetKind, reference: &Reference) -> Option<usize> {
        let candidates = self.candidates(kind, reference);
        match &reference.selector {
            Selector::Version(version) => {
                candidates.iter().copied().find(|at| self.versions[*at] == Some(version))
            }
            Selector::Latest => self.highest(candidates),
            Selector::Label(_) | Selector::Missing => None,
        }
    }

    /// The one of `namesakes` that a release creates last.
    pub fn highest(&self, namesakes: &[usize]) -> Option<usize> {
        if self.config.skip_prereleases {
            return self.highest_release(namesakes);
        }
        namesakes.last().copied()
    }

    /// The highest of `namesakes`. A pre-release counts only if there is nothing else.
    pub fn highest_release(&self, namesakes: &[usize]) -> Option<usize> {
        let release = namesakes.iter().rfind(|at| self.versions[**at].is_none_or(is_release));
        release.or(namesakes.last()).copied()
    }
}
