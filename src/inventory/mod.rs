//! The snapshots that are on disk: finds them, removes earlier ones, and knows where each came from.

mod absences;
mod additions;
mod checkout;
mod find;
mod locate;
mod origin;
mod provenance;
mod record;
mod remove;

use checkout::Checkout;
pub use find::find;
pub use locate::{Snapshot, snapshots_at, snapshots_in};
pub use origin::not_committed;
pub use provenance::Provenance;
pub use record::{Built, Failed, PrepareRun, Record, StepCopy, catalog_sha256, relative};
pub use remove::{check_place, remove_if_snapshot};
