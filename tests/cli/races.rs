//! Two runs of one commit at once: the slower judges what it finds by its content.

use crate::support::*;

const REGISTER: [&str; 2] = ["register", "--fail-if-out-of-date"];

fn sources() -> Project {
    let project = Project::with(&[
        (
            CONFIGURATION,
            "environment_specification_glob: '*/environment.yaml'\naz_validation: never\n",
        ),
        ("base/environment.yaml", "name: base\nimage: first\n"),
        ("a/spec.yaml", &spec_in("a", "azureml:base@latest")),
        ("p/spec.yaml", &pipeline("p", &["azureml:a@latest"])),
    ]);
    project.run(&["prepare"]).exits(0);
    project
}

fn prepared(az: &Az) -> Project {
    sources().with_az(az).env("BUILD_SOURCEBRANCH", MAIN).env("SHRIKE_REGISTRIES", "r")
}

#[test]
fn a_create_that_loses_to_the_same_content_is_no_failure() {
    let az = Az::new("v2");
    az.script("create", 3, "race");
    let report = prepared(&az).report(&REGISTER);
    assert_eq!(each(&report, "/outcome"), ["identical", "identical", "skipped"]);
    assert_eq!(az.creates(), ["r environment.base 1", "r a 1.0.0", "r p 1.0.0"]);
}

#[test]
fn a_create_that_loses_to_other_content_is_out_of_date() {
    let az = Az::new("v2");
    az.add_version("r", "p", "1.0.0", r#""tags": {"content_sha256": "other"}"#);
    // The slower run looked before the other had created it.
    az.script("show --name p", 2, "fail 3 ERROR: (UserError) Not found");
    let report = prepared(&az).run(&[&REGISTER[..], &["--json"]].concat()).exits(1).json();
    assert_eq!(entry(&report, "p")["outcome"], "different");
}

#[test]
fn an_environment_that_both_runs_created_leaves_reruns_green_until_it_changes() {
    let az = Az::new("v2");
    let project = prepared(&az);
    project.run(&REGISTER).exits(0);
    for number in ["2", "3"] {
        az.add_version("r", "environment.base", number, &az.shown("r", "environment.base", "1"));
        assert_eq!(entry(&project.report(&REGISTER), "a")["outcome"], "identical");
    }

    // A revert also repeats content, but there `a` has missed a version in between.
    az.add_version("r", "environment.base", "4", r#""tags": {"content_sha256": "other"}"#);
    project.run(&REGISTER).exits(1).logs(&["with references that resolved differently"]);
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs the Azure CLI"]
fn on_the_rig_two_runs_at_once_and_a_rerun_are_all_green() {
    let rig = rig::Rig::new(&sources()).with(&["--latency", "0.1"]);
    let script = r#"run() { "$0" register --fail-if-out-of-date --registries; }
        run & other=$!; run && wait $other && run"#;
    let mut command = rig.command(&["sh", "-c", script, env!("CARGO_BIN_EXE_shrike-build")]);
    Ran::from(command.output().unwrap()).exits(0);
}
