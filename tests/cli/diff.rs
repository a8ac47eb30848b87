//! `diff`: what a change will release, and the jobs that no longer fit their steps.

use serde_json::{Value, json};

use crate::support::*;

/// On a branch, so that the base is the commit made so far.
pub fn on_branch(project: Project) -> Project {
    project.git(&["checkout", "-b", "feature"]);
    project
}

pub fn at_version(spec: &str, version: &str) -> String {
    spec.replace("version: 1.0.0", &format!("version: {version}"))
}

/// The names of those that need a new version.
pub fn owed(project: &Project, flags: &[&str]) -> Vec<String> {
    let report = project.report(&[&["diff"], flags].concat());
    let all = report["components"].as_array().unwrap().iter();
    let owed = all.filter(|entry| entry["needs_new_version"] == true);
    owed.map(|entry| entry["name"].as_str().unwrap().into()).collect()
}

/// Each change by its kind, with `!` after a breaking one.
fn changes(report: &Value, name: &str) -> String {
    let word = |it: &Value| {
        format!("{}{}", it["kind"].as_str().unwrap(), if it["breaking"] == true { "!" } else { "" })
    };
    entry(report, name)["changes"]
        .as_array()
        .unwrap()
        .iter()
        .map(word)
        .collect::<Vec<_>>()
        .join(" ")
}

fn files(report: &Value, name: &str) -> Vec<String> {
    let files = entry(report, name)["changed_files"].as_array().unwrap().iter();
    files.map(|it| format!("{} {}", it["change"], it["path"]).replace('"', "")).collect()
}

#[test]
fn each_change_to_an_interface_is_named_and_judged() {
    let v2 = [
        ("{type: string}", "", "input_removed!"),
        ("", "{type: string}", "input_added!"),
        ("", "{type: string, default: a}", "input_added"),
        ("", "{type: uri_file, optional: true}", "input_added"),
        ("{type: uri_file}", "{type: uri_folder}", "type_changed!"),
        ("{type: string, optional: true}", "{type: string, optional: 'false'}", "input_required!"),
        ("{type: integer, default: 1}", "{type: integer}", "input_required!"),
        ("{type: integer}", "{type: integer, optional: True}", "input_optional"),
        ("{type: integer, default: 1}", "{type: integer, default: 2}", "default_changed"),
        ("{type: number, default: 0.10}", "{type: number, default: 0.1}", ""),
        (
            "{type: string, enum: [a, b]}",
            "{type: string, enum: [b, c]}",
            "enum_narrowed! enum_widened",
        ),
        ("{type: string, enum: [a, b]}", "{type: string, enum: [b, a]}", ""),
        ("{type: string}", "{type: string, enum: [a]}", "enum_narrowed!"),
        ("{type: integer, min: 0}", "{type: integer, min: 1}", "range_narrowed!"),
        ("{type: integer}", "{type: integer, max: 9}", "range_narrowed!"),
        ("{type: integer, min: 0, max: 9}", "{type: integer, max: 10}", "range_widened"),
    ];
    let v1 = [
        ("{type: Float}", "{type: float}", ""),
        ("{type: Enum, enum: [a]}", "{type: String}", "enum_widened"),
        ("{type: String}", "{type: Integer}", "type_changed!"),
        ("{type: AnyFile}", "{type: [AnyFile, AnyDirectory]}", "type_changed"),
        ("{type: [AnyFile, AnyDirectory]}", "{type: AnyFile}", "type_changed!"),
    ];
    let input = |port: &str| {
        if port.is_empty() { String::new() } else { format!("inputs:\n  x: {port}\n") }
    };
    let mut cases = Vec::new();
    for (old, new, expected) in v2 {
        cases.push((spec("NAME", &input(old)), spec("NAME", &input(new)), expected));
    }
    for (old, new, expected) in v1 {
        cases.push((v1_spec("NAME", &input(old)), v1_spec("NAME", &input(new)), expected));
    }
    let (plain, output) = (spec("NAME", ""), spec("NAME", "outputs: {y: {type: uri_file}}\n"));
    let legacy = "amlModuleIdentifier: {moduleName: NAME, moduleVersion: 1}\ninputs:\n- {name: x, type: Mode, options: [a, b]}\n";
    cases.extend([
        (output.clone(), plain.clone(), "output_removed!"),
        (plain.clone(), output.clone(), "output_added"),
        (output.clone(), output.replace("uri_file", "mltable"), "type_changed!"),
        (plain.clone(), plain.replace("-m run", "-m go"), "command_changed"),
        (plain.clone(), plain.replace("cpu:1", "cpu:2"), "environment_changed"),
        (plain.clone(), plain.replace("type: command", "type: spark"), "type_changed!"),
        (legacy.into(), legacy.replace("a, b", "a"), "enum_narrowed!"),
    ]);

    let project = Project::new();
    let write = |at: usize, text: &str| {
        _ = project.write(&format!("c{at}/spec.yaml"), text.replace("NAME", &format!("c{at}")))
    };
    cases.iter().enumerate().for_each(|(at, (old, ..))| write(at, old));
    project.commit("Start");
    cases.iter().enumerate().for_each(|(at, (_, new, _))| write(at, new));
    let report = project.report(&["diff", "--since", "HEAD"]);
    for (at, (old, new, expected)) in cases.iter().enumerate() {
        assert_eq!(changes(&report, &format!("c{at}")), *expected, "{old}\n{new}");
    }
}

#[test]
fn only_what_ships_counts_and_nothing_is_written() {
    let code = "code: src\nadditional_includes: [../lib, ../data.zip]\n";
    let project = on_branch(Project::with(&[
        ("a/spec.yaml", &spec("a", code)),
        ("a/src/run.py", "1"),
        ("a/src/old.py", "1"),
        ("a/src/.amlignore", "*.tmp\n"),
        ("lib/shared.py", "1"),
        ("data/table.csv", "1"),
    ]));
    project.write(
        "a/spec.yaml",
        format!("# A note\n{}", spec("a", code).replace("name: a", "name: 'a'")),
    );
    project.write("a/README.md", "words").write("a/src/scratch.tmp", "1");
    assert_eq!(project.report(&["diff"])["components"], json!([]));

    project.remove("a/src/old.py").write("lib/shared.py", "2").commit("Some");
    project.write("a/src/untracked.py", "1").write("data/table.csv", "2");
    let before = project.files(".");
    let report = project.report(&["diff"]);
    assert_eq!(
        files(&report, "a"),
        [
            "modified data.zip/data/table.csv",
            "modified lib/shared.py",
            "removed old.py",
            "added untracked.py"
        ]
    );
    assert_eq!(entry(&report, "a")["needs_new_version"], true);
    assert!(project.files(".") == before);
}

#[test]
fn a_file_that_starts_or_stops_shipping_counts_though_it_did_not_change() {
    let project = on_branch(Project::with(&[
        ("a/spec.yaml", &spec("a", "code: src\n")),
        ("a/spec.additional_includes", "../lib\n"),
        ("a/src/run.py", "1"),
        ("a/src/big.bin", "1"),
        ("lib/x.py", "1"),
        ("other/y.py", "1"),
    ]));
    project.write("a/spec.additional_includes", "# Shared code\n../lib\n");
    assert!(owed(&project, &[]).is_empty());
    project
        .write("a/spec.additional_includes", "../other\n")
        .remove("lib")
        .write("a/src/.amlignore", "*.bin\n");
    assert_eq!(
        files(&project.report(&["diff"]), "a"),
        ["added .amlignore", "removed big.bin", "removed lib/x.py", "added other/y.py"]
    );
}

#[cfg(unix)]
#[test]
fn links_are_followed_as_the_base_had_them() {
    let project = Project::of_components(&["a"]);
    project.write("one/x.py", "1").write("two/x.py", "2").write("same/x.py", "1");
    project.link("a/lib", "../one").commit("Link");
    for (target, expected) in [("../same", 0), ("../two", 1)] {
        std::fs::remove_file(project.path("a/lib")).unwrap();
        assert_eq!(owed(project.link("a/lib", target), &["--since", "HEAD"]).len(), expected);
    }
}

#[test]
fn a_moved_spec_is_no_removal_whatever_line_ends_the_checkout_has() {
    let origin = Project::of_components(&["a", "gone"]);
    let project = on_branch(origin.clone_as("crlf", &["--config", "core.autocrlf=true"]));
    project.git(&["mv", "a", "moved"]);
    project.remove("gone").write("fresh/spec.yaml", spec("fresh", ""));
    let report = project.report(&["diff"]);
    assert_eq!(each(&report, "/outcome"), ["changed", "new", "removed"]);
    assert_eq!(
        ["fresh", "a", "gone"].map(|it| changes(&report, it)),
        ["added", "moved", "removed!"]
    );
    assert!(owed(&project, &[]).is_empty());
}

#[test]
fn a_partial_clone_and_a_submodule_give_their_earlier_files() {
    let origin = Project::with(&[("a/spec.yaml", &spec("a", "inputs: {x: {type: string}}\n"))]);
    origin.write("a/spec.yaml", spec("a", "")).commit("Change");
    let partial = origin.clone_as("partial", &["--filter=blob:none"]);
    assert_eq!(changes(&partial.report(&["diff"]), "a"), "input_removed!");

    let outer = Project::of_components(&["b"]);
    let url = origin.path("").to_string_lossy().into_owned();
    outer.git(&["-c", "protocol.file.allow=always", "submodule", "add", &url, "inner"]);
    outer.commit("Add");
    outer.at("inner").git(&["checkout", "HEAD~1"]);
    assert_eq!(changes(&outer.report(&["diff", "--since", "HEAD"]), "a"), "input_added!");
}

#[test]
fn a_version_is_owed_when_register_would_leave_it_out_of_date() {
    let a = spec_in("a", "azureml:base@latest");
    let project = on_branch(Project::with(&[
        ("a/spec.yaml", &at_version(&a, "1.0.1")),
        ("inner/spec.yaml", &pipeline("inner", &["azureml:a@latest"])),
        ("outer/spec.yaml", &pipeline("outer", &["azureml:inner@latest"])),
        ("pinned/spec.yaml", &pipeline("pinned", &["azureml:a:1.0.1", "azureml:a:0.9"])),
        ("base/env.yaml", "name: base\nimage: ubuntu:22.04\n"),
        ("aml-build-configuration.yml", "environment_specification_glob: base/env.yaml\n"),
    ]));
    project.write("base/env.yaml", "name: base\nimage: ubuntu:24.04\n");
    assert_eq!(owed(&project, &[]), ["a", "inner", "outer"]);
    for flags in [&["--use-build-number"][..], &["--all-component-version", "7"]] {
        assert!(owed(&project, flags).is_empty());
    }
    let users = entry(&project.report(&["diff"]), "a")["used_by"].clone();
    let users = users.as_array().unwrap().iter().map(|it| json!([it["name"], it["older_version"]]));
    assert_eq!(
        json!(Vec::from_iter(users)),
        json!([["inner", null], ["pinned", null], ["pinned", "0.9"]])
    );

    project.git(&["checkout", "."]);
    assert_eq!(owed(project.write("a/spec.yaml", &a), &[]), ["a", "inner", "outer"]);
    project.write("a/spec.yaml", at_version(&a, "1.0.2"));
    assert_eq!(owed(&project, &[]), ["inner", "outer"]);
    assert!(owed(&project, &["--skip-unchanged"]).is_empty());
}

#[test]
fn a_patch_to_an_old_line_owes_the_highest_version_a_new_one() {
    let project = on_branch(Project::with(&[
        ("old/spec.yaml", &spec("a", "")),
        ("new/spec.yaml", &at_version(&spec("a", ""), "2.0.0")),
    ]));
    project.write("old/spec.yaml", at_version(&spec("a", "description: x\n"), "1.0.1"));
    let report = project.report(&["diff"]);
    assert_eq!(owed(&project, &[]).len(), 1);
    assert_eq!(report["components"][0]["version_reason"], "1.0.1 would become the latest");
}

#[test]
fn a_version_in_a_spec_of_its_own_is_held_to_the_one_below_it() {
    let with_input = |name| spec("a", &format!("inputs:\n  {name}: {{type: string}}\n"));
    let project = on_branch(Project::with(&[("one/spec.yaml", &with_input("x"))]));
    project.write("two/spec.yaml", at_version(&with_input("y"), "2.0.0"));
    assert_eq!(changes(&project.report(&["diff"]), "a"), "added input_removed! input_added!");
    // `register` asks nothing of the latest version where the highest is a pre-release.
    project.write("two/spec.yaml", at_version(&with_input("x"), "2.0.0rc1"));
    assert!(owed(&project, &[]).is_empty());
    assert!(owed(&project, &["--skip-prereleases"]).is_empty());
}

#[test]
fn a_pipeline_that_gives_a_step_by_path_is_among_its_users() {
    let project = on_branch(Project::with(&[
        ("a/spec.yaml", &spec("a", "code: .\n")),
        ("p/spec.yaml", &pipeline("p", &["../a/spec.yaml"])),
    ]));
    let report = project.write("a/run.py", "2").report(&["diff"]);
    let user = &entry(&report, "a")["used_by"][0];
    assert_eq!([&user["name"], &user["written"]], ["p", "../a/spec.yaml"]);
}

#[test]
fn the_users_of_a_renamed_component_stay_with_its_old_name() {
    let project = on_branch(Project::with(&[
        ("a/spec.yaml", &spec("a", "")),
        ("p/spec.yaml", &pipeline("p", &["azureml:a:1.0.0"])),
    ]));
    let report = project.write("a/spec.yaml", spec("b", "")).report(&["diff"]);
    let entries = report["components"].as_array().unwrap().iter();
    let users: Vec<_> = entries.map(|it| (&it["name"], &it["used_by"][0]["name"])).collect();
    assert_eq!(serde_json::json!(users), serde_json::json!([["b", null], ["a", "p"]]));
}

#[test]
fn a_broken_spec_is_compared_as_far_as_it_can_be_read() {
    let sound = spec("a", "inputs:\n  x: {type: string}\noutputs:\n  y: {type: uri_file}\n");
    let project = on_branch(Project::with(&[("folder/spec.yaml", &sound)]));
    let invalid = sound.replace("  x:", "  z:").replace("command: python", "comand: python");
    assert!(
        changes(&project.write("folder/spec.yaml", invalid).report(&["diff"]), "a")
            .starts_with("input_removed! input_added!")
    );
    project.write("folder/spec.yaml", format!("{sound}  y: {{type: mltable}}\n"));
    assert_eq!(changes(&project.report(&["diff"]), "a"), "type_changed!");

    project.write(
        "folder/spec.yaml",
        sound.replace("{type: string}", "{type: [").replace("  y:", "  w:"),
    );
    assert_eq!(changes(&project.report(&["diff"]), "a"), "output_removed! output_added unreadable");
    project.write("folder/spec.yaml", "[");
    assert_eq!(changes(&project.report(&["diff"]), "folder"), "unreadable");
    for finding in ["breaking", "version"] {
        project.run(&["diff", "--fail-on", finding]).exits(1);
    }
    project.commit("Break");
    let repaired = project.write("folder/spec.yaml", sound).report(&["diff", "--since", "HEAD"]);
    assert_eq!(changes(&repaired, "a"), "unreadable");
}

#[test]
fn in_ci_findings_annotate_their_lines_and_fail_only_on_request() {
    let with_input = |name: &str| spec("a", &format!("inputs:\n  '{name}': {{type: string}}\n"));
    let project = on_branch(Project::with(&[
        ("a/spec.yaml", &with_input("x")),
        ("b/spec.yaml", &spec("b", "")),
    ]));
    project.write("a/spec.yaml", at_version(&with_input("<b>`[y](z)"), "2.0.0"));
    project.run(&["diff", "--fail-on", "version"]).exits(0);
    project.run(&["diff", "--fail-on", "version,breaking"]).exits(1);
    project.write("b/spec.yaml", spec("b", "description: New\n"));
    let in_ci =
        project.on_github("pull_request", &json!({})).env("GITHUB_REF", "refs/pull/1/merge");
    in_ci
        .env("GITHUB_STEP_SUMMARY", project.path("../summary.md"))
        .run(&["diff", "--fail-on", "version"])
        .exits(1)
        .logs(&[
            "::warning file=a/spec.yaml,line=6,col=1::breaking change to a: input `x` was removed",
            "::error file=b/spec.yaml,line=3,col=10::b needs a new version",
        ]);
    let markdown = project.run(&["diff", "--markdown"]).exits(0).stdout;
    assert_eq!(project.read("../summary.md").trim_end(), markdown.trim_end());
    insta::assert_snapshot!(markdown.split("Compared with").next().unwrap());
    project
        .run(&["diff", "--markdown", "--scrub-private-logs"])
        .prints(&["input removed"])
        .hides(&["`x`", "spec.yaml"]);
}

#[test]
fn a_job_is_held_to_the_step_that_it_names() {
    let train = |input: &str| {
        spec(
            "train",
            &format!(
                "inputs: {{{input}: {{type: string}}}}\noutputs: {{model: {{type: uri_file}}}}\n"
            ),
        )
    };
    let user = |name: &str, reference: &str| {
        let jobs = "    inputs: {data: x}\n  next:\n    type: command\n    component: azureml:other:1\n    inputs: {m: '${{parent.jobs.job0.outputs.model}}'}\n";
        pipeline(name, &[reference]) + jobs
    };
    let project = on_branch(Project::with(&[
        ("train/spec.yaml", &train("data")),
        ("latest/spec.yaml", &user("latest", "azureml:train@latest")),
        ("present/spec.yaml", &user("present", "azureml:train:1.0.0")),
        ("older/spec.yaml", &user("older", "azureml:train:0.9")),
    ]));
    project.run(&["plan", "--fail-on-validation-warnings"]).exits(0);
    project.write("train/spec.yaml", train("table").replace("model", "weights"));
    for command in
        [&["plan"][..], &["plan", "--activation-method", "smart"], &["prepare", "train"], &["diff"]]
    {
        project.run(command).exits(0).hides(&["older/spec.yaml:"]).logs(&[
            "latest/spec.yaml:8",
            "present/spec.yaml:8",
            "`data` is not among the inputs",
            "does not give the required input `table`",
            "is not among the outputs of the job `job0`",
        ]);
    }
}

#[test]
fn a_named_step_takes_any_letter_case_and_an_optional_input_that_has_a_default() {
    let step = spec("train", "inputs: {data: {type: string}, n: {type: integer}}\n");
    let user = |optional: &str| {
        pipeline("flow", &["azureml:train@latest"])
            + "    inputs: {Data: x, n: '${{parent.inputs.n}}'}\n"
            + &format!("inputs: {{n: {{type: integer, optional: true{optional}}}}}\n")
    };
    let project =
        Project::with(&[("train/spec.yaml", &step), ("flow/spec.yaml", &user(", default: 1"))]);
    project.run(&["plan", "--fail-on-validation-warnings"]).exits(0);
    project.write("flow/spec.yaml", user("")).run(&["plan"]).logs(&["optional input `n`"]);
}
