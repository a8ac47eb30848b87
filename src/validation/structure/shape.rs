//! Holds a value to its shape in the tables of keys.

use super::checker::{Checker, Field, choose, error_if, suggest, type_meant};
use super::key_rules;
use super::values::{self, described};
use crate::fault::{Check, Severity};
use crate::spec::Role;
use crate::spec::keys::{self, Keys, Need, Shape};
use crate::text::Type;

impl Shape {
    /// Returns whether the value itself, whatever it holds, is of the right type.
    pub fn check(self, checker: &mut Checker, field: Field) -> bool {
        let text = field.value.text().unwrap_or_default();
        // Any setting of a job may come from one of the pipeline's inputs.
        let is_bound = checker.definition.role == Role::Job && text.contains("${{");
        if is_bound && !matches!(self, Self::Ruled(..) | Self::ByContent(_) | Self::MapOf(_)) {
            return true;
        }
        if let Some((wanted, fix)) = self.mismatch(field) {
            wrong_type(checker, field, wanted, fix);
            return false;
        }
        match self {
            Self::OneOf(words) if !words.contains(&text) => not_among(checker, field, words),
            Self::OneOfAnyCase(words) if !words.iter().any(|w| w.eq_ignore_ascii_case(text)) => {
                not_among(checker, field, words);
            }
            Self::TypeName(types) if !types.contains(&text) => {
                let is_slip =
                    is_typo(text, types.iter().copied()) || type_meant(text, types).is_some();
                unknown_type(checker, field, types, error_if(is_slip));
            }
            Self::TypeNameAnyCase(types) if !types.contains(&text.to_lowercase().as_str()) => {
                Self::TypeName(types).check(checker, field);
            }
            Self::List(shape) => field.items().for_each(|item| _ = shape.check(checker, item)),
            Self::Paths => check_paths(checker, field),
            Self::MapOf(shape) => {
                for entry in field.fields() {
                    if entry.key.type_of() != Type::Text {
                        let cause =
                            format!("the key {} is {}", entry.label(), described(entry.key));
                        checker.error(
                            Check::InvalidValue,
                            entry.key,
                            cause,
                            "put the key in quotes",
                        );
                    }
                    shape.check(checker, entry);
                }
            }
            Self::Open(keys) => check_keys(checker, field, keys, false),
            Self::Closed(keys) => check_keys(checker, field, keys, true),
            Self::OrNull(shape) if !field.value.is_null() => return shape.check(checker, field),
            Self::Unread(shape) => checker.leniently(|checker| _ = shape.check(checker, field)),
            Self::Stamped(shape) if !(checker.is_main() && field.value.is_null()) => {
                return shape.check(checker, field);
            }
            Self::ByContent(shape_of) => return shape_of(field.value).check(checker, field),
            Self::Ruled(shape, _) if !shape.check(checker, field) => return false,
            Self::Ruled(_, rule) => key_rules::check(rule, checker, field),
            _ => {}
        }
        true
    }

    /// What the value should be, and how to write that, unless it is so.
    fn mismatch(self, field: Field) -> Option<(&'static str, &'static str)> {
        let (value, found) = (field.value, field.value.type_of());
        let (fits, wanted, fix) = match self {
            Self::Any
            | Self::OrNull(_)
            | Self::Stamped(_)
            | Self::Unread(_)
            | Self::ByContent(_)
            | Self::Ruled(..) => return None,
            Self::NotNull => (found != Type::Null, "a value", ""),
            Self::Text if value.text().is_some() => {
                (found == Type::Text, "text", "put the value in quotes")
            }
            Self::Text
            | Self::OneOf(_)
            | Self::OneOfAnyCase(_)
            | Self::TypeName(_)
            | Self::TypeNameAnyCase(_) => (found == Type::Text, "text", "write one piece of text"),
            Self::Scalar => (
                value.text().is_some() && found != Type::Date,
                "text, a number or a boolean",
                "write one value, in quotes if it is text",
            ),
            Self::Bool => (values::boolean(value).is_some(), "a boolean", "write true or false"),
            Self::Integer => (values::is_integer(value), "a whole number", "write digits only"),
            Self::List(_) => (found == Type::List, "a list", "write `- item` lines below it"),
            Self::Paths => (
                matches!(found, Type::List | Type::Text),
                "a list",
                "write `- path` lines below it",
            ),
            Self::Map | Self::MapOf(_) | Self::Open(_) | Self::Closed(_) => {
                (found == Type::Map, "a mapping", "write `key: value` lines below it")
            }
        };
        (!fits).then_some((wanted, fix))
    }
}

pub fn wrong_type(checker: &mut Checker, field: Field, wanted: &str, fix: &str) {
    if field.value.is_null() {
        let cause = format!("{} is empty", field.label());
        checker.error(
            Check::InvalidValue,
            field.spot(),
            cause,
            format!("give it {wanted}, or remove it"),
        );
    } else {
        let cause = format!("{} is {}, not {wanted}", field.label(), described(field.value));
        checker.error(Check::InvalidValue, field.spot(), cause, fix);
    }
}

pub fn unknown_type(checker: &mut Checker, field: Field, types: &[&str], severity: Severity) {
    let text = field.value.text().unwrap_or_default();
    let cause = format!("the type `{text}` is unknown, so Azure may refuse it");
    checker.report(Check::UnknownType, severity, field.spot(), cause, choose(text, types));
}

/// A word this close to a known one is a slip, not something that Azure has added since.
fn is_typo<'a>(word: &str, mut known: impl Iterator<Item = &'a str>) -> bool {
    known.any(|known| strsim::damerau_levenshtein(word, known) == 1)
}

fn not_among(checker: &mut Checker, field: Field, words: &[&str]) {
    let text = field.value.text().unwrap_or_default();
    checker.error(
        Check::InvalidValue,
        field.spot(),
        format!("{} cannot be `{text}`", field.label()),
        choose(text, words),
    );
}

fn check_paths(checker: &mut Checker, field: Field) {
    let mut seen = std::collections::HashSet::new();
    for item in field.items() {
        if Shape::Text.check(checker, item)
            && let Some(path) = item.value.text().filter(|path| !seen.insert(*path))
        {
            checker.error(
                Check::InvalidValue,
                item.value,
                format!("{} lists {path} twice", field.label()),
                "remove one",
            );
        }
    }
}

fn check_keys(checker: &mut Checker, map: Field, keys: Keys, closed: bool) {
    let all = || keys.iter().copied().flatten();
    let find = |name: &str| keys::find(keys, name);
    let absent = || all().filter(|key| map.get(key.name).is_none());
    for field in map.fields() {
        if let Some(key) = find(field.name) {
            key.shape.check(checker, field);
            continue;
        }
        let is_refused = closed && !checker.is_for_v1_sdk();
        let effect = if is_refused { "so az refuses it" } else { "so it may have no effect" };
        let cause = format!("the key `{}` is unknown in {}, {effect}", field.name, map.label());
        let fix =
            suggest(field.name, absent().map(|key| key.name), "remove it, or check its indent");
        checker.report(Check::UnknownKey, error_if(is_refused), field.key, cause, fix);
    }
    for key in absent().filter_map(|key| find(key.name)).filter(|key| key.need != Need::Optional) {
        let cause = format!("{} has no `{}`", map.label(), key.name);
        checker.report(
            Check::MissingKey,
            error_if(key.need == Need::Required),
            map.key,
            cause,
            format!("add `{}:`", key.name),
        );
    }
}
