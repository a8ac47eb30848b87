//! Writes each component's dependencies where vulnerability scanners look for them.

use std::fs;
use std::path::Path;

use serde_json::json;

use super::Dependencies;
use crate::fault::{OnFile, Result};
use crate::files::remove_all;
use crate::spec;

/// Leaves `folder` with one subfolder for each named component that has dependencies.
pub fn write_for_scanners<'a>(
    folder: &Path,
    components: impl Iterator<Item = (&'a str, &'a Dependencies)>,
) -> Result<()> {
    let earlier = folder.read_dir().on("list the folder", folder)?.flatten();
    for path in earlier.map(|entry| entry.path()).filter(|path| path.is_dir()) {
        remove_all(&path).on("remove the earlier dependency files", &path)?;
    }
    for (name, dependencies) in components {
        let files = files(dependencies);
        let Some(name) = spec::folder_name(name).filter(|_| !files.is_empty()) else { continue };
        let mut own = folder.join(&name);
        for number in 2.. {
            if !own.exists() {
                break;
            }
            own = folder.join(format!("{name}_{number}"));
        }
        fs::create_dir(&own).on("create the folder", &own)?;
        for (file, text) in files {
            fs::write(own.join(file), text).on("write the file", &own.join(file))?;
        }
    }
    Ok(())
}

fn files(dependencies: &Dependencies) -> Vec<(&'static str, String)> {
    let lines = dependencies.pip.iter().flat_map(|install| &install.lines);
    let pip: Vec<_> = lines.map(|line| line.text.as_str()).collect();
    let conda: Vec<_> = dependencies.conda.iter().flat_map(|conda| &conda.packages).collect();
    let channels: Vec<_> =
        dependencies.conda.iter().flat_map(|conda| &conda.listed_channels).collect();
    let mut files = Vec::new();
    if !pip.is_empty() {
        files.push(("requirements.txt", pip.join("\n") + "\n"));
    }
    if !conda.is_empty() {
        let conda = conda.iter().map(|package| json!(package));
        let packages: Vec<_> =
            conda.chain((!pip.is_empty()).then(|| json!({"pip": pip}))).collect();
        let environment = json!({"channels": channels, "dependencies": packages});
        files
            .extend(serde_yaml::to_string(&environment).ok().map(|text| ("environment.yml", text)));
    }
    files
}
