//! Which changes make a component active, and what `plan` says of them.

use std::collections::BTreeMap;

use proptest::prelude::*;

use crate::support::*;

/// `NAME RULE` for each component that the last commit made active.
fn activated(project: &Project) -> Vec<String> {
    project.commit("Change");
    let report = project.run(&["plan", "--json", "--since", "HEAD~1"]).json();
    let components = report["components"].as_array().unwrap().iter();
    components
        .map(|component| {
            format!(
                "{} {}",
                component["name"].as_str().unwrap(),
                component["activation"]["rule"].as_str().unwrap()
            )
        })
        .collect()
}

#[test]
fn each_rule_activates_and_nothing_else_does() {
    let conda = "environment: {image: i, conda_file: ../../env/conda.yaml}\n";
    let project = Project::with(&[
        ("steps/a/spec.yaml", &spec("a", "code: ../../src/é\nadditional_includes: [../../lib, ../../zipped.zip, ../../real.zip]\n").replace("environment: azureml:cpu:1\n", conda)),
        ("steps/a/spec.dependency_hints", "../../hinted\n"),
        ("steps/ab/spec.yaml", &spec("ab", "")),
        ("flow/spec.yaml", &pipeline("flow", &["../inner/step.yaml"])),
        ("inner/step.yaml", &spec("step", "code: code\n")),
        (CONFIGURATION, "dependency_hints:\n  'steps/a?': ['docs/*.md', 'pinned']\n"),
    ]);
    for path in
        ["src/é/run.py", "lib/x", "zipped/x", "real.zip", "real/x", "hinted/x", "inner/code/x"]
    {
        project.write(path, "");
    }
    project.write("env/conda.yaml", "dependencies: []").commit("Rest");
    for (path, expected) in [
        ("steps/a/notes.md", &["a spec_folder"][..]),
        ("steps/ab/notes.md", &["ab spec_folder"]),
        ("src/é/新.py", &["a code"]),
        ("lib/x", &["a include"]),
        ("zipped/x", &["a zipped_folder"]),
        ("env/conda.yaml", &["a referenced_file"]),
        ("hinted/deep/x", &["a dependency_hint"]),
        ("docs/new.md", &["ab dependency_hint"]),
        ("pinned/deep/x", &["ab dependency_hint"]),
        ("inner/code/x", &["flow code"]),
        ("library/x", &[]),
        ("real/x", &[]),
        ("env/other.yaml", &[]),
        ("docs/new.txt", &[]),
        ("inner/notes.md", &[]),
    ] {
        assert_eq!(activated(project.write(path, "name: changed")), expected, "{path}");
    }
    assert_eq!(
        activated(project.env("DETECT_CHANGES_IN_UNZIPPED_FOLDER", "true").write("real/x", "2")),
        ["a zipped_folder"]
    );
    assert_eq!(activated(project.remove("docs")), ["ab dependency_hint"]);
    assert_eq!(activated(project.remove("lib")), ["a include"]);
}

#[test]
fn what_steps_and_jobs_draw_on_is_watched() {
    let automl = "type: pipeline\nname: auto\njobs:\n  a:\n    type: automl\n    task: classification\n    target_column_name: y\n    training_data: {type: mltable, path: ../data}\n";
    let project = Project::with(&[
        ("step/step.yaml", &v1_spec("step", "")),
        ("sweep/spec.yaml", "type: SweepComponent\nname: sweep\ntrial: file:../step/step.yaml\n"),
        (
            "hdi/spec.yaml",
            "type: HDInsightComponent\nname: hdi\nhdinsight: {py_files: ../lib.zip}\n",
        ),
        ("lib/x.py", ""),
        ("auto/spec.yaml", automl),
        ("data/MLTable", ""),
    ]);
    assert_eq!(activated(project.write("step/run.py", "")), ["sweep code"]);
    assert_eq!(activated(project.write("data/MLTable", "2")), ["auto referenced_file"]);
    assert_eq!(activated(project.remove("lib")), ["hdi zipped_folder"]);
}

#[cfg(unix)]
#[test]
fn links_in_globs_and_hints_are_watched() {
    let settings = "component_specification_glob: current/*/spec.yaml\ndependency_hints: {current/a: pins/*.txt}";
    let project = Project::with(&[
        (CONFIGURATION, settings),
        ("r1/a/spec.yaml", &spec("a", "")),
        ("r2/a/spec.yaml", &spec("a", "")),
        ("pinned", ""),
    ]);
    project.link("current", "r1").link("pins/x.txt", "../pinned").commit("Link");
    assert_eq!(activated(project.write("pinned", "2")), ["a dependency_hint"]);
    assert_eq!(activated(project.remove("current").link("current", "r2")), ["a symlink_target"]);
}

#[cfg(unix)]
#[test]
fn a_checkout_that_is_not_what_the_commit_holds_is_refused() {
    let project = Project::of_components(&["a"]);
    project
        .write("lib.py", "")
        .link("a/lib.py", "../lib.py")
        .write("b/spec.yaml", spec("b", ""))
        .write("b/spec.additional_includes", "../lib.py")
        .commit("Link");
    let as_on_windows = project.clone_as("text", &["--config", "core.symlinks=false"]);
    as_on_windows
        .run(&["prepare", "--since", "HEAD"])
        .exits(1)
        .logs(&["a/lib.py is a symlink that git checked out as a text file"]);
    project.git(&["sparse-checkout", "set", "--no-cone", "*.yaml", "*.py"]);
    project.run(&["prepare"]).exits(1).logs(&["b/spec.additional_includes is tracked and needed"]);
}

#[test]
fn a_move_counts_at_both_ends_and_so_does_a_mode() {
    let project = Project::of_components(&["a", "b", "c"]);
    project.git(&["mv", "a/run.py", "b/moved.py"]);
    assert_eq!(activated(&project), ["a spec_folder", "b spec_folder"]);
    project.git(&["config", "core.fileMode", "false"]);
    project.git(&["update-index", "--chmod=+x", "c/run.py"]);
    assert_eq!(activated(&project), ["c spec_folder"]);
}

#[cfg(unix)]
#[test]
fn every_link_on_the_way_to_a_target_is_watched() {
    let project = Project::of_components(&["a", "b"]);
    project
        .write("v1/x", "1")
        .write("v2/x", "2")
        .link("current", "v1")
        .link("a/x", "../current/x")
        .commit("Link");
    assert_eq!(activated(project.write("v1/x", "3")), ["a symlink_target"]);
    assert_eq!(activated(project.remove("current").link("current", "v2")), ["a symlink_target"]);
    assert!(activated(project.write("v1/x", "4")).is_empty());
}

#[test]
fn a_submodule_counts_and_must_be_checked_out() {
    let library = Project::with(&[("src/x.py", "1")]);
    let project = Project::of_components(&["a", "b"]);
    project.git(&["submodule", "add", library.root.to_str().unwrap(), "vendor"]);
    project.git(&["config", "--file=.gitmodules", "submodule.vendor.ignore", "all"]);
    project
        .write("a/spec.additional_includes", "../vendor/src\n")
        .write("c/spec.yaml", spec("c", "code: ../vendor\n"))
        .commit("Vendor");
    let moved = project.at("vendor").write("src/x.py", "2").commit("Inner");
    project.git(&["update-index", "--cacheinfo", &format!("160000,{moved},vendor")]);
    assert_eq!(activated(&project), ["a include", "c code"]);
    project
        .clone_as("plain", &[])
        .run(&["prepare"])
        .exits(1)
        .logs(&["vendor is tracked and needed, but is not checked out"]);
}

#[test]
fn what_cannot_be_read_is_active_so_that_its_error_is_seen() {
    let project = Project::of_components(&["a", "b", "c"]);
    project.write("a/spec.yaml", "name: [").write("b/spce.additional_includes", "").commit("Break");
    assert_eq!(activated(&project), ["a unreadable", "b unreadable"]);
    project.run(&["prepare", "--since", "HEAD"]).exits(1).logs(&["not valid YAML", "misnamed"]);
}

#[test]
fn inactive_components_lose_their_snapshots_and_none_active_is_a_success() {
    let project =
        Project::of_components(&["a", "b"]).env("BUILD_SOURCEBRANCH", MAIN).env("REGISTRIES", "r");
    project.run(&["register"]).exits(1).logs(&["run `shrike-build prepare` first"]);
    project.run(&["prepare"]).exits(0);
    project.write("b/run.py", "2").commit("Change b");
    project.run(&["prepare", "--activation-method", "smart"]).exits(0);
    assert_eq!(each(&project.report(&["register", "--dry-run"]), "/name"), ["b"]);
    project.commit("Change nothing");
    assert_eq!(project.report(&["prepare", "--activation-method", "smart"])["inactive"], 2);
    assert!(each(&project.report(&["register"]), "/name").is_empty());
}

#[test]
fn plan_explains_and_touches_nothing() {
    let az = Az::new("v2");
    let project = Project::of_fixtures().with_az(&az).env("WORKSPACES", workspace("w"));
    // Emptied, so that the size below does not change with each edit of the logger.
    let base = project.write("shared/shrike_logging.py", "").commit("Empty the logger");
    project.write("src/score/score.py", "# changed\n");
    let before = project.files(".");
    let plan = project.run(&["plan", "--since", "HEAD", "--files"]).exits(0).stdout;
    insta::assert_snapshot!(plan.replace(&base, "COMMIT"), @r"
    Base: COMMIT (given by --since)

    component  version    files  size   label  target                     outcome  because
    score      0.3.0-rc1  6      893 B  -      workspace w                planned  code: src/score/score.py
    score      0.3.0-rc1  6      893 B  -      registry example-registry  planned  code: src/score/score.py

    score ships:
      .refs/conda.yaml        <- environments/conda.yaml
      .refs/cpu.yaml          <- environments/cpu.yaml
      featurelib/__init__.py  <- shared/featurelib/__init__.py
      score.py                <- src/score/score.py
      shrike_logging.py       <- shared/shrike_logging.py
      spec.yaml               <- components/score/spec.yaml
    ");
    assert_eq!(project.run(&["prepare", "--dry-run", "--since", "HEAD", "--files"]).stdout, plan);
    assert!(project.files(".") == before && az.calls("").is_empty());

    let planned = project.report(&["plan", "--files", "--use-build-number"]);
    project.run(&["prepare"]).exits(0);
    for component in planned["components"].as_array().unwrap() {
        let listed: Vec<_> = component["shipped"]
            .as_array()
            .unwrap()
            .iter()
            .map(|file| file["path"].as_str().unwrap())
            .collect();
        assert_eq!(listed, project.cataloged(component["snapshot"].as_str().unwrap()));
    }
}

const FOLDERS: [&str; 6] = ["c/a", "c/ab", "src", "src/in", "lib", "lib2"];

/// One edit to a tree of components that draw on each other's folders.
fn edit(project: &Project, (kind, here, there, value): (u8, usize, usize, u8)) {
    let (folder, other, component) = (FOLDERS[here], FOLDERS[there], FOLDERS[here % 2]);
    let path = format!("{folder}/f{}", value % 2);
    let _ = std::fs::remove_file(project.path(&path));
    match kind {
        0 | 1 => project.write(&path, [value]),
        2 => project.write(&format!("{folder}/.amlignore"), format!("f{}", value % 2)),
        3 => project.write(
            &format!("{component}/spec.yaml"),
            v1_spec(&component[2..], &format!("code: ../../{}\n", FOLDERS[2 + there % 4])),
        ),
        4 => project.write(
            &format!("{component}/spec.additional_includes"),
            format!("../../{other}{}", ["", ".zip", "/keep"][usize::from(value % 3)]),
        ),
        #[cfg(unix)]
        5 | 6 => project.link(
            &path,
            &format!(
                "{}{other}/{}",
                "../".repeat(folder.split('/').count()),
                ["keep", "f0", ""][usize::from(value % 3)]
            ),
        ),
        _ => project.write(&format!("{folder}/keep"), [value]),
    };
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn a_component_whose_files_differ_is_active(edits in prop::collection::vec((0..9_u8, 0..6_usize, 0..6_usize, any::<u8>()), 12)) {
        let project = Project::with(&[("c/a/spec.yaml", &v1_spec("a", "code: ../../src\n")), ("c/ab/spec.yaml", &v1_spec("ab", ""))]);
        FOLDERS.iter().for_each(|folder| _ = project.write(&format!("{folder}/keep"), ""));
        let shipped = || -> BTreeMap<_, _> {
            // An edit may break a component, but the run must get as far as saying so.
            let report = project.run(&["prepare", "--suppress-adding-repo-pr-tags", "--json"]).json();
            assert_eq!(each(&report, "/name"), ["a", "ab"]);
            ["a", "ab"].map(|name| (name, std::fs::read(project.path(&format!("c/{name}/.build/{name}/catalog.json"))).ok())).into()
        };
        project.commit("Fill");
        let mut before = shipped();
        prop_assert!(before.values().all(Option::is_some));
        for step in edits {
            edit(&project, step);
            let (active, after) = (activated(&project), shipped());
            for name in ["a", "ab"].into_iter().filter(|name| before[name] != after[name]) {
                prop_assert!(active.iter().any(|line| line.split(' ').next() == Some(name)), "{name} was missed after {step:?}");
            }
            before = after;
        }
    }
}
