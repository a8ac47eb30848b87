//! What the event behind a GitHub run says. For several events `GITHUB_REF` is the default branch,
//! whatever code the workflow checks out.

use std::path::Path;

use serde_json::Value;

use super::{Witnesses, variable};
use crate::fault::{Fault, Kind, OnFile, Result};

/// Events that bring code from elsewhere. Checking out a fork's `main` moves `origin/main`, so in
/// these no branch of the clone can vouch for the checkout.
const ABOUT_OTHER_CODE: [&str; 7] = [
    "pull_request",
    "pull_request_target",
    "workflow_run",
    "issue_comment",
    "check_run",
    "check_suite",
    "status",
];

#[derive(Debug, Clone)]
pub struct Event {
    name: String,
    /// Null when the agent names no file.
    payload: Result<Value>,
}

pub struct Push {
    pub before: String,
    pub is_forced: bool,
}

impl Event {
    pub(super) fn from_environment() -> Self {
        let payload =
            variable("GITHUB_EVENT_PATH").map_or(Ok(Value::Null), |path| read(path.as_ref()));
        Self { name: variable("GITHUB_EVENT_NAME").unwrap_or_default(), payload }
    }

    pub(super) fn push(&self) -> Result<Option<Push>> {
        let payload = self.payload.as_ref().map_err(Clone::clone)?;
        // A pull request's event has a `before` too, on its own branch.
        let before = payload["before"].as_str().filter(|_| payload.get("pull_request").is_none());
        Ok(before
            .map(|before| Push { before: before.into(), is_forced: payload["forced"] == true }))
    }

    /// A pull request's ref, when the run is about one although `branch` does not say so.
    pub(super) fn pull_request(&self, branch: &str) -> Option<String> {
        let is_unmerged = match self.name.as_str() {
            _ if branch.starts_with("refs/pull/") => false,
            "merge_group" => true,
            "pull_request"
            | "pull_request_target"
            | "pull_request_review"
            | "pull_request_review_comment" => self.field("/pull_request/merged") != true,
            "issue_comment" => !self.field("/issue/pull_request").is_null(),
            "workflow_run" => self.is_run_of_other_code(),
            _ => branch.starts_with("refs/heads/gh-readonly-queue/"),
        };
        is_unmerged.then(|| format!("refs/pull/{}/head", self.pull_request_number()))
    }

    pub(super) fn base_branch(&self) -> Option<String> {
        let places = [
            "/pull_request/base/ref",
            "/merge_group/base_ref",
            "/workflow_run/pull_requests/0/base/ref",
        ];
        places.iter().find_map(|place| self.field(place).as_str().map(Into::into))
    }

    pub(super) fn witnesses(&self) -> Witnesses {
        Witnesses {
            commits: variable("GITHUB_SHA")
                .into_iter()
                .chain(self.earlier_run_on_branch())
                .collect(),
            branch_tip: !ABOUT_OTHER_CODE.contains(&self.name.as_str()),
            are_required: !["push", ""].contains(&self.name.as_str()),
        }
    }

    fn is_run_of_other_code(&self) -> bool {
        let event = self.field("/workflow_run/event").as_str().unwrap_or_default();
        let [theirs, ours] = ["/workflow_run/head_repository/full_name", "/repository/full_name"]
            .map(|it| self.field(it));
        event.starts_with("pull_request")
            || event == "merge_group"
            || !ours.is_null() && theirs != ours
    }

    /// The commit of the push that a `workflow_run` follows, if that push was to this branch.
    fn earlier_run_on_branch(&self) -> Option<String> {
        let branch = format!("refs/heads/{}", self.field("/workflow_run/head_branch").as_str()?);
        let is_ours =
            self.field("/workflow_run/event") == "push" && variable("GITHUB_REF") == Some(branch);
        self.field("/workflow_run/head_sha").as_str().filter(|_| is_ours).map(Into::into)
    }

    fn pull_request_number(&self) -> u64 {
        let places = [
            "/pull_request/number",
            "/number",
            "/issue/number",
            "/workflow_run/pull_requests/0/number",
        ];
        places.iter().find_map(|place| self.field(place).as_u64()).unwrap_or(0)
    }

    fn field(&self, pointer: &str) -> &Value {
        self.payload
            .as_ref()
            .ok()
            .and_then(|payload| payload.pointer(pointer))
            .unwrap_or(&Value::Null)
    }
}

fn read(path: &Path) -> Result<Value> {
    let bytes = std::fs::read(path).on("read the GitHub event", path)?;
    serde_json::from_str(&crate::text::decode(&bytes).unwrap_or_default()).map_err(|error| {
        let fix = "pass --since with the commit to compare with";
        Fault::new(Kind::Git, format!("the GitHub event is not JSON: {error}"), fix).in_file(path)
    })
}
