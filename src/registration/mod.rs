//! Registers verified snapshots: looks first, keeps pipelines after their steps, and retries
//! only what is safe to retry.

mod plan;
mod release;

use futures_util::future::join_all;
use tokio::sync::SetOnce;
use tracing::{Instrument, info_span};

use crate::azure::{Az, Class, Existing, Failure};
use crate::config::{Config, Dialect};
use crate::fault::{Fault, Kind};
use crate::logging::{PUBLIC, Progress};

pub use plan::{Job, Plan};
pub use release::{Release, no_version, why_not_default};

#[derive(Debug, Clone)]
pub enum Outcome {
    Registered,
    Identical,
    /// The version exists and is not known to hold the same content. It was left as it is.
    Different(Fault),
    Skipped(Skip),
    Failed(Fault),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Skip {
    Prerelease,
    Unchanged,
    StepFailed,
    StepHeldBack,
    VersionExistsElsewhere,
}

impl Skip {
    pub fn reason(self) -> &'static str {
        match self {
            Self::Prerelease => "a pre-release",
            Self::Unchanged => "unchanged since the latest version",
            Self::StepFailed => "a component that it uses failed",
            Self::StepHeldBack => "it uses a pre-release",
            Self::VersionExistsElsewhere => "stopped by fail_if_version_exists",
        }
    }
}

pub struct Registrar<'a> {
    pub az: &'a Az,
    pub dialect: Dialect,
    pub config: &'a Config,
}

impl Registrar<'_> {
    /// Gives each job's outcome, and tells `on_result` of each as it comes.
    pub async fn run(&self, jobs: &[Job<'_>], on_result: impl Fn(&Job, &Outcome)) -> Vec<Outcome> {
        let span = |job: &Job| {
            let (component, target) = (&job.release.name, job.target.to_string());
            info_span!("job", category = PUBLIC, component, target)
        };
        let progress = Progress::items("Looking up", jobs.len());
        let look = async |job| {
            let settled = self.look(job).await;
            progress.advance(1);
            settled
        };
        let looked = join_all(jobs.iter().map(|job| look(job).instrument(span(job)))).await;
        drop(progress);
        // A target that does not exist holds no version; one that did not answer may.
        let in_doubt = looked.iter().any(|result| {
            result.as_ref().is_err_and(|failure| failure.class != Class::TargetMissing)
        });
        let mut settled: Vec<_> = looked
            .into_iter()
            .map(|result| result.unwrap_or_else(|failure| Some(Outcome::Failed(failure.fault))))
            .collect();
        if self.config.fail_if_version_exists {
            stop_if_any_exists(jobs, &mut settled, in_doubt);
        }

        let progress = Progress::items("Registering", jobs.len());
        let outcomes: Vec<_> = jobs.iter().map(|_| SetOnce::new()).collect();
        let finish = async |job, settled: Option<Outcome>, slot: &SetOnce<Outcome>| {
            let outcome = match settled {
                Some(outcome) => outcome,
                None => self.create_in_turn(job, &outcomes).await,
            };
            on_result(job, &outcome);
            progress.advance(1);
            let _ = slot.set(outcome.clone());
            outcome
        };
        join_all(
            jobs.iter()
                .zip(settled)
                .zip(&outcomes)
                .map(|((job, settled), slot)| finish(job, settled, slot).instrument(span(job))),
        )
        .await
    }

    /// The outcome of a job that needs no create. v2 would overwrite a version in silence.
    async fn look(&self, job: &Job<'_>) -> Result<Option<Outcome>, Failure> {
        if job.is_held_back {
            return Ok(Some(Outcome::Skipped(Skip::Prerelease)));
        }
        if let Some(existing) = self.show(job, Some(&job.release.version)).await? {
            return Ok(Some(compare(job, existing.digest.as_deref())));
        }
        if !self.config.skip_unchanged || self.dialect == Dialect::V1 || job.is_named {
            return Ok(None);
        }
        let is_release = |version: &str| why_not_default(version).is_none();
        let unchanged = self.show(job, None).await?.filter(|latest| {
            latest.digest.as_ref() == Some(&job.release.digest)
                && (is_release(&latest.version) || !is_release(&job.release.version))
        });
        Ok(unchanged.map(|_| Outcome::Skipped(Skip::Unchanged)))
    }

    async fn create_in_turn(&self, job: &Job<'_>, outcomes: &[SetOnce<Outcome>]) -> Outcome {
        for &(earlier, is_exact) in &job.waits_for {
            match outcomes[earlier].wait().await {
                Outcome::Failed(_) | Outcome::Skipped(Skip::StepFailed) => {
                    return Outcome::Skipped(Skip::StepFailed);
                }
                Outcome::Skipped(Skip::Prerelease | Skip::StepHeldBack) if is_exact => {
                    return Outcome::Skipped(Skip::StepHeldBack);
                }
                _ => {}
            }
        }
        self.create(job).await.unwrap_or_else(|failure| Outcome::Failed(failure.fault))
    }

    async fn create(&self, job: &Job<'_>) -> Result<Outcome, Failure> {
        let creation = job.creation(self.dialect, self.config);
        let mut retries = 0;
        loop {
            let failure = match self.az.create(&creation).await {
                Ok(true) => return Ok(Outcome::Registered),
                Ok(false) => return Ok(compare(job, None)),
                Err(failure) if matches!(failure.class, Class::Passing | Class::TimedOut) => {
                    failure
                }
                Err(failure) => return Err(failure),
            };
            let may_retry = self.az.waited_to_retry(&failure, retries).await;
            // The answer may have been lost after the create went through.
            match self.show(job, Some(&job.release.version)).await? {
                Some(found)
                    if self.dialect == Dialect::V1
                        || found.digest.as_ref() == Some(&job.release.digest) =>
                {
                    return Ok(Outcome::Registered);
                }
                Some(found) => return Ok(compare(job, found.digest.as_deref())),
                None if may_retry => retries += 1,
                None => return Err(failure),
            }
        }
    }

    async fn show(
        &self,
        job: &Job<'_>,
        version: Option<&str>,
    ) -> Result<Option<Existing>, Failure> {
        self.az.show(self.dialect, job.target, &job.release.name, version).await
    }
}

fn compare(job: &Job, digest: Option<&str>) -> Outcome {
    let how = match digest {
        Some(digest) if digest == job.release.digest => return Outcome::Identical,
        Some(_) => "with different content",
        None => "with no content_sha256 tag to show that it is the same",
    };
    Outcome::Different(
        exists(job, &format!(" {how}, so this snapshot was not registered")).warning(),
    )
}

fn exists(job: &Job, more: &str) -> Fault {
    let cause = format!("version {} already exists in {}{more}", job.release.version, job.target);
    Fault::new(Kind::Registration, cause, "raise the version, or pass --use-build-number")
        .in_file(&job.release.spec)
}

fn stop_if_any_exists(jobs: &[Job], settled: &mut [Option<Outcome>], in_doubt: bool) {
    let is_there = |outcome: &Option<Outcome>| {
        matches!(outcome, Some(Outcome::Identical | Outcome::Different(_)))
    };
    if in_doubt || settled.iter().any(is_there) {
        for (job, outcome) in jobs.iter().zip(settled) {
            if is_there(outcome) {
                *outcome =
                    Some(Outcome::Failed(exists(job, ", and fail_if_version_exists is set")));
            }
            outcome.get_or_insert(Outcome::Skipped(Skip::VersionExistsElsewhere));
        }
    }
}
