//! `register`: verifies every snapshot, then creates each component in each target.

use tracing::{info, warn};

use super::report::{Delivery, Entry, Outcome};
use super::{Report, Run, verify};
use crate::azure::Az;
use crate::catalog::Policy;
use crate::config::Dialect;
use crate::fault::{Fault, Kind, Result, any_error};
use crate::logging::PUBLIC;
use crate::registration::{self, Job, Plan, Registrar, Release, Skip, why_not_default};
use crate::snapshot::{Access, RunLock};

pub fn run(run: &Run, dry_run: bool, report: &mut Report) -> Result<()> {
    let config = &run.config;
    if config.aether {
        warn!(
            category = PUBLIC,
            "Æther modules are not registered by shrike-build; register them from the signed build drop"
        );
        return Ok(());
    }
    let version_override = run.version_override(report)?;
    let policy = Policy::new(config)?;
    let no_target = config.targets.is_empty().then(|| {
        Fault::new(
            Kind::Configuration,
            "there is nowhere to register",
            "set workspaces or registries",
        )
    });
    for refusal in run.check_branch().err().into_iter().chain(no_target) {
        if !dry_run {
            return Err(refusal);
        }
        report.faults.push(
            Fault { cause: format!("a real run would be refused: {}", refusal.cause), ..refusal }
                .warning(),
        );
    }

    let _lock = RunLock::acquire(&run.root, Access::Read)?;
    let snapshots = verify::find(run, &[], report)?;
    let verified = verify::check(run, &snapshots, &policy, report);
    verify::warn_of_unsigned(report);
    let releases: Vec<_> = (verified.iter().zip(&mut report.components))
        .filter_map(|(verified, entry)| {
            let release = Release::new(verified.as_ref()?, version_override.as_deref())
                .map_err(|fault| entry.fail([fault]))
                .ok()?;
            entry.version = Some(release.version.clone());
            entry.outcome = Outcome::Skipped;
            Some(release)
        })
        .collect();
    send_nothing_on_error(report)?;
    let plan = Plan::new(&releases, config, version_override.is_some());
    for (at, fault) in &plan.faults {
        report.components[*at].faults.push(fault.clone());
    }
    send_nothing_on_error(report)?;

    for (Release { name, version, .. }, entry) in releases.iter().zip(&mut report.components) {
        let why_not = why_not_default(version);
        why_not.inspect(|why| {
            info!(category = PUBLIC, "{name} {version} will not be the default version: {why}")
        });
        entry.default_label = Some(why_not.is_none());
    }
    let results =
        if dry_run { describe(run, &plan.jobs) } else { carry_out(run, &plan.jobs, report)? };
    for (job, (delivery, fault)) in plan.jobs.iter().zip(results) {
        let entry: &mut Entry = &mut report.components[job.at];
        entry.outcome = entry.outcome.max(delivery.outcome);
        entry.targets.push(delivery);
        entry.faults.extend(fault);
    }
    Ok(())
}

fn send_nothing_on_error(report: &mut Report) -> Result<()> {
    let failed = report
        .components
        .iter_mut()
        .filter(|entry| any_error(&entry.faults))
        .map(|entry| entry.fail([]))
        .count();
    match failed {
        0 => Ok(()),
        _ => Err(Fault::new(
            Kind::Registration,
            format!("nothing was sent, because {failed} of the snapshots failed"),
            "correct those, then run again",
        )),
    }
}

fn describe(run: &Run, jobs: &[Job]) -> Vec<(Delivery, Option<Fault>)> {
    let program = run.config.az.program.to_string_lossy().into_owned();
    let dialect = run.config.az.dialect.unwrap_or(Dialect::V2);
    let describe = |job: &Job| match job.is_held_back {
        true => delivery(job, &registration::Outcome::Skipped(Skip::Prerelease)),
        false => {
            let command =
                [vec![program.clone()], job.creation(dialect, &run.config).arguments()].concat();
            (
                Delivery {
                    command: Some(command),
                    ..Delivery::new(job.target, Outcome::Planned, None)
                },
                None,
            )
        }
    };
    jobs.iter().map(describe).collect()
}

fn carry_out(
    run: &Run,
    jobs: &[Job],
    report: &mut Report,
) -> Result<Vec<(Delivery, Option<Fault>)>> {
    if jobs.is_empty() {
        return Ok(Vec::new());
    }
    let az = Az::new(&run.config)?;
    let dialect = az.block_on(az.dialect())?;
    if dialect == Dialect::V1 && run.config.skip_unchanged {
        report.faults.push(
            Fault::new(
                Kind::Configuration,
                "skip_unchanged has no effect with the v1 extension",
                "move to the `ml` extension",
            )
            .warning(),
        );
    }
    let registrar = Registrar { az: &az, dialect, config: &run.config };
    let log = |job: &Job, outcome: &registration::Outcome| {
        let (Release { name, version, .. }, words) =
            (job.release, delivery(job, outcome).0.words());
        info!(category = PUBLIC, "{name} {version} in {} - {words}", job.target);
    };
    let outcomes = run.stage("Register", || az.block_on(registrar.run(jobs, log)));
    Ok(jobs.iter().zip(&outcomes).map(|(job, outcome)| delivery(job, outcome)).collect())
}

fn delivery(job: &Job, outcome: &registration::Outcome) -> (Delivery, Option<Fault>) {
    let (outcome, reason, fault) = match outcome {
        registration::Outcome::Registered => (Outcome::Registered, None, None),
        registration::Outcome::Identical => (Outcome::Identical, None, None),
        registration::Outcome::Different(fault) => (Outcome::Different, None, Some(fault.clone())),
        registration::Outcome::Skipped(skip) => (Outcome::Skipped, Some(skip.reason()), None),
        registration::Outcome::Failed(fault) => (
            Outcome::Failed,
            None,
            Some(Fault { cause: format!("in {}, {}", job.target, fault.cause), ..fault.clone() }),
        ),
    };
    (Delivery::new(job.target, outcome, reason), fault)
}
