//! Takes the quotes off a word of a Dockerfile, and fills in its variables.
//!
//! Source: `shell/lex.go` in BuildKit's `frontend/dockerfile`.

use std::collections::HashMap;
use std::iter::Peekable;
use std::str::Chars;

use regex::{NoExpand, Regex};

const MAX_DEPTH: usize = 32;
const MAX_WORD_BYTES: usize = 1 << 20;
/// For the value and the pattern in `${NAME#pattern}` and the like.
const MAX_PATTERN_BYTES: usize = 512;
/// Compiling a pattern is counted as much work as filling in this much text.
const COST_OF_PATTERN: usize = 32 << 10;

/// Those that BuildKit sets, on the machines on which Azure builds. Azure passes no others.
const BUILT_IN: [(&str, &str); 10] = [
    ("BUILDPLATFORM", "linux/amd64"),
    ("BUILDOS", "linux"),
    ("BUILDOSVERSION", ""),
    ("BUILDARCH", "amd64"),
    ("BUILDVARIANT", ""),
    ("TARGETPLATFORM", "linux/amd64"),
    ("TARGETOS", "linux"),
    ("TARGETOSVERSION", ""),
    ("TARGETARCH", "amd64"),
    ("TARGETVARIANT", ""),
];

/// The build's arguments. One whose value could not be worked out has `None`.
pub struct Variables {
    values: HashMap<String, Option<String>>,
    escape: char,
}

pub struct Expansion {
    /// `None` if Docker refuses the word, or if it is past a limit.
    pub text: Option<String>,
    /// The work that it took, in bytes.
    pub cost: usize,
}

impl Variables {
    pub fn built_in(escape: char) -> Self {
        let mut variables = Self { values: HashMap::new(), escape };
        for (name, value) in BUILT_IN {
            variables.set(name, Some(value.into()));
        }
        // This is the name of the last stage, if it has one.
        variables.set("TARGETSTAGE", None);
        variables
    }

    pub fn set(&mut self, name: &str, value: Option<String>) {
        self.values.insert(name.into(), value);
    }

    pub fn expand(&self, word: &str) -> Expansion {
        let mut lexer = Lexer::new(word, self.escape, Some(self));
        Expansion { text: lexer.until(None, false), cost: lexer.cost }
    }

    /// Leaves variables as they are written.
    pub fn unquote(word: &str, escape: char) -> Option<String> {
        Lexer::new(word, escape, None).until(None, false)
    }
}

struct Lexer<'a> {
    rest: Peekable<Chars<'a>>,
    escape: char,
    variables: Option<&'a Variables>,
    depth: usize,
    cost: usize,
}

impl<'a> Lexer<'a> {
    fn new(word: &'a str, escape: char, variables: Option<&'a Variables>) -> Self {
        Self { rest: word.chars().peekable(), escape, variables, depth: 0, cost: 0 }
    }

    /// Reads up to `stop`, or else to the end. A pattern keeps its escapes.
    fn until(&mut self, stop: Option<char>, keeps_escapes: bool) -> Option<String> {
        let mut text = String::new();
        while let Some(character) = self.rest.next() {
            match character {
                _ if Some(character) == stop => return Some(text),
                '$' => text += &self.variable()?,
                '"' => text += &self.double_quoted(keeps_escapes)?,
                '\'' => text += &self.single_quoted()?,
                _ if character == self.escape => {
                    text.extend(keeps_escapes.then_some(character));
                    text.extend(self.rest.next());
                }
                _ => text.push(character),
            }
        }
        stop.is_none().then_some(text)
    }

    fn single_quoted(&mut self) -> Option<String> {
        let mut text = String::new();
        loop {
            match self.rest.next()? {
                '\'' => return Some(text),
                character => text.push(character),
            }
        }
    }

    fn double_quoted(&mut self, keeps_escapes: bool) -> Option<String> {
        let mut text = String::new();
        loop {
            match self.rest.next()? {
                '"' => return Some(text),
                '$' => text += &self.variable()?,
                escape if escape == self.escape => {
                    text.extend(keeps_escapes.then_some(escape));
                    let escaped = self.rest.next_if(|next| ['"', '$', escape].contains(next));
                    text.push(escaped.unwrap_or(escape));
                }
                character => text.push(character),
            }
        }
    }

    /// Reads what follows a `$`.
    fn variable(&mut self) -> Option<String> {
        let Some(variables) = self.variables else { return Some("$".into()) };
        let has_braces = self.rest.next_if_eq(&'{').is_some();
        let name = self.name();
        if name.is_empty() {
            return (!has_braces).then(|| "$".into());
        }
        let value = match variables.values.get(&name) {
            Some(value) => Some(value.as_deref()?),
            None => None,
        };
        self.cost += value.map_or(0, str::len);
        if self.cost > MAX_WORD_BYTES || self.depth == MAX_DEPTH {
            return None;
        }
        if !has_braces {
            return Some(value.unwrap_or_default().into());
        }
        self.depth += 1;
        let text = self.modified(value);
        self.depth -= 1;
        text
    }

    fn name(&mut self) -> String {
        if let Some(special) = self.rest.next_if(|c| "@*#?-$!".contains(*c)) {
            return special.into();
        }
        let is_number = self.rest.peek().is_some_and(char::is_ascii_digit);
        let belongs = |c: &char| {
            if is_number { c.is_ascii_digit() } else { c.is_alphanumeric() || *c == '_' }
        };
        std::iter::from_fn(|| self.rest.next_if(belongs)).collect()
    }

    /// Reads what follows the name in `${NAME…}`.
    fn modified(&mut self, value: Option<&str>) -> Option<String> {
        // After a colon, an empty value counts as none.
        let has_colon = self.rest.next_if_eq(&':').is_some();
        let value = value.filter(|value| !has_colon || !value.is_empty());
        match (self.rest.next()?, has_colon) {
            ('}', false) => Some(value.unwrap_or_default().into()),
            ('-', _) => self.until(Some('}'), false).map(|word| value.map_or(word, String::from)),
            ('+', _) => {
                self.until(Some('}'), false).map(|word| value.and(Some(word)).unwrap_or_default())
            }
            ('?', _) => self.until(Some('}'), false).and(value.map(String::from)),
            (side @ ('#' | '%'), false) => self.trimmed(value.unwrap_or_default(), side),
            ('/', false) => self.replaced(value.unwrap_or_default()),
            _ => None,
        }
    }

    /// `#` cuts the shortest start that matches, and `%` the shortest end. Doubled, the longest.
    fn trimmed(&mut self, value: &str, side: char) -> Option<String> {
        let word = self.until(Some('}'), true)?;
        let pattern = word.strip_prefix(side).unwrap_or(&word);
        let is_longest = pattern.len() < word.len();
        let kept = match (side, is_longest) {
            ('#', true) => format!("^{}(.*)$", as_regex(pattern, ".*")?),
            ('#', false) => format!("^{}(.*)$", as_regex(pattern, ".*?")?),
            (_, true) => format!("^(.*?){}$", as_regex(pattern, ".*")?),
            (_, false) => format!("^(.*){}$", as_regex(pattern, ".*")?),
        };
        Some(self.compile(&kept, value)?.replace(value, "$1").into())
    }

    /// `/` replaces the first match, and `//` every one.
    fn replaced(&mut self, value: &str) -> Option<String> {
        let limit = if self.rest.next_if_eq(&'/').is_some() { 0 } else { 1 };
        let pattern = as_regex(&self.until(Some('/'), true)?, ".*")?;
        // Go would take a `$` in it for the name of a group.
        let new = self.until(Some('}'), true)?;
        if new.contains('$') || new.len() > MAX_PATTERN_BYTES {
            return None;
        }
        let text =
            self.compile(&pattern, value)?.replacen(value, limit, NoExpand(&new)).into_owned();
        self.cost += text.len();
        Some(text)
    }

    fn compile(&mut self, pattern: &str, value: &str) -> Option<Regex> {
        self.cost += COST_OF_PATTERN;
        if pattern.len().max(value.len()) > MAX_PATTERN_BYTES {
            return None;
        }
        Regex::new(pattern).ok()
    }
}

/// `star` is what `*` becomes.
fn as_regex(pattern: &str, star: &str) -> Option<String> {
    let mut regex = String::new();
    let mut characters = pattern.chars();
    while let Some(character) = characters.next() {
        match character {
            '*' => regex += star,
            '?' => regex.push('.'),
            '\\' => {
                let escaped = characters.next().filter(|next| "*?\\}/".contains(*next))?;
                regex += &regex::escape(&escaped.to_string());
            }
            _ => regex += &regex::escape(&character.to_string()),
        }
    }
    Some(regex)
}
