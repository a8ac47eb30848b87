//! A key's address, read so strictly that `az` cannot take it for another host.

use std::fmt;
use std::sync::LazyLock;

use regex::Regex;

use crate::azure::cloud::Cloud;
use crate::fault::{Fault, Kind, Result};
use crate::logging::built_in_regex;

/// In lower case, since a vault ignores case and the id is part of the key's certificate.
#[derive(Debug, Clone, PartialEq)]
pub struct KeyId {
    host: String,
    name: String,
    pub version: Option<String>,
}

impl KeyId {
    pub fn parse(text: &str) -> Result<Self> {
        static ID: LazyLock<Regex> = LazyLock::new(|| {
            built_in_regex(
                r"^https://((?:[a-z0-9-]+\.)+[a-z0-9-]+)(?::443)?/keys/([a-z0-9-]+)(?:/([a-z0-9]+))?/?$",
            )
        });
        let lower = text.trim().to_ascii_lowercase();
        let parts = ID.captures(&lower).ok_or_else(|| {
            Fault::new(
                Kind::Configuration,
                "signing_key is an address, but not the id of a key in a vault",
                "write it as https://VAULT.vault.azure.net/keys/NAME/VERSION, which `az keyvault key show` prints as `kid`",
            )
        })?;
        let version = parts.get(3).map(|version| version.as_str().into());
        Ok(Self { host: parts[1].into(), name: parts[2].into(), version })
    }

    pub(super) fn check_host(&self, cloud: &Cloud) -> Result<()> {
        let suffixes = cloud.vault_suffixes();
        if suffixes.iter().any(|suffix| self.host.ends_with(suffix)) {
            return Ok(());
        }
        let known = if suffixes.is_empty() {
            "which names none".into()
        } else {
            format!("whose vaults end in {}", suffixes.join(" or "))
        };
        Err(Fault::new(
            Kind::Configuration,
            format!(
                "{} in signing_key is no vault of the cloud {}, {known}",
                self.host,
                cloud.name()
            ),
            "correct the id, or choose its cloud with `az cloud set` and sign in again",
        ))
    }

    /// Whether `other` is a version of this key, and the one that this id names if it names one.
    pub(super) fn covers(&self, other: &Self) -> bool {
        (&self.host, &self.name) == (&other.host, &other.name)
            && other.version.is_some()
            && (self.version.is_none() || self.version == other.version)
    }
}

impl fmt::Display for KeyId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "https://{}/keys/{}", self.host, self.name)?;
        self.version.iter().try_for_each(|version| write!(f, "/{version}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_reads_the_same_however_it_is_written() {
        for text in [
            "https://team.vault.azure.cn/keys/release/0a1b",
            " HTTPS://Team.Vault.Azure.cn:443/Keys/Release/0A1B/\n",
        ] {
            assert_eq!(
                KeyId::parse(text).unwrap().to_string(),
                "https://team.vault.azure.cn/keys/release/0a1b"
            );
        }
    }

    #[test]
    fn whatever_passes_has_the_host_that_a_url_parser_sees() {
        let pieces = [
            "https://",
            "a.vault.test",
            "b.test",
            "/keys/k",
            "/1",
            "@",
            "#",
            "?",
            "\\",
            ":443",
            ":80",
            ".",
            "/",
            "%2f",
            "\t",
            "\u{212a}",
        ];
        let mut random = fastrand::Rng::with_seed(1);
        let mut passed = 0;
        for _ in 0..20_000 {
            let mut parts = pieces[..2].iter().chain(&pieces[3..5]).copied().collect::<Vec<_>>();
            for _ in 0..random.usize(..3) {
                parts.insert(random.usize(..=parts.len()), pieces[random.usize(..pieces.len())]);
            }
            if let Ok(id) = KeyId::parse(&parts.concat()) {
                let url = url::Url::parse(&id.to_string()).unwrap();
                assert_eq!(
                    (url.host_str(), url.port(), url.username()),
                    (Some(id.host.as_str()), None, "")
                );
                passed += 1;
            }
        }
        assert!(passed > 1000);
    }
}
