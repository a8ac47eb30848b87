//! References that still hold a template's blank, such as `<registry_name>`.

use std::sync::LazyLock;

use regex::Regex;

use super::checker::{Checker, Field};
use crate::asset::Reference;
use crate::fault::Check;
use crate::logging::built_in_regex;
use crate::spec::Role;
use crate::text::Node;

/// Azure's own `${{…}}`, then the blanks of documentation, Jinja, shells and CI systems.
static BLANK: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(
        r"\$\{\{[^{}]*\}\}|<[^<>]+>|\{\{[^{}]*\}\}|#\{[^{}]+\}#|[$#]?\{[^{}]+\}|\$\([^()]+\)|\$[A-Z_][A-Z0-9_]*|__[A-Z][A-Z0-9_]*__",
    )
});

/// Keys that may name something in Azure, beside an environment's.
const REFERENCES: [&str; 3] = ["component", "trial", "compute"];

pub fn check_job(checker: &mut Checker, job: Field) {
    for key in REFERENCES {
        if let Some(reference) = job.value.get(key) {
            check_reference(checker, reference);
        }
    }
    for input in job.below("inputs") {
        check_reference(checker, input.value.get("path").unwrap_or(input.value));
    }
}

pub fn check_reference(checker: &mut Checker, reference: &Node) {
    if reference.text().is_some_and(Reference::has_scheme) {
        check_text(checker, reference);
    }
}

/// The name of a Docker image.
pub fn check_image(checker: &mut Checker, image: &Node) {
    match image.text() {
        Some(text) if Reference::has_scheme(text) => {
            let cause = format!(
                "`{text}` names an environment, but az sends it as the name of a Docker image"
            );
            let fix = format!("to run in that environment, write `environment: {text}`");
            checker.warn(Check::EnvironmentAsImage, image, cause, fix);
        }
        _ => check_text(checker, image),
    }
}

fn check_text(checker: &mut Checker, node: &Node) {
    let text = node.text().unwrap_or_default();
    // Azure fills in `${{…}}` for a job, but not in what a component is registered with.
    let is_job = checker.definition.role == Role::Job;
    let mut blanks = BLANK.find_iter(text).map(|blank| blank.as_str());
    if let Some(blank) = blanks.find(|blank| !(is_job && blank.starts_with("${{"))) {
        let cause =
            format!("`{blank}` is a blank that nothing fills in, so `{text}` names nothing");
        checker.warn(Check::UnfilledReference, node, cause, "write the real value in its place");
    }
}
