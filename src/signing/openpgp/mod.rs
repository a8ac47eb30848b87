//! Detached OpenPGP signatures. The `pgp` crate does the mathematics, and accepts revoked keys,
//! expired keys and broken hashes; this module decides what deserves trust.

mod armor;
mod certificate;
mod error;
mod key_file;
mod packets;
mod remote_key;
mod revocations;
mod signature;
mod signing_key;
mod trusted_keys;

#[cfg(test)]
mod gnupg_tests;
#[cfg(test)]
mod test_keys;

pub use error::Error;
pub use key_file::{is_key_file, is_secret_key, public_half};
pub use remote_key::RemoteKey;
pub use signature::{check_form, claimed_key};
pub use signing_key::SigningKey;
pub use trusted_keys::{Signer, TrustedKeys};
