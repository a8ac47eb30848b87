//! Text beyond ASCII gives the same results whichever code page Python would write in.
#![cfg(target_os = "linux")]

use std::os::unix::fs::PermissionsExt;

use crate::support::rig::*;
use crate::support::*;

/// Windows-1252 has `ü` alone, and Shift JIS has `表` alone, whose second byte is a backslash.
const SPECS: [(&str, &str); 2] = [
    ("latin", "inputs:\n  city: {type: string, default: Zürich}\n"),
    ("japanese", "description: 表示\ninputs:\n  word: {type: string, default: 表}\n"),
];

fn signed_project(variable: &str, value: &str) -> Rig {
    let project = Project::new();
    for (name, more) in SPECS {
        project.write(&format!("{name}/spec.yaml"), spec(name, &format!("code: .\n{more}")));
        project.write(&format!("{name}/run.py"), "print(1)\n");
    }
    project.commit("Start");
    let mut rig = Rig::new(&project.env(variable, value));
    // This leaves out `--warm`, whose `az` has its streams set up before any call is made.
    rig.switches = vec!["--any-environment".into()];
    rig.project = rig.project.env("SHRIKE_TRUSTED_KEYS", key("release.public"));
    crate::rig::signed(&rig);
    rig
}

/// Writes a program beside the project, and returns its path.
fn install(rig: &Rig, name: &str, line: &str) -> String {
    let path = format!("../{name}");
    rig.project.write(&path, format!("#!/bin/sh\n{line}\n"));
    let path = rig.project.path(&path);
    std::fs::set_permissions(&path, PermissionsExt::from_mode(0o755)).unwrap();
    path.display().to_string()
}

/// The deb package's launcher, whose `-I` hides Python's variables as the MSI's does.
/// `-X utf8=0` keeps Python from choosing UTF-8 by itself in the C locale, where it then writes ASCII.
fn isolated_launcher(rig: &Rig) -> String {
    let line = format!("AZ_INSTALLER=DEB {} -X utf8=0 -Im azure.cli \"$@\"", python().display());
    install(rig, "launcher", &line)
}

/// Registers in the workspace, finds the same versions there, and audits them.
#[track_caller]
fn assert_release_passes(rig: &Rig) {
    assert_eq!(each(&rig.report(&["register", "--registries"]), "/outcome"), ["registered"; 2]);
    assert_eq!(each(&rig.report(&["register", "--registries"]), "/outcome"), ["identical"; 2]);
    assert_eq!(each(&rig.report(&["audit", "--registries"]), "/outcome"), ["signed"; 2]);
}

/// `.ci/run` runs the tests of a module with this name twice: in workers, and in processes.
mod on_the_rig {
    use super::*;

    #[test]
    #[ignore = "needs the Azure CLI"]
    fn the_users_pythonioencoding_changes_nothing() {
        assert_release_passes(&signed_project("PYTHONIOENCODING", "cp932"));
    }

    #[test]
    #[ignore = "needs the Azure CLI"]
    fn a_launcher_that_hides_variables_answers_in_utf8() {
        let mut rig = signed_project("LC_ALL", "C");
        rig.project = rig.project.env("SHRIKE_AZ_PATH", isolated_launcher(&rig));
        assert_release_passes(&rig);
    }
}

#[test]
#[ignore = "needs the Azure CLI"]
fn a_wrapper_that_insists_on_a_code_page_is_asked_again_in_ascii() {
    let mut rig = signed_project("PYTHONIOENCODING", "utf-8");
    let wrapper = install(&rig, "wrapper", "PYTHONIOENCODING=cp1252 exec az \"$@\"");
    rig.project = rig.project.env("SHRIKE_AZ_PATH", wrapper).env("SHRIKE_AZ_MODE", "process");
    assert_release_passes(&rig);
}
