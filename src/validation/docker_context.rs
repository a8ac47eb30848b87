//! Holds a Dockerfile to its context: what it copies is there, and what it runs is fit for Linux.

use std::collections::{BTreeSet, HashMap};

use super::Dependencies;
use super::line_ends::{self, Flaw};
use super::tally::Tally;
use crate::component::{Component, Contents, Source};
use crate::config::Validation;
use crate::fault::{Check, Fault, Kind, Place};
use crate::formats::dockerfile::{Copy, Dockerfile};
use crate::formats::dockerignore::{DockerIgnore, Unknown};
use crate::formats::wildcard::{Steps, TooManySteps, Wildcard, from_top};
use crate::text;

pub fn check(
    component: &Component,
    dependencies: &Dependencies,
    settings: &Validation,
    tally: &mut Tally,
) {
    let contents = &component.contents;
    let mut steps = Steps::default();
    for (path, dockerfile) in &dependencies.dockerfiles {
        // A v1 Dockerfile has no context.
        let folders = contents.contexts.iter().filter(|folder| path.starts_with(*folder));
        let Some(folder) = folders.max_by_key(|folder| folder.len()) else { continue };
        let ignore = read_ignore_file(contents, folder, path).unwrap_or_else(|fault| {
            if settings.strict || !matches!(fault.kind, Kind::Compliance(_)) {
                tally.add(fault.warning());
            }
            DockerIgnore::default()
        });
        let context = Context { contents, folder, ignore };
        for copy in &dockerfile.copies {
            if context.check_copy(copy, &mut steps, tally) == Err(TooManySteps) {
                let cause = "matching the context's files is over the limit of 50,000,000 steps, so the rest is not checked";
                tally.add(missing(cause, "use fewer wildcards or files", &copy.place));
                break;
            }
        }
        context.check_commands(dockerfile, tally);
    }
}

fn read_ignore_file(
    contents: &Contents,
    folder: &str,
    dockerfile: &str,
) -> Result<DockerIgnore, Fault> {
    // Builders differ on whether an ignore file named after the Dockerfile replaces the usual one.
    let has_its_own = contents.files.contains_key(&format!("{dockerfile}.dockerignore"));
    let file = contents.files.get(&format!("{folder}.dockerignore")).filter(|_| !has_its_own);
    let Some(file) = file.map(Source::origin) else { return Ok(DockerIgnore::default()) };
    let content = text::read(file)
        .map_err(|fault| fault.of_kind(Kind::Validation(Check::MissingCopySource)))?;
    let place = |number| text::place_on(file, content.lines().nth(number - 1), number, 1);
    DockerIgnore::parse(&content).map_err(|unknown| match unknown {
        Unknown::Malformed(number) => {
            let cause = "this line cannot be checked: Docker refuses the pattern";
            let fix = "close its `[`, or put `\\` before a character that is meant as it stands";
            Fault::new(Kind::Compliance(Check::UnreadableLine), cause, fix).at(place(number))
        }
        Unknown::OverLimit(number) => {
            let cause = "the file is over the limit of 5,000 patterns or 200 kB, so what it leaves out is not checked";
            missing(cause, "use fewer patterns", &place(number))
        }
    })
}

fn missing(cause: impl Into<String>, fix: &str, place: &Place) -> Fault {
    Fault::new(Kind::Validation(Check::MissingCopySource), cause, fix).at(place.clone()).warning()
}

struct Context<'a> {
    contents: &'a Contents,
    /// Its prefix in the snapshot.
    folder: &'a str,
    ignore: DockerIgnore,
}

#[derive(Clone, Copy, PartialEq)]
enum Presence {
    Sent,
    Ignored,
    Absent,
}

impl Context<'_> {
    fn check_copy(
        &self,
        copy: &Copy,
        steps: &mut Steps,
        tally: &mut Tally,
    ) -> Result<(), TooManySteps> {
        if copy.sources.iter().any(|source| source.starts_with('#')) {
            let cause = "Docker takes a comment after an instruction for more files to copy";
            tally.add(missing(cause, "move the comment to a line of its own", &copy.place));
            return Ok(());
        }
        let mut found = Vec::new();
        for source in &copy.sources {
            found.push((source, self.presence(source, copy.spans_folders, steps)?));
        }
        let copies_something = found.iter().any(|(_, presence)| *presence == Presence::Sent);
        for (source, presence) in found {
            let (why, fix) = match presence {
                Presence::Sent => continue,
                // Beside a file that is there, a wildcard is the usual way to copy one that may not be.
                _ if copies_something && source.contains(['*', '?', '[']) => continue,
                Presence::Ignored => (
                    ".dockerignore leaves out",
                    "remove the line that matches it from .dockerignore",
                ),
                Presence::Absent => (
                    "the Docker context lacks",
                    "write its path from the context's folder, and keep it out of .amlignore and .gitignore",
                ),
            };
            let cause = format!("the Dockerfile copies {source}, which {why}");
            tally.add(missing(cause, fix, &copy.place));
        }
        Ok(())
    }

    fn presence(
        &self,
        source: &str,
        spans_folders: bool,
        steps: &mut Steps,
    ) -> Result<Presence, TooManySteps> {
        let pattern = from_top(source);
        // The whole context is always there, and builders differ on a malformed wildcard.
        let wildcard = Wildcard::parse(&pattern, spans_folders).filter(|_| !pattern.is_empty());
        let Some(wildcard) = wildcard else { return Ok(Presence::Sent) };
        // Only the files that start with its plain text can match.
        let plain = pattern.split(['*', '?', '[']).next().unwrap_or_default();
        let mut presence = Presence::Absent;
        for (rest, _) in self.contents.below(&format!("{}{plain}", self.folder)) {
            let path = format!("{plain}{rest}");
            steps.take(path.len())?;
            if path == pattern || wildcard.covers(&path, steps)? {
                if !self.ignore.leaves_out(&path, steps)? {
                    return Ok(Presence::Sent);
                }
                presence = Presence::Ignored;
            }
        }
        Ok(presence)
    }

    fn check_commands(&self, dockerfile: &Dockerfile, tally: &mut Tally) {
        let commands = &dockerfile.commands;
        let texts = || commands.iter().map(|command| &command.text).chain(&dockerfile.bodies);
        if texts().any(|text| line_ends::are_mended_by(text)) {
            return;
        }
        // The commands that name each script.
        let mut places: HashMap<&str, Vec<&Place>> = HashMap::new();
        for command in commands {
            for name in line_ends::shell_scripts_named_in(&command.text).collect::<BTreeSet<_>>() {
                places.entry(name).or_default().push(&command.place);
            }
        }
        for (path, source) in self.contents.below(self.folder) {
            if let Some(places) = places.get(path.rsplit('/').next().unwrap_or(path))
                && let Some(Flaw { what, fix }) = line_ends::flaw(source, true)
            {
                let kind = Kind::Validation(Check::WindowsScript);
                let fault = Fault::new(kind, format!("{path} {what}"), fix).warning();
                let shown = places.iter().take(crate::fault::MAX_SHOWN_FOR_A_FILE);
                tally.add_all(shown.map(|place| fault.clone().at(Place::clone(place))));
            }
        }
    }
}
