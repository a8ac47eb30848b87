//! A component's inputs and outputs: their names, types, defaults and ranges.

use std::collections::HashMap;

use super::checker::{Checker, Field, choose, error_if, type_meant};
use super::shape::wrong_type;
use super::values::{self, is_identifier};
use crate::fault::Check;
use crate::spec::keys::ports::{
    DATA_TYPES, PARAMETER_TYPES, PARAMETER_TYPES_OF_V1_SDK, V1_PARAMETER_TYPES, type_of,
};
use crate::spec::{Family, SpecType};
use crate::text::{Node, Type};

pub fn v2_input(checker: &mut Checker, input: Field) {
    if DATA_TYPES.contains(&type_of(input.value)) {
        refuse_default(checker, input);
    } else if PARAMETER_TYPES.contains(&type_of(input.value)) {
        check_default(checker, input, "enum");
    }
}

pub fn data_output(checker: &mut Checker, output: Field) {
    if let Some(written) =
        output.get("type").filter(|_| PARAMETER_TYPES.contains(&type_of(output.value)))
    {
        let cause =
            format!("an output of this type of component cannot be a {}", type_of(output.value));
        checker.error(Check::InvalidValue, written.value, cause, choose("", DATA_TYPES));
    }
}

pub fn v1_input(checker: &mut Checker, input: Field) {
    let name = type_of(input.value);

    let checks = |checker: &mut Checker| {
        let is_parameter = V1_PARAMETER_TYPES.iter().any(|known| known.eq_ignore_ascii_case(name))
            || checker.is_for_v1_sdk() && PARAMETER_TYPES_OF_V1_SDK.contains(&name);
        if is_parameter {
            check_default(checker, input, "enum");
            // These types are parsed as in v2, and a null does not parse.
            if let Some(default) = input.get("default").filter(|default| default.value.is_null())
                && ["integer", "number", "boolean"].contains(&name)
            {
                wrong_type(checker, default, "a value", "");
            }
        } else if input.value.at(&["type"]).is_some() {
            refuse_default(checker, input);
            let meant =
                type_meant(name, V1_PARAMETER_TYPES).filter(|_| input.get("default").is_none());
            if let Some((written, meant)) = input.get("type").zip(meant) {
                let cause = format!(
                    "`{name}` is not a parameter type, so {} counts as data",
                    input.label()
                );
                checker.warn(
                    Check::UnknownType,
                    written.value,
                    cause,
                    format!("write `type: {meant}`"),
                );
            }
        }
    };
    // Of a v1 step, azure-ai-ml checks the keys and goes no further.
    if checker.is_main() {
        checks(checker)
    } else {
        checker.leniently(checks)
    }
    if name.eq_ignore_ascii_case("enum")
        && input.value.at(&["enum"]).is_none_or(|list| list.items().is_empty())
    {
        let cause = format!("the Enum {} lists no choices", input.label());
        checker.warn(Check::MissingKey, input.key, cause, "add `enum: [first, second]`");
    }
}

pub fn limit(checker: &mut Checker, field: Field) {
    if !matches!(field.value.type_of(), Type::Integer | Type::Float | Type::Text) {
        wrong_type(checker, field, "a number", "write a number");
    }
}

fn refuse_default(checker: &mut Checker, input: Field) {
    let Some(default) = input.get("default") else { return };
    let types = if checker.is_v1() { V1_PARAMETER_TYPES } else { PARAMETER_TYPES };
    if let Some((written, meant)) = input.get("type").zip(type_meant(type_of(input.value), types)) {
        let cause = format!(
            "`{}` is not a parameter type, so {} counts as data and can have no default",
            type_of(input.value),
            input.label()
        );
        return checker.error(
            Check::InvalidDefault,
            written.value,
            cause,
            format!("write `type: {meant}`"),
        );
    }
    let fix = format!("remove it, or make the type one of: {}", types.join(", "));
    let cause = format!("{} is an input of data, which takes no default", input.label());
    checker.error(Check::InvalidDefault, default.spot(), cause, fix);
}

/// Holds a parameter's default to its type, its range and the list under the key `choices`.
pub fn check_default(checker: &mut Checker, input: Field, choices: &str) {
    let (written, label) = (type_of(input.value), input.label());
    let name =
        if written.eq_ignore_ascii_case("int") { "integer".into() } else { written.to_lowercase() };
    let is_numeric = ["integer", "number", "float"].contains(&name.as_str());
    // azure-ai-ml parses a default only when the type is spelled as in v2.
    let severity = error_if(PARAMETER_TYPES.contains(&written));

    let [min, max] = ["min", "max"].map(|key| {
        let limit = input
            .value
            .at(&[key])
            .filter(|node| !matches!(node.type_of(), Type::Bool | Type::Date))?;
        let (text, number) = (limit.text()?, values::number(limit));
        if !is_numeric && name != "double" {
            let cause = format!("{label} is not a number, so it takes no `{key}`");
            checker.report(Check::InvalidRange, severity, limit, cause, format!("remove `{key}`"));
        } else if number.is_none() {
            checker.error(
                Check::InvalidRange,
                limit,
                format!("`{key}` is `{text}`, not a number"),
                "write a number",
            );
        }
        Some((limit, number.filter(|_| is_numeric)?))
    });
    if let (Some((at, min)), Some((_, max))) = (min, max)
        && min > max
    {
        checker.warn(
            Check::InvalidRange,
            at,
            format!("the `min` of {label} is above its `max`"),
            "swap the two",
        );
    }

    let Some((default, text)) =
        input.value.at(&["default"]).and_then(|node| Some((node, node.text()?)))
    else {
        return;
    };
    let is_v2 = checker.definition.family == Family::V2;
    if is_v2 && default.type_of() == Type::Date {
        return;
    }
    let cause = |rest: &str| format!("the default `{text}` of {label} {rest}");
    if let Some(read) = values::altered_default(&name, default).filter(|_| is_v2) {
        let fix = match name.as_str() {
            "string" => "put it in quotes",
            _ if values::is_rounded(default, &read) => "give the input the type `string`",
            _ => "write the number plainly",
        };
        checker.warn(
            Check::AlteredValue,
            default,
            cause(&format!("is read by az as `{read}`")),
            fix,
        );
    }
    if let Some((refused, wanted)) = misfit(&name, default) {
        // Python counts a boolean as a number, but a v1 default reaches it as text.
        let refused = refused && !(is_v2 && default.type_of() == Type::Bool);
        let severity = if refused { severity } else { error_if(false) };
        return checker.report(
            Check::InvalidDefault,
            severity,
            default,
            cause(&format!("is not {wanted}")),
            format!("write {wanted}, or change the type"),
        );
    }
    let number = values::number(default).filter(|_| is_numeric);
    for (limit, is_past, words) in [
        (min, f64::lt as fn(&f64, &f64) -> bool, "below its `min`"),
        (max, f64::gt, "above its `max`"),
    ] {
        if let Some((_, limit)) =
            limit.filter(|(_, limit)| number.is_some_and(|number| is_past(&number, limit)))
        {
            checker.warn(
                Check::InvalidDefault,
                default,
                cause(&format!("is {words}, {limit}")),
                "change the default or the range",
            );
        }
    }
    let listed = input
        .value
        .at(&[choices])
        .filter(|list| list.type_of() == Type::List)
        .map_or(&[][..], Node::items);
    let is_default = |choice: &Node| {
        choice.scalar() == Some(text) || number.is_some() && values::number(choice) == number
    };
    if !listed.is_empty() && !listed.iter().any(is_default) {
        let words: Vec<_> = listed.iter().filter_map(Node::scalar).collect();
        checker.warn(
            Check::InvalidDefault,
            default,
            cause(&format!("is not in its `{choices}`")),
            choose(text, &words),
        );
    }
}

/// Unless a scalar suits the lower-case type: whether it cannot even be converted, and what would suit.
pub fn misfit(type_name: &str, value: &Node) -> Option<(bool, &'static str)> {
    match (type_name, values::number(value)) {
        ("integer", None) => Some((true, "a whole number")),
        ("integer", Some(number)) if number.fract().abs() > 0.0 => Some((false, "a whole number")),
        ("number" | "float", None) => Some((true, "a number")),
        ("boolean", _) => {
            let text = value.text()?.to_lowercase();
            let fits = value.type_of() == Type::Bool || text == "true" || text == "false";
            (!fits).then_some((true, "true or false"))
        }
        _ => None,
    }
}

pub fn check_names(checker: &mut Checker, whole: Field) {
    let spec_type = checker.definition.spec_type();
    if matches!(spec_type, SpecType::Import | SpecType::Flow) {
        return;
    }
    // Among steps, azure-ai-ml looks at the names of pipelines only.
    let severity = error_if(checker.is_main() || spec_type == SpecType::Pipeline);
    for side in ["inputs", "outputs"] {
        let mut seen = HashMap::new();
        for port in whole.below(side).filter(|port| port.key.type_of() == Type::Text) {
            let name = port.name;
            // In v2, a dot puts an input in a group, and only the group's name is looked at.
            let is_grouped = side == "inputs" && !checker.is_v1() && name.contains('.');
            let severity = if is_grouped { error_if(false) } else { severity };
            if !name.split('.').all(is_identifier) {
                let fix = "use letters, digits and `_`, with no digit first";
                checker.report(
                    Check::InvalidName,
                    severity,
                    port.key,
                    format!("`{name}` is not a valid name among the {side}"),
                    fix,
                );
            } else if let Some(other) = seen.insert(name.to_lowercase(), name) {
                let cause = format!("`{name}` and `{other}` differ only in letter case");
                checker.report(
                    Check::DuplicateName,
                    severity,
                    port.key,
                    cause,
                    "rename one of the two",
                );
            } else if let Some((group, _)) = name.split_once('.').filter(|_| is_grouped)
                && whole.at(&[side, group]).is_some()
            {
                let cause = format!("`{group}` is both an input and the group of `{name}`");
                checker.error(Check::DuplicateName, port.key, cause, "rename one of the two");
            }
        }
    }
}
