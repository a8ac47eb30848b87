//! Environments are built, signed and registered like components.

use crate::register::ready;
use crate::support::*;

const GLOB: &str = "environment_specification_glob: '**/env.yaml'\n";
const CONDA: &str = "channels: [conda-forge]\ndependencies: [python=3.11]\n";

fn environment(more: &str) -> String {
    format!("name: gpu\nimage: registry.example/base\nconda_file: ../conda.yaml\n{more}")
}

fn project(version: &str, reference: &str) -> Project {
    Project::with(&[
        (CONFIGURATION, GLOB),
        ("conda.yaml", CONDA),
        ("gpu/env.yaml", &environment(version)),
        ("a/spec.yaml", &spec_in("a", reference)),
    ])
}

fn build(project: &Project, number: &str) {
    project.run(&["prepare"]).exits(0);
    project.env("BUILD_BUILDNUMBER", number).run(&["register", "--use-build-number"]).exits(0);
}

#[test]
fn an_environment_is_signed_verified_and_registered_before_what_uses_it() {
    let (project, az) = ready(project("version: 1.10\n", "azureml:gpu:1.10"), "v2");
    assert_eq!(project.cataloged("gpu/.build/gpu"), [".refs/conda.yaml", "env.yaml"]);
    project.run(&["sign", "--signing-key", &key("release.secret")]).exits(0);
    assert_eq!(each(&project.report(&["verify", "gpu"]), "/kind"), ["environment"]);
    let register = ["register", "--trusted-keys", &key("release.public")];
    assert_eq!(each(&project.report(&register), "/kind"), ["component", "environment"]);
    assert_eq!(az.creates(), ["r environment.gpu 1.10", "r a 1.0.0"]);
    project.write("gpu/.build/gpu/.refs/conda.yaml", "dependencies: [other]");
    project.run(&register).exits(1).logs(&["changed"]);
}

#[test]
fn a_build_number_makes_no_new_image_but_a_new_version_in_the_spec_does() {
    let (project, az) = ready(project("version: 1\n", "azureml:gpu@latest"), "v2");
    build(&project, "10");
    build(&project, "11");
    build(project.write("gpu/env.yaml", environment("version: 2\n")), "12");
    build(project.write("conda.yaml", format!("{CONDA}# pinned\n")), "13");
    project.write("gpu/env.yaml", environment("version: 3\n")).run(&["prepare"]).exits(0);
    project.run(&["register"]).exits(0);
    build(&project, "14");
    let environments = az
        .creates()
        .into_iter()
        .filter_map(|line| Some(line.strip_prefix("r environment.gpu ")?.to_owned()));
    assert_eq!(environments.collect::<Vec<_>>(), ["10", "12", "13", "3"]);
    assert_eq!(az.references("r a 11"), ["azureml://registries/r/environments/gpu/versions/10"]);
}

#[test]
fn with_no_version_the_target_picks_one_once_though_lists_lag() {
    let (project, az) = ready(project("version:\n", "azureml:gpu@latest"), "v2");
    az.set("lag", "yes");
    az.script("environment create", 1, "lose");
    assert_eq!(entry(&project.report(&["register"]), "gpu")["targets"][0]["version"], "1");
    assert_eq!(each(&project.report(&["register"]), "/outcome"), ["identical", "skipped"]);
    project
        .write("conda.yaml", "dependencies: [python]")
        .write("b/spec.yaml", spec_in("b", "azureml:gpu@latest"));
    project.run(&["prepare"]).exits(0);
    project.run(&["register"]).exits(0);
    assert_eq!(
        az.creates(),
        ["r environment.gpu 1", "r a 1.0.0", "r environment.gpu 2", "r b 1.0.0"]
    );
    assert_eq!(az.references("r b 1.0.0"), ["azureml://registries/r/environments/gpu/versions/2"]);
}

#[test]
fn a_changed_environment_activates_what_names_its_latest() {
    let project = project("", "azureml:gpu@latest");
    project.write("b/spec.yaml", spec("b", "")).commit("Another");
    project.write("conda.yaml", "dependencies: [python]").commit("Change the packages");
    let report = project.report(&["plan", "--since", "HEAD~1"]);
    assert_eq!(each(&report, "/activation/rule"), ["latest_reference", "referenced_file"]);
}

#[test]
fn a_component_may_share_the_name_but_not_the_folder() {
    let project = project("version: 1.0.0\n", "azureml:gpu:1.0.0");
    project.write("a/spec.yaml", spec_in("gpu", "azureml:gpu:1.0.0"));
    let (project, az) = ready(project, "v2");
    project.run(&["register"]).exits(0).prints(&["gpu        environment"]);
    assert_eq!(az.creates(), ["r environment.gpu 1.0.0", "r gpu 1.0.0"]);
    project.remove("a").write("gpu/spec.yaml", spec("gpu", ""));
    project.run(&["prepare"]).exits(1).logs(&["give the environment a folder of its own"]);
}

#[test]
fn what_azure_would_refuse_is_named() {
    for (text, code, says) in [
        (
            "name: {{asset.name}}\nimage: x\n",
            1,
            "env.yaml:1:1: error: this environment is a template",
        ),
        ("name: e\nbuild:\n  path: '{{image.context.path}}'\n", 1, "is a template"),
        (
            "name: e\nbuild: {path: templated}\n",
            1,
            "Dockerfile:2:20: error: this environment is a template",
        ),
        ("name: e\nconda_file: ../conda.yaml\n", 1, "has no `image` or `build`"),
        ("name: e\nimage: x\nbuild: {path: large}\n", 1, "cannot be used together"),
        ("name: e\ntype: environment\nimage: x\n", 1, "has no `type`"),
        ("name: AzureML-e\nimage: x\n", 1, "start with `AzureML`"),
        ("name: e\nimage: x\nconda_file: gone.yaml\n", 1, "gone.yaml"),
        ("name: e\nbuild: {path: large}\n", 0, "the Docker context has 101 files"),
    ] {
        let project = project("", "azureml:cpu:1");
        project
            .write(
                "gpu/templated/Dockerfile",
                "FROM x\nRUN pip install a=={{latest-pypi-version}}\n",
            )
            .write("gpu/large/Dockerfile", "FROM x\nRUN docker inspect -f '{{.Id}}'\n");
        (0..100).for_each(|n| _ = project.write(&format!("gpu/large/{n}"), ""));
        project.write("gpu/env.yaml", text).run(&["prepare"]).exits(code).logs(&[says]);
    }
}

#[test]
fn compliance_covers_environments_and_rules_do_not() {
    let flags =
        ["plan", "--enable-component-validation", "--component-validation", r#"{"$.name": "^a$"}"#];
    let ran = project("", "azureml:gpu@latest").run(&flags).exits(1);
    let log =
        ran.logs(&["registry.example/base is not from an allowed", "channel conda-forge"]).stderr;
    assert!(!log.contains("does not match"));
}

#[test]
fn v1_cannot_register_them() {
    let (project, az) = ready(project("version: 1\n", "azureml:cpu:1"), "v1");
    project.run(&["register"]).exits(1).logs(&["cannot register environments"]);
    assert_eq!(az.creates(), ["r a 1.0.0"]);
}

#[test]
fn one_glob_may_name_both_kinds_and_a_repository_may_hold_environments_alone() {
    let project = project("", "azureml:gpu@latest");
    let both = [
        "--environment-specification-glob",
        "*/*.yaml",
        "--component-specification-glob",
        "*/*.yaml",
    ];
    for command in ["prepare", "verify"] {
        assert_eq!(
            each(&project.report(&[&[command], &both[..]].concat()), "/kind"),
            ["component", "environment"]
        );
    }
    assert_eq!(each(&project.remove("a").report(&["prepare"]), "/name"), ["gpu"]);
    project
        .run(&["prepare", "--environment-specification-glob", "gone/*"])
        .exits(2)
        .logs(&["matches nothing"]);
}
