//! Takes out the warnings that users have turned off, in `ignored_checks` or with a comment.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::Regex;

use super::Dependencies;
use super::tally::{MAX_HELD, stopped_early};
use crate::component::{Component, Source};
use crate::fault::{Check, Fault, Kind, NotIgnorable};
use crate::logging::built_in_regex;
use crate::spec::EnvironmentForm;
use crate::text::{self, Comment, Document};

/// The start of a comment that is meant for us, with the codes as group 1 if it is well formed.
static DIRECTIVE: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(r"#[ \t]*shrike-build[ \t]*:[ \t]*ignore(?:[ \t]*\[([^\]]*)\])?")
});

/// What the comments in a component's files turn off.
#[derive(Default)]
pub struct Comments {
    /// For each file and check, the last line of each stretch by its first. Stretches do not overlap.
    exemptions: HashMap<PathBuf, HashMap<Check, BTreeMap<usize, usize>>>,
    /// A warning for each comment that turns nothing off.
    pub faults: Vec<Fault>,
}

impl Comments {
    /// Those of the specs, and of the conda files, requirements and Dockerfiles that they name.
    pub fn of(component: &Component) -> Self {
        let mut comments = Self::default();
        let mut seen = HashSet::new();
        for source in component.contents.files.values() {
            if let Source::Yaml { document, .. } = source
                && DIRECTIVE.is_match(&document.text)
                && seen.insert(source.origin())
            {
                comments.read(source.origin(), &document.text, document.comments());
            }
        }
        for part in &component.environment {
            let source = part.file.as_ref().and_then(|path| component.contents.files.get(path));
            if let Some(file) = source.map(Source::origin)
                && seen.insert(file)
            {
                comments.read_environment_file(file, part.form);
            }
        }
        comments
    }

    /// Adds those of the files that requirements take in with `-r` and `-c`.
    pub fn with_nested_files(mut self, dependencies: &Dependencies) -> Self {
        let files = dependencies.pip.iter().flat_map(|install| &install.nested_files);
        for file in files.collect::<BTreeSet<_>>() {
            self.read_environment_file(file, EnvironmentForm::Requirements);
        }
        self
    }

    pub fn remove_ignored(&self, faults: &mut Vec<Fault>, everywhere: &[Check]) {
        faults.retain(|fault| !self.turn_off(fault, everywhere));
    }

    /// Errors always stay. So do the warnings of compliance, whose codes are refused where they are read.
    pub fn turn_off(&self, fault: &Fault, everywhere: &[Check]) -> bool {
        let Some(check) = fault.kind.check().filter(|_| !fault.is_error()) else { return false };
        everywhere.contains(&check) || self.covers(check, fault).unwrap_or(false)
    }

    fn covers(&self, check: Check, fault: &Fault) -> Option<bool> {
        let place = fault.place.as_ref()?;
        let (line, _) = place.position?;
        let (_, last) =
            self.exemptions.get(&place.file)?.get(&check)?.range(..=line).next_back()?;
        Some(line <= *last)
    }

    fn read_environment_file(&mut self, file: &Path, form: EnvironmentForm) {
        // A file that cannot be read is reported by the check that needs it.
        let content = text::read(file).unwrap_or_default();
        if !DIRECTIVE.is_match(&content) {
            return;
        }
        if form == EnvironmentForm::Conda
            && let Ok(document) = Document::parse(file, content.clone())
        {
            self.read(file, &content, document.comments());
        } else {
            self.read(file, &content, text::comments_in(&content));
        }
    }

    fn read(&mut self, file: &Path, content: &str, comments: Vec<Comment>) {
        let lines: Vec<_> = text::lines(content).collect();
        for comment in comments {
            for named in checks_named_in(comment.text) {
                match named {
                    Ok(check) => {
                        let of_file = self.exemptions.entry(file.into()).or_default();
                        let (first, last) = comment.subject.clone().into_inner();
                        let stretches = of_file.entry(check).or_default();
                        // Comments come in order, so a stretch can overlap only the one before it.
                        match stretches.last_entry().filter(|before| first <= *before.get()) {
                            Some(mut before) => _ = before.insert(last.max(*before.get())),
                            None => _ = stretches.insert(first, last),
                        }
                    }
                    Err(_) if self.faults.len() >= MAX_HELD => {
                        return self.faults.push(stopped_early().in_file(file));
                    }
                    Err(NotIgnorable { cause, fix }) => {
                        let line = lines.get(comment.line - 1).copied();
                        let place = text::place_on(file, line, comment.line, comment.column);
                        let fault = Fault::new(Kind::Validation(Check::UnknownCode), cause, fix);
                        self.faults.push(fault.at(place).warning());
                    }
                }
            }
        }
    }
}

fn checks_named_in(comment: &str) -> impl Iterator<Item = Result<Check, NotIgnorable>> {
    let directive = DIRECTIVE.captures(comment);
    let list = directive.as_ref().and_then(|it| it.get(1)).map_or("", |list| list.as_str());
    let mut codes = list.split([',', ' ', '\t']).filter(|code| !code.is_empty()).peekable();
    let names_none = (directive.is_some() && codes.peek().is_none()).then(|| NotIgnorable {
        cause: "this comment names no check, so it turns nothing off".into(),
        fix: "write `# shrike-build: ignore[CODE]`".into(),
    });
    codes.map(Check::to_ignore).chain(names_none.map(Err))
}
