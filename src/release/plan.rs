//! Everything about a release that can be known without Azure, as plain data.
//!
//! `plan` and `register --dry-run` print it, and `register` carries it out.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use super::outcome::{Outcome, Skip};
use super::{order, rules};
use crate::asset::version::{is_placeholder, is_release};
use crate::asset::{AssetId, AssetKind, Names, Selector, Tie};
use crate::azure::check_plain;
use crate::component::{Component, Mention, Outline};
use crate::config::{Config, Dialect, Target, Versioning, keys};
use crate::fault::{Fault, Fix, Kind, Place, shown};

/// A component or an environment of the release.
#[derive(Debug, Clone)]
pub struct PlannedAsset {
    /// With the version that will be sent.
    pub id: AssetId,
    pub written_version: Option<String>,
    pub spec: PathBuf,
    pub mentions: Vec<Mention>,
    /// Where a job takes a local file or folder as its input.
    pub local_inputs: Vec<Place>,
}

#[derive(Debug, Clone, Copy)]
pub struct Settings<'a> {
    pub targets: &'a [Target],
    pub dialect: Dialect,
    pub versioning: &'a Versioning,
    pub skip_unchanged: bool,
    pub skip_prereleases: bool,
    pub fail_if_version_exists: bool,
    pub fail_if_out_of_date: bool,
    /// The configuration's file, unless a command finds it with no flag.
    pub other_configuration_file: Option<&'a Path>,
}

pub struct Plan<'a> {
    pub settings: Settings<'a>,
    /// Each asset with those of the release that it names, which come before it.
    pub order: Vec<(&'a PlannedAsset, BTreeSet<&'a AssetId>)>,
    /// In the same order.
    pub placements: Vec<Placement<'a>>,
    /// With any error, nothing may be sent.
    pub faults: Vec<(&'a PlannedAsset, Fault)>,
    positions: HashMap<PlacementId<'a>, usize>,
    assets: &'a [PlannedAsset],
    names: Names<'a>,
}

pub type PlacementId<'a> = (&'a AssetId, &'a Target);

/// One asset in one target.
#[derive(Debug)]
pub struct Placement<'a> {
    pub asset: &'a PlannedAsset,
    pub target: &'a Target,
    /// One for each of the asset's mentions.
    pub links: Vec<Link<'a>>,
    /// Its outcome, where that is known without asking the target.
    pub settled: Option<Outcome>,
    /// Whether it is skipped if the target's latest version is the same.
    pub may_be_unchanged: bool,
    /// Whether `@latest` should give it: it is the highest of its name here, and no pre-release.
    pub is_meant_as_latest: bool,
    /// The placement of the same name that comes before it in this target.
    pub after_namesake: Option<PlacementId<'a>>,
}

#[derive(Debug)]
pub struct Link<'a> {
    pub mention: &'a Mention,
    pub meaning: Meaning<'a>,
    /// The placement that must end first.
    pub after: Option<PlacementId<'a>>,
    needs_that_version: bool,
}

/// What a reference becomes in one target.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Meaning<'a> {
    AsWritten,
    Version(&'a str),
    /// The version that the earlier placement creates or finds unchanged, or else the target's latest.
    Latest,
    /// This version if the target holds it, or else the earlier placement's.
    HeldOrReleased(&'a str),
}

impl PlannedAsset {
    pub fn of_source(component: &Component, version_override: Option<&str>) -> Self {
        let Outline { mentions, local_inputs, .. } = component.outline();
        Self {
            id: AssetId {
                kind: component.kind,
                name: component.registered_name.clone(),
                version: version_override.map(Into::into).or(component.version.clone()),
            },
            written_version: component.version.clone(),
            spec: component.path.clone(),
            mentions,
            local_inputs,
        }
    }

    /// Why its version cannot be sent.
    pub fn version_fault(&self) -> Option<Fault> {
        let (cause, fix) = match &self.id.version {
            None if self.id.kind == AssetKind::Environment => return None,
            None => (
                "the spec has no version".into(),
                "add `version`, or pass --use-build-number or --all-component-version",
            ),
            Some(version) => {
                if let Err(fault) = check_plain("version", version) {
                    return Some(fault.in_file(&self.spec));
                }
                if !is_placeholder(version) {
                    return None;
                }
                (
                    format!("the version {version} holds a placeholder that is not filled in"),
                    "set the variable that it names, write the version out, or pass --use-build-number",
                )
            }
        };
        Some(Fault::new(Kind::Registration, cause, fix).in_file(&self.spec))
    }

    /// A version that the target picks is a plain number.
    pub fn is_production_ready(&self) -> bool {
        self.id.version.as_deref().is_none_or(is_release)
    }
}

impl<'a> Settings<'a> {
    pub fn new(config: &'a Config, dialect: Dialect) -> Self {
        let file = config.configuration_file.as_path();
        let is_found_anyway = shown(file) == keys::CONFIGURATION_FILE.default;
        Self {
            other_configuration_file: Some(file).filter(|_| !is_found_anyway),
            targets: &config.targets,
            dialect,
            versioning: &config.versioning,
            fail_if_out_of_date: config.fail_if_out_of_date,
            skip_unchanged: config.skip_unchanged,
            skip_prereleases: config.skip_prereleases,
            fail_if_version_exists: config.fail_if_version_exists,
        }
    }

    /// The command `bump`, for this configuration.
    pub fn bump(&self, arguments: &[&str]) -> Fix {
        let file = self.other_configuration_file.map(shown);
        let mut words = [&["bump"], arguments].concat();
        words.extend(file.iter().flat_map(|file| ["--configuration-file", file]));
        Fix::default().command(&words)
    }
}

impl<'a> Plan<'a> {
    pub fn new(assets: &'a [PlannedAsset], settings: Settings<'a>) -> Self {
        let names = order::names(assets, settings.targets, settings.skip_prereleases);
        let order = order::order(assets, &names);
        let faults = [twins(assets, &names), order::in_cycles(assets, &names, &order)].concat();
        let mut plan = Self {
            settings,
            order: Vec::new(),
            placements: Vec::new(),
            faults,
            positions: HashMap::new(),
            assets,
            names,
        };
        let mut last_of_name = HashMap::new();
        for at in order {
            let asset = &assets[at];
            let namesake = last_of_name.insert(asset.id.at(None), &asset.id);
            let named = asset.mentions.iter().filter_map(|mention| plan.named_by(at, mention));
            plan.order.push((asset, named.map(|(used, _)| &used.id).collect()));
            plan.warn_of_versions_left_behind(at);
            plan.warn_of_local_inputs(asset);
            for target in settings.targets {
                plan.add_placement(at, target, namesake);
            }
        }
        plan
    }

    /// The asset of this release that a mention in the asset at `user` names.
    fn named_by(&self, user: usize, mention: &Mention) -> Option<(&'a PlannedAsset, Tie)> {
        let (used, tie) = self.names.named_by(Some(user), mention.kind, &mention.reference)?;
        Some((&self.assets[used], tie))
    }

    pub fn placement(&self, id: PlacementId) -> Option<&Placement<'a>> {
        self.position(id).map(|at| &self.placements[at])
    }

    pub(super) fn position(&self, id: PlacementId) -> Option<usize> {
        self.positions.get(&id).copied()
    }

    fn add_placement(&mut self, at: usize, target: &'a Target, namesake: Option<&'a AssetId>) {
        let asset = &self.assets[at];
        let links: Vec<_> =
            asset.mentions.iter().map(|mention| self.link(at, mention, target)).collect();
        for link in links.iter().filter(|link| link.needs_that_version) {
            if let Some(&earlier) = link.after.and_then(|id| self.positions.get(&id)) {
                self.placements[earlier].may_be_unchanged = false;
            }
        }
        let settled = self.settle(asset, target, &links);
        let is_highest = self.names.highest(self.names.namesakes(at)) == Some(at);
        self.positions.insert((&asset.id, target), self.placements.len());
        self.placements.push(Placement {
            asset,
            target,
            links,
            settled,
            // If a lower version were passed over now, a later release would make it the latest.
            may_be_unchanged: rules::may_be_unchanged(asset, &self.settings)
                && (is_highest || asset.id.kind == AssetKind::Environment),
            is_meant_as_latest: asset.is_production_ready() && is_highest,
            after_namesake: namesake.map(|id| (id, target)),
        });
    }

    fn link(&self, user: usize, mention: &'a Mention, target: &'a Target) -> Link<'a> {
        let (used, tie) = self.named_by(user, mention).unzip();
        let meaning = match &mention.reference.selector {
            _ if !rules::resolves(mention, &self.settings) => Meaning::AsWritten,
            Selector::Version(version) if tie == Some(Tie::Replaced) => {
                Meaning::HeldOrReleased(version)
            }
            Selector::Version(version) => Meaning::Version(version),
            Selector::Latest => Meaning::Latest,
            Selector::Label(_) | Selector::Missing => Meaning::AsWritten,
        };
        let after =
            used.map(|used| (&used.id, self.names.target_of(&mention.reference).unwrap_or(target)));
        Link { mention, meaning, after, needs_that_version: tie == Some(Tie::Exact) }
    }

    fn settle(&self, asset: &PlannedAsset, target: &Target, links: &[Link]) -> Option<Outcome> {
        if rules::is_held_back(asset.id.version.as_deref(), &self.settings) {
            return Some(Outcome::Skipped(Skip::Prerelease));
        }
        if asset.id.kind == AssetKind::Environment && self.settings.dialect == Dialect::V1 {
            let cause = "the v1 extension, azure-cli-ml, cannot register environments";
            let fix = "move to the `ml` extension, or empty environment_specification_glob";
            return Some(Outcome::Failed(
                Fault::new(Kind::Registration, cause, fix).in_file(&asset.spec),
            ));
        }
        links.iter().find_map(|link| {
            let refusal = rules::resolves(link.mention, &self.settings)
                .then(|| unresolvable(link, target))
                .flatten();
            refusal.map(Outcome::Failed).or_else(|| {
                link.blocked_by(self.placement(link.after?)?.settled.as_ref()?)
                    .map(Outcome::Skipped)
            })
        })
    }

    fn warn_of_local_inputs(&mut self, asset: &'a PlannedAsset) {
        let has_registry = self.settings.targets.iter().any(|it| matches!(it, Target::Registry(_)));
        for place in asset.local_inputs.iter().filter(|_| has_registry) {
            let cause =
                "az uploads a local input to a workspace's datastore, so it fails in a registry";
            let fix = "make it an input of the pipeline, or name a data asset or a URL";
            self.faults.push((
                asset,
                Fault::new(Kind::Registration, cause, fix).at(place.clone()).warning(),
            ));
        }
    }

    fn warn_of_versions_left_behind(&mut self, at: usize) {
        let asset = &self.assets[at];
        for mention in asset.mentions.iter().filter(|_| self.settings.versioning.overrides_specs())
        {
            let (name, Some(version)) = (&mention.reference.name, mention.reference.version())
            else {
                continue;
            };
            let is_followed = match self.named_by(at, mention) {
                Some((_, Tie::Replaced)) => rules::resolves(mention, &self.settings),
                named => named.is_some(),
            };
            let candidates = self.names.candidates(mention.kind, &mention.reference);
            let has_namesake = candidates.iter().any(|other| *other != at);
            if has_namesake && !is_followed {
                let cause = format!(
                    "the spec names {name} {version}, a version that this run does not create"
                );
                let fix = format!("to follow this release, name azureml:{name}@latest");
                self.faults.push((
                    asset,
                    Fault::new(Kind::Registration, cause, fix).at(mention.place()).warning(),
                ));
            }
        }
    }
}

/// Each asset that would overwrite an earlier one.
fn twins<'a>(assets: &'a [PlannedAsset], names: &Names) -> Vec<(&'a PlannedAsset, Fault)> {
    let mut faults = Vec::new();
    for (at, asset) in assets.iter().enumerate() {
        let Some(twin) = names.twin_of(at).filter(|twin| *twin < at) else { continue };
        let twin = shown(&assets[twin].spec);
        let cause = format!("{twin} would be registered under the same name and version");
        let fault =
            Fault::new(Kind::Registration, cause, "rename one, or delete the stale snapshot");
        faults.push((asset, fault.in_file(&asset.spec)));
    }
    faults
}

/// The forms that azure-ai-ml refuses in this target, whatever the target holds.
fn unresolvable(link: &Link, target: &Target) -> Option<Fault> {
    let Mention { kind, reference, .. } = link.mention;
    let why = match link.meaning {
        Meaning::Version(version) if is_placeholder(version) => {
            "its version is a placeholder that is not filled in"
        }
        _ => reference.flaw(*kind, matches!(target, Target::Registry(_)))?,
    };
    Some(link.fault(why, reference.fix()))
}

impl Link<'_> {
    /// Why the placement cannot go on, after the earlier placement came to this.
    pub(super) fn blocked_by(&self, earlier: &Outcome) -> Option<Skip> {
        match earlier {
            Outcome::Failed(_) | Outcome::Skipped(Skip::NamedOneFailed(_)) => {
                Some(Skip::NamedOneFailed(self.mention.kind))
            }
            Outcome::Skipped(Skip::NamedOneOutOfDate) => Some(Skip::NamedOneOutOfDate),
            Outcome::Skipped(Skip::Prerelease | Skip::StepHeldBack) if self.needs_that_version => {
                Some(Skip::StepHeldBack)
            }
            _ => None,
        }
    }

    pub(super) fn fault(&self, why: &str, fix: impl Into<String>) -> Fault {
        let Mention { kind, written, .. } = self.mention;
        Fault::new(
            Kind::Registration,
            format!("the {kind} {written} cannot be resolved: {why}"),
            fix,
        )
        .at(self.mention.place())
    }
}

impl Placement<'_> {
    pub fn id(&self) -> PlacementId<'_> {
        (&self.asset.id, self.target)
    }

    /// Whether it is not sent because it needs a pre-release that `skip_prereleases` keeps out.
    pub(super) fn is_held_back(&self) -> bool {
        self.settled == Some(Outcome::Skipped(Skip::StepHeldBack))
    }
}

#[cfg(test)]
mod tests;
