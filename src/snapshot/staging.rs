//! Snapshots appear and vanish by rename, so that a killed run leaves none half made.

use std::fs;
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;

use crate::component::BUILD_FOLDER;
use crate::fault::{Fault, Kind, OnFile, Result};
use crate::files::{TEMPORARY_PREFIX, remove_all, rename};

const DELETING_THREADS: usize = 8;

/// A hidden folder beside `destination`. It is deleted unless it is published.
pub struct Staging {
    pub path: PathBuf,
    destination: PathBuf,
}

impl Staging {
    pub fn new(destination: &Path) -> Result<Self> {
        let path = hidden_beside(destination);
        fs::create_dir(&path).on("create the folder", &path)?;
        Ok(Self { path, destination: destination.into() })
    }

    pub fn publish(self) -> Result<PathBuf> {
        check_vacant(&self.destination)?;
        let _ = fs::remove_dir(&self.destination);
        rename(&self.path, &self.destination)
            .on("move the snapshot into place", &self.destination)?;
        Ok(self.destination.clone())
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        // What cannot be deleted now goes with the next run's `remove_leftovers`.
        let _ = remove_all(&self.path);
    }
}

/// Takes a snapshot out of sight in one step. It is deleted when the result is dropped.
pub fn retire(snapshot: &Path) -> Result<Staging> {
    let hidden = Staging { path: hidden_beside(snapshot), destination: snapshot.into() };
    rename(snapshot, &hidden.path).on("remove the earlier snapshot", snapshot)?;
    Ok(hidden)
}

/// Deletes retired snapshots while other work goes on, and is waited for when dropped.
pub struct Deletion(Vec<JoinHandle<()>>);

impl Deletion {
    pub fn start(mut retired: Vec<Staging>) -> Self {
        // Deleting waits on the disk more than on a core, so it has threads of its own.
        let share = retired.len().div_ceil(DELETING_THREADS);
        let mut threads = Vec::new();
        while !retired.is_empty() {
            let part = retired.split_off(retired.len().saturating_sub(share));
            threads.extend(std::thread::Builder::new().spawn(move || drop(part)));
        }
        Self(threads)
    }
}

impl Drop for Deletion {
    fn drop(&mut self) {
        self.0.drain(..).for_each(|thread| _ = thread.join());
    }
}

/// Earlier snapshots are retired first, so whatever is still in a snapshot's place is the user's.
pub fn check_vacant(place: &Path) -> Result<()> {
    let Ok(metadata) = place.symlink_metadata() else { return Ok(()) };
    if metadata.is_dir() && place.read_dir().is_ok_and(|mut entries| entries.next().is_none()) {
        return Ok(());
    }
    let cause = "this is in the snapshot's place and is not a snapshot, so it is not replaced";
    Err(Fault::new(Kind::Snapshot, cause, "move it away, or delete it").in_file(place))
}

/// `folder` need not exist.
pub fn check_real_folder(folder: &Path) -> Result<()> {
    if folder.symlink_metadata().is_ok_and(|metadata| !metadata.is_dir()) {
        let cause = "this is a file or a symlink, and output goes only into a real folder";
        return Err(Fault::new(Kind::Snapshot, cause, "remove it").in_file(folder));
    }
    Ok(())
}

/// Makes sure that `folder` is a real folder which `git status` passes over.
pub fn keep_out_of_git(folder: &Path) -> Result<()> {
    check_real_folder(folder)?;
    fs::create_dir_all(folder).on("create the folder", folder)?;
    let ignore_file = folder.join(".gitignore");
    // An empty one is what a killed run or a full disk leaves.
    if ignore_file.symlink_metadata().is_ok_and(|metadata| metadata.len() > 0) {
        return Ok(());
    }
    fs::write(&ignore_file, "*\n").on("write the file", &ignore_file)
}

fn hidden_beside(path: &Path) -> PathBuf {
    path.with_file_name(format!("{TEMPORARY_PREFIX}{:08x}", fastrand::u32(..)))
}

/// Where a temporary file is no part of `snapshot`. Only `.build` is ours to write in, so a
/// snapshot that lies elsewhere has to hold its own.
pub fn scratch_beside(snapshot: &Path) -> &Path {
    snapshot.parent().filter(|parent| parent.ends_with(BUILD_FOLDER)).unwrap_or(snapshot)
}
