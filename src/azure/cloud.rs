//! The cloud that `az` is signed in to. `az` sends its token to any host that it is given, so an
//! address that comes from elsewhere is held to this cloud's own suffixes first.

use serde_json::Value;

use super::{Az, Failure};

pub struct Cloud(Value);

impl Az {
    pub async fn cloud(&self) -> Result<Cloud, Failure> {
        let arguments = ["cloud", "show"].map(String::from);
        Ok(Cloud(self.with_retries(|| self.call_offline(&arguments)).await?.json()?))
    }
}

impl Cloud {
    pub fn name(&self) -> &str {
        self.0["name"].as_str().unwrap_or("(unnamed)")
    }

    /// Those of vaults and of managed HSMs, each with a leading dot.
    pub fn vault_suffixes(&self) -> Vec<String> {
        ["keyvaultDns", "mhsmDns"].into_iter().filter_map(|name| self.suffix(name)).collect()
    }

    /// What follows a storage account's name in the host of its blobs.
    pub fn blob_suffix(&self) -> Option<String> {
        self.suffix("storageEndpoint").map(|suffix| format!(".blob{suffix}"))
    }

    fn suffix(&self, name: &str) -> Option<String> {
        let suffix = self.0["suffixes"][name].as_str()?.trim_matches('.');
        (!suffix.is_empty()).then(|| format!(".{}", suffix.to_lowercase()))
    }
}
