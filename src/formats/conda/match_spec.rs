//! Parses a conda package, such as `conda-forge::numpy=2[build=py*]`, for where it comes from.
//!
//! Source: `_parse_spec_str` in conda's `models/match_spec.py`. The crate rattler_conda_types needs
//! one under a licence that this project does not take.

use std::sync::LazyLock;

use regex::Regex;

use super::channel;
use crate::formats::scheme_of;
use crate::logging::built_in_regex;

/// In a value, these mean something else once conda has written the package out and parses it again.
const ODD: [char; 6] = [':', '[', ']', '(', ')', '#'];

/// A key as group 1, and its value as one of the others.
static PAIR: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(r#"([a-zA-Z0-9_-]+)=(?:"([^'"]*)"|'([^'"]*)'|([^'", ]*))(?:[, ]|$)"#)
});

/// The name as group 1, and then what a version and a build are written with.
static NAME_AND_VERSION: LazyLock<Regex> =
    LazyLock::new(|| built_in_regex(r"(?-u)^([\w.*-]+)((?:[ =<>!~][\w\s.*+=<>!~,|^$-]*)?)$"));

#[derive(Debug, Default, PartialEq)]
pub struct MatchSpec {
    pub name: String,
    /// With its operator, and any build.
    pub version: String,
    /// The channels and URLs that it names, as written.
    pub sources: Vec<String>,
    /// The package's own file, if it is given by path.
    pub path: Option<String>,
    /// Why the rest may not be all that conda would make of it.
    pub doubt: Option<&'static str>,
}

pub fn parse(written: &str) -> MatchSpec {
    let mut spec = MatchSpec::default();
    let text = written.split('#').next().unwrap_or_default();
    // conda passes over a condition, unless it solves with rattler.
    let (text, condition) = text.split_once(" if ").unwrap_or((text, ""));
    if !condition.is_empty() {
        spec.doubt = Some("conda's solvers differ on what follows ` if `");
    }
    if channel::is_package_file(text) {
        spec.read_file(text);
    } else {
        spec.read_name(text);
    }
    if spec.doubt.is_some() && spec.sources.is_empty() {
        // Another version of conda may take it, so what looks like a source still counts.
        let before_name = text.split_once("::").map(|(channel, _)| channel);
        spec.sources.extend(before_name.or(text.contains("://").then_some(text)).map(String::from));
    }
    spec
}

impl MatchSpec {
    fn read_file(&mut self, text: &str) {
        if scheme_of(text).is_some_and(|scheme| text[scheme.len()..].starts_with("://")) {
            self.sources.push(text.into());
        } else if text.contains([':', '$']) {
            self.doubt = Some("this package's file is neither a plain path nor a URL");
        } else {
            self.path = Some(text.into());
        }
    }

    fn read_name(&mut self, text: &str) {
        let (text, in_brackets) = cut_last(text, '[', ']');
        let (text, _) = cut_last(&text, '(', ')');
        // This is `channel:namespace:name`, and the namespace is mostly empty.
        let mut parts = text.rsplitn(3, ':');
        let name_and_version = parts.next().unwrap_or_default();
        let channel = parts.nth(1).filter(|channel| !channel.is_empty());
        self.read_brackets(in_brackets, channel);
        // A name that ends in `@` is a feature.
        match NAME_AND_VERSION.captures(name_and_version.trim_end_matches('@')) {
            Some(found) => (self.name, self.version) = (found[1].into(), found[2].trim().into()),
            None => self.doubt = Some("it is not a conda package's name and version"),
        }
    }

    /// A channel in the brackets takes the place of the one before the name, but keeps its platform.
    fn read_brackets<'a>(&mut self, text: &'a str, mut channel: Option<&'a str>) {
        let mut platform = channel.and_then(channel::platform);
        for pair in PAIR.captures_iter(text) {
            let value = pair.iter().skip(2).flatten().next().map_or("", |value| value.as_str());
            match &pair[1] {
                "channel" => channel = Some(value),
                "subdir" => platform = Some(value),
                "url" => self.sources.push(value.into()),
                _ if value.contains(ODD) || channel::is_package_file(value) => {
                    self.doubt = Some("conda may misread a value in its brackets");
                }
                _ => {}
            }
        }
        if PAIR.replace_all(text, "").contains('=') {
            self.doubt = Some("its brackets do not hold plain pairs such as `build=py*`");
        }
        if platform.is_some_and(|platform| platform.contains(ODD)) {
            self.doubt = Some("conda may misread a value in its brackets");
        }
        let Some(channel) = channel else { return };
        // conda writes the package out with the two joined, and parses that.
        self.sources.push(match platform.zip(channel::base(channel)) {
            Some((platform, base)) => format!("{}/{platform}", base.trim_end_matches('/')),
            None => channel.into(),
        });
    }
}

/// The text without its last stretch in brackets, and what is inside those.
fn cut_last(text: &str, open: char, close: char) -> (String, &str) {
    if let Some(end) = text.rfind(close)
        && let Some(start) = text[..end].rfind(open)
    {
        return (text.replace(&text[start..=end], ""), &text[start + 1..end]);
    }
    (text.into(), "")
}
