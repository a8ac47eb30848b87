//! Every configuration key. Flags, environment variables and the JSON Schema come from this table.

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    Switch,
    /// A whole number, no smaller than this.
    Number(u64),
    /// Text, with the word that help shows for it.
    Text(&'static str),
    Choice(&'static [&'static str]),
    /// A list; in one flag or variable, commas part the items.
    List(&'static str),
    /// A list whose items may hold commas.
    Arguments(&'static str),
    /// A mapping to one text or several.
    Map,
}

/// What a key is about. A command shows the flags of the topics that it acts on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Topic {
    File,
    Components,
    Branch,
    Activation,
    Snapshots,
    Validation,
    Trust,
    Signing,
    Targets,
    Registration,
    Azure,
    Processes,
    Logging,
    /// Accepted so that old configuration loads.
    Retired,
}

#[derive(Debug)]
pub struct Key {
    pub name: &'static str,
    pub shape: Shape,
    /// As it would be typed after the flag; empty for none.
    pub default: &'static str,
    pub topic: Topic,
    /// Python shrike has it, so it is also read from a variable of its bare name.
    pub inherited: bool,
    pub help: &'static str,
}

impl Key {
    pub fn named(name: &str) -> Option<&'static Self> {
        KEYS.iter().find(|key| key.name == name)
    }

    pub fn flag(&self) -> String {
        self.name.replace('_', "-")
    }
}

const fn new(
    topic: Topic,
    name: &'static str,
    shape: Shape,
    default: &'static str,
    help: &'static str,
) -> Key {
    Key { name, shape, default, topic, inherited: false, help }
}

const fn old(
    topic: Topic,
    name: &'static str,
    shape: Shape,
    default: &'static str,
    help: &'static str,
) -> Key {
    Key { name, shape, default, topic, inherited: true, help }
}

const PYTHON_SHRIKE_FEEDS: &str = "\
    https://o365exchange.pkgs.visualstudio.com/_packaging/PolymerPythonPackages/pypi/simple/,\
    https://o365exchange.pkgs.visualstudio.com/_packaging/O365PythonPackages/pypi/simple/,\
    https://o365exchange.pkgs.visualstudio.com/_packaging/O365PythonPackagesV2/pypi/simple/";

use Shape::{Arguments, Choice, List, Map, Number, Switch, Text};
use Topic::*;

#[rustfmt::skip]
pub const KEYS: &[Key] = &[
    old(File, "configuration_file", Text("FILE"), "aml-build-configuration.yml",
        "The configuration file; the default may be absent"),
    old(Components, "working_directory", Text("DIR"), ".",
        "The folder that every glob starts from"),
    old(Components, "component_specification_glob", Text("GLOB"), "**/spec.yaml",
        "Which files are component specs"),
    old(Components, "signing_mode", Choice(&["aml", "aether"]), "aml",
        "Azure ML snapshots, or Æther catalogs"),
    old(Branch, "compliant_branch", Text("REGEX"), "^refs/heads/main$",
        "The branches that may sign and register"),
    old(Branch, "source_branch", Text("REF"), "",
        "The branch being built; CI agents supply it"),
    old(Activation, "activation_method", Choice(&["all", "smart"]), "all",
        "Prepare every component, or only the changed ones"),
    new(Activation, "since", Text("REV"), "",
        "Prepare only what changed since this commit"),
    old(Activation, "dependency_hints", Map, "",
        "Globs of component folders, each to the globs whose changes activate them"),
    old(Activation, "detect_changes_in_unzipped_folder", Switch, "false",
        "A change in x/ activates a component that includes an existing x.zip"),
    old(Snapshots, "suppress_adding_repo_pr_tags", Switch, "false",
        "Leave the repository and commit out of the built spec"),
    new(Snapshots, "allow_external_files", Switch, "false",
        "Ship files from outside the repository"),
    old(Snapshots, "makecat_directory", Text("DIR"), r"C:\Program Files (x86)\Windows Kits",
        "Where to look for makecat.exe"),
    old(Snapshots, "makecat_default", Text("PATH"), r"10\bin\x64\makecat.exe",
        "The first place to try below that folder"),
    old(Validation, "enable_component_validation", Switch, "false",
        "Run the compliance checks and your own rules"),
    old(Validation, "component_validation", Map, "",
        "Your rules: a JSONPath, and the regex that its values must match"),
    old(Validation, "fail_if_pattern_not_found_in_component_validation", Switch, "false",
        "A rule that selects nothing is an error, not a warning"),
    new(Validation, "fail_on_validation_warnings", Switch, "false",
        "Every validation warning fails its component"),
    new(Validation, "allowed_container_registries", List("HOST"), "polymerprod.azurecr.io",
        "Registries that images may come from; * allows any"),
    new(Validation, "allowed_package_feeds", List("URL"), PYTHON_SHRIKE_FEEDS,
        "Feeds that pip may use; * allows any"),
    new(Validation, "allowed_conda_channels", List("CHANNEL"), ".",
        "Channels that conda may use; * allows any"),
    new(Validation, "az_validation", Choice(&["auto", "always", "never"]), "auto",
        "Whether to run `az ml component validate`"),
    old(Validation, "validation_workspace", Text("ARM_ID"), "",
        "The workspace for that check, in place of the first of `workspaces`"),
    new(Trust, "trusted_keys", List("FILE"), "",
        "OpenPGP public keys; with any, only their signatures pass"),
    new(Trust, "require_signature", Switch, "false",
        "An unsigned snapshot is an error, not a warning"),
    new(Signing, "signing_key", Text("FILE"), "",
        "The OpenPGP secret key; its passphrase comes from SHRIKE_SIGNING_PASSPHRASE"),
    new(Signing, "sign_command", Arguments("ARG"), "",
        "A program that reads a catalog and prints its signature, as a list"),
    old(Targets, "workspaces", List("ARM_ID"), "",
        "Workspaces to register in"),
    old(Targets, "registries", List("NAME"), "",
        "Registries to register in"),
    old(Targets, "use_build_number", Switch, "false",
        "The CI build number is every component's version"),
    old(Targets, "all_component_version", Text("VERSION"), "",
        "One version for every component"),
    new(Targets, "skip_prereleases", Switch, "false",
        "Register production-ready versions only"),
    old(Registration, "fail_if_version_exists", Switch, "false",
        "Register nothing if any version exists already"),
    new(Registration, "skip_unchanged", Switch, "false",
        "Skip a component whose content equals the target's latest version"),
    new(Azure, "az_path", Text("PROGRAM"), "az",
        "The Azure CLI"),
    new(Azure, "az_dialect", Choice(&["auto", "v1", "v2"]), "auto",
        "The `az ml` extension: azure-cli-ml (v1) or ml (v2)"),
    new(Azure, "az_concurrency", Number(1), "",
        "Calls to az at once; unset, number_of_cores_parallel or else 8"),
    new(Azure, "az_retries", Number(0), "3",
        "Further tries after throttling, a server error or a dropped connection"),
    new(Azure, "az_retry_delay_in_seconds", Number(0), "2",
        "The wait before the first retry; it doubles each time"),
    old(Processes, "shell_command_timeout_in_seconds", Number(1), "1000",
        "The time limit for one call of az or another program"),
    old(Components, "number_of_cores_parallel", Number(0), "0",
        "Threads for file work; 0 uses every core"),
    old(Components, "force_parallelism", Switch, "false",
        "Allow more threads than cores"),
    old(Logging, "verbose", Switch, "false",
        "Log debug detail"),
    new(Logging, "quiet", Switch, "false",
        "Log only warnings and errors"),
    new(Logging, "log_levels", List("MODULE=LEVEL"), "",
        "Levels for single modules, such as shrike_build::azure=debug"),
    new(Logging, "log_prefix", Text("TEXT"), "SystemLog:",
        "What starts each public line"),
    old(Logging, "log_format", Text("FORMAT"), "%(message)s",
        "A Python %-style format, or json"),
    new(Logging, "log_file", Text("FILE"), "",
        "Keep a copy of the log here"),
    new(Logging, "log_file_max_bytes", Number(1), "10000000",
        "The size at which that file is rotated"),
    new(Logging, "log_file_backups", Number(0), "3",
        "How many rotated files stay"),
    new(Logging, "redact_patterns", Arguments("REGEX"), "",
        "More text to hide in logs and results"),
    new(Logging, "scrub_private_logs", Switch, "false",
        "Withhold every private log line"),
    old(Retired, "allow_duplicate_versions", Switch, "",
        "Deprecated: the opposite of fail_if_version_exists"),
    old(Retired, "disable_telemetry", Switch, "",
        "Ignored: nothing is ever sent"),
    old(Retired, "component_cli_version", Text("VERSION"), "",
        "Ignored: nothing is ever installed"),
];
