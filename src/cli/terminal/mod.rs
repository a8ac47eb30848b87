//! What a person at a terminal sees in the place of the log: the results, the faults, and one
//! closing line with the next step.

mod diagnostics;
mod tree;

use std::io::IsTerminal;

use console::{Style, Term};

use super::{summary, table};
use crate::ci::Build;
use crate::config::{Layers, keys};
use crate::logging::Guard;
use crate::report::{Outcome, Report, Results};

use super::table::wrap;

pub struct Terminal<'a> {
    guard: &'a Guard,
    width: usize,
    colour: bool,
}

/// Whether a person is reading stderr, and has not asked for the log in any way.
pub fn is_watched(build: &Build, layers: &Layers) -> bool {
    std::io::stderr().is_terminal()
        && build.agent.is_none()
        && !layers.switch(keys::VERBOSE)
        && !layers.switch(keys::SCRUB_PRIVATE_LOGS)
        && !layers.is_given(keys::LOG_LEVELS)
        && layers.text(keys::LOG_FORMAT) != "json"
}

impl<'a> Terminal<'a> {
    pub fn new(guard: &'a Guard) -> Self {
        let stderr = Term::stderr();
        Self { guard, width: stderr.size().1.into(), colour: stderr.features().colors_supported() }
    }

    /// For stdout, which may be a pipe while stderr is the terminal.
    pub fn results(&self, report: &Report) -> String {
        let mut blocks =
            vec![table::render(report, std::io::stdout().is_terminal().then_some(self.width))];
        if let Results::Plan(planned) = &report.results {
            blocks.extend(tree::draw(&planned.release.order));
        }
        blocks.retain(|block| !block.is_empty());
        self.guard.private(&blocks.join("\n\n"))
    }

    /// For stderr, after the results.
    pub fn closing(&self, report: &Report, is_quiet: bool) -> String {
        let mut blocks = self.diagnostics(report);
        blocks.extend(self.last_line(report).filter(|_| !is_quiet));
        blocks.iter().map(|block| format!("\n{block}\n")).collect()
    }

    fn last_line(&self, report: &Report) -> Option<String> {
        let has_failed = report.exit_code() != 0;
        let (counts, next) = (summary::counts(report), next_step(report));
        let (word, rest) = match (has_failed, counts, next) {
            (true, None, _) => ("Failed:", "see the error above.".into()),
            (true, Some(counts), _) => {
                ("Failed:", format!("{counts}. Next, correct the errors above."))
            }
            (false, Some(counts), Some(next)) => ("Done:", format!("{counts}. Next, {next}.")),
            (false, Some(counts), None) => ("Done:", format!("{counts}.")),
            (false, None, None) if matches!(report.results, Results::Bump(_)) => {
                ("Done:", "there is nothing to raise.".into())
            }
            (false, None, next) => ("Done.", format!("Next, {}.", next?)),
        };
        let style = if has_failed { Style::new().red() } else { Style::new().green() };
        let line = format!("{} {rest}", style.bold().force_styling(self.colour).apply_to(word));
        Some(wrap(&line, self.width))
    }
}

fn next_step(report: &Report) -> Option<&'static str> {
    let any = |outcome| report.results.components().iter().any(|entry| entry.outcome == outcome);
    Some(match &report.results {
        Results::Init(_) => "run `shrike-build plan`",
        Results::PublicKey(_) => "commit this in a file, and name the file in trusted_keys",
        Results::Diff(diff) if diff.reviews.iter().any(|it| it.needs_new_version) => {
            "run `shrike-build bump`"
        }
        Results::Bump(bumped) if bumped.edits.is_empty() => return None,
        Results::Bump(_) if report.dry_run => "run it without --dry-run",
        Results::Bump(_) => "commit the edits",
        results if results.components().is_empty() => return None,
        Results::Plan(_) => "run `shrike-build prepare`",
        Results::Prepare(_) => "sign, or try `shrike-build register --dry-run`",
        Results::Catalog(_) => "run `shrike-build sign`",
        Results::Verify(_) if any(Outcome::Unsigned) => "run `shrike-build sign`",
        Results::Sign(_) | Results::Verify(_) => "run `shrike-build register`",
        Results::Register(release) if release.out_of_date() > 0 => {
            "see above how to bring the targets up to date"
        }
        Results::Register(release) if release.would_be_refused => {
            "see above why a real run would be refused"
        }
        Results::Register(_) if report.dry_run => "run it without --dry-run, in CI",
        _ => return None,
    })
}
