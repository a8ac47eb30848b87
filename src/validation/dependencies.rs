//! Hands each part of a component's environments to the reader of its format.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::tally::Tally;
use crate::component::{self, Component, Contents, EnvironmentPart};
use crate::fault::{Check, Fault, Kind, Place, Result};
use crate::formats::dockerfile::{self, Dockerfile};
use crate::formats::requirements::{self, Install};
use crate::formats::{Concern, Located, Reading, conda};
use crate::spec::EnvironmentForm;
use crate::text::{self, Document, Node};

pub(super) const UNREADABLE: Kind = Kind::Compliance(Check::UnreadableDependencies);

/// What a component's environments pull in.
#[derive(Debug, Default)]
pub struct Dependencies {
    pub(super) images: Vec<Located>,
    pub(super) remote_contexts: Vec<Place>,
    /// Each with its path in the snapshot. One that is written in a spec is not among them.
    pub(super) dockerfiles: Vec<(String, Dockerfile)>,
    pub(super) conda: Vec<conda::Environment>,
    pub(super) pip: Vec<Install>,
    /// The `pip:` lists that conda passes over for a later one.
    pub(super) unused_pip: Vec<Install>,
    /// Requirements files that are sent inside a conda file with no channels.
    pub(super) wrapped_in_conda: Vec<Place>,
    /// Relative paths in files that are sent without their folder.
    paths_not_sent: Vec<Located>,
    pub(super) reading: Reading,
    /// What could not be read. It matters only when compliance is checked.
    pub(super) unreadable: Vec<Fault>,
    /// What counts in place of that when compliance is not checked.
    pub(super) without_compliance: Vec<Fault>,
}

/// A file's place on disk and in the snapshot, from which its `-r` lines start.
struct Whereabouts<'a> {
    contents: &'a Contents,
    on_disk: PathBuf,
    shipped: String,
}

impl requirements::File for Whereabouts<'_> {
    fn path(&self) -> &Path {
        &self.on_disk
    }

    fn find(&self, name: &str) -> Option<Self> {
        let folder = self.shipped.rsplit_once('/').map_or("", |(folder, _)| folder);
        let shipped = component::join(folder, name).unwrap_or_default();
        let on_disk = match self.contents.files.get(&shipped) {
            Some(source) => source.origin().into(),
            None => self.on_disk.parent()?.join(crate::config::native_path(name)),
        };
        let on_disk = crate::paths::canonicalize(on_disk).ok()?;
        Some(Self { contents: self.contents, on_disk, shipped })
    }
}

impl Dependencies {
    pub fn read(component: &Component) -> Self {
        let mut dependencies = Self::default();
        // Any number of jobs may name one file.
        let mut seen = HashSet::new();
        for part in &component.environment {
            let role = (std::mem::discriminant(&part.form), part.is_in_code);
            if part.file.as_ref().is_some_and(|file| !seen.insert((file, role))) {
                continue;
            }
            let Err(fault) = dependencies.part(&component.contents, part) else { continue };
            let fault = fault.of_kind(UNREADABLE);
            dependencies.unreadable.push(fault.clone());
            if dependencies.reading.is_over_limit {
                dependencies.without_compliance.push(fault.warning());
                break;
            }
        }
        dependencies
    }

    /// Reports what holds whether or not compliance is checked.
    pub(super) fn warn(&self, tally: &mut Tally) {
        let mut warn = |check, cause: &str, fix, place: &Place| {
            tally.add(Fault::new(Kind::Validation(check), cause, fix).at(place.clone()).warning());
        };
        for Located { text: path, place } in &self.paths_not_sent {
            let cause = format!(
                "az sends this file's text alone, so the image's build will not find `{path}`"
            );
            let fix = "name packages from a feed here, or use a Docker context";
            warn(Check::LocalRequirement, &cause, fix, place);
        }
        for remark in &self.reading.remarks {
            let check = match remark.concern {
                Concern::Invalid => Check::InvalidRequirement,
                Concern::Dropped => Check::DroppedRequirement,
                Concern::Unreadable | Concern::Unaccounted => continue,
            };
            warn(check, &remark.cause, remark.fix, &remark.place);
        }
    }

    fn part(&mut self, contents: &Contents, part: &EnvironmentPart) -> Result<()> {
        let place = part.document.place(&part.node);
        let file = part.file.as_ref().and_then(|path| Some(contents.files.get(path)?.origin()));
        let at = Whereabouts {
            contents,
            on_disk: file.unwrap_or(&part.document.path).into(),
            shipped: part.file.clone().unwrap_or_default(),
        };
        let unreadable = |cause, fix| Fault::new(UNREADABLE, cause, fix).at(place.clone());
        let inline = || {
            let cause = "this is not text, so it cannot be checked";
            part.node.text().ok_or_else(|| unreadable(cause, "write one value"))
        };
        match (part.form, file) {
            (EnvironmentForm::Image, _) => {
                self.images.push(Located::new(inline()?, &Arc::new(place.clone())));
            }
            (EnvironmentForm::RemoteContext, _) => self.remote_contexts.push(place),
            (EnvironmentForm::Dockerfile, Some(file)) => {
                let place_of = |line: &str, number| text::place_on(file, Some(line), number, 1);
                let mut read = dockerfile::read(&text::read(file)?, place_of, &mut self.reading)?;
                self.images.append(&mut read.images);
                self.dockerfiles.push((at.shipped, read));
            }
            (EnvironmentForm::Dockerfile, None) => {
                let read = dockerfile::read(inline()?, |_, _| place.clone(), &mut self.reading)?;
                self.images.extend(read.images);
            }
            (EnvironmentForm::Conda, Some(file)) => {
                let document = self.read_conda_file(file)?;
                self.reading.count_bytes(document.text.len(), &place)?;
                self.conda(&document, &document.root, &at)?;
            }
            (EnvironmentForm::Conda, None) => self.conda(&part.document, &part.node, &at)?,
            (EnvironmentForm::Requirements, Some(_)) => {
                let mut install = requirements::read_file(&at, &mut self.reading)?;
                if !part.is_in_code {
                    self.paths_not_sent.append(&mut install.relative_paths);
                    self.wrapped_in_conda.push(place);
                }
                self.pip.push(install);
            }
            (EnvironmentForm::Requirements, None) => {
                return Err(unreadable("this is not a path", "name a requirements file"));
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
        self.without_compliance.extend(fault.map(|fault| fault.of_kind(kind)));
        read
    }

    fn conda(&mut self, document: &Document, root: &Node, at: &Whereabouts) -> Result<()> {
        let mut environment = conda::read(document, root, &mut self.reading)?;
        let has_old_pip = environment.has_old_pip;
        for items in std::mem::take(&mut environment.unused_pip) {
            let install = requirements::read_items(&items, at, has_old_pip, &mut self.reading)?;
            self.unused_pip.push(install);
        }
        let items = std::mem::take(&mut environment.pip);
        let mut install = requirements::read_items(&items, at, has_old_pip, &mut self.reading)?;
        self.paths_not_sent.append(&mut environment.relative_paths);
        self.paths_not_sent.append(&mut install.relative_paths);
        self.pip.push(install);
        self.conda.push(environment);
        Ok(())
    }
}
