//! Finds a repository's specs, and writes globs with which `prepare` builds all the sound ones.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use tracing::info;

use super::globs::{covering, literal};
use crate::asset::AssetKind;
use crate::commands::trial::{self, UNTIL_REPAIRED};
use crate::commands::{Report, Run};
use crate::component::{self, Family, spec};
use crate::config::{Globs, keys};
use crate::fault::{Fault, Kind, Result, a_few};
use crate::logging::PUBLIC;
use crate::text::{Document, Node, quoted};

/// One YAML file of the repository.
struct File {
    path: PathBuf,
    /// With its name, if it is a spec.
    spec: Option<(AssetKind, String)>,
    /// Why it would fail, or cannot be read.
    obstacle: Option<String>,
}

pub(super) struct Specs<'a> {
    folder: &'a Path,
    files: Vec<File>,
}

impl<'a> Specs<'a> {
    pub(super) fn find(run: &'a Run) -> Result<Self> {
        let folder = &run.config.working_directory;
        let yaml = Globs::new(&["**/*.y*ml".into()], folder)
            .map_err(|cause| Fault::new(Kind::Configuration, cause, "write the globs by hand"))?;
        let mut files: Vec<_> =
            component::find(&yaml)?.specs.into_par_iter().map(File::read).collect();
        // Of several with one name and version, the one nearest the top is kept.
        files.sort_by_key(|file| file.path.components().count());
        let specs: Vec<_> = files
            .iter()
            .filter_map(|file| Some((file.path.clone(), file.spec.as_ref()?.0)))
            .collect();
        let obstacles = trial::obstacles(run, &specs, std::iter::empty())?;
        for (file, obstacle) in files.iter_mut().filter(|file| file.spec.is_some()).zip(obstacles) {
            file.obstacle = obstacle;
        }
        files.sort_by(|a, b| a.path.cmp(&b.path));
        Ok(Self { folder, files })
    }

    /// What follows the colon of the kind's key in the configuration.
    pub(super) fn globs(&self, kind: AssetKind, report: &mut Report) -> String {
        let (specs, others): (Vec<_>, Vec<_>) = self.files.iter().partition(|file| file.is(kind));
        info!(
            category = PUBLIC,
            "{} specs found: {}",
            if kind == AssetKind::Component { "Component" } else { "Environment" },
            specs.len()
        );
        if specs.iter().all(|spec| spec.obstacle.is_some()) {
            report.faults.extend(specs.iter().filter_map(|spec| spec.left_out()));
            return self.without_any(kind, report);
        }
        let [wanted, unwanted] =
            [&specs, &others].map(|files| files.iter().map(|file| &file.path).collect::<Vec<_>>());
        let globs = covering(&wanted, &unwanted, self.folder);
        let mut lines: Vec<_> = globs.iter().map(|glob| quoted(&glob.text)).collect();
        for file in
            self.files.iter().filter(|file| globs.iter().any(|glob| glob.matches(&file.path)))
        {
            let comment = match (&file.obstacle, &file.spec) {
                (None, _) if file.is(kind) => continue,
                (Some(obstacle), spec) if file.is(kind) || spec.is_none() => {
                    report.faults.extend(file.left_out());
                    format!("{UNTIL_REPAIRED} {}", one_line(obstacle))
                }
                _ => format!("# no {kind}"),
            };
            lines.push(format!(
                "{} {comment}",
                quoted(&format!("!{}", literal(&file.path, self.folder)))
            ));
        }
        match &lines[..] {
            [only] => format!(" {only}"),
            _ => lines.iter().map(|line| format!("\n  - {line}")).collect(),
        }
    }

    fn without_any(&self, kind: AssetKind, report: &mut Report) -> String {
        if kind == AssetKind::Environment {
            return " []".into();
        }
        let cause = match self.files.iter().any(|file| file.is(kind)) {
            true => "no component spec here can be built as it is",
            false => "no component spec was found here",
        };
        let fix = "add a spec.yaml, or edit component_specification_glob";
        report.faults.push(Fault::new(Kind::Configuration, cause, fix).warning());
        format!(" {}", quoted(keys::COMPONENT_SPECIFICATION_GLOB.default))
    }

    /// The pipeline gives every spec the build number, under which these would collide.
    pub(super) fn shared_names(&self) -> Option<Fault> {
        let mut seen = HashSet::new();
        let sound = self
            .files
            .iter()
            .filter(|file| file.obstacle.is_none())
            .filter_map(|file| file.spec.as_ref());
        let shared: BTreeSet<_> =
            sound.filter(|spec| !seen.insert(*spec)).map(|(_, name)| name).collect();
        let cause =
            format!("several versions of one name cannot share a build number: {}", a_few(&shared));
        let fix = "exclude all but one of each, or take --use-build-number out of the pipeline";
        (!shared.is_empty()).then(|| Fault::new(Kind::Configuration, cause, fix).warning())
    }
}

impl File {
    fn read(path: PathBuf) -> Self {
        match Document::read(&path) {
            Ok(Document { root, .. }) => {
                let name =
                    || spec::name(&root).map_or_else(|| spec::name_from_folder(&path), Into::into);
                Self { spec: kind_of_spec(&root).map(|kind| (kind, name())), obstacle: None, path }
            }
            Err(fault) => Self { path, spec: None, obstacle: Some(fault.cause) },
        }
    }

    fn is(&self, kind: AssetKind) -> bool {
        self.spec.as_ref().is_some_and(|(own, _)| *own == kind)
    }

    fn left_out(&self) -> Option<Fault> {
        let cause = format!("this is left out: {}", self.obstacle.as_ref()?);
        let fix =
            "repair it, then remove its `!` line from the configuration, or add its path there";
        Some(Fault::new(Kind::Configuration, cause, fix).in_file(&self.path).warning())
    }
}

/// Many other tools' files have a `type` or an `image` too, so more than that has to agree.
fn kind_of_spec(root: &Node) -> Option<AssetKind> {
    let kind = spec::kind_of(root).filter(|_| spec::foreign(root).is_none())?;
    let schema = root.text_at(&["$schema"]).unwrap_or_default().to_lowercase();
    let has_any = |keys: &[&str]| keys.iter().any(|key| root.get(key).is_some());
    let is_spec = match kind {
        AssetKind::Environment => {
            has_any(&["name"])
                && (schema.contains("environment")
                    || has_any(&["conda_file"])
                    || root.at(&["build", "path"]).is_some()
                    || root.entries().count() <= 4 && root.text_at(&["image"]).is_some())
        }
        AssetKind::Component => {
            schema.contains("component")
                || spec::is_flow_definition(root)
                || Family::of(root) != Family::V2
                || has_any(&["name"]) && has_any(&["command", "inputs", "jobs", "task", "entry"])
        }
    };
    is_spec.then_some(kind)
}

/// A comment ends at any of YAML's line breaks.
fn one_line(text: &str) -> String {
    text.replace(
        |c: char| {
            c.is_control()
                || matches!(c, '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}')
        },
        " ",
    )
}
