//! Binaries that a pipeline copies into snapshots after `prepare`.

use crate::register::ready;
use crate::support::*;

const STRICT: &str = "--fail-on-validation-warnings";

fn hdinsight(more: &str) -> String {
    format!(
        "type: HDInsightComponent\nname: a\nversion: 1.0.0\nhdinsight:\n  file: run.py\n  args: x\n{more}"
    )
}

/// Each command warns with `says`, fails if warnings do, and is silent if the code is ignored.
#[track_caller]
fn all_warn(project: &Project, code: &str, says: &[&str]) {
    let project = project.env("SHRIKE_SIGNING_KEY", key("release.secret"));
    let tag = format!("[{code}]");
    for command in ["catalog", "sign", "register"] {
        project.run(&[command, STRICT]).exits(1).logs(says);
        project.run(&[command]).exits(0).logs(says).logs(&[&tag]);
        project.run(&[command, STRICT, "--ignored-checks", code]).exits(0).hides(&[&tag]);
    }
}

#[test]
fn a_file_beside_the_snapshot_is_named_with_the_folder_where_it_belongs() {
    let (project, az) = ready(Project::of_components(&["a", "b"]), "v2");
    project.write("a/.build/tool.jar", "1").write("a/.build/lib/native.so", "2");
    project.run(&["register", STRICT]).exits(1);
    assert!(az.calls("").is_empty());
    all_warn(
        &project,
        "stranded-file",
        &["a/.build/tool.jar", "a/.build/lib/native.so", "into a/.build/a"],
    );
    project.run(&["catalog", "a/.build/a"]).logs(&["a/.build/tool.jar"]);

    // A file that was copied to both places is not stranded.
    project.write("a/.build/a/tool.jar", "1").write("a/.build/a/lib/native.so", "old");
    project.run(&["catalog"]).logs(&["native.so"]).hides(&["tool.jar"]);
}

#[test]
fn other_snapshots_and_the_old_layout_strand_nothing() {
    let project =
        Project::with(&[("a/one.yaml", &spec("one", "")), ("a/two.yaml", &spec("two", ""))]);
    let with_glob = |glob| project.env("COMPONENT_SPECIFICATION_GLOB", glob);
    with_glob("a/*.yaml").run(&["prepare"]).exits(0);
    let project = with_glob("a/one.yaml");
    project.run(&["catalog", STRICT]).exits(0);
    for (path, bytes) in project.files("a/.build/one") {
        project.write(&format!("a/.build/{path}"), bytes);
    }
    project.remove("a/.build/one").remove("a/.build/two").write("a/.build/tool.jar", "");
    project.run(&["catalog", STRICT]).exits(0);
}

#[test]
fn a_named_file_that_nothing_copied_in_is_named_again() {
    let spec = hdinsight("  jars: [odinml.jar] # shrike-build: ignore[missing-file]\n");
    let (project, _az) = ready(Project::with(&[("a/spec.yaml", &spec), ("a/run.py", "")]), "v1");
    all_warn(&project, "still-missing-file", &["the spec names odinml.jar, which the snapshot"]);
    project.write("a/.build/a/odinml.jar", "");
    project.run(&["catalog", STRICT]).exits(0).hides(&["warning"]);
}

#[test]
fn a_script_or_a_steps_file_that_is_still_missing_is_named_too() {
    let spark =
        "type: spark\nname: s\nversion: 1.0.0\ncode: .\nentry: {file: run.py}\njars: [x.jar]\n";
    let project = Project::with(&[
        ("a/spec.yaml", &spec("a", "code: .\n").replace("python -m run", "python made.py")),
        ("p/spec.yaml", &pipeline("p", &["../s/step.yaml"]).replace("    type: command\n", "")),
        ("s/step.yaml", spark),
        ("s/run.py", ""),
    ]);
    project.run(&["prepare"]).exits(0);
    project.run(&["catalog"]).exits(0).logs(&[
        "made.py",
        "[missing-script]",
        "x.jar",
        "p/.build/p/.steps/",
    ]);
}

#[test]
fn a_pipelines_copy_of_a_step_that_differs_is_named() {
    let project = Project::of_components(&["a"]);
    project.write("p/spec.yaml", pipeline("p", &["../a/spec.yaml"])).commit("Pipeline");
    let (project, _az) = ready(project, "v2");
    project.run(&["catalog", STRICT]).exits(0);
    project.write("a/.build/a/tool.jar", "1");
    let copy = "p/.build/p/.steps/a";
    project.run(&["catalog", "a/.build/a"]).exits(0).logs(&[copy, "tool.jar"]);
    all_warn(&project, "step-copy-differs", &[copy, "tool.jar"]);
    project.write(&format!("{copy}/tool.jar"), "old").run(&["catalog", STRICT]).exits(1);
    project.write(&format!("{copy}/tool.jar"), "1").run(&["catalog", STRICT]).exits(0);
    project.remove("a/.build/a/tool.jar").run(&["catalog", STRICT]).exits(1).logs(&["tool.jar"]);
}

#[test]
fn the_examples_as_prepare_leaves_them_get_none_of_these_warnings() {
    let project = Project::of_fixtures();
    project.run(&["prepare"]).exits(0);
    project.run(&["catalog", STRICT]).exits(0);
}

#[test]
fn a_binary_that_is_built_first_and_included_reaches_every_copy() {
    let project = Project::of_components(&["a"]);
    project
        .write("p/spec.yaml", pipeline("p", &["../a/spec.yaml"]))
        .write(".gitignore", "target\n");
    project.write("a/spec.additional_includes", "../target/odinml.jar\n").commit("Include");
    project.run(&["prepare"]).exits(1).logs(&["odinml.jar"]);
    project.write("target/odinml.jar", "1").run(&["prepare"]).exits(0);
    project.run(&["catalog", STRICT]).exits(0);
    assert!(project.has("a/.build/a/odinml.jar") && project.has("p/.build/p/.steps/a/odinml.jar"));
}

#[test]
fn what_prepare_lays_out_differently_in_a_copy_is_no_difference() {
    let step = spec_in("a", "file:../shared/environment.yaml").replace("code: .", "code: src");
    let project = Project::with(&[
        ("a/spec.yaml", &step),
        ("a/spec.additional_includes", "../shared/lib.zip\n../shared/conda.yaml\n"),
        ("a/src/run.py", ""),
        ("a/src/.gitignore", "*.json\n"),
        ("b/spec.yaml", &spec_in("b", "file:environment.yaml")),
        ("b/environment.yaml", "image: base:1\nconda_file: ../shared/conda.yaml\n"),
        ("c/spec.yaml", &spec_in("c", "{build: {path: ../shared/docker}}")),
        ("shared/environment.yaml", "image: base:1\nconda_file: conda.yaml\n"),
        ("shared/conda.yaml", "dependencies: [python]\n"),
        ("shared/docker/Dockerfile", "FROM base:1\n"),
        ("shared/lib/x.py", ""),
        ("p/spec.yaml", &pipeline("p", &["../a/spec.yaml", "../b/spec.yaml", "../c/spec.yaml"])),
        ("q/spec.yaml", &pipeline("q", &["../p/spec.yaml"]).replace(": command", ": pipeline")),
    ]);
    project.run(&["prepare"]).exits(0);
    assert_eq!(project.read(RECORD).matches("prefix").count(), 7);
    project.run(&["catalog", STRICT]).exits(0);
}

#[test]
fn a_v1_sweep_and_its_trial_do_not_differ_by_their_specs() {
    for trial in ["spec.yaml", "train.yaml"] {
        let sweep = format!(
            "type: SweepComponent\nname: sweep\nversion: 1\ntrial: file:../train/{trial}\nsearch_space: {{}}\nobjective: {{}}\n"
        );
        let project = Project::with(&[
            ("sweep/spec.yaml", &sweep),
            (&format!("train/{trial}"), &v1_spec("train", "")),
        ]);
        let project = project.env("SHRIKE_COMPONENT_SPECIFICATION_GLOB", "*/*.yaml");
        project.run(&["prepare"]).exits(0);
        project.run(&["catalog"]).exits(0).hides(&["step-copy-differs"]);
        project
            .write("train/.build/train/app.jar", "")
            .run(&["catalog"])
            .logs(&["in app.jar [step-copy-differs]"]);
    }
}
