//! What the configuration says to sign with.

use std::path::{Path, PathBuf};

use super::vault::Vault;
use super::{openpgp, stored_secret};
use crate::azure::vault::KeyId;
use crate::azure::{Az, Work};
use crate::ci::variable;
use crate::config::{Config, SigningKey, native_path};
use crate::fault::{Fault, Kind, OnFile, Result};
use crate::process::{KEY_VARIABLE, PASSPHRASE_VARIABLE};

const SET_A_KEY: &str =
    "pass --signing-key with a key's id in Key Vault or a file, or set SHRIKE_SIGNING_KEY";

pub(super) enum Method<'a> {
    Key(Box<openpgp::SigningKey>),
    Vault(KeyId),
    Command { program: PathBuf, arguments: &'a [String] },
}

impl<'a> Method<'a> {
    pub fn choose(config: &'a Config) -> Result<Self> {
        let unlock =
            |key: &[u8]| openpgp::SigningKey::load(key, variable(PASSPHRASE_VARIABLE).as_deref());
        let key = |key| Self::Key(Box::new(key));
        match (&config.signing_key, config.sign_command.split_first()) {
            (Some(SigningKey::Vault(id)), None) => KeyId::parse(id).map(Self::Vault),
            (Some(SigningKey::Secret(text)), None) => from_secret(text, unlock).map(key),
            (Some(SigningKey::File(path)), None) => from_file(path, unlock).map(key),
            (None, Some((program, arguments))) => match which::which(native_path(program)) {
                Ok(program) => Ok(Self::Command { program, arguments }),
                Err(_) => refuse(
                    &format!("cannot find {program}, the program of sign_command"),
                    "write the program and each argument as its own item; no shell is used",
                ),
            },
            (None, None) => {
                refuse("there is no key to sign with", &format!("{SET_A_KEY} or sign_command"))
            }
            (Some(_), Some(_)) => {
                refuse("both signing_key and sign_command are set", "keep one of the two")
            }
        }
    }
}

/// The armored certificate of `signing_key`.
pub fn public_key(config: &Config) -> Result<String> {
    match &config.signing_key {
        Some(SigningKey::Vault(id)) => {
            let id = KeyId::parse(id)?;
            let az = Az::new(config, Work::signatures(1))?;
            Ok(az.block_on(Vault::open(&az, &id))?.certificate)
        }
        Some(SigningKey::Secret(text)) => from_secret(text, openpgp::public_half),
        Some(SigningKey::File(path)) => from_file(path, openpgp::public_half),
        None if config.sign_command.is_empty() => refuse("signing_key is not set", SET_A_KEY),
        None => refuse(
            "only the program of sign_command knows its key",
            "export it with that program, as `gpg --armor --export KEY` does",
        ),
    }
}

fn from_secret<T>(text: &str, read: impl Fn(&[u8]) -> Result<T, openpgp::Error>) -> Result<T> {
    let key = stored_secret::unwrap(text.as_bytes());
    if !openpgp::is_key_file(&key) {
        return refuse(
            &format!(
                "{KEY_VARIABLE} is neither a whole OpenPGP key nor the path of a file that exists"
            ),
            "set it to the output of `gpg --armor --export-secret-keys`, as it is or in base64, or to a key's id that starts with https://",
        );
    }
    read(&key).map_err(|error| Fault::from(error).of_kind(Kind::Configuration))
}

fn from_file<T>(path: &Path, read: impl Fn(&[u8]) -> Result<T, openpgp::Error>) -> Result<T> {
    let file = std::fs::read(path).on("read the signing key", path);
    file.and_then(|file| {
        read(&stored_secret::unwrap(&file)).map_err(|error| Fault::from(error).in_file(path))
    })
    .map_err(|fault| fault.of_kind(Kind::Configuration))
}

fn refuse<T>(cause: &str, fix: &str) -> Result<T> {
    Err(Fault::new(Kind::Configuration, cause, fix))
}
