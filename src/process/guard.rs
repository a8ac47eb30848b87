//! Ends a program, and all that it has started, when this process is killed.
//!
//! A killed process can do nothing, so a second one does it. The guard is a copy of our binary. It
//! leads the program's process group, and waits on a pipe whose other end only we hold. The system
//! closes that end however we end, and the guard then kills the group.

use std::io;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::process::{Pid, Signal, getpid, kill_process_group};

const ARGUMENT: &str = "--guard-process-group";

/// A program that has us as a library would not know [`ARGUMENT`], so it is never started again.
static IS_OUR_BINARY: AtomicBool = AtomicBool::new(false);

/// Dropping it ends the guard alone.
pub(super) struct Guard(Child);

/// The binary calls this first. In a guard, it does not return.
pub fn serve_or_allow_guards() {
    if std::env::args_os().skip(1).eq([ARGUMENT]) {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        // There is a group with our id only if we lead it.
        let _ = kill_process_group(getpid(), Signal::KILL);
        std::process::exit(1);
    }
    IS_OUR_BINARY.store(true, Ordering::Relaxed);
}

impl Guard {
    /// `None` where there can be no guard. The program then runs without one.
    pub(super) fn start() -> Option<Self> {
        if !IS_OUR_BINARY.load(Ordering::Relaxed) {
            return None;
        }
        let started = own_binary().and_then(|binary| {
            let mut command = Command::new(binary);
            command.arg(ARGUMENT).process_group(0);
            command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()
        });
        started.inspect_err(|error| tracing::debug!("No guard started: {error}")).ok().map(Self)
    }

    /// The process group for the program to join.
    pub(super) fn group(&self) -> i32 {
        Pid::from_child(&self.0).as_raw_pid()
    }

    pub(super) fn kill_group(&self) {
        let _ = kill_process_group(Pid::from_child(&self.0), Signal::KILL);
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        // In this order, since `wait` closes the pipe.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// On Linux the guard is called `exe`, so whoever kills `shrike-build` by its name spares it.
fn own_binary() -> io::Result<PathBuf> {
    if cfg!(target_os = "linux") { Ok("/proc/self/exe".into()) } else { std::env::current_exe() }
}
