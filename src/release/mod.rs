//! A release: first a plan, which is plain data, and then carrying it out.

mod candidate;
mod contexts;
mod fresh_code;
mod holdings;
mod outcome;
mod plan;
mod registrar;
mod request;
mod resolution;
mod sameness;
mod siblings;

pub use candidate::Candidate;
pub use outcome::Outcome;
pub use plan::{Asset, Job, Plan, Settings, cycles};
pub use registrar::Registrar;
pub use request::Request;
pub use resolution::Resolution;
pub use sameness::SPEC_VERSION as SPEC_VERSION_TAG;
