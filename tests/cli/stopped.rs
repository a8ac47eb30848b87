//! What a run leaves behind when it is stopped or killed: no program, and no copy of the code.
#![cfg(unix)]

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::Child;

use crate::az_faults::signal;
use crate::register::ready;
use crate::support::az::wait_until;
use crate::support::*;

/// The project's runs get a temporary folder of their own, which `left_behind` lists.
fn watched(project: Project) -> Project {
    fs::create_dir(project.path("../temp")).unwrap();
    project.env("TMPDIR", project.path("../temp"))
}

fn left_behind(project: &Project) -> Vec<PathBuf> {
    project.path("../temp").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn kill(mut run: Child) {
    run.kill().unwrap();
    run.wait().unwrap();
}

/// A `register` that is in the middle of a create, and stays there.
fn hanging_register(project: &Project) -> (Child, Az) {
    let az = Az::new("v2");
    az.script("create", 1, "hang");
    let run = project.with_az(&az).command(&["register", "--az-mode", "process"]).spawn().unwrap();
    az.wait_until_hanging();
    (run, az)
}

fn one_component() -> Project {
    watched(ready(Project::of_components(&["a"]), "v2").0)
}

/// A component that includes the package `tool`.
fn with_a_package() -> (Project, Az) {
    let (project, az) = (watched(Project::of_components(&["a"])), Az::new("v2"));
    az.set("packages/tool/tool.jar", "jar");
    let includes = "- {type: artifact, feed: f, name: tool, version: 1}";
    project.write("a/spec.additional_includes", includes);
    (project.with_az(&az), az)
}

/// Makes a file that takes long to copy, and no room on the disk.
fn make_huge(project: &Project, path: &str) {
    File::create(project.path(path)).unwrap().set_len(3 << 30).unwrap();
}

fn wait_for_a_copy(project: &Project, folder: &str, name: &str) {
    wait_until("the copy is begun", || {
        let mut entries = walkdir::WalkDir::new(project.path(folder)).into_iter().flatten();
        entries.any(|entry| entry.file_name() == name)
    });
}

#[test]
fn az_and_its_children_end_with_a_killed_register() {
    let (run, az) = hanging_register(&one_component());
    kill(run);
    az.wait_until_children_end();
    az.wait_until_idle();
    assert!(!az.read("calls").ends_with("end\n"), "az finished its call");
}

#[test]
fn a_register_that_is_stopped_while_it_verifies_reports_and_removes_its_copies() {
    let project = one_component();
    make_huge(&project, "a/.build/a/run.py");
    for name in ["INT", "TERM"] {
        let run = project.command(&["register", "--json"]).spawn().unwrap();
        wait_for_a_copy(&project, "../temp", "run.py");
        signal(&run, name);
        let ran = Ran::from(run.wait_with_output().unwrap()).exits(1).hides(&["correct those"]);
        assert_eq!(ran.json()["faults"][0]["kind"], "interrupted");
        assert_eq!(each(&ran.json(), "/faults/0/kind"), ["interrupted"]);
        assert_eq!(left_behind(&project), [] as [PathBuf; 0]);
    }
}

#[test]
fn a_prepare_that_is_stopped_reports_and_removes_its_packages() {
    let (project, _az) = with_a_package();
    make_huge(&project, "a/weights.bin");
    let run = project.command(&["prepare", "--json"]).spawn().unwrap();
    wait_for_a_copy(&project, "a/.build", "weights.bin");
    signal(&run, "TERM");
    let ran = Ran::from(run.wait_with_output().unwrap()).exits(1);
    assert_eq!(each(&ran.json(), "/faults/0/kind"), ["interrupted"]);
    assert_eq!(left_behind(&project), [] as [PathBuf; 0]);
    project.run(&["verify"]).exits(1);
}

#[test]
fn the_next_run_removes_the_copies_of_a_killed_run_and_not_those_of_a_live_one() {
    let project = one_component();
    let (live, _its_az) = hanging_register(&project);
    let of_live_run = left_behind(&project);
    let (killed, _az) = hanging_register(&project);
    kill(killed);
    assert_eq!(left_behind(&project).len(), 2);

    project.with_az(&Az::new("v2")).run(&["register"]).exits(0);
    assert_eq!(left_behind(&project), of_live_run);
    assert!(files_below(&of_live_run[0]).keys().any(|path| path.ends_with("/run.py")));
    kill(live);
}

#[test]
fn the_next_run_removes_the_packages_of_a_killed_prepare() {
    let (project, az) = with_a_package();
    az.script("download", 1, "hang");
    let run = project.command(&["prepare"]).spawn().unwrap();
    az.wait_until_hanging();
    kill(run);
    assert_eq!(left_behind(&project).len(), 1);
    project.run(&["prepare"]).exits(0);
    assert_eq!(left_behind(&project), [] as [PathBuf; 0]);
}

#[test]
fn what_only_looks_like_a_killed_runs_folder_stays() {
    let project = one_component();
    let (run, _az) = hanging_register(&project);
    kill(run);
    let abandoned = left_behind(&project).remove(0);
    let like_it = |folder: &str| {
        for (path, bytes) in files_below(&abandoned) {
            project.write(&format!("{folder}/{path}"), bytes);
        }
    };
    like_it("../temp/another-name");
    like_it("../linked");
    project.link("../temp/shrike-build-link", "../linked");
    // An earlier release does not mark its folders, so this one's run may be alive.
    project.write("../temp/shrike-build-unmarked/0/run.py", "");
    like_it("../temp/shrike-build-theirs");
    // Only root can give a folder away, and only root could remove another user's.
    let theirs = project.path("../temp/shrike-build-theirs");
    if std::os::unix::fs::chown(&theirs, Some(65534), None).is_err() {
        fs::remove_dir_all(theirs).unwrap();
    }
    let name = abandoned.file_name().unwrap().to_str().unwrap();
    let mut expected = project.files("..");
    expected.retain(|path, _| !path.contains(name));

    project.with_az(&Az::new("v2")).run(&["register"]).exits(0);
    assert!(project.files("..").keys().eq(expected.keys()));
    assert!(project.has("../temp/shrike-build-link") && !abandoned.exists());
}
