//! Deletes earlier snapshots, and nothing that is not recognisably one.

use std::path::Path;

use super::locate::is_cataloged;
use crate::catalog::Catalog;
use crate::component::{BUILD_FOLDER, CATALOG, SIGNATURE};
use crate::fault::{OnFile, Result};
use crate::files::make_writable;
use crate::snapshot::{Staging, check_real_folder, check_vacant, retire};

/// Whether a snapshot can be written to `folder` once the earlier ones are removed.
pub fn check_place(folder: &Path) -> Result<()> {
    let build = folder.parent().unwrap_or(folder);
    check_real_folder(build)?;
    // In the 1.x layout, `folder` may be a part of the earlier snapshot.
    if is_cataloged(folder) || is_cataloged(build) { Ok(()) } else { check_vacant(folder) }
}

/// The snapshot that is returned has been renamed to a hidden folder, and is deleted when dropped.
pub fn remove_if_snapshot(folder: &Path) -> Result<Option<Staging>> {
    if !folder.ends_with(BUILD_FOLDER) {
        let is_in_real_folder = folder.parent().is_some_and(|build| !build.is_symlink());
        return (is_cataloged(folder) && is_in_real_folder).then(|| retire(folder)).transpose();
    }
    // In the 1.x layout other things may share the folder, so only what the catalog lists goes.
    let Some(catalog) = Catalog::read(folder) else { return Ok(None) };
    make_writable(folder);
    for name in [CATALOG, SIGNATURE].into_iter().chain(catalog.0.keys().map(String::as_str)) {
        let path = folder.join(name);
        let parents: Vec<_> =
            path.ancestors().skip(1).take_while(|parent| *parent != folder).collect();
        if path.is_file() && !parents.iter().any(|parent| parent.is_symlink()) {
            std::fs::remove_file(&path).on("remove the earlier snapshot", &path)?;
            // This stops at the first folder that still holds something.
            let _ = parents.into_iter().try_for_each(std::fs::remove_dir);
        }
    }
    Ok(None)
}
