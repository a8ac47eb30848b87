//! Holds a Dockerfile to its context: what it copies is there, and what it runs is fit for Linux.

use std::collections::HashSet;

use super::dockerfile;
use super::dockerignore::{DockerIgnore, from_top, glob, with_folders};
use super::line_ends::{self, Flaw};
use crate::component::{Component, Contents};
use crate::fault::{Check, Fault, Kind};
use crate::spec::EnvironmentForm;
use crate::text;

pub fn check(component: &Component) -> Vec<Fault> {
    let contents = &component.contents;
    let mut faults = Vec::new();
    // Any number of jobs may name one context.
    let mut seen = HashSet::new();
    for part in component.environment.iter().filter(|part| part.form == EnvironmentForm::Dockerfile)
    {
        if let Some(dockerfile) = &part.file
            && seen.insert(dockerfile)
            && let Some(context) = Context::around(dockerfile, contents)
        {
            faults.extend(context.check(dockerfile));
        }
    }
    faults
}

struct Context<'a> {
    contents: &'a Contents,
    /// Its prefix in the snapshot.
    folder: &'a str,
    ignore: DockerIgnore,
}

/// What is wrong with one instruction.
struct Finding {
    check: Check,
    cause: String,
    fix: &'static str,
}

impl<'a> Context<'a> {
    /// A v1 Dockerfile has no context.
    fn around(dockerfile: &str, contents: &'a Contents) -> Option<Self> {
        let folders = contents.contexts.iter().filter(|folder| dockerfile.starts_with(*folder));
        let folder = folders.max_by_key(|folder| folder.len())?;
        // Builders differ on whether an ignore file named after the Dockerfile replaces the usual one.
        let has_its_own = contents.files.contains_key(&format!("{dockerfile}.dockerignore"));
        let mut ignore = DockerIgnore::default();
        if !has_its_own
            && let Some(file) = contents.files.get(&format!("{folder}.dockerignore"))
            && let Ok(content) = text::read(file.origin())
        {
            ignore = DockerIgnore::parse(&content).unwrap_or_default();
        }
        Some(Self { contents, folder, ignore })
    }

    fn check(&self, dockerfile: &str) -> Vec<Fault> {
        let Some(file) = self.contents.files.get(dockerfile) else { return Vec::new() };
        let content = text::read(file.origin()).unwrap_or_default();
        let lines: Vec<_> = text::lines(&content).collect();
        let mends_line_ends = line_ends::are_mended_by(&content);
        let mut faults = Vec::new();
        for (instruction, line) in dockerfile::instructions(&content) {
            let (keyword, rest) = instruction.trim().split_once([' ', '\t']).unwrap_or_default();
            let findings = match keyword.to_ascii_uppercase().as_str() {
                "COPY" | "ADD" => self.check_copy(rest),
                "RUN" if !mends_line_ends => self.check_run(rest),
                _ => continue,
            };
            for Finding { check, cause, fix } in findings {
                let place = text::place_on(file.origin(), lines.get(line - 1).copied(), line, 1);
                faults.push(Fault::new(Kind::Validation(check), cause, fix).at(place).warning());
            }
        }
        faults
    }

    fn check_copy(&self, arguments: &str) -> Vec<Finding> {
        let sources = dockerfile::sources_in_context(arguments);
        if sources.iter().any(|source| source.starts_with('#')) {
            return vec![Finding {
                check: Check::MissingCopySource,
                cause: "Docker takes a comment after an instruction for more files to copy".into(),
                fix: "move the comment to a line of its own",
            }];
        }
        let mut findings = Vec::new();
        let mut copies_something = false;
        let mut unmatched_wildcards = Vec::new();
        for source in &sources {
            match self.why_missing(source) {
                None => copies_something = true,
                Some(finding) if source.contains(['*', '?', '[']) => {
                    unmatched_wildcards.push(finding)
                }
                Some(finding) => findings.push(finding),
            }
        }
        // Beside a file that is there, a wildcard is the usual way to copy one that may not be.
        if !copies_something {
            findings.extend(unmatched_wildcards);
        }
        findings
    }

    fn why_missing(&self, source: &str) -> Option<Finding> {
        let pattern = from_top(source);
        // The whole context is always there, and the value of a variable is not known.
        if pattern.is_empty() || pattern.contains('$') {
            return None;
        }
        let matcher = glob(&pattern)?.compile_matcher();
        let mut is_ignored = false;
        for (path, _) in self.contents.below(self.folder) {
            if with_folders(path).any(|path| path == pattern || matcher.is_match(path)) {
                if !self.ignore.leaves_out(path) {
                    return None;
                }
                is_ignored = true;
            }
        }
        let (why, fix) = if is_ignored {
            (".dockerignore leaves out", "remove the line that matches it from .dockerignore")
        } else {
            (
                "the Docker context lacks",
                "write its path from the context's folder, and keep it out of .amlignore and .gitignore",
            )
        };
        let cause = format!("the Dockerfile copies {source}, which {why}");
        Some(Finding { check: Check::MissingCopySource, cause, fix })
    }

    fn check_run(&self, command: &str) -> Vec<Finding> {
        let named: HashSet<_> = line_ends::shell_scripts_named_in(command).collect();
        let mut findings = Vec::new();
        for (path, source) in self.contents.below(self.folder) {
            if named.contains(path.rsplit('/').next().unwrap_or(path))
                && let Some(Flaw { what, fix }) = line_ends::flaw(source, true)
            {
                let cause = format!("{path} {what}");
                findings.push(Finding { check: Check::WindowsScript, cause, fix });
            }
        }
        findings
    }
}
