//! What `az` sends for a v1-style spec. All types but Spark share one schema.

use serde_json::{Value, json};

use super::schema::Read::*;
use super::schema::{Key, Schema, key, key_or};
use super::v2::{IDENTITY, SPARK_SETTINGS, spark_entry, take};
use super::{Loaded, SpecType, ports, python};
use crate::text::Node;

pub fn send(form: SpecType, spec: &Node, loaded: Loaded) -> Value {
    let schema = if form == SpecType::V1Spark { &SPARK } else { &COMPONENT };
    let mut sent = schema.send(spec);
    if loaded == Loaded::AsStep {
        sent["inputs"] = take(&mut STEP.send(spec), "inputs");
    }
    if form == SpecType::V1Spark {
        finish_spark(&mut sent, spec);
    }
    sent
}

const COMPONENT: Schema = Schema::only(&[COMMON, IDENTITY]);

const STEP: Schema = Schema::only(&[&[key("inputs", Each(ports::v1_input_of_step))]]);

/// Source: `_internal/_schema/component.py`, which sends the arguments of
/// `InternalComponent.__init__` in `_internal/entities/component.py` and no other key.
const COMMON: &[Key] = &[
    key("type", AsWritten),
    key("is_deterministic", Boolean),
    key("inputs", Each(ports::v1_input)),
    key("outputs", Each(ports::v1_output)),
    key("code", AsWritten),
    key("environment", Mapping(&ENVIRONMENT)),
    key("environment_variables", AsWritten),
    key("successful_return_code", AsWritten),
    key("command", AsWritten),
    key("launcher", AsWritten),
    key("parallel", AsWritten),
    key("hdinsight", AsWritten),
    key("scope", AsWritten),
    key("datatransfer", AsWritten),
    key("hemera", AsWritten),
    key("starlite", AsWritten),
    key("ae365exepool", AsWritten),
    key("aether", AsWritten),
];

/// Source: `_internal/_schema/environment.py`, and the default in `_internal/entities/environment.py`.
pub const ENVIRONMENT: Schema = Schema::only(&[&[
    key("docker", AsWritten),
    key("conda", AsWritten),
    key("python", AsWritten),
    key_or("os", AsWritten, "Linux"),
    key("name", AsWritten),
    key("version", AsWritten),
]]);

/// Source: `InternalSparkComponentSchema`, and `_internal/entities/spark.py`.
const SPARK: Schema = Schema::only(&[
    &[
        key("environment", AsWritten),
        key("entry", With(spark_entry)),
        key("pyFiles", With(as_list)),
        key("py_files", With(as_list)),
        key("jars", With(as_list)),
        key("files", AsWritten),
        key("archives", AsWritten),
        key("conf", AsWritten),
        key("args", AsWritten),
    ],
    COMMON,
    IDENTITY,
]);

fn as_list(paths: &Node, _: &Node) -> Value {
    json!(paths.items().iter().map(Node::to_typed_json).collect::<Vec<_>>())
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
