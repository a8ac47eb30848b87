//! Reused agents, killed runs, full disks and runs at once.

use crate::support::az::wait_until;
use crate::support::*;

fn with_many_files() -> Project {
    let project = Project::of_components(&["a", "b"]);
    (0..300)
        .for_each(|n| _ = project.write(&format!("a/lib/{n}.py"), format!("{n}\n").repeat(500)));
    project
}

#[test]
fn leftovers_of_renamed_and_deleted_components_go_and_nothing_else() {
    let project = Project::of_components(&["a", "b", "c"]);
    project.run(&["prepare"]).exits(0);
    project.write("a/spec.yaml", spec("renamed", "code: .\n")).remove("b/spec.yaml");
    project.write("a/.build/notes/keep.txt", "mine").write("a/.build/keep.txt", "mine");
    // Python shrike 1.x wrote straight into `.build`.
    for (path, bytes) in project.files("c/.build/c") {
        project.write(&format!("c/.build/{path}"), bytes);
    }
    project.remove("c/.build/c").write("c/.build/keep.txt", "mine").run(&["prepare"]).exits(0);
    assert_eq!(
        each(&project.report(&["register", "--dry-run"]), "/snapshot"),
        ["a/.build/renamed", "c/.build/c"]
    );
    assert!(
        !project.has("a/.build/a") && !project.has("b/.build/b") && !project.has("c/.build/run.py")
    );
    assert!(
        ["a/.build/notes/keep.txt", "a/.build/keep.txt", "c/.build/keep.txt"]
            .iter()
            .all(|path| project.has(path))
    );
}

#[test]
fn a_run_that_stops_early_leaves_nothing_to_register_in_either_layout() {
    let project = Project::of_components(&["a"]);
    project.run(&["prepare"]).exits(0);
    project
        .files("a/.build/a")
        .iter()
        .for_each(|(path, bytes)| _ = project.write(&format!("a/.build/{path}"), bytes));
    project.run(&["prepare", "--since", "nonsense"]).exits(2);
    project.run(&["register", "--dry-run"]).exits(1).logs(&["did not finish"]);
    project.remove(RECORD).run(&["register", "--dry-run"]).exits(1).logs(&["there is no snapshot"]);
}

#[test]
fn a_users_folder_in_the_snapshots_place_is_kept() {
    let project = Project::of_components(&["a"]);
    project.write("a/.build/a/spec.yaml", spec("a", "")).write("a/.build/a/results.csv", "mine");
    project.run(&["prepare"]).exits(1).logs(&["is not a snapshot"]);
    project
        .remove("component_dependencies_build")
        .write("component_dependencies_build/notes.txt", "mine");
    project.run(&["prepare"]).exits(1).logs(&["did not make it"]);
    assert!(
        project.has("a/.build/a/results.csv")
            && project.has("component_dependencies_build/notes.txt")
    );
}

#[test]
fn a_killed_run_leaves_only_whole_snapshots() {
    let project = with_many_files();
    for entries_seen in [1, 50, 250] {
        let _ = std::fs::remove_dir_all(project.path("a/.build"));
        let mut child = project.command(&["prepare"]).spawn().unwrap();
        wait_until("files appear", || {
            walkdir::WalkDir::new(project.path("a/.build")).into_iter().count() > entries_seen
        });
        child.kill().unwrap();
        child.wait().unwrap();
        // The snapshot is either absent, or whole and with every file.
        match project.has("a/.build/a") {
            true => {
                assert_eq!(project.report(&["verify", "a/.build/a"])["components"][0]["files"], 302)
            }
            false => _ = project.run(&["verify"]).exits(1).logs(&["did not finish"]),
        }
    }
    project.run(&["prepare"]).exits(0);
    assert_eq!(project.path("a/.build").read_dir().unwrap().count(), 2);
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_leaves_no_snapshot() {
    let project = Project::of_components(&["a", "b"]);
    project.run(&["prepare"]).exits(0);
    project.write("a/big.bin", vec![0; 1 << 20]);
    // A limit on file size fails writes as a full disk does, and needs no privileges.
    let limited = [
        "-c",
        "trap '' XFSZ; ulimit -f 64; exec \"$0\" prepare",
        env!("CARGO_BIN_EXE_shrike-build"),
    ];
    Ran::from(project.program("/bin/sh").args(limited).output().unwrap())
        .exits(1)
        .logs(&["big.bin", "cannot write"]);
    assert_eq!(project.files("a/.build").len(), 1);
    assert!(project.has("b/.build/b/catalog.json"));
}

#[test]
fn runs_at_once_take_turns() {
    let project = with_many_files();
    let runs: Vec<_> = (0..4).map(|_| project.command(&["prepare"]).spawn().unwrap()).collect();
    runs.into_iter().for_each(|run| _ = Ran::from(run.wait_with_output().unwrap()).exits(0));
    assert_eq!(each(&project.report(&["verify"]), "/name"), ["a", "b"]);
}

#[test]
fn what_a_killed_sign_leaves_blocks_nothing() {
    let project = Project::of_components(&["a"]).env("BUILD_SOURCEBRANCH", MAIN);
    project.run(&["prepare"]).exits(0);
    project.write("a/.build/.shrike-build-AbC123", "half a signature").run(&["verify"]).exits(0);
    project.sign().exits(0);
    assert!(!project.has("a/.build/.shrike-build-AbC123"));

    // Outside `.build`, a snapshot has to hold the temporary file itself.
    std::fs::rename(project.path("a/.build/a"), project.path("moved")).unwrap();
    project.write("moved/.shrike-build-AbC123", "half a signature");
    project.run(&["sign", "moved", "--signing-key", &key("release.secret")]).exits(0);
}

#[cfg(unix)]
#[test]
fn a_sign_that_dies_as_it_writes_leaves_the_snapshot_whole() {
    let project = Project::of_components(&["a"]).env("BUILD_SOURCEBRANCH", MAIN);
    project.run(&["prepare"]).exits(0);
    let (before, secret) = (project.files("a/.build/a"), key("release.secret"));
    let dying = [
        "-c",
        "ulimit -c 0 -f 0; exec \"$0\" sign --signing-key \"$1\"",
        env!("CARGO_BIN_EXE_shrike-build"),
        &secret,
    ];
    assert_eq!(project.program("/bin/bash").args(dying).output().unwrap().status.code(), None);
    assert!(project.files("a/.build/a") == before);
    project.sign().exits(0);
}

#[cfg(unix)]
#[test]
fn a_read_only_folder_in_an_earlier_snapshot_is_removed() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
    use std::os::unix::process::CommandExt;
    const NOBODY: u32 = 65534;
    let project = Project::folder();
    project.write("a/spec.yaml", spec("a", "code: .\n")).write("a/lib/x.py", "");
    let program = project.path("../shrike-build");
    let copied = std::process::Command::new("cp")
        .arg(env!("CARGO_BIN_EXE_shrike-build"))
        .arg(&program)
        .status();
    assert!(copied.unwrap().success());
    // Permissions do not stop root, so root runs the tool as somebody else.
    let is_root = project.root.metadata().unwrap().uid() == 0;
    for entry in walkdir::WalkDir::new(project.path("..")).into_iter().filter(|_| is_root) {
        chown(entry.unwrap().path(), Some(NOBODY), None).unwrap();
    }
    for _ in 0..3 {
        let mut command = project.program(&program);
        let command = if is_root { command.uid(NOBODY) } else { &mut command };
        Ran::from(command.arg("prepare").output().unwrap()).exits(0);
        assert_eq!(project.path("a/.build").read_dir().unwrap().count(), 2);
        std::fs::set_permissions(project.path("a/.build/a/lib"), PermissionsExt::from_mode(0o555))
            .unwrap();
    }
    std::fs::set_permissions(project.path("a/.build/a/lib"), PermissionsExt::from_mode(0o755))
        .unwrap();
}

#[cfg(unix)]
#[test]
fn too_few_file_handles_are_an_error_and_no_panic() {
    let (project, _az) = crate::register::ready(Project::of_components(&["a", "b"]), "v2");
    for (command, handles) in
        ["register", "prepare"].into_iter().flat_map(|command| (5..14).map(move |n| (command, n)))
    {
        let script = format!("ulimit -n {handles}; exec \"$0\" {command}");
        let limited = project
            .program("/bin/sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_shrike-build")])
            .output();
        let ran = Ran::from(limited.unwrap()).hides(&["Panicked"]);
        assert!(ran.code == Some(0) || ran.stderr.contains("Too many open files"), "{ran:?}");
    }
}

#[cfg(unix)]
#[test]
fn nothing_in_an_earlier_snapshot_is_trusted() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    let project = Project::of_components(&["a"]).env("BUILD_SOURCEBRANCH", MAIN);
    for name in ["same", "edited", "linked", "shared", "mode", "folder", "deep/x"] {
        project.write(&format!("a/{name}"), "12345");
    }
    project.commit("More");
    project.run(&["prepare"]).exits(0);
    let (fresh, path) =
        (project.files("a/.build"), |name: &str| project.path(&format!("a/.build/a/{name}")));
    let edited = path("edited").metadata().unwrap();
    project.sign().exits(0);

    project
        .write("a/.build/a/edited", "54321")
        .write("a/.build/a/extra/file", "")
        .write("outside", "54321");
    std::fs::File::open(path("edited")).unwrap().set_modified(edited.modified().unwrap()).unwrap();
    project.remove("a/.build/a/linked").link("a/.build/a/linked", "../../../outside");
    project.remove("a/.build/a/deep").link("a/.build/a/deep", "../../deep");
    project.remove("a/.build/a/folder").write("a/.build/a/folder/file", "");
    std::fs::hard_link(path("shared"), project.path("second-name")).unwrap();
    std::fs::set_permissions(path("mode"), PermissionsExt::from_mode(0o755)).unwrap();
    project.run(&["prepare"]).exits(0);

    assert!(
        project.files("a/.build") == fresh
            && project.read("outside") == "54321"
            && project.has("a/deep/x")
    );
    assert_eq!(
        (
            path("shared").metadata().unwrap().nlink(),
            path("mode").metadata().unwrap().mode() & 0o111
        ),
        (1, 0)
    );
    project.run(&["verify"]).exits(0);
}
