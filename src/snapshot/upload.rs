//! Keeps what `az` uploads equal to the catalog and its two files.
//!
//! `az` applies the ignore file at a snapshot's root once more, so `*.json` there would drop the
//! catalog. Where that could happen, an `.amlignore` that hides nothing takes over.

use std::path::PathBuf;
use std::sync::LazyLock;

use regex::Regex;

use crate::component::{CATALOG, IGNORE_FILES, SIGNATURE, STEPS_FOLDER, Tree, ignore_rules};
use crate::fault::Result;
use crate::logging::built_in_regex;
use crate::text;

pub const AMLIGNORE: &str = IGNORE_FILES[0];
const HEADER: &str =
    "# Written by shrike-build. The source's ignore rules have been applied already.\n";

static SIMPLE_PATTERN: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(r"^!?/?(?:(?:[A-Za-z0-9_.+~$#@ *?-]|\[(?:a-z|A-Z|0-9|[A-Za-z0-9])+\])+/?)+$")
});

/// The `.amlignore` that a folder of `paths` needs, if any. `origin` finds one of them on disk.
pub fn ignore_file_for_az(
    paths: &[&str],
    origin: impl Fn(&str) -> Option<PathBuf>,
    has_steps: bool,
    tree: Tree,
) -> Result<Option<String>> {
    if has_steps {
        // A step's signature is made after the outer catalog, which therefore cannot list it.
        return Ok(Some(format!("{HEADER}/{STEPS_FOLDER}/*/{SIGNATURE}\n")));
    }
    let Some(file) = IGNORE_FILES.into_iter().find_map(origin) else { return Ok(None) };
    // `az` reads patterns a little differently from git, so any doubt counts: only simple lines
    // are judged, no `!` line is trusted to bring a file back, and letter case is set aside.
    let is_harmless = String::from_utf8(tree.bytes(&file)?).is_ok_and(|text| {
        let lines = || {
            text::lines(text.trim_start_matches('\u{feff}'))
                .map(str::trim)
                .filter(|line| !line.is_empty() && !line.starts_with('#'))
        };
        let dropped = first_dropped(lines().filter(|line| !line.starts_with('!')), paths, true);
        lines().all(|line| {
            SIMPLE_PATTERN.is_match(line) && !line.trim_start_matches("**/").contains("**")
        }) && matches!(dropped, Ok(None))
    });
    Ok((!is_harmless).then(|| HEADER.into()))
}

/// A file that the root's ignore file would keep from being uploaded.
pub fn dropped_by_az(paths: &[&str], origin: impl Fn(&str) -> Option<PathBuf>) -> Option<String> {
    let rules = text::read_every_way(&IGNORE_FILES.into_iter().find_map(origin)?).ok()?;
    first_dropped(text::lines(&rules), paths, false).ok()?
}

fn first_dropped<'a>(
    lines: impl Iterator<Item = &'a str>,
    paths: &[&str],
    any_case: bool,
) -> Result<Option<String>, String> {
    let rules = ignore_rules(lines, any_case)?;
    Ok([CATALOG, SIGNATURE]
        .iter()
        .chain(paths)
        .find(|path| rules.matched_path_or_any_parents(path, false).is_ignore())
        .map(|path| (*path).into()))
}
