//! Activates what is tied to an active component or environment by a reference.

use std::collections::HashMap;

use super::Activation;
use crate::asset::{Scope, Selector};
use crate::component::Component;

/// Fills in `activations`, which go with `components`, through any number of references.
pub fn follow_references(
    components: &[Component],
    activations: &mut [Option<Activation>],
    is_version_overridden: bool,
) {
    let mut ties = ties(components, is_version_overridden);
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
fn ties(
    components: &[Component],
    is_version_overridden: bool,
) -> HashMap<usize, Vec<(usize, Activation)>> {
    let mut by_name: HashMap<_, Vec<usize>> = HashMap::new();
    for (at, component) in components.iter().enumerate() {
        by_name.entry((component.kind, component.name.clone())).or_default().push(at);
    }
    let mut ties: HashMap<_, Vec<_>> = HashMap::new();
    let mut tie = |from: usize, to: usize, why: fn(std::path::PathBuf) -> Activation| {
        ties.entry(from).or_default().push((to, why(components[from].path.clone())));
    };
    for (user, component) in components.iter().enumerate() {
        for mention in
            component.outline().mentions.into_iter().filter(|it| it.reference.scope == Scope::Own)
        {
            for &used in by_name.get(&(mention.kind, mention.reference.name)).into_iter().flatten()
            {
                match &mention.reference.selector {
                    Selector::Latest => tie(used, user, Activation::NamesLatest),
                    Selector::Version(version)
                        if is_version_overridden
                            && components[used].version.as_ref() == Some(version) =>
                    {
                        tie(used, user, Activation::SharesVersion);
                        tie(user, used, Activation::SharesVersion);
                    }
                    _ => {}
                }
            }
        }
    }
    ties
}
