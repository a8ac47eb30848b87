//! Reads scalars as azure-ai-ml does, which is more freely than YAML's types suggest.

use crate::text::{Node, Type};

const TRUE: [&str; 14] =
    ["true", "True", "TRUE", "yes", "Yes", "YES", "on", "On", "ON", "t", "T", "y", "Y", "1"];
const FALSE: [&str; 14] =
    ["false", "False", "FALSE", "no", "No", "NO", "off", "Off", "OFF", "f", "F", "n", "N", "0"];

pub fn boolean(node: &Node) -> Option<bool> {
    let text = node.text()?;
    match node.type_of() {
        Type::Integer | Type::Float => {
            number(node).filter(|number| [0.0, 1.0].contains(number)).map(|number| number == 1.0)
        }
        _ if TRUE.contains(&text) => Some(true),
        _ => FALSE.contains(&text).then_some(false),
    }
}

/// Also of text that holds one. NaN for a YAML number in a rare form, such as `0x1F` or `1:30`.
pub fn number(node: &Node) -> Option<f64> {
    let parsed = node.text()?.trim().replace('_', "").parse().ok();
    parsed.or(matches!(node.type_of(), Type::Integer | Type::Float).then_some(f64::NAN))
}

/// What `az` registers for a v2 default without quotes, if that is not what it seems to say.
pub fn altered_default(type_name: &str, default: &Node) -> Option<String> {
    let (text, read) = (default.text()?, default.to_typed_json());
    match (type_name, read.as_f64(), read.as_bool()) {
        ("string", Some(number), _) => Some(format!("{number:?}")).filter(|read| read != text),
        ("string", _, Some(is_true)) => {
            let read = if is_true { "True" } else { "False" };
            (!read.eq_ignore_ascii_case(text)).then(|| read.into())
        }
        // Such as `010`, which is octal.
        ("integer" | "number", Some(read), _) if !text.contains(['x', 'b']) => {
            number(default).is_some_and(|seen| seen != read).then(|| read.to_string())
        }
        _ => None,
    }
}

/// A fraction passes, since Python's `int` cuts it off.
pub fn is_integer(node: &Node) -> bool {
    match node.type_of() {
        Type::Integer | Type::Float => true,
        _ => node.text().is_some_and(|text| text.trim().replace('_', "").parse::<i128>().is_ok()),
    }
}

pub fn is_optional(input: &Node) -> bool {
    input.get("optional").and_then(boolean) == Some(true)
}

/// A value's type, to follow "is".
pub fn described(node: &Node) -> &'static str {
    match node.type_of() {
        Type::Null => "empty",
        Type::Bool => "a boolean",
        Type::Integer | Type::Float => "a number",
        Type::Date => "a date",
        Type::Text => "text",
        Type::List => "a list",
        Type::Map => "a mapping",
    }
}

/// ASCII letters, digits and underscores, with no digit first.
pub fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

pub fn is_lower_identifier(name: &str) -> bool {
    is_identifier(name) && !name.contains(|c: char| c.is_ascii_uppercase())
}
