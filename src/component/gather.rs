//! Walks a spec and its local steps, gathering what ships and what a change to would matter.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::contents::{Source, join, relative};
use super::folder::{MAX_FILES, too_many_files};
use super::sidecar::{self, Entry, HINTS};
use super::sources::Sources;
use super::tree::{Resolved, Tree};
use super::{CATALOG, Component, Definition, Reason, SIGNATURE, STEPS_FOLDER};
use crate::fault::{Check, Fault, Kind, Place, Result};
use crate::spec::{self, Code, Family, INCLUDES, Role, SpecType};
use crate::text::{Document, Edit, Node};

const MAX_STEP_DEPTH: usize = 32;
const MAX_STEPS: usize = 1000;
const MAX_YAML_BYTES: usize = 16 << 20;

pub(super) struct Gatherer<'a> {
    pub sources: &'a Sources<'a>,
    pub tree: Tree<'a>,
    pub component: Component,
    /// Where each step's spec ships, so that a spec used twice ships once. `None` while it is read.
    step_specs: HashMap<PathBuf, Option<String>>,
    /// Whether folders are only watched, and their files left out of the contents.
    pub is_glance: bool,
    /// Files and bytes of YAML so far. Repeats count, since each one takes work.
    files: usize,
    yaml_bytes: usize,
}

/// A YAML file on its way into the snapshot.
pub(super) struct Draft {
    pub document: Arc<Document>,
    /// The folder that it ships in, as a prefix.
    pub folder: String,
    /// The root of the snapshot or step that it belongs to, as a prefix.
    pub home: String,
    pub edits: Vec<Edit>,
}

impl Draft {
    pub(super) fn name_if_nameless(&mut self, name: &str) {
        let root = &self.document.root;
        if spec::name(root).is_none() {
            self.edits.push(Edit::set(Family::of(root).name_keys(), Node::string(name)));
        }
    }

    /// Makes the path at `keys` lead to `target`, unless it does already.
    pub(super) fn repoint(&mut self, keys: &[&str], scheme: &str, target: &str) {
        let written = self.document.root.text_at(keys).and_then(|text| text.strip_prefix(scheme));
        let direct = written.filter(|path| {
            !path.contains('\\')
                && !path.split('/').any(|name| name == "..")
                && path.trim() == *path
        });
        if direct.and_then(|path| join(&self.folder, path)).as_deref()
            != Some(target.trim_end_matches('/'))
        {
            self.edits.push(Edit::set(
                keys,
                Node::string(format!("{scheme}{}", relative(&self.folder, target))),
            ));
        }
    }
}

pub(super) fn chain<'a>(keys: &[&'a str], more: &[&'a str]) -> Vec<&'a str> {
    [keys, more].concat()
}

pub(super) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

/// The folder and the file name of a path as a user wrote it.
pub(super) fn split_path(text: &str) -> (&str, &str) {
    text.trim().rsplit_once(['/', '\\']).unwrap_or((".", text.trim()))
}

impl<'a> Gatherer<'a> {
    pub(super) fn new(sources: &'a Sources, component: Component, is_glance: bool) -> Self {
        Self {
            sources,
            tree: sources.tree,
            component,
            step_specs: HashMap::new(),
            is_glance,
            files: 0,
            yaml_bytes: 0,
        }
    }

    pub(super) fn report<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|fault| self.component.faults.push(fault)).ok()
    }

    /// Reports a fault that hides some of the component's paths.
    pub(super) fn need<T>(&mut self, result: Result<T>) -> Option<T> {
        self.component.understood &= result.is_ok();
        self.report(result)
    }

    pub(super) fn watch(&mut self, resolved: &Resolved, reason: Reason) {
        self.component.watched.push((resolved.path.clone(), reason));
        self.component.watched.extend(resolved.links.iter().map(|link| (link.clone(), reason)));
    }

    /// Reads a spec or an environment file. Its paths start from where it is, not from its target.
    pub(super) fn read_yaml(&mut self, path: &Path) -> Option<Arc<Document>> {
        if self.yaml_bytes > MAX_YAML_BYTES {
            return None;
        }
        let target = self.tree.resolve(path.parent()?, path.file_name()?.as_ref());
        self.watch(
            &target,
            if target.links.is_empty() { Reason::ReferencedFile } else { Reason::SymlinkTarget },
        );
        let document = self
            .sources
            .admit(&target)
            .map_err(|fault| fault.in_file(path))
            .and_then(|()| self.tree.document(path));
        let document = self.need(document)?;
        self.component.faults.extend(document.warnings(Kind::Spec));
        self.yaml_bytes += document.text.len();
        if self.yaml_bytes > MAX_YAML_BYTES {
            return self.over_limit(
                "its steps and environment files come to more than the limit of 16 MiB",
            );
        }
        if !document.root.is_map() {
            let fault = document.fault(
                &document.root,
                Kind::Spec,
                "the file is empty, or is not a mapping",
                "write `key: value` lines, such as `name: train`",
            );
            return self.need(Err(fault));
        }
        Some(Arc::new(document))
    }

    /// Ships a spec file as `name`, and all that it needs, under the prefix `folder`.
    pub(super) fn spec_file(
        &mut self,
        document: Arc<Document>,
        folder: String,
        name: &str,
        role: Role,
    ) -> String {
        self.step_specs.insert(document.path.clone(), None);
        self.hints(&document.path);
        let mut draft = Draft { document, home: folder.clone(), folder, edits: Vec::new() };
        if role == Role::Main {
            draft.name_if_nameless(&self.component.name);
        }
        self.definition(&mut draft, &[], role);
        let path = format!("{}{name}", draft.folder);
        self.step_specs.insert(draft.document.path.clone(), Some(path.clone()));
        // `az` would act on a sidecar beside the copy, and the catalogs are ours to write.
        for name in [CATALOG, SIGNATURE, &file_name(&Path::new(name).with_extension(INCLUDES))] {
            self.reserve(&format!("{}{name}", draft.folder));
        }
        self.ship(path.clone(), Source::Yaml { document: draft.document, edits: draft.edits });
        path
    }

    pub(super) fn ship(&mut self, path: String, source: Source) {
        let files = if let Source::Zip { entries, .. } = &source { entries.len() } else { 1 };
        if self.has_room_for(files) {
            self.files += files;
            let added = self.component.contents.add(path, source);
            self.report(added);
        }
    }

    pub(super) fn has_room_for(&mut self, files: usize) -> bool {
        if self.files <= MAX_FILES && self.files + files > MAX_FILES {
            self.files += files;
            self.need::<()>(Err(too_many_files().in_file(&self.component.path)));
        }
        self.files <= MAX_FILES
    }

    fn over_limit<T>(&mut self, cause: &str) -> Option<T> {
        let fault =
            Fault::new(Kind::Spec, cause, "register some steps, and name them by `azureml:`");
        let fault = fault.in_file(&self.component.path);
        if self.component.faults.contains(&fault) { None } else { self.need(Err(fault)) }
    }

    fn reserve(&mut self, path: &str) {
        let files = &self.component.contents.files;
        let is_taken = |other: &str| {
            other.split_at_checked(path.len()).is_some_and(|(start, rest)| {
                start.eq_ignore_ascii_case(path) && (rest.is_empty() || rest.starts_with('/'))
            })
        };
        if let Some((_, source)) = files.iter().find(|(other, _)| is_taken(other)) {
            let fault = Fault::new(
                Kind::Snapshot,
                format!("this would ship as {path}, a name that the snapshot needs for itself"),
                "rename it, move it into a folder, or ignore it in .amlignore",
            );
            self.component.faults.push(fault.in_file(source.origin()));
        }
    }

    /// The entries of one of the spec's sidecars. Adding the sidecar is a change too.
    pub(super) fn sidecar(&mut self, spec: &Path, kind: &str) -> Vec<(Entry, Place)> {
        let file = self
            .tree
            .resolve(spec.parent().unwrap_or(spec), file_name(&spec.with_extension(kind)).as_ref());
        self.watch(&file, Reason::ReferencedFile);
        let is_tracked = self.sources.gaps.not_checked_out.contains(&file.path);
        if file.links.is_empty() && !self.tree.exists(&file.path) && !is_tracked {
            return Vec::new();
        }
        let entries =
            self.sources.admit(&file).and_then(|()| sidecar::read(self.tree, &file.path, kind));
        self.need(entries).unwrap_or_default()
    }

    pub(super) fn hints(&mut self, spec: &Path) {
        for (entry, place) in self.sidecar(spec, HINTS) {
            let Entry::Path(text) = entry else { continue };
            let hinted = self.tree.resolve_text(spec.parent().unwrap_or(spec), &text);
            self.watch(&hinted, Reason::DependencyHint);
            if !self.tree.exists(&hinted.path)
                && !self
                    .sources
                    .gaps
                    .not_checked_out
                    .iter()
                    .any(|path| path.starts_with(&hinted.path))
            {
                let fault = Fault::new(
                    Kind::Spec,
                    format!("the hint {text} names nothing"),
                    "write one file or folder a line, from the spec's folder",
                );
                self.component.faults.push(fault.at(place).warning());
            }
        }
    }

    /// A component or a job, which `keys` leads to in the draft's file.
    fn definition(&mut self, draft: &mut Draft, keys: &[&str], role: Role) {
        let document = draft.document.clone();
        let Some(node) = document.root.at(keys).filter(|node| node.is_map()) else { return };
        if self.component.definitions.len() > MAX_STEPS {
            self.over_limit::<()>("it has more than the limit of 1,000 jobs and steps");
            return;
        }
        let folder = self.own_files(draft, keys, node, role);
        if SpecType::of(node, role) == SpecType::Spark {
            write_spark_paths_as_lists(draft, keys, node);
        }
        self.environments(draft, keys, &folder);
        self.component.definitions.push(Definition {
            document: document.clone(),
            keys: keys.iter().map(|key| (*key).into()).collect(),
            family: Family::of(node),
            role,
            folder,
        });

        for &key in spec::step_keys(node, role) {
            match node.at(&[key]) {
                Some(step) if step.is_map() => {
                    self.definition(draft, &chain(keys, &[key]), Role::Step)
                }
                Some(step) if key == "trial" && spec::runs_code_of_trial(node, role) => {
                    self.trial_of_v1_sweep(draft, step);
                }
                Some(step) => self.step_file(draft, &chain(keys, &[key]), step, Role::Step),
                None => {}
            }
        }
        for (name, job) in node.get("jobs").into_iter().flat_map(Node::entries) {
            let keys = chain(keys, &["jobs", name]);
            match spec::job_file(job) {
                Some(_) => self.step_file(draft, &keys, job, Role::Job),
                None => self.definition(draft, &keys, Role::Job),
            }
        }
        if role == Role::Job {
            for path in spec::data_paths(node) {
                self.input_data(draft, &chain(keys, &path));
            }
        }
    }

    /// Ships a definition's code and includes, and returns the prefix that they got.
    fn own_files(&mut self, draft: &mut Draft, keys: &[&str], node: &Node, role: Role) -> String {
        let Some(last) = keys.last() else {
            self.files_of_whole_spec(draft, node, role);
            self.reserve(&format!("{}{STEPS_FOLDER}", draft.folder));
            return draft.folder.clone();
        };
        let code = Code::of(node, role);
        if code.written.is_empty()
            && node.at(&[INCLUDES]).is_none()
            && !code.is_own_folder_by_default
        {
            return draft.folder.clone();
        }
        let job = keys.iter().rfind(|key| !["component", "trial"].contains(key)).unwrap_or(last);
        let folder = self.new_step(job);
        self.code(draft, keys, role, &folder);
        self.reserve(&format!("{folder}{CATALOG}"));
        self.reserve(&format!("{folder}{SIGNATURE}"));
        folder
    }

    fn files_of_whole_spec(&mut self, draft: &mut Draft, node: &Node, role: Role) {
        let is_meant_as_flow = node.get("nodes").is_some()
            && ["type", "command", "amlModuleIdentifier"].iter().all(|key| node.get(key).is_none());
        if SpecType::of(node, role) == SpecType::Flow {
            self.flow(draft);
        } else if is_meant_as_flow {
            let cause = "this looks like a prompt flow, but az knows one only by its `$schema`";
            let fix = "add `$schema: https://azuremlschemas.azureedge.net/promptflow/latest/Flow.schema.json`";
            let fault = draft.document.fault(node, Kind::Validation(Check::MissingKey), cause, fix);
            self.component.faults.push(fault);
        } else {
            self.code(draft, &[], role, &draft.folder.clone());
        }
    }

    /// The v1 SDK uploads the trial's code folder, so that must be the snapshot's root.
    fn trial_of_v1_sweep(&mut self, sweep: &mut Draft, node: &Node) {
        let text = spec::local_path(node.text().unwrap_or_default());
        let Some(path) = self.named_yaml(&sweep.document, node, text) else { return };
        if path == sweep.document.path {
            return self.refuse_cycle(sweep, node, text);
        }
        let Some(trial) = self.read_yaml(&path) else { return };
        let (sweep_name, mut name) = (file_name(&sweep.document.path), file_name(&path));
        let is_namesake = name.eq_ignore_ascii_case(&sweep_name);
        if is_namesake {
            name = format!("trial.{name}");
        }
        let shipped = self.spec_file(trial, String::new(), &name, Role::Step);
        if is_namesake {
            // The trial's folder has brought the source of its spec, under the name that the sweep needs.
            let source = self.tree.resolve(Path::new(""), &path).path;
            self.component
                .contents
                .files
                .retain(|at, file| *at != file_name(&path) || file.origin() != source);
        }
        self.leave_out_sidecar(&sweep.document.path, "");
        sweep.repoint(&["trial"], spec::FILE_SCHEME, &shipped);
    }

    fn refuse_cycle(&mut self, draft: &Draft, node: &Node, text: &str) {
        let cause = format!(
            "the step {text} uses itself in a cycle, or steps nest over {MAX_STEP_DEPTH} deep"
        );
        let fault =
            draft.document.fault(node, Kind::Spec, cause, "remove the step that leads back");
        self.need::<()>(Err(fault));
    }

    fn step_file(&mut self, draft: &mut Draft, keys: &[&str], node: &Node, role: Role) {
        let Some(written) = node.text().filter(|text| !spec::is_remote(text)) else { return };
        let (scheme, text) = written
            .strip_prefix(spec::FILE_SCHEME)
            .map_or(("", written), |path| (spec::FILE_SCHEME, path));
        let Some(path) = self.named_yaml(&draft.document, node, text) else { return };
        let being_read = self.step_specs.values().filter(|shipped| shipped.is_none()).count();
        let shipped = match self.step_specs.get(&path).cloned() {
            Some(Some(shipped)) => shipped,
            None if being_read < MAX_STEP_DEPTH => {
                let Some(document) = self.read_yaml(&path) else { return };
                if role == Role::Job && self.need(check_job_file(&document)).is_none() {
                    return;
                }
                let folder = self
                    .new_step(spec::name(&document.root).unwrap_or(&spec::name_from_folder(&path)));
                self.spec_file(document, folder, &file_name(&path), role)
            }
            _ => return self.refuse_cycle(draft, node, text),
        };
        draft.repoint(keys, scheme, &shipped);
    }

    /// The YAML file that `node` names, with the symlinks in its folder resolved.
    pub(super) fn named_yaml(
        &mut self,
        document: &Document,
        node: &Node,
        text: &str,
    ) -> Option<PathBuf> {
        let (folder, name) = split_path(text);
        let mut file = self.tree.resolve_text(document.folder(), folder);
        file.path.push(name);
        self.watch(&file, Reason::ReferencedFile);
        if !self.tree.is_file(&file.path) {
            let fix = "write its path from this file's folder, or `azureml:NAME:VERSION` for a registered one";
            return self.need(Err(document.fault(
                node,
                Kind::Validation(Check::MissingFile),
                format!("the file {text} does not exist"),
                fix,
            )));
        }
        Some(file.path)
    }

    /// A folder of its own for code that `az` uploads apart.
    fn new_step(&mut self, name: &str) -> String {
        let name: String = name
            .chars()
            .take(64)
            .map(|c| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '_' })
            .collect();
        let name = if name.is_empty() { "step" } else { &name };
        let steps = &mut self.component.contents.steps;
        let mut folder = format!("{STEPS_FOLDER}/{name}/");
        if steps.contains(&folder) {
            folder = format!("{STEPS_FOLDER}/{name}-{}/", steps.len() + 1);
        }
        steps.push(folder.clone());
        folder
    }
}

/// `az` takes only a list for these, where people also write one path.
fn write_spark_paths_as_lists(draft: &mut Draft, keys: &[&str], spark: &Node) {
    for key in ["py_files", "jars", "files", "archives"] {
        if let Some(only) = spark.at(&[key]).filter(|value| value.text().is_some()) {
            draft.edits.push(Edit::set(&chain(keys, &[key]), Node::list(vec![only.clone()])));
        }
    }
}

/// `az` reads such a job from its own folder, but uploads what it names from the pipeline's.
fn check_job_file(job: &Document) -> Result<()> {
    let mut places = spec::data_paths(&job.root);
    places.push(vec!["trial", "code"]);
    places.extend(spec::uploads(&job.root, Role::Job).into_iter().map(|(keys, _)| keys));
    for path in places.iter().filter_map(|keys| job.root.at(keys)) {
        if path.text().is_some_and(|text| !spec::is_remote(text)) {
            let cause = "for a job that is kept in a file, az would upload this path from the pipeline's folder";
            let fix = "write the job in the pipeline's spec, or make it a component and name that with `component:`";
            return Err(job.fault(path, Kind::Spec, cause, fix));
        }
    }
    Ok(())
}
