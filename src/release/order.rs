//! The order of a release: each asset after those that it names, and after its own lower versions.

use std::collections::BTreeSet;

use super::plan::PlannedAsset;
use crate::asset::{Known, Names};
use crate::config::Target;
use crate::fault::{Fault, Kind, a_few};

pub(super) fn names<'a>(
    assets: &'a [PlannedAsset],
    targets: &'a [Target],
    skips_prereleases: bool,
) -> Names<'a> {
    let known = assets.iter().map(|PlannedAsset { id, written_version, .. }| Known {
        kind: id.kind,
        name: &id.name,
        version: id.version.as_deref(),
        written_version: written_version.as_deref(),
    });
    Names::new(targets, skips_prereleases, known.collect())
}

/// The pipelines that can never be released, because they wait for each other.
pub fn cycles<'a>(
    assets: &'a [PlannedAsset],
    targets: &'a [Target],
) -> Vec<(&'a PlannedAsset, Fault)> {
    let names = names(assets, targets, false);
    in_cycles(assets, &names, &order(assets, &names))
}

/// The positions of the assets in their order. Those in or behind a cycle are left out.
pub(super) fn order(assets: &[PlannedAsset], names: &Names) -> Vec<usize> {
    let mut awaited = vec![0_usize; assets.len()];
    let mut users = vec![Vec::new(); assets.len()];
    for (user, asset) in assets.iter().enumerate() {
        for mention in &asset.mentions {
            if let Some((used, _)) = names.named_by(Some(user), mention.kind, &mention.reference) {
                awaited[user] += 1;
                users[used].push(user);
            }
        }
    }

    let mut order = Vec::new();
    let mut is_placed = vec![false; assets.len()];
    let mut free: BTreeSet<usize> = (0..assets.len()).filter(|at| awaited[*at] == 0).collect();
    while !free.is_empty() {
        let is_lowest = |at: &usize| {
            let mut lower = names.namesakes(*at).iter().take_while(|other| *other != at);
            lower.all(|other| is_placed[*other])
        };
        let mut ready: Vec<usize> = free.iter().copied().filter(is_lowest).collect();
        if ready.is_empty() {
            // A lower version may name a higher one, which must then go first.
            ready = free.iter().copied().collect();
        }
        ready.sort_by_key(|at| assets[*at].id.kind);
        for &at in &ready {
            free.remove(&at);
            is_placed[at] = true;
            for &user in &users[at] {
                awaited[user] -= 1;
                if awaited[user] == 0 {
                    free.insert(user);
                }
            }
        }
        order.extend(ready);
    }
    order
}

/// A fault for each asset that `order` lacks.
pub(super) fn in_cycles<'a>(
    assets: &'a [PlannedAsset],
    names: &Names,
    order: &[usize],
) -> Vec<(&'a PlannedAsset, Fault)> {
    let mut waiting: BTreeSet<usize> = (0..assets.len()).collect();
    for at in order {
        waiting.remove(at);
    }
    let listed = a_few(waiting.iter().map(|at| &assets[*at].id.name));
    let cause = format!("these pipelines wait for each other in a cycle: {listed}");
    let mut faults = Vec::new();
    for &user in &waiting {
        for mention in &assets[user].mentions {
            let used = names.named_by(Some(user), mention.kind, &mention.reference);
            if used.is_some_and(|(used, _)| waiting.contains(&used)) {
                let fault =
                    Fault::new(Kind::Registration, &cause, "remove the step that leads back");
                faults.push((&assets[user], fault.at(mention.place())));
                break;
            }
        }
    }
    faults
}
