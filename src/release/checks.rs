//! What `register` checks of a release as a whole, before and after it calls `az`.

use super::{Candidate, Settings};
use crate::asset::Scope;
use crate::config::{Config, Dialect};
use crate::fault::{Fault, Kind, Result, a_few};
use crate::inventory::Provenance;

pub fn has_targets(config: &Config) -> Result<()> {
    if config.targets.is_empty() {
        let cause = "there is nowhere to register";
        return Err(Fault::new(Kind::Configuration, cause, "set workspaces or registries"));
    }
    Ok(())
}

/// What is wrong with one snapshot's version and signature.
pub fn of_candidate(candidate: &Candidate, config: &Config) -> Vec<Fault> {
    let mut version = candidate.asset.version_fault();
    // With no target, this is a first look, and the pipeline is yet to give its build number.
    if config.targets.is_empty() {
        version = version.map(Fault::warning);
    }
    version.into_iter().chain(candidate.lost_signature()).collect()
}

/// A warning for each component that the candidate names, and that failed in `prepare`.
pub fn names_that_failed(candidate: &Candidate, provenance: &Provenance) -> Vec<Fault> {
    let mut warnings = Vec::new();
    for mention in &candidate.asset.mentions {
        let (name, written) = (&mention.reference.name, &mention.written);
        if mention.reference.scope == Scope::Own && provenance.has_failed(name) {
            let cause = format!(
                "{name} failed in `prepare`, so {written} can only be what a target held before"
            );
            let fix = format!("correct {name}, then release both again");
            warnings.push(Fault::new(Kind::Registration, cause, fix).at(mention.place()).warning());
        }
    }
    warnings
}

pub fn keys_without_effect(settings: &Settings) -> Vec<Fault> {
    let mut warnings = Vec::new();
    for (key, is_set) in [
        ("skip_unchanged", settings.skip_unchanged),
        ("fail_if_out_of_date", settings.fail_if_out_of_date),
    ] {
        if is_set && settings.dialect == Dialect::V1 {
            let cause = format!("{key} has no effect with the v1 extension");
            let fault = Fault::new(Kind::Configuration, cause, "move to the `ml` extension");
            warnings.push(fault.warning());
        }
    }
    warnings
}

/// One snapshot that fails stops the whole release.
pub fn none_failed(failed: usize) -> Result<()> {
    if failed > 0 {
        let cause = format!("nothing was sent, because {failed} of the snapshots failed");
        return Err(Fault::new(Kind::Registration, cause, "correct those, then run again"));
    }
    Ok(())
}

/// `behind` names what a target lacks, what failed in `prepare`, and what was lost on the way here.
pub fn is_up_to_date(behind: &[&String], config: &Config) -> Result<()> {
    if config.fail_if_out_of_date && !behind.is_empty() {
        let cause = format!(
            "fail_if_out_of_date is set, and a target does not hold this commit's {}",
            a_few(behind)
        );
        return Err(Fault::new(Kind::Registration, cause, "follow the fix that is given for each"));
    }
    Ok(())
}
