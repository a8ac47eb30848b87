//! A YAML value that remembers where and how it was written.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, LazyLock, OnceLock};

use regex::Regex;

use crate::logging::built_in_regex;

#[derive(Debug, Clone)]
pub struct Node {
    pub value: Value,
    /// From 1.
    pub line: usize,
    /// From 1.
    pub column: usize,
    pub(super) span: Range<usize>,
    pub(super) written: Written,
    /// Where each key of a long mapping stood when one was first looked up.
    pub(super) positions: OnceLock<Arc<HashMap<String, usize>>>,
}

/// Up to this many keys, looking through them all is as fast as an index.
const FEW_KEYS: usize = 32;

#[derive(Debug, Clone)]
pub enum Value {
    /// `plain` is false for quoted and block scalars, which are always strings.
    Scalar {
        text: String,
        plain: bool,
    },
    List(Vec<Node>),
    /// Keys and values in file order, then what merge keys bring.
    Map(Vec<(Node, Node)>),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Written {
    /// In brackets, in quotes or plain.
    Flow,
    /// By indentation, or after `|` or `>`.
    Block,
    Alias,
    /// A key that came through `<<`.
    Merged,
}

/// The type that PyYAML, and so `az`, gives a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Null,
    Bool,
    Integer,
    Float,
    Date,
    Text,
    List,
    Map,
}

/// The YAML 1.1 forms of an integer, a float and a date, as groups 1 to 3.
static NUMBER: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(
        r"(?x-u)^(?:
          ([-+]?(?:0b[01_]+|0[0-7_]*|[1-9][\d_]*(?::[0-5]?\d)*|0x[\da-fA-F_]+))
        | ([-+]?\d[\d_]*(?:\.[\d_]*(?:[eE][-+]\d+)?|(?::[0-5]?\d)+\.[\d_]*)
          |\.\d[\d_]*(?:[eE][-+]\d+)?|[-+]?\.(?:inf|Inf|INF)|\.(?:nan|NaN|NAN))
        | (\d{4}-\d\d-\d\d|\d{4}-\d\d?-\d\d?(?:[Tt]|[\x20\t]+)\d\d?:\d\d:\d\d(?:\.\d*)?
          (?:[\x20\t]*(?:Z|[-+]\d\d?(?::\d\d)?))?)
        )$",
    )
});

impl Node {
    pub(super) fn new(value: Value) -> Self {
        Self {
            value,
            line: 1,
            column: 1,
            span: 0..0,
            written: Written::Flow,
            positions: OnceLock::new(),
        }
    }

    pub fn string(text: impl Into<String>) -> Self {
        Self::new(Value::Scalar { text: text.into(), plain: false })
    }

    pub fn list(items: Vec<Self>) -> Self {
        Self::new(Value::List(items))
    }

    pub fn empty_map() -> Self {
        Self::new(Value::Map(Vec::new()))
    }

    pub fn type_of(&self) -> Type {
        let text = match &self.value {
            Value::List(_) => return Type::List,
            Value::Map(_) => return Type::Map,
            Value::Scalar { plain: false, .. } => return Type::Text,
            Value::Scalar { text, .. } => text.as_str(),
        };
        match text {
            _ if self.is_null() => Type::Null,
            "yes" | "Yes" | "YES" | "no" | "No" | "NO" | "true" | "True" | "TRUE" | "false"
            | "False" | "FALSE" | "on" | "On" | "ON" | "off" | "Off" | "OFF" => Type::Bool,
            _ if !text.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) => Type::Text,
            _ => match NUMBER.captures(text) {
                Some(found) if found.get(1).is_some() => Type::Integer,
                Some(found) if found.get(2).is_some() => Type::Float,
                Some(_) => Type::Date,
                None => Type::Text,
            },
        }
    }

    pub fn is_null(&self) -> bool {
        matches!(&self.value, Value::Scalar { text, plain: true }
            if matches!(text.as_str(), "" | "~" | "null" | "Null" | "NULL"))
    }

    /// A scalar's text as written, so `1.10` stays `1.10`. Null has none.
    pub fn text(&self) -> Option<&str> {
        self.scalar().filter(|_| !self.is_null())
    }

    /// Like [`Node::text`], with null as it was spelled.
    pub fn scalar(&self) -> Option<&str> {
        match &self.value {
            Value::Scalar { text, .. } => Some(text),
            _ => None,
        }
    }

    pub fn is_map(&self) -> bool {
        matches!(self.value, Value::Map(_))
    }

    /// A mapping's keys and values; nothing for another type.
    pub fn pairs(&self) -> &[(Node, Node)] {
        match &self.value {
            Value::Map(pairs) => pairs,
            _ => &[],
        }
    }

    pub fn entries(&self) -> impl Iterator<Item = (&str, &Node)> {
        self.pairs().iter().map(|(key, value)| (key.scalar().unwrap_or_default(), value))
    }

    /// A list's items. A single value counts as a list of one, and null as an empty list.
    pub fn items(&self) -> &[Node] {
        match &self.value {
            Value::List(items) => items,
            _ if self.is_null() => &[],
            _ => std::slice::from_ref(self),
        }
    }

    /// The value of `key`, which may be null.
    pub fn get(&self, key: &str) -> Option<&Node> {
        self.pair(key).map(|(_, value)| value)
    }

    /// The key as it is written, and its value.
    pub fn pair(&self, key: &str) -> Option<&(Node, Node)> {
        let pairs = self.pairs();
        let is_it = |pair: &&(Node, Node)| pair.0.scalar().unwrap_or_default() == key;
        if pairs.len() > FEW_KEYS {
            let positions = self.positions.get_or_init(|| {
                let names = pairs.iter().map(|(name, _)| name.scalar().unwrap_or_default().into());
                Arc::new(names.enumerate().rev().map(|(at, name)| (name, at)).collect())
            });
            // An edit may have moved or added keys since, so the index is only a hint.
            if let Some(pair) = positions.get(key).and_then(|at| pairs.get(*at)).filter(is_it) {
                return Some(pair);
            }
        }
        pairs.iter().find(is_it)
    }

    /// Whether this mapping has `key` only through `<<`.
    pub fn is_merged(&self, key: &str) -> bool {
        let mut keys = self.pairs().iter().map(|(key, _)| key);
        keys.any(|it| it.scalar() == Some(key) && it.written == Written::Merged)
    }

    /// The value below a chain of keys, unless it is null.
    pub fn at<K: AsRef<str>>(&self, keys: &[K]) -> Option<&Node> {
        keys.iter()
            .try_fold(self, |node, key| node.get(key.as_ref()))
            .filter(|node| !node.is_null())
    }

    pub fn text_at(&self, keys: &[&str]) -> Option<&str> {
        self.at(keys)?.text()
    }

    /// Whether `az` would read the two as equal.
    pub fn same(&self, other: &Node) -> bool {
        match (&self.value, &other.value) {
            (Value::Scalar { text: a, plain: p }, Value::Scalar { text: b, plain: q }) => {
                a == b && (p == q || self.type_of() == other.type_of())
                    || self.is_null() && other.is_null()
            }
            (Value::List(a), Value::List(b)) => {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.same(b))
            }
            (Value::Map(a), Value::Map(b)) => {
                a.len() == b.len()
                    && self
                        .sorted_entries()
                        .iter()
                        .zip(other.sorted_entries())
                        .all(|(a, b)| a.0 == b.0 && a.1.same(b.1))
            }
            _ => false,
        }
    }

    pub fn sorted_entries(&self) -> Vec<(&str, &Node)> {
        let mut entries: Vec<_> = self.entries().collect();
        entries.sort_by_key(|(key, _)| *key);
        entries
    }

    /// The same data with every scalar as the text written.
    pub fn to_json(&self) -> serde_json::Value {
        match &self.value {
            Value::Scalar { text, .. } => text.as_str().into(),
            Value::List(items) => items.iter().map(Self::to_json).collect(),
            Value::Map(_) => self.entries().map(|(key, value)| (key, value.to_json())).collect(),
        }
    }

    /// The number that PyYAML makes of it, if that is spelled otherwise, as 1.10 and 010 are.
    pub fn number_read_otherwise(&self) -> Option<String> {
        let number = self.to_typed_json().as_number()?.to_string();
        (self.scalar() != Some(&number)).then_some(number)
    }

    /// As PyYAML reads it. A date, and a number that JSON cannot hold, stay text.
    pub fn to_typed_json(&self) -> serde_json::Value {
        let text = self.scalar().unwrap_or_default();
        let number = || -> Option<serde_json::Value> {
            let digits = text.replace('_', "");
            let (sign, digits) = digits
                .strip_prefix('-')
                .map_or((1, digits.trim_start_matches('+')), |rest| (-1, rest));
            if self.type_of() == Type::Float || digits.contains(':') {
                // YAML 1.1 counts `12:30` in base 60.
                let mut places = digits.split(':').map(|place| place.parse::<f64>().ok());
                let value = places.try_fold(0.0, |sum, place| Some(sum * 60.0 + place?))?;
                if self.type_of() == Type::Integer {
                    return Some((sign * value as i64).into());
                }
                return serde_json::Number::from_f64(sign as f64 * value).map(Into::into);
            }
            let (radix, digits) = [("0x", 16), ("0b", 2), ("0", 8)]
                .into_iter()
                .find_map(|(prefix, radix)| {
                    Some((radix, digits.strip_prefix(prefix).filter(|rest| !rest.is_empty())?))
                })
                .unwrap_or((10, digits));
            Some((sign * i64::from_str_radix(digits, radix).ok()?).into())
        };
        match self.type_of() {
            Type::Null => serde_json::Value::Null,
            Type::Bool => ["yes", "true", "on"].contains(&text.to_lowercase().as_str()).into(),
            Type::Integer | Type::Float => number().unwrap_or(text.into()),
            Type::Date | Type::Text => text.into(),
            Type::List => self.items().iter().map(Self::to_typed_json).collect(),
            Type::Map => {
                // Keys are typed too, so JSON spells the key `on` as `true`.
                let name = |key: &Node| match key.to_typed_json() {
                    serde_json::Value::String(text) => text,
                    other => other.to_string(),
                };
                self.pairs().iter().map(|(key, value)| (name(key), value.to_typed_json())).collect()
            }
        }
    }
}
