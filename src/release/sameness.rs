//! The tags that say what a version holds, and whether one in a target is the same as ours.

use super::candidate::Candidate;
use super::outcome::Outcome;
use super::request::Request;
use crate::asset::AssetKind;
use crate::asset::version::{is_placeholder, why_not_default};
use crate::azure::{Existing, check_plain};
use crate::fault::{Fault, Kind};

const CONTENT: &str = "content_sha256";
const REFERENCES: &str = "references_sha256";
/// On an environment whose version was overridden: the version in its spec.
pub const SPEC_VERSION: &str = "spec_version";

pub(super) fn tags(request: &Request) -> Vec<(&'static str, String)> {
    let replaced = spec_version(request).filter(|_| request.settings.is_version_overridden);
    let tags = [
        (CONTENT, Some(request.candidate.digest.clone())),
        (REFERENCES, request.resolution.digest()),
        (SPEC_VERSION, replaced.map(Into::into)),
    ];
    tags.into_iter().filter_map(|(tag, value)| Some((tag, value?))).collect()
}

fn spec_version<'a>(request: &Request<'a>) -> Option<&'a str> {
    let asset = request.job.asset;
    asset.written_version.as_deref().filter(|version| {
        asset.id.kind == AssetKind::Environment
            && !is_placeholder(version)
            && check_plain("", version).is_ok()
    })
}

impl Request<'_> {
    /// How `existing` differs, in words that follow "already exists".
    fn difference(&self, existing: &Existing) -> Option<&'static str> {
        let resolves_otherwise = || match existing.tag(REFERENCES) {
            Some(stored) => Some(stored) != self.resolution.digest(),
            None => self.resolution.is_contradicted_by(existing, &self.job.asset.spec),
        };
        match existing.tag(CONTENT) {
            None => Some("with no content_sha256 tag to show that it is the same"),
            Some(digest) if digest != self.candidate.digest => Some("with different content"),
            Some(_) => resolves_otherwise().then_some("with references that resolved differently"),
        }
    }

    /// The outcome when the very version that would be created is there.
    pub(super) fn compare(&self, existing: &Existing) -> Outcome {
        match self.difference(existing) {
            None => Outcome::Identical(existing.version.clone()),
            Some(how) => {
                let more = format!(" {how}, so this snapshot was not registered");
                Outcome::Different(version_exists(self.job, &more).warning())
            }
        }
    }

    pub(super) fn is_unchanged_since(&self, latest: &Existing) -> bool {
        let is_wanted_anyway = match self.job.asset.id.kind {
            // A release must not stay behind a pre-release of the same content.
            AssetKind::Component => {
                self.job.asset.is_production_ready() && why_not_default(&latest.version).is_some()
            }
            // A new version in the spec is how a team asks for a new image.
            AssetKind::Environment => spec_version(self).is_some_and(|ours| {
                *ours != latest.tag(SPEC_VERSION).unwrap_or(latest.version.clone())
            }),
        };
        !is_wanted_anyway && self.difference(latest).is_none()
    }
}

/// A version with no tag cannot be told from ours.
pub(super) fn has_other_content(existing: &Existing, ours: &Candidate) -> bool {
    existing.tag(CONTENT).is_some_and(|digest| digest != ours.digest)
}

pub(super) fn version_exists(job: &super::Job, more: &str) -> Fault {
    let version = job.asset.id.version.as_deref().unwrap_or_default();
    let cause = format!("version {version} already exists in {}{more}", job.target);
    Fault::new(Kind::Registration, cause, "raise the version, or pass --use-build-number")
        .in_file(&job.asset.spec)
}
