//! What a command did, as data.

mod delivery;
mod entry;
mod json;
mod review;

use serde::Serialize;

use crate::fault::{Fault, Kind, any_error};
use crate::init::StarterFile;
use crate::survey::Baseline;

pub use delivery::{Delivery, Position, Release};
pub use entry::{Entry, Outcome, Signature};
pub use review::{Bumped, Compared, Edited};

#[derive(Debug)]
pub struct Report {
    /// Its name, only to be shown.
    pub command: String,
    pub dry_run: bool,
    pub run_id: String,
    pub results: Results,
    /// Those that belong to no one component.
    pub faults: Vec<Fault>,
}

/// Each command's own result, which is empty if the command stopped early.
#[derive(Debug)]
pub enum Results {
    Init(Vec<StarterFile>),
    Config(Vec<Setting>),
    PublicKey(String),
    Plan(Planned),
    Diff(Compared),
    Bump(Bumped),
    Prepare(Prepared),
    Catalog(Vec<Entry>),
    Sign(Vec<Entry>),
    Verify(Vec<Entry>),
    Register(Release),
    Audit(Vec<Entry>),
}

#[derive(Debug, Default)]
pub struct Planned {
    pub baseline: Baseline,
    pub release: Release,
}

#[derive(Debug, Default)]
pub struct Prepared {
    pub baseline: Baseline,
    pub components: Vec<Entry>,
}

#[derive(Debug, Serialize)]
pub struct Setting {
    pub key: &'static str,
    pub value: serde_json::Value,
    pub origin: String,
}

/// Matches each result that has a list of components, and binds that list to `$components`.
macro_rules! with_components {
    ($components:ident) => {
        Results::Plan(Planned { release: Release { components: $components, .. }, .. })
            | Results::Diff(Compared { components: $components, .. })
            | Results::Bump(Bumped { components: $components, .. })
            | Results::Prepare(Prepared { components: $components, .. })
            | Results::Register(Release { components: $components, .. })
            | Results::Catalog($components)
            | Results::Sign($components)
            | Results::Verify($components)
            | Results::Audit($components)
    };
}

impl Results {
    pub fn components(&self) -> &[Entry] {
        if let with_components!(components) = self { components } else { &[] }
    }

    pub fn baseline(&self) -> Option<&Baseline> {
        match self {
            Self::Plan(Planned { baseline, .. })
            | Self::Diff(Compared { baseline, .. })
            | Self::Bump(Bumped { baseline, .. })
            | Self::Prepare(Prepared { baseline, .. }) => Some(baseline),
            _ => None,
        }
    }
}

impl Report {
    /// Each with its component; those of the whole run come last.
    pub fn all_faults(&self) -> impl Iterator<Item = (Option<&Entry>, &Fault)> {
        let of_components = self
            .results
            .components()
            .iter()
            .flat_map(|entry| entry.faults.iter().map(move |fault| (Some(entry), fault)));
        of_components.chain(self.faults.iter().map(|fault| (None, fault)))
    }

    pub fn is_interrupted(&self) -> bool {
        self.all_faults().any(|(_, fault)| fault.kind == Kind::Interrupted)
    }

    /// Drops what outside programs printed.
    pub fn scrub(&mut self) {
        let mut faults: Vec<_> = self.faults.iter_mut().collect();
        if let with_components!(components) = &mut self.results {
            faults.extend(components.iter_mut().flat_map(|entry| &mut entry.faults));
        }
        faults.into_iter().for_each(|fault| fault.output = None);
    }

    pub fn exit_code(&self) -> u8 {
        let is_set_up = |fault: &Fault| {
            fault.is_error() && matches!(fault.kind, Kind::Usage | Kind::Configuration | Kind::Git)
        };
        if self.faults.iter().any(is_set_up) {
            2
        } else {
            u8::from(
                any_error(&self.faults)
                    || self.results.components().iter().any(Entry::fails_the_run),
            )
        }
    }
}
