//! What a command did, as data. Its JSON form is documented, so fields may be added but not changed.

mod delivery;
mod review;

use std::collections::HashMap;
use std::path::Path;

use serde::{Serialize, Serializer};
use tracing::info;

use crate::activation::{self, Activation};
use crate::asset::AssetKind;
use crate::component::{Component, Reason};
use crate::fault::{Fault, Kind, Result, any_error, shown};
use crate::logging::PUBLIC;
use crate::signing::Trust;

pub use delivery::{Delivery, Position};
pub use review::{Edited, Reviewed, User};

#[derive(Debug, Default, Serialize)]
pub struct Report {
    pub command: &'static str,
    pub dry_run: bool,
    #[serde(skip)]
    pub would_be_refused: bool,
    pub run_id: String,
    pub base: Option<Base>,
    /// How many components smart mode passed over.
    pub inactive: usize,
    pub components: Vec<Entry>,
    /// Where each spec's entry is, once a plan has been recorded.
    #[serde(skip)]
    entries_by_spec: HashMap<String, usize>,
    /// From `bump`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edits: Option<Vec<Edited>>,
    /// Those edits as a unified diff, in a dry run.
    #[serde(skip)]
    pub patch: String,
    /// The order of release, from `plan` and `register`.
    #[serde(skip)]
    pub order: Vec<Position>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub settings: Vec<Setting>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub starter_files: Vec<StarterFile>,
    /// All that `public-key` prints.
    #[serde(skip)]
    pub certificate: Option<String>,
    /// Those that belong to no one component.
    pub faults: Vec<Fault>,
}

#[derive(Debug, Serialize)]
pub struct Base {
    pub commit: Option<String>,
    pub reason: &'static str,
}

#[derive(Debug, Default, Serialize)]
pub struct Entry {
    pub kind: AssetKind,
    pub name: String,
    pub version: Option<String>,
    pub spec: Option<String>,
    pub snapshot: Option<String>,
    pub files: usize,
    pub size: u64,
    pub outcome: Outcome,
    pub activation: Option<Why>,
    pub signature: Option<Signature>,
    pub default_label: Option<bool>,
    pub packages: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shipped: Option<Vec<Shipped>>,
    pub targets: Vec<Delivery>,
    /// From `diff`.
    #[serde(flatten)]
    pub review: Option<Reviewed>,
    pub faults: Vec<Fault>,
}

/// In order of concern: a component's outcome is the greatest of its targets'.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Skipped,
    Planned,
    New,
    Changed,
    Removed,
    Raised,
    Prepared,
    Cataloged,
    Signed,
    SignedUnchecked,
    Unchecked,
    Unsigned,
    Identical,
    Registered,
    Different,
    #[default]
    Failed,
}

#[derive(Debug, Serialize)]
pub struct Why {
    pub rule: &'static str,
    pub path: Option<String>,
}

#[derive(Debug, Serialize)]
pub struct Signature {
    pub status: Outcome,
    pub signer: Option<String>,
    pub fingerprint: Option<String>,
}

#[derive(Debug, Serialize)]
pub struct Shipped {
    pub path: String,
    /// `None` for a file that the tool writes.
    pub source: Option<String>,
}

#[derive(Debug, Serialize)]
pub struct Setting {
    pub key: &'static str,
    pub value: serde_json::Value,
    pub origin: String,
}

#[derive(Debug, Serialize)]
pub struct StarterFile {
    pub path: String,
    /// False when a file was there already, and was kept.
    pub written: bool,
}

impl Report {
    pub fn new(command: &'static str, dry_run: bool, run_id: String) -> Self {
        Self { command, dry_run, run_id, ..Self::default() }
    }

    pub(super) fn record_base(&mut self, base: activation::Base) {
        match base.commit {
            Some(commit) => info!(category = PUBLIC, "Comparing with {commit}: {}", base.reason),
            None => info!(category = PUBLIC, "Nothing to compare with: {}", base.reason),
        }
        self.faults.extend(base.warning);
        self.base =
            Some(Base { commit: base.commit.map(|it| it.to_string()), reason: base.reason });
    }

    /// Each with its component; those of the whole run come last.
    pub fn all_faults(&self) -> impl Iterator<Item = (Option<&Entry>, &Fault)> {
        let of_components = self
            .components
            .iter()
            .flat_map(|entry| entry.faults.iter().map(move |fault| (Some(entry), fault)));
        of_components.chain(self.faults.iter().map(|fault| (None, fault)))
    }

    pub fn is_interrupted(&self) -> bool {
        self.all_faults().any(|(_, fault)| fault.kind == Kind::Interrupted)
    }

    /// Drops what outside programs printed.
    pub fn scrub(&mut self) {
        let of_components = self.components.iter_mut().flat_map(|entry| &mut entry.faults);
        of_components.chain(&mut self.faults).for_each(|fault| fault.output = None);
    }

    /// Records `faults`, but for the first error, which ends the command.
    pub(super) fn take(&mut self, faults: impl IntoIterator<Item = Fault>) -> Result<()> {
        let mut faults: Vec<_> = faults.into_iter().collect();
        let error = faults.iter().position(Fault::is_error).map(|at| faults.remove(at));
        self.faults.extend(faults);
        error.map_or(Ok(()), Err)
    }

    /// Passes a refusal on. A dry run only notes it, and goes on.
    pub(super) fn refuse(&mut self, verdict: Result<()>) -> Result<()> {
        match verdict {
            Err(refusal) if self.dry_run => {
                let cause = format!("a real run would be refused: {}", refusal.cause);
                self.faults.push(Fault { cause, ..refusal }.warning());
                self.would_be_refused = true;
                Ok(())
            }
            verdict => verdict,
        }
    }

    pub fn exit_code(&self) -> u8 {
        let is_set_up = |fault: &Fault| {
            fault.is_error() && matches!(fault.kind, Kind::Usage | Kind::Configuration | Kind::Git)
        };
        if self.faults.iter().any(is_set_up) {
            2
        } else {
            u8::from(any_error(&self.faults) || self.components.iter().any(Entry::fails_the_run))
        }
    }
}

impl Entry {
    /// `outcome` stands unless the component has an error.
    pub(super) fn of_component(
        component: &Component,
        activation: &Activation,
        outcome: Outcome,
    ) -> Self {
        Self {
            kind: component.kind,
            name: component.name.clone(),
            version: component.version.clone(),
            spec: Some(shown(&component.path)),
            files: component.contents.files.len(),
            size: component.contents.size(),
            outcome: if any_error(&component.faults) { Outcome::Failed } else { outcome },
            activation: Some(activation.into()),
            packages: component.packages.iter().map(ToString::to_string).collect(),
            faults: component.faults.clone(),
            ..Self::default()
        }
    }

    /// Failed, until something says otherwise.
    pub(super) fn of_snapshot(snapshot: &crate::inventory::Snapshot) -> Self {
        Self {
            kind: snapshot.kind,
            name: snapshot.name.clone(),
            version: snapshot.version.clone(),
            spec: snapshot.spec.as_ref().map(|spec| shown(&snapshot.folder.join(spec))),
            snapshot: Some(shown(&snapshot.folder)),
            ..Self::default()
        }
    }

    pub(super) fn record_written(&mut self, folder: &Path, written: &crate::snapshot::Written) {
        self.snapshot = Some(shown(folder));
        self.files = written.len();
        self.size = written.values().map(|file| file.size).sum();
    }

    pub(super) fn record_trust(&mut self, trust: &Trust) {
        let (status, signer) = match trust {
            Trust::Unsigned => (Outcome::Unsigned, None),
            Trust::Unchecked(_) => (Outcome::SignedUnchecked, None),
            Trust::Signed(signer) => {
                (Outcome::Signed, Some((signer.user_id.clone(), signer.fingerprint.clone())))
            }
        };
        let (signer, fingerprint) = signer.unzip();
        self.outcome = status;
        self.signature = Some(Signature { status, signer, fingerprint });
    }

    fn fails_the_run(&self) -> bool {
        match self.outcome {
            Outcome::Unsigned | Outcome::Unchecked => any_error(&self.faults),
            _ if self.review.is_some() => any_error(&self.faults),
            outcome => outcome == Outcome::Failed,
        }
    }

    pub(super) fn fail(&mut self, faults: impl IntoIterator<Item = Fault>) {
        self.outcome = Outcome::Failed;
        self.faults.extend(faults);
    }
}

impl Outcome {
    pub fn words(self) -> &'static str {
        match self {
            Self::Skipped => "skipped",
            Self::Planned => "planned",
            Self::New => "new",
            Self::Changed => "changed",
            Self::Removed => "removed",
            Self::Raised => "raised",
            Self::Prepared => "prepared",
            Self::Cataloged => "cataloged, unsigned",
            Self::Signed => "signed",
            Self::SignedUnchecked => "signed but unchecked",
            Self::Unchecked => "unchecked",
            Self::Unsigned => "unsigned",
            Self::Identical => "already there and identical",
            Self::Registered => "registered",
            Self::Different => "already there and different",
            Self::Failed => "failed",
        }
    }
}

impl From<&Activation> for Why {
    fn from(activation: &Activation) -> Self {
        let (rule, path) = match activation {
            Activation::Everything => ("all", None),
            Activation::Named => ("named", None),
            Activation::Unreadable => ("unreadable", None),
            Activation::NamesLatest(spec) => ("latest_reference", Some(shown(spec))),
            Activation::SharesVersion(spec) => ("version_reference", Some(shown(spec))),
            Activation::Changed(path, reason) => {
                let rule = match reason {
                    Reason::SpecFolder => "spec_folder",
                    Reason::Code => "code",
                    Reason::Include => "include",
                    Reason::ZippedFolder => "zipped_folder",
                    Reason::SymlinkTarget => "symlink_target",
                    Reason::ReferencedFile => "referenced_file",
                    Reason::GitAttributes => "gitattributes",
                    Reason::DependencyHint => "dependency_hint",
                };
                (rule, Some(shown(path)))
            }
        };
        Self { rule, path }
    }
}

impl Serialize for Fault {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let place = self.place.as_deref();
        let (line, column) = place.and_then(|place| place.position).unzip();
        let fault = serde_json::json!({
            "severity": self.severity,
            "kind": self.kind.to_string(),
            "code": self.kind.check().map(|check| check.code()),
            "message": self.message(),
            "fix": &*self.fix,
            "fix_commands": self.fix.commands,
            "file": place.map(|place| shown(&place.file)),
            "line": line,
            "column": column,
            "text": place.and_then(|place| place.text.as_ref()),
        });
        fault.serialize(serializer)
    }
}
