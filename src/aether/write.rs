//! Writes the `.cat` beside a module's manifest.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tracing::info;

use crate::aether;
use crate::component::Component;
use crate::config::Config;
use crate::fault::{Fault, Kind, OnFile, Result, any_error};
use crate::files::{remove_leftovers, write_atomically};
use crate::git::Repository;
use crate::logging::PUBLIC;
use crate::process::{PrivateFolder, Program};
use crate::snapshot::{self};

pub struct Writer {
    makecat: Option<PathBuf>,
    timeout: Duration,
    /// The commit's time, not the clock's, so that two runs give the same bytes.
    time: u64,
}

impl Writer {
    pub fn new(config: &Config, repository: Option<&Repository>) -> Self {
        let makecat = aether::find_makecat(&config.makecat_directory, &config.makecat_default);
        let how = if makecat.is_some() { "with makecat.exe" } else { "natively" };
        info!(category = PUBLIC, "Writing catalogs {how}");
        let time = repository.and_then(|repository| repository.time(repository.head().ok()??).ok());
        let time = time.and_then(|time| u64::try_from(time).ok()).unwrap_or(0);
        Self { makecat, timeout: config.timeout, time }
    }

    /// The catalog's path, unless the module has or gains an error.
    pub fn write(&self, module: &mut Component) -> Option<PathBuf> {
        let path = Component::aether_catalog(&module.path);
        module.faults.extend(snapshot::check(module));
        // A module that fails must not keep the catalog of an earlier run.
        let removed = std::fs::remove_file(&path).or_else(|error| {
            if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) }
        });
        module.faults.extend(removed.on("remove the earlier catalog", &path).err());
        if any_error(&module.faults) {
            return None;
        }
        let bytes = match &self.makecat {
            Some(makecat) => with_makecat(makecat, self.timeout, module, &path),
            None => natively(module, self.time),
        };
        let written = bytes.and_then(|bytes| {
            remove_leftovers(module.folder())?;
            write_atomically(&path, &bytes, module.folder())
        });
        written.map_err(|fault| module.faults.push(fault)).ok().map(|()| path)
    }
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
    makecat: &Path,
    timeout: Duration,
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
    let scratch =
        PrivateFolder::new().on("make a folder for makecat.exe", &std::env::temp_dir())?;
    let definition_file = scratch.path().join(name).with_extension("cdf");
    std::fs::write(&definition_file, definition).on("write the file", &definition_file)?;
    let makecat = std::path::absolute(makecat).on("find the program", makecat)?;
    Program::new(&makecat, [definition_file.as_os_str(), "-v".as_ref()])
        .in_folder(scratch.path())
        .stdout(timeout, Kind::Catalog, "make makecat.exe work by itself, then run again")?;
    std::fs::read(scratch.path().join(name)).on("read what makecat.exe was to write", catalog)
}
