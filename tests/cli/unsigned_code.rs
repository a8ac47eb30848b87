//! Nothing is uploaded that no catalog vouches for: all code ships, and a second guard checks that.

use serde_json::json;

use crate::support::*;

const TASK: &str = "type: run_function, entry_script: run.py, environment: 'azureml:cpu:1'";

/// The spec `c/spec.yaml` with these keys. `ROOT` in them stands for the repository.
fn project_with(keys: &str) -> Project {
    let project = Project::new().env("BUILD_SOURCEBRANCH", MAIN).env("SHRIKE_REGISTRIES", "r");
    write_spec(&project, "c/spec.yaml", keys);
    project.write("c/beside.py", "print(0)\n").write("src/run.py", "print(1)\n").commit("Start");
    project
}

fn write_spec(project: &Project, path: &str, keys: &str) {
    let root = project.root.to_str().unwrap().replace('\\', "/");
    let keys = keys.replace("TASK", TASK).replace("ROOT", &root);
    project.write(path, format!("{{\nname: c\n, version: 1, {keys}}}\n"));
}

#[test]
fn code_ships_under_every_form_of_spec_and_diff_sees_its_changes() {
    for (keys, shipped) in [
        ("type: parallel, code: 'ROOT/src', task: {TASK}", "run.py"),
        ("type: parallel, code: ../src, task: {TASK, code: .}", "run.py"),
        ("type: Parallel, task: {TASK, code: 'ROOT/src'}", "run.py"),
        ("type: pipeline, jobs: {a: {task: {TASK, code: 'ROOT/src'}}}", ".steps/a/run.py"),
        (
            "type: pipeline, jobs: {a: {type: PARALLEL, task: {TASK, code: ../src}}}",
            ".steps/a/run.py",
        ),
        (
            "type: Command, command: ls, environment: 'azureml:cpu:1', additional_includes: [../src]",
            "src/run.py",
        ),
        (
            "$schema: 'https://azuremlschemas.azureedge.net/promptflow/latest/Flow.schema.json', type: command, \
          command: ls, environment: 'azureml:cpu:1', code: ../src",
            "run.py",
        ),
        (
            "amlModuleIdentifier: {moduleName: c, moduleVersion: 1}, \
          implementation: {container: {additionalIncludes: [../src]}}",
            "src/run.py",
        ),
    ] {
        let project = project_with(keys);
        project.run(&["prepare"]).exits(0);
        assert!(project.cataloged("c/.build/c").contains(&shipped.into()), "{keys}");
        let built = project.read("c/.build/c/spec.yaml");
        assert!(!built.contains("/src") && !built.contains("ncludes"), "{built}");
        assert!(built.contains("code") || built.contains("amlModule"), "{built}");
        project.run(&["register", "--dry-run"]).exits(0);

        project.write("src/run.py", "print(2)\n");
        assert_eq!(
            each(&project.report(&["diff", "--since", "HEAD"]), "/outcome"),
            ["changed"],
            "{keys}"
        );
    }
}

#[test]
fn a_parallel_spec_is_told_where_its_code_goes_and_either_place_ships_it() {
    let project = project_with("type: parallel, task: {TASK}");
    project.run(&["prepare"]).exits(0).logs(&["add `code: .` under `task`"]);
    for keys in ["type: parallel, task: {TASK, code: .}", "type: parallel, task: {TASK}, code: ."] {
        write_spec(&project, "c/spec.yaml", keys);
        project.run(&["prepare"]).exits(0).hides(&["has no `code`"]);
        assert_eq!(project.cataloged("c/.build/c"), ["beside.py", "spec.yaml"]);
    }
}

#[test]
fn spark_without_code_ships_its_folder_as_az_would() {
    for (keys, shipped) in [
        ("type: spark, entry: {file: beside.py}", "beside.py"),
        (
            "type: pipeline, jobs: {a: {type: Spark, entry: {file: beside.py}}}",
            ".steps/a/beside.py",
        ),
    ] {
        let project = project_with(keys);
        project.run(&["prepare"]).exits(0);
        assert!(project.cataloged("c/.build/c").contains(&shipped.into()), "{keys}");
    }
}

#[test]
fn a_legacy_specs_includes_start_from_its_code_and_its_requirements_ship() {
    let project = project_with(
        "amlModuleIdentifier: {moduleName: c, moduleVersion: 1}, implementation: {container: {sourceDirectory: ../src, \
         additionalIncludes: lib/../../c/beside.py, amlEnvironment: {python: {pipRequirementsFile: ../pip.txt}}}}",
    );
    project.write("pip.txt", "numpy\n").run(&["prepare"]).exits(0);
    assert_eq!(
        project.cataloged("c/.build/c"),
        [".refs/pip.txt", "beside.py", "run.py", "spec.yaml"]
    );
}

#[test]
fn a_v1_sweep_has_its_trials_code_at_the_root_which_is_what_the_v1_sdk_uploads() {
    let project = project_with("type: SweepComponent, trial: 'file:../src/spec.yaml'");
    project
        .write("src/spec.yaml", v1_spec("trial", ""))
        .write("src/spec.additional_includes", "../lib.py\n");
    project.write("lib.py", "").run(&["prepare", "c"]).exits(0);
    assert_eq!(
        project.cataloged("c/.build/c"),
        ["lib.py", "run.py", "spec.yaml", "trial.spec.yaml"]
    );
    assert_eq!(project.yaml("c/.build/c/spec.yaml")["trial"], "file:./trial.spec.yaml");
    assert_eq!(each(&project.report(&["register", "--dry-run"]), "/name"), ["c"]);
}

#[test]
fn a_value_that_az_would_decode_is_refused() {
    let project =
        project_with("command: ls, environment: 'azureml:cpu:1', code: !!binary L3RtcA==");
    project.run(&["prepare"]).exits(1).logs(&["`!!binary`"]);
}

/// A signed snapshot whose spec has these keys, as another tool or release might have built it.
fn signed_with(keys: &str, more: &[(&str, &str)]) -> (Project, Az) {
    let az = Az::new("v2");
    let project = project_with("command: ls, environment: 'azureml:cpu:1', code: .").with_az(&az);
    project.run(&["prepare", "--az-validation", "never"]).exits(0);
    write_spec(&project, "c/.build/c/spec.yaml", keys);
    for (path, text) in more {
        let text = text.replace("ROOT", &project.root.to_str().unwrap().replace('\\', "/"));
        project.write(&format!("c/.build/c/{path}"), text);
    }
    project.run(&["catalog"]).exits(0);
    project.sign().exits(0);
    (project, az)
}

#[test]
fn register_refuses_a_way_out_of_the_snapshot_under_any_key() {
    let step = [("step.yml", "{command: ls, a_later_key: 'ROOT/src'}")];
    let sidecar = [("spec.additional_includes", "ROOT/src\n")];
    let flow = [("f/flow.dag.yaml", "additional_includes: ['ROOT/src']")];
    for (keys, more) in [
        ("type: parallel, code: 'ROOT/src', task: {TASK, code: .}", &[][..]),
        ("type: future, a_later_key: {below: ['ROOT/src']}", &[]),
        ("type: future, a_later_key: ..", &[]),
        ("command: ls, environment: {image: i, conda_file: 'ROOT/src/run.py'}", &[]),
        ("command: ls, environment: 'file:ROOT/c/spec.yaml'", &[]),
        ("command: ls, environment: {build: {path: 'a://../..'}}", &[]),
        ("command: ls, code: ., additional_includes: ['ROOT/src.zip']", &[]),
        ("type: HDInsightComponent, hdinsight: {py_files: ['ROOT/src.zip']}", &[]),
        ("type: pipeline, jobs: {description: {inputs: {command: {path: 'ROOT/src'}}}}", &[]),
        ("type: pipeline, jobs: {a: {component: step.yml}}", &step),
        ("type: CommandComponent, command: ls", &sidecar),
        ("type: promptflow_parallel, flow: f", &flow),
    ] {
        let (project, az) = signed_with(keys, more);
        project.run(&["register"]).exits(1).logs(&["lies outside the snapshot", "c/.build/c/"]);
        assert_eq!(az.creates(), [""; 0], "{keys}");
    }
}

#[test]
fn register_takes_text_that_only_looks_like_a_path() {
    let data = [("data.yaml", "cache: 'ROOT'"), ("conda.yaml", "prefix: 'ROOT'")];
    for keys in [
        "command: 'ROOT', description: .., display_name: /, tags: {home: 'ROOT'}, notes: ../no/such/file, \
         inputs: {a: {type: string, default: 'ROOT', enum: ['ROOT', ..]}}, environment: {image: i, conda_file: conda.yaml}",
        "type: spark, entry: {file: 'ROOT/src/run.py'}, jars: ['ROOT/src'], args: 'ROOT', conf: {spark.local.dir: 'ROOT'}",
        "type: pipeline, jobs: {a: {command: ls, environment_variables: {HOME: 'ROOT'}, outputs: {o: {path: 'ROOT'}}, \
         inputs: {word: 'ROOT', data: {path: data.yaml, path_on_compute: 'ROOT'}}}}",
    ] {
        let (project, _az) = signed_with(keys, &data);
        let report = project.report(&["register"]);
        assert_eq!(entry(&report, "c")["outcome"], json!("registered"), "{keys}");
    }
}
