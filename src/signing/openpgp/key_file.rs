//! Reads a key file, however it was saved, into certificates, revocations and secrets.

use pgp::packet::{
    Packet, PublicKey, PublicSubkey, SecretKey, SecretSubkey, Signature, SignatureType, UserId,
};
use pgp::types::{KeyDetails, KeyVersion, Tag};

use super::certificate::Certificate;
use super::packets::{self, Frame};
use super::revocations::Revocations;
use super::{Error, armor};

/// Everything in one key file.
#[derive(Default)]
pub struct KeyFile {
    pub certificates: Vec<Certificate>,
    pub revocations: Revocations,
    pub secret_primaries: Vec<SecretKey>,
    pub secret_subkeys: Vec<SecretSubkey>,
    /// True even if the secret packet could not be parsed.
    pub has_secrets: bool,
    /// The packets that were read, with each secret key's public half in its place.
    public_packets: Vec<u8>,
}

/// The packet that the signatures after it are about.
enum Subject {
    Nothing,
    Primary,
    User(UserId),
    Subkey(Box<PublicSubkey>),
    /// A photo, or a subkey of a kind that cannot be read and so cannot sign.
    Ignored,
}

impl KeyFile {
    pub fn read(bytes: &[u8]) -> Result<Self, Error> {
        let mut file = Self::default();
        if let Some(frames) = packets::split(bytes) {
            file.add_packets(&frames)?;
        } else {
            // Armor is ASCII, so dropping NULs decodes UTF-16 of either byte order, and also the
            // mixture that Windows PowerShell's `>>` leaves in a UTF-8 file.
            let narrow: Vec<u8> = bytes.iter().copied().filter(|&byte| byte != 0).collect();
            let text = String::from_utf8_lossy(&narrow);
            for block in armor::decode(&text).map_err(Error::DamagedKey)?.blocks {
                let frames =
                    packets::split(&block.bytes).ok_or(Error::DamagedKey("it is cut short"))?;
                file.add_packets(&frames)?;
            }
        }
        if file.certificates.is_empty() && file.revocations.is_empty() {
            return Err(Error::NoKey);
        }
        Ok(file)
    }

    fn add_packets(&mut self, frames: &[Frame]) -> Result<(), Error> {
        let mut subject = Subject::Nothing;
        for frame in frames {
            let tag = frame.tag();
            self.has_secrets |= matches!(tag, Tag::SecretKey | Tag::SecretSubkey);
            let packet = frame.parse();
            let is_kept = tag != Tag::Signature || !matches!(subject, Subject::Ignored);
            self.public_packets.extend(packet.iter().filter(|_| is_kept).flat_map(without_secret));
            subject = match (tag, packet) {
                (Tag::Trust | Tag::Marker | Tag::Padding, _) => continue,
                (_, Some(Packet::Signature(signature))) => {
                    self.add_signature(&subject, signature);
                    continue;
                }
                (_, Some(Packet::PublicKey(key))) => self.start_certificate(key),
                (_, Some(Packet::SecretKey(key))) => {
                    let public = key.public_key().clone();
                    self.secret_primaries.push(key);
                    self.start_certificate(public)
                }
                (_, Some(Packet::UserId(user))) => Subject::User(user),
                (_, Some(Packet::PublicSubkey(key))) => self.start_subkey(key),
                (_, Some(Packet::SecretSubkey(key))) => {
                    let public = key.public_key().clone();
                    self.secret_subkeys.push(key);
                    self.start_subkey(public)
                }
                (Tag::UserAttribute | Tag::PublicSubkey | Tag::SecretSubkey, _) => Subject::Ignored,
                (_, Some(_)) => return Err(Error::DamagedKey("it holds a message")),
                // Skipping it could skip a revocation.
                (_, None) => return Err(Error::DamagedKey("one of its packets cannot be read")),
            };
        }
        Ok(())
    }

    fn start_certificate(&mut self, primary: PublicKey) -> Subject {
        self.certificates.push(Certificate::new(primary));
        Subject::Primary
    }

    fn start_subkey(&mut self, key: PublicSubkey) -> Subject {
        if let Some(certificate) = self.certificates.last_mut() {
            certificate.add_subkey(&key, None);
        }
        Subject::Subkey(Box::new(key))
    }

    fn add_signature(&mut self, subject: &Subject, signature: Signature) {
        match (signature.typ(), subject, self.certificates.last_mut()) {
            (Some(SignatureType::KeyRevocation), Subject::Primary, Some(certificate)) => {
                self.revocations.add(signature, Some(certificate.primary().fingerprint()));
            }
            (Some(SignatureType::SubkeyRevocation), Subject::Subkey(key), _) => {
                self.revocations.add(signature, Some(key.fingerprint()));
            }
            (Some(SignatureType::KeyRevocation | SignatureType::SubkeyRevocation), ..) => {
                self.revocations.add(signature, None);
            }
            (_, Subject::Primary, Some(certificate)) => certificate.add_direct(signature),
            (_, Subject::User(user), Some(certificate)) => certificate.add_user(user, signature),
            (_, Subject::Subkey(key), Some(certificate)) => {
                certificate.add_subkey(key, Some(signature))
            }
            _ => {}
        }
    }
}

pub fn is_key_file(bytes: &[u8]) -> bool {
    !matches!(KeyFile::read(bytes), Err(Error::NoKey))
}

pub fn is_secret_key(bytes: &[u8]) -> bool {
    KeyFile::read(bytes).is_ok_and(|file| file.has_secrets)
}

/// The armored certificate of a secret key. It takes no passphrase.
pub fn public_half(secret_key: &[u8]) -> Result<String, Error> {
    let file = KeyFile::read(secret_key)?;
    match &file.certificates[..] {
        _ if !file.has_secrets => Err(Error::NoSecretKey),
        [one] => {
            let has_checksum = one.primary().version() != KeyVersion::V6;
            Ok(armor::encode(armor::PUBLIC_KEY, &file.public_packets, has_checksum))
        }
        several => Err(Error::SeveralKeys(several.len())),
    }
}

fn without_secret(packet: &Packet) -> Vec<u8> {
    let bytes = match packet {
        Packet::SecretKey(key) => packets::to_bytes(key.public_key()),
        Packet::SecretSubkey(key) => packets::to_bytes(key.public_key()),
        Packet::PublicKey(key) => packets::to_bytes(key),
        Packet::PublicSubkey(key) => packets::to_bytes(key),
        Packet::UserId(user) => packets::to_bytes(user),
        Packet::Signature(signature) => packets::to_bytes(signature),
        _ => Ok(Vec::new()),
    };
    bytes.unwrap_or_default()
}
