//! The commit that smart mode compares with, in every kind of checkout.

use crate::support::*;

fn smart(names: &[&str]) -> Project {
    Project::of_components(names).env("ACTIVATION_METHOD", "smart")
}

fn change(project: &Project, name: &str, subject: &str) -> String {
    project.write(&format!("{name}/run.py"), subject).commit(subject)
}

#[track_caller]
fn active(project: &Project) -> String {
    each(&project.report(&["plan"]), "/name").join(" ")
}

#[test]
fn on_the_compliant_branch_the_base_is_the_previous_merged_pr() {
    let project = smart(&["a", "b", "c", "d"]);
    assert_eq!(active(&project), "a b c d");
    change(&project, "d", "Direct");
    assert_eq!(active(&project), "d");
    let base = change(&project, "a", "Merged PR 1: a");
    change(&project, "b", "Pushed between");
    project.git(&["switch", "--create", "side"]);
    change(&project, "c", "Merged PR 9: on a second parent");
    project.git(&["switch", "main"]);
    project.git(&["merge", "--no-ff", "--message", "Merged PR 2: c", "side"]);
    let built = project.git(&["rev-parse", "HEAD"]);
    change(&project, "d", "Merged PR 3: the remote moves on");

    let agent = project.clone_as("agent", &[]);
    agent.git(&["checkout", "--detach", &built]);
    assert_eq!(active(&agent), "b c");
    let agent = agent.on_azure_pipelines(MAIN);
    assert_eq!(active(&agent), "b c");
    agent
        .run(&["plan"])
        .logs(&[&format!("SystemLog: Comparing with {base}: the previous `Merged PR` commit")]);
    assert_eq!(active(&agent.env("SHRIKE_SINCE", format!("{base}~1"))), "a b c");
}

#[test]
fn on_github_the_base_is_where_the_push_started() {
    let project = smart(&["a", "b", "c"]);
    let project = project
        .env("GITHUB_ACTIONS", "true")
        .env("GITHUB_REF", MAIN)
        .env("GITHUB_EVENT_PATH", project.path("../event.json"));
    let before = change(&project, "a", "Earlier");
    change(&project, "b", "First of the push");
    change(&project, "c", "Second of the push");
    let pushed =
        |before: &str| project.write("../event.json", format!(r#"{{"before": "{before}"}}"#));
    assert_eq!(active(pushed(&before)), "b c");
    assert_eq!(active(pushed(&"0".repeat(40))), "a b c");
    pushed(&before)
        .clone_as("shallow", &["--depth=1"])
        .run(&["plan"])
        .exits(2)
        .logs(&["fetch-depth: 0"]);
    let pull_request = format!(r#"{{"before": "{before}", "pull_request": {{}}}}"#);
    assert_eq!(active(project.write("../event.json", pull_request)), "c");
}

#[test]
fn elsewhere_other_peoples_merges_do_not_count() {
    let project = smart(&["a", "b"]);
    project.git(&["switch", "--create", "topic"]);
    change(&project, "a", "Mine");
    project.commit("More of mine");
    project.git(&["switch", "main"]);
    change(&project, "b", "Merged PR 1: theirs");
    let agent = project.clone_as("agent", &[]).on_azure_pipelines("refs/pull/7/merge");
    project.git(&["switch", "topic"]);
    assert_eq!(active(&project), "a");

    agent.git(&["checkout", "--detach"]);
    agent.git(&["branch", "--delete", "main"]);
    agent.git(&["merge", "--no-edit", "origin/topic"]);
    assert_eq!(active(&agent), "a");
    let several = agent.env("COMPLIANT_BRANCH", "^refs/heads/(main|release/.*)$");
    several.run(&["plan"]).exits(2).logs(&["names no single branch"]);
    assert_eq!(active(&several.env("SYSTEM_PULLREQUEST_TARGETBRANCH", "main")), "a");
}

#[test]
fn uncommitted_changes_count_outside_ci_and_untracked_files_never() {
    let project = smart(&["a", "b", "c", "d"]);
    project.commit("Nothing");
    project
        .write("a/run.py", "edited")
        .write("b/new.py", "")
        .write("c/untracked.py", "")
        .remove("d/run.py");
    project.git(&["add", "b"]);
    assert_eq!(active(&project), "a b d");
    assert_eq!(active(&project.on_azure_pipelines(MAIN)), "");
}

#[test]
fn a_base_that_is_not_in_the_clone_stops_the_run() {
    let project = smart(&["a", "b"]);
    change(&project, "a", "Merged PR 1");
    project.commit("Between");
    change(&project, "b", "Merged PR 2");
    for depth in ["--depth=1", "--depth=2"] {
        project
            .clone_as(&depth[2..], &[depth])
            .on_azure_pipelines(MAIN)
            .run(&["prepare"])
            .exits(2)
            .logs(&["too shallow", "fetchDepth: 0"]);
    }
    assert_eq!(active(&project.clone_as("enough", &["--depth=3"])), "b");

    project.git(&["switch", "--create", "topic"]);
    change(&project, "a", "Mine");
    project
        .clone_as("single", &["--single-branch"])
        .run(&["plan"])
        .exits(2)
        .logs(&["main is not in this clone"]);
    project
        .clone_as("tips", &["--depth=1", "--no-single-branch"])
        .run(&["plan"])
        .exits(2)
        .logs(&["no commit that HEAD and", "--unshallow"]);
    project.run(&["plan", "--since", "nonsense"]).exits(2).logs(&["names no commit"]);
    Project::folder()
        .write("spec.yaml", spec("a", ""))
        .run(&["plan", "--since", "HEAD"])
        .exits(2)
        .logs(&["needs a git repository"]);
}

#[test]
fn worktrees_partial_clones_sparse_checkouts_and_subfolders_work() {
    let project = smart(&["a", "b", "c"]);
    project
        .write("c/spec.yaml", spec("c", "code: ../src\n"))
        .write("src/run.py", "")
        .write("src/deep/x.py", "")
        .commit("Share");
    project.git(&["mv", "a/run.py", "a/main.py"]);
    project.commit("Rename");
    project.git(&["worktree", "add", "--detach", "../tree"]);
    assert_eq!(active(&project.at("../tree")), "a");
    assert_eq!(active(&project.at("a")), "a");
    assert_eq!(active(&project.env("WORKING_DIRECTORY", "b")), "");
    let partial = project.clone_as("partial", &["--filter=blob:none"]);
    assert_eq!(each(&partial.report(&["prepare"]), "/name"), ["a"]);

    for index in ["--no-sparse-index", "--sparse-index"] {
        let sparse = project.clone_as(&index[2..], &[]);
        sparse.git(&["sparse-checkout", "set", index, "a", "b"]);
        assert_eq!(active(&sparse), "a");
        assert_eq!(active(sparse.write("b/run.py", "edited")), "a b");
        sparse.git(&["sparse-checkout", "add", "c", "src/other"]);
        sparse
            .run(&["prepare", "--activation-method", "all"])
            .exits(1)
            .logs(&["src/deep/x.py", "not checked out"]);
    }
}

#[test]
fn a_repository_that_cannot_be_opened_gets_its_real_cause() {
    for (extension, value, cause) in
        [("objectFormat", "sha256", "SHA-256"), ("refStorage", "reftable", "reftable")]
    {
        let project = smart(&["a"]);
        project.write(
            ".git/config",
            format!("[core]\nrepositoryformatversion = 1\n[extensions]\n{extension} = {value}\n"),
        );
        project.run(&["plan"]).exits(2).logs(&[cause]);
        project.run(&["prepare", "--activation-method", "all"]).exits(0).logs(&[cause]);
    }
}
