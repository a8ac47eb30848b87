//! Finds snapshots on disk, in Python shrike's 2.x layout (`.build/<name>/`) and its 1.x (`.build/`).
//!
//! `prepare` removes what `register` would find, so no leftover can be sent. A damaged snapshot
//! is still found, so that it fails and does not just vanish.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::asset::AssetKind;
use crate::catalog::Catalog;
use crate::component::{self, BUILD_FOLDER, BuildFolder, CATALOG, SIGNATURE};
use crate::config::Glob;
use crate::fault::{Fault, Kind, OnFile, Result};
use crate::files::hash_file;
use crate::logging::Progress;
use crate::spec;
use crate::text::{self, Document, Node};

#[derive(Debug, Clone)]
pub struct Snapshot {
    pub folder: PathBuf,
    /// The spec's file name; `None` when it is not clear which file that is.
    pub spec: Option<String>,
    pub kind: AssetKind,
    pub name: String,
    pub version: Option<String>,
}

/// How much a file in a snapshot looks like that snapshot's spec.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum SpecRank {
    Other,
    Component,
    /// A component may ship an environment's file that has the same name as itself.
    OwningEnvironment,
    /// The snapshot's folder is named after it.
    Owner,
}

/// The snapshots in one `.build` folder whose spec the globs name.
pub fn snapshots_in(build: &BuildFolder) -> Result<Vec<Snapshot>> {
    let is_spec = |name: &str| build.takes(name);
    candidates(&build.path)?
        .iter()
        .filter_map(|folder| identify(folder, is_spec).transpose())
        .collect()
}

/// The snapshot that `folder` is, or else those below it.
pub fn snapshots_at(folder: &Path) -> Result<Vec<Snapshot>> {
    let none = || {
        let cause = format!("this is not a snapshot, and holds none: there is no {CATALOG}");
        Fault::new(Kind::Catalog, cause, "name a folder that `prepare` wrote, or one above it")
            .in_file(folder)
    };
    let folder = crate::paths::canonicalize(folder).on("open the folder", folder)?;
    let folders = if folder.ends_with(BUILD_FOLDER) {
        candidates(&folder)?
    } else if is_cataloged(&folder) {
        vec![folder]
    } else {
        let everything = Glob::new("**/*", &folder).map_err(|_| none())?.into();
        let builds = component::find(&everything)?.builds;
        builds.iter().map(|build| candidates(&build.path)).collect::<Result<Vec<_>>>()?.concat()
    };
    let mut snapshots = Vec::new();
    for folder in folders {
        // Other tools have `.build` folders too.
        let found = identify(&folder, spec::is_yaml_name)?;
        if is_cataloged(&folder) {
            snapshots.push(found.unwrap_or_else(|| Snapshot::without_spec(&folder)));
        } else {
            snapshots.extend(found.filter(|found| {
                found
                    .spec
                    .as_ref()
                    .is_some_and(|name| describe(&folder, name).0 >= SpecRank::OwningEnvironment)
            }));
        }
    }
    if snapshots.is_empty() { Err(none()) } else { Ok(snapshots) }
}

/// Whether `folder` is recognisably a snapshot. A user's data may be called `catalog.json` too.
pub(super) fn is_cataloged(folder: &Path) -> bool {
    let is_in_build = folder.ancestors().take(2).any(|folder| folder.ends_with(BUILD_FOLDER));
    let is_catalog = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).contains("\"CatalogItems\"");
    let (catalog, signature) = (folder.join(CATALOG), folder.join(SIGNATURE));
    is_in_build && signature.is_file()
        || catalog.is_file() && std::fs::read(catalog).is_ok_and(is_catalog)
}

fn candidates(build: &Path) -> Result<Vec<PathBuf>> {
    if build.is_symlink() {
        let cause = "this is a symlink, and snapshots are kept only in a real folder";
        return Err(Fault::new(Kind::Snapshot, cause, "remove it").in_file(build));
    }
    let names = if build.is_dir() { names_in(build)? } else { BTreeSet::new() };
    let inside = names.iter().filter(|name| !name.starts_with('.')).map(|name| build.join(name));
    Ok(match is_cataloged(build) {
        true => inside.filter(|path| is_cataloged(path)).chain([build.into()]).collect(),
        false => inside.filter(|path| path.is_dir()).collect(),
    })
}

/// Works out which file is the spec, since a v1 snapshot also ships the specs beside its own.
/// `None` when the snapshot is that of a spec which `is_spec` does not name.
fn identify(folder: &Path, is_spec: impl Fn(&str) -> bool) -> Result<Option<Snapshot>> {
    let on_disk = names_in(folder)?;
    let is_candidate =
        |name: &&String| is_spec(name) && ![CATALOG, SIGNATURE].contains(&name.as_str());
    let mut specs: Vec<_> =
        on_disk.iter().filter(is_candidate).map(|name| describe(folder, name)).collect();
    if specs.iter().all(|(rank, _)| *rank != SpecRank::Owner) {
        let catalog = Catalog::read(folder).unwrap_or_default().0;
        let cataloged = || catalog.keys().filter(|path| !path.contains('/'));
        let is_intact = |name: &String| {
            hash_file(&folder.join(name), &Progress::hidden())
                .is_ok_and(|file| Some(&file.sha256) == catalog.get(name))
        };
        let is_owner = |name: &String| {
            spec::is_yaml_name(name)
                && !is_spec(name)
                && describe(folder, name).0 >= SpecRank::OwningEnvironment
        };
        if cataloged().any(is_owner) && cataloged().filter(is_candidate).all(is_intact) {
            return Ok(None);
        }
        specs.extend(
            cataloged()
                .filter(is_candidate)
                .filter(|name| !on_disk.contains(*name))
                .map(|name| describe(folder, name)),
        );
    }
    let best = specs.iter().map(|(rank, _)| *rank).max();
    specs.retain(|(rank, _)| Some(*rank) == best);
    Ok(if specs.len() > 1 {
        Some(Snapshot::without_spec(folder))
    } else {
        specs.pop().map(|(_, only)| only)
    })
}

/// The snapshot as it would be if the file `name` were its spec.
fn describe(folder: &Path, name: &str) -> (SpecRank, Snapshot) {
    let mut snapshot = Snapshot { spec: Some(name.into()), ..Snapshot::without_spec(folder) };
    let Ok(root) = read_identity(&folder.join(name)) else {
        return (SpecRank::Other, snapshot);
    };
    snapshot.version = spec::version(&root).map(Into::into);
    if let Some(name) = spec::name(&root) {
        snapshot.name = name.into();
    }
    let kind = spec::kind_of(&root);
    snapshot.kind = kind.unwrap_or_default();
    let rank = match spec::name(&root).and_then(spec::folder_name) {
        _ if kind.is_none() => SpecRank::Other,
        Some(name) if folder.ends_with(&name) && kind == Some(AssetKind::Environment) => {
            SpecRank::OwningEnvironment
        }
        Some(name) if folder.ends_with(&name) => SpecRank::Owner,
        _ if kind == Some(AssetKind::Environment) => SpecRank::Other,
        _ => SpecRank::Component,
    };
    (rank, snapshot)
}

/// Enough of a spec to name it. Most of a spec is its inputs, which seldom come first.
fn read_identity(path: &Path) -> Result<Node> {
    let text = text::read(path)?;
    let start = text
        .split_once("\ninputs:")
        .and_then(|(start, _)| Document::parse(path, start.into()).ok());
    let is_enough = |start: &Document| {
        ["type", "name", "version"].iter().all(|key| start.root.get(key).is_some())
    };
    Ok(start.filter(is_enough).map_or_else(|| Document::parse(path, text), Ok)?.root)
}

impl Snapshot {
    /// Where its spec was, if it still lies in the `.build` folder that it was written to.
    pub fn source(&self) -> Option<PathBuf> {
        let build =
            self.folder.ancestors().take(2).find(|folder| folder.ends_with(BUILD_FOLDER))?;
        Some(build.with_file_name(self.spec.as_ref()?))
    }

    pub fn without_spec(folder: &Path) -> Self {
        let named_after = folder.ancestors().find(|folder| !folder.ends_with(BUILD_FOLDER));
        let name = named_after.and_then(Path::file_name).unwrap_or_default().to_string_lossy();
        Self {
            folder: folder.into(),
            spec: None,
            kind: AssetKind::Component,
            name: name.into(),
            version: None,
        }
    }
}

fn names_in(folder: &Path) -> Result<BTreeSet<String>> {
    let names = folder.read_dir().and_then(|entries| {
        entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into())).collect()
    });
    names.on("list the folder", folder)
}
