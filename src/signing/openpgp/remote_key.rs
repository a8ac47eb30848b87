//! An RSA key whose secret is elsewhere: the digests that it must sign, and the OpenPGP packets
//! that its answers become.

use pgp::crypto::hash::HashAlgorithm;
use pgp::crypto::public_key::PublicKeyAlgorithm;
use pgp::packet::{
    KeyFlags, PubKeyInner, PublicKey, Signature, SignatureConfig, SignatureType, Subpacket,
    SubpacketData, UserId,
};
use pgp::ser::Serialize;
use pgp::types::{
    KeyDetails, KeyVersion, Mpi, PacketHeaderVersion, PublicParams, RsaPublicParams,
    SignatureBytes, Timestamp,
};

use super::certificate::fingerprint;
use super::packets::to_bytes as packet;
use super::{Error, TrustedKeys, armor};

type Packets = pgp::errors::Result<Vec<u8>>;

pub struct RemoteKey {
    public: PublicKey,
    user: UserId,
}

/// A signature that lacks only the RSA operation.
pub struct Request {
    config: SignatureConfig,
    /// SHA-256.
    pub digest: Vec<u8>,
}

impl RemoteKey {
    /// The fingerprint covers the numbers and `created`, so the same three give the same key.
    pub fn new(modulus: &[u8], exponent: &[u8], created: u32, user: &str) -> Result<Self, Error> {
        let make = || -> pgp::errors::Result<Self> {
            let numbers =
                [Mpi::from_slice(modulus).to_bytes()?, Mpi::from_slice(exponent).to_bytes()?];
            let numbers =
                PublicParams::RSA(RsaPublicParams::try_from_reader(&numbers.concat()[..])?);
            let created = Timestamp::from_secs(created);
            let inner =
                PubKeyInner::new(KeyVersion::V4, PublicKeyAlgorithm::RSA, created, None, numbers)?;
            Ok(Self {
                public: PublicKey::from_inner(inner)?,
                user: UserId::from_str(PacketHeaderVersion::New, user)?,
            })
        };
        make().map_err(|_| Error::DamagedKey("its numbers are not those of an RSA key"))
    }

    /// The key's signature of its own user ID. It is dated like the key, so it never changes.
    pub fn request_certificate(&self) -> Result<Request, Error> {
        let (key, user) = (self.public.to_bytes().map_err(|_| self.failed())?, self.user.id());
        // RFC 9580, section 5.2.4.
        let (key_length, user_length) =
            ((key.len() as u16).to_be_bytes(), (user.len() as u32).to_be_bytes());
        let signed = [&[0x99], &key_length[..], &key, &[0xb4], &user_length, user].concat();
        let mut flags = KeyFlags::default();
        flags.set_certify(true);
        flags.set_sign(true);
        let flags = Some(SubpacketData::KeyFlags(flags));
        self.request(SignatureType::CertPositive, self.public.created_at(), flags, &signed)
    }

    pub fn request_signature(&self, data: &[u8]) -> Result<Request, Error> {
        self.request(SignatureType::Binary, Timestamp::now(), None, data)
    }

    /// The armored certificate, and the keys that accept this key's signatures.
    pub fn certificate(
        &self,
        request: Request,
        answer: &[u8],
    ) -> Result<(String, TrustedKeys), Error> {
        let signature = request.finish(answer).map_err(|_| self.failed())?;
        let packets =
            || -> Packets { Ok([packet(&self.public)?, packet(&self.user)?, signature].concat()) };
        let armored =
            armor::encode(armor::PUBLIC_KEY, &packets().map_err(|_| self.failed())?, true);
        let mut keys = TrustedKeys::default();
        keys.add(armored.as_bytes())?;
        let created = self.public.created_at().as_secs().into();
        for certificate in &keys.certificates {
            certificate.check(None, created, &keys.revocations).map_err(|_| self.failed())?;
        }
        Ok((armored, keys))
    }

    /// The armored detached signature. The caller checks it.
    pub fn signature(&self, request: Request, answer: &[u8]) -> Result<Vec<u8>, Error> {
        let packet = request.finish(answer).map_err(|_| self.failed())?;
        Ok(armor::encode(armor::SIGNATURE, &packet, true).into())
    }

    fn request(
        &self,
        kind: SignatureType,
        time: Timestamp,
        more: Option<SubpacketData>,
        signed: &[u8],
    ) -> Result<Request, Error> {
        let make = || -> pgp::errors::Result<Request> {
            let mut config =
                SignatureConfig::v4(kind, PublicKeyAlgorithm::RSA, HashAlgorithm::Sha256);
            let hashed = [
                SubpacketData::SignatureCreationTime(time),
                SubpacketData::IssuerFingerprint(self.public.fingerprint()),
            ];
            config.hashed_subpackets =
                hashed.into_iter().chain(more).map(Subpacket::regular).collect::<Result<_, _>>()?;
            // GnuPG 2.2 finds the key of a self-signature by this alone.
            config.unhashed_subpackets =
                vec![Subpacket::regular(SubpacketData::IssuerKeyId(self.public.legacy_key_id()))?];
            let mut hasher = config.hash_alg.new_hasher()?;
            hasher.update(signed);
            let length = config.hash_signature_data(&mut hasher)?;
            hasher.update(&config.trailer(length)?);
            Ok(Request { config, digest: hasher.finalize().into() })
        };
        make().map_err(|_| self.failed())
    }

    fn failed(&self) -> Error {
        Error::RemoteSigningFailed { key: fingerprint(&self.public) }
    }
}

impl Request {
    fn finish(self, answer: &[u8]) -> Packets {
        let start = self.digest.first_chunk().copied().unwrap_or_default();
        let number = SignatureBytes::Mpis(vec![Mpi::from_slice(answer)]);
        packet(&Signature::from_config(self.config, start, number)?)
    }
}

#[cfg(test)]
mod tests {
    use pgp::composed::KeyType;
    use pgp::types::{Password, SigningKey};

    use pgp::packet::Packet;

    use super::super::packets;
    use super::super::test_keys::{BORN, DATA, Key};
    use super::*;

    /// Teams commit this file, so the same key must give it in every release.
    #[test]
    fn the_stored_certificate_is_made_again_byte_for_byte() {
        let stored = include_str!("../../../tests/stored/0.2/vault-certificate.asc");
        let bytes = armor::decode(stored).unwrap().blocks.remove(0).bytes;
        let packets: Vec<_> =
            packets::split(&bytes).unwrap().iter().filter_map(|frame| frame.parse()).collect();
        let [Packet::PublicKey(key), _, Packet::Signature(signature)] = &packets[..] else {
            unreachable!()
        };
        let remote = remote_key(key, "https://team.vault.rig.test/keys/k/1");
        let answer = <&[Mpi]>::try_from(signature.signature().unwrap()).unwrap()[0].as_ref();
        assert_eq!(
            remote.certificate(remote.request_certificate().unwrap(), answer).unwrap().0,
            stored
        );
    }

    fn remote_key(key: &PublicKey, user: &str) -> RemoteKey {
        let mut numbers = &key.public_params().to_bytes().unwrap()[..];
        let [modulus, exponent] = [(); 2].map(|()| Mpi::try_from_reader(&mut numbers).unwrap());
        RemoteKey::new(modulus.as_ref(), exponent.as_ref(), key.created_at().as_secs(), user)
            .unwrap()
    }

    #[test]
    fn answers_become_a_repeatable_certificate_and_signatures_that_it_accepts() {
        let secret = Key::with(1, KeyType::Rsa(2048), BORN);
        let remote = remote_key(secret.primary.public_key(), "vault");
        let answer = |request: &Request| {
            let signed =
                secret.primary.sign(&Password::empty(), HashAlgorithm::Sha256, &request.digest);
            <&[Mpi]>::try_from(&signed.unwrap()).unwrap()[0].as_ref().to_vec()
        };
        let certify = || {
            let request = remote.request_certificate().unwrap();
            let answer = answer(&request);
            remote.certificate(request, &answer).unwrap()
        };
        let (armored, keys) = certify();
        assert_eq!(armored, certify().0);

        // One answer in 256 starts with a zero byte, which OpenPGP leaves out.
        let request = remote.request_signature(DATA).unwrap();
        let padded = [vec![0], answer(&request)].concat();
        let signature = remote.signature(request, &padded).unwrap();
        assert_eq!(keys.verify(DATA, &signature).unwrap().fingerprint, secret.fingerprint());
        assert!(keys.verify(b"other", &signature).is_err());

        let wrong = remote.certificate(remote.request_certificate().unwrap(), &padded);
        assert!(matches!(wrong, Err(Error::RemoteSigningFailed { .. })));
    }
}
