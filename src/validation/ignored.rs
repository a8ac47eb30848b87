//! Takes out the warnings that users have turned off, in `ignored_checks` or with a comment.

use std::collections::HashSet;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::LazyLock;

use regex::Regex;

use crate::component::{Component, Source};
use crate::fault::{Check, Fault, Kind, NotIgnorable};
use crate::logging::built_in_regex;
use crate::spec::EnvironmentForm;
use crate::text::{self, Comment, Document};

/// The start of a comment that is meant for us, with the codes as group 1 if it is well formed.
static DIRECTIVE: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(r"#[ \t]*shrike-build[ \t]*:[ \t]*ignore(?:[ \t]*\[([^\]]*)\])?")
});

/// A check that a comment turns off on some lines of a file.
struct Exemption<'a> {
    check: Check,
    file: &'a Path,
    lines: RangeInclusive<usize>,
}

/// What the comments in a component's files turn off.
#[derive(Default)]
pub struct Comments<'a> {
    exemptions: Vec<Exemption<'a>>,
    /// A warning for each comment that turns nothing off.
    pub faults: Vec<Fault>,
}

impl Exemption<'_> {
    fn covers(&self, fault: &Fault) -> bool {
        let Some(place) = &fault.place else { return false };
        fault.kind.check() == Some(self.check)
            && place.file == self.file
            && place.position.is_some_and(|(line, _)| self.lines.contains(&line))
    }
}

impl<'a> Comments<'a> {
    /// Those of the specs, and of the conda files, requirements and Dockerfiles that they name.
    pub fn of(component: &'a Component) -> Self {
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

    /// Errors always stay. So do the warnings of compliance, whose codes are refused where they are read.
    pub fn remove_ignored(&self, faults: &mut Vec<Fault>, everywhere: &[Check]) {
        faults.retain(|fault| {
            let Some(check) = fault.kind.check().filter(|_| !fault.is_error()) else { return true };
            !everywhere.contains(&check) && !self.exemptions.iter().any(|it| it.covers(fault))
        });
    }

    fn read_environment_file(&mut self, file: &'a Path, form: EnvironmentForm) {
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

    fn read(&mut self, file: &'a Path, content: &str, comments: Vec<Comment>) {
        let lines: Vec<_> = text::lines(content).collect();
        for comment in comments {
            for named in checks_named_in(comment.text) {
                match named {
                    Ok(check) => {
                        let lines = comment.subject.clone();
                        self.exemptions.push(Exemption { check, file, lines });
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

fn checks_named_in(comment: &str) -> Vec<Result<Check, NotIgnorable>> {
    let Some(directive) = DIRECTIVE.captures(comment) else { return Vec::new() };
    let list = directive.get(1).map_or("", |list| list.as_str());
    let codes = list.split([',', ' ', '\t']).filter(|code| !code.is_empty());
    let mut named: Vec<_> = codes.map(Check::to_ignore).collect();
    if named.is_empty() {
        named.push(Err(NotIgnorable {
            cause: "this comment names no check, so it turns nothing off".into(),
            fix: "write `# shrike-build: ignore[CODE]`".into(),
        }));
    }
    named
}
