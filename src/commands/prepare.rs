//! `prepare`: builds a cataloged snapshot of each active component.

use super::plan::PlanArguments;
use crate::fault::{Fault, Result};
use crate::prepare;
use crate::report::{Entry, Prepared};
use crate::run::Run;
use crate::snapshot::{Access, RunLock};

#[derive(clap::Args)]
#[command(mut_arg("files", |files| files.requires("dry_run")))]
pub struct PrepareArguments {
    #[command(flatten)]
    pub plan: PlanArguments,
    /// Do what `plan` does
    #[arg(long)]
    pub dry_run: bool,
}

pub fn run(run: &Run, arguments: &PrepareArguments, faults: &mut Vec<Fault>) -> Result<Prepared> {
    let _lock = RunLock::acquire(&run.root, Access::Write)?;
    let build = if run.config.aether { prepare::aether_catalogs } else { prepare::snapshots };
    let (baseline, made) = build(run, &arguments.plan.only, faults)?;
    Ok(Prepared { baseline, components: made.iter().map(Entry::of_made).collect() })
}
