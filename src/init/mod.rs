//! Looks at a repository, and writes a first configuration and pipeline. It overwrites nothing.

mod globs;
mod pipeline;
mod specs;

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::Path;

use serde::Serialize;
use tracing::info;

use crate::asset::AssetKind;
use crate::ci::Agent;
use crate::config::keys;
use crate::fault::{Fault, OnFile, Result, shown};
use crate::logging::PUBLIC;
use crate::run::Run;
use crate::text::quoted;
use specs::Specs;

const CONFIGURATION: &str = include_str!("configuration.yml");

#[derive(Debug, Serialize)]
pub struct StarterFile {
    pub path: String,
    /// False when a file was there already, and was kept.
    pub written: bool,
}

pub fn write(run: &Run, agent: Option<Agent>, faults: &mut Vec<Fault>) -> Result<Vec<StarterFile>> {
    let (folder, repository) = (&run.config.working_directory, run.repository()?);
    let branch =
        repository.as_ref().and_then(|it| it.default_branch()).unwrap_or_else(|| "main".into());
    let is_on_github =
        repository.and_then(|it| it.remote()).is_some_and(|remote| remote.is_github());
    let agent =
        agent.unwrap_or(if is_on_github { Agent::GitHubActions } else { Agent::AzurePipelines });

    let path = folder.join(keys::CONFIGURATION_FILE.default);
    let pipeline_path = pipeline::path(run, agent);
    let specs = Specs::find(run, &[&path, &pipeline_path])?;
    // A configuration that exists is kept, so there is no warning of what a new one would leave out.
    let configuration = match path.exists() {
        true => String::new(),
        false => configuration(&specs, &branch, faults),
    };
    let mut files = vec![write_new(&path, &configuration)?];
    let pipeline = pipeline::text(run, agent, &branch, specs.all_have_versions());
    match write_new(&pipeline_path, &pipeline) {
        Ok(file) => {
            files.push(file);
            info!(category = PUBLIC, "Next, run `shrike-build plan`");
        }
        Err(fault) => faults.push(fault),
    }
    Ok(files)
}

fn configuration(specs: &Specs, branch: &str, faults: &mut Vec<Fault>) -> String {
    let pattern = format!("^refs/heads/{}$", regex::escape(branch).replace(r"\-", "-"));
    let values = [
        ("COMPONENTS", specs.globs(AssetKind::Component, faults)),
        ("ENVIRONMENTS", specs.globs(AssetKind::Environment, faults)),
        ("JOBS", specs.job_globs()),
        ("COMPLIANT_BRANCH", quoted(&pattern)),
    ];
    faults.extend(specs.shared_names());
    fill(CONFIGURATION, &values)
}

fn write_new(path: &Path, text: &str) -> Result<StarterFile> {
    let folder = path.parent().unwrap_or(path);
    std::fs::create_dir_all(folder).on("create the folder", folder)?;
    let written = match File::create_new(path) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => false,
        file => file
            .and_then(|mut file| file.write_all(text.as_bytes()))
            .map(|()| true)
            .on("write the file", path)?,
    };
    Ok(StarterFile { path: shown(path), written })
}

/// Puts each value in the place of its `@NAME@`.
fn fill(template: &str, values: &[(&str, String)]) -> String {
    let value =
        |name| values.iter().find(|(known, _)| *known == name).map(|(_, value)| value.clone());
    let mut parts = template.split('@');
    let mut out = parts.next().unwrap_or_default().to_owned();
    while let Some(part) = parts.next() {
        out += &value(part)
            .map_or_else(|| format!("@{part}"), |value| value + parts.next().unwrap_or_default());
    }
    out
}
