//! How a registered spec differs from the signed one, beyond what `az` and the service do to any.
//!
//! A key that only the registered spec has is a difference unless it is listed here, so a new way
//! to change what runs does not pass unseen.

use std::collections::BTreeSet;

use serde_json::Value;

use super::signed_spec::has_task;

/// They decide nothing about what runs, or are compared elsewhere.
const PASSED_OVER: [&str; 11] = [
    "$schema",
    "name",
    "version",
    "display_name",
    "description",
    "tags",
    "properties",
    "id",
    "creation_context",
    "_source",
    "additional_includes",
];
/// `az` sends these if a spec has them. It drops others, a command's `environment_variables` among them.
const SENT: [&str; 29] = [
    "type",
    "command",
    "inputs",
    "outputs",
    "resources",
    "distribution",
    "task",
    "input_data",
    "mini_batch_size",
    "partition_keys",
    "max_concurrency_per_instance",
    "error_threshold",
    "mini_batch_error_threshold",
    "retry_settings",
    "logging_level",
    "entry",
    "py_files",
    "jars",
    "files",
    "archives",
    "conf",
    "args",
    "launcher",
    "parallel",
    "hdinsight",
    "scope",
    "hemera",
    "starlite",
    "successful_return_code",
];
const SENT_OF_PORT: [&str; 7] = ["type", "optional", "default", "min", "max", "enum", "mode"];
/// Words from a fixed set, whose letter case changes on the way.
const WORDS: [&str; 5] = ["type", "mode", "logging_level", "os", "os_type"];
const LONGEST_SHOWN: usize = 300;

pub(super) fn of_specs(signed: &Value, registered: &Value) -> Vec<String> {
    let mut comparison = Comparison { signed_root: signed, found: Vec::new() };
    comparison.compare(&[], signed, registered);
    comparison.found
}

/// For what is stored apart from the spec, at `key`.
pub(super) fn of_part(key: &str, signed: &Value, registered: &Value) -> Vec<String> {
    let mut comparison = Comparison { signed_root: &Value::Null, found: Vec::new() };
    comparison.compare(&[key], signed, registered);
    comparison.found
}

pub(super) fn named(key: &str, signed: &Value, registered: &Value) -> String {
    let shown = |value: &Value| match value.to_string() {
        _ if value.is_null() => "nothing".into(),
        // Cut short, a secret would escape redaction.
        text if text.len() > LONGEST_SHOWN => format!("a value of {} bytes", text.len()),
        text => text,
    };
    format!(
        "`{key}` differs: {} is registered, and {} was signed",
        shown(registered),
        shown(signed)
    )
}

struct Comparison<'a> {
    signed_root: &'a Value,
    found: Vec<String>,
}

impl Comparison<'_> {
    fn compare(&mut self, keys: &[&str], signed: &Value, registered: &Value) {
        let is_map = |value: &Value| value.is_object() || value.is_null();
        if self.is_passed_over(keys, signed, registered) {
        } else if is_map(signed) && is_map(registered) && !is_whole_port(keys, signed, registered) {
            let names = [signed, registered]
                .into_iter()
                .filter_map(Value::as_object)
                .flat_map(|map| map.keys());
            for name in names.collect::<BTreeSet<_>>() {
                self.compare(&[keys, &[name]].concat(), &signed[name], &registered[name]);
            }
        } else if !self.is_same(keys, signed, registered) {
            self.found.push(named(&keys.join("."), signed, registered));
        }
    }

    fn is_passed_over(&self, keys: &[&str], signed: &Value, registered: &Value) -> bool {
        match keys {
            ["task", "code" | "environment"] => has_task(self.signed_root),
            ["code"] if !has_task(self.signed_root) => true,
            // A v1 spec holds its own environment, and one that is stored apart is a part of its own.
            ["environment"] if !has_task(self.signed_root) => !registered.is_object(),
            ["is_deterministic"] => signed.is_null() || registered.is_null(),
            ["resources", "properties"] => registered.is_null(),
            ["inputs" | "outputs", _, "description"] => true,
            ["inputs" | "outputs", _, key] => registered.is_null() && !SENT_OF_PORT.contains(key),
            [key] if registered.is_null() && !SENT.contains(key) => true,
            [key] => PASSED_OVER.contains(key),
            _ => false,
        }
    }

    fn is_same(&self, keys: &[&str], signed: &Value, registered: &Value) -> bool {
        match (signed, registered) {
            (Value::Null, other) | (other, Value::Null) => is_default(keys, other),
            (Value::Array(signed), Value::Array(registered)) => {
                let is_same_item = |(signed, registered)| {
                    let mut item = Comparison { signed_root: self.signed_root, found: Vec::new() };
                    item.compare(&[keys, &["[]"]].concat(), signed, registered);
                    item.found.is_empty()
                };
                signed.len() == registered.len() && signed.iter().zip(registered).all(is_same_item)
            }
            (Value::Array(_), Value::String(text)) if keys == ["partition_keys"] => {
                serde_json::from_str::<Value>(text).is_ok_and(|list| list == *signed)
            }
            _ => text(signed).zip(text(registered)).is_some_and(|(ours, theirs)| {
                ours == theirs || self.is_same_value(keys, signed, &ours, &theirs)
            }),
        }
    }

    /// The service gives numbers and booleans back as text, in Python's spelling.
    fn is_same_value(&self, keys: &[&str], signed: &Value, ours: &str, theirs: &str) -> bool {
        let is_text_input = |name: &str| {
            let kind = self.signed_root["inputs"][name]["type"].as_str().unwrap_or("string");
            ["string", "enum"].contains(&kind.to_lowercase().as_str())
        };
        let is_typed = match keys {
            ["mini_batch_size"] => {
                return in_bytes(ours).is_some_and(|bytes| in_bytes(theirs) == Some(bytes));
            }
            ["command"] => return ours.trim_end() == theirs.trim_end(),
            // The code gets these as text, so another spelling is another value.
            ["environment_variables" | "conf", ..] => return is_pythons_spelling(signed, theirs),
            ["inputs", name, "default"] | ["inputs", name, "enum", _] if is_text_input(name) => {
                return is_pythons_spelling(signed, theirs);
            }
            [.., key] if WORDS.contains(key) => return ours.eq_ignore_ascii_case(theirs),
            ["inputs", _, "default" | "min" | "max" | "optional"] => true,
            _ => !signed.is_string(),
        };
        is_typed && (ours.eq_ignore_ascii_case(theirs) || is_same_number(ours, theirs))
    }
}

fn is_pythons_spelling(signed: &Value, text: &str) -> bool {
    match signed {
        Value::Bool(value) => text == if *value { "True" } else { "False" },
        // Python writes these with an exponent.
        Value::Number(number) if number.is_f64() => number.as_f64().is_some_and(|number| {
            number != 0.0 && !(1e-4..1e16).contains(&number.abs()) && text.parse() == Ok(number)
        }),
        _ => false,
    }
}

fn is_same_number(ours: &str, theirs: &str) -> bool {
    match (ours.parse::<i128>(), theirs.parse::<i128>()) {
        (Ok(ours), Ok(theirs)) => ours == theirs,
        _ => ours.parse::<f64>().is_ok_and(|number| theirs.parse() == Ok(number)),
    }
}

/// An input or output that only one side has is one difference, and not one for each of its keys.
fn is_whole_port(keys: &[&str], signed: &Value, registered: &Value) -> bool {
    matches!(keys, ["inputs" | "outputs", _]) && signed.is_null() != registered.is_null()
}

/// Whether the value says what leaving the key out says.
fn is_default(keys: &[&str], value: &Value) -> bool {
    let defaults: &[&str] = match keys {
        ["type"] => &["command", "CommandComponent"],
        ["inputs" | "outputs", _, "optional"] => &["false"],
        ["resources", "instance_count"] => &["1"],
        ["mini_batch_size"] | ["distribution", "parameter_server_count"] => &["0"],
        ["successful_return_code"] => &["Zero"],
        ["environment", "os" | "os_type"] => &["Linux"],
        _ => &[],
    };
    value.as_array().is_some_and(Vec::is_empty)
        || text(value)
            .is_some_and(|text| defaults.iter().any(|default| default.eq_ignore_ascii_case(&text)))
}

fn text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Bool(_) | Value::Number(_) => Some(value.to_string()),
        _ => None,
    }
}

fn in_bytes(size: &str) -> Option<u64> {
    let size = size.to_lowercase();
    let units = [("kb", 10), ("mb", 20), ("gb", 30), ("", 0)];
    let (number, shift) =
        units.into_iter().find_map(|(unit, shift)| Some((size.strip_suffix(unit)?, shift)))?;
    number.trim().parse::<u64>().ok()?.checked_mul(1 << shift)
}

#[cfg(test)]
mod tests;
