//! Splits an instruction into words, as a shell would.
//!
//! Source: `parseWords` in BuildKit's `parser/line_parsers.go`, and `heredocsFromLine` in
//! `parser/parser.go`.

use super::variables::Variables;

pub struct HereDocument {
    /// The line that ends it.
    pub mark: String,
    /// Whether tabs may come before the mark, as after `<<-`.
    pub drops_tabs: bool,
}

/// The words with their quotes and escapes still in them, and whether every quote is closed.
pub fn split(text: &str, escape: char) -> (Vec<&str>, bool) {
    let mut words = Vec::new();
    let (mut start, mut quote) = (None, None);
    let mut characters = text.char_indices();
    while let Some((at, character)) = characters.next() {
        if quote.is_none() && character.is_whitespace() {
            words.extend(start.take().map(|start| &text[start..at]));
            continue;
        }
        start.get_or_insert(at);
        match character {
            _ if character == escape && quote != Some('\'') => _ = characters.next(),
            _ if quote == Some(character) => quote = None,
            '"' | '\'' if quote.is_none() => quote = Some(character),
            _ => {}
        }
    }
    words.extend(start.map(|start| &text[start..]));
    (words, quote.is_none())
}

/// Those that a line starts. A mark is a word of its own, so `a<<b` and `"<<b"` start none.
pub fn here_documents(line: &str) -> Vec<HereDocument> {
    // Here the escape is a backslash, whatever the directive says.
    let (words, are_quotes_closed) = split(line, '\\');
    if !are_quotes_closed {
        return Vec::new();
    }
    let mut words = words.into_iter();
    let mut found = Vec::new();
    while let Some(word) = words.next() {
        let mut word = word.to_owned();
        // Blanks after `<<` do not end the word.
        if word.ends_with("<<") && !word.ends_with("\\<<") {
            word = format!("{word} {}", words.next().unwrap_or_default());
        }
        found.extend(here_document(&word));
    }
    found
}

pub fn here_document(word: &str) -> Option<HereDocument> {
    // A number before it is a file descriptor.
    let rest = word.trim_start_matches(|c: char| c.is_ascii_digit()).strip_prefix("<<")?;
    let mark = rest.strip_prefix('-').unwrap_or(rest).trim_start();
    if mark.contains('<') {
        return None;
    }
    let mark = Variables::unquote(mark, '\\').filter(|mark| !mark.is_empty())?;
    Some(HereDocument { mark, drops_tabs: rest.starts_with('-') })
}
