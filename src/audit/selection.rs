//! Which versions an audit takes.

use futures_util::future::join_all;

use super::Registered;
use crate::azure::read_back::Which;
use crate::azure::{Az, Failure};
use crate::config::Target;
use crate::fault::{Fault, Kind};

pub struct Selection {
    /// Each `NAME` or `NAME:VERSION`. With none, every component.
    pub named: Vec<String>,
    pub all_versions: bool,
}

/// The versions, and a fault for whatever could not be listed or was not found.
pub async fn select(
    az: &Az,
    targets: &[Target],
    selection: &Selection,
) -> (Vec<Registered>, Vec<Fault>) {
    let (mut found, mut faults) = (Vec::<Registered>::new(), Vec::new());
    let mut warnings = Vec::new();
    for target in targets {
        let mut fail = |what: &str, Failure { fault, .. }| {
            faults.push(Fault {
                cause: format!("in {target}, {what} could not be read: {}", fault.cause),
                ..fault
            });
        };
        let mut listed = Vec::new();
        if selection.named.is_empty() {
            match az.component_names(target).await {
                Ok(names) if names.is_empty() => warnings.push(holds_nothing(target)),
                Ok(names) => listed = names,
                Err(failure) => fail("the components", failure),
            }
        }
        let asked: Vec<_> =
            listed.iter().map(|name| (name.as_str(), None)).chain(selection.names()).collect();
        let versions = asked.iter().map(|(name, version)| {
            let unnamed = if selection.all_versions { Which::All } else { Which::Latest };
            az.component_versions(target, name, version.map_or(unnamed, Which::Version))
        });
        let mut here = Vec::new();
        for ((name, _), versions) in asked.iter().zip(join_all(versions).await) {
            match versions {
                Ok(versions) if versions.is_empty() && !listed.is_empty() => {
                    fail(
                        name,
                        Fault::new(
                            Kind::Azure,
                            "it is listed, but none of its versions is",
                            "run again in a minute, since lists lag",
                        )
                        .into(),
                    );
                }
                Ok(versions) => here.extend(versions.into_iter().map(|stored| Registered {
                    target: target.clone(),
                    name: (*name).into(),
                    stored,
                })),
                Err(failure) => fail(name, failure),
            }
        }
        here.sort_by_cached_key(|it| {
            (it.name.clone(), it.stored.created, it.stored.version.clone())
        });
        here.dedup_by(|a, b| a.name == b.name && a.stored.version == b.stored.version);
        found.extend(here);
    }
    if faults.is_empty() {
        faults.extend(selection.absent_from(&found));
    }
    (found, [warnings, faults].concat())
}

fn holds_nothing(target: &Target) -> Fault {
    let cause = format!("{target} holds no components, so nothing there was audited");
    Fault::new(Kind::Azure, cause, "check that this is the target that you release to").warning()
}

impl Selection {
    fn names(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        self.named.iter().map(|text| {
            text.split_once(':')
                .map_or((text.as_str(), None), |(name, version)| (name, Some(version)))
        })
    }

    fn absent_from(&self, found: &[Registered]) -> impl Iterator<Item = Fault> {
        let is_found = |(name, version): (&str, Option<&str>)| {
            found.iter().any(|it| {
                it.name == name && version.is_none_or(|version| it.stored.version == version)
            })
        };
        let absent =
            self.named.iter().zip(self.names()).filter(move |(_, asked)| !is_found(*asked));
        absent.map(|(text, _)| {
            Fault::new(
                Kind::Azure,
                format!("no target holds the component {text}"),
                "check its name and version, and the targets",
            )
        })
    }
}
