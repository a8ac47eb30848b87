//! Writes what a component ships into a folder that stands alone.

mod copy;
mod lock;
mod staging;
mod stamp;
mod upload;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use rayon::prelude::*;

use crate::component::{Component, Source, Tree};
use crate::fault::{Fault, Fix, Kind, OnFile, Result};
use crate::files::{Hashed, write_bytes};
use crate::logging::Progress;
use crate::text::Readings;

pub use copy::copy_and_hash;
pub use lock::{Access, RunLock};
pub use staging::{
    Deletion, Staging, check_real_folder, check_vacant, keep_out_of_git, retire, scratch_beside,
};
pub use stamp::{Stamps, spec_as_content};
pub use upload::{AMLIGNORE, dropped_by_az, ignore_file_for_az};

/// Each file written, by its path in the snapshot.
pub type Written = BTreeMap<String, Hashed>;

/// The ignore files that take the place of the user's, by their path in the snapshot.
pub fn generated_files(component: &Component, tree: Tree) -> Result<BTreeMap<String, String>> {
    let contents = &component.contents;
    let mut generated = BTreeMap::new();
    for prefix in contents.steps.iter().chain(&contents.contexts).map(String::as_str).chain([""]) {
        let paths: Vec<_> = contents.below(prefix).map(|(path, _)| path).collect();
        let origin = |name: &str| {
            contents.files.get(&format!("{prefix}{name}")).map(|source| source.origin().to_owned())
        };
        let has_steps = prefix.is_empty() && !contents.steps.is_empty();
        generated.extend(
            ignore_file_for_az(&paths, origin, has_steps, tree)?
                .map(|text| (format!("{prefix}{AMLIGNORE}"), text)),
        );
    }
    Ok(generated)
}

/// The faults that writing would meet, found without writing.
pub fn check(component: &Component) -> Vec<Fault> {
    let faults = component.contents.files.values().flat_map(|source| match source {
        Source::File(file) | Source::Recoded { file, .. } => vec![copy::check(file)],
        Source::Zip { entries, .. } => entries.iter().map(|(_, file)| copy::check(file)).collect(),
        Source::Yaml { document, edits } => vec![document.edited(edits).map(drop)],
    });
    faults.filter_map(Result::err).collect()
}

/// Writes everything but the spec, which waits for its stamps.
pub fn write_files(
    component: &Component,
    folder: &Path,
    readings: &Readings,
    progress: &Progress,
) -> Result<Written, Vec<Fault>> {
    let contents = &component.contents;
    let generated = generated_files(component, Tree::Disk).map_err(|fault| vec![fault])?;
    make_folders(component, folder).map_err(|fault| vec![fault])?;

    let spec = component.spec_name();
    let sources: Vec<_> = contents
        .files
        .iter()
        .filter(|(path, _)| **path != spec && !generated.contains_key(*path))
        .collect();
    // Threads that write into one folder wait for each other, so each takes a long run of files.
    let copied =
        sources.into_par_iter().with_min_len(if contents.size() > 16 << 20 { 1 } else { 256 });
    let mut results: Vec<_> = copied
        .map(|(path, source)| (path, write(source, &folder.join(path), readings, progress)))
        .collect();
    results.extend(
        generated
            .iter()
            .map(|(path, text)| (path, write_bytes(&folder.join(path), text.as_bytes()))),
    );

    let (mut written, mut faults) = (Written::new(), Vec::new());
    for (path, result) in results {
        match result {
            Ok(hashed) => drop(written.insert(path.clone(), hashed)),
            Err(fault) => faults.push(fault),
        }
    }
    // A full disk fails every file alike.
    faults.dedup_by(|a, b| a.cause == b.cause && a.kind == Kind::File);
    if faults.is_empty() { Ok(written) } else { Err(faults) }
}

pub fn write_spec(
    component: &Component,
    stamps: &Stamps,
    folder: &Path,
    written: &mut Written,
    readings: &Readings,
    progress: &Progress,
) -> Result<()> {
    let name = component.spec_name();
    if let Some(Source::Yaml { document, edits }) = component.contents.files.get(&name) {
        if !readings.is_unchanged(&document.path) {
            return Err(saved_meanwhile(&document.path));
        }
        let text = document.edited(&[&edits[..], &stamps.edits(&document.root)].concat())?;
        let hashed = write_bytes(&folder.join(&name), text.as_bytes())?;
        progress.advance(document.text.len() as u64);
        written.insert(name, hashed);
    }
    Ok(())
}

fn make_folders(component: &Component, snapshot: &Path) -> Result<()> {
    let contents = &component.contents;
    let paths = contents.files.keys().chain(&contents.steps);
    let folders: BTreeSet<_> =
        paths.flat_map(|path| path.match_indices('/').map(|(at, _)| &path[..at])).collect();
    for path in folders.iter().map(|folder| snapshot.join(folder)) {
        std::fs::create_dir(&path).on("create the folder", &path)?;
    }
    Ok(())
}

/// Refuses a file whose bytes are not those that the checks read.
fn write(source: &Source, path: &Path, readings: &Readings, progress: &Progress) -> Result<Hashed> {
    let hashed = match source {
        Source::File(file) => copy::copy_file(file, path, progress)?,
        Source::Zip { entries, .. } => copy::zip_files(entries, path, progress)?,
        Source::Recoded { text, .. } => write_bytes(path, text.as_bytes())?,
        Source::Yaml { document, edits } => {
            progress.advance(source.size());
            write_bytes(path, document.edited(edits)?.as_bytes())?
        }
    };
    let is_as_checked = match source {
        Source::File(file) => readings.all_gave(&file.path, hashed.sha256),
        // No check looks inside an archive.
        Source::Zip { .. } => true,
        // These are written from their first reading, which later ones must agree with.
        Source::Recoded { .. } | Source::Yaml { .. } => readings.is_unchanged(source.origin()),
    };
    if is_as_checked { Ok(hashed) } else { Err(saved_meanwhile(source.origin())) }
}

fn saved_meanwhile(file: &Path) -> Fault {
    let cause = "this changed while `prepare` ran, so what was checked is not what would ship";
    Fault::new(Kind::Snapshot, cause, Fix::run(&["prepare"]).and(" again")).in_file(file)
}
