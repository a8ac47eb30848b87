//! Lays one event out, as Python's `%`-style formats do or as JSON.

use std::path::Path;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use chrono::{DateTime, Local, SecondsFormat, Utc};
use regex::Regex;
use serde_json::{Map, Value, json};
use tracing::{Level, Metadata};

use super::Error;
use super::redact::built_in;

pub(super) type Fields = Map<String, Value>;

/// One event, redacted and ready to lay out.
pub(super) struct Record<'a> {
    pub metadata: &'a Metadata<'a>,
    pub public: bool,
    pub message: String,
    pub fields: Fields,
    pub context: Fields,
    pub run_id: &'a str,
    pub trace_id: Option<&'a str>,
    pub time: DateTime<Utc>,
    pub since_start: Duration,
}

type Attribute = fn(&Record) -> Value;

const ATTRIBUTES: &[(&str, Attribute)] = &[
    ("message", |r| json!([r.message.as_str(), &pairs(&r.fields)].join(" ").trim_end_matches(' '))),
    ("name", |r| json!(r.metadata.target())),
    ("levelname", |r| json!(r.level().0)),
    ("levelno", |r| json!(r.level().1)),
    ("asctime", |r| json!(r.time.with_timezone(&Local).format("%F %T,%3f").to_string())),
    ("created", |r| json!(r.time.timestamp_micros() as f64 / 1e6)),
    ("msecs", |r| json!(r.time.timestamp_subsec_millis())),
    ("relativeCreated", |r| json!(r.since_start.as_secs_f64() * 1e3)),
    ("process", |_| json!(std::process::id())),
    ("processName", |_| json!("MainProcess")),
    ("thread", |_| json!(thread_number())),
    ("threadName", |r| json!(r.thread_name())),
    ("taskName", |_| json!("None")),
    ("pathname", |r| json!(r.path().to_string_lossy())),
    ("filename", |r| json!(r.path().file_name().unwrap_or_default().to_string_lossy())),
    ("module", |r| json!(r.path().file_stem().unwrap_or_default().to_string_lossy())),
    // `tracing` does not record the function; its module is the nearest thing.
    ("funcName", |r| json!(r.metadata.module_path().unwrap_or_default())),
    ("lineno", |r| json!(r.metadata.line().unwrap_or_default())),
    // Python shrike's formats name the prefix, which here always comes first by itself.
    ("prefix", |_| json!("")),
    ("category", |r| json!(r.category())),
    ("run_id", |r| json!(r.run_id)),
    ("trace_id", |r| json!(r.trace_id.unwrap_or_default())),
    ("context", |r| json!(pairs(&r.context))),
];

static DIRECTIVE: LazyLock<Regex> = LazyLock::new(|| {
    built_in(r"^%\(([A-Za-z_]+)\)([-+0 #]*)([0-9]{0,3})(?:\.([0-9]{1,3}))?([srdif])")
});

pub(super) enum Format {
    Json,
    Text(Vec<Piece>),
}

pub(super) enum Piece {
    Literal(String),
    Field {
        attribute: Attribute,
        flags: String,
        width: usize,
        precision: Option<usize>,
        conversion: String,
    },
}

impl Format {
    pub(super) fn parse(format: &str) -> Result<Self, Error> {
        if format.trim().eq_ignore_ascii_case("json") {
            return Ok(Self::Json);
        }
        let mut pieces = Vec::new();
        let mut rest = format;
        while let Some(at) = rest.find('%') {
            pieces.push(Piece::Literal(rest[..at].into()));
            rest = &rest[at..];
            if let Some(after) = rest.strip_prefix("%%") {
                pieces.push(Piece::Literal("%".into()));
                rest = after;
                continue;
            }
            let found = DIRECTIVE.captures(rest).ok_or_else(|| {
                Error::Format(format!(
                    "`{rest}` does not start with a field such as %(message)s, or %%"
                ))
            })?;
            let (_, attribute) =
                ATTRIBUTES.iter().find(|(name, _)| *name == &found[1]).ok_or_else(|| {
                    let names: Vec<_> = ATTRIBUTES.iter().map(|(name, _)| *name).collect();
                    Error::Format(format!(
                        "there is no field `{}`; use {}",
                        &found[1],
                        names.join(", ")
                    ))
                })?;
            pieces.push(Piece::Field {
                attribute: *attribute,
                flags: found[2].into(),
                width: found[3].parse().unwrap_or(0),
                precision: found.get(4).and_then(|digits| digits.as_str().parse().ok()),
                conversion: found[5].into(),
            });
            rest = &rest[found[0].len()..];
        }
        if !pieces.iter().any(|piece| matches!(piece, Piece::Field { .. })) {
            return Err(Error::Format("it has no field; write `json`, or add %(message)s".into()));
        }
        pieces.push(Piece::Literal(rest.into()));
        Ok(Self::Text(pieces))
    }
}

impl Piece {
    pub(super) fn render(&self, record: &Record) -> String {
        let (value, flags, width, precision, conversion) = match self {
            Self::Literal(text) => return text.clone(),
            Self::Field { attribute, flags, width, precision, conversion } => {
                (attribute(record), flags, *width, *precision, conversion.as_str())
            }
        };
        let text = match (conversion, value.as_f64()) {
            ("d" | "i", Some(number)) => format!("{:.0}", number.trunc()),
            ("f", Some(number)) => format!("{number:.*}", precision.unwrap_or(6)),
            ("r", None) => format!("'{}'", plain(&value)),
            _ => plain(&value).chars().take(precision.unwrap_or(usize::MAX)).collect(),
        };
        if flags.contains('-') {
            format!("{text:<width$}")
        } else if flags.contains('0') && value.is_number() {
            format!("{text:0>width$}")
        } else {
            format!("{text:>width$}")
        }
    }
}

impl Record<'_> {
    pub(super) fn json(&self) -> Value {
        let mut object = Fields::new();
        let mut add = |name: &str, value: Value| {
            // A field may not stand in for the logger's own, least of all for `category`.
            let name =
                if object.contains_key(name) { format!("field.{name}") } else { name.into() };
            object.insert(name, value);
        };
        add("timestamp", json!(self.time.to_rfc3339_opts(SecondsFormat::Millis, true)));
        add("level", json!(self.level().0));
        add("logger", json!(self.metadata.target()));
        add("message", json!(self.message));
        add("category", json!(self.category()));
        add("run_id", json!(self.run_id));
        if let Some(trace_id) = self.trace_id {
            add("trace_id", json!(trace_id));
        }
        let context = self.context.iter().filter(|(name, _)| !self.fields.contains_key(*name));
        for (name, value) in context.chain(&self.fields) {
            add(name, value.clone());
        }
        Value::Object(object)
    }

    /// Python's name and number for the level.
    fn level(&self) -> (&'static str, u8) {
        match *self.metadata.level() {
            Level::ERROR => ("ERROR", 40),
            Level::WARN => ("WARNING", 30),
            Level::INFO => ("INFO", 20),
            Level::DEBUG => ("DEBUG", 10),
            Level::TRACE => ("TRACE", 5),
        }
    }

    fn category(&self) -> &'static str {
        if self.public { "public" } else { "private" }
    }

    fn path(&self) -> &Path {
        Path::new(self.metadata.file().unwrap_or_default())
    }

    /// A thread can be named after the data it works on, so public lines show its number.
    fn thread_name(&self) -> String {
        match std::thread::current().name() {
            Some("main") => "MainThread".into(),
            Some(name) if !self.public => name.into(),
            _ => format!("Thread-{}", thread_number()),
        }
    }
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), Into::into)
}

fn pairs(fields: &Fields) -> String {
    let pairs: Vec<_> =
        fields.iter().map(|(name, value)| format!("{name}={}", plain(value))).collect();
    pairs.join(" ")
}

fn thread_number() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    thread_local!(static NUMBER: u64 = NEXT.fetch_add(1, Ordering::Relaxed));
    NUMBER.try_with(|number| *number).unwrap_or(0)
}
