//! Gathers an environment that is released under its own name.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use regex::Regex;

use super::contents::Source;
use super::gather::{Draft, Gatherer, file_name};
use super::{Definition, Tree};
use crate::fault::{Fault, Kind, Result};
use crate::logging::built_in_regex;
use crate::spec::{Family, Role};
use crate::text::{self, Document, Edit, Node};

/// The tags that the build of Azure/azureml-assets fills in, and any tag that starts a YAML value.
static TEMPLATE_TAG: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(
        r#"\{\{ *(?:asset\.|image\.|latest-)[^}]*\}\}|^ *(?:name|version|image|path|conda_file): *["']?\{\{.*\}\}"#,
    )
});

impl Gatherer<'_> {
    pub(super) fn environment_spec(&mut self, document: Arc<Document>) {
        self.hints(&document.path);
        let mut draft = Draft {
            document: document.clone(),
            folder: String::new(),
            home: String::new(),
            edits: Vec::new(),
        };
        draft.name_if_nameless(&self.component.name);
        // `az` lets the target pick a version that is absent, but refuses an empty one.
        if document.root.get("version").is_some_and(Node::is_null) {
            draft.edits.push(Edit::remove(&["version"]));
        }
        self.environment(&mut draft, &[], "");
        let files = &self.component.contents.files;
        let recipes =
            self.component.environment.iter().filter_map(|part| files.get(part.file.as_ref()?));
        let faults: Vec<_> =
            recipes.filter_map(|file| refuse_template(self.tree, file.origin()).err()).collect();
        self.component.faults.extend(faults);
        self.component.definitions.push(Definition {
            document: document.clone(),
            keys: Vec::new(),
            family: Family::V2,
            role: Role::Main,
            folder: String::new(),
        });
        self.ship(file_name(&document.path), Source::Yaml { document, edits: draft.edits });
    }
}

/// A template is often not even YAML, so its text is searched before it is parsed.
pub(super) fn refuse_template(tree: Tree, path: &Path) -> Result<()> {
    let content = tree.text(path).unwrap_or_default();
    let lines = text::lines(&content).enumerate();
    let mut lines =
        lines.filter(|(_, line)| line.contains("{{") && !line.trim_start().starts_with('#'));
    match lines.find_map(|(at, line)| Some((at + 1, TEMPLATE_TAG.find(line)?))) {
        None => Ok(()),
        Some((line, tag)) => Err(Fault::new(
            Kind::Spec,
            "this environment is a template, and shrike-build does not fill in `{{…}}`",
            "write the values out, or leave it out of environment_specification_glob",
        )
        .at(text::place(path, &content, line, tag.start() + 1))),
    }
}
