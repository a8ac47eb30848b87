//! What Azure Pipelines or GitHub Actions says about this build.

mod commands;

use std::path::{Path, PathBuf};

use crate::fault::{Fault, Kind, OnFile, Result};

pub use commands::markdown_text;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Agent {
    AzurePipelines,
    GitHubActions,
}

#[derive(Debug, Clone)]
pub struct Build {
    /// `None` on a laptop.
    pub agent: Option<Agent>,
    /// The full ref, and the variable that gave it.
    pub branch: Option<(String, &'static str)>,
    pub number: Option<String>,
    /// The same for every step of one build.
    pub run_id: Option<String>,
    pub pull_request_target: Option<String>,
    event_file: Option<PathBuf>,
}

impl Build {
    pub fn from_environment() -> Self {
        let agent = if variable("TF_BUILD").is_some() {
            Some(Agent::AzurePipelines)
        } else {
            variable("GITHUB_ACTIONS").map(|_| Agent::GitHubActions)
        };
        let either = |azure: &'static str, github: &'static str| {
            let order =
                if agent == Some(Agent::GitHubActions) { [github, azure] } else { [azure, github] };
            order.into_iter().find_map(|name| Some((variable(name)?, name)))
        };
        let value = |azure, github| either(azure, github).map(|(value, _)| value);
        Self {
            agent,
            branch: either("BUILD_SOURCEBRANCH", "GITHUB_REF"),
            number: value("BUILD_BUILDNUMBER", "GITHUB_RUN_NUMBER"),
            run_id: value("BUILD_BUILDID", "GITHUB_RUN_ID")
                .or_else(|| variable("BUILD_BUILDNUMBER")),
            pull_request_target: value("SYSTEM_PULLREQUEST_TARGETBRANCH", "GITHUB_BASE_REF"),
            event_file: variable("GITHUB_EVENT_PATH").map(PathBuf::from),
        }
    }

    /// Where the branch stood before the push that started a GitHub build.
    pub fn push_start(&self) -> Result<Option<String>> {
        let Some(path) =
            self.event_file.as_deref().filter(|_| self.agent == Some(Agent::GitHubActions))
        else {
            return Ok(None);
        };
        // A pull request's event has a `before` too, on its own branch.
        let event = read_event(path)?;
        Ok(event["before"].as_str().filter(|_| event.get("pull_request").is_none()).map(Into::into))
    }

    /// How to get the whole history here.
    pub fn fetch_everything(&self, is_shallow: bool) -> &'static str {
        match self.agent {
            Some(Agent::AzurePipelines) => "set `fetchDepth: 0` on the checkout step",
            Some(Agent::GitHubActions) => "set `fetch-depth: 0` on actions/checkout",
            None if is_shallow => "run `git fetch --unshallow origin` (in CI, set `fetchDepth: 0`)",
            None => "fetch it with `git fetch origin` (in CI, set `fetchDepth: 0`)",
        }
    }
}

fn read_event(path: &Path) -> Result<serde_json::Value> {
    let bytes = std::fs::read(path).on("read the GitHub event", path)?;
    serde_json::from_slice(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes)).map_err(
        |error| {
            Fault::new(
                Kind::Git,
                format!("the GitHub event is not JSON: {error}"),
                "pass --since with the commit to compare with",
            )
            .in_file(path)
        },
    )
}

/// An environment variable, unless it is empty.
pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}
