//! The snapshots that are on disk: finds them, and removes earlier ones.

mod locate;
mod remove;

pub use locate::{Snapshot, snapshots_at, snapshots_in};
pub use remove::remove_if_snapshot;
