//! The rules for single keys that the tables name and cannot say themselves.

use super::checker::{Checker, Field};
use super::shape::wrong_type;
use super::{environment, ports, unfilled};
use crate::fault::Check;
use crate::spec::SpecType;
use crate::spec::keys::{Rule, Shape};

pub fn check(rule: Rule, checker: &mut Checker, field: Field) {
    match rule {
        Rule::Name => name(checker, field),
        Rule::Version => version(checker, field),
        Rule::NotSendable => not_sendable(checker, field),
        Rule::SparkEntry => spark_entry(checker, field),
        Rule::BatchSize => batch_size(checker, field),
        Rule::Limit => ports::limit(checker, field),
        Rule::V2Input => ports::v2_input(checker, field),
        Rule::DataOutput => ports::data_output(checker, field),
        Rule::V1Input => ports::v1_input(checker, field),
        Rule::V2Environment => environment::v2(checker, field),
        Rule::V1Environment => environment::v1(checker, field),
        Rule::TypeInEnvironment => {
            checker.error(
                Check::UnknownKey,
                field.key,
                "an environment has no `type`",
                "remove it",
            );
        }
        Rule::Image => unfilled::check_image(checker, field.value),
        Rule::CondaFile => environment::conda_file(checker, field),
        Rule::DockerBuild => environment::docker_build(checker, field),
        Rule::UserManaged => environment::user_managed(checker, field),
    }
}

/// The built spec is given the folder's name when it has none, and a step's name is dropped.
fn name(checker: &mut Checker, field: Field) {
    if checker.is_main() {
        Shape::OrNull(&Shape::Text).check(checker, field);
    }
}

/// Any scalar will do, since `--version` carries it as written.
fn version(checker: &mut Checker, field: Field) {
    if field.value.text().is_none() {
        wrong_type(checker, field, "one value", "write a version such as 1.0.0");
    }
}

fn not_sendable(checker: &mut Checker, field: Field) {
    let cause = format!("az fails on {} when it creates this type of component", field.label());
    let fix = "remove it; a pipeline's job may have `queue_settings` of its own";
    checker.error(Check::RefusedKey, field.key, cause, fix);
}

/// Source: `__init__` in azure-ai-ml's `command_component.py` and `parallel_component.py`.
pub fn check_instance_count(checker: &mut Checker, whole: Field) {
    let spec_type = SpecType::of(whole.value, checker.definition.role);
    if matches!(spec_type, SpecType::Command | SpecType::Parallel)
        && whole.value.at(&["resources"]).is_some()
        && let Some(count) = whole.get("instance_count").filter(|count| !count.value.is_null())
    {
        let cause = "`instance_count` cannot be used together with `resources`";
        checker.error(Check::ConflictingKeys, count.key, cause, "move it into `resources`");
    }
}

fn spark_entry(checker: &mut Checker, entry: Field) {
    if entry.get("file").is_some() == entry.get("class_name").is_some() {
        let cause = "`entry` needs either `file` or `class_name`";
        let fix = "give it one of the two, such as `file: main.py`";
        checker.error(Check::InvalidValue, entry.key, cause, fix);
    }
}

fn batch_size(checker: &mut Checker, field: Field) {
    let text = field.value.text().unwrap_or_default().trim_end_matches('\n').to_lowercase();
    let digits =
        ["kb", "mb", "gb"].iter().find_map(|unit| text.strip_suffix(unit)).unwrap_or(&text);
    if (digits.is_empty() || !digits.chars().all(char::is_numeric)) && !text.contains("${{") {
        let fix = "write a number of files, such as \"10\", or a size, such as \"10mb\"";
        checker.error(
            Check::InvalidValue,
            field.value,
            format!("`{text}` is not a batch size"),
            fix,
        );
    }
}
