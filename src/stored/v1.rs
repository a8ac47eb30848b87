//! What `az` sends for a v1-style spec. All types but Spark share one schema.

use serde_json::Value;

use super::Loaded;
use super::send::{self, Schema, take};
use super::v2::SPARK_SETTINGS;
use crate::spec::keys::{environment, ports, v1};
use crate::spec::{SpecType, python};
use crate::text::Node;

pub fn send(spec_type: SpecType, spec: &Node, loaded: Loaded) -> Value {
    let is_spark = spec_type == SpecType::V1Spark;
    let mut sent = Schema::only(if is_spark { v1::SPARK } else { v1::SHARED }).send(spec);
    for name in v1::SECTIONS {
        if let Some(section) = spec.get(name) {
            sent[name] = section.to_typed_json();
        }
    }
    for (name, input) in spec.get("inputs").into_iter().flat_map(Node::entries) {
        if input.is_map() {
            keep_written_values(&mut sent["inputs"][name], input, loaded);
        }
    }
    if is_spark {
        finish_spark(&mut sent, spec);
    } else if let Some(written) = spec.get("environment") {
        sent["environment"] = send::send(environment::V1_KEYS, written);
    }
    sent
}

/// A spec that is loaded from its own file is read a second time, so that a default and the choices
/// keep the text that was written. Booleans are left out of that, and so are keys that `<<` brings.
///
/// Source: `add_param_overrides` in `_internal/_schema/component.py`.
fn keep_written_values(sent: &mut Value, input: &Node, loaded: Loaded) {
    let type_name = ports::type_of(input);
    let is_read_again = loaded == Loaded::Alone
        && !(input.is_merged("type") || input.is_merged("default"))
        && !type_name.eq_ignore_ascii_case("boolean");
    if let Some(default) = input.get("default") {
        let text = default.scalar().unwrap_or_default();
        if is_read_again {
            sent["default"] = ports::parsed(type_name, text, python::number_in(text)).into();
        } else if type_name.eq_ignore_ascii_case("enum") {
            // `InternalEnumParameterSchema` keeps a whole number whole.
            sent["default"] = default.to_typed_json();
        }
    }
    if let Some(choices) = input.get("enum").filter(|_| is_read_again) {
        sent["enum"] = choices.to_json();
    }
}

/// Renames `pyFiles`, and repeats each setting that azure-ai-ml knows beside `conf`.
fn finish_spark(sent: &mut Value, spec: &Node) {
    let py_files = take(sent, "pyFiles");
    if sent["py_files"].is_null() {
        sent["py_files"] = py_files;
    }
    for (short, full) in SPARK_SETTINGS {
        let beside = spec.get(short).map(Node::to_typed_json).unwrap_or_default();
        sent[short] = if python::is_false(&beside) { sent["conf"][full].clone() } else { beside };
    }
}
