//! Gives a folder its catalogs, with each signature as the unsigned copy.

use std::path::Path;

use rayon::prelude::*;

use super::compare::list_files;
use super::json::{Catalog, step_of};
use crate::component::{CATALOG, SIGNATURE, Tree};
use crate::fault::{Fault, Kind, Result};
use crate::files::{hash_file, write_bytes};
use crate::logging::Progress;
use crate::snapshot::{self, AMLIGNORE, Written};

/// The outer catalog lists each step's catalog, so that one signed step cannot stand in for another.
pub fn seal(folder: &Path, steps: &[String], written: &mut Written) -> Result<()> {
    let mut catalog =
        Catalog(written.iter().map(|(path, hashed)| (path.clone(), hashed.sha256)).collect());
    let write = |prefix: &str, catalog: &Catalog| {
        let bytes = catalog.to_bytes();
        write_bytes(&folder.join(prefix).join(SIGNATURE), &bytes)?;
        write_bytes(&folder.join(prefix).join(CATALOG), &bytes)
    };
    for step in steps {
        let hashed = write(step, &catalog.below(step))?;
        catalog.0.insert(format!("{step}{CATALOG}"), hashed.sha256);
        written.insert(format!("{step}{CATALOG}"), hashed);
    }
    write("", &catalog).map(drop)
}

/// Catalogs an existing snapshot as it now is.
pub fn reseal(folder: &Path, progress: &Progress) -> Result<Written, Vec<Fault>> {
    let mut paths: Vec<_> = list_files(folder)?.into_keys().collect();
    let mut steps: Vec<_> = paths
        .iter()
        .filter_map(|path| step_of(path, CATALOG).or(step_of(path, SIGNATURE)))
        .map(String::from)
        .collect();
    steps.dedup();
    paths.retain(|path| {
        ![CATALOG, SIGNATURE].iter().any(|name| path == name || step_of(path, name).is_some())
    });
    catalog_files(folder, paths, &steps, progress).map_err(|fault| vec![fault])
}

fn catalog_files(
    folder: &Path,
    mut paths: Vec<String>,
    steps: &[String],
    progress: &Progress,
) -> Result<Written> {
    if let Some(path) = paths.iter().find(|path| path.split('/').any(|name| name == "__pycache__"))
    {
        let cause = "az never uploads __pycache__, so a catalog that lists it could not match";
        return Err(
            Fault::new(Kind::Catalog, cause, "delete that folder").in_file(&folder.join(path))
        );
    }
    for prefix in steps.iter().map(String::as_str).chain([""]) {
        let inside: Vec<_> = paths.iter().filter_map(|path| path.strip_prefix(prefix)).collect();
        let origin = |name: &str| inside.contains(&name).then(|| folder.join(prefix).join(name));
        if let Some(text) = snapshot::ignore_file_for_az(
            &inside,
            origin,
            prefix.is_empty() && !steps.is_empty(),
            Tree::Disk,
        )? {
            write_bytes(&folder.join(prefix).join(AMLIGNORE), text.as_bytes())?;
            paths.push(format!("{prefix}{AMLIGNORE}"));
        }
    }
    let hashed = paths
        .into_par_iter()
        .map(|path| hash_file(&folder.join(&path), progress).map(|hashed| (path, hashed)));
    let mut written = hashed.collect::<Result<Written>>()?;
    seal(folder, steps, &mut written)?;
    Ok(written)
}
