//! Why a key or a signature was refused, and what to do about it.

/// A refusal. It holds fingerprints and dates only: the `pgp` crate's own errors are dropped,
/// because they can quote the input, which may be a secret key.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("no OpenPGP key was found")]
    NoKey,
    #[error("the key is damaged: {0}")]
    DamagedKey(&'static str),
    #[error("a secret key was given where a public key belongs")]
    SecretKeyTrusted,
    #[error("a public key was given where a secret key belongs")]
    NoSecretKey,
    #[error("{0} keys were given, so it is unclear which should sign")]
    SeveralKeys(usize),
    #[error("the secret part of signing key {key} was not exported")]
    SecretElsewhere { key: String },
    #[error("key {key} is protected by a passphrase, and none was given")]
    PassphraseMissing { key: String },
    #[error("the passphrase does not unlock key {key}")]
    PassphraseWrong { key: String },
    #[error("key {key} could not make a valid signature")]
    SigningFailed { key: String },
    #[error("the vault's answer is not a valid signature by key {key}")]
    RemoteSigningFailed { key: String },

    #[error("not a detached OpenPGP signature: {0}")]
    NotASignature(&'static str),
    #[error("the signature is of type {0:#04x}, which does not sign a document")]
    NotOverADocument(u8),
    #[error("a text-mode signature does not cover the exact bytes of a file with line breaks")]
    TextMode,
    #[error("the signature uses the hash {0}, which is not safe")]
    WeakHash(String),
    #[error("the signature carries a critical condition that cannot be checked")]
    CriticalCondition,
    #[error("the signature expired on {}", date(*.0))]
    SignatureExpired(u64),
    #[error("signed by key {key}, which is not trusted")]
    UnknownSigner { key: String },
    #[error("the signature by key {key} does not match the content")]
    Mismatch { key: String },

    #[error("key {key} is revoked")]
    Revoked { key: String },
    #[error("key {key} expired on {}, before the time of signing", date(*.expired))]
    KeyExpired { key: String, expired: u64 },
    #[error("key {key} was created on {}, after the time of signing", date(*.created))]
    KeyNotYetCreated { key: String, created: u64 },
    #[error("key {key} is not marked for signing")]
    NotForSigning { key: String },
    #[error("key {key} has no valid self-signature")]
    NoSelfSignature { key: String },
    #[error("subkey {key} is not bound to its primary key by a signature from each")]
    UnboundSubkey { key: String },
    #[error("key {key} is RSA with only {bits} bits")]
    ShortRsaKey { key: String, bits: u16 },
    #[error("key {key} is neither RSA nor Ed25519")]
    UnsupportedAlgorithm { key: String },
}

impl Error {
    /// What the user can do about it.
    pub fn fix(&self) -> &'static str {
        match self {
            Self::NoKey | Self::DamagedKey(_) => {
                "Export the key again: `shrike-build public-key` or `gpg --armor --export KEY` for a trusted key, \
                 `gpg --armor --export-secret-keys KEY` for a signing key."
            }
            Self::SecretKeyTrusted => {
                "Use the output of `gpg --armor --export KEY`. If the secret key was committed or \
                 shared, revoke it."
            }
            Self::NoSecretKey => "Use the output of `gpg --armor --export-secret-keys KEY`.",
            Self::SeveralKeys(_) => {
                "Export one key: `gpg --armor --export-secret-keys FINGERPRINT`."
            }
            Self::SecretElsewhere { .. } => {
                "Export it with `gpg --armor --export-secret-keys KEY`, or set `sign_command` if it \
                 is on a hardware token."
            }
            Self::PassphraseMissing { .. } => "Put the passphrase in SHRIKE_SIGNING_PASSPHRASE.",
            Self::PassphraseWrong { .. } => {
                "Check the passphrase, and that no space or line break was stored with it."
            }
            Self::SigningFailed { .. } => "Export the key again, or sign through `sign_command`.",
            Self::RemoteSigningFailed { .. } => {
                "Check that `az_path` names the Azure CLI, and run `az upgrade`."
            }
            Self::NotASignature(_) | Self::NotOverADocument(_) | Self::CriticalCondition => {
                "Sign again, so that the file holds only what `gpg --detach-sign` would write."
            }
            Self::TextMode => "Sign again in binary mode (`gpg --no-textmode`).",
            Self::WeakHash(_) => {
                "Sign again with SHA-256 or stronger (`gpg --digest-algo SHA256`)."
            }
            Self::SignatureExpired(_) => "Sign again.",
            Self::UnknownSigner { .. } => {
                "Sign with a trusted key, or add this key's current export to `trusted_keys` if it \
                 is one of yours."
            }
            Self::Mismatch { .. } => {
                "Find out what changed the catalog or its signature, then build and sign again, in \
                 binary mode."
            }
            Self::Revoked { .. } => "Sign again with a key that is not revoked.",
            Self::KeyExpired { .. } => {
                "Extend the key (`gpg --quick-set-expire`) and export it again, or sign with a \
                 current key."
            }
            Self::KeyNotYetCreated { .. } => {
                "Correct the clock of the machine that signs or that made the key, and sign again."
            }
            Self::NotForSigning { .. } => {
                "Add a signing subkey (`gpg --quick-add-key FINGERPRINT ed25519 sign`), export the \
                 key again and sign with it."
            }
            Self::NoSelfSignature { .. } => {
                "Export the whole key again, with at least one user ID that is not revoked."
            }
            Self::UnboundSubkey { .. } => {
                "Export the whole key again; an old subkey may first need `cross-certify` in \
                 `gpg --edit-key`."
            }
            Self::ShortRsaKey { .. } | Self::UnsupportedAlgorithm { .. } => {
                "Sign with an Ed25519 key, or an RSA key of at least 2048 bits."
            }
        }
    }
}

fn date(unix_time: u64) -> String {
    i64::try_from(unix_time)
        .ok()
        .and_then(|seconds| chrono::DateTime::from_timestamp(seconds, 0))
        .map_or_else(|| unix_time.to_string(), |time| time.to_string())
}
