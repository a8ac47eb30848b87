//! Refuses a spec through which `az` could read a file that no catalog vouches for.
//!
//! This guard shares nothing with `spec`, so that a path which `spec` overlooks is still caught. It
//! knows no types, and takes every value for a path unless its key is known to hold something else.

use std::collections::HashSet;
use std::path::{Component, Path, PathBuf};

use crate::fault::{Fault, Fix, Kind, Result};
use crate::text::{self, Document, Node};

/// `az` opens nothing at or below these keys.
const TEXT: &str = "$schema name version type display_name description comment tags properties meta \
    metadata experiment_name command args arguments program_arguments additional_arguments launcher \
    default enum options value items condition outputs output input_data output_data append_row_to \
    model environment_variables conf resources distribution search_space compute identity services \
    settings source sink path_on_compute inference_config dockerfile_path image baseImage registry \
    interpreterPath interpreter_path baseDockerfile nodes node_variants connections column_mapping \
    column_mappings data scope_param custom_job_name_suffix datatransfer hemera starlite \
    ae365exepool aether";

/// `az` may open or upload what these name, but follows no path that is written in it.
const PLAIN_FILES: &str = "code sourceDirectory path conda_file conda_dependencies \
    conda_dependencies_file condaDependencies condaDependenciesFile pip_requirements_file \
    pipRequirementsFile python_requirements_txt dockerfile additional_includes additionalIncludes";

/// These name files for the run to open, so an absolute path is one on the cluster.
const ON_CLUSTER: &str = "entry entry_script script file files jars archives py_files pyFiles";

/// The keys below these are names that the user chose, so they tell nothing.
const NAMED: &str = "jobs inputs";

fn lists(keys: &str, key: &str) -> bool {
    keys.split_whitespace().any(|listed| listed == key)
}

/// Checks `spec`, and each file that it leads to. They may name only what lies in `folders`, which
/// have no symlinks in them. The first holds the spec, and faults show it as `snapshot`.
pub(super) fn check(spec: &Path, folders: &[&Path], snapshot: &Path) -> Result<()> {
    let mut guard = Guard { folders, snapshot, pending: vec![spec.into()] };
    let mut seen = HashSet::new();
    while let Some(file) = guard.pending.pop() {
        if seen.insert(file.clone()) {
            guard.file(&file).map_err(|fault| guard.in_snapshot(fault))?;
        }
    }
    Ok(())
}

struct Guard<'a> {
    folders: &'a [&'a Path],
    snapshot: &'a Path,
    /// Files that `az` may read as specs.
    pending: Vec<PathBuf>,
}

impl Guard<'_> {
    fn file(&mut self, file: &Path) -> Result<()> {
        let document = match Document::read(file) {
            Ok(document) => document,
            // A file that cannot be read here may still be a spec to `az`.
            Err(fault) if file.extension().is_some_and(|it| it == "yaml" || it == "yml") => {
                return Err(fault);
            }
            Err(_) => return Ok(()),
        };
        if document.root.is_map() {
            self.value(&document, "", &document.root)?;
            self.sidecar(&document)?;
        }
        Ok(())
    }

    /// For a v1 spec, `az` also uploads what a list beside it names.
    fn sidecar(&mut self, spec: &Document) -> Result<()> {
        let sidecar = spec.path.with_extension("additional_includes");
        if !sidecar.is_file() {
            return Ok(());
        }
        if let Ok(list) = Document::read(&sidecar)
            && list.root.is_map()
        {
            return self.value(&list, "", &list.root);
        }
        for line in text::lines(&text::read(&sidecar)?) {
            self.path(spec, "additional_includes", line)
                .map_err(|fault| fault.in_file(&sidecar))?;
        }
        Ok(())
    }

    fn value(&mut self, document: &Document, key: &str, value: &Node) -> Result<()> {
        if lists(TEXT, key) || lists(PLAIN_FILES, key) && value.is_map() {
            return Ok(());
        }
        if let Some(text) = value.text() {
            return self.path(document, key, text).map_err(|fault| fault.at(document.place(value)));
        }
        if !value.is_map() {
            return value.items().iter().try_for_each(|item| self.value(document, key, item));
        }
        for (name, below) in value.entries() {
            let is_literal = key == "inputs" && !below.is_map();
            if !is_literal {
                self.value(document, if lists(NAMED, key) { "" } else { name }, below)?;
            }
        }
        Ok(())
    }

    /// Tries each way in which `az` could read `text` as a path.
    fn path(&mut self, document: &Document, key: &str, text: &str) -> Result<()> {
        let mut spellings = vec![text, text.trim()];
        spellings.extend(text.strip_prefix("file:"));
        if lists(ON_CLUSTER, key) {
            spellings.retain(|path| !Path::new(path).has_root());
        }
        // Where there is only the folder `x`, `az` zips that for `x.zip`.
        spellings.extend(text.trim().strip_suffix(".zip"));
        for spelling in spellings.into_iter().filter(|it| !it.is_empty()) {
            // `az` starts some paths of a step from the pipeline's folder.
            for start in [document.folder(), self.folders[0]] {
                let written = start.join(spelling);
                let Some(found) = real_path(&written) else { continue };
                if !self.folders.iter().any(|folder| found.starts_with(folder)) {
                    return Err(outside(key, text));
                }
                if !lists(PLAIN_FILES, key) && !lists(ON_CLUSTER, key) {
                    let file = if found.is_dir() { found.join("flow.dag.yaml") } else { found };
                    self.pending.extend(file.is_file().then_some(file));
                }
            }
        }
        Ok(())
    }

    fn in_snapshot(&self, mut fault: Fault) -> Fault {
        if let Some(place) = &mut fault.place
            && let Some(inside) =
                self.folders.iter().find_map(|it| place.file.strip_prefix(it).ok())
        {
            place.file = self.snapshot.join(inside);
        }
        fault
    }
}

/// Where a path leads, if anything is there. Python lets `..` undo a folder that does not exist.
fn real_path(path: &Path) -> Option<PathBuf> {
    let mut real = PathBuf::new();
    for part in path.components() {
        if part == Component::ParentDir {
            real = crate::paths::canonicalize(&real).unwrap_or(real);
            real.pop();
        } else {
            real.push(part);
        }
    }
    real.exists().then(|| crate::paths::canonicalize(&real).unwrap_or(real))
}

fn outside(key: &str, text: &str) -> Fault {
    let under = if key.is_empty() { String::new() } else { format!(", under `{key}`,") };
    let cause = format!("{text}{under} lies outside the snapshot, so no catalog vouches for it");
    let fix = Fix::from("make it a path in the snapshot or remove it, ").and(Fix::prepare_again());
    Fault::new(Kind::Registration, cause, fix)
}
