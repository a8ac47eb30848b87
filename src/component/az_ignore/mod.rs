//! Finds where `az`, given the same sources, would choose other files than we do.
//!
//! Ignore files are read as git reads them. azure-ai-ml reads them in ways of its own, which this
//! module repeats only so that no difference goes unmentioned.

mod anonymous;
mod patterns;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::folder::{Folder, MAX_FILES};
use super::{IGNORE_FILES, NEVER_SOURCES, Tree, is_aether_catalog};
use crate::config::Config;
use crate::fault::{Fault, Kind, a_few};
use patterns::Patterns;

pub use anonymous::anonymous_version;

/// How `az` comes to a folder, which decides the ignore files that it applies.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Reading {
    /// It uploads the folder as it is, and holds each file to the topmost ignore file alone.
    Alone,
    /// It copies the folder to merge includes with it, and obeys each ignore file on the way.
    Merged,
    /// It copies it likewise under `name`, and the ignore file of `code` applies too.
    Included { name: String, code: Option<PathBuf> },
}

/// `listed` is what ships of a folder, and `None` for a single file.
pub(super) fn differences(
    path: &Path,
    listed: Option<&Folder>,
    reading: &Reading,
    config: &Config,
) -> Vec<Fault> {
    let (top, start) = match reading {
        Reading::Included { name, code } => {
            (code.as_deref().map(Patterns::of).unwrap_or_default(), name.clone())
        }
        _ => (Patterns::of(path), String::new()),
    };
    let ignore_file = listed.and_then(|listed| listed.ignore_file.as_deref());
    if top.is_empty() && ignore_file.is_none()
        || listed.is_some_and(|listed| !listed.faults.is_empty())
    {
        return Vec::new();
    }
    let ours = match listed {
        Some(listed) => listed.files.iter().map(|(name, _)| below(&start, name)).collect(),
        None => BTreeSet::from([start.clone()]),
    };
    let is_copied = *reading != Reading::Alone;
    let mut walk = Walk {
        config,
        top,
        is_copied,
        ours,
        nested: Vec::new(),
        seen: 0,
        only_ours: Vec::new(),
        only_theirs: BTreeMap::new(),
    };
    walk.visit(path, &start, false);

    let warning = |file: Option<&Path>, files: Vec<String>, how: &str, fix: &str| {
        let cause =
            format!("ignore files are read as git reads them, so these {how}: {}", a_few(files));
        Fault::new(Kind::Snapshot, cause, fix)
            .in_file(file.or(ignore_file).unwrap_or(path))
            .warning()
    };
    let left_out = walk.only_theirs.into_iter().map(|(nested, files)| {
        let fix = match nested {
            Some(_) => "to ship them, remove the line that matches them; else name them in the topmost ignore file",
            None => "to ship them, bring back their folders too, as with `!*/`; else name them in the topmost ignore file",
        };
        warning(nested.as_deref(), files, "are left out, though az would upload them", fix)
    });
    let shipped = (!walk.only_ours.is_empty()).then(|| {
        let fix = "to leave them out, name them plainly in an ignore file in their own folder; else remove the line that matches them";
        warning(None, walk.only_ours, "ship, though az would leave them out", fix)
    });
    left_out.chain(shipped).collect()
}

struct Walk<'a> {
    config: &'a Config,
    top: Patterns,
    is_copied: bool,
    ours: BTreeSet<String>,
    /// The folders entered: the length of each one's name, its path, and its ignore file's patterns.
    nested: Vec<(usize, PathBuf, Patterns)>,
    seen: usize,
    only_ours: Vec<String>,
    /// By the ignore file below the top that names them, if one does.
    only_theirs: BTreeMap<Option<PathBuf>, Vec<String>>,
}

impl Walk<'_> {
    fn visit(&mut self, path: &Path, name: &str, is_dropped: bool) {
        self.seen += 1;
        if !path.is_dir() {
            match (self.ours.contains(name), is_dropped || self.ignores(name)) {
                (true, true) => self.only_ours.push(name.into()),
                (false, false) => {
                    self.only_theirs
                        .entry(self.nested_file_for(name))
                        .or_default()
                        .push(name.into());
                }
                _ => {}
            }
            return;
        }
        let own = Patterns::of(path);
        // A copy skips a folder that any pattern matches, even one of its own, which sees it as `.`.
        let is_dropped = is_dropped
            || self.is_copied && (own.ignore(".") || !name.is_empty() && self.ignores(name));
        let is_all_ignored = is_dropped || !name.is_empty() && self.top.ignore_all_below(name);
        if !self.ships_below(name) && (is_all_ignored || is_a_tools_cache(path)) {
            return;
        }
        self.nested.push((below(name, "").len(), path.into(), own));
        let mut entries: Vec<_> =
            path.read_dir().into_iter().flatten().flatten().map(|it| it.path()).collect();
        entries.sort();
        for entry in entries {
            let file = entry.file_name().unwrap_or_default().to_string_lossy();
            let never_ships = NEVER_SOURCES.contains(&&*file)
                || file == "__pycache__"
                || is_aether_catalog(Tree::Disk, &entry)
                || self.config.is_log_file(&entry);
            if !never_ships && !entry.is_symlink() && self.seen < MAX_FILES {
                self.visit(&entry, &below(name, &file), is_dropped);
            }
        }
        self.nested.pop();
    }

    fn ignores(&self, name: &str) -> bool {
        self.top.ignore(name)
            || self.is_copied
                && self.nested.iter().any(|(start, _, patterns)| patterns.ignore(&name[*start..]))
    }

    fn nested_file_for(&self, name: &str) -> Option<PathBuf> {
        let mut below_top = self.nested.iter().skip(1);
        let (_, folder, _) =
            below_top.rfind(|(start, _, patterns)| patterns.ignore(&name[*start..]))?;
        IGNORE_FILES.iter().map(|file| folder.join(file)).find(|file| file.exists())
    }

    fn ships_below(&self, name: &str) -> bool {
        let prefix = below(name, "");
        self.ours.range(prefix.clone()..).next().is_some_and(|first| first.starts_with(&prefix))
    }
}

/// Such folders ignore themselves, and nobody means them to ship.
fn is_a_tools_cache(folder: &Path) -> bool {
    ["CACHEDIR.TAG", "pyvenv.cfg"].iter().any(|mark| folder.join(mark).exists())
}

fn below(folder: &str, name: &str) -> String {
    if folder.is_empty() { name.into() } else { format!("{folder}/{name}") }
}
