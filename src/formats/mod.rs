//! Reads the files of pip, conda and Docker into plain data, by the steps that those programs take.
//!
//! A reader judges nothing. It says what the program would fetch, and leaves a [`Remark`] on each
//! line that it cannot account for.

pub mod conda;
pub mod dockerfile;
pub mod dockerignore;
pub mod image;
pub mod requirements;
#[cfg(test)]
mod tests;
pub mod wildcard;

use std::sync::Arc;

use crate::fault::{Check, Fault, Kind, Place, Result};

const MAX_ENTRIES: usize = 200_000;
const MAX_BYTES: usize = 16 << 20;
const MAX_ENTRY_BYTES: usize = 1 << 20;

/// A piece of text, and where it is written.
#[derive(Debug, Clone)]
pub struct Located {
    pub text: String,
    pub place: Arc<Place>,
}

impl Located {
    pub fn new(text: impl Into<String>, place: &Arc<Place>) -> Self {
        Self { text: text.into(), place: place.clone() }
    }
}

/// What a reader has to say about a line.
#[derive(Debug)]
pub struct Remark {
    pub concern: Concern,
    pub cause: String,
    pub fix: &'static str,
    pub place: Arc<Place>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Concern {
    /// A file is missing, or a value is not of a type that could be read.
    Unreadable,
    /// The reader cannot tell what the program would fetch for the line.
    Unaccounted,
    /// pip refuses the line.
    Invalid,
    /// The program passes over something that was written to have an effect.
    Dropped,
}

/// What the readers of one component's files share: their remarks, and the limits on their work.
#[derive(Debug, Default)]
pub struct Reading {
    pub remarks: Vec<Remark>,
    entries: usize,
    bytes: usize,
    /// Whether a limit has ended the reading.
    pub is_over_limit: bool,
}

impl Reading {
    fn remark(
        &mut self,
        concern: Concern,
        place: &Arc<Place>,
        cause: impl Into<String>,
        fix: &'static str,
    ) {
        self.remarks.push(Remark { concern, cause: cause.into(), fix, place: place.clone() });
    }

    /// `why` says what is wrong with the line.
    fn cannot_account_for(&mut self, place: &Arc<Place>, why: &str, fix: &'static str) {
        let cause = format!("this line cannot be checked: {why}");
        self.remark(Concern::Unaccounted, place, cause, fix);
    }

    /// Counts a line, or a value on it that is kept.
    fn count_entry(&mut self, text: &str, place: &Place) -> Result<()> {
        if text.len() > MAX_ENTRY_BYTES {
            return Err(self.give_up("this line is over the limit of 1 MiB", place));
        }
        self.entries += 1;
        self.count_bytes(0, place)
    }

    /// Counts text that is read from a file, or that an alias or a variable stands for.
    pub fn count_bytes(&mut self, bytes: usize, place: &Place) -> Result<()> {
        self.bytes += bytes;
        if self.entries > MAX_ENTRIES || self.bytes > MAX_BYTES {
            let cause = "with their aliases and variables written out, the dependencies are over the limit of 200,000 entries or 16 MiB";
            return Err(self.give_up(cause, place));
        }
        Ok(())
    }

    fn give_up(&mut self, cause: &str, place: &Place) -> Fault {
        self.is_over_limit = true;
        let kind = Kind::Compliance(Check::UnreadableDependencies);
        Fault::new(kind, cause, "make the file smaller").at(place.clone())
    }
}

/// The scheme of a URL, as Python finds it. One letter is a Windows drive.
fn scheme_of(text: &str) -> Option<&str> {
    let (scheme, _) = text.split_once(':')?;
    let is_scheme = scheme.len() > 1
        && scheme.starts_with(|c: char| c.is_ascii_alphabetic())
        && scheme.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c));
    is_scheme.then_some(scheme)
}

/// Whether a variable, which starts with `mark`, stands anywhere but in a URL's user and password.
fn has_variable_outside_login(text: &str, mark: &str) -> bool {
    let mut parts = text.split("://");
    if parts.next().is_some_and(|before| before.contains(mark)) {
        return true;
    }
    parts.any(|after| {
        let server = after.split(['/', ' ', '\t', '?', '#']).next().unwrap_or_default();
        after[server.rfind('@').unwrap_or(0)..].contains(mark)
    })
}
