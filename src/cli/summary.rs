//! A report in brief: one line for the log, and Markdown for a CI build's page.

use std::collections::BTreeMap;

use super::{faults, review, table};
use crate::ci::markdown_text;
use crate::commands::Report;
use crate::logging::Guard;

/// Keeps the summary well inside GitHub's limit of 1 MiB.
const MAX_FAULTS: usize = 100;

/// `None` for the commands that handle no components.
pub fn tally(report: &Report) -> Option<String> {
    if ["config", "init", "public-key"].contains(&report.command) {
        return None;
    }
    let verdict = if report.exit_code() == 0 { "succeeded" } else { "failed" };
    let nothing = if report.command == "bump" { "nothing was raised" } else { "no components" };
    Some(format!("{} {verdict}: {}", report.command, counts(report).unwrap_or(nothing.into())))
}

/// How many came to each outcome, unless there are none.
pub fn counts(report: &Report) -> Option<String> {
    let mut counts = BTreeMap::<_, usize>::new();
    for entry in &report.components {
        let per_target = entry.targets.iter().map(|delivery| delivery.outcome);
        let per_target: Vec<_> = per_target.filter(|_| report.command == "register").collect();
        for outcome in if per_target.is_empty() { vec![entry.outcome] } else { per_target } {
            *counts.entry(outcome).or_default() += 1;
        }
    }
    let mut parts: Vec<_> =
        counts.into_iter().map(|(outcome, count)| format!("{count} {}", outcome.words())).collect();
    parts.extend((report.inactive > 0).then(|| format!("{} unchanged", report.inactive)));
    let mut counts = parts.join(", ");
    let mut findings = review::findings(report);
    if report.out_of_date() > 0 {
        findings.push(format!("{} out of date", report.out_of_date()));
    } else if report.is_all_up_to_date() {
        findings.push("all up to date".into());
    }
    if !findings.is_empty() {
        counts += &format!("{}{}", if counts.is_empty() { "" } else { "; " }, findings.join(", "));
    }
    (!counts.is_empty()).then_some(counts)
}

pub fn markdown(report: &Report, guard: &Guard, scrub: bool) -> String {
    if report.command == "diff" {
        return review::markdown::render(report, guard, scrub);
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
