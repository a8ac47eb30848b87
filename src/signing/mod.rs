//! Signatures: which ones are trusted, checking a snapshot's, and making them.

mod method;
mod openpgp;
mod signer;
mod stored_secret;
mod trust;
mod unchecked;
mod vault;
mod verify;

pub use method::public_key;
pub use openpgp::TrustedKeys;
pub use signer::Signer;
pub use stored_secret::{MAX_KEY_BYTES, holds_private_key};
pub use trust::{Policy, Trust, UNSIGNED};
pub use unchecked::warnings_of_unchecked;
pub use verify::{PrivateCopy, Verified, verify, verify_upload};
