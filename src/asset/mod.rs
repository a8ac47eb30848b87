//! What a target holds, components and environments, and how a spec names one.

mod names;
mod reference;
pub mod version;

use std::fmt;

use serde::Serialize;

pub use names::{Known, Names, Tie};
pub use reference::{Reference, Scope, Selector};

/// In the order of release.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum AssetKind {
    Environment,
    #[default]
    Component,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct AssetId {
    pub kind: AssetKind,
    pub name: String,
    /// `None` where the target picks the version, or none has been given.
    pub version: Option<String>,
}

impl AssetId {
    /// The same asset at another version.
    pub fn at(&self, version: Option<&str>) -> Self {
        Self { kind: self.kind, name: self.name.clone(), version: version.map(Into::into) }
    }
}

impl AssetKind {
    /// As in `az ml component`.
    pub fn word(self) -> &'static str {
        match self {
            Self::Environment => "environment",
            Self::Component => "component",
        }
    }
}

impl fmt::Display for AssetKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.word())
    }
}

/// Most assets are components, so only an environment says what it is.
impl fmt::Display for AssetId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.kind == AssetKind::Environment {
            write!(f, "{} ", self.kind)?;
        }
        f.write_str(&self.name)?;
        self.version.iter().try_for_each(|version| write!(f, " {version}"))
    }
}
