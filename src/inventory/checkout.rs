//! Judges whether the commit and branch that `prepare` saw fit what is checked out now.

use super::{PREPARE_AGAIN, PrepareRun};
use crate::config::Pattern;
use crate::fault::{Fault, Kind, a_few, shown};
use crate::git::Repository;

/// What the snapshots are held to.
pub enum Checkout<'a> {
    Repository(&'a Repository),
    /// With no repository to ask, only the branch that the record names can tell.
    Branch(&'a Pattern),
    Any,
}

impl Checkout<'_> {
    pub(super) fn judge(&self, run: &PrepareRun) -> Option<Fault> {
        match self {
            Self::Repository(repository) => judge_commit(repository, run),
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

fn judge_commit(repository: &Repository, run: &PrepareRun) -> Option<Fault> {
    let id = run.commit.as_ref()?;
    let ends = repository.find_id(id).zip(repository.head().ok().flatten());
    let Some((commit, head)) = ends.filter(|(commit, head)| repository.is_ancestor(*commit, *head))
    else {
        let branch = run.branch.as_ref().map(|branch| format!(" on {branch}")).unwrap_or_default();
        let cause = format!(
            "the snapshots were built from the commit {id}{branch}, which is no ancestor of the checkout"
        );
        let fix = if repository.is_shallow() { ", or fetch the whole history" } else { "" };
        return Some(Fault::new(Kind::Branch, cause, format!("{PREPARE_AGAIN}{fix}")));
    };
    let changed = match repository.changed_paths(commit, head) {
        Ok(paths) if paths.is_empty() => return None,
        Ok(paths) => a_few(paths.iter().map(|path| shown(path))),
        Err(fault) => format!("not known ({})", fault.cause),
    };
    let cause = format!(
        "the snapshots were built from the earlier commit {id}, and lack what changed since: {changed}"
    );
    Some(Fault::new(Kind::Snapshot, cause, PREPARE_AGAIN).warning())
}
