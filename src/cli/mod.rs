//! Arguments in; a report out, as a table, JSON or a CI summary.

mod arguments;
mod faults;
mod review;
mod summary;
mod table;
mod terminal;

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::ArgMatches;
use serde_json::{Value, json};
use tracing::info_span;

use crate::asset::version::Part;
use crate::audit::Selection;
use crate::ci::{Agent, Build};
use crate::commands::{self, Report, Run};
use crate::config::{Config, Layers, json_schema, keys};
use crate::fault::{Fault, Kind, Result};
use crate::logging::{self, Guard, PUBLIC};
use crate::process;
use arguments::{Action, SUBCOMMANDS, Subcommand, is_on, values};
use terminal::Terminal;

const REPORT_VERSION: u32 = 1;
const PYTHON_LOGGER: &[u8] = include_bytes!("../../python/shrike_logging.py");

/// Runs `shrike-build` as the binary does. The first argument is the program's name.
///
/// The exit code is 0 on success, 1 if a component failed or the branch was refused, and 2 for a
/// fault in usage or configuration. Logs go to stderr and results to stdout. The call sets the
/// process's panic hook, and its `tracing` subscriber if there is none yet.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
    let build = Build::from_environment();
    logging::log_panics();
    // Until the configuration is read, the environment alone says how to log.
    let _early = log_with(Layers::load(&Vec::new(), &build, false));

    let words: Vec<OsString> = arguments.into_iter().map(Into::into).collect();
    let parsed = arguments::command().try_get_matches_from(&words);
    let (name, matches) = match &parsed {
        Ok(matches) => matches.subcommand().unwrap_or(("", matches)),
        Err(help) if !help.use_stderr() => return print(help.render().to_string().as_bytes(), 0),
        Err(error) => return usage_error(error, &words, &build),
    };
    match SUBCOMMANDS.iter().find(|subcommand| subcommand.name == name) {
        None if name == "man" => print(&arguments::manual_page().unwrap_or_default(), 0),
        None if name == "python-logger" => print(PYTHON_LOGGER, 0),
        None => print(&completions(matches), 0),
        Some(_) if is_on(matches, "schema") => {
            print(format!("{:#}\n", json_schema()).as_bytes(), 0)
        }
        Some(subcommand) => run_subcommand(subcommand, matches, &build),
    }
}

fn usage_error(error: &clap::Error, words: &[OsString], build: &Build) -> ExitCode {
    let mut layers = Layers::load(&arguments::flags_before_error(words), build, true);
    if words.get(1).is_some_and(|word| word == "prepare") && !words.contains(&"--dry-run".into()) {
        commands::prepare::note_failure_to_start(&layers);
    }
    match layers.prefix_only_logger().guard() {
        Ok(guard) if terminal::is_watched(build, &layers) => {
            logging::write_stderr(&(guard.private(&error.render().to_string()) + "\n"));
        }
        _ => {
            let _as_configured = log_with(layers);
            tracing::error!(category = PUBLIC, "Failed: {} error", Kind::Usage);
            tracing::error!("{}", error.render());
        }
    }
    ExitCode::from(2)
}

fn run_subcommand(subcommand: &Subcommand, matches: &ArgMatches, build: &Build) -> ExitCode {
    let is_dry_run = subcommand.action == Action::Plan || is_on(matches, "dry-run");
    let run_id = build.run_id.clone().unwrap_or_else(logging::random_run_id);
    let mut report = Report::new(subcommand.name, is_dry_run, run_id);
    let mut layers =
        Layers::load(&arguments::flags(matches), build, subcommand.action != Action::Init);
    let (logger, is_watched) =
        (layers.logger(&report.run_id), terminal::is_watched(build, &layers));
    let dispatch = if is_watched { logger.for_person() } else { logger.stderr() };
    let (Ok(dispatch), Ok(guard)) = (dispatch, logger.guard()) else {
        tracing::error!(category = PUBLIC, "Failed: the logger could not be set up");
        return ExitCode::from(2);
    };
    // The global one serves threads that panic; a program that has its own keeps it.
    let _ = tracing::dispatcher::set_global_default(dispatch.clone());
    let _logger = tracing::dispatcher::set_default(&dispatch);
    let _span = info_span!("run", category = PUBLIC, command = subcommand.name).entered();

    let root = fill_report(subcommand.action, matches, build, &mut layers, &mut report);
    let scrub = layers.switch(keys::SCRUB_PRIVATE_LOGS);
    if scrub {
        report.scrub();
    }
    faults::Outlet { agent: build.agent, root: &root, guard: &guard, scrub }.publish(&report);
    let terminal = is_watched.then(|| Terminal::new(&guard));
    let results = match (&report.certificate, &terminal) {
        // Not through the guard, which would hide the lines that it shares with the secret key.
        (Some(certificate), _) => certificate.trim_end().into(),
        _ if is_on(matches, "json") => as_json(&report, &guard),
        _ if is_on(matches, "markdown") => {
            review::markdown::render(&report, &guard, scrub).trim_end().into()
        }
        (_, Some(terminal)) => terminal.results(&report),
        (_, None) => guard.private(&table::render(&report, None)),
    };
    let has_results = !results.is_empty();
    let exit_code =
        print(if has_results { results + "\n" } else { results }.as_bytes(), report.exit_code());
    if let Some(closing) =
        terminal.map(|terminal| terminal.closing(&report, layers.switch(keys::QUIET)))
    {
        logging::write_stderr(if has_results { &closing } else { closing.trim_start() });
    }
    exit_code
}

/// Runs the command, if the configuration is sound. Returns the root of the repository.
fn fill_report(
    action: Action,
    matches: &ArgMatches,
    build: &Build,
    layers: &mut Layers,
    report: &mut Report,
) -> PathBuf {
    let config = Config::resolve(layers);
    report.faults = std::mem::take(&mut layers.faults);
    let Some(config) = config else {
        if action == Action::Prepare && !report.dry_run {
            commands::prepare::note_failure_to_start(layers);
        }
        return PathBuf::new();
    };
    let _ = rayon::ThreadPoolBuilder::new().num_threads(config.threads).build_global();
    let run = Run::new(config, build.clone(), values(matches, "only"));
    let result = act(action, matches, &run, layers, report);
    report.faults.extend(result.err());
    // A signal may have come between two calls, or after the last.
    if process::take_interruption() && !report.is_interrupted() {
        report.faults.push(process::interrupted());
    }
    run.root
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
    let folders = || values::<PathBuf>(matches, "folders");
    match action {
        Action::Init => {
            let agent = |name: String| {
                if name == "github" { Agent::GitHubActions } else { Agent::AzurePipelines }
            };
            commands::init::run(run, values(matches, "ci").pop().map(agent), report)
        }
        Action::Prepare if !report.dry_run => commands::prepare::run(run, report),
        Action::Plan | Action::Prepare => commands::plan::run(run, is_on(matches, "files"), report),
        Action::Diff => {
            let findings = values::<String>(matches, "fail-on");
            let [breaking, version] =
                ["breaking", "version"].map(|it| findings.contains(&it.into()));
            commands::diff::run(run, commands::diff::FailOn { breaking, version }, report)
        }
        Action::Bump => {
            let part = match (is_on(matches, "major"), is_on(matches, "minor")) {
                (true, _) => Part::Major,
                (_, true) => Part::Minor,
                _ => Part::Last,
            };
            let to = matches.get_one::<String>("to").map(String::as_str);
            commands::bump::run(run, part, to, is_on(matches, "update-pins"), report)
        }
        Action::Sign => commands::sign::run(run, &folders(), report),
        Action::PublicKey => {
            report.certificate = Some(crate::signing::public_key(&run.config)?);
            Ok(())
        }
        Action::Verify => commands::verify::run(run, &folders(), report),
        Action::Catalog => commands::catalog::run(run, &folders(), report),
        Action::Register => commands::register::run(run, is_on(matches, "ask-targets"), report),
        Action::Audit => {
            let selection = Selection {
                named: values(matches, "components"),
                all_versions: is_on(matches, "all-versions"),
            };
            commands::audit::run(run, &selection, is_on(matches, "fail-on-unchecked"), report)
        }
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
            let fault = Fault::io("write the results", Path::new("stdout"), &error);
            tracing::error!(category = PUBLIC, "{}", faults::headline(None, &fault));
            tracing::error!("{fault}");
            ExitCode::from(exit_code.max(1))
        }
        _ => ExitCode::from(exit_code),
    }
}
