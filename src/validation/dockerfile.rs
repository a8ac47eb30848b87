//! Reads a Dockerfile: its instructions, the images that it pulls and the files that it copies.
//!
//! The crate parse-dockerfile refuses a here-document that follows a command, as in
//! `RUN python <<END`, which Docker takes.

use std::collections::{HashMap, HashSet};
use std::sync::LazyLock;

use regex::{Captures, Regex};

use crate::logging::built_in_regex;

const MAX_NAME_BYTES: usize = 512;

static VARIABLE: LazyLock<Regex> =
    LazyLock::new(|| built_in_regex(r"\$(?:([A-Za-z0-9_]+)|\{([A-Za-z0-9_]+)(?::?-([^}]*))?\})"));

/// Each image after `FROM`, `COPY --from` or `RUN --mount`, with its line. A variable that has no
/// default stays as written, and so matches no registry.
pub fn images(text: &str) -> Vec<(String, usize)> {
    let (mut arguments, mut stages, mut images) =
        (HashMap::new(), HashSet::from(["scratch".to_owned()]), Vec::new());
    let mut before_first_stage = true;
    // Docker's own parser is an image too, but only another one is a choice of source.
    for (at, line) in text.lines().take_while(|line| line.starts_with('#')).enumerate() {
        let parser =
            line.to_lowercase().replace(' ', "").strip_prefix("#syntax=").map(String::from);
        images.extend(
            parser
                .filter(|image| {
                    !image.trim_start_matches("docker.io/").starts_with("docker/dockerfile")
                })
                .map(|image| (image, at + 1)),
        );
    }
    for (instruction, line) in instructions(text) {
        let mut words = instruction.split_whitespace();
        let keyword = words.next().unwrap_or_default().to_ascii_uppercase();
        let (flags, words): (Vec<_>, Vec<_>) = words.partition(|word| word.starts_with("--"));
        let named: Vec<_> = match keyword.as_str() {
            "FROM" => words.iter().take(1).copied().collect(),
            "COPY" | "RUN" => {
                let options = flags.iter().filter_map(|flag| {
                    flag.strip_prefix("--mount=")
                        .or(flag.strip_prefix("--").filter(|_| keyword == "COPY"))
                });
                options
                    .flat_map(|options| options.split(','))
                    .filter_map(|option| option.strip_prefix("from="))
                    .collect()
            }
            // Only arguments before the first stage reach a `FROM`.
            "ARG" if before_first_stage => {
                for (name, value) in words.iter().filter_map(|word| word.split_once('=')) {
                    let value = expand(value, &arguments);
                    arguments.insert(name.to_owned(), value);
                }
                continue;
            }
            _ => continue,
        };
        let is_stage = |image: &String| {
            stages.contains(&image.to_lowercase())
                || keyword != "FROM" && image.parse::<u32>().is_ok()
        };
        images.extend(
            named
                .iter()
                .map(|image| expand(image, &arguments))
                .filter(|image| !is_stage(image))
                .map(|image| (image, line)),
        );
        if keyword == "FROM" {
            before_first_stage = false;
            stages.extend(words.get(2).map(|stage| stage.to_lowercase()));
        }
    }
    images
}

/// The paths that a `COPY` or an `ADD` with these arguments takes from the context.
pub fn sources_in_context(arguments: &str) -> Vec<String> {
    let mut rest = arguments.trim();
    while rest.starts_with("--") {
        if rest.starts_with("--from=") {
            return Vec::new();
        }
        rest = rest.split_once(char::is_whitespace).unwrap_or_default().1.trim_start();
    }
    let mut paths: Vec<String> = serde_json::from_str(rest).unwrap_or_else(|_| {
        rest.split_whitespace().map(|word| word.replace(['"', '\''], "")).collect()
    });
    // The last path is where they go.
    paths.pop();
    let is_elsewhere =
        |path: &str| path.contains("://") || path.starts_with("git@") || path.starts_with("<<");
    // A backslash is an escape or a Windows path's, depending on the builder.
    paths.retain(|path| !is_elsewhere(path) && !path.contains('\\'));
    paths
}

/// Each instruction with its continuations joined, and the line that it starts on.
pub fn instructions(text: &str) -> Vec<(String, usize)> {
    let has_backtick_escape = text
        .lines()
        .take_while(|line| line.starts_with('#'))
        .any(|line| line.to_lowercase().replace(' ', "") == "#escape=`");
    let escape = if has_backtick_escape { '`' } else { '\\' };
    let mut instructions: Vec<(String, usize)> = Vec::new();
    let mut continues = false;
    let lines: Vec<_> = crate::text::lines(text).collect();
    let mut by_text: HashMap<_, Vec<_>> = HashMap::new();
    lines
        .iter()
        .enumerate()
        .for_each(|(at, line)| by_text.entry(line.trim()).or_default().push(at));
    let mut skip_until = 0;
    for (at, line) in lines.iter().enumerate() {
        if at < skip_until || line.trim().is_empty() || line.trim_start().starts_with('#') {
            continue;
        }
        // A here-document may hold Python's `from x import y`, which is no instruction.
        let marks = line.split_whitespace().filter_map(|word| word.strip_prefix("<<"));
        if let Some(mark) =
            marks.map(|mark| mark.trim_matches(['-', '"', '\''])).rfind(|mark| !mark.is_empty())
        {
            let ends = by_text.get(mark).map_or(&[][..], Vec::as_slice);
            skip_until = ends.get(ends.partition_point(|end| *end < at)).map_or(0, |end| end + 1);
        }
        let continued = line.trim_end().strip_suffix(escape);
        match instructions.last_mut().filter(|_| continues) {
            Some((joined, _)) => *joined += continued.unwrap_or(line),
            None => instructions.push((continued.unwrap_or(line).into(), at + 1)),
        }
        continues = continued.is_some();
    }
    instructions
}

fn expand(text: &str, arguments: &HashMap<String, String>) -> String {
    // No image has so long a name, and arguments that repeat each other would grow without end.
    if text.len() > MAX_NAME_BYTES {
        return text.into();
    }
    let value = |found: &Captures| {
        let name = found.get(1).or(found.get(2)).map_or("", |name| name.as_str());
        let known =
            arguments.get(name).filter(|value| value.len() < MAX_NAME_BYTES).map(String::as_str);
        known.or(found.get(3).map(|default| default.as_str())).unwrap_or(&found[0]).to_owned()
    };
    VARIABLE.replace_all(text.trim_matches(['"', '\'']), value).into()
}

#[cfg(test)]
mod tests {
    #[test]
    fn here_documents_are_not_instructions_and_parsers_are_images() {
        let text = "# syntax=a.io/parser\nRUN python <<'END'\nfrom os import(path)\nEND\nCOPY --from=b import /x\n";
        assert_eq!(super::images(text), [("a.io/parser".to_owned(), 1), ("b".to_owned(), 5)]);
    }

    #[test]
    fn stages_and_arguments_are_seen_through() {
        let text = "ARG R=a.io\n# FROM no\nfrom --platform=x \\\n  ${R}/base:1 AS Build\nARG R=late\nFROM build\nCOPY --from=0 a b\n\
            COPY --from=b.io/tool a b\nRUN --mount=type=bind,from=c.io/m x\nFROM $UNSET/x\nFROM scratch\nFROM $R/y\n";
        let expected =
            [("a.io/base:1", 3), ("b.io/tool", 8), ("c.io/m", 9), ("$UNSET/x", 10), ("a.io/y", 12)];
        assert_eq!(super::images(text), expected.map(|(image, line)| (image.to_owned(), line)));
    }
}
