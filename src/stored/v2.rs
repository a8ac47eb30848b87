//! What `az` sends for each type of v2 component.

use serde_json::{Value, json};

use super::schema::Read::*;
use super::schema::{Key, Schema, key, key_or};
use super::{SpecType, ports, python};
use crate::text::Node;

pub fn schema_of(form: SpecType) -> &'static Schema {
    match form {
        SpecType::Command => &COMMAND,
        SpecType::Parallel => &PARALLEL,
        SpecType::Spark => &SPARK,
        SpecType::Pipeline => &PIPELINE,
        SpecType::AutoMl => &AUTOML,
        SpecType::Import => &IMPORT,
        SpecType::DataTransfer => &DATA_TRANSFER,
        _ => &UNREAD,
    }
}

pub fn send(form: SpecType, spec: &Node) -> Value {
    let mut sent = schema_of(form).send(spec);
    match form {
        SpecType::Command | SpecType::Parallel => move_instance_count(&mut sent),
        SpecType::Spark => move_spark_settings(&mut sent),
        SpecType::Import => write_import_as_command(&mut sent),
        SpecType::DataTransfer => add_sink(&mut sent),
        _ => {}
    }
    rename_intellectual_property(&mut sent);
    sent
}

/// Source: `ComponentSchema` in `_schema/component/component.py`.
pub const IDENTITY: &[Key] = &[
    key("$schema", AsWritten),
    key("name", AsWritten),
    key("version", AsWritten),
    key("display_name", AsWritten),
    key("description", AsWritten),
    key("tags", AsWritten),
    key("properties", AsWritten),
    key("latest_version", Dropped),
    key(
        "intellectual_property",
        Mapping(&Schema::only(&[ports::PROTECTION, &[key("publisher", AsWritten)]])),
    ),
];

/// Source: the same, and `Component.__init__` in `entities/_component/component.py`.
const COMMON: &[Key] = &[
    key_or("type", LowerCase, "command"),
    key_or("is_deterministic", Boolean, "True"),
    key("inputs", Each(ports::v2_input)),
    key("outputs", Each(|_| &ports::V2_OUTPUT)),
];

const UNREAD: Schema = Schema::open(&[]);

/// Source: `_schema/component/command_component.py`. `CommandComponent._to_dict` adds the keys that
/// the schema does not know.
const COMMAND: Schema = Schema::open(&[
    &[
        key("environment_variables", Dropped),
        key("resources", Mapping(&RESOURCES)),
        key("instance_count", Integer),
        key("distribution", ByType(distribution)),
    ],
    COMMON,
    IDENTITY,
]);

/// Source: `_schema/job_resource_configuration.py`. `properties` is loaded, but it is not sent.
const RESOURCES: Schema = Schema::only(&[&[
    key("instance_count", Integer),
    key("max_instance_count", Integer),
    key("instance_type", AsWritten),
    key("shm_size", AsWritten),
    key("docker_args", AsWritten),
    key("locations", AsWritten),
]]);

/// Source: `_schema/job/distribution.py`, and the defaults in `entities/_job/distribution.py`.
fn distribution(distribution: &Node) -> &'static Schema {
    const TYPE: &[Key] = &[key("type", LowerCase)];
    const BY_PROCESS: Schema = Schema::only(&[TYPE, &[key("process_count_per_instance", Integer)]]);
    const TENSORFLOW: Schema = Schema::only(&[
        TYPE,
        &[key_or("parameter_server_count", Integer, "0"), key("worker_count", Integer)],
    ]);
    const RAY: Schema = Schema::only(&[
        TYPE,
        &[
            key("port", Integer),
            key("address", AsWritten),
            key("include_dashboard", Boolean),
            key("dashboard_port", Integer),
            key("head_node_additional_args", AsWritten),
            key("worker_node_additional_args", AsWritten),
        ],
    ]);
    match distribution.text_at(&["type"]).unwrap_or_default().to_lowercase().as_str() {
        "mpi" | "pytorch" => &BY_PROCESS,
        "tensorflow" => &TENSORFLOW,
        "ray" => &RAY,
        _ => &UNREAD,
    }
}

/// Source: the `instance_count` setter in `entities/_component/command_component.py`.
fn move_instance_count(sent: &mut Value) {
    let count = take(sent, "instance_count");
    if !count.is_null() && count != "0" && sent["resources"].is_null() {
        sent["resources"] = json!({"instance_count": count});
    }
}

/// Source: `_schema/component/parallel_component.py` and `entities/_component/parallel_component.py`.
const PARALLEL: Schema = Schema::only(&[
    &[
        key("task", Mapping(&TASK)),
        // `az` puts this in the place of `task.code`, where the id of the code is expected anyway.
        key("code", With(|_, _| Value::Null)),
        key("input_data", AsWritten),
        key_or("mini_batch_size", With(|size, _| in_bytes(size)), "0"),
        key("partition_keys", AsWritten),
        key("resources", Mapping(&RESOURCES)),
        key("instance_count", Integer),
        key("logging_level", AsWritten),
        key(
            "retry_settings",
            Mapping(&Schema::only(&[&[key("timeout", Integer), key("max_retries", Integer)]])),
        ),
        key("max_concurrency_per_instance", Integer),
        key("error_threshold", Integer),
        key("mini_batch_error_threshold", Integer),
    ],
    COMMON,
    IDENTITY,
]);

/// Source: `_schema/component/parallel_task.py`.
const TASK: Schema = Schema::only(&[&[
    key("type", LowerCase),
    key("code", AsWritten),
    key("entry_script", AsWritten),
    key("program_arguments", AsWritten),
    key("model", AsWritten),
    key("append_row_to", AsWritten),
    key("environment", AsWritten),
]]);

/// `10` is a number of files, and `10kb` becomes a number of bytes.
fn in_bytes(size: &Node) -> Value {
    let text = size.text().unwrap_or_default().trim().to_lowercase();
    for (unit, bytes) in [("kb", 1 << 10), ("mb", 1 << 20), ("gb", 1 << 30), ("", 1_u128)] {
        if let Some(digits) = text.strip_suffix(unit)
            && let Ok(count) = digits.parse::<u64>()
        {
            return (u128::from(count) * bytes).to_string().into();
        }
    }
    size.to_typed_json()
}

/// Source: `_schema/job/parameterized_spark.py`. `SparkComponent._to_dict` adds the keys that the
/// schema does not know.
const SPARK: Schema = Schema::open(&[&[key("entry", With(spark_entry))], COMMON, IDENTITY]);

/// The first schema that is tried fits either kind of entry, so a class is sent as a file.
///
/// Source: `SparkEntryFileSchema.to_dict` in `_schema/job/parameterized_spark.py`.
pub fn spark_entry(entry: &Node, _: &Node) -> Value {
    json!({"file": entry.text_at(&["file"]).or(entry.text_at(&["class_name"]))})
}

/// The settings that azure-ai-ml knows by a second name. Source: `CONF_KEY_MAP` in the same file.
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

/// Source: `_schema/pipeline/pipeline_component.py`. The service does not give `jobs` back, so what
/// `az` makes of them is not modelled.
const PIPELINE: Schema = Schema::open(&[COMMON, IDENTITY]);

/// Source: `_schema/component/automl_component.py`.
const AUTOML: Schema = Schema::only(&[&[key("task", AsWritten)], COMMON, IDENTITY]);

/// Source: `_schema/component/import_component.py`.
const IMPORT: Schema = Schema::open(&[
    &[key("source", Each(ports::v2_input)), key("output", Mapping(&ports::V2_OUTPUT))],
    COMMON,
    IDENTITY,
]);

/// Source: `Component._to_rest_object` in `entities/_component/component.py`.
fn write_import_as_command(sent: &mut Value) {
    sent["type"] = "command".into();
    sent["command"] = "import".into();
    sent["inputs"] = take(sent, "source");
    sent["outputs"] = json!({"output": take(sent, "output")});
}

/// Source: `_schema/component/data_transfer_component.py`.
const DATA_TRANSFER: Schema = Schema::open(&[
    &[
        key("task", LowerCase),
        key("data_copy_mode", LowerCase),
        key("source", Mapping(&Schema::only(&[&[key("type", LowerCase)]]))),
        key("sink", Mapping(&Schema::only(&[&[key("type", LowerCase)]]))),
    ],
    COMMON,
    IDENTITY,
]);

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

/// Removes a key from a mapping. Gives null if there is no such mapping or key.
pub fn take(mapping: &mut Value, key: &str) -> Value {
    mapping.as_object_mut().and_then(|mapping| mapping.remove(key)).unwrap_or_default()
}
