//! Where the team releases, and this test's own account of what that holds.

use std::collections::HashMap;

use super::edits::{Source, sources};
use crate::support::rig::Rig;
use crate::support::*;

pub enum Target {
    StandIn {
        project: Project,
        az: Az,
        /// The spec that each `r NAME VERSION` was made from.
        made: HashMap<String, Source>,
    },
    /// Here the exit code of `register` is the judge.
    Rig(Rig),
}

impl Target {
    pub fn stand_in(project: &Project) -> Self {
        let az = Az::new("v2");
        let project = project.with_az(&az).env("BUILD_SOURCEBRANCH", MAIN).env("REGISTRIES", "r");
        Self::StandIn { project, az, made: HashMap::new() }
    }

    pub fn on_rig(mut rig: Rig) -> Self {
        rig.project = rig.project.env("SHRIKE_REGISTRIES", "[]");
        Self::Rig(rig)
    }

    pub fn release(&mut self) -> Ran {
        match self {
            Self::Rig(rig) => {
                rig.project.run(&["prepare"]).exits(0);
                rig.run(&["register"])
            }
            Self::StandIn { project, az, made } => {
                project.run(&["prepare"]).exits(0);
                let ran = project.run(&["register"]);
                for source in sources(project) {
                    let id = format!("r {} {}", source.name, source.version);
                    if az.creates().contains(&id) {
                        made.entry(id).or_insert(source);
                    }
                }
                ran
            }
        }
    }

    /// Each way in which a user would get something else than the commit holds.
    pub fn flaws(&self, skips_prereleases: bool) -> Vec<String> {
        let Self::StandIn { project, az, made } = self else { return Vec::new() };
        let (mut sources, creates) = (sources(project), az.creates());
        sources.retain(|it| it.is_release() || !skips_prereleases);
        let highest = |name: &str, must_be_release: bool| {
            let namesakes = sources
                .iter()
                .filter(|it| it.name == name && (it.is_release() || !must_be_release));
            namesakes.max_by_key(|it| it.rank())
        };
        let is_same = |id: &str, source: &Source| {
            made.get(id).is_some_and(|it| (&it.label, &it.steps) == (&source.label, &source.steps))
        };
        let mut flaws = Vec::new();
        for source in &sources {
            let start = format!("r {} ", source.name);
            let own =
                Some(format!("{start}{}", source.version)).filter(|own| made.contains_key(own));
            let is_highest =
                highest(&source.name, false).is_some_and(|it| it.folder == source.folder);
            let latest =
                creates.iter().rfind(|id| id.starts_with(&start)).cloned().unwrap_or(start);
            for id in own.into_iter().chain((is_highest && source.is_release()).then_some(latest)) {
                if !is_same(&id, source) {
                    flaws.push(format!("{id} is not {}", source.folder));
                }
                for (written, named) in source.steps.iter().zip(az.references(&id)) {
                    let [version, _, name, ..] = Vec::from_iter(named.rsplit('/'))[..] else {
                        panic!("{named}")
                    };
                    let meant = match written.ends_with("@latest") {
                        true => highest(name, source.is_release()),
                        false => sources.iter().find(|it| it.name == name && it.version == version),
                    };
                    if meant.is_some_and(|meant| !is_same(&format!("r {name} {version}"), meant)) {
                        flaws.push(format!("{id} runs {name} {version} for {written}"));
                    }
                }
            }
        }
        flaws
    }
}
