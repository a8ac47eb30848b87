//! Which settings and variables are secrets, so that they can be hidden wherever they turn up.

use std::path::{Path, PathBuf};

use super::keys::{self, Key};
use super::layers::{Layers, Origin, native_path};
use super::setting::Setting;
use crate::logging::{HIDDEN, Secrets, is_secret_name};
use crate::process::PASSPHRASE_VARIABLE;

/// Hiding a shorter value everywhere would leave little to read, and give the value away.
const SHORTEST_PASSPHRASE: usize = 4;
const SHORTEST_TOKEN: usize = 12;
/// Longer than the paths that people write, and shorter than any key.
const LONGEST_PATH: usize = 200;

pub enum SigningKey {
    File(PathBuf),
    /// The key itself, in whatever form a secret store gave it.
    Secret(String),
    /// The address of a key in Azure Key Vault, which is no secret.
    Vault(String),
}

impl std::fmt::Debug for SigningKey {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("SigningKey")
    }
}

impl Layers {
    /// A variable is taken for the secret unless it is plainly something else.
    pub(super) fn signing_key(&self) -> Option<SigningKey> {
        let value = self.optional_text(keys::SIGNING_KEY)?;
        let scheme = value.trim_start().split_once("://").map(|(scheme, _)| scheme.to_lowercase());
        if matches!(scheme.as_deref(), Some("https" | "http")) {
            return Some(SigningKey::Vault(value.into()));
        }
        let is_variable = matches!(self.get(keys::SIGNING_KEY).1, Origin::Variable(_));
        let may_be_key = is_variable || value.contains("-----BEGIN") || value.len() > LONGEST_PATH;
        let path = native_path(value);
        // A pipe, as from `<(…)`, is a file here too.
        Some(if may_be_key && !path.exists() {
            SigningKey::Secret(value.into())
        } else {
            SigningKey::File(path)
        })
    }

    pub(super) fn secrets(&self) -> Vec<String> {
        let mut secrets = Vec::new();
        for (name, value) in std::env::vars_os() {
            let (name, value) = (name.to_string_lossy(), value.to_string_lossy().trim().to_owned());
            let shortest =
                if name == PASSPHRASE_VARIABLE { SHORTEST_PASSPHRASE } else { SHORTEST_TOKEN };
            // `PWD` and `GOOGLE_APPLICATION_CREDENTIALS` have the names of secrets, and hold paths.
            let is_path = || {
                name.ends_with("PWD") && value.contains(['/', '\\'])
                    || Path::new(&value).is_absolute() && Path::new(&value).exists()
            };
            if value.len() >= shortest && is_secret_name(&name) && !is_path() {
                secrets.push(value);
            }
        }
        if let Some(SigningKey::Secret(key)) = self.signing_key() {
            let lines = key.split_whitespace().filter(|line| line.len() >= 40).map(String::from);
            secrets.extend(lines.chain((key.len() >= SHORTEST_TOKEN).then(|| key.clone())));
        }
        secrets.extend(passphrases_within(self.list(keys::SIGN_COMMAND), is_passphrase_flag));
        secrets
    }

    /// What is hidden in `sign_command` itself, and in what it prints.
    pub(super) fn signers_secrets(&self) -> Secrets {
        let own = passphrases_within(self.list(keys::SIGN_COMMAND), may_be_passphrase_flag);
        Secrets::new(&[self.secrets(), own].concat())
    }

    /// A key's value as `config` may print it.
    pub fn printable(&self, key: &Key) -> serde_json::Value {
        let command = self.list(keys::SIGN_COMMAND);
        if key.name == keys::SIGNING_KEY.name
            && matches!(self.signing_key(), Some(SigningKey::Secret(_)))
        {
            HIDDEN.into()
        } else if key.name == keys::SIGN_COMMAND.name && !command.is_empty() {
            let secrets = self.signers_secrets();
            let hide = |(word, secret): (&String, Option<&str>)| match secret {
                Some(secret) => format!("{}{HIDDEN}", &word[..word.len() - secret.len()]),
                None => secrets.hide(word),
            };
            let words = command.iter().zip(passphrases(command, may_be_passphrase_flag));
            Setting::List(words.map(hide).collect()).to_json()
        } else {
            self.get(key).0.to_json()
        }
    }
}

fn is_passphrase_flag(flag: &str) -> bool {
    let name = flag.trim_start_matches(['-', '/']).to_lowercase();
    is_secret_name(&name)
        || name.ends_with("pass")
        || ["pin", "pin-code", "passin"].contains(&name.as_str())
        || flag.eq_ignore_ascii_case("/p")
}

/// `-p` is as often a port, a profile or mkdir's switch. Hiding its value everywhere would garble
/// names and paths, so it is hidden only in the command and in what the command prints.
fn may_be_passphrase_flag(flag: &str) -> bool {
    is_passphrase_flag(flag) || flag.trim_start_matches('-').eq_ignore_ascii_case("p")
}

/// One word may be a whole command line, as after `sh -c`.
fn passphrases_within(command: &[String], takes_one: fn(&str) -> bool) -> Vec<String> {
    let words = command.iter().flat_map(|word| word.split_whitespace());
    let words: Vec<String> = words.map(|word| word.trim_matches(['"', '\'']).into()).collect();
    let found = [command, &words].into_iter().flat_map(|it| passphrases(it, takes_one)).flatten();
    found.filter(|text| text.len() >= SHORTEST_PASSPHRASE).map(Into::into).collect()
}

/// For each word of a command, the end of it that is a passphrase.
fn passphrases(command: &[String], takes_one: fn(&str) -> bool) -> Vec<Option<&str>> {
    let before = std::iter::once("").chain(command.iter().map(String::as_str));
    let passphrases = command.iter().zip(before).map(|(word, before)| {
        let attached =
            word.split_once('=').filter(|(flag, _)| takes_one(flag)).map(|(_, value)| value);
        let follows_flag =
            before.starts_with(['-', '/']) && !before.contains('=') && takes_one(before);
        word.strip_prefix("pass:").or(attached).or(follows_flag.then_some(word))
    });
    passphrases.collect()
}
