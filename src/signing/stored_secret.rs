//! Recovers a key file from the forms that secret stores and CI variables give it.

use std::sync::LazyLock;

use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;
use percent_encoding::percent_decode_str;
use regex::Regex;

use crate::logging::built_in_regex;

/// A line break as JSON, a shell or PowerShell escapes it, once or several times.
static ESCAPED_BREAK: LazyLock<Regex> = LazyLock::new(|| built_in_regex(r"(?:\\+|`)[rn]"));
static BLOCK: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(r"(?s)(-----BEGIN PGP [A-Z ]+-----)(.*?)(-----END PGP [A-Z ]+-----)")
});
/// On one line, headers end where the first long run of base64 starts.
static BODY: LazyLock<Regex> = LazyLock::new(|| built_in_regex(r"[A-Za-z0-9+/]{40}"));

/// What is in none of those forms comes back as it was.
pub(super) fn unwrap(stored: &[u8]) -> Vec<u8> {
    let Ok(text) = str::from_utf8(stored) else { return stored.into() };
    let text = text.trim().trim_matches(['"', '\'']);
    let text = serde_json::from_str::<String>(&format!("\"{text}\"")).unwrap_or(text.into());
    let is_percent_encoded = text.contains("%0A") || text.contains("%0a");
    let text = if is_percent_encoded {
        percent_decode_str(&text).decode_utf8_lossy()
    } else {
        text.into()
    };
    let text = ESCAPED_BREAK.replace_all(&text, "\n");
    if text.contains("-----BEGIN") {
        let mend =
            |block: &regex::Captures| format!("{}\n{}\n{}", &block[1], body(&block[2]), &block[3]);
        return BLOCK.replace_all(&text, mend).into_owned().into();
    }
    let base64 = text.replace(char::is_whitespace, "").replace('-', "+").replace('_', "/");
    match BASE64_STANDARD_NO_PAD.decode(base64.trim_end_matches('=')) {
        Ok(decoded) if !decoded.is_empty() => unwrap(&decoded),
        _ => stored.into(),
    }
}

/// Gives back the line breaks that matter to a block whose own became spaces, or nothing.
fn body(written: &str) -> String {
    let Some(start) = BODY.find(written).filter(|_| !written.contains('\n')) else {
        return written.into();
    };
    let data = written[start.start()..].replace(char::is_whitespace, "");
    // The checksum is `=` and four characters, after data whose length is a multiple of four.
    match data.split_at_checked(data.len() - 5).filter(|_| data.len() % 4 == 1) {
        Some((data, checksum)) => format!("\n{data}\n{checksum}"),
        None => format!("\n{data}"),
    }
}

/// The parts of any file that might be a secret key: armored, binary, or either one in base64.
pub(super) fn possible_keys(file: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    static KEY: LazyLock<regex::bytes::Regex> = LazyLock::new(|| {
        let armored = "-----BEGIN PGP PRIVATE KEY BLOCK-----.*?-----END PGP PRIVATE KEY BLOCK-----";
        #[expect(clippy::expect_used, reason = "the pattern is a constant, and the tests run it")]
        regex::bytes::Regex::new(&format!(
            r"(?s-u){armored}|LS0tLS1CRUdJTiBQR1Ag[A-Za-z0-9+/=\r\n]+"
        ))
        .expect("a built-in pattern is valid")
    });
    // A secret key's packet starts with one of these bytes, or in base64 with one of the letters.
    let is_whole = matches!(file.first(), Some(0x94 | 0x95 | 0xc5 | b'l' | b'x'));
    KEY.find_iter(file).map(|found| found.as_bytes()).chain(is_whole.then_some(file)).map(unwrap)
}
