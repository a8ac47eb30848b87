//! A progress bar that shares a terminal with the log. Off a terminal it draws nothing.

use std::sync::Mutex;

use indicatif::{ProgressBar, ProgressStyle};

use super::sink::lock;

static SHOWN: Mutex<Option<ProgressBar>> = Mutex::new(None);

pub(crate) struct Progress(ProgressBar);

impl Progress {
    pub(crate) fn items(label: &'static str, total: usize) -> Self {
        Self::new(label, total as u64, "{msg} [{bar:30}] {pos}/{len}")
    }

    pub(crate) fn bytes(label: &'static str, total: u64) -> Self {
        Self::new(label, total, "{msg} [{bar:30}] {bytes}/{total_bytes}")
    }

    /// Counts bytes where the total is not known beforehand.
    pub(crate) fn spinner(label: &'static str) -> Self {
        Self::new(label, u64::MAX, "{msg} {spinner} {bytes}")
    }

    pub(crate) fn hidden() -> Self {
        Self(ProgressBar::hidden())
    }

    fn new(label: &'static str, total: u64, template: &str) -> Self {
        if !tracing::enabled!(tracing::Level::INFO) {
            return Self::hidden();
        }
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar =
            ProgressBar::new(total).with_style(style.progress_chars("=> ")).with_message(label);
        bar.tick();
        *lock(&SHOWN) = (!bar.is_hidden()).then(|| bar.clone());
        Self(bar)
    }

    pub(crate) fn advance(&self, amount: u64) {
        self.0.inc(amount);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if !self.0.is_hidden() {
            *lock(&SHOWN) = None;
        }
        self.0.finish_and_clear();
    }
}

/// Clears the bar while `write` runs, so that a line starts with its own first character.
pub(super) fn suspend(write: impl FnOnce()) {
    let shown = lock(&SHOWN).clone();
    match shown {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}
