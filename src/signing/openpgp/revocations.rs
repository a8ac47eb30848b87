//! The revocations from every key file, kept apart from the keys so that the order of files and
//! stale copies of a key make no difference.

use pgp::packet::{PublicKey, PublicSubkey, Signature, SignatureType};
use pgp::types::{Fingerprint, KeyDetails};

use super::signature::names;

/// Reason and date are ignored: whoever stole a key can backdate a signature.
#[derive(Default, Clone)]
pub struct Revocations(Vec<Revocation>);

#[derive(Clone)]
struct Revocation {
    signature: Signature,
    /// The key it was filed under. That is believed unchecked, since it may come from a designated
    /// revoker whose key is not at hand, and a false one can only refuse.
    attached_to: Option<Fingerprint>,
}

impl Revocations {
    pub fn add(&mut self, signature: Signature, attached_to: Option<Fingerprint>) {
        self.0.push(Revocation { signature, attached_to });
    }

    pub fn merge(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn cover_primary(&self, key: &PublicKey) -> bool {
        self.0.iter().any(|Revocation { signature, attached_to }| {
            let is_certificate =
                attached_to.is_none() && signature.typ() == Some(SignatureType::KeyRevocation);
            *attached_to == Some(key.fingerprint())
                || (is_certificate && names(signature, key))
                || signature.verify_key(key).is_ok()
        })
    }

    pub fn cover_subkey(&self, primary: &PublicKey, key: &PublicSubkey) -> bool {
        self.0.iter().any(|Revocation { signature, attached_to }| {
            *attached_to == Some(key.fingerprint())
                || signature.verify_subkey_binding(primary, key).is_ok()
        })
    }
}
