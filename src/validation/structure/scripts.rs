//! The scripts that a command runs: each ships, and in a form that Linux can read.

use std::collections::HashMap;

use super::checker::{Checker, Field, suggest};
use super::placeholders::point_at_text;
use crate::component::join;
use crate::config::native_path;
use crate::fault::Check;
use crate::spec::{Family, Role};
use crate::text::Node;
use crate::validation::line_ends::{self, Flaw};
use crate::validation::shell::{self, Reader, Script};

/// Keys that hold a whole command line.
const COMMANDS: [&[&str]; 2] = [&["command"], &["launcher", "additional_arguments"]];

pub fn check(checker: &mut Checker) {
    let whole = Field::of_definition(checker.definition);
    // A job that names a component runs that component's command.
    let is_delegated = checker.definition.role == Role::Job && whole.get("component").is_some();
    if is_delegated || !checker.specs.are_all_files_known() || runs_on_windows(checker, whole) {
        return;
    }
    for keys in COMMANDS {
        let Some(command) = whole.value.at(keys) else { continue };
        let scripts = shell::scripts(command.text().unwrap_or_default());
        for script in &scripts {
            check_that_it_ships(checker, command, script);
        }
        check_line_ends(checker, command, &scripts);
    }
}

/// Windows has a shell of its own, and minds neither letter case nor line ends.
fn runs_on_windows(checker: &Checker, whole: Field) -> bool {
    let Some(mut environment) = whole.value.get("environment") else { return false };
    if let Some(path) = environment.text()
        && let Some(file) = checker.specs.named(checker.document, path)
    {
        environment = &file.root;
    }
    let system = environment.text_at(&["os_type"]).or(environment.text_at(&["os"]));
    system.is_some_and(|system| system.eq_ignore_ascii_case("windows"))
}

fn check_that_it_ships(checker: &mut Checker, command: &Node, script: &Script) {
    let (files, folder) = (&checker.specs.component.contents.files, &checker.definition.folder);
    let in_snapshot = join(folder, &script.path).filter(|path| path.starts_with(folder));
    if in_snapshot.is_some_and(|path| files.contains_key(&path)) {
        return;
    }
    let Some(fix) = how_to_ship(checker, &script.path) else { return };
    let cause = format!("the command runs {}, which the snapshot lacks", script.path);
    checker.warn(Check::MissingScript, command, cause, fix);
    point_at_text(checker, command, script.start);
}

/// `None` if the code itself is missing, which has been reported.
fn how_to_ship(checker: &Checker, path: &str) -> Option<String> {
    let definition = checker.definition;
    let code = match definition.node().text_at(&["code"]) {
        None if definition.family == Family::V2 => None,
        written => Some(checker.document.folder().join(native_path(written.unwrap_or(".")))),
    };
    if code.as_ref().is_some_and(|code| !code.exists()) {
        return None;
    }
    let contents = &checker.specs.component.contents;
    let shipped = || contents.below(&definition.folder).map(|(path, _)| path);
    let name_of = |path: &str| path.rsplit('/').next().unwrap_or_default().to_lowercase();
    if let Some(namesake) = shipped().find(|other| name_of(other) == name_of(path)) {
        return Some(format!("did you mean `{namesake}`? The command starts in the code folder"));
    }
    Some(match code {
        None => "add `code`, with the folder that holds the script".into(),
        Some(code) if code.join(path).is_file() && !path.contains("..") => {
            "remove the line that matches it from .amlignore or .gitignore".into()
        }
        Some(_) => {
            let extension = path.rsplit('.').next().unwrap_or_default();
            let alike = shipped().filter(|other| other.ends_with(extension));
            suggest(path, alike, "correct the path, or add the file to the code or the includes")
        }
    })
}

/// Besides the scripts that are known to run, a shell script that the command names anywhere counts.
fn check_line_ends(checker: &mut Checker, command: &Node, scripts: &[Script]) {
    let text = command.text().unwrap_or_default();
    if line_ends::are_mended_by(text) {
        return;
    }
    let folder = &checker.definition.folder;
    // Where the command first names each.
    let mut named = HashMap::new();
    for name in line_ends::shell_scripts_named_in(text) {
        named.entry(name).or_insert(name.as_ptr().addr() - text.as_ptr().addr());
    }
    let mut readers = HashMap::new();
    for script in scripts {
        readers.extend(join("", &script.path).map(|path| (path, script)));
    }
    for (path, source) in checker.specs.component.contents.below(folder) {
        let name = path.rsplit('/').next().unwrap_or(path);
        let (is_read_by_shell, start) = match (named.get(name), readers.get(path)) {
            (Some(start), _) => (true, *start),
            (None, Some(script)) if script.reader != Reader::Other => {
                (script.reader == Reader::Shell, script.start)
            }
            _ => continue,
        };
        if let Some(Flaw { what, fix }) = line_ends::flaw(source, is_read_by_shell) {
            checker.warn(Check::WindowsScript, command, format!("{path} {what}"), fix);
            point_at_text(checker, command, start);
        }
    }
}
