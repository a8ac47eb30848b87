//! Finds the specs that the globs name, and the `.build` folders beside them.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::folder::MAX_LINKED_FOLDERS;
use super::tree::Tree;
use super::{BUILD_FOLDER, NEVER_SOURCES};
use crate::config::{Glob, Globs, Position};
use crate::fault::{Fault, Kind, OnFile, Result};

/// Both lists are sorted, and symlinks in their folders are resolved.
#[derive(Debug, Default)]
pub struct Found<'a> {
    pub specs: Vec<PathBuf>,
    pub builds: Vec<BuildFolder<'a>>,
    /// Each spec that was reached through a symlinked folder, and that link.
    pub links: Vec<(PathBuf, PathBuf)>,
    /// The matches that are symlinks themselves, to files or to folders.
    matched_links: Vec<PathBuf>,
}

#[derive(Debug)]
pub struct BuildFolder<'a> {
    pub path: PathBuf,
    /// Where each glob stands in the folder above.
    positions: Vec<(&'a Globs, &'a Glob, Position)>,
}

impl BuildFolder<'_> {
    /// Whether a file of this name in the folder above would count as a spec.
    pub fn takes(&self, name: &str) -> bool {
        self.positions.iter().any(|(globs, glob, position)| {
            glob.is_match(&glob.step(position, name.as_ref(), false))
                && !globs.excludes(&self.path.with_file_name(name))
        })
    }
}

impl<'a> Found<'a> {
    pub fn merge(mut self, more: Self) -> Self {
        self.absorb(more);
        self.specs.sort();
        self.specs.dedup();
        self.builds.sort_by(|a, b| a.path.cmp(&b.path));
        self.builds.dedup_by(|later, first| {
            let is_same = later.path == first.path;
            if is_same {
                first.positions.append(&mut later.positions);
            }
            is_same
        });
        self
    }

    fn absorb(&mut self, more: Self) {
        self.specs.extend(more.specs);
        self.builds.extend(more.builds);
        self.links.extend(more.links);
        self.matched_links.extend(more.matched_links);
    }
}

pub fn find(globs: &Globs) -> Result<Found<'_>> {
    let mut all = Found::default();
    for glob in &globs.included {
        if !glob.base.is_dir() || glob.base.ends_with(BUILD_FOLDER) || glob.base.ends_with(".git") {
            continue;
        }
        let mut found =
            Search { globs, glob, links: AtomicUsize::new(0) }.visit(&glob.base, &glob.start())?;
        found.specs.retain(|spec| !globs.excludes(spec));
        for link in Tree::Disk.resolve(Path::new(""), &glob.written_base).links {
            found.links.extend(found.specs.iter().map(|spec| (spec.clone(), link.clone())));
        }
        all = all.merge(found);
    }
    Ok(all)
}

/// Where the symlinks that a glob matches lead, and every link on the way to a match.
pub fn symlinked_paths(glob: &Glob) -> Result<Vec<PathBuf>> {
    let globs = Globs::from(glob.clone());
    let found = find(&globs)?;
    let targets = found.matched_links.iter().map(|link| Tree::Disk.resolve(Path::new(""), link));
    let mut paths: Vec<_> =
        targets.flat_map(|target| [target.links, vec![target.path]].concat()).collect();
    paths.extend(found.links.into_iter().flat_map(|(file, link)| [file, link]));
    Ok(paths)
}

struct Search<'a> {
    globs: &'a Globs,
    glob: &'a Glob,
    /// How many links to folders have been followed.
    links: AtomicUsize,
}

impl<'a> Search<'a> {
    fn visit(&self, folder: &Path, position: &Position) -> Result<Found<'a>> {
        let Self { globs, glob, .. } = *self;
        let mut found = Found::default();
        let mut below = Vec::new();
        for entry in folder.read_dir().on("list the folder", folder)? {
            let entry = entry.on("list the folder", folder)?;
            let (name, kind) =
                (entry.file_name(), entry.file_type().on("list the folder", folder)?);
            if name == BUILD_FOLDER {
                found.builds.push(BuildFolder {
                    path: entry.path(),
                    positions: vec![(globs, glob, position.clone())],
                });
            }
            if NEVER_SOURCES.iter().any(|skipped| name == *skipped) {
                continue;
            }
            let next = glob.step(position, name.as_ref(), kind.is_symlink());
            found
                .matched_links
                .extend((kind.is_symlink() && glob.is_match(&next)).then(|| entry.path()));
            if kind.is_dir() || kind.is_symlink() && entry.path().is_dir() {
                below.extend(glob.goes_on(&next).then(|| (entry.path(), kind.is_symlink(), next)));
            } else if glob.is_match(&next) {
                found.specs.push(entry.path());
            }
        }
        let below = below.into_par_iter().map(|(path, is_link, next)| {
            if !is_link {
                return self.visit(&path, &next);
            }
            if self.links.fetch_add(1, Ordering::Relaxed) >= MAX_LINKED_FOLDERS {
                let cause = format!(
                    "the glob `{}` leads through more than the limit of 10,000 links",
                    glob.text
                );
                return Err(Fault::new(
                    Kind::Configuration,
                    cause,
                    "narrow it, or use `**`, which follows none",
                )
                .in_file(&path));
            }
            let mut found = self
                .visit(&crate::paths::canonicalize(&path).on("follow the link", &path)?, &next)?;
            found.links.extend(found.specs.iter().map(|spec| (spec.clone(), path.clone())));
            Ok(found)
        });
        for more in below.collect::<Result<Vec<_>>>()? {
            found.absorb(more);
        }
        Ok(found)
    }
}
