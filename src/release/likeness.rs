//! The tags that say what a version holds, and how one in a target compares with ours.

use super::candidate::Candidate;
use super::decision::{HeldVersion, Likeness};
use super::request::Request;
use super::rules;
use crate::azure::Existing;
use crate::config::Config;
use crate::signing::{Policy, UNSIGNED};

pub(super) const CONTENT: &str = "content_sha256";
pub(super) const REFERENCES: &str = "references_sha256";
/// The key that signed the snapshot, or `unsigned`.
const SIGNER: &str = "signed_by";
/// On an environment whose version was overridden: the version in its spec.
pub const SPEC_VERSION: &str = "spec_version";

/// What a run holds a target's versions to.
#[derive(Clone, Copy)]
pub struct Standards<'a> {
    pub policy: &'a Policy,
    pub config: &'a Config,
}

pub(super) fn tags(request: &Request) -> Vec<(&'static str, String)> {
    let mut tags = vec![(CONTENT, request.candidate.digest.clone())];
    if let Some(digest) = request.resolution.digest() {
        tags.push((REFERENCES, digest));
    }
    if let Some(version) = rules::spec_version(request.placement.asset)
        && request.settings.versioning.overrides_specs()
    {
        tags.push((SPEC_VERSION, version.into()));
    }
    tags.push((SIGNER, request.candidate.signer().into()));
    tags
}

impl Request<'_> {
    pub(super) fn compare(&self, existing: &Existing, standards: Standards) -> HeldVersion {
        let signer = existing.tag(SIGNER);
        let likeness = if let Some(how) = self.difference(existing, standards) {
            Likeness::Different(how)
        } else if let Some(signer) = signer.as_deref()
            && !standards.policy.accepts(signer)
        {
            Likeness::Distrusted(match signer {
                UNSIGNED => "with no signature".into(),
                key => format!("signed by the key {key}, which is not trusted"),
            })
        } else if self.has_outgrown(existing) {
            Likeness::Outgrown
        } else {
            Likeness::Same
        };
        HeldVersion { version: existing.version.clone(), likeness }
    }

    fn difference(&self, existing: &Existing, standards: Standards) -> Option<String> {
        let Some(digest) = existing.tag(CONTENT) else {
            return Some("with no content_sha256 tag to show that it is the same".into());
        };
        if digest != self.candidate.digest {
            return Some("with different content".into());
        }
        let has_other_tag =
            existing.tag(REFERENCES).is_some_and(|tag| Some(tag) != self.resolution.digest());
        if has_other_tag || self.resolution.is_contradicted_by(existing, &self.placement.asset.spec)
        {
            return Some("with references that resolved differently".into());
        }
        // Anyone who may write to the target can copy the tags, so the spec must bear them out.
        let differences = self.candidate.sent().differences_in_shown(&existing.shown);
        let key = differences
            .iter()
            .find(|it| !it.is_accepted_by(&standards.config.accepted_differences))?
            .path();
        Some(format!("with the same tags but another `{key}`"))
    }

    fn has_outgrown(&self, existing: &Existing) -> bool {
        if existing.tag(SIGNER).as_deref() == Some(UNSIGNED) && self.candidate.signer() != UNSIGNED
        {
            return true;
        }
        let as_written = existing.tag(SPEC_VERSION).unwrap_or(existing.version.clone());
        rules::has_outgrown(self.placement.asset, &existing.version, &as_written)
    }

    /// The version as the target would show it, had this request created it.
    pub(super) fn as_existing(&self, version: &str) -> Existing {
        let tags: serde_json::Value = tags(self).into_iter().collect();
        Existing { version: version.into(), shown: serde_json::json!({"tags": tags}) }
    }
}

/// A version with no tag cannot be told from ours.
pub(super) fn has_other_content(existing: &Existing, ours: &Candidate) -> bool {
    existing.tag(CONTENT).is_some_and(|digest| digest != ours.digest)
}
