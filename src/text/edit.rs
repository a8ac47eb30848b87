//! Changes values in a YAML document and leaves every other byte as written.
//!
//! Loading and dumping would change what `az` reads (`'no'` would become false), so new text is
//! spliced in at the parser's offsets. The result is parsed again and compared with the intent.

use std::ops::Range;

use super::node::{Node, Value, Written};
use super::yaml::Document;
use crate::fault::{Fault, Kind, Result};

/// Sets the value below a chain of keys, or with `None` removes it.
#[derive(Debug, Clone)]
pub struct Edit {
    pub keys: Vec<String>,
    pub value: Option<Node>,
}

impl Edit {
    pub fn set<K: AsRef<str>>(keys: &[K], value: Node) -> Self {
        Self { value: Some(value), ..Self::remove(keys) }
    }

    pub fn remove<K: AsRef<str>>(keys: &[K]) -> Self {
        Self { keys: keys.iter().map(|key| key.as_ref().into()).collect(), value: None }
    }

    pub fn apply(&self, root: &mut Node) {
        apply(root, &self.keys, self.value.as_ref());
    }
}

fn apply(node: &mut Node, keys: &[String], value: Option<&Node>) {
    let Some((key, rest)) = keys.split_first() else {
        *node = value.cloned().unwrap_or_else(Node::empty_map);
        return;
    };
    if !node.is_map() && value.is_some() {
        *node = Node::empty_map();
    }
    let Value::Map(pairs) = &mut node.value else { return };
    match (pairs.iter().position(|(name, _)| name.scalar() == Some(key)), value) {
        (Some(at), None) if rest.is_empty() => drop(pairs.remove(at)),
        (Some(at), _) => apply(&mut pairs[at].1, rest, value),
        (None, Some(_)) => {
            let mut child = Node::empty_map();
            apply(&mut child, rest, value);
            pairs.push((Node::string(key), child));
        }
        (None, None) => {}
    }
}

impl Document {
    pub fn edited(&self, edits: &[Edit]) -> Result<String> {
        let mut wanted = self.root.clone();
        edits.iter().for_each(|edit| edit.apply(&mut wanted));
        // A key that is written twice stays so, unless the edits would set the two apart.
        (self.spliced(&wanted, false))
            .or_else(|| self.spliced(&wanted, true))
            .ok_or_else(|| {
                Fault::new(
                    Kind::Snapshot,
                    "the stamps and paths cannot be written into this layout without changing its meaning",
                    "write `tags`, `description` and the paths as ordinary `key: value` lines",
                )
                .in_file(&self.path)
            })
    }

    fn spliced(&self, wanted: &Node, drop_repeats: bool) -> Option<String> {
        let newline = if self.text.contains("\r\n") { "\r\n" } else { "\n" };
        let mut splicer = Splicer { document: self, newline, splices: Vec::new() };
        splicer.mapping(&self.root, wanted);
        for (key, value, _) in self.repeats.iter().filter(|_| drop_repeats) {
            splicer.remove_lines(key, value);
        }
        splicer.detach_aliases();
        let result = Document::parse(&self.path, splicer.result()?).ok()?;
        result.root.same(wanted).then_some(result.text)
    }
}

struct Splicer<'a> {
    document: &'a Document,
    newline: &'a str,
    splices: Vec<(Range<usize>, String)>,
}

impl Splicer<'_> {
    fn mapping(&mut self, old: &Node, new: &Node) {
        let block = old.written == Written::Block;
        let own: Vec<_> =
            old.pairs().iter().filter(|(key, _)| key.written != Written::Merged).collect();
        let wanted = |key: &Node| new.get(key.scalar().unwrap_or_default());
        for (at, (key, value)) in own.iter().enumerate() {
            match wanted(key) {
                Some(wanted) if wanted.same(value) => {}
                Some(wanted)
                    if value.written != Written::Alias
                        && !value.pairs().is_empty()
                        && !wanted.pairs().is_empty() =>
                {
                    self.mapping(value, wanted);
                }
                Some(wanted) => self.replace(key, value, wanted, block),
                None if block => self.remove_lines(key, value),
                None => {
                    let range = match (own.get(at + 1), at.checked_sub(1)) {
                        (Some((next, _)), _) => key.span.start..next.span.start,
                        (None, Some(before)) => own[before].1.span.end..value.span.end,
                        (None, None) => key.span.start..value.span.end,
                    };
                    self.splices.push((range, String::new()));
                }
            }
        }

        let merged = || old.pairs().iter().filter(|(key, _)| key.written == Written::Merged);
        if let Some(merge) = self.document.merges.get(&old.span.start) {
            // A merged key can be overridden, but not taken away, so the merge is written out.
            let brought = merge.items().iter().flat_map(Node::pairs);
            if brought.into_iter().any(|(key, _)| wanted(key).is_none()) {
                let kept = merged().filter(|(key, _)| wanted(key).is_some()).cloned().collect();
                self.splices.push((merge.span.clone(), Node::new(Value::Map(kept)).flow()));
            }
        }
        let added = new.pairs().iter().filter(|(key, value)| {
            let same_key = |other: &Node| other.scalar() == key.scalar();
            !own.iter().any(|(other, _)| same_key(other))
                && !merged().any(|(other, before)| same_key(other) && before.same(value))
        });
        let last = own.iter().rfind(|(key, _)| wanted(key).is_some());
        let line = self.line(own.first().map_or(old, |(key, _)| key));
        for (key, value) in added {
            let entry = || format!("{}:{}", key.as_key(), value.block(&line));
            let (at, text) = match last {
                Some((_, end)) if !block => {
                    (end.span.end, format!(", {}: {}", key.as_key(), value.flow()))
                }
                None if !block => {
                    (old.span.start + 1, format!("{}: {}, ", key.as_key(), value.flow()))
                }
                // A line added after a `|` scalar could change how that scalar ends.
                Some((before, end)) if ends_in_block_scalar(end) => {
                    (before.span.start, entry() + &line)
                }
                Some((_, end)) => (self.line_end(end.span.end), format!("{line}{}", entry())),
                None => (
                    self.line_start(old.span.start),
                    format!("{}{}{}", &line[self.newline.len()..], entry(), self.newline),
                ),
            };
            self.splices.push((at..at, text));
        }
    }

    fn replace(&mut self, key: &Node, old: &Node, new: &Node, block: bool) {
        let range = key.span.end..old.span.end;
        let line = self.line(key);
        let comments: String =
            self.comments(&range).map(|comment| format!(" {comment}{line} ")).collect();
        let value = if block && comments.is_empty() {
            new.block(&line)
        } else {
            format!(" {}", new.flow())
        };
        self.splices.push((range, format!(":{comments}{value}")));
    }

    fn remove_lines(&mut self, key: &Node, value: &Node) {
        let rest = &self.document.text[self.line_end(value.span.end)..];
        let after = rest.strip_prefix("\r\n").or_else(|| rest.get(1..)).unwrap_or_default();
        let range = self.line_start(key.span.start)..self.document.text.len() - after.len();
        let indent = " ".repeat(key.column - 1);
        let comments = self
            .comments(&range)
            .map(|comment| format!("{indent}{comment}{}", self.newline))
            .collect();
        self.splices.push((range, comments));
    }

    /// An alias of a changed value must keep the old value, so that is written in its place.
    fn detach_aliases(&mut self) {
        for (alias, target) in &self.document.aliases {
            let touches = |range: &Range<usize>| {
                range.start <= self.line_end(target.end) && target.start <= range.end
            };
            let covers = |range: &Range<usize>| {
                range.start <= alias.span.start && alias.span.end <= range.end
            };
            if self.splices.iter().any(|(range, _)| touches(range))
                && !self.splices.iter().any(|(range, _)| covers(range))
            {
                self.splices.push((alias.span.clone(), alias.flow()));
            }
        }
    }

    fn result(mut self) -> Option<String> {
        // The sort is stable, so at one offset an inner mapping's lines stay before its parent's.
        self.splices.sort_by_key(|(range, _)| (range.start, range.end));
        let (mut out, mut done) = (String::new(), 0);
        for (range, text) in &self.splices {
            out += self.document.text.get(done..range.start)?;
            out += text;
            done = range.end;
        }
        Some(out + self.document.text.get(done..)?)
    }

    fn comments(&self, range: &Range<usize>) -> impl Iterator<Item = &str> {
        let inside = self.document.comments.iter().filter(|comment| range.contains(&comment.start));
        inside.filter_map(|comment| self.document.text.get(comment.clone()))
    }

    /// A line break, and the indent of `key`.
    fn line(&self, key: &Node) -> String {
        format!("{}{}", self.newline, " ".repeat(key.column - 1))
    }

    fn line_start(&self, offset: usize) -> usize {
        self.document
            .text
            .get(..offset)
            .and_then(|before| before.rfind(['\r', '\n']))
            .map_or(0, |at| at + 1)
    }

    fn line_end(&self, offset: usize) -> usize {
        let text = &self.document.text;
        text.get(offset..)
            .and_then(|rest| rest.find(['\r', '\n']))
            .map_or(text.len(), |at| offset + at)
    }
}

fn ends_in_block_scalar(node: &Node) -> bool {
    node.written == Written::Block
        && match &node.value {
            Value::Scalar { .. } => true,
            Value::List(items) => items.last().is_some_and(ends_in_block_scalar),
            Value::Map(pairs) => pairs
                .iter()
                .any(|(_, value)| value.span.end == node.span.end && ends_in_block_scalar(value)),
        }
}
