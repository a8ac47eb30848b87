//! What the repository says: changed paths, the last commit of many paths, and where it is hosted.

mod earlier;
mod history;
mod past_files;
mod remote;
mod working_tree;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use git2::{Commit, ErrorCode, Oid};

use crate::fault::{Fault, Kind, Result};

pub use earlier::{Earlier, Was};
pub use history::LastCommit;
pub use past_files::{PastFile, Sought};
pub use remote::Remote;
pub use working_tree::{Gaps, WorkingTree};

pub struct Repository {
    inner: git2::Repository,
    /// The top of the working tree, with symlinks resolved.
    pub root: PathBuf,
}

/// The top of the working tree that holds `folder`, whether or not it can be opened.
pub fn find_root(folder: &Path) -> Option<&Path> {
    folder.ancestors().find(|folder| folder.join(".git").exists())
}

impl Repository {
    pub fn open(root: &Path) -> Result<Self> {
        // Object ids only name commits and find changes here; what ships is hashed from disk.
        git2::opts::strict_hash_verification(false);
        // The history walk reads each object once, so a cache would only grow with the history.
        git2::opts::enable_caching(false);
        let inner = git2::Repository::open(root).map_err(|error| {
            let message = error.message().to_lowercase();
            let (cause, fix) = if error.code() == ErrorCode::Owner {
                (
                    "it belongs to another user",
                    "run `git config --global --add safe.directory` with its path",
                )
            } else if message.contains("refstorage") || message.contains("reftable") {
                ("it stores its refs as a reftable", "run `git refs migrate --ref-format=files`")
            } else if message.contains("objectformat")
                || message.contains("sha256")
                || message.contains("object format")
            {
                ("it uses SHA-256 object ids", "build from a SHA-1 repository")
            } else {
                ("it is damaged, or uses a feature that libgit2 lacks", "make a fresh clone")
            };
            Fault::new(
                Kind::Git,
                format!("cannot open the repository: {cause} ({})", error.message()),
                fix,
            )
            .in_file(root)
        })?;
        Ok(Self { inner, root: root.into() })
    }

    /// The commit checked out; `None` before the first commit.
    pub fn head(&self) -> Result<Option<Oid>> {
        match self.inner.head() {
            Err(error) if error.code() == ErrorCode::UnbornBranch => Ok(None),
            head => head
                .and_then(|head| head.peel_to_commit())
                .map(|commit| Some(commit.id()))
                .map_err(|e| self.fault(&e)),
        }
    }

    /// The full name of the branch checked out; `None` on a detached head.
    pub fn branch(&self) -> Option<String> {
        let head = self.inner.head().ok().filter(git2::Reference::is_branch)?;
        Some(String::from_utf8_lossy(head.name_bytes()).into())
    }

    pub fn find(&self, revision: &str) -> Option<Oid> {
        Some(self.inner.revparse_single(revision).ok()?.peel_to_commit().ok()?.id())
    }

    /// The tip of a branch and its ref: on `origin`, else on another remote, else local.
    pub fn find_branch(&self, name: &str) -> Option<(Oid, String)> {
        let remotes =
            self.remote_names().into_iter().map(|remote| format!("refs/remotes/{remote}/{name}"));
        remotes
            .chain([format!("refs/heads/{name}")])
            .find_map(|full| Some((self.inner.refname_to_id(&full).ok()?, full)))
    }

    pub fn merge_base(&self, a: Oid, b: Oid) -> Option<Oid> {
        self.inner.merge_base(a, b).ok()
    }

    /// A commit counts as its own ancestor. One that this clone lacks is nobody's.
    pub fn is_ancestor(&self, earlier: Oid, later: Oid) -> bool {
        earlier == later || self.inner.graph_descendant_of(later, earlier).unwrap_or(false)
    }

    /// Whether `earlier` is reached from `later` by first parents alone, and so was not merged in.
    pub fn is_on_main_line(&self, earlier: Oid, later: Oid) -> bool {
        let mut commit = later;
        while commit != earlier {
            match self.first_parent(commit) {
                Ok(Parent::Commit(parent)) => commit = parent,
                _ => return false,
            }
        }
        true
    }

    /// The tip of each branch on a remote, and the ref that it has there.
    pub fn remote_branches(&self) -> Vec<(Oid, String)> {
        let mut branches = Vec::new();
        for reference in
            self.inner.references_glob("refs/remotes/*").into_iter().flatten().flatten()
        {
            let name = String::from_utf8_lossy(reference.name_bytes());
            // `origin/HEAD` has no commit of its own.
            let (Some(tip), Some((remote, branch))) =
                (reference.target(), name.trim_start_matches("refs/remotes/").split_once('/'))
            else {
                continue;
            };
            // Agents fetch a single commit under its own id, and a pull request as `pull/N/merge`.
            if branch != tip.to_string() {
                let kind = if remote == "pull" { "pull" } else { "heads" };
                branches.push((tip, format!("refs/{kind}/{branch}")));
            }
        }
        branches
    }

    /// The commit with this full id. Text from outside is never read as a revision's name.
    pub fn find_id(&self, id: &str) -> Option<Oid> {
        let id = Oid::from_str(id).ok().filter(|_| id.len() == 40)?;
        self.inner.find_commit(id).ok().map(|commit| commit.id())
    }

    pub fn is_merge(&self, id: Oid) -> bool {
        self.commit(id).is_ok_and(|commit| commit.parent_count() > 1)
    }

    pub fn is_shallow(&self) -> bool {
        self.inner.is_shallow()
    }

    pub fn subject(&self, id: Oid) -> Result<String> {
        self.commit(id).map(|commit| subject(&commit))
    }

    /// Seconds since 1970.
    pub fn time(&self, id: Oid) -> Result<i64> {
        self.commit(id).map(|commit| commit.time().seconds())
    }

    pub fn first_parent(&self, id: Oid) -> Result<Parent> {
        let commit = self.commit(id)?;
        Ok(match commit.parent_ids().next() {
            Some(parent) => Parent::Commit(parent),
            None if is_cut_off(&commit) => Parent::NotFetched,
            None => Parent::None,
        })
    }

    /// Each path that differs. Renames are not detected: both ends count, and no blob is needed.
    pub fn changed_paths(&self, from: Oid, to: Oid) -> Result<Vec<PathBuf>> {
        let (from, to) = (self.commit(from)?, self.commit(to)?);
        self.compare(from.tree_id(), to.tree_id()).map_err(|e| self.fault(&e))
    }

    /// Each path that a first-parent commit after `from` changed, even if a later one undid it.
    pub fn paths_touched(&self, from: Oid, to: Oid) -> Result<BTreeSet<PathBuf>> {
        let list = || {
            let mut walk = self.inner.revwalk()?;
            walk.simplify_first_parent().and(walk.push(to)).and(walk.hide(from))?;
            walk.collect::<Result<Vec<_>, _>>()
        };
        let mut paths = BTreeSet::new();
        for commit in list().map_err(|error| self.fault(&error))? {
            if let Parent::Commit(parent) = self.first_parent(commit)? {
                paths.extend(self.changed_paths(parent, commit)?);
            }
        }
        Ok(paths)
    }

    /// Compares trees entry by entry, since git's own diff obeys settings that hide changes
    /// (`core.fileMode`, and `ignore` in `.gitmodules`).
    fn compare(&self, old: Oid, new: Oid) -> Result<Vec<PathBuf>, git2::Error> {
        let mut paths = Vec::new();
        let mut pending = vec![(self.root.clone(), [Some(old), Some(new)])];
        while let Some((folder, trees)) = pending.pop() {
            let mut sides = BTreeMap::<_, [Option<(Oid, i32)>; 2]>::new();
            for (side, tree) in trees.into_iter().enumerate() {
                for entry in tree.map(|id| self.inner.find_tree(id)).transpose()?.iter().flatten() {
                    sides.entry(entry.name_bytes().to_vec()).or_default()[side] =
                        Some((entry.id(), entry.filemode()));
                }
            }
            for (name, entries) in sides.into_iter().filter(|(_, [old, new])| old != new) {
                let path = folder.join(String::from_utf8_lossy(&name).as_ref());
                if entries.iter().flatten().any(|(_, mode)| *mode != TREE_MODE) {
                    paths.push(path.clone());
                }
                let trees = entries
                    .map(|entry| entry.filter(|(_, mode)| *mode == TREE_MODE).map(|(id, _)| id));
                pending.push((path, trees));
            }
        }
        paths.sort();
        Ok(paths)
    }

    /// Where git keeps what belongs to this checkout alone.
    pub fn git_folder(&self) -> &Path {
        self.inner.path()
    }

    pub fn remote(&self) -> Option<Remote> {
        let config = self.inner.config().ok()?;
        let url = |name: &String| config.get_string(&format!("remote.{name}.url")).ok();
        self.remote_names().iter().find_map(url).map(|url| Remote::new(&url))
    }

    /// The branch that the remote starts on, else `main` or `master`, else the current one.
    pub fn default_branch(&self) -> Option<String> {
        let remote_head = self.inner.find_reference("refs/remotes/origin/HEAD").ok();
        let short = |bytes: &[u8], prefix| {
            str::from_utf8(bytes).ok()?.strip_prefix(prefix).map(String::from)
        };
        (remote_head.and_then(|head| short(head.symbolic_target_bytes()?, "refs/remotes/origin/")))
            .or_else(|| {
                ["main", "master"]
                    .into_iter()
                    .find(|name| self.find_branch(name).is_some())
                    .map(Into::into)
            })
            .or_else(|| {
                short(
                    self.inner.find_reference("HEAD").ok()?.symbolic_target_bytes()?,
                    "refs/heads/",
                )
            })
    }

    /// `origin` first.
    fn remote_names(&self) -> Vec<String> {
        let remotes = self.inner.remotes().ok();
        let mut names: Vec<String> = remotes
            .iter()
            .flat_map(|names| names.iter_bytes())
            .map(|name| String::from_utf8_lossy(name).into())
            .collect();
        names.sort_by_key(|name| name != "origin");
        names
    }

    fn commit(&self, id: Oid) -> Result<Commit<'_>> {
        self.inner.find_commit(id).map_err(|error| self.fault(&error))
    }

    fn fault(&self, error: &git2::Error) -> Fault {
        let fix =
            "fetch all commits and trees: `fetchDepth: 0`, and no filter stricter than blob:none";
        Fault::new(Kind::Git, format!("cannot read the history: {}", error.message()), fix)
            .in_file(&self.root)
    }
}

pub enum Parent {
    Commit(Oid),
    /// The very first commit.
    None,
    /// The edge of a shallow clone.
    NotFetched,
}

const TREE_MODE: i32 = 0o040_000;

/// At the edge of a shallow clone libgit2 shows no parents, but the commit's text names them.
fn is_cut_off(commit: &Commit) -> bool {
    commit.parent_count() == 0 && commit.header_field_bytes("parent").is_ok()
}

fn subject(commit: &Commit) -> String {
    String::from_utf8_lossy(commit.message_bytes())
        .lines()
        .next()
        .unwrap_or_default()
        .trim_end()
        .into()
}
