//! The terms in which the tables of what `az` sends are written, and the walk that follows them.

use serde_json::{Map, Value};

use super::python;
use crate::text::Node;

/// What `az` makes of one value.
#[derive(Clone, Copy)]
pub enum Read {
    AsWritten,
    Integer,
    Boolean,
    LowerCase,
    /// A mapping with keys of its own.
    Mapping(&'static Schema),
    /// Names that the user chooses, each with a mapping whose schema depends on what it holds.
    Each(fn(&Node) -> &'static Schema),
    /// A mapping whose schema depends on what it holds.
    ByType(fn(&Node) -> &'static Schema),
    /// Worked out from the value, and from the mapping that holds it.
    With(fn(&Node, &Node) -> Value),
    Dropped,
}

pub struct Key {
    name: &'static str,
    read: Read,
    /// What is sent if the key is left out, as the service spells it.
    default: Option<&'static str>,
}

pub struct Schema {
    /// Groups of keys. Where two have a key, the first counts.
    pub keys: &'static [&'static [Key]],
    /// What becomes of a key that no group has.
    pub others: Read,
}

pub const fn key(name: &'static str, read: Read) -> Key {
    Key { name, read, default: None }
}

pub const fn key_or(name: &'static str, read: Read, default: &'static str) -> Key {
    Key { name, read, default: Some(default) }
}

impl Schema {
    /// A schema that sends these keys and drops the rest.
    pub const fn only(keys: &'static [&'static [Key]]) -> Self {
        Self { keys, others: Read::Dropped }
    }

    /// A schema that sends any other key as it is written.
    pub const fn open(keys: &'static [&'static [Key]]) -> Self {
        Self { keys, others: Read::AsWritten }
    }

    fn find(&self, name: &str) -> Option<&Key> {
        self.keys.iter().copied().flatten().find(|key| key.name == name)
    }

    /// The way to each key of `mapping`, at any depth, that is not sent.
    pub fn dropped<'a>(&self, mapping: &'a Node) -> Vec<Vec<&'a str>> {
        let mut dropped = Vec::new();
        for (name, value) in mapping.entries() {
            let below = match self.find(name).map_or(self.others, |key| key.read) {
                Read::Dropped => vec![Vec::new()],
                Read::Mapping(schema) => schema.dropped(value),
                Read::ByType(schema_of) => schema_of(value).dropped(value),
                Read::Each(schema_of) => {
                    Self { keys: &[], others: Read::ByType(schema_of) }.dropped(value)
                }
                _ => Vec::new(),
            };
            dropped.extend(below.into_iter().map(|keys| [vec![name], keys].concat()));
        }
        dropped
    }

    /// Always gives a mapping.
    pub fn send(&self, mapping: &Node) -> Value {
        let mut sent = Map::new();
        for (name, value) in mapping.entries() {
            let read = self.find(name).map_or(self.others, |key| key.read);
            let value = read.send(value, mapping);
            if !value.is_null() {
                sent.insert(name.into(), value);
            }
        }
        for key in self.keys.iter().copied().flatten() {
            if let Some(default) = self.find(key.name).and_then(|first| first.default) {
                sent.entry(key.name).or_insert(default.into());
            }
        }
        Value::Object(sent)
    }
}

impl Read {
    /// A value of the wrong type stays as written. `az` would refuse it.
    fn send(self, value: &Node, holder: &Node) -> Value {
        let converted = match self {
            Self::Dropped => Some(Value::Null),
            Self::With(convert) => Some(convert(value, holder)),
            Self::Integer => python::number(value).map(|it| python::integer_text(it).into()),
            Self::Boolean => python::boolean(value).map(Value::Bool),
            Self::LowerCase => value.text().map(|text| text.to_lowercase().into()),
            Self::Mapping(schema) if value.is_map() => Some(schema.send(value)),
            Self::ByType(schema_of) if value.is_map() => Some(schema_of(value).send(value)),
            Self::Each(schema_of) if value.is_map() => {
                Some(value.entries().map(|(name, it)| (name, schema_of(it).send(it))).collect())
            }
            _ => None,
        };
        converted.unwrap_or_else(|| value.to_typed_json())
    }
}
