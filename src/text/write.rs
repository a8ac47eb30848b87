//! Writes new YAML values so that YAML 1.1 and 1.2 read them alike.

use std::fmt::Write;

use super::node::{Node, Type, Value};

/// `text` as a double-quoted scalar on one line.
pub fn quoted(text: &str) -> String {
    let mut out = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            '\n' => out.push_str("\\n"),
            // YAML takes these for line breaks, or forbids them, where JSON does not.
            _ if c.is_control()
                || matches!(c, '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}') =>
            {
                let _ = write!(out, "\\u{:04x}", u32::from(c));
            }
            _ => out.push(c),
        }
    }
    out + "\""
}

impl Node {
    /// The value on one line.
    pub fn flow(&self) -> String {
        match &self.value {
            Value::Scalar { text, .. } => match self.type_of() {
                Type::Text => quoted(text),
                Type::Null => "null".into(),
                _ => text.clone(),
            },
            Value::List(items) => {
                format!("[{}]", items.iter().map(Self::flow).collect::<Vec<_>>().join(", "))
            }
            Value::Map(pairs) => {
                let pairs: Vec<_> = pairs
                    .iter()
                    .map(|(key, value)| format!("{}: {}", key.as_key(), value.flow()))
                    .collect();
                format!("{{{}}}", pairs.join(", "))
            }
        }
    }

    /// What follows a key's colon in a block mapping. `line` is a line break and the key's indent.
    pub(super) fn block(&self, line: &str) -> String {
        if self.pairs().is_empty() {
            return format!(" {}", self.flow());
        }
        let line = format!("{line}  ");
        self.pairs()
            .iter()
            .map(|(key, value)| format!("{line}{}:{}", key.as_key(), value.block(&line)))
            .collect()
    }

    pub(super) fn as_key(&self) -> String {
        let text = self.scalar().unwrap_or_default();
        let bare = Node::new(Value::Scalar { text: text.into(), plain: true });
        let word = text.chars().all(|c| c.is_ascii_lowercase() || c == '_');
        if word && bare.type_of() == Type::Text { text.into() } else { self.flow() }
    }
}
