//! All the specs that the configuration names, and the components that they describe.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::{Component, Found, NEVER_SOURCES, Reason, Sources, find};
use crate::asset::AssetKind;
use crate::config::{Config, Globs};
use crate::fault::{Fault, Kind, Result};
use crate::git::Gaps;
use crate::spec;
use crate::text::Document;

pub struct Specs<'a> {
    pub found: Found<'a>,
    /// For each spec, the kinds whose globs name it.
    kinds: HashMap<PathBuf, Vec<AssetKind>>,
}

impl<'a> Specs<'a> {
    pub fn find(config: &'a Config) -> Result<Self> {
        let specs = Self::find_any(config)?;
        for (kind, globs) in config.globs() {
            // A repository may release environments alone, and leave the other glob at its default.
            let is_needed = kind == AssetKind::Environment || config.environment_globs.is_empty();
            if is_needed && !specs.kinds.values().any(|kinds| kinds.contains(&kind)) {
                let cause = format!(
                    "the glob `{globs}` matches nothing in {}",
                    config.working_directory.display()
                );
                let or_include =
                    if globs.excluded.is_empty() { "" } else { ", or remove a `!` line" };
                let fix =
                    format!("correct {kind}_specification_glob or working_directory{or_include}");
                return Err(Fault::new(Kind::Configuration, cause, fix));
            }
        }
        Ok(specs)
    }

    /// Like [`Specs::find`], but a glob may match nothing.
    pub fn find_any(config: &'a Config) -> Result<Self> {
        let mut specs = Self { found: Found::default(), kinds: HashMap::new() };
        for (kind, globs) in config.globs() {
            let found = find(globs)?;
            for spec in &found.specs {
                specs.kinds.entry(spec.clone()).or_default().push(kind);
            }
            specs.found = specs.found.merge(found);
        }
        Ok(specs)
    }

    pub fn all_are_passed_over() -> Fault {
        let cause = "none of the files that the globs match is a spec";
        Fault::new(Kind::Configuration, cause, "correct component_specification_glob")
    }

    /// A warning for each path that could hold specs, and that the checkout lacks.
    pub fn not_checked_out(config: &Config, gaps: &Gaps) -> Vec<Fault> {
        let mut warnings = Vec::new();
        for path in &gaps.not_checked_out {
            let could_hold_specs =
                |globs: &Globs| globs.matches(path) || globs.may_match_below(path) && path.is_dir();
            if config.globs().any(|(_, globs)| could_hold_specs(globs)) {
                let cause = "this is not checked out, so no component here is built";
                let fault = Fault::new(Kind::Git, cause, "check it out, or narrow the glob");
                warnings.push(fault.in_file(path).warning());
            }
        }
        warnings
    }

    /// The kinds whose globs name a path, which need not exist.
    pub fn kinds_of(&self, path: &Path, config: &Config) -> Vec<AssetKind> {
        if let Some(kinds) = self.kinds.get(path) {
            return kinds.clone();
        }
        let inside = path.strip_prefix(&config.working_directory).unwrap_or(path);
        if inside.iter().any(|name| NEVER_SOURCES.iter().any(|skipped| name == *skipped)) {
            return Vec::new();
        }
        config.globs().filter(|(_, globs)| globs.matches(path)).map(|(kind, _)| kind).collect()
    }

    /// Whether a file is one of the specs, and is not passed over as a job or the like.
    pub fn is_released(&self, file: &Document) -> bool {
        self.kinds.contains_key(&file.path) && spec::foreign(&file.root).is_none()
    }

    /// The kind and the name of each spec that can be read.
    pub fn names(&self) -> HashSet<(AssetKind, String)> {
        let name_of = |path: &PathBuf| {
            let root = Document::read(path).ok()?.root;
            let name = spec::name(&root).map_or_else(|| spec::name_from_folder(path), Into::into);
            Some((spec::kind_of(&root)?, name))
        };
        self.found.specs.iter().filter_map(name_of).collect()
    }

    /// One for each spec, those that are passed over too.
    pub fn read(&self, sources: &Sources, at_a_glance: bool) -> Vec<Component> {
        let read = if at_a_glance { Component::glance } else { Component::read };
        let specs = &self.found.specs;
        let mut components: Vec<_> =
            specs.par_iter().map(|spec| read(spec, &self.kinds[spec], sources)).collect();
        for (spec, link) in &self.found.links {
            if let Ok(at) = specs.binary_search(spec) {
                components[at].watched.push((link.clone(), Reason::SymlinkTarget));
            }
        }
        components
    }
}

impl Config {
    /// The globs that name the specs of each kind.
    pub fn globs(&self) -> impl Iterator<Item = (AssetKind, &Globs)> {
        let environments = (AssetKind::Environment, &self.environment_globs);
        let is_set = !self.environment_globs.is_empty();
        [(AssetKind::Component, &self.component_globs)]
            .into_iter()
            .chain(is_set.then_some(environments))
    }
}
