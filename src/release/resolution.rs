//! The version that each reference of one placement stands for, and what is stored to remember it.

use sha2::{Digest, Sha256};

use super::plan::{Link, Meaning, Placement, Plan};
use crate::asset::version::is_release;
use crate::asset::{Reference, Selector};
use crate::azure::Existing;
use crate::component::Mention;
use crate::config::Target;
use crate::fault::{Fault, Kind};
use crate::text::Document;

/// Stands in a dry run for what only the target can tell.
pub(super) const UNKNOWN: &str = "<from-target>";

#[derive(Debug, Clone)]
pub struct Resolution<'a> {
    pub(super) target: &'a Target,
    pub references: Vec<Resolved<'a>>,
}

#[derive(Debug, Clone)]
pub struct Resolved<'a> {
    pub mention: &'a Mention,
    /// `None` for a reference that stays as written.
    pub(super) version: Option<String>,
    /// In a forecast, what the target may yet decide.
    pub doubt: Option<&'static str>,
    /// Whether this release has the asset too, with other content than that version.
    pub(super) is_behind: bool,
    /// Whether a production-ready version gets a pre-release for its `@latest`.
    pub(super) is_prerelease: bool,
}

/// A place in a spec where `az` must read other text than is written.
#[derive(Clone)]
pub(super) struct Change<'a> {
    pub document: &'a Document,
    pub keys: &'a [String],
    pub text: String,
}

impl<'a> Plan<'a> {
    /// What the references become if the target holds nothing of this release yet.
    pub fn forecast(&self, placement: &Placement<'a>) -> Resolution<'a> {
        let references =
            placement.links.iter().map(|link| self.forecast_link(placement, link)).collect();
        Resolution { target: placement.target, references }
    }

    fn forecast_link(&self, user: &Placement, link: &Link<'a>) -> Resolved<'a> {
        let earlier = link
            .after
            .and_then(|id| self.placement(id))
            .filter(|placement| placement.settled.is_none());
        let released = earlier.and_then(|placement| {
            Some((placement.asset.id.version.as_deref()?, placement.may_be_unchanged))
        });
        let (version, doubt) = match (link.meaning, released) {
            (Meaning::AsWritten, _) => (None, None),
            (Meaning::Latest, Some((version, _)))
                if user.asset.is_production_ready() && !is_release(version) =>
            {
                (
                    Some(UNKNOWN),
                    Some("only the target can tell its newest production-ready version"),
                )
            }
            (Meaning::Version(version), _) | (Meaning::Latest, Some((version, false))) => {
                (Some(version), None)
            }
            (Meaning::Latest, Some((version, true))) => (
                Some(version),
                Some("only the target can tell whether an earlier version is unchanged"),
            ),
            (Meaning::Latest, None) => {
                (Some(UNKNOWN), Some("only the target can tell its latest version"))
            }
            (Meaning::HeldOrReleased(_), _) => (
                Some(released.map_or(UNKNOWN, |(version, _)| version)),
                Some("only the target can tell whether it holds the version written"),
            ),
        };
        Resolved {
            mention: link.mention,
            version: version.map(Into::into),
            doubt,
            is_behind: false,
            is_prerelease: false,
        }
    }
}

impl Resolution<'_> {
    /// What `az` gets in the place of a reference.
    pub fn text(&self, resolved: &Resolved) -> String {
        let Mention { kind, reference, written, keys, .. } = resolved.mention;
        let Some(version) = &resolved.version else { return written.clone() };
        let text = Reference::to_version_in(self.target, *kind, &reference.name, version);
        if keys.last().is_some_and(|key| key == "trial") { Reference::as_trial(text) } else { text }
    }

    /// One for each reference that this release's own content does not reach, or that gives a
    /// production-ready version a pre-release.
    pub fn warnings(&self) -> Vec<Fault> {
        let mut warnings = Vec::new();
        for Resolved { mention, version, is_behind, is_prerelease, .. } in &self.references {
            let (name, written) = (&mention.reference.name, &mention.written);
            let version = version.as_deref().or(mention.reference.version()).unwrap_or("?");
            let mut warn = |what: &str, fix: String| {
                let cause =
                    format!("in {}, {written} is version {version}, which is {what}", self.target);
                warnings
                    .push(Fault::new(Kind::Registration, cause, fix).at(mention.place()).warning());
            };
            if *is_behind {
                let mut fix = format!("see that {name} gets a new version");
                if mention.reference.selector != Selector::Latest {
                    fix += &format!(", and name that one or azureml:{name}@latest");
                }
                warn(&format!("not the {name} of this release"), fix);
            }
            if *is_prerelease {
                let fix = format!(
                    "release a production-ready version of {name} first, or name one by its number"
                );
                warn("a pre-release that a production-ready version would run", fix);
            }
        }
        warnings
    }

    /// The references that `az` must not read as they are written.
    pub(super) fn changes(&self) -> impl Iterator<Item = Change<'_>> {
        self.references.iter().filter_map(|resolved| {
            let (Mention { document, keys, written, .. }, text) =
                (resolved.mention, self.text(resolved));
            (*written != text).then_some(Change { document, keys, text })
        })
    }

    /// The value of the `references_sha256` tag. Targets keep it, so its recipe can never change.
    pub(super) fn digest(&self) -> Option<String> {
        let mut lines = Vec::new();
        for Resolved { mention, version, .. } in &self.references {
            match version.as_deref() {
                Some(UNKNOWN) => return Some(UNKNOWN.into()),
                Some(version) => {
                    lines.push(format!("{} {} {version}\n", mention.kind, mention.written))
                }
                None => {}
            }
        }
        lines.sort();
        lines.dedup();
        (!lines.is_empty()).then(|| hex::encode(Sha256::digest(lines.concat())))
    }

    /// Whether the spec that a target shows names another asset or version than this resolution does.
    /// A target shows nothing of a step that was given by path, and often no steps at all.
    pub(super) fn is_contradicted_by(&self, existing: &Existing, spec: &std::path::Path) -> bool {
        for resolved in self.references.iter().filter(|it| it.mention.document.path == spec) {
            let Mention { kind, keys, .. } = resolved.mention;
            let shown = keys.iter().fold(&existing.shown, |value, key| &value[key]);
            let shown = shown.as_str().and_then(|text| Reference::parse(text, *kind));
            let (Some(shown), Some(ours)) = (shown, Reference::parse(&self.text(resolved), *kind))
            else {
                continue;
            };
            let versions = shown.version().zip(ours.version());
            if !ours.is_same_asset(&shown, self.target) || versions.is_some_and(|(a, b)| a != b) {
                return true;
            }
        }
        false
    }
}
