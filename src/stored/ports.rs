//! What `az` sends of a component's inputs and outputs, in both families.

use serde_json::Value;

use super::python;
use super::schema::Read::*;
use super::schema::{Key, Schema, key, key_or};
use crate::text::{Node, Type};

pub const V2_PARAMETER_TYPES: [&str; 4] = ["string", "integer", "number", "boolean"];
/// In lower case. Any other type of a v1 port is one of data.
pub const V1_PARAMETER_TYPES: [&str; 5] = ["string", "integer", "float", "boolean", "enum"];

fn type_of(port: &Node) -> &str {
    port.text_at(&["type"]).unwrap_or_default()
}

const PORT: &[Key] = &[key("type", AsWritten), key("description", AsWritten)];

/// Source: `ProtectionLevelSchema` in `_schema/core/intellectual_property.py`.
pub const PROTECTION: &[Key] = &[key_or("protection_level", LowerCase, "all")];
const PROTECTED: &[Key] = &[key("intellectual_property", Mapping(&Schema::only(&[PROTECTION])))];

/// Source: `ParameterSchema` and `InputPortSchema` in `_schema/component/input_output.py`.
pub fn v2_input(input: &Node) -> &'static Schema {
    const PARAMETER: Schema = Schema::only(&[
        PORT,
        &[
            key("optional", Boolean),
            key("default", With(|default, input| v2_default(type_of(input), default).into())),
            key("min", With(limit)),
            key("max", With(limit)),
            key("enum", AsWritten),
        ],
    ]);
    const DATA: Schema =
        Schema::only(&[PORT, PROTECTED, &[key("optional", Boolean), key("mode", AsWritten)]]);
    if V2_PARAMETER_TYPES.contains(&type_of(input)) { &PARAMETER } else { &DATA }
}

/// Source: `OutputPortSchema` and `PrimitiveOutputSchema` in `_schema/component/input_output.py`.
pub const V2_OUTPUT: Schema =
    Schema::only(&[PORT, PROTECTED, &[key("mode", AsWritten), key("early_available", Boolean)]]);

/// The text that `az` sends for a default. It loads any number as a float, and then converts it to
/// the input's type if that is spelled as in v2.
///
/// Source: `Input._update_default` in `entities/_inputs_outputs/input.py`.
pub fn v2_default(type_name: &str, default: &Node) -> Option<String> {
    let number = python::number(default);
    match default.type_of() {
        Type::Null => None,
        Type::Bool if type_name == "number" => {
            python::boolean(default).map(|is_true| python::float_text(f64::from(is_true)))
        }
        Type::Bool => python::text(&default.to_typed_json()),
        Type::Integer | Type::Float if !number?.is_finite() => None,
        Type::Integer | Type::Float if type_name != "integer" => number.map(python::float_text),
        _ => Some(parsed(type_name, default.text()?, number)),
    }
}

/// Source: `Input._parse` in `entities/_inputs_outputs/input.py`.
fn parsed(type_name: &str, text: &str, number: Option<f64>) -> String {
    match (type_name, number) {
        ("integer", Some(number)) => python::integer_text(number),
        ("number", Some(number)) => python::float_text(number),
        _ => text.into(),
    }
}

/// Source: `_normalize_self_properties` in `entities/_inputs_outputs/input.py`.
fn limit(limit: &Node, input: &Node) -> Value {
    match python::number(limit) {
        Some(number) if type_of(input).eq_ignore_ascii_case("integer") => {
            python::integer_text(number).into()
        }
        Some(number) => python::float_text(number).into(),
        None => limit.to_typed_json(),
    }
}

/// Source: `_internal/_schema/input_output.py`. `simplify_input_output_port` in
/// `_internal/_schema/component.py` takes `mode` away.
const V1_INPUT: &[Key] = &[
    key("optional", Boolean),
    key("default", With(|default, input| v2_default(type_of(input), default).into())),
    key("min", With(limit)),
    key("max", With(limit)),
    key("enum", AsWritten),
    key("is_resource", Boolean),
    key("datastore_mode", AsWritten),
];

/// A spec that is loaded from its own file is read a second time, so that a default and the choices
/// keep the text that was written. Booleans are left out of that, and so are keys that `<<` brings.
///
/// Source: `add_param_overrides` in `_internal/_schema/component.py`.
pub fn v1_input(input: &Node) -> &'static Schema {
    const AS_TEXT: Schema = Schema::only(&[
        &[key("default", With(v1_default)), key("enum", With(|choices, _| choices.to_json()))],
        PORT,
        PROTECTED,
        V1_INPUT,
    ]);
    let is_merged = input.is_merged("type") || input.is_merged("default");
    if is_merged || type_of(input).eq_ignore_ascii_case("boolean") {
        v1_input_of_step(input)
    } else {
        &AS_TEXT
    }
}

pub fn v1_input_of_step(input: &Node) -> &'static Schema {
    const TYPED: Schema = Schema::only(&[PORT, PROTECTED, V1_INPUT]);
    // `InternalEnumParameterSchema` keeps a whole number whole.
    const ENUM: Schema = Schema::only(&[
        &[key("default", With(|default, _| default.to_typed_json()))],
        PORT,
        V1_INPUT,
    ]);
    if type_of(input).eq_ignore_ascii_case("enum") { &ENUM } else { &TYPED }
}

fn v1_default(default: &Node, input: &Node) -> Value {
    let text = default.scalar().unwrap_or_default();
    parsed(type_of(input), text, python::number_in(text)).into()
}

/// Source: `InternalPrimitiveOutputSchema` and `InternalOutputPortSchema` in
/// `_internal/_schema/input_output.py`.
pub fn v1_output(output: &Node) -> &'static Schema {
    const VALUE: Schema = Schema::only(&[PORT]);
    const DATA: Schema =
        Schema::only(&[PORT, &[key("is_link_mode", Boolean), key("datastore_mode", AsWritten)]]);
    const VALUE_TYPES: [&str; 10] = [
        "integer", "Integer", "boolean", "Boolean", "string", "String", "float", "Float", "double",
        "Double",
    ];
    if VALUE_TYPES.contains(&type_of(output)) { &VALUE } else { &DATA }
}
