//! Finds the references that `register` could resolve in no target.

use crate::component::Component;
use crate::fault::{Check, Fault, Kind};
use crate::spec::Family;

pub(super) fn check(component: &Component) -> Vec<Fault> {
    let mut faults = Vec::new();
    for mention in component.outline().mentions {
        // A v1 spec may go through the v1 extension, which has rules of its own.
        if !mention.is_short_name() || Family::of(&mention.document.root) != Family::V2 {
            continue;
        }
        let (reference, written) = (&mention.reference, &mention.written);
        let cause = match reference.flaw(mention.kind, false) {
            Some(why) => format!("`register` cannot resolve {written}: {why}"),
            None if reference.version() == Some("latest") => {
                format!("{written} names a version that is called `latest`, and not the newest one")
            }
            None => continue,
        };
        let fault =
            Fault::new(Kind::Validation(Check::UnversionedReference), cause, reference.fix());
        faults.push(fault.at(mention.place()).warning());
    }
    faults
}
