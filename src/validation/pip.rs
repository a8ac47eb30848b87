//! Reads requirement lines as pip does, for the places that they fetch from.

#[derive(Debug, PartialEq)]
pub enum Item {
    /// `--index-url`, which replaces the public index.
    Index(String),
    /// `--extra-index-url`, which does not.
    ExtraIndex(String),
    /// `--find-links`, or a package given by URL.
    Link(String),
    /// `-r` or `-c`.
    File(String),
    /// `--no-index`, which turns every index off.
    NoIndex,
}

type MakeItem = fn(String) -> Item;

/// Each option, the shortest start of it that pip takes, and its one-letter form.
const OPTIONS: [(&str, &str, &str, MakeItem); 7] = [
    ("--index-url", "--i", "-i", Item::Index),
    ("--pypi-url", "--py", "", Item::Index),
    ("--extra-index-url", "--ex", "", Item::ExtraIndex),
    ("--find-links", "--f", "-f", Item::Link),
    ("--editable", "--ed", "-e", Item::Link),
    ("--requirement", "--requirem", "-r", Item::File),
    ("--constraint", "--cons", "-c", Item::File),
];

/// The lines that say something, with continuations joined and comments cut, and their numbers.
pub fn lines(text: &str) -> Vec<(String, usize)> {
    let mut lines: Vec<(String, usize)> = Vec::new();
    let mut continues = false;
    // Python's `splitlines` ends a line at these too.
    let breaks = ['\x0b', '\x0c', '\x1c', '\x1d', '\x1e', '\u{85}', '\u{2028}', '\u{2029}'];
    for (at, line) in crate::text::lines(text)
        .enumerate()
        .flat_map(|(at, line)| line.split(breaks).map(move |line| (at, line)))
    {
        let line = if line.trim_start().starts_with('#') { " " } else { line };
        match lines.last_mut().filter(|_| continues) {
            Some((joined, _)) => *joined += line.trim_end_matches('\\'),
            None => lines.push((line.trim_end_matches('\\').into(), at + 1)),
        }
        continues = line.ends_with('\\');
    }
    for (line, _) in &mut lines {
        let comment = line
            .match_indices('#')
            .map(|(at, _)| at)
            .find(|at| line[..*at].ends_with(char::is_whitespace));
        *line = line[..comment.unwrap_or(line.len())].trim().into();
    }
    lines.retain(|(line, _)| !line.is_empty());
    lines
}

/// The file that a line takes in with `-r` or `-c`.
pub fn nested_file(line: &str) -> Option<String> {
    parse(line)
        .into_iter()
        .find_map(|item| if let Item::File(path) = item { Some(path) } else { None })
}

pub fn parse(line: &str) -> Vec<Item> {
    // pip splits options as a shell would, so quotes and backslashes can hide inside one.
    let line = line.replace(['"', '\''], "");
    let mut words = line.split_whitespace();
    let mut items = Vec::new();
    while let Some(word) = words.next() {
        let plain = word.replace('\\', "");
        let (name, attached) = plain
            .split_once('=')
            .map_or((plain.as_str(), None), |(name, value)| (name, Some(value)));
        let option = OPTIONS.iter().find_map(|(long, shortest, letter, make)| {
            if long.starts_with(name) && name.starts_with(shortest) {
                Some((make, attached))
            } else {
                plain
                    .strip_prefix(letter)
                    .filter(|_| !letter.is_empty())
                    .map(|rest| (make, Some(rest).filter(|rest| !rest.is_empty())))
            }
        });
        match option {
            Some((make, attached)) => {
                items.push(make(attached.or_else(|| words.next()).unwrap_or_default().into()))
            }
            None if plain.starts_with("--no-i") && "--no-index".starts_with(&plain) => {
                items.push(Item::NoIndex)
            }
            None if word.contains("://") || word.contains("${") || word.starts_with("git+") => {
                let after_name =
                    word.split_once('@').filter(|(name, _)| !name.contains([':', '+', '$']));
                items.push(Item::Link(
                    after_name.map_or(word, |(_, url)| url).trim_end_matches(';').into(),
                ));
            }
            None => {}
        }
    }
    items
}

#[cfg(test)]
mod tests {
    use super::Item::{ExtraIndex, File, Index, Link};
    use super::*;

    #[test]
    fn every_spelling_is_read() {
        let url = || "https://h/x".to_owned();
        for (text, item) in [
            ("-i https://h/x", Index(url())),
            ("-ihttps://h/x", Index(url())),
            ("--index-url=https://h/x", Index(url())),
            ("--pre --extra-index 'https://h/x' # note", ExtraIndex(url())),
            ("--extra-index-url \\\n  https://h/x", ExtraIndex(url())),
            ("--in\"dex\"-url\thttps://h/x", Index(url())),
            ("-f https://h/x", Link(url())),
            ("-e https://h/x", Link(url())),
            ("name[extra] @ https://h/x ; python_version > '3'", Link(url())),
            ("name@https://h/x", Link(url())),
            ("-rbase.txt", File("base.txt".into())),
            ("--constraint=c.txt", File("c.txt".into())),
        ] {
            assert_eq!(
                lines(text).iter().flat_map(|(line, _)| parse(line)).collect::<Vec<_>>(),
                [item],
                "{text}"
            );
        }
        assert_eq!(
            lines("# -i https://h/x \\\nnumpy==2 --hash=sha256:ab\n"),
            [("numpy==2 --hash=sha256:ab".into(), 2)]
        );
    }
}
