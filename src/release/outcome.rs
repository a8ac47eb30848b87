//! What becomes of one asset in one target.

use crate::asset::AssetKind;
use crate::config::Target;
use crate::fault::Fault;

#[derive(Debug, Clone, PartialEq)]
pub enum Outcome {
    /// With the version that it got.
    Registered(String),
    /// The same, where the targets are only asked.
    WouldRegister(String),
    Identical(String),
    /// The target's latest version, which is this one, has the same content.
    Unchanged(String),
    /// The version exists and is not known to be the same. It was left as it is.
    Different,
    Skipped(Skip),
    Failed(Fault),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Skip {
    Prerelease,
    /// With the kind of what it names.
    NamedOneFailed(AssetKind),
    /// It would run other content than this release has.
    NamedOneOutOfDate,
    StepHeldBack,
    VersionExistsElsewhere,
}

impl Outcome {
    /// The version in the target that holds this release's content.
    pub fn version(&self) -> Option<&str> {
        match self {
            Self::Registered(version)
            | Self::WouldRegister(version)
            | Self::Identical(version)
            | Self::Unchanged(version) => Some(version),
            _ => None,
        }
    }

    pub fn fault(&self, target: &Target) -> Option<Fault> {
        match self {
            Self::Failed(fault) => {
                Some(Fault { cause: format!("in {target}, {}", fault.cause), ..fault.clone() })
            }
            _ => None,
        }
    }

    /// Why nothing was created.
    pub fn reason(&self) -> Option<&'static str> {
        Some(match self {
            Self::Unchanged(_) => "unchanged since the latest version",
            Self::Skipped(Skip::Prerelease) => "a pre-release",
            Self::Skipped(Skip::NamedOneFailed(AssetKind::Component)) => {
                "a component that it uses failed"
            }
            Self::Skipped(Skip::NamedOneFailed(AssetKind::Environment)) => {
                "an environment that it uses failed"
            }
            Self::Skipped(Skip::NamedOneOutOfDate) => "what it uses is out of date",
            Self::Skipped(Skip::StepHeldBack) => "it uses a pre-release",
            Self::Skipped(Skip::VersionExistsElsewhere) => "stopped by fail_if_version_exists",
            _ => return None,
        })
    }
}
