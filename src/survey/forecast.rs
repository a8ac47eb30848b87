//! What `prepare` would make of each active component, found without writing.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::{Active, Survey};
use crate::component::{CATALOG, Component, Tree};
use crate::fault::{Fault, any_error};
use crate::inventory::check_place;
use crate::release::PlannedAsset;
use crate::run::in_parallel;
use crate::snapshot;

pub struct Foreseen {
    pub active: Active,
    /// By path in the snapshot. A file that the tool writes has no source.
    pub files: BTreeMap<String, Option<PathBuf>>,
    /// What it would be registered as. An Æther module is not registered.
    pub asset: Option<PlannedAsset>,
}

impl Survey<'_> {
    /// Adds to each component the faults that only writing or registering it would meet.
    pub fn foresee(mut self, faults: &mut Vec<Fault>) -> Vec<Foreseen> {
        let config = &self.run.config;
        if !config.aether {
            let is_committed = self.note_uncommitted(self.search_uncommitted(), faults);
            faults.extend(is_committed.err().map(Fault::warning));
        }
        in_parallel(
            self.active,
            |active| active.component.name.clone(),
            |active| {
                let sources = active.component.contents.files.iter();
                let files = sources.map(|(path, it)| (path.clone(), Some(it.origin().into())));
                let mut foreseen = Foreseen { files: files.collect(), active, asset: None };
                if !config.aether {
                    foreseen.add_snapshot(config.versioning.foreseen());
                }
                foreseen
            },
        )
    }
}

/// Adds the faults that writing its snapshot would meet. Returns the files that would be generated.
pub(super) fn rehearse_writing(component: &mut Component) -> Vec<String> {
    component.faults.extend(snapshot::check(component));
    component.faults.extend(component.snapshot_folder().and_then(|it| check_place(&it).err()));
    let generated = snapshot::generated_files(component, Tree::Disk);
    generated
        .map_err(|fault| component.faults.push(fault))
        .unwrap_or_default()
        .into_keys()
        .collect()
}

impl Foreseen {
    fn add_snapshot(&mut self, version: Option<&str>) {
        let component = &mut self.active.component;
        self.files.extend(rehearse_writing(component).into_iter().map(|path| (path, None)));
        let steps = component.contents.steps.iter();
        self.files.extend(steps.map(|step| (format!("{step}{CATALOG}"), None)));

        let asset = PlannedAsset::of_source(component, version);
        if let Some(fault) = asset.version_fault().filter(|_| component.document().is_some()) {
            // `register` may yet be given a version of its own, so the spec's can only be a warning.
            component.faults.push(if version.is_some() { fault } else { fault.warning() });
        }
        self.asset = Some(asset);
    }

    /// Its asset, unless it has an error.
    pub fn into_sound_asset(self) -> Option<PlannedAsset> {
        self.asset.filter(|_| !any_error(&self.active.component.faults))
    }
}
