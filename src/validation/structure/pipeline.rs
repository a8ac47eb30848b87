//! A pipeline's job: its name and keys, and how it suits the component that it runs.

use super::checker::{Checker, Field, error_if, suggest};
use super::ports::misfit;
use super::shape::{unknown_type, wrong_type};
use super::values::{altered_literal, is_lower_identifier, is_optional};
use super::{bindings, malformed, unfilled};
use crate::asset::Reference;
use crate::fault::{Check, Severity};
use crate::spec::keys::jobs::{OTHER_TYPES, SELF_CONTAINED, WITH_COMPONENT};
use crate::spec::keys::ports::DATA_TYPES;
use crate::spec::keys::{Keys, Shape, v1};
use crate::spec::{self, Family, Role, SpecType};
use crate::text::{Node, Type};

pub fn check_job(checker: &mut Checker, job: Field) {
    if !is_lower_identifier(job.name) && job.key.type_of() == Type::Text {
        let fix = "use lower-case letters, digits and `_`, with no digit first";
        checker.error(
            Check::InvalidName,
            job.key,
            format!("`{}` is not a valid name for a job", job.name),
            fix,
        );
    }
    check_keys(checker, job);
    if let Some(reference) = reference(job) {
        check_reference(checker, job, reference);
    }
    check_fit(checker, job);
}

/// Holds what a job gives and takes to its step, and to the other jobs' steps.
pub fn check_fit(checker: &mut Checker, job: Field) {
    if let Some(step) = step_of(checker, job) {
        check_ports(checker, job, step);
    }
    unfilled::check_job(checker, job);
    check_values(checker, job);
    // A job in a file of its own may serve several pipelines.
    if !checker.definition.keys.is_empty() {
        bindings::check(checker, job);
    }
}

fn reference(job: Field) -> Option<Field> {
    job.get("component").or(job.get("trial"))
}

/// The spec that a job runs, unless that is out of sight.
pub fn step_of<'a: 'b, 'b>(checker: &Checker<'a>, job: Field<'b>) -> Option<&'b Node> {
    let reference = reference(job)?.value;
    match reference.text() {
        Some(path) => Some(&checker.specs.named(checker.document, path)?.root),
        None => Some(reference).filter(|inline| inline.is_map()),
    }
}

/// Whether the job's step is a registered one, which only Azure holds the job to.
pub fn names_its_step(job: Field) -> bool {
    reference(job).and_then(|it| it.value.text()).is_some_and(Reference::has_scheme)
}

fn check_keys(checker: &mut Checker, job: Field) {
    let written = job.get("type");
    if written.is_some_and(|written| !Shape::Text.check(checker, written)) {
        return;
    }
    // A job with no type has that of its component.
    let step =
        step_of(checker, job).filter(|_| written.is_none() && job.get("component").is_some());
    let name = step
        .map_or_else(
            || spec::type_name(job.value, Role::Job),
            |step| spec::type_name(step, Role::Step),
        )
        .unwrap_or_default();
    let tables = if job.get("component").is_some() { WITH_COMPONENT } else { &[] };
    let keys: Option<Keys> = tables
        .iter()
        .chain(SELF_CONTAINED)
        .find(|(known, _)| *known == name)
        .map(|(_, keys)| *keys);
    let has_own_command = job.get("command").is_some() && job.get("component").is_none();
    let is_inline_command = has_own_command && name == "command";
    match (keys, written) {
        (Some(keys), _) if is_inline_command => _ = Shape::Closed(keys).check(checker, job),
        (Some(keys), Some(_)) => _ = Shape::Open(keys).check(checker, job),
        (Some(keys), None) if has_own_command => _ = Shape::Open(keys).check(checker, job),
        // azure-ai-ml tries every type on such a job, and some take almost anything.
        (Some(keys), None) => {
            checker.leniently(|checker| _ = Shape::Open(keys).check(checker, job))
        }
        (None, Some(written)) => {
            let tabled = SELF_CONTAINED.iter().chain(v1::TYPES).map(|(name, _)| *name);
            let types: Vec<_> = tabled.chain(OTHER_TYPES.iter().copied()).collect();
            if !types.contains(&name.as_str()) {
                unknown_type(checker, written, &types, Severity::Warning);
            }
        }
        (None, None) => {}
    }
}

fn check_reference(checker: &mut Checker, job: Field, reference: Field) {
    const FIX: &str = "write `azureml:NAME:VERSION`, or the path of a spec";
    let text = reference.value.text();
    if !matches!(reference.value.type_of(), Type::Text | Type::Map) {
        return wrong_type(checker, reference, "a name, a path or a mapping", FIX);
    }
    if let Some(text) = text.filter(|text| spec::is_remote(text) && !Reference::is_accepted(text)) {
        return checker.error(
            Check::InvalidReference,
            reference.value,
            format!("`{text}` does not name a component"),
            FIX,
        );
    }
    let Some(step) = step_of(checker, job) else { return };
    let step_type = spec::type_name(step, Role::Step).unwrap_or_default();
    let has_scheme = text.is_some_and(|text| text.starts_with(spec::FILE_SCHEME));
    let is_v1 = Family::of(step) == Family::V1 && step_type != "spark";
    if step_type == "pipeline" && (text.is_none() || has_scheme) {
        let cause = "a pipeline within a pipeline must be named by a plain path";
        checker.error(
            Check::InvalidReference,
            reference.spot(),
            cause,
            "keep it in a file, and write its path without `file:`",
        );
    } else if let Some(text) = text.filter(|_| is_v1 && !has_scheme) {
        let cause = "the path of a v1 component must start with `file:`";
        checker.error(
            Check::InvalidReference,
            reference.value,
            cause,
            format!("write `file:{text}`"),
        );
    }

    let (Some(written), Some(job_type)) = (job.get("type"), spec::type_name(job.value, Role::Job))
    else {
        return;
    };
    let wanted = if job_type == "sweep" { "command" } else { &job_type };
    let is_known = |name: &str| WITH_COMPONENT.iter().any(|(known, _)| *known == name);
    if is_known(wanted) && (is_known(&step_type) || is_v1) && wanted != step_type {
        let cause = format!("a {job_type} job cannot run a component of type {step_type}");
        checker.error(Check::JobType, written.spot(), cause, format!("write `type: {step_type}`"));
    }
}

/// Holds the job's inputs and outputs to those that its component declares.
fn check_ports(checker: &mut Checker, job: Field, step: &Node) {
    if matches!(
        SpecType::of(step, Role::Step),
        SpecType::Module | SpecType::Import | SpecType::Flow
    ) {
        return;
    }
    let is_v2 = Family::of(step) == Family::V2;
    let declared = |side| step.get(side).into_iter().flat_map(Node::entries);
    // Azure's own pipelines spell some ports of registered steps in another letter case.
    let is_same = |a: &str, b: &str| a == b || names_its_step(job) && a.eq_ignore_ascii_case(b);
    for side in ["inputs", "outputs"] {
        if step.get(side).is_some_and(|ports| !ports.is_map()) {
            return;
        }
        for given in job.below(side) {
            match declared(side).find(|(name, _)| is_same(name, given.name)) {
                Some((_, port)) if side == "inputs" => check_literal(checker, given, port, is_v2),
                Some(_) => {}
                None => {
                    let cause =
                        format!("`{}` is not among the {side} of the job's component", given.name);
                    let fix = suggest(
                        given.name,
                        declared(side).map(|(name, _)| name),
                        "remove it, or declare it in the component",
                    );
                    checker.warn(Check::UnknownPort, given.key, cause, fix);
                }
            }
        }
    }

    if job.get("inputs").is_some_and(|inputs| !inputs.value.is_map()) {
        return;
    }
    for (name, input) in declared("inputs") {
        let mut given = job.below("inputs").chain(job.below("search_space"));
        let is_given = given.any(|given| is_same(name, given.name));
        let is_required = input.is_map() && !is_optional(input) && input.get("default").is_none();
        if !is_given && is_required && !is_loop_body(checker, job) {
            let cause = format!("the job `{}` does not give the required input `{name}`", job.name);
            let fix = format!(
                "add `{name}` to the job's `inputs`, or give it a default in the component"
            );
            checker.report(
                Check::MissingInput,
                error_if(is_v2 && !name.contains('.')),
                job.key,
                cause,
                fix,
            );
        }
    }
}

fn check_literal(checker: &mut Checker, given: Field, port: &Node, is_v2: bool) {
    let Some(text) = given.value.text().filter(|text| !text.contains("${{")) else { return };
    let type_name = port.text_at(&["type"]).unwrap_or_default();
    if DATA_TYPES.contains(&type_name)
        && matches!(given.value.type_of(), Type::Integer | Type::Float | Type::Bool)
    {
        let cause = format!("{} takes data, not `{text}`", given.label());
        let fix = "bind it, as in `${{parent.inputs.NAME}}`, or give it a `path`";
        checker.report(
            Check::InputType,
            error_if(is_v2 && type_name != "path"),
            given.value,
            cause,
            fix,
        );
    } else if let Some((_, wanted)) = misfit(&type_name.to_lowercase(), given.value) {
        checker.warn(
            Check::InputType,
            given.value,
            format!("{} takes {wanted}, not `{text}`", given.label()),
            format!("write {wanted}"),
        );
    }
}

/// The values that a job gives arrive as they were written.
fn check_values(checker: &mut Checker, job: Field) {
    let step = step_of(checker, job);
    for input in job.below("inputs") {
        let declared = step.and_then(|step| step.text_at(&["inputs", input.name, "type"]));
        let type_name = declared.unwrap_or_default().to_lowercase();
        check_unaltered(checker, input, if type_name == "enum" { "string" } else { &type_name });
        malformed::check(checker, job, input.value.get("path").unwrap_or(input.value), false);
    }
    for variable in job.below("environment_variables") {
        check_unaltered(checker, variable, "string");
    }
}

fn check_unaltered(checker: &mut Checker, given: Field, type_name: &str) {
    let Some(sent) = altered_literal(type_name, given.value) else { return };
    let text = given.value.text().unwrap_or_default();
    let cause = format!("the value `{text}` of {} is read by az as `{sent}`", given.label());
    let fix = match type_name {
        "integer" | "number" | "float" => "write the number plainly",
        _ => "put it in quotes",
    };
    checker.warn(Check::AlteredValue, given.value, cause, fix);
}

/// A loop gives its body inputs of its own.
fn is_loop_body(checker: &Checker, job: Field) -> bool {
    let name = format!("parent.jobs.{}}}", job.name);
    let mut jobs = bindings::pipeline_of(checker.definition).below("jobs");
    jobs.any(|other| {
        other.value.text_at(&["body"]).is_some_and(|body| body.replace(' ', "").contains(&name))
    })
}
