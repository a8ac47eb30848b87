//! Whether the commit checked out is really on the branch that the CI agent names.

use git2::Oid;
use tracing::warn;

use crate::ci::{Build, Witnesses};
use crate::config::Pattern;
use crate::git::Repository;
use crate::logging::PUBLIC;

/// A ref to take in the place of `branch`, when the pipeline has checked out other code.
pub fn other_than_branch(
    build: &Build,
    branch: &str,
    compliant: &Pattern,
    repository: &Repository,
) -> Option<String> {
    let name = branch.strip_prefix("refs/heads/")?;
    let head = repository.head().ok()??;
    let witnesses = build.witnesses();
    let vouching = vouching_commits(&witnesses, name, repository);
    let is_vouched_for = |commit| vouching.iter().any(|it| repository.is_ancestor(commit, *it));
    if is_vouched_for(head) {
        return None;
    }
    let is_on_branch = witnesses.branch_tip && repository.branch().as_deref() == Some(branch);
    if witnesses.are_required && !is_on_branch {
        return Some(format!("refs/detached/{head}"));
    }
    // The job may have made commits of its own, to raise a version for one, and a shallow clone may
    // lack every witness. So the checkout counts as other code only if another branch holds some of it.
    let mut others = Vec::new();
    for (tip, other) in repository.remote_branches() {
        let Some(shared) = repository.merge_base(head, tip) else { continue };
        if !is_vouched_for(shared) {
            others.push(other);
        }
    }
    // A checkout of one of several compliant branches is as good as one of another.
    let mut unreviewed = others.iter().filter(|it| compliant.matches(it) != Some(true));
    let holds_head = |other: &&String| {
        let tip = other.strip_prefix("refs/heads/").and_then(|it| repository.find_branch(it));
        tip.is_some_and(|(tip, _)| repository.is_ancestor(head, tip))
    };
    let mut reviewed = others.iter().filter(|it| compliant.matches(it) == Some(true));
    let other = reviewed.find(holds_head).or(unreviewed.next()).cloned();
    let builds_on_branch = vouching.iter().any(|it| repository.is_ancestor(*it, head));
    if other.is_none() && !builds_on_branch && !witnesses.commits.is_empty() {
        warn!(
            category = PUBLIC,
            "The commit checked out is not the one that the agent names, and this clone cannot show \
             which branch it is on. To have that checked, fetch the whole history."
        );
    }
    other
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
