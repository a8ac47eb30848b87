//! The words for what went wrong in a release, each with a fix.

use super::decision::{HeldVersion, Likeness, OutOfDate};
use super::plan::{Link, Meaning, Placement, Settings};
use super::request::Request;
use crate::asset::version::{Part, Version, raised};
use crate::asset::{AssetId, AssetKind, Scope};
use crate::azure::Failure;
use crate::config::{Dialect, Versioning};
use crate::fault::{Fault, Fix, Kind};

/// `last_taken` is the highest version that the target is known to have.
pub(super) fn out_of_date(
    settings: &Settings,
    placement: &Placement,
    why: &OutOfDate,
    last_taken: Option<&str>,
) -> Fault {
    let target = placement.target;
    let cause = match why {
        OutOfDate::OwnVersionDiffers(own) => format!(
            "version {} already exists in {target} {}, so this snapshot was not registered",
            own.version,
            how(own)
        ),
        OutOfDate::LatestDiffers(latest) => {
            let ours = placement.asset.id.version.as_deref().filter(|ours| *ours != latest.version);
            let (version, ours) = (&latest.version, ours.unwrap_or("this snapshot"));
            format!("in {target}, the latest version is {version} {}, and not {ours}", how(latest))
        }
        OutOfDate::Missing => format!("{target} has no latest version of it"),
    };
    let fix = if placement.is_held_back() {
        "give the pre-release that it uses a production-ready version".into()
    } else {
        new_version(settings, placement, last_taken)
    };
    // With v1, nothing shows whether the version that exists is the same.
    let label = if settings.dialect == Dialect::V2 { "out of date: " } else { "" };
    Fault::new(Kind::Registration, format!("{label}{cause}"), fix)
        .in_file(&placement.asset.spec)
        .warning()
}

fn how(held: &HeldVersion) -> &str {
    match &held.likeness {
        Likeness::Distrusted(how) | Likeness::Different(how) => how,
        Likeness::Same | Likeness::Outgrown => "with the same content",
    }
}

fn new_version(settings: &Settings, placement: &Placement, last_taken: Option<&str>) -> Fix {
    let above = match last_taken.map(|taken| (taken, raised(taken, Part::Last))) {
        Some((taken, Some(next))) => format!("above {taken}, such as {next}"),
        Some((taken, None)) => format!("above {taken}"),
        None => "that the target does not have".into(),
    };
    match settings.versioning {
        Versioning::BuildNumber(_) => Fix::from(format!(
            "release with a build number {above}; if the numbers have started again, give them a \
             format that cannot repeat, such as the date and a count in 20260105.1"
        )),
        Versioning::Fixed(_) => format!("set all_component_version to a version {above}").into(),
        Versioning::FromSpecs => {
            Fix::from(format!("give {} a version {above}; ", placement.asset.id.name))
                .and(with_bump(settings, placement, last_taken))
        }
    }
}

/// `bump` counts from the repository alone, so it cannot know of a higher version in a target.
fn with_bump(settings: &Settings, placement: &Placement, last_taken: Option<&str>) -> Fix {
    let AssetId { name, version, .. } = &placement.asset.id;
    let next = version.as_deref().and_then(|version| raised(version, Part::Last));
    let is_next_free =
        next.is_some_and(|next| last_taken.is_none_or(|taken| Version(&next) > Version(taken)));
    let free = last_taken.and_then(|taken| raised(taken, Part::Last));
    let mut arguments = vec![name.as_str()];
    if !is_next_free {
        arguments.extend(["--to", free.as_deref().unwrap_or("VERSION")]);
    }
    arguments.extend(["--since", "HEAD"]);
    settings.bump(&arguments).and(" does that, and raises what names it too")
}

pub(super) fn overtakes(placement: &Placement, higher: &str) -> Fault {
    let version = placement.asset.id.version.as_deref().unwrap_or_default();
    let cause = format!(
        "in {}, version {version} becomes the latest in the place of {higher}, which is higher",
        placement.target
    );
    let fix = format!(
        "unless that is meant, release the code of {higher} again, with a version above it"
    );
    Fault::new(Kind::Registration, cause, fix).in_file(&placement.asset.spec).warning()
}

pub(super) fn stopped_by_existing_version(settings: &Settings, placement: &Placement) -> Fault {
    let version = placement.asset.id.version.as_deref();
    let cause = format!(
        "version {} already exists, and fail_if_version_exists is set",
        version.unwrap_or_default()
    );
    Fault::new(Kind::Registration, cause, new_version(settings, placement, version))
        .in_file(&placement.asset.spec)
}

/// Names the snapshot in the place of its copy, and the reference that Azure says is missing.
pub(super) fn explain(request: &Request, failure: Failure) -> Fault {
    let [copy, snapshot] = [request.candidate.copy.folder(), request.candidate.snapshot_folder()];
    let Some(output) = &failure.fault.output else { return failure.fault };
    let output = output.replace(&*copy.to_string_lossy(), &snapshot.to_string_lossy());
    let words: Vec<_> =
        output.split(|c: char| !c.is_alphanumeric() && !"._-".contains(c)).collect();
    let says = |text: &str| words.iter().any(|word| word.trim_end_matches('.') == text);
    let named = request.placement.links.iter().zip(&request.resolution.references).rev();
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

pub(super) fn release_it(link: &Link, settings: &Settings) -> String {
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

pub(super) fn missing_pin(placement: &Placement, link: &Link, settings: &Settings) -> Fault {
    let why = format!("{} does not have it, so Azure would refuse a real run", placement.target);
    link.fault(&why, release_it(link, settings)).warning()
}
