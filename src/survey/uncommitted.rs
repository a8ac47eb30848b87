//! What a component would ship that the commit checked out does not hold, and so nobody reviewed.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;

use rayon::prelude::*;

use crate::activation::{Activation, Changes};
use crate::component::{Component, Source, SourceFile};
use crate::fault::{Fault, Kind, Result};
use crate::git::{Repository, WorkingTree};
use crate::signing::{MAX_KEY_BYTES, holds_private_key};

/// What one component ships that nobody has reviewed.
#[derive(Default)]
pub struct Uncommitted {
    /// Some of its files that are changed or untracked. Those that git ignores do not count, since
    /// build outputs are meant to ship.
    pub paths: BTreeSet<PathBuf>,
    /// One for each likely secret.
    pub warnings: Vec<Fault>,
}

/// Asks git in the background, while other work goes on.
pub struct Search(JoinHandle<Result<(Option<Repository>, WorkingTree)>>);

impl Search {
    pub fn start(repository: Option<Repository>, components: &[&Component]) -> Self {
        let watched = components.iter().flat_map(|component| &component.watched);
        let paths: BTreeSet<_> = watched.map(|(path, _)| path.clone()).collect();
        Self(std::thread::spawn(move || {
            let tree =
                repository.as_ref().filter(|_| !paths.is_empty()).map(|it| it.working_tree(&paths));
            Ok((repository, tree.transpose()?.unwrap_or_default()))
        }))
    }

    /// One for each component.
    pub fn finish(self, components: &[&Component]) -> Result<Vec<Uncommitted>> {
        let (repository, tree) =
            self.0.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        let changes = Changes::of_paths(&tree.changed);
        let is_exempt = |path: &Path| {
            repository.as_ref().is_none_or(|it| !path.starts_with(&it.root) || it.ignores(path))
        };
        let mut judged = HashMap::new();
        let saved: Vec<_> = components.par_iter().map(|it| saved_meanwhile(it)).collect();
        let found = components.iter().zip(saved).map(|(component, saved)| {
            let mut found = Uncommitted::default();
            if let Some(Activation::Changed(path, _)) = changes.activation(component) {
                found.paths.insert(path);
            }
            for path in
                component.contents.origins().filter(|path| !tree.tracked.contains_key(*path))
            {
                let (is_exempt, secret) =
                    *judged.entry(path).or_insert_with(|| (is_exempt(path), likely_secret(path)));
                found.paths.extend((!is_exempt).then(|| path.into()));
                found.warnings.extend(secret.map(|secret| {
                    let cause =
                        format!("this looks like {secret}; git does not track it, yet it ships");
                    let fix = "delete it, or list it in an .amlignore in the folder that ships";
                    Fault::new(Kind::Snapshot, cause, fix).in_file(path).warning()
                }));
            }
            // Git may have looked at these before they were saved, so its word does not count.
            found.paths.extend(saved.into_iter().filter(|path| !is_exempt(path)).map(Into::into));
            found
        });
        Ok(found.collect())
    }
}

/// The files that have been saved since the component was read.
fn saved_meanwhile(component: &Component) -> Vec<&Path> {
    let mut files = Vec::new();
    for source in component.contents.files.values() {
        match source {
            Source::File(file) => files.push(file),
            Source::Zip { entries, .. } => files.extend(entries.iter().map(|(_, file)| file)),
            // A change to one of these fails the component.
            Source::Recoded { .. } | Source::Yaml { .. } => {}
        }
    }
    files.retain(|file| SourceFile::at(&file.path).ok().as_ref() != Some(file));
    files.into_iter().map(|file| &*file.path).collect()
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
        path.metadata().is_ok_and(|metadata| metadata.len() <= MAX_KEY_BYTES as u64)
            && std::fs::read(path).is_ok_and(|bytes| holds_private_key(&bytes))
    };
    (ends(&[".pfx", ".p12"]) || holds_key()).then_some("a private key")
}
