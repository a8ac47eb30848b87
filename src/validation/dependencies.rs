//! Reads what a component's environments pull in: images, conda packages and pip requirements.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::requirement::{self, Flaw};
use super::{dockerfile, pip};
use crate::component::{self, Component, EnvironmentPart};
use crate::fault::{Check, Fault, Kind, Place, Result};
use crate::spec::{self, EnvironmentForm};
use crate::text::{self, Document, Node};

const MAX_REQUIREMENT_FILES: usize = 100;
const UNREADABLE: Kind = Kind::Compliance(Check::UnreadableDependencies);

/// A piece of text, and where it is written.
pub type Located = (String, Place);

#[derive(Debug, Default)]
pub struct Dependencies {
    pub(super) images: Vec<Located>,
    pub(super) remote_contexts: Vec<Place>,
    pub(super) channels: Vec<Located>,
    pub(super) conda_packages: Vec<Located>,
    /// The lines of each separate `pip install`, with nested files read in.
    pub(super) pip_installs: Vec<Vec<Located>>,
    /// Conda environments that name packages and no channel.
    pub(super) without_channels: Vec<Place>,
    /// These hold whether or not compliance is checked.
    pub(super) warnings: Vec<Fault>,
    /// What could not be read. It matters only when compliance is checked.
    pub(super) faults: Vec<Fault>,
    /// Those of `faults` that stop `az` or conda too, as they count when compliance is not checked.
    pub(super) broken_conda_files: Vec<Fault>,
}

/// A file's place on disk and in the snapshot, from which its `-r` lines start.
#[derive(Clone)]
struct Whereabouts {
    on_disk: PathBuf,
    shipped: String,
}

impl Dependencies {
    pub fn read(component: &Component) -> Self {
        let mut dependencies = Self::default();
        // Any number of jobs may name one file.
        let mut seen = HashSet::new();
        for part in component
            .environment
            .iter()
            .filter(|part| part.file.as_ref().is_none_or(|file| seen.insert(file)))
        {
            if let Err(fault) = dependencies.part(component, part) {
                dependencies.faults.push(fault.of_kind(UNREADABLE));
            }
        }
        dependencies
    }

    fn part(&mut self, component: &Component, part: &EnvironmentPart) -> Result<()> {
        let place = part.document.place(&part.node);
        let file =
            part.file.as_ref().and_then(|path| Some(component.contents.files.get(path)?.origin()));
        let at = Whereabouts {
            on_disk: file.unwrap_or(&part.document.path).into(),
            shipped: part.file.clone().unwrap_or_default(),
        };
        let inline = || {
            part.node.text().ok_or_else(|| {
                Fault::new(
                    UNREADABLE,
                    "this is not text, so it cannot be checked",
                    "write one value",
                )
                .at(place.clone())
            })
        };
        match (part.form, file) {
            (EnvironmentForm::Image, _) => self.images.push((inline()?.into(), place)),
            (EnvironmentForm::RemoteContext, _) => self.remote_contexts.push(place),
            (EnvironmentForm::Dockerfile, Some(file)) => {
                let content = text::read(file)?;
                let lines: Vec<_> = text::lines(&content).collect();
                self.dockerfile(&content, |line| {
                    text::place_on(file, lines.get(line.saturating_sub(1)).copied(), line, 1)
                });
            }
            (EnvironmentForm::Dockerfile, None) => self.dockerfile(inline()?, |_| place.clone()),
            (EnvironmentForm::Conda, Some(file)) => {
                let document = self.read_conda_file(file)?;
                self.conda(component, &document, &document.root, &at)?;
            }
            (EnvironmentForm::Conda, None) => {
                self.conda(component, &part.document, &part.node, &at)?
            }
            (EnvironmentForm::Requirements, Some(file)) => {
                let lines = requirement_lines(file)?;
                if !part.is_in_code {
                    self.warn_of_files_not_sent(&lines);
                }
                self.warn_of_what_pip_refuses(&lines, false);
                self.pip_install(component, lines, &at)?;
            }
            (EnvironmentForm::Requirements, None) => {
                return Err(Fault::new(
                    UNREADABLE,
                    "this is not a path",
                    "name a requirements file",
                )
                .at(place));
            }
        }
        Ok(())
    }

    /// What azure-ai-ml loads all the same is only a warning.
    fn read_conda_file(&mut self, file: &Path) -> Result<Document> {
        let kind = Kind::Validation(Check::InvalidCondaFile);
        let read = Document::read(file);
        let fault = match &read {
            Ok(document) if document.root.is_map() => None,
            Ok(document) => {
                let (cause, fix) =
                    ("this is no conda environment", "list the packages under `dependencies`");
                Some(document.fault(&document.root, kind, cause, fix).warning())
            }
            Err(fault) if text::is_duplicate_key(fault) => Some(fault.clone().warning()),
            Err(fault) => Some(fault.clone()),
        };
        self.broken_conda_files.extend(fault.map(|fault| fault.of_kind(kind)));
        read
    }

    fn dockerfile(&mut self, text: &str, place: impl Fn(usize) -> Place) {
        self.images
            .extend(dockerfile::images(text).into_iter().map(|(image, line)| (image, place(line))));
    }

    fn conda(
        &mut self,
        component: &Component,
        document: &Document,
        root: &Node,
        at: &Whereabouts,
    ) -> Result<()> {
        let unreadable = |node: &Node| {
            document.fault(
                node,
                UNREADABLE,
                "this is not how a conda environment is written, so it cannot be checked",
                "write `channels` and `dependencies` as lists of text, with `pip:` as one item",
            )
        };
        let located = |node: &Node| {
            Ok((
                node.text().ok_or_else(|| unreadable(node))?.trim().to_owned(),
                document.place(node),
            ))
        };
        if !root.is_map() {
            return Err(unreadable(root));
        }
        let list = |key| root.get(key).map_or(&[][..], Node::items);
        self.channels.extend(list("channels").iter().map(located).collect::<Result<Vec<_>>>()?);
        let mut pip_lines = Vec::new();
        // The other items are still checked, so that one such item hides nothing.
        let mut first_unreadable = None;
        for item in list("dependencies").iter().filter(|item| !item.is_null()) {
            let pip = item.get("pip");
            for entry in pip.map_or(std::slice::from_ref(item), Node::items) {
                match located(entry) {
                    // Conda writes the items to a file, so one that holds line breaks is several lines.
                    Ok((text, place)) if pip.is_some() => pip_lines.extend(
                        pip::lines(&text).into_iter().map(|(line, _)| (line, place.clone())),
                    ),
                    Ok(package) => self.conda_package(package),
                    Err(fault) => {
                        self.warn_of_mapping(document, entry);
                        first_unreadable.get_or_insert(fault);
                    }
                }
            }
        }
        if list("channels").is_empty()
            && list("dependencies").iter().any(|item| item.text().is_some())
        {
            self.without_channels.push(document.place(root));
        }
        self.warn_of_files_not_sent(&pip_lines);
        let mut packages = list("dependencies").iter().filter_map(Node::text);
        self.warn_of_what_pip_refuses(&pip_lines, packages.any(installs_old_pip));
        if let Some(fault) = first_unreadable {
            return Err(fault);
        }
        self.pip_install(component, pip_lines, at)
    }

    /// Without quotes, `--no-binary :all:` is a key with no value.
    fn warn_of_mapping(&mut self, document: &Document, entry: &Node) {
        if entry.is_map() {
            let cause = "YAML reads this as a mapping, and not as the text of a requirement".into();
            let fix = "put it in quotes, or remove its colon";
            self.warn(Check::InvalidRequirement, &document.place(entry), cause, fix);
        }
    }

    fn conda_package(&mut self, (package, place): Located) {
        if package.starts_with("./") || package.starts_with("../") {
            self.warn_of_file_not_sent(&package, &place);
        }
        self.conda_packages.push((package, place));
    }

    fn warn_of_files_not_sent(&mut self, lines: &[Located]) {
        for (line, place) in lines {
            if let Some(path) = requirement::local_path(line) {
                self.warn_of_file_not_sent(&path, place);
            }
        }
    }

    fn warn_of_file_not_sent(&mut self, path: &str, place: &Place) {
        let cause =
            format!("az sends this file's text alone, so the image's build will not find `{path}`");
        let fix = "name packages from a feed here, or use a Docker context";
        self.warn(Check::LocalRequirement, place, cause, fix);
    }

    fn warn_of_what_pip_refuses(&mut self, lines: &[Located], has_old_pip: bool) {
        for (line, place) in lines {
            let (cause, fix) = match requirement::flaw(line) {
                Some(Flaw::Refused(why)) => (
                    format!("pip cannot parse this requirement: {why}"),
                    "correct it or remove it; pip takes lines such as `numpy==1.26.4` or `numpy>=1.26,<2`",
                ),
                Some(Flaw::RefusedByNewPip(clause)) if !has_old_pip => (
                    format!("pip 24.1 and later refuse the version `{clause}`"),
                    "write a version of plain numbers, and use `.*` only after `==` or `!=`",
                ),
                _ => continue,
            };
            self.warn(Check::InvalidRequirement, place, cause, fix);
        }
    }

    fn warn(&mut self, check: Check, place: &Place, cause: String, fix: &str) {
        let fault = Fault::new(Kind::Validation(check), cause, fix);
        self.warnings.push(fault.at(place.clone()).warning());
    }

    fn pip_install(
        &mut self,
        component: &Component,
        lines: Vec<Located>,
        at: &Whereabouts,
    ) -> Result<()> {
        let (mut install, mut seen) = (Vec::new(), Vec::new());
        let result = read_nested(component, lines, at, &mut seen, &mut install);
        self.pip_installs.extend((!install.is_empty()).then_some(install));
        result
    }
}

/// Whether a conda package keeps pip below 24.1. Python 3.7 is too old for that version.
fn installs_old_pip(package: &str) -> bool {
    let package = package.rsplit("::").next().unwrap_or(package);
    let Some((name, version)) = package.split_once(['=', '<']) else { return false };
    let numbers = version.trim_start_matches(['=', ' ']).split(['.', '=']);
    let version: Vec<u32> = numbers.map_while(|number| number.parse().ok()).collect();
    let is_upper_bound = package.contains('<') && !package.contains("<=");
    let first_new = match name.trim() {
        "pip" => [24, 1],
        "python" => [3, 8],
        _ => return false,
    };
    version[..] < first_new[..] || is_upper_bound && version == first_new
}

fn read_nested(
    component: &Component,
    lines: Vec<Located>,
    at: &Whereabouts,
    seen: &mut Vec<PathBuf>,
    install: &mut Vec<Located>,
) -> Result<()> {
    for (line, place) in lines {
        let Some(nested) = pip::nested_file(&line) else {
            install.push((line, place));
            continue;
        };
        let nested = nested.strip_prefix("file:").unwrap_or(&nested);
        let shipped =
            component::join(at.shipped.rsplit_once('/').map_or("", |(folder, _)| folder), nested)
                .unwrap_or_default();
        let beside = at.on_disk.with_file_name(crate::config::native_path(nested));
        let on_disk =
            component.contents.files.get(&shipped).map_or(beside, |source| source.origin().into());
        if seen.len() >= MAX_REQUIREMENT_FILES {
            let cause = format!(
                "{nested} is over the limit of {MAX_REQUIREMENT_FILES} requirements files that name each other"
            );
            return Err(Fault::new(UNREADABLE, cause, "merge some of them").at(place.clone()));
        }
        let real = crate::paths::canonicalize(&on_disk).ok().filter(|_| !spec::is_remote(nested));
        let Some(real) = real else {
            let cause = format!(
                "the requirements file {nested} cannot be found here, so it cannot be checked"
            );
            return Err(Fault::new(
                UNREADABLE,
                cause,
                "name a file in the repository, by its path from this one",
            )
            .at(place));
        };
        if !seen.contains(&real) {
            seen.push(real.clone());
            read_nested(
                component,
                requirement_lines(&real)?,
                &Whereabouts { on_disk: real, shipped },
                seen,
                install,
            )?;
        }
    }
    Ok(())
}

fn requirement_lines(file: &Path) -> Result<Vec<Located>> {
    let lines = pip::lines(&text::read(file)?).into_iter();
    Ok(lines
        .map(|(line, number)| (line.clone(), text::place_on(file, Some(&line), number, 1)))
        .collect())
}
