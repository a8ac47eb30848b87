//! Tells a spec from the other YAML files that a glob may match.

use super::{Family, written_type};
use crate::asset::AssetKind;
use crate::text::Node;

/// Whether it is meant as a prompt flow, or as a run that names one.
fn has_flow_schema(yaml: &Node) -> bool {
    yaml.text_at(&["$schema"]).is_some_and(|url| url.contains("/promptflow/"))
        && ["flow", "run"].contains(&schema_name(yaml).as_str())
}

/// Tells a spec from other YAML, such as a conda file, which has a `name` too.
fn is_component(yaml: &Node) -> bool {
    has_flow_schema(yaml)
        || ["type", "command", "amlModuleIdentifier"].iter().any(|key| yaml.get(key).is_some())
}

/// Which kind of asset a file could be the spec of, judged by its keys.
pub fn kind_of(yaml: &Node) -> Option<AssetKind> {
    let has = |key: &str| yaml.get(key).is_some();
    let has_image =
        ["image", "build", "conda_file"].into_iter().any(has) || schema_name(yaml) == "environment";
    let runs_nothing = !["command", "inputs", "amlModuleIdentifier"].into_iter().any(has)
        && written_type(yaml).is_none_or(|name| name.eq_ignore_ascii_case("environment"));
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
    match written_type(yaml).unwrap_or_default() {
        _ if Family::of(yaml) != Family::V2
            || has_flow_schema(yaml)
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
