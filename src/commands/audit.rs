//! `audit`: reads back what the targets hold, and says of each component whether it is as signed.

use futures_util::future::join_all;
use tracing::info;

use super::report::{Delivery, Entry, Outcome};
use super::{Report, Run};
use crate::audit::{self, Auditor, Finding, Registered, Selection, Verdict};
use crate::azure::{Az, Work};
use crate::fault::{Fault, Kind, OnFile, Result};
use crate::logging::{PUBLIC, Progress};
use crate::signing::Policy;

/// How many calls a whole target takes is not known before it is listed.
const USUAL_CALLS: usize = 100;

pub fn run(
    run: &Run,
    selection: &Selection,
    fails_on_unchecked: bool,
    report: &mut Report,
) -> Result<()> {
    let config = &run.config;
    check_request(run, selection)?;
    let policy = Policy::new(config)?;
    let scratch = crate::files::private_folder()
        .on("make a folder for the downloads", &std::env::temp_dir())?;
    let calls =
        if selection.named.is_empty() { USUAL_CALLS } else { 2 + 3 * selection.named.len() };
    let az = Az::new(config, Work::reading_back(calls * config.targets.len()))?;
    let auditor =
        az.block_on(Auditor::new(&az, &policy, &config.accepted_differences, scratch.path()))?;

    let (components, faults) = run.stage("List", || {
        let _progress = Progress::spinner("Listing");
        az.block_on(audit::select(&az, &config.targets, selection))
    });
    report.faults.extend(faults);
    report.components = run.stage("Audit", || {
        let progress = Progress::items("Auditing", components.len());
        az.block_on(join_all(components.iter().map(async |component| {
            let finding = auditor.judge(component).await;
            let entry = entry(
                component,
                if fails_on_unchecked { finding.counting_unchecked() } else { finding },
            );
            let Registered { name, stored, target } = component;
            info!(
                category = PUBLIC,
                "{name} {} in {target} - {}",
                stored.version,
                entry.outcome.words()
            );
            progress.advance(1);
            entry
        })))
    });
    Ok(())
}

fn check_request(run: &Run, selection: &Selection) -> Result<()> {
    let has_gap = |text: &&String| text.split(':').any(str::is_empty);
    if let Some(text) = selection.named.iter().find(has_gap) {
        Err(Fault::new(
            Kind::Usage,
            format!("`{text}` lacks a name or a version"),
            "write NAME or NAME:VERSION",
        ))
    } else if run.config.trusted_keys.is_empty() {
        let fix = "name the signers' public keys with --trusted-keys or in `trusted_keys`";
        Err(Fault::new(
            Kind::Configuration,
            "an audit needs trusted_keys, or it could prove nothing",
            fix,
        ))
    } else if run.config.targets.is_empty() {
        Err(Fault::new(
            Kind::Configuration,
            "there is nothing to audit",
            "set workspaces or registries",
        ))
    } else {
        Ok(())
    }
}

fn entry(Registered { target, name, stored }: &Registered, finding: Finding) -> Entry {
    let mut entry =
        Entry { name: name.clone(), version: Some(stored.version.clone()), ..Entry::default() };
    if let Some(code) = finding.code {
        (entry.files, entry.size) = (code.files, code.size);
        entry.record_trust(&code.trust);
    }
    entry.outcome = match finding.verdict {
        Verdict::Signed => Outcome::Signed,
        Verdict::Unchecked => Outcome::Unchecked,
        Verdict::Unsigned => Outcome::Unsigned,
        Verdict::Failed => Outcome::Failed,
    };
    let place = |fault: Fault| {
        // What keeps Azure from being read is much the same for many components, and is shown once.
        let what = if fault.kind == Kind::Azure {
            String::new()
        } else {
            format!("{name} {} ", stored.version)
        };
        Fault { cause: format!("{what}in {target}, {}", fault.cause), ..fault }
    };
    entry.faults = finding.faults.into_iter().map(place).collect();
    entry.targets = vec![Delivery {
        target: target.id(),
        short_target: target.to_string(),
        outcome: entry.outcome,
        reason: finding.reason,
        version: entry.version.clone(),
        references: Vec::new(),
        up_to_date: None,
        command: None,
        accepted_differences: finding.accepted,
    }];
    entry
}
