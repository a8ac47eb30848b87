//! Warns where snapshots passed although no trusted signature vouches for them.

use super::{Trust, Verified};
use crate::config::Config;
use crate::fault::{Fault, Kind};

/// `all` has one item for each snapshot, which is `None` if it failed.
pub fn warnings_of_unchecked(config: &Config, all: &[Option<impl AsRef<Verified>>]) -> Vec<Fault> {
    let trusts = || all.iter().flatten().map(|it| &it.as_ref().trust);
    let mut warnings = Vec::new();
    let unsigned = trusts().filter(|it| matches!(it, Trust::Unsigned)).count();
    if unsigned > 0 {
        let cause = format!("unsigned snapshots: {unsigned} of {}", all.len());
        let fix = if config.require_signature || !config.trusted_keys.is_empty() {
            "a real run would refuse them, so sign them first"
        } else {
            "sign them; trusted_keys or require_signature makes this an error"
        };
        warnings.push(Fault::new(Kind::Signature, cause, fix).warning());
    }
    if config.require_signature && trusts().any(|it| matches!(it, Trust::Unchecked(_))) {
        let cause = "nothing was checked: with no trusted_keys, any signature of any content passes require_signature";
        let fix = "commit the signer's public key, and name its file in `trusted_keys` or with --trusted-keys";
        warnings.push(Fault::new(Kind::Signature, cause, fix).warning());
    }
    warnings
}
