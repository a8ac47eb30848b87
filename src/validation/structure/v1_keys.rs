//! The keys of each type of v1 component. azure-ai-ml reads only those that all types share, and
//! hands the rest to the service.

use super::shape::Shape::{self, *};
use super::shape::{Key, Keys, expected, key, required};
use super::v2_keys::{self, COMMON, stamped};
use super::{environment, ports};

pub const TYPES: &[(&str, Keys)] = &[
    ("CommandComponent", &[&[expected("command", Unread(&Text))], V1, COMMON]),
    ("DistributedComponent", &[&[expected("launcher", LAUNCHER)], V1, COMMON]),
    ("ParallelComponent", &[&[expected("parallel", PARALLEL)], V1, COMMON]),
    ("HDInsightComponent", HDINSIGHT),
    ("hdinsight", HDINSIGHT),
    ("ScopeComponent", SCOPE),
    ("scope", SCOPE),
    ("SweepComponent", &[SWEEP, V1, COMMON]),
    ("DataTransferComponent", &[&[key("datatransfer", SECTION)], V1, COMMON]),
    ("PipelineComponent", &[&[key("graph", Any), key("jobs", Any)], V1, COMMON]),
    ("HemeraComponent", HEMERA),
    ("hemera", HEMERA),
    ("StarliteComponent", STARLITE),
    ("starlite", STARLITE),
    ("AE365ExePoolComponent", EXE_POOL),
    ("ae365exepool", EXE_POOL),
    ("AetherBridgeComponent", AETHER_BRIDGE),
    ("aetherbridge", AETHER_BRIDGE),
    ("IntellectualPropertyProtectedComponent", &[V1, COMMON]),
    ("spark", &[SPARK, V1, COMMON]),
];

const V1: &[Key] = &[
    key("tags", Custom(|checker, field| stamped(checker, field, MapOf(&Any)))),
    key("inputs", MapOf(&Custom(ports::v1_input))),
    key("outputs", MapOf(&Custom(ports::v1_output))),
    key("code", Text),
    key("command", Unread(&Text)),
    key("environment", environment::V1),
    key("environment_variables", SECTION),
    key("successful_return_code", Any),
    key("meta", Any),
];

const SECTION: Shape = Unread(&Map);
const HEMERA: Keys = &[&[key("hemera", SECTION)], V1, COMMON];
const STARLITE: Keys = &[&[key("starlite", SECTION)], V1, COMMON];
const EXE_POOL: Keys = &[&[key("ae365exepool", SECTION)], V1, COMMON];
const AETHER_BRIDGE: Keys = &[&[key("aether", SECTION)], V1, COMMON];

const LAUNCHER: Shape =
    Unread(&Open(&[&[expected("type", Text), expected("additional_arguments", Text)]]));

const PARALLEL: Shape = Unread(&Open(&[&[
    expected("entry", Text),
    expected("input_data", NotNull),
    expected("output_data", Text),
    key("args", Text),
]]));

const HDINSIGHT: Keys = &[
    &[expected(
        "hdinsight",
        Unread(&Open(&[&[
            expected("file", Text),
            key("class_name", Any),
            key("args", Text),
            key("files", Any),
            key("jars", Any),
            key("py_files", Any),
            key("archives", Any),
        ]])),
    )],
    V1,
    COMMON,
];

const SCOPE: Keys = &[
    &[expected(
        "scope",
        Unread(&Open(&[&[
            expected("script", Text),
            key("args", Text),
            key("adla_account_name", Any),
            key("scope_param", Any),
            key("custom_job_name_suffix", Any),
        ]])),
    )],
    V1,
    COMMON,
];

const SWEEP: &[Key] = &[
    expected("trial", Unread(&NotNull)),
    expected("search_space", SECTION),
    expected("objective", SECTION),
    key("algorithm", Any),
    key("sampling_algorithm", Any),
    key("early_termination", SECTION),
    key("limits", SECTION),
];

const SPARK: &[Key] = &[
    required("entry", v2_keys::ENTRY),
    key("environment", OrNull(&environment::EITHER)),
    key("pyFiles", NotNull),
    key("py_files", Any),
    key("jars", NotNull),
    key("files", Paths),
    key("archives", Paths),
    key("conf", MapOf(&NotNull)),
    key("args", Text),
];
