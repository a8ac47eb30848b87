//! What proves a snapshot: `catalog.json`, its OpenPGP signature, and Æther's `.cat`.

pub mod aether;
mod json;
mod locate;
pub mod openpgp;
mod remove;
mod seal;
mod verify;

pub use json::Catalog;
pub use locate::{Snapshot, snapshots_at, snapshots_in};
pub use remove::remove_if_snapshot;
pub use seal::{reseal, seal};
pub use verify::{Policy, Trust, Verified, signature_fault, verify};
