//! `init`: writes a first configuration and pipeline.

use crate::ci::Agent;
use crate::fault::{Fault, Result};
use crate::init::{self, StarterFile};
use crate::run::Run;

#[derive(clap::Args)]
pub struct InitArguments {
    /// Write an Azure pipeline or a GitHub workflow [default: by where origin is hosted]
    #[arg(long, value_name = "SYSTEM")]
    ci: Option<Agent>,
}

pub fn run(
    run: &Run,
    arguments: &InitArguments,
    faults: &mut Vec<Fault>,
) -> Result<Vec<StarterFile>> {
    init::write(run, arguments.ci, faults)
}
