//! Finds typographic and invisible characters where a program reads the text, and not a person.

use std::collections::HashSet;
use std::path::Path;
use std::sync::LazyLock;

use regex::{Captures, Regex};

use super::structure::command_lines;
use super::tally::MAX_HELD;
use crate::component::{Component, Definition};
use crate::fault::{Check, Fault, MAX_SHOWN_FOR_A_FILE, Place};
use crate::logging::built_in_regex;
use crate::text::typography::{self, Odd, first_odd};
use crate::text::{self, Document, Inside, Node, Type};

/// What a shell takes as text, or as a comment. Any character may be meant there.
static QUOTED: LazyLock<Regex> =
    LazyLock::new(|| built_in_regex(r#"(?m)"(?:\\.|[^"\\])*"|'[^']*'|(?:^|[ \t])#.*"#));

/// `found` is what the other checks have found, which tells the paths that lead nowhere.
pub(super) fn check(component: &Component, found: &[Fault]) -> Vec<Fault> {
    let mut faults = Vec::new();
    let definitions = &component.definitions;
    if definitions.iter().any(|definition| !definition.document.text.is_ascii()) {
        for definition in definitions {
            faults.extend(in_names_and_version(definition));
            faults.extend(in_commands(definition));
        }
        for mention in component.outline().mentions {
            let node = mention.document.root.at(&mention.keys);
            faults.extend(node.and_then(|it| in_value("reference", &mention.document, it)));
        }
    }
    faults.extend(in_missing_paths(component, found));

    // A script is both a word of a command and a path, and an alias shows a line twice.
    let mut seen = HashSet::new();
    faults
        .retain(|fault| seen.insert(fault.place.as_ref().map(|at| (at.file.clone(), at.position))));
    faults
}

fn in_names_and_version(definition: &Definition) -> Vec<Fault> {
    let (spec, family) = (definition.node(), definition.family);
    let mut values =
        vec![("name", spec.at(family.name_keys())), ("version", spec.at(family.version_keys()))];
    for section in ["inputs", "outputs", "jobs"].iter().filter_map(|key| spec.get(key)) {
        values.extend(section.pairs().iter().map(|(name, _)| ("name", Some(name))));
    }
    let document = &definition.document;
    values.into_iter().filter_map(|(what, node)| in_value(what, document, node?)).collect()
}

fn in_commands(definition: &Definition) -> Vec<Fault> {
    let (spec, document) = (definition.node(), &definition.document);
    let mut faults = Vec::new();
    for command in command_lines(spec) {
        // As many blanks as bytes, so that each word keeps its offset.
        let blanks = |quoted: &Captures| " ".repeat(quoted[0].len());
        let unquoted = QUOTED.replace_all(command.text().unwrap_or_default(), blanks);
        let inside = document.inside(command);
        let mut previous = "";
        for word in unquoted.split_ascii_whitespace() {
            // An optional part starts with `$[[` in v2, and with `[` in v1.
            let word = word.trim_start_matches("$[").trim_start_matches('[');
            if is_misread(word, previous) && faults.len() < MAX_HELD {
                let start = word.as_ptr().addr() - unquoted.as_ptr().addr();
                let place = place_of_part(word, start, document, command, inside.as_ref());
                faults.extend(typography::warning("argument", word).map(|fault| fault.at(place)));
            }
            previous = word;
        }
    }

    // A legacy module has lists of arguments, and lists in those.
    let parts = spec.get("implementation").into_iter().flat_map(Node::entries);
    let mut pending: Vec<_> =
        parts.flat_map(|(_, part)| [part.get("command"), part.get("args")]).flatten().collect();
    while let Some(node) = pending.pop() {
        if node.type_of() == Type::List {
            pending.extend(node.items());
        } else if node.text().is_some_and(|word| is_misread(word, "")) {
            faults.extend(in_value("argument", document, node));
        }
    }
    faults
}

/// Whether a word of a command is likely to be read otherwise than it looks. Prose passes, such as
/// a dash between words, an apostrophe, and the joiners of other scripts.
fn is_misread(word: &str, previous: &str) -> bool {
    let is_dash = |c: char| c == '-' || Odd::of(c) == Some(Odd::Dash);
    let is_quote = |c: char| Odd::of(c) == Some(Odd::Quote);
    if word.starts_with(is_dash) && !word.chars().all(is_dash) {
        let (option, value) = word.split_once('=').unwrap_or((word, ""));
        if first_odd(option).is_some() || value.starts_with(is_quote) {
            return true;
        }
    }
    let is_value = previous.starts_with('-') || word.contains('{');
    if is_value && word.starts_with(is_quote) {
        return true;
    }
    let mut pairs = std::iter::once(' ').chain(word.chars()).zip(word.chars());
    pairs.any(|(before, c)| before.is_ascii() && Odd::of(c) == Some(Odd::Invisible))
}

/// A file may have any name, so only a path that leads nowhere counts. Its own fault has the place.
fn in_missing_paths(component: &Component, found: &[Fault]) -> Vec<Fault> {
    let others = || component.faults.iter().chain(found);
    let mut names: Vec<_> =
        component.watched.iter().filter_map(|(path, _)| first_missing_name(path)).collect();
    for fault in others() {
        if matches!(fault.kind.check(), Some(Check::MissingFile | Check::MissingScript)) {
            names.extend(fault.cause.split([' ', ',']).filter(|word| !word.is_ascii()));
        }
    }
    let mut faults = Vec::new();
    for name in names.into_iter().take(MAX_SHOWN_FOR_A_FILE) {
        for place in others().filter_map(|fault| fault.place.as_deref()) {
            let line = place.text.as_deref().unwrap_or_default();
            if let Some(place) = place_of_odd(name, &place.file, line, place.line()) {
                faults.extend(typography::warning("path", name).map(|fault| fault.at(place)));
            }
        }
    }
    faults
}

/// The name at which a path with odd characters leaves what exists.
fn first_missing_name(path: &Path) -> Option<&str> {
    first_odd(path.to_str()?)?;
    path.ancestors().take_while(|above| !above.exists()).last()?.file_name()?.to_str()
}

fn in_value(what: &str, document: &Document, node: &Node) -> Option<Fault> {
    let text = node.text()?;
    let warning = typography::warning(what, text)?;
    Some(warning.at(place_of_part(text, 0, document, node, document.inside(node).as_ref())))
}

/// The place of the first odd character of `part`, which starts at the byte `start` of a node's text.
fn place_of_part(
    part: &str,
    start: usize,
    document: &Document,
    node: &Node,
    inside: Option<&Inside>,
) -> Place {
    let at = start + first_odd(part).unwrap_or(0);
    let place = inside.and_then(|inside| document.place_inside(node, inside, at));
    place.unwrap_or_else(|| document.place(node))
}

/// The place of the first odd character of `part`, if the line holds that part.
fn place_of_odd(part: &str, file: &Path, line: &str, number: usize) -> Option<Place> {
    let before = line.get(..line.find(part)? + first_odd(part)?)?;
    Some(text::place_on(file, Some(line), number, before.chars().count() + 1))
}
