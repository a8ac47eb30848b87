//! Finds snapshots on disk, in Python shrike's 2.x layout (`.build/<name>/`) and its 1.x (`.build/`).
//!
//! `prepare` removes exactly what `register` would find, so no leftover can be sent.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::Catalog;
use crate::component::{self, BUILD_FOLDER, BuildFolder, CATALOG, SIGNATURE, spec};
use crate::config::Glob;
use crate::fault::{Fault, Kind, OnFile, Result};
use crate::snapshot;
use crate::text::{Document, Node};

#[derive(Debug, Clone)]
pub struct Snapshot {
    pub folder: PathBuf,
    /// The spec's file name; `None` when it is not clear which file that is.
    pub spec: Option<String>,
    pub name: String,
    pub version: Option<String>,
}

/// The snapshots in one `.build` folder whose spec the glob names.
pub fn snapshots_in(build: &BuildFolder, glob: &Glob) -> Result<Vec<Snapshot>> {
    let is_spec = |name: &str| glob.is_match(&glob.step(&build.position, name.as_ref(), false));
    let mut snapshots = Vec::new();
    for folder in candidates(&build.path)? {
        snapshots.extend(identify(&folder, is_spec)?);
    }
    Ok(snapshots)
}

/// The snapshot that `folder` is, or else those below it.
pub fn snapshots_at(folder: &Path) -> Result<Vec<Snapshot>> {
    let none = || {
        Fault::new(
            Kind::Catalog,
            format!("this is not a snapshot, and holds none: there is no {CATALOG}"),
            "name a folder that `prepare` wrote, or one above it",
        )
        .in_file(folder)
    };
    let folder = dunce::canonicalize(folder).on("open the folder", folder)?;
    let folders = if folder.ends_with(BUILD_FOLDER) {
        candidates(&folder)?
    } else if has_catalog(&folder)
        || folder.parent().is_some_and(|parent| parent.ends_with(BUILD_FOLDER))
    {
        vec![folder]
    } else {
        let builds = component::find(&Glob::new("**/*", &folder).map_err(|_| none())?)?.builds;
        builds.iter().map(|build| candidates(&build.path)).collect::<Result<Vec<_>>>()?.concat()
    };
    let snapshots = folders.into_iter().map(|folder| {
        Ok(identify(&folder, is_yaml)?.unwrap_or_else(|| Snapshot::without_spec(&folder)))
    });
    Some(snapshots.collect::<Result<Vec<_>>>()?)
        .filter(|snapshots| !snapshots.is_empty())
        .ok_or_else(none)
}

fn candidates(build: &Path) -> Result<Vec<PathBuf>> {
    if build.is_symlink() {
        return Err(Fault::new(
            Kind::Snapshot,
            "this is a symlink, and snapshots are kept only in a real folder",
            "remove it",
        )
        .in_file(build));
    }
    if has_catalog(build) {
        return Ok(vec![build.into()]);
    }
    let names = if build.is_dir() { names_in(build)? } else { BTreeSet::new() };
    Ok(names
        .iter()
        .filter(|name| !name.starts_with('.'))
        .map(|name| build.join(name))
        .filter(|path| path.is_dir())
        .collect())
}

/// Works out which file is the spec, since a v1 snapshot also ships the specs beside its own.
fn identify(folder: &Path, is_spec: impl Fn(&str) -> bool) -> Result<Option<Snapshot>> {
    // A spec that was deleted is still in the catalog, and its snapshot must fail, not vanish.
    let mut names = names_in(folder)?;
    if !names.iter().any(|name| is_spec(name)) {
        names.extend(
            read_catalog(folder)
                .into_iter()
                .flat_map(|catalog| catalog.0.into_keys())
                .filter(|path| !path.contains('/')),
        );
    }
    let read = |name: &String| {
        let document = Document::read(&folder.join(name)).ok();
        let root = document.as_ref().map(|document| &document.root);
        let described = Snapshot::without_spec(folder);
        let (is_owner, is_component) =
            (root.is_some_and(|root| owns(root, folder)), root.is_some_and(spec::is_component));
        let name_in_spec = root.and_then(spec::name).map_or(described.name.clone(), Into::into);
        (
            Snapshot {
                spec: Some(name.clone()),
                name: name_in_spec,
                version: root.and_then(spec::version).map(Into::into),
                ..described
            },
            is_owner,
            is_component,
        )
    };
    let (named, others): (Vec<_>, Vec<_>) = names
        .iter()
        .filter(|name| ![CATALOG, SIGNATURE].contains(&name.as_str()))
        .partition(|name| is_spec(name));
    let mut specs: Vec<_> = named.into_iter().map(read).collect();
    if specs.iter().any(|(_, is_owner, _)| *is_owner) {
        specs.retain(|(_, is_owner, _)| *is_owner);
    } else if others.into_iter().filter(|name| is_yaml(name)).any(|name| read(name).1) {
        return Ok(None);
    } else if specs.iter().any(|(.., is_component)| *is_component) {
        specs.retain(|(.., is_component)| *is_component);
    }
    Ok(match &specs[..] {
        [] => None,
        [(only, ..)] => Some(only.clone()),
        _ => Some(Snapshot::without_spec(folder)),
    })
}

impl Snapshot {
    fn without_spec(folder: &Path) -> Self {
        let named_after =
            if folder.ends_with(BUILD_FOLDER) { folder.parent().unwrap_or(folder) } else { folder };
        Self {
            folder: folder.into(),
            spec: None,
            name: named_after.file_name().unwrap_or_default().to_string_lossy().into(),
            version: None,
        }
    }

    /// Deletes it, if it has a catalog or is named after the spec in it.
    pub fn remove(&self) -> Result<()> {
        let has_own_spec =
            self.spec.as_ref().and_then(|spec| Document::read(&self.folder.join(spec)).ok());
        match has_own_spec.is_some_and(|spec| owns(&spec.root, &self.folder)) {
            true => snapshot::retire(&self.folder),
            false => Self::remove_if_cataloged(&self.folder),
        }
    }

    pub fn remove_if_cataloged(folder: &Path) -> Result<()> {
        let catalog = read_catalog(folder);
        if !folder.ends_with(BUILD_FOLDER) {
            return if catalog.is_some() || folder.join(SIGNATURE).is_file() {
                snapshot::retire(folder)
            } else {
                Ok(())
            };
        }
        // In the 1.x layout other things may share the folder, so only what the catalog lists goes.
        let Some(catalog) = catalog else { return Ok(()) };
        for path in [CATALOG, SIGNATURE]
            .into_iter()
            .chain(catalog.0.keys().map(String::as_str))
            .map(|path| folder.join(path))
        {
            let parents: Vec<_> =
                path.ancestors().skip(1).take_while(|parent| *parent != folder).collect();
            if path.is_file() && !parents.iter().any(|parent| parent.is_symlink()) {
                std::fs::remove_file(&path).on("remove the earlier snapshot", &path)?;
                let _ = parents.into_iter().try_for_each(std::fs::remove_dir);
            }
        }
        Ok(())
    }
}

fn owns(spec: &Node, folder: &Path) -> bool {
    spec::is_component(spec)
        && spec::name(spec).and_then(spec::folder_name).is_some_and(|name| folder.ends_with(name))
}

fn read_catalog(folder: &Path) -> Option<Catalog> {
    let path = Some(folder.join(CATALOG)).filter(|path| path.is_file())?;
    Catalog::parse(&std::fs::read(&path).ok()?, &path).ok()
}

fn has_catalog(folder: &Path) -> bool {
    folder.join(CATALOG).is_file() || folder.join(SIGNATURE).is_file()
}

fn names_in(folder: &Path) -> Result<BTreeSet<String>> {
    let names = folder.read_dir().and_then(|entries| {
        entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into())).collect()
    });
    names.on("list the folder", folder)
}

fn is_yaml(name: &str) -> bool {
    name.ends_with(".yaml") || name.ends_with(".yml")
}
