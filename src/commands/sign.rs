//! `sign`: for teams with no signing service, signs each snapshot that checks out.

use std::path::PathBuf;
use std::process::Command;

use tracing::info;

use super::{Report, Run, program, verify};
use crate::catalog::{Policy, Trust, Verified, openpgp, signature_fault};
use crate::ci::variable;
use crate::config::{Config, PASSPHRASE_VARIABLE, SigningKey, native_path};
use crate::fault::{Fault, Kind, OnFile, Result};
use crate::logging::{PUBLIC, Progress};
use crate::snapshot::{Access, RunLock, write_atomically};

pub fn run(run: &Run, folders: &[PathBuf], report: &mut Report) -> Result<()> {
    run.check_branch()?;
    let signer = Signer::new(&run.config).map_err(|fault| fault.of_kind(Kind::Configuration))?;
    let before = Policy { allow_unsigned: true, ..Policy::new(&run.config)? };
    let keys = match &signer {
        Signer::Key(key) if before.keys.is_empty() => key.public(),
        _ => before.keys.clone(),
    };
    let after = Policy { keys, allow_unsigned: false };

    let _lock = RunLock::acquire(&run.root, Access::Write)?;
    let snapshots = verify::find(run, folders, report)?;
    let verified = verify::check(run, &snapshots, &before, report);
    // One at a time: a hardware token or a PIN prompt serves no more.
    run.stage("Sign", || {
        let progress = Progress::items("Signing", snapshots.len());
        for (entry, verified) in report.components.iter_mut().zip(&verified) {
            match verified
                .as_ref()
                .map(|verified| sign_snapshot(verified, &signer, &after, &run.config))
            {
                Some(Ok(trust)) => {
                    verify::record_trust(entry, &trust);
                    info!(category = PUBLIC, "Signed {}", entry.name);
                }
                Some(Err(fault)) => entry.fail([fault]),
                None => {}
            }
            progress.advance(1);
        }
    });
    Ok(())
}

/// Nothing is written until every signature of the snapshot has been made and checked.
fn sign_snapshot(
    verified: &Verified,
    signer: &Signer,
    policy: &Policy,
    config: &Config,
) -> Result<Trust> {
    let mut signatures = Vec::new();
    for (path, catalog) in verified.signed_bytes() {
        let signature = signer.sign(catalog, config)?;
        let trust = policy.judge(catalog, &signature).map_err(|fault| Fault {
            cause: format!("the new signature was not kept: {}", fault.cause),
            ..fault.in_file(path)
        })?;
        signatures.push((path, signature, trust));
    }
    signatures.iter().try_for_each(|(path, signature, _)| write_atomically(path, signature))?;
    Ok(signatures
        .into_iter()
        .map(|(.., trust)| trust)
        .reduce(Trust::weaker)
        .unwrap_or(Trust::Unsigned))
}

enum Signer<'a> {
    Key(Box<openpgp::SigningKey>),
    Command(PathBuf, &'a [String]),
}

impl<'a> Signer<'a> {
    fn new(config: &'a Config) -> Result<Self> {
        let load = |key: &[u8]| {
            let key = openpgp::SigningKey::load(key, variable(PASSPHRASE_VARIABLE).as_deref());
            key.map(|key| Self::Key(Box::new(key))).map_err(|error| signature_fault(&error))
        };
        let refuse = |cause: &str, fix| Err(Fault::new(Kind::Configuration, cause, fix));
        match (&config.signing_key, config.sign_command.split_first()) {
            (Some(SigningKey::Armored(key)), None) => load(key.as_bytes()),
            (Some(SigningKey::File(path)), None) => {
                let key = std::fs::read(path).on("read the signing key", path)?;
                load(&key).map_err(|fault| fault.in_file(path))
            }
            (None, Some((program, arguments))) => match which::which(native_path(program)) {
                Ok(program) => Ok(Self::Command(program, arguments)),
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

    fn sign(&self, catalog: &[u8], config: &Config) -> Result<Vec<u8>> {
        match self {
            Self::Key(key) => key.sign(catalog).map_err(|error| signature_fault(&error)),
            Self::Command(program, arguments) => {
                program::run(Command::new(program).args(*arguments), catalog, config.timeout)
            }
        }
    }
}
