//! Chooses the commit to compare with. Where that is in doubt, the run stops.

use git2::Oid;
use tracing::info;

use crate::ci::{Agent, Build};
use crate::config::Config;
use crate::fault::{Fault, Kind, Result};
use crate::git::{Parent, Repository};
use crate::logging::PUBLIC;

const MERGED: &str = "Merged PR";
const FIRST_PARENT: &str = "the first parent, as no earlier subject starts with `Merged PR`";
const FORCE_PUSH: &str = "a force push rewrote the branch";
const ASK_THE_AGENT: &str =
    "set `smart_base: last_successful_run`, or `activation_method: all` with `skip_unchanged`";

#[derive(Debug, Clone)]
pub struct Base {
    /// `None` when everything is active.
    pub commit: Option<Oid>,
    pub reason: &'static str,
    pub warning: Option<Fault>,
    /// Whether commits after it may have been released too, so that undoing one is a change.
    pub may_be_overtaken: bool,
    /// Where the compliant branch stands now, if this is the commit at which HEAD left it.
    pub compliant_tip: Option<Oid>,
}

impl Base {
    fn new(commit: impl Into<Option<Oid>>, reason: &'static str) -> Self {
        Self {
            commit: commit.into(),
            reason,
            warning: None,
            may_be_overtaken: false,
            compliant_tip: None,
        }
    }

    fn of_an_earlier_release(commit: Oid, reason: &'static str) -> Self {
        Self { may_be_overtaken: true, ..Self::new(commit, reason) }
    }

    /// Logs the choice, and adds any warning about it to `faults`.
    pub fn announce(&self, faults: &mut Vec<Fault>) {
        match self.commit {
            Some(commit) => info!(category = PUBLIC, "Comparing with {commit}: {}", self.reason),
            None => info!(category = PUBLIC, "Nothing to compare with: {}", self.reason),
        }
        faults.extend(self.warning.clone());
    }

    fn doubted(self, cause: String, fix: &str) -> Self {
        Self { warning: Some(Fault::new(Kind::Git, cause, fix).warning()), ..self }
    }
}

pub fn choose(config: &Config, build: &Build, repository: &Repository) -> Result<Base> {
    let chooser = Chooser { config, build, repository };
    if let Some(revision) = &config.since {
        let commit = repository.find(revision).ok_or_else(|| {
            chooser.not_fetched(&format!("--since {revision} names no commit in this clone"))
        })?;
        return Ok(Base::new(commit, "given by --since"));
    }
    let Some(head) = repository.head()? else {
        return Ok(Base::new(None, "the repository has no commit yet"));
    };
    let branch = config
        .source_branch
        .as_deref()
        .map(full_ref)
        .or_else(|| repository.branch())
        .unwrap_or_default();
    if chooser.is_compliant(&branch) {
        return chooser.previous_release(head);
    }
    let (fork, tip) = chooser.fork_and_tip(head)?;
    // A tag or a detached head on the compliant branch would otherwise be compared with itself.
    if fork == head && !branch.starts_with("refs/heads/") && !branch.starts_with("refs/pull/") {
        return chooser.previous_merge(head);
    }
    let base = Base::new(fork, "the merge base with the compliant branch");
    Ok(Base { compliant_tip: Some(tip), ..base })
}

/// The commits whose history counts as released: the base, and the compliant branch as far as it is
/// not under review.
pub fn released_tips(
    base: &Base,
    config: &Config,
    build: &Build,
    repository: &Repository,
) -> Vec<Oid> {
    let Some(commit) = base.commit else { return Vec::new() };
    let chooser = Chooser { config, build, repository };
    let fork = || chooser.fork_and_tip(commit).ok().map(|(fork, _)| fork);
    [Some(commit), base.compliant_tip.or_else(fork)].into_iter().flatten().collect()
}

struct Chooser<'a> {
    config: &'a Config,
    build: &'a Build,
    repository: &'a Repository,
}

impl Chooser<'_> {
    fn is_compliant(&self, branch: &str) -> bool {
        !branch.is_empty() && self.config.compliant_branch.matches(branch) == Some(true)
    }

    fn previous_release(&self, head: Oid) -> Result<Base> {
        let push = self.build.push()?;
        if push.as_ref().is_some_and(|push| push.is_forced) {
            return Ok(Base::new(None, FORCE_PUSH));
        }
        match (push, self.build.agent) {
            (_, Some(agent)) if self.config.since_last_success => {
                Ok(self.last_successful_run(agent, head))
            }
            (Some(push), _) => self.push_start(&push.before, head),
            (None, Some(_)) => self.previous_merge(head).map(|base| self.with_doubts(base, head)),
            (None, None) => self.previous_merge(head),
        }
    }

    fn push_start(&self, before: &str, head: Oid) -> Result<Base> {
        match self.repository.find_id(before) {
            _ if before.bytes().all(|digit| digit == b'0') => {
                Ok(Base::new(None, "this push created the branch"))
            }
            Some(commit) if self.repository.is_ancestor(commit, head) => {
                Ok(Base::new(commit, "where the branch stood before this push"))
            }
            None if self.repository.is_shallow() => Err(self.not_fetched(&format!(
                "the push started from {before}, which is not in this clone"
            ))),
            _ => Ok(Base::new(None, FORCE_PUSH)),
        }
    }

    fn last_successful_run(&self, agent: Agent, head: Oid) -> Base {
        let branch = self.config.source_branch.as_deref().map(full_ref).unwrap_or_default();
        let commits = match agent.successful_runs(&branch) {
            Ok(commits) => commits,
            Err(fault) => {
                let base = Base::new(None, "the CI service did not tell of earlier runs");
                return Base { warning: Some(fault.warning()), ..base };
            }
        };
        let ancestor = |id: &String| {
            self.repository.find_id(id).filter(|it| self.repository.is_ancestor(*it, head))
        };
        // A full clone lacks only what a force push took off the branch.
        let was_dropped =
            |id: &String| !self.repository.is_shallow() && self.repository.find_id(id).is_none();
        match commits.iter().enumerate().find_map(|(at, id)| Some((at, ancestor(id)?))) {
            Some((0, commit)) => Base::of_an_earlier_release(commit, "the last successful run"),
            Some((newer, _)) if commits[..newer].iter().any(was_dropped) => Base::new(None, FORCE_PUSH),
            Some((newer, commit)) => Base::of_an_earlier_release(commit, "the last successful run of an ancestor").doubted(
                format!("{newer} newer successful runs built commits that this one does not descend from"),
                "if the branch was rewritten, run once with `--activation-method all`",
            ),
            None if commits.is_empty() => Base::new(None, "this pipeline has no successful run on the branch"),
            None if self.repository.is_shallow() => Base::new(None, "this shallow clone holds no successful run's commit"),
            None => Base::new(None, "no successful run built an ancestor of this commit"),
        }
    }

    /// Warns where the run itself shows that it may cover more commits than the history suggests.
    fn with_doubts(&self, base: Base, head: Oid) -> Base {
        let is_marked = self.repository.is_merge(head)
            || self.repository.subject(head).is_ok_and(|subject| subject.starts_with(MERGED));
        let why = match self.build.trigger.as_deref() {
            _ if base.commit.is_none() => return base,
            Some("BatchedCI") => "this run is batched, and so may cover several merges".into(),
            Some("IndividualCI" | "push") if !is_marked && base.reason == FIRST_PARENT => {
                "this commit is no merge, and so may be the last of several in a rebase or a fast-forward".into()
            }
            Some("IndividualCI" | "push") | None => return base,
            Some(trigger) => format!("this run was started by {trigger}, and not by one push"),
        };
        base.doubted(format!("smart mode may miss changes: {why}"), ASK_THE_AGENT)
    }

    fn previous_merge(&self, head: Oid) -> Result<Base> {
        let (mut commit, mut first_parent) = (head, None);
        loop {
            commit = match self.repository.first_parent(commit)? {
                Parent::Commit(parent) => parent,
                Parent::NotFetched => {
                    return Err(self.not_fetched(
                        "the clone is too shallow to hold the previous `Merged PR` commit",
                    ));
                }
                Parent::None if first_parent.is_none() => {
                    return Ok(Base::new(None, "this is the first commit"));
                }
                Parent::None => {
                    return Ok(Base::new(first_parent, FIRST_PARENT));
                }
            };
            first_parent.get_or_insert(commit);
            if self.repository.subject(commit)?.starts_with(MERGED) {
                return Ok(Base::of_an_earlier_release(commit, "the previous `Merged PR` commit"));
            }
        }
    }

    /// Where `head` left the compliant branch, and where that branch stands now.
    fn fork_and_tip(&self, head: Oid) -> Result<(Oid, Oid)> {
        let pattern = &self.config.compliant_branch.text;
        let target = self
            .build
            .pull_request_target
            .as_deref()
            .map(full_ref)
            .filter(|target| self.is_compliant(target));
        let name = target
            .and_then(|target| target.strip_prefix("refs/heads/").map(String::from))
            .or_else(|| single_branch(pattern));
        let name = name.ok_or_else(|| {
            let cause =
                format!("compliant_branch `{pattern}` names no single branch to compare with");
            Fault::new(
                Kind::Configuration,
                cause,
                "write it as ^refs/heads/NAME$, or pass --since with a commit",
            )
        })?;
        let (tip, full_name) = self.repository.find_branch(&name).ok_or_else(|| {
            self.not_fetched(&format!("the compliant branch {name} is not in this clone"))
                .adding_to_fix("; if it has another name, set compliant_branch")
        })?;
        self.repository.merge_base(head, tip).map(|fork| (fork, tip)).ok_or_else(|| {
            self.not_fetched(&format!("this clone holds no commit that HEAD and {full_name} share"))
        })
    }

    fn not_fetched(&self, cause: &str) -> Fault {
        let fix = format!(
            "{}, or pass --since with a commit that is here",
            self.build.fetch_everything(self.repository.is_shallow())
        );
        Fault::new(Kind::Git, format!("cannot tell what changed: {cause}"), fix)
    }
}

fn full_ref(branch: &str) -> String {
    if branch.starts_with("refs/") { branch.into() } else { format!("refs/heads/{branch}") }
}

/// The branch that a pattern such as `^refs/heads/release/1\.0$` spells out.
fn single_branch(pattern: &str) -> Option<String> {
    let pattern = pattern.replace(r"\/", "/");
    let name = pattern.trim_start_matches('^').strip_prefix("refs/heads/")?.trim_end_matches('$');
    let mut chars = name.chars();
    let mut plain = String::new();
    while let Some(c) = chars.next() {
        plain.push(match c {
            '\\' => chars.next().filter(char::is_ascii_punctuation)?,
            '*' | '+' | '?' | '|' | '(' | '[' | '{' => return None,
            c => c,
        });
    }
    (!plain.is_empty() && !plain.ends_with('/')).then_some(plain)
}
