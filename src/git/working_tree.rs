//! How the files on disk differ from the commit checked out.
//!
//! These answers come from the `git` program. libgit2 gets them wrong in a sparse checkout, cannot
//! read a sparse index and runs no filters such as Git LFS.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf, is_separator};
use std::time::Duration;

use git2::Oid;

use super::Repository;
use crate::fault::{Kind, Result};
use crate::process::Program;

/// Far above what the largest working tree takes. The user's own limit is tuned for `az`.
const GIT_TIMEOUT: Duration = Duration::from_secs(3600);

const MAX_COMMAND_LINE: usize = if cfg!(windows) { 30_000 } else { 200_000 };
/// Git holds each file against each pathspec, so thousands of them cost more than they save.
const MAX_PATHSPECS: usize = 500;

/// Where the files on disk are not what the commit holds, though git sees no change.
#[derive(Debug, Default, Clone)]
pub struct Gaps {
    /// Files outside a sparse checkout, and empty submodules.
    pub not_checked_out: BTreeSet<PathBuf>,
    /// Symlinks written as small text files, as Git for Windows does by default.
    pub links_as_text: BTreeSet<PathBuf>,
}

/// Which files git tracks, and which of those differ from the commit checked out.
#[derive(Debug, Default)]
pub struct WorkingTree {
    /// Each with the id that the index has for it.
    pub tracked: HashMap<PathBuf, Oid>,
    /// Sorted.
    pub changed: Vec<PathBuf>,
}

/// A record of `git ls-files --stage -v`.
struct Tracked<'a> {
    path: &'a str,
    id: Oid,
    /// Whether git has been told not to look at it.
    is_hidden: bool,
}

impl<'a> Tracked<'a> {
    fn parse(record: &'a str) -> Option<Self> {
        let (fields, path) = record.split_once('\t')?;
        let is_hidden = fields.starts_with(|tag: char| tag == 'S' || tag.is_lowercase());
        Some(Self { path, id: fields.split(' ').nth(2)?.parse().ok()?, is_hidden })
    }
}

/// Puts the folders above the paths in their place, until they are few and fit a command line.
fn widened(mut paths: Vec<&str>) -> Vec<&str> {
    let length = |paths: &[&str]| paths.iter().map(|path| path.len() + 3).sum::<usize>();
    while paths.len() > MAX_PATHSPECS || length(&paths) > MAX_COMMAND_LINE {
        let mut folders = BTreeSet::new();
        for path in paths {
            folders.insert(path.rsplit_once(is_separator).map_or("", |(folder, _)| folder));
        }
        paths = Vec::from_iter(folders);
    }
    paths
}

impl Repository {
    /// Only changes at or below `paths` are sure to be found. In a fresh clone git trusts no
    /// timestamp and hashes each file, so asking about all of them would take longer than `prepare`.
    pub fn working_tree(&self, paths: &BTreeSet<PathBuf>) -> Result<WorkingTree> {
        let records = self.git(&["ls-files", "--recurse-submodules", "--stage", "-v", "-z"])?;
        let tracked: Vec<_> = records.iter().filter_map(|record| Tracked::parse(record)).collect();
        let is_outermost =
            |path: &&PathBuf| !path.ancestors().skip(1).any(|above| paths.contains(above));
        let inside =
            paths.iter().filter(is_outermost).filter_map(|path| path.strip_prefix(&self.root).ok());
        let mut pathspecs = widened(inside.map(|path| path.to_str().unwrap_or_default()).collect());
        // A path in a submodule matches nothing in the repository that holds it.
        if pathspecs.contains(&"") || self.root.join(".gitmodules").exists() {
            pathspecs.clear();
        }
        let mut changed = self.uncommitted_paths(&pathspecs)?;
        changed.extend(self.hidden_changes(&tracked, paths)?);
        changed.sort();
        Ok(WorkingTree {
            tracked: tracked.iter().map(|file| (self.root.join(file.path), file.id)).collect(),
            changed,
        })
    }

    /// Changes that `--skip-worktree` or `--assume-unchanged` keeps from `git status`.
    fn hidden_changes(
        &self,
        tracked: &[Tracked],
        paths: &BTreeSet<PathBuf>,
    ) -> Result<Vec<PathBuf>> {
        let mut hidden = HashMap::new();
        for file in tracked.iter().filter(|file| file.is_hidden) {
            let path = self.root.join(file.path);
            if path.ancestors().any(|above| paths.contains(above)) {
                hidden.insert(path, file.id);
            }
        }
        let mut changed = self.hash_files(&Vec::from_iter(hidden.keys().cloned()))?;
        changed.retain(|path, id| hidden.get(path) != Some(id));
        Ok(changed.into_keys().collect())
    }

    /// The id that each regular file among `paths` would have if it were committed now.
    pub(super) fn hash_files(&self, paths: &[PathBuf]) -> Result<HashMap<PathBuf, Oid>> {
        let is_file = |path: &&PathBuf| path.symlink_metadata().is_ok_and(|it| it.is_file());
        let files: Vec<_> = paths.iter().filter(is_file).collect();
        let mut ids = HashMap::new();
        for files in files.chunks(100) {
            let mut arguments = vec!["hash-object", "--"];
            for file in files {
                let name = file.strip_prefix(&self.root).unwrap_or(file);
                arguments.push(name.to_str().unwrap_or_default());
            }
            let printed = self.git(&arguments)?.concat();
            for (file, id) in files.iter().zip(printed.lines()) {
                ids.insert((*file).clone(), id.parse().map_err(|error| self.fault(&error))?);
            }
        }
        Ok(ids)
    }

    /// Files that git neither tracks nor ignores.
    pub(super) fn untracked_paths(&self) -> Result<Vec<PathBuf>> {
        let records = self.git(&["ls-files", "--others", "--exclude-standard", "-z"])?;
        // A record that ends with a slash is a repository of its own.
        let files = records.iter().filter(|record| !record.ends_with('/'));
        Ok(files.map(|record| self.root.join(record)).collect())
    }

    pub fn ignores(&self, path: &Path) -> bool {
        path.strip_prefix(&self.root)
            .is_ok_and(|path| self.inner.is_path_ignored(path).unwrap_or(false))
    }

    /// For each of `files` that has one, the outermost path at or above it that git ignores and
    /// tracks nothing in.
    pub fn ignored_roots(&self, files: &[PathBuf]) -> BTreeSet<PathBuf> {
        let Ok(index) = self.inner.index() else { return BTreeSet::new() };
        let is_tracked = |path: &Path| {
            let name =
                path.strip_prefix(&self.root).unwrap_or(path).to_string_lossy().replace('\\', "/");
            index.find_prefix(if path.is_dir() { name + "/" } else { name }).is_ok()
        };
        let root_of = |file: &PathBuf| {
            let above = file.ancestors().take_while(|path| *path != self.root);
            above.take_while(|path| !is_tracked(path) && self.ignores(path)).last().map(Into::into)
        };
        files.iter().filter_map(root_of).collect()
    }

    /// Tracked files with changes, staged or not. With no `pathspecs`, all of them.
    pub fn uncommitted_paths(&self, pathspecs: &[&str]) -> Result<Vec<PathBuf>> {
        let status = [
            "status",
            "--porcelain=v1",
            "-z",
            "--no-renames",
            "--untracked-files=no",
            "--ignore-submodules=untracked",
            "--",
        ];
        Ok(self
            .git(&[&status, pathspecs].concat())?
            .iter()
            .filter_map(|record| Some(self.root.join(record.get(3..)?)))
            .collect())
    }

    /// What differs between the index and the commit. It reads no file of the working tree.
    pub fn staged_paths(&self) -> Result<Vec<PathBuf>> {
        let records = self.git(&["diff", "--cached", "--name-only", "--no-renames", "-z"])?;
        Ok(records.iter().map(|record| self.root.join(record)).collect())
    }

    pub fn gaps(&self) -> Result<Gaps> {
        let mut gaps = Gaps {
            not_checked_out: self.paths_not_checked_out()?.into_iter().collect(),
            ..Gaps::default()
        };
        if self.inner.config().and_then(|config| config.get_bool("core.symlinks")) == Ok(false) {
            let records = self.git(&["ls-files", "--stage", "-z"])?;
            let links = records.iter().filter_map(|record| {
                Some(self.root.join(record.strip_prefix("120000 ")?.split_once('\t')?.1))
            });
            gaps.links_as_text = links.filter(|path| !path.is_symlink()).collect();
        }
        Ok(gaps)
    }

    fn paths_not_checked_out(&self) -> Result<Vec<PathBuf>> {
        let mut paths = Vec::new();
        if self.inner.path().join("info/sparse-checkout").exists() {
            let records = self.git(&["ls-files", "-t", "-z"])?;
            let skipped = records
                .iter()
                .filter_map(|record| Some(self.root.join(record.strip_prefix("S ")?)));
            paths.extend(skipped.filter(|path| path.symlink_metadata().is_err()));
        }
        let mut checkouts = vec![self.root.clone()];
        while let Some(checkout) = checkouts.pop() {
            let modules = checkout.join(".gitmodules");
            let Some(modules) =
                modules.is_file().then(|| git2::Config::open(&modules).ok()).flatten()
            else {
                continue;
            };
            let entries = modules
                .entries(Some(r"^submodule\..*\.path$"))
                .map_err(|error| self.fault(&error))?;
            let visited = entries.for_each(|entry| {
                let folder = checkout.join(String::from_utf8_lossy(entry.value_bytes()).as_ref());
                match folder.read_dir().map(|mut entries| entries.next().is_none()) {
                    Ok(true) => paths.push(folder),
                    Ok(false)
                        if crate::paths::canonicalize(&folder)
                            .is_ok_and(|real| real.starts_with(&checkout) && real != checkout) =>
                    {
                        checkouts.push(folder)
                    }
                    _ => {}
                }
            });
            visited.map_err(|error| self.fault(&error))?;
        }
        Ok(paths)
    }

    /// The NUL-separated records that a read-only git command prints.
    fn git(&self, arguments: &[&str]) -> Result<Vec<String>> {
        let stdout = self.git_bytes(arguments)?;
        Ok(String::from_utf8_lossy(&stdout).split_terminator('\0').map(Into::into).collect())
    }

    pub(super) fn git_bytes(&self, arguments: &[&str]) -> Result<Vec<u8>> {
        let arguments = ["--no-optional-locks", "--literal-pathspecs"].iter().chain(arguments);
        let fix = "install git, put it on PATH, and make `git status` work in this repository";
        Program::new(Path::new("git"), arguments)
            .in_folder(&self.root)
            .stdout(GIT_TIMEOUT, Kind::Git, fix)
            .map_err(|fault| fault.in_file(&self.root))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_paths_give_way_to_the_folders_above_them() {
        let paths: Vec<_> = (0..600).map(|n| format!("all/{}/{n}", n % 2)).collect();
        let paths: Vec<_> = paths.iter().map(String::as_str).collect();
        assert_eq!(widened(paths[..9].into()), paths[..9]);
        assert_eq!(widened(paths.clone()), ["all/0", "all/1"]);
        assert_eq!(widened([&paths[..], &["top"]].concat()), ["", "all/0", "all/1"]);
    }
}
