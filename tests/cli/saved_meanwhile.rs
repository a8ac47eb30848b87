//! A file that is saved while `prepare` runs never ships unread.

use std::io::{BufRead, BufReader, Read};

use crate::support::*;

const ALLOWED: &str = "channels: [allowed]\ndependencies: [python]\n";
const FORBIDDEN: &str = "channels: [unknown]\ndependencies: [python]\n";

fn with_conda_file() -> Project {
    let environment = "{image: polymerprod.azurecr.io/base:1, conda_file: conda.yaml}";
    let project = Project::with(&[
        (
            "a/spec.yaml",
            &spec_in("a", environment)
                .replace("code: .", "code: src")
                .replace("python -m run", "bash run.sh"),
        ),
        ("a/conda.yaml", ALLOWED),
        ("a/src/run.py", "print(1)\n"),
        ("a/src/run.sh", ""),
        ("a/lib/x.py", "print(1)\n"),
        ("a/spec.additional_includes", "lib.zip\n"),
        (CONFIGURATION, "enable_component_validation: true\nallowed_conda_channels: [allowed]\n"),
    ]);
    project.run(&["prepare"]).exits(0);
    project
}

/// Runs `prepare`, and does `save` after the validation and before the copy.
fn prepare_around(project: &Project, save: impl FnOnce()) -> Ran {
    // Before it copies, `prepare` writes this file, and a pipe in its place holds it there.
    let pipe = project.remove("a/.build/.gitignore").path("a/.build/.gitignore");
    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let mut child = project.command(&["prepare"]).spawn().unwrap();
    let (mut log, mut stderr) = (BufReader::new(child.stderr.take().unwrap()), String::new());
    while !stderr.contains("Validate: done") {
        assert!(log.read_line(&mut stderr).unwrap() > 0, "{stderr}");
    }
    save();
    std::fs::read(&pipe).unwrap();
    project.remove("a/.build/.gitignore").write("a/.build/.gitignore", "*\n");
    log.read_to_string(&mut stderr).unwrap();
    Ran { stderr, ..child.wait_with_output().unwrap().into() }
}

#[test]
fn a_file_that_a_check_has_read_is_refused_even_with_the_same_size_and_time() {
    let project = with_conda_file();
    let in_utf16 = |text: &str| -> Vec<u8> {
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
    };
    let spec = project.read("a/spec.yaml");
    for (path, before, after) in [
        ("a/conda.yaml", ALLOWED.into(), FORBIDDEN.into()),
        ("a/conda.yaml", in_utf16(ALLOWED), in_utf16(FORBIDDEN)),
        ("a/src/run.sh", b"set -e \n".into(), b"set -e\r\n".into()),
        ("a/spec.yaml", spec.clone().into(), spec.replace("1.0.0", "2.0.0").into_bytes()),
    ] {
        let modified = project.write(path, &before).path(path).metadata().unwrap().modified();
        let save = || {
            let file = std::fs::File::open(project.write(path, after).path(path)).unwrap();
            file.set_modified(modified.unwrap()).unwrap();
        };
        prepare_around(&project, save)
            .exits(1)
            .logs(&[&format!("{path}: error: this changed while"), "`shrike-build prepare` again"]);
        assert!(!project.has("a/.build/a"));
        project.write(path, before).run(&["prepare"]).exits(0);
    }
}

#[test]
fn any_other_file_does_not_pass_for_committed() {
    let project = with_conda_file();
    for path in ["a/src/run.py", "a/lib/x.py"] {
        let save = || {
            // By now git has most likely called the file unchanged.
            std::thread::sleep(std::time::Duration::from_millis(300));
            project.write(path, "print(2)\n");
        };
        prepare_around(&project, save).exits(0);
        project.run(&["verify"]).exits(0).logs(&[&format!("not committed: {path}\n")]);
        project.commit("Save");
    }
}
