//! Runs the binary against the real Azure CLI and a model of the service: see `tests/azure_rig`.

use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

use serde_json::Value;
use tempfile::TempDir;

use super::{MAIN, Project, Ran, SOURCE_TREE};

pub const WORKSPACE: &str = "/subscriptions/00000000-0000-0000-0000-000000000001/resourceGroups/rg\
    /providers/Microsoft.MachineLearningServices/workspaces/dev";
pub const IN_WORKSPACE: &str = "00000000-0000-0000-0000-000000000001/rg/dev";
pub const REGISTRY: &str = "reg";

/// An empty workspace and an empty registry, which the project is set to register in.
#[derive(Clone)]
pub struct Rig {
    pub project: Project,
    state: Arc<TempDir>,
    /// The rig's own switches, for every run.
    pub switches: Vec<String>,
}

/// The interpreter that `PYTHON` names, which has the Azure CLI and azure-ai-ml.
pub fn python() -> PathBuf {
    // Not canonical: a virtual environment's interpreter is a link that leads out of it.
    let python = std::env::var("PYTHON").unwrap_or("python3".into());
    std::path::absolute(which::which(python).unwrap()).unwrap()
}

/// `RIG_AZ_MODE` chooses between `worker` and `process`.
fn az_mode() -> String {
    std::env::var("RIG_AZ_MODE").unwrap_or("worker".into())
}

fn able_to_run_az(project: &Project) -> Project {
    project
        .env("PATH", std::env::var_os("PATH").unwrap())
        .env("PYTHONDONTWRITEBYTECODE", "1")
        .env("SHRIKE_AZ_RETRY_DELAY_IN_SECONDS", "0")
        .env("SHRIKE_AZ_MODE", az_mode())
}

impl Rig {
    pub fn new(project: &Project) -> Self {
        let project = project
            .env("BUILD_SOURCEBRANCH", MAIN)
            .env("SHRIKE_WORKSPACES", WORKSPACE)
            .env("SHRIKE_REGISTRIES", REGISTRY);
        // Plain processes would take minutes if the rig did not keep `az` loaded for them.
        let switches = if az_mode() == "process" { vec!["--warm".into()] } else { Vec::new() };
        Self {
            project: able_to_run_az(&project),
            state: Arc::new(tempfile::tempdir().unwrap()),
            switches,
        }
    }

    /// The same Azure for a project that names its own branch and targets.
    pub fn for_project(&self, project: &Project) -> Self {
        Self { project: able_to_run_az(project), ..self.clone() }
    }

    pub fn with(mut self, switches: &[&str]) -> Self {
        self.switches.extend(switches.iter().map(|switch| (*switch).into()));
        self
    }

    pub fn folder(&self) -> &std::path::Path {
        self.state.path()
    }

    /// Any program, with `az` on its PATH.
    pub fn command(&self, words: &[&str]) -> Command {
        let mut command = self.script();
        command.arg("run").arg("--state").arg(self.folder()).args(&self.switches);
        command.args(["--workspace", WORKSPACE, "--registry", REGISTRY, "--"]).args(words);
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Ran {
        self.command(&[&[env!("CARGO_BIN_EXE_shrike-build")], arguments].concat())
            .output()
            .unwrap()
            .into()
    }

    #[track_caller]
    pub fn report(&self, arguments: &[&str]) -> Value {
        self.run(&[arguments, &["--json"]].concat()).exits(0).json()
    }

    /// What each target holds.
    pub fn held(&self) -> Value {
        Ran::from(self.script().arg("state").arg(self.folder()).output().unwrap()).exits(0).json()
    }

    /// How many requests have written a component or an environment.
    pub fn writes(&self) -> usize {
        let journal =
            std::fs::read_to_string(self.folder().join("assets.jsonl")).unwrap_or_default();
        journal.lines().filter(|line| !line.contains(r#""kind": "codes""#)).count()
    }

    fn script(&self) -> Command {
        let mut command = self.project.program(python());
        command.arg(format!("{SOURCE_TREE}/tests/azure_rig/rig.py"));
        command
    }
}

/// The versions that are not anonymous, of both kinds.
pub fn named(target: &Value) -> Vec<&Value> {
    let all = ["environments", "components"]
        .into_iter()
        .flat_map(|kind| target[kind].as_array().unwrap());
    all.filter(|asset| asset["properties"]["isAnonymous"] != true).collect()
}
