//! OpenPGP signatures by a key in Azure Key Vault.

use tracing::info;

use super::openpgp::{RemoteKey, TrustedKeys};
use crate::azure::Az;
use crate::azure::vault::{KeyId, RsaKey, VaultKey};
use crate::fault::Result;
use crate::logging::PUBLIC;

pub(super) struct Vault<'a> {
    key: VaultKey<'a>,
    remote: RemoteKey,
    pub certificate: String,
    pub public: TrustedKeys,
}

impl<'a> Vault<'a> {
    /// The certificate takes one signature, so whatever stops the key from signing shows here.
    pub async fn open(az: &'a Az, id: &KeyId) -> Result<Self> {
        let key = VaultKey::open(az, id).await?;
        let RsaKey { id, modulus, exponent, created, .. } = &key.public;
        info!(
            category = PUBLIC,
            "The key in the vault is at version {}",
            id.version.as_deref().unwrap_or_default()
        );
        let remote = RemoteKey::new(modulus, exponent, *created, &id.to_string())?;
        let request = remote.request_certificate()?;
        let answer = key.sign(&request.digest).await?;
        let (certificate, public) = remote.certificate(request, &answer)?;
        Ok(Self { key, remote, certificate, public })
    }

    pub async fn sign(&self, catalog: &[u8]) -> Result<Vec<u8>> {
        let request = self.remote.request_signature(catalog)?;
        let answer = self.key.sign(&request.digest).await?;
        let signature = self.remote.signature(request, &answer)?;
        self.public.verify(catalog, &signature)?;
        Ok(signature)
    }
}
