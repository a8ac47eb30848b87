//! Finds the images that a Dockerfile pulls.

use std::collections::{HashMap, HashSet};
use std::sync::LazyLock;

use parse_dockerfile::{Flag, Instruction, UnescapedString};
use regex::{Captures, Regex};

use crate::logging::built_in_regex;

static VARIABLE: LazyLock<Regex> =
    LazyLock::new(|| built_in_regex(r"\$(?:([A-Za-z0-9_]+)|\{([A-Za-z0-9_]+)(?::?-([^}]*))?\})"));

/// Each image after `FROM`, `COPY --from` or `RUN --mount`, with its line. A variable that has no
/// default stays as written, and so matches no registry.
pub fn images(text: &str) -> Result<Vec<(String, usize)>, parse_dockerfile::Error> {
    let text = crate::text::lines(text).collect::<Vec<_>>().join("\n") + "\n";
    let breaks: Vec<_> = text.match_indices('\n').map(|(at, _)| at).collect();
    let line_of = |offset: usize| breaks.partition_point(|at| *at < offset) + 1;
    let mut reader = Reader { stages: HashSet::from(["scratch".into()]), ..Reader::default() };
    let mut images: Vec<_> = other_parser(&text).into_iter().collect();
    for instruction in parse_dockerfile::parse_iter(&text)? {
        images
            .extend(reader.take(&instruction?).into_iter().map(|(image, at)| (image, line_of(at))));
    }
    Ok(images)
}

/// Docker's own parser is an image too, but only another one is a choice of source.
fn other_parser(text: &str) -> Option<(String, usize)> {
    let mut directives = text.lines().take_while(|line| line.starts_with('#')).zip(1..);
    directives.find_map(|(line, number)| {
        let image = line.to_lowercase().replace(' ', "").strip_prefix("#syntax=")?.to_owned();
        (!image.trim_start_matches("docker.io/").starts_with("docker/dockerfile"))
            .then_some((image, number))
    })
}

#[derive(Default)]
struct Reader {
    /// Only those before the first stage reach a `FROM`.
    arguments: HashMap<String, String>,
    stages: HashSet<String>,
    is_in_stage: bool,
}

impl Reader {
    /// The images that an instruction pulls, each with the instruction's offset.
    fn take(&mut self, instruction: &Instruction) -> Vec<(String, usize)> {
        match instruction {
            Instruction::Arg(argument) if !self.is_in_stage => {
                let words = argument.arguments.value.split_whitespace();
                for (name, value) in words.filter_map(|word| word.split_once('=')) {
                    let value =
                        Some(expand(value, &self.arguments)).filter(|value| value.len() < 1000);
                    self.arguments.insert(name.into(), value.unwrap_or_else(|| format!("${name}")));
                }
                Vec::new()
            }
            Instruction::From(from) => {
                let image = self.unless_stage(&from.image.value);
                self.is_in_stage = true;
                self.stages.extend(from.as_.iter().map(|(_, stage)| stage.value.to_lowercase()));
                image.map(|image| (image, from.from.span.start)).into_iter().collect()
            }
            Instruction::Copy(copy) => self.in_flags(&copy.options, copy.copy.span.start),
            Instruction::Run(run) => self.in_flags(&run.options, run.run.span.start),
            _ => Vec::new(),
        }
    }

    fn in_flags(&self, flags: &[Flag], at: usize) -> Vec<(String, usize)> {
        let sources = flags.iter().flat_map(|flag| match (flag.name.value.as_ref(), &flag.value) {
            ("from", Some(UnescapedString { value, .. })) => vec![value.as_ref()],
            ("mount", Some(UnescapedString { value, .. })) => value
                .trim_matches(['"', '\''])
                .split(',')
                .filter_map(|option| option.strip_prefix("from="))
                .collect(),
            _ => Vec::new(),
        });
        // Here a stage can also be named by its number.
        let images = sources
            .filter_map(|source| self.unless_stage(source))
            .filter(|it| it.parse::<u32>().is_err());
        images.map(|image| (image, at)).collect()
    }

    fn unless_stage(&self, source: &str) -> Option<String> {
        Some(expand(source, &self.arguments))
            .filter(|image| !self.stages.contains(&image.to_lowercase()))
    }
}

fn expand(text: &str, arguments: &HashMap<String, String>) -> String {
    let value = |found: &Captures| {
        let name = found.get(1).or(found.get(2)).map_or("", |name| name.as_str());
        let known = arguments.get(name).map(String::as_str);
        known.or(found.get(3).map(|default| default.as_str())).unwrap_or(&found[0]).to_owned()
    };
    // No image has so long a name, and arguments that repeat each other would grow without end.
    if text.len() > 1000 {
        text.into()
    } else {
        VARIABLE.replace_all(text.trim_matches(['"', '\'']), value).into()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn here_documents_are_not_instructions_and_parsers_are_images() {
        let text = "# syntax=a.io/parser\nFROM scratch\nRUN python <<'END'\nfrom os import(path)\nEND\nCOPY --from=b import /x\n";
        assert_eq!(
            super::images(text).unwrap(),
            [("a.io/parser".to_owned(), 1), ("b".to_owned(), 6)]
        );
    }

    #[test]
    fn stages_and_arguments_are_seen_through() {
        let text = "ARG R=a.io\n# FROM no\nfrom --platform=x \\\n  ${R}/base:1 AS Build\nARG R=late\nFROM build\nCOPY --from=0 a b\n\
            COPY --from=b.io/tool a b\nRUN --mount=type=bind,from=c.io/m x\nFROM $UNSET/x\nFROM scratch\nFROM $R/y\n";
        let expected =
            [("a.io/base:1", 3), ("b.io/tool", 8), ("c.io/m", 9), ("$UNSET/x", 10), ("a.io/y", 12)];
        assert_eq!(
            super::images(text).unwrap(),
            expected.map(|(image, line)| (image.to_owned(), line))
        );
    }
}
