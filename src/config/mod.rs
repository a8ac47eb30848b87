//! Layers of optional values, resolved once into one checked [`Config`].

mod glob;
mod interpolation;
mod keys;
mod layers;
mod logger;
mod pattern;
mod rule;
mod schema;
mod setting;
mod target;

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::fault::{Fault, Result, any_error};

pub use glob::{Glob, Position};
pub use keys::{KEYS, Key, Shape, Topic};
pub use layers::{Flags, Layers, Origin, native_path};
pub use pattern::Pattern;
pub use rule::Rule;
pub use schema::json_schema;
pub use target::Target;

pub const PASSPHRASE_VARIABLE: &str = "SHRIKE_SIGNING_PASSPHRASE";
/// Kept from the programs that are run, which have no use for them.
pub const SECRET_VARIABLES: [&str; 2] = ["SHRIKE_SIGNING_KEY", PASSPHRASE_VARIABLE];

const AETHER_MANIFESTS: &str = "**/ModuleAutoApprovalManifest.json";
const DEFAULT_AZ_CONCURRENCY: usize = 8;
const MAX_PARALLEL: usize = 1024;

#[derive(Debug)]
pub struct Config {
    /// Absolute, with symlinks resolved.
    pub working_directory: PathBuf,
    pub spec_glob: Glob,
    pub aether: bool,
    pub threads: usize,
    pub timeout: Duration,

    pub compliant_branch: Pattern,
    pub source_branch: Option<String>,
    /// True when only changed components are prepared.
    pub smart: bool,
    pub since: Option<String>,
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

    pub targets: Vec<Target>,
    pub use_build_number: bool,
    pub all_component_version: Option<String>,
    pub fail_if_version_exists: bool,
    pub skip_unchanged: bool,
    pub skip_prereleases: bool,
    pub az: Az,
}

#[derive(Debug)]
pub struct Validation {
    /// Whether compliance and the user's rules are checked.
    pub strict: bool,
    pub rules: Vec<Rule>,
    pub fail_if_pattern_not_found: bool,
    pub fail_on_warnings: bool,
    pub container_registries: Vec<String>,
    pub package_feeds: Vec<String>,
    pub conda_channels: Vec<String>,
    /// `None` is `auto`.
    pub with_az: Option<bool>,
    pub workspace: Option<Target>,
}

#[derive(Debug, Clone)]
pub struct Az {
    pub program: PathBuf,
    /// `None` is `auto`.
    pub dialect: Option<Dialect>,
    pub concurrency: usize,
    pub retries: u32,
    pub retry_delay: Duration,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Dialect {
    V1,
    V2,
}

pub enum SigningKey {
    File(PathBuf),
    /// The key itself, from the environment.
    Armored(String),
}

impl std::fmt::Debug for SigningKey {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("SigningKey")
    }
}

impl Config {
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
        let optional = |name| layers.optional_text(name).map(String::from);
        let folder = native_path(layers.optional_text("working_directory").unwrap_or("."));
        let found = dunce::canonicalize(&folder).ok().filter(|path| path.is_dir());
        let found = found.ok_or_else(|| format!("{} is not a folder", folder.display()));
        let working_directory = self
            .check("working_directory", found, "give its path from the current directory")
            .unwrap_or_default();

        let aether = layers.text("signing_mode") == "aether";
        let glob = layers.text("component_specification_glob");
        let glob = if aether && !layers.is_given("component_specification_glob") {
            AETHER_MANIFESTS
        } else {
            glob
        };
        let spec_glob = self.glob("component_specification_glob", glob, &working_directory);
        let branch = layers
            .optional_text("compliant_branch")
            .ok_or("it is empty, so any branch would pass".into());
        let compliant_branch = self.check(
            "compliant_branch",
            branch.and_then(Pattern::new),
            "write a pattern such as ^refs/heads/main$",
        );
        let dependency_hints = self.dependency_hints(&working_directory);
        let targets = self.targets();
        let validation = self.validation(&targets);
        let signing_key = self.signing_key();
        let fail_if_version_exists = self.fail_if_version_exists();

        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let asked =
            Some(layers.number("number_of_cores_parallel") as usize).filter(|asked| *asked > 0);
        let most = if layers.switch("force_parallelism") { MAX_PARALLEL } else { cores };
        let concurrency =
            Some(layers.number("az_concurrency") as usize).filter(|calls| *calls > 0).or(asked);
        Some(Config {
            working_directory,
            spec_glob: spec_glob?,
            aether,
            threads: asked.unwrap_or(cores).min(most),
            timeout: Duration::from_secs(layers.number("shell_command_timeout_in_seconds")),
            compliant_branch: compliant_branch?,
            source_branch: optional("source_branch"),
            smart: layers.text("activation_method") == "smart" || optional("since").is_some(),
            since: optional("since"),
            dependency_hints,
            detect_changes_in_unzipped_folder: layers.switch("detect_changes_in_unzipped_folder"),
            stamps: !layers.switch("suppress_adding_repo_pr_tags"),
            allow_external_files: layers.switch("allow_external_files"),
            makecat_directory: native_path(layers.text("makecat_directory")),
            makecat_default: layers.text("makecat_default").into(),
            validation,
            trusted_keys: layers
                .list("trusted_keys")
                .iter()
                .map(|path| native_path(path))
                .collect(),
            require_signature: layers.switch("require_signature"),
            signing_key,
            sign_command: layers.list("sign_command").to_vec(),
            targets,
            use_build_number: layers.switch("use_build_number"),
            all_component_version: optional("all_component_version"),
            fail_if_version_exists,
            skip_unchanged: layers.switch("skip_unchanged"),
            skip_prereleases: layers.switch("skip_prereleases"),
            az: Az {
                program: native_path(layers.text("az_path")),
                dialect: match layers.text("az_dialect") {
                    "v1" => Some(Dialect::V1),
                    "v2" => Some(Dialect::V2),
                    _ => None,
                },
                concurrency: concurrency.unwrap_or(DEFAULT_AZ_CONCURRENCY).min(MAX_PARALLEL),
                retries: layers.number("az_retries") as u32,
                retry_delay: Duration::from_secs(layers.number("az_retry_delay_in_seconds")),
            },
        })
    }

    fn check<T>(&mut self, name: &str, result: Result<T, String>, fix: &str) -> Option<T> {
        result.map_err(|cause| self.faults.push(self.layers.fault(name, &cause, fix))).ok()
    }

    fn glob(&mut self, name: &str, text: &str, from: &Path) -> Option<Glob> {
        self.check(name, Glob::new(text, from), "use *, ?, [abc] and ** between slashes")
    }

    fn dependency_hints(&mut self, from: &Path) -> Vec<(Glob, Vec<Glob>)> {
        let hints = self.layers.map("dependency_hints").iter().filter_map(|(folders, paths)| {
            let paths =
                paths.iter().filter_map(|path| self.glob("dependency_hints", path, from)).collect();
            Some((self.glob("dependency_hints", folders, from)?, paths))
        });
        hints.collect()
    }

    fn workspace(&mut self, name: &str, id: &str) -> Option<Target> {
        let fix = "write /subscriptions/ID/resourceGroups/GROUP\
            /providers/Microsoft.MachineLearningServices/workspaces/NAME with your own values";
        self.check(name, Target::workspace(id), fix)
    }

    fn targets(&mut self) -> Vec<Target> {
        let layers = self.layers;
        let mut named: Vec<_> =
            layers.list("workspaces").iter().map(|id| self.workspace("workspaces", id)).collect();
        named.extend(layers.list("registries").iter().map(|name| {
            self.check("registries", Target::registry(name), "write the registry's name alone")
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
        for (path, patterns) in layers.map("component_validation") {
            let rule = match &patterns[..] {
                [pattern] => Rule::new(path, pattern),
                _ => Err(format!("`{path}` does not have exactly one pattern")),
            };
            rules.extend(self.check(
                "component_validation",
                rule,
                "write a rule such as '$.name': '^team_.*'",
            ));
        }
        if !rules.is_empty() && !layers.switch("enable_component_validation") {
            self.faults.push(
                layers
                    .fault(
                        "component_validation",
                        "the rules are not checked",
                        "set enable_component_validation: true",
                    )
                    .warning(),
            );
        }
        let workspace = layers
            .optional_text("validation_workspace")
            .and_then(|id| self.workspace("validation_workspace", id));
        Validation {
            strict: layers.switch("enable_component_validation"),
            rules,
            fail_if_pattern_not_found: layers
                .switch("fail_if_pattern_not_found_in_component_validation"),
            fail_on_warnings: layers.switch("fail_on_validation_warnings"),
            container_registries: layers.list("allowed_container_registries").to_vec(),
            package_feeds: layers.list("allowed_package_feeds").to_vec(),
            conda_channels: layers.list("allowed_conda_channels").to_vec(),
            with_az: Some(layers.text("az_validation"))
                .filter(|when| *when != "auto")
                .map(|when| when == "always"),
            workspace: workspace.or_else(|| {
                targets.iter().find(|target| matches!(target, Target::Workspace { .. })).cloned()
            }),
        }
    }

    fn signing_key(&mut self) -> Option<SigningKey> {
        let value = self.layers.optional_text("signing_key")?;
        if !value.contains("-----BEGIN") {
            return Some(SigningKey::File(native_path(value)));
        }
        let from_variable = matches!(self.layers.get("signing_key").1, Origin::Variable(_));
        let key = from_variable
            .then(|| SigningKey::Armored(value.into()))
            .ok_or("it holds the key itself".into());
        self.check("signing_key", key, "name the key's file, or put the key in SHRIKE_SIGNING_KEY")
    }

    fn fail_if_version_exists(&mut self) -> bool {
        let (layers, old, new) =
            (self.layers, "allow_duplicate_versions", "fail_if_version_exists");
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
                    &format!("write {new}: {}", !layers.switch(old)),
                )
                .warning()
        });
        !layers.switch(old)
    }
}
