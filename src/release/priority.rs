//! Which placements go first when calls to `az` must wait their turn.

use std::collections::HashMap;

use super::candidate::Candidate;
use super::plan::Plan;
use crate::asset::AssetId;

/// About how many requests a create makes, apart from one for each file that it uploads.
const REQUESTS_PER_CREATE: u64 = 10;
/// An upload of this many bytes is taken to last as long as one request.
const BYTES_PER_REQUEST: u64 = 1 << 20;

/// For each placement, the longest chain of work that starts with it. A release can end no sooner than
/// its longest chain does, so large uploads and whatever others wait for come first.
pub(super) fn of_placements(plan: &Plan, candidates: &HashMap<&AssetId, &Candidate>) -> Vec<u64> {
    let mut priorities = vec![0; plan.placements.len()];
    // A placement comes after all that it waits for, so going backwards meets the ends of chains first.
    for (at, placement) in plan.placements.iter().enumerate().rev() {
        let verified = candidates[&placement.asset.id].copy.as_ref();
        let files = verified.catalog().0.len() as u64;
        priorities[at] += REQUESTS_PER_CREATE + files + verified.size() / BYTES_PER_REQUEST;
        let awaited =
            placement.links.iter().filter_map(|link| link.after).chain(placement.after_namesake);
        for earlier in awaited.filter_map(|id| plan.position(id)) {
            priorities[earlier] = priorities[earlier].max(priorities[at]);
        }
    }
    priorities
}
