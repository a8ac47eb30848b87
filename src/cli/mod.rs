//! Arguments in; a report out, as a table, JSON or a CI summary.

mod arguments;
mod faults;
mod review;
mod summary;
mod table;
mod terminal;

use std::ffi::OsString;
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use clap::{ArgMatches, FromArgMatches};
use tracing::info_span;

use crate::ci::Build;
use crate::commands;
use crate::config::{Config, Layers, json_schema, keys};
use crate::fault::{Fault, Kind, Result};
use crate::logging::{self, Guard, PUBLIC};
use crate::prepare::note_failure_to_start;
use crate::process;
use crate::report::{Report, Results};
use crate::run::Run;
use crate::signing::public_key;
use arguments::{Action, Arguments};
use terminal::Terminal;

/// Enough to walk the deepest folder that a path can name.
const STACK_BYTES: usize = 32 << 20;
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

    let mut words: Vec<OsString> = arguments.into_iter().map(Into::into).collect();
    arguments::close_switches(&mut words);
    let matches = arguments::command().try_get_matches_from(&words);
    match matches.and_then(|matches| Ok((Arguments::from_arg_matches(&matches)?, matches))) {
        Err(help) if !help.use_stderr() => print(help.render().to_string().as_bytes(), 0),
        Err(error) => usage_error(&error, &words, &build),
        Ok((Arguments::Man, _)) => print(&arguments::manual_page().unwrap_or_default(), 0),
        Ok((Arguments::PythonLogger, _)) => print(PYTHON_LOGGER, 0),
        Ok((Arguments::Completions { shell }, _)) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut arguments::command(), "shrike-build", &mut script);
            print(&script, 0)
        }
        Ok((Arguments::Action(Action::Config(config)), _)) if config.schema => {
            print(format!("{:#}\n", json_schema()).as_bytes(), 0)
        }
        Ok((Arguments::Action(action), matches)) => {
            let (name, matches) = matches.subcommand().unwrap_or(("", &matches));
            run_and_report(&action, name, matches, &build)
        }
    }
}

fn usage_error(error: &clap::Error, words: &[OsString], build: &Build) -> ExitCode {
    let mut layers = Layers::load(&arguments::flags_before_error(words), build, true);
    if words.get(1).is_some_and(|word| word == "prepare") && !words.contains(&"--dry-run".into()) {
        note_failure_to_start(&layers);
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

fn run_and_report(action: &Action, name: &str, matches: &ArgMatches, build: &Build) -> ExitCode {
    let run_id = build.run_id.clone().unwrap_or_else(logging::random_run_id);
    let mut layers =
        Layers::load(&arguments::flags(matches), build, !matches!(action, Action::Init(_)));
    let (logger, is_watched) = (layers.logger(&run_id), terminal::is_watched(build, &layers));
    let dispatch = if is_watched { logger.for_person() } else { logger.stderr() };
    let (Ok(dispatch), Ok(guard)) = (dispatch, logger.guard()) else {
        tracing::error!(category = PUBLIC, "Failed: the logger could not be set up");
        return ExitCode::from(2);
    };
    // A thread that panics logs through the global subscriber. A program that has set one keeps it.
    let _ = tracing::dispatcher::set_global_default(dispatch.clone());
    let _logger = tracing::dispatcher::set_default(&dispatch);
    let _span = info_span!("run", category = PUBLIC, command = name).entered();

    let run = Config::resolve(&mut layers).map(|config| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(config.threads);
        let _ = pool.stack_size(STACK_BYTES).build_global();
        Run::new(config, build.clone())
    });
    let mut faults = std::mem::take(&mut layers.faults);
    let results = act(action, run.as_ref(), &layers, &mut faults);
    let mut report =
        Report { command: name.into(), dry_run: action.is_dry_run(), run_id, results, faults };
    // A signal may have come between two calls, or after the last.
    if process::take_interruption() && !report.is_interrupted() {
        report.faults.push(process::interrupted());
    }

    let root = run.map(|run| run.root).unwrap_or_default();
    let scrub = layers.switch(keys::SCRUB_PRIVATE_LOGS);
    if scrub {
        report.scrub();
    }
    faults::Outlet { agent: build.agent, root: &root, guard: &guard, scrub }.publish(&report);
    let terminal = is_watched.then(|| Terminal::new(&guard));
    let wants_markdown = matches!(action, Action::Diff(diff) if diff.markdown);
    let results = match (&report.results, &terminal) {
        // The guard is not used, since it would hide the lines that are in the secret key too.
        (Results::PublicKey(certificate), _) => certificate.trim_end().into(),
        _ if arguments::wants_json(matches) => as_json(&report, &guard),
        _ if wants_markdown => summary::markdown(&report, &guard, scrub).trim_end().into(),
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

fn log_with(mut layers: Layers) -> tracing::dispatcher::DefaultGuard {
    tracing::dispatcher::set_default(&layers.prefix_only_logger().stderr().unwrap_or_default())
}

/// Runs the command. There is no `run` if the configuration is faulty.
fn act(action: &Action, run: Option<&Run>, layers: &Layers, faults: &mut Vec<Fault>) -> Results {
    use commands::*;
    let attempt = Attempt { run, faults };
    match action {
        Action::Init(it) => Results::Init(attempt.of(init::run, it)),
        Action::Plan(it) => Results::Plan(attempt.of(plan::run, it)),
        Action::Diff(it) => Results::Diff(attempt.of(diff::run, it)),
        Action::Bump(it) => Results::Bump(attempt.of(bump::run, it)),
        Action::Prepare(it) if it.dry_run => Results::Plan(attempt.of(plan::run, &it.plan)),
        Action::Prepare(it) => {
            if run.is_none() {
                note_failure_to_start(layers);
            }
            Results::Prepare(attempt.of(prepare::run, it))
        }
        Action::Sign(it) => Results::Sign(attempt.of(sign::run, it)),
        Action::PublicKey => {
            Results::PublicKey(attempt.of(|run, (), _| public_key(&run.config), ()))
        }
        Action::Verify(it) => Results::Verify(attempt.of(verify::run, it)),
        Action::Catalog(it) => Results::Catalog(attempt.of(catalog::run, it)),
        Action::Register(it) => Results::Register(attempt.of(register::run, it)),
        Action::Audit(it) => Results::Audit(attempt.of(audit::run, it)),
        Action::Config(_) => Results::Config(run.map(|_| config::run(layers)).unwrap_or_default()),
    }
}

struct Attempt<'a> {
    run: Option<&'a Run>,
    faults: &'a mut Vec<Fault>,
}

impl Attempt<'_> {
    /// The command's result, or an empty one if it cannot start or an error stops it.
    fn of<A, T: Default>(
        self,
        command: fn(&Run, A, &mut Vec<Fault>) -> Result<T>,
        arguments: A,
    ) -> T {
        let Some(run) = self.run else { return T::default() };
        command(run, arguments, self.faults).unwrap_or_else(|fault| {
            self.faults.push(fault);
            T::default()
        })
    }
}

fn as_json(report: &Report, guard: &Guard) -> String {
    let mut value = report.to_json();
    guard.redact_json(&mut value);
    guard.mask(&guard.json(&value))
}

/// Fails if the text cannot be written, unless the reader stopped early, as `head` does.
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
