//! Refuses an audit that could prove nothing.

use super::Selection;
use crate::config::Config;
use crate::fault::{Fault, Kind, Result};

pub fn check_request(config: &Config, selection: &Selection) -> Result<()> {
    let has_gap = |text: &&String| text.split(':').any(str::is_empty);
    if let Some(text) = selection.named.iter().find(has_gap) {
        Err(Fault::new(
            Kind::Usage,
            format!("`{text}` lacks a name or a version"),
            "write NAME or NAME:VERSION",
        ))
    } else if config.trusted_keys.is_empty() {
        let fix = "name the signers' public keys with --trusted-keys or in `trusted_keys`";
        Err(Fault::new(
            Kind::Configuration,
            "an audit needs trusted_keys, or it could prove nothing",
            fix,
        ))
    } else if config.targets.is_empty() {
        Err(Fault::new(
            Kind::Configuration,
            "there is nothing to audit",
            "set workspaces or registries",
        ))
    } else {
        Ok(())
    }
}
