//! Every configuration key. Flags, environment variables and the JSON Schema come from this table.

use std::marker::PhantomData;
use std::ops::Deref;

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
    /// One glob or a list of them. A flag or a variable is never split.
    Globs,
    /// A mapping to one text or several.
    Map,
}

/// What a key is about. A command's help shows the flags of the topics that it acts on.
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
    Audit,
    Review,
    Azure,
    Processes,
    Logging,
    /// Accepted so that old configuration loads.
    Retired,
}

#[derive(Debug, Clone, Copy)]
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

/// A key whose type says how its value is read, so that a wrong name or type does not compile.
pub struct Typed<T>(Key, PhantomData<T>);

impl<T> Deref for Typed<T> {
    type Target = Key;

    fn deref(&self) -> &Key {
        &self.0
    }
}

/// How a value of each [`Shape`] is read.
pub mod read_as {
    pub struct Switch;
    pub struct Number;
    pub struct Text;
    pub struct List;
    pub struct Map;
    pub type Choice = Text;
    pub type Arguments = List;
    pub type Globs = List;
}

/// Makes a constant of each row, and [`KEYS`] of them all. `old` keys come from Python shrike.
macro_rules! keys {
    (@inherited old) => { true };
    (@inherited new) => { false };
    ($($constant:ident = $age:ident($topic:ident, $name:literal, $shape:ident $(($detail:expr))?,
        $default:expr, $help:literal);)*) => {
        $(pub const $constant: &Typed<read_as::$shape> = &Typed(
            Key {
                name: $name,
                shape: Shape::$shape $(($detail))?,
                default: $default,
                topic: Topic::$topic,
                inherited: keys!(@inherited $age),
                help: $help,
            },
            PhantomData,
        );)*
        pub const KEYS: &[Key] = &[$($constant.0),*];
    };
}

const PYTHON_SHRIKE_FEEDS: &str = "\
    https://o365exchange.pkgs.visualstudio.com/_packaging/PolymerPythonPackages/pypi/simple/,\
    https://o365exchange.pkgs.visualstudio.com/_packaging/O365PythonPackages/pypi/simple/,\
    https://o365exchange.pkgs.visualstudio.com/_packaging/O365PythonPackagesV2/pypi/simple/";

keys! {
    CONFIGURATION_FILE = old(File, "configuration_file", Text("FILE"), "aml-build-configuration.yml",
        "The configuration file; the default may be absent");
    WORKING_DIRECTORY = old(Components, "working_directory", Text("DIR"), ".",
        "The folder that every glob starts from");
    COMPONENT_SPECIFICATION_GLOB = old(Components, "component_specification_glob", Globs, "**/spec.yaml",
        "Which files are component specs; repeat for more, and start one with ! to exclude");
    ENVIRONMENT_SPECIFICATION_GLOB = new(Components, "environment_specification_glob", Globs, "",
        "Which files are specs of environments to release");
    JOB_SPECIFICATION_GLOB = new(Review, "job_specification_glob", Globs, "",
        "Which files are jobs, whose pins `bump` moves too");
    SIGNING_MODE = old(Components, "signing_mode", Choice(&["aml", "aether"]), "aml",
        "Azure ML snapshots, or Æther catalogs");
    COMPLIANT_BRANCH = old(Branch, "compliant_branch", Text("REGEX"), "^refs/heads/main$",
        "The branches that may sign and register");
    SOURCE_BRANCH = old(Branch, "source_branch", Text("REF"), "",
        "The branch being built; CI agents supply it");
    ACTIVATION_METHOD = old(Activation, "activation_method", Choice(&["all", "smart"]), "all",
        "Prepare every component, or only the changed ones");
    SINCE = new(Activation, "since", Text("REV"), "",
        "Prepare only what changed since this commit");
    SMART_BASE = new(Activation, "smart_base", Choice(&["history", "last_successful_run"]), "history",
        "What a CI run of the compliant branch is compared with in smart mode");
    DEPENDENCY_HINTS = old(Activation, "dependency_hints", Map, "",
        "Globs of component folders, each to the globs whose changes activate them");
    DETECT_CHANGES_IN_UNZIPPED_FOLDER = old(Activation, "detect_changes_in_unzipped_folder", Switch, "false",
        "A change in x/ activates a component that includes an existing x.zip");
    SUPPRESS_ADDING_REPO_PR_TAGS = old(Snapshots, "suppress_adding_repo_pr_tags", Switch, "false",
        "Leave the repository and commit out of the built spec");
    ALLOW_EXTERNAL_FILES = new(Snapshots, "allow_external_files", Switch, "false",
        "Ship files from outside the repository");
    MAKECAT_DIRECTORY = old(Snapshots, "makecat_directory", Text("DIR"), r"C:\Program Files (x86)\Windows Kits",
        "Where to look for makecat.exe");
    MAKECAT_DEFAULT = old(Snapshots, "makecat_default", Text("PATH"), r"10\bin\x64\makecat.exe",
        "The first place to try below that folder");
    ENABLE_COMPONENT_VALIDATION = old(Validation, "enable_component_validation", Switch, "false",
        "Run the compliance checks and your own rules");
    COMPONENT_VALIDATION = old(Validation, "component_validation", Map, "",
        "Your rules: a JSONPath, and the regex that its values must match");
    FAIL_IF_PATTERN_NOT_FOUND_IN_COMPONENT_VALIDATION = old(Validation, "fail_if_pattern_not_found_in_component_validation", Switch, "false",
        "A rule that selects nothing is an error, not a warning");
    FAIL_ON_VALIDATION_WARNINGS = new(Validation, "fail_on_validation_warnings", Switch, "false",
        "Every validation warning fails its component");
    FAIL_ON_UNREADABLE_LINES = new(Validation, "fail_on_unreadable_lines", Switch, "false",
        "A line that compliance cannot account for is an error, not a warning");
    IGNORED_CHECKS = new(Validation, "ignored_checks", List("CODE"), "",
        "The codes of the checks whose warnings are turned off");
    ALLOWED_CONTAINER_REGISTRIES = new(Validation, "allowed_container_registries", List("HOST"), "polymerprod.azurecr.io",
        "Registries that images may come from; * allows any");
    ALLOWED_PACKAGE_FEEDS = new(Validation, "allowed_package_feeds", List("URL"), PYTHON_SHRIKE_FEEDS,
        "Feeds that pip may use; * allows any");
    ALLOWED_CONDA_CHANNELS = new(Validation, "allowed_conda_channels", List("CHANNEL"), ".",
        "Channels that conda may use; * allows any");
    AZ_VALIDATION = new(Validation, "az_validation", Choice(&["auto", "always", "never"]), "auto",
        "Whether to run `az ml component validate`");
    VALIDATION_WORKSPACE = old(Validation, "validation_workspace", Text("ARM_ID"), "",
        "The workspace for that check, in place of the first of `workspaces`");
    TRUSTED_KEYS = new(Trust, "trusted_keys", List("FILE"), "",
        "OpenPGP public keys; with any, only their signatures pass");
    REQUIRE_SIGNATURE = new(Trust, "require_signature", Switch, "false",
        "An unsigned snapshot is an error, not a warning");
    SIGNING_KEY = new(Signing, "signing_key", Text("FILE"), "",
        "A key's id in Azure Key Vault, or an OpenPGP secret key whose passphrase is in SHRIKE_SIGNING_PASSPHRASE");
    SIGN_COMMAND = new(Signing, "sign_command", Arguments("ARG"), "",
        "A program that reads a catalog and prints its signature, as a list");
    WORKSPACES = old(Targets, "workspaces", List("ARM_ID"), "",
        "Workspaces to register in");
    REGISTRIES = old(Targets, "registries", List("NAME"), "",
        "Registries to register in");
    USE_BUILD_NUMBER = old(Targets, "use_build_number", Switch, "false",
        "The CI build number is every component's version");
    ALL_COMPONENT_VERSION = old(Targets, "all_component_version", Text("VERSION"), "",
        "One version for every component");
    SKIP_PRERELEASES = new(Targets, "skip_prereleases", Switch, "false",
        "Register production-ready versions only");
    FAIL_IF_VERSION_EXISTS = old(Registration, "fail_if_version_exists", Switch, "false",
        "Register nothing if any version exists already");
    FAIL_IF_OUT_OF_DATE = new(Registration, "fail_if_out_of_date", Switch, "false",
        "Exit with 1 if a target's users would not get this commit");
    FAIL_IF_UNCOMMITTED = new(Branch, "fail_if_uncommitted", Switch, "false",
        "Stop a build of the compliant branch that holds changes which were not committed");
    SKIP_UNCHANGED = new(Registration, "skip_unchanged", Switch, "false",
        "Skip a component whose content equals the target's latest version");
    AUDIT_ACCEPTED_DIFFERENCES = new(Audit, "audit_accepted_differences", Map, "",
        "Keys that Azure adds to a spec, each with the value that an audit accepts there");
    AZ_PATH = new(Azure, "az_path", Text("PROGRAM"), "az",
        "The Azure CLI");
    AZ_DIALECT = new(Azure, "az_dialect", Choice(&["auto", "v1", "v2"]), "auto",
        "The `az ml` extension: azure-cli-ml (v1) or ml (v2)");
    AZ_MODE = new(Azure, "az_mode", Choice(&["auto", "process", "worker"]), "auto",
        "Whether each az call is a new process, or runs in a worker that stays loaded");
    AZ_CONCURRENCY = new(Azure, "az_concurrency", Number(1), "",
        "Calls to az at once; unset, number_of_cores_parallel or else as many as help");
    AZ_RETRIES = new(Azure, "az_retries", Number(0), "3",
        "Further tries after throttling, a server error or a dropped connection");
    AZ_RETRY_DELAY_IN_SECONDS = new(Azure, "az_retry_delay_in_seconds", Number(0), "2",
        "The wait before the first retry; it doubles each time");
    SHELL_COMMAND_TIMEOUT_IN_SECONDS = old(Processes, "shell_command_timeout_in_seconds", Number(1), "1000",
        "The time limit for one call of az or another program");
    NUMBER_OF_CORES_PARALLEL = old(Components, "number_of_cores_parallel", Number(0), "0",
        "Threads for file work; 0 uses every core");
    FORCE_PARALLELISM = old(Components, "force_parallelism", Switch, "false",
        "Allow more threads than cores");
    VERBOSE = old(Logging, "verbose", Switch, "false",
        "Log debug detail");
    QUIET = new(Logging, "quiet", Switch, "false",
        "Log only warnings and errors");
    LOG_LEVELS = new(Logging, "log_levels", List("MODULE=LEVEL"), "",
        "Levels for single modules, such as shrike_build::azure=debug");
    LOG_PREFIX = new(Logging, "log_prefix", Text("TEXT"), "SystemLog:",
        "What starts each public line");
    LOG_FORMAT = old(Logging, "log_format", Text("FORMAT"), "%(message)s",
        "A Python %-style format, or json");
    LOG_FILE = new(Logging, "log_file", Text("FILE"), "",
        "Keep a copy of the log here");
    LOG_FILE_MAX_BYTES = new(Logging, "log_file_max_bytes", Number(1), "10000000",
        "The size at which that file is rotated");
    LOG_FILE_BACKUPS = new(Logging, "log_file_backups", Number(0), "3",
        "How many rotated files stay");
    REDACT_PATTERNS = new(Logging, "redact_patterns", Arguments("REGEX"), "",
        "More text to hide in logs and results");
    SCRUB_PRIVATE_LOGS = new(Logging, "scrub_private_logs", Switch, "false",
        "Withhold every private log line");
    ALLOW_DUPLICATE_VERSIONS = old(Retired, "allow_duplicate_versions", Switch, "",
        "Deprecated: the opposite of fail_if_version_exists");
    DISABLE_TELEMETRY = old(Retired, "disable_telemetry", Switch, "",
        "Ignored: nothing is ever sent");
    COMPONENT_CLI_VERSION = old(Retired, "component_cli_version", Text("VERSION"), "",
        "Ignored: nothing is ever installed");
}
