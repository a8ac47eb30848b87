//! `prepare` with `signing_mode: aether`: a `.cat` beside each active module's manifest.

use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;

use tracing::info;

use super::report::{Entry, Outcome};
use super::survey::{Active, Survey};
use super::{Run, in_parallel, program};
use crate::catalog::aether;
use crate::component::Component;
use crate::fault::{Fault, Kind, OnFile, Result, shown};
use crate::logging::PUBLIC;
use crate::snapshot::{self, write_atomically};

pub fn write_catalogs(run: &Run, survey: Survey) -> Vec<Entry> {
    let makecat = aether::find_makecat(&run.config.makecat_directory, &run.config.makecat_default);
    info!(
        category = PUBLIC,
        "Writing catalogs {}",
        if makecat.is_some() { "with makecat.exe" } else { "natively" }
    );
    // The commit's time, not the clock's, so that two runs give the same bytes.
    let time = survey
        .repository
        .as_ref()
        .and_then(|repository| repository.time(repository.head().ok()??).ok());
    let time = time.and_then(|time| u64::try_from(time).ok()).unwrap_or(0);
    in_parallel(
        survey.active,
        |active| active.component.name.clone(),
        |Active { mut component, activation, .. }| {
            let path = Component::aether_catalog(&component.path);
            component.faults.extend(snapshot::check(&component));
            // A module that fails must not keep the catalog of an earlier run.
            let removed = std::fs::remove_file(&path).or_else(|error| {
                if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) }
            });
            component.faults.extend(removed.on("remove the earlier catalog", &path).err());
            let mut entry = Entry::of_component(&component, &activation, Outcome::Prepared);
            if entry.outcome == Outcome::Prepared {
                let bytes = match &makecat {
                    Some(makecat) => with_makecat(run, makecat, &component, &path),
                    None => natively(&component, time),
                };
                match bytes.and_then(|bytes| write_atomically(&path, &bytes)) {
                    Ok(()) => entry.snapshot = Some(shown(&path)),
                    Err(fault) => entry.fail([fault]),
                }
            }
            entry
        },
    )
}

fn natively(component: &Component, time: u64) -> Result<Vec<u8>> {
    let members = component.contents.files.iter().map(|(name, source)| {
        aether::member(source.origin(), name.clone()).on("read the file", source.origin())
    });
    aether::encode(&members.collect::<Result<Vec<_>>>()?, time).map_err(|error| {
        Fault::new(Kind::Catalog, format!("cannot encode the catalog: {error}"), "split the module")
            .in_file(&component.path)
    })
}

fn with_makecat(
    run: &Run,
    makecat: &Path,
    component: &Component,
    catalog: &Path,
) -> Result<Vec<u8>> {
    let name = catalog.file_name().unwrap_or_default();
    let files: Vec<PathBuf> = component
        .contents
        .files
        .keys()
        .map(|path| component.folder().join(path).components().collect())
        .collect();
    let definition = aether::definition(&name.to_string_lossy(), &files).map_err(|cause| {
        let fix = "rename it, or point makecat_directory at an empty folder";
        Fault::new(Kind::Catalog, cause, fix).in_file(&component.path)
    })?;
    // makecat.exe writes into its current directory, which is kept apart from the sources.
    let scratch = tempfile::tempdir().on("make a folder for makecat.exe", &std::env::temp_dir())?;
    let definition_file = scratch.path().join(name).with_extension("cdf");
    std::fs::write(&definition_file, definition).on("write the file", &definition_file)?;
    let makecat = std::path::absolute(makecat).on("find the program", makecat)?;
    program::run(
        Command::new(makecat).arg(&definition_file).arg("-v").current_dir(&scratch),
        b"",
        run.config.timeout,
    )
    .map_err(|fault| fault.of_kind(Kind::Catalog))?;
    std::fs::read(scratch.path().join(name)).on("read what makecat.exe was to write", catalog)
}
