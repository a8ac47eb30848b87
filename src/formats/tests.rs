//! Seeded fuzzing of every reader, and the wildcards.

use std::path::Path;

use proptest::prelude::*;

use super::dockerignore::{DockerIgnore, Unknown};
use super::requirements::{File, Install};
use super::wildcard::{Steps, TooManySteps, Wildcard};
use super::*;
use crate::text::{self, Document};

pub fn place(line: &str, number: usize) -> Place {
    text::place_on("file".as_ref(), Some(line), number, 1)
}

/// A file beside which there is only `empty.txt`.
struct Lone(Option<tempfile::TempPath>);

impl File for Lone {
    fn path(&self) -> &Path {
        self.0.as_deref().unwrap_or("file".as_ref())
    }

    fn find(&self, name: &str) -> Option<Self> {
        let empty = || Self(Some(tempfile::NamedTempFile::new().unwrap().into_temp_path()));
        (name == "empty.txt").then(empty)
    }
}

/// Each item is on a line of its own.
pub fn items(texts: &[&str]) -> (Install, Reading) {
    let located = |(text, number): (&&str, _)| Located::new(*text, &Arc::new(place(text, number)));
    let items: Vec<_> = texts.iter().zip(1..).map(located).collect();
    let mut reading = Reading::default();
    (requirements::read_items(&items, &Lone(None), false, &mut reading).unwrap(), reading)
}

pub fn requirements(text: &str) -> (Install, Reading) {
    items(&[text])
}

/// Text made of the pieces between the bars.
fn drawn(pieces: &'static str) -> impl Strategy<Value = String> {
    let pieces: Vec<_> = pieces.split('|').collect();
    prop::collection::vec(prop::sample::select(pieces), 0..16).prop_map(|drawn| drawn.concat())
}

fn leaves_out(content: &str, path: &str) -> bool {
    DockerIgnore::parse(content).unwrap().leaves_out(path, &mut Steps::default()).unwrap()
}

/// The answers are those of moby/patternmatcher.
#[test]
fn patterns_start_at_the_top_and_the_last_one_decides() {
    for (content, path, is_left_out) in [
        ("*.txt", "a.txt", true),
        ("*.txt", "sub/a.txt", false),
        ("**/*.txt", "sub/a.txt", true),
        ("**.txt", "sub/a.txt", true),
        ("**.tx?", "sub/a.txt", false),
        ("s**", "sub/a.txt", true),
        ("sub/**/a", "sub/a", true),
        (" ./sub/ ", "sub/deep/a", true),
        ("../a", "a", false),
        ("sub\r\n!sub/a", "sub/a", false),
        ("!sub/a\nsub", "sub/a", true),
        ("*\n! keep", "keep/a", false),
        ("# a", "# a", false),
        ("{a,b}", "a", false),
        ("[^a]", "é", true),
        ("[!a]", "b", false),
    ] {
        assert_eq!(leaves_out(content, path), is_left_out, "{content:?} {path}");
    }
    assert_eq!(DockerIgnore::parse("a\n[a").unwrap_err(), Unknown::Malformed(2));
}

#[test]
fn matching_stops_at_its_limit() {
    let (wildcard, mut steps) = (Wildcard::parse("*a", false).unwrap(), Steps::default());
    assert_eq!(wildcard.covers("ba/c", &mut steps), Ok(true));
    assert_eq!(steps.take(50_000_000), Err(TooManySteps));
    assert_eq!(wildcard.covers("ba/c", &mut steps), Err(TooManySteps));
}

proptest! {
    #![proptest_config(crate::seeded(2000))]

    #[test]
    fn no_line_of_requirements_goes_unseen(
        before in drawn("a|é| |\t|\n|\r|\x0c|\\|'|\"|#|-|--|=|@|;|-i|-e|-r|-f|--pre|${|}|://|[|]|file:|==1|."),
    ) {
        let (install, _) = requirements(&format!("{before}\n\n-i https://last"));
        let mut named = install.indexes.iter().chain(&install.unused_indexes);
        prop_assert!(named.any(|index| index.text == "https://last"));
    }

    #[test]
    fn a_conda_package_is_a_name_or_a_file_or_gets_a_remark(
        package in drawn("a|é| |:|::|[|]|(|)|=|,|'|\"|#|@|/|://|%2|/t/|channel=|subdir=|url=|/noarch|.conda| if "),
    ) {
        let text = serde_json::json!({"channels": [package], "dependencies": [package]});
        let document = Document::parse("".as_ref(), text.to_string()).unwrap();
        let mut reading = Reading::default();
        let read = conda::read(&document, &document.root, &mut reading).unwrap();
        read.channels.iter().for_each(|channel| _ = conda::channel::base(&channel.text));
        let names_a_channel = package.starts_with("a::") && !package.contains(['[', '(']);
        prop_assert!(!names_a_channel || read.channels.len() > 1 || !reading.remarks.is_empty());
    }

    #[test]
    fn nothing_before_it_hides_a_last_image(
        before in drawn("FROM |ARG A=|RUN |COPY |ONBUILD |--mount=|from=|--from=|a|à| |\n|\r|\\|`|'|\"|#|<<|-|$|${A|}|:|/|%|*|,|[|# escape="),
    ) {
        let text = format!("{before}\nCMD a\nFROM last.io/x\n");
        let images = dockerfile::read(&text, place, &mut Reading::default()).unwrap().images;
        prop_assert!(images.iter().any(|image| image.text == "last.io/x"));
    }

    #[test]
    fn a_last_line_that_names_a_file_decides(
        before in drawn("a|é|*|**|?|!a|/|.|\n|[a-é]|[^a]|\\*"),
        path in "[aé]{1,2}(/[aé]{1,2}){0,2}",
    ) {
        for (mark, is_left_out) in [("", true), ("!", false)] {
            prop_assert_eq!(leaves_out(&format!("{before}\n{mark}{path}"), &path), is_left_out);
        }
    }
}
