//! What a job takes from its pipeline and from other jobs, through `${{parent.…}}`.

use super::checker::{Checker, Field, error_if, suggest};
use super::pipeline::{names_its_step, step_of};
use super::placeholders::{Placeholder, expressions, point_at};
use super::values::is_optional;
use crate::component::Definition;
use crate::fault::Check;
use crate::spec::{Family, Role, SpecType};
use crate::text::{Node, Type};

const FORMS: &str = "write `${{parent.inputs.NAME}}`, `${{parent.outputs.NAME}}` or `${{parent.jobs.JOB.outputs.NAME}}`";

/// The pipeline that a job is in.
pub fn pipeline_of(job: &Definition) -> Field<'_> {
    let file = Field::of_file(&job.document);
    job.keys.split_last_chunk::<2>().and_then(|(keys, _)| file.at(keys)).unwrap_or(file)
}

/// A binding that leads nowhere.
struct Broken {
    cause: String,
    fix: String,
    /// Whether azure-ai-ml fails when it follows the binding.
    is_fatal: bool,
}

pub fn check(checker: &mut Checker, job: Field) {
    let is_command = SpecType::of(job.value, Role::Job) == SpecType::Command;
    // azure-ai-ml follows bindings only to work out the ports of a job that has no component.
    let is_followed = job.get("component").is_none() && is_command && job.get("command").is_some();
    for side in ["inputs", "outputs"] {
        for port in job.below(side) {
            let value = port.value.at(&["path"]).unwrap_or(port.value);
            let text = value.text().unwrap_or_default();
            let is_plain = port.value.type_of() == Type::Text;
            if side == "outputs"
                && is_plain
                && !(text.starts_with("${{parent.outputs.") && text.trim_end().ends_with("}}"))
            {
                let is_refused = job.get("component").is_some()
                    && job.get("type").is_some()
                    && !text.contains("${{");
                let cause =
                    format!("the output {} is not bound to one of the pipeline's", port.label());
                checker.report(
                    Check::BrokenBinding,
                    error_if(is_refused),
                    value,
                    cause,
                    "write `${{parent.outputs.NAME}}`, or leave it empty",
                );
                continue;
            }
            for found in expressions(text) {
                let is_whole = found.written == text && !text.contains(' ');
                let is_right_side =
                    (side == "outputs") == found.path.starts_with("parent.outputs.");
                check_one(
                    checker,
                    value,
                    &found,
                    is_followed && is_plain && is_whole && is_right_side,
                );
                if is_whole && side == "inputs" {
                    check_optional(checker, job, port, &found, is_followed && is_plain);
                }
            }
        }
    }
    for setting in job
        .fields()
        .filter(|field| !["inputs", "outputs", "component", "trial"].contains(&field.name))
    {
        check_setting(checker, setting.value);
    }
}

/// Such as `compute`, `resources.instance_count` or a condition.
fn check_setting(checker: &mut Checker, node: &Node) {
    match node.type_of() {
        Type::Map => node.entries().for_each(|(_, value)| check_setting(checker, value)),
        Type::List => node.items().iter().for_each(|item| check_setting(checker, item)),
        _ => expressions(node.text().unwrap_or_default())
            .filter(|found| found.path.starts_with("parent."))
            .for_each(|found| check_one(checker, node, &found, false)),
    }
}

fn check_one(checker: &mut Checker, at: &Node, found: &Placeholder, is_followed: bool) {
    if let Some(Broken { cause, fix, is_fatal }) = follow(checker, found.path) {
        checker.report(
            Check::BrokenBinding,
            error_if(is_followed && is_fatal),
            at,
            format!("`{}` {cause}", found.written),
            fix,
        );
        point_at(checker, at, found);
    }
}

fn follow(checker: &Checker, path: &str) -> Option<Broken> {
    let pipeline = pipeline_of(checker.definition);
    let malformed =
        || Some(Broken { cause: "is not a binding".into(), fix: FORMS.into(), is_fatal: false });
    // Azure fills in others, such as `${{name}}` and `${{default_datastore}}`, which have no dot.
    let (root, rest) = path.split_once('.')?;
    match (root, rest.split_once('.')) {
        ("search_space", _) => None,
        ("parent", Some((side @ ("inputs" | "outputs"), name))) => {
            among(pipeline.value.get(side), name, &format!("the pipeline's {side}"), true)
        }
        ("parent", Some(("jobs", rest))) => {
            let (name, port) = rest.split_once('.').unwrap_or((rest, ""));
            let Some(other) = pipeline.at(&["jobs", name]) else {
                return among(pipeline.value.get("jobs"), name, "the pipeline's jobs", true);
            };
            match port.split_once('.') {
                Some(("outputs", output)) if other.at(&["outputs", output]).is_none() => {
                    let what = format!("the outputs of the job `{name}`");
                    match step_of(checker, other) {
                        Some(step)
                            if step.get("output").is_some() || step.get("nodes").is_some() =>
                        {
                            None
                        }
                        Some(step) => among(
                            step.get("outputs"),
                            output,
                            &what,
                            Family::of(step) == Family::V2,
                        ),
                        None if other.get("command").is_some() => {
                            among(other.value.get("outputs"), output, &what, false)
                        }
                        None => None,
                    }
                }
                Some(("outputs" | "inputs", _)) => None,
                // A loop or a condition names a whole job.
                None if port.is_empty() => None,
                _ => malformed(),
            }
        }
        _ => malformed(),
    }
}

fn among(declared: Option<&Node>, name: &str, what: &str, is_fatal: bool) -> Option<Broken> {
    // A section of the wrong type has been reported.
    if declared.is_some_and(|section| !section.is_map() || section.get(name).is_some()) {
        return None;
    }
    let names = declared.into_iter().flat_map(Node::entries).map(|(name, _)| name);
    let fix = suggest(name, names, format!("add `{name}` to {what}"));
    Some(Broken { cause: format!("is not among {what}"), fix, is_fatal })
}

/// An input that the pipeline may go without cannot feed one that the job needs.
fn check_optional(
    checker: &mut Checker,
    job: Field,
    port: Field,
    found: &Placeholder,
    is_inline: bool,
) {
    let Some(name) = found.path.strip_prefix("parent.inputs.") else { return };
    let Some(source) = pipeline_of(checker.definition).value.at(&["inputs", name]) else { return };
    // A default always gives a value. Only azure-ai-ml minds it, and only if it can see the step.
    if !is_optional(source) || names_its_step(job) && source.get("default").is_some() {
        return;
    }
    let refused = match step_of(checker, job) {
        Some(step) if step.at(&["inputs", port.name]).is_some_and(|input| !is_optional(input)) => {
            // An inner pipeline's input counts as optional when none of its jobs needs it.
            Family::of(step) == Family::V2 && step.get("jobs").is_none()
        }
        None if is_inline => true,
        _ => return,
    };
    let cause = format!(
        "the pipeline's optional input `{name}` is bound to the job's {}, which is required",
        port.label()
    );
    let fix = "remove `optional` in the pipeline, or add it to that input in the job's component";
    checker.report(
        Check::MissingInput,
        error_if(refused && !name.contains('.')),
        port.spot(),
        cause,
        fix,
    );
}
