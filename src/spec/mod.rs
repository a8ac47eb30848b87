//! What a spec says about itself: its family, name, version and where its code is.

pub mod python;

use std::path::Path;

use crate::asset::{AssetKind, Reference};
use crate::text::Node;

/// Lower-case types that azure-ai-ml treats as v1-style.
const V1_TYPES: [&str; 6] =
    ["scope", "hdinsight", "hemera", "starlite", "ae365exepool", "aetherbridge"];
const V1_SCHEMAS: &str = "https://componentsdk.azureedge.net/jsonschema/";

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Family {
    V2,
    V1,
    Legacy,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    /// What gets registered.
    Main,
    /// The component of a job, or a sweep's trial.
    Step,
    Job,
}

impl Family {
    pub fn of(spec: &Node) -> Self {
        let v1_schema =
            spec.text_at(&["$schema"]).is_some_and(|schema| schema.starts_with(V1_SCHEMAS));
        match type_name(spec) {
            _ if spec.get("amlModuleIdentifier").is_some() => Self::Legacy,
            Some(name) if name.ends_with("Component") || V1_TYPES.contains(&name) => Self::V1,
            // Both families have `spark`, so here alone `$schema` decides.
            Some("spark") | None if v1_schema => Self::V1,
            _ => Self::V2,
        }
    }

    /// The keys of the code folder, whether or not the spec has them.
    pub fn code_keys(self, spec: &Node) -> Vec<&str> {
        let implementation = spec.get("implementation").into_iter().flat_map(Node::entries);
        match self {
            Self::V2
                if type_name(spec) == Some("parallel")
                    && spec.get("task").is_some_and(Node::is_map) =>
            {
                vec!["task", "code"]
            }
            Self::Legacy => match implementation
                .into_iter()
                .find(|(_, part)| part.get("sourceDirectory").is_some())
            {
                Some((part, _)) => vec!["implementation", part, "sourceDirectory"],
                None => vec!["code"],
            },
            _ => vec!["code"],
        }
    }

    pub fn name_keys(self) -> &'static [&'static str] {
        if self == Self::Legacy { &["amlModuleIdentifier", "moduleName"] } else { &["name"] }
    }

    pub fn version_keys(self) -> &'static [&'static str] {
        if self == Self::Legacy { &["amlModuleIdentifier", "moduleVersion"] } else { &["version"] }
    }
}

/// `type`, without a suffix such as `@1-legacy`.
pub fn type_name(spec: &Node) -> Option<&str> {
    spec.text_at(&["type"])?.split('@').next()
}

/// Marks a value as a local path, where it could be a reference or the content too.
pub const FILE_SCHEME: &str = "file:";

pub fn is_yaml_name(name: &str) -> bool {
    name.ends_with(".yaml") || name.ends_with(".yml")
}

/// A path that may or may not be marked as one.
pub fn local_path(written: &str) -> &str {
    written.strip_prefix(FILE_SCHEME).unwrap_or(written)
}

/// The path of an environment that is kept in a file of its own.
pub fn environment_file(environment: &Node) -> Option<&str> {
    let text = environment.text().filter(|text| !is_remote(text))?;
    let is_file = text.starts_with(FILE_SCHEME) || is_yaml_name(text);
    is_file.then(|| local_path(text))
}

/// The path of a pipeline's job that is kept in a file of its own.
pub fn job_file(job: &Node) -> Option<&str> {
    job.text()?.strip_prefix(FILE_SCHEME)
}

/// The keys that may hold or name a step. At the top of a v2 component, `az` passes over both.
pub fn step_keys(definition: &Node, is_main: bool) -> &'static [&'static str] {
    let is_v2_component = is_main && Family::of(definition) == Family::V2;
    if is_v2_component && type_name(definition) != Some("sweep") {
        &[]
    } else {
        &["component", "trial"]
    }
}

/// The keys under which a job may give the path of its input data. The last three are AutoML's.
pub fn data_paths(job: &Node) -> Vec<Vec<&str>> {
    let inputs = job.get("inputs").into_iter().flat_map(Node::entries);
    let automl = ["training_data", "validation_data", "test_data"].map(|data| vec![data, "path"]);
    inputs.map(|(input, _)| vec!["inputs", input, "path"]).chain(automl).collect()
}

/// A prompt flow, or a run that names one. `az` takes either for a parallel component.
pub fn is_flow(yaml: &Node) -> bool {
    yaml.text_at(&["$schema"]).is_some_and(|url| url.contains("/promptflow/"))
        && ["flow", "run"].contains(&schema_name(yaml).as_str())
}

pub fn is_flow_without_schema(yaml: &Node) -> bool {
    yaml.get("nodes").is_some() && !is_component(yaml) && yaml.get("$schema").is_none()
}

/// Whether it is the flow itself, whose own folder is its code.
pub fn is_flow_definition(yaml: &Node) -> bool {
    is_flow(yaml) && schema_name(yaml) == "flow"
}

/// Tells a spec from other YAML, such as a conda file, which has a `name` too.
fn is_component(yaml: &Node) -> bool {
    is_flow(yaml)
        || ["type", "command", "amlModuleIdentifier"].iter().any(|key| yaml.get(key).is_some())
}

/// Which kind of asset a file could be the spec of, judged by its keys.
pub fn kind_of(yaml: &Node) -> Option<AssetKind> {
    let has = |key: &str| yaml.get(key).is_some();
    let has_image =
        ["image", "build", "conda_file"].into_iter().any(has) || schema_name(yaml) == "environment";
    let runs_nothing = !["command", "inputs", "amlModuleIdentifier"].into_iter().any(has)
        && type_name(yaml).is_none_or(|name| name.eq_ignore_ascii_case("environment"));
    if has_image && runs_nothing {
        Some(AssetKind::Environment)
    } else {
        is_component(yaml).then_some(AssetKind::Component)
    }
}

pub const JOB: &str = "a job";

/// What a file is, if it is plainly something that is not released. Any doubt leaves it a spec,
/// so that a broken component fails and is not passed over.
pub fn foreign(yaml: &Node) -> Option<&'static str> {
    let has = |key: &str| yaml.get(key).is_some();
    let schema = schema_name(yaml);
    let runs = ["command", "jobs", "inputs", "outputs", "implementation", "trial", "task"]
        .into_iter()
        .any(has);
    match type_name(yaml).unwrap_or_default() {
        _ if Family::of(yaml) != Family::V2
            || is_flow(yaml)
            || schema.contains("component") && runs =>
        {
            None
        }
        _ if has("endpoint_name") || schema.ends_with("deployment") => Some("a deployment"),
        _ if has("create_job") => Some("a schedule"),
        _ if is_job(yaml) => Some(JOB),
        _ if runs => None,
        "uri_file" | "uri_folder" | "mltable" => Some("a data asset"),
        "custom_model" | "mlflow_model" | "triton_model" => Some("a model"),
        "amlcompute" | "computeinstance" => Some("a compute"),
        "" if has("dependencies") || has("channels") => Some("a conda file"),
        "" if has("path") && kind_of(yaml).is_none() && !has("code") && !has("environment") => {
            Some("a data asset or a model")
        }
        "" if has("auth_mode") => Some("an endpoint"),
        _ if schema == "data" => Some("a data asset"),
        _ if ["", "environment"].contains(&schema.as_str()) || schema.contains("component") => None,
        _ => Some("another kind of Azure ML file"),
    }
}

/// Components are often written under a job's `$schema`, or keep a key of the job that they were
/// made from, and may leave their version to the build. So with a name, one sign does not tell.
fn is_job(yaml: &Node) -> bool {
    let has = |key: &str| yaml.get(key).is_some();
    let mut inputs = yaml.get("inputs").into_iter().flat_map(Node::entries);
    let gives_values =
        inputs.any(|(_, input)| input.text().is_some() || input.get("path").is_some());
    let signs = [
        schema_name(yaml).ends_with("job"),
        has("experiment_name"),
        has("compute") || has("settings") && has("jobs"),
    ];
    let signs = signs.into_iter().filter(|sign| *sign).count();
    let needed = if has("name") && !gives_values { 2 } else { 1 };
    !has("version") && (has("command") || has("jobs") || has("type")) && signs >= needed
}

/// `commandjob` for Azure ML's `commandJob.schema.json`, and empty for anyone else's schema.
fn schema_name(yaml: &Node) -> String {
    let url = yaml.text_at(&["$schema"]).filter(|url| url.contains("azureml")).unwrap_or_default();
    url.rsplit('/').next().unwrap_or_default().split('.').next().unwrap_or_default().to_lowercase()
}

pub fn name(spec: &Node) -> Option<&str> {
    spec.text_at(Family::of(spec).name_keys())
}

/// As written, so `1.10` is not `1.1`.
pub fn version(spec: &Node) -> Option<&str> {
    spec.text_at(Family::of(spec).version_keys()).filter(|version| !version.is_empty())
}

/// The name of a component whose spec gives none.
pub fn name_from_folder(spec_path: &Path) -> String {
    spec_path.parent().and_then(Path::file_name).unwrap_or_default().to_string_lossy().into()
}

/// The snapshot's folder in `.build`; `None` for a name that could lead out of it.
pub fn folder_name(name: &str) -> Option<String> {
    if name.is_empty()
        || name.len() > 255
        || name.starts_with('.')
        || name.contains(|c: char| c.is_control() || "/\\".contains(c))
    {
        return None;
    }
    // v1-style names may hold what Windows forbids in a file name.
    let kept = name.trim_end_matches(['.', ' ']);
    Some(
        kept.replace([':', '*', '?', '"', '<', '>', '|'], "_")
            + &"_".repeat(name.len() - kept.len()),
    )
}

/// Whether a path in a spec names something in Azure or on the web, or is filled in at run time.
pub fn is_remote(path: &str) -> bool {
    path.contains("://")
        || path.contains("${{")
        || Reference::has_scheme(path)
        || ["git+", "git@", "/subscriptions/"].iter().any(|start| path.starts_with(start))
}
