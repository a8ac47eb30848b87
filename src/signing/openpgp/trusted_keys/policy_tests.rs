//! Each rule about keys and signatures, broken one at a time.

use pgp::composed::KeyType;
use pgp::crypto::{ecc_curve::ECCCurve, hash::HashAlgorithm};
use pgp::packet::{Notation, SignatureType, Subpacket, SubpacketData};
use pgp::types::Duration;

use super::super::check_form;
use super::super::test_keys::*;
use super::*;

fn verify(files: &[&[u8]], signature: &[u8]) -> Result<Signer, Error> {
    trusting(files).verify(DATA, signature)
}

fn with_subkey(owner: &[u8], subkey: &Key, signatures: &[u8]) -> Vec<u8> {
    [owner, &packet(subkey.subkey.public_key()), signatures].concat()
}

#[test]
fn a_good_signature_names_its_signer() {
    for kind in [KeyType::Ed25519Legacy, KeyType::Ed25519] {
        let key = Key::with(1, kind, BORN);
        let expected = Signer {
            user_id: "Test key".into(),
            fingerprint: key.fingerprint(),
            signing_key: key.fingerprint(),
        };
        assert_eq!(verify(&[&key.public()], &key.sign()), Ok(expected));
    }
}

#[test]
fn strangers_and_other_data_are_refused() {
    let (key, stranger) = (Key::new(1), Key::new(2));
    let keys = trusting(&[&key.public()]);
    assert_eq!(
        keys.verify(DATA, &stranger.sign()),
        Err(Error::UnknownSigner { key: stranger.fingerprint() })
    );
    assert_refused!(keys.verify(b"other", &key.sign()), Mismatch);
    let impostor = stranger.sign_with(key.config(SignatureType::Binary, BORN, &[]), DATA);
    assert_refused!(keys.verify(DATA, &impostor), Mismatch);
    assert_refused!(verify(&[], &key.sign()), UnknownSigner);
}

#[test]
fn one_good_signature_among_several_is_enough() {
    let (key, stranger) = (Key::new(1), Key::new(2));
    let (foreign, too_early) = (stranger.sign(), key.sign_at(BORN - 1));
    assert!(verify(&[&key.public()], &[&foreign[..], &too_early, &key.sign()].concat()).is_ok());
    assert_refused!(verify(&[&key.public()], &[foreign, too_early].concat()), KeyNotYetCreated);
}

#[test]
fn a_signature_need_not_name_its_key() {
    let key = Key::new(1);
    let mut config = key.config(SignatureType::Binary, BORN, &[]);
    config.hashed_subpackets.truncate(1);
    let signer = verify(&[&Key::new(2).public(), &key.public()], &key.sign_with(config, DATA));
    assert_eq!(signer.unwrap().fingerprint, key.fingerprint());
}

#[test]
fn a_revocation_anywhere_wins_even_over_earlier_signatures() {
    let (key, subkey) = (Key::new(1), Key::new(2));
    let stale = with_subkey(&key.public(), &subkey, &key.binding(&subkey, &[]));
    let (certificate, copy) = (key.revocation(), [key.bare(), key.revocation()].concat());
    let appended = [&stale[..], &certificate].concat();
    let misfiled = [Key::new(3).bare(), key.revocation()].concat();
    let by_designated_revoker = [key.bare(), Key::new(3).revocation()].concat();
    for revoked in [&certificate, &copy, &appended, &misfiled, &by_designated_revoker] {
        for signature in [key.sign(), subkey.sign()] {
            assert_refused!(verify(&[&stale, revoked], &signature), Revoked);
            assert_refused!(verify(&[revoked, &stale], &signature), Revoked);
        }
    }
    assert!(verify(&[&stale, &Key::new(3).revocation()], &key.sign()).is_ok());
}

#[test]
fn a_lone_revocation_does_not_turn_checking_off() {
    assert!(trusting(&[]).is_empty());
    assert!(!trusting(&[&Key::new(1).revocation()]).is_empty());
}

#[test]
fn a_key_signs_only_during_its_life() {
    let key = Key::new(1);
    let public = key.public_with(BORN, &[may_sign(true), lasts(2)]);
    assert_refused!(verify(&[&public], &key.sign_at(BORN - 1)), KeyNotYetCreated);
    assert!(verify(&[&public], &key.sign_at(BORN)).is_ok());
    assert!(verify(&[&public], &key.sign_at(BORN + 2 * DAY - 1)).is_ok());
    let error = verify(&[&public], &key.sign_at(BORN + 2 * DAY)).unwrap_err();
    assert!(error.to_string().contains("expired on 2020-09-15 12:26:40 UTC"), "{error}");
}

#[test]
fn the_newest_self_signature_counts_and_a_tie_is_strict() {
    let key = Key::new(1);
    let late = key.sign_at(BORN + 5 * DAY);
    let short = key.public_with(BORN + 1, &[may_sign(true), lasts(2)]);
    for (time, passes) in [(BORN, false), (BORN + 1, false), (BORN + 2, true)] {
        let endless = key.public_with(time, &[may_sign(true), lasts(0)]);
        assert_eq!(verify(&[&short, &endless], &late).is_ok(), passes);
        assert_eq!(verify(&[&endless, &short], &late).is_ok(), passes);
    }
}

#[test]
fn only_the_owner_can_describe_a_key() {
    let key = Key::new(1);
    let foreign =
        Key::new(2).user("Other", SignatureType::CertPositive, BORN + 1, &[may_sign(true)]);
    assert_refused!(verify(&[&[&key.bare()[..], &foreign].concat()], &key.sign()), NoSelfSignature);
    let certify_only = key.public_with(BORN, &[may_sign(false)]);
    assert_refused!(verify(&[&[certify_only, foreign].concat()], &key.sign()), NotForSigning);
    assert_refused!(verify(&[&key.public_with(BORN, &[])], &key.sign()), NotForSigning);
}

#[test]
fn direct_signatures_and_user_ids_must_both_allow_it() {
    let key = Key::new(1);
    let direct = |extra: &[_]| [key.bare(), key.direct(SignatureType::Key, extra)].concat();
    assert!(verify(&[&direct(&[may_sign(true)])], &key.sign()).is_ok());
    assert!(verify(&[&direct(&[]), &key.public()], &key.sign()).is_ok());
    assert_refused!(
        verify(&[&direct(&[may_sign(false)]), &key.public()], &key.sign()),
        NotForSigning
    );
    assert_refused!(verify(&[&direct(&[lasts(1)]), &key.public()], &key.sign()), KeyExpired);
}

#[test]
fn the_user_id_is_the_primary_one_unrevoked_and_on_one_line() {
    let key = Key::new(1);
    let user = |name, kind, time, is_primary| {
        [
            key.bare(),
            key.user(name, kind, time, &[may_sign(true), SubpacketData::IsPrimary(is_primary)]),
        ]
        .concat()
    };
    let first = user("First\nline", SignatureType::CertPositive, BORN, true);
    let second = user("Second", SignatureType::CertPositive, BORN + 1, false);
    let withdrawn = user("First\nline", SignatureType::CertRevocation, BORN + 2, false);
    let name = |files: &[&[u8]]| verify(files, &key.sign()).map(|signer| signer.user_id);
    assert_eq!(name(&[&first, &second]).unwrap(), "First\u{fffd}line");
    assert_eq!(name(&[&first, &second, &withdrawn]).unwrap(), "Second");
    assert_refused!(name(&[&first, &withdrawn]), NoSelfSignature);
}

#[test]
fn a_subkey_signs_for_its_primary_key() {
    let (key, subkey) = (Key::new(1), Key::new(2));
    let owner = key.public_with(BORN, &[may_sign(false)]);
    let public = with_subkey(&owner, &subkey, &key.binding(&subkey, &[]));
    assert_eq!(verify(&[&owner, &public], &subkey.sign()).unwrap().fingerprint, key.fingerprint());
}

#[test]
fn a_subkey_must_be_bound_both_ways_and_flagged() {
    let (key, subkey, stranger) = (Key::new(1), Key::new(2), Key::new(3));
    let check =
        |binding: &[u8]| verify(&[&with_subkey(&key.public(), &subkey, binding)], &subkey.sign());
    let bound = |extra: &[_]| check(&key.about(&subkey, SignatureType::SubkeyBinding, extra));
    assert_refused!(check(&[]), UnboundSubkey);
    assert_refused!(check(&stranger.binding(&subkey, &[])), UnboundSubkey);
    assert_refused!(bound(&[may_sign(true)]), UnboundSubkey);
    assert_refused!(bound(&[may_sign(true), subkey.back_signature(&stranger)]), UnboundSubkey);
    assert_refused!(bound(&[may_sign(false), subkey.back_signature(&key)]), NotForSigning);
}

#[test]
fn a_subkey_ends_with_its_own_life_or_its_owners() {
    let (key, subkey) = (Key::new(1), Key::new(2));
    let lapses = SubpacketData::SignatureExpirationTime(Duration::from_secs(DAY));
    for ending in [lasts(1), lapses] {
        let expired = with_subkey(&key.public(), &subkey, &key.binding(&subkey, &[ending]));
        assert_refused!(verify(&[&expired], &subkey.sign()), KeyExpired);
    }
    let binding = key.binding(&subkey, &[]);
    let owner_expired =
        with_subkey(&key.public_with(BORN, &[may_sign(true), lasts(1)]), &subkey, &binding);
    assert_refused!(verify(&[&owner_expired], &subkey.sign()), KeyExpired);

    let stale = with_subkey(&key.public(), &subkey, &binding);
    let revocation = key.about(&subkey, SignatureType::SubkeyRevocation, &[]);
    for revoked in [with_subkey(&key.public(), &subkey, &revocation), revocation] {
        assert_refused!(verify(&[&revoked, &stale], &subkey.sign()), Revoked);
        assert!(verify(&[&revoked, &stale], &key.sign()).is_ok());
    }
}

#[test]
fn short_rsa_and_other_algorithms_are_refused() {
    let (short, sound) = (Key::with(1, KeyType::Rsa(1024), BORN), Key::new(2));
    let error = Err(Error::ShortRsaKey { key: short.fingerprint(), bits: 1024 });
    assert_eq!(verify(&[&short.public()], &short.sign()), error);
    for (owner, subkey) in [(&short, &sound), (&sound, &short)] {
        let public = with_subkey(&owner.public(), subkey, &owner.binding(subkey, &[]));
        assert_eq!(verify(&[&public], &subkey.sign()), error);
    }
    let nist = Key::with(3, KeyType::ECDSA(ECCCurve::P256), BORN);
    assert_refused!(verify(&[&nist.public()], &nist.sign()), UnsupportedAlgorithm);
}

#[test]
fn rsa_needs_a_sound_hash() {
    let key = Key::with(1, KeyType::Rsa(2048), BORN);
    let check = |hash| {
        let mut config = key.config(SignatureType::Binary, BORN, &[]);
        config.hash_alg = hash;
        verify(&[&key.public()], &key.sign_with(config, DATA))
    };
    for hash in [HashAlgorithm::Sha256, HashAlgorithm::Sha384, HashAlgorithm::Sha512] {
        assert!(check(hash).is_ok());
    }
    for hash in [HashAlgorithm::Md5, HashAlgorithm::Sha1, HashAlgorithm::Ripemd160] {
        assert_refused!(check(hash), WeakHash);
    }
}

#[test]
fn a_signature_can_expire() {
    let key = Key::new(1);
    let check = |seconds| {
        let lifetime = SubpacketData::SignatureExpirationTime(Duration::from_secs(seconds));
        verify(
            &[&key.public()],
            &key.sign_with(key.config(SignatureType::Binary, BORN, &[lifetime]), DATA),
        )
    };
    assert_refused!(check(DAY), SignatureExpired);
    assert!(check(0).is_ok() && check(u32::MAX).is_ok());
}

#[test]
fn only_dated_signatures_of_documents_count() {
    let key = Key::new(1);
    assert_refused!(verify(&[&key.public()], &key.revocation()), NotOverADocument);
    assert_refused!(check_form(&key.revocation()), NotOverADocument);
    let mut undated = key.config(SignatureType::Binary, BORN, &[]);
    undated.hashed_subpackets.remove(0);
    assert_refused!(verify(&[&key.public()], &key.sign_with(undated, DATA)), NotASignature);
}

#[test]
fn a_critical_notation_is_refused() {
    let key = Key::new(1);
    let notation = SubpacketData::Notation(Notation {
        readable: true,
        name: "scope".into(),
        value: "test".into(),
    });
    let mut config = key.config(SignatureType::Binary, BORN, std::slice::from_ref(&notation));
    assert!(verify(&[&key.public()], &key.sign_with(config.clone(), DATA)).is_ok());
    config.hashed_subpackets.push(Subpacket::critical(notation).unwrap());
    assert_refused!(verify(&[&key.public()], &key.sign_with(config, DATA)), CriticalCondition);
}

#[test]
fn text_mode_is_only_for_data_without_line_breaks() {
    let key = Key::new(1);
    let keys = trusting(&[&key.public()]);
    let text = |data| key.sign_with(key.config(SignatureType::Text, BORN, &[]), data);
    assert!(keys.verify(b"a", &text(b"a")).is_ok());
    assert_refused!(keys.verify(b"a ", &text(b"a")), Mismatch);
    assert_refused!(keys.verify(b"a\r\n", &text(b"a\n")), TextMode);
}
