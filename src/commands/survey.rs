//! The work that `plan` and `prepare` share: find, read, activate and validate. It writes nothing.

use std::collections::HashMap;
use std::path::PathBuf;

use rayon::prelude::*;
use tracing::info;

use super::{Report, Run, in_parallel, report};
use crate::activation::{self, Activation, Changes};
use crate::component::{self, Component, Found, Package, Reason, Sources};
use crate::fault::{Fault, Kind, Result, shown};
use crate::git::{Gaps, Repository};
use crate::logging::PUBLIC;
use crate::validation::{self, Dependencies};

pub struct Survey<'a> {
    run: &'a Run,
    sources: Sources<'a>,
    pub repository: Option<Repository>,

    pub active: Vec<Active>,
    inactive: Vec<Component>,
}

pub struct Active {
    pub component: Component,
    pub activation: Activation,
    pub dependencies: Dependencies,
}

pub fn find(run: &Run) -> Result<Found> {
    let (glob, folder) = (&run.config.spec_glob, run.config.working_directory.display());
    let found = component::find(glob)?;
    if found.specs.is_empty() {
        let cause = format!("the glob `{}` matches nothing in {folder}", glob.text);
        let fix = "correct component_specification_glob or working_directory";
        return Err(Fault::new(Kind::Configuration, cause, fix));
    }
    Ok(found)
}

impl<'a> Survey<'a> {
    pub fn new(run: &'a Run, found: Found, report: &mut Report) -> Result<Self> {
        let config = &run.config;
        let repository = open_repository(run, report)?;
        let (mut gaps, mut changed) = (Gaps::default(), None);
        if let Some(repository) = &repository {
            gaps = repository.gaps()?;
            changed = if config.smart { compare(run, repository, report)? } else { None };
        }
        let glob = &config.spec_glob;
        let hides_specs =
            |path: &&PathBuf| glob.matches(path) || glob.may_match_below(path) && path.is_dir();
        for path in gaps.not_checked_out.iter().filter(hides_specs) {
            let cause = "this is not checked out, so no component here is built";
            report.faults.push(
                Fault::new(Kind::Git, cause, "check it out, or narrow the glob")
                    .in_file(path)
                    .warning(),
            );
        }

        let sources = Sources::new(config, &run.root, gaps);
        let mut components: Vec<_> =
            found.specs.par_iter().map(|spec| Component::read(spec, &sources)).collect();
        for (spec, link) in found.links {
            if let Ok(at) = found.specs.binary_search(&spec) {
                components[at].watched.push((link, Reason::SymlinkTarget));
            }
        }
        let changes = changed.as_ref().map(|paths| Changes::new(paths, config)).transpose()?;
        let (mut active, mut inactive) = (Vec::new(), Vec::new());
        for component in components {
            match changes
                .as_ref()
                .map_or(Some(Activation::Everything), |changes| changes.activation(&component))
            {
                Some(activation) => active.push(Active {
                    component,
                    activation,
                    dependencies: Dependencies::default(),
                }),
                None => inactive.push(component),
            }
        }
        info!(category = PUBLIC, "Active components: {} of {}", active.len(), found.specs.len());
        for Active { component, activation, .. } in &active {
            if let Activation::Changed(path, reason) = activation {
                tracing::debug!(
                    ?reason,
                    "{} is active because {} changed",
                    component.name,
                    shown(path)
                );
            }
        }
        report.inactive = inactive.len();
        Ok(Self { run, sources, repository, active, inactive })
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
            *component = Component::read(&component.path, &self.sources);
            component.faults.extend(
                packages.iter().filter_map(|package| downloads.get(package)?.clone().err()),
            );
        }
    }

    pub fn validate(&mut self, version_override: Option<&str>) {
        let settings = &self.run.config.validation;
        in_parallel(
            &mut self.active,
            |active| active.component.name.clone(),
            |active| {
                active.dependencies = Dependencies::read(&active.component);
                let faults = validation::check(&active.component, &active.dependencies, settings);
                active.component.faults.extend(faults);
            },
        );
        // An inactive twin counts: it is in Azure already, and would be overwritten.
        let all: Vec<_> =
            self.active.iter().map(|active| &active.component).chain(&self.inactive).collect();
        for (at, fault) in validation::duplicates(&all, version_override) {
            if let Some(active) = self.active.get_mut(at) {
                active.component.faults.push(fault);
            }
        }
    }
}

fn open_repository(run: &Run, report: &mut Report) -> Result<Option<Repository>> {
    match run.is_repository.then(|| Repository::open(&run.root)).transpose() {
        Ok(None) if run.config.smart => Err(Fault::new(
            Kind::Git,
            "smart activation needs a git repository, and there is none here",
            "run in a clone, or pass --activation-method all",
        )
        .in_file(&run.root)),
        // Without smart mode only the stamps are lost.
        Err(fault) if !run.config.smart => {
            report.faults.push(fault.warning());
            Ok(None)
        }
        opened => opened,
    }
}

fn compare(
    run: &Run,
    repository: &Repository,
    report: &mut Report,
) -> Result<Option<Vec<PathBuf>>> {
    let (base, paths) = activation::changed_paths(&run.config, &run.build, repository)?;
    match base.commit {
        Some(commit) => info!(category = PUBLIC, "Comparing with {commit}: {}", base.reason),
        None => info!(category = PUBLIC, "Nothing to compare with: {}", base.reason),
    }
    report.base = Some(report::Base {
        commit: base.commit.map(|commit| commit.to_string()),
        reason: base.reason,
    });
    Ok(paths)
}
