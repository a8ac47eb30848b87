//! What the service does to a spec that `az` has sent.
//!
//! The sources are recordings of real traffic, each with the month in which it was made. `SDK` stands
//! for `sdk/ml/azure-ai-ml/tests/recordings` in the history of Azure/azure-sdk-for-python, and `CLI` for
//! `src/machinelearningservices/azext_mlv2/tests/latest/recordings` in Azure/azure-cli-extensions.
//! Most are old, so whatever a row drops or adds may also come back as it was sent.

use serde_json::Value;

use super::{Environment, Sent};
use crate::spec::{SpecType, python};
use Change::*;

/// In `path`, `*` stands for each input or output that was sent, and `<data>`, `<number>` and
/// `<boolean>` for those of one kind.
pub struct Row {
    pub path: &'static str,
    pub change: Change,
}

#[derive(Clone, Copy)]
pub enum Change {
    /// The key and all below it may be missing.
    Drops,
    /// If the key was not sent, it may have this value.
    Adds(&'static str),
    /// The value may be spelled in another way. The function gives one spelling for all of them.
    Respells(fn(&str) -> String),
    /// The key decides nothing about what runs, or is not a value that can be compared.
    Free,
}

const fn row(path: &'static str, change: Change) -> Row {
    Row { path, change }
}

pub fn rows_for(sent: &Sent) -> impl Iterator<Item = &'static Row> + use<> {
    let type_name = sent.spec["type"].as_str().unwrap_or_default();
    let of_type: &[&[Row]] = match (sent.spec_type, type_name.split('@').next().unwrap_or_default())
    {
        (SpecType::Command | SpecType::Import, _) => &[COMMAND],
        (SpecType::Parallel, _) => &[PARALLEL],
        (SpecType::Pipeline, _) => &[PIPELINE],
        (SpecType::AutoMl, _) => &[AUTOML],
        (SpecType::V1, "CommandComponent") => &[V1, V1_MOUNTING, V1_COMMAND],
        (SpecType::V1, "DistributedComponent" | "ParallelComponent") => &[V1, V1_MOUNTING],
        (SpecType::V1, "ScopeComponent" | "scope") => &[V1, V1_SCOPE],
        (SpecType::V1, "HDInsightComponent" | "hdinsight") => &[V1, V1_HDINSIGHT],
        (SpecType::V1 | SpecType::V1Spark, _) => &[V1],
        _ => &[],
    };
    let [code, environment] =
        if sent.spec_type == SpecType::Parallel { &IDS_IN_TASK } else { &IDS };
    let is_environment_an_id = !matches!(sent.environment, Environment::InSpec);
    let ids = [Some(code), is_environment_an_id.then_some(environment)];
    EVERY_TYPE.iter().chain(of_type.iter().copied().flatten()).chain(ids.into_iter().flatten())
}

/// `az` sends an id for each of these. Whoever compares a spec must follow the id.
static IDS: [Row; 2] = [row("code", Free), row("environment", Free)];
static IDS_IN_TASK: [Row; 2] = [row("task.code", Free), row("task.environment", Free)];

const EVERY_TYPE: &[Row] = &[
    // The name and the version are those of the address. The others only describe the component, and
    // some can be edited afterwards. Source: CLI `test_component.yaml`, 2026-05.
    row("$schema", Free),
    row("name", Free),
    row("version", Free),
    row("id", Free),
    row("display_name", Free),
    row("description", Free),
    row("tags", Free),
    row("properties", Free),
    row("creation_context", Free),
    row("_source", Free),
    row("inputs.*.description", Free),
    row("outputs.*.description", Free),
    // Only `az` reads this, to gather the code. Source: `_schema/component/command_component.py`.
    row("additional_includes", Free),
    // Source: SDK `test_command_function.json` and `test_spark_component.json`, 2023-04.
    row("inputs.*.mode", Drops),
    row("outputs.*.mode", Drops),
    // Source: CLI `test_component.yaml`, 2026-05, where numbers and booleans also return as text.
    row("inputs.*.optional", Adds("False")),
    row("inputs.<number>.default", Respells(one_number)),
    row("inputs.<number>.min", Respells(one_number)),
    row("inputs.<number>.max", Respells(one_number)),
    row("inputs.<boolean>.default", Respells(str::to_lowercase)),
    // Source: SDK `test_component_create[TYPE].json`, 2023-05, and `Input._map_from_rest_type`.
    row("inputs.*.type", Respells(str::to_lowercase)),
    row("outputs.*.type", Respells(str::to_lowercase)),
    // azure-ai-ml reads this back in any letter case. Source: `StringTransformedEnum` in
    // `_schema/core/fields.py`.
    row("type", Respells(str::to_lowercase)),
];

const COMMAND: &[Row] = &[
    // Source: CLI `test_component.yaml`, 2026-05.
    row("resources.instance_count", Adds("1")),
    // Source: SDK `test_pytorch_component.json` and `test_tensorflow_component.json`, 2023.
    row("distribution.type", Respells(str::to_lowercase)),
];

const PARALLEL: &[Row] = &[
    // Source: SDK `test_parallel_components_with_file_input.json`, 2023-04.
    row("resources", Drops),
    row("error_threshold", Adds("-1")),
    row("logging_level", Adds("INFO")),
    row("retry_settings.max_retries", Adds("3")),
    row("retry_settings.timeout", Adds("60")),
    // No recording shows these two. Source: their defaults in `_schema/component/parallel_component.py`.
    row("max_concurrency_per_instance", Adds("1")),
    row("mini_batch_error_threshold", Adds("-1")),
    // `az` sends this list as JSON text. Source: `ParallelComponent._to_rest_object`.
    row("partition_keys", Respells(one_json)),
    // Source: `StringTransformedEnum`, as for `type`.
    row("task.type", Respells(str::to_lowercase)),
];

const PIPELINE: &[Row] = &[
    // Neither comes back. Source: CLI `test_create_pipeline_component.yaml`, 2026-05.
    row("jobs", Free),
    row("sourceJobId", Free),
    // `az` sends none by default, and the service picks one. Source: the same recording.
    row("is_deterministic", Free),
    // `az` marks an input that no job needs. Source: `_validate_binding_inputs` in
    // `entities/_component/pipeline_component.py`.
    row("inputs.*.optional", Adds("True")),
];

/// `az` sends `TextNER` as `text_ner`. Source: `_schema/component/automl_component.py`.
const AUTOML: &[Row] = &[row("task", Respells(|task| task.replace('_', "").to_lowercase()))];

const V1: &[Row] = &[
    // Source: SDK `test_component_create[TYPE].json`, 2023-05.
    row("is_deterministic", Adds("True")),
    // Not recorded. It only keeps Azure from reusing a result, which the spec left open.
    row("is_deterministic", Adds("False")),
    // azure-ai-ml takes either case. Source: `_internal/_schema/environment.py`.
    row("environment.os", Respells(str::to_lowercase)),
];

/// Source: SDK `test_component_create[TYPE].json`, 2023-05, as for the three tables below.
const V1_MOUNTING: &[Row] = &[
    row("inputs.<data>.datastore_mode", Adds("Mount")),
    row("outputs.<data>.datastore_mode", Adds("Upload")),
];

const V1_COMMAND: &[Row] = &[row("successful_return_code", Adds("Zero"))];

const V1_SCOPE: &[Row] =
    &[row("inputs.<data>.is_resource", Adds("False")), row("scope.args", Respells(pairs_by_name))];

const V1_HDINSIGHT: &[Row] = &[row("outputs.*.optional", Adds("False"))];

/// Keys that the SDK and the CLI rename or add as they read a stored spec back for `show`.
pub const SHOWN: &[Row] = &[
    // The CLI takes it from `id`. Source: `_add_resource_group` in `azure/cli/core/commands/transform.py`.
    row("resourceGroup", Free),
    // Source: `_from_rest_object_to_init_params` in `_internal/entities/spark.py`.
    row("pyFiles", Free),
    // Source: `ComponentSchema` and `AssetSchema` in `_schema`.
    row("intellectual_property", Free),
    row("latest_version", Free),
];

/// For an environment that is stored apart from any spec.
pub const ENVIRONMENT: &[Row] = &[
    // Source: CLI `test_autoincrement.yaml`, 2023.
    row("os_type", Adds("Linux")),
    row("os_type", Respells(str::to_lowercase)),
    // It came back as a hash in CLI `test_environment_anonymous_env_with_conda.yaml`, 2022-03.
    row("conda_file.name", Free),
    // Source: CLI `test_environment_build_context.yaml`, 2022. The extension's default starts with `/`.
    row("build.dockerfile_path", Adds("Dockerfile")),
    row(
        "build.dockerfile_path",
        Respells(|path| path.trim_start_matches("./").trim_start_matches('/').into()),
    ),
    // A query may hold a SAS, which is no part of the address.
    row("build.path", Respells(|url| url.split('?').next().unwrap_or_default().into())),
];

/// `1`, `1.0` and `1E0` are one number.
fn one_number(text: &str) -> String {
    if let Ok(whole) = text.parse::<i128>() {
        return whole.to_string();
    }
    match text.parse::<f64>() {
        Ok(number) if number.fract() == 0.0 => python::integer_text(number),
        Ok(number) => python::float_text(number),
        Err(_) => text.into(),
    }
}

fn one_json(text: &str) -> String {
    serde_json::from_str::<Value>(text).map_or(text.into(), |value| value.to_string())
}

/// Scope's arguments are pairs such as `Input {inputs.data}`, and the service reorders them. Text of
/// any other form stays as it is.
fn pairs_by_name(arguments: &str) -> String {
    let words: Vec<_> = arguments.split_whitespace().collect();
    let (pairs, rest) = words.as_chunks::<2>();
    let is_pair = |[name, value]: &[&str; 2]| {
        let is_optional = name.starts_with('[');
        let end = if is_optional { "}]" } else { "}" };
        !name.contains('{') && value.starts_with('{') && value.ends_with(end)
    };
    if !rest.is_empty() || !pairs.iter().all(is_pair) {
        return arguments.into();
    }
    let mut pairs = pairs.to_vec();
    // The sort is stable, so two pairs of one name keep their order.
    pairs.sort_by_key(|[name, _]| name.trim_start_matches('[').to_lowercase());
    pairs.as_flattened().join(" ")
}
