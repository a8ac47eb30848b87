//! Reads as much as can be read of a YAML file that does not parse as a whole.

use std::path::Path;

use super::Document;

/// Each section is parsed together with those before it, so the work grows with their square.
const MAX_SECTIONS: usize = 100;

impl Document {
    /// The top-level entries that parse, on the lines where they stand, and the keys of those that
    /// do not. Of a key that is written twice the last counts, as it does for `az`.
    pub fn salvage(path: &Path, text: &str) -> (Self, Vec<String>) {
        let parse = |text: String| Self::parse_with(path, text, true).ok();
        if let Some(whole) = parse(text.into()) {
            return (whole, Vec::new());
        }
        let (mut document, mut lost) = (Self::empty(path), Vec::new());
        let mut kept = String::new();
        for (at, section) in sections(text).into_iter().enumerate() {
            let longer = if at < MAX_SECTIONS { parse(format!("{kept}{section}")) } else { None };
            match longer.filter(|longer| longer.root.is_map()) {
                Some(longer) => {
                    kept += &section;
                    document = longer;
                }
                None => {
                    kept += &"\n".repeat(section.lines().count());
                    lost.extend(section.split_once(':').map(|(key, _)| key.trim().to_owned()));
                }
            }
        }
        (document, lost)
    }
}

/// Cuts the text before each line that can start a top-level key. Any other line stays with the key
/// above it, so that a stray one, such as the mark of a merge conflict, does not cut a value short.
fn sections(text: &str) -> Vec<String> {
    let mut sections: Vec<String> = Vec::new();
    for line in super::lines(text) {
        let has_key = line.contains(": ") || line.contains(":\t") || line.ends_with(':');
        let is_continued = !has_key || line.starts_with([' ', '\t', '#', '-', ']', '}', '>', '|']);
        match sections.last_mut() {
            Some(last) if is_continued => *last += &format!("{line}\n"),
            _ => sections.push(format!("{line}\n")),
        }
    }
    sections
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_stray_line_loses_the_whole_entry_that_it_stands_in() {
        for stray in ["<<<<<<< HEAD", "=======", ">>>>>>> 7a54b91 (fix: a typo)", "words", "y:1"] {
            let text = format!("name: a\ninputs:\n  x: 1\n{stray}\n  y: 2\nversion: 3\n");
            let (document, lost) = Document::salvage(Path::new("a"), &text);
            assert_eq!(document.root.flow(), r#"{name: "a", version: 3}"#, "{stray}");
            assert_eq!(lost, ["inputs"], "{stray}");
        }
    }

    #[test]
    fn a_broken_entry_costs_only_itself() {
        let text = "# note\nname: &n a\ninputs:\n  x: [1\nversion: 2\nsame: *n\nversion: 3\n";
        let (document, lost) = Document::salvage(Path::new("a"), text);
        assert_eq!(document.root.flow(), r#"{name: "a", version: 3, same: "a"}"#);
        assert_eq!((document.root.get("same").unwrap().line, lost), (6, vec!["inputs".into()]));
    }

    proptest! {
        #![proptest_config(crate::seeded(200))]

        #[test]
        fn the_first_sound_line_always_survives(rest in "([a-c]: |\n|  |\\[|\"|- |\\*a|é){0,16}") {
            let (document, _) = Document::salvage(Path::new("a"), &format!("name: x\nk: {rest}"));
            prop_assert_eq!(document.root.text_at(&["name"]), Some("x"));
        }
    }
}
