//! What `az keyvault key show` says of a key, and whether such a key may sign.

use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use chrono::{DateTime, Utc};
use serde_json::Value;

use super::{KeyId, UPGRADE, refusal};
use crate::fault::{Fault, Kind, Result};

const FEWEST_BITS: usize = 2048;
const CREATE: &str =
    "create one with `az keyvault key create --kty RSA --size 3072 --ops sign verify`";

/// The public half of one version.
pub struct RsaKey {
    pub id: KeyId,
    pub modulus: Vec<u8>,
    pub exponent: Vec<u8>,
    /// In Unix seconds.
    pub created: u32,
    is_in_hardware: bool,
}

impl RsaKey {
    pub(super) fn read(asked: &KeyId, shown: &Value) -> Result<Self> {
        let (key, attributes) = (&shown["key"], &shown["attributes"]);
        let unfit =
            |what: &str| Fault::new(Kind::Configuration, format!("the key {asked} {what}"), CREATE);
        let lacks = |what| {
            Fault::new(
                Kind::Azure,
                format!("az did not give the {what} of the key {asked}"),
                UPGRADE,
            )
        };
        let kind = key["kty"].as_str().ok_or_else(|| lacks("type"))?;
        if !["RSA", "RSA-HSM"].contains(&kind) {
            return Err(unfit(&format!("is of type {kind}, and only RSA is supported")));
        }
        let id = key["kid"].as_str().and_then(|id| KeyId::parse(id).ok());
        let created = time(&attributes["created"]).and_then(|it| it.timestamp().try_into().ok());
        let public = Self {
            id: id.filter(|id| asked.covers(id)).ok_or_else(|| lacks("version"))?,
            modulus: bytes(&key["n"]).ok_or_else(|| lacks("modulus"))?,
            exponent: bytes(&key["e"]).ok_or_else(|| lacks("exponent"))?,
            created: created.ok_or_else(|| lacks("time of creation"))?,
            is_in_hardware: kind == "RSA-HSM",
        };
        if public.bits() < FEWEST_BITS {
            return Err(unfit(&format!(
                "has only {} bits, and {FEWEST_BITS} are needed",
                public.bits()
            )));
        }
        hindrance(shown).map_or(Ok(public), |hindrance| Err(hindrance.fault(asked)))
    }

    fn bits(&self) -> usize {
        let number: Vec<_> = self.modulus.iter().skip_while(|byte| **byte == 0).collect();
        number.first().map_or(0, |first| number.len() * 8 - first.leading_zeros() as usize)
    }

    /// Keeps within a vault's allowance for ten seconds, which a managed HSM exceeds. `az` spends
    /// two requests on a signature, and a fifth of the allowance is left for the vault's other users.
    pub(super) fn time_between_signatures(&self) -> Duration {
        let in_hardware = match self.bits() {
            ..=2048 => 2000,
            2049..=3072 => 500,
            _ => 250,
        };
        let requests = if self.is_in_hardware { in_hardware } else { in_hardware * 2 };
        Duration::from_secs(10) / (requests * 4 / 5 / 2)
    }
}

/// A vault shows a key that it would not sign with.
fn hindrance(shown: &Value) -> Option<&'static refusal::Refusal> {
    let (attributes, now) = (&shown["attributes"], Utc::now());
    let operations = shown["key"]["keyOps"].as_array();
    [
        (attributes["enabled"] == false, &refusal::DISABLED),
        (time(&attributes["expires"]).is_some_and(|end| end <= now), &refusal::EXPIRED),
        (time(&attributes["notBefore"]).is_some_and(|start| start > now), &refusal::NOT_YET_VALID),
        (operations.is_some_and(|all| !all.contains(&"sign".into())), &refusal::NOT_FOR_SIGNING),
    ]
    .into_iter()
    .find_map(|(applies, refusal)| applies.then_some(refusal))
}

pub(super) fn bytes(value: &Value) -> Option<Vec<u8>> {
    BASE64_STANDARD.decode(value.as_str()?).ok()
}

fn time(value: &Value) -> Option<DateTime<Utc>> {
    value.as_str()?.parse().ok()
}
