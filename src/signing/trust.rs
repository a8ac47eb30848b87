//! Judges one signature by the keys that the user trusts.

use super::openpgp::{self, TrustedKeys};
use crate::config::Config;
use crate::fault::{Fault, Fix, Kind, OnFile, Result};

/// Stands in the place of a key for a snapshot that nobody signed.
pub const UNSIGNED: &str = "unsigned";

#[derive(Clone)]
pub struct Policy {
    pub(super) keys: TrustedKeys,
    pub(super) allow_unsigned: bool,
}

impl Policy {
    pub fn new(config: &Config) -> Result<Self> {
        let mut keys = TrustedKeys::default();
        for path in &config.trusted_keys {
            let file = std::fs::read(path).on("read this file of trusted_keys", path);
            let added = file.and_then(|bytes| {
                keys.add(&bytes).map_err(|error| Fault::from(error).in_file(path))
            });
            added.map_err(|fault| fault.of_kind(Kind::Configuration))?;
        }
        Ok(Self {
            allow_unsigned: config.trusted_keys.is_empty() && !config.require_signature,
            keys,
        })
    }

    pub fn allowing_unsigned(&self) -> Self {
        Self { allow_unsigned: true, ..self.clone() }
    }

    /// Whether a signature by this key, which is as [`Trust::signing_key`] gives it, would pass.
    pub fn accepts(&self, key: &str) -> bool {
        if key == UNSIGNED {
            return self.allow_unsigned;
        }
        self.keys.is_empty() || self.keys.trusts(key)
    }

    pub fn judge(&self, catalog: &[u8], signature: &[u8]) -> Result<Trust> {
        if signature == catalog && self.allow_unsigned {
            Ok(Trust::Unsigned)
        } else if signature == catalog {
            let cause = "the snapshot is unsigned: its signature is still a copy of the catalog";
            Err(Fault::new(
                Kind::Signature,
                cause,
                Fix::from("run your signing step, or ").command(&["sign"]).and(", after `prepare`"),
            ))
        } else if self.keys.is_empty() {
            Ok(openpgp::check_form(signature)
                .map(|()| Trust::Unchecked(openpgp::claimed_key(signature)))?)
        } else {
            Ok(Trust::Signed(self.keys.verify(catalog, signature)?))
        }
    }
}

impl From<openpgp::Error> for Fault {
    fn from(error: openpgp::Error) -> Self {
        Self::new(Kind::Signature, error.to_string(), error.fix())
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Trust {
    Unsigned,
    /// There is a signature, and no trusted key to check it with. It claims to be by this key.
    Unchecked(String),
    Signed(openpgp::Signer),
}

impl Trust {
    /// The fingerprint or id of the key or subkey that made the signature.
    pub fn signing_key(&self) -> &str {
        match self {
            Self::Unsigned => UNSIGNED,
            Self::Unchecked(key) => key,
            Self::Signed(signer) => &signer.signing_key,
        }
    }

    /// A snapshot is as trusted as its least trusted part.
    pub fn weaker(self, other: Self) -> Self {
        if other == Self::Unsigned
            || matches!((&self, &other), (Self::Signed(_), Self::Unchecked(_)))
        {
            other
        } else {
            self
        }
    }
}
