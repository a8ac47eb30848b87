//! Carries out a plan. Each placement waits for what it names, looks at its target, and does as `decision`
//! says. When all have ended, each target is judged by what it then holds.

use std::collections::HashMap;

use futures_util::future::{join, join_all};
use tokio::sync::SetOnce;
use tracing::{Instrument, Span, debug, info_span};

use super::binding::{Binder, OwnNames};
use super::candidate::Candidate;
use super::create::{Creation, Creator};
use super::decision::{self, Action, Held, HeldVersion, OutOfDate};
use super::holdings::{Answer, Holdings, next_number};
use super::likeness::Standards;
use super::outcome::{Outcome, Skip};
use super::plan::{Link, Meaning, Placement, PlacementId, Plan};
use super::request::Request;
use super::resolution::{Resolution, UNKNOWN};
use super::{advice, priority, rules};
use crate::asset::AssetId;
use crate::asset::version::{Version, is_release};
use crate::azure::{Az, Class, Existing, Failure, with_priority};
use crate::config::Dialect;
use crate::fault::Fault;
use crate::logging::{PUBLIC, Progress};

/// What became of a placement.
pub struct Done<'a> {
    pub outcome: Outcome,
    /// Its references, if it came as far as resolving them.
    pub resolution: Option<Resolution<'a>>,
    /// `None` where that cannot be told.
    pub is_up_to_date: Option<bool>,
    pub warnings: Vec<Fault>,
    /// What the target held when the placement ended, if it was asked.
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
    own_names: OwnNames<'a>,
    ended: HashMap<PlacementId<'a>, SetOnce<Ended>>,
}

/// What a placement leaves for those that wait for it.
struct Ended {
    outcome: Outcome,
    /// Whether its version in the target runs other content than this release has, at any depth.
    is_stale: bool,
}

impl Done<'_> {
    fn without_a_look(outcome: Outcome) -> Self {
        let is_up_to_date = (outcome == Outcome::Skipped(Skip::NamedOneOutOfDate)).then_some(false);
        Self { outcome, resolution: None, is_up_to_date, warnings: Vec::new(), held: None }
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
            own_names: OwnNames::new(standards.config),
            ended: plan
                .placements
                .iter()
                .map(|placement| (placement.id(), SetOnce::new()))
                .collect(),
        }
    }

    /// Gives each placement's result, and tells `on_outcome` of each as it comes.
    pub async fn run(&self, on_outcome: impl Fn(&Placement, &Outcome)) -> Vec<Done<'a>> {
        let placements = &self.plan.placements;
        let stopped = self.stop_if_any_version_exists().await;
        let progress = Progress::items("Registering", placements.len());
        let priorities = priority::of_placements(self.plan, self.candidates);
        let finish = async |(at, placement): (usize, &'a Placement<'a>)| {
            let done = match placement.settled.as_ref().or(stopped.get(at)) {
                Some(outcome) if placement.is_held_back() => {
                    self.look_only(placement, outcome).await
                }
                Some(outcome) => Done::without_a_look(outcome.clone()),
                None => with_priority(priorities[at], self.release(placement)).await,
            };
            on_outcome(placement, &done.outcome);
            progress.advance(1);
            let is_stale = done.outcome == Outcome::Different || self.names_stale(placement);
            let _ =
                self.ended[&placement.id()].set(Ended { outcome: done.outcome.clone(), is_stale });
            done
        };
        let done =
            join_all(placements.iter().enumerate().map(|it| finish(it).instrument(span(it.1))))
                .await;
        let judged = placements
            .iter()
            .zip(done)
            .map(|(placement, done)| self.judge(placement, done).instrument(span(placement)));
        join_all(judged).await
    }

    /// Each placement's outcome if `fail_if_version_exists` stops the run, and else nothing.
    async fn stop_if_any_version_exists(&self) -> Vec<Outcome> {
        if !self.plan.settings.fail_if_version_exists {
            return Vec::new();
        }
        let look = async |placement: &Placement<'_>| match placement.settled {
            Some(_) => Ok(None),
            None => self.holdings.own_version(placement.target, &placement.asset.id).await,
        };
        let answers = join_all(
            self.plan
                .placements
                .iter()
                .map(|placement| look(placement).instrument(span(placement))),
        )
        .await;
        // A target that does not exist holds no version; one that did not answer may.
        let is_clear = |answer: &Answer| {
            matches!(answer, Ok(None) | Err(Failure { class: Class::TargetMissing, .. }))
        };
        if answers.iter().all(is_clear) {
            return Vec::new();
        }
        let outcome = |(placement, answer): (&Placement, Answer)| match answer {
            Ok(Some(_)) => {
                Outcome::Failed(advice::stopped_by_existing_version(&self.plan.settings, placement))
            }
            Ok(None) => Outcome::Skipped(Skip::VersionExistsElsewhere),
            Err(failure) => Outcome::Failed(failure.fault),
        };
        self.plan.placements.iter().zip(answers).map(outcome).collect()
    }

    async fn release(&self, placement: &'a Placement<'a>) -> Done<'a> {
        // The target is asked while the earlier placements are still running. Its answers are kept.
        let (asked, resolution) = join(self.ask(placement), self.resolve(placement)).await;
        // `@latest` is the version created last, so those of one name go up in their order.
        if let Some(earlier) = placement.after_namesake {
            self.ended[&earlier].wait().await;
        }
        let mut resolution = match (asked, resolution) {
            (Err(failure), _) => return Done::without_a_look(Outcome::Failed(failure.fault)),
            (_, Err(outcome)) => return Done::without_a_look(outcome),
            (Ok(_), Ok(resolution)) => resolution,
        };
        // If another run creates the version first, the target is looked at once more.
        let mut done = Done::without_a_look(Outcome::Different);
        for _ in 0..2 {
            resolution = self.binder().as_held(placement, resolution).await;
            let request = self.request(placement, &resolution);
            let acted = match self.look(&request).await {
                Ok(held) => self.act(&request, held).await,
                Err(failure) => Some(Done::without_a_look(Outcome::Failed(failure.fault))),
            };
            if let Some(acted) = acted {
                done = acted;
                break;
            }
        }
        Done { resolution: Some(resolution), ..done }
    }

    /// A pipeline that is held back is not sent, but its target may still hold it from before.
    async fn look_only(&self, placement: &'a Placement<'a>, outcome: &Outcome) -> Done<'a> {
        let mut done = Done::without_a_look(outcome.clone());
        if self.plan.settings.dialect == Dialect::V2 && placement.is_meant_as_latest {
            match self.look(&self.request(placement, &self.plan.forecast(placement))).await {
                Ok(held) => done.held = Some(held),
                Err(failure) => done.outcome = Outcome::Failed(failure.fault),
            }
        }
        done
    }

    fn request<'r>(
        &'r self,
        placement: &'r Placement<'r>,
        resolution: &'r Resolution<'r>,
    ) -> Request<'r> {
        Request::new(
            &self.plan.settings,
            placement,
            self.candidates[&placement.asset.id],
            resolution,
        )
    }

    /// The placement's own version and the latest, as far as the target has them and they matter.
    async fn ask(&self, placement: &Placement<'_>) -> Result<[Option<Existing>; 2], Failure> {
        let (settings, asset) = (&self.plan.settings, &placement.asset.id);
        // v2 would overwrite a version in silence, so this is asked in any case.
        let own = self.holdings.own_version(placement.target, asset).await?;
        // A new build number is created whatever the latest is, so there the question is saved.
        let is_plainly_new = own.is_none()
            && settings.versioning.overrides_specs()
            && !(placement.may_be_unchanged
                || placement.is_held_back()
                || settings.fail_if_out_of_date);
        if settings.dialect == Dialect::V1 || is_plainly_new {
            return Ok([own, None]);
        }
        Ok([own, self.holdings.latest(placement.target, asset).await?])
    }

    async fn look(&self, request: &Request<'_>) -> Result<Held, Failure> {
        let found = self.ask(request.placement).await?;
        let [own, latest] = found.map(|it| Some(request.compare(&it?, self.standards)));
        Ok(Held { own, latest })
    }

    /// `None` if something else has made the version since the target was looked at.
    async fn act(&self, request: &Request<'_>, mut held: Held) -> Option<Done<'a>> {
        let (placement, settings) = (request.placement, &self.plan.settings);
        let wanted = rules::wanted(placement, settings);
        let action = decision::decide(&wanted, &held);
        debug!("{action:?}, since the target holds {held:?}");
        let mut warnings = Vec::new();
        let outcome = match action {
            Action::KeepIdentical => Outcome::Identical(wanted.version.unwrap_or_default().into()),
            Action::KeepLatest(version) => Outcome::Unchanged(version),
            Action::LeaveDifferent => Outcome::Different,
            // With v1, nothing shows whether a version that exists is the same.
            Action::Create
                if settings.fail_if_out_of_date
                    && settings.dialect == Dialect::V2
                    && self.names_stale(placement) =>
            {
                return Some(Done::without_a_look(Outcome::Skipped(Skip::NamedOneOutOfDate)));
            }
            Action::Create => match self.create(request).await {
                Ok(Creation::Made(version)) => {
                    warnings = self.warnings_of_new_version(placement, &held).await;
                    let created = request.as_existing(&version);
                    self.holdings.note_created(placement.target, &placement.asset.id, created);
                    held.own = Some(HeldVersion::ours(&version));
                    match self.mode {
                        Mode::Create => Outcome::Registered(version),
                        Mode::AskOnly => Outcome::WouldRegister(version),
                    }
                }
                Ok(Creation::WasThere) => return None,
                Err(failure) => Outcome::Failed(advice::explain(request, failure)),
            },
        };
        Some(Done { warnings, held: Some(held), ..Done::without_a_look(outcome) })
    }

    fn names_stale(&self, placement: &Placement<'_>) -> bool {
        let mut named =
            placement.links.iter().filter_map(|link| self.ended.get(&link.after?)?.get());
        named.any(|ended| ended.is_stale)
    }

    /// `held` is what the target held before.
    async fn warnings_of_new_version(&self, placement: &Placement<'_>, held: &Held) -> Vec<Fault> {
        let mut warnings = Vec::new();
        let is_followed = |other: &Placement| other.after_namesake == Some(placement.id());
        if let Some(higher) =
            decision::overtaken(&rules::wanted(placement, &self.plan.settings), held)
            && !self.plan.placements.iter().any(is_followed)
        {
            warnings.push(advice::overtakes(placement, higher));
        }
        if self.mode == Mode::AskOnly {
            warnings.extend(self.missing_pins(placement).await);
        }
        warnings
    }

    async fn create(&self, request: &Request<'_>) -> Result<Creation, Failure> {
        let Placement { asset, target, .. } = request.placement;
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
    async fn missing_pins(&self, placement: &Placement<'_>) -> Vec<Fault> {
        let look = async |link: &Link<'_>| {
            let Meaning::Version(version) = link.meaning else { return None };
            let asset = link.mention.asset_at(Some(version));
            let is_missing = matches!(self.holdings.get(placement.target, &asset).await, Ok(None));
            is_missing.then(|| advice::missing_pin(placement, link, &self.plan.settings))
        };
        let outside = placement.links.iter().filter(|link| link.after.is_none());
        join_all(outside.map(look)).await.into_iter().flatten().collect()
    }

    /// Says whether the target is up to date, now that every placement has ended.
    async fn judge(&self, placement: &'a Placement<'a>, mut done: Done<'a>) -> Done<'a> {
        let Some(mut held) = done.held.take() else { return done };
        if let Some(resolution) = &done.resolution
            && let Some(created) = self.holdings.created_last(placement.target, &placement.asset.id)
        {
            held.latest = Some(match &held.own {
                Some(own) if own.version == created.version => own.clone(),
                _ => self.request(placement, resolution).compare(&created, self.standards),
            });
        }
        let standing =
            decision::check_up_to_date(&rules::wanted(placement, &self.plan.settings), &held);
        if self.plan.settings.dialect == Dialect::V2 {
            done.is_up_to_date = Some(standing.is_ok());
        }
        // A placement that failed has an error, whose fix is the one that counts.
        if let Err(why) = standing
            && !matches!(done.outcome, Outcome::Failed(_))
        {
            done.warnings.push(self.warn_of(placement, &why, &held).await);
        }
        done
    }

    /// The fix names a version, so the target is asked whether that one is free.
    async fn warn_of(&self, placement: &Placement<'_>, why: &OutOfDate, held: &Held) -> Fault {
        // A patch to an old line stays in that line, and a dev build's number is of no line.
        let latest = held
            .latest
            .as_ref()
            .filter(|it| placement.is_meant_as_latest && is_release(&it.version));
        let versions = held.own.iter().chain(latest).map(|it| it.version.as_str());
        let mut last_taken = None;
        if let Some(highest) = versions.max_by_key(|version| Version(version)) {
            last_taken = Some(
                self.holdings.last_taken(placement.target, &placement.asset.id, highest).await,
            );
        }
        advice::out_of_date(&self.plan.settings, placement, why, last_taken.as_deref())
    }

    /// Waits for what the placement names, and then says which version each reference stands for.
    async fn resolve(&self, placement: &'a Placement<'a>) -> Result<Resolution<'a>, Outcome> {
        let bind = async |link: &'a Link<'a>| {
            let earlier = match link.after.and_then(|id| self.ended.get(&id)) {
                Some(ended) => Some(&ended.wait().await.outcome),
                None => None,
            };
            if let Some(skip) = earlier.and_then(|earlier| link.blocked_by(earlier)) {
                return Err(Outcome::Skipped(skip));
            }
            self.binder().bind(placement, link, earlier).await.map_err(Outcome::Failed)
        };
        let references = join_all(placement.links.iter().map(bind)).await;
        Ok(Resolution {
            target: placement.target,
            references: references.into_iter().collect::<Result<_, _>>()?,
        })
    }

    fn binder(&self) -> Binder<'_, 'a> {
        Binder {
            settings: &self.plan.settings,
            candidates: self.candidates,
            holdings: &self.holdings,
            own_names: &self.own_names,
        }
    }
}

fn span(placement: &Placement) -> Span {
    let (component, target) = (&placement.asset.id.name, placement.target.to_string());
    info_span!("job", category = PUBLIC, component, target)
}
