//! Only verified bytes, from the compliant branch, reach `az`.

use serde_json::{Value, json};

use crate::register::ready;
use crate::support::*;

#[test]
fn a_file_that_changes_after_verification_does_not_go_up() {
    let (project, az) = ready(Project::of_components(&["a"]), "v2");
    project.sign().exits(0);
    az.script("show", 1, &format!("write {}", project.path("a/.build/a/run.py").display()));
    let scratch = project.write("../scratch/keep", "").at("../scratch");
    let register = ["register", "--trusted-keys", &key("release.public")];
    project.env("TMPDIR", &scratch.root).run(&register).exits(0);
    assert_eq!(
        (project.read("a/.build/a/run.py"), az.read("uploads")),
        ("tampered".into(), "a 1.0.0 print(1)\n".into())
    );
    assert_eq!(scratch.root.read_dir().unwrap().count(), 1);
}

#[test]
fn trusted_keys_that_come_out_empty_do_not_turn_the_check_off() {
    let (project, az) = ready(Project::of_components(&["a"]), "v2");
    project.run(&["sign", "--signing-key", &key("stranger.secret")]).exits(0);
    for value in ["${oc.env:K}", "['${oc.env:K}']", "${oc.env:UNSET,null}", "''", "${signing_key}"]
    {
        project.write(CONFIGURATION, format!("trusted_keys: {value}\n"));
        project
            .env("K", "")
            .run(&["register"])
            .exits(2)
            .logs(&["trusted_keys: a key's path is empty"]);
    }
    project.remove(CONFIGURATION).run(&["register", "--trusted-keys", ""]).exits(2);
    project.env("SHRIKE_TRUSTED_KEYS", " , ").run(&["register"]).exits(2);
    assert!(az.calls("").is_empty());
    project
        .env("SHRIKE_TRUSTED_KEYS", "")
        .run(&["verify"])
        .exits(0)
        .logs(&["no signature is checked"]);
    project.run(&["verify", "--trusted-keys"]).exits(0).logs(&["no signature is checked"]);
    project.run(&["verify", "--trusted-keys", "[]"]).exits(0).hides(&["warning"]);
}

#[test]
fn a_required_signature_that_nothing_checks_is_said_so() {
    let (project, _az) = ready(Project::of_components(&["a"]), "v2");
    project.sign().exits(0);
    for command in ["verify", "register"] {
        project
            .run(&[command, "--require-signature"])
            .exits(0)
            .logs(&["nothing was checked", "--trusted-keys"]);
        project
            .run(&[command, "--require-signature", "--trusted-keys", &key("release.public")])
            .hides(&["warning"]);
    }
}

fn following(event: &str, branch: &str, repository: &str, commit: &str) -> Value {
    json!({
        "repository": {"full_name": "o/r"},
        "workflow_run": {"event": event, "head_branch": branch, "head_sha": commit, "head_repository": {"full_name": repository}},
    })
}

#[test]
fn no_github_event_takes_other_code_for_the_compliant_branch() {
    let project = Project::of_components(&["a", "b", "c"]).env("ACTIVATION_METHOD", "smart");
    project.git(&["switch", "--create", "topic"]);
    project.write("a/run.py", "first").commit("First");
    let head = project.write("b/run.py", "second").commit("Second");
    project.git(&["checkout", "--detach"]);
    let request = json!({"pull_request": {"number": 7, "base": {"ref": "main"}}});
    for (event, payload) in [
        ("pull_request_target", request),
        ("pull_request_target", json!({"pull_request": {"merged": true}})),
        ("workflow_run", following("pull_request", "main", "fork/r", &head)),
        ("workflow_run", following("push", "main", "fork/r", &head)),
        ("workflow_run", following("push", "topic", "o/r", &head)),
        ("issue_comment", json!({"issue": {"number": 7, "pull_request": {}}})),
        ("merge_group", json!({"merge_group": {"base_ref": MAIN}})),
        ("check_suite", json!({})),
        ("repository_dispatch", json!({})),
        ("workflow_dispatch", json!({})),
    ] {
        let run = project.on_github(event, &payload);
        assert_eq!(each(&run.report(&["prepare"]), "/name"), ["a", "b"], "{event}");
        run.sign().exits(1).logs(&["does not match compliant_branch"]);
    }
    let queued = project
        .on_github("push", &json!({}))
        .env("GITHUB_REF", "refs/heads/gh-readonly-queue/main/pr-7-abc");
    queued.env("COMPLIANT_BRANCH", "^refs/heads/").sign().exits(1).logs(&["refs/pull/"]);
}

#[test]
fn events_that_check_out_the_branch_itself_still_sign() {
    let project = Project::of_components(&["a"]);
    let earlier = project.git(&["rev-parse", "HEAD"]);
    project.commit("Later");
    project.git(&["checkout", &earlier]);
    project.run(&["prepare"]).exits(0);
    for (event, payload) in [
        ("push", json!({})),
        ("schedule", json!({})),
        ("workflow_dispatch", json!({})),
        ("pull_request_target", json!({"pull_request": {"merged": true}})),
        ("workflow_run", following("push", "main", "o/r", &earlier)),
    ] {
        project.on_github(event, &payload).sign().exits(0);
    }
}

#[test]
fn a_manual_or_scheduled_run_may_commit_to_the_branch_before_it_signs() {
    let project = Project::of_components(&["a"]);
    let started_at = project.git(&["rev-parse", "HEAD"]);
    project.git(&["update-ref", "refs/remotes/origin/main", &started_at]);
    project.write("a/run.py", "2").commit("Raise the version");
    project.run(&["prepare"]).exits(0);
    for (event, exit_code) in [("schedule", 0), ("workflow_dispatch", 0), ("check_suite", 1)] {
        project.on_github(event, &json!({})).env("GITHUB_SHA", &started_at).sign().exits(exit_code);
    }
}

#[test]
fn a_commit_that_only_another_branch_holds_is_refused_whatever_the_agent_says() {
    let origin = Project::of_components(&["a"]);
    origin.git(&["switch", "--create", "trial"]);
    origin.write("a/run.py", "unreviewed").commit("Try something");
    origin.git(&["switch", "main"]);
    let signs = |project: &Project| {
        let agents = [project.on_azure_pipelines(MAIN), project.on_github("push", &json!({}))];
        agents.map(|agent| {
            agent.run(&["prepare"]).exits(0);
            agent.sign().code == Some(0)
        })
    };
    let project = origin.clone_as("full", &[]);
    project.git(&["checkout", "--detach", "origin/trial"]);
    assert_eq!(signs(&project), [false; 2]);
    let on_azure = project.on_azure_pipelines(MAIN);
    on_azure.sign().logs(&["the source branch refs/heads/trial does not match"]);
    on_azure.env("COMPLIANT_BRANCH", "^refs/heads/(main|trial)$").sign().exits(0);
    project.commit("Raise a version");
    assert_eq!(signs(&project), [false; 2]);

    project.git(&["checkout", "--detach", "origin/main"]);
    assert_eq!(signs(&project), [true; 2]);
    project.commit("Raise a version");
    assert_eq!(signs(&project), [true; 2]);
    assert_eq!(signs(&origin.clone_as("shallow", &["--depth=1"])), [true; 2]);
}

#[test]
fn a_single_commit_that_an_agent_fetched_by_its_id_signs() {
    let project = Project::of_components(&["a"]);
    let head = project.git(&["rev-parse", "HEAD"]);
    project.git(&["update-ref", &format!("refs/remotes/origin/{head}"), &head]);
    project.git(&["checkout", "--detach"]);
    project.git(&["branch", "--delete", "main"]);
    let project = project.on_azure_pipelines(MAIN);
    project.run(&["prepare"]).exits(0);
    let doubt = "cannot show which branch it is on";
    project.env("BUILD_SOURCEVERSION", head).sign().exits(0).hides(&[doubt]);
    project.env("BUILD_SOURCEVERSION", "1".repeat(40)).sign().exits(0).logs(&[doubt]);
}

#[test]
fn a_run_of_another_branch_is_refused_whatever_it_checks_out() {
    let origin = Project::of_components(&["a"]);
    origin.git(&["switch", "--create", "topic"]);
    let tip = origin.write("azure-pipelines.yml", "steps: []").commit("Change the pipeline");
    origin.git(&["switch", "main"]);
    origin.write("a/run.py", "reviewed").commit("Move on");
    let (project, az) = ready(origin.clone_as("full", &[]), "v2");
    let topic = "refs/heads/topic";
    let on_azure = project.on_azure_pipelines(topic).env("BUILD_SOURCEVERSION", &tip);
    let on_github = |event| {
        project.on_github(event, &json!({})).env("GITHUB_REF", topic).env("GITHUB_SHA", &tip)
    };
    // The last pattern would match the ref of a detached checkout.
    let dispatched = on_github("workflow_dispatch").env("COMPLIANT_BRANCH", "(?!refs/heads/topic)");
    for agent in [on_azure, on_github("push"), dispatched] {
        agent.run(&["prepare"]).exits(0);
        for ran in [agent.sign(), agent.run(&["register"])] {
            ran.exits(1).logs(&["the source branch refs/heads/topic does not match"]);
        }
        assert_eq!(project.yaml(RECORD)["runs"][0]["branch"], topic);
    }
    assert!(az.calls("").is_empty());
}
