//! The public keys a team trusts, and the verification of a signature against them.

use std::collections::BTreeMap;
use std::iter;

use pgp::packet::Signature;
use pgp::types::{KeyDetails, Timestamp};

use super::certificate::{Certificate, Subkey, fingerprint};
use super::key_file::KeyFile;
use super::revocations::Revocations;
use super::{Error, signature};

/// The owner of a good signature.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Signer {
    /// The primary user ID, with control characters replaced.
    pub user_id: String,
    /// The primary key's fingerprint in upper-case hex, even if a subkey signed.
    pub fingerprint: String,
    /// The fingerprint of the key or subkey that signed.
    pub signing_key: String,
}

/// Public keys, with every copy of one key merged.
#[derive(Default, Clone)]
pub struct TrustedKeys {
    pub(super) certificates: Vec<Certificate>,
    pub(super) revocations: Revocations,
}

impl TrustedKeys {
    /// Adds the keys and revocation certificates in a file; on an error, none of them.
    pub fn add(&mut self, key_file: &[u8]) -> Result<(), Error> {
        let file = KeyFile::read(key_file)?;
        if file.has_secrets {
            return Err(Error::SecretKeyTrusted);
        }
        self.merge(file.certificates, file.revocations);
        Ok(())
    }

    pub(super) fn merge(&mut self, certificates: Vec<Certificate>, revocations: Revocations) {
        self.revocations.merge(revocations);
        for certificate in certificates {
            let key = certificate.primary().fingerprint();
            match self.certificates.iter_mut().find(|known| known.primary().fingerprint() == key) {
                Some(known) => known.merge(certificate),
                None => self.certificates.push(certificate),
            }
        }
    }

    /// Whether nothing was added. A lone revocation counts as something: trusting no key must not
    /// be mistaken for not checking signatures.
    pub fn is_empty(&self) -> bool {
        self.certificates.is_empty() && self.revocations.is_empty()
    }

    /// The user ID of each key, by its fingerprint.
    pub fn owners(&self) -> BTreeMap<String, String> {
        self.certificates.iter().map(|it| (fingerprint(it.primary()), it.user_id())).collect()
    }

    /// Whether `file` is a key file with the secret of one of these keys.
    pub fn has_secret_in(&self, file: &[u8]) -> bool {
        let is_known = |other: &Certificate| {
            self.certificates
                .iter()
                .any(|known| known.primary().fingerprint() == other.primary().fingerprint())
        };
        KeyFile::read(file)
            .is_ok_and(|file| file.has_secrets && file.certificates.iter().any(is_known))
    }

    /// Whether the key with this fingerprint or id is one of these, and is not revoked. Its expiry
    /// does not count, because what it signed before then stays good.
    pub fn trusts(&self, key: &str) -> bool {
        for certificate in &self.certificates {
            for subkey in iter::once(None).chain(certificate.subkeys().iter().map(Some)) {
                let candidate = certificate.key(subkey);
                let names = [fingerprint(candidate), hex::encode_upper(candidate.legacy_key_id())];
                let created = candidate.created_at().as_secs().into();
                if names.iter().any(|name| name == key)
                    && certificate.check(subkey, created, &self.revocations).is_ok()
                {
                    return true;
                }
            }
        }
        false
    }

    /// Passes if any signature in `signature` is a good one over `data` by a trusted key.
    pub fn verify(&self, data: &[u8], signature: &[u8]) -> Result<Signer, Error> {
        let signatures = signature::read(signature)?;
        signatures.iter().try_for_each(signature::check_type)?;
        // What is wrong with a trusted key's signature says more than that a stranger signed too.
        let mut refusal = None;
        for signature in &signatures {
            for (certificate, subkey) in self.possible_makers(signature) {
                match self.verify_one(data, signature, certificate, subkey) {
                    Ok(signer) => return Ok(signer),
                    Err(error) => refusal.get_or_insert(error),
                };
            }
        }
        Err(refusal.unwrap_or_else(|| Error::UnknownSigner {
            key: signatures
                .iter()
                .find_map(signature::issuer)
                .unwrap_or_else(|| "(unnamed)".to_owned()),
        }))
    }

    /// The keys that `signature` names, or all of them if it names none.
    fn possible_makers(
        &self,
        signature: &Signature,
    ) -> impl Iterator<Item = (&Certificate, Option<&Subkey>)> {
        let is_anonymous = signature::issuer(signature).is_none();
        self.certificates
            .iter()
            .flat_map(|certificate| {
                let subkeys = certificate.subkeys().iter().map(Some);
                iter::once(None).chain(subkeys).map(move |subkey| (certificate, subkey))
            })
            .filter(move |&(certificate, subkey)| {
                is_anonymous || signature::names(signature, certificate.key(subkey))
            })
    }

    fn verify_one(
        &self,
        data: &[u8],
        signature: &Signature,
        certificate: &Certificate,
        subkey: Option<&Subkey>,
    ) -> Result<Signer, Error> {
        signature::check_policy(signature, data, Timestamp::now().as_secs().into())?;
        match subkey {
            Some(subkey) => signature.verify(&subkey.key, data),
            None => signature.verify(certificate.primary(), data),
        }
        .map_err(|_| Error::Mismatch { key: fingerprint(certificate.key(subkey)) })?;
        certificate.check(subkey, signature::created(signature), &self.revocations)?;
        Ok(Signer {
            user_id: certificate.user_id(),
            fingerprint: fingerprint(certificate.primary()),
            signing_key: fingerprint(certificate.key(subkey)),
        })
    }
}

#[cfg(test)]
mod format_tests;
#[cfg(test)]
mod policy_tests;
