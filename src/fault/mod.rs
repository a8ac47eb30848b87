//! The one shape of every error and warning: where it is, its cause and its fix.

mod cap;
mod check;
mod fix;

use std::fmt::{self, Display};
use std::io;
use std::path::{Path, PathBuf};

use serde::Serialize;

pub use cap::{Capped, MAX_SHOWN_FOR_A_FILE};
pub use check::{Check, NotIgnorable};
pub use fix::Fix;

pub type Result<T, E = Fault> = std::result::Result<T, E>;

/// What sort of thing went wrong. It is the only part of a fault that is public in the log.
///
/// The kinds of validation hold their check, so that none can report a fault without a code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Usage,
    Configuration,
    Git,
    Branch,
    File,
    Spec,
    Snapshot,
    Validation(Check),
    Rule(Check),
    Compliance(Check),
    Catalog,
    Signature,
    Azure,
    Registration,
    Interface,
    Version,
    /// A change to the configuration, which is not itself at fault.
    Setting,
    Interrupted,
}

impl Kind {
    pub fn check(self) -> Option<Check> {
        match self {
            Self::Validation(check) | Self::Rule(check) | Self::Compliance(check) => Some(check),
            _ => None,
        }
    }
}

impl Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Validation(_) => f.write_str("validation"),
            Self::Rule(_) => f.write_str("rule"),
            Self::Compliance(_) => f.write_str("compliance"),
            _ => f.write_str(&format!("{self:?}").to_lowercase()),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    Error,
    Warning,
}

impl Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(if *self == Self::Error { "error" } else { "warning" })
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Fault {
    pub severity: Severity,
    pub kind: Kind,
    pub place: Option<Box<Place>>,
    pub cause: String,
    pub fix: Fix,
    /// What an outside program printed, which `scrub_private_logs` keeps out of the report.
    pub output: Option<Box<str>>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Place {
    pub file: PathBuf,
    /// Line and column, from 1.
    pub position: Option<(usize, usize)>,
    /// The line as written.
    pub text: Option<String>,
}

impl Place {
    /// A whole file is given by its first line.
    pub(crate) fn line(&self) -> usize {
        self.position.map_or(1, |(line, _)| line)
    }
}

impl Fault {
    pub fn new(kind: Kind, cause: impl Into<String>, fix: impl Into<Fix>) -> Self {
        Self {
            severity: Severity::Error,
            kind,
            place: None,
            cause: cause.into(),
            fix: fix.into(),
            output: None,
        }
    }

    /// `action` completes "cannot …".
    pub fn io(action: &str, path: &Path, error: &io::Error) -> Self {
        let fix = match error.kind() {
            io::ErrorKind::NotFound => "check the path",
            io::ErrorKind::PermissionDenied => "give this user access to it",
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "free some disk space",
            _ if lacks_file_handles(error) => MORE_FILE_HANDLES,
            _ => "check the path and the disk, then run again",
        };
        Self::new(Kind::File, format!("cannot {action}: {error}"), fix).in_file(path)
    }

    pub fn warning(mut self) -> Self {
        self.severity = Severity::Warning;
        self
    }

    pub fn of_kind(mut self, kind: Kind) -> Self {
        self.kind = kind;
        self
    }

    pub fn in_file(self, file: &Path) -> Self {
        self.at(Place { file: file.into(), position: None, text: None })
    }

    pub fn at(mut self, place: Place) -> Self {
        self.place = Some(Box::new(place));
        self
    }

    /// Adds `more` to the end of its fix.
    pub fn adding_to_fix(self, more: &str) -> Self {
        Self { fix: self.fix.and(more), ..self }
    }

    pub fn with_output(mut self, output: &str) -> Self {
        self.output = Some(output.trim().into());
        self
    }

    /// The cause, and below it any program's output.
    pub fn message(&self) -> String {
        self.above_output(&self.cause)
    }

    /// The cause as people are shown it, with the code of its check in brackets.
    pub fn title(&self) -> String {
        match self.kind.check() {
            Some(check) => format!("{} [{}]", self.cause, check.code()),
            None => self.cause.clone(),
        }
    }

    /// The title, and below it any program's output.
    pub fn titled_message(&self) -> String {
        self.above_output(&self.title())
    }

    fn above_output(&self, line: &str) -> String {
        match &self.output {
            Some(output) => format!("{line}:\n{output}"),
            None => line.into(),
        }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

/// As a compiler would show it.
impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(f, "{}", shown(&place.file))?;
            if let Some((line, column)) = place.position {
                write!(f, ":{line}:{column}")?;
            }
            f.write_str(": ")?;
        }
        write!(f, "{}: {}", self.severity, self.titled_message())?;
        if let Some(Place { position: Some((line, _)), text: Some(text), .. }) =
            self.place.as_deref()
        {
            write!(f, "\n{line:>5} | {text}")?;
        }
        write!(f, "\n  fix: {}", self.fix)
    }
}

pub const MORE_FILE_HANDLES: &str = "raise the limit on open files, as with `ulimit -n 1024`";

pub fn lacks_file_handles(error: &io::Error) -> bool {
    error.to_string().contains("Too many open files")
}

/// The first few of `items`, and how many more there are.
pub fn a_few(items: impl IntoIterator<Item = impl Display>) -> String {
    let mut items = items.into_iter();
    let first: Vec<_> = items.by_ref().take(10).map(|item| item.to_string()).collect();
    match items.count() {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}

pub fn any_error(faults: &[Fault]) -> bool {
    faults.iter().any(Fault::is_error)
}

/// Adds `found` to `faults`, but for its first error, which is returned to end the command.
pub fn stop_at_error(
    found: impl IntoIterator<Item = Fault>,
    faults: &mut Vec<Fault>,
) -> Result<()> {
    let mut found: Vec<_> = found.into_iter().collect();
    let error = found.iter().position(Fault::is_error).map(|at| found.remove(at));
    faults.extend(found);
    error.map_or(Ok(()), Err)
}

/// A path as users would type it: from the current directory when it lies below it.
pub fn shown(path: &Path) -> String {
    static CURRENT: std::sync::LazyLock<PathBuf> =
        std::sync::LazyLock::new(|| crate::paths::canonicalize(".").unwrap_or_default());
    let text = path.strip_prefix(&*CURRENT).unwrap_or(path).to_string_lossy();
    if text.is_empty() { ".".into() } else { text.replace(std::path::MAIN_SEPARATOR, "/") }
}

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // A suggestion is a courtesy, and must not make many faults in a large file slow.
    const MAX_LENGTH: usize = 100;
    const MAX_CANDIDATES: usize = 300;
    let word = word.to_lowercase();
    candidates
        .into_iter()
        .take(MAX_CANDIDATES)
        .filter(|candidate| candidate.len().max(word.len()) <= MAX_LENGTH)
        .map(|candidate| {
            (strsim::normalized_damerau_levenshtein(&word, &candidate.to_lowercase()), candidate)
        })
        .filter(|(likeness, _)| *likeness >= 0.5)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, candidate)| candidate)
}

/// Names the file in an I/O error.
pub trait OnFile<T> {
    fn on(self, action: &str, path: &Path) -> Result<T>;
}

impl<T> OnFile<T> for io::Result<T> {
    fn on(self, action: &str, path: &Path) -> Result<T> {
        self.map_err(|error| Fault::io(action, path, &error))
    }
}

/// walkdir's own message leaves out what the system said.
impl<T> OnFile<T> for Result<T, walkdir::Error> {
    fn on(self, action: &str, path: &Path) -> Result<T> {
        self.map_err(|error| match error.io_error() {
            Some(cause) => Fault::io(action, error.path().unwrap_or(path), cause),
            None => Fault::io(action, path, &error.into()),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_walk_that_fails_gives_the_cause() {
        let folder = tempfile::tempdir().unwrap().path().join("gone");
        let entry = walkdir::WalkDir::new(&folder).into_iter().next().unwrap();
        let cause = entry.on("list it", &folder).unwrap_err().cause;
        assert!(cause.contains("(os error"), "{cause}");
    }
}
