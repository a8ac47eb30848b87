//! The lists beside a spec: `<stem>.additional_includes` and `<stem>.dependency_hints`.

use std::collections::BTreeSet;
use std::fmt;
use std::path::Path;

use super::{NEVER_SOURCES, Tree};
use crate::fault::{Fault, Kind, Place, Result};
use crate::spec::INCLUDES;
use crate::text::{self, Document, Node};

pub const HINTS: &str = "dependency_hints";

#[derive(Debug)]
pub enum Entry {
    Path(String),
    Package(Package),
}

/// A Universal Package in Azure Artifacts.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Package {
    pub feed: String,
    pub name: String,
    pub version: String,
    pub organization: Option<String>,
    pub project: Option<String>,
    pub scope: Option<String>,
}

impl fmt::Display for Package {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}/{} {}", self.feed, self.name, self.version)
    }
}

/// Reads a path a line, or YAML with a list under `key`.
pub fn read(tree: Tree, path: &Path, key: &str) -> Result<Vec<(Entry, Place)>> {
    let content = tree.text(path)?;
    let is_yaml = |line: &str| {
        line.starts_with("- ")
            || line
                .trim_start_matches(['{', '"', ' '])
                .strip_prefix(key)
                .is_some_and(|rest| rest.trim_start_matches(['"', ' ']).starts_with(':'))
    };
    if text::lines(&content).any(is_yaml) {
        let document = Document::parse(path, content)?;
        return entries(&document, document.root.get(key).unwrap_or(&document.root));
    }
    // An editor may take the file for YAML, and mark where the document starts and ends.
    let lines = text::lines(&content)
        .enumerate()
        .filter(|(_, line)| !["---", "..."].contains(&line.trim()));
    let entries = lines.filter_map(|(at, line)| {
        let line = line.trim();
        let comment = line
            .match_indices('#')
            .map(|(at, _)| at)
            .find(|at| *at == 0 || line[..*at].ends_with([' ', '\t']));
        // `data #2` could be a name, so a comment is cut only where no such file exists.
        let comment = comment.filter(|at| *at == 0 || !tree.exists(&path.with_file_name(line)));
        let entry = line[..comment.unwrap_or(line.len())].trim_end().trim_matches('"');
        let place = text::place_on(path, Some(line), at + 1, 1);
        (!entry.is_empty()).then(|| (Entry::Path(entry.into()), place))
    });
    Ok(entries.collect())
}

pub fn entries(document: &Document, list: &Node) -> Result<Vec<(Entry, Place)>> {
    list.items().iter().map(|item| Ok((entry(document, item)?, document.place(item)))).collect()
}

fn entry(document: &Document, item: &Node) -> Result<Entry> {
    if let Some(path) = item.text().filter(|path| !path.trim().is_empty()) {
        return Ok(Entry::Path(path.trim().into()));
    }
    let field = |name| item.text_at(&[name]).map(String::from);
    match (item.text_at(&["type"]), field("feed"), field("name"), field("version")) {
        (Some("artifact"), Some(feed), Some(name), Some(version)) => Ok(Entry::Package(Package {
            feed,
            name,
            version,
            organization: field("organization"),
            project: field("project"),
            scope: field("scope"),
        })),
        _ => Err(document.fault(
            item,
            Kind::Spec,
            "this entry is neither a path nor a package",
            "write a path, or `type: artifact` with `feed`, `name` and `version`",
        )),
    }
}

/// What else lies in a spec's folder.
pub struct Neighbours {
    /// Names that look like a sidecar's, but go with no YAML file here. Each has its kind.
    stray_sidecars: Vec<(String, &'static str)>,
    names: BTreeSet<String>,
    /// The first that is neither a spec, a sidecar nor a note.
    pub first_other_file: Option<String>,
}

impl Neighbours {
    pub fn in_folder(tree: Tree, folder: &Path) -> Result<Self> {
        let names: BTreeSet<String> =
            tree.list(folder)?.keys().map(|name| name.to_string_lossy().into()).collect();
        let mut stray_sidecars = Vec::new();
        for name in &names {
            for kind in [INCLUDES, HINTS] {
                let Some((stem, _)) = name.split_once(&format!(".{kind}")) else { continue };
                let has = |ending: &str| names.contains(&format!("{stem}.{ending}"));
                // A backup beside the real sidecar is harmless.
                if !((has("yaml") || has("yml")) && has(kind)) {
                    stray_sidecars.push((name.clone(), kind));
                }
            }
        }
        let is_bookkeeping = |name: &str| {
            name.starts_with('.')
                || NEVER_SOURCES.contains(&name)
                || [".yaml", ".yml", ".md", INCLUDES, HINTS].iter().any(|end| name.ends_with(end))
        };
        let first_other_file = names.iter().find(|name| !is_bookkeeping(name)).cloned();
        Ok(Self { stray_sidecars, names, first_other_file })
    }

    /// A sidecar that belongs to no spec is one whose files would be left out in silence.
    pub fn misnamed_sidecars(&self, spec: &Path) -> Vec<Fault> {
        let mut faults = Vec::new();
        for (name, kind) in &self.stray_sidecars {
            let right = spec.with_extension(kind);
            let right = right.file_name().unwrap_or_default().to_string_lossy();
            // The spec's own name need not end in `.yaml`.
            if name.starts_with(&*right) && self.names.contains(&*right) {
                continue;
            }
            let fix = format!("rename it to {right}, or remove it");
            let fault = Fault::new(Kind::Spec, "this sidecar is misnamed, so no spec uses it", fix);
            faults.push(fault.in_file(&spec.with_file_name(name)));
        }
        faults
    }
}
