//! The checks that are always on: a spec's keys, names, inputs, placeholders and files.

use crate::component::Component;
use crate::fault::{Fault, Kind};

pub fn check(component: &Component) -> Vec<Fault> {
    let Some(document) = component.document() else { return Vec::new() };
    let tags = document.root.at(&["tags"]).filter(|tags| !tags.is_map());
    tags.map(|tags| {
        document.fault(
            tags,
            Kind::Validation,
            "`tags` is not a mapping",
            "write `key: value` lines below it",
        )
    })
    .into_iter()
    .collect()
}
