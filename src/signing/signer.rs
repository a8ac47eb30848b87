//! Signs each snapshot whole or not at all.

use futures_util::future::join_all;
use rayon::prelude::*;

use super::method::Method;
use super::openpgp::TrustedKeys;
use super::vault::Vault;
use super::{MAX_KEY_BYTES, Policy, Trust, Verified, stored_secret};
use crate::azure::vault::KeyId;
use crate::azure::{Az, USUAL_CALLS_AT_ONCE, Work};
use crate::config::Config;
use crate::fault::{Fault, Kind, Result};
use crate::files::write_atomically;
use crate::process::Program;
use crate::snapshot::scratch_beside;

const MAX_ARCHIVE_BYTES: usize = 64 << 20;

pub struct Signer<'a> {
    config: &'a Config,
    method: Method<'a>,
    trusted: &'a Policy,
}

/// What each new signature must pass.
struct Gate {
    policy: Policy,
}

impl<'a> Signer<'a> {
    pub fn new(config: &'a Config, trusted: &'a Policy) -> Result<Self> {
        Ok(Self { config, method: Method::choose(config)?, trusted })
    }

    /// A result for each snapshot, in order; `note` hears of each as it ends.
    pub fn sign(
        &self,
        snapshots: &[&Verified],
        note: impl Fn(&Verified, &Result<Trust>),
    ) -> Result<Vec<Result<Trust>>> {
        // A hardware token or a PIN prompt serves no more than one.
        let one_by_one = |own_key, sign: &dyn Fn(&[u8]) -> Result<Vec<u8>>| {
            let gate = self.gate(own_key);
            let whole = |verified: &Verified| {
                gate.refuse_own_key(verified)?;
                let signatures = verified.seals().iter().map(|seal| sign(&seal.catalog));
                gate.keep(verified, signatures.collect::<Result<_>>()?)
            };
            let results = snapshots.iter().map(|verified| (verified, whole(verified)));
            Ok(results
                .inspect(|(verified, result)| note(verified, result))
                .map(|it| it.1)
                .collect())
        };
        match &self.method {
            Method::Key(key) => one_by_one(key.public(), &|catalog| Ok(key.sign(catalog)?)),
            Method::Command { program, arguments } => {
                one_by_one(TrustedKeys::default(), &|catalog| {
                    let fix = "make the program work by itself, then run again";
                    let signer = Program::new(program, *arguments).signing(catalog);
                    signer.stdout(self.config.timeout, Kind::Signature, fix).map_err(|fault| {
                        let output =
                            fault.output.map(|it| self.config.signers_secrets.hide(&it).into());
                        Fault { output, ..fault }
                    })
                })
            }
            Method::Vault(_) if snapshots.is_empty() => Ok(Vec::new()),
            Method::Vault(id) => self.sign_in_vault(id, snapshots, note),
        }
    }

    fn sign_in_vault(
        &self,
        id: &KeyId,
        snapshots: &[&Verified],
        note: impl Fn(&Verified, &Result<Trust>),
    ) -> Result<Vec<Result<Trust>>> {
        let catalogs: usize = snapshots.iter().map(|verified| verified.seals().len()).sum();
        let az = Az::new(self.config, Work::signatures(catalogs + 1))?;
        let vault = az.block_on(Vault::open(&az, id))?;
        let gate = self.gate(vault.public.clone());
        let whole = async |verified: &Verified| {
            gate.refuse_own_key(verified)?;
            let mut signatures = Vec::new();
            for seal in verified.seals() {
                signatures.push(vault.sign(&seal.catalog).await?);
            }
            gate.keep(verified, signatures)
        };
        // Snapshots wait here, so that a signature's date and its turn are those of its call.
        let turns =
            tokio::sync::Semaphore::new(self.config.az.concurrency.unwrap_or(USUAL_CALLS_AT_ONCE));
        Ok(az.block_on(join_all(snapshots.iter().map(async |verified| {
            let _turn = turns.acquire().await;
            let result = whole(verified).await;
            note(verified, &result);
            result
        }))))
    }

    fn gate(&self, own_key: TrustedKeys) -> Gate {
        let keys = if self.trusted.keys.is_empty() { own_key } else { self.trusted.keys.clone() };
        Gate { policy: Policy { keys, allow_unsigned: false } }
    }
}

impl Gate {
    /// Nothing is written until the signature of every catalog has been checked.
    fn keep(&self, verified: &Verified, signatures: Vec<Vec<u8>>) -> Result<Trust> {
        let folder = &verified.snapshot().folder;
        let signed = || verified.seals().iter().zip(&signatures);
        let trusts = signed().map(|(seal, signature)| {
            self.policy.judge(&seal.catalog, signature).map_err(|fault| Fault {
                cause: format!("the new signature was not kept: {}", fault.cause),
                ..fault.in_file(&seal.signature_file(folder))
            })
        });
        let trusts = trusts.collect::<Result<Vec<_>>>()?;
        for (seal, signature) in signed() {
            write_atomically(&seal.signature_file(folder), signature, scratch_beside(folder))?;
        }
        Ok(trusts.into_iter().reduce(Trust::weaker).unwrap_or(Trust::Unsigned))
    }

    /// Whoever can read a registered component could sign with a key that it ships.
    fn refuse_own_key(&self, verified: &Verified) -> Result<()> {
        let found = verified.catalog().0.par_iter().find_map_first(|(name, _)| {
            let path = verified.snapshot().folder.join(name);
            // The archives that `prepare` makes are not compressed, so a key shows in them too.
            let limit = if name.ends_with(".zip") { MAX_ARCHIVE_BYTES } else { MAX_KEY_BYTES };
            let bytes = std::fs::read(
                path.metadata().ok().filter(|it| it.len() <= limit as u64).map(|_| &path)?,
            )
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
