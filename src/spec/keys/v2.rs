//! The keys of each type of v2 component. The sources are in `_schema/component`.

use serde_json::{Value, json};

use super::Sending::*;
use super::Shape::{self, *};
use super::{Key, Keys, LOWER_CASE, Rule, environment, expected, key, ports, required};
use crate::spec;
use crate::text::Node;

pub const TYPES: &[(&str, Keys)] = &[
    ("command", &[COMMAND, COMMON]),
    ("parallel", &[PARALLEL, COMMON]),
    ("spark", &[SPARK, COMMON]),
    ("pipeline", &[PIPELINE, COMMON]),
    ("automl", &[&[required("task", ByContent(automl_task))], COMMON]),
    ("import", &[IMPORT, COMMON]),
    ("data_transfer", &[DATA_TRANSFER, COMMON]),
    ("promptflow_parallel", &[FLOW, COMMON]),
];

/// Source: `component.py`, and `Component.__init__` in `entities/_component/component.py`.
pub const COMMON: &[Key] = &[
    key("$schema", Text),
    key("type", Any).sent(LOWER_CASE).or("command"),
    key("name", Ruled(&Any, Rule::Name)),
    key("version", Unread(&OrNull(&Ruled(&Any, Rule::Version)))),
    key("display_name", Text),
    key("description", Stamped(&Text)),
    key("tags", Stamped(&MapOf(&Text))),
    key("is_deterministic", Bool).or("True"),
    key("inputs", MapOf(&ports::V2_INPUT)),
    key("outputs", MapOf(&ports::DATA_OUTPUT)),
    key("properties", Unread(&Map)),
    key("intellectual_property", Open(&[ports::PROTECTION, &[key("publisher", Any)]])),
    key("additional_includes", Any).sent(LikeUnknown),
    key("auto_delete_setting", Map).sent(LikeUnknown),
    key("id", Any).sent(LikeUnknown),
    key("creation_context", Any).sent(LikeUnknown),
    key("latest_version", Any).sent(Dropped),
];

const COMMAND: &[Key] = &[
    required("command", Text),
    required("environment", environment::V2),
    key("code", Text),
    key("outputs", MapOf(&ports::ANY_OUTPUT)),
    key("environment_variables", OrNull(&Map)).sent(Dropped),
    key("resources", RESOURCES),
    key("instance_count", Unread(&OrNull(&Integer))),
    key("distribution", DISTRIBUTION),
    key("properties", MapOf(&NotNull)),
    key("queue_settings", NOT_SENDABLE),
    key("auto_delete_setting", NOT_SENDABLE),
];

const NOT_SENDABLE: Shape = Ruled(&Map, Rule::NotSendable);

/// Source: `_schema/job_resource_configuration.py`.
pub const RESOURCES: Shape = Open(&[&[
    key("instance_count", Integer),
    key("max_instance_count", Integer),
    key("instance_type", Text),
    key("shm_size", Text),
    key("docker_args", NotNull),
    key("locations", List(&Text)),
    key("properties", Map).sent(Dropped),
]]);

/// Source: `_schema/job/distribution.py`, and the defaults in `entities/_job/distribution.py`.
pub const DISTRIBUTION: Shape = ByContent(|distribution| {
    const TYPE: &[Key] =
        &[required("type", TypeNameAnyCase(&["mpi", "pytorch", "tensorflow", "ray"]))];
    const BY_PROCESS: &[Key] = &[key("process_count_per_instance", Integer)];
    const TENSORFLOW: &[Key] =
        &[key("worker_count", Integer), key("parameter_server_count", Integer).or("0")];
    const RAY: &[Key] = &[
        key("port", Integer),
        key("dashboard_port", Integer),
        key("address", Unread(&Text)),
        key("include_dashboard", Unread(&Bool)),
        key("head_node_additional_args", Unread(&Text)),
        key("worker_node_additional_args", Unread(&Text)),
    ];
    match distribution.text_at(&["type"]).unwrap_or_default().to_lowercase().as_str() {
        "mpi" | "pytorch" => Open(const { &[TYPE, BY_PROCESS] }),
        "tensorflow" => Open(const { &[TYPE, TENSORFLOW] }),
        "ray" => Open(const { &[TYPE, RAY] }),
        _ => Open(const { &[TYPE, BY_PROCESS, TENSORFLOW, RAY] }),
    }
});

const PARALLEL: &[Key] = &[
    required("type", Text).sent(LOWER_CASE),
    expected("task", TASK),
    // `az` puts this in the place of `task.code`, where the id of the code is expected anyway.
    key("code", Any).sent(With(|_, _| Value::Null)),
    key("input_data", Text),
    key("mini_batch_size", Ruled(&Text, Rule::BatchSize)).sent(With(in_bytes)).or("0"),
    key("partition_keys", List(&Text)),
    key("resources", RESOURCES),
    key("instance_count", Unread(&OrNull(&Integer))),
    key("logging_level", OneOf(&["DEBUG", "INFO", "WARNING"])),
    key("retry_settings", Open(&[&[key("timeout", RETRY), key("max_retries", RETRY)]])),
    key("max_concurrency_per_instance", Integer),
    key("error_threshold", Integer),
    key("mini_batch_error_threshold", Integer),
    key("environment_variables", Unread(&Map)).sent(Dropped),
];

const RETRY: Shape =
    ByContent(
        |value| {
            if value.text().is_some_and(|text| text.contains("${{")) { Any } else { Integer }
        },
    );

pub const TASK: Shape = Open(&[&[
    required("type", TypeNameAnyCase(&["run_function", "function", "model"])),
    required("environment", environment::V2),
    key("code", Text),
    key("entry_script", Text),
    key("program_arguments", Text),
    key("append_row_to", Text),
    key("model", Text),
]]);

/// `10` is a number of files, and `10kb` becomes a number of bytes.
fn in_bytes(size: &Node, _: &Node) -> Value {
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

/// Source: `_schema/job/parameterized_spark.py`.
const SPARK: &[Key] = &[
    SPARK_ENTRY,
    key("code", Text),
    key("py_files", Paths),
    key("jars", Paths),
    key("files", Paths),
    key("archives", Paths),
    key("args", Text),
    key("resources", Unread(&Map)),
    key("identity", Unread(&Map)),
    key("conf", MapOf(&NotNull)),
    key("properties", MapOf(&NotNull)),
    key("environment", OrNull(&environment::V2)),
    key("auto_delete_setting", NOT_SENDABLE),
];

/// The first schema that is tried fits either kind of entry, so a class is sent as a file.
pub const SPARK_ENTRY: Key = required(
    "entry",
    Ruled(&Closed(&[&[key("file", Text), key("class_name", Text)]]), Rule::SparkEntry),
)
.sent(With(
    |entry, _| json!({"file": entry.text_at(&["file"]).or(entry.text_at(&["class_name"]))}),
));

/// The service does not give `jobs` back, so what `az` makes of them is not modelled.
const PIPELINE: &[Key] = &[
    // Each job is a definition, and is checked as one.
    expected(
        "jobs",
        MapOf(&ByContent(|job| if spec::job_file(job).is_some() { Any } else { Map })),
    ),
    key("outputs", MapOf(&ports::ANY_OUTPUT)),
];

const IMPORT: &[Key] = &[
    required(
        "source",
        Closed(&[&[
            key("type", ports::V2_INPUT),
            key("connection", ports::V2_INPUT),
            key("query", ports::V2_INPUT),
            key("path", ports::V2_INPUT),
        ]]),
    ),
    required("output", ports::DATA_OUTPUT),
    key("inputs", Any),
    key("outputs", Any),
];

const EXTERNAL: Shape =
    Closed(&[&[required("type", TypeNameAnyCase(&["database", "file_system"]))]]);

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

/// `TextNER` is as good as `text_ner`.
fn automl_task(task: &Node) -> Shape {
    let written = task.text().unwrap_or_default().replace('_', "").to_lowercase();
    let is_known = AUTOML_TASKS.iter().any(|task| task.replace('_', "") == written);
    if is_known { Any } else { OneOf(AUTOML_TASKS) }
}
