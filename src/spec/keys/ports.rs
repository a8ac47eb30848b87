//! The keys of a component's inputs and outputs. The sources are `_schema/component/input_output.py`
//! and `_internal/_schema/input_output.py`.

use serde_json::Value;

use super::Sending::*;
use super::Shape::{self, *};
use super::{Key, LOWER_CASE, Rule, Sending, key, required};
use crate::spec::python;
use crate::text::{Node, Type};

/// The types of data, then those of parameters.
const TYPES: &[&str] = &[
    "uri_folder",
    "uri_file",
    "mltable",
    "mlflow_model",
    "custom_model",
    "triton_model",
    "path",
    "string",
    "integer",
    "number",
    "boolean",
];
pub const DATA_TYPES: &[&str] = TYPES.split_at(7).0;
pub const PARAMETER_TYPES: &[&str] = TYPES.split_at(7).1;
/// In any letter case. Any other v1 type is one of data, which users may name as they like.
pub const V1_PARAMETER_TYPES: &[&str] =
    &["String", "Integer", "Float", "Boolean", "Enum", "Number"];

/// The v1 SDK knows more, each in one or two spellings. Source: `_PARAM_VALIDATORS` in its `_core/_types.py`.
pub const PARAMETER_TYPES_OF_V1_SDK: &[&str] =
    &["Int", "int", "Script", "ColumnPicker", "Credential", "ParameterRange"];

const MODES: &[&str] = &[
    "ro_mount",
    "rw_mount",
    "mount",
    "download",
    "upload",
    "direct",
    "eval_mount",
    "eval_download",
    "link",
];

/// Source: `ProtectionLevelSchema` in `_schema/core/intellectual_property.py`.
pub const PROTECTION: &[Key] = &[key("protection_level", Any).sent(LOWER_CASE).or("all")];

const PORT: &[Key] = &[required("type", TypeName(TYPES)), key("description", Text)];
const DATA: &[Key] =
    &[key("mode", OneOf(MODES)), key("intellectual_property", Open(&[PROTECTION]))];
const INPUT: &[Key] = &[key("optional", Bool), key("default", Any).sent(Dropped)];
const LIMIT: Shape = Ruled(&Any, Rule::Limit);
const RANGE: &[Key] = &[key("min", LIMIT).sent(With(limit)), key("max", LIMIT).sent(With(limit))];
const DEFAULT: Sending = With(|default, input| v2_default(type_of(input), default).into());
const PARAMETER: &[Key] = &[key("default", Scalar).sent(DEFAULT), key("enum", List(&Text))];

pub fn type_of(port: &Node) -> &str {
    port.text_at(&["type"]).unwrap_or_default()
}

pub const V2_INPUT: Shape = Ruled(&ByContent(v2_input), Rule::V2Input);

fn v2_input(input: &Node) -> Shape {
    match type_of(input) {
        name if DATA_TYPES.contains(&name) => Closed(&[PORT, INPUT, DATA]),
        name if PARAMETER_TYPES.contains(&name) => Closed(&[PARAMETER, PORT, INPUT, RANGE]),
        _ => Closed(&[PARAMETER, PORT, INPUT, RANGE, DATA]),
    }
}

pub const DATA_OUTPUT: Shape = Ruled(&Closed(&[PORT, DATA]), Rule::DataOutput);

/// Commands and pipelines may also put out a single value.
pub const ANY_OUTPUT: Shape = ByContent(|output| {
    const VALUE: &[Key] = &[key("early_available", Bool), key("is_control", Any).sent(Dropped)];
    if DATA_TYPES.contains(&type_of(output)) { DATA_OUTPUT } else { Open(&[PORT, DATA, VALUE]) }
});

/// azure-ai-ml reads a v1 default and its choices as the text written, so a null passes.
const AS_WRITTEN: Shape = ByContent(|value| if value.scalar().is_some() { Any } else { Scalar });

const V1_INPUT_KEYS: &[Key] = &[
    required("type", ByContent(|it| if it.type_of() == Type::List { List(&Text) } else { Text })),
    key("default", AS_WRITTEN).sent(DEFAULT),
    key("enum", List(&AS_WRITTEN)),
    key("is_resource", Bool),
    key("datastore_mode", Text),
    // Source: `simplify_input_output_port` in `_internal/_schema/component.py`.
    key("mode", OneOf(MODES)).sent(Dropped),
];

pub const V1_INPUT: Shape =
    Ruled(&Closed(&[V1_INPUT_KEYS, PORT, INPUT, RANGE, DATA]), Rule::V1Input);

pub const V1_OUTPUT: Shape = ByContent(|output| {
    const VALUE: &[Key] = &[
        required("type", Text),
        key("description", Text),
        key("is_control", Any).sent(Dropped),
        key("early_available", Any).sent(Dropped),
    ];
    const STORED: &[Key] = &[key("is_link_mode", Bool), key("datastore_mode", Text)];
    const VALUE_TYPES: [&str; 10] = [
        "integer", "Integer", "boolean", "Boolean", "string", "String", "float", "Float", "double",
        "Double",
    ];
    if VALUE_TYPES.contains(&type_of(output)) { Open(&[VALUE]) } else { Open(&[VALUE, STORED]) }
});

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
pub fn parsed(type_name: &str, text: &str, number: Option<f64>) -> String {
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
