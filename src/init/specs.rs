//! Finds a repository's specs, and writes globs with which `prepare` builds all the sound ones.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use tracing::info;

use super::globs::{covering, literal};
use crate::asset::AssetKind;
use crate::asset::version::is_placeholder;
use crate::component::{self};
use crate::config::{Globs, as_value, keys};
use crate::fault::{Fault, Kind, Result, a_few};
use crate::logging::PUBLIC;
use crate::run::Run;
use crate::spec::{self, Family};
use crate::survey::trial::{self, UNTIL_REPAIRED};
use crate::text::{self, Document, Node};

/// One YAML file of the repository.
#[derive(Default)]
struct File {
    path: PathBuf,
    /// With its name, if it is a spec.
    spec: Option<(AssetKind, String)>,
    /// Whether its spec has a version that can be registered.
    has_version: bool,
    /// Whether it is a job that names a registered component or environment.
    is_job: bool,
    /// Why it would fail, or cannot be read.
    obstacle: Option<String>,
    /// The file itself or the outermost folder above it, if git ignores that and tracks none of it.
    ignored: Option<PathBuf>,
}

pub(super) struct Specs<'a> {
    folder: &'a Path,
    files: Vec<File>,
}

impl<'a> Specs<'a> {
    /// `starter_files` are yet to be written, and no glob may take them for specs.
    pub(super) fn find(run: &'a Run, starter_files: &[&Path]) -> Result<Self> {
        let folder = &run.config.working_directory;
        let yaml = Globs::new(&["**/*.y*ml".into()], folder)
            .map_err(|cause| Fault::new(Kind::Configuration, cause, "write the globs by hand"))?;
        let paths = component::find(&yaml)?.specs;
        let ignored = run.repository()?.map(|it| it.ignored_roots(&paths)).unwrap_or_default();
        // Whoever runs `init` in an ignored folder means that folder.
        let ignored: BTreeSet<_> =
            ignored.into_iter().filter(|root| !folder.starts_with(root)).collect();
        let read = |path: PathBuf| match path.ancestors().find(|above| ignored.contains(*above)) {
            Some(root) => File { ignored: Some(root.into()), path, ..File::default() },
            None => File::read(path),
        };
        let mut files: Vec<_> = paths.into_par_iter().map(read).collect();
        let new = starter_files.iter().filter(|path| !path.exists());
        files.extend(new.map(|path| File { path: path.into(), ..File::default() }));
        // Of several with one name and version, the first is kept.
        files.sort_by_cached_key(|file| {
            (sample_folders(&file.path, folder), file.path.components().count())
        });
        let specs: Vec<_> = files
            .iter()
            .filter_map(|file| Some((file.path.clone(), file.spec.as_ref()?.0)))
            .collect();
        let obstacles = trial::obstacles(run, &specs, &[])?;
        for (file, obstacle) in files.iter_mut().filter(|file| file.spec.is_some()).zip(obstacles) {
            file.obstacle = obstacle;
        }
        files.sort_by(|a, b| a.path.cmp(&b.path));
        Ok(Self { folder, files })
    }

    /// What follows the colon of the kind's key in the configuration.
    pub(super) fn globs(&self, kind: AssetKind, faults: &mut Vec<Fault>) -> String {
        let (specs, others): (Vec<_>, Vec<_>) = self.files.iter().partition(|file| file.is(kind));
        info!(
            category = PUBLIC,
            "{} specs found: {}",
            if kind == AssetKind::Component { "Component" } else { "Environment" },
            specs.len()
        );
        if specs.iter().all(|spec| spec.obstacle.is_some()) {
            faults.extend(specs.iter().filter_map(|spec| spec.left_out()));
            return self.without_any(kind, faults);
        }
        let [wanted, unwanted] =
            [&specs, &others].map(|files| files.iter().map(|file| &file.path).collect::<Vec<_>>());
        let globs = covering(kind == AssetKind::Component, &wanted, &unwanted, self.folder);
        let mut lines: Vec<_> = globs.iter().map(|glob| as_value(&glob.text)).collect();
        for file in
            self.files.iter().filter(|file| globs.iter().any(|glob| glob.matches(&file.path)))
        {
            let comment = match (&file.obstacle, &file.spec) {
                _ if file.ignored.is_some() => "# ignored by git".into(),
                (None, _) if file.is(kind) => continue,
                (Some(obstacle), spec) if file.is(kind) || spec.is_none() => {
                    faults.extend(file.left_out());
                    format!("{UNTIL_REPAIRED} {}", one_line(obstacle))
                }
                _ => format!("# no {kind}"),
            };
            let path = file.ignored.as_ref().unwrap_or(&file.path);
            let below = if *path == file.path { "" } else { "/**" };
            let exclusion = format!("!{}{below}", literal(path, self.folder));
            lines.push(format!("{} {comment}", as_value(&exclusion)));
        }
        lines.dedup();
        as_list(&lines)
    }

    /// What follows the colon of `job_specification_glob`.
    pub(super) fn job_globs(&self) -> String {
        let (jobs, others): (Vec<_>, Vec<_>) = self.files.iter().partition(|file| file.is_job);
        let [wanted, unwanted] =
            [&jobs, &others].map(|files| files.iter().map(|file| &file.path).collect::<Vec<_>>());
        let globs = covering(false, &wanted, &unwanted, self.folder);
        let mut lines: Vec<_> = globs.iter().map(|glob| as_value(&glob.text)).collect();
        for file in others.iter().filter(|file| file.spec.is_none()) {
            if globs.iter().any(|glob| glob.matches(&file.path)) {
                let path = file.ignored.as_ref().unwrap_or(&file.path);
                lines.push(as_value(&format!("!{}", literal(path, self.folder))));
            }
        }
        lines.dedup();
        as_list(&lines)
    }

    fn without_any(&self, kind: AssetKind, faults: &mut Vec<Fault>) -> String {
        if kind == AssetKind::Environment {
            return " []".into();
        }
        let cause = match self.files.iter().any(|file| file.is(kind)) {
            true => "no component spec here can be built as it is",
            false => "no component spec was found here",
        };
        let fix = "add a spec.yaml, or edit component_specification_glob";
        let fault = match mldesigner_source(self.folder) {
            None => Fault::new(Kind::Configuration, cause, fix),
            Some(source) => Fault::new(
                Kind::Configuration,
                format!("{cause}, but this file defines components with mldesigner"),
                "compile them to specs with `mldesigner compile --source FILE --output specs`, \
                 then set component_specification_glob to \"specs/*/*.yaml\"",
            )
            .in_file(&source),
        };
        faults.push(fault.warning());
        format!(" {}", as_value(keys::COMPONENT_SPECIFICATION_GLOB.default))
    }

    /// An environment needs none, since the target then picks the next number.
    pub(super) fn all_have_versions(&self) -> bool {
        let components = self.files.iter().filter(|file| file.is(AssetKind::Component));
        components.filter(|file| file.obstacle.is_none()).all(|file| file.has_version)
    }

    /// Warns of specs that would collide if the pipeline gives them all one version.
    pub(super) fn shared_names(&self) -> Option<Fault> {
        if self.all_have_versions() {
            return None;
        }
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
        let fix = "exclude all but one of each; or give every spec a version, delete the pipeline and run `init` again";
        (!shared.is_empty()).then(|| Fault::new(Kind::Configuration, cause, fix).warning())
    }
}

impl File {
    fn read(path: PathBuf) -> Self {
        match Document::read(&path) {
            Ok(Document { root, text, .. }) => {
                let name =
                    || spec::name(&root).map_or_else(|| spec::name_from_folder(&path), Into::into);
                Self {
                    spec: kind_of_spec(&root).map(|kind| (kind, name())),
                    has_version: spec::version(&root).is_some_and(|it| !is_placeholder(it)),
                    is_job: spec::foreign(&root) == Some(spec::JOB) && text.contains("azureml:"),
                    path,
                    ..Self::default()
                }
            }
            Err(fault) => Self {
                spec: is_meant_as_component(&path)
                    .then(|| (AssetKind::Component, spec::name_from_folder(&path))),
                obstacle: Some(fault.cause),
                path,
                ..Self::default()
            },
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

fn as_list(lines: &[String]) -> String {
    match lines {
        [] => " []".into(),
        [only] => format!(" {only}"),
        _ => lines.iter().map(|line| format!("\n  - {line}")).collect(),
    }
}

/// How many of the folders from `top` down to a file are for examples, tests or templates.
fn sample_folders(file: &Path, top: &Path) -> usize {
    const WORDS: [&str; 7] =
        ["demo", "example", "fixture", "sample", "template", "test", "tutorial"];
    let folders = file.strip_prefix(top).unwrap_or(file).parent().unwrap_or(Path::new(""));
    let is_for_samples = |name: &str| {
        let mut words = name.split(|c: char| !c.is_alphabetic());
        words.any(|word| WORDS.contains(&word.strip_suffix('s').unwrap_or(word)))
    };
    folders.iter().filter(|name| is_for_samples(&name.to_string_lossy().to_lowercase())).count()
}

/// The first Python file that makes a component of a function. It is read, and never run.
fn mldesigner_source(folder: &Path) -> Option<PathBuf> {
    let imports_mldesigner = |line: &str| {
        let mut words = line.split([' ', '.', ',']).filter(|word| !word.is_empty());
        matches!((words.next(), words.next()), (Some("from" | "import"), Some("mldesigner")))
    };
    let python = Globs::new(&["**/*.py".into()], folder).ok()?;
    component::find(&python).ok()?.specs.into_iter().find(|path| {
        let source = text::read(path).unwrap_or_default();
        source.contains("command_component") && source.lines().any(imports_mldesigner)
    })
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

/// Judges a file that does not parse by the keys that start its lines.
fn is_meant_as_component(path: &Path) -> bool {
    let text = text::read(path).unwrap_or_default();
    let line_of = |key: &str| text::lines(&text).find(|line| line.starts_with(key));
    match line_of("$schema:") {
        Some(schema) => schema.to_lowercase().contains("component"),
        None => line_of("name:").is_some() && line_of("command:").is_some(),
    }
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
