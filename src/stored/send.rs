//! Follows the tables of keys to what `az` sends for a mapping, and to what it drops.

use serde_json::{Map, Value};

use crate::spec::keys::{self, Keys, Sending, Shape};
use crate::spec::python;
use crate::text::Node;

/// One of azure-ai-ml's schemas.
#[derive(Clone, Copy)]
pub struct Schema {
    keys: Keys,
    /// What becomes of a key that is not among them.
    unknown: Sending,
}

impl Schema {
    /// A schema that sends these keys and drops the rest.
    pub fn only(keys: Keys) -> Self {
        Self { keys, unknown: Sending::Dropped }
    }

    /// A schema that sends any other key as it is written.
    pub fn open(keys: Keys) -> Self {
        Self { keys, unknown: Sending::AsWritten }
    }

    fn sending_of(self, name: &str) -> (Sending, Shape) {
        match keys::find(self.keys, name) {
            Some(key) if !matches!(key.sending, Sending::LikeUnknown) => (key.sending, key.shape),
            _ => (self.unknown, Shape::Any),
        }
    }

    /// Always gives a mapping.
    pub fn send(self, mapping: &Node) -> Value {
        let mut sent = Map::new();
        for (name, value) in mapping.entries() {
            let value = match self.sending_of(name) {
                (Sending::ByShape, shape) => send(shape, value),
                (Sending::With(convert), _) => convert(value, mapping),
                (Sending::AsWritten, _) => value.to_typed_json(),
                (Sending::Dropped | Sending::LikeUnknown, _) => Value::Null,
            };
            if !value.is_null() {
                sent.insert(name.into(), value);
            }
        }
        for key in self.keys.iter().copied().flatten() {
            if let Some(default) = keys::find(self.keys, key.name).and_then(|first| first.default) {
                sent.entry(key.name).or_insert(default.into());
            }
        }
        Value::Object(sent)
    }

    /// The way to each key of `mapping`, at any depth, that is not sent.
    pub fn dropped(self, mapping: &Node) -> Vec<Vec<&str>> {
        let mut found = Vec::new();
        for (name, value) in mapping.entries() {
            match self.sending_of(name) {
                (Sending::Dropped, _) => found.push(vec![name]),
                (Sending::ByShape, shape) => found.extend(below(name, dropped(shape, value))),
                _ => {}
            }
        }
        found
    }
}

/// A value of the wrong type stays as written. `az` would refuse it.
pub fn send(shape: Shape, value: &Node) -> Value {
    let converted = match bare(shape, value) {
        Shape::Integer => python::number(value).map(|it| python::integer_text(it).into()),
        Shape::Bool => python::boolean(value).map(Value::Bool),
        Shape::OneOfAnyCase(_) | Shape::TypeNameAnyCase(_) => {
            value.text().map(|text| text.to_lowercase().into())
        }
        Shape::Open(keys) | Shape::Closed(keys) if value.is_map() => {
            Some(Schema::only(keys).send(value))
        }
        Shape::MapOf(shape) if value.is_map() => {
            Some(value.entries().map(|(name, it)| (name, send(*shape, it))).collect())
        }
        _ => None,
    };
    converted.unwrap_or_else(|| value.to_typed_json())
}

fn dropped(shape: Shape, value: &Node) -> Vec<Vec<&str>> {
    match bare(shape, value) {
        Shape::Open(keys) | Shape::Closed(keys) => Schema::only(keys).dropped(value),
        Shape::MapOf(shape) => {
            value.entries().flat_map(|(name, it)| below(name, dropped(*shape, it))).collect()
        }
        _ => Vec::new(),
    }
}

fn below<'a>(name: &'a str, paths: Vec<Vec<&'a str>>) -> impl Iterator<Item = Vec<&'a str>> {
    paths.into_iter().map(move |keys| [vec![name], keys].concat())
}

/// The shape without what only validation needs to know.
fn bare(shape: Shape, value: &Node) -> Shape {
    match shape {
        Shape::OrNull(inner)
        | Shape::Stamped(inner)
        | Shape::Unread(inner)
        | Shape::Ruled(inner, _) => bare(*inner, value),
        Shape::ByContent(shape_of) => bare(shape_of(value), value),
        _ => shape,
    }
}

/// Takes null items and empty mappings out of every list and mapping, as `az` does for some types.
///
/// Source: `convert_ordered_dict_to_dict` in `entities/_util.py`.
pub fn remove_empty(value: &mut Value) {
    let is_kept = |value: &mut Value| {
        remove_empty(value);
        !value.is_null() && !value.as_object().is_some_and(Map::is_empty)
    };
    match value {
        Value::Array(items) => items.retain_mut(is_kept),
        Value::Object(mapping) => mapping.retain(|_, value| is_kept(value)),
        _ => {}
    }
}

/// Removes a key from a mapping. Gives null if there is no such mapping or key.
pub fn take(mapping: &mut Value, key: &str) -> Value {
    mapping.as_object_mut().and_then(|mapping| mapping.remove(key)).unwrap_or_default()
}
