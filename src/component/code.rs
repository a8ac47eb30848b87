//! Gathers a definition's code folder and includes into the root of its snapshot.

use std::path::Path;
use std::sync::Arc;

use super::Reason;
use super::az_ignore::Reading;
use super::contents::{Source, join};
use super::folder::Folder;
use super::gather::{Draft, Gatherer, chain, file_name};
use super::sidecar::{self, Entry, Neighbours};
use super::tree::{Resolved, Tree};
use crate::fault::{Fault, Kind, Place};
use crate::spec::{self, Code, INCLUDES, Role};
use crate::text::{Document, Edit, Node};

impl Gatherer<'_> {
    /// Ships the code and the includes of the definition at `keys`, under the prefix `folder`.
    pub(super) fn code(&mut self, draft: &mut Draft, keys: &[&str], role: Role, folder: &str) {
        let document = draft.document.clone();
        let Some(node) = document.root.at(keys) else { return };
        let code = Code::of(node, role);
        let includes = self.take_includes(draft, keys, &code);

        let mut code_folder = None;
        if let Some(written) = code.written.first().and_then(|first| node.at(first)) {
            code_folder =
                written.text().map(|text| self.tree.resolve_text(document.folder(), text).path);
            self.code_folder(&document, written, folder);
            for place in &code.written {
                draft.repoint(&chain(keys, place), "", folder);
            }
        } else if let Some(usual) = code.usual.filter(|_| !spec::runs_code_of_trial(node, role)) {
            if code.is_own_folder_by_default {
                code_folder = Some(document.folder().to_owned());
                self.ship_folder(document.folder(), folder);
            }
            let is_found_by_az = code.is_own_folder_by_default && folder == draft.folder;
            if code_folder.is_none() && includes.is_empty() {
                self.warn_of_files_left_behind(&document, &usual);
            } else if !is_found_by_az {
                draft.repoint(&chain(keys, &usual), "", folder);
            }
        }
        if keys.is_empty() {
            self.leave_out_sidecar(&document.path, folder);
        }
        self.includes(&document, code_folder.as_deref(), includes, folder);
        for place in spec::ZIPPED_FILES {
            self.zip_python_files(draft, &chain(keys, place), folder);
        }
    }

    /// Reads the includes, and takes them out of the built spec: `az` would look for them again,
    /// and fail on finding them copied.
    fn take_includes(
        &mut self,
        draft: &mut Draft,
        keys: &[&str],
        code: &Code,
    ) -> Vec<(Entry, Place)> {
        let document = draft.document.clone();
        let Some(node) = document.root.at(keys) else { return Vec::new() };
        let mut includes =
            if keys.is_empty() { self.sidecar(&document.path, INCLUDES) } else { Vec::new() };
        if let Some(list) = node.get(INCLUDES) {
            includes.extend(self.need(sidecar::entries(&document, list)).unwrap_or_default());
            draft.edits.push(Edit::remove(&chain(keys, &[INCLUDES])));
        }
        let code_folder = code.written.first().and_then(|first| node.text_at(first));
        for place in spec::legacy_include_keys(node) {
            let Some(list) = node.at(&place) else { continue };
            for (mut entry, at) in self.need(sidecar::entries(&document, list)).unwrap_or_default()
            {
                if let (Entry::Path(text), Some(code_folder)) = (&mut entry, code_folder) {
                    *text = Path::new(code_folder.trim()).join(&text).to_string_lossy().into();
                }
                includes.push((entry, at));
            }
            draft.edits.push(Edit::remove(&chain(keys, &place)));
        }
        includes
    }

    /// Takes the spec's sidecar of includes out of what has been shipped under `folder`.
    pub(super) fn leave_out_sidecar(&mut self, spec: &Path, folder: &str) {
        let name = file_name(&spec.with_extension(INCLUDES));
        let sidecar = self.tree.resolve(spec.parent().unwrap_or(spec), name.as_ref()).path;
        let files = &mut self.component.contents.files;
        files.retain(|path, source| !(path.starts_with(folder) && source.origin() == sidecar));
    }

    /// Ships the includes beside the `code` folder's files, which have been shipped.
    pub(super) fn includes(
        &mut self,
        document: &Document,
        code: Option<&Path>,
        includes: Vec<(Entry, Place)>,
        folder: &str,
    ) {
        let code = code.filter(|code| self.tree.is_folder(code));
        if let Some(code) = code {
            self.compare_with_az(
                code,
                if includes.is_empty() { Reading::Alone } else { Reading::Merged },
            );
        }
        for (entry, place) in includes {
            match entry {
                Entry::Path(text) => {
                    let name = self.include(document.folder(), &text, folder, &place);
                    let reading = Reading::Included { name, code: code.map(Into::into) };
                    self.compare_with_az(
                        &self.tree.resolve_text(document.folder(), &text).path,
                        reading,
                    );
                }
                Entry::Package(package) => match self.sources.packages.get(&package) {
                    Some(downloaded) => self.ship_folder(downloaded, folder),
                    None => self.component.packages.push(package),
                },
            }
        }
    }

    pub(super) fn compare_with_az(&mut self, source: &Path, reading: Reading) {
        // Only a build from the files on disk can differ from what `az` would do.
        if self.is_glance || !matches!(self.tree, Tree::Disk) {
            return;
        }
        let is_shipped = self.sources.admit(&self.tree.resolve(source, Path::new(""))).is_ok()
            && source.exists();
        if is_shipped && self.has_room_for(0) {
            let warnings = self.sources.differences_from_az(source, reading);
            let is_new = |warning: &&Fault| !self.component.faults.contains(warning);
            self.component
                .faults
                .extend(warnings.iter().filter(is_new).cloned().collect::<Vec<_>>());
        }
    }

    fn code_folder(&mut self, document: &Document, node: &Node, folder: &str) {
        let Some(text) = node.text().filter(|text| !spec::is_remote(text)) else {
            let cause = if node.text().is_some() {
                "remote code cannot be cataloged or signed"
            } else {
                "`code` is not a path"
            };
            self.need::<()>(Err(document.fault(
                node,
                Kind::Snapshot,
                cause,
                "point `code` at a folder in this repository",
            )));
            return;
        };
        let code = self.tree.resolve_text(document.folder(), text);
        self.watch(&code, Reason::Code);
        let name =
            if self.tree.is_folder(&code.path) { String::new() } else { file_name(&code.path) };
        self.ship_path(
            &code,
            &format!("{folder}{name}"),
            &format!("the code folder {text}"),
            &document.place(node),
        );
    }

    /// Ships an include under its base name, which it returns.
    fn include(&mut self, from: &Path, text: &str, folder: &str, place: &Place) -> String {
        let included = self.tree.resolve_text(from, text);
        self.watch(&included, Reason::Include);
        let written = text
            .trim_end_matches(['/', '\\'])
            .rsplit(['/', '\\'])
            .next()
            .filter(|name| !["", ".", ".."].contains(name));
        let name = written.map_or_else(|| file_name(&included.path), String::from);
        let unzipped = text.strip_suffix(".zip").map(|stem| self.tree.resolve_text(from, stem));
        match unzipped {
            Some(unzipped) if !self.tree.exists(&included.path) => {
                self.watch(&unzipped, Reason::ZippedFolder);
                if self.tree.is_folder(&unzipped.path) {
                    self.zip(&unzipped, &name, folder, place);
                    return name;
                }
            }
            Some(unzipped) if self.sources.config.detect_changes_in_unzipped_folder => {
                self.watch(&unzipped, Reason::ZippedFolder)
            }
            _ => {}
        }
        self.ship_path(
            &included,
            &format!("{folder}{name}"),
            &format!("the include {text}"),
            place,
        );
        name
    }

    fn zip(&mut self, unzipped: &Resolved, name: &str, folder: &str, place: &Place) {
        if self
            .report(self.sources.admit(unzipped).map_err(|fault| fault.at(place.clone())))
            .is_some()
        {
            let top = name.strip_suffix(".zip").unwrap_or(name);
            let listed = self.list(&unzipped.path);
            if self.is_glance || !self.has_room_for(listed.files.len()) {
                return;
            }
            let entries = listed
                .files
                .iter()
                .map(|(path, file)| (format!("{top}/{path}"), file.clone()))
                .collect();
            self.ship(
                format!("{folder}{name}"),
                Source::Zip { folder: unzipped.path.clone(), entries },
            );
        }
    }

    /// HDInsight takes `x.zip` where only the folder `x` exists, in the snapshot or by the spec.
    fn zip_python_files(&mut self, draft: &mut Draft, keys: &[&str], folder: &str) {
        let document = draft.document.clone();
        let Some(list) = document.root.at(keys) else { return };
        let mut items = list.items().to_vec();
        for item in &mut items {
            let Some(text) =
                item.text().filter(|text| text.ends_with(".zip") && !spec::is_remote(text))
            else {
                continue;
            };
            let archive =
                join(folder, text).filter(|path| path.starts_with(folder)).unwrap_or_default();
            let stem = archive.strip_suffix(".zip").unwrap_or_default();
            let top = stem.rsplit('/').next().unwrap_or_default();
            let contents = &self.component.contents;
            let entries: Vec<_> = (contents.below(&format!("{stem}/")))
                .filter_map(|(path, source)| {
                    if let Source::File(file) = source {
                        Some((format!("{top}/{path}"), file.clone()))
                    } else {
                        None
                    }
                })
                .collect();
            let candidates = [text, text.trim_end_matches(".zip")]
                .map(|path| self.tree.resolve_text(document.folder(), path));
            if contents.files.contains_key(&archive) {
                continue;
            } else if let Some((path, file)) = entries.first() {
                let origin = file
                    .path
                    .ancestors()
                    .nth(path.matches('/').count())
                    .unwrap_or(&file.path)
                    .to_owned();
                self.ship(archive, Source::Zip { folder: origin, entries });
            } else if candidates.iter().any(|candidate| self.tree.exists(&candidate.path)) {
                *item = Node::string(self.include(
                    document.folder(),
                    text,
                    folder,
                    &document.place(item),
                ));
            } else {
                // Deleting it was a change too.
                candidates.iter().for_each(|gone| self.watch(gone, Reason::ZippedFolder));
            }
        }
        let list = match &items[..] {
            [only] if list.text().is_some() => only.clone(),
            _ => Node::list(items),
        };
        draft.edits.push(Edit::set(keys, list));
    }

    /// Ships a file as `path`, or a folder's files below it.
    pub(super) fn ship_path(&mut self, source: &Resolved, path: &str, what: &str, place: &Place) {
        let mut found = self.sources.admit(source);
        if found.is_ok() && !self.tree.exists(&source.path) {
            let fix = "correct the path, which starts from the spec's folder, or check it out";
            found = Err(Fault::new(Kind::Snapshot, format!("{what} does not exist"), fix));
        }
        if let Err(fault) = found {
            self.component.faults.push(fault.at(place.clone()));
        } else if self.tree.is_folder(&source.path) {
            let slash = if path.is_empty() || path.ends_with('/') { "" } else { "/" };
            self.ship_folder(&source.path, &format!("{path}{slash}"));
        } else if let Some(file) = self.report(self.tree.file(&source.path)) {
            self.ship(path.into(), Source::File(file));
        }
    }

    pub(super) fn ship_folder(&mut self, source: &Path, prefix: &str) {
        if prefix.split('/').any(|name| name == "__pycache__") {
            return;
        }
        let folder = self.list(source);
        if !self.is_glance && self.has_room_for(folder.files.len()) {
            for (path, file) in &folder.files {
                self.ship(format!("{prefix}{path}"), Source::File(file.clone()));
            }
        }
    }

    pub(super) fn list(&mut self, source: &Path) -> Arc<Folder> {
        // Whatever is listed may ship, so it is watched, whichever rule led here.
        self.component.watched.push((source.into(), Reason::Code));
        let folder = self.sources.folder(source);
        self.note(&folder);
        folder
    }

    pub(super) fn note(&mut self, folder: &Folder) {
        self.component
            .watched
            .extend(folder.linked.iter().map(|path| (path.clone(), Reason::SymlinkTarget)));
        // What could not be listed may hold links that lead anywhere.
        self.component.understood &= folder.faults.is_empty();
        self.component.faults.extend(folder.faults.iter().cloned());
    }

    /// `keys` is where the spec would name its code.
    fn warn_of_files_left_behind(&mut self, document: &Document, keys: &[&str]) {
        let neighbours = self.sources.neighbours(document.folder());
        let Ok(Neighbours { first_other_file: Some(name), .. }) = &*neighbours else { return };
        let cause = format!(
            "the spec has no `code`, so files beside it, such as {name}, are neither shipped nor signed"
        );
        let fix = match keys {
            [holder, _] => format!("add `code: .` under `{holder}` if it needs them"),
            _ => "add `code: .` if the command needs them".into(),
        };
        self.component
            .faults
            .push(document.fault(&document.root, Kind::Snapshot, cause, fix).warning());
    }
}
