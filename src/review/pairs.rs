//! Says which asset of the base each of today's is.

use std::collections::HashMap;
use std::path::Path;

use super::Side;
use crate::asset::AssetKind;

/// What two sides must share to be one asset. A part that is `None` is not looked at.
#[derive(PartialEq, Eq, Hash)]
struct Pairing<'a> {
    name: Option<(AssetKind, &'a str)>,
    version: Option<Option<&'a str>>,
    path: Option<&'a Path>,
}

/// Kind and name decide. The version and the path only tell apart several specs of one name.
const ROUNDS: [fn(&Side) -> Pairing; 4] = [
    |side| Pairing { version: Some(side.id().2), ..by_name_and_path(side) },
    |side| Pairing { version: Some(side.id().2), ..by_name(side) },
    by_name_and_path,
    by_name,
];

fn by_name(side: &Side) -> Pairing<'_> {
    let (kind, name, _) = side.id();
    Pairing { name: Some((kind, name)), version: None, path: None }
}

fn by_name_and_path(side: &Side) -> Pairing<'_> {
    Pairing { path: Some(&side.component.path), ..by_name(side) }
}

/// Each of `now` with what it was, and then what is left of `before`.
pub(super) fn match_up(
    before: Vec<Side>,
    now: Vec<Side>,
) -> (Vec<(Option<Side>, Side)>, Vec<Side>) {
    let mut partners: Vec<Option<usize>> = vec![None; now.len()];
    let mut is_taken = vec![false; before.len()];
    for pairing in ROUNDS {
        let mut free: HashMap<Pairing, Vec<usize>> = HashMap::new();
        for (at, side) in before.iter().enumerate().rev().filter(|(at, _)| !is_taken[*at]) {
            free.entry(pairing(side)).or_default().push(at);
        }
        for (side, partner) in now.iter().zip(&mut partners).filter(|(_, it)| it.is_none()) {
            *partner = free.get_mut(&pairing(side)).and_then(Vec::pop);
            if let Some(at) = *partner {
                is_taken[at] = true;
            }
        }
    }

    let mut before: Vec<_> = before.into_iter().map(Some).collect();
    let mut pairs = Vec::new();
    for (side, partner) in now.into_iter().zip(partners) {
        pairs.push((partner.and_then(|at| before[at].take()), side));
    }
    // A spec that is too broken to give its name is known by its path alone.
    for (past, side) in pairs.iter_mut().filter(|(past, _)| past.is_none()) {
        let is_it = |old: &mut Side| {
            old.component.path == side.component.path
                && (old.component.document().is_none() || side.component.document().is_none())
        };
        *past = before.iter_mut().find_map(|old| old.take_if(is_it));
    }
    (pairs, before.into_iter().flatten().collect())
}
