//! The comments of a file, and the lines that each one speaks of.

use std::ops::RangeInclusive;

use super::{Document, Node};

#[derive(Debug, PartialEq)]
pub struct Comment<'a> {
    /// From its `#` to the end of the line.
    pub text: &'a str,
    pub line: usize,
    pub column: usize,
    /// Its own line if it follows something there, and else the next line that is no comment.
    pub subject: RangeInclusive<usize>,
}

/// The comments of a file such as a Dockerfile, where a `#` at the start of a word starts one.
pub fn comments_in(text: &str) -> Vec<Comment<'_>> {
    find(text, |_| true)
}

impl Document {
    /// A text over several lines can hold no comment, so one on its first line speaks of them all.
    pub fn comments(&self) -> Vec<Comment<'_>> {
        let is_comment = |offset: usize| {
            let next = self.comments.partition_point(|comment| comment.end <= offset);
            self.comments.get(next).is_some_and(|comment| comment.contains(&offset))
        };
        let mut comments = find(&self.text, is_comment);
        let mut texts = Vec::new();
        self.collect_texts(&self.root, self.root.line, &mut texts);
        texts.sort_by_key(|lines| *lines.start());
        for comment in &mut comments {
            let first = *comment.subject.start();
            if let Ok(at) = texts.binary_search_by_key(&first, |lines| *lines.start()) {
                comment.subject = texts[at].clone();
            }
        }
        comments
    }

    /// The lines of each scalar that ends below `key_line`, the line of its key.
    fn collect_texts(&self, node: &Node, key_line: usize, texts: &mut Vec<RangeInclusive<usize>>) {
        if node.scalar().is_some() {
            let written = self.text.get(node.span.clone()).unwrap_or_default().trim_end();
            let last = node.line + super::lines(written).count().saturating_sub(1);
            if last > key_line {
                texts.push(key_line..=last);
            }
        } else if node.is_map() {
            for (key, value) in node.pairs() {
                self.collect_texts(value, key.line, texts);
            }
        } else {
            for item in node.items() {
                self.collect_texts(item, item.line, texts);
            }
        }
    }
}

/// `is_comment` says whether the `#` at an offset in the text starts a comment.
fn find(text: &str, is_comment: impl Fn(usize) -> bool) -> Vec<Comment<'_>> {
    let mut comments: Vec<Comment> = Vec::new();
    // The comments from this index on stand alone, and wait for the line that they speak of.
    let mut waiting = 0;
    for (line, number) in super::lines(text).zip(1..) {
        let line_offset = line.as_ptr().addr() - text.as_ptr().addr();
        let starts_comment = |at: &usize| {
            (*at == 0 || line[..*at].ends_with(char::is_whitespace)) && is_comment(line_offset + at)
        };
        let start = line.match_indices('#').map(|(at, _)| at).find(starts_comment);
        let (before, comment) = line.split_at(start.unwrap_or(line.len()));
        if !comment.is_empty() {
            let column = before.chars().count() + 1;
            comments.push(Comment {
                text: comment,
                line: number,
                column,
                subject: number..=number,
            });
        }
        if !before.trim().is_empty() {
            for comment in &mut comments[waiting..] {
                comment.subject = number..=number;
            }
            waiting = comments.len();
        }
    }
    comments
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comment_speaks_of_its_line_or_the_next_and_of_a_whole_text() {
        let text = "a: 1 # one\n# two\n\nb: 'x # no'\nc: >- # three\n  x # no\n  y\n\n# four\nd:\n  x\n  y\ne: # five\n  f: 1\n";
        for text in [text.to_owned(), text.replace('\n', "\r\n")] {
            let document = Document::parse("".as_ref(), text).unwrap();
            let found: Vec<_> =
                document.comments().into_iter().map(|it| (it.text, it.subject)).collect();
            let expected = [
                ("# one", 1..=1),
                ("# two", 4..=4),
                ("# three", 5..=7),
                ("# four", 10..=12),
                ("# five", 13..=13),
            ];
            assert_eq!(found, expected);
        }
    }
}
