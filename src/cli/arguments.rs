//! The command line. Each configuration key is a flag on the commands that it concerns.

use std::io::Write;

use clap::builder::{PossibleValuesParser, ValueHint};
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use clap_mangen::Man;

use crate::config::{Flags, KEYS, Key, Shape, Topic, keys};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Action {
    Init,
    Plan,
    Diff,
    Bump,
    Prepare,
    Sign,
    PublicKey,
    Verify,
    Catalog,
    Register,
    Audit,
    Config,
}

pub struct Subcommand {
    pub action: Action,
    pub name: &'static str,
    about: &'static str,
    example: &'static str,
    /// Besides logging, which concerns them all.
    topics: &'static [Topic],
}

use Topic::*;

pub const SUBCOMMANDS: &[Subcommand] = &[
    Subcommand {
        action: Action::Init,
        name: "init",
        about: "Write a first configuration and pipeline for this repository",
        example: "",
        topics: &[],
    },
    Subcommand {
        action: Action::Plan,
        name: "plan",
        about: "Show what would be built and registered, and why; write nothing",
        example: " --since HEAD~1 --files",
        topics: &[File, Components, Branch, Activation, Snapshots, Validation, Targets],
    },
    Subcommand {
        action: Action::Diff,
        name: "diff",
        about: "Show what a change will release, what it breaks, and which versions it owes",
        example: " --fail-on version",
        topics: &[
            File,
            Components,
            Review,
            Branch,
            Activation,
            Snapshots,
            Validation,
            Targets,
            Registration,
        ],
    },
    Subcommand {
        action: Action::Bump,
        name: "bump",
        about: "Raise the versions that are owed, and move the pins that name them",
        example: " --minor train",
        topics: &[File, Components, Review, Branch, Activation, Snapshots, Targets, Registration],
    },
    Subcommand {
        action: Action::Prepare,
        name: "prepare",
        about: "Validate the active components and build a cataloged snapshot of each",
        example: " --configuration-file cfg.yaml",
        topics: &[
            File, Components, Branch, Activation, Snapshots, Validation, Targets, Azure, Processes,
        ],
    },
    Subcommand {
        action: Action::Sign,
        name: "sign",
        about: "Check snapshots and sign them with a key in Key Vault, or an OpenPGP key",
        example: " --signing-key https://VAULT.vault.azure.net/keys/NAME/VERSION",
        topics: &[File, Components, Branch, Trust, Signing, Azure, Processes],
    },
    Subcommand {
        action: Action::PublicKey,
        name: "public-key",
        about: "Print the certificate of the signing key, to commit for trusted_keys",
        example: " --signing-key https://VAULT.vault.azure.net/keys/NAME/VERSION > release.asc",
        topics: &[File, Signing, Azure, Processes],
    },
    Subcommand {
        action: Action::Verify,
        name: "verify",
        about: "Check that snapshots are what was cataloged and signed",
        example: " train/.build/train --trusted-keys release.asc",
        topics: &[File, Components, Trust],
    },
    Subcommand {
        action: Action::Catalog,
        name: "catalog",
        about: "Catalog snapshots again after adding files, which makes them unsigned",
        example: " train/.build/train",
        topics: &[File, Components],
    },
    Subcommand {
        action: Action::Register,
        name: "register",
        about: "Verify the snapshots and register them in each workspace and registry",
        example: " --use-build-number",
        topics: &[File, Components, Branch, Trust, Targets, Registration, Azure, Processes],
    },
    Subcommand {
        action: Action::Audit,
        name: "audit",
        about: "Read back what is registered, and check that it is what was signed",
        example: " train --workspaces ARM_ID --trusted-keys release.asc",
        topics: &[File, Audit, Azure, Processes],
    },
    Subcommand {
        action: Action::Config,
        name: "config",
        about: "Print each effective setting and where it came from",
        example: " --configuration-file cfg.yaml",
        topics: &[File],
    },
];

pub fn command() -> Command {
    let shell = Arg::new("shell")
        .required(true)
        .value_name("SHELL")
        .value_parser(value_parser!(clap_complete::Shell));
    Command::new("shrike-build")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .after_help("Example:\n  shrike-build prepare\n  shrike-build register --dry-run")
        .max_term_width(100)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands(SUBCOMMANDS.iter().map(|subcommand| {
            Command::new(subcommand.name).about(subcommand.about).defer(with_arguments)
        }))
        .subcommand(
            Command::new("completions")
                .about("Print a completion script for a shell")
                .arg(shell)
                .after_help("Example:\n  source <(shrike-build completions bash)"),
        )
        .subcommand(
            Command::new("python-logger")
                .about("Print the prefix-safe logger for Python, to commit beside your components")
                .after_help("Example:\n  shrike-build python-logger > shared/shrike_logging.py"),
        )
        .subcommand(
            Command::new("man")
                .about("Print the manual page")
                .after_help("Example:\n  shrike-build man | man -l -"),
        )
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

/// Runs only for the subcommand in use, so that start-up builds one set of flags.
fn with_arguments(command: Command) -> Command {
    let Some(subcommand) =
        SUBCOMMANDS.iter().find(|subcommand| subcommand.name == command.get_name())
    else {
        return command;
    };
    let switch = |name: &'static str, help: &'static str| {
        Arg::new(name).long(name).help(help).action(ArgAction::SetTrue)
    };
    let files = switch("files", "List what would ship, and from where");
    let only = Arg::new("only")
        .value_name("NAME|PATH")
        .num_args(0..)
        .help("Work on these alone: names, specs, or folders that hold specs");
    let own = match subcommand.action {
        Action::Init => vec![
            Arg::new("ci").long("ci").value_name("SYSTEM").value_parser(["azure", "github"]).help(
                "Write an Azure pipeline or a GitHub workflow [default: by where origin is hosted]",
            ),
        ],
        Action::PublicKey => Vec::new(),
        Action::Audit => vec![
            Arg::new("components")
                .value_name("NAME[:VERSION]")
                .num_args(0..)
                .help("Audit these alone; with none, every component"),
            switch("all-versions", "Take every version, and not only the latest"),
            switch("fail-on-unchecked", "Exit with 1 for every component that is unchecked"),
        ],
        Action::Plan => vec![only, files],
        Action::Diff => vec![
            Arg::new("fail-on")
                .long("fail-on")
                .value_name("FINDING")
                .value_parser(["breaking", "version"])
                .value_delimiter(',')
                .action(ArgAction::Append)
                .help("Exit with 1 for a breaking change, or for a version that is owed"),
            switch("markdown", "Print the results as Markdown, for a comment")
                .conflicts_with("json"),
        ],
        Action::Bump => vec![
            only.help(
                "Raise these, owed or not, and what follows from that: names, specs or folders",
            ),
            switch("minor", "Raise the second number, and not the last").conflicts_with("major"),
            switch("major", "Raise the first number"),
            Arg::new("to")
                .long("to")
                .value_name("VERSION")
                .value_parser(plain_version)
                .requires("only")
                .conflicts_with_all(["minor", "major"])
                .help("Raise those that are named to this version"),
            switch("update-pins", "Also move the pins that name an older version"),
            switch("dry-run", "Show the edits as a diff, and write nothing"),
        ],
        Action::Prepare => {
            vec![only, switch("dry-run", "Do what `plan` does"), files.requires("dry-run")]
        }
        Action::Register => vec![
            switch("dry-run", "Print the az commands and run none"),
            switch("ask-targets", "In a dry run, look up what the targets hold")
                .requires("dry-run"),
        ],
        Action::Config => vec![switch("schema", "Print the JSON Schema of the configuration file")],
        Action::Sign | Action::Verify | Action::Catalog => {
            let help =
                "Snapshots, or folders that hold them; with none, all that the configuration finds";
            vec![
                Arg::new("folders")
                    .value_name("DIR")
                    .num_args(0..)
                    .help(help)
                    .value_parser(value_parser!(std::path::PathBuf)),
            ]
        }
    };
    // Python shrike's pipelines write `--verbose True`, so `prepare` must go on taking that.
    let takes_folders = subcommand.action == Action::Bump
        || own.iter().any(|arg| ["folders", "components"].contains(&arg.get_id().as_str()));
    let mut flags: Vec<_> =
        KEYS.iter().filter_map(|key| Some((key, subcommand.shows(key)?))).collect();
    flags.sort_by_key(|(key, _)| key.topic as u8);
    command
        .args_override_self(true)
        .args(own)
        .args(
            (subcommand.action != Action::PublicKey)
                .then(|| switch("json", "Print the results as one JSON report")),
        )
        .args(flags.into_iter().map(|(key, shown)| flag(key, takes_folders).hide(!shown)))
        .after_help(format!(
            "Each key is also read from the configuration file, and from SHRIKE_<KEY>.\n\
             A switch can be given a value: --verbose=false.\n\nExample:\n  shrike-build {}{}",
            subcommand.name, subcommand.example
        ))
}

/// It goes into YAML as it is, so it may hold nothing that would need quotes.
fn plain_version(text: &str) -> Result<String, &'static str> {
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
    if is_plain && text.starts_with(|c: char| c.is_ascii_digit()) {
        return Ok(text.into());
    }
    Err("start it with a number, and use only letters, digits, `.`, `_` and `-`")
}

impl Subcommand {
    /// Whether help shows the key's flag; `None` if the command has no such flag.
    fn shows(&self, key: &Key) -> Option<bool> {
        // The other keys of their topics are about releasing.
        let for_audit = [keys::TRUSTED_KEYS.name, keys::WORKSPACES.name, keys::REGISTRIES.name];
        let concerns = key.topic == Logging
            || key.name == keys::WORKING_DIRECTORY.name && self.action != Action::Config
            || self.topics.contains(&key.topic)
            || self.action == Action::Audit && for_audit.contains(&key.name);
        // One line of a Python shrike pipeline may pass any of its flags to either command.
        let inherited = key.inherited
            && matches!(self.action, Action::Plan | Action::Prepare | Action::Register);
        (concerns || inherited || self.action == Action::Config).then_some(concerns)
    }
}

fn flag(key: &Key, takes_folders: bool) -> Arg {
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
        // `verify --verbose DIR` must not take DIR for the switch's value.
        Shape::Switch => named(arg, "BOOL").num_args(0..=1).require_equals(takes_folders),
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
pub fn flags_before_error(words: &[std::ffi::OsString]) -> Flags {
    let matches = command().ignore_errors(true).try_get_matches_from(words).unwrap_or_default();
    matches.subcommand().map(|(_, matches)| flags(matches)).unwrap_or_default()
}

pub fn is_on(matches: &ArgMatches, name: &str) -> bool {
    matches!(matches.try_get_one(name), Ok(Some(true)))
}

/// Those of an argument that the command may not have.
pub fn values<T: Clone + Send + Sync + 'static>(matches: &ArgMatches, name: &str) -> Vec<T> {
    matches.try_get_many::<T>(name).ok().flatten().into_iter().flatten().cloned().collect()
}
