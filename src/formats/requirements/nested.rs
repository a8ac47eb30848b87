//! Follows `-r` and `-c`.

use std::sync::Arc;

use super::location::{is_relative, is_remote};
use super::{File, Reader};
use crate::fault::{Place, Result};
use crate::formats::{Concern, Located};
use crate::text;

const MAX_FILES: usize = 100;

impl Reader<'_> {
    pub(super) fn nested_file<F: File>(
        &mut self,
        from: &F,
        name: &str,
        place: &Arc<Place>,
    ) -> Result<()> {
        if self.open.is_empty() && !is_remote(name) && is_relative(name) {
            self.install.relative_paths.push(Located::new(name, place));
        }
        let Some((file, content)) = self.open_file(from, name, place) else { return Ok(()) };
        let is_repeat = !self.install.nested_files.insert(file.path().into());
        let was_repeat = std::mem::replace(&mut self.is_repeat, is_repeat);
        self.open.push(file.path().into());
        self.file(&file, &content)?;
        self.open.pop();
        self.is_repeat = was_repeat;
        Ok(())
    }

    /// Leaves a remark if it gives nothing.
    fn open_file<F: File>(
        &mut self,
        from: &F,
        name: &str,
        place: &Arc<Place>,
    ) -> Option<(F, String)> {
        let path = name.strip_prefix("file:").unwrap_or(name);
        let found = if is_remote(name) { None } else { from.find(path) };
        let seen = &self.install.nested_files;
        let (cause, fix) = match found {
            None => (
                format!(
                    "the requirements file {path} cannot be found here, so it cannot be checked"
                ),
                "name a file in the repository, by its path from this one",
            ),
            Some(file) if self.open.iter().any(|open| open == file.path()) => {
                let why = format!("{path} takes itself in");
                self.reading.cannot_account_for(place, &why, "remove the line");
                return None;
            }
            Some(file) if seen.len() >= MAX_FILES && !seen.contains(file.path()) => (
                format!(
                    "{path} is over the limit of {MAX_FILES} requirements files that name each other"
                ),
                "merge some of them",
            ),
            Some(file) => match text::read(file.path()) {
                Ok(content) => return Some((file, content)),
                Err(fault) => (
                    format!("the requirements file {path} cannot be checked: {}", fault.cause),
                    "name a text file of at most 4 MiB",
                ),
            },
        };
        self.reading.remark(Concern::Unreadable, place, cause, fix);
        self.install.lacks_a_file = true;
        None
    }
}
