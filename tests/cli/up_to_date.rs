//! What a target's users get after `register`, and what it says when that is not this commit.

use serde_json::{Value, json};

use crate::register::ready;
use crate::support::*;

const STRICT: &str = "--fail-if-out-of-date";

fn at_version(name: &str, version: &str) -> String {
    spec(name, "code: .\n").replace("1.0.0", version)
}

fn release(project: &Project, flags: &[&str]) -> Ran {
    project.commit("Change");
    project.run(&["prepare"]).exits(0);
    project.run(&[&["register", "--json"], flags].concat())
}

fn standing(report: &Value, name: &str) -> Value {
    entry(report, name)["targets"][0]["up_to_date"].clone()
}

#[test]
fn an_edit_without_a_new_version_is_out_of_date_and_the_rest_still_goes_up() {
    let (project, az) = ready(Project::of_components(&["a", "b"]), "v2");
    assert_eq!(standing(&release(&project, &[STRICT]).exits(0).json(), "a"), true);
    project.write("a/run.py", "2").write("c/spec.yaml", spec("c", ""));
    let fix =
        "give a a version above 1.0.0, such as 1.0.1; `shrike-build bump a --since HEAD` does";
    let strict = release(&project, &[STRICT]).exits(1).logs(&[fix, "; 1 out of date"]).json();
    assert_eq!(["a", "b", "c"].map(|name| standing(&strict, name)), [false, true, true]);
    assert!(az.creates().contains(&"r c 1.0.0".into()));
    release(&project, &[]).exits(0).logs(&["warning: out of date: version 1.0.0 already exists"]);

    let summary = project.path("../summary.md");
    project.on_github("push", &json!({})).env("GITHUB_STEP_SUMMARY", summary).run(&["register"]);
    assert!(project.read("../summary.md").contains("1 out of date"));
}

#[test]
fn a_revert_needs_a_version_above_all_that_are_taken() {
    let (project, az) = ready(Project::of_components(&["a"]), "v2");
    release(&project, &[]).exits(0);
    az.add_version("r", "a", "1.0.2", r#""tags": {}"#);
    project.write("a/spec.yaml", at_version("a", "1.0.1")).write("a/run.py", "bad");
    release(&project, &[]).exits(0).logs(&["1.0.1 becomes the latest in the place of 1.0.2"]);
    project.write("a/spec.yaml", at_version("a", "1.0.0")).write("a/run.py", "print(1)\n");
    let ran = release(&project, &[STRICT]).exits(1);
    let report = ran.logs(&["the latest version is 1.0.1", "above 1.0.2, such as 1.0.3"]).json();
    assert_eq!(each(&report, "/outcome"), ["identical"]);
    release(project.write("a/spec.yaml", at_version("a", "1.0.3")), &[STRICT]).exits(0);
}

/// Releases, runs each `bump` that the fixes name, and releases again.
fn follow_the_fixes(project: &Project) {
    let report = release(project, &[STRICT]).exits(1).json();
    for entry in report["components"].as_array().unwrap() {
        for fault in entry["faults"].as_array().unwrap() {
            let Some((_, rest)) = fault["fix"].as_str().unwrap().split_once("`shrike-build ")
            else {
                continue;
            };
            project.run(&Vec::from_iter(rest.split('`').next().unwrap().split(' '))).exits(0);
        }
    }
    release(project, &[STRICT]).exits(0).logs(&["all up to date"]);
}

#[test]
fn the_command_in_a_fix_brings_the_pipelines_along() {
    for skips in [false, true] {
        let (project, az) = ready(Project::of_components(&["a"]), "v2");
        let project = project.env("SHRIKE_SKIP_UNCHANGED", skips.to_string());
        project.write("follows/spec.yaml", pipeline("follows", &["azureml:a@latest"]));
        project.write("pins/spec.yaml", pipeline("pins", &["azureml:a:1.0.0"]));
        release(&project, &[STRICT]).exits(0);
        follow_the_fixes(project.write("a/run.py", "not raised"));
        project.git(&["checkout", "HEAD~2", "--", "."]);
        follow_the_fixes(&project);
        az.add_version("r", "a", "7", r#""tags": {}"#);
        follow_the_fixes(&project);
        assert!(project.read("pins/spec.yaml").contains("azureml:a:8"));
    }
}

#[test]
fn the_fix_for_an_old_line_stays_in_that_line_and_names_the_configuration() {
    let (project, _az) = ready(Project::of_components(&["a"]), "v2");
    let project = project.env("SHRIKE_CONFIGURATION_FILE", "cfg.yaml");
    project.write("cfg.yaml", "");
    release(project.write("two/spec.yaml", at_version("a", "2.0.0")), &[STRICT]).exits(0);
    let fix = "such as 1.0.1; `shrike-build bump a --since HEAD --configuration-file cfg.yaml`";
    release(project.write("a/run.py", "2"), &[]).exits(0).logs(&[fix]);
    project.run(&["bump", "a", "--since", "HEAD"]).exits(0);
    release(&project, &[STRICT]).exits(0).hides(&["becomes the latest"]);
}

#[test]
fn asking_the_targets_shows_a_pin_that_one_lacks() {
    let (project, az) =
        ready(Project::with(&[("p/spec.yaml", &pipeline("p", &["azureml:a:7"]))]), "v2");
    let (ask, says) = (["--dry-run", "--ask-targets"], "azureml:a:7 cannot be resolved");
    release(&project, &ask).exits(0).logs(&[says, "would refuse a real run"]);
    az.add_version("r", "a", "7", r#""tags": {}"#);
    release(&project, &ask).exits(0).hides(&[says]);
}

#[test]
fn a_build_number_that_is_taken_gets_a_fix_about_build_numbers() {
    let (project, _az) = ready(Project::of_components(&["a"]), "v2");
    let build = |number| project.env("BUILD_BUILDNUMBER", number).env("USE_BUILD_NUMBER", "true");
    release(&build("1"), &[]).exits(0);
    release(build("250").write("a/run.py", "2"), &[]).exits(0);
    release(build("1").write("a/run.py", "3"), &[STRICT])
        .exits(1)
        .logs(&["release with a build number above 250"])
        .hides(&["--use-build-number"]);
    release(&project, &["--all-component-version", "1"]).logs(&["set all_component_version to"]);
    release(&build("2"), &["--skip-unchanged"])
        .exits(0)
        .logs(&["2 becomes the latest in the place of 250"]);
}

#[test]
fn a_version_whose_signer_is_not_accepted_is_released_again() {
    let (project, az) = ready(Project::of_components(&["a"]), "v2");
    let release = |version: &str, signer: &str, trusted: &str| {
        project.run(&["prepare"]).exits(0);
        if !signer.is_empty() {
            project.run(&["sign", "--signing-key", &key(&format!("{signer}.secret"))]).exits(0);
        }
        let trusted =
            if trusted.is_empty() { "[]".into() } else { key(&format!("{trusted}.public")) };
        let flags =
            ["--skip-unchanged", "--trusted-keys", &trusted, "--all-component-version", version];
        project.run(&[&["register", STRICT], &flags[..]].concat())
    };
    release("1", "", "").exits(0);
    release("1", "release", "release").exits(1).logs(&["is 1 with no signature"]);
    release("2", "stranger", "").exits(0).prints(&["registered"]);
    release("3", "stranger", "stranger").exits(0).prints(&["unchanged"]);
    release("2", "release", "release").exits(1).logs(&["which is not trusted"]);
    release("4", "release", "release").exits(0).prints(&["registered"]);

    // A release before the tag existed wrote the same, but for it.
    let earlier = az.shown("r", "a", "1").replace("signed_by", "other");
    az.add_version("r", "a", "5", &earlier);
    release("6", "release", "release").exits(0).prints(&["unchanged"]);
}

#[test]
fn tags_that_were_copied_to_another_spec_are_not_believed() {
    for edit in [
        r#", "command": "sh""#,
        r#", "inputs": {"x": {"type": "string"}}"#,
        r#", "environment": "azureml://registries/r/environments/gpu/versions/1""#,
    ] {
        let project = Project::of_components(&["a"]);
        project.write("p/spec.yaml", pipeline("p", &["azureml:a@latest"]));
        let (project, az) = ready(project.env("SHRIKE_SKIP_UNCHANGED", "true"), "v2");
        release(&project, &["--all-component-version", "1"]).exits(0);
        az.add_version("r", "a", "99", &(az.shown("r", "a", "1") + edit));
        release(&project, &[STRICT, "--all-component-version", "2"]).exits(0);
        assert_eq!(az.references("r p 2"), ["azureml://registries/r/components/a/versions/2"]);
    }
}

#[test]
fn of_several_versions_the_highest_goes_up_last_and_a_skipped_prerelease_does_not_count() {
    let project = Project::with(&[
        ("x/spec.yaml", &at_version("a", "1.10")),
        ("y/spec.yaml", &at_version("a", "1.9")),
        ("y/older.py", ""),
        ("z/spec.yaml", &at_version("a", "2.0.0rc1")),
        ("p/spec.yaml", &pipeline("p", &["azureml:a@latest"])),
        ("q/spec.yaml", &pipeline("q", &["azureml:a:2.0.0rc1"])),
    ]);
    let (project, az) = ready(project, "v2");
    az.script("create y/", 1, "sleep 200");
    let ran = release(&project, &[STRICT, "--skip-prereleases"]).exits(1);
    ran.logs(&["this commit's q", "a production-ready version"]);
    assert_eq!(az.creates(), ["r a 1.9", "r a 1.10", "r p 1.0.0"]);
    assert_eq!(az.references("r p 1.0.0"), ["azureml://registries/r/components/a/versions/1.10"]);

    project.remove("q").write("y/spec.yaml", at_version("a", "1.9.1"));
    release(&project, &[STRICT, "--skip-prereleases"])
        .exits(1)
        .logs(&["the latest version is 1.9.1"]);
}

#[test]
fn a_v1_environment_that_a_build_number_leaves_behind_is_named() {
    let project = Project::with(&[
        (CONFIGURATION, "environment_specification_glob: base/env.yaml\n"),
        ("base/env.yaml", "name: base\nversion: 1\nimage: i:1\n"),
        ("a/spec.yaml", &v1_spec("a", "environment: {name: base, version: '1'}\n")),
    ]);
    let (project, _az) = ready(project, "v2");
    let warning = "the spec names base 1, a version that this run does not create";
    release(&project, &["--all-component-version", "7"]).exits(0).logs(&[warning]);
    release(&project, &[]).exits(0).hides(&[warning]);
}

#[test]
fn with_v1_it_cannot_be_told() {
    let (project, _az) = ready(Project::of_components(&["a"]), "v1");
    for _ in 0..2 {
        let ran = release(&project, &[STRICT]).exits(0).logs(&["has no effect with the v1"]);
        assert_eq!(standing(&ran.json(), "a"), Value::Null);
    }
}

#[test]
fn what_prepare_left_out_fails_a_strict_release_after_the_rest() {
    let (project, az) = ready(Project::of_components(&["a", "b"]), "v2");
    project.write("b/spec.yaml", spec("b", "code: gone\n")).commit("Break it");
    project.run(&["prepare"]).exits(1);
    project.run(&["register", STRICT]).exits(1).logs(&["does not hold this commit's b"]);
    assert_eq!(az.creates(), ["r a 1.0.0"]);
}

#[test]
fn asking_the_targets_works_unsigned_on_any_branch_and_writes_nothing() {
    let (project, az) = ready(Project::of_components(&["a", "b"]), "v2");
    let project = project.env("SHRIKE_TRUSTED_KEYS", key("release.public"));
    project.sign().exits(0);
    project.run(&["register"]).exits(0);
    project.write("a/run.py", "2").write("c/spec.yaml", spec("c", ""));
    let on_topic = project.env("BUILD_SOURCEBRANCH", "refs/heads/topic");
    let report = release(&on_topic, &["--dry-run", "--ask-targets"]).exits(0).json();
    assert_eq!(each(&report, "/outcome"), ["different", "identical", "planned"]);
    assert_eq!(["a", "b", "c"].map(|name| standing(&report, name)), [false, true, true]);
    assert!(entry(&report, "c")["targets"][0]["command"].is_array());
    on_topic.run(&["register", "--dry-run", "--ask-targets", STRICT]).exits(1);
    project.run(&["register", "--ask-targets"]).exits(2);
    assert_eq!(az.calls("create").len(), 2);
}

#[test]
fn the_largest_upload_and_what_others_wait_for_start_first() {
    let project = Project::of_components(&["a", "large", "step"]);
    project.write("p/spec.yaml", pipeline("p", &["azureml:step@latest"]));
    (0..50).for_each(|number| _ = project.write(&format!("large/{number}.txt"), ""));
    let (project, az) = ready(project, "v2");
    project.run(&["register", "--az-concurrency", "1"]).exits(0);
    let first_look =
        |name| az.calls("show").iter().position(|it| it.contains(&format!("--name {name} ")));
    assert!(first_look("large") < first_look("step") && first_look("step") < first_look("a"));
    assert_eq!(az.creates()[..2], ["r large 1.0.0", "r step 1.0.0"]);
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs the Azure CLI"]
fn on_the_rig_a_revert_and_a_copy_with_another_command_are_out_of_date() {
    use crate::support::rig::*;
    let rig = Rig::new(&Project::of_components(&["a", "b"])).with(&["--any-environment"]);
    let release = |more: &[&str]| {
        rig.project.commit("Change");
        crate::rig::signed(&rig);
        rig.run(
            &[&["register", STRICT, "--json", "--trusted-keys", &key("release.public")], more]
                .concat(),
        )
    };
    release(&[]).exits(0);
    rig.project.write("a/spec.yaml", at_version("a", "1.0.1")).write("a/run.py", "bad");
    release(&[]).exits(0);

    let journal = rig.folder().join("assets.jsonl");
    let text = std::fs::read_to_string(&journal).unwrap();
    let copies = text.lines().filter(|line| line.contains(r#""kind": "components", "name": "b""#));
    let copies: String =
        copies.map(|it| it.replace("1.0.0", "99").replace("-m run", "-m other") + "\n").collect();
    std::fs::write(journal, text + &copies).unwrap();
    rig.project.write("a/spec.yaml", at_version("a", "1.0.0")).write("a/run.py", "print(1)\n");
    let writes = rig.writes();
    let said = [
        "latest version is 1.0.1 with different",
        "is 99 with the same tags but another `command`",
    ];
    release(&["--dry-run", "--ask-targets"]).exits(1).logs(&said).logs(&["4 out of date"]);
    assert_eq!(rig.writes(), writes);
    release(&["--all-component-version", "100", "--skip-unchanged"]).exits(0);
}

#[test]
fn the_fix_does_not_count_from_a_dev_build() {
    let (project, az) = ready(Project::of_components(&["a"]), "v2");
    release(&project, &[]).exits(0);
    az.add_version("r", "a", "20260105.2-dev", r#""tags": {}"#);
    release(project.write("a/run.py", "2"), &[STRICT])
        .exits(1)
        .logs(&["above 1.0.0, such as 1.0.1"]);
}
