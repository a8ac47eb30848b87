//! Runs `az`: a bounded number at once, each with a time limit and ended with all its children.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use process_wrap::tokio::{CommandWrap, KillOnDrop};
use tokio::runtime::Runtime;
use tokio::sync::{Mutex, Semaphore, watch};

use super::failure::{Class, Failure};
use crate::config::{self, Config, SECRET_VARIABLES, Target};
use crate::fault::{Fault, Kind, Result};
use crate::logging::PUBLIC;

const MAX_OUTPUT_BYTES: u64 = 16 << 20;
const MAX_RETRY_DELAY: Duration = Duration::from_secs(60);

/// Set for the child alone, so that nothing in the user's `az` configuration changes or matters.
const ENVIRONMENT: [(&str, &str); 5] = [
    ("AZURE_ML_CLI_PRIVATE_FEATURES_ENABLED", "true"),
    ("AZURE_ML_INTERNAL_COMPONENTS_ENABLED", "True"),
    ("AZURE_EXTENSION_USE_DYNAMIC_INSTALL", "no"),
    ("AZURE_CORE_OUTPUT", "json"),
    ("AZURE_CORE_ONLY_SHOW_ERRORS", "false"),
];

pub struct Az {
    pub(super) settings: config::Az,
    program: PathBuf,
    directory: PathBuf,
    timeout: Duration,
    runtime: Runtime,
    slots: Semaphore,
    /// Whether one call has finished. Token refreshes can race, so the first goes alone.
    signed_in: Mutex<bool>,
    interrupted: watch::Receiver<bool>,
    /// Failures that every later call to the same target would meet too.
    dead_ends: RefCell<Vec<(Target, Failure)>>,
}

pub(super) struct Output {
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    /// Progress dots come before the JSON when the target is a registry.
    pub(super) fn json(&self) -> Result<serde_json::Value, Failure> {
        let text = &self.stdout[self.stdout.find('{').unwrap_or(0)..];
        let value = serde_json::Deserializer::from_str(text)
            .into_iter()
            .next()
            .and_then(Result::ok)
            .filter(serde_json::Value::is_object);
        value.ok_or_else(|| {
            Fault::new(
                Kind::Azure,
                format!("az did not answer in JSON:\n{}", self.stdout.trim()),
                "check that az_path names the Azure CLI",
            )
            .into()
        })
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

    /// From here on, Ctrl-C and SIGTERM end the calls and leave the process to report.
    pub fn new(config: &Config) -> Result<Self> {
        let program = Self::find(config)?;
        let failed = |error: io::Error| {
            Fault::new(
                Kind::Azure,
                format!("cannot prepare to run az: {error}"),
                "raise the limit on open files",
            )
        };
        let runtime =
            tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(failed)?;
        let (interrupt, interrupted) = watch::channel(false);
        let signal = runtime.block_on(async { stop_signal() }).map_err(failed)?;
        runtime.spawn(async move {
            signal.await;
            interrupt.send_replace(true);
        });
        Ok(Self {
            settings: config.az.clone(),
            program,
            directory: config.working_directory.clone(),
            timeout: config.timeout,
            runtime,
            slots: Semaphore::new(config.az.concurrency),
            signed_in: Mutex::new(false),
            interrupted,
            dead_ends: RefCell::default(),
        })
    }

    pub fn block_on<T>(&self, work: impl Future<Output = T>) -> T {
        self.runtime.block_on(work)
    }

    /// Also notices a signal that came while no call was running.
    pub fn check_interrupted(&self) -> Result<()> {
        match self.block_on(async {
            tokio::time::timeout(Duration::from_millis(1), self.interruption()).await
        }) {
            Ok(failure) => Err(failure.fault),
            Err(_) => Ok(()),
        }
    }

    /// Waits out the backoff if `failure` deserves another try after `retries` of them.
    pub async fn waited_to_retry(&self, failure: &Failure, retries: u32) -> bool {
        if failure.class != Class::Passing || retries >= self.settings.retries {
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
        tokio::time::timeout(delay.mul_f64(1.0 + fastrand::f64() / 2.0), self.interruption())
            .await
            .is_err()
    }

    pub(super) async fn call(
        &self,
        arguments: &[String],
        target: Option<&Target>,
    ) -> Result<Output, Failure> {
        let mut signed_in = self.signed_in.lock().await;
        let _alone = (!std::mem::replace(&mut *signed_in, true)).then_some(signed_in);
        let _slot = self.slots.acquire().await;
        if let Some((_, failure)) =
            self.dead_ends.borrow().iter().find(|(dead, _)| Some(dead) == target)
        {
            return Err(failure.clone());
        }
        self.call_offline(arguments).await.inspect_err(|failure| {
            if matches!(failure.class, Class::SetUp | Class::TargetMissing) {
                self.dead_ends
                    .borrow_mut()
                    .extend(target.map(|target| (target.clone(), failure.clone())));
            }
        })
    }

    /// A call that needs no login, and so no turn.
    pub(super) async fn call_offline(&self, arguments: &[String]) -> Result<Output, Failure> {
        if *self.interrupted.borrow() {
            return Err(self.interruption().await);
        }
        tracing::debug!("az {}", arguments.join(" "));
        let cannot_run = |error: io::Error| {
            Failure::from(Fault::io("run az", &self.program, &error).of_kind(Kind::Azure))
        };
        // Files, not pipes: a helper that outlives `az` would hold a pipe open.
        let (mut stdout, mut stderr) =
            (tempfile::tempfile().map_err(cannot_run)?, tempfile::tempfile().map_err(cannot_run)?);
        let mut child = self
            .command(arguments, &stdout, &stderr)
            .and_then(|mut command| command.spawn())
            .map_err(cannot_run)?;
        let ended = tokio::select! {
            status = child.wait() => status.map_err(cannot_run),
            failure = self.interruption() => Err(failure),
            () = tokio::time::sleep(self.timeout) => {
                let cause = format!("az timed out after {} s and was stopped", self.timeout.as_secs());
                let fix = "run again, or raise shell_command_timeout_in_seconds";
                Err(Failure { class: Class::TimedOut, fault: Fault::new(Kind::Azure, cause, fix) })
            }
        };
        if ended.is_err() {
            // It may have ended by itself just now.
            let _ = Box::into_pin(child.kill()).await;
        }
        let status = ended?;
        let output = Output {
            stdout: read_back(&mut stdout).map_err(cannot_run)?,
            stderr: read_back(&mut stderr).map_err(cannot_run)?,
        };
        tracing::debug!("az ended with {status}\n{}{}", output.stdout, output.stderr);
        let error = if output.stderr.trim().is_empty() { &output.stdout } else { &output.stderr };
        if status.success() { Ok(output) } else { Err(Failure::of_exit(status.code(), error)) }
    }

    fn command(
        &self,
        arguments: &[String],
        stdout: &File,
        stderr: &File,
    ) -> io::Result<CommandWrap> {
        let mut command = tokio::process::Command::new(&self.program);
        command.args(arguments).envs(ENVIRONMENT).current_dir(&self.directory);
        command.stdin(Stdio::null()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
        for name in SECRET_VARIABLES {
            command.env_remove(name);
        }
        let mut command = CommandWrap::from(command);
        command.wrap(KillOnDrop);
        #[cfg(unix)]
        command.wrap(process_wrap::tokio::ProcessGroup::leader());
        #[cfg(windows)]
        command.wrap(process_wrap::tokio::JobObject);
        Ok(command)
    }

    async fn interruption(&self) -> Failure {
        let _ = self.interrupted.clone().wait_for(|interrupted| *interrupted).await;
        Failure {
            class: Class::Interrupted,
            fault: Fault::new(
                Kind::Interrupted,
                "the run was interrupted",
                "run the same command again to finish",
            ),
        }
    }
}

fn read_back(file: &mut File) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.take(MAX_OUTPUT_BYTES).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into())
}

#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
    })
}

#[cfg(windows)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::windows::{ctrl_break, ctrl_c};
    let (mut interrupt, mut terminate) = (ctrl_c()?, ctrl_break()?);
    Ok(async move {
        tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
    })
}
