//! `register`: verifies a private copy of every snapshot, then creates each in each target.

use std::collections::HashMap;

use tracing::{info, warn};

use super::verify;
use crate::asset::AssetId;
use crate::asset::version::why_not_default;
use crate::azure::{Az, Work};
use crate::config::Dialect;
use crate::fault::{Fault, Kind, OnFile, Result, any_error, stop_at_error};
use crate::inventory;
use crate::logging::PUBLIC;
use crate::process::{PrivateFolder, check_interruption};
use crate::release::{
    self, Candidate, Done, Mode, Placement, Plan, Registrar, Request, Settings, Standards, checks,
};
use crate::report::{Delivery, Entry, Outcome, Release};
use crate::run::Run;
use crate::signing::{self, Policy, PrivateCopy};
use crate::snapshot::{Access, RunLock};

#[derive(clap::Args)]
pub struct RegisterArguments {
    /// Print the az commands and run none
    #[arg(long)]
    pub dry_run: bool,
    /// In a dry run, look up what the targets hold
    #[arg(long, requires = "dry_run")]
    ask_targets: bool,
}

type Candidates<'a> = HashMap<&'a AssetId, &'a Candidate<'a>>;

/// One run of the command. What it has found is reported even if a later step stops it.
struct Registration<'a> {
    run: &'a Run,
    arguments: &'a RegisterArguments,
    release: Release,
    faults: &'a mut Vec<Fault>,
}

pub fn run(run: &Run, arguments: &RegisterArguments, faults: &mut Vec<Fault>) -> Result<Release> {
    if run.config.aether {
        warn!(
            category = PUBLIC,
            "Æther modules are not registered by shrike-build; register them from the signed build drop"
        );
        return Ok(Release::default());
    }
    let mut registration = Registration { run, arguments, release: Release::default(), faults };
    let result = registration.register();
    registration.faults.extend(result.err());
    Ok(registration.release)
}

impl Registration<'_> {
    fn register(&mut self) -> Result<()> {
        let (run, config) = (self.run, &self.run.config);
        let version = config.versioning.version()?;
        let policy = Policy::new(config)?;
        // Nothing is signed off the compliant branch, and asking the targets must still work there.
        let may_be_unsigned = self.arguments.ask_targets && run.check_branch().is_err();
        let for_snapshots =
            if may_be_unsigned { policy.allowing_unsigned() } else { policy.clone() };
        run.check_branch().or_else(|refusal| self.refuse(refusal))?;
        checks::has_targets(config).or_else(|refusal| self.refuse(refusal))?;

        let _lock = RunLock::acquire(&run.root, Access::Read)?;
        let scratch =
            PrivateFolder::new().on("make a folder for the copies", &std::env::temp_dir())?;
        let found = inventory::find(run, &[], self.faults)?;
        let (entries, copies) = verify::each(run, &found.snapshots, |at, snapshot, progress| {
            PrivateCopy::new(
                snapshot,
                &scratch.path().join(at.to_string()),
                &for_snapshots,
                progress,
            )
        });
        self.release.components = entries;
        check_interruption()?;
        self.faults.extend(signing::warnings_of_unchecked(config, &copies));
        let candidates = self.read_candidates(&copies, version);
        self.stop_if_any_failed()?;
        for fault in found.faults_of_origin(run, true) {
            match fault.kind {
                Kind::Branch => self.refuse(fault)?,
                _ if fault.is_error() => return Err(fault),
                _ => self.faults.push(fault),
            }
        }
        stop_at_error(found.faults_of_additions(config), self.faults)?;
        for (candidate, entry) in candidates.iter().zip(&mut self.release.components) {
            entry.faults.extend(checks::names_that_failed(candidate, &found.provenance));
        }

        let assets: Vec<_> = candidates.iter().map(|candidate| candidate.asset.clone()).collect();
        let candidates = candidates.iter().map(|it| (&it.asset.id, it)).collect();
        let assumed = Settings::new(config, config.az.dialect.unwrap_or(Dialect::V2));
        let plan = Plan::new(&assets, assumed);
        let is_offline = self.arguments.dry_run && !self.arguments.ask_targets;
        if is_offline || plan.placements.is_empty() || plan.faults.iter().any(|it| it.1.is_error())
        {
            return self.describe(&plan, &candidates);
        }
        let az = Az::new(config, Work::components(2 * plan.placements.len()))?;
        let plan = Plan::new(&assets, Settings { dialect: az.block_on(az.dialect())?, ..assumed });
        self.release.record_plan(&plan);
        self.faults.extend(checks::keys_without_effect(&plan.settings));
        let standards = Standards { policy: &policy, config };
        self.carry_out(&az, &plan, &candidates, standards);

        let is_behind = |entry: &&Entry| entry.targets.iter().any(Delivery::is_out_of_date);
        let behind = self.release.components.iter().filter(is_behind).map(|entry| &entry.name);
        checks::is_up_to_date(&Vec::from_iter(behind.chain(&found.left_out)), config)
    }

    /// Stops a real run. A dry run only notes the refusal, and goes on.
    fn refuse(&mut self, refusal: Fault) -> Result<()> {
        if !self.arguments.dry_run {
            return Err(refusal);
        }
        let cause = format!("a real run would be refused: {}", refusal.cause);
        self.faults.push(Fault { cause, ..refusal }.warning());
        self.release.would_be_refused = true;
        Ok(())
    }

    fn read_candidates<'c>(
        &mut self,
        copies: &'c [Option<PrivateCopy>],
        version: Option<&str>,
    ) -> Vec<Candidate<'c>> {
        let entries = copies.iter().zip(&mut self.release.components);
        let candidates = entries.filter_map(|(copy, entry)| {
            let candidate = Candidate::new(copy.as_ref()?, version);
            let candidate = candidate.map_err(|fault| entry.fail([fault])).ok()?;
            let AssetId { name, version, .. } = &candidate.asset.id;
            if let Some(version) = version
                && let Some(why) = why_not_default(version)
            {
                info!(category = PUBLIC, "{name} {version} will not be the default version: {why}");
            }
            entry.faults.extend(checks::of_candidate(&candidate, &self.run.config));
            entry.record_version(&candidate.asset);
            entry.outcome = Outcome::Skipped;
            Some(candidate)
        });
        candidates.collect()
    }

    fn stop_if_any_failed(&mut self) -> Result<()> {
        let mut failed = 0;
        for entry in self.release.components.iter_mut().filter(|entry| any_error(&entry.faults)) {
            entry.outcome = Outcome::Failed;
            failed += 1;
        }
        checks::none_failed(failed)
    }

    /// Says what would be done, and asks no target.
    fn describe(&mut self, plan: &Plan, candidates: &Candidates) -> Result<()> {
        self.release.record_plan(plan);
        self.stop_if_any_failed()?;
        if plan.settings.targets.is_empty() {
            self.release.components.iter_mut().for_each(|entry| entry.outcome = Outcome::Planned);
        }
        self.release.record_forecast(plan, |placement, resolution, delivery| {
            let candidate = candidates[&placement.asset.id];
            let request = Request::new(&plan.settings, placement, candidate, resolution);
            delivery.record_command(&self.run.config.az.program, &request);
        });
        Ok(())
    }

    fn carry_out(&mut self, az: &Az, plan: &Plan, candidates: &Candidates, standards: Standards) {
        let log = |placement: &Placement, outcome: &release::Outcome| {
            let id = &placement.asset.id;
            let asset = id.at(id.version.as_deref().or(outcome.version()));
            let words = Delivery::of_placement(placement, Some(outcome), None).words();
            info!(category = PUBLIC, "{asset} in {} - {words}", placement.target);
        };
        let (mode, title) = match self.arguments.dry_run {
            true => (Mode::AskOnly, "Ask the targets"),
            false => (Mode::Create, "Register"),
        };
        let registrar = Registrar::new(az, plan, candidates, standards, mode);
        let results = self.run.stage(title, || az.block_on(registrar.run(log)));
        for (placement, done) in plan.placements.iter().zip(results) {
            let Done { outcome, resolution, is_up_to_date, mut warnings, .. } = done;
            let mut delivery =
                Delivery::of_placement(placement, Some(&outcome), resolution.as_ref());
            delivery.up_to_date = is_up_to_date;
            if let Some(resolution) = &resolution {
                warnings.extend(resolution.warnings());
                if delivery.outcome == Outcome::Planned {
                    let candidate = candidates[&placement.asset.id];
                    let request = Request::new(&plan.settings, placement, candidate, resolution);
                    delivery.record_command(&self.run.config.az.program, &request);
                }
            }
            let faults = outcome.fault(placement.target).into_iter().chain(warnings);
            self.release.record_placement(placement, delivery, faults);
        }
    }
}
