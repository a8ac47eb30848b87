//! Carries out a plan: looks before it creates, waits for what each job names, and repeats only
//! what is safe to repeat.

use std::collections::HashMap;

use futures_util::future::{join, join_all};
use tokio::sync::SetOnce;
use tracing::{Instrument, Span, info_span};

use super::candidate::Candidate;
use super::contexts::{Context, Contexts};
use super::fresh_code::rename_v1_code;
use super::holdings::{Answer, Holdings};
use super::outcome::{Outcome, Skip};
use super::plan::{Job, JobId, Link, Meaning, Plan, Settings};
use super::request::Request;
use super::resolution::{Resolution, Resolved};
use super::sameness::{has_other_content, version_exists};
use crate::asset::version::is_placeholder;
use crate::asset::{AssetId, AssetKind, Scope};
use crate::azure::{Az, Class, Created, Existing, Failure};
use crate::config::Dialect;
use crate::fault::{Fault, Kind};
use crate::logging::{PUBLIC, Progress};

/// What became of a job, and its references if it came as far as resolving them.
pub type Done<'a> = (Outcome, Option<Resolution<'a>>);

pub struct Registrar<'a> {
    az: &'a Az,
    plan: &'a Plan<'a>,
    candidates: HashMap<&'a AssetId, &'a Candidate<'a>>,
    holdings: Holdings<'a>,
    contexts: Contexts,
    outcomes: HashMap<JobId<'a>, SetOnce<Outcome>>,
}

impl<'a> Registrar<'a> {
    pub fn new(
        az: &'a Az,
        plan: &'a Plan<'a>,
        candidates: HashMap<&'a AssetId, &'a Candidate<'a>>,
    ) -> Self {
        let outcomes = plan.jobs.iter().map(|job| (job.id(), SetOnce::new())).collect();
        let holdings = Holdings::new(az, plan.settings.dialect);
        Self { az, plan, candidates, holdings, contexts: Contexts::new(), outcomes }
    }

    /// Gives each job's result, and tells `on_outcome` of each as it comes.
    pub async fn run(&self, on_outcome: impl Fn(&Job, &Outcome)) -> Vec<Done<'a>> {
        let stopped = self.stop_if_any_version_exists().await;
        let progress = Progress::items("Registering", self.plan.jobs.len());
        let finish = async |(at, job): (usize, &'a Job<'a>)| {
            let done = match job.settled.as_ref().or(stopped.get(at)) {
                Some(outcome) => (outcome.clone(), None),
                None => self.release(job).await,
            };
            on_outcome(job, &done.0);
            progress.advance(1);
            let _ = self.outcomes[&job.id()].set(done.0.clone());
            done
        };
        join_all(self.plan.jobs.iter().enumerate().map(|it| finish(it).instrument(span(it.1))))
            .await
    }

    /// Each job's outcome if `fail_if_version_exists` stops the run, and else nothing.
    async fn stop_if_any_version_exists(&self) -> Vec<Outcome> {
        if !self.plan.settings.fail_if_version_exists {
            return Vec::new();
        }
        let look = |job| self.own_version(job).instrument(span(job));
        let answers = join_all(self.plan.jobs.iter().map(look)).await;
        // A target that does not exist holds no version; one that did not answer may.
        let is_clear = |answer: &Answer| {
            matches!(answer, Ok(None) | Err(Failure { class: Class::TargetMissing, .. }))
        };
        if answers.iter().all(is_clear) {
            return Vec::new();
        }
        let outcome = |(job, answer): (&Job, Answer)| match answer {
            Ok(Some(_)) => {
                Outcome::Failed(version_exists(job, ", and fail_if_version_exists is set"))
            }
            Ok(None) => Outcome::Skipped(Skip::VersionExistsElsewhere),
            Err(failure) => Outcome::Failed(failure.fault),
        };
        self.plan.jobs.iter().zip(answers).map(outcome).collect()
    }

    async fn release(&self, job: &'a Job<'a>) -> Done<'a> {
        // The first question is asked while the earlier jobs are still running.
        let first_look = async {
            if self.asks_latest_first(job) {
                self.latest(job).await
            } else {
                self.own_version(job).await
            }
        };
        let resolution = match join(first_look, self.resolve(job)).await {
            (Err(failure), _) => return (Outcome::Failed(failure.fault), None),
            (_, Err(outcome)) => return (outcome, None),
            (Ok(_), Ok(resolution)) => resolution,
        };
        let request =
            Request::new(&self.plan.settings, job, self.candidates[&job.asset.id], &resolution);
        let outcome = match self.look(&request).await {
            Ok(Some(outcome)) => Ok(outcome),
            Ok(None) => self.create(&request).await,
            Err(failure) => Err(failure),
        };
        (
            outcome.unwrap_or_else(|failure| Outcome::Failed(explain(&request, failure))),
            Some(resolution),
        )
    }

    async fn resolve(&self, job: &'a Job<'a>) -> Result<Resolution<'a>, Outcome> {
        let references = join_all(job.links.iter().map(|link| self.resolve_link(job, link))).await;
        Ok(Resolution {
            target: job.target,
            references: references.into_iter().collect::<Result<_, _>>()?,
        })
    }

    async fn resolve_link(&self, job: &Job<'a>, link: &Link<'a>) -> Result<Resolved<'a>, Outcome> {
        let earlier = match link.after.and_then(|id| self.outcomes.get(&id)) {
            Some(outcome) => Some(outcome.wait().await),
            None => None,
        };
        if let Some(skip) = earlier.and_then(|earlier| link.blocked_by(earlier)) {
            return Err(Outcome::Skipped(skip));
        }
        let released = earlier.and_then(Outcome::version).map(String::from);
        let (kind, name) = (link.mention.kind, &link.mention.reference.name);
        let held = async |version: Option<&str>| {
            let asset = AssetId { kind, name: name.clone(), version: version.map(Into::into) };
            let answer = self.holdings.get(job.target, &asset).await;
            answer.map_err(|failure| Outcome::Failed(failure.fault.at(link.mention.place())))
        };
        let mut is_behind = matches!(earlier, Some(Outcome::Different(_)));
        let version = match link.meaning {
            Meaning::AsWritten => None,
            Meaning::Version(version) => Some(version.into()),
            Meaning::Latest if released.is_some() => released,
            Meaning::Latest => held(None).await?.map(|latest| latest.version),
            Meaning::HeldOrReleased(version) if is_placeholder(version) => released,
            Meaning::HeldOrReleased(version) => match held(Some(version)).await? {
                Some(held) => {
                    let ours = link.after.and_then(|(asset, _)| self.candidates.get(asset));
                    is_behind = ours.is_some_and(|ours| has_other_content(&held, ours));
                    Some(held.version)
                }
                None => released,
            },
        };
        if version.is_none() && link.meaning != Meaning::AsWritten {
            let fix = release_it(link, &self.plan.settings);
            return Err(Outcome::Failed(
                link.fault("neither the target nor this release has it", fix),
            ));
        }
        Ok(Resolved { mention: link.mention, version, doubt: None, is_behind })
    }

    /// A version from an override is seldom there yet, so the latest is the answer that tells most.
    fn asks_latest_first(&self, job: &Job) -> bool {
        job.may_be_unchanged
            && (self.plan.settings.is_version_overridden || job.asset.id.version.is_none())
    }

    /// The outcome of a job that needs no create. v2 would overwrite a version in silence.
    async fn look(&self, request: &Request<'_>) -> Result<Option<Outcome>, Failure> {
        let job = request.job;
        let unchanged = async || {
            let is_another =
                |latest: &Existing| Some(&latest.version) != job.asset.id.version.as_ref();
            let latest = self
                .latest(job)
                .await?
                .filter(|it| is_another(it) && request.is_unchanged_since(it));
            Ok::<_, Failure>(latest.map(|latest| Outcome::Unchanged(latest.version)))
        };
        if self.asks_latest_first(job)
            && let Some(outcome) = unchanged().await?
        {
            return Ok(Some(outcome));
        }
        match self.own_version(job).await? {
            Some(existing) => Ok(Some(request.compare(&existing))),
            None if job.may_be_unchanged => unchanged().await,
            None => Ok(None),
        }
    }

    async fn own_version(&self, job: &Job<'_>) -> Answer {
        match job.asset.id.version {
            Some(_) if job.settled.is_none() => self.holdings.get(job.target, &job.asset.id).await,
            _ => Ok(None),
        }
    }

    async fn latest(&self, job: &Job<'_>) -> Answer {
        match job.asset.id.version {
            Some(_) => self.holdings.get(job.target, &job.asset.id.at(None)).await,
            None => self.holdings.latest_numbered(job.target, &job.asset.id).await,
        }
    }

    async fn create(&self, request: &Request<'_>) -> Result<Outcome, Failure> {
        let target = request.job.target;
        let contexts = match request.is_for_v2_registry() {
            true => Context::all_in(request.candidate)?,
            false => Vec::new(),
        };
        let take_turn = || self.contexts.take_turn(&contexts, target, &self.holdings);
        let mut turn = take_turn().await?;
        loop {
            let held = turn.held.len();
            let failure = match self.create_with_retries(&request.with(&turn.held)).await {
                Err(failure) if failure.class == Class::Refused => failure,
                result => return result,
            };
            // `az` trips over a context that it has just uploaded: for an earlier step of the
            // same pipeline, or in a try whose answer was lost.
            drop(turn);
            turn = take_turn().await?;
            if turn.held.len() == held {
                return Err(failure);
            }
        }
    }

    async fn create_with_retries(&self, request: &Request<'_>) -> Result<Outcome, Failure> {
        let (asset, spec) = (&request.job.asset.id, request.spec_file()?);
        let creation = request.creation(&spec.path);
        let mut retries = 0;
        loop {
            if request.is_for_v2_registry() {
                rename_v1_code(request.candidate)?;
            }
            let failure = match self.az.create(&creation).await {
                Ok(Created::Version(answered)) => match asset.version.clone().or(answered) {
                    Some(version) => return Ok(Outcome::Registered(version)),
                    None => Fault::new(
                        Kind::Azure,
                        "az did not say which version it created",
                        "run again",
                    )
                    .into(),
                },
                Ok(Created::Nothing) => {
                    let version = asset.version.clone().unwrap_or_default();
                    return Ok(request.compare(&Existing { version, shown: Default::default() }));
                }
                Err(failure) if matches!(failure.class, Class::Passing | Class::TimedOut) => {
                    failure
                }
                Err(failure) => return Err(failure),
            };
            let may_retry = self.az.waited_to_retry(&failure, retries).await;
            match self.look_after_lost_answer(request).await? {
                Some(outcome) => return Ok(outcome),
                None if may_retry => retries += 1,
                None => return Err(failure),
            }
        }
    }

    /// The answer may have been lost after the create went through.
    async fn look_after_lost_answer(
        &self,
        request: &Request<'_>,
    ) -> Result<Option<Outcome>, Failure> {
        let job = request.job;
        self.holdings.forget(job.target, &job.asset.id);
        let found = match job.asset.id.version {
            Some(_) => self.own_version(job).await?,
            None => self.latest(job).await?.filter(|latest| request.is_unchanged_since(latest)),
        };
        Ok(found.map(|found| match request.compare(&found) {
            different @ Outcome::Different(_) if request.settings.dialect == Dialect::V2 => {
                different
            }
            _ => Outcome::Registered(found.version),
        }))
    }
}

fn span(job: &Job) -> Span {
    let (component, target) = (&job.asset.id.name, job.target.to_string());
    info_span!("job", category = PUBLIC, component, target)
}

/// Names the snapshot in the place of its copy, and the reference that Azure says is missing.
fn explain(request: &Request, failure: Failure) -> Fault {
    let [copy, snapshot] = [request.candidate.copy.folder(), request.candidate.snapshot_folder()];
    let Some(output) = &failure.fault.output else { return failure.fault };
    let output = output.replace(&*copy.to_string_lossy(), &snapshot.to_string_lossy());
    let words: Vec<_> =
        output.split(|c: char| !c.is_alphanumeric() && !"._-".contains(c)).collect();
    let says = |text: &str| words.iter().any(|word| word.trim_end_matches('.') == text);
    let named = request.job.links.iter().zip(&request.resolution.references).rev();
    let missing = (named
        .filter(|(link, _)| failure.says_missing() && says(&link.mention.reference.name)))
    .max_by_key(|(link, resolved)| {
        let version = resolved.version.as_deref().or(link.mention.reference.version());
        (version.is_some_and(says), says(&format!("{}s", link.mention.kind)))
    });
    let fault = match missing {
        Some((link, _)) => {
            link.fault("Azure says that it is missing", release_it(link, request.settings))
        }
        None => failure.fault,
    };
    fault.with_output(&output)
}

fn release_it(link: &Link, settings: &Settings) -> String {
    let is_exact = matches!(link.meaning, Meaning::Version(_));
    match link.mention.reference.scope {
        Scope::Own if is_exact && settings.skip_unchanged && link.mention.kind == AssetKind::Component => {
            "correct the name, or release that version too; if only its number changed, skip_unchanged \
             passed over it, so release the two in one run".into()
        }
        Scope::Own => format!(
            "correct the name, or release it too: it must pass `prepare`, {}_specification_glob must \
             cover it, and in smart mode `prepare` needs the same version flags as `register`",
            link.mention.kind
        ),
        _ => "correct the name and the version".into(),
    }
}
