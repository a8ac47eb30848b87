//! The backstop that hides secrets in events of either category.

use std::sync::LazyLock;

use regex::{NoExpand, Regex};

use super::Error;

pub(super) const HIDDEN: &str = "[redacted]";

/// How the name of a secret ends. `max_tokens` and `token_count` are not secrets.
const SECRET_NAME: &str = "(?i-u:password|passwd|pwd|passphrase|secret|token|credentials?\
    |authorization|connection[_-]?string|(?:api|access|account|private|secret|storage)[_-]?key)";

static SECRET_FIELD: LazyLock<Regex> =
    LazyLock::new(|| built_in(&format!("{SECRET_NAME}$|^(?i-u:sig|sas|pat)$")));

/// Each pattern's first group, if it has one, stays readable.
static SECRETS: LazyLock<Vec<(Regex, String)>> = LazyLock::new(|| {
    let keep = format!("${{1}}{HIDDEN}");
    let named =
        format!(r#"({SECRET_NAME}["']?[ \t]*[:=][ \t]*)(?:"[^"\n]*"|'[^'\n]*'|[^ \t\r\n;&,"']+)"#);
    [
        (
            r"(?s)-----BEGIN [A-Z ]*PRIVATE KEY[A-Z ]*-----.*?(?:-----END [A-Z ]*-----|\z)",
            keep.clone(),
        ),
        (r"(://)[^/ \t\r\n]+@", format!("{keep}@")),
        (r#"((?:[?&;]|%26|%3[Ff]|\\u0026|^| )(?i-u:sig)(?:=|%3[Dd]))[^& \t\r\n"']+"#, keep.clone()),
        (r"((?i-u:bearer|authorization: *basic) +)[A-Za-z0-9._~+/=-]+", keep.clone()),
        (r"eyJ[A-Za-z0-9_-]{5,}\.[A-Za-z0-9_-]{2,}\.[A-Za-z0-9_-]*", keep.clone()),
        // A storage key is 64 bytes in base64. Hex digests never end in `==`.
        (r"[A-Za-z0-9+/]{86}==", keep.clone()),
        (named.as_str(), keep.clone()),
    ]
    .into_iter()
    .map(|(pattern, replacement)| (built_in(pattern), replacement))
    .collect()
});

/// Compiles a pattern that is written in this crate.
#[expect(clippy::expect_used, reason = "the patterns are constants, and the tests run each")]
pub(crate) fn built_in(pattern: &str) -> Regex {
    Regex::new(pattern).expect("a built-in pattern is valid")
}

pub(super) fn is_secret_name(name: &str) -> bool {
    SECRET_FIELD.is_match(name)
}

#[derive(Debug, Clone)]
pub(super) struct Redactor {
    patterns: Vec<Regex>,
}

impl Redactor {
    pub(super) fn new(patterns: &[String]) -> Result<Self, Error> {
        let patterns: Result<_, _> = patterns.iter().map(|pattern| Regex::new(pattern)).collect();
        Ok(Self { patterns: patterns.map_err(|error| Error::Pattern(error.to_string()))? })
    }

    pub(super) fn apply(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for pattern in &self.patterns {
            text = pattern.replace_all(&text, NoExpand(HIDDEN)).into_owned();
        }
        for (pattern, replacement) in SECRETS.iter() {
            if pattern.is_match(&text) {
                text = pattern.replace_all(&text, replacement).into_owned();
            }
        }
        text
    }
}
