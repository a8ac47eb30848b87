//! The files that make up a snapshot, by their path in it.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::folder::SourceFile;
use crate::fault::{Fault, Kind, Result, shown};
use crate::text::{Document, Edit};

#[derive(Debug, Clone)]
pub enum Source {
    File(SourceFile),
    /// Entries by their path in the archive.
    Zip {
        folder: PathBuf,
        entries: Vec<(String, SourceFile)>,
    },
    /// A file that `az` reads, and would not read in the encoding that it is saved in.
    Recoded {
        file: SourceFile,
        text: String,
    },
    /// A spec or an environment file, with its paths re-pointed.
    Yaml {
        document: Arc<Document>,
        edits: Vec<Edit>,
    },
}

impl Source {
    pub fn origin(&self) -> &Path {
        match self {
            Self::File(file) | Self::Recoded { file, .. } => &file.path,
            Self::Zip { folder, .. } => folder,
            Self::Yaml { document, .. } => &document.path,
        }
    }

    /// Before stamps and archive headers.
    pub fn size(&self) -> u64 {
        match self {
            Self::File(file) => file.size,
            Self::Recoded { text, .. } => text.len() as u64,
            Self::Zip { entries, .. } => entries.iter().map(|(_, file)| file.size).sum(),
            Self::Yaml { document, .. } => document.text.len() as u64,
        }
    }
}

#[derive(Debug, Default)]
pub struct Contents {
    pub files: BTreeMap<String, Source>,
    /// The folders that `az` uploads apart, each ending in `/`.
    pub steps: Vec<String>,
    /// The Docker contexts, which `az` uploads apart too, each ending in `/`.
    pub contexts: Vec<String>,
}

impl Contents {
    /// The same bytes may come twice, and a spec's copy takes the place of its source.
    pub(super) fn add(&mut self, path: String, source: Source) -> Result<()> {
        match self.files.entry(path) {
            Entry::Vacant(slot) => drop(slot.insert(source)),
            Entry::Occupied(mut slot) => {
                let (old, new) = (slot.get().origin(), source.origin());
                if old != new && !same_bytes(old, new).unwrap_or(false) {
                    return Err(clash(&format!("would both ship as {}", slot.key()), old, new));
                }
                if matches!(source, Source::Yaml { .. }) {
                    slot.insert(source);
                }
            }
        }
        Ok(())
    }

    pub fn size(&self) -> u64 {
        self.files.values().map(Source::size).sum()
    }

    /// Every file on disk that goes into the snapshot, those in archives too.
    pub fn origins(&self) -> impl Iterator<Item = &Path> {
        self.files.values().flat_map(|source| {
            let (whole, entries) = match source {
                Source::Zip { entries, .. } => (None, &entries[..]),
                _ => (Some(source.origin()), &[][..]),
            };
            whole.into_iter().chain(entries.iter().map(|(_, file)| &*file.path))
        })
    }

    /// The files whose path starts with `prefix`, by the rest of it.
    pub fn below<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = (&'a str, &'a Source)> {
        self.files
            .range(prefix.to_owned()..)
            .map_while(move |(path, source)| Some((path.strip_prefix(prefix)?, source)))
    }

    /// Links and repeated steps can make a small repository fill the disk.
    pub(super) fn excess(&self) -> Option<Fault> {
        const MAX_REPEATED_BYTES: u64 = 20_000_000_000;
        let size = Some(self.size()).filter(|size| *size > MAX_REPEATED_BYTES)?;
        let distinct: HashMap<_, _> =
            self.files.values().map(|source| (source.origin(), source.size())).collect();
        let cause = "further copies of the same files come to more than the limit of 20 GB";
        (size - distinct.values().sum::<u64>() > MAX_REPEATED_BYTES).then(|| {
            Fault::new(Kind::Snapshot, cause, "remove some of the links or steps that repeat them")
        })
    }

    /// Paths that cannot both exist on every system: one a file and one a folder, or equal but
    /// for letter case.
    pub(super) fn clashes(&self) -> Vec<Fault> {
        let mut seen: HashMap<String, (&str, bool, &Source)> =
            HashMap::with_capacity(self.files.len());
        let mut faults = Vec::new();
        for (path, source) in &self.files {
            for end in std::iter::once(path.len()).chain(path.rmatch_indices('/').map(|(at, _)| at))
            {
                let (name, is_file) = (&path[..end], end == path.len());
                let Some((other, was_file, first)) =
                    seen.insert(name.to_lowercase(), (name, is_file, source))
                else {
                    continue;
                };
                if other != name {
                    faults.push(clash(
                        &format!("would ship under {other} and {name}, which differ only in case"),
                        first.origin(),
                        source.origin(),
                    ));
                } else if was_file != is_file {
                    faults.push(clash(
                        &format!("would make {name} both a file and a folder"),
                        first.origin(),
                        source.origin(),
                    ));
                }
                break;
            }
        }
        faults
    }
}

fn clash(what: &str, first: &Path, second: &Path) -> Fault {
    Fault::new(
        Kind::Snapshot,
        format!("{} and {} {what}", shown(first), shown(second)),
        "rename one, or leave one out",
    )
    .in_file(second)
}

fn same_bytes(a: &Path, b: &Path) -> std::io::Result<bool> {
    let (mut a, mut b) = (BufReader::new(File::open(a)?), BufReader::new(File::open(b)?));
    loop {
        let (left, right) = (a.fill_buf()?, b.fill_buf()?);
        let common = left.len().min(right.len());
        if common == 0 || left[..common] != right[..common] {
            return Ok(left.is_empty() && right.is_empty());
        }
        a.consume(common);
        b.consume(common);
    }
}

/// `path` followed from the folder `prefix` in a snapshot; `None` if it leads out.
pub fn join(prefix: &str, path: &str) -> Option<String> {
    if path.starts_with(['/', '\\']) {
        return None;
    }
    let mut names = Vec::new();
    for name in prefix.split('/').chain(path.trim().split(['/', '\\'])) {
        match name {
            "" | "." => {}
            ".." => _ = names.pop()?,
            _ => names.push(name),
        }
    }
    Some(names.join("/"))
}

/// The way from the folder `prefix` to `path`, both in one snapshot.
pub(super) fn relative(prefix: &str, path: &str) -> String {
    let (from, to): (Vec<_>, Vec<_>) =
        (prefix.split_terminator('/').collect(), path.split_terminator('/').collect());
    let common = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
    let start = if common == from.len() { vec!["."] } else { vec![".."; from.len() - common] };
    [&start, &to[common..]].concat().join("/")
}
