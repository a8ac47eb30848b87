//! What `diff` and `bump` found, for a person: as text at a terminal, or as Markdown.

pub mod markdown;
pub mod text;

use std::collections::BTreeSet;

use crate::asset::AssetKind;
use crate::report::{Entry, Outcome};
use crate::review::{Reviewed, User};

fn title(entry: &Entry) -> String {
    match entry.kind {
        AssetKind::Component => entry.name.clone(),
        AssetKind::Environment => format!("environment {}", entry.name),
    }
}

/// Such as `1.0 → 1.1`, with the given arrow.
fn versions(entry: &Entry, review: &Reviewed, arrow: &str) -> String {
    let [old, new] = [&review.old_version, &entry.version].map(|it| it.as_deref().unwrap_or("-"));
    match entry.outcome {
        Outcome::Removed => old.into(),
        Outcome::Changed if old != new => format!("{old} {arrow} {new}"),
        _ => new.into(),
    }
}

/// Those that use the present version, and those that pin an older one.
fn users(review: &Reviewed) -> (BTreeSet<String>, BTreeSet<String>) {
    let (mut present, mut older) = (BTreeSet::new(), BTreeSet::new());
    for User { name, file, older_version, .. } in &review.used_by {
        let name = name.as_ref().unwrap_or(file);
        match older_version {
            Some(version) => older.insert(format!("{name} ({version})")),
            None => present.insert(name.clone()),
        };
    }
    (present, older)
}

/// A line for each of the first few files, and then one that counts the rest.
fn files(review: &Reviewed, line: impl Fn(&str, &str) -> String) -> Vec<String> {
    const MAX_FILES: usize = 8;
    let mut lines = Vec::new();
    for file in review.changed_files.iter().take(MAX_FILES) {
        lines.push(line(file.change, file.source.as_ref().unwrap_or(&file.path)));
    }
    if review.changed_files.len() > MAX_FILES {
        lines.push(format!("and {} more files", review.changed_files.len() - MAX_FILES));
    }
    lines
}
