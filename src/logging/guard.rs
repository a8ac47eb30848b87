//! Makes any text safe to write: the prefix only where it belongs, no terminal escapes, and
//! nothing that a CI agent would obey.

use std::fmt::Write as _;
use std::io;
use std::sync::LazyLock;

use regex::Regex;
use serde::Serialize;
use serde_json::Value;

use super::Error;
use super::redact::{Redactor, Secrets, built_in};

static TERMINAL_ESCAPE: LazyLock<Regex> = LazyLock::new(|| {
    built_in(r"(?:\x1b\[|\u{9b})[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)")
});
static CI_COMMAND: LazyLock<Regex> = LazyLock::new(|| built_in(r"##((?i-u:vso)?\[)"));

#[derive(Debug, Clone)]
pub(crate) struct Guard {
    prefix: String,
    /// The prefix with its last character swapped for one that it does not hold, so that
    /// replacing one with the other can never form a new prefix.
    masked: String,
    redactor: Redactor,
}

impl Guard {
    pub(super) fn new(prefix: &str, patterns: &[String], secrets: &Secrets) -> Result<Self, Error> {
        if prefix.chars().any(is_unsafe) || defuse(prefix) != prefix {
            return Err(Error::Prefix);
        }
        let mut masked = prefix.to_owned();
        masked.pop();
        masked.extend(['_', '~', '*'].into_iter().chain('¡'..).find(|c| !prefix.contains(*c)));
        Ok(Self { prefix: prefix.to_owned(), masked, redactor: Redactor::new(patterns, secrets)? })
    }

    /// Drops terminal escapes, which could hide a secret from the patterns, then redacts.
    pub(super) fn redact(&self, text: &str) -> String {
        self.redactor.apply(&TERMINAL_ESCAPE.replace_all(text, ""))
    }

    /// Outside text as private lines, without a final line break.
    pub(crate) fn private(&self, text: &str) -> String {
        let lines: Vec<_> = lines(&self.redact(text)).map(|l| self.line(&l, false, None)).collect();
        lines.join("\n")
    }

    /// Finishes one line that came from [`lines`]. `colour` is an SGR parameter.
    pub(super) fn line(&self, line: &str, public: bool, colour: Option<&str>) -> String {
        let mut line = defuse(line);
        if let Some(colour) = colour {
            line = format!("\x1b[{colour}m{line}\x1b[0m");
        }
        if self.prefix.is_empty() {
            line
        } else if !public {
            self.mask(&line)
        } else if self.prefix.ends_with(' ') {
            format!("{}{line}", self.prefix)
        } else {
            format!("{} {line}", self.prefix)
        }
    }

    pub(crate) fn mask(&self, text: &str) -> String {
        if self.prefix.is_empty() { text.into() } else { text.replace(&self.prefix, &self.masked) }
    }

    /// Redacts every string in `value`.
    pub(crate) fn redact_json(&self, value: &mut Value) {
        match value {
            Value::String(text) => *text = self.redact(text),
            Value::Array(items) => items.iter_mut().for_each(|item| self.redact_json(item)),
            Value::Object(fields) => fields.values_mut().for_each(|item| self.redact_json(item)),
            _ => {}
        }
    }

    /// One line of JSON. What would be unsafe is written as `\u` escapes, so no value changes.
    pub(crate) fn json(&self, value: &Value) -> String {
        let mut bytes = Vec::new();
        let escaper = Escaper { prefix: &self.prefix };
        // A `Value` always serialises into memory.
        let _ = value.serialize(&mut serde_json::Serializer::with_formatter(&mut bytes, escaper));
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

/// Splits at every kind of line break, and spells out what a reader could not see.
pub(super) fn lines(text: &str) -> impl Iterator<Item = String> {
    const BREAKS: [char; 7] = ['\n', '\r', '\x0b', '\x0c', '\u{85}', '\u{2028}', '\u{2029}'];
    text.trim_end_matches(BREAKS).split("\r\n").flat_map(|part| part.split(BREAKS)).map(|line| {
        let mut shown = String::with_capacity(line.len());
        for c in line.chars() {
            if is_unsafe(c) && c != '\t' {
                let _ = write!(shown, "{}", c.escape_unicode());
            } else {
                shown.push(c);
            }
        }
        shown
    })
}

/// Controls, line separators, and the invisible characters that hide or reorder text.
fn is_unsafe(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}'
            | '\u{2060}'..='\u{2069}' | '\u{feff}')
}

/// Agents obey `##vso[` and `##[` anywhere in a line, and `::` at its start.
fn defuse(line: &str) -> String {
    let line = CI_COMMAND.replace_all(line, "# #$1");
    if line.trim_start().starts_with("::") { line.replacen("::", ": :", 1) } else { line.into() }
}

struct Escaper<'a> {
    prefix: &'a str,
}

impl serde_json::ser::Formatter for Escaper<'_> {
    fn write_string_fragment<W: ?Sized + io::Write>(
        &mut self,
        out: &mut W,
        text: &str,
    ) -> io::Result<()> {
        for (at, c) in text.char_indices() {
            let rest = &text[at..];
            let starts_prefix = !self.prefix.is_empty() && rest.starts_with(self.prefix);
            if is_unsafe(c) || starts_prefix || rest.starts_with("##") {
                for unit in c.encode_utf16(&mut [0; 2]) {
                    write!(out, "\\u{unit:04x}")?;
                }
            } else {
                out.write_all(c.encode_utf8(&mut [0; 4]).as_bytes())?;
            }
        }
        Ok(())
    }
}
