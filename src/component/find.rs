//! One walk that finds the specs a glob names and the `.build` folders beside them.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::sources::resolve;
use super::{BUILD_FOLDER, NEVER_SOURCES};
use crate::config::{Glob, Position};
use crate::fault::{OnFile, Result};

/// Both lists are sorted, and symlinks in their folders are resolved.
#[derive(Debug, Default)]
pub struct Found {
    pub specs: Vec<PathBuf>,
    pub builds: Vec<BuildFolder>,
    /// Each spec that was reached through a symlinked folder, and that link.
    pub links: Vec<(PathBuf, PathBuf)>,
    /// The matches that are symlinks themselves, to files or to folders.
    matched_links: Vec<PathBuf>,
}

#[derive(Debug)]
pub struct BuildFolder {
    pub path: PathBuf,
    /// Where the glob stands in the folder above, to tell which file names count as specs here.
    pub position: Position,
}

pub fn find(glob: &Glob) -> Result<Found> {
    if !glob.base.is_dir() || glob.base.ends_with(BUILD_FOLDER) || glob.base.ends_with(".git") {
        return Ok(Found::default());
    }
    let mut found = visit(glob, &glob.base, &glob.start())?;
    found.specs.sort();
    found.specs.dedup();
    for link in resolve(Path::new(""), &glob.written_base).links {
        found.links.extend(found.specs.iter().map(|spec| (spec.clone(), link.clone())));
    }
    found.builds.sort_by(|a, b| a.path.cmp(&b.path));
    found.builds.dedup_by(|a, b| a.path == b.path);
    Ok(found)
}

/// Where the symlinks that a glob matches lead, and every link on the way to a match.
pub fn symlinked_paths(glob: &Glob) -> Result<Vec<PathBuf>> {
    let found = find(glob)?;
    let targets = found.matched_links.iter().map(|link| resolve(Path::new(""), link));
    let mut paths: Vec<_> =
        targets.flat_map(|target| [target.links, vec![target.path]].concat()).collect();
    paths.extend(found.links.into_iter().flat_map(|(file, link)| [file, link]));
    Ok(paths)
}

fn visit(glob: &Glob, folder: &Path, position: &Position) -> Result<Found> {
    let mut found = Found::default();
    let mut below = Vec::new();
    for entry in folder.read_dir().on("list the folder", folder)? {
        let entry = entry.on("list the folder", folder)?;
        let (name, kind) = (entry.file_name(), entry.file_type().on("list the folder", folder)?);
        if name == BUILD_FOLDER {
            found.builds.push(BuildFolder { path: entry.path(), position: position.clone() });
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
            return visit(glob, &path, &next);
        }
        let mut found =
            visit(glob, &dunce::canonicalize(&path).on("follow the link", &path)?, &next)?;
        found.links.extend(found.specs.iter().map(|spec| (spec.clone(), path.clone())));
        Ok(found)
    });
    for more in below.collect::<Result<Vec<_>>>()? {
        found.specs.extend(more.specs);
        found.builds.extend(more.builds);
        found.links.extend(more.links);
        found.matched_links.extend(more.matched_links);
    }
    Ok(found)
}
