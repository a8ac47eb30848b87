//! A release: first a plan, which is plain data, and then carrying it out.
//!
//! `rules` and `decision` say what to do about what a target holds, `registrar` schedules the work,
//! and `create` has `az` make a version.

mod advice;
mod binding;
mod candidate;
pub mod checks;
mod confinement;
mod contexts;
mod create;
pub mod decision;
mod fresh_code;
mod holdings;
mod likeness;
mod order;
mod outcome;
mod plan;
mod priority;
mod registrar;
mod request;
mod resolution;
pub mod rules;

pub use candidate::Candidate;
pub use likeness::{SPEC_VERSION as SPEC_VERSION_TAG, Standards};
pub use order::cycles;
pub use outcome::Outcome;
pub use plan::{Meaning, Placement, Plan, PlannedAsset, Settings};
pub use registrar::{Done, Mode, Registrar};
pub use request::Request;
pub use resolution::Resolution;
