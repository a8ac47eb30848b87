//! Judges one line of pip's requirements: whether pip can parse it, and whether it names a file.
//!
//! The crate pep508_rs needs one under a licence that this project does not take, so only the
//! versions are left to a crate.

use std::str::FromStr;
use std::sync::LazyLock;

use pep440_rs::VersionSpecifier;
use regex::Regex;

use super::pip::{self, Item};
use crate::logging::built_in_regex;

/// Source: `SUPPORTED_OPTIONS` and `SUPPORTED_OPTIONS_REQ` in pip's `req/req_file.py`.
const OPTIONS: &[&str] = &[
    "--all-releases",
    "--config-settings",
    "--constraint",
    "--editable",
    "--extra-index-url",
    "--find-links",
    "--global-option",
    "--hash",
    "--index-url",
    "--no-binary",
    "--no-index",
    "--only-binary",
    "--only-final",
    "--pre",
    "--prefer-binary",
    "--pypi-url",
    "--require-hashes",
    "--requirement",
    "--trusted-host",
    "--use-feature",
];
const SHORT_OPTIONS: [&str; 6] = ["-i", "-c", "-r", "-e", "-f", "-C"];
const ARCHIVES: [&str; 6] = [".whl", ".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2"];

/// A package's name and its extras, as PEP 508 has them.
static NAME: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(r"(?-u)^[A-Za-z0-9](?:[\w.-]*[A-Za-z0-9])?\s*(?:\[[\w\s.,-]*\])?\s*")
});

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
pub enum Flaw {
    /// No pip takes the line, for this reason.
    Refused(String),
    /// pip 24.1 and later refuse this version clause.
    RefusedByNewPip(String),
}

/// The file or folder that a line needs beside it. An absolute path may be in the image.
pub fn local_path(line: &str) -> Option<String> {
    for item in pip::parse(line) {
        if let Item::File(path) | Item::Link(path) = item
            && is_local(&path)
        {
            return Some(path);
        }
    }
    let requirement = before_options(line).split(';').next().unwrap_or_default().trim();
    let location = match NAME.find(requirement) {
        Some(name) => requirement[name.end()..].strip_prefix('@').unwrap_or(requirement).trim(),
        None => requirement,
    };
    (is_location(location) && is_local(location)).then(|| location.into())
}

fn is_local(location: &str) -> bool {
    let path = location.strip_prefix("file://").or(location.strip_prefix("file:"));
    if path.is_none() && (location.contains("://") || location.starts_with("git+")) {
        return false;
    }
    let path = path.unwrap_or(location);
    // `pip freeze` names the folder in which conda built a package, on another machine.
    let is_from_freeze =
        location.starts_with("file:") && (path.ends_with("/work") || path.contains(":/"));
    is_from_freeze || !path.is_empty() && !path.starts_with('/') && !path.contains("${")
}

/// Whether pip takes the text for a path or a URL, and not for a package's name.
fn is_location(text: &str) -> bool {
    let without_extras = text.split('[').next().unwrap_or_default().to_lowercase();
    text.starts_with('.')
        || text.starts_with("file:")
        || text.contains(['/', '\\'])
        || ARCHIVES.iter().any(|end| without_extras.ends_with(end))
}

/// pip takes the words up to the first that starts with a dash for the requirement.
fn before_options(line: &str) -> &str {
    if line.starts_with('-') { "" } else { line.split(" -").next().unwrap_or_default() }
}

pub fn flaw(line: &str) -> Option<Flaw> {
    // pip fills in `${NAME}` from the variables of the build, which are not known here.
    if line.contains("${") {
        return None;
    }
    let requirement = before_options(line);
    if let Some(option) = line[requirement.len()..].split_whitespace().find(|word| is_unknown(word))
    {
        return Some(Flaw::Refused(format!("`{option}` is not an option of a requirements file")));
    }
    let (package, marker) = requirement.split_once(';').unwrap_or((requirement, ""));
    if package.is_empty() || is_location(package.trim()) {
        return None;
    }
    let Some(name) = NAME.find(package) else {
        return Some(Flaw::Refused("it does not start with a package's name".into()));
    };
    if !MARKER.is_match(marker.trim()) {
        return Some(Flaw::Refused(
            "what follows `;` is not a comparison with a quoted value".into(),
        ));
    }
    let versions = package[name.end()..].trim();
    let in_brackets = versions.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    in_brackets.unwrap_or(versions).split(',').map(str::trim).find_map(clause_flaw)
}

/// pip takes any start of a long option's name.
fn is_unknown(word: &str) -> bool {
    let name = word.split('=').next().unwrap_or(word);
    if word.starts_with("--") {
        return !OPTIONS.iter().any(|option| option.starts_with(name));
    }
    word.starts_with('-') && !SHORT_OPTIONS.iter().any(|option| word.starts_with(option))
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::validation::seeded;

    /// The verdicts are those of pip 23.2 and 26.3.
    #[test]
    fn lines_are_refused_as_pip_refuses_them() {
        let refused = "a=1.0|a = 1|a=>1|a 1.0|a b|a~=1|a>=1 <2|a;python_version<3|\"a==1\"|c::a|a^1|\
            pip install a|--no-deps|a --no-deps|--upgrade|-U a|--use-deprecated=legacy-resolver";
        for line in refused.split('|') {
            assert!(matches!(flaw(line), Some(Flaw::Refused(_))), "{line}");
        }
        for line in "a==|a>=1.*|a>=1.0+cu1|a==latest|a>=1<2|a==1.0=py_0".split('|') {
            assert!(matches!(flaw(line), Some(Flaw::RefusedByNewPip(_))), "{line}");
        }
        let taken = "a|a==1.*|a==1.0+cu1|a===x|a (>=1)|a[x, y]>=1,<2|a[]|a;|a>=1,|a==v1|a==${V}|\
            a == 1 --hash=sha256:ab|a -f https://h/x|--pre|--no-binary :all:|--extra-index https://h|\
            git+https://h/r.git@v#egg=a|a @ git+https://h/r.git|-e git+https://h/r#egg=a|\
            a; (os_name=='a' or 'b' not in sys_platform) and python_version < \"3\"";
        for line in taken.split('|') {
            assert_eq!((flaw(line), local_path(line)), (None, None), "{line}");
        }
    }

    #[test]
    fn local_paths_are_found_in_every_form() {
        for (line, path) in [
            ("./x.whl", "./x.whl"),
            ("a-1-py3-none-any.whl", "a-1-py3-none-any.whl"),
            ("lib/a[x]; os_name=='a'", "lib/a[x]"),
            (".", "."),
            ("-e .", "."),
            ("--find-links=wheels", "wheels"),
            ("-r file:base.txt", "file:base.txt"),
            ("a @ file:a.zip", "file:a.zip"),
            ("a @ file:///croot/a_1/work", "file:///croot/a_1/work"),
        ] {
            assert_eq!((local_path(line).as_deref(), flaw(line)), (Some(path), None), "{line}");
        }
        for line in ["/opt/a.whl", "-c /pins.txt", "a @ file:///opt/a", "-r https://h/r.txt"] {
            assert_eq!(local_path(line), None, "{line}");
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_well_formed_requirement_passes(
            line in r"[a-z]([a-z_-]{0,5}[a-z0-9])?(\[[a-z]{1,3}\])? ?((==|>=|<|!=|~=) ?[0-9]{1,2}\.[0-9](rc1)?,?)?(; os_name == 'a')?",
        ) {
            prop_assert_eq!((flaw(&line), local_path(&line)), (None, None));
        }

        #[test]
        fn a_local_path_is_part_of_any_line(line in r"[a1é .,;@/:=<(\[\]-]{0,20}") {
            let _ = flaw(&line);
            prop_assert!(local_path(&line).is_none_or(|path| line.contains(&path)));
        }
    }
}
