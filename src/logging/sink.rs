//! Where finished lines go. Each event is one write, so threads cannot splice lines.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(super) enum Sink {
    Stderr,
    /// A person, who is told the results in another way and needs only what comes up meanwhile.
    Person,
    Memory(Arc<Mutex<String>>),
}

impl Sink {
    pub(super) fn takes_colour(&self) -> bool {
        // Honours NO_COLOR, and asks an older Windows console to read escapes.
        matches!(self, Self::Stderr | Self::Person)
            && console::Term::stderr().features().colors_supported()
    }

    pub(super) fn write(&self, text: &str) {
        match self {
            Self::Stderr | Self::Person => write_stderr(text),
            Self::Memory(memory) => lock(memory).push_str(text),
        }
    }
}

/// Writes lines that are already safe.
pub(crate) fn write_stderr(text: &str) {
    // There is nowhere left to report that stderr is closed.
    super::progress::suspend(|| drop(io::stderr().lock().write_all(text.as_bytes())));
}

/// The logger must still work after a thread has panicked, to report that panic.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) struct RotatingFile {
    path: PathBuf,
    file: File,
    max_bytes: u64,
    backups: u32,
}

impl RotatingFile {
    pub(super) fn open(path: &Path, max_bytes: u64, backups: u32) -> io::Result<Self> {
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder)?;
        }
        let file = File::options().create(true).append(true).open(path)?;
        Ok(Self { path: path.into(), file, max_bytes, backups })
    }

    pub(super) fn write(&mut self, text: &str) -> io::Result<()> {
        let size = self.file.metadata()?.len();
        let full = size > 0 && size + text.len() as u64 > self.max_bytes;
        // A failed rotation leaves the file too long, which is better than losing the line.
        let rotated = if full { self.rotate() } else { Ok(()) };
        self.file.write_all(text.as_bytes()).and(rotated)
    }

    fn rotate(&mut self) -> io::Result<()> {
        let backup = |number: u32| self.path.with_added_extension(number.to_string());
        if self.backups == 0 {
            fs::remove_file(&self.path)?;
        } else {
            let free = (1..self.backups).find(|n| !backup(*n).exists()).unwrap_or(self.backups);
            for number in (1..free).rev() {
                fs::rename(backup(number), backup(number + 1))?;
            }
            fs::rename(&self.path, backup(1))?;
        }
        *self = Self::open(&self.path, self.max_bytes, self.backups)?;
        Ok(())
    }
}
