//! Finds the references that `register` could resolve in no target, or that `az` would misread.

use crate::component::Component;
use crate::fault::{Check, Fault, Kind};
use crate::spec::{self, Family};

pub(super) fn check(component: &Component) -> Vec<Fault> {
    let mut faults = misread_versions(component);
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

/// An environment that is named by a mapping has its version as a value of its own, which YAML types.
pub(super) fn misread_versions(component: &Component) -> Vec<Fault> {
    let specs = super::structure::Specs::of(component);
    let mut faults = Vec::new();
    for definition in component.definitions.iter().filter(|it| it.family != Family::V2) {
        for keys in spec::environment_keys(definition.node()) {
            let Some(written) = definition.node().at(&keys) else { continue };
            let file = written.text().and_then(|path| specs.named(&definition.document, path));
            let (document, environment) =
                file.map_or((&*definition.document, written), |file| (file, &file.root));
            if let Some(version) = environment.get("version")
                && let Some(read) = version.number_read_otherwise()
            {
                let cause = format!(
                    "the version `{}` is read by az as `{read}`",
                    version.text().unwrap_or_default()
                );
                let kind = Kind::Validation(Check::AlteredValue);
                faults.push(document.fault(version, kind, cause, "put it in quotes").warning());
            }
        }
    }
    faults
}
