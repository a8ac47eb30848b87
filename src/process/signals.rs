//! Ctrl-C, SIGTERM and SIGHUP. While a program runs they end it, and leave this process to report.

use std::io;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use tokio::runtime::{Builder, Runtime};
use tokio::sync::watch;

use crate::fault::Fault;

/// What the runtime and a few programs need. With fewer, tokio would panic.
const SPARE_FILE_HANDLES: usize = 16;

static WATCHER: OnceLock<io::Result<Watcher>> = OnceLock::new();
static DEFERRALS: AtomicUsize = AtomicUsize::new(0);

/// The runtime that programs are run on. Its one thread also listens for signals.
struct Watcher {
    runtime: Runtime,
    interrupted: watch::Sender<bool>,
}

/// While one of these lives, a signal does not end this process: it interrupts the work in hand.
pub struct Supervisor {
    watcher: &'static Watcher,
}

impl Supervisor {
    pub fn new() -> io::Result<Self> {
        let watcher = WATCHER.get_or_init(Watcher::start).as_ref();
        let watcher = watcher.map_err(|error| io::Error::new(error.kind(), error.to_string()))?;
        DEFERRALS.fetch_add(1, Ordering::SeqCst);
        Ok(Self { watcher })
    }

    pub fn block_on<T>(&self, work: impl Future<Output = T>) -> T {
        self.watcher.runtime.block_on(work)
    }

    pub fn is_interrupted(&self) -> bool {
        *self.watcher.interrupted.borrow()
    }

    /// Ends when a signal has come.
    pub async fn interruption(&self) {
        let _ = self.watcher.interrupted.subscribe().wait_for(|interrupted| *interrupted).await;
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        DEFERRALS.fetch_sub(1, Ordering::SeqCst);
    }
}

/// For long work that runs no program, so that it does not go on after a signal.
pub fn check_interruption() -> Result<(), Fault> {
    match WATCHER.get() {
        Some(Ok(watcher)) if *watcher.interrupted.borrow() => Err(super::interrupted()),
        _ => Ok(()),
    }
}

/// Whether a signal came while a program was running. The next run starts afresh.
pub fn take_interruption() -> bool {
    matches!(WATCHER.get(), Some(Ok(watcher)) if watcher.interrupted.send_replace(false))
}

impl Watcher {
    fn start() -> io::Result<Self> {
        let spare = (0..SPARE_FILE_HANDLES).map(|_| io::pipe().map(|(reader, _)| reader));
        drop(spare.collect::<io::Result<Vec<_>>>()?);
        let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
        let interrupted = watch::Sender::new(false);
        let _inside = runtime.enter();
        listen(&interrupted)?;
        Ok(Self { runtime, interrupted })
    }
}

fn on_signal(number: i32, interrupted: &watch::Sender<bool>) {
    interrupted.send_replace(true);
    if DEFERRALS.load(Ordering::SeqCst) == 0 {
        std::process::exit(128 + number);
    }
}

#[cfg(unix)]
fn listen(interrupted: &watch::Sender<bool>) -> io::Result<()> {
    use tokio::signal::unix::{SignalKind, signal};
    let hangup = Some(SignalKind::hangup()).filter(|kind| !is_ignored(kind.as_raw_value()));
    for kind in [SignalKind::interrupt(), SignalKind::terminate(), SignalKind::quit()]
        .into_iter()
        .chain(hangup)
    {
        let (mut signals, interrupted) = (signal(kind)?, interrupted.clone());
        tokio::spawn(async move {
            while signals.recv().await.is_some() {
                on_signal(kind.as_raw_value(), &interrupted);
            }
        });
    }
    Ok(())
}

/// `nohup` asks that SIGHUP be ignored. Only Linux tells this without `unsafe`.
#[cfg(unix)]
fn is_ignored(number: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok())
        .is_some_and(|mask| mask >> (number - 1) & 1 == 1)
}

#[cfg(windows)]
fn listen(interrupted: &watch::Sender<bool>) -> io::Result<()> {
    use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close};
    let (mut interrupt, mut terminate, mut close) = (ctrl_c()?, ctrl_break()?, ctrl_close()?);
    let interrupted = interrupted.clone();
    tokio::spawn(async move {
        loop {
            tokio::select! {
                _ = interrupt.recv() => {}
                _ = terminate.recv() => {}
                _ = close.recv() => {}
            }
            on_signal(2, &interrupted);
        }
    });
    Ok(())
}
