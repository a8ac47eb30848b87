//! Seeded keys for tests, put together packet by packet so that any part can be made wrong.

use pgp::armor::BlockType;
use pgp::composed::KeyType;
use pgp::crypto::hash::HashAlgorithm;
use pgp::packet::{
    KeyFlags, PacketTrait, PubKeyInner, PublicKey, PublicSubkey, SecretKey, SecretSubkey,
    Signature, SignatureConfig, SignatureType, Subpacket, SubpacketData, UserId,
};
use pgp::ser::Serialize;
use pgp::types::{Duration, KeyDetails, KeyVersion, PacketHeaderVersion, Password, Tag, Timestamp};
use rand::SeedableRng;
use rand::rngs::StdRng;

use super::TrustedKeys;

pub const DATA: &[u8] = br#"{"HashAlgorithm": "SHA256", "CatalogItems": {}}"#;
/// When every key is made, unless a test says otherwise.
pub const BORN: u32 = 1_600_000_000;
pub const DAY: u32 = 86_400;

/// A primary key, which can also be presented as a subkey.
pub struct Key {
    pub primary: SecretKey,
    pub subkey: SecretSubkey,
}

impl Key {
    pub fn new(seed: u64) -> Self {
        Self::with(seed, KeyType::Ed25519Legacy, BORN)
    }

    pub fn with(seed: u64, kind: KeyType, created: u32) -> Self {
        let (public, secret) = kind.generate(StdRng::seed_from_u64(seed)).unwrap();
        let inner = PubKeyInner::new(
            KeyVersion::V4,
            kind.to_alg(),
            Timestamp::from_secs(created),
            None,
            public,
        )
        .unwrap();
        Self {
            primary: SecretKey::new(PublicKey::from_inner(inner.clone()).unwrap(), secret.clone())
                .unwrap(),
            subkey: SecretSubkey::new(PublicSubkey::from_inner(inner).unwrap(), secret).unwrap(),
        }
    }

    pub fn fingerprint(&self) -> String {
        hex::encode_upper(self.primary.fingerprint())
    }

    pub fn config(
        &self,
        kind: SignatureType,
        time: u32,
        extra: &[SubpacketData],
    ) -> SignatureConfig {
        let mut config = SignatureConfig::v4(kind, self.primary.algorithm(), HashAlgorithm::Sha256);
        let usual = [
            SubpacketData::SignatureCreationTime(Timestamp::from_secs(time)),
            SubpacketData::IssuerFingerprint(self.primary.fingerprint()),
        ];
        config.hashed_subpackets = usual
            .iter()
            .chain(extra)
            .map(|data| Subpacket::regular(data.clone()).unwrap())
            .collect();
        config
    }

    pub fn sign_with(&self, config: SignatureConfig, data: &[u8]) -> Vec<u8> {
        packet(&config.sign(&self.primary, &Password::empty(), data).unwrap())
    }

    pub fn sign_at(&self, time: u32) -> Vec<u8> {
        self.sign_with(self.config(SignatureType::Binary, time, &[]), DATA)
    }

    pub fn sign(&self) -> Vec<u8> {
        self.sign_at(BORN + DAY)
    }

    /// A user ID and this key's signature of it.
    pub fn user(
        &self,
        name: &str,
        kind: SignatureType,
        time: u32,
        extra: &[SubpacketData],
    ) -> Vec<u8> {
        let user = UserId::from_str(PacketHeaderVersion::New, name).unwrap();
        let signature = self
            .config(kind, time, extra)
            .sign_certification(
                &self.primary,
                self.primary.public_key(),
                &Password::empty(),
                Tag::UserId,
                &user,
            )
            .unwrap();
        [packet(&user), packet(&signature)].concat()
    }

    pub fn bare(&self) -> Vec<u8> {
        packet(self.primary.public_key())
    }

    pub fn public_with(&self, time: u32, extra: &[SubpacketData]) -> Vec<u8> {
        [self.bare(), self.user("Test key", SignatureType::CertPositive, time, extra)].concat()
    }

    pub fn public(&self) -> Vec<u8> {
        self.public_with(BORN, &[may_sign(true)])
    }

    pub fn secret_with(&self, extra: &[SubpacketData]) -> Vec<u8> {
        [packet(&self.primary), self.user("Test key", SignatureType::CertPositive, BORN, extra)]
            .concat()
    }

    /// A signature about this key itself.
    pub fn direct(&self, kind: SignatureType, extra: &[SubpacketData]) -> Vec<u8> {
        let config = self.config(kind, BORN + 9 * DAY, extra);
        packet(
            &config.sign_key(&self.primary, &Password::empty(), self.primary.public_key()).unwrap(),
        )
    }

    pub fn revocation(&self) -> Vec<u8> {
        self.direct(SignatureType::KeyRevocation, &[])
    }

    /// This key's consent to being a subkey of `owner`.
    pub fn back_signature(&self, owner: &Key) -> SubpacketData {
        let signature: Signature = self
            .config(SignatureType::KeyBinding, BORN, &[])
            .sign_primary_key_binding(
                &self.subkey,
                self.subkey.public_key(),
                &Password::empty(),
                owner.primary.public_key(),
            )
            .unwrap();
        SubpacketData::EmbeddedSignature(Box::new(signature))
    }

    /// This key's signature about `subkey`.
    pub fn about(&self, subkey: &Key, kind: SignatureType, extra: &[SubpacketData]) -> Vec<u8> {
        let signature = self
            .config(kind, BORN, extra)
            .sign_subkey_binding(
                &self.primary,
                self.primary.public_key(),
                &Password::empty(),
                subkey.subkey.public_key(),
            )
            .unwrap();
        packet(&signature)
    }

    /// A sound binding of `subkey` for signing.
    pub fn binding(&self, subkey: &Key, extra: &[SubpacketData]) -> Vec<u8> {
        let subpackets = [&[may_sign(true), subkey.back_signature(self)], extra].concat();
        self.about(subkey, SignatureType::SubkeyBinding, &subpackets)
    }
}

pub fn may_sign(sign: bool) -> SubpacketData {
    let mut flags = KeyFlags::default();
    flags.set_certify(true);
    flags.set_sign(sign);
    SubpacketData::KeyFlags(flags)
}

pub fn lasts(days: u32) -> SubpacketData {
    SubpacketData::KeyExpirationTime(Duration::from_secs(days * DAY))
}

pub fn packet(packet: &impl PacketTrait) -> Vec<u8> {
    super::packets::to_bytes(packet).unwrap()
}

/// Armored by the `pgp` crate, so that our decoder is checked against another's encoder.
pub fn armored(kind: BlockType, bytes: &[u8]) -> String {
    struct Raw<'a>(&'a [u8]);
    impl Serialize for Raw<'_> {
        fn to_writer<W: std::io::Write>(&self, writer: &mut W) -> pgp::errors::Result<()> {
            Ok(writer.write_all(self.0)?)
        }
        fn write_len(&self) -> usize {
            self.0.len()
        }
    }
    let mut text = Vec::new();
    pgp::armor::write(&Raw(bytes), kind, &mut text, None, true).unwrap();
    String::from_utf8(text).unwrap()
}

pub fn trusting(files: &[&[u8]]) -> TrustedKeys {
    let mut keys = TrustedKeys::default();
    for file in files {
        keys.add(file).unwrap();
    }
    keys
}

/// Asserts that a result is the named kind of [`super::Error`].
macro_rules! assert_refused {
    ($result:expr, $variant:ident) => {
        let error = $result.err();
        assert!(
            matches!(error, Some($crate::signing::openpgp::Error::$variant { .. })),
            "{error:?}"
        );
    };
}
pub(super) use assert_refused;
