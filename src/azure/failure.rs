//! Sorts the errors of `az` by what can be done about them.

use crate::config::Dialect;
use crate::fault::{Fault, Kind};
use crate::process::Stopped;

pub(super) const ADD_EXTENSION: &str = "run `az extension add --name ml`";

const RENEW_FEDERATED_LOGIN: &str = "a federated login gets new tokens for only ten minutes: in Azure \
    Pipelines, set `keepAzSessionActive: true` on the AzureCLI task; on GitHub, run azure/login just before this step";

const TARGET_CODES: [&str; 4] = [
    "ParentResourceNotFound",
    "ResourceGroupNotFound",
    "SubscriptionNotFound",
    "InvalidSubscriptionId",
];
/// What azure-ai-ml itself says, with exit code 1, when a name's list of versions is empty.
const NO_VERSION_LISTED: [&str; 2] =
    [" does not exist in registry ", " does not exist in workspace "];
/// Parts of codes and messages, in lower case and without spaces.
const PASSING: [&str; 22] = [
    "toomanyrequests",
    "throttl",
    "ratelimit",
    "internalservererror",
    "internalerror",
    "serviceunavailable",
    "serviceerror",
    "systemerror",
    "servererror",
    "serverbusy",
    "badgateway",
    "gatewaytimeout",
    "requesttimeout",
    "timedout",
    "connectionreset",
    "connectionaborted",
    "connectionerror",
    "connectionbroken",
    "remotedisconnected",
    "maxretriesexceeded",
    "errorresponses",
    // Two calls uploaded the same Docker context or input at once. The next try finds it there.
    "blobalreadyexists",
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Class {
    /// What was asked for, or something that it names, is not in the target.
    NotFound,
    TargetMissing,
    /// The user must sign in, perhaps to the target's own tenant, or install the extension.
    SetUp,
    /// Throttling, a server error or a dropped connection.
    Passing,
    TimedOut,
    Interrupted,
    /// Trying again would give the same answer.
    Refused,
}

#[derive(Debug, Clone)]
pub struct Failure {
    pub class: Class,
    pub fault: Fault,
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self { class: Class::Refused, fault }
    }
}

pub(super) fn ending(exit_code: Option<i32>) -> String {
    exit_code.map_or("was ended by a signal".into(), |code| format!("exited with {code}"))
}

impl Failure {
    pub(super) fn of_exit(exit_code: Option<i32>, stderr: &str) -> Self {
        // Warnings and progress come first, and may say anything.
        let error = stderr.find("ERROR:").map_or(stderr, |at| &stderr[at..]);
        // After `ERROR:`, a traceback only repeats the message, among lines that may say anything.
        let error = match error.split_once("\nTraceback (most recent call last):") {
            Some((message, _)) if error.starts_with("ERROR:") => message.trim(),
            _ => error.trim(),
        };
        let code = error
            .strip_prefix("ERROR: (")
            .and_then(|rest| rest.split_once(')'))
            .map(|(code, _)| code);
        let code = code.filter(|code| code.chars().all(|c| c.is_ascii_alphanumeric()));
        let says = |phrases: &[&str]| phrases.iter().any(|phrase| error.contains(phrase));
        let gist = code.unwrap_or(error).to_lowercase().replace(' ', "");
        let (class, fix) = if says(&["AADSTS700024"]) {
            (Class::SetUp, RENEW_FEDERATED_LOGIN)
        } else if says(&["az login", "AADSTS"]) {
            (Class::SetUp, "run `az login`; in Azure Pipelines, run this in an AzureCLI@2 task")
        } else if says(&["'artifacts' is misspelled", "extension azure-devops"]) {
            (Class::Refused, "run `az extension add --name azure-devops`")
        } else if says(&["'ml' is misspelled", "requires the extension"]) {
            (Class::SetUp, ADD_EXTENSION)
        } else if code.is_some_and(|code| TARGET_CODES.contains(&code)) {
            (Class::TargetMissing, "check the target's name, resource group and subscription")
        } else if exit_code == Some(3) || code.is_none() && says(&NO_VERSION_LISTED) {
            (Class::NotFound, "check that what it names exists in the target")
        } else if exit_code == Some(2) {
            (Class::Refused, "check az_dialect, and run `az extension update --name ml`")
        } else if PASSING.iter().any(|sign| gist.contains(sign)) {
            (Class::Passing, "run the same command again; it repeats nothing that is done")
        } else {
            (Class::Refused, "correct what az names, then run again")
        };
        let status = ending(exit_code);
        Self {
            class,
            fault: Fault::new(Kind::Azure, format!("az {status}"), fix).with_output(error),
        }
    }

    /// Whether a failed `show` says that there is no such version. v1 has no exit code for that.
    pub(super) fn means_absent(&self, dialect: Dialect) -> bool {
        self.class == Class::NotFound || dialect == Dialect::V1 && self.says_missing()
    }

    /// Whether Azure says that something is missing, whatever the status that it says so with.
    pub fn says_missing(&self) -> bool {
        let error = self.fault.message().to_lowercase().replace(' ', "");
        let phrases = ["notfound", "notexist", "cannotfind", "notbefound", "noenvironmentexists"];
        self.class == Class::NotFound
            || self.class == Class::Refused && phrases.iter().any(|phrase| error.contains(phrase))
    }
}

impl From<Stopped> for Failure {
    fn from(stopped: Stopped) -> Self {
        let class = match stopped {
            Stopped::CannotRun(_) => Class::Refused,
            Stopped::TimedOut(_) => Class::TimedOut,
            Stopped::Interrupted => Class::Interrupted,
        };
        Self {
            class,
            fault: stopped.fault("az", Kind::Azure, "check that az_path names the Azure CLI"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_passing_faults_are_worth_a_retry() {
        for (exit_code, stderr, class) in [
            (1, "ERROR: (TooManyRequests) slow down", Class::Passing),
            (1, "ERROR: Operation returned an invalid status 'Bad Gateway'", Class::Passing),
            (1, "ERROR: ('Connection aborted.', RemoteDisconnected('x'))", Class::Passing),
            (1, "ERROR: The blob exists.\nErrorCode:BlobAlreadyExists", Class::Passing),
            (1, "ERROR: (UserError) the input timeout is not valid", Class::Refused),
            (1, "ERROR: Validation failed: limits.timeout is not an integer", Class::Refused),
            (1, "WARNING: throttled once\nERROR: (AuthorizationFailed) no", Class::Refused),
            (1, "ERROR: AADSTS700024: expired", Class::SetUp),
            (3, "ERROR: (UserError) Not found", Class::NotFound),
            (1, "ERROR: Asset throttle does not exist in registry r.", Class::NotFound),
            (1, "ERROR: Asset a does not exist in workspace w.", Class::NotFound),
            (3, "ERROR: (ParentResourceNotFound) no workspace", Class::TargetMissing),
        ] {
            assert_eq!(Failure::of_exit(Some(exit_code), stderr).class, class, "{stderr}");
        }
    }
}
