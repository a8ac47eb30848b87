//! Carries out a plan. Each job waits for what it names, looks at its target, and does as `decision`
//! says. When all have ended, each target is judged by what it then holds.

use std::collections::HashMap;

use futures_util::future::{join, join_all};
use tokio::sync::SetOnce;
use tracing::{Instrument, Span, debug, info_span};

use super::candidate::Candidate;
use super::create::{Creation, Creator};
use super::decision::{self, Action, Held, HeldVersion, OutOfDate, Wanted};
use super::holdings::{Answer, Holdings, next_number};
use super::likeness::{Standards, has_other_content};
use super::outcome::{Outcome, Skip};
use super::plan::{Job, JobId, Link, Meaning, Plan};
use super::request::Request;
use super::resolution::{Resolution, Resolved, UNKNOWN};
use super::{advice, priority};
use crate::asset::AssetId;
use crate::asset::version::{is_placeholder, rank};
use crate::azure::{Az, Class, Existing, Failure, with_priority};
use crate::config::Dialect;
use crate::fault::Fault;
use crate::logging::{PUBLIC, Progress};

/// What became of a job.
pub struct Done<'a> {
    pub outcome: Outcome,
    /// Its references, if it came as far as resolving them.
    pub resolution: Option<Resolution<'a>>,
    /// `None` where that cannot be told.
    pub is_up_to_date: Option<bool>,
    pub warnings: Vec<Fault>,
    /// What the target held when the job ended, if it was asked.
    held: Option<Held>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Mode {
    Create,
    /// Makes the same look-ups and decisions, and writes nothing.
    AskOnly,
}

pub struct Registrar<'a> {
    plan: &'a Plan<'a>,
    candidates: &'a HashMap<&'a AssetId, &'a Candidate<'a>>,
    standards: Standards<'a>,
    mode: Mode,
    holdings: Holdings<'a>,
    creator: Creator<'a>,
    outcomes: HashMap<JobId<'a>, SetOnce<Outcome>>,
}

impl Done<'_> {
    fn without_a_look(outcome: Outcome) -> Self {
        Self { outcome, resolution: None, is_up_to_date: None, warnings: Vec::new(), held: None }
    }
}

impl<'a> Registrar<'a> {
    pub fn new(
        az: &'a Az,
        plan: &'a Plan<'a>,
        candidates: &'a HashMap<&'a AssetId, &'a Candidate<'a>>,
        standards: Standards<'a>,
        mode: Mode,
    ) -> Self {
        Self {
            plan,
            candidates,
            standards,
            mode,
            holdings: Holdings::new(az, plan.settings.dialect),
            creator: Creator::new(az, standards),
            outcomes: plan.jobs.iter().map(|job| (job.id(), SetOnce::new())).collect(),
        }
    }

    /// Gives each job's result, and tells `on_outcome` of each as it comes.
    pub async fn run(&self, on_outcome: impl Fn(&Job, &Outcome)) -> Vec<Done<'a>> {
        let jobs = &self.plan.jobs;
        let stopped = self.stop_if_any_version_exists().await;
        let progress = Progress::items("Registering", jobs.len());
        let priorities = priority::of_jobs(self.plan, self.candidates);
        let finish = async |(at, job): (usize, &'a Job<'a>)| {
            let done = match job.settled.as_ref().or(stopped.get(at)) {
                Some(outcome) if job.is_held_back() => self.look_only(job, outcome).await,
                Some(outcome) => Done::without_a_look(outcome.clone()),
                None => with_priority(priorities[at], self.release(job)).await,
            };
            on_outcome(job, &done.outcome);
            progress.advance(1);
            let _ = self.outcomes[&job.id()].set(done.outcome.clone());
            done
        };
        let done =
            join_all(jobs.iter().enumerate().map(|it| finish(it).instrument(span(it.1)))).await;
        let judged =
            jobs.iter().zip(done).map(|(job, done)| self.judge(job, done).instrument(span(job)));
        join_all(judged).await
    }

    /// Each job's outcome if `fail_if_version_exists` stops the run, and else nothing.
    async fn stop_if_any_version_exists(&self) -> Vec<Outcome> {
        if !self.plan.settings.fail_if_version_exists {
            return Vec::new();
        }
        let look = async |job: &Job<'_>| match job.settled {
            Some(_) => Ok(None),
            None => self.holdings.own_version(job.target, &job.asset.id).await,
        };
        let answers =
            join_all(self.plan.jobs.iter().map(|job| look(job).instrument(span(job)))).await;
        // A target that does not exist holds no version; one that did not answer may.
        let is_clear = |answer: &Answer| {
            matches!(answer, Ok(None) | Err(Failure { class: Class::TargetMissing, .. }))
        };
        if answers.iter().all(is_clear) {
            return Vec::new();
        }
        let outcome = |(job, answer): (&Job, Answer)| match answer {
            Ok(Some(_)) => {
                Outcome::Failed(advice::stopped_by_existing_version(&self.plan.settings, job))
            }
            Ok(None) => Outcome::Skipped(Skip::VersionExistsElsewhere),
            Err(failure) => Outcome::Failed(failure.fault),
        };
        self.plan.jobs.iter().zip(answers).map(outcome).collect()
    }

    async fn release(&self, job: &'a Job<'a>) -> Done<'a> {
        // The target is asked while the earlier jobs are still running. Its answers are kept.
        let (asked, resolution) = join(self.ask(job), self.resolve(job)).await;
        // `@latest` is the version created last, so those of one name go up in their order.
        if let Some(earlier) = job.after_namesake {
            self.outcomes[&earlier].wait().await;
        }
        let resolution = match (asked, resolution) {
            (Err(failure), _) => return Done::without_a_look(Outcome::Failed(failure.fault)),
            (_, Err(outcome)) => return Done::without_a_look(outcome),
            (Ok(_), Ok(resolution)) => resolution,
        };
        let request = self.request(job, &resolution);
        let done = match self.look(&request).await {
            Ok(held) => self.act(&request, held).await,
            Err(failure) => Done::without_a_look(Outcome::Failed(failure.fault)),
        };
        Done { resolution: Some(resolution), ..done }
    }

    /// A pipeline that is held back is not sent, but its target may still hold it from before.
    async fn look_only(&self, job: &'a Job<'a>, outcome: &Outcome) -> Done<'a> {
        let mut done = Done::without_a_look(outcome.clone());
        if self.plan.settings.dialect == Dialect::V2 && job.is_meant_as_latest {
            match self.look(&self.request(job, &self.plan.forecast(job))).await {
                Ok(held) => done.held = Some(held),
                Err(failure) => done.outcome = Outcome::Failed(failure.fault),
            }
        }
        done
    }

    fn request<'r>(&'r self, job: &'r Job<'r>, resolution: &'r Resolution<'r>) -> Request<'r> {
        Request::new(&self.plan.settings, job, self.candidates[&job.asset.id], resolution)
    }

    fn wanted<'j>(&self, job: &Job<'j>) -> Wanted<'j> {
        let settings = &self.plan.settings;
        Wanted {
            version: job.asset.id.version.as_deref(),
            // v1 cannot be asked for its latest version.
            is_meant_as_latest: job.is_meant_as_latest && settings.dialect == Dialect::V2,
            may_be_unchanged: job.may_be_unchanged,
            prefers_latest: settings.is_version_overridden,
        }
    }

    /// The job's own version and the latest, as far as the target has them and they matter.
    async fn ask(&self, job: &Job<'_>) -> Result<[Option<Existing>; 2], Failure> {
        let (settings, asset) = (&self.plan.settings, &job.asset.id);
        // v2 would overwrite a version in silence, so this is asked in any case.
        let own = self.holdings.own_version(job.target, asset).await?;
        // A new build number is created whatever the latest is, so there the question is saved.
        let is_plainly_new = own.is_none()
            && settings.is_version_overridden
            && !(job.may_be_unchanged || job.is_held_back() || settings.fail_if_out_of_date);
        if settings.dialect == Dialect::V1 || is_plainly_new {
            return Ok([own, None]);
        }
        Ok([own, self.holdings.latest(job.target, asset).await?])
    }

    async fn look(&self, request: &Request<'_>) -> Result<Held, Failure> {
        let found = self.ask(request.job).await?;
        let [own, latest] = found.map(|it| Some(request.compare(&it?, self.standards)));
        Ok(Held { own, latest })
    }

    async fn act(&self, request: &Request<'_>, mut held: Held) -> Done<'a> {
        let (job, mut warnings) = (request.job, Vec::new());
        let wanted = self.wanted(job);
        let action = decision::decide(&wanted, &held);
        debug!("{action:?}, since the target holds {held:?}");
        let outcome = match action {
            Action::KeepIdentical => Outcome::Identical(wanted.version.unwrap_or_default().into()),
            Action::KeepLatest(version) => Outcome::Unchanged(version),
            Action::LeaveDifferent => Outcome::Different,
            Action::Create => match self.create(request).await {
                Ok(Creation::Made(version)) => {
                    if let Some(higher) = decision::overtaken(&wanted, &held)
                        && !self.plan.jobs.iter().any(|it| it.after_namesake == Some(job.id()))
                    {
                        warnings.push(advice::overtakes(job, higher));
                    }
                    self.holdings.note_created(
                        job.target,
                        &job.asset.id,
                        request.as_existing(&version),
                    );
                    held.own = Some(HeldVersion::ours(&version));
                    match self.mode {
                        Mode::Create => Outcome::Registered(version),
                        Mode::AskOnly => {
                            warnings.extend(self.missing_pins(job).await);
                            Outcome::WouldRegister(version)
                        }
                    }
                }
                Ok(Creation::WasThere(existing)) => {
                    held.own = Some(request.compare(&existing, self.standards));
                    match decision::decide(&wanted, &held) {
                        Action::LeaveDifferent => Outcome::Different,
                        _ => Outcome::Identical(existing.version),
                    }
                }
                Err(failure) => Outcome::Failed(advice::explain(request, failure)),
            },
        };
        Done { warnings, held: Some(held), ..Done::without_a_look(outcome) }
    }

    async fn create(&self, request: &Request<'_>) -> Result<Creation, Failure> {
        let Job { asset, target, .. } = request.job;
        if self.mode == Mode::Create {
            return self.creator.create(request, &self.holdings).await;
        }
        let version = match &asset.id.version {
            Some(version) => Some(version.clone()),
            None => next_number(self.holdings.latest(target, &asset.id).await?.as_ref()),
        };
        Ok(Creation::Made(version.unwrap_or(UNKNOWN.into())))
    }

    /// A real run leaves it to Azure to look for a pinned version that the release does not bring.
    async fn missing_pins(&self, job: &Job<'_>) -> Vec<Fault> {
        let look = async |link: &Link<'_>| {
            let Meaning::Version(version) = link.meaning else { return None };
            let asset = link.mention.asset_at(Some(version));
            let is_missing = matches!(self.holdings.get(job.target, &asset).await, Ok(None));
            is_missing.then(|| advice::missing_pin(job, link, &self.plan.settings))
        };
        let outside = job.links.iter().filter(|link| link.after.is_none());
        join_all(outside.map(look)).await.into_iter().flatten().collect()
    }

    /// Says whether the target is up to date, now that every job has ended.
    async fn judge(&self, job: &'a Job<'a>, mut done: Done<'a>) -> Done<'a> {
        let Some(mut held) = done.held.take() else { return done };
        if let Some(resolution) = &done.resolution
            && let Some(created) = self.holdings.created_last(job.target, &job.asset.id)
        {
            held.latest = Some(match &held.own {
                Some(own) if own.version == created.version => own.clone(),
                _ => self.request(job, resolution).compare(&created, self.standards),
            });
        }
        let standing = decision::check_up_to_date(&self.wanted(job), &held);
        if self.plan.settings.dialect == Dialect::V2 {
            done.is_up_to_date = Some(standing.is_ok());
        }
        // A job that failed has an error, whose fix is the one that counts.
        if let Err(why) = standing
            && !matches!(done.outcome, Outcome::Failed(_))
        {
            done.warnings.push(self.warn_of(job, &why, &held).await);
        }
        done
    }

    /// The fix names a version, so the target is asked whether that one is free.
    async fn warn_of(&self, job: &Job<'_>, why: &OutOfDate, held: &Held) -> Fault {
        // A patch to an old line stays in that line.
        let latest = held.latest.as_ref().filter(|_| job.is_meant_as_latest);
        let versions = held.own.iter().chain(latest).map(|it| it.version.as_str());
        let mut last_taken = None;
        if let Some(highest) = versions.max_by_key(|version| rank(version)) {
            last_taken = Some(self.holdings.last_taken(job.target, &job.asset.id, highest).await);
        }
        advice::out_of_date(&self.plan.settings, job, why, last_taken.as_deref())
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
        let name = &link.mention.reference.name;
        let held = async |version: Option<&str>| {
            let answer = self.holdings.get(job.target, &link.mention.asset_at(version)).await;
            answer.map_err(|failure| Outcome::Failed(failure.fault.at(link.mention.place())))
        };
        let mut is_behind = matches!(earlier, Some(Outcome::Different));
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
            let fix = match earlier {
                Some(Outcome::Different) => format!("see that {name} gets a new version"),
                _ => advice::release_it(link, &self.plan.settings),
            };
            return Err(Outcome::Failed(
                link.fault("neither the target nor this release has it", fix),
            ));
        }
        Ok(Resolved { mention: link.mention, version, doubt: None, is_behind })
    }
}

fn span(job: &Job) -> Span {
    let (component, target) = (&job.asset.id.name, job.target.to_string());
    info_span!("job", category = PUBLIC, component, target)
}
