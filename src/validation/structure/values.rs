//! What validation needs to know of single values.

use crate::spec::keys::ports::v2_default;
use crate::spec::python;
use crate::text::{Node, Type};

pub use crate::spec::python::{boolean, number};

/// What `az` registers for a v2 default without quotes, if that is not what it seems to say.
pub fn altered_default(type_name: &str, default: &Node) -> Option<String> {
    v2_default(type_name, default).filter(|sent| is_altered(type_name, default, sent))
}

/// The same for a value that a job gives. `type_name` is empty where the input's type is not known.
pub fn altered_literal(type_name: &str, value: &Node) -> Option<String> {
    python::text(&value.to_typed_json()).filter(|sent| is_altered(type_name, value, sent))
}

fn is_altered(type_name: &str, value: &Node, sent: &str) -> bool {
    let text = value.text().unwrap_or_default();
    match (type_name, value.type_of()) {
        ("string", Type::Integer | Type::Float) => sent != text,
        ("string", Type::Bool) => !sent.eq_ignore_ascii_case(text),
        // azure-ai-ml passes an integer default through a float, which holds 53 bits.
        ("integer", _) if is_rounded(value, sent) => true,
        // Such as `010`, which is octal. Whoever writes `0x10` means it.
        (_, Type::Integer | Type::Float) if !text.contains(['x', 'b', 'n', 'N']) => {
            python::number_in(text) != number(value)
        }
        _ => false,
    }
}

/// Whether two whole numbers differ, though they are the same as floats.
pub fn is_rounded(value: &Node, sent: &str) -> bool {
    let written = value.text().unwrap_or_default();
    let whole = |text: &str| text.trim().replace('_', "").parse::<i128>().ok();
    whole(written).zip(whole(sent)).is_some_and(|(a, b)| a != b && a as f64 == b as f64)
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
