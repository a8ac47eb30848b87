//! The backstop that hides secrets in events of either category.

use std::path::Path;
use std::sync::LazyLock;

use regex::{Captures, NoExpand, Regex};

use super::Error;

pub(crate) const HIDDEN: &str = "[redacted]";

/// How the name of a secret ends. `max_tokens` and `token_count` are not secrets.
const SECRET_NAME: &str = "(?i-u:password|passwd|pwd|passphrase|secret|token|credentials?\
    |authorization|connection[_-]?string|(?:api|access|account|private|secret|storage|primary|secondary)[_-]?key)";

static SECRET_FIELD: LazyLock<Regex> =
    LazyLock::new(|| built_in(&format!("{SECRET_NAME}$|^(?i-u:sig|sas|pat)$|_(?i-u:pat)$")));

/// Each pattern's first group, if it has one, stays readable.
static SECRETS: LazyLock<Vec<(Regex, String)>> = LazyLock::new(|| {
    let keep = format!("${{1}}{HIDDEN}");
    [
        (r"(?s)-----BEGIN [A-Z ]*PRIVATE KEY[A-Z ]*-----.*?(?:-----END [A-Z ]*-----|\z)", ""),
        (r"(://)[^/ \t\r\n]+@", "@"),
        (r#"((?:[?&;]|%26|%3[Ff]|\\u0026|^| )(?i-u:sig)(?:=|%3[Dd]))[^& \t\r\n"']+"#, ""),
        (
            r#"((?i-u:authorization\\*["']?[:=] *\\*["']?(?:basic|bearer|token)) +)[A-Za-z0-9._~+/=-]+"#,
            "",
        ),
        // A component may be called `bearer` or `ring_bearer`, and its version follows its name.
        (r"((?:^|[^A-Za-z0-9_.-]|\\[nrt])Bearer +)[A-Za-z][A-Za-z0-9._~+/=-]*", ""),
        (r"((?:^|[^A-Za-z0-9_.-])(?i-u:bearer) +)[A-Za-z0-9._~+/=-]{8,}", ""),
        (r"eyJ[A-Za-z0-9_-]{5,}\.[A-Za-z0-9_-]{2,}\.[A-Za-z0-9_-]*", ""),
        // A storage key is 64 bytes in base64. Hex digests never end in `==`.
        (r"[A-Za-z0-9+/]{86}==", ""),
        // GitHub's tokens, then Azure DevOps' tokens and Microsoft Entra's client secrets.
        (r"gh[pousr]_[A-Za-z0-9]{20,}|github_pat_[A-Za-z0-9_]{20,}", ""),
        (
            r"[A-Za-z0-9]{52}JQQJ99[A-Za-z0-9]{20,}|[A-Za-z0-9_~.-]{3}[78]Q~[A-Za-z0-9_~.-]{31,34}",
            "",
        ),
        (
            r#"(--(?:[a-z]+-)*(?:passphrase|password|pin|pin-code|secret|token)["']?[ ,=]+)(?:"[^"\n]*"|'[^'\n]*'|[^ \t\r\n,\]"']+)"#,
            "",
        ),
    ]
    .into_iter()
    .map(|(pattern, after)| (built_in(pattern), format!("{keep}{after}")))
    .collect()
});

/// A secret's name and then its value: plain, in quotes, or in the escaped quotes of nested JSON.
static NAMED: LazyLock<Regex> = LazyLock::new(|| {
    built_in(&format!(
        r#"(?x)(?:{SECRET_NAME}|(?-u:\b|_)(?:PAT|pat)|_Pat) (?:\\+u0022|\\*["']?) [\x20\t]*[:=][\x20\t]*
        (\\+u0022.*?\\u0022 | \\+"[^"\n]*" | "(?:\\.|[^"\\\n])*" | "[^"\n]*" | '[^'\n]*' | [^\x20\t\r\n;&,"']+)"#
    ))
});

/// A pipeline's way to name a variable, as in `$(System.AccessToken)` or `${{ github.token }}`.
static VARIABLE: LazyLock<Regex> = LazyLock::new(|| built_in(r"^\$(?:\([A-Za-z0-9_.]+\)`?|\{\{)$"));
/// A component called `get_token`, and its version.
static NAME_AND_VERSION: LazyLock<Regex> =
    LazyLock::new(|| built_in(r"^token:[0-9]{1,4}(?:\.[0-9]+)*`?$"));

/// Compiles a pattern that is written in this crate.
#[expect(clippy::expect_used, reason = "the patterns are constants, and the tests run each")]
pub(crate) fn built_in(pattern: &str) -> Regex {
    Regex::new(pattern).expect("a built-in pattern is valid")
}

pub(crate) fn is_secret_name(name: &str) -> bool {
    SECRET_FIELD.is_match(name)
}

/// Values that are hidden wherever they appear, in their own `Debug` too.
#[derive(Clone, Default)]
pub(crate) struct Secrets {
    /// Longest first, so that one which holds another goes whole.
    known: Vec<String>,
}

impl std::fmt::Debug for Secrets {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(HIDDEN)
    }
}

impl Secrets {
    pub(crate) fn new(secrets: &[String]) -> Self {
        let escaped = |secret: &String| serde_json::Value::from(secret.as_str()).to_string();
        let escaped =
            secrets.iter().map(escaped).map(|quoted| quoted[1..quoted.len() - 1].to_owned());
        let mut known: Vec<_> = secrets.iter().cloned().chain(escaped).collect();
        known.sort_by_key(|secret| std::cmp::Reverse(secret.len()));
        Self { known }
    }

    pub(crate) fn hide(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for secret in &self.known {
            if text.contains(secret) {
                text = text.replace(secret, HIDDEN);
            }
        }
        text
    }
}

#[derive(Debug, Clone)]
pub(super) struct Redactor {
    patterns: Vec<Regex>,
    secrets: Secrets,
}

impl Redactor {
    pub(super) fn new(patterns: &[String], secrets: &Secrets) -> Result<Self, Error> {
        let patterns: Result<_, _> = patterns.iter().map(|pattern| Regex::new(pattern)).collect();
        let patterns = patterns.map_err(|error| Error::Pattern(error.to_string()))?;
        Ok(Self { patterns, secrets: secrets.clone() })
    }

    pub(super) fn apply(&self, text: &str) -> String {
        let mut text = self.secrets.hide(text);
        for pattern in &self.patterns {
            text = pattern.replace_all(&text, NoExpand(HIDDEN)).into_owned();
        }
        for (pattern, replacement) in SECRETS.iter() {
            if pattern.is_match(&text) {
                text = pattern.replace_all(&text, replacement).into_owned();
            }
        }
        NAMED.replace_all(&text, |found: &Captures| hide_named(&text, found)).into_owned()
    }
}

/// Leaves alone what only looks like a named secret: a folder such as `data/token=1/`, a
/// reference such as `azureml:get_token:1`, or the name of a pipeline's variable.
fn hide_named(text: &str, found: &Captures) -> String {
    let (whole, value) = (found.get_match(), &found[1]);
    let before =
        text[..whole.start()].trim_end_matches(|c: char| c.is_alphanumeric() || "_-.".contains(c));
    let (first, is_folder) =
        value.split_once(['/', '\\']).map_or((value, false), |(first, _)| (first, true));
    let is_date = !first.is_empty()
        && first.chars().all(|c| c.is_ascii_digit() || "-_:.TZ".contains(c))
        && is_folder;
    let is_numbered_file = first.split('.').next().is_some_and(|stem| stem.parse::<u8>().is_ok());
    let follows_path = before.ends_with(['/', '\\'])
        && !before.ends_with("//")
        && (is_folder && (1..16).contains(&first.len()) || is_numbered_file || is_date);
    let is_numbered_folder =
        is_folder && first.parse::<u32>().is_ok() && Path::new(value).extension().is_some();
    let is_reference = before.ends_with("azureml:") || NAME_AND_VERSION.is_match(whole.as_str());
    if follows_path || is_numbered_folder || is_reference || VARIABLE.is_match(value) {
        return whole.as_str().into();
    }
    format!("{}{HIDDEN}", &whole.as_str()[..whole.len() - value.len()])
}
