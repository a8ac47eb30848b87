//! Turns a placement into a call to `az`. Only references differ by target, and never in uploaded files.

use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::candidate::{Candidate, inside};
use super::confinement;
use super::likeness::tags;
use super::plan::{Placement, Settings};
use super::resolution::{Change, Resolution};
use crate::azure::{Creation, check_plain};
use crate::config::{Dialect, Target};
use crate::fault::{OnFile, Result};
use crate::spec;
use crate::text::{Document, Edit, Node};

/// Leaves room for the rest of a command line, of which Windows allows 8,191 characters.
const MAX_SET_CHARACTERS: usize = 4000;

pub struct Request<'a> {
    pub(super) settings: &'a Settings<'a>,
    pub(super) placement: &'a Placement<'a>,
    pub(super) candidate: &'a Candidate<'a>,
    pub(super) resolution: &'a Resolution<'a>,
    changes: Vec<Change<'a>>,
}

/// The spec that `az` is given. A generated one lasts as long as this.
pub(super) struct SpecFile {
    pub path: PathBuf,
    _scratch: Option<TempDir>,
}

impl<'a> Request<'a> {
    pub fn new(
        settings: &'a Settings<'a>,
        placement: &'a Placement<'a>,
        candidate: &'a Candidate<'a>,
        resolution: &'a Resolution<'a>,
    ) -> Self {
        Self { settings, placement, candidate, resolution, changes: resolution.changes().collect() }
    }

    pub(super) fn with(&self, more: &[Change<'a>]) -> Self {
        Self { changes: [&self.changes, more].concat(), ..*self }
    }

    /// The arguments of the create, with the snapshot in the place of its private copy.
    pub fn arguments_for_snapshot(&self) -> Vec<String> {
        self.creation(&self.placement.asset.spec).arguments()
    }

    pub(super) fn creation(&self, spec: &'a Path) -> Creation<'a> {
        Creation {
            dialect: self.settings.dialect,
            target: self.placement.target,
            asset: &self.placement.asset.id,
            spec,
            tags: tags(self),
            references: self.assignments().unwrap_or_default(),
            is_default: self.placement.asset.is_production_ready(),
            fail_if_exists: self.settings.fail_if_version_exists,
        }
    }

    pub(super) fn is_for_v2_registry(&self) -> bool {
        self.settings.dialect == Dialect::V2 && matches!(self.placement.target, Target::Registry(_))
    }

    pub fn needs_generated_spec(&self) -> bool {
        self.assignments().is_none()
    }

    /// The words for `--set`, if that can make every change. It cannot reach into a step's file,
    /// and it would change all the jobs that share an alias.
    fn assignments(&self) -> Option<Vec<String>> {
        let is_word = |key: &String| {
            key.starts_with(|c: char| c.is_ascii_alphabetic())
                && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        let assignment = |Change { document, keys, text }: &Change| {
            let is_in_reach = document.path == self.placement.asset.spec && !document.has_aliases();
            let word = format!("{}={text}", keys.join("."));
            (is_in_reach && keys.iter().all(is_word) && check_plain("reference", &word).is_ok())
                .then_some(word)
        };
        let words: Vec<_> = self.changes.iter().map(assignment).collect::<Option<_>>()?;
        (words.iter().map(String::len).sum::<usize>() <= MAX_SET_CHARACTERS).then_some(words)
    }

    /// The only way to a file that `az` may create from. It has just passed the guard.
    pub(super) fn spec_file(&self) -> Result<SpecFile> {
        let (copy, snapshot) = (self.candidate.copy, self.candidate.snapshot_folder());
        if !self.needs_generated_spec() {
            let path = self.candidate.in_copy(&self.placement.asset.spec);
            confinement::check(&path, &[copy.folder()], snapshot)?;
            return Ok(SpecFile { path, _scratch: None });
        }
        let (scratch, mirror) = copy.mirror()?;
        let path = self.generate_spec(&mirror)?;
        confinement::check(&path, &[&mirror, copy.folder()], snapshot)?;
        Ok(SpecFile { path, _scratch: Some(scratch) })
    }

    /// Writes the spec and its steps, with the changes made, over their links in `mirror`.
    fn generate_spec(&self, mirror: &Path) -> Result<PathBuf> {
        let in_scratch = |path: &Path| {
            mirror.join(path.strip_prefix(self.candidate.snapshot_folder()).unwrap_or(path))
        };
        for document in &self.candidate.outline.documents {
            // The link goes first, or the new text would reach the signed file through it.
            let (path, text) =
                (in_scratch(&document.path), document.edited(&self.edits(document)?)?);
            std::fs::remove_file(&path)
                .and_then(|()| std::fs::write(&path, text))
                .on("write the file", &path)?;
        }
        Ok(in_scratch(&self.placement.asset.spec))
    }

    /// Resolves the document's references, and points whatever it uploads at the private copy.
    fn edits(&self, document: &Document) -> Result<Vec<Edit>> {
        let changes = || self.changes.iter().filter(|it| it.document.path == document.path);
        let mut edits: Vec<_> =
            changes().map(|it| Edit::set(it.keys, Node::string(&it.text))).collect();
        let (copy, uploads) = (self.candidate.copy, &self.candidate.outline.uploads);
        let is_replaced = |keys: &[String]| changes().any(|it| keys.starts_with(it.keys));
        let uploads = uploads.iter().filter(|upload| upload.document.path == document.path);
        for upload in uploads.filter(|upload| !is_replaced(&upload.keys)) {
            let signed: PathBuf =
                copy.folder().join(inside(copy, document, &upload.path)?).components().collect();
            edits.push(Edit::set(&upload.keys, Node::string(signed.to_string_lossy())));
        }
        if spec::is_flow_definition(&document.root) {
            edits.extend(as_run_of(&self.candidate.in_copy(&document.path), &document.root));
        }
        Ok(edits)
    }
}

/// A flow's own file is uploaded, so it cannot be the one that changes. It becomes a run that
/// names the signed flow.
fn as_run_of(signed: &Path, flow: &Node) -> Vec<Edit> {
    const KEPT: [&str; 7] =
        ["$schema", "name", "version", "display_name", "description", "tags", "azureml"];
    let schema =
        flow.text_at(&["$schema"]).unwrap_or_default().replace("Flow.schema", "Run.schema");
    let removals =
        flow.entries().filter(|(key, _)| !KEPT.contains(key)).map(|(key, _)| Edit::remove(&[key]));
    let settings = [("$schema", schema), ("flow", signed.to_string_lossy().into_owned())];
    removals.chain(settings.map(|(key, value)| Edit::set(&[key], Node::string(value)))).collect()
}
