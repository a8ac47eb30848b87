//! Layers of optional values, resolved once into one checked [`Config`].

mod accepted;
mod glob;
mod globs;
mod interpolation;
pub mod keys;
mod layers;
mod logger;
mod pattern;
mod rule;
mod schema;
mod secrets;
mod setting;
mod target;
mod versioning;

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::fault::{Check, Fault, Kind, Result, any_error};
use crate::logging::Secrets;
use keys::{Typed, read_as};

pub use accepted::AcceptedDifference;
pub use glob::{Glob, Position};
pub use globs::Globs;
pub use interpolation::as_value;
pub use keys::{KEYS, Key, Shape, Topic};
pub use layers::{Flags, Layers, Origin, native_path};
pub use pattern::Pattern;
pub use rule::Rule;
pub use schema::json_schema;
pub use secrets::SigningKey;
pub use setting::as_switch;
pub use target::Target;
pub use versioning::Versioning;

/// Marks its folder as an Æther module.
pub const AETHER_MANIFEST: &str = "ModuleAutoApprovalManifest.json";
const MAX_PARALLEL: usize = 1024;

#[derive(Debug)]
pub struct Config {
    /// It need not exist.
    pub configuration_file: PathBuf,
    /// Absolute, with symlinks resolved.
    pub working_directory: PathBuf,
    pub component_globs: Globs,
    pub environment_globs: Globs,
    pub job_globs: Globs,
    pub aether: bool,
    pub threads: usize,
    pub timeout: Duration,
    /// With symlinks resolved.
    pub log_file: Option<PathBuf>,

    pub compliant_branch: Pattern,
    pub source_branch: Option<String>,
    /// Whether a user named the branch, and not the CI agent.
    pub is_branch_chosen: bool,
    /// True when only changed components are prepared.
    pub smart: bool,
    pub since: Option<String>,
    /// Whether the base is the last successful run of this pipeline.
    pub since_last_success: bool,
    pub dependency_hints: Vec<(Glob, Vec<Glob>)>,
    pub detect_changes_in_unzipped_folder: bool,

    pub stamps: bool,
    pub allow_external_files: bool,
    pub makecat_directory: PathBuf,
    pub makecat_default: String,
    pub validation: Validation,

    pub trusted_keys: Vec<PathBuf>,
    pub require_signature: bool,
    pub signing_key: Option<SigningKey>,
    pub sign_command: Vec<String>,
    pub(crate) signers_secrets: Secrets,

    pub targets: Vec<Target>,
    pub versioning: Versioning,
    pub fail_if_version_exists: bool,
    pub fail_if_out_of_date: bool,
    pub fail_if_uncommitted: bool,
    pub skip_unchanged: bool,
    pub skip_prereleases: bool,
    pub accepted_differences: Vec<AcceptedDifference>,
    pub az: AzSettings,
}

#[derive(Debug)]
pub struct Validation {
    /// Whether compliance and the user's rules are checked.
    pub strict: bool,
    pub rules: Vec<Rule>,
    pub fail_if_pattern_not_found: bool,
    pub fail_on_warnings: bool,
    pub fail_on_unreadable_lines: bool,
    pub ignored_checks: Vec<Check>,
    pub container_registries: Vec<String>,
    pub package_feeds: Vec<String>,
    pub conda_channels: Vec<String>,
    /// `None` is `auto`.
    pub with_az: Option<bool>,
    pub workspace: Option<Target>,
    /// The extension whose rules judge a v1 spec.
    pub dialect: Dialect,
}

#[derive(Debug, Clone)]
pub struct AzSettings {
    pub program: PathBuf,
    /// `None` is `auto`.
    pub dialect: Option<Dialect>,
    pub mode: AzMode,
    /// `None` lets it follow the service.
    pub concurrency: Option<usize>,
    pub retries: u32,
    pub retry_delay: Duration,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum AzMode {
    Auto,
    Process,
    Worker,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Dialect {
    V1,
    V2,
}

impl Config {
    /// Whether `path` is the log's copy, or one that has been rotated.
    pub fn is_log_file(&self, path: &Path) -> bool {
        let is_rotated = || {
            path.extension()
                .is_some_and(|end| end.as_encoded_bytes().iter().all(u8::is_ascii_digit))
        };
        self.log_file
            .as_ref()
            .is_some_and(|log| path == log || is_rotated() && path.with_extension("") == *log)
    }

    /// Checks every value. All faults and warnings are added to `layers.faults`.
    pub fn resolve(layers: &mut Layers) -> Option<Self> {
        let mut checker = Checker { layers, faults: Vec::new() };
        let config = checker.config();
        let faults = checker.faults;
        layers.faults.extend(faults);
        config.filter(|_| !any_error(&layers.faults))
    }
}

struct Checker<'a> {
    layers: &'a Layers,
    faults: Vec<Fault>,
}

impl Checker<'_> {
    fn config(&mut self) -> Option<Config> {
        let layers = self.layers;
        let optional = |key| layers.optional_text(key).map(String::from);
        let folder = native_path(layers.optional_text(keys::WORKING_DIRECTORY).unwrap_or("."));
        let found = crate::paths::canonicalize(&folder).ok().filter(|path| path.is_dir());
        let found = found.ok_or_else(|| format!("{} is not a folder", folder.display()));
        let working_directory = self
            .check(keys::WORKING_DIRECTORY, found, "give its path from the current directory")
            .unwrap_or_default();

        let aether = layers.text(keys::SIGNING_MODE) == "aether";
        let component_globs = if aether && !layers.is_given(keys::COMPONENT_SPECIFICATION_GLOB) {
            Globs::new(&[format!("**/{AETHER_MANIFEST}")], &working_directory).ok()
        } else {
            self.globs(keys::COMPONENT_SPECIFICATION_GLOB, &working_directory)
        };
        let environment_globs =
            self.globs(keys::ENVIRONMENT_SPECIFICATION_GLOB, &working_directory);
        let job_globs = self.globs(keys::JOB_SPECIFICATION_GLOB, &working_directory);
        let branch = layers
            .optional_text(keys::COMPLIANT_BRANCH)
            .ok_or("it is empty, so any branch would pass".into());
        let compliant_branch = self.check(
            keys::COMPLIANT_BRANCH,
            branch.and_then(Pattern::new),
            "write a pattern such as ^refs/heads/main$",
        );
        let dependency_hints = self.dependency_hints(&working_directory);
        let targets = self.targets();
        let validation = self.validation(&targets);
        let (signing_key, trusted_keys) = (self.signing_key(), self.trusted_keys());
        let fail_if_version_exists = self.fail_if_version_exists();
        let versioning = self.versioning();
        self.faults.extend(versioning.typographic_fault(&validation));
        let accepted_differences = self.accepted_differences();

        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let asked =
            Some(layers.number(keys::NUMBER_OF_CORES_PARALLEL) as usize).filter(|asked| *asked > 0);
        let most = if layers.switch(keys::FORCE_PARALLELISM) { MAX_PARALLEL } else { cores };
        let concurrency =
            Some(layers.number(keys::AZ_CONCURRENCY) as usize).filter(|calls| *calls > 0).or(asked);
        Some(Config {
            configuration_file: layers.configuration_file(),
            working_directory,
            component_globs: component_globs?,
            environment_globs: if aether { Globs::default() } else { environment_globs? },
            job_globs: job_globs?,
            aether,
            threads: asked.unwrap_or(cores).min(most),
            timeout: Duration::from_secs(layers.number(keys::SHELL_COMMAND_TIMEOUT_IN_SECONDS)),
            compliant_branch: compliant_branch?,
            source_branch: optional(keys::SOURCE_BRANCH),
            smart: layers.text(keys::ACTIVATION_METHOD) == "smart"
                || optional(keys::SINCE).is_some(),
            since: optional(keys::SINCE),
            since_last_success: layers.text(keys::SMART_BASE) == "last_successful_run",
            is_branch_chosen: !matches!(&layers.get(keys::SOURCE_BRANCH).1, Origin::Variable(name) if name == "GITHUB_REF" || name == "BUILD_SOURCEBRANCH"),
            log_file: (layers.optional_text(keys::LOG_FILE))
                .and_then(|path| crate::paths::canonicalize(native_path(path)).ok()),
            dependency_hints,
            detect_changes_in_unzipped_folder: layers
                .switch(keys::DETECT_CHANGES_IN_UNZIPPED_FOLDER),
            stamps: !layers.switch(keys::SUPPRESS_ADDING_REPO_PR_TAGS),
            allow_external_files: layers.switch(keys::ALLOW_EXTERNAL_FILES),
            makecat_directory: native_path(layers.text(keys::MAKECAT_DIRECTORY)),
            makecat_default: layers.text(keys::MAKECAT_DEFAULT).into(),
            validation,
            trusted_keys,
            require_signature: layers.switch(keys::REQUIRE_SIGNATURE),
            signing_key,
            sign_command: layers.list(keys::SIGN_COMMAND).to_vec(),
            signers_secrets: layers.signers_secrets(),
            targets,
            versioning,
            fail_if_version_exists,
            fail_if_out_of_date: layers.switch(keys::FAIL_IF_OUT_OF_DATE),
            fail_if_uncommitted: layers.switch(keys::FAIL_IF_UNCOMMITTED),
            skip_unchanged: layers.switch(keys::SKIP_UNCHANGED),
            skip_prereleases: layers.switch(keys::SKIP_PRERELEASES),
            accepted_differences,
            az: AzSettings {
                program: native_path(layers.text(keys::AZ_PATH)),
                dialect: self.dialect(),
                mode: match layers.text(keys::AZ_MODE) {
                    "process" => AzMode::Process,
                    "worker" => AzMode::Worker,
                    _ => AzMode::Auto,
                },
                concurrency: concurrency.map(|calls| calls.min(MAX_PARALLEL)),
                retries: layers.number(keys::AZ_RETRIES) as u32,
                retry_delay: Duration::from_secs(layers.number(keys::AZ_RETRY_DELAY_IN_SECONDS)),
            },
        })
    }

    fn dialect(&self) -> Option<Dialect> {
        match self.layers.text(keys::AZ_DIALECT) {
            "v1" => Some(Dialect::V1),
            "v2" => Some(Dialect::V2),
            _ => None,
        }
    }

    fn check<T>(&mut self, key: &Key, result: Result<T, String>, fix: &str) -> Option<T> {
        result.map_err(|cause| self.faults.push(self.layers.fault(key, &cause, fix))).ok()
    }

    fn glob(&mut self, key: &Key, text: &str, from: &Path) -> Option<Glob> {
        self.check(key, Glob::new(text, from), "use *, ?, [abc] and ** between slashes")
    }

    fn globs(&mut self, key: &Typed<read_as::Globs>, from: &Path) -> Option<Globs> {
        let globs = Globs::new(self.layers.list(key), from);
        self.check(key, globs, "use *, ?, [abc], {a,b} and ** between slashes")
    }

    fn dependency_hints(&mut self, from: &Path) -> Vec<(Glob, Vec<Glob>)> {
        let hints =
            self.layers.map(keys::DEPENDENCY_HINTS).iter().filter_map(|(folders, paths)| {
                let paths = paths
                    .iter()
                    .filter_map(|path| self.glob(keys::DEPENDENCY_HINTS, path, from))
                    .collect();
                Some((self.glob(keys::DEPENDENCY_HINTS, folders, from)?, paths))
            });
        hints.collect()
    }

    fn workspace(&mut self, key: &Key, id: &str) -> Option<Target> {
        let fix = "write /subscriptions/ID/resourceGroups/GROUP\
            /providers/Microsoft.MachineLearningServices/workspaces/NAME with your own values";
        self.check(key, Target::workspace(id), fix)
    }

    fn targets(&mut self) -> Vec<Target> {
        let layers = self.layers;
        let mut named: Vec<_> = layers
            .list(keys::WORKSPACES)
            .iter()
            .map(|id| self.workspace(keys::WORKSPACES, id))
            .collect();
        named.extend(layers.list(keys::REGISTRIES).iter().map(|name| {
            self.check(keys::REGISTRIES, Target::registry(name), "write the registry's name alone")
        }));
        let mut targets: Vec<Target> = Vec::new();
        for target in named.into_iter().flatten() {
            if !targets.iter().any(|known| known.is(&target)) {
                targets.push(target);
            }
        }
        targets
    }

    fn validation(&mut self, targets: &[Target]) -> Validation {
        let layers = self.layers;
        let mut rules = Vec::new();
        for (path, patterns) in layers.map(keys::COMPONENT_VALIDATION) {
            let rule = match &patterns[..] {
                [pattern] => Rule::new(path, pattern),
                _ => Err(format!("`{path}` does not have exactly one pattern")),
            };
            rules.extend(self.check(
                keys::COMPONENT_VALIDATION,
                rule,
                "write a rule such as '$.name': '^team_.*'",
            ));
        }
        if !rules.is_empty() && !layers.switch(keys::ENABLE_COMPONENT_VALIDATION) {
            self.faults.push(
                layers
                    .fault(
                        keys::COMPONENT_VALIDATION,
                        "the rules are not checked",
                        "set enable_component_validation: true",
                    )
                    .warning(),
            );
        }
        let workspace = layers
            .optional_text(keys::VALIDATION_WORKSPACE)
            .and_then(|id| self.workspace(keys::VALIDATION_WORKSPACE, id));
        Validation {
            dialect: self.dialect().unwrap_or(Dialect::V2),
            strict: layers.switch(keys::ENABLE_COMPONENT_VALIDATION),
            rules,
            fail_if_pattern_not_found: layers
                .switch(keys::FAIL_IF_PATTERN_NOT_FOUND_IN_COMPONENT_VALIDATION),
            fail_on_warnings: layers.switch(keys::FAIL_ON_VALIDATION_WARNINGS),
            fail_on_unreadable_lines: layers.switch(keys::FAIL_ON_UNREADABLE_LINES),
            ignored_checks: self.ignored_checks(),
            container_registries: layers.list(keys::ALLOWED_CONTAINER_REGISTRIES).to_vec(),
            package_feeds: layers.list(keys::ALLOWED_PACKAGE_FEEDS).to_vec(),
            conda_channels: layers.list(keys::ALLOWED_CONDA_CHANNELS).to_vec(),
            with_az: Some(layers.text(keys::AZ_VALIDATION))
                .filter(|when| *when != "auto")
                .map(|when| when == "always"),
            workspace: workspace.or_else(|| {
                targets.iter().find(|target| matches!(target, Target::Workspace { .. })).cloned()
            }),
        }
    }

    fn versioning(&mut self) -> Versioning {
        let fixed = self.layers.optional_text(keys::ALL_COMPONENT_VERSION);
        if !self.layers.switch(keys::USE_BUILD_NUMBER) {
            return fixed.map_or(Versioning::FromSpecs, |it| Versioning::Fixed(it.into()));
        }
        if fixed.is_some() {
            let cause = "the build number overrides all_component_version";
            let fault = Fault::new(Kind::Configuration, cause, "set only one of the two");
            self.faults.push(fault.warning());
        }
        Versioning::BuildNumber(self.layers.build_number.clone())
    }

    fn ignored_checks(&mut self) -> Vec<Check> {
        let key = keys::IGNORED_CHECKS;
        let mut checks = Vec::new();
        for code in self.layers.list(key) {
            match Check::to_ignore(code) {
                Ok(check) => checks.push(check),
                Err(why) => self.faults.push(self.layers.fault(key, &why.cause, &why.fix)),
            }
        }
        checks
    }

    fn accepted_differences(&mut self) -> Vec<AcceptedDifference> {
        let key = keys::AUDIT_ACCEPTED_DIFFERENCES;
        let fix =
            "write a key and the value that Azure adds, such as 'inputs.*.is_resource': 'False'";
        let mut accepted = Vec::new();
        for (path, values) in self.layers.map(key) {
            accepted.extend(self.check(key, AcceptedDifference::new(path, values), fix));
        }
        accepted
    }

    fn signing_key(&mut self) -> Option<SigningKey> {
        let key = self.layers.signing_key()?;
        let is_variable = matches!(self.layers.get(keys::SIGNING_KEY).1, Origin::Variable(_));
        let is_exposed = matches!(key, SigningKey::Secret(_)) && !is_variable;
        let key = if is_exposed { Err("it holds the key itself".into()) } else { Ok(key) };
        self.check(
            keys::SIGNING_KEY,
            key,
            "name the key's file, or put the key in SHRIKE_SIGNING_KEY",
        )
    }

    /// With no keys, no signature is checked. So a list that is empty by accident is reported.
    fn trusted_keys(&mut self) -> Vec<PathBuf> {
        let (layers, key) = (self.layers, keys::TRUSTED_KEYS);
        let fix = "set the variable that it is made from; to check no signatures, write []";
        if layers.list(key).iter().any(|path| path.trim().is_empty()) {
            self.faults.push(layers.fault(key, "a key's path is empty", fix));
        } else if layers.list(key).is_empty() && layers.was_left_empty(key) {
            self.faults.push(
                layers.fault(key, "it was left empty, so no signature is checked", fix).warning(),
            );
        }
        layers.list(key).iter().map(|path| native_path(path)).collect()
    }

    fn fail_if_version_exists(&mut self) -> bool {
        let (layers, old, new) =
            (self.layers, keys::ALLOW_DUPLICATE_VERSIONS, keys::FAIL_IF_VERSION_EXISTS);
        if !layers.is_given(old) {
            return layers.switch(new);
        }
        self.faults.push(if layers.is_given(new) {
            layers.fault(
                old,
                "it is set together with its opposite, fail_if_version_exists",
                "keep only fail_if_version_exists",
            )
        } else {
            layers
                .fault(
                    old,
                    "this key is deprecated",
                    &format!("write fail_if_version_exists: {}", !layers.switch(old)),
                )
                .warning()
        });
        !layers.switch(old)
    }
}
