//! A key in Azure Key Vault or a managed HSM, which signs digests and never leaves.

mod key;
mod key_id;
mod refusal;

use std::cell::{Cell, RefCell};
use std::time::Instant;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;

use super::{Az, Class, Failure, Work};
use crate::fault::{Fault, Kind, Result};

pub use key::RsaKey;
pub use key_id::KeyId;

/// Before this, `az` sends a digest's base64 text in place of its bytes.
const OLDEST_AZ: [u32; 2] = [2, 68];

/// One version of a key that is fit to sign.
pub struct VaultKey<'a> {
    az: &'a Az,
    pub public: RsaKey,
    next_turn: Cell<Instant>,
    /// A refusal that every later signature would meet too.
    dead_end: RefCell<Option<Fault>>,
}

impl Work {
    pub fn signatures(count: usize) -> Self {
        // `version`, `cloud show` and `key show` come first.
        Self { command: &["keyvault", "key", "sign"], calls: count + 3 }
    }
}

impl<'a> VaultKey<'a> {
    /// An id with no version is pinned to the one that is current.
    pub async fn open(az: &'a Az, id: &KeyId) -> Result<Self> {
        check_version(&az.version().await?)?;
        id.check_host(&az.cloud().await.map_err(|failure| failure.fault)?)?;
        let arguments = ["keyvault", "key", "show", "--id", &id.to_string()].map(String::from);
        let shown = az.with_retries(|| az.call(&arguments, None)).await.and_then(|it| it.json());
        let public = RsaKey::read(id, &shown.map_err(|it| refusal::explain(id, it))?)?;
        Ok(Self { az, public, next_turn: Cell::new(Instant::now()), dead_end: RefCell::default() })
    }

    /// The PKCS #1 v1.5 signature of a SHA-256 digest. The caller checks it.
    pub async fn sign(&self, digest: &[u8]) -> Result<Vec<u8>> {
        if let Some(fault) = self.dead_end.borrow().clone() {
            return Err(fault);
        }
        let id = &self.public.id;
        let digest = BASE64_STANDARD.encode(digest);
        let arguments = [
            "keyvault",
            "key",
            "sign",
            "--id",
            &id.to_string(),
            "--algorithm",
            "RS256",
            "--digest",
            &digest,
        ]
        .map(String::from);
        let in_turn = || async {
            self.wait_for_turn().await;
            self.az.call(&arguments, None).await?.json()
        };
        let answer = self.az.with_retries(in_turn).await.map_err(|failure: Failure| {
            let is_lasting = !matches!(failure.class, Class::Passing | Class::TimedOut);
            let fault = refusal::explain(id, failure);
            if is_lasting {
                self.dead_end.replace(Some(fault.clone()));
            }
            fault
        })?;
        let is_ours =
            answer["keyId"].as_str().and_then(|it| KeyId::parse(it).ok()).as_ref() == Some(id);
        key::bytes(&answer["signature"]).filter(|_| is_ours).ok_or_else(|| {
            Fault::new(
                Kind::Signature,
                format!("az did not answer with a signature by {id}"),
                UPGRADE,
            )
        })
    }

    async fn wait_for_turn(&self) {
        let turn = self.next_turn.get().max(Instant::now());
        self.next_turn.set(turn + self.public.time_between_signatures());
        tokio::time::sleep_until(turn.into()).await;
    }
}

const UPGRADE: &str = "run `az upgrade`, or use an agent image with a newer Azure CLI";

fn check_version(versions: &Value) -> Result<()> {
    let version = versions["azure-cli"].as_str().unwrap_or("of an unknown version");
    let numbers: Vec<u32> = version.split('.').map_while(|part| part.parse().ok()).collect();
    if numbers[..] >= OLDEST_AZ[..] {
        return Ok(());
    }
    let [major, minor] = OLDEST_AZ;
    let cause = format!("az is {version}, and signing in a vault needs {major}.{minor} or later");
    Err(Fault::new(Kind::Azure, cause, UPGRADE))
}
