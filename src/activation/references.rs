//! Activates what is tied to an active component or environment by a reference.

use std::collections::HashMap;

use super::Activation;
use crate::asset::{AssetKind, Names, Scope, Selector, Tie};
use crate::component::{Component, Mention};
use crate::config::Config;

/// Fills in `activations`, which go with `components`, through any number of references.
pub fn follow_references(
    components: &[Component],
    activations: &mut [Option<Activation>],
    config: &Config,
) {
    let mut ties = ties(components, config);
    let mut pending: Vec<_> =
        (0..components.len()).rev().filter(|at| activations[*at].is_some()).collect();
    while let Some(active) = pending.pop() {
        for (tied, why) in ties.remove(&active).unwrap_or_default() {
            if activations[tied].is_none() {
                activations[tied] = Some(why);
                pending.push(tied);
            }
        }
    }
}

/// For each component, those that it activates, and why.
fn ties(components: &[Component], config: &Config) -> HashMap<usize, Vec<(usize, Activation)>> {
    let names = Names::of_specs(config, components.iter().map(Component::id));
    let mut ties: HashMap<_, Vec<_>> = HashMap::new();
    let mut tie = |from: usize, to: usize, why: fn(std::path::PathBuf) -> Activation| {
        ties.entry(from).or_default().push((to, why(components[from].path.clone())));
    };
    for (user, component) in components.iter().enumerate() {
        // Whichever of one name is created last becomes the latest, and that must be the highest.
        // A lower one that `skip_unchanged` has passed over must not be left for later.
        let mut from_this_one = names.namesakes(user).iter().skip_while(|at| **at != user);
        if let Some(&higher) = from_this_one.nth(1) {
            tie(user, higher, Activation::SameName);
            if config.skip_unchanged {
                tie(higher, user, Activation::SameName);
            }
        }
        for Mention { kind, reference, .. } in component.outline().mentions {
            let Some((used, how)) = names.named_by(Some(user), kind, &reference) else { continue };
            let namesakes = names.namesakes(used);
            if reference.selector == Selector::Latest {
                namesakes.iter().for_each(|&any| tie(any, user, Activation::NamesLatest));
                if namesakes.len() > 1 {
                    tie(user, used, Activation::SameName);
                }
            } else if how == Tie::Exact && config.versioning.overrides_specs() {
                if reference.scope == Scope::Own {
                    tie(used, user, Activation::SharesVersion);
                    tie(user, used, Activation::SharesVersion);
                }
            } else if how == Tie::Exact && kind == AssetKind::Component && config.skip_unchanged {
                tie(user, used, Activation::Pinned);
            }
        }
    }
    ties
}
