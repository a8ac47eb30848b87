//! One worker process, and the lines of JSON that it is spoken to in: see `worker.py`.

use std::io;
use std::process::Stdio;

use process_wrap::tokio::ChildWrapper;
use serde_json::Value;
use tokio::io::{
    AsyncBufRead, AsyncBufReadExt, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader,
};

use crate::process::{MAX_OUTPUT_BYTES, Program};

/// Dropping it ends the process, and all that the process has started.
pub(super) struct Worker {
    requests: Box<dyn AsyncWrite + Unpin>,
    replies: Box<dyn AsyncBufRead + Unpin>,
    process: Process,
    pub calls: usize,
}

enum Process {
    Child(Box<dyn ChildWrapper>),
    /// Its parent never waits for it, so its id cannot pass to another process.
    #[cfg(target_os = "linux")]
    Fork(Option<rustix::process::Pid>),
}

impl Worker {
    pub(super) fn spawn(program: Program, stderr: Stdio) -> io::Result<Self> {
        let mut child = program.spawn(Stdio::piped(), Stdio::piped(), stderr)?;
        let pipes = child.stdin().take().zip(child.stdout().take());
        let (requests, replies) = pipes.ok_or(io::ErrorKind::BrokenPipe)?;
        let replies = Box::new(BufReader::new(replies));
        Ok(Self { requests: Box::new(requests), replies, process: Process::Child(child), calls: 0 })
    }

    /// A copy of this worker, with all that it has loaded. `folder` is the one that it runs in.
    #[cfg(target_os = "linux")]
    pub(super) async fn fork(&mut self, folder: &std::path::Path) -> io::Result<Self> {
        use std::os::fd::AsRawFd;
        // A socket's path is limited to about 100 bytes, which a temporary folder's may exceed.
        let (handle, name) = (std::fs::File::open(folder)?, format!("{:016x}", fastrand::u64(..)));
        let listener =
            tokio::net::UnixListener::bind(format!("/proc/self/fd/{}/{name}", handle.as_raw_fd()))?;
        self.send(&serde_json::json!({"fork": name})).await?;
        let (replies, requests) = tokio::select! {
            accepted = listener.accept() => accepted?.0.into_split(),
            _ = self.receive() => return Err(io::ErrorKind::UnexpectedEof.into()),
        };
        let (requests, replies) = (Box::new(requests), Box::new(BufReader::new(replies)));
        let mut copy = Self { requests, replies, process: Process::Fork(None), calls: 0 };
        let pid = copy.receive().await?["pid"].as_i64().and_then(|pid| i32::try_from(pid).ok());
        copy.process =
            Process::Fork(pid.filter(|pid| *pid > 1).and_then(rustix::process::Pid::from_raw));
        Ok(copy)
    }

    #[cfg(not(target_os = "linux"))]
    pub(super) async fn fork(&mut self, _folder: &std::path::Path) -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// How long it has used a core. That is known only of a fork.
    pub(super) fn cpu_time(&self) -> Option<std::time::Duration> {
        match &self.process {
            Process::Child(_) => None,
            #[cfg(target_os = "linux")]
            Process::Fork(pid) => {
                let stat =
                    std::fs::read_to_string(format!("/proc/{}/stat", (*pid)?.as_raw_pid())).ok()?;
                // See proc_pid_stat(5): `utime` and `stime`, in hundredths of a second.
                let times = stat.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
                let ticks: Option<u64> = times.map(|ticks| ticks.parse::<u64>().ok()).sum();
                Some(std::time::Duration::from_millis(10 * ticks?))
            }
        }
    }

    pub(super) async fn ask(&mut self, request: &Value) -> io::Result<Value> {
        self.send(request).await?;
        self.receive().await
    }

    async fn send(&mut self, request: &Value) -> io::Result<()> {
        self.requests.write_all(format!("{request}\n").as_bytes()).await?;
        self.requests.flush().await
    }

    async fn receive(&mut self) -> io::Result<Value> {
        let mut line = String::new();
        (&mut self.replies).take(MAX_OUTPUT_BYTES).read_line(&mut line).await?;
        Ok(serde_json::from_str(&line)?)
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // It may have ended already.
        match &mut self.process {
            Process::Child(child) => _ = child.start_kill(),
            #[cfg(target_os = "linux")]
            Process::Fork(pid) => {
                _ = pid.map(|pid| {
                    rustix::process::kill_process_group(pid, rustix::process::Signal::KILL)
                });
            }
        }
    }
}
