//! One spelling for each path, so that paths can be compared.
//!
//! Windows gives a real path with the prefix `\\?\`, and such a path does not start with the same
//! folder written without it. So the prefix is taken off, however long the path is. The standard
//! library puts it back when it opens a path of more than 260 characters.

use std::io;
use std::path::{Path, PathBuf};

/// The absolute path with no symlinks in it, in the letter case that is on disk.
pub fn canonicalize(path: impl AsRef<Path>) -> io::Result<PathBuf> {
    std::fs::canonicalize(path).map(plain)
}

/// Where a symlink or a junction points.
pub fn read_link(path: &Path) -> io::Result<PathBuf> {
    std::fs::read_link(path).map(plain)
}

fn plain(path: PathBuf) -> PathBuf {
    if cfg!(windows)
        && let Some(plain) = path.to_str().and_then(without_prefix)
        // Without the prefix, Windows reads a name such as `NUL` or `a.` as another one.
        && std::path::absolute(&plain).is_ok_and(|read| read == Path::new(&plain))
    {
        return plain.into();
    }
    path
}

/// `None` unless the path has the prefix, and lies on a drive or a network share.
fn without_prefix(path: &str) -> Option<String> {
    let rest = path.strip_prefix(r"\\?\")?;
    if let Some(share) = rest.strip_prefix(r"UNC\") {
        return Some(format!(r"\\{share}"));
    }
    let is_on_drive = rest.get(1..3) == Some(r":\");
    is_on_drive.then(|| rest.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_prefix_comes_off_a_drive_or_a_share_at_any_length() {
        let long = format!(r"C:\{}a.py", r"folder\".repeat(50));
        assert_eq!(without_prefix(&format!(r"\\?\{long}")), Some(long));
        assert_eq!(without_prefix(r"\\?\UNC\host\share\a").as_deref(), Some(r"\\host\share\a"));
        assert_eq!(without_prefix(r"\\?\Volume{1}\a"), None);
        assert_eq!(without_prefix(r"C:\a"), None);
    }

    #[test]
    fn a_long_path_is_spelt_as_its_short_parent_is() {
        let scratch = tempfile::tempdir().unwrap();
        let parent = canonicalize(scratch.path()).unwrap().join("parent");
        // This makes 262 characters. Wine cannot give the real path of one that is much longer.
        let long = parent.join("x".repeat(261 - parent.as_os_str().len()));
        std::fs::create_dir_all(&long).unwrap();
        assert_eq!(canonicalize(&long).unwrap(), long);
    }

    #[cfg(windows)]
    #[test]
    fn a_name_that_needs_the_prefix_keeps_it() {
        assert_eq!(plain(r"\\?\C:\a\b".into()), Path::new(r"C:\a\b"));
        assert_eq!(plain(r"\\?\C:\a\b.".into()), Path::new(r"\\?\C:\a\b."));
    }
}
