//! What each reference becomes in each target, and what follows when that changes.

use serde_json::json;

use crate::register::ready;
use crate::support::*;

fn release(project: &Project, flags: &[&str]) -> serde_json::Value {
    project.run(&["prepare"]).exits(0);
    project.report(&[&["register"], flags].concat())
}

fn step_and_pipeline(reference: &str) -> (Project, Az) {
    let project = Project::of_components(&["step"]);
    project.write("p/spec.yaml", pipeline("p", &[reference])).commit("A pipeline");
    ready(project, "v2")
}

#[test]
fn a_short_name_gets_the_registry_and_costs_no_call() {
    let full = "azureml://registries/elsewhere/environments/gpu/labels/latest";
    let project = Project::of_components(&["short"]);
    project
        .write("full/spec.yaml", spec_in("full", full))
        .write("curated/spec.yaml", spec_in("curated", "azureml:AzureML-x@latest"));
    let (project, az) = ready(project, "v2");
    project.run(&["register", "--workspaces", &workspace("w")]).exits(0);
    assert_eq!(
        az.references("r short 1.0.0"),
        ["azureml://registries/r/environments/cpu/versions/1"]
    );
    assert_eq!(az.references("w short 1.0.0"), ["azureml:cpu:1"]);
    assert_eq!(az.references("r full 1.0.0"), [full]);
    assert_eq!(az.references("r curated 1.0.0"), ["azureml:AzureML-x@latest"]);
    assert!(az.calls("environment").is_empty());
}

#[test]
fn latest_is_this_releases_version_though_lists_lag_and_else_the_targets() {
    let (project, az) = step_and_pipeline("azureml:step@latest");
    az.set("lag", "yes");
    project.run(&["register", "--all-component-version", "7"]).exits(0);
    assert_eq!(az.references("r p 7"), ["azureml://registries/r/components/step/versions/7"]);
    assert!(az.calls("latest").is_empty());

    project.remove("step").commit("The step moves to another repository");
    project.run(&["prepare"]).exits(0);
    project.run(&["register"]).exits(1).logs(&[
        "p/.build/p/spec.yaml:7:16: error: in registry r, the component azureml:step@latest cannot be resolved",
    ]);
    az.set("lag", "");
    project.run(&["register"]).exits(0);
    assert_eq!(az.references("r p 1.0.0"), az.references("r p 7"));
}

#[test]
fn a_replaced_version_stays_only_if_the_target_holds_it() {
    let (project, az) = step_and_pipeline("azureml:step:1.0.0");
    let project = project.env("REGISTRIES", "").env("WORKSPACES", workspace("w"));
    for flags in [&["--all-component-version", "7"][..], &[], &["--all-component-version", "8"]] {
        project.run(&[&["register"], flags].concat()).exits(0);
    }
    assert_eq!(az.references("w p 7"), ["azureml:step:7"]);
    assert_eq!(az.references("w p 8"), ["azureml:step:1.0.0"]);
}

#[test]
fn a_pipeline_has_changed_when_its_step_has() {
    let (project, az) = step_and_pipeline("azureml:step@latest");
    let skipping =
        |version| release(&project, &["--skip-unchanged", "--all-component-version", version]);
    skipping("1");
    assert_eq!(each(&skipping("2"), "/outcome"), ["skipped", "skipped"]);
    project.write("step/run.py", "2");
    skipping("3");
    assert_eq!(az.creates(), ["r step 1", "r p 1", "r step 3", "r p 3"]);

    release(&project, &[]);
    project.write("step/spec.yaml", spec("step", "code: .\n").replace("1.0.0", "2.0.0"));
    let report = release(&project, &[]);
    assert_eq!(entry(&report, "p")["outcome"], "different");
    assert!(
        entry(&report, "p")["faults"][0]["message"].to_string().contains("resolved differently")
    );
}

#[test]
fn a_version_with_no_stored_resolution_is_judged_by_what_the_target_shows() {
    let project = Project::with(&[
        ("a/spec.yaml", &spec_in("a", "azureml:gpu@latest")),
        ("p/spec.yaml", &pipeline("p", &["azureml:a@latest"])),
    ]);
    let (project, az) = ready(project, "v2");
    let publish_environment = |version: &str| {
        az.set(&format!("targets/r/environment.gpu/{version}"), "\"tags\": {}");
        az.set("creates", &format!("{}r environment.gpu {version}\n", az.read("creates")));
    };
    publish_environment("1");
    project.run(&["register"]).exits(0);
    for stored in ["targets/r/a/1.0.0", "targets/r/p/1.0.0"] {
        az.set(stored, &az.read(stored).replace("references_sha256", "unrelated"));
    }
    assert_eq!(each(&project.report(&["register"]), "/outcome"), ["identical", "identical"]);
    publish_environment("2");
    let report = project.report(&["register"]);
    assert_eq!(
        [&entry(&report, "a")["outcome"], &entry(&report, "p")["outcome"]],
        ["different", "identical"]
    );
}

#[test]
fn a_missing_reference_is_named_with_its_file_line_and_target() {
    let steps = ["azureml:elsewhere:1", "azureml:gone:3"];
    let project =
        Project::with(&[("a/spec.yaml", &spec("a", "")), ("p/spec.yaml", &pipeline("p", &steps))]);
    let (project, az) = ready(project, "v2");
    project.run(&["register"]).exits(1).logs(&[
        "p/.build/p/spec.yaml:10:16: error: in registry r, the component azureml:gone:3 cannot be resolved",
    ]);
    assert_eq!(az.creates(), ["r a 1.0.0"]);
}

#[test]
fn a_step_given_by_path_is_resolved_outside_the_snapshot() {
    let (project, az) = step_and_pipeline("../step/spec.yaml");
    let before = project.files("p/.build");
    project.run(&["register", "--dry-run"]).exits(0).prints(&["planned: through a generated spec"]);
    project.run(&["register"]).exits(0);
    assert_eq!(az.references("r p 1.0.0"), ["azureml://registries/r/environments/cpu/versions/1"]);
    assert!(project.files("p/.build") == before);
}

#[test]
fn a_dry_run_shows_each_resolution_or_that_only_the_target_can_tell() {
    let project = Project::of_components(&["step"]);
    project.write("p/spec.yaml", pipeline("p", &["azureml:step@latest", "azureml:other@latest"]));
    let (project, az) = ready(project, "v2");
    for command in [&["plan"][..], &["register", "--dry-run"]] {
        let report = project.report(command);
        let references = entry(&report, "p")["targets"][0]["references"].as_array().unwrap();
        assert_eq!(
            references
                .iter()
                .map(|it| json!([it["line"], it["resolved"], it["note"]]))
                .collect::<Vec<_>>(),
            [
                json!([7, "azureml://registries/r/components/step/versions/1.0.0", null]),
                json!([10, null, "only the target can tell its latest version"]),
            ]
        );
        project
            .run(command)
            .prints(&["azureml:other@latest  in registry r  -> only the target can tell"]);
    }
    assert!(az.calls("").is_empty());
}

#[test]
fn with_v1_references_stay_as_written() {
    let (project, az) =
        ready(Project::with(&[("a/spec.yaml", &spec_in("a", "azureml:x@latest"))]), "v1");
    project.run(&["register"]).exits(0);
    assert_eq!(az.references("r a 1.0.0"), ["azureml:x@latest"]);
}

#[test]
fn every_plan_leaves_out_a_pipeline_that_names_a_skipped_prerelease() {
    let project = Project::with(&[
        ("b/spec.yaml", &spec("b", "").replace("1.0.0", "2rc1")),
        ("p/spec.yaml", &pipeline("p", &["azureml:b:2rc1"])),
    ]);
    let (project, _az) = ready(project, "v2");
    for command in [&["plan"][..], &["register", "--dry-run"], &["register"]] {
        let report = project.report(&[command, &["--skip-prereleases"]].concat());
        assert_eq!(each(&report, "/targets/0/reason"), ["a pre-release", "it uses a pre-release"]);
    }
}

#[test]
fn a_cycle_fails_before_the_merge_even_when_one_end_is_unchanged() {
    let project = Project::with(&[("a/spec.yaml", &pipeline("a", &["azureml:b:1.0.0"]))]);
    project.write("b/spec.yaml", pipeline("b", &["azureml:a@latest"])).commit("Close the cycle");
    for command in [&["plan"][..], &["prepare"], &["prepare", "--since", "HEAD~1"]] {
        project
            .run(command)
            .exits(1)
            .logs(&["b/spec.yaml:7:16: error: these pipelines wait for each other"]);
    }
}

#[test]
fn other_yaml_in_a_steps_folder_names_nothing() {
    let (project, az) = step_and_pipeline("../step/spec.yaml");
    project.write("step/example.yaml", pipeline("example", &["azureml:p@latest"]));
    release(&project, &[]);
    assert_eq!(az.creates().len(), 2);
}

#[test]
fn a_placeholder_matters_only_when_it_would_be_sent() {
    let (project, az) = ready(
        Project::with(&[("a/spec.yaml", &spec("a", "").replace("1.0.0", "env:BUILD"))]),
        "v2",
    );
    project.run(&["plan"]).exits(0).logs(&["warning: the version env:BUILD holds a placeholder"]);
    project.run(&["plan", "--all-component-version", "$(v)"]).exits(1).logs(&["placeholder"]);
    let numbered = project.env("BUILD_BUILDNUMBER", "5");
    numbered.run(&["register", "--use-build-number", "--all-component-version", "$(v)"]).exits(0);
    assert_eq!(az.creates(), ["r a 5"]);
}

#[test]
fn smart_mode_follows_references() {
    let project = Project::of_components(&["step", "other"]);
    project
        .write("inner/spec.yaml", pipeline("inner", &["azureml:step@latest"]))
        .write("outer/spec.yaml", pipeline("outer", &["azureml:inner@latest"]))
        .write("exact/spec.yaml", pipeline("exact", &["azureml:step:1.0.0", "azureml:other:1.0.0"]))
        .write("older/spec.yaml", pipeline("older", &["azureml:step:0.9"]))
        .commit("Pipelines");
    project.write("step/run.py", "2").commit("Change the step");
    let report = project.report(&["plan", "--since", "HEAD~1"]);
    assert_eq!(each(&report, "/name"), ["inner", "outer", "step"]);
    assert_eq!(
        entry(&report, "outer")["activation"],
        json!({"rule": "latest_reference", "path": "inner/spec.yaml"})
    );
    let report = project.report(&["plan", "--since", "HEAD~1", "--use-build-number"]);
    assert_eq!(each(&report, "/name"), ["exact", "inner", "other", "outer", "step"]);
    assert_eq!(entry(&report, "other")["activation"]["rule"], "version_reference");
}

#[test]
fn code_outside_a_foreign_snapshot_is_refused() {
    let (project, az) = ready(Project::of_components(&["a"]), "v2");
    project.write("a/.build/a/spec.yaml", spec("a", "code: ../..\n")).run(&["catalog"]).exits(0);
    project.run(&["register"]).exits(1).logs(&["lies outside the snapshot"]);
    assert!(az.calls("").is_empty());
}

#[test]
fn a_reference_that_this_releases_content_does_not_reach_is_named() {
    let behind = "p/.build/p/spec.yaml:7:16: warning: in registry r, azureml:step";
    // The step's version was not raised, or an earlier build happened to have that number.
    for (reference, flags) in [
        ("azureml:step@latest", &[][..]),
        ("azureml:step:1.0.0", &[]),
        ("azureml:step:1.0.0", &["--all-component-version", "8"]),
    ] {
        let (project, _az) = step_and_pipeline(reference);
        let register = [&["register"], flags].concat();
        project.run(&["register"]).exits(0).hides(&[behind]);
        project.run(&register).exits(0).hides(&[behind]);
        project.write("step/run.py", "2").run(&["prepare"]).exits(0);
        project
            .run(&register)
            .exits(0)
            .logs(&[behind, "is version 1.0.0, which is not the step of"]);
    }
}

#[test]
fn a_reference_to_what_failed_in_prepare_is_named() {
    let (project, _az) = step_and_pipeline("azureml:step@latest");
    project.run(&["register"]).exits(0);
    project.remove("step");
    for flaw in ["code: missing\n", "\tcode: [\n", "code: a\ncode: b\n"] {
        project.write("elsewhere/spec.yaml", spec("step", flaw)).run(&["prepare"]).exits(1);
        project
            .run(&["register"])
            .exits(0)
            .logs(&["spec.yaml:7:16: warning: step failed in `prepare`"]);
    }
}

#[test]
fn a_reference_that_no_target_can_resolve_is_named_before_the_merge() {
    let steps = ["azureml:a", "azureml:a@prod", "azureml:a@default", "azureml:a@latest"];
    let project = Project::with(&[
        ("a/spec.yaml", &spec_in("a", "azureml:gpu@default")),
        ("b/spec.yaml", &spec_in("b", "azureml:AzureML-x")),
        ("p/spec.yaml", &pipeline("p", &steps)),
    ]);
    for command in ["plan", "prepare"] {
        let report = project.report(&[command]);
        let lines = |name| -> Vec<_> {
            let faults = entry(&report, name)["faults"].as_array().unwrap().iter();
            faults.map(|fault| fault["line"].as_u64().unwrap()).collect()
        };
        assert_eq!([lines("a"), lines("b"), lines("p")], [vec![5], vec![], vec![7, 10]]);
    }
    project.run(&["prepare"]).logs(&["p/spec.yaml:7:16: warning: `register` cannot resolve"]);
}

#[test]
fn a_local_input_is_no_surprise_in_a_registry() {
    let input = "    inputs: {data: {type: uri_file, path: data.csv}}\n";
    let text = pipeline("p", &["azureml:step:1"]) + input;
    let project = Project::with(&[("p/spec.yaml", &text), ("p/data.csv", "1")]);
    let warning = ["az uploads a local input"];
    project.run(&["plan", "--registries", "r"]).exits(0).logs(&warning);
    project.run(&["prepare"]).exits(0);
    project.run(&["register", "--dry-run", "--registries", "r"]).exits(0).logs(&warning);
    project.run(&["plan", "--workspaces", &workspace("w")]).exits(0).hides(&warning);
}
