//! Gathers a prompt flow, whose code is the folder that holds its `flow.dag.yaml`.

use std::sync::Arc;

use super::Reason;
use super::contents::Source;
use super::gather::{Draft, Gatherer, file_name};
use super::sidecar;
use crate::fault::{Check, Kind};
use crate::spec::{self, INCLUDES};
use crate::text::{Document, Edit};

const DEFINITION: &str = "flow.dag.yaml";
const TOOLS: &str = ".promptflow/flow.tools.json";

impl Gatherer<'_> {
    /// `draft` is the flow itself, or a run that names it.
    pub(super) fn flow(&mut self, draft: &mut Draft) {
        let is_definition = spec::is_flow_definition(&draft.document.root);
        let Some(flow) =
            (if is_definition { Some(draft.document.clone()) } else { self.flow_of_run(draft) })
        else {
            return;
        };
        let list = flow.root.get(INCLUDES);
        let includes =
            list.and_then(|list| self.need(sidecar::entries(&flow, list))).unwrap_or_default();
        self.ship_folder(flow.folder(), &draft.folder);
        self.includes(&flow, Some(flow.folder()), includes, &draft.folder);
        // `az` would look for the includes again, and fail on finding them copied.
        let edits = Vec::from_iter(list.map(|_| Edit::remove(&[INCLUDES])));
        if is_definition {
            draft.edits.extend(edits);
        } else {
            let path = format!("{}{}", draft.folder, file_name(&flow.path));
            draft.repoint(&["flow"], "", &path);
            self.ship(path, Source::Yaml { document: flow.clone(), edits });
        }
        if !self.component.contents.files.contains_key(&format!("{}{TOOLS}", draft.folder)) {
            let cause = format!("the flow does not ship {TOOLS}, without which az refuses it");
            let fix =
                "run `pf flow validate` to write it, commit it, and keep it out of the ignore file";
            self.component.faults.push(flow.fault(
                &flow.root,
                Kind::Validation(Check::MissingFile),
                cause,
                fix,
            ));
        }
    }

    fn flow_of_run(&mut self, run: &Draft) -> Option<Arc<Document>> {
        let root = &run.document.root;
        let Some((node, text)) = root.at(&["flow"]).and_then(|node| Some((node, node.text()?)))
        else {
            return self.need(Err(run.document.fault(
                root,
                Kind::Validation(Check::MissingKey),
                "the run has no `flow`",
                "add the flow's path",
            )));
        };
        let named = self.tree.resolve_text(run.document.folder(), text);
        self.watch(&named, Reason::ReferencedFile);
        let text = if self.tree.is_folder(&named.path) {
            format!("{text}/{DEFINITION}")
        } else {
            text.into()
        };
        let path = self.named_yaml(&run.document, node, &text)?;
        self.read_yaml(&path)
    }
}
