//! Gives calls to `az` their turns: one alone at first, then a bounded number at once.

use std::cell::RefCell;
use std::path::PathBuf;
use std::time::Duration;

use super::failure::{Class, Failure, ending};
use super::runner::{Call, Ended, Runner, Work};
use super::turns::Turns;
use crate::config::{self, Config, Target};
use crate::fault::{Fault, Kind, Result};
use crate::logging::PUBLIC;
use crate::process::{Stopped, Supervisor};
use crate::spec;
use crate::text::Document;

const MAX_RETRY_DELAY: Duration = Duration::from_secs(60);

pub struct Az {
    pub(super) settings: config::AzSettings,
    pub(super) runner: Runner,
    directory: PathBuf,
    pub(super) timeout: Duration,
    supervisor: Supervisor,
    turns: Turns,
    /// Failures that every later call to the same target would meet too.
    dead_ends: RefCell<Vec<(Target, Failure)>>,
}

pub(super) struct Output {
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    pub(super) fn json(&self) -> Result<serde_json::Value, Failure> {
        self.json_from('{')
    }

    pub(super) fn json_list(&self) -> Result<Vec<serde_json::Value>, Failure> {
        Ok(serde_json::from_value(self.json_from('[')?).unwrap_or_default())
    }

    /// The v1 extension prints a spec as YAML, whatever format is asked for. Values stay text.
    pub(super) fn yaml(&self) -> Result<serde_json::Value, Failure> {
        match Document::parse("az".as_ref(), self.stdout.clone()) {
            Ok(document) if spec::name(&document.root).is_some() => Ok(document.root.to_json()),
            _ => Err(self.unexpected("az did not answer with a spec")),
        }
    }

    fn unexpected(&self, cause: &str) -> Failure {
        let fix = "check that az_path names the Azure CLI";
        Fault::new(Kind::Azure, cause, fix).with_output(&self.stdout).into()
    }

    /// Progress dots come before the JSON when the target is a registry.
    fn json_from(&self, bracket: char) -> Result<serde_json::Value, Failure> {
        let value = self.stdout.find(bracket).and_then(|start| {
            serde_json::Deserializer::from_str(&self.stdout[start..]).into_iter().next()?.ok()
        });
        value.ok_or_else(|| self.unexpected("az did not answer in JSON"))
    }
}

impl Az {
    /// Finds `az.cmd` on Windows too.
    pub fn find(config: &Config) -> Result<PathBuf> {
        which::which(&config.az.program).ok().and_then(|path| std::path::absolute(path).ok()).ok_or_else(|| {
            let fix = "install the Azure CLI (`pip install azure-cli`) and run `az extension add --name ml`, or set az_path";
            Fault::new(Kind::Azure, format!("cannot find the program {}", config.az.program.display()), fix)
        })
    }

    /// While this lives, a signal ends the calls and leaves the process to report.
    pub fn new(config: &Config, work: Work) -> Result<Self> {
        Ok(Self {
            settings: config.az.clone(),
            runner: Runner::new(Self::find(config)?, config, work)?,
            directory: config.working_directory.clone(),
            timeout: config.timeout,
            supervisor: Supervisor::new()
                .map_err(|error| Failure::from(Stopped::from(error)).fault)?,
            turns: Turns::new(config.az.concurrency),
            dead_ends: RefCell::default(),
        })
    }

    pub fn block_on<T>(&self, work: impl Future<Output = T>) -> T {
        self.supervisor.block_on(work)
    }

    pub(super) fn check_interruption(&self) -> Result<(), Failure> {
        if self.supervisor.is_interrupted() { Err(Stopped::Interrupted.into()) } else { Ok(()) }
    }

    /// Waits out the backoff if `failure` deserves another try after `retries` of them.
    pub async fn waited_to_retry(&self, failure: &Failure, retries: u32) -> bool {
        if !failure.is_worth_a_retry() || retries >= self.settings.retries {
            return false;
        }
        tracing::warn!(
            category = PUBLIC,
            "az met a passing fault; retry {} of {}",
            retries + 1,
            self.settings.retries
        );
        let delay = self
            .settings
            .retry_delay
            .saturating_mul(2_u32.saturating_pow(retries))
            .min(MAX_RETRY_DELAY);
        // The jitter keeps throttled calls from all coming back together.
        tokio::time::timeout(
            delay.mul_f64(1.0 + fastrand::f64() / 2.0),
            self.supervisor.interruption(),
        )
        .await
        .is_err()
    }

    pub(super) async fn call(
        &self,
        arguments: &[String],
        target: Option<&Target>,
    ) -> Result<Output, Failure> {
        let turn = self.turns.take().await;
        if let Some((_, failure)) =
            self.dead_ends.borrow().iter().find(|(dead, _)| Some(dead) == target)
        {
            return Err(failure.clone());
        }
        let result = self.call_offline(arguments).await;
        match (&result, target) {
            (Err(failure), _) if failure.class == Class::Throttled => turn.note_throttling(),
            (Err(failure), Some(target))
                if matches!(failure.class, Class::SetUp | Class::TargetMissing) =>
            {
                self.dead_ends.borrow_mut().push((target.clone(), failure.clone()));
            }
            _ => turn.note_answer(self.runner.busy_share()),
        }
        result
    }

    /// A call that needs no login, and so no turn.
    pub(super) async fn call_offline(&self, arguments: &[String]) -> Result<Output, Failure> {
        tracing::debug!("az {}", arguments.join(" "));
        self.check_interruption()?;
        let call = Call {
            arguments,
            folder: &self.directory,
            timeout: self.timeout,
            supervisor: &self.supervisor,
        };
        let Ended { exit, stdout, stderr } = self.runner.run(&call).await?;
        let is_secret = arguments.iter().any(|word| word == "get-access-token");
        let printable = if is_secret { "" } else { &stdout };
        tracing::debug!("az {}\n{printable}{stderr}", ending(exit));
        if exit == Some(0) {
            return Ok(Output { stdout, stderr });
        }
        Err(Failure::of_exit(exit, if stderr.trim().is_empty() { printable } else { &stderr }))
    }
}
