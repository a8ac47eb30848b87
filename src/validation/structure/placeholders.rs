//! The placeholders in a command line: each is declared, and optional ones are in brackets.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::checker::{Checker, Field, error_if, suggest};
use super::malformed;
use super::values::is_optional;
use crate::fault::{Check, MAX_SHOWN_FOR_A_FILE, Severity};
use crate::spec::{Family, Role, SpecType};
use crate::text::Node;

/// Keys whose text holds placeholders, and whether it is a command line, with optional parts.
const TEMPLATES: &[(&[&str], bool)] = &[
    (&["command"], true),
    (&["args"], true),
    (&["task", "program_arguments"], true),
    (&["task", "append_row_to"], false),
    (&["input_data"], false),
    (&["launcher", "additional_arguments"], true),
    (&["parallel", "args"], true),
    (&["hdinsight", "args"], true),
    (&["scope", "args"], true),
];

/// azure-ai-ml resolves a placeholder as a chain of Python attributes, so these pass undeclared.
const COMPONENT_ATTRIBUTES: &[&str] = &[
    "inputs",
    "outputs",
    "name",
    "version",
    "type",
    "id",
    "display_name",
    "description",
    "tags",
    "properties",
    "command",
    "code",
    "environment",
    "environment_variables",
    "resources",
    "distribution",
    "instance_count",
    "is_deterministic",
    "additional_includes",
    "base_path",
    "creation_context",
    "latest_version",
    "dump",
];
const DICT_ATTRIBUTES: &[&str] = &[
    "clear",
    "copy",
    "fromkeys",
    "get",
    "items",
    "keys",
    "pop",
    "popitem",
    "setdefault",
    "update",
    "values",
];

pub struct Placeholder<'a> {
    /// With its braces.
    pub written: &'a str,
    /// Such as `inputs.data`.
    pub path: &'a str,
    start: usize,
}

impl Placeholder<'_> {
    pub fn span(&self) -> Range<usize> {
        self.start..self.start + self.written.len()
    }
}

pub fn command_lines(spec: &Node) -> impl Iterator<Item = &Node> {
    TEMPLATES.iter().filter(|(_, is_command)| *is_command).filter_map(|(keys, _)| spec.at(keys))
}

/// Each `${{path}}` in the text.
pub fn expressions(text: &str) -> impl Iterator<Item = Placeholder<'_>> {
    between(text, "${{", "}}").filter(|found| !found.path.contains(char::is_whitespace))
}

fn between<'a>(
    text: &'a str,
    open: &'static str,
    close: &'static str,
) -> impl Iterator<Item = Placeholder<'a>> {
    let mut starts = text.match_indices(open).map(|(start, _)| start).peekable();
    std::iter::from_fn(move || {
        // Stopping at the next opening keeps this linear on text that never closes one.
        let start = starts.next()?;
        Some((start, starts.peek().copied().unwrap_or(text.len())))
    })
    .filter_map(move |(start, limit)| {
        let (inside, _) = text.get(start + open.len()..limit)?.split_once(close)?;
        let written = text.get(start..start + open.len() + inside.len() + close.len())?;
        Some(Placeholder { written, path: inside.trim(), start })
    })
}

/// The stretches of `text` that lie in brackets.
fn bracketed(text: &str, open: &str, close: &str) -> Vec<Range<usize>> {
    let (mut depth, mut from, mut ranges) = (0_usize, 0, Vec::new());
    for (at, _) in text.char_indices() {
        let rest = text.get(at..).unwrap_or_default();
        if rest.starts_with(open) {
            from = if depth == 0 { at } else { from };
            depth += 1;
        } else if rest.starts_with(close) && depth > 0 {
            depth -= 1;
            ranges.extend((depth == 0).then_some(from..at));
        }
    }
    ranges
}

/// `ranges` are in order, and do not overlap.
fn is_in_any(ranges: &[Range<usize>], at: usize) -> bool {
    let next = ranges.partition_point(|range| range.end <= at);
    ranges.get(next).is_some_and(|range| range.contains(&at))
}

/// The inputs and outputs of a definition by side and name, since a long text looks up many.
#[derive(Default)]
pub struct Ports<'a> {
    declared: HashMap<(&'a str, &'a str), &'a Node>,
    /// Each name up to its first dot.
    stems: HashSet<(&'a str, &'a str)>,
    /// The sides that are no mappings.
    wrong_sides: Vec<&'a str>,
}

impl<'a> Ports<'a> {
    pub fn of(owner: Field<'a>) -> Self {
        let mut ports = Self::default();
        for side in ["inputs", "outputs"].into_iter().filter_map(|side| owner.get(side)) {
            ports.wrong_sides.extend((!side.value.is_map()).then_some(side.name));
            for port in side.fields() {
                ports.declared.insert((side.name, port.name), port.value);
                ports.stems.insert((side.name, before_dot(port.name)));
            }
        }
        ports
    }

    pub fn get(&self, side: &str, name: &str) -> Option<&'a Node> {
        self.declared.get(&(side, name)).copied()
    }
}

fn before_dot(name: &str) -> &str {
    name.split('.').next().unwrap_or_default()
}

pub fn check(checker: &mut Checker) {
    let definition = checker.definition;
    let whole = Field::of_definition(definition);
    // A job that names a component takes its placeholders from there.
    if definition.family == Family::Legacy
        || definition.role == Role::Job && whole.get("component").is_some()
    {
        return;
    }
    let is_command = definition.spec_type() == SpecType::Command;
    for (keys, has_options) in TEMPLATES {
        if let Some(template) = whole.value.at(keys) {
            // azure-ai-ml reads a command alone, that of each step too as it creates the step.
            let is_read = is_command && *keys == ["command"];
            check_template(checker, whole, template, is_read, *has_options);
            if !checker.is_v1() {
                malformed::check(checker, whole, template, is_read);
            }
            if *has_options {
                check_line_breaks(checker, template);
            }
        }
    }
}

/// YAML keeps the line break before a more-indented line even under `>-`, and the shell then takes
/// that line for a command of its own.
fn check_line_breaks(checker: &mut Checker, template: &Node) {
    let text = template.text().unwrap_or_default();
    let lines = || text.lines().map(str::trim).filter(|line| !line.is_empty());
    let is_cut_off = |(before, line): &(&str, &str)| {
        let starts_with_any = |starts: &[&str]| starts.iter().any(|start| line.starts_with(start));
        let awaits_value = before.rsplit(' ').next().is_some_and(|word| word.starts_with("--"));
        !before.ends_with(['\\', '^', '`'])
            && (starts_with_any(&["-", "$[[", "[-", "&&", "|"])
                || awaits_value && starts_with_any(&["${{", "{inputs.", "{outputs."]))
    };
    // What follows `<<` is a script's own text, and no shell reads it.
    let Some((_, line)) =
        lines().zip(lines().skip(1)).find(is_cut_off).filter(|_| !text.contains("<<"))
    else {
        return;
    };
    let start = line.split_whitespace().next().unwrap_or(line);
    let fix = "use `>-` and indent every line alike, with no blank line; or end the line before with `\\`";
    checker.warn(
        Check::SplitCommand,
        template,
        format!("a line break before `{start}` splits the command in two"),
        fix,
    );
    point_at_text(checker, template, line.as_ptr().addr() - text.as_ptr().addr());
}

fn check_template(
    checker: &mut Checker,
    whole: Field,
    template: &Node,
    is_read: bool,
    has_options: bool,
) {
    let text = template.text().unwrap_or_default();
    let (found, options, example): (Vec<_>, _, _) = if checker.is_v1() && !text.contains("${{") {
        let is_port = |found: &Placeholder| {
            ["inputs.", "outputs."].iter().any(|side| found.path.starts_with(side))
        };
        (between(text, "{", "}").filter(is_port).collect(), bracketed(text, "[", "]"), ("[", "]"))
    } else {
        let options =
            if checker.is_v1() { bracketed(text, "[", "]") } else { bracketed(text, "$[[", "]]") };
        (expressions(text).collect(), options, ("$[[", "]]"))
    };
    let (ports, mut reported) = (Ports::of(whole), HashSet::new());
    for found in &found {
        if checker.is_full() {
            break;
        }
        let (side, name) = found.path.split_once('.').unwrap_or((found.path, ""));
        let is_side = ["inputs", "outputs"].contains(&side);
        // A section of the wrong type has been reported, and declares nothing.
        if ports.wrong_sides.contains(&side) || reported.contains(found.path) {
            continue;
        }
        let fault = match ports.get(side, name) {
            Some(port) => {
                let is_bare = has_options
                    && side == "inputs"
                    && is_optional(port)
                    && !is_in_any(&options, found.start);
                is_bare.then(|| {
                    (
                        Check::UnbracketedOptional,
                        Severity::Warning,
                        format!("the optional input `{name}` is used outside optional brackets"),
                        format!("write it as `{}--flag {}{}`", example.0, found.written, example.1),
                    )
                })
            }
            None if is_side => {
                let resolves = found.path == side
                    || name.starts_with("__")
                    || DICT_ATTRIBUTES.contains(&before_dot(name))
                    || ports.stems.contains(&(side, before_dot(name)));
                // A suggestion is slow, and past the cap it would not be shown.
                let is_shown = checker.faults.len() < 2 * MAX_SHOWN_FOR_A_FILE;
                let names = whole.below(side).take_while(|_| is_shown).map(|port| port.name);
                let fix = suggest(name, names, format!("declare `{name}` under `{side}`"));
                Some((
                    Check::UndeclaredPlaceholder,
                    error_if(is_read && !resolves),
                    format!("`{}` is not among the {side}", found.written),
                    fix,
                ))
            }
            // The other texts of a job may also use what its pipeline and its sweep provide.
            None if ["parent", "search_space"].contains(&side)
                && !checker.is_main()
                && !is_read =>
            {
                None
            }
            None => {
                let resolves = side.starts_with('_') || COMPONENT_ATTRIBUTES.contains(&side);
                let fix = suggest(
                    side,
                    ["inputs", "outputs"],
                    "write `${{inputs.NAME}}` or `${{outputs.NAME}}`",
                );
                Some((
                    Check::UndeclaredPlaceholder,
                    error_if(is_read && !resolves),
                    format!("`{}` names no input or output", found.written),
                    fix,
                ))
            }
        };
        if let Some((check, severity, cause, fix)) = fault {
            reported.insert(found.path);
            checker.report(check, severity, template, cause, fix);
            point_at(checker, template, found);
        }
    }
}

/// Moves the last fault to the placeholder's own line, since a command often has many.
pub fn point_at(checker: &mut Checker, template: &Node, found: &Placeholder) {
    point_at_text(checker, template, found.start);
}

/// Moves the last fault to the byte `start` of the template's text.
pub fn point_at_text(checker: &mut Checker, template: &Node, start: usize) {
    let document = checker.document;
    let key = (template.line, template.column);
    if checker.inside.as_ref().is_none_or(|(of, _)| *of != key) {
        checker.inside = document.inside(template).map(|inside| (key, inside));
    }
    if !checker.is_full()
        && let Some((_, inside)) = &checker.inside
        && let Some(place) = document.place_inside(template, inside, start)
        && let Some(fault) = checker.faults.last_mut()
    {
        fault.place = Some(Box::new(place));
    }
}
