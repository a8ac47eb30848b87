//! Runs any outside program: without a shell, within a time limit, ended with all its children,
//! and kept from the signing secrets.

#[cfg(unix)]
mod guard;
mod private_folder;
mod signals;

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use process_wrap::tokio::{ChildWrapper, CommandWrap};

use crate::fault::{Fault, Kind, MORE_FILE_HANDLES, Result, lacks_file_handles};

#[cfg(unix)]
pub use guard::serve_or_allow_guards;
pub use private_folder::PrivateFolder;
pub use signals::{Supervisor, check_interruption, take_interruption};

pub const KEY_VARIABLE: &str = "SHRIKE_SIGNING_KEY";
pub const PASSPHRASE_VARIABLE: &str = "SHRIKE_SIGNING_PASSPHRASE";

pub const MAX_OUTPUT_BYTES: u64 = 256 << 20;

/// A program to run.
pub struct Program {
    path: PathBuf,
    command: tokio::process::Command,
    input: Vec<u8>,
    is_signer: bool,
    ends_with_us: bool,
    /// Whether it joins the process group of a guard, in the place of leading one.
    #[cfg(unix)]
    has_guard: bool,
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
        command.args(arguments).kill_on_drop(true);
        Self {
            path: path.into(),
            command,
            input: Vec::new(),
            is_signer: false,
            ends_with_us: false,
            #[cfg(unix)]
            has_guard: false,
        }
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

    /// For a program that must not go on if this process is killed. On Unix it costs a process.
    pub fn ending_with_us(self) -> Self {
        Self { ends_with_us: true, ..self }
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

    #[cfg_attr(not(unix), expect(unused_mut, reason = "only Unix has guards"))]
    pub async fn run(
        mut self,
        supervisor: &Supervisor,
        timeout: Duration,
    ) -> Result<Output, Stopped> {
        if supervisor.is_interrupted() {
            return Err(Stopped::Interrupted);
        }
        // Files, not pipes: nothing can block on them, and a helper that outlives the program
        // cannot hold them open.
        let (mut stdout, mut stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
        let stdin = self.input_file()?;
        #[cfg(unix)]
        let guard = self.start_guard();
        let mut child =
            self.spawn(stdin, stdout.try_clone()?.into(), stderr.try_clone()?.into())?;
        // The wrapper's own `wait` would also wait for a daemon that it starts, such as gpg-agent.
        match supervisor.within(timeout, child.inner_mut().wait()).await {
            Ok(status) => Ok(Output {
                status: status?,
                stdout: read_back(&mut stdout)?,
                stderr: read_back(&mut stderr)?,
            }),
            Err(stopped) => {
                #[cfg(unix)]
                if let Some(guard) = &guard {
                    guard.kill_group();
                }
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
        #[cfg(unix)]
        {
            // Only the terminal's own process group can read a PIN from it.
            let may_prompt = self.is_signer && io::IsTerminal::is_terminal(&io::stdin());
            if !may_prompt && !self.has_guard {
                command.wrap(process_wrap::tokio::ProcessGroup::leader());
            }
        }
        #[cfg(windows)]
        {
            command.wrap(process_wrap::tokio::JobObject);
            if self.ends_with_us {
                // Windows then ends the whole job when our handle to it closes.
                command.wrap(process_wrap::tokio::KillOnDrop);
            }
        }
        command.spawn()
    }

    #[cfg(unix)]
    fn start_guard(&mut self) -> Option<guard::Guard> {
        let guard = self.ends_with_us.then(guard::Guard::start)??;
        self.command.process_group(guard.group());
        self.has_guard = true;
        Some(guard)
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
