//! Copies, hashes, renames and removes files. It knows nothing of components.

mod hash;
mod remove;
mod rename;
mod rewrite;

pub use hash::{Hashed, create, hash_file, hash_pieces, read_pieces, write_bytes};
pub use remove::{make_writable, remove_all, remove_leftovers};
pub use rename::{rename, write_atomically};
pub use rewrite::{Journal, Rewrite, saved_meanwhile};

/// Starts the name of what is still being written. No component's name starts with a dot.
pub const TEMPORARY_PREFIX: &str = ".shrike-build-";
