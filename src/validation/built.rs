//! Looks again for the files that a spec names, once the build has had its chance to copy them in.

use super::{ignored, structure};
use crate::component::Component;
use crate::config::Dialect;
use crate::fault::{Check, Fault, Fix, Kind};

/// Warnings about a component that has been read from its snapshot.
pub fn still_missing(component: &Component) -> Vec<Fault> {
    let mut warnings = Vec::new();
    for fault in structure::check(component, Dialect::V2) {
        let check = match fault.kind.check() {
            // A team that copies the file in turns `missing-file` off, so this has a code of its own.
            Some(Check::MissingFile) => Check::StillMissingFile,
            Some(Check::MissingScript) => Check::MissingScript,
            _ => continue,
        };
        let fix = Fix::from("copy it into the code that this spec ships, then run ");
        let fix = fix.command(&["catalog"]).and("; or correct the source spec");
        warnings.push(Fault { kind: Kind::Validation(check), fix, ..fault.warning() });
    }
    if !warnings.is_empty() {
        ignored::Comments::of(component).remove_ignored(&mut warnings, &[]);
    }
    warnings
}
