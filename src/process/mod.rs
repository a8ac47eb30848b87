//! Runs any outside program: without a shell, within a time limit, ended with all its children,
//! and kept from the signing secrets.

mod signals;

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use process_wrap::tokio::{ChildWrapper, CommandWrap, KillOnDrop};

use crate::fault::{Fault, Kind, MORE_FILE_HANDLES, Result, lacks_file_handles};

pub use signals::{Supervisor, take_interruption};

pub const KEY_VARIABLE: &str = "SHRIKE_SIGNING_KEY";
pub const PASSPHRASE_VARIABLE: &str = "SHRIKE_SIGNING_PASSPHRASE";

pub const MAX_OUTPUT_BYTES: u64 = 256 << 20;

/// A program to run.
pub struct Program {
    path: PathBuf,
    command: tokio::process::Command,
    input: Vec<u8>,
    is_signer: bool,
}

pub struct Output {
    pub status: ExitStatus,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

/// Why a program gave no output.
#[derive(Debug)]
pub enum Stopped {
    CannotRun(io::Error),
    TimedOut(Duration),
    Interrupted,
}

impl From<io::Error> for Stopped {
    fn from(error: io::Error) -> Self {
        Self::CannotRun(error)
    }
}

impl Program {
    pub fn new(path: &Path, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        let mut command = tokio::process::Command::new(path);
        command.args(arguments);
        Self { path: path.into(), command, input: Vec::new(), is_signer: false }
    }

    pub fn in_folder(mut self, folder: &Path) -> Self {
        self.command.current_dir(folder);
        self
    }

    pub fn with_variables(
        mut self,
        variables: impl IntoIterator<Item = (impl AsRef<OsStr>, impl AsRef<OsStr>)>,
    ) -> Self {
        self.command.envs(variables);
        self
    }

    /// The user's own signer alone may see the signing secrets, and prompt on the terminal.
    pub fn signing(self, input: &[u8]) -> Self {
        Self { input: input.into(), is_signer: true, ..self }
    }

    /// Runs it to its end, and returns what it printed. Any other outcome is a fault of `kind`.
    pub fn stdout(self, timeout: Duration, kind: Kind, fix: &str) -> Result<Vec<u8>> {
        let name = self.path.display().to_string();
        let ran = Supervisor::new()
            .map_err(Stopped::from)
            .and_then(|supervisor| supervisor.block_on(self.run(&supervisor, timeout)));
        let Output { status, stdout, stderr } = ran.map_err(|why| why.fault(&name, kind, fix))?;
        if status.success() {
            return Ok(stdout);
        }
        let printed = String::from_utf8_lossy(&[stderr, stdout].concat()).into_owned();
        Err(Fault::new(kind, format!("{name} failed ({status})"), fix).with_output(&printed))
    }

    pub async fn run(self, supervisor: &Supervisor, timeout: Duration) -> Result<Output, Stopped> {
        if supervisor.is_interrupted() {
            return Err(Stopped::Interrupted);
        }
        // Files, not pipes: nothing can block on them, and a helper that outlives the program
        // cannot hold them open.
        let (mut stdout, mut stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
        let stdin = self.input_file()?;
        let mut child =
            self.spawn(stdin, stdout.try_clone()?.into(), stderr.try_clone()?.into())?;
        match supervisor.within(timeout, child.wait()).await {
            Ok(status) => Ok(Output {
                status: status?,
                stdout: read_back(&mut stdout)?,
                stderr: read_back(&mut stderr)?,
            }),
            Err(stopped) => {
                // It may have ended by itself just now.
                let _ = Box::into_pin(child.kill()).await;
                Err(stopped)
            }
        }
    }

    /// Starts it so that killing the child ends all that it has started.
    pub fn spawn(
        mut self,
        stdin: Stdio,
        stdout: Stdio,
        stderr: Stdio,
    ) -> io::Result<Box<dyn ChildWrapper>> {
        self.command.stdin(stdin).stdout(stdout).stderr(stderr);
        if !self.is_signer {
            for (name, _) in std::env::vars_os().filter(|(name, _)| is_secret_variable(name)) {
                self.command.env_remove(name);
            }
        }
        let mut command = CommandWrap::from(self.command);
        command.wrap(KillOnDrop);
        // Only the terminal's own process group can read a PIN from it.
        let may_prompt = cfg!(unix) && self.is_signer && io::stdin().is_terminal();
        if !may_prompt {
            #[cfg(unix)]
            command.wrap(process_wrap::tokio::ProcessGroup::leader());
            #[cfg(windows)]
            command.wrap(process_wrap::tokio::JobObject);
        }
        command.spawn()
    }

    fn input_file(&self) -> io::Result<Stdio> {
        if self.input.is_empty() {
            return Ok(Stdio::null());
        }
        let mut file = tempfile::tempfile()?;
        file.write_all(&self.input)?;
        file.rewind()?;
        Ok(file.into())
    }
}

impl Supervisor {
    /// Waits for `work`, unless a signal or the time limit comes first.
    pub async fn within<T>(
        &self,
        timeout: Duration,
        work: impl Future<Output = T>,
    ) -> Result<T, Stopped> {
        tokio::select! {
            result = work => Ok(result),
            () = self.interruption() => Err(Stopped::Interrupted),
            () = tokio::time::sleep(timeout) => Err(Stopped::TimedOut(timeout)),
        }
    }
}

impl Stopped {
    /// `fix` is for a program that cannot be started.
    pub fn fault(&self, program: &str, kind: Kind, fix: &str) -> Fault {
        match self {
            Self::CannotRun(error) => {
                let fix = if lacks_file_handles(error) { MORE_FILE_HANDLES } else { fix };
                Fault::new(kind, format!("{program} could not be run: {error}"), fix)
            }
            Self::TimedOut(limit) => Fault::new(
                kind,
                format!("{program} timed out after {} s and was stopped", limit.as_secs()),
                "run again, or raise shell_command_timeout_in_seconds",
            ),
            Self::Interrupted => interrupted(),
        }
    }
}

pub fn interrupted() -> Fault {
    Fault::new(Kind::Interrupted, "the run was interrupted", "run the same command again to finish")
}

/// Settings are read from variables in any letter case.
pub fn is_secret_variable(name: &OsStr) -> bool {
    [KEY_VARIABLE, PASSPHRASE_VARIABLE].iter().any(|secret| name.eq_ignore_ascii_case(secret))
}

pub fn read_back(file: &mut File) -> io::Result<Vec<u8>> {
    if file.metadata()?.len() > MAX_OUTPUT_BYTES {
        return Err(io::Error::other("it printed more than the limit of 256 MiB"));
    }
    let mut bytes = Vec::new();
    file.rewind()?;
    file.take(MAX_OUTPUT_BYTES).read_to_end(&mut bytes)?;
    Ok(bytes)
}
