//! Where the versions of a release come from.

use super::Validation;
use crate::fault::{Check, Fault, Kind, Result, Severity};
use crate::text::typography;

#[derive(Debug, Clone, PartialEq)]
pub enum Versioning {
    /// Each spec gives its own.
    FromSpecs,
    /// `use_build_number`, with the number if a CI agent gives one.
    BuildNumber(Option<String>),
    /// `all_component_version`.
    Fixed(String),
}

impl Versioning {
    /// Stands for the build number on a laptop, which has none.
    pub const STAND_IN: &str = "0";

    /// Like [`Versioning::version`], for a forecast, which holds without the build number.
    pub fn foreseen(&self) -> Option<&str> {
        self.version().unwrap_or(Some(Self::STAND_IN))
    }

    /// Whether one version takes the place of those in the specs.
    pub fn overrides_specs(&self) -> bool {
        *self != Self::FromSpecs
    }

    /// `all_component_version` gets the check that a spec's own version gets.
    pub(super) fn typographic_fault(&self, settings: &Validation) -> Option<Fault> {
        let Self::Fixed(version) = self else { return None };
        if settings.ignored_checks.contains(&Check::TypographicCharacter) {
            return None;
        }
        let mut fault = typography::warning("all_component_version", version)?;
        if settings.fail_on_warnings {
            fault.severity = Severity::Error;
        }
        Some(fault)
    }

    /// The version that every asset gets, if there is one.
    pub fn version(&self) -> Result<Option<&str>> {
        match self {
            Self::FromSpecs => Ok(None),
            Self::BuildNumber(Some(version)) | Self::Fixed(version) => Ok(Some(version)),
            Self::BuildNumber(None) => Err(Fault::new(
                Kind::Configuration,
                "use_build_number is set, but BUILD_BUILDNUMBER is not",
                "outside CI, set that variable or pass --use-build-number=false",
            )),
        }
    }
}
