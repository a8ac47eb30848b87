//! Chooses the commit to compare with. Where that is in doubt, the run stops.

use git2::Oid;

use crate::ci::Build;
use crate::config::Config;
use crate::fault::{Fault, Kind, Result};
use crate::git::{Parent, Repository};

#[derive(Debug, Clone, Copy)]
pub struct Base {
    /// `None` when there is nothing earlier, so that everything is active.
    pub commit: Option<Oid>,
    pub reason: &'static str,
}

pub fn choose(config: &Config, build: &Build, repository: &Repository) -> Result<Base> {
    let chooser = Chooser { config, build, repository };
    if let Some(revision) = &config.since {
        let commit = repository.find(revision).ok_or_else(|| {
            chooser.not_fetched(&format!("--since {revision} names no commit in this clone"))
        })?;
        return Ok(Base { commit: Some(commit), reason: "given by --since" });
    }
    let Some(head) = repository.head()? else {
        return Ok(Base { commit: None, reason: "the repository has no commit yet" });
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
    let fork = chooser.merge_base(head)?;
    // A tag or a detached head on the compliant branch would otherwise be compared with itself.
    if fork == head && !branch.starts_with("refs/heads/") && !branch.starts_with("refs/pull/") {
        return chooser.previous_merge(head);
    }
    Ok(Base { commit: Some(fork), reason: "the merge base with the compliant branch" })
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
        match self.build.push_start()? {
            Some(before) if before.bytes().all(|digit| digit == b'0') => {
                Ok(Base { commit: None, reason: "this push created the branch" })
            }
            Some(before) => match self.repository.find(&before) {
                Some(commit) => Ok(Base {
                    commit: Some(commit),
                    reason: "where the branch stood before this push",
                }),
                None => Err(self.not_fetched(&format!(
                    "the push started from {before}, which is not in this clone"
                ))),
            },
            None => self.previous_merge(head),
        }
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
                    return Ok(Base { commit: None, reason: "this is the first commit" });
                }
                Parent::None => {
                    return Ok(Base {
                        commit: first_parent,
                        reason: "the first parent, as no earlier subject starts with `Merged PR`",
                    });
                }
            };
            first_parent.get_or_insert(commit);
            if self.repository.subject(commit)?.starts_with("Merged PR") {
                return Ok(Base {
                    commit: Some(commit),
                    reason: "the previous `Merged PR` commit",
                });
            }
        }
    }

    fn merge_base(&self, head: Oid) -> Result<Oid> {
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
        })?;
        self.repository.merge_base(head, tip).ok_or_else(|| {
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
