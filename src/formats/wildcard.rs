//! Matches paths with the wildcards of `COPY` and of `.dockerignore`.
//!
//! Source: Go's `filepath.Match`, and `compile` in moby/patternmatcher. The crate globset reads `**`
//! and `[!a]` in other ways, and panics on a very long pattern.

use std::iter::Peekable;
use std::ops::RangeInclusive;
use std::str::Chars;

const MAX_STEPS: usize = 50_000_000;

#[derive(Debug)]
pub struct Wildcard(Vec<Part>);

#[derive(Debug)]
enum Part {
    Character(char),
    /// `?`
    AnyCharacter,
    /// `[a-z]`, or with `is_negated`, `[^a-z]`
    Class {
        ranges: Box<[RangeInclusive<char>]>,
        is_negated: bool,
    },
    /// `*`
    AnyInName,
    /// `**/`, which is any number of whole folders
    AnyFolders,
    /// `**` at either end
    Anything,
}

/// The work that matching has taken. Many patterns and many files multiply.
#[derive(Default)]
pub struct Steps(usize);

/// Matching has taken more steps than the limit.
#[derive(Debug, PartialEq)]
pub struct TooManySteps;

impl Steps {
    pub fn take(&mut self, count: usize) -> Result<(), TooManySteps> {
        self.0 += count;
        if self.0 > MAX_STEPS { Err(TooManySteps) } else { Ok(()) }
    }
}

/// A path from the top of the context. Docker reads `/a`, `./a`, `../a` and `a/` as `a`.
pub fn from_top(path: &str) -> String {
    let mut names = Vec::new();
    for name in path.split('/') {
        match name {
            "" | "." => {}
            ".." => _ = names.pop(),
            _ => names.push(name),
        }
    }
    names.join("/")
}

impl Wildcard {
    /// Unless it `spans_folders`, `**` is the same as `*`. `None` if the pattern is malformed.
    pub fn parse(pattern: &str, spans_folders: bool) -> Option<Self> {
        let mut parts = Vec::new();
        let mut characters = pattern.chars().peekable();
        // `**.txt` matches any path with that end, but only if the rest is plain text.
        let is_plain =
            |rest: &str| !rest.starts_with('/') && !rest.contains(['*', '?', '[', ']', '\\']);
        let is_suffix = pattern.strip_prefix("**").is_some_and(is_plain);
        while let Some(character) = characters.next() {
            parts.push(match character {
                '*' if spans_folders && characters.next_if_eq(&'*').is_some() => {
                    characters.next_if_eq(&'/');
                    let is_last = characters.peek().is_none();
                    if is_suffix || is_last { Part::Anything } else { Part::AnyFolders }
                }
                '*' => Part::AnyInName,
                '?' => Part::AnyCharacter,
                '[' => class(&mut characters)?,
                '\\' => Part::Character(characters.next()?),
                _ => Part::Character(character),
            });
        }
        Some(Self(parts))
    }

    /// Whether it matches the path, or a folder above it.
    pub fn covers(&self, path: &str, steps: &mut Steps) -> Result<bool, TooManySteps> {
        // Each place in the path at which the parts so far can end, in order.
        let (mut ends, mut next) = (vec![0], Vec::new());
        for part in &self.0 {
            steps.take(part.cost(path, &ends))?;
            part.advance(path, &ends, &mut next);
            std::mem::swap(&mut ends, &mut next);
            next.clear();
            if ends.is_empty() {
                return Ok(false);
            }
        }
        steps.take(ends.len())?;
        Ok(ends.iter().any(|end| *end == path.len() || path[*end..].starts_with('/')))
    }
}

impl Part {
    fn cost(&self, path: &str, starts: &[usize]) -> usize {
        match self {
            Self::Character(_) | Self::AnyCharacter => starts.len(),
            Self::Class { ranges, .. } => starts.len() * ranges.len(),
            Self::AnyInName | Self::AnyFolders | Self::Anything => path.len(),
        }
    }

    /// Adds to `ends` each place at which this part can end, if it starts at one of `starts`.
    fn advance(&self, path: &str, starts: &[usize], ends: &mut Vec<usize>) {
        if let Self::AnyInName | Self::AnyFolders | Self::Anything = self {
            return self.advance_by_many(path, starts, ends);
        }
        for start in starts {
            let Some(next) = path[*start..].chars().next() else { continue };
            let fits = match self {
                Self::Character(character) => next == *character,
                Self::Class { ranges, is_negated } => {
                    ranges.iter().any(|range| range.contains(&next)) != *is_negated
                }
                _ => next != '/',
            };
            ends.extend(fits.then_some(start + next.len_utf8()));
        }
    }

    fn advance_by_many(&self, path: &str, starts: &[usize], ends: &mut Vec<usize>) {
        let mut starts = starts.iter().copied().peekable();
        let first = starts.peek().copied().unwrap_or_default();
        let mut is_in_started_name = false;
        for at in (first..=path.len()).filter(|at| path.is_char_boundary(*at)) {
            let is_start = starts.next_if_eq(&at).is_some();
            let is_after_slash = at > first && path.as_bytes()[at - 1] == b'/';
            is_in_started_name = is_start || is_in_started_name && !is_after_slash;
            let can_end = match self {
                Self::AnyInName => is_in_started_name,
                Self::AnyFolders => is_start || is_after_slash,
                _ => true,
            };
            ends.extend(can_end.then_some(at));
        }
    }
}

/// Reads what follows a `[`.
fn class(characters: &mut Peekable<Chars>) -> Option<Part> {
    let member = |characters: &mut Peekable<Chars>| match characters.next()? {
        '\\' => characters.next(),
        '-' | ']' => None,
        character => Some(character),
    };
    let is_negated = characters.next_if_eq(&'^').is_some();
    let mut ranges = Vec::new();
    while ranges.is_empty() || characters.next_if_eq(&']').is_none() {
        let low = member(characters)?;
        let high = if characters.next_if_eq(&'-').is_some() { member(characters)? } else { low };
        ranges.push(low..=high);
    }
    Some(Part::Class { ranges: ranges.into(), is_negated })
}
