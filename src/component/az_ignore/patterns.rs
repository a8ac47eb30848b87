//! The lines of an ignore file as azure-ai-ml reads them: each is a regular expression for a
//! file's whole path, and the last that matches decides.

use std::path::Path;

use regex::bytes::{Regex, RegexBuilder};

use crate::component::IGNORE_FILES;
use crate::text;

/// Plenty for one line, and small enough that thousands of lines fit in memory.
const MAX_REGEX_BYTES: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Patterns(Vec<Pattern>);

struct Pattern {
    ignores: bool,
    /// Text that every match holds. Few paths do, so few expressions are ever compiled.
    literal: String,
    expression: String,
    compiled: std::cell::OnceCell<Option<Regex>>,
}

impl Patterns {
    /// Those of the folder's `.amlignore`, or else of its `.gitignore`.
    pub(super) fn of(folder: &Path) -> Self {
        let file = IGNORE_FILES.iter().map(|name| folder.join(name)).find(|file| file.exists());
        let text = file.and_then(|file| text::read_every_way(&file).ok()).unwrap_or_default();
        Self(text::lines(&text).filter_map(Pattern::parse).collect())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn ignore(&self, path: &str) -> bool {
        self.0.iter().rfind(|pattern| pattern.matches(path)).is_some_and(|pattern| pattern.ignores)
    }

    /// Whether they are sure to ignore every file below `folder`.
    pub(super) fn ignore_all_below(&self, folder: &str) -> bool {
        let below = format!("{folder}/");
        let last =
            self.0.iter().rfind(|it| !it.ignores || it.matches(folder) || it.matches(&below));
        last.is_some_and(|pattern| pattern.ignores)
    }
}

impl Pattern {
    fn parse(line: &str) -> Option<Self> {
        let line = Some(line.trim())
            .filter(|line| !line.is_empty() && !line.starts_with('#') && *line != "/")?;
        let (ignores, line) = line.strip_prefix('!').map_or((true, line), |line| (false, line));
        let plain = line.split(['[', '\\']).next().unwrap_or_default();
        let literal =
            plain.split(['*', '?', '/']).max_by_key(|part| part.len()).unwrap_or_default().into();
        Some(Self { ignores, literal, expression: expression(line), compiled: Default::default() })
    }

    fn matches(&self, path: &str) -> bool {
        let compile =
            || RegexBuilder::new(&self.expression).size_limit(MAX_REGEX_BYTES).build().ok();
        path.contains(&self.literal)
            && self
                .compiled
                .get_or_init(compile)
                .as_ref()
                .is_some_and(|regex| regex.is_match(path.as_bytes()))
    }
}

fn expression(line: &str) -> String {
    let mut names: Vec<_> = line.split('/').collect();
    names.dedup_by(|a, b| *a == "**" && *b == "**");
    match names[..] {
        ["**", ""] => return "^.+/.*$".into(),
        ["", ..] => _ = names.remove(0),
        [name] | [name, ""] if name != "**" => names.insert(0, "**"),
        _ => {}
    }
    if let [_, .., last @ ""] = &mut names[..] {
        *last = "**";
    }
    let (mut out, mut needs_slash) = (String::from("^"), false);
    for (at, name) in names.iter().enumerate() {
        let is_last = at + 1 == names.len();
        match *name {
            "**" if at == 0 => out += if is_last { ".+" } else { "(?:.+/)?" },
            "**" => out += if is_last { "/.*" } else { "(?:/.+)?" },
            name => {
                out += if needs_slash { "/" } else { "" };
                out += &if name == "*" { "[^/]+".into() } else { name_expression(name) };
                out += if is_last { "(?:/.*)?" } else { "" };
            }
        }
        needs_slash = at > 0 || *name != "**";
    }
    out + "$"
}

fn name_expression(mut name: &str) -> String {
    let mut out = String::new();
    while let Some(c) = name.chars().next() {
        name = &name[c.len_utf8()..];
        match (c, name.chars().next()) {
            ('\\', Some(escaped)) => {
                out += &regex::escape(&escaped.to_string());
                name = &name[escaped.len_utf8()..];
            }
            ('*', _) => out += "[^/]*",
            ('?', _) => out += "[^/]",
            ('[', _) if let Some((class, rest)) = class(name) => (out, name) = (out + &class, rest),
            _ => out += &regex::escape(&c.to_string()),
        }
    }
    out
}

/// The class whose `[` came just before `text`, and what follows it. Only `!` negates one.
fn class(text: &str) -> Option<(String, &str)> {
    let (start, inside) = text.strip_prefix('!').map_or(("[", text), |inside| ("[^", inside));
    let first = usize::from(inside.starts_with(']'));
    let (members, rest) = inside.split_at(first + inside[first..].find(']')?);
    Some((format!("{start}{}]", regex::escape(members).replace(r"\-", "-")), &rest[1..]))
}
