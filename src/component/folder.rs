//! Lists what a folder ships: its ignore files applied, its symlinks followed.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::sources::Sources;
use super::tree::{EntryKind, Resolved, Tree};
use super::{NEVER_SOURCES, is_aether_catalog};
use crate::fault::{Fault, Kind, OnFile, Result, shown};
use crate::text;

/// Links to folders of links can multiply a few files without end.
pub(super) const MAX_LINKED_FOLDERS: usize = 10_000;
pub(super) const MAX_FILES: usize = 500_000;
const MAX_IGNORE_PATTERNS: usize = 5_000;
const MAX_IGNORE_BYTES: usize = 200_000;

#[derive(Debug, Clone, PartialEq)]
pub struct SourceFile {
    /// With symlinks resolved.
    pub path: Arc<Path>,
    pub size: u64,
    pub executable: bool,
    pub modified: Option<SystemTime>,
}

impl SourceFile {
    pub fn at(path: &Path) -> Result<Self> {
        let metadata = path.metadata().on("read the file", path)?;
        if !metadata.is_file() {
            return Err(Fault::new(
                Kind::Snapshot,
                "this is not a regular file",
                "remove it, or ignore it in .amlignore",
            )
            .in_file(path));
        }
        #[cfg(unix)]
        let executable =
            std::os::unix::fs::PermissionsExt::mode(&metadata.permissions()) & 0o100 != 0;
        #[cfg(not(unix))]
        let executable = false;
        Ok(Self {
            path: path.into(),
            size: metadata.len(),
            executable,
            modified: metadata.modified().ok(),
        })
    }
}

/// What one folder holds, in the order of the names.
pub(super) struct Listing(Vec<Entry>);

struct Entry {
    name: OsString,
    kind: EntryKind,
    /// Looked up when it first ships.
    file: OnceLock<Result<SourceFile, Box<Fault>>>,
}

impl Listing {
    pub(super) fn of(tree: Tree, folder: &Path) -> Result<Self> {
        let entries = tree.list(folder)?.into_iter();
        Ok(Self(entries.map(|(name, kind)| Entry { name, kind, file: OnceLock::new() }).collect()))
    }
}

#[derive(Debug, Default)]
pub struct Folder {
    /// By path from the folder, with `/`.
    pub files: Vec<(String, SourceFile)>,
    /// Where its symlinks lead, and the links on the way.
    pub linked: Vec<PathBuf>,
    /// The outermost ignore file that applied.
    pub ignore_file: Option<PathBuf>,
    pub faults: Vec<Fault>,
}

impl Folder {
    pub(super) fn list(sources: &Sources, path: &Path, obey_ignore_files: bool) -> Self {
        let mut walk = Walk {
            sources,
            obey_ignore_files,
            rules: Vec::new(),
            entered: Vec::new(),
            linked_folders: 0,
            seen: 0,
            folder: Self::default(),
        };
        if let Err(fault) = walk.enter(path, "") {
            walk.folder.faults.push(fault);
        }
        if walk.seen > MAX_FILES {
            // It is refused, and shipping its files would only take time and memory.
            walk.folder.files = Vec::new();
        }
        walk.folder
    }
}

/// The ignore file that applies to a folder: `.amlignore`, or else `.gitignore`.
pub const IGNORE_FILES: [&str; 2] = [".amlignore", ".gitignore"];

/// Git's rules for the lines of an ignore file.
pub fn ignore_rules<'a>(
    lines: impl Iterator<Item = &'a str>,
    any_case: bool,
) -> Result<Gitignore, String> {
    let lines: Vec<_> =
        lines.filter(|line| !line.trim().is_empty() && !line.starts_with('#')).collect();
    if lines.len() > MAX_IGNORE_PATTERNS
        || lines.iter().map(|line| line.len()).sum::<usize>() > MAX_IGNORE_BYTES
    {
        return Err("it is over the limit of 5,000 patterns or 200 kB".into());
    }
    let mut builder = GitignoreBuilder::new(".");
    builder.case_insensitive(any_case).map_err(|error| error.to_string())?;
    for line in lines {
        // Git has no `{a,b}`, and passes over a line that it cannot read.
        let _ = builder.add_line(
            None,
            &line.replace("\\{", "{").replace("\\}", "}").replace('{', "\\{").replace('}', "\\}"),
        );
    }
    builder.build().map_err(|error| error.to_string())
}

pub(super) fn too_many_files() -> Fault {
    let cause = "this comes to more than the limit of 500,000 files, counting links and repeats";
    Fault::new(Kind::Snapshot, cause, "ship less, or ignore some of it in .amlignore")
}

struct Walk<'a> {
    sources: &'a Sources<'a>,
    obey_ignore_files: bool,
    /// Outermost first, each with the length of its folder's prefix.
    rules: Vec<(usize, Gitignore)>,
    entered: Vec<PathBuf>,
    linked_folders: usize,
    /// How many files and folders have been met, again through each link.
    seen: usize,
    folder: Folder,
}

impl Walk<'_> {
    fn enter(&mut self, path: &Path, prefix: &str) -> Result<()> {
        if self.seen > MAX_FILES {
            return Ok(());
        }
        let listing = self.sources.listing(path);
        let Listing(entries) = listing.as_ref().as_ref().map_err(Fault::clone)?;
        self.seen += entries.len();
        if self.seen > MAX_FILES {
            return Err(
                too_many_files().in_file(self.entered.first().map_or(path, PathBuf::as_path))
            );
        }

        let outer_rules = self.rules.len();
        let ignore_file =
            IGNORE_FILES.into_iter().find(|name| entries.iter().any(|entry| entry.name == *name));
        if let Some(name) = ignore_file.filter(|_| self.obey_ignore_files) {
            let rules = self.read_rules(path, name)?;
            self.folder.ignore_file.get_or_insert_with(|| path.join(name));
            self.rules.push((prefix.len(), rules));
        }
        self.entered.push(path.into());
        let mut results: Vec<_> =
            entries.iter().map(|entry| self.visit(path, prefix, entry)).collect();
        results.push(self.check_complete(path, prefix));
        self.folder.faults.extend(results.into_iter().filter_map(Result::err));
        self.entered.pop();
        self.rules.truncate(outer_rules);
        Ok(())
    }

    fn read_rules(&mut self, folder: &Path, name: &str) -> Result<Gitignore> {
        let tree = self.sources.tree;
        let file = tree.resolve(folder, name.as_ref());
        if !file.links.is_empty() {
            self.folder.linked.extend(file.links.iter().chain([&file.path]).cloned());
        }
        let text = text::decode_every_way(&file.path, &tree.bytes(&file.path)?)?;
        ignore_rules(text::lines(&text), false).map_err(|error| {
            Fault::new(
                Kind::Snapshot,
                format!("cannot use the ignore file: {error}"),
                "name whole folders, or use wildcards, in the place of single files",
            )
            .in_file(&file.path)
        })
    }

    fn visit(&mut self, folder: &Path, prefix: &str, entry: &Entry) -> Result<()> {
        let Entry { name, kind, file } = entry;
        let (tree, path) = (self.sources.tree, folder.join(name));
        let key = format!("{prefix}{}", name.to_string_lossy());

        let is_folder =
            *kind == EntryKind::Folder || *kind == EntryKind::Link && tree.is_folder(&path);
        let is_cache = self.obey_ignore_files && name == "__pycache__";
        if is_cache
            || !is_folder && is_aether_catalog(tree, &path)
            || self.sources.config.is_log_file(&path)
            || NEVER_SOURCES.iter().any(|skipped| name == skipped)
            || self.is_ignored(&key, is_folder)
        {
            return Ok(());
        }
        if name.to_str().is_none_or(|name| name.contains('\\')) {
            return Err(Fault::new(
                Kind::Snapshot,
                "a catalog cannot hold a name that is not Unicode or has a backslash",
                "rename the file",
            )
            .in_file(&path));
        }
        let is_link = *kind == EntryKind::Link || self.sources.gaps.links_as_text.contains(&path);
        let real = if is_link { self.follow(folder, &path)? } else { path };
        if is_folder {
            return self.enter(&real, &format!("{key}/"));
        }
        let file = file.get_or_init(|| tree.file(&real).map_err(Box::new)).clone();
        self.folder.files.push((key, file.map_err(|fault| *fault)?));
        Ok(())
    }

    fn follow(&mut self, folder: &Path, link: &Path) -> Result<PathBuf> {
        let tree = self.sources.tree;
        let mut target = tree.resolve(folder, link.strip_prefix(folder).unwrap_or(link));
        self.folder.linked.extend(target.links.iter().chain([&target.path]).cloned());
        let is_folder = tree.is_folder(&target.path);
        self.linked_folders += usize::from(is_folder);
        if self.linked_folders > MAX_LINKED_FOLDERS && is_folder {
            let cause =
                "this is over the limit of 10,000 symlinks to folders below one folder that ships";
            return Err(
                Fault::new(Kind::Snapshot, cause, "ignore some in .amlignore").in_file(link)
            );
        }
        target.loops |= self.entered.contains(&target.path);
        self.sources.admit(&target).map_err(|fault| fault.in_file(link))?;
        if !tree.exists(&target.path) {
            let cause = format!("the symlink is dangling: {} does not exist", shown(&target.path));
            return Err(Fault::new(
                Kind::Snapshot,
                cause,
                "restore its target, or ignore it in .amlignore",
            )
            .in_file(link));
        }
        Ok(target.path)
    }

    /// As in git, the deepest file with a matching line decides.
    fn is_ignored(&self, key: &str, is_folder: bool) -> bool {
        let mut verdicts = self
            .rules
            .iter()
            .rev()
            .map(|(prefix, rules)| rules.matched(&key[*prefix..], is_folder));
        verdicts.find(|verdict| !verdict.is_none()).is_some_and(|verdict| verdict.is_ignore())
    }

    /// A folder that is only partly on disk would ship without a word about the rest.
    fn check_complete(&self, folder: &Path, prefix: &str) -> Result<()> {
        for absent in self
            .sources
            .gaps
            .not_checked_out
            .range(folder.to_owned()..)
            .take_while(|path| path.starts_with(folder))
        {
            let names: Vec<_> = absent
                .strip_prefix(folder)
                .unwrap_or(absent)
                .iter()
                .map(|name| name.to_string_lossy())
                .collect();
            let seen_deeper = names
                .first()
                .is_some_and(|name| self.sources.tree.exists(&folder.join(name.as_ref())));
            let ignored = (1..=names.len()).any(|depth| {
                self.is_ignored(
                    &format!("{prefix}{}", names[..depth].join("/")),
                    depth < names.len(),
                )
            });
            if !seen_deeper && !ignored {
                let absent = Resolved { path: absent.clone(), links: Vec::new(), loops: false };
                return self.sources.admit(&absent).map_err(|fault| fault.in_file(folder));
            }
        }
        Ok(())
    }
}
