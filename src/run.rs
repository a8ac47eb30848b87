//! What every command starts from: the configuration, the CI build and the repository.

use std::path::PathBuf;
use std::time::Instant;

use rayon::prelude::*;
use tracing::{info, info_span};

use crate::activation::{BranchGate, Evidence, inspect_checkout};
use crate::ci::Build;
use crate::config::Config;
use crate::fault::Result;
use crate::git::Repository;
use crate::logging::{Context, PUBLIC};

pub struct Run {
    /// Its `source_branch` is the one that the gate has settled on.
    pub config: Config,
    pub build: Build,
    /// The top of the repository, or else the working directory.
    pub root: PathBuf,
    is_repository: bool,
    gate: BranchGate,
}

impl Run {
    pub fn new(config: Config, build: Build) -> Self {
        let top = crate::git::find_root(&config.working_directory);
        let mut run = Self {
            root: top.unwrap_or(&config.working_directory).into(),
            is_repository: top.is_some(),
            gate: BranchGate::Unknown,
            config,
            build,
        };
        let named = run.config.source_branch.as_deref();
        run.gate = BranchGate::decide(named, &run.checkout(), &run.config.compliant_branch);
        if run.gate.branch() != named {
            info!(
                category = PUBLIC,
                "The commit checked out is not on the branch that the agent names"
            );
            run.config.source_branch = run.gate.branch().map(Into::into);
        }
        run
    }

    /// A user who names the branch is taken at their word.
    fn checkout(&self) -> Evidence {
        if let Some(branch) = &self.config.source_branch
            && !self.config.is_branch_chosen
            && let Ok(Some(repository)) = self.repository()
        {
            return inspect_checkout(&self.build, branch, &repository);
        }
        Evidence::Agrees
    }

    pub fn repository(&self) -> Result<Option<Repository>> {
        self.is_repository.then(|| Repository::open(&self.root)).transpose()
    }

    /// Times `work`, and folds its lines into a group in CI.
    pub fn stage<T>(&self, title: &'static str, work: impl FnOnce() -> T) -> T {
        let agent = self.build.agent.filter(|_| tracing::enabled!(tracing::Level::INFO));
        agent.inspect(|agent| agent.open_group(title));
        let started = Instant::now();
        let result = info_span!("stage", category = PUBLIC, stage = title).in_scope(|| {
            let result = work();
            info!(
                category = PUBLIC,
                duration_ms = started.elapsed().as_millis() as u64,
                "{title}: done"
            );
            result
        });
        agent.inspect(|agent| agent.close_group());
        result
    }

    pub fn check_branch(&self) -> Result<()> {
        self.gate.check(&self.config.compliant_branch)
    }
}

/// Does `work` for each item on the thread pool, with its component's name bound to the log.
pub fn in_parallel<I: Send, T: Send>(
    items: impl IntoParallelIterator<Item = I>,
    name: impl Fn(&I) -> String + Sync,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let context = Context::current();
    let bound = |item| {
        context.run(|| {
            info_span!("component", category = PUBLIC, component = name(&item))
                .in_scope(|| work(item))
        })
    };
    items.into_par_iter().map(bound).collect()
}
