//! What a component takes and gives, as data, and what changed between two of its specs.

mod changes;
mod port;

pub use changes::{Change, ChangeKind, changes};
