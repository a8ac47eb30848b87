//! What a component would ship that the commit checked out does not hold, and so nobody reviewed.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use super::{Activation, Changes};
use crate::component::Component;
use crate::fault::{Fault, Kind};
use crate::git::{Repository, WorkingTree};

const MAX_KEY_BYTES: u64 = 64 << 10;

pub struct Uncommitted<'a> {
    repository: Option<&'a Repository>,
    tree: &'a WorkingTree,
    changes: Changes<'a>,
    /// For each untracked file: whether git ignores it, and what secret it seems to be.
    judged: HashMap<PathBuf, (bool, Option<&'static str>)>,
}

impl<'a> Uncommitted<'a> {
    pub fn new(repository: Option<&'a Repository>, tree: &'a WorkingTree) -> Self {
        Self { repository, tree, changes: Changes::of_paths(&tree.changed), judged: HashMap::new() }
    }

    /// Some of its files that are changed or untracked, and a warning for each likely secret.
    /// Files that git ignores do not count as uncommitted, since build outputs are meant to ship.
    pub fn of(&mut self, component: &Component) -> (BTreeSet<PathBuf>, Vec<Fault>) {
        let (mut paths, mut warnings) = (BTreeSet::new(), Vec::new());
        if let Some(Activation::Changed(path, _)) = self.changes.activation(component) {
            paths.insert(path);
        }
        for path in component.contents.origins().filter(|path| !self.tree.tracked.contains(*path)) {
            let is_exempt = |repository: &Repository| {
                !path.starts_with(&repository.root) || repository.ignores(path)
            };
            let judge = || (self.repository.is_none_or(is_exempt), likely_secret(path));
            let (is_ignored, secret) = *self.judged.entry(path.into()).or_insert_with(judge);
            paths.extend((!is_ignored).then(|| path.into()));
            warnings.extend(secret.map(|secret| {
                let cause =
                    format!("this looks like {secret}; git does not track it, yet it ships");
                let fix = "delete it, or list it in an .amlignore in the folder that ships";
                Fault::new(Kind::Snapshot, cause, fix).in_file(path).warning()
            }));
        }
        (paths, warnings)
    }
}

fn likely_secret(path: &Path) -> Option<&'static str> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    let ends = |endings: &[&str]| endings.iter().any(|ending| name.ends_with(ending));
    let is_example = ends(&[".example", ".sample", ".template"]);
    if ends(&[".env", ".envrc", ".netrc", ".pypirc", ".git-credentials"])
        || name.starts_with(".env.") && !is_example
    {
        return Some("a file of credentials");
    }
    let holds_key = || {
        let is_small = path.metadata().is_ok_and(|metadata| metadata.len() <= MAX_KEY_BYTES);
        let bytes = if is_small { std::fs::read(path).unwrap_or_default() } else { Vec::new() };
        let text = String::from_utf8_lossy(&bytes);
        let is_binary_openpgp =
            ends(&[".gpg", ".pgp", ".key"]) && matches!(bytes.first(), Some(0x94 | 0x95 | 0xc5));
        is_binary_openpgp
            || ["PRIVATE KEY-----", "PRIVATE KEY BLOCK-----", "PuTTY-User-Key-File"]
                .iter()
                .any(|mark| text.contains(mark))
    };
    (ends(&[".pfx", ".p12"]) || holds_key()).then_some("a private key")
}
