//! Applies the user's `component_validation` rules to a spec.

use crate::config::Validation;
use crate::fault::{Check, Fault, Kind};
use crate::text::Document;

pub fn check(document: &Document, settings: &Validation) -> Vec<Fault> {
    let mut faults = Vec::new();
    for rule in &settings.rules {
        let (path, pattern) = (&rule.path, &rule.pattern.text);
        let about_file =
            |check, cause, fix| Fault::new(Kind::Rule(check), cause, fix).in_file(&document.path);
        let Some(nodes) = rule.select(&document.root) else {
            faults.push(about_file(
                Check::RuleMismatch,
                format!("the rule's path {path} cannot be followed"),
                "simplify the path",
            ));
            continue;
        };
        if nodes.is_empty() {
            let fault = about_file(
                Check::RuleSelectsNothing,
                format!("the rule's path {path} selects nothing"),
                "add the key to the spec, or correct the path",
            );
            faults.push(if settings.fail_if_pattern_not_found { fault } else { fault.warning() });
        }
        for node in nodes {
            let (cause, fix) = match node.scalar().map(|text| rule.pattern.matches(text)) {
                Some(Some(true)) => continue,
                Some(Some(false)) => (
                    format!("the value at {path} does not match {pattern}"),
                    "change the value, or the rule in component_validation",
                ),
                Some(None) => (
                    format!("the pattern {pattern} ran too long and was stopped"),
                    "remove nested repetition such as (a*)* from it",
                ),
                None => (
                    format!(
                        "{path} selects a mapping or a list, and a pattern can only match text"
                    ),
                    "end the path at a single value, or add `.*`",
                ),
            };
            faults.push(document.fault(node, Kind::Rule(Check::RuleMismatch), cause, fix));
        }
    }
    faults
}
