//! The values that a stored spec may have, key by key, and a strict comparison with them.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::service::{Change, Row};
use crate::config::AcceptedDifference;
use crate::spec::keys::ports::V1_PARAMETER_TYPES;
use crate::spec::python;

/// These pick what runs, whatever their value. An environment's own spec has the last two.
const NEVER_ACCEPTED: [&str; 12] = [
    "code",
    "command",
    "environment",
    "task.code",
    "task.environment",
    "environment.name",
    "environment.image",
    "environment.build.path",
    "environment.docker.image",
    "environment.docker.build.dockerfile",
    "image",
    "build.path",
];

/// The way to a value from the top of a spec.
type Keys = Vec<String>;

/// Each single value or list in a spec, as text. Null and what is empty are left out.
type Flat = BTreeMap<Keys, String>;

#[derive(Debug)]
pub struct Expected {
    sent: Value,
    /// What each key may hold besides what was sent. `None` means that it may be missing.
    alternatives: BTreeMap<Keys, Vec<Option<String>>>,
    spellings: BTreeMap<Keys, fn(&str) -> String>,
    /// Keys that may hold anything, with all below them.
    free: Vec<Keys>,
}

/// A key whose stored value is none of those expected. Values are text, and `None` is no value.
#[derive(Debug, Clone, PartialEq)]
pub struct Difference {
    pub keys: Keys,
    pub sent: Option<String>,
    pub stored: Option<String>,
}

impl Expected {
    pub(super) fn new(sent: &Value, rows: impl Iterator<Item = &'static Row>) -> Self {
        let values = flatten(sent);
        let mut expected = Self {
            sent: sent.clone(),
            alternatives: BTreeMap::new(),
            spellings: BTreeMap::new(),
            free: Vec::new(),
        };
        for row in rows {
            for keys in expand(row.path, sent) {
                expected.allow(keys, row.change, &values);
            }
        }
        expected
    }

    fn allow(&mut self, keys: Keys, change: Change, sent: &Flat) {
        match change {
            Change::Free => self.free.push(keys),
            Change::Respells(spelling) => _ = self.spellings.insert(keys, spelling),
            Change::Adds(_) if sent.contains_key(&keys) => {}
            Change::Adds(value) => {
                self.alternatives.entry(keys).or_default().push(Some(value.into()))
            }
            Change::Drops => {
                let below = sent.range(keys.clone()..).take_while(|(it, _)| it.starts_with(&keys));
                for (below, _) in below {
                    self.alternatives.entry(below.clone()).or_default().push(None);
                }
            }
        }
    }

    pub fn differences(&self, stored: &Value) -> Vec<Difference> {
        let mut stored = stored.clone();
        spell_keys_as_sent(&mut stored, &self.sent);
        let stored = &stored;
        let (sent_values, stored_values) = (flatten(&self.sent), flatten(stored));
        let all_keys: BTreeSet<_> = sent_values.keys().chain(stored_values.keys()).collect();
        let mut differences = Vec::new();
        for keys in all_keys {
            if self.admits(keys, sent_values.get(keys), stored_values.get(keys)) {
                continue;
            }
            // An input or output that only one side has is one difference, not one for each key.
            let port =
                keys.get(..2).filter(|port| ["inputs", "outputs"].contains(&port[0].as_str()));
            let lone_port =
                port.filter(|it| at(&self.sent, it).is_null() || at(stored, it).is_null());
            differences.push(match lone_port {
                Some(port) => Difference {
                    keys: port.into(),
                    sent: as_text(at(&self.sent, port)),
                    stored: as_text(at(stored, port)),
                },
                None => Difference {
                    keys: keys.clone(),
                    sent: sent_values.get(keys).cloned(),
                    stored: stored_values.get(keys).cloned(),
                },
            });
        }
        differences.dedup();
        differences
    }

    fn admits(&self, keys: &Keys, sent: Option<&String>, stored: Option<&String>) -> bool {
        if sent == stored || self.free.iter().any(|free| keys.starts_with(free)) {
            return true;
        }
        let spelling = self.spellings.get(keys);
        let spelled =
            |value: Option<&String>| value.map(|it| spelling.map_or(it.clone(), |f| f(it)));
        let others = self.alternatives.get(keys).into_iter().flatten().map(Option::as_ref);
        others.chain([sent]).any(|allowed| spelled(allowed) == spelled(stored))
    }
}

impl Difference {
    /// Such as `inputs.rate.default`.
    pub fn path(&self) -> String {
        self.keys.join(".")
    }

    /// The stored value, if `audit_accepted_differences` may name it. Its key was not signed, and
    /// does not pick what runs.
    pub fn acceptable_value(&self) -> Option<&str> {
        let may_be_accepted =
            self.sent.is_none() && !NEVER_ACCEPTED.contains(&self.path().as_str());
        self.stored.as_deref().filter(|_| may_be_accepted)
    }

    pub fn is_accepted_by(&self, rules: &[AcceptedDifference]) -> bool {
        self.acceptable_value()
            .is_some_and(|value| rules.iter().any(|rule| rule.accepts(&self.keys, value)))
    }
}

/// YAML reads the key `on` as a boolean. azure-ai-ml 1.34 sends such a key in Python's spelling, and
/// 1.35 in JSON's, which the sent spec has. Where both are stored, one stays a difference.
///
/// Source: `Serializer.serialize_object` in msrest's `serialization.py`.
fn spell_keys_as_sent(stored: &mut Value, sent: &Value) {
    match stored {
        Value::Object(mapping) => {
            for (python, json) in [("True", "true"), ("False", "false"), ("None", "null")] {
                let is_sent_so = sent.get(json).is_some() && sent.get(python).is_none();
                if is_sent_so
                    && !mapping.contains_key(json)
                    && let Some(value) = mapping.remove(python)
                {
                    mapping.insert(json.into(), value);
                }
            }
            for (key, below) in mapping {
                spell_keys_as_sent(below, &sent[key]);
            }
        }
        Value::Array(items) => {
            for (at, item) in items.iter_mut().enumerate() {
                spell_keys_as_sent(item, &sent[at]);
            }
        }
        _ => {}
    }
}

/// The keys that a row's path stands for in this spec.
fn expand(path: &str, sent: &Value) -> Vec<Keys> {
    let keys: Keys = path.split('.').map(Into::into).collect();
    let [side, kind, key] = &keys[..] else { return vec![keys] };
    let mut found = Vec::new();
    for (name, port) in sent[side].as_object().into_iter().flatten() {
        let type_name = port["type"].as_str().unwrap_or_default().to_lowercase();
        let is_meant = match kind.as_str() {
            // No recording has a v1 input of the type `number`, so the service may take it for data.
            "<data>" if type_name == "number" => true,
            "<data>" => !V1_PARAMETER_TYPES.iter().any(|it| it.eq_ignore_ascii_case(&type_name)),
            "<number>" => ["integer", "number", "float", "double"].contains(&type_name.as_str()),
            "<boolean>" => type_name == "boolean",
            _ => true,
        };
        if is_meant {
            found.push(vec![side.clone(), name.clone(), key.clone()]);
        }
    }
    found
}

fn at<'a>(spec: &'a Value, keys: &[String]) -> &'a Value {
    keys.iter().fold(spec, |value, key| &value[key])
}

fn flatten(spec: &Value) -> Flat {
    let mut flat = Flat::new();
    let mut pending = vec![(Keys::new(), spec)];
    while let Some((keys, value)) = pending.pop() {
        if let Value::Object(mapping) = value {
            for (key, below) in mapping {
                pending.push(([&keys[..], std::slice::from_ref(key)].concat(), below));
            }
        } else if let Some(text) = as_text(value) {
            flat.insert(keys, text);
        }
    }
    flat
}

/// The service gives numbers and booleans back as text, in Python's spelling. A list or a mapping
/// becomes JSON.
fn as_text(value: &Value) -> Option<String> {
    match value {
        Value::Array(items) if items.is_empty() => None,
        Value::Array(_) | Value::Object(_) => Some(all_as_text(value).to_string()),
        _ => python::text(value),
    }
}

fn all_as_text(value: &Value) -> Value {
    match value {
        Value::Array(items) => items.iter().map(all_as_text).collect(),
        Value::Object(mapping) => {
            let sorted: BTreeMap<_, _> = mapping.iter().collect();
            sorted.into_iter().map(|(key, value)| (key, all_as_text(value))).collect()
        }
        _ => python::text(value).into(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_key_that_is_no_text_may_be_stored_in_pythons_spelling_and_hides_nothing() {
        let sent = json!({"true": "a", "list": [{"null": 1, "false": 2}]});
        let expected = Expected::new(&sent, std::iter::empty());
        let list = json!([{"None": 1, "False": 2}]);
        for (stored, differences) in [
            (sent.clone(), 0),
            (json!({"True": "a", "list": list}), 0),
            (json!({"True": "b", "list": list}), 1),
            (json!({"True": "b", "true": "a", "list": list}), 1),
            (json!({"True": "a", "true": "b", "list": list}), 2),
        ] {
            assert_eq!(expected.differences(&stored).len(), differences, "{stored}");
        }
    }
}
