//! The command line: one typed struct for each command, and a flag for each configuration key.

use std::ffi::OsString;
use std::io::Write;

use clap::builder::{PossibleValuesParser, ValueHint};
use clap::{Arg, ArgAction, ArgMatches, Command, Subcommand};
use clap_mangen::Man;

use crate::commands::audit::AuditArguments;
use crate::commands::bump::BumpArguments;
use crate::commands::config::ConfigArguments;
use crate::commands::diff::DiffArguments;
use crate::commands::init::InitArguments;
use crate::commands::plan::PlanArguments;
use crate::commands::prepare::PrepareArguments;
use crate::commands::register::RegisterArguments;
use crate::commands::verify::FolderArguments;
use crate::config::Topic::{self, *};
use crate::config::{Flags, KEYS, Key, Shape, as_switch, keys};

#[derive(Subcommand)]
pub enum Arguments {
    #[command(flatten)]
    Action(Action),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(shrike-build completions bash)")]
    Completions { shell: clap_complete::Shell },
    /// Print the prefix-safe logger for Python, to commit beside your components
    #[command(example("python-logger > shared/shrike_logging.py"))]
    PythonLogger,
    /// Print the manual page
    #[command(example("man | man -l -"))]
    Man,
}

// The commands that read the configuration, and end with a report.
#[derive(Subcommand)]
pub enum Action {
    /// Write a first configuration and pipeline for this repository
    #[command(example("init"), json(), keys(&[], &[keys::WORKING_DIRECTORY]))]
    Init(InitArguments),
    /// Show what would be built and registered, and why; write nothing
    #[command(example("plan --since HEAD~1 --files"), json())]
    #[command(keys(&[
        File, Components, Branch, Activation, Snapshots, Validation, Targets, Registration
    ], &[keys::AZ_DIALECT]))]
    Plan(PlanArguments),
    /// Show what a change will release, what it breaks, and which versions it owes
    #[command(example("diff --fail-on version"), json())]
    #[command(keys(&[
        File, Components, Review, Branch, Activation, Snapshots, Validation, Targets, Registration
    ], &[keys::AZ_DIALECT]))]
    Diff(DiffArguments),
    /// Raise the versions that are owed, and move the pins that name them
    #[command(example("bump --minor train"), json())]
    #[command(keys(&[
        File, Components, Review, Branch, Activation, Snapshots, Targets, Registration
    ], &[keys::AZ_DIALECT]))]
    Bump(BumpArguments),
    /// Validate the active components and build a cataloged snapshot of each
    #[command(example("prepare --configuration-file cfg.yaml"), json())]
    #[command(keys(&[
        File, Components, Branch, Activation, Snapshots, Validation, Targets, Azure, Processes
    ], &[]))]
    Prepare(PrepareArguments),
    /// Check snapshots and sign them with a key in Key Vault, or an OpenPGP key
    #[command(
        example("sign --signing-key https://VAULT.vault.azure.net/keys/NAME/VERSION"),
        json()
    )]
    #[command(keys(&[File, Components, Branch, Trust, Signing, Azure, Processes], &[
        keys::FAIL_IF_OUT_OF_DATE, keys::FAIL_ON_VALIDATION_WARNINGS, keys::IGNORED_CHECKS
    ]))]
    Sign(FolderArguments),
    /// Print the certificate of the signing key, to commit for trusted_keys
    #[command(example(
        "public-key --signing-key https://VAULT.vault.azure.net/keys/NAME/VERSION > release.asc"
    ))]
    #[command(keys(&[File, Signing, Azure, Processes], &[keys::WORKING_DIRECTORY]))]
    PublicKey,
    /// Check that snapshots are what was cataloged and signed
    #[command(example("verify train/.build/train --trusted-keys release.asc"), json())]
    #[command(keys(&[File, Components, Trust], &[
        keys::COMPLIANT_BRANCH, keys::FAIL_IF_OUT_OF_DATE
    ]))]
    Verify(FolderArguments),
    /// Catalog snapshots again after adding files, which makes them unsigned
    #[command(example("catalog train/.build/train"), json())]
    #[command(keys(&[File, Components], &[
        keys::FAIL_ON_VALIDATION_WARNINGS, keys::IGNORED_CHECKS
    ]))]
    Catalog(FolderArguments),
    /// Verify the snapshots and register them in each workspace and registry
    #[command(example("register --use-build-number"), json())]
    #[command(keys(&[
        File, Components, Branch, Trust, Targets, Registration, Audit, Azure, Processes
    ], &[keys::FAIL_ON_VALIDATION_WARNINGS, keys::IGNORED_CHECKS]))]
    Register(RegisterArguments),
    /// Read back what is registered, and check that it is what was signed
    #[command(example("audit train --workspaces ARM_ID --trusted-keys release.asc"), json())]
    #[command(keys(&[File, Audit, Azure, Processes], &[
        keys::WORKING_DIRECTORY, keys::TRUSTED_KEYS, keys::WORKSPACES, keys::REGISTRIES
    ]))]
    Audit(AuditArguments),
    /// Print each effective setting and where it came from
    #[command(example("config --configuration-file cfg.yaml"), json(), keys(&[File], &[]))]
    Config(ConfigArguments),
}

impl Action {
    pub fn is_dry_run(&self) -> bool {
        match self {
            Self::Plan(_) => true,
            Self::Bump(BumpArguments { dry_run, .. })
            | Self::Prepare(PrepareArguments { dry_run, .. })
            | Self::Register(RegisterArguments { dry_run, .. }) => *dry_run,
            _ => false,
        }
    }
}

/// What the `#[command]` attributes above add to a command.
trait Parts {
    fn example(self, line: &str) -> Self;
    fn json(self) -> Self;
    /// Every command reads the whole configuration, so it takes every key as a flag. Its help
    /// shows those of `topics` and of logging, and `others`.
    fn keys(self, topics: &[Topic], others: &[&Key]) -> Self;
}

impl Parts for Command {
    fn example(self, line: &str) -> Self {
        self.after_help(format!("Example:\n  shrike-build {line}"))
    }

    fn json(self) -> Self {
        let help = "Print the results as one JSON report";
        self.arg(Arg::new(JSON).long(JSON).help(help).action(ArgAction::SetTrue))
    }

    fn keys(self, topics: &[Topic], others: &[&Key]) -> Self {
        let is_shown = |key: &Key| {
            key.topic == Logging
                || topics.contains(&key.topic)
                || others.iter().any(|other| other.name == key.name)
        };
        let mut keys: Vec<_> = KEYS.iter().collect();
        keys.sort_by_key(|key| key.topic as u8);
        let after_help = format!(
            "Each key is also read from the configuration file, and from SHRIKE_<KEY>.\n\
             A switch can be given a value: --verbose=false.\n\n{}",
            self.get_after_help().cloned().unwrap_or_default()
        );
        self.args_override_self(true)
            .args(keys.into_iter().map(|key| flag(key).hide(!is_shown(key))))
            .after_help(after_help)
    }
}

const JSON: &str = "json";

pub fn wants_json(matches: &ArgMatches) -> bool {
    matches!(matches.try_get_one(JSON), Ok(Some(true)))
}

pub fn command() -> Command {
    Arguments::augment_subcommands(Command::new("shrike-build"))
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .after_help("Example:\n  shrike-build prepare\n  shrike-build register --dry-run")
        .max_term_width(100)
        .subcommand_required(true)
        .arg_required_else_help(true)
}

/// Turns `--verbose` into `--verbose=true` unless a boolean follows, and so for every switch. Then
/// `--verbose train` leaves `train` a name, and `--verbose True` works as in Python shrike.
pub fn close_switches(words: &mut [OsString]) {
    // Pipelines may have `bump --quiet y` for a component named y, so these take no short forms.
    let command = words.get(1).and_then(|it| it.to_str()).unwrap_or_default();
    let takes_short_forms = !["bump", "sign", "verify", "catalog", "audit"].contains(&command);
    let is_boolean = |word: &str| match takes_short_forms {
        true => as_switch(word).is_some(),
        false => word.to_lowercase().parse::<bool>().is_ok(),
    };
    let end = words.iter().position(|word| word == "--").unwrap_or(words.len());
    for at in 0..end {
        let name = words[at].to_str().and_then(|word| word.strip_prefix("--"));
        let is_switch = KEYS.iter().any(|it| it.shape == Shape::Switch && name == Some(&it.flag()));
        if is_switch && !words.get(at + 1).and_then(|next| next.to_str()).is_some_and(is_boolean) {
            words[at].push("=true");
        }
    }
}

/// One page in roff, with a section for each subcommand.
pub fn manual_page() -> std::io::Result<Vec<u8>> {
    let (mut page, mut command) = (Vec::new(), command().disable_help_subcommand(true));
    command.build();
    let whole = Man::new(command.clone());
    for section in [
        Man::render_title,
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_options_section,
    ] {
        section(&whole, &mut page)?;
    }
    for subcommand in command.get_subcommands() {
        let (man, mut part) = (Man::new(subcommand.clone()), Vec::new());
        for section in [
            Man::render_description_section,
            Man::render_options_section,
            Man::render_extra_section,
        ] {
            section(&man, &mut part)?;
        }
        let part = String::from_utf8_lossy(&part)
            .replace(".SH DESCRIPTION\n", "")
            .replace(".SH EXTRA", ".PP");
        write!(
            page,
            ".SH \"SHRIKE-BUILD {}\"\n{}",
            subcommand.get_name().to_uppercase(),
            part.replace(".SH ", ".SS ")
        )?;
    }
    Ok(page)
}

fn flag(key: &Key) -> Arg {
    let has_short_default = !["", "false"].contains(&key.default) && key.default.len() < 50;
    let help = if has_short_default {
        format!("{} [default: {}]", key.help, key.default)
    } else {
        key.help.into()
    };
    let arg = Arg::new(key.name).long(key.flag()).help(help).help_heading(heading(key.topic));
    let named = |arg: Arg, name| {
        arg.value_name(name).value_hint(match name {
            "FILE" => ValueHint::FilePath,
            "DIR" => ValueHint::DirPath,
            _ => ValueHint::Other,
        })
    };
    match key.shape {
        Shape::Switch => named(arg, "BOOL").num_args(0..=1),
        Shape::Number(_) => named(arg, "N"),
        Shape::Text(name) => named(arg, name),
        Shape::Choice(choices) => arg
            .value_name("CHOICE")
            .value_parser(PossibleValuesParser::new(choices))
            .ignore_case(true),
        Shape::List(name) | Shape::Arguments(name) => {
            named(arg, name).num_args(0..).action(ArgAction::Append)
        }
        Shape::Globs => named(arg, "GLOB").action(ArgAction::Append),
        Shape::Map => named(arg, "JSON"),
    }
}

fn heading(topic: Topic) -> Option<&'static str> {
    Some(match topic {
        File | Retired => return None,
        Components | Review => "Components",
        Branch => "Branches",
        Activation => "Activation",
        Snapshots => "Snapshots",
        Validation => "Validation",
        Trust | Signing => "Signatures",
        Targets | Registration => "Registration",
        Audit => "Audit",
        Azure | Processes => "Other programs",
        Logging => "Logging",
    })
}

/// The keys that were given as flags, even with a value equal to the default.
pub fn flags(matches: &ArgMatches) -> Flags {
    let given = matches.ids().filter_map(|id| Key::named(id.as_str()));
    given
        .map(|key| {
            (key, matches.get_many::<String>(key.name).into_iter().flatten().cloned().collect())
        })
        .collect()
}

/// What can be read of a faulty command line, so that its fault is logged with the right prefix.
pub fn flags_before_error(words: &[OsString]) -> Flags {
    let matches = command().ignore_errors(true).try_get_matches_from(words).unwrap_or_default();
    matches.subcommand().map(|(_, matches)| flags(matches)).unwrap_or_default()
}
