//! Says which version of a target each reference stands for.

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};

use super::advice;
use super::candidate::Candidate;
use super::holdings::Holdings;
use super::likeness::{CONTENT, REFERENCES, has_other_content};
use super::outcome::Outcome;
use super::plan::{Link, Meaning, Placement, Settings};
use super::resolution::{Resolution, Resolved};
use crate::asset::version::{is_placeholder, is_release};
use crate::asset::{AssetId, AssetKind};
use crate::azure::{Existing, Failure};
use crate::component::Specs;
use crate::config::{Config, Target};
use crate::fault::Result;

/// How many runs may have raced to create one environment.
const MOST_RACERS: u64 = 8;
/// How many ways to bind one spec's environments are tried.
const MOST_BINDINGS: usize = 1000;

/// The names of the specs in the checkout. Few runs need them, so they are read on demand.
pub(super) struct OwnNames<'a> {
    config: &'a Config,
    names: OnceCell<HashSet<(AssetKind, String)>>,
}

impl<'a> OwnNames<'a> {
    pub fn new(config: &'a Config) -> Self {
        Self { config, names: OnceCell::new() }
    }

    fn has(&self, asset: &AssetId) -> bool {
        let read = || Specs::find_any(self.config).map(|specs| specs.names()).unwrap_or_default();
        self.names.get_or_init(read).contains(&(asset.kind, asset.name.clone()))
    }
}

pub(super) struct Binder<'b, 'a> {
    pub settings: &'b Settings<'a>,
    pub candidates: &'b HashMap<&'a AssetId, &'a Candidate<'a>>,
    pub holdings: &'b Holdings<'a>,
    pub own_names: &'b OwnNames<'a>,
}

impl<'a> Binder<'_, 'a> {
    /// `earlier` is what became of the asset of this release that the link names, if it names one.
    pub async fn bind(
        &self,
        user: &Placement<'a>,
        link: &Link<'a>,
        earlier: Option<&Outcome>,
    ) -> Result<Resolved<'a>> {
        let mention = link.mention;
        let mut resolved = Resolved {
            mention,
            version: None,
            doubt: None,
            is_behind: matches!(earlier, Some(Outcome::Different)),
            is_prerelease: false,
        };
        let unanswered = |failure: Failure| failure.fault.at(mention.place());
        let released = earlier.and_then(Outcome::version).map(String::from);
        resolved.version = match link.meaning {
            Meaning::AsWritten => return Ok(resolved),
            Meaning::Version(version) => Some(version.into()),
            Meaning::Latest => {
                let latest = self.latest(user, link, released).await.map_err(unanswered)?;
                resolved.is_prerelease =
                    user.asset.is_production_ready() && !latest.as_deref().is_none_or(is_release);
                latest
            }
            Meaning::HeldOrReleased(version) if is_placeholder(version) => released,
            Meaning::HeldOrReleased(version) => {
                let held = self.holdings.get(user.target, &mention.asset_at(Some(version))).await;
                match held.map_err(unanswered)? {
                    Some(held) => {
                        let ours = link.after.and_then(|(asset, _)| self.candidates.get(asset));
                        resolved.is_behind =
                            ours.is_some_and(|ours| has_other_content(&held, ours));
                        Some(held.version)
                    }
                    None => released,
                }
            }
        };
        if resolved.version.is_none() {
            let fix = match earlier {
                Some(Outcome::Different) => {
                    format!("see that {} gets a new version", mention.reference.name)
                }
                _ => advice::release_it(link, self.settings),
            };
            return Err(link.fault("neither the target nor this release has it", fix));
        }
        Ok(resolved)
    }

    /// What `@latest` gives. For a production-ready user, it passes over our own pre-releases.
    async fn latest(
        &self,
        user: &Placement<'a>,
        link: &Link<'a>,
        released: Option<String>,
    ) -> Result<Option<String>, Failure> {
        let asset = link.mention.asset_at(None);
        let held = match released {
            Some(_) => None,
            None => self.holdings.get(user.target, &asset).await?,
        };
        let Some(latest) = released.or(held.as_ref().map(|held| held.version.clone())) else {
            return Ok(None);
        };
        let is_ours = || link.after.is_some() || self.is_ours(user, &asset, held.as_ref());
        if user.asset.is_production_ready()
            && !is_release(&latest)
            && is_ours()
            && let Some(release) = self.holdings.newest_release(user.target, &asset).await?
        {
            return Ok(Some(release.version));
        }
        Ok(Some(latest))
    }

    /// Whether an asset outside this release is this repository's. Its stamp tells even where the
    /// sources are not at hand, or the globs are narrow.
    fn is_ours(&self, user: &Placement, asset: &AssetId, held: Option<&Existing>) -> bool {
        let theirs = held.and_then(|held| held.tag("repo"));
        theirs.is_some() && theirs.as_deref() == self.candidates[&user.asset.id].repository()
            || self.own_names.has(asset)
    }

    /// Runs that race each create an environment that has no version, and so give the same content
    /// several numbers. If the version that the target holds names another of those, this does too.
    pub async fn as_held(&self, user: &Placement<'a>, ours: Resolution<'a>) -> Resolution<'a> {
        let held = self.holdings.own_version(user.target, &user.asset.id).await;
        let digest = held.ok().flatten().and_then(|held| held.tag(REFERENCES));
        if digest.is_none() || digest == ours.digest() {
            return ours;
        }
        let (mut bindings, mut seen) = (vec![ours.clone()], HashSet::new());
        for (link, resolved) in user.links.iter().zip(&ours.references) {
            let Some((used, _)) = link.after.filter(|(used, _)| used.version.is_none()) else {
                continue;
            };
            if link.meaning != Meaning::Latest || !seen.insert(used) {
                continue;
            }
            let earlier = bindings.clone();
            for twin in self.twins(user.target, used, resolved.version.as_deref()).await {
                bindings.extend(earlier.iter().map(|binding| rebound(user, binding, used, &twin)));
            }
            bindings.truncate(MOST_BINDINGS);
        }
        bindings.into_iter().find(|binding| binding.digest() == digest).unwrap_or(ours)
    }

    /// The numbers in an unbroken row around `version` that hold this release's content of `asset`.
    async fn twins(&self, target: &Target, asset: &AssetId, version: Option<&str>) -> Vec<String> {
        let Some(number) = version.and_then(|it| it.parse::<u32>().ok()).map(u64::from) else {
            return Vec::new();
        };
        let below: Vec<_> = (number.saturating_sub(MOST_RACERS)..number).rev().collect();
        let above: Vec<_> = (number + 1..=number + MOST_RACERS).collect();
        let mut twins = Vec::new();
        for row in [below, above] {
            for other in row.iter().map(u64::to_string) {
                let held = self.holdings.get(target, &asset.at(Some(&other))).await;
                let content = held.ok().flatten().and_then(|held| held.tag(CONTENT));
                if content.as_ref() != Some(&self.candidates[asset].digest) {
                    break;
                }
                twins.push(other);
            }
        }
        twins
    }
}

/// The same references, with each `@latest` of `used` at `version`.
fn rebound<'a>(
    user: &Placement,
    binding: &Resolution<'a>,
    used: &AssetId,
    version: &str,
) -> Resolution<'a> {
    let mut binding = binding.clone();
    for (link, resolved) in user.links.iter().zip(&mut binding.references) {
        if link.meaning == Meaning::Latest && link.after.is_some_and(|(named, _)| named == used) {
            resolved.version = Some(version.into());
        }
    }
    binding
}
