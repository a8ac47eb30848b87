//! The lists beside a spec: `<stem>.additional_includes` and `<stem>.dependency_hints`.

use std::fmt;
use std::path::Path;

use crate::fault::{Fault, Kind, OnFile, Place, Result};
use crate::text::{self, Document, Node};

pub const INCLUDES: &str = "additional_includes";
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
pub fn read(path: &Path, key: &str) -> Result<Vec<(Entry, Place)>> {
    let content = text::read(path)?;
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
        let comment = comment.filter(|at| *at == 0 || !path.with_file_name(line).exists());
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

/// A sidecar that belongs to no spec is one whose files would be left out in silence.
pub fn misnamed(spec: &Path) -> Result<Vec<Fault>> {
    let folder = spec.parent().unwrap_or(spec);
    let names: Vec<_> = folder
        .read_dir()
        .and_then(|entries| {
            entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
        })
        .on("list the folder", folder)?;
    let exists = |name: String| names.contains(&name);
    let mut faults = Vec::new();
    for (name, kind) in names.iter().flat_map(|name| [(name, INCLUDES), (name, HINTS)]) {
        let Some((stem, _)) = name.split_once(&format!(".{kind}")) else { continue };
        let has_spec = exists(format!("{stem}.yaml"))
            || exists(format!("{stem}.yml"))
            || spec.file_stem().is_some_and(|own| own == stem);
        // A backup beside the real sidecar is harmless.
        if !(has_spec && exists(format!("{stem}.{kind}"))) {
            let right = spec.with_extension(kind);
            let fix = format!(
                "rename it to {}, or remove it",
                right.file_name().unwrap_or_default().display()
            );
            faults.push(
                Fault::new(Kind::Spec, "this sidecar is misnamed, so no spec uses it", fix)
                    .in_file(&folder.join(name)),
            );
        }
    }
    faults.sort_by_key(|fault| fault.place.as_ref().map(|place| place.file.clone()));
    Ok(faults)
}
