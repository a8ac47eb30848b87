//! Tries specs that the configuration does not name, with the checks of `prepare`. `init` does so
//! to choose its globs, and `plan` to see which of those that were left out have been repaired.

use std::collections::HashSet;
use std::path::PathBuf;

use rayon::prelude::*;

use super::forecast::rehearse_writing;
use super::{validate_alone, validate_together};
use crate::asset::AssetKind;
use crate::component::{self, Component, Sources};
use crate::config::as_value;
use crate::fault::{Fault, Kind, Result, shown};
use crate::run::Run;
use crate::text;

/// Starts the comment on an exclusion that is meant to last only until its spec is repaired.
pub const UNTIL_REPAIRED: &str = "# until repaired:";

/// For each of `specs`, why `prepare` would fail with it. Of those that clash, the first passes.
/// `built` are the components that the configuration names already.
pub fn obstacles(
    run: &Run,
    specs: &[(PathBuf, AssetKind)],
    built: &[&Component],
) -> Result<Vec<Option<String>>> {
    let config = &run.config;
    let gaps = run.repository().ok().flatten().map(|repository| repository.gaps()).transpose()?;
    let sources = Sources::new(config, &run.root, gaps.unwrap_or_default());
    let read = |(path, kind): &(PathBuf, AssetKind)| {
        let mut component = Component::read(path, &[*kind], &sources);
        validate_alone(&mut component, config);
        rehearse_writing(&mut component);
        component
    };
    let tried: Vec<_> = specs.par_iter().map(read).collect();
    let mut obstacles: Vec<_> = tried.iter().map(own_obstacle).collect();

    let errors_among = |all: &[&Component]| {
        let faults = validate_together(all, all.len(), config);
        let errors = faults.into_iter().filter(|(_, fault)| fault.is_error());
        errors.map(|(at, fault)| (all[at].path.clone(), fault.cause)).collect::<Vec<_>>()
    };
    let sound: Vec<_> = (0..tried.len()).filter(|at| obstacles[*at].is_none()).collect();
    let all: Vec<_> = built.iter().copied().chain(sound.iter().map(|at| &tried[*at])).collect();
    let failing: HashSet<_> = errors_among(&all).into_iter().map(|(path, _)| path).collect();
    // Only those that may be to blame are added one by one, since each try looks at all the rest.
    let may_blame_any = built.iter().any(|it| failing.contains(&it.path));
    let (doubtful, clear): (Vec<_>, Vec<_>) =
        sound.into_iter().partition(|at| may_blame_any || failing.contains(&tried[*at].path));
    let mut admitted = built.to_vec();
    admitted.extend(clear.into_iter().map(|at| &tried[at]));
    let known = errors_among(&admitted);
    for at in doubtful {
        admitted.push(&tried[at]);
        // An error in the spec itself says best what is wrong, so it is taken if there is one.
        let mut errors = errors_among(&admitted);
        errors.retain(|error| !known.contains(error));
        errors.sort_by_key(|(path, _)| *path == tried[at].path);
        if let Some((_, cause)) = errors.pop() {
            obstacles[at] = Some(cause);
            admitted.pop();
        }
    }
    Ok(obstacles)
}

fn own_obstacle(component: &Component) -> Option<String> {
    if let Some(what) = component.passed_over {
        return Some(format!("it is {what}"));
    }
    if let Some(error) = component.faults.iter().find(|fault| fault.is_error()) {
        return Some(error.cause.clone());
    }
    let package = component.packages.first()?;
    Some(format!("it includes the package {package}, which takes az and a login"))
}

/// A note for each spec that is excluded until it is repaired, and would now be built.
pub fn repaired(run: &Run, built: &[&Component]) -> Result<Vec<Fault>> {
    let file = &run.config.configuration_file;
    let content = text::read(file).unwrap_or_default();
    let (mut specs, mut places) = (Vec::new(), Vec::new());
    for (line, number) in text::lines(&content).zip(1..) {
        let Some((item, _)) = line.split_once(UNTIL_REPAIRED) else { continue };
        let place = text::place_on(file, Some(item), number, item.find('"').unwrap_or(0) + 1);
        for (kind, globs) in run.config.globs() {
            for glob in &globs.excluded {
                if item.trim().ends_with(&as_value(&format!("!{}", glob.text))) {
                    for spec in component::find(&glob.clone().into())?.specs {
                        specs.push((spec, kind));
                        places.push(place.clone());
                    }
                }
            }
        }
    }
    if specs.is_empty() {
        return Ok(Vec::new());
    }
    let mut notes = Vec::new();
    for (at, obstacle) in obstacles(run, &specs, built)?.iter().enumerate() {
        if obstacle.is_none() {
            let cause = format!("{} has been repaired, but is still left out", shown(&specs[at].0));
            let note = Fault::new(Kind::Configuration, cause, "remove this line to build it");
            notes.push(note.at(places[at].clone()).warning());
        }
    }
    Ok(notes)
}
