//! Runs one `az` command, in a worker or as a process of its own. The result is the same.

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;
use tracing::{debug, info, warn};

use super::code_page;
use super::failure::{Class, Failure};
use super::worker::{Interpreter, Workers, interpreter_of};
use crate::config::{AzMode, Config, Dialect};
use crate::fault::{Fault, Kind, Result};
use crate::logging::PUBLIC;
use crate::process::{Output, Program, Stopped, Supervisor};

/// Starting a worker costs about as much as one plain call, so it takes a few to gain.
const FEWEST_CALLS: usize = 3;

/// Set for the child alone, so that nothing in the user's `az` configuration changes or matters.
pub(super) const ENVIRONMENT: [(&str, &str); 8] = [
    ("AZURE_ML_CLI_PRIVATE_FEATURES_ENABLED", "true"),
    ("AZURE_ML_INTERNAL_COMPONENTS_ENABLED", "True"),
    ("AZURE_EXTENSION_USE_DYNAMIC_INSTALL", "no"),
    ("AZURE_CORE_OUTPUT", "json"),
    ("AZURE_CORE_ONLY_SHOW_ERRORS", "false"),
    // From Python 3.11, this keeps a repository's own `yaml.py` or `azure/` out of `az`.
    ("PYTHONSAFEPATH", "1"),
    // Python would use the machine's code page: see `code_page`.
    ("PYTHONUTF8", "1"),
    ("PYTHONIOENCODING", "utf-8"),
];

/// What `az` is about to be used for.
#[derive(Debug, Clone, Copy)]
pub struct Work {
    /// The words of the command that most calls will be.
    pub command: &'static [&'static str],
    pub calls: usize,
}

pub(super) struct Call<'a> {
    pub arguments: &'a [String],
    pub folder: &'a Path,
    pub timeout: Duration,
    pub supervisor: &'a Supervisor,
}

#[derive(Deserialize)]
pub(super) struct Ended {
    /// `None` after a signal.
    pub exit: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ended {
    fn from(output: Output) -> Self {
        Self {
            exit: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into(),
            stderr: String::from_utf8_lossy(&output.stderr).into(),
        }
    }
}

pub(super) enum NotRun {
    Stopped(Stopped),
    /// The call was never made.
    NoWorker(String),
    /// The call may or may not have taken effect.
    WorkerDied,
}

impl From<Stopped> for NotRun {
    fn from(stopped: Stopped) -> Self {
        Self::Stopped(stopped)
    }
}

pub(super) struct Runner {
    program: PathBuf,
    /// The Python of a launcher that would hide [`ENVIRONMENT`] from it. It is run directly.
    isolated: Option<Interpreter>,
    mode: AzMode,
    workers: Option<Workers>,
    has_given_up_workers: Cell<bool>,
}

impl Runner {
    pub(super) fn new(program: PathBuf, config: &Config, work: Work) -> Result<Self> {
        let mode = config.az.mode;
        let workers = match start_workers(&program, config, work) {
            Ok(workers) => {
                info!(
                    category = PUBLIC,
                    "az runs in workers, which load it once for about {} calls", work.calls
                );
                Some(workers)
            }
            Err(why) if mode == AzMode::Worker => return Err(no_worker(why)),
            Err(why) => {
                log_plain_processes(why);
                None
            }
        };
        let isolated = interpreter_of(&program).filter(Interpreter::ignores_variables);
        Ok(Self { program, isolated, mode, workers, has_given_up_workers: Cell::new(false) })
    }

    /// The v1 extension was never tried in a worker.
    pub(super) fn note_dialect(&self, dialect: Dialect) {
        if dialect == Dialect::V1 && self.mode == AzMode::Auto && self.workers.is_some() {
            self.give_up_workers(IS_V1);
        }
    }

    pub(super) async fn run(&self, call: &Call<'_>) -> Result<Ended, Failure> {
        if let Some(workers) = self.workers.as_ref().filter(|_| !self.has_given_up_workers.get()) {
            match workers.run(call).await {
                Ok(ended) => return Ok(ended),
                Err(NotRun::Stopped(stopped)) => return Err(stopped.into()),
                Err(NotRun::WorkerDied) => {
                    let cause = "the worker that ran az ended in the middle of the call";
                    let fault =
                        Fault::new(Kind::Azure, cause, "run again, or pass --az-mode process");
                    return Err(Failure { class: Class::Passing, fault });
                }
                Err(NotRun::NoWorker(why)) if self.mode == AzMode::Worker => {
                    return Err(Failure {
                        class: Class::SetUp,
                        fault: no_worker(NO_START).with_output(&why),
                    });
                }
                Err(NotRun::NoWorker(why)) => {
                    debug!("{why}");
                    self.give_up_workers(NO_START);
                }
            }
        }
        self.run_without_worker(call).await
    }

    /// Asks a second time if a code page has spoilt the answer.
    async fn run_without_worker(&self, call: &Call<'_>) -> Result<Ended, Failure> {
        let first = self.run_process(call).await?;
        if first.status.success()
            && code_page::is_garbled(&first)
            && let Some(arguments) = code_page::asking_for_ascii(call.arguments)
        {
            debug!("az did not answer in UTF-8, so it is asked again for ASCII");
            let second = self.run_process(&Call { arguments: &arguments, ..*call }).await?;
            if !second.status.success() {
                return Ok(second.into());
            }
            if let Some(stdout) = code_page::from_ascii(&second.stdout) {
                return Ok(Ended { stdout, ..second.into() });
            }
            warn!(
                category = PUBLIC,
                "az did not answer in UTF-8, so letters may be lost; set az_path to the Azure CLI's own launcher"
            );
        }
        Ok(first.into())
    }

    async fn run_process(&self, call: &Call<'_>) -> Result<Output, Stopped> {
        let program = match &self.isolated {
            Some(interpreter) => {
                let arguments = call.arguments.iter().map(String::as_str);
                interpreter.program(["-m", "azure.cli"].into_iter().chain(arguments))
            }
            None => Program::new(&self.program, call.arguments),
        };
        let program = program.with_variables(ENVIRONMENT).in_folder(call.folder).ending_with_us();
        program.run(call.supervisor, call.timeout).await
    }

    /// The share of their time in which recent calls used a core. It is known only of forked workers.
    pub(super) fn busy_share(&self) -> Option<f64> {
        self.workers.as_ref().filter(|_| !self.has_given_up_workers.get())?.busy_share()
    }

    fn give_up_workers(&self, why: &'static str) {
        if !self.has_given_up_workers.replace(true) {
            log_plain_processes(why);
        }
    }
}

const IS_V1: &str = "the extension is v1";
const NO_START: &str = "a worker did not start, or did not last";

fn start_workers(program: &Path, config: &Config, work: Work) -> Result<Workers, &'static str> {
    match config.az.mode {
        AzMode::Process => return Err("az_mode is `process`"),
        AzMode::Auto if config.az.dialect == Some(Dialect::V1) => return Err(IS_V1),
        AzMode::Auto if work.calls < FEWEST_CALLS => {
            return Err("there are too few calls to gain from a worker");
        }
        _ => {}
    }
    let interpreter = interpreter_of(program)
        .ok_or("az is a wrapper, and not a launcher that the Azure CLI installs")?;
    let repository =
        crate::git::find_root(&config.working_directory).unwrap_or(&config.working_directory);
    Workers::new(interpreter, work.command, work.calls, repository).map_err(|_| NO_START)
}

fn log_plain_processes(why: &'static str) {
    info!(category = PUBLIC, "az runs as a process for each call: {why}");
}

fn no_worker(why: &str) -> Fault {
    Fault::new(
        Kind::Azure,
        format!("az_mode is `worker`, but {why}"),
        "set az_mode to `auto` or `process`",
    )
}
