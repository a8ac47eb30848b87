//! What a change means for a release, and the edits with which `bump` does the versions.

mod both_sides;
mod bump;
mod configuration;
mod files;
mod findings;
mod history;
mod job_files;
mod new_version;
mod pairs;
mod past_specs;
mod pins;
mod planner;
mod side;
mod users;
mod versions;

use std::collections::HashMap;
use std::path::PathBuf;

use rayon::prelude::*;

use crate::activation::Changes;
use crate::asset::version::{Part, Version, announces_break, breaking_part};
use crate::asset::{AssetKind, Names, Tie};
use crate::component::{self, Component, Mention, Sources, Specs, Tree};
use crate::config::Config;
use crate::fault::{Fault, Fix, Result, shown};
use crate::git::Earlier;
use crate::interface::{self, Change, ChangeKind};

pub use both_sides::{BothSides, journal, read_both_sides, stopped_bump};
pub use bump::{Bump, Edit, Wishes};
pub use configuration::{SettingChange, changed_settings};
pub use files::FileChange;
pub use findings::{AssetChange, FailOn, Reviewed, Status, error_if};
pub use history::History;
use job_files::JobFile;
pub use side::Side;
pub use users::User;
pub use versions::Owed;

/// The assets that are here now, and those that were here at the base.
pub struct Review {
    pub assets: Vec<ReviewedAsset>,
    pub removed: Vec<Side>,
    /// The files of `job_specification_glob`.
    pub jobs: Vec<JobFile>,
    /// One for each of those files that cannot be read.
    pub unread_jobs: Vec<Fault>,
    /// Of pins that are wrong, or that may be out of sight. An error is one that stops a release.
    pub of_pins: Vec<Fault>,
}

pub struct ReviewedAsset {
    pub now: Side,
    pub past: Past,
    pub changes: Vec<Change>,
    pub files: Vec<FileChange>,
    /// Whether `register` would take it for other content than the base's, version aside.
    pub has_other_content: bool,
    /// Why it needs a new version, if it does.
    pub owed: Option<Owed>,
    /// The version that `changes` are counted from.
    compared_version: Option<String>,
    /// The version that a new one must be above.
    floor: Option<String>,
    /// Whether a target that holds the base gets a new version of it.
    is_renewed: bool,
}

pub enum Past {
    /// Nothing that it watches has changed.
    Untouched,
    Was(Box<Side>),
    New,
}

/// A pipeline, a component or a job file that names an asset.
pub struct Use<'a> {
    /// Its position among the assets, and `None` for a job file.
    pub user: Option<usize>,
    pub holder: &'a Component,
    pub mention: &'a Mention,
}

impl Review {
    /// `sources` holds the files as they are now, or as `bump` means to leave them.
    pub fn new(sides: &BothSides, sources: &Sources) -> Result<Self> {
        let BothSides { specs, earlier, history, .. } = sides;
        let config = sources.config;
        tracing::debug!("Reviewing {} specs", specs.found.specs.len());
        let mut changed = earlier.changed.clone();
        changed.extend(sources.tree.edited_paths().cloned());
        changed.sort();
        let changes = Changes::of_paths(&changed);

        // Only what may have changed is read whole, on both sides.
        let mut components = specs.read(sources, true);
        components.retain(|component| component.passed_over.is_none());
        let (mut touched, untouched): (Vec<_>, Vec<_>) =
            components.into_iter().partition(|it| changes.activation(it).is_some());
        touched.par_iter_mut().for_each(|component| component.read_again(sources));
        let before = read_base(&touched, specs, &sources.in_tree(Tree::Earlier(earlier)), earlier);
        let touched = touched.into_iter().map(|it| Side::new(it, sources.tree)).collect();

        let (pairs, removed) = pairs::match_up(before, touched);
        let comparison = files::Comparison { earlier, tree: sources.tree, changed: &changed };
        let assets =
            pairs.into_par_iter().map(|(past, now)| ReviewedAsset::new(past, now, &comparison));
        let mut assets: Vec<_> = assets.collect::<Result<_>>()?;
        for component in untouched {
            assets.push(ReviewedAsset::unchanged(
                Past::Untouched,
                Side::new(component, sources.tree),
            ));
        }
        assets.sort_by(|a, b| a.now.component.path.cmp(&b.now.component.path));
        compare_new_versions(&mut assets);

        let job_paths = component::find(&config.job_globs)?.specs;
        let (jobs, unread_jobs) = job_files::read(&job_paths, specs, sources, &changed);
        let mut review = Self { assets, removed, jobs, unread_jobs, of_pins: Vec::new() };
        versions::work_out(&mut review, history, sources);
        review.of_pins = pins::on_unreleased_versions(&review, &changed, history, sources);
        if job_paths.is_empty() && !config.job_globs.is_empty() {
            review.of_pins.push(job_files::none_found(config));
        }
        Ok(review)
    }

    /// By position in `assets`.
    pub fn names<'a>(&'a self, config: &'a Config) -> Names<'a> {
        Names::of_specs(config, self.assets.iter().map(|asset| asset.now.id()))
    }

    /// The asset that a mention is about, and how it names that. With no tie, it pins a version that
    /// no spec has.
    pub fn used_by(
        &self,
        names: &Names,
        user: Option<usize>,
        mention: &Mention,
    ) -> Option<(usize, Option<Tie>)> {
        let Mention { kind, reference, .. } = mention;
        match names.named_by(user, *kind, reference) {
            Some((at, tie)) => Some((at, Some(tie))),
            None => Some((names.highest_release(names.candidates(*kind, reference))?, None)),
        }
    }

    /// Every reference in the specs and the job files.
    pub fn uses(&self) -> Vec<Use<'_>> {
        let mut uses = Vec::new();
        for (at, ReviewedAsset { now, .. }) in self.assets.iter().enumerate() {
            let (user, holder) = (Some(at), &now.component);
            uses.extend(now.mentions.iter().map(|mention| Use { user, holder, mention }));
        }
        for JobFile { jobs: holder, mentions, .. } in &self.jobs {
            uses.extend(mentions.iter().map(|mention| Use { user: None, holder, mention }));
        }
        uses
    }

    /// Every asset as it was at the base.
    fn base(&self) -> impl Iterator<Item = &Side> {
        self.assets.iter().filter_map(ReviewedAsset::before).chain(&self.removed)
    }
}

/// The specs of the base that may differ from today's: those touched, and those that are gone.
fn read_base(touched: &[Component], specs: &Specs, base: &Sources, earlier: &Earlier) -> Vec<Side> {
    let mut paths: HashMap<&PathBuf, Vec<AssetKind>> = HashMap::new();
    for path in touched.iter().map(|component| &component.path).chain(&earlier.changed) {
        let kinds = specs.kinds_of(path, base.config);
        if !kinds.is_empty() && base.tree.is_file(path) {
            paths.insert(path, kinds);
        }
    }
    let mut components: Vec<_> =
        paths.into_par_iter().map(|(path, kinds)| Component::read(path, &kinds, base)).collect();
    components.retain(|component| component.passed_over.is_none());
    components.sort_by(|a, b| a.path.cmp(&b.path));
    components.into_iter().map(|component| Side::new(component, base.tree)).collect()
}

/// A team may keep a spec for each version. A new one is then held to the one below it, whose
/// users may be about to get it.
fn compare_new_versions(assets: &mut [ReviewedAsset]) {
    let mut earlier: HashMap<_, Vec<&Side>> = HashMap::new();
    for side in assets.iter().filter_map(ReviewedAsset::before) {
        earlier
            .entry((side.component.kind, &side.component.registered_name))
            .or_default()
            .push(side);
    }
    let mut found = Vec::new();
    for (at, ReviewedAsset { now, past, .. }) in assets.iter().enumerate() {
        let (Past::New, Some(version)) = (past, &now.version) else { continue };
        let namesakes = earlier.get(&(now.component.kind, &now.component.registered_name));
        let lower = namesakes.into_iter().flatten().filter(|side| {
            side.version.as_deref().is_some_and(|other| Version(other) < Version(version))
        });
        if let Some(before) = lower.max_by_key(|side| side.version.as_deref().map(Version)) {
            found.push((at, before.version.clone(), changes_between(before, now)));
        }
    }
    for (at, version, changes) in found {
        assets[at].compared_version = version;
        assets[at].changes.extend(changes);
    }
}

fn changes_between(before: &Side, now: &Side) -> Vec<Change> {
    let mut changes = Vec::new();
    let unread = [&before.unread[..], &now.unread].concat();
    if before.spec.root.is_map() && now.spec.root.is_map() {
        changes = interface::changes(&before.spec, &now.spec, &unread);
    }
    changes.extend(now.doubt("it").or_else(|| before.doubt("its earlier spec")));
    changes
}

impl ReviewedAsset {
    fn unchanged(past: Past, now: Side) -> Self {
        let (changes, files) = (Vec::new(), Vec::new());
        Self {
            now,
            past,
            changes,
            files,
            has_other_content: false,
            owed: None,
            compared_version: None,
            floor: None,
            is_renewed: false,
        }
    }

    fn new(before: Option<Side>, now: Side, comparison: &files::Comparison) -> Result<Self> {
        let Some(before) = before else {
            let changes = vec![Change::new(ChangeKind::Added, "it is new")];
            return Ok(Self {
                changes,
                has_other_content: true,
                ..Self::unchanged(Past::New, now)
            });
        };
        let files = comparison.files(&before.component, &now.component)?;
        let has_other_packages = before.component.packages != now.component.packages;
        let has_other_content = !files.is_empty() || has_other_packages;

        let mut changes =
            if has_other_content { changes_between(&before, &now) } else { Vec::new() };
        if has_other_packages {
            changes.push(Change::new(ChangeKind::PackagesChanged, "it includes other packages"));
        }
        if before.component.path != now.component.path {
            let message = format!("its spec moved here from `{}`", shown(&before.component.path));
            changes.push(Change::new(ChangeKind::Moved, message));
        }
        let (compared_version, past) = (before.version.clone(), Past::Was(Box::new(before)));
        Ok(Self {
            changes,
            files,
            has_other_content,
            compared_version,
            ..Self::unchanged(past, now)
        })
    }

    /// What it was at the base, unless it is new.
    pub fn before(&self) -> Option<&Side> {
        match &self.past {
            Past::Untouched => Some(&self.now),
            Past::Was(before) => Some(before),
            Past::New => None,
        }
    }

    pub fn has_other_version(&self) -> bool {
        self.before().is_none_or(|before| before.version != self.now.version)
    }

    /// Whether `version` tells its users that something breaks.
    fn is_announced_by(&self, version: Option<&str>) -> bool {
        self.compared_version
            .as_deref()
            .zip(version)
            .is_some_and(|(old, new)| announces_break(old, new))
    }

    /// The `bump` that announces a breaking change.
    fn announcing(&self, config: &Config) -> Fix {
        let part = breaking_part(self.compared_version.as_deref().unwrap_or_default());
        let flag = if part == Part::Minor { "--minor" } else { "--major" };
        let fix = versions::settings(config).bump(&[&self.now.component.name, flag]);
        fix.and(if part == Part::Minor {
            ", which below 1.0 does what --major does later"
        } else {
            ""
        })
    }

    pub fn is_changed(&self) -> bool {
        self.has_other_content
            || self.has_other_version()
            || !self.changes.is_empty()
            || self.owed.is_some()
    }
}
