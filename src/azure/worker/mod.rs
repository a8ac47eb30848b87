//! Keeps `az` loaded. A call costs seconds in a new process, and a tenth of one in a worker.
//!
//! On Linux one process loads the CLI, and each worker is a fork of it. Elsewhere each loads its own.

mod channel;
mod launcher;

use std::cell::{Cell, RefCell};
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde_json::json;
use tokio::sync::{Mutex, Semaphore};

use super::runner::{Call, ENVIRONMENT, Ended, NotRun};
use crate::process::{PrivateFolder, read_back};
use channel::Worker;

pub(super) use launcher::{Interpreter, interpreter_of};

const SCRIPT: &str = include_str!("worker.py");
/// A first start on a slow disk, with a virus scanner at work, can take a minute.
const START_TIMEOUT: Duration = Duration::from_secs(120);
/// The CLI keeps a little of every call, so a worker is replaced after this many.
const CALLS_PER_WORKER: usize = 100;
/// A fork costs far less to replace. Each call leaves about 2 MB in it, so the forks share this many
/// calls between them, and the more there are, the sooner each is replaced.
const CALLS_OF_ALL_FORKS: usize = 220;
const MAX_CALLS_PER_FORK: usize = 35;
const MIN_CALLS_PER_FORK: usize = 10;
/// A worker that loads its own CLI must have about this many calls to pay for itself.
const CALLS_PER_LOAD: usize = 8;
const MAX_LOADS: usize = 8;
const MAX_DEATHS: usize = 3;

pub(super) struct Workers {
    interpreter: Interpreter,
    python_path: OsString,
    /// The words of the command that most calls will be.
    command: &'static [&'static str],
    idle: RefCell<Vec<Worker>>,
    source: Mutex<Source>,
    /// Bounds the workers that cannot be forked.
    loads: Semaphore,
    /// The number of workers that have a call.
    busy: Cell<usize>,
    deaths: Cell<usize>,
    busy_share: Cell<Option<f64>>,
    /// Holds the script, and so is all that Python adds to its import path. Dropped last.
    folder: PrivateFolder,
}

/// Where new workers come from.
enum Source {
    Unknown,
    ForksOf(Worker),
    NewProcesses,
    Broken(String),
}

impl Workers {
    pub(super) fn new(
        interpreter: Interpreter,
        command: &'static [&'static str],
        expected_calls: usize,
        repository: &Path,
    ) -> io::Result<Self> {
        let folder = PrivateFolder::new()?;
        std::fs::write(folder.path().join("worker.py"), SCRIPT)?;
        Ok(Self {
            python_path: python_path(interpreter.python_path.clone(), repository),
            interpreter,
            command,
            idle: RefCell::default(),
            source: Mutex::new(Source::Unknown),
            loads: Semaphore::new(expected_calls.div_ceil(CALLS_PER_LOAD).clamp(1, MAX_LOADS)),
            busy: Cell::new(0),
            deaths: Cell::new(0),
            busy_share: Cell::new(None),
            folder,
        })
    }

    pub(super) async fn run(&self, call: &Call<'_>) -> Result<Ended, NotRun> {
        let taken = call.supervisor.within(Duration::MAX, self.take()).await?;
        let (mut worker, load) = taken.map_err(NotRun::NoWorker)?;
        let request = json!({"run": call.arguments, "folder": call.folder.to_string_lossy()});
        let (started, cpu_before) = (Instant::now(), worker.cpu_time());
        self.busy.set(self.busy.get() + 1);
        let reply = call.supervisor.within(call.timeout, worker.ask(&request)).await;
        let workers = self.busy.get() + self.idle.borrow().len();
        self.busy.set(self.busy.get() - 1);
        let Ok(ended) = reply?.and_then(|reply| Ok(serde_json::from_value(reply)?)) else {
            self.deaths.set(self.deaths.get() + 1);
            return Err(NotRun::WorkerDied);
        };
        let cpu = worker.cpu_time().zip(cpu_before).map(|(now, before)| now.saturating_sub(before));
        self.busy_share.set(cpu.map(|cpu| cpu.div_duration_f64(started.elapsed())));
        worker.calls += 1;
        let lifetime = if load.is_some() { CALLS_PER_WORKER } else { calls_per_fork(workers) };
        self.idle.borrow_mut().extend((worker.calls < lifetime).then_some(worker));
        Ok(ended)
    }

    /// The share of its time in which the last call used a core.
    pub(super) fn busy_share(&self) -> Option<f64> {
        self.busy_share.get()
    }

    /// An idle worker or a new one, or why there can be none.
    async fn take(&self) -> Result<(Worker, Option<tokio::sync::SemaphorePermit<'_>>), String> {
        if self.deaths.get() >= MAX_DEATHS {
            return Err(format!("{MAX_DEATHS} workers ended in the middle of a call"));
        }
        let mut source = self.source.lock().await;
        if matches!(*source, Source::Unknown) {
            *source = match self.load().await {
                Ok((loader, true)) => Source::ForksOf(loader),
                Ok((worker, false)) => {
                    self.idle.borrow_mut().push(worker);
                    Source::NewProcesses
                }
                Err(why) => Source::Broken(why),
            };
        }
        match &mut *source {
            Source::Broken(why) => return Err(why.clone()),
            Source::ForksOf(loader) => {
                if let Some(worker) = self.take_idle() {
                    return Ok((worker, None));
                }
                match tokio::time::timeout(START_TIMEOUT, loader.fork(self.folder.path())).await {
                    Ok(Ok(worker)) => return Ok((worker, None)),
                    _ => *source = Source::NewProcesses,
                }
            }
            _ => {}
        }
        drop(source);
        let permit = self.loads.acquire().await.ok();
        match self.take_idle() {
            Some(worker) => Ok((worker, permit)),
            None => Ok((self.load().await?.0, permit)),
        }
    }

    fn take_idle(&self) -> Option<Worker> {
        self.idle.borrow_mut().pop()
    }

    /// A process with the CLI loaded, and whether it can be forked.
    async fn load(&self) -> Result<(Worker, bool), String> {
        let script = self.folder.path().join("worker.py");
        let program = self
            .interpreter
            .program([script])
            .in_folder(self.folder.path())
            .with_variables(ENVIRONMENT)
            .with_variables([("PYTHONPATH", &self.python_path)]);
        let mut stderr = tempfile::tempfile().map_err(|error| error.to_string())?;
        let start = async {
            let mut worker = Worker::spawn(program, stderr.try_clone()?.into())?;
            let reply = worker.ask(&json!({"load": self.command})).await?;
            io::Result::Ok((worker, reply["can_fork"] == true))
        };
        let started = tokio::time::timeout(START_TIMEOUT, start)
            .await
            .unwrap_or_else(|late| Err(late.into()));
        started.map_err(|error| match read_back(&mut stderr) {
            Ok(printed) if !printed.is_empty() => String::from_utf8_lossy(&printed).into(),
            _ => error.to_string(),
        })
    }
}

fn calls_per_fork(forks: usize) -> usize {
    (CALLS_OF_ALL_FORKS / forks.max(1)).clamp(MIN_CALLS_PER_FORK, MAX_CALLS_PER_FORK)
}

/// The launcher's own, or else the user's without any folder of their repository.
fn python_path(of_launcher: Option<PathBuf>, repository: &Path) -> OsString {
    let inherited = std::env::var_os("PYTHONPATH").unwrap_or_default();
    let is_outside = |path: &PathBuf| {
        path.is_absolute()
            && crate::paths::canonicalize(path).is_ok_and(|path| !path.starts_with(repository))
    };
    of_launcher.map_or_else(
        || {
            std::env::join_paths(std::env::split_paths(&inherited).filter(is_outside))
                .unwrap_or_default()
        },
        Into::into,
    )
}
