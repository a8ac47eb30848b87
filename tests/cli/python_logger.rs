//! The Python logger, as the example components include it. Its own tests are in `python/tests`.

use std::path::Path;

use crate::support::*;

const LOGGER: &[u8] = include_bytes!("../../python/shrike_logging.py");

#[test]
fn the_command_prints_the_logger_byte_for_byte() {
    assert!(Project::folder().run(&["python-logger"]).exits(0).stdout.as_bytes() == LOGGER);
}

#[test]
fn each_copy_in_the_examples_is_the_logger() {
    let mut copies = 0;
    for (path, bytes) in files_below(&Path::new(SOURCE_TREE).join("fixtures")) {
        if path.ends_with("/shrike_logging.py") && !path.contains(".build/") {
            assert!(bytes == LOGGER, "copy python/shrike_logging.py to fixtures/{path}");
            copies += 1;
        }
    }
    assert_eq!(copies, 2);
}

#[test]
fn each_example_with_code_has_the_logger_in_its_catalog() {
    let project = Project::of_fixtures();
    project.run(&["prepare"]).exits(0);
    for snapshot in [
        "evaluate/.build/evaluate",
        "prepare_data/.build/urgency.prepare_data",
        "score/.build/score",
        "train/.build/train",
        "training_pipeline/.build/training_pipeline/.steps/count",
        "training_pipeline/.build/training_pipeline/.steps/train",
        "word_counts/.build/word_counts",
    ] {
        let files = project.cataloged(&format!("components/{snapshot}"));
        assert!(files.contains(&"shrike_logging.py".into()), "{snapshot}: {files:?}");
    }
}

/// Runs `train` in its snapshot. `-S` hides site-packages, so only the shipped logger is found.
fn train(project: &Project, data: &str) -> Ran {
    let python = std::env::var_os("PYTHON").unwrap_or("python3".into());
    std::process::Command::new(&python)
        .current_dir(project.path("components/train/.build/train"))
        .args(["-E", "-S", "-B", "train.py", "--data"])
        .arg(project.path(data))
        .arg("--model")
        .arg(project.path("../model"))
        .output()
        .unwrap_or_else(|error| panic!("cannot run {python:?}; set PYTHON: {error}"))
        .into()
}

/// What a prefix filter keeps of a log.
fn kept(log: &str) -> Vec<&str> {
    log.lines().filter(|line| line.starts_with("SystemLog:")).collect()
}

#[test]
#[ignore = "needs Python"]
fn an_example_runs_from_its_snapshot_and_shows_nothing_of_its_data() {
    let project = Project::of_fixtures();
    project.run(&["prepare"]).exits(0);
    project.write("../data/urgent.txt", "canary now\ncanary\n").write("../model/.keep", "");

    let ran = train(&project, "../data").exits(0).logs(&["canary"]);
    assert_eq!(kept(&ran.stderr), ["SystemLog: INFO:train:Kept 2 words from 2 messages"]);
    assert_eq!(project.read("../model/words.json"), r#"["canary", "now"]"#);

    // The exception's message names the missing folder.
    let ran = train(&project, "../canary").exits(1).logs(&["canary"]);
    let public = kept(&ran.stderr).join("\n");
    assert!(public.contains("in main") && !public.contains("canary"), "{public}");
    assert!(public.ends_with("FileNotFoundError: **Exception message scrubbed**"), "{public}");
}
