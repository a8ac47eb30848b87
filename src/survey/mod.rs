//! The work that `plan` and `prepare` share: find, read, activate and validate. It writes nothing.

mod forecast;
pub mod trial;
mod uncommitted;

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;

use rayon::prelude::*;
use tracing::info;

use crate::activation::{self, Activation, Base, Changes};
use crate::component::{Component, Package, Sources, Specs};
use crate::config::Config;
use crate::fault::{Capped, Fault, Kind, Result, Severity};
use crate::git::{Gaps, Repository};
use crate::logging::PUBLIC;
use crate::release::{self, PlannedAsset};
use crate::run::{Run, in_parallel};
use crate::validation::{self, Dependencies};

pub use forecast::Foreseen;

pub struct Survey<'a> {
    run: &'a Run,
    sources: Sources<'a>,
    pub repository: Option<Repository>,
    pub active: Vec<Active>,
    inactive: Vec<Component>,
    pub baseline: Baseline,
}

/// What a command compared with, and how many components that let it pass over.
#[derive(Debug, Default, Clone)]
pub struct Baseline {
    pub base: Option<Base>,
    pub inactive: usize,
}

pub struct Active {
    pub component: Component,
    pub activation: Activation,
    pub dependencies: Dependencies,
    /// Some of its files that are changed or untracked. Those that git ignores do not count, since
    /// build outputs are meant to ship.
    pub uncommitted: BTreeSet<PathBuf>,
}

impl<'a> Survey<'a> {
    /// `only` has the names and paths that the command line limits it to.
    pub fn new(
        run: &'a Run,
        specs: Specs,
        only: &[String],
        faults: &mut Vec<Fault>,
    ) -> Result<Self> {
        let config = &run.config;
        let repository = open_repository(run, only, faults)?;
        let (mut gaps, mut base, mut changed) = (Gaps::default(), None, None);
        if let Some(repository) = &repository {
            gaps = repository.gaps()?;
            if config.smart && only.is_empty() {
                let (chosen, paths) = activation::changed_paths(config, &run.build, repository)?;
                chosen.announce(faults);
                (base, changed) = (Some(chosen), paths);
            }
        }
        faults.extend(Specs::not_checked_out(config, &gaps));
        let sources = Sources::new(config, &run.root, gaps);
        let is_partial = changed.is_some() || !only.is_empty();
        let components = read_all(specs, &sources, is_partial, faults)?;
        let mut activations = vec![Some(Activation::Everything); components.len()];
        if !only.is_empty() {
            activations = activation::named(&Vec::from_iter(&components), only)?;
        } else if let Some(paths) = &changed {
            let changes = Changes::new(paths, config)?;
            activations =
                components.iter().map(|component| changes.activation(component)).collect();
            activation::follow_references(&components, &mut activations, config);
        }

        let (mut active, mut inactive) = (Vec::new(), Vec::new());
        for (component, activation) in components.into_iter().zip(activations) {
            let Some(activation) = activation else {
                inactive.push(component);
                continue;
            };
            tracing::debug!(?activation, "{} is active", component.name);
            let (dependencies, uncommitted) = Default::default();
            active.push(Active { component, activation, dependencies, uncommitted });
        }
        if is_partial {
            active.par_iter_mut().for_each(|active| active.component.read_again(&sources));
        }
        let all = active.len() + inactive.len();
        info!(category = PUBLIC, "Active components: {} of {all}", active.len());
        let baseline =
            Baseline { base, inactive: if only.is_empty() { inactive.len() } else { 0 } };
        Ok(Self { run, sources, repository, active, inactive, baseline })
    }

    /// Every component that the globs find, active or not.
    pub fn all(&self) -> impl Iterator<Item = &Component> {
        self.active.iter().map(|active| &active.component).chain(&self.inactive)
    }

    /// Reads again the components that include packages, now that those have been asked for.
    pub fn add_packages(&mut self, downloads: &HashMap<Package, Result<PathBuf>>) {
        self.sources.packages = downloads
            .iter()
            .filter_map(|(package, folder)| Some((package.clone(), folder.clone().ok()?)))
            .collect();
        for Active { component, .. } in
            self.active.iter_mut().filter(|active| !active.component.packages.is_empty())
        {
            let packages = std::mem::take(&mut component.packages);
            component.read_again(&self.sources);
            component.faults.extend(
                packages.iter().filter_map(|package| downloads.get(package)?.clone().err()),
            );
        }
    }

    /// Returns the warnings about inactive pipelines, whose jobs may no longer fit an active step.
    pub fn validate(&mut self) -> Vec<Fault> {
        let config = &self.run.config;
        in_parallel(
            &mut self.active,
            |active| active.component.name.clone(),
            |active| active.dependencies = validate_alone(&mut active.component, config),
        );
        let all: Vec<_> = self.all().collect();
        let mut of_inactive = Vec::new();
        for (at, fault) in validate_together(&all, self.active.len(), config) {
            match self.active.get_mut(at) {
                Some(active) => active.component.faults.push(fault),
                None => of_inactive.push(fault),
            }
        }
        of_inactive
    }
}

/// Adds to the component's faults, and returns what it depends on.
fn validate_alone(component: &mut Component, config: &Config) -> Dependencies {
    let dependencies = Dependencies::read(component);
    let faults = validation::check(component, &dependencies, &config.validation);
    // Validation has capped its own.
    component.faults = Capped::all(std::mem::take(&mut component.faults));
    component.faults.extend(faults);
    dependencies
}

/// The faults that show only beside other components, by position. The first `active` of `all`
/// are built, and the rest get only warnings.
fn validate_together(all: &[&Component], active: usize, config: &Config) -> Vec<(usize, Fault)> {
    let version = config.versioning.foreseen();
    // An inactive twin counts: it is in Azure already, and would be overwritten.
    let mut faults = validation::duplicates(all, version);
    let assets: Vec<_> = all.iter().map(|it| PlannedAsset::of_source(it, version)).collect();
    let positions: HashMap<_, _> = all.iter().zip(0..).map(|(it, at)| (&it.path, at)).collect();
    for (asset, fault) in release::cycles(&assets, &config.targets) {
        faults.push((positions[&asset.spec], fault));
    }
    faults.retain(|(at, _)| *at < active);
    for (at, mut fault) in validation::named_steps(all, |at| at < active, config) {
        if at < active && config.validation.fail_on_warnings {
            fault.severity = Severity::Error;
        }
        faults.push((at, fault));
    }
    faults
}

fn read_all(
    specs: Specs,
    sources: &Sources,
    at_a_glance: bool,
    faults: &mut Vec<Fault>,
) -> Result<Vec<Component>> {
    let mut components = specs.read(sources, at_a_glance);
    for other in components.extract_if(.., |component| component.passed_over.is_some()) {
        let cause =
            format!("this is {}, so it is passed over", other.passed_over.unwrap_or_default());
        let fix = match (other.passed_over, specs.kinds_of(&other.path, sources.config)[0]) {
            (Some("an environment"), _) => {
                "to release it, name it in environment_specification_glob".into()
            }
            (_, kind) => {
                format!("to be told no more, exclude it from {kind}_specification_glob with `!`")
            }
        };
        faults.push(Fault::new(Kind::Spec, cause, fix).in_file(&other.path).warning());
    }
    if components.is_empty() {
        return Err(Specs::all_are_passed_over());
    }
    Ok(components)
}

fn open_repository(
    run: &Run,
    only: &[String],
    faults: &mut Vec<Fault>,
) -> Result<Option<Repository>> {
    match run.repository() {
        Ok(None) if run.config.smart && only.is_empty() => Err(Fault::new(
            Kind::Git,
            "smart activation needs a git repository, and there is none here",
            "run in a clone, or pass --activation-method all",
        )
        .in_file(&run.root)),
        // Without smart mode only the stamps are lost.
        Err(fault) if !run.config.smart => {
            faults.push(fault.warning());
            Ok(None)
        }
        opened => opened,
    }
}
