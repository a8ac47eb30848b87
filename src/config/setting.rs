//! A key's value, read from YAML or from the words of a flag or variable.

use std::path::Path;

use serde_json::json;

use super::keys::{Key, Shape, TRUSTED_KEYS};
use crate::text::{Document, Node};

#[derive(Debug, Clone, PartialEq)]
pub enum Setting {
    Unset,
    Switch(bool),
    Number(u64),
    Text(String),
    List(Vec<String>),
    Map(Vec<(String, Vec<String>)>),
}

impl Setting {
    pub fn default_of(key: &Key) -> Self {
        let given = Some(key.default).filter(|default| !default.is_empty());
        given.and_then(|default| Self::from_words(key, &[default.into()])).unwrap_or(Self::Unset)
    }

    /// `None` when the value does not have the key's shape.
    pub fn from_yaml(key: &Key, node: &Node) -> Option<Self> {
        let word = || node.text().map(|text| text.trim().to_lowercase());
        Some(match key.shape {
            Shape::Switch => Self::Switch(as_switch(node.text()?)?),
            Shape::Number(least) => {
                Self::Number(word()?.parse::<u32>().ok().map(u64::from).filter(|n| *n >= least)?)
            }
            Shape::Text(_) => Self::Text(node.text()?.into()),
            Shape::Choice(choices) => {
                Self::Text(word().filter(|word| choices.contains(&word.as_str()))?)
            }
            Shape::List(_) | Shape::Arguments(_) => Self::List(texts(node)?),
            Shape::Globs => match node.text() {
                Some(only) => Self::Text(only.into()),
                None => Self::List(texts(node)?),
            },
            Shape::Map if node.is_map() => Self::Map(
                node.entries()
                    .map(|(name, value)| Some((name.into(), texts(value)?)))
                    .collect::<Option<_>>()?,
            ),
            Shape::Map => return None,
        })
    }

    /// A list or a mapping may also be one word of YAML or JSON: `["a", "b"]`.
    pub fn from_words(key: &Key, words: &[String]) -> Option<Self> {
        let as_yaml = || match words {
            [word] if word.trim_start().starts_with(['[', '{']) => {
                Self::from_yaml(key, &Document::parse(Path::new(""), word.clone()).ok()?.root)
            }
            _ => None,
        };
        match key.shape {
            Shape::Switch if words.is_empty() => Some(Self::Switch(true)),
            Shape::Map => as_yaml(),
            Shape::List(_) => as_yaml().or_else(|| {
                let items = words.iter().flat_map(|word| word.split([',', '\n'])).map(str::trim);
                let mut items: Vec<_> =
                    items.filter(|item| !item.is_empty()).map(String::from).collect();
                // No trusted key would mean that none is checked, so the blank is kept to be refused.
                if key.name == TRUSTED_KEYS.name && items.is_empty() && !words.is_empty() {
                    items.push(String::new());
                }
                Some(Self::List(items))
            }),
            // The regex `[a-z]` is YAML too, so only a list of quoted items counts as one.
            Shape::Arguments(_) => as_yaml()
                .filter(|_| words[0].trim_start_matches(['[', ' ']).starts_with(['"', '\'', ']']))
                .or_else(|| Some(Self::List(words.to_vec()))),
            Shape::Globs if words.len() > 1 => Some(Self::List(words.to_vec())),
            Shape::Globs if words.first()?.trim_start().starts_with("[\"") => as_yaml(),
            _ => Self::from_yaml(key, &Node::string(words.first()?)),
        }
    }

    pub fn to_json(&self) -> serde_json::Value {
        match self {
            Self::Unset => json!(null),
            Self::Switch(on) => json!(on),
            Self::Number(number) => json!(number),
            Self::Text(text) => json!(text),
            Self::List(items) => json!(items),
            Self::Map(entries) => {
                entries.iter().map(|(name, values)| (name, json!(values))).collect()
            }
        }
    }

    /// Every piece of text in it that may hold `${…}`.
    pub fn texts_mut(&mut self) -> Vec<&mut String> {
        match self {
            Self::Text(text) => vec![text],
            Self::List(items) => items.iter_mut().collect(),
            Self::Map(entries) => entries.iter_mut().flat_map(|(_, values)| values).collect(),
            _ => Vec::new(),
        }
    }
}

/// `None` if the word is no boolean.
pub fn as_switch(word: &str) -> Option<bool> {
    match word.trim().to_lowercase().as_str() {
        "true" | "yes" | "on" | "y" | "1" => Some(true),
        "false" | "no" | "off" | "n" | "0" => Some(false),
        _ => None,
    }
}

fn texts(node: &Node) -> Option<Vec<String>> {
    node.items().iter().map(|item| item.text().map(Into::into)).collect()
}

impl Shape {
    /// Completes "write …".
    pub fn expected(self) -> String {
        match self {
            Self::Switch => "true or false".into(),
            Self::Number(least) => format!("a whole number from {least} up"),
            Self::Text(_) => "one piece of text, in quotes if it starts with a bracket".into(),
            Self::Choice(choices) => format!("one of {}", choices.join(", ")),
            Self::List(_) | Self::Arguments(_) => "a list of text values".into(),
            Self::Globs => "a glob in quotes, or a list of them".into(),
            Self::Map => "a mapping, such as {\"key\": \"value\"}".into(),
        }
    }
}
