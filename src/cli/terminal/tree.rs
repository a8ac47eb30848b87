//! The order of release, drawn as a tree.

use std::collections::{HashMap, HashSet};

use crate::asset::AssetId;
use crate::report::Position;

/// `None` when nothing waits for anything, so that the table says it all.
pub(super) fn draw(order: &[Position]) -> Option<String> {
    let awaited: HashSet<_> = order.iter().flat_map(|position| &position.after).collect();
    let tops = order.iter().filter(|position| !awaited.contains(&position.asset));
    let (alone, tops): (Vec<_>, Vec<_>) = tops.partition(|position| position.after.is_empty());
    let after = order.iter().map(|position| (&position.asset, &position.after[..])).collect();
    let mut tree = Tree { after, drawn: HashSet::new(), lines: Vec::new() };
    tops.iter().for_each(|top| tree.branch(&top.asset, "", ""));
    if !alone.is_empty() {
        tree.lines.push(format!("and {} more, in any order", alone.len()));
    }
    (!tops.is_empty())
        .then(|| format!("Order of release, innermost first:\n{}", tree.lines.join("\n")))
}

struct Tree<'a> {
    after: HashMap<&'a AssetId, &'a [AssetId]>,
    drawn: HashSet<&'a AssetId>,
    lines: Vec<String>,
}

impl<'a> Tree<'a> {
    fn branch(&mut self, asset: &'a AssetId, joint: &str, indent: &str) {
        let below = self.after.get(asset).copied().unwrap_or_default();
        if !self.drawn.insert(asset) && !below.is_empty() {
            return self.lines.push(format!("{joint}{asset} (as above)"));
        }
        self.lines.push(format!("{joint}{asset}"));
        for (at, earlier) in below.iter().enumerate() {
            let (joint, more) = if at + 1 == below.len() {
                ("└── ", "    ")
            } else {
                ("├── ", "│   ")
            };
            self.branch(earlier, &format!("{indent}{joint}"), &format!("{indent}{more}"));
        }
    }
}
