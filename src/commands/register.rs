//! `register`: verifies a private copy of every snapshot, then creates each in each target.

use std::collections::HashMap;

use tracing::{info, warn};

use super::report::{Delivery, Entry, Outcome};
use super::{Report, Run, snapshots};
use crate::asset::version::why_not_default;
use crate::asset::{AssetId, Scope};
use crate::azure::{Az, Work};
use crate::config::Dialect;
use crate::fault::{Fault, Kind, OnFile, Result, a_few, any_error};
use crate::inventory::Provenance;
use crate::logging::PUBLIC;
use crate::release::{
    self, Candidate, Done, Mode, Placement, Plan, Registrar, Request, Settings, Standards,
};
use crate::signing::{Policy, PrivateCopy};
use crate::snapshot::{Access, RunLock};

type Candidates<'a> = HashMap<&'a AssetId, &'a Candidate<'a>>;

/// With `asks_targets`, a dry run makes the look-ups of a real one.
pub fn run(run: &Run, asks_targets: bool, report: &mut Report) -> Result<()> {
    let config = &run.config;
    if config.aether {
        warn!(
            category = PUBLIC,
            "Æther modules are not registered by shrike-build; register them from the signed build drop"
        );
        return Ok(());
    }
    let version_override = run.config.versioning.version()?;
    let policy = Policy::new(config)?;
    // Nothing is signed off the compliant branch, and asking the targets must still work there.
    let may_be_unsigned = asks_targets && run.check_branch().is_err();
    let for_snapshots = if may_be_unsigned { policy.allowing_unsigned() } else { policy.clone() };
    report.refuse(run.check_branch())?;
    report.refuse(check_targets(run))?;

    let _lock = RunLock::acquire(&run.root, Access::Read)?;
    let scratch =
        crate::files::private_folder().on("make a folder for the copies", &std::env::temp_dir())?;
    let found = snapshots::find(run, &[], report)?;
    let copies = snapshots::check(run, &found.snapshots, report, |at, snapshot, progress| {
        PrivateCopy::new(snapshot, &scratch.path().join(at.to_string()), &for_snapshots, progress)
    });
    snapshots::warn_of_unchecked(run, report);
    let candidates = read_candidates(run, &copies, version_override, report);
    send_nothing_on_error(report)?;
    for fault in found.faults_of_origin(run, true) {
        // As with the branch itself, a dry run goes on where the snapshots are from another.
        if fault.kind == Kind::Branch {
            report.refuse(Err(fault))?
        } else {
            report.take([fault])?
        }
    }

    warn_of_names_that_failed(&candidates, &found.provenance, report);

    let assets: Vec<_> = candidates.iter().map(|candidate| candidate.asset.clone()).collect();
    let candidates = candidates.iter().map(|candidate| (&candidate.asset.id, candidate)).collect();
    let assumed = Settings::new(config, config.az.dialect.unwrap_or(Dialect::V2));
    let plan = Plan::new(&assets, assumed);
    let is_offline = report.dry_run && !asks_targets;
    if is_offline
        || plan.placements.is_empty()
        || plan.faults.iter().any(|(_, fault)| fault.is_error())
    {
        report.record_plan(&plan);
        send_nothing_on_error(report)?;
        describe(run, &plan, &candidates, report);
        return Ok(());
    }
    let az = Az::new(config, Work::components(2 * plan.placements.len()))?;
    let plan = Plan::new(&assets, Settings { dialect: az.block_on(az.dialect())?, ..assumed });
    report.record_plan(&plan);
    warn_of_keys_without_effect(&plan.settings, report);
    let standards = Standards { policy: &policy, accepted: &config.accepted_differences };
    carry_out(run, &az, &plan, &candidates, standards, report);
    if config.fail_if_out_of_date {
        return check_up_to_date(&found.left_out, report);
    }
    Ok(())
}

/// `left_out` names what failed in `prepare`, or was lost on the way here.
fn check_up_to_date(left_out: &[String], report: &Report) -> Result<()> {
    let is_behind = |entry: &&Entry| entry.targets.iter().any(Delivery::is_out_of_date);
    let behind = report.components.iter().filter(is_behind).map(|entry| &entry.name);
    let names: Vec<_> = behind.chain(left_out).collect();
    if names.is_empty() {
        return Ok(());
    }
    let cause = format!(
        "fail_if_out_of_date is set, and a target does not hold this commit's {}",
        a_few(names)
    );
    Err(Fault::new(Kind::Registration, cause, "follow the fix that is given for each"))
}

fn check_targets(run: &Run) -> Result<()> {
    if run.config.targets.is_empty() {
        let cause = "there is nowhere to register";
        return Err(Fault::new(Kind::Configuration, cause, "set workspaces or registries"));
    }
    Ok(())
}

fn read_candidates<'a>(
    run: &Run,
    copies: &'a [Option<PrivateCopy>],
    version_override: Option<&str>,
    report: &mut Report,
) -> Vec<Candidate<'a>> {
    let candidates = copies.iter().zip(&mut report.components).filter_map(|(copy, entry)| {
        let candidate = Candidate::new(copy.as_ref()?, version_override);
        let candidate = candidate.map_err(|fault| entry.fail([fault])).ok()?;
        let AssetId { name, version, .. } = &candidate.asset.id;
        if let Some(version) = version
            && let Some(why) = why_not_default(version)
        {
            info!(category = PUBLIC, "{name} {version} will not be the default version: {why}");
        }
        // With no target, this is a first look, and the pipeline is yet to give its build number.
        let fault = candidate.asset.version_fault();
        entry.faults.extend(if run.config.targets.is_empty() {
            fault.map(Fault::warning)
        } else {
            fault
        });
        entry.faults.extend(candidate.lost_signature());
        entry.version = version.clone();
        entry.default_label = version.is_some().then(|| candidate.asset.is_production_ready());
        entry.outcome = Outcome::Skipped;
        Some(candidate)
    });
    candidates.collect()
}

fn send_nothing_on_error(report: &mut Report) -> Result<()> {
    let failed = report.components.iter_mut().filter(|entry| any_error(&entry.faults));
    match failed.map(|entry| entry.fail([])).count() {
        0 => Ok(()),
        failed => Err(Fault::new(
            Kind::Registration,
            format!("nothing was sent, because {failed} of the snapshots failed"),
            "correct those, then run again",
        )),
    }
}

/// What names a component that failed in `prepare` goes up with the target's copy of it.
fn warn_of_names_that_failed(
    candidates: &[Candidate],
    provenance: &Provenance,
    report: &mut Report,
) {
    for (candidate, entry) in candidates.iter().zip(&mut report.components) {
        let own = candidate.asset.mentions.iter().filter(|it| it.reference.scope == Scope::Own);
        for mention in own.filter(|mention| provenance.has_failed(&mention.reference.name)) {
            let (name, written) = (&mention.reference.name, &mention.written);
            let cause = format!(
                "{name} failed in `prepare`, so {written} can only be what a target held before"
            );
            let fix = format!("correct {name}, then release both again");
            entry
                .faults
                .push(Fault::new(Kind::Registration, cause, fix).at(mention.place()).warning());
        }
    }
}

/// The commands name the snapshot, where a real run names its private copy.
fn describe(run: &Run, plan: &Plan, candidates: &Candidates, report: &mut Report) {
    for entry in report.components.iter_mut().filter(|_| plan.settings.targets.is_empty()) {
        entry.outcome = Outcome::Planned;
    }
    report.record_forecast(plan, |job, resolution, delivery| {
        add_command(
            run,
            &Request::new(&plan.settings, job, candidates[&job.asset.id], resolution),
            delivery,
        );
    });
}

fn add_command(run: &Run, request: &Request, delivery: &mut Delivery) {
    let program = run.config.az.program.to_string_lossy().into_owned();
    delivery.command = Some([vec![program], request.arguments_for_snapshot()].concat());
    delivery.reason = request.needs_generated_spec().then_some("through a generated spec");
}

fn warn_of_keys_without_effect(settings: &Settings, report: &mut Report) {
    for (key, is_set) in [
        ("skip_unchanged", settings.skip_unchanged),
        ("fail_if_out_of_date", settings.fail_if_out_of_date),
    ] {
        if is_set && settings.dialect == Dialect::V1 {
            let cause = format!("{key} has no effect with the v1 extension");
            report.faults.push(
                Fault::new(Kind::Configuration, cause, "move to the `ml` extension").warning(),
            );
        }
    }
}

fn carry_out(
    run: &Run,
    az: &Az,
    plan: &Plan,
    candidates: &Candidates,
    standards: Standards,
    report: &mut Report,
) {
    let log = |job: &Placement, outcome: &release::Outcome| {
        let asset = job.asset.id.at(job.asset.id.version.as_deref().or(outcome.version()));
        let words = Delivery::of_job(job, Some(outcome), None).words();
        info!(category = PUBLIC, "{asset} in {} - {words}", job.target);
    };
    let (mode, title) = if report.dry_run {
        (Mode::AskOnly, "Ask the targets")
    } else {
        (Mode::Create, "Register")
    };
    let registrar = Registrar::new(az, plan, candidates, standards, mode);
    let results = run.stage(title, || az.block_on(registrar.run(log)));
    for (job, done) in plan.placements.iter().zip(results) {
        let Done { outcome, resolution, is_up_to_date, mut warnings, .. } = done;
        let mut delivery = Delivery::of_job(job, Some(&outcome), resolution.as_ref());
        delivery.up_to_date = is_up_to_date;
        if let Some(resolution) = &resolution {
            warnings.extend(resolution.warnings());
            if delivery.outcome == Outcome::Planned {
                let request =
                    Request::new(&plan.settings, job, candidates[&job.asset.id], resolution);
                add_command(run, &request, &mut delivery);
            }
        }
        report.record_job(job, delivery, outcome.fault(job.target).into_iter().chain(warnings));
    }
}
