//! Brings in the other files that a spec names: environments and a job's local input data.

use std::sync::Arc;

use super::az_ignore::Reading;
use super::contents::{Source, join};
use super::gather::{Draft, Gatherer, chain, file_name};
use super::{REFERENCES_FOLDER, Reason};
use crate::fault::{Check, Kind};
use crate::spec::{self, EnvironmentForm, FILE_SCHEME, Given};
use crate::text::{Document, Node};

/// One place where a spec says what its code runs on.
#[derive(Debug)]
pub struct EnvironmentPart {
    pub form: EnvironmentForm,
    pub document: Arc<Document>,
    pub node: Node,
    /// Its path in the snapshot, when `node` names a file and is not the content itself.
    pub file: Option<String>,
    /// Whether the file is read where the code runs, with the rest of the code beside it.
    pub is_in_code: bool,
}

impl Gatherer<'_> {
    /// `code` is the prefix of the definition's code in the snapshot.
    pub(super) fn environments(&mut self, draft: &mut Draft, keys: &[&str], code: &str) {
        let document = draft.document.clone();
        let Some(node) = document.root.at(keys) else { return };
        for (more, form, given) in spec::parts_beside_environment(node) {
            self.part(draft, &chain(keys, &more), form, given, code);
        }
        for more in spec::environment_keys(node) {
            self.environment(draft, &chain(keys, &more), code);
        }
    }

    pub(super) fn environment(&mut self, draft: &mut Draft, keys: &[&str], code: &str) {
        let document = draft.document.clone();
        let Some(node) = document.root.at(keys) else { return };
        if node.text().is_none() {
            for (more, form, given) in spec::PARTS_OF_ENVIRONMENT {
                self.part(draft, &chain(keys, more), *form, *given, code);
            }
            return self.docker_context(draft, keys);
        }
        let Some(text) = spec::environment_file(node) else { return };
        let Some(file) =
            self.named_yaml(&document, node, text).and_then(|path| self.read_yaml(&path))
        else {
            return;
        };
        let path = self.free_path(&draft.home, &file_name(&file.path));
        let folder =
            path.rsplit_once('/').map(|(folder, _)| format!("{folder}/")).unwrap_or_default();
        // The path is taken first, so that a file which this one names cannot get it.
        self.ship(path.clone(), Source::Yaml { document: file.clone(), edits: Vec::new() });
        let mut inner =
            Draft { document: file, folder, home: draft.home.clone(), edits: Vec::new() };
        self.environment(&mut inner, &[], code);
        self.ship(path.clone(), Source::Yaml { document: inner.document, edits: inner.edits });
        draft.repoint(keys, FILE_SCHEME, &path);
    }

    fn part(
        &mut self,
        draft: &mut Draft,
        keys: &[&str],
        form: EnvironmentForm,
        given: Given,
        code: &str,
    ) {
        let document = draft.document.clone();
        let Some(node) = document.root.at(keys) else { return };
        let scheme = if node.text().is_some_and(|text| text.starts_with(FILE_SCHEME)) {
            FILE_SCHEME
        } else {
            ""
        };
        let is_path = match given {
            Given::Inline => false,
            Given::AfterFileScheme => !scheme.is_empty(),
            Given::FromSpec | Given::FromSnapshot | Given::InCode => true,
        };
        let mut file = None;
        if let Some(text) =
            node.text().filter(|_| is_path).and_then(|text| text.strip_prefix(scheme))
        {
            let shipped =
                join(code, text).filter(|path| self.component.contents.files.contains_key(path));
            let prefer_disk = matches!(given, Given::FromSpec)
                && self.tree.exists(&self.tree.resolve_text(document.folder(), text).path);
            let Some(path) =
                shipped.filter(|_| !prefer_disk).or_else(|| self.bring(draft, node, text))
            else {
                return;
            };
            draft.repoint(keys, scheme, &path);
            self.recode(&path);
            file = Some(path);
        }
        self.component.environment.push(EnvironmentPart {
            form,
            document: document.clone(),
            node: node.clone(),
            file,
            is_in_code: matches!(given, Given::InCode),
        });
    }

    /// `az` reads such a file as UTF-8, and refuses any other.
    fn recode(&mut self, path: &str) {
        let Some(source) = self.component.contents.files.get_mut(path) else { return };
        if let Source::File(file) = source
            && let Ok(bytes) = self.tree.bytes(&file.path)
            && (str::from_utf8(&bytes).is_err() || bytes.contains(&0))
            && let Ok((text, doubt)) = crate::text::decode_with_doubt(&file.path, &bytes)
        {
            *source = Source::Recoded { file: file.clone(), text };
            self.component.faults.extend(doubt);
        }
    }

    fn docker_context(&mut self, draft: &mut Draft, keys: &[&str]) {
        let (document, path_keys) = (draft.document.clone(), chain(keys, &["build", "path"]));
        let Some((node, text)) =
            document.root.at(&path_keys).and_then(|node| Some((node, node.text()?)))
        else {
            return;
        };
        let mut part = EnvironmentPart {
            form: EnvironmentForm::RemoteContext,
            document: document.clone(),
            node: node.clone(),
            file: None,
            is_in_code: false,
        };
        if !spec::is_remote(text) {
            let Some(context) = self.bring(draft, node, text) else { return };
            self.compare_with_az(
                &self.tree.resolve_text(document.folder(), text).path,
                Reading::Alone,
            );
            draft.repoint(&path_keys, "", &context);
            self.component.contents.contexts.push(format!("{context}/"));
            let dockerfile = document
                .root
                .text_at(&chain(keys, &["build", "dockerfile_path"]))
                .unwrap_or("Dockerfile");
            part.form = EnvironmentForm::Dockerfile;
            part.file = join(&context, dockerfile)
                .filter(|path| self.component.contents.files.contains_key(path));
            part.file.iter().for_each(|dockerfile| self.recode(dockerfile));
            if part.file.is_none() {
                let cause = format!("the Docker context {text} ships no {dockerfile}");
                return self.component.faults.push(document.fault(
                    node,
                    Kind::Validation(Check::MissingFile),
                    cause,
                    "add it, or set `dockerfile_path`",
                ));
            }
        }
        self.component.environment.push(part);
    }

    pub(super) fn input_data(&mut self, draft: &mut Draft, keys: &[&str]) {
        let document = draft.document.clone();
        let Some((node, text)) = document.root.at(keys).and_then(|node| Some((node, node.text()?)))
        else {
            return;
        };
        if !spec::is_remote(text)
            && let Some(path) = self.bring(draft, node, spec::local_path(text))
        {
            draft.repoint(keys, "", &path);
        }
    }

    /// Where a file or folder is in the snapshot, once it has been shipped if it was not yet.
    fn bring(&mut self, draft: &Draft, node: &Node, text: &str) -> Option<String> {
        let source = self.tree.resolve_text(draft.document.folder(), text);
        self.watch(&source, Reason::ReferencedFile);
        if !self.tree.exists(&source.path) && !source.loops {
            // A package that has not been downloaded may yet supply it.
            if self.component.packages.is_empty() {
                let (cause, fix) = (
                    format!("the spec names {text}, which the snapshot lacks"),
                    "correct the path, or add the file to the code folder or the includes",
                );
                self.component.faults.push(draft.document.fault(
                    node,
                    Kind::Validation(Check::MissingFile),
                    cause,
                    fix,
                ));
            }
            return None;
        }
        self.report(
            self.sources.admit(&source).map_err(|fault| fault.at(draft.document.place(node))),
        )?;
        self.already_shipped(&source.path, &draft.home).or_else(|| {
            let path = self.free_path(&draft.home, &file_name(&source.path));
            self.ship_path(&source, &path, text, &draft.document.place(node));
            Some(path)
        })
    }

    /// A folder counts only where it is whole and nothing else has been merged into it.
    fn already_shipped(&mut self, source: &std::path::Path, home: &str) -> Option<String> {
        let listed = self.tree.is_folder(source).then(|| self.list(source));
        let contents = &self.component.contents;
        let find = |origin: &std::path::Path| {
            contents
                .below(home)
                .find(|(_, file)| matches!(file, Source::File(file) | Source::Recoded { file, .. } if *file.path == *origin))
                .map(|(path, _)| format!("{home}{path}"))
        };
        let Some(listed) = &listed else { return find(source) };
        let (first, file) = listed.files.first()?;
        // The snapshot's root will not do: it gains catalogs and a spec.
        let folder = find(&file.path)?.strip_suffix(first.as_str())?.strip_suffix('/')?.to_owned();
        let prefix = format!("{folder}/");
        let is_there = |(path, file): &(String, super::SourceFile)| {
            contents
                .files
                .get(&format!("{prefix}{path}"))
                .is_some_and(|shipped| *shipped.origin() == *file.path)
        };
        let is_whole = contents.below(&prefix).count() == listed.files.len()
            && listed.files.iter().all(is_there);
        (is_whole && prefix != home && !contents.steps.contains(&prefix)).then_some(folder)
    }

    fn free_path(&self, home: &str, name: &str) -> String {
        let contents = &self.component.contents;
        let mut path = format!("{home}{REFERENCES_FOLDER}/{name}");
        let mut number = 1;
        while contents.below(&path).next().is_some() {
            number += 1;
            path = format!("{home}{REFERENCES_FOLDER}/{number}/{name}");
        }
        path
    }
}
