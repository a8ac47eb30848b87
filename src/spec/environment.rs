//! Where a spec says what its code runs on, and which of those keys are paths.

use super::paths::in_each_implementation;
use super::{FILE_SCHEME, KeyPath, is_remote, is_yaml_name, local_path};
use crate::text::Node;
use EnvironmentForm::*;
use Given::*;

/// What one part of an environment is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum EnvironmentForm {
    Image,
    Conda,
    Requirements,
    Dockerfile,
    /// A Docker context given by URL.
    RemoteContext,
}

/// How a spec gives one part of an environment.
#[derive(Clone, Copy)]
pub enum Given {
    Inline,
    /// A path from the spec, or the content as a mapping.
    FromSpec,
    /// A path in the snapshot, after includes.
    FromSnapshot,
    /// Such a path, to a file that is uploaded with the code.
    InCode,
    /// `file:` and such a path, or else the content.
    AfterFileScheme,
}

/// Below `environment` (v2, v1, then a prompt flow), and below a legacy `amlEnvironment`.
pub const PARTS_OF_ENVIRONMENT: &[(&[&str], EnvironmentForm, Given)] = &[
    (&["image"], Image, Inline),
    (&["conda_file"], Conda, FromSpec),
    (&["docker", "image"], Image, Inline),
    (&["docker", "build", "dockerfile"], Dockerfile, AfterFileScheme),
    (&["conda", "conda_dependencies"], Conda, Inline),
    (&["conda", "conda_dependencies_file"], Conda, FromSnapshot),
    (&["conda", "pip_requirements_file"], Requirements, FromSnapshot),
    (&["python_requirements_txt"], Requirements, InCode),
    (&["docker", "baseImage"], Image, Inline),
    (&["docker", "baseDockerfile"], Dockerfile, AfterFileScheme),
    (&["python", "condaDependencies"], Conda, Inline),
    (&["python", "condaDependenciesFile"], Conda, FromSnapshot),
    (&["python", "pipRequirementsFile"], Requirements, FromSnapshot),
];

/// Any of these keys tells a v1 environment from a v2 one, where a spec takes both.
pub const V1_ENVIRONMENT_SIGNS: [&str; 4] = ["docker", "conda", "os", "python"];

/// The keys that may hold or name an environment.
pub fn environment_keys(spec: &Node) -> Vec<KeyPath<'_>> {
    let mut keys =
        vec![vec!["environment"], vec!["task", "environment"], vec!["azureml", "environment"]];
    keys.extend(in_each_implementation(spec, "amlEnvironment"));
    keys
}

/// The parts that older specs write outside their environment.
pub fn parts_beside_environment(spec: &Node) -> Vec<(KeyPath<'_>, EnvironmentForm, Given)> {
    let mut parts = vec![(vec!["conda_dependencies"], Conda, FromSnapshot)];
    for keys in in_each_implementation(spec, "image") {
        parts.push((keys, Image, Inline));
    }
    parts
}

/// The path of an environment that is kept in a file of its own.
pub fn environment_file(environment: &Node) -> Option<&str> {
    let text = environment.text().filter(|text| !is_remote(text))?;
    let is_file = text.starts_with(FILE_SCHEME) || is_yaml_name(text);
    is_file.then(|| local_path(text))
}
