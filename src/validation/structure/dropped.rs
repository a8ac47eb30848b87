//! Keys that azure-ai-ml loads without a word, and then does not send.

use super::checker::{Checker, Field};
use crate::fault::{Check, Fault, Kind};
use crate::spec::Family;
use crate::stored;

/// Azure sets the first three itself, `prepare` acts on the includes, and `is_control` is obsolete.
const NO_LOSS: [&str; 5] =
    ["id", "creation_context", "latest_version", "additional_includes", "is_control"];

/// Runs after the keys have been checked, so that a key is not reported twice.
pub fn check(checker: &mut Checker, whole: Field) {
    if checker.definition.family != Family::V2 {
        return;
    }
    for keys in stored::dropped_keys(whole.value) {
        // azure-ai-ml does not drop a key of an input, but refuses it.
        let Some(field) = whole.at(&keys).filter(|_| keys[0] != "inputs") else { continue };
        let is_empty =
            field.value.is_null() || field.value.is_map() && field.value.pairs().is_empty();
        if !is_empty && !NO_LOSS.contains(&field.name) {
            report(checker, field, &keys.join("."));
        }
    }
}

/// Takes the place of a warning that the key is unknown, whose fix may name the key that was meant.
fn report(checker: &mut Checker, field: Field, path: &str) {
    let position = Some((field.key.line, field.key.column));
    let is_unknown_here = |fault: &Fault| {
        let is_here = fault
            .place
            .as_ref()
            .is_some_and(|place| place.position == position && place.file == checker.document.path);
        is_here && fault.kind == Kind::Validation(Check::UnknownKey)
    };
    let mut fix = match checker.faults.iter().position(is_unknown_here) {
        Some(at) if checker.faults[at].is_error() => return,
        Some(at) => checker.faults.remove(at).fix.to_string(),
        None => "remove it".into(),
    };
    if field.name == "environment_variables" {
        fix = "set them in the pipeline's job that runs this component, or in its command".into();
    }
    let cause = format!("az does not send `{path}`, so it has no effect");
    checker.warn(Check::DroppedKey, field.key, cause, fix);
}
