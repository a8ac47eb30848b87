//! With the v1 extension, specs are judged and named as azure-ml-component does it.

use crate::support::*;

#[test]
fn what_only_azure_ai_ml_refuses_is_no_error() {
    for (input, is_silent) in [
        ("{type: Int, default: 3}", true),
        ("{type: int, default: 3, min: 1}", true),
        ("{type: Script, default: print(1)}", true),
        ("{type: Bool, default: true}", false),
        ("{type: String, label: Rows}", false),
    ] {
        let project = Project::with(&[(
            "c/spec.yaml",
            &v1_spec("c", &format!("inputs:\n  rows: {input}\n")),
        )]);
        project.run(&["plan"]).exits(1);
        let report = project.env("SHRIKE_AZ_DIALECT", "v1").report(&["plan"]);
        assert_eq!(
            entry(&report, "c")["faults"].as_array().unwrap().is_empty(),
            is_silent,
            "{input}"
        );
    }
    let project =
        Project::with(&[("c/spec.yaml", &v1_spec("c", "inputs:\n  rows: {default: 3}\n"))]);
    project.env("SHRIKE_AZ_DIALECT", "v1").run(&["plan"]).exits(1).logs(&["has no `type`"]);
}

#[test]
fn two_namespaces_may_share_a_name_and_each_is_looked_up_by_its_own() {
    let module = |namespace: &str| {
        format!(
            "amlModuleIdentifier:\n  namespace: {namespace}\n  moduleName: Train\n  moduleVersion: 1.0.0\nimplementation: {{container: {{}}}}\n"
        )
    };
    let az = Az::new("v1");
    let project =
        Project::with(&[("a/spec.yaml", &module("first")), ("b/spec.yaml", &module("second"))]);
    let project =
        project.with_az(&az).env("BUILD_SOURCEBRANCH", MAIN).env("SHRIKE_REGISTRIES", "r");
    project.run(&["prepare"]).exits(0);
    assert_eq!(each(&project.report(&["register"]), "/name"), ["Train", "Train"]);
    project.run(&["register"]).exits(0);
    assert_eq!(az.calls("create").len(), 2);
    assert!(!az.calls("second://Train").is_empty() && az.calls("Train").is_empty());

    project
        .write("a/run.py", "")
        .run(&["diff", "--since", "HEAD"])
        .exits(0)
        .hides(&["would become the latest"]);
    project
        .write("b/spec.yaml", module("first"))
        .run(&["prepare"])
        .exits(1)
        .logs(&["same name and version"]);
}
