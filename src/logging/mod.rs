//! A [`tracing`] logger for places where only lines that start with a prefix are kept.
//!
//! An event is private unless it carries `category = PUBLIC`. Every line of a public event
//! starts with the prefix, and no line of a private event holds it.
//!
//! ```
//! use shrike_build::logging::{Logger, PUBLIC};
//!
//! let log = Logger::new("SystemLog:").capture(|| {
//!     tracing::warn!(category = PUBLIC, "safe message");
//!     tracing::warn!("unsafe message");
//! })?;
//! assert_eq!(log.text(), "SystemLog: safe message\nunsafe message\n");
//! # Ok::<(), shrike_build::logging::Error>(())
//! ```
//!
//! A program calls [`Logger::init`] once instead of [`Logger::capture`]. Spans are marked the
//! same way as events, and a public event shows the fields of public spans only.

mod category;
mod format;
mod guard;
mod layer;
mod progress;
mod redact;
mod sink;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod vectors;

use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};

use tracing::level_filters::LevelFilter;
use tracing::{Dispatch, Span};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;

pub use category::{DataCategory, PRIVATE, PUBLIC};
pub(crate) use guard::Guard;
pub(crate) use progress::Progress;
pub(crate) use redact::{HIDDEN, Secrets, built_in as built_in_regex, is_secret_name};
pub(crate) use sink::write_stderr;

use format::Format;
use layer::PrefixLayer;
use sink::{RotatingFile, Sink};

/// Why a logger could not be set up.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The prefix could not stand at the start of a line.
    #[error("the prefix holds a line break, a control character or a CI command; use plain text")]
    Prefix,
    /// The format is neither `json` nor a valid `%`-style format.
    #[error("the log format is not valid: {0}")]
    Format(String),
    /// A level directive is not `level` or `module=level`.
    #[error(
        "`{0}` is not a log level; write `level` or `module=level`, \
         with off, error, warn, info, debug or trace"
    )]
    Level(String),
    /// A redaction pattern is not a regular expression.
    #[error("a redaction pattern is not a regular expression: {0}")]
    Pattern(String),
    /// The log file could not be opened.
    #[error("cannot open the log file {}: {}", .0.display(), .1)]
    File(PathBuf, #[source] std::io::Error),
    /// The process has a global `tracing` subscriber already.
    #[error("a logger is already set up in this process")]
    AlreadySet,
}

/// The settings of a logger. Nothing is logged until [`Logger::init`] or [`Logger::capture`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Logger {
    prefix: String,
    format: String,
    levels: Vec<String>,
    redact: Vec<String>,
    secrets: Secrets,
    scrub_private: bool,
    file: Option<(PathBuf, u64, u32)>,
    run_id: Option<String>,
}

impl Logger {
    /// Starts a logger that puts `prefix` before each public line.
    pub fn new(prefix: impl Into<String>) -> Self {
        Self {
            prefix: prefix.into(),
            format: "%(message)s".into(),
            levels: Vec::new(),
            redact: Vec::new(),
            secrets: Secrets::default(),
            scrub_private: false,
            file: None,
            run_id: None,
        }
    }

    /// Sets a Python `%`-style format, or `json`. The default is `%(message)s`.
    pub fn format(mut self, format: impl Into<String>) -> Self {
        self.format = format.into();
        self
    }

    /// Adds a directive such as `debug` or `my_crate::io=warn`. The default level is `info`.
    pub fn level(mut self, directive: impl Into<String>) -> Self {
        self.levels.push(directive.into());
        self
    }

    /// Hides each match of a regular expression, besides the built-in kinds of secret.
    pub fn redact(mut self, pattern: impl Into<String>) -> Self {
        self.redact.push(pattern.into());
        self
    }

    /// Replaces each private event with a public line that says one was withheld.
    pub fn scrub_private(mut self, scrub: bool) -> Self {
        self.scrub_private = scrub;
        self
    }

    /// Keeps a copy in a file. Past `max_bytes` it becomes `<path>.1`; `backups` of those stay.
    pub fn file(mut self, path: impl Into<PathBuf>, max_bytes: u64, backups: u32) -> Self {
        self.file = Some((path.into(), max_bytes, backups));
        self
    }

    /// Sets the id that ties lines of several processes together. The default is random.
    pub fn run_id(mut self, run_id: impl Into<String>) -> Self {
        self.run_id = Some(run_id.into());
        self
    }

    /// Logs to stderr for the rest of the process, panics included.
    pub fn init(self) -> Result<(), Error> {
        tracing::dispatcher::set_global_default(self.stderr()?).map_err(|_| Error::AlreadySet)?;
        log_panics();
        Ok(())
    }

    /// Runs `work` and returns what it logged, for tests. Other threads need [`Context`].
    pub fn capture(self, work: impl FnOnce()) -> Result<Captured, Error> {
        // While only one subscriber exists, `tracing` lets whichever thread first reaches an event
        // switch it off for all. A second one keeps parallel tests from losing events that way.
        static SECOND: OnceLock<Dispatch> = OnceLock::new();
        SECOND.get_or_init(|| Dispatch::new(tracing::subscriber::NoSubscriber::new()));
        let memory = Arc::new(Mutex::new(String::new()));
        tracing::dispatcher::with_default(&self.dispatch(Sink::Memory(memory.clone()))?, work);
        let text = std::mem::take(&mut *sink::lock(&memory));
        Ok(Captured { text, prefix: self.prefix })
    }

    pub(crate) fn hiding(mut self, secrets: Vec<String>) -> Self {
        self.secrets = Secrets::new(&secrets);
        self
    }

    pub(crate) fn stderr(&self) -> Result<Dispatch, Error> {
        self.dispatch(Sink::Stderr)
    }

    /// The file still gets the whole log.
    pub(crate) fn for_person(&self) -> Result<Dispatch, Error> {
        self.dispatch(Sink::Person)
    }

    /// The same protection for text that leaves by another way than the log.
    pub(crate) fn guard(&self) -> Result<Guard, Error> {
        Guard::new(&self.prefix, &self.redact, &self.secrets)
    }

    fn dispatch(&self, sink: Sink) -> Result<Dispatch, Error> {
        let layer = PrefixLayer {
            guard: self.guard()?,
            format: Format::parse(&self.format)?,
            levels: parse_levels(&self.levels)?,
            scrub_private: self.scrub_private,
            run_id: self.run_id.clone().unwrap_or_else(random_run_id),
            trace_id: std::env::var("TRACEPARENT").ok().and_then(|header| trace_id(&header)),
            started: std::time::Instant::now(),
            colour: sink.takes_colour(),
            file: match &self.file {
                Some((path, max_bytes, backups)) => Some(Mutex::new(
                    RotatingFile::open(path, *max_bytes, *backups)
                        .map_err(|error| Error::File(path.clone(), error))?,
                )),
                None => None,
            },
            sink,
        };
        Ok(Dispatch::new(tracing_subscriber::registry().with(layer)))
    }
}

/// What [`Logger::capture`] saw.
#[derive(Debug, Clone)]
pub struct Captured {
    text: String,
    prefix: String,
}

impl Captured {
    /// Everything, as it would have reached stderr.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The lines that a prefix filter keeps.
    pub fn public_lines(&self) -> Vec<&str> {
        self.text.lines().filter(|line| line.starts_with(&self.prefix)).collect()
    }

    /// The lines that a prefix filter discards.
    pub fn private_lines(&self) -> Vec<&str> {
        self.text.lines().filter(|line| !line.starts_with(&self.prefix)).collect()
    }
}

/// The current logger and spans, to carry to another thread.
///
/// For a task, use [`tracing::Instrument`].
#[derive(Debug, Clone)]
pub struct Context {
    dispatch: Dispatch,
    span: Span,
}

impl Context {
    /// Takes the context of the calling thread.
    pub fn current() -> Self {
        Self { dispatch: tracing::dispatcher::get_default(Dispatch::clone), span: Span::current() }
    }

    /// Runs `work` in this context.
    pub fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        tracing::dispatcher::with_default(&self.dispatch, || self.span.in_scope(work))
    }
}

pub(crate) fn random_run_id() -> String {
    format!("{:016x}", fastrand::u64(..))
}

/// A panic's place is in the program, so it is public; its message may hold data.
pub(crate) fn log_panics() {
    std::panic::set_hook(Box::new(|panic| {
        let place = panic.location().map_or("an unknown place".into(), ToString::to_string);
        tracing::error!(category = PUBLIC, "Panicked at {place}");
        tracing::error!("{}", panic.payload_as_str().unwrap_or("no message"));
    }));
}

fn parse_levels(directives: &[String]) -> Result<Targets, Error> {
    let mut targets = Targets::new().with_default(LevelFilter::INFO);
    for directive in directives {
        let (module, level) = directive.split_once('=').unwrap_or(("", directive));
        let level = match level.trim().to_ascii_lowercase().as_str() {
            "warning" => Some(LevelFilter::WARN),
            "critical" => Some(LevelFilter::ERROR),
            "" => None,
            other => other.parse().ok(),
        }
        .ok_or_else(|| Error::Level(directive.clone()))?;
        targets = match module.trim() {
            "" => targets.with_default(level),
            module => targets.with_target(module, level),
        };
    }
    Ok(targets)
}

/// The trace id of a W3C `traceparent`. It reaches public lines, so only hex passes.
fn trace_id(header: &str) -> Option<String> {
    let id = header.trim().split('-').nth(1)?;
    let valid = id.len() == 32
        && id.bytes().all(|b| b.is_ascii_hexdigit())
        && id.bytes().any(|b| b != b'0');
    valid.then(|| id.to_ascii_lowercase())
}
