//! Changes the end of some scalars in a user's own file, and not one byte besides.

use std::collections::BTreeMap;

use super::encoding;
use super::node::{Node, Value, Written};
use super::yaml::Document;
use crate::fault::{Fault, Kind, Result};

/// Turns the last `old` in the scalar below `keys` into `new`. Both are ASCII.
#[derive(Debug, Clone, PartialEq)]
pub struct Respelling {
    pub keys: Vec<String>,
    pub old: String,
    pub new: String,
}

impl Document {
    /// `bytes` are those that the document was read from. An alias of a changed value follows it.
    pub fn respelled(&self, bytes: &[u8], respellings: &[Respelling]) -> Result<Vec<u8>> {
        // By offset, since one scalar can be reached by several ways.
        let by_offset: BTreeMap<_, _> =
            respellings.iter().filter_map(|it| Some((self.offset_of(it)?, it))).collect();
        let (mut splices, mut text, mut copied) = (Vec::new(), String::new(), 0);
        for (offset, respelling) in by_offset {
            let new = self.spelling(respelling);
            text += self.text.get(copied..offset).unwrap_or_default();
            text += &new;
            copied = offset + respelling.old.len();
            splices.push((offset, respelling.old.as_str(), new));
        }
        text += &self.text[copied..];
        let bytes = encoding::splice(bytes, &self.text, &splices).unwrap_or_default();

        let result = Document::decode(&self.path, &bytes).ok().filter(|it| it.text == text);
        for respelling in respellings {
            let found = result.as_ref().and_then(|it| it.root.at(&respelling.keys)?.text());
            if found.is_none() || found.map(String::from) != self.wanted(respelling) {
                return Err(self.cannot_respell(respelling));
            }
        }
        Ok(bytes)
    }

    /// The new text, in quotes if YAML would otherwise read a number such as 1.10 as another, 1.1.
    fn spelling(&self, Respelling { keys, old, new }: &Respelling) -> String {
        let is_bare =
            |node: &Node| matches!(&node.value, Value::Scalar { text, plain: true } if text == old);
        let bare = Node::new(Value::Scalar { text: new.clone(), plain: true });
        if self.root.at(keys).is_some_and(is_bare) && bare.number_read_otherwise().is_some() {
            return format!("\"{new}\"");
        }
        new.clone()
    }

    /// `None` for an alias, and for a value that is written with escapes.
    fn offset_of(&self, Respelling { keys, old, .. }: &Respelling) -> Option<usize> {
        let node = self.root.at(keys).filter(|node| node.written != Written::Alias)?;
        Some(node.span.start + self.text.get(node.span.clone())?.rfind(old)?)
    }

    fn wanted(&self, Respelling { keys, old, new }: &Respelling) -> Option<String> {
        let (before, after) = self.root.at(keys)?.text()?.rsplit_once(old)?;
        Some(format!("{before}{new}{after}"))
    }

    fn cannot_respell(&self, Respelling { keys, old, new }: &Respelling) -> Fault {
        let cause =
            format!("{old} cannot be changed to {new} here without changing something else");
        let fix = "write the value out once, plainly, with no alias or escape";
        Fault::new(Kind::Spec, cause, fix).at(self.place_at(keys))
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use proptest::prelude::*;

    use super::*;

    fn respell(bytes: &[u8], keys: &[&str]) -> Result<Vec<u8>> {
        let respellings = keys.iter().map(|key| Respelling {
            keys: vec![(*key).into()],
            old: "1.9".into(),
            new: "1.10".into(),
        });
        Document::decode(Path::new("a"), bytes)?.respelled(bytes, &respellings.collect::<Vec<_>>())
    }

    #[test]
    fn an_alias_follows_its_anchor_and_never_leads_it() {
        let text = b"a: &v 1.9\nb: *v\n";
        assert_eq!(respell(text, &["a", "b"]).unwrap(), b"a: &v \"1.10\"\nb: *v\n");
        assert!(respell(text, &["b"]).is_err());
        assert!(respell(b"a: \"1\\x2e9\"\n", &["a"]).is_err());
    }

    proptest! {
        #![proptest_config(crate::seeded(200))]

        #[test]
        fn no_other_byte_changes(
            note in "(1\\.9|1|\\.|9|é| ){0,8}",
            (open, close) in prop::sample::select(vec![("", ""), ("'", "'"), ("\"", "\""), ("!!str ", ""), (">-\n  ", "\n")]),
            end in prop::sample::select(vec!["\n", "\r\n", "\r"]),
            mark in any::<bool>(),
            encoding in 0..4,
        ) {
            let saved = |version: &str| -> Vec<u8> {
                let start = if mark && encoding != 3 { "\u{feff}" } else { "" };
                let text = format!("{start}# {note}\nx: 1.9\nv: {open}a1.9:{version}{close} # 1.9\ny: 1.9");
                let text = text.replace('\n', end);
                match encoding {
                    0 => text.into_bytes(),
                    1 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                    2 => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                    _ => encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
                }
            };
            prop_assert_eq!(respell(&saved("1.9"), &["v"]), Ok(saved("1.10")));
        }
    }
}
