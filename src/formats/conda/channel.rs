//! Says which channel a name, a URL or a path stands for.
//!
//! Source: `Channel.from_value` in conda's `models/channel.py`.

use std::sync::LazyLock;

use percent_encoding::percent_decode_str;
use regex::Regex;

use crate::logging::built_in_regex;

/// Source: `KNOWN_SUBDIRS` in conda's `base/constants.py`.
static PLATFORM: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(
        r"(?ix-u) ( / (?: noarch | emscripten-wasm32 | wasi-wasm32 | freebsd-64 | zos-z
          | linux-(?:32|64|aarch64|armv6l|armv7l|ppc64|ppc64le|riscv64|s390x)
          | osx-(?:64|arm64) | win-(?:32|64|arm64) ) ) (?: / | $ )",
    )
});

static TOKEN: LazyLock<Regex> = LazyLock::new(|| built_in_regex("/t/[a-zA-Z0-9-]*"));

/// The channel without its platform, and for a URL, without its token and its package's file.
///
/// conda parses a channel several times on the way to its URL. `None` if that would change it again,
/// so that it is not known where it leads.
pub fn base(written: &str) -> Option<String> {
    let once = parse(written);
    let is_odd_url = once.split_once("://").is_some_and(|(scheme, rest)| {
        let path = rest.split_once('/').map_or("", |(_, path)| path);
        !scheme.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit()) || path.contains(';')
    });
    (!is_odd_url && !once.contains(char::is_control) && parse(&once) == once).then_some(once)
}

fn parse(written: &str) -> String {
    // Without its slash, this folder would be a name.
    if is_relative_folder(written) && without_platform(written) == "." {
        return "./".into();
    }
    if !written.contains("://") {
        return without_platform(written);
    }
    let url = without_platform(TOKEN.replace(written, "").trim_end_matches('/'));
    let url = match url.rsplit_once('/') {
        Some((folder, _)) if is_package_file(&url) => folder,
        _ => &url,
    };
    // conda decodes the path, and not the login before it.
    let path_start = url.match_indices('/').nth(2).map_or(url.len(), |(at, _)| at);
    let (server, path) = url.split_at(path_start);
    format!("{server}{}", percent_decode_str(path).decode_utf8_lossy())
}

fn without_platform(text: &str) -> String {
    let text = match PLATFORM.captures(text) {
        // conda cuts the first such text, even if that is the start of a longer name.
        Some(found) => text.replacen(&found[1], "", 1),
        None => text.into(),
    };
    text.trim_end_matches('/').into()
}

/// Such as `linux-64`, if the channel is written with one.
pub fn platform(written: &str) -> Option<&str> {
    PLATFORM.captures(written)?.get(1)?.as_str().strip_prefix('/')
}

pub fn is_package_file(text: &str) -> bool {
    let text = text.to_lowercase();
    text.ends_with(".conda") || text.ends_with(".tar.bz2")
}

/// `.` alone is a name to conda, and no folder.
pub fn is_relative_folder(written: &str) -> bool {
    !written.contains("://") && (written.starts_with("./") || written.starts_with(".."))
}
