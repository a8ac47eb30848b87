//! `init`: looks at a repository and writes a first configuration and pipeline, never overwriting.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use tracing::info;

use super::report::StarterFile;
use super::{Report, Run};
use crate::component::{self, spec};
use crate::config::{Glob, keys};
use crate::fault::{Fault, Kind, OnFile, Result, shown};
use crate::logging::PUBLIC;
use crate::text::{self, Document, quoted};

const CONFIGURATION: &str = include_str!("configuration.yml");
const PIPELINE: &str = include_str!("pipeline.yml");

pub fn run(run: &Run, report: &mut Report) -> Result<()> {
    let folder = &run.config.working_directory;
    let repository = run.repository()?;
    let branch = repository
        .and_then(|repository| repository.default_branch())
        .unwrap_or_else(|| "main".into());
    let glob = choose_glob(run, report)?;
    let from_root = folder
        .strip_prefix(&run.root)
        .unwrap_or(Path::new(""))
        .to_string_lossy()
        .replace('\\', "/");

    let configuration = fill(
        CONFIGURATION,
        &[
            ("GLOB", &glob),
            (
                "COMPLIANT_BRANCH",
                &format!("^refs/heads/{}$", regex::escape(&branch).replace(r"\-", "-")),
            ),
        ],
    );
    let pipeline = fill(
        PIPELINE,
        &[
            ("BRANCH", &branch),
            ("REF", &format!("refs/heads/{branch}")),
            ("FOLDER", &format!("./{from_root}")),
        ],
    );
    // A pipeline that does something else keeps its name, and ours takes another.
    let is_taken = text::read(&folder.join("azure-pipelines.yml"))
        .is_ok_and(|text| !text.contains("shrike-build"));
    let pipeline_name =
        if is_taken { "azure-pipelines-shrike-build.yml" } else { "azure-pipelines.yml" };
    for (name, text) in
        [(keys::CONFIGURATION_FILE.default, configuration), (pipeline_name, pipeline)]
    {
        let path = folder.join(name);
        let written = match File::create_new(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => false,
            file => file
                .and_then(|mut file| file.write_all(text.as_bytes()))
                .map(|()| true)
                .on("write the file", &path)?,
        };
        report.starter_files.push(StarterFile { path: shown(&path), written });
    }
    info!(category = PUBLIC, "Next, run `shrike-build plan`");
    Ok(())
}

/// Puts each value, quoted, in the place of its `@NAME@`.
fn fill(template: &str, values: &[(&str, &str)]) -> String {
    let value =
        |name| values.iter().find(|(known, _)| *known == name).map(|(_, value)| quoted(value));
    let mut parts = template.split('@');
    let mut out = parts.next().unwrap_or_default().to_owned();
    while let Some(part) = parts.next() {
        out += &value(part)
            .map_or_else(|| format!("@{part}"), |value| value + parts.next().unwrap_or_default());
    }
    out
}

/// The glob that takes in the most specs and nothing else.
fn choose_glob(run: &Run, report: &mut Report) -> Result<String> {
    let folder = &run.config.working_directory;
    let glob = |text: &str| {
        Glob::new(text, folder)
            .map_err(|cause| Fault::new(Kind::Configuration, cause, "write the glob by hand"))
    };
    let (specs, others): (Vec<_>, Vec<_>) = component::find(&glob("**/*.y*ml")?.into())?
        .specs
        .into_iter()
        .partition(|path| is_spec(path));
    let escape = |name: &std::ffi::OsStr| {
        globset::escape(&name.to_string_lossy()).replace("[{]", "{").replace("[}]", "}")
    };
    let common = specs
        .iter()
        .filter_map(|spec| spec.parent()?.parent())
        .reduce(|a, b| a.ancestors().find(|above| b.starts_with(above)).unwrap_or(a));
    let start: String = common
        .and_then(|common| common.strip_prefix(folder).ok())
        .into_iter()
        .flatten()
        .map(|name| escape(name) + "/")
        .collect();

    let mut names: Vec<_> = specs.iter().filter_map(|spec| spec.file_name()).map(escape).collect();
    names.sort();
    names.dedup();
    names.extend(["*spec.y*ml", "*spec*.y*ml", "*component*.y*ml", "*.y*ml"].map(String::from));
    let candidates =
        names.iter().map(|name| glob(&format!("{start}**/{name}"))).collect::<Result<Vec<_>>>()?;
    let count = |glob: &Glob, paths: &[PathBuf]| {
        paths.iter().filter(|path| glob.matches(path)).count() as isize
    };
    let best =
        candidates.into_iter().rev().max_by_key(|glob| count(glob, &specs) - count(glob, &others));
    let Some(best) = best.filter(|_| !specs.is_empty()) else {
        report.faults.push(
            Fault::new(
                Kind::Configuration,
                "no component spec was found here",
                "add a spec.yaml, or edit component_specification_glob",
            )
            .warning(),
        );
        return Ok(run.config.component_globs.to_string());
    };
    info!(category = PUBLIC, "Component specs found: {}", specs.len());
    let left_out =
        specs.iter().filter(|spec| !best.matches(spec)).map(|spec| (spec, "leaves out this spec"));
    for (path, what) in left_out.chain(
        others
            .iter()
            .filter(|other| best.matches(other))
            .map(|other| (other, "takes in this file, which is no component")),
    ) {
        let fault = Fault::new(
            Kind::Configuration,
            format!("the glob {} {what}", best.text),
            "rename the file, or edit component_specification_glob",
        );
        report.faults.push(fault.in_file(path).warning());
    }
    Ok(best.text)
}

/// Jobs, data and models have a `type` too, so `$schema` or the keys of a component must agree.
fn is_spec(path: &Path) -> bool {
    Document::read(path).is_ok_and(|Document { root, .. }| match root.text_at(&["$schema"]) {
        _ if spec::kind_of(&root) != Some(crate::asset::AssetKind::Component) => false,
        Some(schema) if schema.to_lowercase().contains("component") => true,
        Some(schema) if schema.contains("azuremlschemas") => false,
        _ => {
            spec::name(&root).is_some()
                && root.get("compute").is_none()
                && ["command", "inputs", "jobs", "implementation"]
                    .iter()
                    .any(|key| root.get(key).is_some())
        }
    })
}
