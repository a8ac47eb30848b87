//! Tries specs that the configuration does not name: for `init`, and for `plan` to see which of
//! those that `init` left out have been repaired.

use std::collections::HashMap;
use std::path::PathBuf;

use rayon::prelude::*;

use crate::asset::AssetKind;
use crate::component::{Component, Sources};
use crate::fault::{Fault, Kind, Result, shown};
use crate::release::{self, PlannedAsset};
use crate::run::Run;
use crate::snapshot;
use crate::validation::{self, Dependencies};

/// Starts the comment on an exclusion that is meant to last only until its spec is repaired.
pub const UNTIL_REPAIRED: &str = "# until repaired:";

/// For each of `specs`, why `prepare` would fail on it beside `others` and the specs before it.
pub fn obstacles<'a>(
    run: &Run,
    specs: &[(PathBuf, AssetKind)],
    others: impl Iterator<Item = &'a Component>,
) -> Result<Vec<Option<String>>> {
    let gaps = run.repository().ok().flatten().map(|repository| repository.gaps()).transpose()?;
    let sources = Sources::new(&run.config, &run.root, gaps.unwrap_or_default());
    let try_one = |(path, kind): &(PathBuf, AssetKind)| {
        let component = Component::read(path, &[*kind], &sources);
        own_obstacle(run, &component).map_or_else(
            || Ok((claims(&component), PlannedAsset::of_source(&component, None))),
            Err,
        )
    };
    let tried: Vec<_> = specs.par_iter().map(try_one).collect();

    let (mut claimed, mut assets) = (HashMap::new(), Vec::new());
    for other in others {
        claimed.extend(claims(other).map(|claim| (claim, other.path.clone())));
        assets.push(PlannedAsset::of_source(other, None));
    }
    let admit = |tried: Result<([Claim; 2], PlannedAsset), String>| {
        let (claims, asset) = match tried {
            Ok(sound) => sound,
            Err(obstacle) => return Some(obstacle),
        };
        if let Some((what, holder)) =
            claims.iter().find_map(|claim| Some((claim.0, claimed.get(claim)?)))
        {
            return Some(format!("{} has the same {what}", shown(holder)));
        }
        claimed.extend(claims.map(|claim| (claim, asset.spec.clone())));
        assets.push(asset);
        None
    };
    let mut obstacles: Vec<_> = tried.into_iter().map(admit).collect();
    for (asset, fault) in release::cycles(&assets, &[]) {
        if let Some(at) = specs.iter().position(|(path, _)| *path == asset.spec) {
            obstacles[at] = Some(fault.cause);
        }
    }
    Ok(obstacles)
}

fn own_obstacle(run: &Run, component: &Component) -> Option<String> {
    if let Some(what) = component.passed_over {
        return Some(format!("it is {what}"));
    }
    let invalid =
        validation::check(component, &Dependencies::read(component), &run.config.validation);
    let mut faults =
        component.faults.iter().cloned().chain(invalid).chain(snapshot::check(component));
    let needs_az = || {
        Some(format!(
            "it includes the package {}, which takes az and a login",
            component.packages.first()?
        ))
    };
    faults.find(Fault::is_error).map(|fault| fault.cause).or_else(needs_az)
}

/// Something that only one spec can have: what it is, and its value.
type Claim = (&'static str, String);

fn claims(component: &Component) -> [Claim; 2] {
    let folder = component.snapshot_folder().unwrap_or_default().to_string_lossy().to_lowercase();
    [
        (
            "name and version",
            format!("{} {} {:?}", component.kind, component.name, component.version),
        ),
        ("name and folder", folder),
    ]
}

/// A note for each spec that is excluded until it is repaired, and would now be built.
pub fn repaired<'a>(run: &Run, built: impl Iterator<Item = &'a Component>) -> Result<Vec<Fault>> {
    let file = &run.config.configuration_file;
    let text = crate::text::read(file).unwrap_or_default();
    let (mut specs, mut places) = (Vec::new(), Vec::new());
    for (line, number) in crate::text::lines(&text).zip(1..) {
        let Some((item, _)) = line.split_once(UNTIL_REPAIRED) else { continue };
        for (kind, globs) in run.config.globs() {
            let is_this = |glob: &&crate::config::Glob| {
                item.trim().ends_with(&crate::config::as_value(&format!("!{}", glob.text)))
            };
            for glob in globs.excluded.iter().filter(is_this) {
                for spec in crate::component::find(&glob.clone().into())?.specs {
                    specs.push((spec, kind));
                    places.push(crate::text::place_on(
                        file,
                        Some(item),
                        number,
                        item.find('"').unwrap_or(0) + 1,
                    ));
                }
            }
        }
    }
    if specs.is_empty() {
        return Ok(Vec::new());
    }
    let sound = obstacles(run, &specs, built)?
        .into_iter()
        .zip(specs)
        .zip(places)
        .filter(|((obstacle, _), _)| obstacle.is_none());
    let notes = sound.map(|((_, (spec, _)), place)| {
        let cause = format!("{} has been repaired, but is still left out", shown(&spec));
        Fault::new(Kind::Configuration, cause, "remove this line to build it").at(place).warning()
    });
    Ok(notes.collect())
}
