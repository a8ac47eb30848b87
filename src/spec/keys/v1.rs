//! The keys of each type of v1 component. azure-ai-ml reads only those that all types share, and
//! hands the rest to the service.

use serde_json::Value;

use super::Sending::*;
use super::Shape::{self, *};
use super::v2::{COMMON, SPARK_ENTRY};
use super::{Key, Keys, environment, expected, key, ports};
use crate::text::Node;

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
    ("spark", SPARK),
];

/// The keys that all types share. Source: `_internal/_schema/component.py`.
pub const SHARED: Keys = &[V1, COMMON];

/// `az` sends these as they are written, whatever the type, and drops the other keys of one type.
///
/// Source: the arguments of `InternalComponent.__init__` in `_internal/entities/component.py`.
pub const SECTIONS: [&str; 9] = [
    "launcher",
    "parallel",
    "hdinsight",
    "scope",
    "datatransfer",
    "hemera",
    "starlite",
    "ae365exepool",
    "aether",
];

const V1: &[Key] = &[
    key("type", Any),
    key("is_deterministic", Bool),
    key("tags", Stamped(&MapOf(&Any))),
    key("inputs", MapOf(&ports::V1_INPUT)),
    key("outputs", MapOf(&ports::V1_OUTPUT)),
    key("code", Text),
    key("command", Unread(&Text)),
    key("environment", environment::V1),
    key("environment_variables", SECTION),
    key("successful_return_code", Any),
    key("meta", Any).sent(Dropped),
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

/// Source: `InternalSparkComponentSchema`, and `_internal/entities/spark.py`.
pub const SPARK: Keys = &[
    &[
        SPARK_ENTRY,
        key("environment", OrNull(&environment::EITHER)),
        key("pyFiles", NotNull).sent(With(as_list)),
        key("py_files", Any).sent(With(as_list)),
        key("jars", NotNull).sent(With(as_list)),
        key("files", Paths),
        key("archives", Paths),
        key("conf", MapOf(&NotNull)),
        key("args", Text),
    ],
    V1,
    COMMON,
];

fn as_list(paths: &Node, _: &Node) -> Value {
    paths.items().iter().map(Node::to_typed_json).collect()
}
