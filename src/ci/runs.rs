//! Asks the CI service which earlier runs of this pipeline succeeded.

use std::time::{Duration, Instant};

use serde_json::Value;
use url::Url;

use super::{Agent, variable};
use crate::fault::{Fault, Kind, Result};
use crate::http;

/// For all requests together. Building everything is better than waiting.
const PATIENCE: Duration = Duration::from_secs(6);
const MOST_RUNS: &str = "100";

impl Agent {
    /// The commit of each successful run on `branch`, newest first.
    pub fn successful_runs(self, branch: &str) -> Result<Vec<String>> {
        let (commits, give_token) = match self {
            Self::AzurePipelines => (
                on_azure_pipelines(branch),
                "give the step `SYSTEM_ACCESSTOKEN: $(System.AccessToken)` under `env:`",
            ),
            Self::GitHubActions => (
                on_github(branch),
                "give the step `GITHUB_TOKEN: ${{ github.token }}` under `env:`, and the job `actions: read`",
            ),
        };
        commits.map_err(|unknown| {
            let (why, fix) = match unknown {
                Unknown::NoAccess(why) => (why, give_token),
                Unknown::NoAnswer(why) => {
                    (why, "if it happens again, check the agent's variables, network and proxy")
                }
            };
            Fault::new(
                Kind::Git,
                format!("everything is active, as earlier runs are not known: {why}"),
                fix,
            )
        })
    }
}

/// Why there is no list of runs.
enum Unknown {
    NoAccess(String),
    NoAnswer(String),
}

fn on_azure_pipelines(branch: &str) -> Result<Vec<String>, Unknown> {
    let token = token(&["SYSTEM_ACCESSTOKEN"])?;
    let service = Service::new(&needed("SYSTEM_COLLECTIONURI")?, token)?;
    let runs = service.get(
        &[&needed("SYSTEM_TEAMPROJECTID")?, "_apis", "build", "builds"],
        &[
            ("api-version", "7.1"),
            ("definitions", &needed("SYSTEM_DEFINITIONID")?),
            ("branchName", branch),
            ("statusFilter", "completed"),
            ("resultFilter", "succeeded"),
            ("queryOrder", "queueTimeDescending"),
            ("$top", MOST_RUNS),
        ],
    )?;
    commits(&runs["value"], "sourceVersion", [("result", "succeeded"), ("sourceBranch", branch)])
}

fn on_github(branch: &str) -> Result<Vec<String>, Unknown> {
    let token = token(&["GITHUB_TOKEN", "GH_TOKEN"])?;
    let service = Service::new(&needed("GITHUB_API_URL")?, token)?;
    let repository = needed("GITHUB_REPOSITORY")?;
    let (owner, name) = repository
        .split_once('/')
        .ok_or(Unknown::NoAnswer("GITHUB_REPOSITORY is not OWNER/NAME".into()))?;
    let this_run =
        service.get(&["repos", owner, name, "actions", "runs", &needed("GITHUB_RUN_ID")?], &[])?;
    let workflow = this_run["workflow_id"]
        .as_u64()
        .ok_or(Unknown::NoAccess("the answer names no workflow".into()))?
        .to_string();
    // A pull request from a fork's `main` is a run on that branch too, but it registers nothing.
    let runs = service.get(
        &["repos", owner, name, "actions", "workflows", &workflow, "runs"],
        &[
            ("branch", branch.trim_start_matches("refs/heads/")),
            ("event", "push"),
            ("status", "success"),
            ("per_page", MOST_RUNS),
        ],
    )?;
    commits(&runs["workflow_runs"], "head_sha", [("conclusion", "success"), ("event", "push")])
}

/// Leaves out any run that contradicts the filters, in case a server passed over one of them.
fn commits(runs: &Value, field: &str, filters: [(&str, &str); 2]) -> Result<Vec<String>, Unknown> {
    let runs =
        runs.as_array().ok_or(Unknown::NoAccess("the answer holds no list of runs".into()))?.iter();
    let fits = |run: &&Value| {
        filters.iter().all(|(key, wanted)| run.get(key).is_none_or(|it| it == wanted))
    };
    Ok(runs.filter(fits).filter_map(|run| run[field].as_str().map(Into::into)).collect())
}

fn needed(name: &str) -> Result<String, Unknown> {
    variable(name).ok_or_else(|| Unknown::NoAnswer(format!("{name} is not set")))
}

fn token(names: &[&str]) -> Result<String, Unknown> {
    let missing = || Unknown::NoAccess(format!("{} is not set", names.join(" or ")));
    names.iter().find_map(|name| variable(name)).ok_or_else(missing)
}

struct Service {
    address: Url,
    token: String,
    started: Instant,
}

impl Service {
    fn new(address: &str, token: String) -> Result<Self, Unknown> {
        let address = Url::parse(address)
            .map_err(|error| Unknown::NoAnswer(format!("{address} is not a URL: {error}")))?;
        Ok(Self { address, token, started: Instant::now() })
    }

    fn get(&self, path: &[&str], query: &[(&str, &str)]) -> Result<Value, Unknown> {
        let mut url = self.address.clone();
        url.path_segments_mut()
            .map_err(|()| Unknown::NoAnswer("the service's address has no path".into()))?
            .pop_if_empty()
            .extend(path);
        if !query.is_empty() {
            url.query_pairs_mut().extend_pairs(query);
        }
        let client = http::client(PATIENCE.saturating_sub(self.started.elapsed()));
        let request = client.get(url.as_str()).header("Accept", "application/json");
        let answer = request.header("Authorization", format!("Bearer {}", self.token)).call();
        let body = answer.and_then(|mut answer| answer.body_mut().read_to_vec());
        let body = body.map_err(|error| {
            let why = format!("the request failed ({error})");
            match error {
                ureq::Error::StatusCode(401 | 403 | 404) => Unknown::NoAccess(why),
                _ => Unknown::NoAnswer(why),
            }
        })?;
        serde_json::from_slice(&body).map_err(|_| {
            Unknown::NoAccess("the answer is not JSON, as when a token is refused".into())
        })
    }
}
