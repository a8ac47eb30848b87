//! The record that ties snapshots to the run of `prepare` that made them.

use crate::register::ready;
use crate::support::*;

fn on_topic() -> (Project, Az) {
    let project = Project::of_components(&["a"]);
    project.git(&["switch", "--create", "topic"]);
    project.write("a/run.py", "unreviewed").commit("Try something");
    ready(project, "v2")
}

/// Moves what `keep` selects to a folder that is no repository.
fn artifact(project: &Project, az: &Az, keep: impl Fn(&str) -> bool) -> Project {
    let artifact = Project::folder();
    project
        .files(".")
        .iter()
        .filter(|(path, _)| keep(path))
        .for_each(|(path, bytes)| _ = artifact.write(path, bytes));
    artifact.with_az(az).env("BUILD_SOURCEBRANCH", MAIN).env("REGISTRIES", "r")
}

fn is_output(path: &str) -> bool {
    path.contains(".build/") || path == RECORD
}

#[test]
fn code_that_the_checkout_never_held_is_refused_until_it_is_merged() {
    let (project, az) = on_topic();
    project.git(&["switch", "main"]);
    project.sign().exits(1).logs(&["on refs/heads/topic, which is no ancestor of the checkout"]);
    project.run(&["verify"]).exits(1);
    project.run(&["register"]).exits(1).logs(&["no ancestor"]);
    project.run(&["register", "--dry-run"]).exits(0).logs(&["a real run would be refused"]);
    project.run(&["verify", "a"]).exits(0).logs(&["warning: the snapshots were built from"]);
    assert!(az.calls("").is_empty());

    project.git(&["switch", "topic"]);
    project.run(&["prepare", "--since", "HEAD"]).exits(0);
    project.git(&["switch", "main"]);
    project.run(&["register"]).exits(1).logs(&["no ancestor"]);

    project.git(&["switch", "topic"]);
    project.run(&["prepare"]).exits(0);
    project.git(&["switch", "main"]);
    project.git(&["merge", "--no-ff", "--no-edit", "topic"]);
    project.sign().exits(0);
    assert_eq!(project.report(&["register"])["faults"], serde_json::json!([]));
}

#[test]
fn code_that_the_review_changed_before_the_merge_is_refused() {
    for (changed, how, exit_code) in [
        ("a/run.py", "--no-ff", 1),
        ("a/run.py", "--ff-only", 1),
        ("a/added.py", "--no-ff", 1),
        ("README.md", "--no-ff", 0),
    ] {
        let (project, _az) = on_topic();
        project.write(changed, "as the review asked").commit("Review");
        project.git(&["switch", "main"]);
        project.git(&["merge", how, "--no-edit", "topic"]);
        project.sign().exits(exit_code).logs(&[&format!("lack what changed since: {changed}")]);
    }
}

#[test]
fn a_snapshot_that_prepare_did_not_make_is_refused_until_it_is_cataloged() {
    let (project, _az) = ready(Project::of_components(&["a", "b"]), "v2");
    let earlier = project.files("b/.build/b");
    project.run(&["prepare", "a"]).exits(0);
    earlier
        .iter()
        .for_each(|(path, bytes)| _ = project.write(&format!("b/.build/b/{path}"), bytes));
    project.sign().exits(1).logs(&["did not make these snapshots: b"]);
    project.run(&["register"]).exits(1);
    project.run(&["catalog"]).exits(0);
    project.sign().exits(0);
}

#[test]
fn an_ancestor_passes_with_what_changed_since() {
    let (project, az) = ready(Project::of_components(&["a"]), "v2");
    project.write("a/run.py", "fixed").commit("Fix");
    project.run(&["register", "--fail-if-out-of-date"]).exits(1);
    project.run(&["register"]).exits(0).logs(&["lack what changed since: a/run.py"]);
    assert_eq!(az.creates().len(), 1);
}

#[test]
fn what_was_not_committed_is_named_but_what_git_ignores_is_not() {
    let project = Project::of_components(&["a", "b", "c"]);
    project.write(".gitignore", "*.jar\n").commit("Ignore what the build makes");
    project.write("a/run.py", "edited").write("b/new.py", "").write("c/tool.jar", "");
    let (project, _az) = ready(project, "v2");
    project.run(&["register"]).exits(0).logs(&["not committed: a/run.py, b/new.py\n"]);
}

#[test]
fn a_change_that_git_was_told_to_overlook_is_named_too() {
    let project = Project::of_components(&["a", "b", "c"]);
    project.git(&["update-index", "--skip-worktree", "a/run.py", "c/run.py"]);
    project.git(&["update-index", "--assume-unchanged", "b/run.py"]);
    project.write("a/run.py", "edited").write("b/run.py", "edited");
    let (project, _az) = ready(project, "v2");
    project.run(&["register"]).exits(0).logs(&["not committed: a/run.py, b/run.py\n"]);
}

#[test]
fn an_origin_that_cannot_be_checked_does_not_pass_in_silence() {
    let (project, az) = ready(Project::of_components(&["a"]), "v2");
    project.git(&["switch", "--detach"]);
    project.env("BUILD_SOURCEBRANCH", "").run(&["prepare"]).exits(0);
    artifact(&project, &az, is_output)
        .run(&["register"])
        .exits(0)
        .logs(&["nothing here tells its branch"]);
    project.git(&["config", "core.repositoryformatversion", "1"]);
    project.git(&["config", "extensions.unknown", "true"]);
    for ran in [project.sign(), project.run(&["register"])] {
        ran.exits(0).logs(&["nothing shows that this is the compliant branch's code"]);
    }
}

#[test]
fn a_run_in_a_folder_below_answers_for_its_specs() {
    let (project, az) = ready(Project::of_components(&["a"]), "v2");
    let project = project.remove(RECORD).env("ACTIVATION_METHOD", "smart");
    project.at("a").run(&["prepare"]).exits(0);
    project.remove("a/.build").run(&["register"]).exits(1).logs(&["not here: a"]);
    assert!(az.calls("").is_empty());
}

#[test]
fn what_no_run_looked_at_or_saw_at_an_earlier_commit_is_named() {
    let project = Project::of_components(&["a", "b"]).env("BUILD_SOURCEBRANCH", MAIN);
    let with_glob = |words: &[&str], glob| {
        project.run(&[words, &["--component-specification-glob", glob]].concat()).exits(0)
    };
    with_glob(&["prepare", "--since", "HEAD"], "a/spec.yaml");
    with_glob(&["verify"], "typo/spec.yaml").logs(&["warning: there is no snapshot of any spec"]);
    project.write("a/run.py", "2").write("c/spec.yaml", spec("c", "")).commit("Change");
    with_glob(&["prepare"], "b/spec.yaml");
    project.sign().exits(0).logs(&["changed since: a/run.py", "are left out: c/spec.yaml"]);
}

#[test]
fn a_run_that_stops_early_is_refused_whatever_stopped_it() {
    type Stop = fn(&Project);
    let stops: [Stop; 5] = [
        |project| _ = project.run(&["prepare", "--sinse", "HEAD"]).exits(2),
        |project| _ = project.run(&["prepare", "--since", "nonsense"]).exits(2),
        |project| _ = project.run(&["prepare", "--use-build-number"]).exits(2),
        |project| _ = project.run(&["prepare", "--workspaces", "nonsense"]).exits(2),
        |project| _ = project.remove("a/spec.yaml").run(&["prepare"]).exits(2),
    ];
    for stop in stops {
        let (project, az) = ready(Project::of_components(&["a"]), "v2");
        stop(&project);
        let project = project.env("ACTIVATION_METHOD", "smart");
        project.sign().exits(1).logs(&["did not finish"]);
        project.run(&["register"]).exits(1).logs(&["did not finish"]);
        assert!(az.calls("").is_empty());
        project.write("a/spec.yaml", spec("a", "")).run(&["prepare"]).exits(0);
        project.run(&["register"]).exits(0);
    }
}

#[cfg(unix)]
#[test]
fn a_run_that_is_killed_while_az_validates_is_refused() {
    for signal in ["KILL", "TERM"] {
        let (project, az) = ready(Project::of_components(&["a", "b"]), "v2");
        az.script("validate b/.build", 1, "hang");
        let child = project
            .command(&["prepare", "--validation-workspace", &workspace("w")])
            .spawn()
            .unwrap();
        az.wait_until_hanging();
        crate::az_faults::signal(&child, signal);
        child.wait_with_output().unwrap();
        project.run(&["register"]).exits(1).logs(&["did not finish"]);
        project
            .run(&["sign", "a", "--signing-key", &key("release.secret")])
            .exits(1)
            .logs(&["did not finish"]);
    }
}

#[test]
fn a_component_that_failed_is_named_and_the_rest_go_up() {
    let (project, az) = ready(Project::of_components(&["a", "b"]), "v2");
    project.write("b/spec.yaml", spec("b", "code: gone\n")).commit("Break it");
    project.run(&["prepare"]).exits(1);
    project.run(&["register"]).exits(0).logs(&["failed in `prepare`, and are left out: b"]);
    assert_eq!(az.creates(), ["r a 1.0.0"]);
    project.run(&["prepare", "--since", "HEAD~1"]).exits(1);
    project.env("ACTIVATION_METHOD", "smart").run(&["register"]).exits(1).logs(&["left out: b"]);
}

#[test]
fn snapshots_that_an_artifact_lost_are_missed() {
    let (project, az) = ready(Project::of_components(&["a", "b"]), "v2");
    let smart =
        |keep: fn(&str) -> bool| artifact(&project, &az, keep).env("ACTIVATION_METHOD", "smart");
    smart(|path| !path.contains("/."))
        .run(&["register"])
        .exits(1)
        .logs(&["not here: a, b", "hidden .build folders"]);
    let partial = smart(|path| is_output(path) && !path.starts_with("b/"));
    partial
        .run(&["register"])
        .exits(0)
        .logs(&["warning: `prepare` made snapshots that are not here: b"]);
    partial
        .run(&["register", "--component-specification-glob", "a/spec.yaml"])
        .exits(0)
        .hides(&["not here"]);
}

#[test]
fn with_no_repository_the_recorded_branch_must_be_compliant() {
    let (project, az) = on_topic();
    let from_topic = artifact(&project, &az, is_output);
    from_topic.run(&["verify"]).exits(0);
    from_topic.run(&["register"]).exits(1).logs(&["built from refs/heads/topic"]);
    project.run(&["prepare"]).exits(0);
    artifact(&project, &az, is_output).run(&["register"]).exits(0);
}

#[test]
fn runs_with_different_globs_add_up_and_each_answers_for_its_own() {
    let (project, az) = ready(Project::of_components(&["a", "b"]), "v2");
    let prepare = |glob, more: &[&str]| {
        project.run(&[&["prepare", "--component-specification-glob", glob], more].concat())
    };
    prepare("typo/*", &[]).exits(2);
    prepare("a/spec.yaml", &["--use-build-number"]).exits(2);
    prepare("b/spec.yaml", &[]).exits(0);
    project.run(&["register"]).exits(1).logs(&["did not finish"]);
    prepare("a/*.yaml", &[]).exits(0);
    project.sign().exits(0);
    assert_eq!(project.report(&["register"])["faults"], serde_json::json!([]));
    assert_eq!(az.creates().len(), 2);

    project.git(&["switch", "--create", "topic"]);
    project.commit("Elsewhere");
    project.at("a").run(&["prepare", "--suppress-adding-repo-pr-tags"]).exits(0);
    project.git(&["switch", "main"]);
    project.run(&["register"]).exits(1).logs(&["no ancestor"]);
}

#[test]
fn a_swapped_snapshot_is_refused_until_it_is_cataloged() {
    let (project, _az) = ready(Project::of_components(&["a"]), "v2");
    let earlier = project.files("a/.build/a");
    project.write("a/run.py", "2").commit("Change");
    project.run(&["prepare"]).exits(0);
    earlier
        .iter()
        .for_each(|(path, bytes)| _ = project.write(&format!("a/.build/a/{path}"), bytes));
    project.run(&["register"]).exits(1).logs(&["not the one that `prepare` wrote"]);
    project.run(&["catalog"]).exits(0);
    project.run(&["register"]).exits(0);
}

#[test]
fn no_record_is_fine_and_one_that_cannot_be_read_is_not() {
    let (project, _az) = ready(Project::of_components(&["a"]), "v2");
    for (text, says) in [("{", "damaged"), ("{}", "damaged"), (r#"{"record_version": 2}"#, "newer")]
    {
        project.write(RECORD, text).run(&["register"]).exits(1).logs(&[says]);
    }
    project.remove(RECORD).run(&["register"]).exits(0);
    project.remove("a/.build").write("component_dependencies_build/.nothing-active", "");
    project.run(&["register"]).exits(0);
}

#[cfg(unix)]
#[test]
fn a_run_that_cannot_write_its_record_leaves_nothing_to_release() {
    // The second is stopped by a faulty flag, and the third finds snapshots with no record.
    for (flags, has_record) in [("", true), ("--az-retries x", true), ("", false)] {
        let (project, az) = ready(Project::of_components(&["a"]), "v2");
        if !has_record {
            project.remove(RECORD);
        }
        // A limit on file size fails writes as a full disk does, and needs no privileges.
        let script = format!("trap '' XFSZ; ulimit -f 0; exec \"$0\" prepare {flags}");
        let limited = ["-c", &script, env!("CARGO_BIN_EXE_shrike-build")];
        assert!(!project.program("/bin/sh").args(limited).output().unwrap().status.success());
        project.sign().exits(1);
        project.run(&["register"]).exits(1).logs(&["run `shrike-build prepare`"]);
        assert!(az.calls("").is_empty());
        project.run(&["prepare"]).exits(0);
        project.run(&["register"]).exits(0);
    }
}

#[test]
fn catalog_writes_the_record_once_however_many_snapshots_there_are() {
    let (project, _az) = ready(Project::of_components(&["a", "b", "c"]), "v2");
    for name in ["a", "b", "c"] {
        project.write(&format!("{name}/.build/{name}/tool.jar"), name);
    }
    let ran = project.run(&["catalog", "--verbose"]).exits(0);
    assert_eq!(ran.stderr.matches("Writing the record").count(), 1);
    project.sign().exits(0);
}
