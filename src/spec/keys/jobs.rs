//! The keys of each type of job in a v2 pipeline.

use super::Shape::{self, *};
use super::v2::{DISTRIBUTION, RESOURCES, SPARK_ENTRY, TASK};
use super::{Key, Keys, environment, expected, key, required};
use crate::text::Type;

/// Jobs that run a component, which they name or hold.
pub const WITH_COMPONENT: &[(&str, Keys)] = &[
    ("command", &[COMMAND, JOB]),
    ("parallel", &[PARALLEL, JOB]),
    ("spark", &[SPARK, JOB]),
    ("pipeline", &[&[key("settings", Any)], JOB]),
];

/// Jobs that name no component. Those whose keys are Azure's to judge are in [`OTHER_TYPES`].
pub const SELF_CONTAINED: &[(&str, Keys)] = &[
    ("command", &[INLINE_COMMAND, COMMAND, JOB]),
    ("parallel", &[&[expected("task", Unread(&TASK))], PARALLEL, JOB]),
    ("spark", &[&[SPARK_ENTRY], SPARK, JOB]),
    ("pipeline", &[&[required("component", Any)], JOB]),
    ("sweep", &[SWEEP, JOB]),
];

pub const OTHER_TYPES: &[&str] =
    &["automl", "import", "data_transfer", "if_else", "do_while", "parallel_for"];

const JOB: &[Key] = &[
    key("type", Text),
    key("component", Any),
    key("inputs", MapOf(&INPUT)),
    key("outputs", MapOf(&OUTPUT)),
    key("compute", Unread(&Text)),
    key("identity", Unread(&Map)),
    key("properties", MapOf(&OrNull(&Text))),
    key("comment", Unread(&Text)),
    key("name", Unread(&Text)),
    key("display_name", Unread(&Text)),
    key("description", Unread(&Text)),
    key("tags", Unread(&Map)),
    key("experiment_name", Any),
    key("environment_variables", Unread(&Map)),
    key("additional_includes", Any),
    key("queue_settings", Unread(&Map)),
    key("$schema", Any),
];

const COMMAND: &[Key] = &[
    key("command", Text),
    key("code", OrNull(&Text)),
    key("environment", environment::V2),
    key("resources", RESOURCES),
    key("distribution", DISTRIBUTION),
    key("limits", Closed(&[&[key("timeout", Integer)]])),
    key("services", Map),
];

const INLINE_COMMAND: &[Key] = &[
    required("command", Text),
    required("environment", environment::V2),
    key("code", Text),
    key("parent_job_name", Any),
    // Azure fills these in, and azure-ai-ml passes over them in a file.
    key("creation_context", Any),
    key("id", Any),
    key("log_files", Any),
    key("parameters", Any),
    key("status", Any),
];

const PARALLEL: &[Key] = &[
    key("task", Unread(&TASK)),
    key("input_data", Text),
    key("mini_batch_size", Unread(&Scalar)),
    key("partition_keys", Unread(&List(&Text))),
    key("resources", Unread(&RESOURCES)),
    key("logging_level", Unread(&Text)),
    key("retry_settings", Map),
    key("max_concurrency_per_instance", Integer),
    key("error_threshold", Integer),
    key("mini_batch_error_threshold", Integer),
];

const SPARK: &[Key] = &[
    key("entry", SPARK_ENTRY.shape),
    key("code", OrNull(&Text)),
    key("py_files", Paths),
    key("jars", Paths),
    key("files", Paths),
    key("archives", Paths),
    key("args", Text),
    key("conf", Map),
    key("environment", OrNull(&environment::V2)),
    key("resources", Map),
];

const SWEEP: &[Key] = &[
    required("trial", Any),
    required(
        "objective",
        Closed(&[&[
            required("goal", OneOfAnyCase(&["minimize", "maximize"])),
            required("primary_metric", Text),
        ]]),
    ),
    required(
        "limits",
        Closed(&[&[
            required("max_total_trials", Integer),
            key("max_concurrent_trials", Integer),
            key("timeout", Integer),
            key("trial_timeout", Integer),
        ]]),
    ),
    expected("search_space", MapOf(&Map)),
    key(
        "sampling_algorithm",
        ByContent(
            |it| if it.is_map() { Any } else { OneOfAnyCase(&["random", "grid", "bayesian"]) },
        ),
    ),
    key("early_termination", Map),
    key("resources", RESOURCES),
];

const DATA: &[Key] = &[key("type", Text), key("path", Text), key("mode", Text)];

const INPUT: Shape = ByContent(|input| {
    const KEYS: Shape = Closed(&[
        &[
            key(
                "mode",
                OneOfAnyCase(&["ro_mount", "download", "direct", "eval_mount", "eval_download"]),
            ),
            key("value", Scalar),
            key("datastore", Text),
            key("path_on_compute", Any),
        ],
        DATA,
    ]);
    if input.is_map() { KEYS } else { Scalar }
});

const OUTPUT: Shape = ByContent(|output| {
    const KEYS: Shape = Closed(&[
        &[
            key("mode", OneOfAnyCase(&["rw_mount", "mount", "upload", "direct"])),
            key("name", Text),
            key("version", Scalar),
            key("$schema", Any),
        ],
        DATA,
    ]);
    // Text is a binding, which is checked with the others.
    if output.type_of() == Type::Text { Any } else { OrNull(&KEYS) }
});
