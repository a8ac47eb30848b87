//! Why a vault refuses, and what to do about it. Every refusal is a 403 with the code `Forbidden`,
//! so it is the inner code or the message that tells them apart.

use super::KeyId;
use crate::azure::{Class, Failure};
use crate::fault::{Fault, Kind};

pub(super) struct Refusal {
    signs: &'static [&'static str],
    cause: &'static str,
    fix: &'static str,
}

pub(super) const DISABLED: Refusal = Refusal {
    signs: &["KeyDisabled", "on a disabled key"],
    cause: "it is disabled",
    fix: "name a current version, or run `az keyvault key set-attributes --id ID --enabled true`",
};
pub(super) const EXPIRED: Refusal = Refusal {
    signs: &["KeyExpired", "on an expired key"],
    cause: "it has expired",
    fix: "rotate it and trust the new version, or run `az keyvault key set-attributes --id ID --expires DATE`",
};
pub(super) const NOT_YET_VALID: Refusal = Refusal {
    signs: &["KeyNotYetValid", "'not before'"],
    cause: "it is not valid yet",
    fix: "name a current version, or run `az keyvault key set-attributes --id ID --not-before DATE`",
};
pub(super) const NOT_FOR_SIGNING: Refusal = Refusal {
    signs: &["KeyOperationForbidden", "not permitted on this key"],
    cause: "signing is not among its operations",
    fix: "run `az keyvault key set-attributes --id ID --ops sign verify`",
};
const FIREWALL: Refusal = Refusal {
    signs: &[
        "ForbiddenByFirewall",
        "ForbiddenByConnection",
        "lient address is not authorized",
        "approved private link",
    ],
    cause: "the vault's firewall does not let this machine in",
    fix: "use an agent in a network that the vault admits, or run `az keyvault network-rule add` for this one",
};
const ACCESS_POLICY: Refusal = Refusal {
    signs: &["ForbiddenByPolicy", "does not have keys"],
    cause: "the vault's access policy does not let the signed-in identity use it",
    fix: "run `az keyvault set-policy --key-permissions get sign` for that identity",
};
const ROLE: Refusal = Refusal {
    signs: &[
        "ForbiddenByRbac",
        "Caller is not authorized",
        "AccessDenied",
        "Not authorized to access",
    ],
    cause: "the signed-in identity has no role that allows it",
    fix: "give it Key Vault Crypto User on the key, or Managed HSM Crypto User; a new role can take ten minutes to apply",
};
const MISSING: Refusal = Refusal {
    signs: &["KeyNotFound"],
    cause: "the vault has no such key or version",
    fix: "correct signing_key; `az keyvault key list-versions` shows the ids",
};
const NO_VAULT: Refusal = Refusal {
    signs: &["Failed to resolve", "getaddrinfo failed", "Name or service not known"],
    cause: "the vault's name does not resolve",
    fix: "correct the vault's name in signing_key, and check this machine's DNS",
};

impl Refusal {
    pub(super) fn fault(&self, id: &KeyId) -> Fault {
        Fault::new(Kind::Azure, format!("cannot sign with the key {id}: {}", self.cause), self.fix)
    }
}

/// A login that has lapsed, and whatever else is not the vault's doing, has its fix already.
pub(super) fn explain(id: &KeyId, failure: Failure) -> Fault {
    let said = failure.fault.message();
    [
        DISABLED,
        EXPIRED,
        NOT_YET_VALID,
        NOT_FOR_SIGNING,
        FIREWALL,
        ACCESS_POLICY,
        ROLE,
        MISSING,
        NO_VAULT,
    ]
    .iter()
    .filter(|_| failure.class != Class::SetUp)
    .find(|refusal| refusal.signs.iter().any(|sign| said.contains(sign)))
    .map(|refusal| Fault { output: failure.fault.output.clone(), ..refusal.fault(id) })
    .unwrap_or(failure.fault)
}
