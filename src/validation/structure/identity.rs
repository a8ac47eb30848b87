//! A component's type, which decides its keys, and its name.

use super::checker::{Checker, Field};
use super::shape::unknown_type;
use super::transfer;
use super::values::is_lower_identifier;
use crate::fault::{Check, Severity};
use crate::spec::keys::{self, Shape};
use crate::spec::{self, Family, Role};
use crate::text::Type;

pub fn check_keys(checker: &mut Checker, whole: Field) {
    let (v1, v2) = (keys::v1::TYPES, keys::v2::TYPES);
    // Both have `spark`, and a misspelt type may belong to either.
    let types = if checker.is_v1() { [v1, v2] } else { [v2, v1] }.concat();
    let name = spec::type_name(whole.value, checker.definition.role);
    if let Some((_, keys)) = types.iter().find(|(known, _)| Some(*known) == name.as_deref()) {
        Shape::Open(keys).check(checker, whole);
    } else if let Some(written) = whole.get("type")
        && Shape::Text.check(checker, written)
    {
        let names: Vec<_> = types.iter().map(|(name, _)| *name).collect();
        unknown_type(checker, written, &names, Severity::Warning);
    }
    if name.as_deref() == Some("data_transfer") {
        transfer::check(checker, whole);
    }
}

/// A step's name is never registered, so only the main spec's has rules.
pub fn check_name(checker: &mut Checker) {
    let (node, family) = (checker.definition.node(), checker.definition.family);
    if !checker.is_main() {
        return;
    }
    let name = &checker.specs.component.name;
    let written = node.at(family.name_keys());
    match written {
        Some(written) if written.type_of() != Type::Text => return,
        Some(_) => {}
        None => {
            let cause = format!("the spec has no name, so it takes its folder's, `{name}`");
            checker.warn(
                Check::MissingName,
                node,
                cause,
                format!("add `{}`", family.name_keys().join(".")),
            );
        }
    }
    let at = written.unwrap_or(node);
    let is_v2 = spec::type_name(node, Role::Main)
        .is_some_and(|written| keys::v2::TYPES.iter().any(|(name, _)| *name == written));
    // Python's `$` matches before a final line break, which a block scalar leaves.
    let bare = name.strip_suffix('\n').unwrap_or(name);
    match family {
        Family::V2 if is_v2 && (!is_lower_identifier(bare) || bare.starts_with('_')) => {
            let mended = name.to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            let mended = mended.trim_start_matches(|c: char| !c.is_ascii_lowercase());
            let example = if mended.is_empty() { "train_2" } else { mended };
            let fix = format!(
                "use lower-case letters, digits and `_`, starting with a letter, as in `name: {example}`"
            );
            checker.error(
                Check::InvalidName,
                at,
                format!("`{name}` is not a valid name for a v2 component"),
                fix,
            );
        }
        Family::V1 if !name.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c)) => {
            let cause = format!("Azure may refuse the name `{name}`");
            checker.warn(Check::InvalidName, at, cause, "use letters, digits, `.`, `_` and `-`");
        }
        _ => {}
    }
}
