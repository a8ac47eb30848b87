//! Gives some of a user's files new bytes: all of them, or none.
//!
//! Each is written in place, so it keeps its owner, its links and its attributes. A journal is
//! written first, from which the next run finishes what a killed one began.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{remove_leftovers, write_atomically};
use crate::fault::{Fault, Kind, OnFile, Result};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Rewrite {
    /// From the journal's root, so that a checkout may be moved or copied.
    pub path: PathBuf,
    pub old: Vec<u8>,
    pub new: Vec<u8>,
}

/// The caller holds the lock for writing.
pub struct Journal<'a> {
    pub root: &'a Path,
    /// Where the journal is kept. Nothing ships from there.
    pub folder: PathBuf,
}

impl Journal<'_> {
    pub fn path(&self) -> PathBuf {
        self.folder.join("shrike-build-bump.json")
    }

    pub fn rewrite_all(&self, rewrites: &[Rewrite]) -> Result<()> {
        if rewrites.is_empty() {
            return Ok(());
        }
        self.begin(rewrites)?;
        for (done, Rewrite { path, old, new }) in rewrites.iter().enumerate() {
            if let Err(fault) = self.replace(path, old, new) {
                for Rewrite { path, old, new } in &rewrites[..done] {
                    self.replace(path, new, old)?;
                }
                return self.end().and(Err(fault));
            }
        }
        self.end()
    }

    /// Finishes the work of a run that was killed. It warns of each file that has been edited since.
    pub fn finish(&self) -> Result<Vec<Fault>> {
        remove_leftovers(&self.folder)?;
        let journal = self.path();
        if !journal.exists() {
            return Ok(Vec::new());
        }
        let bytes = fs::read(&journal).on("read the file", &journal)?;
        let rewrites: Vec<Rewrite> = serde_json::from_slice(&bytes).map_err(|error| {
            let cause = format!("the journal of a stopped `bump` is damaged: {error}");
            let fix = "undo that run's edits, which `git diff` shows, and delete this file";
            Fault::new(Kind::File, cause, fix).in_file(&journal)
        })?;
        let read = |it: &Rewrite| fs::read(self.root.join(&it.path)).unwrap_or_default();
        let found: Vec<_> = rewrites.iter().map(read).collect();
        let mut warnings = Vec::new();
        // If every file is as it was, the run wrote nothing, or the user has undone it.
        if rewrites.iter().zip(&found).any(|(it, found)| it.old != *found) {
            for (Rewrite { path, old, new }, found) in rewrites.iter().zip(&found) {
                let is_not_yet_cut = found.len() == old.len() && found.starts_with(new);
                if found == old || is_not_yet_cut {
                    self.replace(path, found, new)?;
                } else if found != new {
                    let cause = "a stopped `bump` was to edit this file, and it has changed since";
                    let fault = Fault::new(Kind::File, cause, "check its version and its pins");
                    warnings.push(fault.in_file(&self.root.join(path)).warning());
                }
            }
        }
        self.end().map(|()| warnings)
    }

    fn begin(&self, rewrites: &[Rewrite]) -> Result<()> {
        let bytes = serde_json::to_vec(rewrites).map_err(io::Error::from);
        write_atomically(&self.path(), &bytes.on("write the file", &self.path())?, &self.folder)
    }

    fn end(&self) -> Result<()> {
        fs::remove_file(self.path()).on("remove the file", &self.path())
    }

    /// Leaves the file as it is, unless it holds `old`.
    fn replace(&self, path: &Path, old: &[u8], new: &[u8]) -> Result<()> {
        let path = self.root.join(path);
        let mut file = open_to_edit(&path).on("write the file", &path)?;
        let mut found = Vec::new();
        file.read_to_end(&mut found).on("read the file", &path)?;
        if found != old {
            return Err(saved_meanwhile(&path));
        }
        let written = overwrite(&mut file, new).inspect_err(|_| _ = overwrite(&mut file, old));
        written.on("write the file", &path)
    }
}

pub fn saved_meanwhile(path: &Path) -> Fault {
    let cause = "this file was saved while `bump` ran, so no file was changed";
    Fault::new(Kind::File, cause, "run it again").in_file(path)
}

/// A file that is read-only is opened all the same, and stays read-only.
fn open_to_edit(path: &Path) -> io::Result<File> {
    let open = || File::options().read(true).write(true).open(path);
    let permissions = path.metadata()?.permissions();
    if !permissions.readonly() {
        return open();
    }
    let mut writable = permissions.clone();
    #[cfg(unix)]
    std::os::unix::fs::PermissionsExt::set_mode(&mut writable, 0o600);
    #[cfg(not(unix))]
    #[expect(clippy::permissions_set_readonly_false, reason = "that lint is about Unix")]
    writable.set_readonly(false);
    fs::set_permissions(path, writable)?;
    let file = open();
    fs::set_permissions(path, permissions).and(file)
}

/// The file is never emptied first, so a full disk cannot cost what it held.
fn overwrite(file: &mut File, bytes: &[u8]) -> io::Result<()> {
    file.rewind()?;
    file.write_all(bytes)?;
    file.set_len(bytes.len() as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What the files `a` and `b` hold after `work`, if they held `found` before. Both are to go from
    /// `rc10` to `2`.
    fn after(found: [&str; 2], work: impl FnOnce(&Journal, &[Rewrite])) -> [String; 2] {
        let folder = tempfile::tempdir().unwrap();
        let journal = Journal { root: folder.path(), folder: folder.path().into() };
        let paths = ["a", "b"].map(|name| folder.path().join(name));
        paths.iter().zip(found).for_each(|(path, text)| fs::write(path, text).unwrap());
        let rewrite =
            |name: &str| Rewrite { path: name.into(), old: "rc10".into(), new: "2".into() };
        work(&journal, &["a", "b"].map(rewrite));
        assert_eq!(folder.path().read_dir().unwrap().count(), 2);
        paths.map(|path| fs::read_to_string(path).unwrap())
    }

    #[test]
    fn a_file_that_was_saved_meanwhile_is_kept_and_the_others_are_restored() {
        let refused =
            |journal: &Journal, all: &[Rewrite]| assert!(journal.rewrite_all(all).is_err());
        assert_eq!(after(["rc10", "saved"], refused), ["rc10", "saved"]);
    }

    #[test]
    fn the_next_run_finishes_from_any_point_and_overwrites_no_edit() {
        for (found, expected, warnings) in [
            (["rc10", "rc10"], ["rc10", "rc10"], 0),
            (["2c10", "rc10"], ["2", "2"], 0),
            (["2", "rc10"], ["2", "2"], 0),
            (["2", "2"], ["2", "2"], 0),
            (["2", "saved"], ["2", "saved"], 1),
        ] {
            let finish = |journal: &Journal, all: &[Rewrite]| {
                journal.begin(all).unwrap();
                assert_eq!(journal.finish().unwrap().len(), warnings, "{found:?}");
            };
            assert_eq!(after(found, finish), expected);
        }
    }
}
