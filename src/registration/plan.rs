//! Everything about a registration that can be known without Azure.

use std::collections::HashMap;

use super::release::{Release, Use, why_not_default};
use crate::azure::Creation;
use crate::config::{Config, Dialect, Target};
use crate::fault::{Fault, Kind, shown};

/// One component in one target.
#[derive(Debug)]
pub struct Job<'a> {
    /// The index of its release.
    pub at: usize,
    pub release: &'a Release,
    pub target: &'a Target,
    /// The jobs that must end first, and whether this one names the very version they create.
    pub(super) waits_for: Vec<(usize, bool)>,
    /// Whether a pipeline in this run names this version, which must then exist.
    pub(super) is_named: bool,
    /// Whether `skip_prereleases` keeps it out.
    pub is_held_back: bool,
}

impl Job<'_> {
    pub fn creation(&self, dialect: Dialect, config: &Config) -> Creation<'_> {
        let Release { spec, version, digest, .. } = self.release;
        let is_default = why_not_default(version).is_none();
        Creation {
            dialect,
            target: self.target,
            spec,
            version,
            digest,
            is_default,
            fail_if_exists: config.fail_if_version_exists,
        }
    }
}

pub struct Plan<'a> {
    /// Each comes after those that it waits for.
    pub jobs: Vec<Job<'a>>,
    /// By the index of the release. With any error, nothing may be sent.
    pub faults: Vec<(usize, Fault)>,
}

type ByName<'a> = HashMap<&'a str, Vec<usize>>;

impl<'a> Plan<'a> {
    pub fn new(releases: &'a [Release], config: &'a Config, is_version_overridden: bool) -> Self {
        let mut plan = Self { jobs: Vec::new(), faults: Vec::new() };
        let mut by_name = ByName::new();
        for (at, release) in releases.iter().enumerate() {
            let namesakes = by_name.entry(&release.name).or_default();
            if let Some(twin) = namesakes
                .iter()
                .map(|other| &releases[*other])
                .find(|other| other.version == release.version)
            {
                plan.fault(
                    at,
                    release,
                    format!(
                        "{} would be registered under the same name and version",
                        shown(&twin.spec)
                    ),
                    "rename one, or delete the stale snapshot",
                );
            }
            namesakes.push(at);
        }
        let needs: Vec<_> = releases
            .iter()
            .map(|release| needs(release, releases, &by_name, &config.targets))
            .collect();

        let mut job_of = HashMap::new();
        for at in plan.order(releases, &needs) {
            let release = &releases[at];
            for (used, _) in needs[at].iter().filter(|(used, other)| {
                is_version_overridden
                    && used
                        .version
                        .as_ref()
                        .is_some_and(|version| *version != releases[*other].version)
            }) {
                let cause = format!(
                    "a step names {} {}, a version that this run does not create",
                    used.name,
                    used.version.as_deref().unwrap_or_default()
                );
                let fault = Fault::new(
                    Kind::Registration,
                    cause,
                    format!("name azureml:{}@latest, or the step's spec by its path", used.name),
                );
                plan.faults.push((at, fault.in_file(&release.spec).warning()));
            }
            for (own_place, target) in config.targets.iter().enumerate() {
                let waits_for: Vec<_> = (needs[at].iter())
                    .filter_map(|(used, other)| {
                        let place = if used.registry.is_some() {
                            registry_place(used, &config.targets)?
                        } else {
                            own_place
                        };
                        Some((
                            *job_of.get(&(*other, place))?,
                            used.version.as_ref() == Some(&releases[*other].version),
                        ))
                    })
                    .collect();
                for &(job, is_exact) in &waits_for {
                    let earlier: &mut Job = &mut plan.jobs[job];
                    earlier.is_named |= is_exact;
                }
                job_of.insert((at, own_place), plan.jobs.len());
                let is_held_back =
                    config.skip_prereleases && why_not_default(&release.version).is_some();
                plan.jobs.push(Job {
                    at,
                    release,
                    target,
                    waits_for,
                    is_named: false,
                    is_held_back,
                });
            }
        }
        plan.faults.dedup();
        plan
    }

    /// Puts each release after those that it needs. What cannot be placed is in, or behind, a cycle.
    fn order(&mut self, releases: &[Release], needs: &[Vec<(&Use, usize)>]) -> Vec<usize> {
        let mut placed = vec![false; releases.len()];
        let mut order = Vec::new();
        loop {
            let ready: Vec<_> = (0..releases.len())
                .filter(|at| !placed[*at] && needs[*at].iter().all(|(_, other)| placed[*other]))
                .collect();
            if ready.is_empty() {
                break;
            }
            ready.iter().for_each(|at| placed[*at] = true);
            order.extend(ready);
        }
        let stuck: Vec<_> = releases.iter().enumerate().filter(|(at, _)| !placed[*at]).collect();
        let names =
            stuck.iter().map(|(_, release)| release.name.as_str()).collect::<Vec<_>>().join(", ");
        for (at, release) in stuck {
            self.fault(
                at,
                release,
                format!("these pipelines wait for each other in a cycle: {names}"),
                "remove the step that leads back",
            );
        }
        order
    }

    fn fault(&mut self, at: usize, release: &Release, cause: String, fix: &str) {
        self.faults.push((at, Fault::new(Kind::Registration, cause, fix).in_file(&release.spec)));
    }
}

/// The releases of this run that `release` names.
fn needs<'a>(
    release: &'a Release,
    releases: &[Release],
    by_name: &ByName,
    targets: &[Target],
) -> Vec<(&'a Use, usize)> {
    let mut needs = Vec::new();
    for used in release
        .uses
        .iter()
        .filter(|used| used.registry.is_none() || registry_place(used, targets).is_some())
    {
        // A pipeline may use an earlier version of itself.
        if used.name == release.name
            && used.version.as_ref().is_some_and(|version| *version != release.version)
        {
            continue;
        }
        let namesakes = by_name.get(used.name.as_str()).map_or(&[][..], Vec::as_slice);
        match namesakes
            .iter()
            .find(|other| used.version.as_ref() == Some(&releases[**other].version))
        {
            Some(exact) => needs.push((used, *exact)),
            None => needs.extend(namesakes.iter().map(|other| (used, *other))),
        }
    }
    needs
}

fn registry_place(used: &Use, targets: &[Target]) -> Option<usize> {
    let registry = Target::Registry(used.registry.clone()?);
    targets.iter().position(|target| target.is(&registry))
}
