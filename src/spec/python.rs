//! Reads and spells single values as azure-ai-ml does, which is more freely than YAML's types suggest.

use serde_json::Value;

use crate::text::{Node, Type};

/// The words of marshmallow's `fields.Bool`, with those of YAML 1.1.
const TRUE: [&str; 14] =
    ["true", "True", "TRUE", "yes", "Yes", "YES", "on", "On", "ON", "t", "T", "y", "Y", "1"];
const FALSE: [&str; 14] =
    ["false", "False", "FALSE", "no", "No", "NO", "off", "Off", "OFF", "f", "F", "n", "N", "0"];

pub fn boolean(node: &Node) -> Option<bool> {
    let text = node.text()?;
    if matches!(node.type_of(), Type::Integer | Type::Float) {
        let number = number(node)?;
        return [0.0, 1.0].contains(&number).then_some(number == 1.0);
    }
    if TRUE.contains(&text) {
        return Some(true);
    }
    FALSE.contains(&text).then_some(false)
}

/// Python's `float` of a YAML number, or of text that holds a number.
pub fn number(node: &Node) -> Option<f64> {
    let text = node.text()?;
    if let Some(number) = node.to_typed_json().as_f64() {
        return Some(number);
    }
    if node.type_of() == Type::Float {
        // JSON has no `.inf` and no `.nan`.
        return text.replace('.', "").parse().ok();
    }
    number_in(text)
}

pub fn number_in(text: &str) -> Option<f64> {
    text.trim().replace('_', "").parse().ok()
}

/// Python's `str` of a float: `5.0`, `0.0001`, `1e-05`, `1.5e+16`.
pub fn float_text(number: f64) -> String {
    if !number.is_finite() {
        return number.to_string().to_lowercase();
    }
    if number == 0.0 || (1e-4..1e16).contains(&number.abs()) {
        return format!("{number:?}");
    }
    let scientific = format!("{number:e}");
    let (digits, exponent) = scientific.split_once('e').unwrap_or((&scientific, "0"));
    format!("{digits}e{:+03}", exponent.parse::<i32>().unwrap_or(0))
}

/// Python's `str(int(number))`, which cuts a fraction off.
pub fn integer_text(number: f64) -> String {
    // Adding zero turns -0 into 0.
    format!("{:.0}", number.trunc() + 0.0)
}

/// Python's `str` of a single value. A list, a mapping and null have none here.
pub fn text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Bool(true) => Some("True".into()),
        Value::Bool(false) => Some("False".into()),
        Value::Number(number) if number.is_f64() => number.as_f64().map(float_text),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

/// Whether Python's `if` would pass over the value.
pub fn is_false(value: &Value) -> bool {
    value.is_null() || *value == false || *value == "" || value.as_f64() == Some(0.0)
}
