//! `plan`: what `prepare` and `register` would do. It writes nothing and calls no `az`.

use crate::component::Specs;
use crate::config::{Dialect, Versioning};
use crate::fault::{Fault, Result};
use crate::release::{Plan, Settings};
use crate::report::{Entry, Planned};
use crate::run::Run;
use crate::survey::{Foreseen, Survey, trial};

#[derive(clap::Args)]
pub struct PlanArguments {
    /// Work on these alone: names, specs, or folders that hold specs
    #[arg(value_name = "NAME|PATH")]
    pub only: Vec<String>,
    /// List what would ship, and from where
    #[arg(long)]
    files: bool,
}

pub fn run(run: &Run, arguments: &PlanArguments, faults: &mut Vec<Fault>) -> Result<Planned> {
    let config = &run.config;
    let mut survey = run.stage("Read components", || {
        Survey::new(run, Specs::find(config)?, &arguments.only, faults)
    })?;
    faults.extend(trial::repaired(run, &Vec::from_iter(survey.all()))?);
    let mut planned = Planned { baseline: survey.baseline.clone(), ..Planned::default() };
    let foreseen = run.stage("Validate", || {
        faults.extend(survey.validate());
        survey.foresee(faults)
    });

    let release = &mut planned.release;
    release.components =
        foreseen.iter().map(|it| Entry::of_foreseen(it, arguments.files)).collect();
    let assets: Vec<_> = foreseen.into_iter().filter_map(Foreseen::into_sound_asset).collect();
    let plan = Plan::new(&assets, Settings::new(config, config.az.dialect.unwrap_or(Dialect::V2)));
    release.record_plan(&plan);
    release.record_forecast(&plan, |_, _, _| {});
    if let Err(no_build_number) = config.versioning.version() {
        release.forget_versions(Versioning::STAND_IN);
        faults.push(no_build_number.warning());
    }
    Ok(planned)
}
