//! The results of `diff` for a pull request: what needs attention first, and the rest folded.

use super::{files, title, users, versions};
use crate::ci::markdown_text;
use crate::cli::{faults, summary};
use crate::fault::{Kind, shown};
use crate::interface::{Change, ChangeKind};
use crate::logging::Guard;
use crate::report::{Compared, Entry, Report};
use crate::review::{Reviewed, SettingChange};

/// For each of the five parts. A comment on GitHub can have 65,536 characters.
const MAX_PART: usize = 12_500;
/// The most characters of one text that are shown.
const MAX_TEXT: usize = 400;
const CUT_SHORT: &str = "  - The output of `shrike-build diff` has more.\n";

/// With `scrub`, only what is public appears: names of assets, versions and kinds of change.
pub fn render(report: &Report, compared: &Compared, guard: &Guard, scrub: bool) -> String {
    let writer = Writer { guard, scrub };
    let reviewed = compared.by_concern();
    let counts = match summary::counts(report) {
        Some(counts) if !reviewed.is_empty() || !compared.settings.is_empty() => counts,
        _ if report.exit_code() != 0 => "failed".into(),
        _ => "no component changes".into(),
    };
    let mut out = format!("### shrike-build diff: {counts}\n\n");

    let settings = compared.settings.iter().map(|change| writer.setting(change));
    out += &part("#### Changes to the configuration\n\n", settings, "");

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
    let advice = match compared.baseline.base.as_ref().and_then(|base| base.compliant_tip) {
        Some(_) => "Run `shrike-build bump`, and commit its edits.\n\n",
        None => "Run `shrike-build bump NAME --since HEAD` for each, and commit its edits.\n\n",
    };
    out += &part("#### New versions needed\n\n", owed, advice);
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
    let items: Vec<_> = items.collect();
    // If they do not all fit, each gets the same room, so that a long one hides no other.
    let fits = items.iter().map(String::len).sum::<usize>() <= MAX_PART;
    let room = if fits { MAX_PART } else { MAX_PART / items.len() };
    let (mut list, mut left_out) = (String::new(), 0);
    for item in items.iter().map(|item| first_lines(item, room)) {
        if list.len() + item.len() <= MAX_PART {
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

/// The item's first line, and as many more as there is room for.
fn first_lines(item: &str, room: usize) -> String {
    let mut kept = String::new();
    for line in item.split_inclusive('\n') {
        if item.len() > room && !kept.is_empty() && kept.len() + line.len() + CUT_SHORT.len() > room
        {
            return if kept.len() + CUT_SHORT.len() <= room { kept + CUT_SHORT } else { kept };
        }
        kept += line;
    }
    kept
}

struct Writer<'a> {
    guard: &'a Guard,
    scrub: bool,
}

impl Writer<'_> {
    fn text(&self, text: &str) -> String {
        markdown_text(&self.shortened(text))
    }

    /// Secrets are hidden first, since half of one would not be recognised.
    fn shortened(&self, text: &str) -> String {
        let text = self.guard.private(text);
        match text.char_indices().nth(MAX_TEXT) {
            Some((end, _)) => format!("{}…", &text[..end]),
            None => text,
        }
    }

    fn setting(&self, change: &SettingChange) -> String {
        let words = if self.scrub { code(change.key) } else { self.message(&change.message) };
        format!("- {}{words}\n", if change.weakens { "**Weakens a guard:** " } else { "Changed: " })
    }

    /// A message of ours, which has users' words between backticks.
    fn message(&self, message: &str) -> String {
        let message = self.shortened(message);
        let parts: Vec<_> = message.split('`').collect();
        if parts.len() % 2 == 0 {
            return markdown_text(&message);
        }
        let mut out = String::new();
        for (at, part) in parts.into_iter().enumerate() {
            let part = if at % 2 == 1 { code(part) } else { markdown_text(part) };
            // Two code spans that touch would be read as one.
            if out.ends_with('`') && part.starts_with('`') {
                out.push(' ');
            }
            out += &part;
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
        let path = code(&self.shortened(file.source.as_ref().unwrap_or(&file.path)));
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
            if matches!(fault.kind, Kind::Interface | Kind::Version | Kind::Setting) {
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
