//! What a component would ship that the commit checked out does not hold, and so nobody reviewed.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;

use rayon::prelude::*;

use super::{Active, Survey};
use crate::activation::{Activation, Changes};
use crate::component::{Component, Source, SourceFile, Tree};
use crate::fault::{Fault, Kind, Result, shown};
use crate::git::{Repository, WorkingTree};
use crate::inventory::not_committed;
use crate::signing::{MAX_KEY_BYTES, holds_private_key};

/// Asks git in the background, while other work goes on.
pub struct Search(JoinHandle<Result<(Option<Repository>, WorkingTree)>>);

impl Survey<'_> {
    pub fn search_uncommitted(&self) -> Search {
        let repository = self.run.repository().ok().flatten();
        let watched = self.active.iter().flat_map(|active| &active.component.watched);
        let paths: BTreeSet<_> =
            watched.map(|(path, _)| path.clone()).chain(self.settings_files()).collect();
        Search(std::thread::spawn(move || {
            let tree =
                repository.as_ref().filter(|_| !paths.is_empty()).map(|it| it.working_tree(&paths));
            Ok((repository, tree.transpose()?.unwrap_or_default()))
        }))
    }

    /// Notes what is uncommitted in each active component, and warns of each likely secret there.
    /// The error is that of `fail_if_uncommitted`.
    pub fn note_uncommitted(&mut self, search: Search, faults: &mut Vec<Fault>) -> Result<()> {
        let found = search.0.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        let (repository, tree) = match found {
            Ok(found) => found,
            Err(fault) => {
                let cause = format!("uncommitted files are not known: {}", fault.cause);
                if self.must_be_committed() {
                    return Err(Fault { cause, ..fault });
                }
                faults.push(Fault { cause, ..fault }.warning());
                return Ok(());
            }
        };
        let changes = Changes::of_paths(&tree.changed);
        let is_exempt = |path: &Path| {
            repository.as_ref().is_none_or(|it| !path.starts_with(&it.root) || it.ignores(path))
        };
        // Git may have looked at these before they were saved, so its word on them does not count.
        self.active.par_iter_mut().for_each(|it| it.uncommitted = saved_meanwhile(&it.component));
        let mut judged = HashMap::new();
        for Active { component, uncommitted, .. } in &mut self.active {
            uncommitted.retain(|path| !is_exempt(path));
            if let Some(Activation::Changed(path, _)) = changes.activation(component) {
                uncommitted.insert(path);
            }
            for path in component.contents.origins().filter(|it| !tree.tracked.contains_key(*it)) {
                let (is_exempt, secret) =
                    *judged.entry(path).or_insert_with(|| (is_exempt(path), likely_secret(path)));
                uncommitted.extend((!is_exempt).then(|| path.into()));
                if let Some(secret) = secret {
                    let cause =
                        format!("this looks like {secret}; git does not track it, yet it ships");
                    let fix = "delete it, or list it in an .amlignore in the folder that ships";
                    component
                        .faults
                        .push(Fault::new(Kind::Snapshot, cause, fix).in_file(path).warning());
                }
            }
        }
        if self.must_be_committed() {
            self.refuse_uncommitted(repository.as_ref(), &tree)
        } else {
            Ok(())
        }
    }

    /// Only the compliant branch can be released, so a laptop and a pull request are not held to it.
    pub fn must_be_committed(&self) -> bool {
        self.run.config.fail_if_uncommitted && self.run.check_branch().is_ok()
    }

    /// The files that say what is released and who may sign it, if they must be committed too.
    fn settings_files(&self) -> Vec<PathBuf> {
        let config = &self.run.config;
        let files = config.trusted_keys.iter().chain([&config.configuration_file]);
        let files = files
            .filter(|_| self.must_be_committed())
            .filter_map(|it| std::path::absolute(it).ok());
        files.map(|file| Tree::Disk.resolve(Path::new(""), &file).path).collect()
    }

    fn refuse_uncommitted(
        &self,
        repository: Option<&Repository>,
        tree: &WorkingTree,
    ) -> Result<()> {
        let Some(repository) = repository else {
            let cause =
                "fail_if_uncommitted is set, and no repository here tells what is committed";
            return Err(Fault::new(Kind::Git, cause, "run in a clone").in_file(&self.run.root));
        };
        let mut files =
            BTreeSet::from_iter(self.active.iter().flat_map(|it| &it.uncommitted).cloned());
        for file in self.settings_files().into_iter().filter(|it| it.starts_with(&repository.root))
        {
            let is_new =
                file.exists() && !tree.tracked.contains_key(&file) && !repository.ignores(&file);
            files.extend((is_new || tree.changed.contains(&file)).then_some(file));
        }
        // A spec that has been deleted leaves its component out of the release.
        for file in tree.tracked.keys().chain(&repository.staged_paths()?) {
            let is_deleted_spec = self.run.config.globs().any(|(_, globs)| globs.matches(file))
                && file.symlink_metadata().is_err()
                && !self.sources.gaps.not_checked_out.contains(file);
            files.extend(is_deleted_spec.then(|| file.clone()));
        }
        if files.is_empty() {
            return Ok(());
        }
        Err(not_committed(files.iter().map(|file| shown(file)).collect()))
    }
}

/// The files that have been saved since the component was read.
fn saved_meanwhile(component: &Component) -> BTreeSet<PathBuf> {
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
    files.into_iter().map(|file| file.path.to_path_buf()).collect()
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
