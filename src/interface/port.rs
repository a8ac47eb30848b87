//! One input or output, in a form that is the same for v1, v2 and legacy specs.

use std::collections::BTreeSet;

use crate::spec::python;
use crate::text::{Node, Type};

pub(super) struct Port<'a> {
    pub name: &'a str,
    /// Where it is declared.
    pub place: &'a Node,
    /// A v1 input may take several types. Two spellings of one type come out alike.
    pub types: BTreeSet<String>,
    pub written_type: String,
    pub is_optional: bool,
    pub default: Option<Literal>,
    /// `None` where any value of the type will do.
    pub choices: Option<Vec<Literal>>,
    pub min: Option<f64>,
    pub max: Option<f64>,
}

/// A default or a choice. `0.10` and `0.1` are equal for a number, and differ for a string.
pub(super) struct Literal {
    pub written: String,
    pub meaning: String,
}

impl PartialEq for Literal {
    fn eq(&self, other: &Self) -> bool {
        self.meaning == other.meaning
    }
}

/// `side` is `inputs` or `outputs`.
pub(super) fn ports<'a>(spec: &'a Node, side: &str) -> Vec<Port<'a>> {
    let Some(section) = spec.at(&[side]) else { return Vec::new() };
    let mut ports = Vec::new();
    for (key, declaration) in section.pairs() {
        ports.push(Port::read(key.scalar().unwrap_or_default(), key, declaration));
    }
    // A legacy spec lists its ports, each with its name inside.
    if section.type_of() == Type::List {
        for declaration in section.items() {
            if let Some(name) = declaration.text_at(&["name"]) {
                ports.push(Port::read(name, declaration, declaration));
            }
        }
    }
    ports
}

impl<'a> Port<'a> {
    fn read(name: &'a str, place: &'a Node, declaration: &'a Node) -> Self {
        let written = declaration.at(&["type"]).map_or(&[][..], Node::items);
        let written: Vec<_> = written.iter().filter_map(Node::text).collect();
        let types: BTreeSet<_> = written.iter().map(|name| common_type(name)).collect();
        let literal = |node| Literal::read(node, &types);
        // A pipeline that began as a job may give a value in the place of a declaration.
        let default = match declaration.text() {
            Some(_) => Some(declaration),
            None => declaration.at(&["default"]),
        };
        let choices = declaration.at(&["enum"]).or(declaration.at(&["options"]));
        Self {
            name,
            place,
            written_type: if written.is_empty() { "none".into() } else { written.join(" or ") },
            is_optional: declaration.at(&["optional"]).and_then(python::boolean) == Some(true),
            default: default.map(literal),
            choices: choices.map(|list| list.items().iter().map(literal).collect()),
            min: declaration.at(&["min"]).and_then(python::number),
            max: declaration.at(&["max"]).and_then(python::number),
            types,
        }
    }

    pub fn is_required(&self) -> bool {
        !self.is_optional && self.default.is_none()
    }
}

/// v1 spells types in any letter case, and its `Enum` is a string with choices.
fn common_type(name: &str) -> String {
    match name.to_lowercase().as_str() {
        "float" | "double" => "number".into(),
        "enum" | "mode" => "string".into(),
        other => other.into(),
    }
}

impl Literal {
    fn read(node: &Node, types: &BTreeSet<String>) -> Self {
        let written = node.scalar().map_or_else(|| node.flow(), String::from);
        let parsed = if types.contains("boolean") {
            python::boolean(node).map(|value| value.to_string())
        } else if types.contains("number") || types.contains("integer") {
            python::number(node).map(|value| value.to_string())
        } else {
            None
        };
        Self { meaning: parsed.unwrap_or_else(|| written.clone()), written }
    }
}
