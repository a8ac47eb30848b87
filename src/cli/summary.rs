//! A report in brief: one line for the log, and Markdown for a CI build's page.

use std::collections::BTreeMap;

use super::{faults, review, table};
use crate::ci::markdown_text;
use crate::logging::Guard;
use crate::report::{Bumped, Compared, Report, Results};

/// Keeps the summary well inside GitHub's limit of 1 MiB.
const MAX_FAULTS: usize = 100;

/// `None` for the commands that handle no components.
pub fn tally(report: &Report) -> Option<String> {
    let nothing = match report.results {
        Results::Config(_) | Results::Init(_) | Results::PublicKey(_) => return None,
        Results::Bump(_) => "nothing was raised",
        _ => "no components",
    };
    let verdict = if report.exit_code() == 0 { "succeeded" } else { "failed" };
    Some(format!("{} {verdict}: {}", report.command, counts(report).unwrap_or(nothing.into())))
}

/// How many came to each outcome, unless there are none.
pub fn counts(report: &Report) -> Option<String> {
    let mut counts = BTreeMap::<_, usize>::new();
    let is_per_target = matches!(report.results, Results::Register(_));
    for entry in report.results.components() {
        if is_per_target && !entry.targets.is_empty() {
            entry.targets.iter().for_each(|it| *counts.entry(it.outcome).or_default() += 1);
        } else {
            *counts.entry(entry.outcome).or_default() += 1;
        }
    }
    let mut parts: Vec<_> =
        counts.into_iter().map(|(outcome, count)| format!("{count} {}", outcome.words())).collect();
    let inactive = report.results.baseline().map_or(0, |baseline| baseline.inactive);
    parts.extend((inactive > 0).then(|| format!("{inactive} unchanged")));
    let mut halves = vec![parts.join(", "), findings(report).join(", ")];
    halves.retain(|half| !half.is_empty());
    (!halves.is_empty()).then(|| halves.join("; "))
}

/// What follows the counts of the outcomes.
fn findings(report: &Report) -> Vec<String> {
    let mut findings = Vec::new();
    let mut count = |count: usize, one: &str, several: &str| {
        if count > 0 {
            findings.push(format!("{count} {}", if count == 1 { one } else { several }));
        }
    };
    match &report.results {
        Results::Diff(Compared { reviews, settings, .. }) => {
            count(settings.len(), "change to the configuration", "changes to the configuration");
            count(
                settings.iter().filter(|it| it.weakens).count(),
                "weakens a guard",
                "weaken a guard",
            );
            count(reviews.iter().filter(|it| it.is_breaking()).count(), "breaking", "breaking");
            let owed = reviews.iter().filter(|it| it.needs_new_version).count();
            count(owed, "needs a new version", "need a new version");
        }
        Results::Bump(Bumped { edits, patch, .. }) => {
            count(edits.iter().filter(|it| it.what == "pin").count(), "pin moved", "pins moved");
            findings.extend((!patch.is_empty()).then(|| "but not written in a dry run".into()));
        }
        Results::Register(release) => {
            count(release.out_of_date(), "out of date", "out of date");
            if !report.dry_run && report.exit_code() == 0 && release.is_all_up_to_date() {
                findings.push("all up to date".into());
            }
        }
        _ => {}
    }
    findings
}

pub fn markdown(report: &Report, guard: &Guard, scrub: bool) -> String {
    if let Results::Diff(compared) = &report.results {
        return review::markdown::render(report, compared, guard, scrub);
    }
    let text = |text: &str| markdown_text(&guard.private(text));
    let mut out = format!("### shrike-build {}\n\n", tally(report).unwrap_or_default());
    for (at, row) in table::rows(report, !scrub).iter().enumerate() {
        out +=
            &format!("| {} |\n", row.iter().map(|cell| text(cell)).collect::<Vec<_>>().join(" | "));
        if at == 0 {
            out += &format!("|{}\n", "---|".repeat(row.len()));
        }
    }
    out.push('\n');
    for (component, fault) in report.all_faults().take(MAX_FAULTS) {
        let detail = if scrub {
            String::new()
        } else {
            format!(
                "<br>{}",
                markdown_text(
                    &guard.private(&fault.to_string()).chars().take(1000).collect::<String>()
                )
            )
        };
        out += &format!("- **{}**{detail}\n", text(&faults::headline(component, fault)));
    }
    if report.all_faults().count() > MAX_FAULTS {
        out += "- The log has the rest.\n";
    }
    out + "\n"
}
