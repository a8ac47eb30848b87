//! Recovers a key file from the forms that secret stores and CI variables give it.

use std::sync::LazyLock;

use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;
use percent_encoding::percent_decode_str;
use regex::Regex;

use crate::logging::built_in_regex;

pub const MAX_KEY_BYTES: usize = 256 << 10;

/// A line break as JSON, a shell or PowerShell escapes it, once or several times.
static ESCAPED_BREAK: LazyLock<Regex> = LazyLock::new(|| built_in_regex(r"(?:\\+|`)[rn]"));
static BLOCK: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(r"(?s)(-----BEGIN PGP [A-Z ]+-----)(.*?)(-----END PGP [A-Z ]+-----)")
});
/// On one line, headers end where the first long run of base64 starts.
static BODY: LazyLock<Regex> = LazyLock::new(|| built_in_regex(r"[A-Za-z0-9+/]{40}"));

/// What is in none of those forms comes back as it was.
pub(super) fn unwrap(stored: &[u8]) -> Vec<u8> {
    let Some(text) = crate::text::decode(stored) else { return stored.into() };
    let text = text.trim().trim_matches(['"', '\'']);
    let text = serde_json::from_str::<String>(&format!("\"{text}\"")).unwrap_or(text.into());
    let is_percent_encoded = text.contains("%0A") || text.contains("%0a");
    let text = if is_percent_encoded {
        // In a form's encoding a `+` is a space, and each true one is written `%2B`.
        let text = if text.contains("BEGIN+") { text.replace('+', " ") } else { text };
        percent_decode_str(&text).decode_utf8_lossy().into()
    } else {
        text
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

/// What might be a secret key in any file: the whole in any form that `sign` reads, and each part
/// that is armored, or armor in base64.
pub(super) fn possible_keys(file: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    static KEY: LazyLock<regex::bytes::Regex> = LazyLock::new(|| {
        let armored = "-----BEGIN PGP PRIVATE KEY BLOCK-----.*?-----END PGP PRIVATE KEY BLOCK-----";
        #[expect(clippy::expect_used, reason = "the pattern is a constant, and the tests run it")]
        regex::bytes::Regex::new(&format!(
            r"(?s-u){armored}|LS0tLS1CRUdJTiBQR1Ag[A-Za-z0-9+/=\r\n]+"
        ))
        .expect("a built-in pattern is valid")
    });
    let whole = (file.len() <= MAX_KEY_BYTES).then_some(file);
    KEY.find_iter(file).map(|found| found.as_bytes()).chain(whole).map(unwrap)
}

/// Whether a file holds a private key of OpenPGP, OpenSSL, OpenSSH or PuTTY.
pub fn holds_private_key(file: &[u8]) -> bool {
    const MARKS: [&str; 3] = ["PRIVATE KEY-----", "PRIVATE KEY BLOCK-----", "PuTTY-User-Key-File"];
    possible_keys(file).any(|key| {
        let text = String::from_utf8_lossy(&key);
        MARKS.iter().any(|mark| text.contains(mark)) || super::openpgp::is_secret_key(&key)
    })
}
