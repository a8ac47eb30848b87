//! `audit`: reads back what the targets hold, and says of each component whether it is as signed.

use futures_util::future::join_all;
use tracing::info;

use crate::audit::{self, Auditor, Registered, Selection};
use crate::azure::{Az, Work};
use crate::fault::{Fault, OnFile, Result};
use crate::logging::{PUBLIC, Progress};
use crate::report::Entry;
use crate::run::Run;
use crate::signing::Policy;

/// How many calls a whole target takes is not known before it is listed.
const USUAL_CALLS: usize = 100;

#[derive(clap::Args)]
pub struct AuditArguments {
    /// Audit these alone; with none, every component
    #[arg(value_name = "NAME[:VERSION]")]
    components: Vec<String>,
    /// Take every version, and not only the latest
    #[arg(long)]
    all_versions: bool,
    /// Exit with 1 for every component that is unchecked
    #[arg(long)]
    fail_on_unchecked: bool,
}

pub fn run(run: &Run, arguments: &AuditArguments, faults: &mut Vec<Fault>) -> Result<Vec<Entry>> {
    let config = &run.config;
    let selection =
        &Selection { named: arguments.components.clone(), all_versions: arguments.all_versions };
    audit::check_request(config, selection)?;
    let policy = Policy::new(config)?;
    let scratch = crate::process::PrivateFolder::new()
        .on("make a folder for the downloads", &std::env::temp_dir())?;
    let calls =
        if selection.named.is_empty() { USUAL_CALLS } else { 2 + 3 * selection.named.len() };
    let az = Az::new(config, Work::reading_back(calls * config.targets.len()))?;
    let auditor =
        az.block_on(Auditor::new(&az, &policy, &config.accepted_differences, scratch.path()))?;

    let (components, of_listing) = run.stage("List", || {
        let _progress = Progress::spinner("Listing");
        az.block_on(audit::select(&az, &config.targets, selection))
    });
    faults.extend(of_listing);
    let entries = run.stage("Audit", || {
        let progress = Progress::items("Auditing", components.len());
        az.block_on(join_all(components.iter().map(async |component| {
            let finding = auditor.judge(component).await;
            let entry = Entry::of_audited(
                component,
                if arguments.fail_on_unchecked { finding.counting_unchecked() } else { finding },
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
    Ok(entries)
}
