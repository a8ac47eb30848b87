//! A secret key, chosen and unlocked once, that makes detached signatures.

use pgp::composed::{ArmorOptions, DetachedSignature};
use pgp::crypto::hash::HashAlgorithm;
use pgp::packet::{SecretKey, SecretSubkey};
use pgp::types::{
    KeyDetails, KeyVersion, Password, S2kParams, SecretParams, StringToKey, Timestamp,
};

use super::certificate::fingerprint;
use super::key_file::KeyFile;
use super::{Error, TrustedKeys};

/// An unlocked key. It has no `Debug`, so that it cannot reach a log.
pub struct SigningKey {
    secret: Secret,
    public: TrustedKeys,
}

enum Secret {
    Primary(SecretKey),
    Subkey(SecretSubkey),
}

impl SigningKey {
    /// Unlocks the newest subkey that may sign now, or else the primary key.
    pub fn load(key_file: &[u8], passphrase: Option<&str>) -> Result<Self, Error> {
        let file = KeyFile::read(key_file)?;
        if !file.has_secrets {
            return Err(Error::NoSecretKey);
        }
        let mut public = TrustedKeys::default();
        public.merge(file.certificates, file.revocations);
        let primaries = file.secret_primaries.into_iter().map(Secret::Primary);
        let subkeys = file.secret_subkeys.into_iter().map(Secret::Subkey);
        let mut secret = choose(&public, primaries.chain(subkeys).collect())?;
        secret.unlock(passphrase)?;
        let key = Self { secret, public };
        // A secret that does not match its public key shows here, before any file is written.
        key.sign(b"")?;
        Ok(key)
    }

    /// An armored detached signature of `data`, in binary mode with SHA-256.
    pub fn sign(&self, data: &[u8]) -> Result<Vec<u8>, Error> {
        let key = self.secret.key();
        let failed = || Error::SigningFailed { key: fingerprint(key) };
        // GnuPG needs the checksum to find the end of some blocks; RFC 9580 forbids it for version 6.
        let options =
            ArmorOptions { headers: None, include_checksum: key.version() != KeyVersion::V6 };
        let (random, unlocked) = (rand::thread_rng(), Password::empty());
        let signature = DetachedSignature::sign_binary_data(
            random,
            &Box::new(key),
            &unlocked,
            HashAlgorithm::Sha256,
            data,
        )
        .and_then(|signature| signature.to_armored_bytes(options))
        .map_err(|_| failed())?;
        // The key may have expired since it was loaded, and a faulty RSA signature can reveal it.
        match self.public.verify(data, &signature) {
            Ok(_) => Ok(signature),
            Err(Error::Mismatch { .. }) => Err(failed()),
            Err(error) => Err(error),
        }
    }

    /// The public half, which accepts what [`Self::sign`] writes.
    pub fn public(&self) -> TrustedKeys {
        self.public.clone()
    }
}

fn choose(public: &TrustedKeys, mut secrets: Vec<Secret>) -> Result<Secret, Error> {
    let certificate = match public.certificates.as_slice() {
        [] => return Err(Error::NoKey),
        [one] => one,
        several => return Err(Error::SeveralKeys(several.len())),
    };
    let mut subkeys: Vec<_> = certificate.subkeys().iter().collect();
    subkeys.sort_by_key(|subkey| subkey.key.created_at());
    let now = Timestamp::now().as_secs().into();
    let mut refusal = None;
    for subkey in subkeys.into_iter().rev().map(Some).chain([None]) {
        let key = certificate.key(subkey);
        let position = secrets.iter().position(|secret| {
            secret.key().fingerprint() == key.fingerprint() && !secret.is_stub()
        });
        let error = match (certificate.check(subkey, now, &public.revocations), position) {
            (Ok(()), Some(position)) => return Ok(secrets.swap_remove(position)),
            (Ok(()), None) => Error::SecretElsewhere { key: fingerprint(key) },
            // Most keys have parts that were never meant to sign; that is seldom the problem.
            (Err(Error::NotForSigning { .. }), _) => continue,
            (Err(error), _) => error,
        };
        refusal.get_or_insert(error);
    }
    Err(refusal.unwrap_or_else(|| Error::NotForSigning { key: fingerprint(certificate.primary()) }))
}

impl Secret {
    fn key(&self) -> &dyn pgp::types::SigningKey {
        match self {
            Self::Primary(key) => key,
            Self::Subkey(key) => key,
        }
    }

    fn parameters(&self) -> &SecretParams {
        match self {
            Self::Primary(key) => key.secret_params(),
            Self::Subkey(key) => key.secret_params(),
        }
    }

    /// GnuPG marks a secret that it left out, or that is on a card, with a private S2K type.
    fn is_stub(&self) -> bool {
        let SecretParams::Encrypted(encrypted) = self.parameters() else {
            return false;
        };
        matches!(
            encrypted.string_to_key_params(),
            S2kParams::Cfb { s2k: StringToKey::Private { .. }, .. }
                | S2kParams::MalleableCfb { s2k: StringToKey::Private { .. }, .. }
        )
    }

    fn unlock(&mut self, passphrase: Option<&str>) -> Result<(), Error> {
        let passphrase = passphrase.unwrap_or_default();
        let password = Password::from(passphrase);
        let unlocked = match self {
            Self::Primary(key) => key.remove_password(&password),
            Self::Subkey(key) => key.remove_password(&password),
        };
        unlocked.map_err(|_| {
            let key = fingerprint(self.key());
            if passphrase.is_empty() {
                Error::PassphraseMissing { key }
            } else {
                Error::PassphraseWrong { key }
            }
        })
    }
}

#[cfg(test)]
mod tests;
