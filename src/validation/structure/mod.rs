//! The checks that are always on: a spec's keys, names, inputs, placeholders and files.
//!
//! A fault is an error only where azure-ai-ml refuses the spec. What it lets through, and any type
//! that a later release might add, is a warning.

mod bindings;
mod checker;
mod dropped;
mod environment;
mod files;
mod identity;
mod key_rules;
mod legacy;
mod malformed;
mod pipeline;
mod placeholders;
mod ports;
mod scripts;
mod shape;
mod transfer;
mod unfilled;
mod values;

use std::collections::{HashMap, HashSet};

use super::tally::{MAX_HELD, stopped_early};
use crate::asset::AssetKind;
use crate::component::{Component, Definition};
use crate::config::Dialect;
use crate::fault::{Check, Fault};
use crate::spec::{Family, Role};
use crate::text::Document;
use checker::{Checker, Field};

pub use checker::Specs;
pub use placeholders::command_lines;

/// Every fault in the component's spec, its local steps and its jobs, in the order written.
pub fn check(component: &Component, dialect: Dialect) -> Vec<Fault> {
    let mut specs = Specs::of(component);
    specs.dialect = dialect;
    let all = component.definitions.iter().flat_map(|definition| faults_of(&specs, definition));
    let mut faults: Vec<_> = all.take(MAX_HELD + 1).collect();
    let is_cut_short = faults.len() > MAX_HELD;

    // Aliases and shared environment files show one line to several definitions, and a path that
    // could not be gathered has been reported already.
    let spot = |fault: &Fault| fault.place.as_ref().map(|at| (at.file.clone(), at.position));
    let reported: HashSet<_> =
        component.faults.iter().filter(|fault| fault.is_error()).filter_map(spot).collect();
    let mut seen = HashSet::new();
    faults.sort_by_cached_key(|fault| {
        (spot(fault).map(|(file, at)| (file != component.path, file, at)), !fault.is_error())
    });
    faults.retain(|fault| {
        let spot = spot(fault);
        // A missing key has no text of its own, so it shares its spot with other faults.
        let is_repeat = spot.as_ref().is_some_and(|spot| reported.contains(spot))
            && fault.kind.check() != Some(Check::MissingKey);
        !is_repeat && seen.insert((spot, fault.cause.clone()))
    });
    if is_cut_short {
        faults.insert(0, stopped_early().in_file(&component.path));
    }
    faults
}

/// The warnings that its jobs get only once `steps`, the specs behind its references, are in sight.
pub fn check_against_named_steps<'a>(
    component: &'a Component,
    steps: HashMap<String, &'a Document>,
) -> Vec<Fault> {
    if steps.is_empty() {
        return Vec::new();
    }
    let (without, mut with) = (Specs::of(component), Specs::of(component));
    with.registered = steps;
    let mut faults = Vec::new();
    for job in component.definitions.iter().filter(|definition| definition.role == Role::Job) {
        let [known, found] = [&without, &with].map(|specs| {
            let mut checker = Checker::new(specs, job);
            checker.leniently(|checker| pipeline::check_fit(checker, Field::of_definition(job)));
            checker.faults
        });
        faults.extend(found.into_iter().filter(|fault| !known.contains(fault)));
    }
    faults
}

fn faults_of(specs: &Specs, definition: &Definition) -> Vec<Fault> {
    let mut checker = Checker::new(specs, definition);
    let whole = Field::of_definition(definition);
    if specs.component.kind == AssetKind::Environment {
        environment::check_released(&mut checker, whole);
        return checker.faults;
    }
    if definition.role == Role::Job {
        pipeline::check_job(&mut checker, whole);
    } else if definition.family == Family::Legacy {
        checker.leniently(|checker| legacy::check(checker, whole));
    } else {
        identity::check_keys(&mut checker, whole);
        key_rules::check_instance_count(&mut checker, whole);
        dropped::check(&mut checker, whole);
        ports::check_names(&mut checker, whole);
    }
    identity::check_name(&mut checker);
    placeholders::check(&mut checker);
    files::check(&mut checker);
    scripts::check(&mut checker);
    checker.faults
}
