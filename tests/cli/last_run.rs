//! Smart mode misses nothing: the last successful run as the base, and doubts about the history.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::mpsc::{Receiver, channel};

use serde_json::{Value, json};

use crate::support::*;

/// Gives these answers in turn, and then none. Returns its address, and each request's head.
fn serve(answers: Vec<(u16, Value)>) -> (String, Receiver<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, (sender, requests)) =
        (format!("http://{}", listener.local_addr().unwrap()), channel());
    std::thread::spawn(move || {
        let (mut answers, mut unanswered) = (answers.into_iter(), Vec::new());
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let _ = sender
                .send(lines.take_while(|line| !line.is_empty()).collect::<Vec<_>>().join("\n"));
            match answers.next() {
                Some((status, body)) => {
                    _ = write!(stream, "HTTP/1.1 {status} X\r\nConnection: close\r\n\r\n{body}")
                }
                None => unanswered.push(stream),
            }
        }
    });
    (address, requests)
}

/// A first commit, and then one that changes each of `a`, `b` and `c`.
fn history() -> (Project, Vec<String>) {
    let project = Project::of_components(&["a", "b", "c", "d"]).env("ACTIVATION_METHOD", "smart");
    let mut commits = vec![project.git(&["rev-parse", "HEAD"])];
    commits.extend(
        ["a", "b", "c"].map(|name| project.write(&format!("{name}/run.py"), "2").commit(name)),
    );
    (project, commits)
}

fn on_azure(project: &Project, address: &str) -> Project {
    project
        .on_azure_pipelines(MAIN)
        .env("SHRIKE_SMART_BASE", "last_successful_run")
        .env("SYSTEM_COLLECTIONURI", format!("{address}/org/"))
        .env("SYSTEM_TEAMPROJECTID", "project")
        .env("SYSTEM_DEFINITIONID", "12")
        .env("SYSTEM_ACCESSTOKEN", "the-agents-token")
}

fn active(project: &Project) -> String {
    each(&project.report(&["plan"]), "/name").join(" ")
}

#[test]
fn azure_pipelines_gives_the_newest_success_that_is_an_ancestor() {
    let (project, commits) = history();
    let overtaking = project.write("d/run.py", "2").commit("Built first");
    project.git(&["switch", "--detach", "HEAD~1"]);
    let runs = json!({"value": [
        {"sourceVersion": overtaking},
        {"sourceVersion": commits[2], "result": "partiallySucceeded"},
        {"sourceVersion": commits[1], "result": "succeeded"},
        {"sourceVersion": commits[0]},
    ]});
    let (address, requests) = serve(vec![(200, runs)]);
    let agent = on_azure(&project, &address);
    assert_eq!(active(&agent), "b c");
    let request = requests.recv().unwrap();
    assert!(request.starts_with("GET /org/project/_apis/build/builds?api-version=7.1&definitions=12&branchName=refs%2Fheads%2Fmain&"));
    assert!(
        request.contains("resultFilter=succeeded") && request.contains("Bearer the-agents-token")
    );

    assert_eq!(active(&agent.env("SHRIKE_SINCE", "HEAD~1")), "c");
    assert_eq!(active(&agent.env("BUILD_SOURCEBRANCH", "refs/pull/1/merge")), "");
    assert_eq!(active(&agent.env("TF_BUILD", "")), "c");
    assert!(requests.try_recv().is_err());
}

#[test]
fn github_gives_the_last_successful_push_of_this_workflow() {
    let (project, commits) = history();
    let runs = json!({"workflow_runs": [{"head_sha": commits[2], "event": "pull_request"}, {"head_sha": commits[0]}]});
    let (address, requests) = serve(vec![(200, json!({"workflow_id": 5})), (200, runs)]);
    let agent = (project.on_github("push", &json!({"before": commits[2]})))
        .env("SHRIKE_SMART_BASE", "last_successful_run")
        .env("GITHUB_API_URL", format!("{address}/api/v3"))
        .env("GITHUB_REPOSITORY", "o/r")
        .env("GITHUB_RUN_ID", "99")
        .env("GITHUB_TOKEN", "the-agents-token");
    assert_eq!(active(&agent), "a b c");
    assert!(requests.recv().unwrap().starts_with("GET /api/v3/repos/o/r/actions/runs/99 "));
    let listing =
        "GET /api/v3/repos/o/r/actions/workflows/5/runs?branch=main&event=push&status=success&";
    assert!(requests.recv().unwrap().starts_with(listing));
}

#[test]
fn with_no_usable_answer_everything_is_active_and_the_log_says_why() {
    let (project, _) = history();
    for (answers, says) in [
        (vec![(200, json!({"value": []}))], "no successful run on the branch"),
        (
            vec![(200, json!({"value": [{"sourceVersion": "f".repeat(40)}]}))],
            "no successful run built an ancestor",
        ),
        (vec![(401, json!({}))], "401"),
        (vec![(203, json!("Sign in"))], "no list of runs"),
        (vec![], "timeout"),
    ] {
        let ran =
            on_azure(&project, &serve(answers).0).run(&["plan", "--json"]).exits(0).logs(&[says]);
        assert_eq!(ran.stderr.contains("under `env:`"), ["401", "no list of runs"].contains(&says));
        assert_eq!(each(&ran.hides(&["the-agents-token"]).json(), "/name").len(), 4);
    }
    let agent = on_azure(&project, &serve(vec![]).0).env("SYSTEM_ACCESSTOKEN", "");
    let fix = "`SYSTEM_ACCESSTOKEN: $(System.AccessToken)` under";
    agent.run(&["plan"]).exits(0).logs(&["SYSTEM_ACCESSTOKEN is not set", "4 of 4", fix]);
    let agent =
        project.on_github("push", &json!({})).env("SHRIKE_SMART_BASE", "last_successful_run");
    agent.run(&["plan"]).exits(0).logs(&["`GITHUB_TOKEN: ${{ github.token }}` under"]);
}

#[test]
fn the_request_goes_through_the_agents_proxy() {
    let (project, _) = history();
    let ((proxy, through_proxy), (address, direct)) =
        (serve(vec![(403, json!({}))]), serve(vec![]));
    on_azure(&project, &address).env("HTTP_PROXY", proxy).run(&["plan"]).exits(0).logs(&["4 of 4"]);
    assert!(
        through_proxy.recv().unwrap().contains(address.trim_start_matches("http://"))
            && direct.try_recv().is_err()
    );
}

#[test]
fn the_history_is_doubted_where_the_run_shows_that_it_may_mislead() {
    let (project, _) = history();
    let plan = |reason| {
        project.on_azure_pipelines(MAIN).env("BUILD_REASON", reason).run(&["plan"]).exits(0)
    };
    plan("IndividualCI").logs(&["a rebase or a fast-forward"]);
    project.commit("Merged PR 1: squashed");
    plan("IndividualCI").hides(&["may miss"]);
    plan("BatchedCI").logs(&["this run is batched", "last_successful_run"]);
    plan("Schedule").logs(&["started by Schedule"]);
    project
        .on_github("workflow_dispatch", &json!({}))
        .run(&["plan"])
        .logs(&["started by workflow_dispatch"]);
}

#[test]
fn after_a_force_push_everything_is_active() {
    let (project, commits) = history();
    project.git(&["reset", "--hard", &commits[2]]);
    for payload in [
        json!({"before": commits[3]}),
        json!({"before": "1".repeat(40)}),
        json!({"before": commits[1], "forced": true}),
    ] {
        project.on_github("push", &payload).run(&["plan"]).exits(0).logs(&["force push", "4 of 4"]);
    }
    let runs = json!({"value": [{"sourceVersion": "f".repeat(40)}, {"sourceVersion": commits[1]}]});
    let agent = on_azure(&project, &serve(vec![(200, runs)]).0);
    agent.run(&["plan"]).exits(0).logs(&["force push", "4 of 4"]);
}

#[test]
fn undoing_what_a_run_since_the_base_may_have_registered_is_a_change() {
    let (project, _) = history();
    let base = project.commit("Merged PR 1: released");
    project.write("d/run.py", "2").commit("Registered by a run that failed later");
    project.git(&["revert", "--no-edit", "HEAD"]);
    let (address, _) = serve(vec![(200, json!({"value": [{"sourceVersion": base}]}))]);
    assert_eq!(active(&on_azure(&project, &address)), "d");
    assert_eq!(active(&project.on_azure_pipelines(MAIN)), "d");
    assert_eq!(active(&project.on_github("push", &json!({"before": base}))), "");
}

#[test]
fn gitattributes_activate_all_that_lies_below_them() {
    let project = Project::with(&[
        ("x/a/spec.yaml", &spec("a", "")),
        ("y/b/spec.yaml", &spec("b", "code: ../../x/src\n")),
        ("y/c/spec.yaml", &spec("c", "")),
        ("x/src/run.py", ""),
    ]);
    project.write("x/.gitattributes", "*.py eol=crlf\n").commit("Line ends");
    let report = project.report(&["plan", "--since", "HEAD~1"]);
    assert_eq!(
        (each(&report, "/name").join(" "), each(&report, "/activation/rule").join(" ")),
        ("a b".into(), "gitattributes gitattributes".into())
    );
}
