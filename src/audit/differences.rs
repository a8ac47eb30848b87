//! Words the differences between a signed spec and a registered one, and sets aside those that the
//! team accepts in `audit_accepted_differences`.

use serde::Serialize;

use super::finding::REPLACE;
use crate::config::AcceptedDifference;
use crate::fault::{Fault, Kind};
use crate::stored::Difference;
use crate::text::quoted;

/// A longer value is not shown at all. Cut short, a secret would escape redaction.
const LONGEST_SHOWN: usize = 300;

/// One use of `audit_accepted_differences`, as the report gives it.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Accepted {
    pub key: String,
    pub value: String,
}

pub(super) struct Differences<'a> {
    rules: &'a [AcceptedDifference],
    pub faults: Vec<Fault>,
    pub accepted: Vec<Accepted>,
}

impl<'a> Differences<'a> {
    pub fn new(rules: &'a [AcceptedDifference]) -> Self {
        Self { rules, faults: Vec::new(), accepted: Vec::new() }
    }

    /// Only a key that was not signed can be accepted, and only with the value that the team names.
    pub fn add(&mut self, difference: &Difference) {
        let Some(value) = difference.acceptable_value() else {
            return self.add_unacceptable(difference);
        };
        if difference.is_accepted_by(self.rules) {
            return self.accepted.push(Accepted { key: difference.path(), value: value.into() });
        }
        let shown = if value.len() > LONGEST_SHOWN { "VALUE".into() } else { quoted(value) };
        let fix = format!(
            "if Azure itself adds this key, write `audit_accepted_differences: {{{}: {shown}}}`; if not, {REPLACE}",
            quoted(&difference.path())
        );
        self.faults.push(Fault::new(Kind::Signature, cause(difference), fix));
    }

    pub fn add_unacceptable(&mut self, difference: &Difference) {
        self.add_cause(cause(difference));
    }

    pub fn add_cause(&mut self, cause: String) {
        self.faults.push(Fault::new(Kind::Signature, cause, REPLACE));
    }
}

fn cause(difference: &Difference) -> String {
    format!(
        "`{}` differs: {} is registered, and {} was signed",
        difference.path(),
        shown(difference.stored.as_deref()),
        shown(difference.sent.as_deref())
    )
}

fn shown(value: Option<&str>) -> String {
    match value {
        None => "nothing".into(),
        Some(text) if text.len() > LONGEST_SHOWN => format!("a value of {} bytes", text.len()),
        // A list or a mapping is JSON already.
        Some(text) if text.starts_with(['[', '{']) && !text.contains(char::is_control) => {
            text.into()
        }
        Some(text) => quoted(text),
    }
}
