//! Reads a detached signature strictly, and applies the rules that need no key.

use pgp::crypto::hash::HashAlgorithm;
use pgp::packet::{Packet, Signature, SignatureType, SubpacketData};
use pgp::types::{KeyDetails, Tag};

use super::{Error, armor, packets};

/// Checks that `signature` is a detached signature of some document, without saying by whom.
pub fn check_form(signature: &[u8]) -> Result<(), Error> {
    read(signature)?.iter().try_for_each(check_type)
}

/// The key that the first signature in a file names as its maker.
pub fn claimed_key(file: &[u8]) -> String {
    read(file).unwrap_or_default().iter().find_map(issuer).unwrap_or("unknown".into())
}

/// The one or more signatures in a file that holds nothing else.
pub fn read(file: &[u8]) -> Result<Vec<Signature>, Error> {
    let is_binary = |bytes: &[u8]| bytes.first().is_some_and(|first| !first.is_ascii());
    let text = file.strip_prefix("\u{feff}".as_bytes()).unwrap_or(file);
    if file.starts_with(b"\xff\xfe") || file.starts_with(b"\xfe\xff") {
        return Err(Error::NotASignature("it was saved as UTF-16, as PowerShell's `>` does"));
    }
    let signatures = if is_binary(text) { read_binary(file) } else { read_armored(text) };
    signatures.map_err(Error::NotASignature)
}

fn read_armored(file: &[u8]) -> Result<Vec<Signature>, &'static str> {
    let text = String::from_utf8_lossy(file);
    let armored = armor::decode(&text)?;
    if armored.blocks.is_empty() {
        return Err("it has no `BEGIN PGP SIGNATURE` line");
    }
    if armored.has_other_text {
        return Err("there is other text before or after the signature");
    }
    let mut signatures = Vec::new();
    for block in armored.blocks {
        if block.label != "SIGNATURE" {
            return Err("it holds a message or a key");
        }
        signatures.extend(read_binary(&block.bytes)?);
    }
    Ok(signatures)
}

fn read_binary(bytes: &[u8]) -> Result<Vec<Signature>, &'static str> {
    packets::split(bytes)
        .ok_or("it is cut short, or has bytes that belong to no signature")?
        .iter()
        .map(|frame| {
            // Before parsing, so that no other kind of packet is ever interpreted.
            if frame.tag() != Tag::Signature {
                return Err("it holds a message or a key");
            }
            match frame.parse() {
                Some(Packet::Signature(signature)) if signature.created().is_some() => {
                    Ok(signature)
                }
                _ => Err("it is damaged, undated or of an unknown version"),
            }
        })
        .collect()
}

/// Refuses a signature that would prove too little about `data`, whoever made it.
pub fn check_policy(signature: &Signature, data: &[u8], now: u64) -> Result<(), Error> {
    // Text mode hashes LF and CRLF alike. Data with neither byte is hashed as it stands, so over a
    // one-line catalog it proves as much as binary mode.
    let has_line_break = || data.iter().any(|byte| matches!(byte, b'\r' | b'\n'));
    if signature.typ() == Some(SignatureType::Text) && has_line_break() {
        return Err(Error::TextMode);
    }
    match signature.hash_alg().unwrap_or(HashAlgorithm::None) {
        HashAlgorithm::Sha224
        | HashAlgorithm::Sha256
        | HashAlgorithm::Sha384
        | HashAlgorithm::Sha512
        | HashAlgorithm::Sha3_256
        | HashAlgorithm::Sha3_512 => {}
        other => return Err(Error::WeakHash(other.to_string())),
    }
    if has_critical_condition(signature) {
        return Err(Error::CriticalCondition);
    }
    match expiry(signature) {
        Some(expired) if expired <= now => Err(Error::SignatureExpired(expired)),
        _ => Ok(()),
    }
}

/// Refuses the kinds of signature that are about keys, or about nothing.
pub fn check_type(signature: &Signature) -> Result<(), Error> {
    match signature.typ() {
        Some(SignatureType::Binary | SignatureType::Text) => Ok(()),
        other => Err(Error::NotOverADocument(other.map_or(u8::MAX, u8::from))),
    }
}

/// A signer marks a subpacket critical to say "reject this unless you understand it".
fn has_critical_condition(signature: &Signature) -> bool {
    let mut subpackets =
        signature.config().into_iter().flat_map(|config| config.hashed_subpackets());
    subpackets.any(|subpacket| {
        subpacket.is_critical
            && matches!(
                subpacket.data,
                SubpacketData::Notation(_)
                    | SubpacketData::Experimental(..)
                    | SubpacketData::Other(..)
            )
    })
}

/// When the signature says it was made, as Unix time.
pub fn created(signature: &Signature) -> u64 {
    signature.created().map_or(0, |time| time.as_secs().into())
}

/// When the signature itself lapses. A lifetime of zero means never.
pub fn expiry(signature: &Signature) -> Option<u64> {
    let lifetime = signature.signature_expiration_time()?.as_secs();
    (lifetime != 0).then(|| created(signature) + u64::from(lifetime))
}

/// The fingerprint or key ID that the signature gives for its maker. It is only a hint.
pub fn issuer(signature: &Signature) -> Option<String> {
    let fingerprint = signature.issuer_fingerprint().first().map(hex::encode_upper);
    fingerprint.or_else(|| signature.issuer_key_id().first().map(hex::encode_upper))
}

/// Whether the signature gives `key` as its maker.
pub fn names(signature: &Signature, key: &dyn KeyDetails) -> bool {
    signature.issuer_fingerprint().contains(&&key.fingerprint())
        || signature.issuer_key_id().contains(&&key.legacy_key_id())
}
