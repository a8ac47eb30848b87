//! Chooses what to sign with, and signs a snapshot whole or not at all.

use std::path::PathBuf;
use std::time::Duration;

use rayon::prelude::*;

use super::{Policy, Trust, Verified, openpgp, stored_secret};
use crate::ci::variable;
use crate::config::{Config, SigningKey, native_path};
use crate::fault::{Fault, Kind, OnFile, Result};
use crate::process::{KEY_VARIABLE, PASSPHRASE_VARIABLE, Program};
use crate::snapshot::{scratch_beside, write_atomically};

const MAX_KEY_BYTES: u64 = 256 << 10;
const MAX_ARCHIVE_BYTES: u64 = 64 << 20;

pub struct Signer<'a> {
    method: Method<'a>,
    /// What each new signature must pass.
    policy: Policy,
}

enum Method<'a> {
    Key(Box<openpgp::SigningKey>),
    Command { program: PathBuf, arguments: &'a [String], timeout: Duration },
}

impl<'a> Signer<'a> {
    pub fn new(config: &'a Config, trusted: &Policy) -> Result<Self> {
        let method = Method::choose(config).map_err(|fault| fault.of_kind(Kind::Configuration))?;
        let keys = match &method {
            Method::Key(key) if trusted.keys.is_empty() => key.public(),
            _ => trusted.keys.clone(),
        };
        Ok(Self { method, policy: Policy { keys, allow_unsigned: false } })
    }

    /// Nothing is written until every signature of the snapshot has been made and checked.
    pub fn sign(&self, verified: &Verified) -> Result<Trust> {
        self.refuse_own_key(verified)?;
        let folder = &verified.snapshot().folder;
        let mut signatures = Vec::new();
        for seal in verified.seals() {
            let path = seal.signature_file(folder);
            let signature = self.method.sign(&seal.catalog)?;
            let trust = self.policy.judge(&seal.catalog, &signature).map_err(|fault| Fault {
                cause: format!("the new signature was not kept: {}", fault.cause),
                ..fault.in_file(&path)
            })?;
            signatures.push((path, signature, trust));
        }
        signatures.iter().try_for_each(|(path, signature, _)| {
            write_atomically(path, signature, scratch_beside(folder))
        })?;
        let trusts = signatures.into_iter().map(|(.., trust)| trust);
        Ok(trusts.reduce(Trust::weaker).unwrap_or(Trust::Unsigned))
    }

    /// Whoever can read a registered component could sign with a key that it ships.
    fn refuse_own_key(&self, verified: &Verified) -> Result<()> {
        let found = verified.catalog().0.par_iter().find_map_first(|(name, _)| {
            let path = verified.snapshot().folder.join(name);
            // The archives that `prepare` makes are not compressed, so a key shows in them too.
            let limit = if name.ends_with(".zip") { MAX_ARCHIVE_BYTES } else { MAX_KEY_BYTES };
            let bytes =
                std::fs::read(path.metadata().ok().filter(|it| it.len() <= limit).map(|_| &path)?)
                    .ok()?;
            let holds_key = |key: Vec<u8>| self.policy.keys.has_secret_in(&key);
            stored_secret::possible_keys(&bytes).any(holds_key).then_some(path)
        });
        let Some(path) = found else { return Ok(()) };
        let cause = "this file holds the secret key that signs, and it would be registered";
        let fix =
            "move the key out of the repository or list it in .amlignore, then run `prepare` again";
        Err(Fault::new(Kind::Signature, cause, fix).in_file(&path))
    }
}

impl<'a> Method<'a> {
    fn choose(config: &'a Config) -> Result<Self> {
        let load = |key: &[u8]| -> Result<Self> {
            let passphrase = variable(PASSPHRASE_VARIABLE);
            Ok(Self::Key(Box::new(openpgp::SigningKey::load(
                &stored_secret::unwrap(key),
                passphrase.as_deref(),
            )?)))
        };
        let refuse = |cause: &str, fix| Err(Fault::new(Kind::Configuration, cause, fix));
        match (&config.signing_key, config.sign_command.split_first()) {
            (Some(SigningKey::Secret(key)), None)
                if !openpgp::is_key_file(&stored_secret::unwrap(key.as_bytes())) =>
            {
                refuse(
                    &format!(
                        "{KEY_VARIABLE} is neither a whole OpenPGP key nor the path of a file that exists"
                    ),
                    "set it to the output of `gpg --armor --export-secret-keys`, as it is or in base64",
                )
            }
            (Some(SigningKey::Secret(key)), None) => load(key.as_bytes()),
            (Some(SigningKey::File(path)), None) => {
                let key = std::fs::read(path).on("read the signing key", path)?;
                load(&key).map_err(|fault| fault.in_file(path))
            }
            (None, Some((program, arguments))) => match which::which(native_path(program)) {
                Ok(program) => Ok(Self::Command { program, arguments, timeout: config.timeout }),
                Err(_) => refuse(
                    &format!("cannot find {program}, the program of sign_command"),
                    "write the program and each argument as its own item; no shell is used",
                ),
            },
            (None, None) => refuse(
                "there is no key to sign with",
                "pass --signing-key FILE, or set SHRIKE_SIGNING_KEY or sign_command",
            ),
            (Some(_), Some(_)) => {
                refuse("both signing_key and sign_command are set", "keep one of the two")
            }
        }
    }

    fn sign(&self, catalog: &[u8]) -> Result<Vec<u8>> {
        match self {
            Self::Key(key) => Ok(key.sign(catalog)?),
            Self::Command { program, arguments, timeout } => {
                let fix = "make the program work by itself, then run again";
                Program::new(program, *arguments).signing(catalog).stdout(
                    *timeout,
                    Kind::Signature,
                    fix,
                )
            }
        }
    }
}
