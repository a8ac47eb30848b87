//! One component's row in a report, and how each command's findings become one.

use serde::Serialize;

use super::Delivery;
use crate::activation::Activation;
use crate::asset::AssetKind;
use crate::audit::{Finding, Registered, Verdict};
use crate::component::Reason;
use crate::fault::{Fault, Kind, any_error, shown};
use crate::inventory::Snapshot;
use crate::prepare::Made;
use crate::release::PlannedAsset;
use crate::signing::{Trust, Verified};
use crate::snapshot::Written;
use crate::survey::{Active, Foreseen};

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

impl Entry {
    /// `outcome` stands unless the component has an error.
    fn of_active(Active { component, activation, .. }: &Active, outcome: Outcome) -> Self {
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

    pub fn of_foreseen(Foreseen { active, files, asset }: &Foreseen, lists_files: bool) -> Self {
        let mut entry = Self { files: files.len(), ..Self::of_active(active, Outcome::Planned) };
        let shipped = files.iter().map(|(path, source)| Shipped {
            path: path.clone(),
            source: source.as_deref().map(shown),
        });
        entry.shipped = lists_files.then(|| shipped.collect());
        if let Some(asset) = asset {
            entry.snapshot = active.component.snapshot_folder().as_deref().map(shown);
            entry.record_version(asset);
        }
        entry
    }

    pub fn of_made(Made { active, output, written }: &Made) -> Self {
        let mut entry = Self::of_active(active, Outcome::Prepared);
        entry.snapshot = output.as_deref().map(shown);
        if let Some(written) = written {
            entry.record_written(written);
        }
        entry
    }

    pub fn of_audited(Registered { target, name, stored }: &Registered, finding: Finding) -> Entry {
        let mut entry =
            Entry { name: name.clone(), version: Some(stored.version.clone()), ..Entry::default() };
        if let Some(code) = finding.code {
            (entry.files, entry.size) = (code.files, code.size);
            entry.record_trust(&code.trust);
        }
        entry.outcome = match finding.verdict {
            Verdict::Signed => Outcome::Signed,
            Verdict::Unchecked => Outcome::Unchecked,
            Verdict::Unsigned => Outcome::Unsigned,
            Verdict::Failed => Outcome::Failed,
        };
        let place = |fault: Fault| {
            // A failure to read Azure gets no name, so that the components that share it show it once.
            let what = if fault.kind == Kind::Azure {
                String::new()
            } else {
                format!("{name} {} ", stored.version)
            };
            Fault { cause: format!("{what}in {target}, {}", fault.cause), ..fault }
        };
        entry.faults = finding.faults.into_iter().map(place).collect();
        entry.targets = vec![Delivery {
            target: target.id(),
            short_target: target.to_string(),
            outcome: entry.outcome,
            reason: finding.reason,
            version: entry.version.clone(),
            references: Vec::new(),
            up_to_date: None,
            command: None,
            accepted_differences: finding.accepted,
        }];
        entry
    }

    /// Its outcome is `Failed` until the caller records another.
    pub fn of_snapshot(snapshot: &Snapshot) -> Self {
        Self {
            kind: snapshot.kind,
            name: snapshot.name.clone(),
            version: snapshot.version.clone(),
            spec: snapshot.spec.as_ref().map(|spec| shown(&snapshot.folder.join(spec))),
            snapshot: Some(shown(&snapshot.folder)),
            ..Self::default()
        }
    }

    pub fn record_written(&mut self, written: &Written) {
        self.files = written.len();
        self.size = written.values().map(|file| file.size).sum();
    }

    pub fn record_version(&mut self, asset: &PlannedAsset) {
        self.version = asset.id.version.clone();
        self.default_label = self.version.is_some().then(|| asset.is_production_ready());
    }

    pub fn record_verified(&mut self, verified: &Verified) {
        (self.files, self.size) = (verified.catalog().0.len(), verified.size());
        self.faults = verified.warnings().to_vec();
        self.record_trust(&verified.trust);
    }

    pub fn record_trust(&mut self, trust: &Trust) {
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

    pub(super) fn fails_the_run(&self) -> bool {
        use Outcome::*;
        match self.outcome {
            // Whether these fail depends on the flags, which have set the faults' severity.
            Unsigned | Unchecked | New | Changed | Removed => any_error(&self.faults),
            outcome => outcome == Failed,
        }
    }

    pub fn fail(&mut self, faults: impl IntoIterator<Item = Fault>) {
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
            Activation::Pinned(spec) => ("pinned", Some(shown(spec))),
            Activation::SameName(spec) => ("same_name", Some(shown(spec))),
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
