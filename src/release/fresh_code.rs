//! Has `az` give the code of a v1-style spec a name that a registry does not hold yet.
//!
//! `az` names such code after a hash of its folder, and fails if a registry has that name, as it
//! does for a second version or after a create that was cut off. Empty folders count in the hash
//! but are never uploaded, so a random pattern of them changes the name and none of the files.

use std::hash::{BuildHasher, RandomState};
use std::path::Path;

use super::candidate::{Candidate, inside};
use crate::fault::{OnFile, Result};
use crate::spec::Family;

const BITS: u32 = 32;

pub(super) fn add_empty_folders_to_v1_code(candidate: &Candidate) -> Result<()> {
    for upload in candidate.outline.uploads.iter().filter(|upload| upload.family == Family::V1) {
        let copy = candidate.copy;
        let code = copy.folder().join(inside(copy, &upload.document, &upload.path)?);
        if code.is_dir() {
            add_empty_folders(&code).on("make a folder", &code)?;
        }
    }
    Ok(())
}

/// The hash takes in no folder's name, only which ones hold another.
fn add_empty_folders(code: &Path) -> std::io::Result<()> {
    let top = tempfile::Builder::new().prefix("empty-").tempdir_in(code)?.keep();
    let pattern = RandomState::new().hash_one(&top);
    (0..BITS).try_for_each(|bit| {
        let folder = top.join(bit.to_string());
        std::fs::create_dir_all(if pattern >> bit & 1 == 1 { folder.join("1") } else { folder })
    })
}
