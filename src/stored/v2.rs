//! What `az` sends for each type of v2 component.

use serde_json::{Value, json};

use super::send::{Schema, take};
use crate::spec::{self, Role, SpecType, keys, python};
use crate::text::Node;

/// The types whose `_to_dict` adds the keys that their schema does not know.
const OPEN_TYPES: [SpecType; 5] = [
    SpecType::Command,
    SpecType::Spark,
    SpecType::Pipeline,
    SpecType::Import,
    SpecType::DataTransfer,
];

pub fn schema_of(spec_type: SpecType, spec: &Node) -> Schema {
    let name = spec::type_name(spec, Role::Main).unwrap_or_default();
    match keys::v2::TYPES.iter().find(|(known, _)| *known == name) {
        Some((_, keys)) if OPEN_TYPES.contains(&spec_type) => Schema::open(keys),
        Some((_, keys)) if matches!(spec_type, SpecType::Parallel | SpecType::AutoMl) => {
            Schema::only(keys)
        }
        // Azure rewrites the rest, or `az` does not know it. Every key is taken to be sent as written.
        _ => Schema::open(&[]),
    }
}

pub fn send(spec_type: SpecType, spec: &Node) -> Value {
    let mut sent = schema_of(spec_type, spec).send(spec);
    match spec_type {
        SpecType::Command | SpecType::Parallel => move_instance_count(&mut sent),
        SpecType::Spark => move_spark_settings(&mut sent),
        SpecType::Import => write_import_as_command(&mut sent),
        SpecType::DataTransfer => add_sink(&mut sent),
        _ => {}
    }
    rename_intellectual_property(&mut sent);
    sent
}

/// Source: the `instance_count` setter in `entities/_component/command_component.py`.
fn move_instance_count(sent: &mut Value) {
    let count = take(sent, "instance_count");
    if !count.is_null() && count != "0" && sent["resources"].is_null() {
        sent["resources"] = json!({"instance_count": count});
    }
}

/// The settings that azure-ai-ml knows by a second name.
///
/// Source: `CONF_KEY_MAP` in `_schema/job/parameterized_spark.py`.
pub const SPARK_SETTINGS: [(&str, &str); 8] = [
    ("driver_cores", "spark.driver.cores"),
    ("driver_memory", "spark.driver.memory"),
    ("executor_cores", "spark.executor.cores"),
    ("executor_memory", "spark.executor.memory"),
    ("executor_instances", "spark.executor.instances"),
    ("dynamic_allocation_enabled", "spark.dynamicAllocation.enabled"),
    ("dynamic_allocation_min_executors", "spark.dynamicAllocation.minExecutors"),
    ("dynamic_allocation_max_executors", "spark.dynamicAllocation.maxExecutors"),
];

/// Each of those ends up in `conf` under Spark's name, unless Python counts its value as false.
fn move_spark_settings(sent: &mut Value) {
    for (short, full) in SPARK_SETTINGS {
        let places =
            [take(&mut sent["conf"], full), take(&mut sent["conf"], short), take(sent, short)];
        let Some(mut value) = places.into_iter().find(|value| !value.is_null()) else { continue };
        if python::is_false(&value) {
            continue;
        }
        if let Some(text) = value.as_str()
            && text.bytes().all(|byte| byte.is_ascii_digit())
            && let Ok(number) = text.parse::<u64>()
        {
            value = number.into();
        }
        if !sent["conf"].is_object() {
            sent["conf"] = json!({});
        }
        sent["conf"][full] = value;
    }
}

/// Source: `Component._to_rest_object` in `entities/_component/component.py`.
fn write_import_as_command(sent: &mut Value) {
    sent["type"] = "command".into();
    sent["command"] = "import".into();
    sent["inputs"] = take(sent, "source");
    sent["outputs"] = json!({"output": take(sent, "output")});
}

/// Source: `DataTransferImportComponent.__init__` in `entities/_component/datatransfer_component.py`.
fn add_sink(sent: &mut Value) {
    if sent["task"] == "import_data" && sent["outputs"].is_null() {
        sent["outputs"] = json!({"sink": {"type": "mltable"}});
    }
}

/// Source: `Component._to_rest_object` in `entities/_component/component.py`.
fn rename_intellectual_property(sent: &mut Value) {
    let written = take(sent, "intellectual_property");
    if written.is_object() {
        sent["intellectualProperty"] = json!({
            "publisher": written["publisher"],
            "protectionLevel": written["protection_level"],
        });
    }
}
