//! What can be told from a version's text.

use std::cmp::Ordering;
use std::sync::LazyLock;

use regex::Regex;

use crate::logging::built_in_regex;

/// The ways in which CI systems, shells and template tools write a value that is yet to come.
static PLACEHOLDER: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(r"\$[({\[\w]|\{.*\}|<.*>|%\w+%|^(?i:(?:oc\.)?env:)|^__\w+__$|^@\w+@$")
});

pub fn is_placeholder(version: &str) -> bool {
    PLACEHOLDER.is_match(version)
}

/// A version's text, ordered as people count: 1.10 follows 1.9, 2 follows 2rc1, and rc10 follows rc9.
///
/// PEP 440 will not do, since any text may be a version, and Azure keeps 1.0 apart from 1.0.0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Version<'a>(pub &'a str);

/// A run of digits, or of other characters.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Piece<'a> {
    /// Without leading zeros, so that the longer number is the greater, at any length.
    Number {
        length: usize,
        digits: &'a str,
    },
    Text(&'a str),
}

impl<'a> Version<'a> {
    /// The numbers that it starts with.
    pub fn numbers(self) -> Vec<Piece<'a>> {
        let numbers = self.split().0.split('.').take_while(|number| !number.is_empty());
        numbers.map(Piece::of).collect()
    }

    /// The digits and dots that it starts with, and the rest.
    fn split(self) -> (&'a str, &'a str) {
        let end = self.0.find(|c: char| !c.is_ascii_digit() && c != '.');
        self.0.split_at(end.unwrap_or(self.0.len()))
    }

    fn sort_key(self) -> impl Ord {
        let mut suffix = self.split().1;
        let has_no_suffix = suffix.is_empty();
        let mut pieces = Vec::new();
        while let Some(first) = suffix.chars().next() {
            let end = suffix.find(|c: char| c.is_ascii_digit() != first.is_ascii_digit());
            let (piece, rest) = suffix.split_at(end.unwrap_or(suffix.len()));
            pieces.push(Piece::of(piece));
            suffix = rest;
        }
        (self.numbers(), has_no_suffix, pieces, self.0)
    }
}

impl<'a> Piece<'a> {
    fn of(text: &'a str) -> Self {
        if !text.starts_with(|c: char| c.is_ascii_digit()) {
            return Self::Text(text);
        }
        let digits = text.trim_start_matches('0');
        Self::Number { length: digits.len(), digits }
    }
}

impl Ord for Version<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.sort_key().cmp(&other.sort_key())
    }
}

impl PartialOrd for Version<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Which number of a version goes up.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Part {
    Major,
    Minor,
    Last,
}

impl Part {
    /// What a version must be for this part of it to be raised.
    pub fn needs(self) -> &'static str {
        match self {
            Self::Minor => "--minor takes only numbers and dots, and at least two numbers",
            Self::Major | Self::Last => "it is not only numbers and dots",
        }
    }
}

/// The numbers that a pre-release leads up to, as 1.1.0rc1 does to 1.1.0.
pub fn release_of(version: &str) -> Option<&str> {
    Some(Version(version).split().0.trim_end_matches('.')).filter(|numbers| is_release(numbers))
}

/// The number that tells of a breaking change after this version: the first, or below 1.0 the second.
pub fn breaking_part(version: &str) -> Part {
    match &Version(version).numbers()[..] {
        [first, _, ..] if *first == Piece::of("0") => Part::Minor,
        _ => Part::Major,
    }
}

/// Whether the step from `old` to `new` tells users that something breaks.
pub fn announces_break(old: &str, new: &str) -> bool {
    let length = if breaking_part(old) == Part::Minor { 2 } else { 1 };
    let (old_numbers, new_numbers) = (Version(old).numbers(), Version(new).numbers());
    let Some((start, rest)) = old_numbers.split_at_checked(length) else { return false };
    // The pre-releases of 2.0.0 have announced it already, and promise nothing yet.
    let is_on_the_way = !Version(old).split().1.is_empty()
        && rest.iter().all(|number| *number == Piece::of("0"))
        && Version(new) > Version(old);
    is_on_the_way || new_numbers.iter().take(length).gt(start)
}

/// The version with one number raised, and those after it at 0. `None` unless it is only numbers
/// and dots, and has that number.
pub fn raised(version: &str, part: Part) -> Option<String> {
    let mut numbers: Vec<_> = version.split('.').collect();
    if numbers.iter().any(|it| it.is_empty() || !it.bytes().all(|byte| byte.is_ascii_digit())) {
        return None;
    }
    let at = match part {
        Part::Major => 0,
        Part::Minor => 1,
        Part::Last => numbers.len() - 1,
    };
    let next = numbers.get(at)?.parse::<u64>().ok()?.checked_add(1)?;
    // Leading zeros keep their width, so `0.08` is followed by `0.09`.
    let next = format!("{next:0width$}", width = numbers[at].len());
    numbers[at] = &next;
    numbers[at + 1..].fill("0");
    Some(numbers.join("."))
}

/// The opposite of a pre-release.
pub fn is_release(version: &str) -> bool {
    why_not_default(version).is_none()
}

/// Why `version` does not become the default; `None` when it is its own PEP 440 base version.
pub fn why_not_default(version: &str) -> Option<&'static str> {
    let (epoch, release) =
        version.split_once('!').filter(|(epoch, _)| *epoch != "0").unwrap_or(("1", version));
    let numbers = || release.split('.').chain([epoch]);
    if numbers()
        .any(|number| number.is_empty() || !number.bytes().all(|digit| digit.is_ascii_digit()))
    {
        Some("it is more than numbers and dots")
    } else {
        numbers()
            .any(|number| number.len() > 1 && number.starts_with('0'))
            .then_some("a number in it has a leading zero")
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::Part::{Last, Major, Minor};
    use super::Version;

    #[test]
    fn numbers_count_as_numbers_wherever_they_stand() {
        let rising = "v2 v10 1.0 1.0.0-rc.9 1.0.0-rc.10 1.0.0a2 1.0.0rc9 1.0.0rc10 1.0.0rc10-2 1.0.0 1.9 1.10 \
        20261225.2-dev9 20261225.2-dev10 20261225.2 99999999999999999999 100000000000000000000";
        let rising: Vec<_> = rising.split(' ').map(Version).collect();
        for pair in rising.windows(2) {
            assert!(pair[0] < pair[1], "{pair:?}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(300))]

        #[test]
        fn the_order_is_total_for_any_text(texts in prop::array::uniform3("[019.ré-]{0,5}")) {
            let mut versions = texts.each_ref().map(|text| Version(text));
            prop_assert_eq!(versions[0].cmp(&versions[1]).is_eq(), texts[0] == texts[1]);
            versions.sort();
            prop_assert!(versions[0] <= versions[2]);
        }
    }

    #[test]
    fn one_number_goes_up() {
        for (version, part, next) in [
            ("7", Last, Some("8")),
            ("1.9", Last, Some("1.10")),
            ("0.0.99", Last, Some("0.0.100")),
            ("2024.01.08", Last, Some("2024.01.09")),
            ("1.2.3", Minor, Some("1.3.0")),
            ("9.2.3", Major, Some("10.0.0")),
            ("7", Major, Some("8")),
            ("7", Minor, None),
            ("1.0rc1", Last, None),
            ("1.", Last, None),
            ("99999999999999999999", Last, None),
        ] {
            assert_eq!(super::raised(version, part).as_deref(), next, "{version}");
        }
    }

    #[test]
    fn placeholders_are_told_from_versions() {
        for version in [
            "2.1.$(patch)",
            "env:BUILD",
            "ENV:x",
            "oc.env:V",
            "${V}",
            "$V",
            "$env:V",
            "${{ github.run_number }}",
            "$[counter()]",
            "{{asset.version}}",
            "{version}",
            "#{V}#",
            "<version>",
            "1.%V%",
            "__V__",
        ] {
            assert!(super::is_placeholder(version), "{version}");
        }
        for version in ["1", "1.0+env", "2!1.0", "dev_env", "1__2", "50%", "environment:1"] {
            assert!(!super::is_placeholder(version), "{version}");
        }
    }

    #[test]
    fn only_base_versions_are_production_ready() {
        for version in ["7", "0.5", "1.2.3", "1.2.3.4", "20261220.1", "1.10", "2!1.0"] {
            assert_eq!(super::why_not_default(version), None, "{version}");
        }
        for version in [
            "1.2.3-alpha",
            "1.2.3rc1",
            "1.0.post1",
            "1.0+a",
            "v1.2",
            "20261220.1-dev",
            "2024.01.05",
            "1.",
            "",
            "0!1",
        ] {
            assert!(super::why_not_default(version).is_some(), "{version}");
        }
    }
}
