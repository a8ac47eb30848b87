//! Holds each job to the step that it names, where that step is an asset of this repository.

use std::collections::HashMap;

use rayon::prelude::*;

use super::ignored::Comments;
use super::{references, structure};
use crate::asset::{AssetKind, Names};
use crate::component::Component;
use crate::config::Config;
use crate::fault::Fault;
use crate::text::Document;

/// Warnings, since a target may hold something else, each with the position of its pipeline.
/// A pipeline is checked if it matters itself, or if one of its steps does.
pub fn named_steps(
    components: &[&Component],
    matters: impl Fn(usize) -> bool + Sync,
    config: &Config,
) -> Vec<(usize, Fault)> {
    let names = Names::of_specs(config, components.iter().map(|it| it.id()));
    let check = |(at, pipeline): (usize, &&Component)| {
        let mut steps = HashMap::new();
        for mention in pipeline.outline().mentions {
            if mention.kind == AssetKind::Component
                && let Some((step, _)) = names.named_by(Some(at), mention.kind, &mention.reference)
                && step != at
                && (matters(at) || matters(step))
                && let Some(spec) = components[step].document()
            {
                steps.insert(mention.written, spec);
            }
        }
        misfits(pipeline, steps, config).into_iter().map(move |fault| (at, fault))
    };
    components.par_iter().enumerate().flat_map_iter(check).collect()
}

/// How the pipeline's jobs fail to fit `steps`, which are given by the references as written.
pub fn misfits<'a>(
    pipeline: &'a Component,
    steps: HashMap<String, &'a Document>,
    config: &Config,
) -> Vec<Fault> {
    unless_ignored(structure::check_against_named_steps(pipeline, steps), pipeline, config)
}

pub fn misread_versions(user: &Component, config: &Config) -> Vec<Fault> {
    unless_ignored(references::misread_versions(user), user, config)
}

fn unless_ignored(mut faults: Vec<Fault>, component: &Component, config: &Config) -> Vec<Fault> {
    if !faults.is_empty() {
        Comments::of(component).remove_ignored(&mut faults, &config.validation.ignored_checks);
    }
    faults
}
