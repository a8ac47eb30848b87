//! An asset as it is on one side of a comparison, as far as its spec can be read.

use std::sync::Arc;

use crate::asset::{AssetId, AssetKind};
use crate::component::{Component, LocalStep, Mention, Outline, Tree};
use crate::fault::{Fault, Place};
use crate::interface::{Change, ChangeKind};
use crate::spec::{self, Family};
use crate::text::Document;

pub struct Side {
    pub component: Component,
    pub spec: Arc<Document>,
    /// The top-level keys that are left out of `spec`, since they do not parse.
    pub unread: Vec<String>,
    pub version: Option<String>,
    pub mentions: Vec<Mention>,
    pub local_steps: Vec<LocalStep>,
}

impl Side {
    pub(super) fn new(component: Component, tree: Tree) -> Self {
        let (spec, unread, outline) = match component.definitions.first() {
            Some(main) => (main.document.clone(), Vec::new(), component.outline()),
            None => {
                let text = tree.text(&component.path).unwrap_or_default();
                let (spec, mut unread) = Document::salvage(&component.path, &text);
                if !spec.root.is_map() {
                    unread = ["type", "version", "inputs", "outputs"].map(String::from).into();
                }
                let spec = Arc::new(spec);
                let outline = Outline::of(spec.clone(), |_, _| Ok(None)).unwrap_or_default();
                (spec, unread, outline)
            }
        };
        let version = spec::version(&spec.root).map(String::from);
        let Outline { mentions, local_steps, .. } = outline;
        Self { component, spec, unread, version, mentions, local_steps }
    }

    pub fn id(&self) -> (AssetKind, &str, Option<&str>) {
        (self.component.kind, &self.component.registered_name, self.version.as_deref())
    }

    pub fn asset_id(&self) -> AssetId {
        let (kind, name, _) = self.id();
        AssetId { kind, name: name.into(), version: self.version.clone() }
    }

    /// The assets that it names by their versions.
    pub(super) fn pins(&self) -> impl Iterator<Item = AssetId> {
        self.mentions.iter().filter_map(|it| Some(it.asset_at(Some(it.reference.version()?))))
    }

    pub fn version_keys(&self) -> &'static [&'static str] {
        Family::of(&self.spec.root).version_keys()
    }

    pub fn version_place(&self) -> Place {
        self.spec.place_at(self.version_keys())
    }

    /// Why its spec could not be read whole.
    pub fn parse_fault(&self) -> Option<&Fault> {
        let error = self.component.faults.iter().find(|fault| fault.is_error());
        error.filter(|_| self.component.document().is_none())
    }

    /// Says what could not be compared, if anything.
    pub(super) fn doubt(&self, subject: &str) -> Option<Change> {
        if self.unread.is_empty() {
            return None;
        }
        let keys: Vec<_> = self.unread.iter().map(|key| format!("`{key}`")).collect();
        let message = format!("{subject} does not parse, so {} went uncompared", keys.join(", "));
        Some(Change::new(ChangeKind::Unreadable, message))
    }
}
