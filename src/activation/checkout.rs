//! Whether the commit checked out is really on the branch that the CI agent names.

use crate::ci::Build;
use crate::git::Repository;

/// A ref to take in the place of `branch`, when the workflow has checked out other code.
pub fn other_than_branch(build: &Build, branch: &str, repository: &Repository) -> Option<String> {
    let (name, witnesses) = (branch.strip_prefix("refs/heads/")?, build.witnesses()?);
    // As in a push, the job may have committed to the branch, to raise a version for one.
    if witnesses.branch_tip && repository.branch().as_deref() == Some(branch) {
        return None;
    }
    let head = repository.head().ok()??;
    let tip = repository.find_branch(name).filter(|_| witnesses.branch_tip).map(|(tip, _)| tip);
    let mut witnesses = witnesses.commits.iter().filter_map(|id| repository.find_id(id)).chain(tip);
    (!witnesses.any(|commit| repository.is_ancestor(head, commit)))
        .then(|| format!("refs/detached/{head}"))
}
