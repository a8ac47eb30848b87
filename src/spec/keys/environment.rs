//! The keys of an environment, written in a spec or in a file of its own.

use super::Sending::*;
use super::Shape::{self, *};
use super::{Rule, expected, key};
use crate::spec::V1_ENVIRONMENT_SIGNS;

/// A registered environment, a file, or a mapping with [`V2_KEYS`].
pub const V2: Shape = Ruled(&Any, Rule::V2Environment);
/// The same with [`V1_KEYS`].
pub const V1: Shape = Ruled(&Any, Rule::V1Environment);
/// A v1 Spark component takes either family's layout.
pub const EITHER: Shape = ByContent(|environment| {
    let is_v1 = V1_ENVIRONMENT_SIGNS.iter().any(|key| environment.get(key).is_some());
    if is_v1 { V1 } else { Unread(&V2) }
});

const IMAGE: Shape = Ruled(&Text, Rule::Image);

/// Source: `_schema/assets/environment.py`.
pub const V2_KEYS: Shape = Closed(&[&[
    key("image", IMAGE),
    key("build", Closed(&[&[expected("path", Text), key("dockerfile_path", Text)]])),
    key("conda_file", Ruled(&Any, Rule::CondaFile)),
    key("os_type", OneOfAnyCase(&["linux", "windows"])),
    key("inference_config", Map),
    key("datastore", Text),
    key("description", Text),
    key("tags", Map),
    key("type", Ruled(&Any, Rule::TypeInEnvironment)),
    key("$schema", Any),
    key("name", Any),
    key("version", Any),
    key("id", Any),
    key("creation_context", Any),
    key("latest_version", Any),
    key("auto_delete_setting", Any),
    key("intellectual_property", Any),
]]);

/// Source: `_internal/_schema/environment.py`, and the default in `_internal/entities/environment.py`.
pub const V1_KEYS: Shape = Closed(&[&[
    key("docker", DOCKER).sent(AsWritten),
    key("conda", CONDA).sent(AsWritten),
    key("os", OneOf(&["Linux", "Windows", "linux", "windows"])).or("Linux"),
    key("python", Map),
    key("userManagedDependencies", USER_MANAGED).sent(Dropped),
    key("name", Text),
    key("version", Scalar),
    key("$schema", Any).sent(Dropped),
]]);

const DOCKER: Shape =
    Open(&[&[key("image", Unread(&IMAGE)), key("build", OrNull(&BUILD)), key("registry", Any)]]);
const BUILD: Shape = Ruled(&Open(&[&[expected("dockerfile", OrNull(&Text))]]), Rule::DockerBuild);

const CONDA: Shape = Open(&[&[
    key("conda_dependencies", Unread(&Map)),
    key("conda_dependencies_file", Unread(&Text)),
    key("pip_requirements_file", Unread(&Text)),
    key("userManagedDependencies", USER_MANAGED),
]]);

const USER_MANAGED: Shape = Ruled(&Any, Rule::UserManaged);
