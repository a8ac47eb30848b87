//! What every check shares: the definition in hand, the files around it, and the faults so far.

use std::collections::HashMap;
use std::path::Path;

use crate::component::{Component, Definition, Source};
use crate::config::Dialect;
use crate::fault::{Check, Fault, Kind, Severity, nearest};
use crate::spec::{self, Family, Role, SpecType};
use crate::text::{Document, Inside, Node};
use crate::validation::tally::MAX_HELD;

/// The YAML files of one component.
pub struct Specs<'a> {
    pub component: &'a Component,
    documents: HashMap<&'a Path, &'a Document>,
    /// The specs of registered steps, by the reference as it is written.
    pub registered: HashMap<String, &'a Document>,
    /// Which extension of `az` will read them.
    pub dialect: Dialect,
}

impl<'a> Specs<'a> {
    pub fn of(component: &'a Component) -> Self {
        let documents = component.contents.files.values().filter_map(|source| match source {
            Source::Yaml { document, .. } => Some((document.path.as_path(), document.as_ref())),
            _ => None,
        });
        Self {
            component,
            documents: documents.collect(),
            registered: HashMap::new(),
            dialect: Dialect::V2,
        }
    }

    /// A package that has not been downloaded may supply any file, and a fault may have hidden some.
    pub fn are_all_files_known(&self) -> bool {
        self.component.packages.is_empty() && self.component.understood
    }

    /// The step or environment file that a path written in `from` leads to.
    pub fn named(&self, from: &Document, text: &str) -> Option<&'a Document> {
        if spec::is_remote(text) {
            return self.registered.get(text.trim()).copied();
        }
        let path = spec::local_path(text).trim().replace('\\', "/");
        let (folder, name) = path.rsplit_once('/').unwrap_or((".", &path));
        let folder = crate::paths::canonicalize(from.folder().join(folder)).ok()?;
        self.documents.get(folder.join(name).as_path()).copied()
    }
}

/// A value with the key that it stands under.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub name: &'a str,
    pub key: &'a Node,
    pub value: &'a Node,
}

impl<'a> Field<'a> {
    pub fn of_file(document: &'a Document) -> Self {
        Self { name: "", key: &document.root, value: &document.root }
    }

    pub fn of_definition(definition: &'a Definition) -> Self {
        let file = Self::of_file(&definition.document);
        file.at(&definition.keys).unwrap_or(file)
    }

    pub fn fields(self) -> impl Iterator<Item = Self> {
        let field = |(key, value): &'a (Node, Node)| Self {
            name: key.scalar().unwrap_or_default(),
            key,
            value,
        };
        self.value.pairs().iter().map(field)
    }

    /// The fields of the mapping under `name`.
    pub fn below(self, name: &str) -> impl Iterator<Item = Self> + use<'a> {
        self.get(name).into_iter().flat_map(Self::fields)
    }

    /// A list's items, each under the list's name.
    pub fn items(self) -> impl Iterator<Item = Self> {
        self.value.items().iter().map(move |item| Self { key: item, value: item, ..self })
    }

    pub fn get(self, name: &str) -> Option<Self> {
        let (key, value) = self.value.pair(name)?;
        Some(Self { name: key.scalar().unwrap_or_default(), key, value })
    }

    pub fn at(self, keys: &[impl AsRef<str>]) -> Option<Self> {
        keys.iter().try_fold(self, |field, key| field.get(key.as_ref()))
    }

    /// Where to point: a null, a list or a mapping may start on a later line than its key.
    pub fn spot(self) -> &'a Node {
        if self.value.text().is_some() { self.value } else { self.key }
    }

    pub fn label(self) -> String {
        if self.name.is_empty() { "the spec".into() } else { format!("`{}`", self.name) }
    }
}

pub struct Checker<'a> {
    pub specs: &'a Specs<'a>,
    pub definition: &'a Definition,
    /// The definition's file, or an environment file that it names.
    pub document: &'a Document,
    pub faults: Vec<Fault>,
    /// For the last text that a fault was placed in, with its line and column.
    pub inside: Option<((usize, usize), Inside)>,
    /// Whether azure-ai-ml passes over what is being checked, so that nothing is an error.
    lenient: bool,
}

impl<'a> Checker<'a> {
    pub fn new(specs: &'a Specs<'a>, definition: &'a Definition) -> Self {
        // azure-ai-ml opens the steps of a v2 pipeline, but not a v1 sweep's trial.
        let opens_steps = specs
            .component
            .document()
            .is_some_and(|main| SpecType::of(&main.root, Role::Main) == SpecType::Pipeline);
        let lenient = definition.role != Role::Main && !opens_steps;
        Self {
            specs,
            definition,
            document: &definition.document,
            faults: Vec::new(),
            inside: None,
            lenient,
        }
    }

    /// Whether it takes no more faults.
    pub fn is_full(&self) -> bool {
        self.faults.len() > MAX_HELD
    }

    pub fn is_main(&self) -> bool {
        self.definition.role == Role::Main
    }

    pub fn is_v1(&self) -> bool {
        self.definition.family == Family::V1
    }

    /// Whether the v1 SDK reads this definition, and not azure-ai-ml.
    pub fn is_for_v1_sdk(&self) -> bool {
        self.is_v1() && self.specs.dialect == Dialect::V1
    }

    pub fn error(
        &mut self,
        check: Check,
        at: &Node,
        cause: impl Into<String>,
        fix: impl Into<String>,
    ) {
        self.report(check, Severity::Error, at, cause, fix);
    }

    pub fn warn(
        &mut self,
        check: Check,
        at: &Node,
        cause: impl Into<String>,
        fix: impl Into<String>,
    ) {
        self.report(check, Severity::Warning, at, cause, fix);
    }

    pub fn report(
        &mut self,
        check: Check,
        severity: Severity,
        at: &Node,
        cause: impl Into<String>,
        fix: impl Into<String>,
    ) {
        if self.is_full() {
            return;
        }
        let fault = self.document.fault(at, Kind::Validation(check), cause, fix);
        // The v1 SDK asks for little more than the keys that it needs, and leaves the rest to Azure.
        // Source: `ComponentDefinition.load` in its `_core/_component_definition.py`.
        let is_left_to_azure = self.is_for_v1_sdk() && check != Check::MissingKey;
        let is_error = severity == Severity::Error && !self.lenient && !is_left_to_azure;
        self.faults.push(if is_error { fault } else { fault.warning() });
    }

    /// Runs checks whose faults are all warnings.
    pub fn leniently(&mut self, checks: impl FnOnce(&mut Self)) {
        let before = std::mem::replace(&mut self.lenient, true);
        checks(self);
        self.lenient = before;
    }

    /// Runs checks whose faults lie in another file.
    pub fn in_file(&mut self, document: &'a Document, checks: impl FnOnce(&mut Self)) {
        let before = std::mem::replace(&mut self.document, document);
        checks(self);
        self.document = before;
    }
}

pub fn error_if(refused: bool) -> Severity {
    if refused { Severity::Error } else { Severity::Warning }
}

/// A fix that names the candidate nearest to `word`, or else is `otherwise`.
pub fn suggest<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
    otherwise: impl Into<String>,
) -> String {
    nearest(word, candidates)
        .map_or_else(|| otherwise.into(), |meant| format!("did you mean `{meant}`?"))
}

/// A fix for a word that must be one of a few.
pub fn choose(word: &str, choices: &[&str]) -> String {
    match type_meant(word, choices) {
        Some(meant) => format!("did you mean `{meant}`?"),
        None => {
            suggest(word, choices.iter().copied(), format!("use one of: {}", choices.join(", ")))
        }
    }
}

/// The one of `types` that a programming language's name for a type stands for.
pub fn type_meant<'a>(word: &str, types: &[&'a str]) -> Option<&'a str> {
    let meant: &[&str] = match word.to_lowercase().as_str() {
        "int" | "int32" | "int64" | "long" => &["integer"],
        "float" | "double" | "decimal" => &["float", "number"],
        "bool" => &["boolean"],
        "str" => &["string"],
        "mode" | "choice" => &["enum"],
        _ => &[],
    };
    types.iter().copied().find(|known| meant.contains(&known.to_lowercase().as_str()))
}
