//! Parses the package on a line of requirements: a name with versions, a path or a URL.
//!
//! Source: `parse_req_from_line` in pip's `req/constructors.py`. The crate pep508_rs needs one under
//! a licence that this project does not take, so only the versions are left to a crate.

use std::str::FromStr;
use std::sync::LazyLock;

use pep440_rs::VersionSpecifier;
use regex::Regex;

use super::lines::is_space;
use crate::formats::scheme_of;
use crate::logging::built_in_regex;

/// Source: pip's `utils/filetypes.py`.
const ARCHIVES: &[&str] = &[
    ".whl",
    ".zip",
    ".tar",
    ".tar.gz",
    ".tgz",
    ".tar.bz2",
    ".tbz",
    ".tar.xz",
    ".txz",
    ".tlz",
    ".tar.lz",
    ".tar.lzma",
];

/// A package's name and its extras, as PEP 508 has them.
static NAME: LazyLock<Regex> =
    LazyLock::new(|| built_in_regex(r"(?-u)^[A-Za-z0-9](?:[\w.-]*\w)?\s*(?:\[[\w\s.,-]*\])?\s*"));

/// Comparisons of variables and quoted texts, joined by `and` and `or`.
static MARKER: LazyLock<Regex> = LazyLock::new(|| {
    let value = r#"(?:[a-z_.]+|"[^"]*"|'[^']*')"#;
    let comparison =
        format!(r"[( \t]*{value}[ \t]*(?:[<>]=?|[=!~]==?|in|not +in)[ \t]*{value}[) \t]*");
    built_in_regex(&format!("^(?:{comparison}(?:(?:and|or){comparison})*)?$"))
});

/// A version clause that pip took until 24.1, whatever followed the operator.
static OLD_CLAUSE: LazyLock<Regex> =
    LazyLock::new(|| built_in_regex(r"^(?:[<>]=?|[=!]=)[ \t]*[^ \t]*$"));

#[derive(Debug, PartialEq)]
pub enum Package<'a> {
    /// It comes from the indexes, if pip takes the line.
    Named(Option<Flaw>),
    /// It comes from this path or URL.
    At(&'a str),
    /// The text is neither.
    Unknown,
}

#[derive(Debug, PartialEq)]
pub enum Flaw {
    /// No pip takes the line, for this reason.
    Refused(String),
    /// pip 24.1 and later refuse this version clause.
    RefusedByNewPip(String),
}

pub fn parse(text: &str) -> Package<'_> {
    // A URL may hold a `;`, so there a marker needs a space too.
    let before_marker = if scheme_of(text).is_some() { "; " } else { ";" };
    let (package, marker) = text.split_once(before_marker).unwrap_or((text, ""));
    let package = package.trim_matches(is_space);
    let after_name = NAME.find(package).map(|name| &package[name.end()..]);
    if let Some(location) = after_name.and_then(|rest| rest.strip_prefix('@')) {
        return Package::At(location.trim_matches(is_space));
    }
    if is_location(package) {
        return Package::At(package);
    }
    match after_name {
        // The value of a variable is not known. Only after an operator is it surely no URL.
        Some(versions) if text.contains("${") => {
            let is_named = versions.is_empty() || versions.starts_with(['=', '<', '>', '!', '~']);
            if is_named { Package::Named(None) } else { Package::At(package) }
        }
        Some(versions) => Package::Named(flaw(versions, marker)),
        None if package.contains("${") => Package::At(package),
        None => Package::Unknown,
    }
}

/// The path or URL that `-e` is given, which may follow a name and `@`.
pub fn editable_location(text: &str) -> &str {
    let after_name = NAME.find(text).and_then(|name| text[name.end()..].strip_prefix('@'));
    match after_name.and_then(|rest| rest.trim_start().split([' ', '\t']).next()) {
        Some(url) if scheme_of(url).is_some() => url,
        _ => text,
    }
}

/// Whether pip takes the text for a path or a URL, and not for a package's name.
fn is_location(text: &str) -> bool {
    let without_extras = text.split('[').next().unwrap_or_default().to_lowercase();
    let is_url = scheme_of(text).is_some_and(|scheme| {
        let program = scheme.split('+').next().unwrap_or_default().to_lowercase();
        ["http", "https", "ftp", "file", "git", "hg", "svn", "bzr"].contains(&program.as_str())
    });
    is_url
        || text.starts_with('.')
        || text.contains(['/', '\\'])
        || ARCHIVES.iter().any(|end| without_extras.ends_with(end))
}

fn flaw(versions: &str, marker: &str) -> Option<Flaw> {
    if !MARKER.is_match(marker.trim_matches(is_space)) {
        let why = "what follows `;` is not a comparison with a quoted value";
        return Some(Flaw::Refused(why.into()));
    }
    let in_brackets = versions.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    in_brackets.unwrap_or(versions).split(',').map(str::trim).find_map(clause_flaw)
}

fn clause_flaw(clause: &str) -> Option<Flaw> {
    // `===` compares plain text, so anything may follow it.
    if clause.is_empty() || clause.starts_with("===") || VersionSpecifier::from_str(clause).is_ok()
    {
        return None;
    }
    if OLD_CLAUSE.is_match(clause) {
        return Some(Flaw::RefusedByNewPip(clause.into()));
    }
    Some(Flaw::Refused(format!("`{clause}` is not a version clause")))
}
