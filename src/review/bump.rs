//! Works out the edits of `bump`. Nothing here writes.
//!
//! An edit can make another version owed, as it does for a component that ships the edited file.
//! So the edited files are reviewed again until nothing is.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::planner::Planner;
use super::{BothSides, Review};
use crate::asset::AssetId;
use crate::asset::version::Part;
use crate::component::{Sources, Tree};
use crate::fault::{Fault, Place, Result};
use crate::files::{Rewrite, saved_meanwhile};
use crate::text::{self, Document, Respelling};

pub struct Wishes<'a> {
    pub part: Part,
    /// The version that those in `only` get, in the place of the next one.
    pub to: Option<&'a str>,
    /// Names, specs or folders. With none, all that is owed is raised.
    pub only: &'a [String],
    pub update_pins: bool,
}

#[derive(Default)]
pub struct Bump {
    /// The new bytes of each file, by its path with no symlinks.
    pub files: BTreeMap<PathBuf, Vec<u8>>,
    /// The bytes that those were made from.
    originals: BTreeMap<PathBuf, Vec<u8>>,
    pub edits: Vec<Edit>,
    /// With any error, nothing may be written.
    pub faults: Vec<Fault>,
}

/// A version that is raised, or a pin that is moved.
pub struct Edit {
    /// With the version that was written.
    pub asset: AssetId,
    pub new: String,
    pub is_pin: bool,
    pub place: Place,
    pub(super) document: Arc<Document>,
    pub(super) keys: Vec<String>,
}

impl Bump {
    pub fn plan(sides: &BothSides, wishes: &Wishes) -> Result<Self> {
        let (mut bump, disk) = (Self::default(), &sides.sources);
        let mut review = Review::new(sides, disk)?;
        let mut planner = Planner::new(&review, disk.config, &sides.history, wishes)?;
        loop {
            let edits = planner.next_edits(&review, &bump.files, &mut bump.faults);
            if edits.is_empty() {
                bump.faults.extend(review.of_pins.into_iter().map(Fault::warning));
                return Ok(bump);
            }
            // A pin in a file that cannot be read would be left behind in silence.
            if let Some(fault) = review.unread_jobs.first() {
                return Err(fault.clone());
            }
            bump.apply(edits, disk)?;
            review = Review::new(sides, &disk.in_tree(Tree::Edited(&bump.files)))?;
        }
    }

    pub fn rewrites(&self, root: &Path) -> Vec<Rewrite> {
        let rewrite = |((path, old), new): ((&PathBuf, &Vec<u8>), &Vec<u8>)| Rewrite {
            path: path.strip_prefix(root).unwrap_or(path).into(),
            old: old.clone(),
            new: new.clone(),
        };
        self.originals.iter().zip(self.files.values()).map(rewrite).collect()
    }

    fn apply(&mut self, edits: Vec<Edit>, disk: &Sources) -> Result<()> {
        let mut by_file: BTreeMap<PathBuf, (&Document, Vec<Respelling>)> = BTreeMap::new();
        for edit in &edits {
            let (_, respellings) = by_file
                .entry(disk.own_file(&edit.document.path)?)
                .or_insert((&edit.document, Vec::new()));
            respellings.push(Respelling {
                keys: edit.keys.clone(),
                old: edit.asset.version.clone().unwrap_or_default(),
                new: edit.new.clone(),
            });
        }
        for (path, (document, respellings)) in by_file {
            let bytes = Tree::Edited(&self.files).bytes(&path)?;
            if text::decode(&bytes).as_ref() != Some(&document.text) {
                return Err(saved_meanwhile(&path));
            }
            self.files.insert(path.clone(), document.respelled(&bytes, &respellings)?);
            self.originals.entry(path).or_insert(bytes);
        }
        self.edits.extend(edits);
        Ok(())
    }
}
