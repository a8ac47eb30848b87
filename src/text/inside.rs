//! Finds where a part of a scalar's text is written, though YAML has folded and unquoted it.

use super::Document;
use super::node::{Node, Written};
use crate::fault::Place;

/// Worked out once for a scalar, so that placing each of many faults in it is quick.
pub struct Inside {
    /// Offsets in the scalar's text and in the file, from each of which the two run alike.
    stretches: Vec<(usize, usize)>,
}

impl Document {
    /// `None` for an alias, whose text is written elsewhere.
    pub fn inside(&self, node: &Node) -> Option<Inside> {
        let written =
            self.text.get(node.span.clone()).filter(|_| node.written != Written::Alias)?;
        let has_escapes = node.written == Written::Flow && written.starts_with('"');
        // Folding and quoting add characters and change white space, but keep the order of the rest.
        let mut in_file = written.char_indices();
        let mut stretches: Vec<(usize, usize)> = Vec::new();
        for (in_text, wanted) in
            node.text()?.char_indices().filter(|(_, c)| !c.is_ascii_whitespace())
        {
            let mut is_escaped = false;
            let found = in_file.find(|(_, character)| {
                // The `n` of `\n` is no letter of the text.
                let is_letter_of_escape = is_escaped && character.is_ascii_alphabetic();
                is_escaped = has_escapes && !is_escaped && *character == '\\';
                *character == wanted && !is_letter_of_escape
            });
            let Some((at, _)) = found else { break };
            let at = node.span.start + at;
            if stretches.last().is_none_or(|(text, file)| at - file != in_text - text) {
                stretches.push((in_text, at));
            }
        }
        Some(Inside { stretches })
    }

    /// The place of the byte `start` of the scalar's text.
    pub fn place_inside(&self, node: &Node, inside: &Inside, start: usize) -> Option<Place> {
        let following = inside.stretches.partition_point(|(in_text, _)| *in_text <= start);
        let (in_text, in_file) = inside.stretches.get(following.checked_sub(1)?)?;
        let offset = in_file + (start - in_text);
        // An escape such as `\x41` can put the two out of step.
        let first = node.text()?.get(start..)?.chars().next()?;
        self.text.get(offset..)?.starts_with(first).then(|| self.place_of_byte(offset))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_is_found_in_every_style_of_scalar() {
        for (text, position) in [
            ("k: run é run\n", (1, 10)),
            ("k: run\n  é\n\n  run\n", (4, 3)),
            ("k: >- # run\n  run\n   é run\n", (3, 6)),
            ("k: |\r\n  run\r\n  run\r\n", (3, 3)),
            ("k: 'run ''é'' run'\n", (1, 15)),
            ("k: \"run \\\"\\r\\n\\\n  run\"\n", (2, 3)),
        ] {
            let document = Document::parse("".as_ref(), text.into()).unwrap();
            let node = document.root.get("k").unwrap();
            let last = node.text().unwrap().rfind("run").unwrap();
            let place = document.place_inside(node, &document.inside(node).unwrap(), last);
            assert_eq!(place.unwrap().position, Some(position), "{text}");
        }
    }
}
