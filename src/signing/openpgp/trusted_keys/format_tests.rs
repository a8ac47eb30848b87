//! The ways that key files and signature files are saved, damaged and padded.

use pgp::armor::BlockType;
use proptest::prelude::*;

use super::super::test_keys::*;
use super::super::{SigningKey, check_form};
use super::*;

#[test]
fn keys_are_read_however_they_were_saved() {
    let key = Key::new(1);
    let text = armored(BlockType::PublicKey, &key.public());
    let other = armored(BlockType::PublicKey, &Key::new(2).public());
    let utf16 = |encode: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}").encode_utf16().flat_map(encode).collect::<Vec<_>>()
    };
    let texts = [
        format!("\u{feff}{text}"),
        text.replace('\n', " \t\r\n"),
        text.replace('\n', " "),
        text.replace('\n', "\n    "),
        text.replacen('\n', "\nComment: Æther\nVersion: 1\n", 1),
        format!("Æther release key\n-----\n{text}Ask before rotating."),
        format!("{}{text}", other.trim_end()),
        armored(BlockType::PublicKey, &[Key::new(2).public(), key.public()].concat()),
    ];
    let binaries = [
        [Key::new(2).public(), key.public()].concat(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        [other.as_bytes(), &utf16(u16::to_le_bytes)].concat(),
    ];
    for file in texts.map(String::into_bytes).iter().chain(&binaries) {
        let result = trusting(&[file]).verify(DATA, &key.sign());
        assert!(result.is_ok(), "{}", String::from_utf8_lossy(file));
    }
}

#[test]
fn a_file_with_no_key_a_secret_or_damage_adds_nothing() {
    let key = Key::new(1);
    let text = armored(BlockType::PublicKey, &key.public());
    let revocation = armored(BlockType::PublicKey, &key.revocation());
    let secret = key.secret_with(&[may_sign(true)]);
    let mut keys = TrustedKeys::default();
    for file in [&b""[..], b"ssh-ed25519 AAAA", &key.sign()] {
        assert_refused!(keys.add(file), NoKey);
    }
    for file in [
        secret.clone(),
        [key.public(), packet(&Key::new(2).subkey)].concat(),
        (text.clone() + &armored(BlockType::PrivateKey, &secret)).into_bytes(),
    ] {
        assert_refused!(keys.add(&file), SecretKeyTrusted);
    }
    for damaged in [
        &revocation[10..],
        &revocation[..100],
        &revocation.replacen("\n\n", "\n\n*", 1),
        &armored(BlockType::PublicKey, &key.revocation()[..50]),
        &armored(BlockType::PublicKey, &[0xC2, 2, 4, 0x20]),
    ] {
        assert_refused!(keys.add(format!("{text}{damaged}").as_bytes()), DamagedKey);
    }
    assert!(keys.is_empty());
}

#[test]
fn a_signature_may_have_white_space_around_it() {
    let key = Key::new(1);
    let text = armored(BlockType::Signature, &key.sign());
    let unchecked: Vec<_> = text.lines().filter(|line| !line.starts_with('=')).collect();
    for file in [
        text.trim_end().to_owned(),
        format!("\u{feff}{}\r\n\r\n", text.replace('\n', "\r\n")),
        text.replacen('\n', "\nVersion: BSN Pgp v1.1.0.0\n", 1),
        unchecked.join("\n"),
        armored(BlockType::Signature, &Key::new(2).sign()) + &text,
    ] {
        assert_eq!(check_form(file.as_bytes()), Ok(()), "{file}");
        assert!(trusting(&[&key.public()]).verify(DATA, file.as_bytes()).is_ok(), "{file}");
    }
}

#[test]
fn a_signature_may_have_nothing_else_around_it() {
    let key = Key::new(1);
    let binary = key.sign();
    let text = armored(BlockType::Signature, &binary);
    let marker = b"\xCA\x03PGP";
    let texts = [
        String::new(),
        format!("note\n{text}"),
        format!("{text}note"),
        text.replace("\n=", "\n=AAAA\n="),
        text.replace("SIGNATURE", "MESSAGE"),
        text.replace("END PGP SIGNATURE", "END PGP MESSAGE"),
        text.clone() + &armored(BlockType::PublicKey, &key.public()),
        armored(BlockType::Signature, &[]),
        armored(BlockType::Signature, &[&binary[..], b"\xC2"].concat()),
    ];
    let binaries = [
        DATA.to_vec(),
        binary[..binary.len() - 1].to_vec(),
        [&binary[..], b"\n"].concat(),
        [&binary[..], b"\xC2"].concat(),
        [&binary[..], marker].concat(),
        [&marker[..], &binary].concat(),
        ["\u{feff}".as_bytes(), &binary].concat(),
        [&binary[..], &key.public()].concat(),
    ];
    for file in texts.map(String::into_bytes).iter().chain(&binaries) {
        assert_refused!(check_form(file), NotASignature);
        assert_refused!(trusting(&[&key.public()]).verify(DATA, file), NotASignature);
    }
}

#[test]
fn no_bit_of_an_armored_signature_can_change() {
    let key = Key::new(1);
    let keys = trusting(&[&key.public()]);
    let text = armored(BlockType::Signature, &key.sign()).into_bytes();
    for position in (0..text.len()).filter(|&position| text[position] != b'\n') {
        for bit in 0..8 {
            let mut changed = text.clone();
            changed[position] ^= 1 << bit;
            assert!(keys.verify(DATA, &changed).is_err(), "{position} {bit}");
        }
    }
}

fn try_every_reader(bytes: &[u8]) {
    let key = Key::new(1);
    let mut keys = trusting(&[&key.public()]);
    let _ = (check_form(bytes), keys.verify(DATA, bytes), SigningKey::load(bytes, None).is_ok());
    let _ = (keys.add(bytes), keys.verify(DATA, &Key::new(2).sign()));
}

proptest! {
    #![proptest_config(crate::seeded(256))]

    #[test]
    fn arbitrary_packets_never_panic(tag in 0..20_u8, body in prop::collection::vec(any::<u8>(), 0..192)) {
        try_every_reader(&body);
        try_every_reader(&[&[0xC0 | tag, body.len() as u8], &body[..]].concat());
    }

    #[test]
    fn damaged_files_never_panic(which in 0..4_usize, edits in prop::collection::vec(any::<(usize, u8)>(), 1..4)) {
        let (key, subkey) = (Key::new(1), Key::new(2));
        let mut file = match which {
            0 => key.sign(),
            1 => armored(BlockType::Signature, &key.sign()).into_bytes(),
            2 => key.secret_with(&[may_sign(true)]),
            _ => [key.public(), packet(subkey.subkey.public_key()), key.binding(&subkey, &[])].concat(),
        };
        for (position, byte) in edits {
            let position = position % file.len();
            file[position] = byte;
        }
        try_every_reader(&file);
    }

    #[test]
    fn any_change_to_the_data_fails(
        position in 0..=DATA.len(),
        removed in 0..2_usize,
        inserted in prop::collection::vec(prop_oneof![any::<u8>(), Just(b'\r'), Just(b'\n'), Just(b' ')], 0..3),
        is_text: bool,
    ) {
        use pgp::packet::SignatureType::{Binary, Text};
        let key = Key::new(1);
        let signature = key.sign_with(key.config(if is_text { Text } else { Binary }, BORN, &[]), DATA);
        let mut data = DATA.to_vec();
        data.splice(position..DATA.len().min(position + removed), inserted);
        prop_assert_eq!(trusting(&[&key.public()]).verify(&data, &signature).is_ok(), data == DATA);
    }
}
