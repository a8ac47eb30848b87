//! Cuts the text of a requirements file into the lines that pip parses.
//!
//! Source: `preprocess` in pip's `req/req_file.py`.

use std::sync::LazyLock;

use regex::Regex;

use crate::logging::built_in_regex;
use crate::text;

/// A comment that tells pip how to decode the file, with the encoding as group 1.
static CODING: LazyLock<Regex> = LazyLock::new(|| built_in_regex(r"(?-u)coding[:=]\s*([-\w.]+)"));
/// Encodings in which ASCII is itself, and nothing else is ASCII.
static PLAIN_CODING: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(
        r"(?i-u)^(?:utf[-_]?8|(?:us-)?ascii|latin[-_]?1|iso-8859-1|(?:cp|windows-)1252)$",
    )
});

/// Python's `splitlines` ends a line at these too.
const OTHER_BREAKS: [char; 8] =
    ['\x0b', '\x0c', '\x1c', '\x1d', '\x1e', '\u{85}', '\u{2028}', '\u{2029}'];

/// A line with its continuations joined and its comment cut.
pub struct Line {
    pub text: String,
    /// Where it starts: the number of the line in an editor, and the byte.
    pub number: usize,
    pub offset: usize,
}

/// The lines that say something.
pub fn lines(content: &str) -> impl Iterator<Item = Line> {
    let mut written = text::lines(content)
        .zip(1..)
        .flat_map(|(line, number)| line.split(OTHER_BREAKS).map(move |line| (line, number)));
    let joined = std::iter::from_fn(move || {
        let (mut line, number) = written.next()?;
        let offset = line.as_ptr().addr() - content.as_ptr().addr();
        let mut text = String::new();
        while line.ends_with('\\') && !is_comment(line) {
            text += line.trim_matches('\\');
            line = written.next().map_or("", |(next, _)| next);
        }
        if !is_comment(line) {
            text += line;
        }
        Some(Line { text: without_comment(&text).trim_matches(is_space).into(), number, offset })
    });
    joined.filter(|line| !line.text.is_empty())
}

/// pip looks for a `coding` comment in the first two lines. In UTF-7, say, it may find lines in
/// what is a comment to us.
pub fn line_with_odd_encoding(content: &str) -> Option<Line> {
    let mut offset = 0;
    for (line, number) in content.split_inclusive('\n').zip(1..=2) {
        if line.starts_with('#')
            && let Some(coding) = CODING.captures(line)
        {
            let line = Line { text: line.trim_end().into(), number, offset };
            return (!PLAIN_CODING.is_match(&coding[1])).then_some(line);
        }
        offset += line.len();
    }
    None
}

fn is_comment(line: &str) -> bool {
    line.trim_start_matches(is_space).starts_with('#')
}

fn without_comment(line: &str) -> &str {
    for (at, _) in line.match_indices('#') {
        if at == 0 || line[..at].ends_with(is_space) {
            return &line[..at];
        }
    }
    line
}

/// Python counts one more character as white space than Unicode does.
pub fn is_space(character: char) -> bool {
    character.is_whitespace() || character == '\x1f'
}
