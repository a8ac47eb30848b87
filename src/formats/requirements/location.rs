//! Says where a path or a URL in requirements leads.

use crate::formats::scheme_of;

/// Whether a location is, or through a variable may be, on another machine.
pub fn is_remote(location: &str) -> bool {
    // Python's URL parser drops these.
    let location = location.trim_start_matches(|c| c <= ' ').replace('\t', "");
    match scheme_of(&location) {
        Some(scheme) => !scheme.eq_ignore_ascii_case("file"),
        None => {
            ["://", "${"].iter().any(|mark| location.contains(mark))
                || ["git+", "git@"].iter().any(|start| location.starts_with(start))
        }
    }
}

/// An absolute path may be in the image.
pub fn is_relative(location: &str) -> bool {
    let in_url = location.strip_prefix("file://").or(location.strip_prefix("file:"));
    // `pip freeze` names the folder in which conda built a package, on another machine.
    let is_from_freeze = in_url.is_some_and(|path| path.ends_with("/work") || path.contains(":/"));
    let path = in_url.unwrap_or(location);
    is_from_freeze || !path.is_empty() && !path.starts_with('/') && !path.contains("${")
}
