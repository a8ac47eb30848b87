//! A temporary git repository, and the real binary to run in it.

pub mod az;
#[cfg_attr(not(target_os = "linux"), allow(dead_code, reason = "the rig needs Linux"))]
pub mod rig;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;

use serde_json::Value;
use tempfile::TempDir;

pub use az::Az;

pub const SOURCE_TREE: &str = env!("CARGO_MANIFEST_DIR");
pub const CONFIGURATION: &str = "aml-build-configuration.yml";
pub const RECORD: &str = "component_dependencies_build/prepare-record.json";
pub const MAIN: &str = "refs/heads/main";

/// A valid v2 command spec. `more` adds lines, such as `code`.
pub fn spec(name: &str, more: &str) -> String {
    format!(
        "type: command\nname: {name}\nversion: 1.0.0\ncommand: python -m run\nenvironment: azureml:cpu:1\n{more}"
    )
}

/// A valid v1 command spec, which ships its folder.
pub fn v1_spec(name: &str, more: &str) -> String {
    format!("type: CommandComponent\nname: {name}\nversion: 1.0.0\ncommand: python -m run\n{more}")
}

/// A v2 pipeline with one job for each reference to a component.
pub fn pipeline(name: &str, steps: &[&str]) -> String {
    let jobs: String = steps
        .iter()
        .enumerate()
        .map(|(at, step)| format!("  job{at}:\n    type: command\n    component: {step}\n"))
        .collect();
    format!("type: pipeline\nname: {name}\nversion: 1.0.0\njobs:\n{jobs}")
}

/// A command spec that runs in `environment`.
pub fn spec_in(name: &str, environment: &str) -> String {
    spec(name, "code: .\n").replace("azureml:cpu:1", environment)
}

pub fn workspace(name: &str) -> String {
    format!(
        "/subscriptions/sub/resourceGroups/group/providers/Microsoft.MachineLearningServices/workspaces/{name}"
    )
}

/// One of the throwaway keys in `tests/keys`, such as `release.public`.
pub fn key(name: &str) -> String {
    format!("{SOURCE_TREE}/tests/keys/{name}.asc")
}

/// Property tests run the same cases on every machine.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        max_shrink_iters: 50,
        ..Default::default()
    }
}

#[derive(Clone)]
pub struct Project {
    scratch: Arc<TempDir>,
    pub root: PathBuf,
    variables: Vec<(String, OsString)>,
}

impl Project {
    /// A folder that is no repository.
    pub fn folder() -> Self {
        let scratch = Arc::new(tempfile::tempdir().unwrap());
        let root = dunce::canonicalize(scratch.path()).unwrap().join("project");
        fs::create_dir(&root).unwrap();
        Self { scratch, root, variables: Vec::new() }
    }

    /// A repository on `main`, with an Azure Repos remote and no commit.
    pub fn new() -> Self {
        let project = Self::folder();
        project.git(&["init", "--initial-branch=main", "--template="]);
        project.git(&[
            "remote",
            "add",
            "origin",
            "https://org@dev.azure.com/org/project/_git/models",
        ]);
        project
    }

    /// A repository with these files committed.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let project = Self::new();
        for (path, text) in files {
            project.write(path, text);
        }
        project.commit("Start");
        project
    }

    /// A repository of components that each have `code: .` and one script.
    pub fn of_components(names: &[&str]) -> Self {
        let project = Self::new();
        for name in names {
            project
                .write(&format!("{name}/spec.yaml"), spec(name, "code: .\n"))
                .write(&format!("{name}/run.py"), "print(1)\n");
        }
        project.commit("Start");
        project
    }

    /// A repository of the example components.
    pub fn of_fixtures() -> Self {
        let project = Self::new();
        for (path, bytes) in files_below(&Path::new(SOURCE_TREE).join("fixtures")) {
            if !path.contains(".build/") && !path.contains("component_dependencies_build/") {
                project.write(&path, bytes);
            }
        }
        project.commit("Start");
        project
    }

    /// The same project, run from another folder, which may lie beside it.
    pub fn at(&self, folder: &str) -> Self {
        Self { root: dunce::canonicalize(self.path(folder)).unwrap(), ..self.clone() }
    }

    /// The same project, run with one more environment variable.
    pub fn env(&self, name: &str, value: impl Into<OsString>) -> Self {
        let mut project = self.clone();
        project.variables.push((name.into(), value.into()));
        project
    }

    /// The same project, with the stand-in first on PATH and retries that do not wait.
    pub fn with_az(&self, az: &Az) -> Self {
        self.env("PATH", std::env::join_paths([az.folder(), &git_folder()]).unwrap())
            .env("SHRIKE_AZ_RETRY_DELAY_IN_SECONDS", "0")
    }

    pub fn on_azure_pipelines(&self, branch: &str) -> Self {
        self.env("TF_BUILD", "True")
            .env("BUILD_SOURCEBRANCH", branch)
            .env("AGENT_TEMPDIRECTORY", self.scratch.path())
    }

    /// A GitHub run of `main` for this event, with the commit that `main` is at now.
    pub fn on_github(&self, event: &str, payload: &Value) -> Self {
        self.write("../event.json", payload.to_string())
            .env("GITHUB_ACTIONS", "true")
            .env("GITHUB_REF", MAIN)
            .env("GITHUB_SHA", self.git(&["rev-parse", "main"]))
            .env("GITHUB_EVENT_NAME", event)
            .env("GITHUB_EVENT_PATH", self.path("../event.json"))
    }

    pub fn sign(&self) -> Ran {
        self.run(&["sign", "--signing-key", &key("release.secret")])
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.root.join(path)
    }

    pub fn write(&self, path: &str, bytes: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        fs::write(self.path(path), bytes).unwrap();
        self
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
    }

    pub fn remove(&self, path: &str) -> &Self {
        fs::remove_file(self.path(path)).or_else(|_| fs::remove_dir_all(self.path(path))).unwrap();
        self
    }

    pub fn has(&self, path: &str) -> bool {
        self.path(path).symlink_metadata().is_ok()
    }

    #[cfg(unix)]
    pub fn link(&self, path: &str, target: &str) -> &Self {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        std::os::unix::fs::symlink(target, self.path(path)).unwrap();
        self
    }

    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        files_below(&self.path(folder))
    }

    /// The keys of a snapshot's catalog.
    pub fn cataloged(&self, snapshot: &str) -> Vec<String> {
        let catalog: Value =
            serde_json::from_str(&self.read(&format!("{snapshot}/catalog.json"))).unwrap();
        catalog["CatalogItems"].as_object().unwrap().keys().cloned().collect()
    }

    /// A YAML file as another parser reads it.
    pub fn yaml(&self, path: &str) -> Value {
        serde_yaml::from_str(&self.read(path)).unwrap()
    }

    pub fn git(&self, arguments: &[&str]) -> String {
        let settings = [
            "user.name=Test",
            "user.email=test@example.invalid",
            "protocol.file.allow=always",
            "maintenance.auto=false",
        ];
        let output = self
            .program("git")
            .args(settings.iter().flat_map(|setting| ["-c", setting]))
            .args(arguments)
            .env("PATH", std::env::var_os("PATH").unwrap())
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "git {arguments:?}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap().trim().into()
    }

    /// Commits everything, and returns the commit's id.
    pub fn commit(&self, subject: &str) -> String {
        self.git(&["add", "--all"]);
        self.git(&["commit", "--allow-empty", "--message", subject]);
        self.git(&["rev-parse", "HEAD"])
    }

    /// Clones into the folder `name` beside this one.
    pub fn clone_as(&self, name: &str, options: &[&str]) -> Self {
        let url = url::Url::from_directory_path(&self.root).unwrap();
        self.git(&["config", "uploadpack.allowFilter", "true"]);
        self.git(&[&["clone"], options, &[url.as_str(), &format!("../{name}")]].concat());
        self.at(&format!("../{name}"))
    }

    /// Nothing of the machine's own CI variables, git settings or `az` gets through.
    pub fn program(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.root).stdin(Stdio::null()).env_clear();
        command.envs(
            ["SYSTEMROOT", "PATHEXT", "TEMP", "TMPDIR"]
                .iter()
                .filter_map(|name| Some((name, std::env::var_os(name)?))),
        );
        command
            .env("PATH", git_folder())
            .env("HOME", self.scratch.path())
            .env("GIT_CONFIG_NOSYSTEM", "1")
            .env("SHRIKE_AZ_PATH", "az");
        if !self.variables.iter().any(|(name, _)| name == "PATH") {
            command.env("SHRIKE_AZ_PATH", "no-az-in-this-test");
        }
        command.envs(self.variables.iter().cloned());
        command
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_shrike-build"));
        command.args(arguments).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Ran {
        self.command(arguments).output().unwrap().into()
    }

    /// Runs with `--json`, expects success, and returns the report.
    #[track_caller]
    pub fn report(&self, arguments: &[&str]) -> Value {
        self.run(&[arguments, &["--json"]].concat()).exits(0).json()
    }
}

fn git_folder() -> PathBuf {
    which::which("git").unwrap().parent().unwrap().into()
}

pub fn files_below(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let entries = walkdir::WalkDir::new(folder)
        .into_iter()
        .filter_entry(|entry| entry.file_name() != ".git")
        .map(Result::unwrap);
    let files = entries.filter(|entry| entry.file_type().is_file());
    files
        .map(|entry| {
            (
                entry.path().strip_prefix(folder).unwrap().to_string_lossy().replace('\\', "/"),
                fs::read(entry.path()).unwrap(),
            )
        })
        .collect()
}

#[derive(Debug)]
pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<std::process::Output> for Ran {
    fn from(output: std::process::Output) -> Self {
        Self {
            code: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "\n{}\n{}", self.stderr, self.stdout);
        self
    }

    /// Expects each text in the log.
    #[track_caller]
    pub fn logs(self, texts: &[&str]) -> Self {
        for text in texts {
            assert!(self.stderr.contains(text), "no `{text}` in:\n{}", self.stderr);
        }
        self
    }

    #[track_caller]
    pub fn prints(self, texts: &[&str]) -> Self {
        for text in texts {
            assert!(self.stdout.contains(text), "no `{text}` in:\n{}", self.stdout);
        }
        self
    }

    /// Expects each text in neither the log nor the results.
    #[track_caller]
    pub fn hides(self, texts: &[&str]) -> Self {
        for text in texts {
            assert!(
                !self.stderr.contains(text) && !self.stdout.contains(text),
                "`{text}` in:\n{}{}",
                self.stderr,
                self.stdout
            );
        }
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// The entry of the component or environment with this name.
pub fn entry<'a>(report: &'a Value, name: &str) -> &'a Value {
    let mut entries = report["components"].as_array().unwrap().iter();
    entries.find(|entry| entry["name"] == name).unwrap_or_else(|| panic!("no {name} in {report}"))
}

/// One text field of each component in a report, sorted.
pub fn each(report: &Value, pointer: &str) -> Vec<String> {
    let components = report["components"].as_array().unwrap().iter();
    let mut values: Vec<String> = components
        .map(|component| component.pointer(pointer).and_then(Value::as_str).unwrap_or("-").into())
        .collect();
    values.sort();
    values
}

/// The path and text of each file below a folder of this project.
pub fn shipped(folder: &str) -> impl Iterator<Item = (String, String)> {
    files_below(&Path::new(SOURCE_TREE).join(folder))
        .into_iter()
        .map(|(path, bytes)| (path, String::from_utf8(bytes).unwrap()))
}
