//! Signatures: which ones are trusted, checking a snapshot's, and making them.

mod openpgp;
mod signer;
mod stored_secret;
mod trust;
mod verify;

pub use signer::Signer;
pub use trust::{Policy, Trust};
pub use verify::{PrivateCopy, Verified, verify};
