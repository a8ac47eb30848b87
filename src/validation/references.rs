//! Finds the references that `register` could resolve in no target.

use crate::component::{Component, Family, Mention};
use crate::fault::{Check, Fault, Kind};

/// A v1 spec may go through the v1 extension, which has rules of its own.
pub(super) fn check(component: &Component) -> Vec<Fault> {
    let is_resolved = |mention: &&Mention| {
        mention.is_short_name() && Family::of(&mention.document.root) == Family::V2
    };
    let warning = |mention: &Mention| {
        let why = mention.reference.flaw(mention.kind, false)?;
        let cause = format!("`register` cannot resolve {}: {why}", mention.written);
        let fault = Fault::new(
            Kind::Validation(Check::UnversionedReference),
            cause,
            mention.reference.fix(),
        );
        Some(fault.at(mention.place()).warning())
    };
    component.outline().mentions.iter().filter(is_resolved).filter_map(warning).collect()
}
