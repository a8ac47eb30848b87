//! Finds and reads specs, and gives the one answer to "which paths make up this component".
//!
//! Activation, the snapshot and validation all read a [`Component`], so nothing can ship without
//! being watched.

mod az_ignore;
mod code;
mod contents;
mod environment;
mod find;
mod flow;
mod folder;
mod gather;
mod outline;
mod references;
mod sidecar;
mod sources;
mod specs;
mod tree;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::asset::AssetKind;
use crate::config::AETHER_MANIFEST;
use crate::fault::{Fault, Kind};
use crate::files::TEMPORARY_PREFIX;
use crate::spec::{self, Family, Role, SpecType};
use crate::text::{self, Document, Node};
use gather::{Gatherer, file_name};

pub use az_ignore::anonymous_version;
pub use contents::{Contents, Source, join};
pub use find::{BuildFolder, Found, find, symlinked_paths};
pub use folder::{IGNORE_FILES, SourceFile, ignore_rules};
pub use outline::{InlineEnvironment, LocalStep, Mention, Outline};
pub use references::EnvironmentPart;
pub use sidecar::Package;
pub use sources::Sources;
pub use specs::Specs;
pub use tree::Tree;

pub const BUILD_FOLDER: &str = ".build";
pub const DEPENDENCIES_FOLDER: &str = "component_dependencies_build";
pub const CATALOG: &str = "catalog.json";
pub const SIGNATURE: &str = "catalog.json.sig";
/// In a snapshot, holds a folder for each step that `az` uploads apart.
pub const STEPS_FOLDER: &str = ".steps";
/// In a snapshot, holds named files that are not part of the code.
pub const REFERENCES_FOLDER: &str = ".refs";
const NEVER_SOURCES: [&str; 3] = [".git", BUILD_FOLDER, DEPENDENCIES_FOLDER];

/// A component, an environment that is released like one, or an Æther module.
#[derive(Debug, Default)]
pub struct Component {
    pub kind: AssetKind,
    /// The spec, or an Æther module's manifest.
    pub path: PathBuf,
    pub name: String,
    /// The same, unless it is a legacy module with a namespace.
    pub registered_name: String,
    pub version: Option<String>,
    pub contents: Contents,
    /// The component itself first, then its steps. Empty when the spec could not be read.
    pub definitions: Vec<Definition>,
    pub environment: Vec<EnvironmentPart>,
    /// Packages that it includes and that have not been downloaded.
    pub packages: Vec<Package>,
    /// Files and folders whose change activates it. They need not exist.
    pub watched: Vec<(PathBuf, Reason)>,
    /// False when a fault may have kept paths out of `watched`.
    pub understood: bool,
    /// What the file is instead, when it is not what its glob is for.
    pub passed_over: Option<&'static str>,
    pub faults: Vec<Fault>,
}

/// A component or a pipeline job, in a file of its own or inside another.
#[derive(Debug)]
pub struct Definition {
    pub document: Arc<Document>,
    /// The way to it from the file's root.
    pub keys: Vec<String>,
    pub family: Family,
    pub role: Role,
    /// The prefix of its code in the snapshot.
    pub folder: String,
}

/// Why a path matters to a component.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reason {
    SpecFolder,
    Code,
    Include,
    ZippedFolder,
    SymlinkTarget,
    ReferencedFile,
    DependencyHint,
    /// A `.gitattributes` above one of its paths, which can change what a checkout writes.
    GitAttributes,
}

impl Definition {
    pub fn spec_type(&self) -> SpecType {
        SpecType::of(self.node(), self.role)
    }

    pub fn node(&self) -> &Node {
        self.document.root.at(&self.keys).unwrap_or(&self.document.root)
    }
}

impl Component {
    /// Never fails: what is wrong is in `faults`. `kinds` are those whose globs name the file.
    pub fn read(path: &Path, kinds: &[AssetKind], sources: &Sources) -> Self {
        Self::gather(path, kinds, sources, false)
    }

    /// Enough to tell whether it can be active: it watches at least all that `read` would, but
    /// holds no folder's files, so that any number of components can share one.
    pub fn glance(path: &Path, kinds: &[AssetKind], sources: &Sources) -> Self {
        Self::gather(path, kinds, sources, true)
    }

    fn gather(path: &Path, kinds: &[AssetKind], sources: &Sources, is_glance: bool) -> Self {
        let folder = path.parent().unwrap_or(path);
        let watched = vec![(folder.into(), Reason::SpecFolder)];
        let component = Self {
            kind: kinds.first().copied().unwrap_or_default(),
            path: path.into(),
            name: spec::name_from_folder(path),
            watched,
            understood: true,
            ..Self::default()
        };
        let mut gatherer = Gatherer::new(sources, component, is_glance);
        if sources.config.aether {
            gatherer.aether_module(path, folder);
        } else {
            gatherer.main_spec(path, kinds);
        }
        let mut component = gatherer.component;
        component.registered_name = match component.document() {
            Some(document) => spec::registered_name(&document.root, &component.name),
            None => component.name.clone(),
        };
        component.faults.extend(component.contents.clashes());
        component.faults.extend(component.contents.excess().map(|fault| fault.in_file(path)));
        component
    }

    /// A job file, so that its jobs can be checked as a pipeline's are. Nothing that it names is read.
    pub fn of_job_file(document: Document) -> Self {
        let (path, document) = (document.path.clone(), Arc::new(document));
        let is_sweep = document.root.get("trial").is_some();
        let mut pending = vec![(Vec::new(), if is_sweep { Role::Job } else { Role::Main })];
        let mut job = Self { path, ..Self::default() };
        while let Some((keys, role)) = pending.pop() {
            let Some(node) = document.root.at(&keys).filter(|node| node.is_map()) else { continue };
            let below = |more: &[&str]| {
                keys.iter().cloned().chain(more.iter().map(|key| key.to_string())).collect()
            };
            for (name, _) in node.get("jobs").into_iter().flat_map(Node::entries) {
                pending.push((below(&["jobs", name]), Role::Job));
            }
            pending
                .extend(spec::step_keys(node, role).iter().map(|key| (below(&[key]), Role::Step)));
            let (document, family) = (document.clone(), Family::of(node));
            job.definitions.push(Definition {
                document,
                keys,
                family,
                role,
                folder: String::new(),
            });
        }
        job.contents.files.insert(job.spec_name(), Source::Yaml { document, edits: Vec::new() });
        job
    }

    /// Its kind, its name in Azure and the version in its spec.
    pub fn id(&self) -> (AssetKind, &str, Option<&str>) {
        (self.kind, &self.registered_name, self.version.as_deref())
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    /// The spec's path in the snapshot.
    pub fn spec_name(&self) -> String {
        file_name(&self.path)
    }

    pub fn document(&self) -> Option<&Document> {
        self.definitions.first().map(|main| main.document.as_ref())
    }

    /// Reads it whole after a glance, or again with its packages.
    pub fn read_again(&mut self, sources: &Sources) {
        *self = Self::read(&self.path, &[self.kind], sources);
    }

    pub fn outline(&self) -> Outline {
        let Some(main) = self.definitions.first() else { return Outline::default() };
        let open = |from: &Document, text: &str| {
            let (folder, name) = gather::split_path(text);
            let path = Tree::Disk.resolve_text(from.folder(), folder).path.join(name);
            let mut documents = self.definitions.iter().map(|definition| &definition.document);
            Ok(documents.find(|document| document.path == path).cloned())
        };
        Outline::of(main.document.clone(), open).unwrap_or_default()
    }

    /// Where its snapshot goes; `None` when its name cannot be a folder's.
    pub fn snapshot_folder(&self) -> Option<PathBuf> {
        Some(self.folder().join(BUILD_FOLDER).join(spec::folder_name(&self.name)?))
    }

    /// An Æther module's catalog, which lies beside its manifest.
    pub fn aether_catalog(manifest: &Path) -> PathBuf {
        manifest.with_file_name(format!("{}.cat", spec::name_from_folder(manifest)))
    }
}

/// Another `prepare` writes such a file and a signing step changes it, so it is nobody's source.
fn is_aether_catalog(tree: Tree, path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "cat")
        && path == Component::aether_catalog(path)
        && tree.is_file(&path.with_file_name(AETHER_MANIFEST))
}

impl Gatherer<'_> {
    fn main_spec(&mut self, path: &Path, kinds: &[AssetKind]) {
        let document = self.read_yaml(path);
        if let Some(Document { root, .. }) = document.as_deref() {
            let kind = spec::kind_of(root).unwrap_or(self.component.kind);
            self.component.passed_over = spec::foreign(root).or(match kind {
                _ if kinds.contains(&kind) => None,
                AssetKind::Component => Some("a component"),
                AssetKind::Environment => Some("an environment"),
            });
            self.component.kind = kind;
        }
        if self.component.passed_over.is_some() {
            return;
        }
        let is_environment = self.component.kind == AssetKind::Environment;
        if is_environment && let Err(fault) = environment::refuse_template(self.tree, path) {
            // What the parser made of a template would only mislead.
            self.component.faults = vec![fault];
            self.component.understood = false;
            return;
        }
        let misnamed = match &*self.sources.neighbours(self.component.folder()) {
            Ok(neighbours) => neighbours.misnamed_sidecars(path),
            Err(fault) => vec![fault.clone()],
        };
        for fault in misnamed {
            self.need::<()>(Err(fault));
        }
        let Some(document) = document else { return self.name_broken_spec(path) };
        let root = &document.root;
        self.component.version = spec::version(root).map(Into::into);
        if let Some(name) = spec::name(root) {
            self.component.name = name.into();
        } else if SpecType::of(root, Role::Main) == SpecType::Flow {
            self.component.name = self.component.name.replace('-', "_");
        }
        if self.component.snapshot_folder().is_none() {
            let (cause, fix) = (
                "the name cannot be that of a folder in .build",
                "use at most 255 characters, no slashes and no leading dot",
            );
            self.component.faults.push(document.fault(
                root.at(Family::of(root).name_keys()).unwrap_or(root),
                Kind::Spec,
                cause,
                fix,
            ));
        }
        if is_environment {
            self.environment_spec(document);
        } else {
            self.spec_file(document, String::new(), &file_name(path), Role::Main);
        }
    }

    /// References and the command line know it by its name, which its folder need not share.
    fn name_broken_spec(&mut self, path: &Path) {
        let target = self.tree.resolve(self.component.folder(), file_name(path).as_ref());
        if self.sources.admit(&target).is_ok()
            && let Some(name) = name_in_broken(self.tree, path)
        {
            self.component.name = name;
        }
    }

    /// An Æther module is every file in its manifest's folder.
    fn aether_module(&mut self, manifest: &Path, folder: &Path) {
        self.hints(manifest);
        let admitted = self.sources.admit(&self.tree.resolve(folder, Path::new("")));
        self.report(admitted);
        let listed = folder::Folder::list(self.sources, folder, false);
        self.note(&listed);
        // Signing changes a catalog, so neither this module's nor a nested one's can be a member.
        let manifests =
            listed.files.iter().filter(|(_, file)| file.path.file_name() == manifest.file_name());
        let catalogs: Vec<_> = manifests
            .map(|(_, file)| &*file.path)
            .chain([manifest])
            .map(Component::aether_catalog)
            .collect();
        let is_member = |(path, file): &&(String, SourceFile)| {
            !catalogs.iter().any(|catalog| **catalog == *file.path)
                && !path.starts_with(TEMPORARY_PREFIX)
        };
        for (path, file) in listed.files.iter().filter(is_member) {
            self.ship(path.clone(), Source::File(file.clone()));
        }
    }
}

/// What the `name:` line says in a spec that does not parse as a whole.
fn name_in_broken(tree: Tree, spec_path: &Path) -> Option<String> {
    let text = tree.text(spec_path).ok()?;
    let line = text::lines(&text).find(|line| line.starts_with("name:"))?;
    let line = Document::parse(spec_path, line.into()).ok()?;
    spec::name(&line.root).filter(|name| spec::folder_name(name).is_some()).map(Into::into)
}
