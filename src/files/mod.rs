//! Copies, hashes, renames and removes files. It knows nothing of components.

mod hash;
mod remove;
mod rename;

pub use hash::{Hashed, create, hash_file, hash_pieces, read_pieces, write_bytes};
pub use remove::{make_writable, remove_all, remove_leftovers};
pub use rename::{rename, replace_all, write_atomically};

/// Starts the name of what is still being written. No component's name starts with a dot.
pub const TEMPORARY_PREFIX: &str = ".shrike-build-";

/// A temporary folder that no other user can open.
pub fn private_folder() -> std::io::Result<tempfile::TempDir> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    builder.prefix("shrike-build-").tempdir_in(crate::paths::canonicalize(std::env::temp_dir())?)
}
