//! What every command starts from: the configuration, the CI build and the repository.

use std::path::PathBuf;
use std::time::Instant;

use rayon::prelude::*;
use tracing::{info, info_span};

use crate::activation;
use crate::ci::Build;
use crate::config::Config;
use crate::fault::{Fault, Kind, Result};
use crate::git::Repository;
use crate::logging::{Context, PUBLIC};

pub struct Run {
    pub config: Config,
    pub build: Build,
    /// The top of the repository, or else the working directory.
    pub root: PathBuf,
    is_repository: bool,
}

impl Run {
    pub fn new(config: Config, build: Build) -> Self {
        let repository = crate::git::find_root(&config.working_directory);
        let mut run = Self {
            root: repository.unwrap_or(&config.working_directory).into(),
            is_repository: repository.is_some(),
            config,
            build,
        };
        if let Some(other) = run.checkout_other_than_branch() {
            info!(
                category = PUBLIC,
                "The commit checked out is not on the branch that the agent names"
            );
            run.config.source_branch = Some(other);
        }
        run
    }

    fn checkout_other_than_branch(&self) -> Option<String> {
        let branch =
            self.config.source_branch.as_ref().filter(|_| !self.config.is_branch_chosen)?;
        let repository = self.repository().ok()??;
        activation::other_than_branch(
            &self.build,
            branch,
            &self.config.compliant_branch,
            &repository,
        )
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

    /// The gate: only the compliant branch may sign or register.
    pub fn check_branch(&self) -> Result<()> {
        let pattern = &self.config.compliant_branch;
        match &self.config.source_branch {
            Some(branch) if pattern.matches(branch) == Some(true) => Ok(()),
            Some(branch) => Err(Fault::new(
                Kind::Branch,
                format!(
                    "the source branch {branch} does not match compliant_branch {}",
                    pattern.text
                ),
                "run this from a build of the compliant branch",
            )),
            None => Err(Fault::new(
                Kind::Branch,
                "the source branch is unknown",
                "run this in CI, or pass --source-branch refs/heads/NAME",
            )),
        }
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
