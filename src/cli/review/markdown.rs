//! The results of `diff` for a pull request: what needs attention first, and the rest folded.

use super::{files, title, users, versions};
use crate::ci::markdown_text;
use crate::cli::{faults, summary};
use crate::fault::{Kind, shown};
use crate::interface::{Change, ChangeKind};
use crate::logging::Guard;
use crate::report::{Compared, Entry, Report};
use crate::review::Reviewed;

/// For each of the four parts. A comment on GitHub can have 65,536 characters.
const MAX_PART: usize = 15_000;

/// With `scrub`, only what is public appears: names of assets, versions and kinds of change.
pub fn render(report: &Report, compared: &Compared, guard: &Guard, scrub: bool) -> String {
    let writer = Writer { guard, scrub };
    let reviewed = compared.by_concern();
    let counts = match summary::counts(report) {
        _ if reviewed.is_empty() && report.exit_code() != 0 => "failed".into(),
        Some(counts) if !reviewed.is_empty() => counts,
        _ => "no component changes".into(),
    };
    let mut out = format!("### shrike-build diff: {counts}\n\n");

    let breaking = reviewed.iter().filter(|(_, review)| review.is_breaking());
    let breaking = breaking.map(|(entry, review)| writer.breaking(entry, review));
    out += &part("#### Breaking changes\n\n", breaking, "");

    let owed = reviewed.iter().filter_map(|(entry, review)| {
        let reason = writer.text(review.version_reason.as_ref()?);
        Some(format!(
            "- {}: {reason}{}\n",
            writer.heading(entry, review),
            writer.first_file(review)
        ))
    });
    out += &part(
        "#### New versions needed\n\n",
        owed,
        "Run `shrike-build bump`, and commit its edits.\n\n",
    );
    out += &part("#### Also check\n\n", writer.other_faults(report).into_iter(), "");

    let opening = format!("<details><summary>All changes ({})</summary>\n\n", reviewed.len());
    let details = reviewed.iter().map(|(entry, review)| writer.details(entry, review));
    out += &part(&opening, details, "</details>\n\n");
    if let Some(base) = &compared.baseline.base {
        let commit = base.commit.map_or("nothing".into(), |commit| commit.to_string());
        out += &format!("Compared with {commit:.10}: {}.\n\n", base.reason);
    }
    out
}

/// As many of the list's items as there is room for, or nothing at all if there are none.
fn part(opening: &str, items: impl Iterator<Item = String>, closing: &str) -> String {
    let (mut list, mut left_out) = (String::new(), 0);
    for item in items {
        if left_out == 0 && list.len() + item.len() <= MAX_PART {
            list += &item;
        } else {
            left_out += 1;
        }
    }
    if left_out > 0 {
        list += &format!("- The output of `shrike-build diff` has {left_out} more.\n");
    }
    if list.is_empty() { list } else { format!("{opening}{list}\n{closing}") }
}

struct Writer<'a> {
    guard: &'a Guard,
    scrub: bool,
}

impl Writer<'_> {
    fn text(&self, text: &str) -> String {
        markdown_text(&self.guard.private(text))
    }

    /// A message of ours, which has users' words between backticks.
    fn message(&self, message: &str) -> String {
        let message = self.guard.private(message);
        let parts: Vec<_> = message.split('`').collect();
        if parts.len() % 2 == 0 {
            return markdown_text(&message);
        }
        let mut out = String::new();
        for (at, part) in parts.into_iter().enumerate() {
            out += &if at % 2 == 1 { code(part) } else { markdown_text(part) };
        }
        out
    }

    fn heading(&self, entry: &Entry, review: &Reviewed) -> String {
        format!(
            "**{}** {}",
            self.text(title(entry).trim()),
            self.text(&versions(entry, review, "→"))
        )
    }

    /// So that a reviewer sees at once that one shared file is behind many versions.
    fn first_file(&self, review: &Reviewed) -> String {
        let Some(file) = review.changed_files.first().filter(|_| !self.scrub) else {
            return String::new();
        };
        let path = code(&self.guard.private(file.source.as_ref().unwrap_or(&file.path)));
        match review.changed_files.len() - 1 {
            0 => format!(" ({path})"),
            more => format!(" ({path} and {more} more)"),
        }
    }

    fn change(&self, change: &Change) -> String {
        let words = match serde_json::json!(change.kind).as_str() {
            Some(kind) if self.scrub => kind.replace('_', " "),
            _ => self.message(&change.message),
        };
        format!("  - {words}\n")
    }

    fn breaking(&self, entry: &Entry, review: &Reviewed) -> String {
        let mut item = format!("- {}\n", self.heading(entry, review));
        for change in review.changes.iter().filter(|change| change.breaking) {
            item += &self.change(change);
        }
        item + &self.users(review)
    }

    fn details(&self, entry: &Entry, review: &Reviewed) -> String {
        let mut item = format!("- {}, {}\n", self.heading(entry, review), entry.outcome.words());
        if review.is_breaking() {
            item += "  - It has breaking changes, which are listed above.\n";
        }
        for change in
            review.changes.iter().filter(|it| !it.breaking && it.kind != ChangeKind::Added)
        {
            item += &self.change(change);
        }
        if !self.scrub {
            let line =
                |change: &str, path: &str| format!("{change} {}", code(&self.guard.private(path)));
            for file in files(review, line) {
                item += &format!("  - {file}\n");
            }
        }
        item + &self.users(review)
    }

    fn users(&self, review: &Reviewed) -> String {
        let (present, older) = users(review);
        let mut lines = String::new();
        for (label, names) in [("Used by", present), ("An older version is pinned by", older)] {
            if !names.is_empty() && !self.scrub {
                lines +=
                    &format!("  - *{label}* {}\n", self.text(&Vec::from_iter(names).join(", ")));
            }
        }
        lines
    }

    /// Those that the other parts do not tell of, such as a job that no longer fits its step.
    fn other_faults(&self, report: &Report) -> Vec<String> {
        let mut items = Vec::new();
        for (entry, fault) in report.all_faults() {
            if matches!(fault.kind, Kind::Interface | Kind::Version) {
                continue;
            }
            if self.scrub {
                items.push(format!("- {}\n", self.text(&faults::headline(entry, fault))));
                continue;
            }
            let place = fault.place.as_ref().map(|place| {
                let line = place.position.map(|(line, _)| format!(":{line}")).unwrap_or_default();
                code(&self.guard.private(&(shown(&place.file) + &line))) + ": "
            });
            let (cause, fix) = (self.message(&fault.cause), self.message(&fault.fix));
            items.push(format!("- {}{cause}; {fix}\n", place.unwrap_or_default()));
        }
        items
    }
}

/// Text in a code span is never markup, but it cannot hold a backtick or a line break.
fn code(text: &str) -> String {
    if text.trim().is_empty() || text.contains(|c: char| c == '`' || c.is_control()) {
        return format!("\"{}\"", markdown_text(text));
    }
    format!("`{text}`")
}
