//! What `az` will read in a spec and its local steps: the assets named and the folders uploaded.
//!
//! The same walk serves the sources, for `plan`, and a built snapshot, for `register`.

use std::path::PathBuf;
use std::sync::Arc;

use super::gather::chain;
use crate::asset::{AssetId, AssetKind, Reference, Scope};
use crate::fault::{Place, Result};
use crate::spec::{self, Family, Role};
use crate::text::{Document, Node};

#[derive(Debug, Default)]
pub struct Outline {
    pub mentions: Vec<Mention>,
    pub local_steps: Vec<LocalStep>,
    pub uploads: Vec<Upload>,
    pub inline_environments: Vec<InlineEnvironment>,
    pub local_inputs: Vec<Place>,
    /// The spec, then each step that is given by path.
    pub documents: Vec<Arc<Document>>,
}

/// One place where a spec names a registered component or environment.
#[derive(Debug, Clone)]
pub struct Mention {
    pub kind: AssetKind,
    pub reference: Reference,
    pub written: String,
    pub document: Arc<Document>,
    pub keys: Vec<String>,
    /// False for what `az` does not look up: a v1 sweep's trial, and a v1 environment's mapping.
    pub is_read_by_az: bool,
}

/// One place where a job gives its step by path.
#[derive(Debug)]
pub struct LocalStep {
    pub spec: PathBuf,
    pub written: String,
    pub place: Place,
}

/// A code folder or a Docker context.
#[derive(Debug)]
pub struct Upload {
    pub document: Arc<Document>,
    pub keys: Vec<String>,
    /// From the document's folder.
    pub path: String,
    pub family: Family,
}

/// An environment that is written out, or named by path. `az` creates it with the component.
#[derive(Debug)]
pub struct InlineEnvironment {
    pub document: Arc<Document>,
    pub keys: Vec<String>,
}

impl Mention {
    /// Whether `az` looks it up in the target that the spec itself goes to.
    pub fn is_short_name(&self) -> bool {
        self.is_read_by_az && self.reference.scope == Scope::Own
    }

    /// What it names, at this version.
    pub fn asset_at(&self, version: Option<&str>) -> AssetId {
        let name = self.reference.name.clone();
        AssetId { kind: self.kind, name, version: version.map(Into::into) }
    }

    pub fn place(&self) -> Place {
        self.document.place_at(&self.keys)
    }
}

impl Outline {
    /// `open` gives the step that a path in a document leads to.
    pub fn of(
        spec: Arc<Document>,
        open: impl Fn(&Document, &str) -> Result<Option<Arc<Document>>>,
    ) -> Result<Self> {
        let mut walk =
            Walk { outline: Self::default(), pending: vec![(spec, Role::Main, true)], open: &open };
        while let Some((document, role, is_read)) = walk.pending.pop() {
            if !walk.outline.documents.iter().any(|seen| seen.path == document.path) {
                walk.outline.documents.push(document.clone());
                walk.definition(&document, &[], role, is_read)?;
            }
        }
        Ok(walk.outline)
    }
}

type Open<'a> = &'a dyn Fn(&Document, &str) -> Result<Option<Arc<Document>>>;

struct Walk<'a> {
    outline: Outline,
    /// Files not yet walked, and whether `az` reads each.
    pending: Vec<(Arc<Document>, Role, bool)>,
    open: Open<'a>,
}

impl Walk<'_> {
    fn definition(
        &mut self,
        document: &Arc<Document>,
        keys: &[&str],
        role: Role,
        is_read: bool,
    ) -> Result<()> {
        let Some(node) = document.root.at(keys) else { return Ok(()) };
        for place in spec::environment_keys(node) {
            let keys = chain(keys, &place);
            self.mention(document, &keys, AssetKind::Environment, is_read);
            let is_inline = |it: &Node| it.is_map() || spec::environment_file(it).is_some();
            if is_read && node.at(&place).is_some_and(is_inline) {
                let (document, keys) = (document.clone(), owned(&keys));
                self.outline.inline_environments.push(InlineEnvironment { document, keys });
            }
        }
        if Family::of(node) == Family::V1 {
            self.v1_environment(document, &chain(keys, &["environment"]));
        }
        if is_read {
            self.uploads(document, keys, node, role);
        }
        for &key in spec::step_keys(node, role) {
            let keys = chain(keys, &[key]);
            let reads_steps = is_read && (key == "component" || Family::of(node) == Family::V2);
            match node.text_at(&[key]) {
                Some(text) if spec::is_remote(text.trim()) => {
                    self.mention(document, &keys, AssetKind::Component, reads_steps);
                }
                Some(path) => {
                    if let Some(step) = (self.open)(document, spec::local_path(path))? {
                        let (spec, place) = (step.path.clone(), document.place_at(&keys));
                        self.outline.local_steps.push(LocalStep {
                            spec,
                            written: path.into(),
                            place,
                        });
                        self.pending.push((step, Role::Step, reads_steps));
                    }
                }
                None => self.definition(document, &keys, Role::Step, reads_steps)?,
            }
        }
        for (name, job) in node.get("jobs").into_iter().flat_map(Node::entries) {
            let file = spec::job_file(job).map(|path| (self.open)(document, path)).transpose()?;
            self.pending.extend(file.flatten().map(|job| (job, Role::Job, is_read)));
            self.definition(document, &chain(keys, &["jobs", name]), Role::Job, is_read)?;
            let local = spec::data_paths(job).into_iter().filter_map(|keys| {
                let path = job.at(&keys)?;
                (!spec::is_remote(path.text()?)).then(|| document.place(path))
            });
            self.outline.local_inputs.extend(local);
        }
        Ok(())
    }

    fn mention(&mut self, document: &Arc<Document>, keys: &[&str], kind: AssetKind, is_read: bool) {
        let Some(written) = document.root.text_at(keys) else { return };
        self.outline.mentions.extend(Reference::parse(written, kind).map(|reference| Mention {
            kind,
            reference,
            written: written.trim().into(),
            document: document.clone(),
            keys: owned(keys),
            is_read_by_az: is_read,
        }));
    }

    /// `{name: base, version: 1}` names an environment too, and `az` sends it on unread.
    fn v1_environment(&mut self, document: &Arc<Document>, keys: &[&str]) {
        let [name, version] = ["name", "version"].map(|key| chain(keys, &[key]));
        let texts = document.root.text_at(&name).zip(document.root.text_at(&version));
        let Some(written) = texts.map(|(name, version)| format!("azureml:{name}:{version}")) else {
            return;
        };
        if let Some(reference) = Reference::parse(&written, AssetKind::Environment) {
            self.outline.mentions.push(Mention {
                kind: AssetKind::Environment,
                reference,
                written,
                document: document.clone(),
                keys: owned(&version),
                is_read_by_az: false,
            });
        }
    }

    fn uploads(&mut self, document: &Arc<Document>, keys: &[&str], node: &Node, role: Role) {
        for (place, path) in spec::uploads(node, role) {
            self.outline.uploads.push(Upload {
                document: document.clone(),
                keys: owned(&chain(keys, &place)),
                path: path.into(),
                family: Family::of(node),
            });
        }
    }
}

fn owned(keys: &[&str]) -> Vec<String> {
    keys.iter().map(|key| (*key).into()).collect()
}
