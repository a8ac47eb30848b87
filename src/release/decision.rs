//! What to do about one asset in one target, and whether the target is then up to date.
//!
//! Both answers follow from what is wanted and what is held. Nothing here asks Azure or waits, so a
//! real run and `--ask-targets` cannot disagree.

use crate::asset::version::{Version, is_release};

/// An asset of this release.
#[derive(Debug, Clone, Copy)]
pub struct Wanted<'a> {
    /// `None` where the target picks the version.
    pub version: Option<&'a str>,
    /// Whether `@latest` should give it: it is the highest of its name here, and no pre-release.
    pub is_meant_as_latest: bool,
    /// Whether the target's latest version will do in the place of a new one, if it is the same.
    pub may_be_unchanged: bool,
    /// Whether the latest version is preferred even when the wanted version exists, as it is under
    /// a build number.
    pub prefers_latest: bool,
}

/// What a target holds under the asset's name.
#[derive(Debug, Clone, Default)]
pub struct Held {
    /// The very version that is wanted.
    pub own: Option<HeldVersion>,
    /// What `@latest` gives. It is also `None` where that was not asked.
    pub latest: Option<HeldVersion>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct HeldVersion {
    pub version: String,
    pub likeness: Likeness,
}

/// How a version in the target compares with the snapshot. Each text follows the version's number.
#[derive(Debug, Clone, PartialEq)]
pub enum Likeness {
    Same,
    /// It is the same, but a new version is worth having. It may be a pre-release, for one.
    Outgrown,
    /// It has the same content, but this run would not accept its signer.
    Distrusted(String),
    /// It has other content or references, or nothing shows that it does not.
    Different(String),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Action {
    Create,
    /// The wanted version is there, with this content.
    KeepIdentical,
    /// The latest version, which is this one, will do.
    KeepLatest(String),
    /// The wanted version is there with other content, and a version is never overwritten.
    LeaveDifferent,
}

/// Why a target is not up to date.
#[derive(Debug, Clone, PartialEq)]
pub enum OutOfDate {
    OwnVersionDiffers(HeldVersion),
    LatestDiffers(HeldVersion),
    Missing,
}

pub fn decide(wanted: &Wanted, held: &Held) -> Action {
    let unchanged = held.latest.as_ref().filter(|latest| {
        wanted.may_be_unchanged
            && latest.likeness == Likeness::Same
            && Some(latest.version.as_str()) != wanted.version
    });
    match (&held.own, unchanged) {
        (None, Some(latest)) => Action::KeepLatest(latest.version.clone()),
        (Some(_), Some(latest)) if wanted.prefers_latest => {
            Action::KeepLatest(latest.version.clone())
        }
        (Some(own), _) if own.has_other_content() => Action::LeaveDifferent,
        (Some(_), _) => Action::KeepIdentical,
        (None, None) => Action::Create,
    }
}

/// `held` is what the target holds after the run.
pub fn check_up_to_date(wanted: &Wanted, held: &Held) -> Result<(), OutOfDate> {
    if let Some(own) = &held.own
        && own.has_other_content()
    {
        return Err(OutOfDate::OwnVersionDiffers(own.clone()));
    }
    if !wanted.is_meant_as_latest {
        return Ok(());
    }
    let Some(latest) = &held.latest else { return Err(OutOfDate::Missing) };
    match latest.likeness {
        Likeness::Same | Likeness::Outgrown => Ok(()),
        Likeness::Distrusted(_) | Likeness::Different(_) => {
            Err(OutOfDate::LatestDiffers(latest.clone()))
        }
    }
}

/// The higher version that stops being `@latest` when the wanted one is created.
pub fn overtaken<'a>(wanted: &Wanted, held: &'a Held) -> Option<&'a str> {
    let latest = held.latest.as_ref()?;
    let is_higher = Version(&latest.version) > Version(wanted.version?);
    (is_higher && is_release(&latest.version) && latest.has_other_content())
        .then_some(&latest.version)
}

impl HeldVersion {
    /// A version that this run has made of the snapshot.
    pub fn ours(version: &str) -> Self {
        Self { version: version.into(), likeness: Likeness::Same }
    }

    fn has_other_content(&self) -> bool {
        matches!(self.likeness, Likeness::Different(_))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WANTED: Wanted = Wanted {
        version: Some("2"),
        is_meant_as_latest: true,
        may_be_unchanged: true,
        prefers_latest: false,
    };

    fn held(own: Option<Likeness>, latest: Likeness) -> Held {
        Held {
            own: own.map(|likeness| HeldVersion { version: "2".into(), likeness }),
            latest: Some(HeldVersion { version: "3".into(), likeness: latest }),
        }
    }

    #[test]
    fn each_state_of_a_target_has_its_action_and_its_standing() {
        use Likeness::{Outgrown, Same};
        let (other, distrusted) = (Likeness::Different("".into()), Likeness::Distrusted("".into()));
        for (own, latest, action, is_up_to_date) in [
            (None, Same, Action::KeepLatest("3".into()), true),
            (None, Outgrown, Action::Create, true),
            (None, distrusted.clone(), Action::Create, false),
            (None, other.clone(), Action::Create, false),
            (Some(Same), Same, Action::KeepIdentical, true),
            (Some(Same), other.clone(), Action::KeepIdentical, false),
            (Some(distrusted.clone()), distrusted, Action::KeepIdentical, false),
            (Some(other), Same, Action::LeaveDifferent, false),
        ] {
            let held = held(own, latest);
            assert_eq!(decide(&WANTED, &held), action, "{held:?}");
            assert_eq!(check_up_to_date(&WANTED, &held).is_ok(), is_up_to_date, "{held:?}");
        }
    }

    #[test]
    fn a_prerelease_answers_only_for_its_own_version() {
        let wanted = Wanted { is_meant_as_latest: false, ..WANTED };
        let other = || Likeness::Different("".into());
        assert!(check_up_to_date(&wanted, &held(Some(Likeness::Same), other())).is_ok());
        assert!(check_up_to_date(&wanted, &held(Some(other()), Likeness::Same)).is_err());
    }
}
