//! The one answer to "which keys of this spec are paths". Those of environments are in `environment`.

use super::{Family, Role, SpecType, environment_keys};
use crate::asset::Reference;
use crate::text::Node;

/// The way to a value from the top of a definition.
pub type KeyPath<'a> = Vec<&'a str>;

/// Marks a value as a local path, where it could be a reference or the content too.
pub const FILE_SCHEME: &str = "file:";
/// The key of the includes, and the ending of their sidecar.
pub const INCLUDES: &str = "additional_includes";

/// Keys that hold a path in the code, or a list of them, for the run to open.
pub const FILES_IN_CODE: &[&[&str]] = &[
    &["entry", "file"],
    &["py_files"],
    &["pyFiles"],
    &["jars"],
    &["files"],
    &["archives"],
    &["task", "entry_script"],
    &["parallel", "entry"],
    &["scope", "script"],
    &["hdinsight", "file"],
    &["hdinsight", "files"],
    &["hdinsight", "jars"],
    &["hdinsight", "py_files"],
    &["hdinsight", "archives"],
    &["implementation", "parallel", "entry"],
    &["implementation", "hdinsight", "file"],
    &["implementation", "hdinsight", "files"],
    &["implementation", "hdinsight", "jars"],
    &["implementation", "hdinsight", "pyFiles"],
    &["implementation", "hdinsight", "archives"],
];

/// Where the v1 SDK takes `x.zip` for the folder `x`, which it then zips and uploads.
pub const ZIPPED_FILES: [&[&str]; 2] =
    [&["hdinsight", "py_files"], &["implementation", "hdinsight", "pyFiles"]];

/// Where a component or a job keeps the path of its code.
pub struct Code<'a> {
    /// Each key that holds the path. `az` uploads the first, and may want the others to exist.
    pub written: Vec<KeyPath<'a>>,
    /// The key to write it under if there is none. `None` for a type that runs no code of its own.
    pub usual: Option<KeyPath<'a>>,
    /// Whether `az` uploads the spec's own folder if no path is written.
    pub is_own_folder_by_default: bool,
}

impl<'a> Code<'a> {
    pub fn of(spec: &'a Node, role: Role) -> Self {
        let spec_type = SpecType::of(spec, role);
        let mut places = vec![vec!["code"]];
        if spec_type == SpecType::Parallel && spec.get("task").is_some_and(Node::is_map) {
            // A component's own `code` takes the place of its task's, and a job's is passed over.
            // Source: the `code` setter in `entities/_component/parallel_component.py`.
            if role == Role::Job || spec.text_at(&["code"]) == Some("") {
                places.clear();
            }
            places.push(vec!["task", "code"]);
        }
        let usual = places.last().cloned();
        if spec_type == SpecType::Module {
            // The v1 SDK reads `code` only in a spec that has a `$schema`.
            let at = usize::from(spec.get("$schema").is_some());
            places.splice(at..at, in_each_implementation(spec, "sourceDirectory"));
        }
        places.retain(|keys| spec.at(keys).is_some());

        let is_v2 = Family::of(spec) == Family::V2;
        // A job that names a component runs the code of that one, whatever its own type.
        let is_delegated = (is_v2 || role == Role::Job) && spec.get("component").is_some();
        let runs_code = !is_delegated
            && (!is_v2
                || matches!(spec_type, SpecType::Command | SpecType::Parallel | SpecType::Spark));
        Self {
            written: places,
            usual: usual.filter(|_| runs_code),
            // Source for Spark: the default of `code` in `entities/_job/parameterized_spark.py`.
            is_own_folder_by_default: runs_code && (!is_v2 || spec_type == SpecType::Spark),
        }
    }

    /// The key of the path that `az` uploads, and that path from the spec's folder.
    pub fn uploaded(&self, spec: &'a Node) -> Option<(KeyPath<'a>, &'a str)> {
        match self.written.first() {
            Some(keys) => Some((keys.clone(), spec.text_at(keys)?)),
            None if self.is_own_folder_by_default => Some((self.usual.clone()?, ".")),
            None => None,
        }
    }
}

/// The key of each folder that `az` uploads for a definition, and its path: the code, Docker
/// contexts and a prompt flow.
pub fn uploads(spec: &Node, role: Role) -> Vec<(KeyPath<'_>, &str)> {
    let mut places = vec![vec!["build", "path"], vec!["flow"]];
    for environment in environment_keys(spec) {
        places.push([environment, vec!["build", "path"]].concat());
    }
    let mut uploads = Vec::from_iter(Code::of(spec, role).uploaded(spec));
    for keys in places {
        uploads.extend(spec.text_at(&keys).map(|path| (keys.clone(), path)));
    }
    uploads.retain(|(_, path)| !is_remote(path));
    uploads
}

/// The keys of a legacy spec's own lists of includes, whose paths start from its code folder.
///
/// Source: `_get_additional_includes_from_spec` in the v1 SDK's `_api/_component_snapshot.py`.
pub fn legacy_include_keys(spec: &Node) -> Vec<KeyPath<'_>> {
    in_each_implementation(spec, "additionalIncludes")
}

/// `implementation.container.KEY`, and the like for each part of a legacy spec's implementation.
pub(super) fn in_each_implementation<'a>(spec: &'a Node, key: &'a str) -> Vec<KeyPath<'a>> {
    let parts = spec.get("implementation").filter(|_| Family::of(spec) == Family::Legacy);
    let parts = parts.into_iter().flat_map(Node::entries);
    parts.map(|(part, _)| vec!["implementation", part, key]).collect()
}

/// The keys that may hold or name a step. At the top of a v2 component, `az` passes over both.
pub fn step_keys(definition: &Node, role: Role) -> &'static [&'static str] {
    let is_v2_component = role == Role::Main && Family::of(definition) == Family::V2;
    if is_v2_component && SpecType::of(definition, role) != SpecType::Sweep {
        &[]
    } else {
        &["component", "trial"]
    }
}

/// Whether it is a v1 sweep that gives its trial by path. The v1 SDK then uploads the trial's code
/// as the sweep's own, and adds the sweep's spec to it.
///
/// Source: `ComponentSnapshot.from_spec` in the v1 SDK's `_api/_component_snapshot.py`.
pub fn runs_code_of_trial(spec: &Node, role: Role) -> bool {
    role == Role::Main
        && Family::of(spec) == Family::V1
        && spec.text_at(&["trial"]).is_some_and(|trial| trial.starts_with(FILE_SCHEME))
}

/// The path of a pipeline's job that is kept in a file of its own.
pub fn job_file(job: &Node) -> Option<&str> {
    job.text()?.strip_prefix(FILE_SCHEME)
}

/// The keys under which a job may give the path of its input data. The last three are AutoML's.
pub fn data_paths(job: &Node) -> Vec<KeyPath<'_>> {
    let inputs = job.get("inputs").into_iter().flat_map(Node::entries);
    let automl = ["training_data", "validation_data", "test_data"].map(|data| vec![data, "path"]);
    inputs.map(|(input, _)| vec!["inputs", input, "path"]).chain(automl).collect()
}

pub fn is_yaml_name(name: &str) -> bool {
    name.ends_with(".yaml") || name.ends_with(".yml")
}

/// A path that may or may not be marked as one.
pub fn local_path(written: &str) -> &str {
    written.strip_prefix(FILE_SCHEME).unwrap_or(written)
}

/// Whether a path in a spec names something in Azure or on the web, or is filled in at run time.
pub fn is_remote(path: &str) -> bool {
    let looks_remote = path.contains("://")
        || path.contains("${{")
        || Reference::has_scheme(path)
        || ["git+", "git@", "/subscriptions/"].iter().any(|start| path.starts_with(start));
    looks_remote && !undoes_its_start(path)
}

/// `az` tries each text as a local path first, and to Python `a://../x` is the path `x`.
fn undoes_its_start(path: &str) -> bool {
    let mut depth = 0;
    for name in path.split('/').filter(|name| !["", "."].contains(name)) {
        depth += if name == ".." { -1 } else { 1 };
        if depth == 0 {
            return true;
        }
    }
    false
}
