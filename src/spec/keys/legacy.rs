//! The keys of a legacy module spec.

use super::Shape::{self, *};
use super::{Key, expected, key};

pub const MODULE: Shape = Open(&[&[
    key(
        "amlModuleIdentifier",
        Open(&[&[
            key("moduleName", OrNull(&Text)),
            key("moduleVersion", Any),
            key("namespace", Text),
        ]]),
    ),
    expected(
        "implementation",
        Open(&[&[
            key("container", Map),
            key("parallel", Map),
            key("hdinsight", Map),
            key("os", OneOfAnyCase(&["linux", "windows"])),
        ]]),
    ),
    key("inputs", List(&Open(&[PORT, PARAMETER]))),
    key("outputs", List(&Open(&[PORT]))),
    key("jobType", Text),
    key("isDeterministic", Bool),
    key("metadata", Map),
    key("description", OrNull(&Text)),
    key("tags", OrNull(&Map)),
    key("$schema", Any),
    key("code", Any),
    key("additional_includes", Any),
]]);

const PORT: &[Key] = &[
    expected("name", Text),
    expected("type", NotNull),
    key("description", OrNull(&Text)),
    key("argumentName", Text),
];

const PARAMETER: &[Key] = &[
    key("optional", Bool),
    key("default", Any),
    key("options", List(&Any)),
    key("min", Scalar),
    key("max", Scalar),
];
