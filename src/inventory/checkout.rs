//! Judges whether the commit and branch that `prepare` saw fit what is checked out now.

use std::path::PathBuf;

use super::PrepareRun;
use crate::activation::Changes;
use crate::asset::AssetKind;
use crate::component::{Component, Sources};
use crate::config::{Config, Pattern};
use crate::fault::{Fault, Fix, Kind, a_few, shown};
use crate::git::Repository;

/// What the snapshots are held to.
pub enum Checkout<'a> {
    Repository(&'a Repository, &'a Config),
    /// With no repository to ask, only the branch that the record names can tell.
    Branch(&'a Pattern),
    Any,
}

impl Checkout<'_> {
    /// `specs` are those of the run's snapshots that are in hand.
    pub(super) fn judge(&self, run: &PrepareRun, specs: &[PathBuf]) -> Option<Fault> {
        match self {
            Self::Repository(repository, config) => judge_commit(repository, config, run, specs),
            Self::Branch(compliant) => judge_branch(compliant, run),
            Self::Any => None,
        }
    }
}

fn judge_branch(compliant: &Pattern, run: &PrepareRun) -> Option<Fault> {
    let Some(branch) = &run.branch else {
        let cause = format!(
            "the snapshots were built from the commit {}, and nothing here tells its branch",
            run.commit.as_ref()?
        );
        let fix = "give `prepare` the --source-branch too, or run this in the repository";
        return Some(Fault::new(Kind::Snapshot, cause, fix).warning());
    };
    let cause =
        format!("the snapshots were built from {branch}, which is not the compliant branch");
    let fix = "use the artifact of a build of the compliant branch";
    (compliant.matches(branch) != Some(true)).then(|| Fault::new(Kind::Branch, cause, fix))
}

fn judge_commit(
    repository: &Repository,
    config: &Config,
    run: &PrepareRun,
    specs: &[PathBuf],
) -> Option<Fault> {
    let id = run.commit.as_ref()?;
    let ends = repository.find_id(id).zip(repository.head().ok().flatten());
    let Some((commit, head)) = ends.filter(|(commit, head)| repository.is_ancestor(*commit, *head))
    else {
        let branch = run.branch.as_ref().map(|branch| format!(" on {branch}")).unwrap_or_default();
        let cause = format!(
            "the snapshots were built from the commit {id}{branch}, which is no ancestor of the checkout"
        );
        let fix = if repository.is_shallow() { ", or fetch the whole history" } else { "" };
        return Some(Fault::new(Kind::Branch, cause, Fix::prepare_again().and(fix)));
    };
    let (changed, is_stale) = match repository.changed_paths(commit, head) {
        Ok(paths) if paths.is_empty() => return None,
        Ok(mut paths) => {
            paths.sort();
            (a_few(paths.iter().map(|it| shown(it))), touches(&paths, specs, repository, config))
        }
        Err(fault) => (format!("not known ({})", fault.cause), true),
    };
    let cause = format!(
        "the snapshots were built from the earlier commit {id}, and lack what changed since: {changed}"
    );
    // A commit of the compliant branch was reviewed as it stands. One that was merged into the branch
    // may hold what the review then took out.
    let is_compliant = |branch: &String| config.compliant_branch.matches(branch) == Some(true);
    let was_reviewed =
        run.branch.as_ref().is_none_or(is_compliant) && repository.is_on_main_line(commit, head);
    if is_stale && (!was_reviewed || config.fail_if_out_of_date) {
        return Some(Fault::new(Kind::Branch, cause, Fix::prepare_again()));
    }
    Some(Fault::new(Kind::Snapshot, cause, Fix::prepare_again()).warning())
}

/// Whether a change to `paths` would activate one of `specs`.
fn touches(paths: &[PathBuf], specs: &[PathBuf], repository: &Repository, config: &Config) -> bool {
    let (Ok(changes), Ok(gaps)) = (Changes::new(paths, config), repository.gaps()) else {
        return true;
    };
    let sources = Sources::new(config, &repository.root, gaps);
    specs.iter().any(|spec| {
        let component =
            Component::glance(spec, &[AssetKind::Component, AssetKind::Environment], &sources);
        changes.activation(&component).is_some()
    })
}
