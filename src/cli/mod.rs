//! Arguments in; a report out, as a table, JSON or a CI summary.

mod arguments;
mod faults;
mod summary;
mod table;

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::ArgMatches;
use serde_json::{Value, json};
use tracing::info_span;

use crate::ci::Build;
use crate::commands::{self, Report, Run};
use crate::config::{Config, Layers, json_schema, keys};
use crate::fault::{Fault, Kind, Result};
use crate::logging::{self, Guard, PUBLIC};
use crate::process;
use arguments::{Action, SUBCOMMANDS, is_on};

const REPORT_VERSION: u32 = 1;

/// Runs `shrike-build` as the binary does. The first argument is the program's name.
///
/// The exit code is 0 on success, 1 if a component failed or the branch was refused, and 2 for a
/// fault in usage or configuration. Logs go to stderr and results to stdout. The call sets the
/// process's panic hook, and its `tracing` subscriber if there is none yet.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
    let build = Build::from_environment();
    let mut report = Report {
        run_id: build.run_id.clone().unwrap_or_else(logging::random_run_id),
        ..Report::default()
    };
    logging::log_panics();
    // Until the configuration is read, the environment alone says how to log.
    let _early = log_with(Layers::load(&Vec::new(), &build, false));

    let words: Vec<OsString> = arguments.into_iter().map(Into::into).collect();
    let parsed = arguments::command().try_get_matches_from(&words);
    let (name, matches) = match &parsed {
        Ok(matches) => matches.subcommand().unwrap_or(("", matches)),
        Err(help) if !help.use_stderr() => return print(help.render().to_string().as_bytes(), 0),
        Err(error) => {
            let _as_configured =
                log_with(Layers::load(&arguments::flags_before_error(&words), &build, true));
            tracing::error!(category = PUBLIC, "Failed: {} error", Kind::Usage);
            tracing::error!("{}", error.render());
            return ExitCode::from(2);
        }
    };
    let Some(subcommand) = SUBCOMMANDS.iter().find(|subcommand| subcommand.name == name) else {
        return print(&completions(matches), 0);
    };
    if is_on(matches, "schema") {
        return print(format!("{:#}\n", json_schema()).as_bytes(), 0);
    }
    report.command = subcommand.name;
    report.dry_run = subcommand.action == Action::Plan || is_on(matches, "dry-run");

    let mut layers =
        Layers::load(&arguments::flags(matches), &build, subcommand.action != Action::Init);
    let logger = layers.logger(&report.run_id);
    let (Ok(dispatch), Ok(guard)) = (logger.stderr(), logger.guard()) else {
        tracing::error!(category = PUBLIC, "Failed: the logger could not be set up");
        return ExitCode::from(2);
    };
    // The global one serves threads that panic; a program that has its own keeps it.
    let _ = tracing::dispatcher::set_global_default(dispatch.clone());
    let _logger = tracing::dispatcher::set_default(&dispatch);
    let _span = info_span!("run", category = PUBLIC, command = subcommand.name).entered();

    let run = Config::resolve(&mut layers).map(|config| Run::new(config, build.clone()));
    report.faults = std::mem::take(&mut layers.faults);
    if let Some(run) = &run {
        let _ = rayon::ThreadPoolBuilder::new().num_threads(run.config.threads).build_global();
        let result = act(subcommand.action, matches, run, &layers, &mut report);
        report.faults.extend(result.err());
        // A signal may have come between two calls, or after the last.
        let is_reported = report.is_interrupted();
        report
            .faults
            .extend((process::take_interruption() && !is_reported).then(process::interrupted));
    } else if subcommand.action == Action::Prepare && !report.dry_run {
        commands::prepare::note_failure_to_start(&layers);
    }
    if layers.switch(keys::SCRUB_PRIVATE_LOGS) {
        report.scrub();
    }
    let root = run.as_ref().map_or(Path::new(""), |run| &run.root);
    let outlet = faults::Outlet {
        agent: build.agent,
        root,
        guard: &guard,
        scrub: layers.switch(keys::SCRUB_PRIVATE_LOGS),
    };
    outlet.publish(&report);
    let results = if is_on(matches, "json") {
        as_json(&report, &guard)
    } else {
        guard.private(&table::render(&report))
    };
    print(if results.is_empty() { results } else { results + "\n" }.as_bytes(), report.exit_code())
}

fn log_with(mut layers: Layers) -> tracing::dispatcher::DefaultGuard {
    tracing::dispatcher::set_default(&layers.prefix_only_logger().stderr().unwrap_or_default())
}

fn act(
    action: Action,
    matches: &ArgMatches,
    run: &Run,
    layers: &Layers,
    report: &mut Report,
) -> Result<()> {
    let folders = || {
        matches.get_many::<PathBuf>("folders").into_iter().flatten().cloned().collect::<Vec<_>>()
    };
    match action {
        Action::Init => commands::init::run(run, report),
        Action::Prepare if !report.dry_run => commands::prepare::run(run, report),
        Action::Plan | Action::Prepare => commands::plan::run(run, is_on(matches, "files"), report),
        Action::Sign => commands::sign::run(run, &folders(), report),
        Action::Verify => commands::verify::run(run, &folders(), report),
        Action::Catalog => commands::catalog::run(run, &folders(), report),
        Action::Register => commands::register::run(run, report.dry_run, report),
        Action::Config => {
            commands::config::run(layers, report);
            Ok(())
        }
    }
}

fn as_json(report: &Report, guard: &Guard) -> String {
    let mut value = json!({"report_version": REPORT_VERSION, "exit_code": report.exit_code()});
    if let (Value::Object(fields), Value::Object(more)) = (&mut value, json!(report)) {
        fields.extend(more);
    }
    guard.redact_json(&mut value);
    guard.mask(&guard.json(&value))
}

fn completions(matches: &ArgMatches) -> Vec<u8> {
    let mut script = Vec::new();
    if let Ok(Some(shell)) = matches.try_get_one::<clap_complete::Shell>("shell") {
        clap_complete::generate(*shell, &mut arguments::command(), "shrike-build", &mut script);
    }
    script
}

/// A reader that stops early, such as `head`, is no failure; a report that is lost is one.
fn print(text: &[u8], exit_code: u8) -> ExitCode {
    let mut stdout = std::io::stdout().lock();
    match stdout.write_all(text).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            faults::log(None, &Fault::io("write the results", Path::new("stdout"), &error));
            ExitCode::from(exit_code.max(1))
        }
        _ => ExitCode::from(exit_code),
    }
}
