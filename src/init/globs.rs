//! Finds a few globs that together name some files, and as few others as can be.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use crate::config::Glob;

/// Common ways to name specs, to try after the names that these have.
const USUAL_NAMES: [&str; 5] =
    ["*spec.y*ml", "*spec*.y*ml", "*component*.y*ml", "*env*.y*ml", "*.y*ml"];

/// The globs start from `folder`. Each is the one that gains most of what is still wanted.
pub(super) fn covering(
    may_be_wide: bool,
    wanted: &[&PathBuf],
    unwanted: &[&PathBuf],
    folder: &Path,
) -> Vec<Glob> {
    let (mut wanted, mut globs) = (wanted.to_vec(), Vec::new());
    while let Some(first) = wanted.first().copied() {
        let count = |glob: &Glob, paths: &[&PathBuf]| {
            paths.iter().filter(|path| glob.matches(path)).count()
        };
        // Any other file needs a line to exclude it, and so would the next one of its sort.
        let gain = |glob: &Glob| count(glob, &wanted).saturating_sub(2 * count(glob, unwanted));
        let best = candidates(&wanted, folder)
            .into_iter()
            .filter(|glob| may_be_wide || !is_wide(glob))
            .rev()
            .max_by_key(gain)
            .filter(|it| gain(it) > 0);
        let best = best
            .filter(|it| globs.is_empty() || gain(it) > 1)
            .or_else(|| Glob::new(&literal(first, folder), folder).ok());
        let before = wanted.len();
        wanted.retain(|path| best.as_ref().is_none_or(|best| !best.matches(path)));
        // No glob can name a path that is not Unicode.
        match best.filter(|_| wanted.len() < before) {
            Some(best) => globs.push(best),
            None => _ = wanted.remove(0),
        }
    }
    globs
}

/// Names neither a file nor a folder. Any later file with an `image`, such as a Helm chart's values,
/// could pass for an environment under it.
fn is_wide(glob: &Glob) -> bool {
    glob.text.strip_prefix("**/").is_some_and(|name| USUAL_NAMES.contains(&name))
}

/// The more particular come first, and so win a tie.
fn candidates(wanted: &[&PathBuf], folder: &Path) -> Vec<Glob> {
    let folders = wanted.iter().filter_map(|spec| spec.parent()?.parent());
    let common =
        folders.reduce(|a, b| a.ancestors().find(|above| b.starts_with(above)).unwrap_or(a));
    let common = common.filter(|common| common.starts_with(folder)).unwrap_or(folder);
    let mut names: Vec<_> = wanted.iter().filter_map(|spec| spec.file_name()).map(escape).collect();
    names.sort();
    names.dedup();
    let start =
        |path: &Path| if path == folder { String::new() } else { literal(path, folder) + "/" };
    let everywhere = names
        .iter()
        .map(String::as_str)
        .chain(USUAL_NAMES)
        .map(|name| format!("{}**/{name}", start(common)));
    let first = wanted[0];
    let around_first =
        first.ancestors().skip(1).take_while(|above| above.starts_with(common)).flat_map(|above| {
            let names =
                first.file_name().map(escape).into_iter().chain(USUAL_NAMES.map(String::from));
            let wherever =
                format!("{}**/{}/", start(common), escape(above.file_name().unwrap_or_default()));
            names.flat_map(move |name| {
                [format!("{}**/{name}", start(above)), format!("{wherever}**/{name}")]
            })
        });
    everywhere.chain(around_first).filter_map(|text| Glob::new(&text, folder).ok()).collect()
}

/// The glob that names `path` alone.
pub(super) fn literal(path: &Path, folder: &Path) -> String {
    let text =
        path.strip_prefix(folder).unwrap_or(path).iter().map(escape).collect::<Vec<_>>().join("/");
    if text.starts_with(['!', ' ']) { format!("./{text}") } else { text }
}

fn escape(name: &OsStr) -> String {
    let escaped = globset::escape(&name.to_string_lossy());
    // Braces are special only round a comma.
    if escaped.contains(',') { escaped } else { escaped.replace("[{]", "{").replace("[}]", "}") }
}
