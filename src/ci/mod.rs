//! What Azure Pipelines or GitHub Actions says about this build.

mod commands;
mod github_event;
mod runs;

use crate::fault::Result;
use github_event::{Event, Push};

pub use commands::markdown_text;

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Agent {
    #[value(name = "azure")]
    AzurePipelines,
    #[value(name = "github")]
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
    /// What started the run, in the agent's own word.
    pub trigger: Option<String>,
    event: Option<Event>,
}

/// What shows that a checkout is on the branch that the agent names: it is one of these commits, or
/// an ancestor of one.
pub struct Witnesses {
    pub commits: Vec<String>,
    /// Whether the tip of that branch in the clone counts too.
    pub branch_tip: bool,
    /// Whether a checkout that none of them vouches for is refused. After a push it may be another
    /// repository's, or hold a commit that the job has made.
    pub are_required: bool,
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
        let event = (agent == Some(Agent::GitHubActions)).then(Event::from_environment);
        let branch = either("BUILD_SOURCEBRANCH", "GITHUB_REF").map(|(branch, variable)| {
            (
                event.as_ref().and_then(|event| event.pull_request(&branch)).unwrap_or(branch),
                variable,
            )
        });
        Self {
            agent,
            branch,
            number: value("BUILD_BUILDNUMBER", "GITHUB_RUN_NUMBER"),
            run_id: value("BUILD_BUILDID", "GITHUB_RUN_ID")
                .or_else(|| variable("BUILD_BUILDNUMBER")),
            pull_request_target: value("SYSTEM_PULLREQUEST_TARGETBRANCH", "GITHUB_BASE_REF")
                .or_else(|| event.as_ref()?.base_branch()),
            trigger: value("BUILD_REASON", "GITHUB_EVENT_NAME"),
            event,
        }
    }

    /// The push that started a GitHub build.
    pub fn push(&self) -> Result<Option<Push>> {
        self.event.as_ref().map_or(Ok(None), Event::push)
    }

    pub fn witnesses(&self) -> Witnesses {
        match &self.event {
            Some(event) => event.witnesses(),
            None => Witnesses {
                commits: Vec::from_iter(variable("BUILD_SOURCEVERSION")),
                branch_tip: true,
                are_required: false,
            },
        }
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

/// An environment variable, unless it is empty.
pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}
