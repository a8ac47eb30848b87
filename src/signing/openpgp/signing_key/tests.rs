//! Which key is chosen, and why none may be.

use pgp::composed::{KeyType, SecretKeyParamsBuilder};
use pgp::crypto::sym::SymmetricKeyAlgorithm;
use pgp::packet::SignatureType;
use pgp::ser::Serialize;
use pgp::types::EncryptedSecretParams;
use rand::{SeedableRng, rngs::StdRng};

use super::super::signature;
use super::super::test_keys::*;
use super::*;

/// The fingerprint of the key that signs.
fn chosen(parts: &[&[u8]]) -> Result<String, Error> {
    let signature = SigningKey::load(&parts.concat(), None)?.sign(DATA)?;
    Ok(signature::issuer(&signature::read(&signature)?[0]).unwrap())
}

fn protection(s2k: StringToKey) -> S2kParams {
    S2kParams::Cfb { sym_alg: SymmetricKeyAlgorithm::AES128, s2k, iv: vec![1; 16].into() }
}

#[test]
fn keys_can_be_shared_between_threads() {
    fn shareable<T: Send + Sync>() {}
    shareable::<(SigningKey, TrustedKeys, Error)>();
}

#[test]
fn the_committed_test_keys_sign_for_their_public_halves() {
    let read = |name: &str| {
        std::fs::read(format!("{}/tests/keys/{name}.asc", env!("CARGO_MANIFEST_DIR"))).unwrap()
    };
    let key = SigningKey::load(&read("release.secret"), Some("not needed")).unwrap();
    let signature = key.sign(DATA).unwrap();
    assert!(signature.starts_with(b"-----BEGIN PGP SIGNATURE-----\n"));
    let signer = trusting(&[&read("release.public")]).verify(DATA, &signature).unwrap();
    assert_eq!(signer.user_id, "Release test key");
    assert_eq!(key.public().verify(DATA, &signature), Ok(signer));
    assert_refused!(trusting(&[&read("stranger.public")]).verify(DATA, &signature), UnknownSigner);
    assert!(SigningKey::load(&read("locked.secret"), Some("correct horse")).is_ok());
}

#[test]
fn a_version_6_key_signs() {
    let mut builder = SecretKeyParamsBuilder::default();
    builder.version(KeyVersion::V6).key_type(KeyType::Ed25519).can_certify(true).can_sign(true);
    let key = builder.build().unwrap().generate(StdRng::seed_from_u64(1)).unwrap();
    assert_eq!(chosen(&[&key.to_bytes().unwrap()]), Ok(fingerprint(&key.primary_key)));
}

#[test]
fn the_newest_usable_subkey_is_chosen() {
    let key = Key::new(1);
    let [old, new, expired, revoked, absent] =
        [2, 3, 4, 5, 6].map(|seed| Key::with(seed.into(), KeyType::Ed25519Legacy, BORN + seed));
    let secret =
        |subkey: &Key, extra: &[_]| [packet(&subkey.subkey), key.binding(subkey, extra)].concat();
    let unusable = [
        key.secret_with(&[may_sign(true)]),
        secret(&expired, &[lasts(1)]),
        secret(&revoked, &[]),
        key.about(&revoked, SignatureType::SubkeyRevocation, &[]),
        packet(absent.subkey.public_key()),
        key.binding(&absent, &[]),
    ]
    .concat();
    assert_eq!(chosen(&[&unusable]), Ok(key.fingerprint()));
    assert_eq!(chosen(&[&unusable, &secret(&new, &[]), &secret(&old, &[])]), Ok(new.fingerprint()));
}

#[test]
fn unfit_keys_are_refused() {
    let (key, subkey) = (Key::new(1), Key::new(2));
    let (sound, certify_only) =
        (key.secret_with(&[may_sign(true)]), key.secret_with(&[may_sign(false)]));
    assert_refused!(chosen(&[b"text"]), NoKey);
    assert_refused!(chosen(&[&key.public()]), NoSecretKey);
    assert_refused!(chosen(&[&sound, &subkey.secret_with(&[may_sign(true)])]), SeveralKeys);
    assert_refused!(chosen(&[&sound, &key.revocation()]), Revoked);
    assert_refused!(chosen(&[&key.secret_with(&[may_sign(true), lasts(1)])]), KeyExpired);
    assert_refused!(chosen(&[&certify_only]), NotForSigning);
    assert_refused!(
        chosen(&[&certify_only, &packet(&subkey.subkey), &key.binding(&subkey, &[lasts(1)])]),
        KeyExpired
    );
    let future = Key::with(3, KeyType::Ed25519Legacy, u32::MAX);
    assert_refused!(chosen(&[&future.secret_with(&[may_sign(true)])]), KeyNotYetCreated);
}

#[test]
fn a_secret_that_belongs_to_another_key_is_refused() {
    let key = Key::new(1);
    let mixed = SecretKey::new(
        key.primary.public_key().clone(),
        Key::new(2).primary.secret_params().clone(),
    );
    assert_refused!(chosen(&[&packet(&mixed.unwrap()), &key.public()]), SigningFailed);
}

#[test]
fn a_stub_cannot_sign_but_its_subkey_can() {
    let (key, subkey) = (Key::new(1), Key::new(2));
    let s2k = StringToKey::Private { typ: 101, unknown: b"\0GNU\x01".to_vec().into() };
    let parameters =
        S2kParams::Cfb { sym_alg: SymmetricKeyAlgorithm::Plaintext, s2k, iv: Vec::new().into() };
    let nothing =
        SecretParams::Encrypted(EncryptedSecretParams::new(Vec::new().into(), parameters));
    let stub =
        [packet(&SecretKey::new(key.primary.public_key().clone(), nothing).unwrap()), key.public()]
            .concat();
    assert_refused!(chosen(&[&stub]), SecretElsewhere);
    assert_eq!(
        chosen(&[&stub, &packet(&subkey.subkey), &key.binding(&subkey, &[])]),
        Ok(subkey.fingerprint())
    );
}

#[test]
fn the_passphrase_is_checked_and_spent_at_loading() {
    let key = Key::new(1);
    let mut locked = key.primary.clone();
    let s2k =
        StringToKey::IteratedAndSalted { hash_alg: HashAlgorithm::Sha256, salt: [1; 8], count: 0 };
    locked.set_password_with_s2k(&"open sesame".into(), protection(s2k)).unwrap();
    let locked =
        SecretKey::new(locked.public_key().clone(), locked.secret_params().clone()).unwrap();
    let file = [packet(&locked), key.public()].concat();
    assert_refused!(SigningKey::load(&file, None), PassphraseMissing);
    assert_refused!(SigningKey::load(&file, Some("")), PassphraseMissing);
    assert_refused!(SigningKey::load(&file, Some("open barley")), PassphraseWrong);
    assert!(
        !SigningKey::load(&file, Some("open sesame")).unwrap().secret.parameters().is_encrypted()
    );
}
