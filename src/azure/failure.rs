//! Sorts the errors of `az` by what can be done about them.

use super::service_error::{ServiceError, status_of_page};
use crate::config::Dialect;
use crate::fault::{Fault, Kind};
use crate::process::Stopped;

pub(super) const ADD_EXTENSION: &str = "run `az extension add --name ml`";

pub(super) const CHECK_TARGET: &str = "check the target's name, resource group and subscription";

const RUN_AGAIN: &str = "run the same command again; it repeats nothing that is done";

const RENEW_FEDERATED_LOGIN: &str = "a federated login gets new tokens for only a short time: in Azure \
    Pipelines (ten minutes), set `keepAzSessionActive: true` on the AzureCLI task; on GitHub (five minutes), \
    run azure/login just before this step";

const TRUST_CERTIFICATE: &str = "if a proxy inspects this machine's traffic, set REQUESTS_CA_BUNDLE to a PEM \
    file that holds the proxy's root certificate and the usual ones";

const REPAIR_EXTENSION: &str = "correct the cause that az names; `az upgrade`, and then removing and adding \
    the extension, mends most";

const TARGET_CODES: [&str; 4] = [
    "ParentResourceNotFound",
    "ResourceGroupNotFound",
    "SubscriptionNotFound",
    "InvalidSubscriptionId",
];
/// What azure-ai-ml itself says, with exit code 1, when a name's list of versions is empty.
const NO_VERSION_LISTED: [&str; 2] =
    [" does not exist in registry ", " does not exist in workspace "];
/// Parts of codes and messages, in lower case and without spaces or hyphens.
const THROTTLING: [&str; 5] =
    ["toomanyrequests", "throttl", "ratelimit", "serverbusy", "429errorresponses"];
/// In the same form.
const PASSING: [&str; 20] = [
    "transienterror",
    "internalservererror",
    "internalerror",
    "serviceunavailable",
    "temporarilyunavailable",
    "serviceerror",
    "systemerror",
    "servererror",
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
    /// Azure asks for fewer requests.
    Throttled,
    /// A server error or a dropped connection.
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
        let error = error_in(stderr);
        let (mut class, mut fix) = classify(exit_code, error);
        let mut output = error.to_owned();
        // `az` only warns that an extension is broken, and then says that the command is unknown.
        let is_unknown_command = exit_code == Some(2) || fix == ADD_EXTENSION;
        if is_unknown_command && let Some(warning) = broken_extension(stderr) {
            (class, fix) = (Class::SetUp, REPAIR_EXTENSION);
            if !error.contains(warning) {
                output = format!("{warning}\n{error}");
            }
        }
        let cause = format!("az {}", ending(exit_code));
        Self { class, fault: Fault::new(Kind::Azure, cause, fix).with_output(&output) }
    }

    pub(super) fn is_worth_a_retry(&self) -> bool {
        matches!(self.class, Class::Throttled | Class::Passing)
    }

    /// Whether a create that ended so may have taken effect all the same.
    pub fn may_have_gone_through(&self) -> bool {
        self.is_worth_a_retry() || self.class == Class::TimedOut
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

/// Warnings and progress come before `ERROR:`, and a traceback after it. Either may say anything.
fn error_in(stderr: &str) -> &str {
    let Some(at) = stderr.find("ERROR:") else { return stderr.trim() };
    let error = &stderr[at..];
    error.split_once("\nTraceback (most recent call last):").map_or(error, |(it, _)| it).trim()
}

/// The warning that one of the extensions which are used here did not load.
fn broken_extension(stderr: &str) -> Option<&str> {
    let starts =
        ["ml", "azure-cli-ml", "azure-devops"].map(|it| format!("Unable to load extension '{it}:"));
    let at = starts.iter().find_map(|start| stderr.find(start))?;
    // The cause may have several lines.
    stderr[at..].split("\nERROR:").next().map(str::trim)
}

fn classify(exit_code: Option<i32>, error: &str) -> (Class, &'static str) {
    let answer = ServiceError::parse(error);
    let code = answer.as_ref().map(|answer| answer.code.as_str());
    let says = |phrases: &[&str]| phrases.iter().any(|phrase| error.contains(phrase));
    // A message may quote the user's own words, so where there is a code, it decides.
    let gist = code.unwrap_or(error).to_lowercase().replace([' ', '-'], "");
    let page = status_of_page(error).filter(|_| code.is_none());
    let is_throttled = THROTTLING.iter().any(|sign| gist.contains(sign))
        || answer.as_ref().is_some_and(ServiceError::is_throttling);
    let is_passing = match page {
        Some(status) => matches!(status, 408 | 500 | 502..=504),
        None => PASSING.iter().any(|sign| gist.contains(sign)),
    };
    if says(&["CERTIFICATE_VERIFY_FAILED", "Certificate verification failed"]) {
        (Class::SetUp, TRUST_CERTIFICATE)
    } else if says(&["AADSTS700024"]) {
        (Class::SetUp, RENEW_FEDERATED_LOGIN)
    } else if says(&["az login", "AADSTS"]) {
        (Class::SetUp, "run `az login`; in Azure Pipelines, run this in an AzureCLI@2 task")
    } else if says(&["'artifacts' is misspelled", "extension azure-devops"]) {
        (Class::Refused, "run `az extension add --name azure-devops`")
    } else if says(&["'ml' is misspelled", "requires the extension"]) {
        (Class::SetUp, ADD_EXTENSION)
    } else if code.is_some_and(|code| TARGET_CODES.contains(&code)) {
        (Class::TargetMissing, CHECK_TARGET)
    } else if exit_code == Some(3) || code.is_none() && says(&NO_VERSION_LISTED) {
        (Class::NotFound, "check that what it names exists in the target")
    } else if exit_code == Some(2) {
        (Class::Refused, "check az_dialect, and run `az extension update --name ml`")
    } else if is_throttled || page == Some(429) {
        (Class::Throttled, RUN_AGAIN)
    } else if is_passing {
        (Class::Passing, RUN_AGAIN)
    } else {
        (Class::Refused, "correct what az names, then run again")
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
            (1, "ERROR: (TooManyRequests) slow down", Class::Throttled),
            (1, "ERROR: Operation returned an invalid status 'Bad Gateway'", Class::Passing),
            (1, "ERROR: Operation returned an invalid status 'Gateway Time-out'", Class::Passing),
            (1, "ERROR: Service Temporarily Unavailable", Class::Passing),
            (1, "ERROR: <html><TITLE>429 Slow down</TITLE>", Class::Throttled),
            (1, "ERROR: <html><title>403 Forbidden</title>Or it timed out", Class::Refused),
            (1, "ERROR: (UserError) <title>503 </title> is no description", Class::Refused),
            (
                1,
                "ERROR: {'Error': Bad response\nContent: b'<html><head><title>504 Gateway Time-out",
                Class::Passing,
            ),
            (1, "ERROR: ('Connection aborted.', RemoteDisconnected('x'))", Class::Passing),
            (1, "ERROR: The blob exists.\nErrorCode:BlobAlreadyExists", Class::Passing),
            (1, "ERROR: (UserError) the input timeout is not valid", Class::Refused),
            (1, "ERROR: Validation failed: limits.timeout is not an integer", Class::Refused),
            (1, "WARNING: throttled once\nERROR: (AuthorizationFailed) no", Class::Refused),
            (1, "ERROR: (TransientError) Service invocation timed out.", Class::Passing),
            (1, "ERROR: (UserError) Received too many requests in a short time", Class::Throttled),
            (1, "ERROR: (RequestThrottled) Later", Class::Throttled),
            (
                1,
                r#"ERROR: Received too many({"error":{"code":"UserError","message":"Too Many Requests"}})"#,
                Class::Throttled,
            ),
            (1, r#"ERROR: Unavailable({"error":{"code":"TransientError"}})"#, Class::Passing),
            (
                1,
                r#"ERROR: Bad (a){({"error":{"code":"UserError","message":"throttle is bad"}})"#,
                Class::Refused,
            ),
            (
                1,
                "ERROR: Max retries exceeded (SSLError(1, '[SSL: CERTIFICATE_VERIFY_FAILED]'))",
                Class::SetUp,
            ),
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
