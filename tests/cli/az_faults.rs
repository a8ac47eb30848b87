//! `register` when `az` fails, hangs or is interrupted.

use crate::register::ready;
use crate::support::az::wait_until;
use crate::support::*;

#[test]
fn passing_faults_are_retried_and_user_errors_are_not() {
    let (project, az) = ready(Project::of_components(&["busy", "down", "lost", "wrong"]), "v2");
    az.script("show busy", 1, "fail 1 ERROR: (TooManyRequests) Slow down");
    az.script("create busy", 2, "fail 1 ERROR: (ServiceUnavailable) Later");
    az.script("create down", 99, "fail 1 ERROR: (InternalServerError) Oops");
    az.script("create lost", 1, "lose");
    az.script("create wrong", 1, "fail 1 ERROR: (UserError) The server timed out, says the user");
    let report = project.run(&["register", "--json"]).exits(1).json();
    let tries = |name: &str| az.calls("create").iter().filter(|call| call.contains(name)).count();
    assert_eq!(["busy", "down", "lost", "wrong"].map(tries), [3, 4, 1, 1]);
    assert_eq!(
        [0, 1, 2, 3].map(|at| report["components"][at]["outcome"].as_str().unwrap()),
        ["registered", "failed", "registered", "failed"]
    );
}

#[test]
fn a_gateways_page_is_retried_if_its_status_may_pass() {
    for (status, reason, is_retried) in [
        (503, "Service Temporarily Unavailable", true),
        (504, "Gateway Time-out", true),
        (502, "Bad Gateway", true),
        (408, "Request Time-out", true),
        (502, "- Web server received an invalid response", true),
        (413, "Request Entity Too Large", false),
    ] {
        let page = format!(r"<html>\n<head><title>{status} {reason}</title></head>\n</html>");
        // As the `ml` extension prints it, and as `az rest` does.
        for printed in [page.clone(), format!("{reason}({page})")] {
            let (project, az) = ready(Project::of_components(&["a"]), "v2");
            az.script("create", 1, &format!("fail 1 ERROR: {printed}"));
            project.run(&["register"]).exits(if is_retried { 0 } else { 1 });
            assert_eq!(az.calls("create").len(), if is_retried { 2 } else { 1 }, "{printed}");
        }
    }
}

#[test]
fn an_answer_that_says_nothing_is_not_taken_for_no_such_version() {
    for action in ["print not JSON", "fail 1 ERROR: (AuthorizationFailed) No"] {
        let (project, az) = ready(Project::of_components(&["a"]), "v2");
        az.script("show", 1, action);
        project.run(&["register"]).exits(1);
        assert!(az.calls("create").is_empty());
    }
}

#[test]
fn one_bad_target_does_not_stop_the_others() {
    let (project, az) = ready(Project::of_components(&["a", "b", "c"]), "v2");
    project
        .run(&["register", "--workspaces", &workspace("missing")])
        .exits(1)
        .logs(&["ParentResourceNotFound", "resource group"]);
    assert_eq!((az.creates().len(), az.calls("missing").len()), (3, 1));
}

#[test]
fn a_target_in_another_tenant_stops_the_others_only_when_its_versions_matter() {
    let (project, az) = ready(Project::of_components(&["a"]), "v2");
    let project = project.env("REGISTRIES", "foreign,r");
    az.script("foreign", 9, "fail 1 ERROR: AADSTS50020: no such user in this tenant");
    project.run(&["register", "--fail-if-version-exists"]).exits(1);
    assert!(az.creates().is_empty());
    project.run(&["register"]).exits(1);
    assert_eq!(az.creates(), ["r a 1.0.0"]);
}

#[test]
fn a_timeout_ends_the_whole_process_tree() {
    let (project, az) = ready(Project::of_components(&["fine", "slow"]), "v2");
    az.script("create slow", 1, "hang");
    project
        .run(&["register", "--shell-command-timeout-in-seconds", "2"])
        .exits(1)
        .logs(&["timed out"])
        .prints(&["registered", "failed"]);
    az.wait_until_children_end();
}

#[cfg(unix)]
pub fn signal(child: &std::process::Child, name: &str) {
    let kill = std::process::Command::new("/bin/sh")
        .args(["-c", "kill -s $0 $1", name, &child.id().to_string()])
        .status();
    assert!(kill.unwrap().success());
}

/// Children inherit an ignored SIGHUP, and the tool leaves it ignored.
#[cfg(unix)]
fn under_nohup() -> bool {
    std::process::Command::new("/bin/sh").args(["-c", "kill -s HUP $$"]).status().unwrap().success()
}

#[cfg(unix)]
#[test]
fn a_signal_ends_the_whole_process_tree_and_the_report_is_still_printed() {
    for name in ["INT", "TERM"].into_iter().chain((!under_nohup()).then_some("HUP")) {
        let (project, az) = ready(Project::of_components(&["fine", "slow", "waiting"]), "v2");
        az.script("create slow", 1, "hang");
        let child =
            project.command(&["register", "--json", "--az-concurrency", "1"]).spawn().unwrap();
        az.wait_until_hanging();
        signal(&child, name);
        let report = Ran::from(child.wait_with_output().unwrap()).exits(1).json();
        assert_eq!(each(&report, "/faults/0/kind"), ["-", "interrupted", "interrupted"]);
        az.wait_until_children_end();
        assert_eq!(
            each(&project.report(&["register"]), "/outcome"),
            ["identical", "registered", "registered"]
        );
    }
}

#[test]
fn faults_kills_and_reruns_end_with_each_component_in_each_target_once() {
    let project = Project::of_components(&["a", "b", "c", "d", "e", "f", "g", "h"]);
    project.write("p/spec.yaml", pipeline("p", &["azureml:a:1.0.0", "azureml:h@latest"]));
    let (project, az) = ready(project, "v2");
    let project = project
        .env("REGISTRIES", "r,s")
        .env("WORKSPACES", workspace("w"))
        .env("SHELL_COMMAND_TIMEOUT_IN_SECONDS", "2");
    az.set("chaos", "1");
    for _ in 0..2 {
        let creates = az.calls("create").len();
        let mut child = project.command(&["register", "--quiet"]).spawn().unwrap();
        wait_until("creates start", || {
            az.calls("create").len() > creates + 4 || child.try_wait().unwrap().is_some()
        });
        child.kill().unwrap();
        child.wait().unwrap();
        // Its calls end a moment after it.
        az.wait_until_idle();
    }
    assert!((0..20).any(|_| project.run(&["register"]).code == Some(0)));
    let mut creates = az.creates();
    let total = creates.len();
    creates.sort();
    creates.dedup();
    assert_eq!((total, creates.len()), (27, 27));
    assert!(az.calls("create").len() > 27 && !az.read("hanging").is_empty());
}

#[test]
fn what_keeps_az_from_working_is_tried_once_and_named() {
    for (answer, words) in [
        (
            r"fail 2 WARNING: Unable to load extension 'ml: No module named 'rpds''.\nERROR: 'ml' is misspelled",
            ["No module named 'rpds'", "az upgrade"],
        ),
        (
            "fail 1 ERROR: Max retries exceeded: [SSL: CERTIFICATE_VERIFY_FAILED] self-signed",
            ["CERTIFICATE_VERIFY_FAILED", "REQUESTS_CA_BUNDLE"],
        ),
    ] {
        let (project, az) = ready(Project::of_components(&["a", "b"]), "v2");
        az.script("ml", 99, answer);
        project.run(&["register"]).exits(1).logs(&words).hides(&["extension add --name"]);
        assert_eq!(az.calls("ml").len(), 1);
    }
}
