//! Legacy module specs. azure-ai-ml reads none of them, so it has no rule to make a fault an error.

use std::collections::HashSet;

use super::checker::{Checker, Field, suggest};
use super::ports;
use super::values::is_optional;
use crate::fault::Check;
use crate::spec::keys::legacy::MODULE;
use crate::text::Type;

/// A placeholder is a mapping such as `{inputPath: Data}`. By its key, where it is declared.
const PLACEHOLDERS: [(&str, &str); 3] =
    [("inputPath", "inputs"), ("inputValue", "inputs"), ("outputPath", "outputs")];

pub fn check(checker: &mut Checker, whole: Field) {
    MODULE.check(checker, whole);
    for side in ["inputs", "outputs"] {
        let mut seen = HashSet::new();
        for (name, port) in ports_of(whole, side) {
            ports::check_default(checker, Field { name, ..port }, "options");
            if !seen.insert(name) {
                checker.warn(
                    Check::DuplicateName,
                    port.value,
                    format!("`{name}` is declared twice"),
                    "rename one of the two",
                );
            }
        }
    }
    let parts = whole.below("implementation");
    for list in parts.flat_map(|part| ["command", "args"].map(|key| part.get(key))).flatten() {
        check_arguments(checker, whole, list, false);
    }
}

fn ports_of<'a>(whole: Field<'a>, side: &str) -> Vec<(&'a str, Field<'a>)> {
    let ports = whole.get(side).into_iter().flat_map(Field::items);
    ports.filter_map(|port| Some((port.value.text_at(&["name"])?, port))).collect()
}

/// A list within the list holds what is left out when an optional input is not given.
fn check_arguments(checker: &mut Checker, whole: Field, list: Field, nested: bool) {
    for item in list.items() {
        if item.value.type_of() == Type::List {
            check_arguments(checker, whole, item, true);
        }
        for (key, side) in PLACEHOLDERS {
            let Some((at, name)) = item.value.at(&[key]).and_then(|at| Some((at, at.text()?)))
            else {
                continue;
            };
            let ports = ports_of(whole, side);
            match ports.iter().find(|(declared, _)| *declared == name) {
                None => {
                    let names = ports.iter().map(|(name, _)| *name);
                    let fix = suggest(name, names, format!("declare it under `{side}`"));
                    checker.warn(
                        Check::UndeclaredPlaceholder,
                        at,
                        format!("`{name}` is not among the {side}"),
                        fix,
                    );
                }
                Some((_, port)) if !nested && is_optional(port.value) => {
                    let fix =
                        format!("put it in a list of its own, as in `[--flag, {{{key}: {name}}}]`");
                    checker.warn(
                        Check::UnbracketedOptional,
                        at,
                        format!("the optional input `{name}` is used outside optional brackets"),
                        fix,
                    );
                }
                Some(_) => {}
            }
        }
    }
}
