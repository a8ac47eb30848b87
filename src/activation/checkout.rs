//! Asks the clone whether the commit checked out is on the branch that the CI agent names.

use git2::Oid;
use tracing::warn;

use super::gate::{Evidence, OtherBranch};
use crate::ci::{Build, Witnesses};
use crate::git::Repository;
use crate::logging::PUBLIC;

/// `branch` is the one that the agent names.
pub fn inspect_checkout(build: &Build, branch: &str, repository: &Repository) -> Evidence {
    let (Some(name), Ok(Some(head))) = (branch.strip_prefix("refs/heads/"), repository.head())
    else {
        return Evidence::Agrees;
    };
    let witnesses = build.witnesses();
    let vouching = vouching_commits(&witnesses, name, repository);
    let is_vouched_for = |commit| vouching.iter().any(|it| repository.is_ancestor(commit, *it));
    if is_vouched_for(head) {
        return Evidence::Agrees;
    }
    let is_on_branch = witnesses.branch_tip && repository.branch().as_deref() == Some(branch);
    if witnesses.are_required && !is_on_branch {
        return Evidence::Unvouched(head.to_string());
    }
    // The job may have made commits of its own, as when it raises a version, and a shallow clone may
    // lack every witness. So the checkout counts as other code only if another branch holds some of it.
    let mut others = Vec::new();
    for (tip, name) in repository.remote_branches() {
        if let Some(shared) = repository.merge_base(head, tip)
            && !is_vouched_for(shared)
        {
            others.push(OtherBranch { name, holds_head: shared == head });
        }
    }
    let builds_on_branch = vouching.iter().any(|it| repository.is_ancestor(*it, head));
    if others.is_empty() && !builds_on_branch && !witnesses.commits.is_empty() {
        warn!(
            category = PUBLIC,
            "The commit checked out is not the one that the agent names, and this clone cannot show \
             which branch it is on. To have that checked, fetch the whole history."
        );
    }
    Evidence::SharedWith(others)
}

/// The commits that are known to be on the branch.
fn vouching_commits(witnesses: &Witnesses, name: &str, repository: &Repository) -> Vec<Oid> {
    let mut commits: Vec<_> =
        witnesses.commits.iter().filter_map(|it| repository.find_id(it)).collect();
    if witnesses.branch_tip {
        commits.extend(repository.find_branch(name).map(|(tip, _)| tip));
    }
    commits
}
