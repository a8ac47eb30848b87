//! Executes the GitHub workflow that `init` writes, with `act` on the rig. Only the actions that set
//! up Python and sign in are stubs.

use std::io::Write;

use serde_json::{Value, json};
use zip::write::SimpleFileOptions;

use crate::support::rig::{IN_WORKSPACE, Rig, named, python};
use crate::support::*;

const KEY: &str = "https://team.vault.rig.test/keys/release/a1";

/// A wheel whose program hands over to the binary under test.
fn wheel() -> Vec<u8> {
    let program = format!("#!/bin/sh\nexec '{}' \"$@\"\n", env!("CARGO_BIN_EXE_shrike-build"));
    let mut wheel = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (path, text) in [
        ("data/scripts/shrike-build", program.as_str()),
        ("dist-info/METADATA", "Metadata-Version: 2.1\nName: shrike-build\nVersion: 1\n"),
        ("dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: false\n"),
        ("dist-info/RECORD", ""),
    ] {
        let options = SimpleFileOptions::default().unix_permissions(0o755);
        wheel.start_file(format!("shrike_build-1.{path}"), options).unwrap();
        wheel.write_all(text.as_bytes()).unwrap();
    }
    wheel.finish().unwrap().into_inner()
}

/// Does what the workflow's first comment asks for, and commits it.
fn set_up(project: &Project) -> Rig {
    let rig = Rig::new(project).with(&["--any-environment"]);
    let keys = rig.folder().join("keys.json");
    std::fs::write(&keys, r#"[{"name": "release", "version": "a1"}]"#).unwrap();
    let rig = rig.with(&["--keys", keys.to_str().unwrap()]);

    project.git(&["remote", "set-url", "origin", "https://github.com/team/models"]);
    project.run(&["init"]).exits(0);
    let signing = format!("signing_key: {KEY}\ntrusted_keys: [release-key.asc]\n");
    project
        .write("release-key.asc", rig.run(&["public-key", "--signing-key", KEY]).exits(0).stdout)
        .write(CONFIGURATION, project.read(CONFIGURATION) + &signing)
        .write("tools/shrike-build/shrike_build-1-py3-none-any.whl", wheel());
    merge(project, "Set up releases");
    rig
}

fn merge(project: &Project, subject: &str) {
    project.commit(subject);
    project.git(&["update-ref", "refs/remotes/origin/main", "HEAD"]);
}

/// The option of `act` that puts `script` in the place of an action.
fn stub(project: &Project, action: &str, script: &str) -> String {
    let folder = format!("../stubs/{action}");
    let steps = json!([{"shell": "bash", "run": script}]);
    let definition = json!({"name": action, "runs": {"using": "composite", "steps": steps}});
    project.write(&format!("{folder}/action.yml"), definition.to_string());
    format!("--local-repository={action}={}", project.path(&folder).display())
}

fn act(rig: &Rig, event: &str, payload: &Value) -> Ran {
    let project = &rig.project;
    project.write("../event.json", payload.to_string());
    let make_environment = format!(
        r#"'{}' -m venv "$RUNNER_TEMP/python" && echo "$RUNNER_TEMP/python/bin" >> "$GITHUB_PATH""#,
        python().display()
    );
    let mut act = rig.command(&["act", event, "--eventpath", "../event.json"]);
    act.args(["--platform", "ubuntu-latest=-self-hosted", "--container-daemon-socket", "-"])
        .args(["--no-cache-server", "--action-offline-mode", "--env", "GITHUB_RUN_ID=20000000001"])
        .arg(stub(project, "actions/setup-python@v6", &make_environment))
        .arg(stub(project, "azure/login@v3", "echo Signed in"))
        .env("ACT_DISABLE_VERSION_CHECK", "1");
    act.output().unwrap().into()
}

fn pull_request(rig: &Rig) -> Ran {
    let request = json!({"base": {"ref": "main"}, "head": {"ref": "change"}});
    act(rig, "pull_request", &json!({"number": 1, "pull_request": request}))
}

fn push(rig: &Rig) -> Ran {
    let commit = rig.project.git(&["rev-parse", "HEAD"]);
    act(rig, "push", &json!({"ref": MAIN, "after": commit.trim()}))
}

fn versions(rig: &Rig) -> Vec<String> {
    let held = rig.held();
    let assets = named(&held[IN_WORKSPACE]);
    assets.iter().map(|asset| asset["version"].as_str().unwrap().to_owned()).collect()
}

#[test]
#[ignore = "needs the Azure CLI and act"]
fn a_pull_request_is_checked_and_a_push_is_released() {
    let project = Project::of_components(&["train"]);
    let rig = set_up(&project);

    project.git(&["switch", "--create", "change"]);
    project.write("train/run.py", "print(2)\n").commit("Change the script");
    pull_request(&rig).exits(1).prints(&["shrike-build bump"]);
    project.run(&["bump"]).exits(0);
    project.commit("Raise the version");
    pull_request(&rig).exits(0).prints(&["1.0.1"]).hides(&["Signed in"]);
    assert_eq!(rig.writes(), 0);

    project.git(&["switch", "main"]);
    project.git(&["merge", "--squash", "change"]);
    merge(&project, "Change the script");
    push(&rig).exits(0).prints(&["Signed in"]);
    assert_eq!(versions(&rig), ["1.0.1"]);
    assert_eq!(each(&rig.report(&["audit", "--registries"]), "/outcome"), ["signed"]);
}

#[test]
#[ignore = "needs the Azure CLI and act"]
fn a_spec_without_a_version_gets_the_id_of_the_run() {
    let unversioned = spec("train", "code: .\n").replace("version: 1.0.0\n", "");
    let rig = set_up(&Project::with(&[("train/spec.yaml", &unversioned)]));
    push(&rig).exits(0);
    assert_eq!(versions(&rig), ["20000000001"]);
}
