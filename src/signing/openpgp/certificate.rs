//! A primary key with its user IDs and subkeys, and the rules for when one of its keys may sign.

use std::cmp::Reverse;

use pgp::packet::{PublicKey, PublicSubkey, Signature, SignatureType, SubpacketData, UserId};
use pgp::ser::Serialize;
use pgp::types::{EddsaLegacyPublicParams, KeyDetails, PublicParams, Tag};

use super::revocations::Revocations;
use super::{Error, signature};

const MINIMUM_RSA_BITS: u16 = 2048;

/// Holds only self-signatures that verify. Their hash may be any: the key file is what is
/// trusted, and long-lived release keys often certify themselves with SHA-1.
#[derive(Clone)]
pub struct Certificate {
    primary: PublicKey,
    direct: Vec<Signature>,
    users: Vec<(UserId, Signature)>,
    subkeys: Vec<Subkey>,
}

#[derive(Clone)]
pub struct Subkey {
    pub key: PublicSubkey,
    bindings: Vec<Signature>,
}

impl Certificate {
    pub fn new(primary: PublicKey) -> Self {
        Self { primary, direct: Vec::new(), users: Vec::new(), subkeys: Vec::new() }
    }

    pub fn primary(&self) -> &PublicKey {
        &self.primary
    }

    pub fn subkeys(&self) -> &[Subkey] {
        &self.subkeys
    }

    /// The key of `subkey`, or with `None` the primary key.
    pub fn key<'a>(&'a self, subkey: Option<&'a Subkey>) -> &'a dyn KeyDetails {
        match subkey {
            Some(subkey) => &subkey.key,
            None => &self.primary,
        }
    }

    pub fn add_direct(&mut self, signature: Signature) {
        if signature.verify_key(&self.primary).is_ok() {
            self.direct.push(signature);
        }
    }

    pub fn add_user(&mut self, user: &UserId, signature: Signature) {
        if signature.verify_certification(&self.primary, Tag::UserId, user).is_ok() {
            self.users.push((user.clone(), signature));
        }
    }

    /// A subkey is kept even with no binding, so that its signatures get an exact refusal.
    pub fn add_subkey(&mut self, key: &PublicSubkey, binding: Option<Signature>) {
        let binding =
            binding.filter(|binding| binding.verify_subkey_binding(&self.primary, key).is_ok());
        self.merge_subkey(Subkey { key: key.clone(), bindings: Vec::from_iter(binding) });
    }

    /// Takes in another copy of the same key.
    pub fn merge(&mut self, copy: Self) {
        self.direct.extend(copy.direct);
        self.users.extend(copy.users);
        for subkey in copy.subkeys {
            self.merge_subkey(subkey);
        }
    }

    fn merge_subkey(&mut self, subkey: Subkey) {
        let fingerprint = subkey.key.fingerprint();
        match self.subkeys.iter_mut().find(|known| known.key.fingerprint() == fingerprint) {
            Some(known) => known.bindings.extend(subkey.bindings),
            None => self.subkeys.push(subkey),
        }
    }

    /// The primary user ID, made safe to print on one line.
    pub fn user_id(&self) -> String {
        let user = self
            .current_users()
            .max_by_key(|(_, signature)| (signature.is_primary(), signature::created(signature)));
        user.map_or_else(
            || "(no user ID)".to_owned(),
            |(user, _)| String::from_utf8_lossy(user.id()).replace(char::is_control, "\u{fffd}"),
        )
    }

    /// Checks that `subkey`, or with `None` the primary key, was fit to sign at `time`.
    pub fn check(
        &self,
        subkey: Option<&Subkey>,
        time: u64,
        revocations: &Revocations,
    ) -> Result<(), Error> {
        let key = || fingerprint(&self.primary);
        // A subkey is only as good as the primary key that vouches for it.
        if revocations.cover_primary(&self.primary) {
            return Err(Error::Revoked { key: key() });
        }
        check_algorithm(&self.primary)?;
        // Flags and expiry can be stated on the key itself or on a user ID; the stricter wins.
        let on_user = newest(self.current_users().map(|(_, signature)| signature));
        let statements: Vec<_> = newest(&self.direct).into_iter().chain(on_user).collect();
        // Once every user ID is revoked, a bare direct signature must not lift their expiry.
        let is_described =
            on_user.is_some() || statements.iter().any(|signature| has_flags(signature));
        if !is_described {
            return Err(Error::NoSelfSignature { key: key() });
        }
        for statement in &statements {
            check_lifetime(&self.primary, statement, time)?;
        }
        if let Some(subkey) = subkey {
            return self.check_subkey(subkey, time, revocations);
        }
        let flagged: Vec<_> =
            statements.into_iter().filter(|signature| has_flags(signature)).collect();
        if flagged.is_empty() || !flagged.iter().all(|signature| signature.key_flags().sign()) {
            return Err(Error::NotForSigning { key: key() });
        }
        Ok(())
    }

    fn check_subkey(
        &self,
        subkey: &Subkey,
        time: u64,
        revocations: &Revocations,
    ) -> Result<(), Error> {
        let key = fingerprint(&subkey.key);
        let Some(binding) = newest(&subkey.bindings) else {
            return Err(Error::UnboundSubkey { key });
        };
        if !binding.key_flags().sign() {
            return Err(Error::NotForSigning { key });
        }
        if revocations.cover_subkey(&self.primary, &subkey.key) {
            return Err(Error::Revoked { key });
        }
        check_algorithm(&subkey.key)?;
        // Without the subkey's consent, anyone could adopt it and claim its signatures.
        let consents = binding.embedded_signature().is_some_and(|back| {
            back.verify_primary_key_binding(&subkey.key, &self.primary).is_ok()
        });
        if !consents {
            return Err(Error::UnboundSubkey { key });
        }
        check_lifetime(&subkey.key, binding, time)
    }

    /// The certifications of user IDs that were not revoked afterwards.
    fn current_users(&self) -> impl Iterator<Item = &(UserId, Signature)> {
        self.users.iter().filter(|(user, certification)| {
            !self.users.iter().any(|(other, revocation)| {
                revocation.typ() == Some(SignatureType::CertRevocation)
                    && other.id() == user.id()
                    && signature::created(revocation) >= signature::created(certification)
            })
        })
    }
}

/// A key's fingerprint as GnuPG prints it.
pub fn fingerprint(key: &dyn KeyDetails) -> String {
    hex::encode_upper(key.fingerprint())
}

/// The owner's latest word counts, even if it came after the signing: extending a key's life
/// covers the gap. A tie goes to the stricter, so that the order of files never matters.
fn newest<'a>(signatures: impl IntoIterator<Item = &'a Signature>) -> Option<&'a Signature> {
    signatures.into_iter().max_by_key(|signature| {
        let lifetime = key_lifetime(signature).unwrap_or(u64::MAX);
        (signature::created(signature), !signature.key_flags().sign(), Reverse(lifetime))
    })
}

fn has_flags(signature: &Signature) -> bool {
    let mut subpackets =
        signature.config().into_iter().flat_map(|config| config.hashed_subpackets());
    subpackets.any(|subpacket| matches!(subpacket.data, SubpacketData::KeyFlags(_)))
}

/// Seconds from the key's creation to its expiry. Zero means never.
fn key_lifetime(statement: &Signature) -> Option<u64> {
    let seconds = statement.key_expiration_time()?.as_secs();
    (seconds != 0).then_some(seconds.into())
}

fn check_lifetime(key: &dyn KeyDetails, statement: &Signature, time: u64) -> Result<(), Error> {
    let created = u64::from(key.created_at().as_secs());
    if time < created {
        return Err(Error::KeyNotYetCreated { key: fingerprint(key), created });
    }
    let key_expiry = key_lifetime(statement).map(|lifetime| created + lifetime);
    match key_expiry.into_iter().chain(signature::expiry(statement)).min() {
        Some(expired) if expired <= time => {
            Err(Error::KeyExpired { key: fingerprint(key), expired })
        }
        _ => Ok(()),
    }
}

fn check_algorithm(key: &dyn KeyDetails) -> Result<(), Error> {
    match key.public_params() {
        PublicParams::Ed25519(_)
        | PublicParams::EdDSALegacy(EddsaLegacyPublicParams::Ed25519 { .. }) => Ok(()),
        PublicParams::RSA(parameters) => {
            // The encoding opens with the modulus's length in bits.
            let encoded = parameters.to_bytes().unwrap_or_default();
            let bits = encoded.first_chunk().copied().map_or(0, u16::from_be_bytes);
            if bits < MINIMUM_RSA_BITS {
                return Err(Error::ShortRsaKey { key: fingerprint(key), bits });
            }
            Ok(())
        }
        _ => Err(Error::UnsupportedAlgorithm { key: fingerprint(key) }),
    }
}
