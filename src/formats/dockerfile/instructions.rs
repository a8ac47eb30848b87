//! Cuts a Dockerfile into its directives and instructions.
//!
//! Source: `parser/parser.go`, `directives.go` and `split_command.go` in BuildKit's
//! `frontend/dockerfile`.

use std::iter::Zip;
use std::ops::RangeFrom;
use std::str::Split;
use std::sync::LazyLock;

use regex::Regex;

use super::words::{self, HereDocument};
use crate::logging::built_in_regex;

const MAX_LINE_BYTES: usize = 65_535;
/// What ends a keyword or an argument.
pub const BLANKS: [char; 5] = [' ', '\t', '\x0b', '\x0c', '\r'];
const KEYWORDS: [&str; 18] = [
    "ADD",
    "ARG",
    "CMD",
    "COPY",
    "ENTRYPOINT",
    "ENV",
    "EXPOSE",
    "FROM",
    "HEALTHCHECK",
    "LABEL",
    "MAINTAINER",
    "ONBUILD",
    "RUN",
    "SHELL",
    "STOPSIGNAL",
    "USER",
    "VOLUME",
    "WORKDIR",
];

static DIRECTIVE: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(r"^(?i-u:(syntax|escape|check))[\t\x0c\r ]*=[\t\x0c\r ]*(.+?)[\t\x0c\r ]*$")
});

#[derive(Default)]
pub struct Instruction<'a> {
    /// In capitals. After `ONBUILD`, it is that of the instruction which follows.
    pub keyword: String,
    pub is_on_build: bool,
    /// Such as `--from=a`, without their quotes.
    pub flags: Vec<String>,
    pub arguments: String,
    /// The lines of its here-documents.
    pub bodies: String,
    /// The line that it starts on, and its number.
    pub first_line: (&'a str, usize),
    /// Why builders refuse it, or differ on where it ends.
    pub doubt: Option<&'static str>,
}

impl Instruction<'_> {
    /// The arguments, if they are written as a JSON list of texts.
    pub fn json_arguments(&self) -> Option<Vec<String>> {
        serde_json::from_str(&self.arguments).ok()
    }
}

/// The image that is to parse the file in Docker's place, and the number of the line that says so.
pub fn syntax(content: &str) -> Option<(String, usize)> {
    let skipped = usize::from(content.starts_with("#!"));
    for mark in ["#", "//"] {
        if let Some((value, at)) = directive("syntax", mark, content.lines().skip(skipped)) {
            return Some((value.split(' ').next()?.into(), skipped + at + 1));
        }
    }
    #[derive(serde::Deserialize)]
    struct Whole {
        syntax: String,
    }
    let json = content.splitn(skipped + 1, '\n').last()?;
    let whole: Whole = serde_json::from_str(json).ok()?;
    Some((whole.syntax, skipped + 1))
}

/// The value of a directive, and the index of its line. Directives end at the first other line.
fn directive<'a>(
    name: &str,
    mark: &str,
    lines: impl Iterator<Item = &'a str>,
) -> Option<(&'a str, usize)> {
    for (at, line) in lines.enumerate() {
        let found = DIRECTIVE.captures(line.strip_prefix(mark)?.trim_start())?;
        if found[1].eq_ignore_ascii_case(name) {
            return Some((found.get(2)?.as_str(), at));
        }
    }
    None
}

pub struct Instructions<'a> {
    /// The character that continues a line.
    pub escape: char,
    lines: Zip<Split<'a, char>, RangeFrom<usize>>,
    /// After a here-document that is in doubt, the file is read as by a builder that knows none.
    knows_here_documents: bool,
}

impl<'a> Instructions<'a> {
    pub fn of(content: &'a str) -> Self {
        let escape = match directive("escape", "#", content.lines().map(str::trim_start)) {
            Some(("`", _)) => '`',
            _ => '\\',
        };
        Self { escape, lines: content.split('\n').zip(1..), knows_here_documents: true }
    }

    fn next_line(&mut self) -> Option<(&'a str, usize)> {
        let (line, number) = self.lines.find(|(line, _)| says_something(line))?;
        Some((line.trim_end_matches('\r'), number))
    }

    /// The line without its last character, if that continues it. Two of them do not.
    fn continued(&self, line: &'a str) -> Option<&'a str> {
        let before = line.trim_end_matches([' ', '\t']).strip_suffix(self.escape)?;
        (!before.ends_with(self.escape)).then_some(before)
    }

    fn join(&mut self, instruction: &mut Instruction<'a>) -> String {
        let mut joined = String::new();
        let mut line = instruction.first_line.0.trim_start();
        loop {
            if line.len() > MAX_LINE_BYTES {
                instruction.doubt = Some("Docker takes no line of over 65,535 bytes");
            }
            let Some(before) = self.continued(line) else { return joined + line };
            joined += before;
            line = self.next_line().map_or("", |(next, _)| next);
        }
    }

    /// The bodies start below the whole instruction, in the order of their marks.
    fn skip_here_documents(&mut self, line: &str, instruction: &mut Instruction) {
        let before = self.lines.clone();
        for HereDocument { mark, drops_tabs } in words::here_documents(line) {
            let is_end = |line: &str| {
                let line = line.trim_end_matches('\r');
                mark == if drops_tabs { line.trim_start_matches('\t') } else { line }
            };
            let has_end = self.lines.any(|(line, _)| {
                instruction.bodies.extend([line, "\n"]);
                is_end(line)
            });
            // A builder without here-documents stops at the mark, unless that is a sound line too.
            let (keyword, _) = split_keyword(&mark);
            let doubt = if !has_end {
                "`<<` starts a here-document that has no end"
            } else if KEYWORDS.contains(&keyword.as_str()) || !says_something(&mark) {
                "older builders take this here-document for instructions"
            } else {
                continue;
            };
            instruction.doubt = Some(doubt);
            (self.lines, self.knows_here_documents) = (before, false);
            return;
        }
    }
}

impl<'a> Iterator for Instructions<'a> {
    type Item = Instruction<'a>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut it = Instruction { first_line: self.next_line()?, ..Instruction::default() };
        let line = self.join(&mut it);
        (it.keyword, it.flags, it.arguments) = split(&line, self.escape);
        if it.keyword == "ONBUILD" {
            it.is_on_build = true;
            (it.keyword, it.flags, it.arguments) = split(&it.arguments, self.escape);
        }
        if !KEYWORDS.contains(&it.keyword.as_str()) {
            it.doubt = Some("it does not start with one of Docker's instructions");
        }
        if self.knows_here_documents
            && ["ADD", "COPY", "RUN"].contains(&it.keyword.as_str())
            && line.contains("<<")
            && it.json_arguments().is_none()
        {
            self.skip_here_documents(&line, &mut it);
        }
        Some(it)
    }
}

/// Whether the line is neither blank nor a comment.
fn says_something(line: &str) -> bool {
    !line.trim().is_empty() && !line.trim_start().starts_with('#')
}

fn split_keyword(line: &str) -> (String, &str) {
    let line = line.trim();
    let (keyword, rest) = line.split_once(BLANKS).unwrap_or((line, ""));
    (keyword.to_ascii_uppercase(), rest)
}

/// The keyword, the flags and the arguments.
fn split(line: &str, escape: char) -> (String, Vec<String>, String) {
    let (keyword, rest) = split_keyword(line);
    // BuildKit takes each byte here for a character, so the end of an `à` is white space.
    let is_space = |byte: &u8| char::from(*byte).is_whitespace();
    let mut rest = rest.as_bytes();
    let mut flags = Vec::new();
    loop {
        rest = &rest[rest.iter().take_while(|byte| is_space(byte)).count()..];
        if !rest.starts_with(b"--") {
            break;
        }
        let (mut flag, mut quote) = (String::new(), None);
        let mut bytes = rest.iter();
        while let Some(byte) = bytes.next().filter(|byte| quote.is_some() || !is_space(byte)) {
            match char::from(*byte) {
                character if character == escape => {
                    flag.extend(bytes.next().map(|b| char::from(*b)))
                }
                character if quote == Some(character) => quote = None,
                character @ ('"' | '\'') if quote.is_none() => quote = Some(character),
                character => flag.push(character),
            }
        }
        rest = bytes.as_slice();
        if flag == "--" {
            break;
        }
        flags.push(flag);
    }
    (keyword, flags, String::from_utf8_lossy(rest).trim().into())
}
