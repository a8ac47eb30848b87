//! The results of `diff` and `bump` as plain text.

use super::{files, title, users, versions};
use crate::cli::table::one_line;
use crate::cli::table::wrap;
use crate::interface::ChangeKind;
use crate::report::{Bumped, Compared, Edited, Entry, Outcome};
use crate::review::Reviewed;

/// The indent and the label that start each line of detail.
const MARGIN: usize = 12;

/// A block of lines for the configuration, and one for each asset.
pub fn assets(compared: &Compared, width: usize) -> Vec<String> {
    let mut blocks = Vec::new();
    if !compared.settings.is_empty() {
        let mut lines = vec!["configuration".into()];
        for change in &compared.settings {
            lines.push(detail(
                if change.weakens { "WEAKENS" } else { "changed" },
                &change.message,
                width,
            ));
        }
        blocks.push(lines.join("\n"));
    }
    blocks.extend(
        compared.by_concern().into_iter().map(|(entry, review)| asset(entry, review, width)),
    );
    blocks
}

fn detail(label: &str, text: &str, width: usize) -> String {
    let wrapped = wrap(&one_line(text), width.saturating_sub(MARGIN));
    let text = wrapped.replace('\n', &format!("\n{}", " ".repeat(MARGIN)));
    format!("  {label:<0$}{text}", MARGIN - 2)
}

pub fn patch(bumped: &Bumped) -> String {
    bumped.patch.lines().map(without_controls).collect::<Vec<_>>().join("\n")
}

fn asset(entry: &Entry, review: &Reviewed, width: usize) -> String {
    let mut heading = format!("{} {}", title(entry), versions(entry, review, "->"));
    if entry.outcome != Outcome::Changed {
        heading += &format!(" ({})", entry.outcome.words());
    }
    let mut lines = vec![one_line(&heading)];
    let mut add = |label: &str, text: &str| lines.push(detail(label, text, width));
    for change in review.changes.iter().filter(|change| change.breaking) {
        add("BREAKING", &change.message);
    }
    if let Some(reason) = &review.version_reason {
        add("VERSION", &format!("needs a new one: {reason}"));
    }
    for change in review.changes.iter().filter(|it| !it.breaking && it.kind != ChangeKind::Added) {
        add("changed", &change.message);
    }
    for (at, file) in files(review, |change, path| format!("{change} {path}")).iter().enumerate() {
        add(if at == 0 { "files" } else { "" }, file);
    }
    let (present, older) = users(review);
    for (label, names) in [("used by", present), ("older pin", older)] {
        if !names.is_empty() {
            add(label, &Vec::from_iter(names).join(", "));
        }
    }
    lines.join("\n")
}

pub fn edits(bumped: &Bumped) -> String {
    let mut lines = Vec::new();
    for edits in bumped.edits.chunk_by(|a, b| a.file == b.file) {
        lines.push(one_line(&edits[0].file));
        for Edited { line, what, name, old, new, .. } in edits {
            lines.push(one_line(&format!("  {line:>4}: {what} of {name}, {old} -> {new}")));
        }
    }
    lines.join("\n")
}

/// A line of a user's file, in which only a tab may move the cursor.
fn without_controls(line: &str) -> String {
    line.split('\t').map(one_line).collect::<Vec<_>>().join("\t")
}
