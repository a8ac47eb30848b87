//! The keys of each type of v2 component.

use super::checker::{Checker, Field};
use super::environment::V2 as ENVIRONMENT;
use super::ports;
use super::shape::Shape::{self, *};
use super::shape::{Key, Keys, expected, key, required, wrong_type};
use crate::fault::Check;

pub const TYPES: &[(&str, Keys)] = &[
    ("command", &[COMMAND, COMMON]),
    ("parallel", &[&[required("type", Text), expected("task", TASK)], PARALLEL, COMMON]),
    ("spark", &[&[required("entry", ENTRY), key("code", Text)], SPARK, COMMON]),
    ("pipeline", &[PIPELINE, COMMON]),
    ("automl", &[&[required("task", Custom(automl_task))], COMMON]),
    ("import", &[IMPORT, COMMON]),
    ("data_transfer", &[DATA_TRANSFER, COMMON]),
    ("promptflow_parallel", &[FLOW, COMMON]),
];

pub const COMMON: &[Key] = &[
    key("$schema", Text),
    key("type", Any),
    key("name", Custom(name)),
    key("version", Unread(&OrNull(&Custom(version)))),
    key("display_name", Text),
    key("description", Custom(|checker, field| stamped(checker, field, Text))),
    key("tags", Custom(|checker, field| stamped(checker, field, MapOf(&Text)))),
    key("is_deterministic", Bool),
    key("inputs", MapOf(&Custom(ports::v2_input))),
    key("outputs", MapOf(&Custom(ports::data_output))),
    key("properties", Unread(&Map)),
    key("additional_includes", Any),
    key("intellectual_property", Map),
    key("auto_delete_setting", Map),
    key("id", Any),
    key("creation_context", Any),
    key("latest_version", Any),
];

const COMMAND: &[Key] = &[
    required("command", Text),
    required("environment", ENVIRONMENT),
    key("code", Text),
    key("outputs", MapOf(&Custom(ports::any_output))),
    key("environment_variables", OrNull(&Map)),
    key("resources", RESOURCES),
    key("instance_count", Any),
    key("distribution", DISTRIBUTION),
    key("properties", MapOf(&NotNull)),
    key("queue_settings", NOT_SENDABLE),
    key("auto_delete_setting", NOT_SENDABLE),
];

/// azure-ai-ml loads such a key into an object that it then fails to write as JSON.
const NOT_SENDABLE: Shape = Custom(|checker, field| {
    if Map.check(checker, field) {
        let cause = format!("az fails on {} when it creates this type of component", field.label());
        let fix = "remove it; a pipeline's job may have `queue_settings` of its own";
        checker.error(Check::RefusedKey, field.key, cause, fix);
    }
});

pub const RESOURCES: Shape = Open(&[&[
    key("instance_count", Integer),
    key("max_instance_count", Integer),
    key("instance_type", Text),
    key("shm_size", Text),
    key("docker_args", NotNull),
    key("locations", List(&Text)),
    key("properties", Map),
]]);

pub const DISTRIBUTION: Shape = Open(&[&[
    required(
        "type",
        Custom(|c, field| type_in_any_case(c, field, &["mpi", "pytorch", "tensorflow", "ray"])),
    ),
    key("process_count_per_instance", Custom(|c, field| count_for(c, field, &["mpi", "pytorch"]))),
    key("worker_count", Custom(|c, field| count_for(c, field, &["tensorflow"]))),
    key("parameter_server_count", Custom(|c, field| count_for(c, field, &["tensorflow"]))),
    key("port", Custom(|c, field| count_for(c, field, &["ray"]))),
    key("dashboard_port", Custom(|c, field| count_for(c, field, &["ray"]))),
    key("address", Unread(&Text)),
    key("include_dashboard", Unread(&Bool)),
    key("head_node_additional_args", Unread(&Text)),
    key("worker_node_additional_args", Unread(&Text)),
]]);

pub const PARALLEL: &[Key] = &[
    key("input_data", Text),
    key("mini_batch_size", Custom(batch_size)),
    key("partition_keys", List(&Text)),
    key("resources", RESOURCES),
    key("logging_level", OneOf(&["DEBUG", "INFO", "WARNING"])),
    key("retry_settings", Open(&[&[key("timeout", RETRY), key("max_retries", RETRY)]])),
    key("max_concurrency_per_instance", Integer),
    key("error_threshold", Integer),
    key("mini_batch_error_threshold", Integer),
    key("environment_variables", Unread(&Map)),
    key("instance_count", Any),
    key("code", Any),
];

const RETRY: Shape = Custom(|checker, field| {
    if !field.value.text().is_some_and(|text| text.contains("${{")) {
        Integer.check(checker, field);
    }
});

pub const TASK: Shape = Open(&[&[
    required(
        "type",
        Custom(|c, field| type_in_any_case(c, field, &["run_function", "function", "model"])),
    ),
    required("environment", ENVIRONMENT),
    key("code", Text),
    key("entry_script", Text),
    key("program_arguments", Text),
    key("append_row_to", Text),
    key("model", Text),
]]);

pub const SPARK: &[Key] = &[
    key("py_files", Paths),
    key("jars", Paths),
    key("files", Paths),
    key("archives", Paths),
    key("args", Text),
    key("resources", Unread(&Map)),
    key("identity", Unread(&Map)),
    key("conf", MapOf(&NotNull)),
    key("properties", MapOf(&NotNull)),
    key("environment", OrNull(&ENVIRONMENT)),
    key("auto_delete_setting", NOT_SENDABLE),
];

pub const ENTRY: Shape = Custom(|checker, entry| {
    const KEYS: Shape = Closed(&[&[key("file", Text), key("class_name", Text)]]);
    if KEYS.check(checker, entry)
        && entry.get("file").is_some() == entry.get("class_name").is_some()
    {
        let cause = "`entry` needs either `file` or `class_name`";
        checker.error(
            Check::InvalidValue,
            entry.key,
            cause,
            "give it one of the two, such as `file: main.py`",
        );
    }
});

const PIPELINE: &[Key] = &[
    // Each job is a definition, and is checked as one.
    expected(
        "jobs",
        MapOf(&Custom(|checker, job| {
            if crate::spec::job_file(job.value).is_none() {
                Map.check(checker, job);
            }
        })),
    ),
    key("outputs", MapOf(&Custom(ports::any_output))),
];

const IMPORT: &[Key] = &[
    required(
        "source",
        Closed(&[&[
            key("type", Custom(ports::v2_input)),
            key("connection", Custom(ports::v2_input)),
            key("query", Custom(ports::v2_input)),
            key("path", Custom(ports::v2_input)),
        ]]),
    ),
    required("output", Custom(ports::data_output)),
    key("inputs", Any),
    key("outputs", Any),
];

const EXTERNAL: Shape = Closed(&[&[required(
    "type",
    Custom(|c, field| type_in_any_case(c, field, &["database", "file_system"])),
)]]);

const DATA_TRANSFER: &[Key] = &[
    required("task", OneOf(&["copy_data", "import_data", "export_data"])),
    key("data_copy_mode", OneOfAnyCase(&["merge_with_overwrite", "fail_if_conflict"])),
    key("source", EXTERNAL),
    key("sink", EXTERNAL),
];

/// A flow or a run file is the spec, and most of it is Prompt flow's to judge.
const FLOW: &[Key] = &[
    key("inputs", Any),
    key("outputs", Any),
    key("nodes", Any),
    key("node_variants", Any),
    key("flow", Any),
    key("data", Any),
    key("code", Any),
    key("variant", Any),
    key("column_mapping", Any),
    key("column_mappings", Any),
    key("connections", Any),
    key("environment", Any),
    key("environment_variables", Any),
    key("azureml", Any),
];

const AUTOML_TASKS: &[&str] = &[
    "classification",
    "regression",
    "forecasting",
    "image_classification",
    "image_classification_multilabel",
    "image_object_detection",
    "image_instance_segmentation",
    "text_classification",
    "text_classification_multilabel",
    "text_ner",
];

/// The built spec is given the folder's name when it has none, and a step's name is dropped.
fn name(checker: &mut Checker, field: Field) {
    if checker.is_main() {
        OrNull(&Text).check(checker, field);
    }
}

/// Any scalar will do, since `--version` carries it as written.
fn version(checker: &mut Checker, field: Field) {
    if field.value.text().is_none() {
        wrong_type(checker, field, "one value", "write a version such as 1.0.0");
    }
}

/// Stamping fills these keys of the main spec when they are null.
pub fn stamped(checker: &mut Checker, field: Field, shape: Shape) {
    if !(checker.is_main() && field.value.is_null()) {
        shape.check(checker, field);
    }
}

fn type_in_any_case(checker: &mut Checker, field: Field, types: &'static [&'static str]) {
    if !types.contains(&field.value.text().unwrap_or_default().to_lowercase().as_str()) {
        TypeName(types).check(checker, field);
    }
}

/// A number that only some types of distribution read.
fn count_for(checker: &mut Checker, field: Field, types: &[&str]) {
    let written = checker.definition.node().text_at(&["distribution", "type"]).unwrap_or_default();
    let is_read = types.iter().any(|name| name.eq_ignore_ascii_case(written));
    if is_read { Integer } else { Unread(&Integer) }.check(checker, field);
}

fn batch_size(checker: &mut Checker, field: Field) {
    if !Text.check(checker, field) {
        return;
    }
    let text = field.value.text().unwrap_or_default().trim_end_matches('\n').to_lowercase();
    let digits =
        ["kb", "mb", "gb"].iter().find_map(|unit| text.strip_suffix(unit)).unwrap_or(&text);
    if (digits.is_empty() || !digits.chars().all(char::is_numeric)) && !text.contains("${{") {
        let fix = "write a number of files, such as \"10\", or a size, such as \"10mb\"";
        checker.error(
            Check::InvalidValue,
            field.value,
            format!("`{text}` is not a batch size"),
            fix,
        );
    }
}

/// `TextNER` is as good as `text_ner`.
fn automl_task(checker: &mut Checker, field: Field) {
    let written = field.value.text().unwrap_or_default().replace('_', "").to_lowercase();
    if !AUTOML_TASKS.iter().any(|task| task.replace('_', "") == written) {
        OneOf(AUTOML_TASKS).check(checker, field);
    }
}
