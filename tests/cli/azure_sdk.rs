//! Holds snapshots and structure checks to the real azure-ai-ml package, which runs offline.
//!
//! `PYTHON` names an interpreter that has it. `MUTATION_SEED` and `MUTATION_COUNT` draw other cases.

use std::process::Command;
use std::{env, fs};

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::{Value, json};

use crate::support::rig::{self, Rig};
use crate::support::{CONFIGURATION, Project, Ran, SOURCE_TREE, each, seeded, spec, v1_spec};

/// Runs a script of `tests/azure_sdk` in the project, and returns the JSON that it prints.
pub fn python(project: &Project, script: &str, arguments: &[String]) -> Value {
    let python = rig::python();
    let output = Command::new(&python)
        .args(["-B", &format!("{SOURCE_TREE}/tests/azure_sdk/{script}")])
        .args(arguments)
        .current_dir(&project.root)
        .output()
        .unwrap_or_else(|error| panic!("cannot run {python:?}; set PYTHON: {error}"));
    assert!(
        output.status.success(),
        "{script} failed; it needs azure-ai-ml in {python:?}:\n{}",
        String::from_utf8_lossy(&output.stderr)
    );
    serde_json::from_slice(&output.stdout).unwrap()
}

/// The same, on a rig whose workspace holds whatever a spec may name.
fn python_on_rig(project: &Project, script: &str, arguments: &[String]) -> Value {
    let rig = Rig::new(project).with(&["--any-environment", "--any-component"]);
    let script = format!("{SOURCE_TREE}/tests/azure_sdk/{script}");
    let mut command = rig.command(&[rig::python().to_str().unwrap(), &script]);
    Ran::from(command.args(arguments).output().unwrap()).exits(0).json()
}

fn components_of_fixtures() -> Project {
    let project = Project::of_fixtures();
    project.write(CONFIGURATION, "component_specification_glob: components/**/spec.yaml\n");
    project
}

fn texts(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|item| item.as_str().unwrap()).collect()
}

const V1_SWEEP: &str = "\
type: SweepComponent
name: v1.sweep
version: 1
trial: file:../v1_docker/spec.yaml
algorithm: random
search_space:
  rate: {type: uniform, min_value: 0.1, max_value: 1.0}
objective: {primary_metric: {default: loss}, goal: minimize}
";

const V1_ENVIRONMENT: &str = "\
environment:
  docker:
    build:
      dockerfile: file:./Dockerfile
  conda:
    pip_requirements_file: requirements.txt
";

const HDINSIGHT: &str = "\
type: HDInsightComponent
name: on.hdinsight
version: 1.10
hdinsight:
  file: run.py
  py_files: [helpers.zip]
";

const V2_SWEEPS: &str = "\
type: pipeline
name: sweeps
version: 1
jobs:
  local:
    type: sweep
    trial: ../ignores_catalogs/spec.yaml
    sampling_algorithm: random
    search_space: &space
      rate: {type: uniform, min_value: 0.1, max_value: 1.0}
    objective: &objective {goal: minimize, primary_metric: loss}
    limits: {max_total_trials: 4}
  inline:
    type: sweep
    trial:
      code: ../../src/train
      command: python train.py
      environment: azureml:cpu:1
    sampling_algorithm: random
    search_space: *space
    objective: *objective
    limits: {max_total_trials: 4}
";

const NESTED: &str = "\
type: pipeline
name: nested
version: 1
jobs:
  inner:
    type: pipeline
    component: ../training_pipeline/spec.yaml
    inputs:
      data: {type: uri_folder, path: ../../samples}
  by_scheme:
    type: command
    component: file:../only_includes/spec.yaml
  inline:
    type: command
    component:
      type: command
      code: ../evaluate/src
      additional_includes: [../../shared/tokenizer]
      command: python evaluate.py
      environment: file:../../environments/built.yaml
";

const AUTOML: &str = "\
type: automl
name: classify
version: 1
task: classification
inputs:
  training_data: {type: mltable}
";

/// The example components, and one for each other way in which a spec can name a local path.
fn every_layout() -> Project {
    let project = components_of_fixtures();
    let with_context = spec("docker_context", "code: .\n")
        .replace("azureml:cpu:1", "file:../../environments/built.yaml");
    for (folder, text) in [
        ("v1_sweep", V1_SWEEP),
        ("v1_docker", &v1_spec("v1.docker", V1_ENVIRONMENT)),
        ("hdinsight", HDINSIGHT),
        ("sweeps", V2_SWEEPS),
        ("nested", NESTED),
        ("automl", AUTOML),
        ("docker_context", &with_context),
        (
            "only_includes",
            &spec("only_includes", "additional_includes: [../../shared/featurelib]\n"),
        ),
        ("ignores_catalogs", &spec("ignores_catalogs", "code: .\n")),
        ("v1_ignores_catalogs", &v1_spec("v1.ignores_catalogs", "")),
    ] {
        project.write(&format!("components/{folder}/spec.yaml"), text);
    }
    for folder in
        ["v1_docker", "hdinsight", "docker_context", "ignores_catalogs", "v1_ignores_catalogs"]
    {
        project.write(&format!("components/{folder}/run.py"), "print(1)\n");
    }
    for (path, text) in [
        ("components/v1_docker/Dockerfile", "FROM scratch\n"),
        ("components/v1_docker/requirements.txt", "numpy\n"),
        ("components/hdinsight/helpers/__init__.py", ""),
        ("components/ignores_catalogs/.gitignore", "*.json\n*.sig\n"),
        ("components/ignores_catalogs/left_out.json", "{}"),
        ("components/v1_ignores_catalogs/.amlignore", "*.json\n*.sig\n"),
        ("components/v1_ignores_catalogs/left_out.sig", ""),
        ("environments/built.yaml", "build:\n  path: context\n"),
        ("environments/context/Dockerfile", "FROM scratch\nCOPY setup.sh .\n"),
        ("environments/context/setup.sh", "true\n"),
        ("samples/messages.txt", "hello\n"),
    ] {
        project.write(path, text);
    }
    project.commit("Add more layouts");
    project
}

/// Prepares the project, and returns each spec's path with that of its snapshot.
fn prepare(project: &Project) -> Vec<(String, String)> {
    let report = project.report(&["prepare"]);
    let text = |component: &Value, key: &str| component[key].as_str().unwrap().to_owned();
    let components = report["components"].as_array().unwrap();
    assert_eq!(components.len(), 16);
    components.iter().map(|built| (text(built, "spec"), text(built, "snapshot"))).collect()
}

#[test]
#[ignore = "needs azure-ai-ml"]
fn moved_snapshots_load_and_upload_exactly_their_catalogs() {
    let (project, moved) = (every_layout(), Project::folder());
    let mut names = Vec::new();
    for (_, snapshot) in prepare(&project) {
        let name = snapshot.rsplit('/').next().unwrap().to_owned();
        fs::rename(project.path(&snapshot), moved.path(&name)).unwrap();
        names.push(name);
    }
    fs::remove_dir_all(&project.root).unwrap();

    let specs: Vec<_> = names.iter().map(|name| format!("{name}/spec.yaml")).collect();
    let results = python(&moved, "snapshots.py", &specs);
    let mut count = 0;
    for (name, spec) in names.iter().zip(&specs) {
        let uploads = results[spec]["uploads"].as_object();
        let uploads = uploads.unwrap_or_else(|| panic!("{spec}: {}", results[spec]["error"]));
        for (folder, files) in uploads {
            let mut expected = moved.cataloged(&format!("{name}/{folder}"));
            expected.extend(["catalog.json".into(), "catalog.json.sig".into()]);
            expected.sort();
            assert_eq!(texts(files), expected, "the upload of {name}/{folder}");
            count += 1;
        }
        // Had a step's code been passed over, the loop above would prove nothing of it.
        for path in moved.files(name).keys() {
            if let Some(folder) = path.strip_suffix("/catalog.json") {
                let is_pipeline = moved.has(&format!("{name}/{folder}/spec.yaml"))
                    && moved.yaml(&format!("{name}/{folder}/spec.yaml"))["type"] == "pipeline";
                assert!(is_pipeline || uploads.contains_key(folder), "{name}/{folder} is not sent");
            }
        }
        let has_code =
            !["pipeline", "automl"].contains(&moved.yaml(spec)["type"].as_str().unwrap());
        assert_eq!(uploads.contains_key("."), has_code, "{name}");
    }
    println!("{} snapshots load, and their {count} uploads match their catalogs", names.len());
}

#[test]
#[ignore = "needs azure-ai-ml"]
fn pyyaml_reads_a_built_spec_as_its_source_but_for_stamps_and_paths() {
    const PATHS: [&str; 11] = [
        "code",
        "additional_includes",
        "component",
        "trial",
        "environment",
        "conda_file",
        "path",
        "dockerfile",
        "conda_dependencies_file",
        "pip_requirements_file",
        "py_files",
    ];
    let project = every_layout();
    let pairs = prepare(&project)
        .into_iter()
        .flat_map(|(spec, snapshot)| [spec, format!("{snapshot}/spec.yaml")]);
    let differences = python(&project, "differences.py", &pairs.collect::<Vec<_>>());
    assert_eq!(differences["components/automl/spec.yaml"], json!([]));
    assert!(texts(&differences["components/train/spec.yaml"]).contains(&"code"));
    for (spec, keys) in differences.as_object().unwrap() {
        for key in texts(keys) {
            assert!(PATHS.contains(&key.rsplit('.').next().unwrap()), "{spec}: {key} has changed");
        }
    }
}

#[test]
#[ignore = "needs the Azure CLI and azure-ai-ml"]
fn mutated_specs_are_rejected_only_when_the_sdk_rejects_them_and_nearly_always_then() {
    let project = components_of_fixtures();
    let setting = |name, default: &str| env::var(name).unwrap_or(default.into());
    let mut arguments = vec![setting("MUTATION_SEED", "1"), setting("MUTATION_COUNT", "500")];
    arguments.extend(each(&project.report(&["plan"]), "/spec"));
    let mutants = python_on_rig(&project, "mutations.py", &arguments);
    let mutants = mutants.as_array().unwrap();

    // Each mutant with the SDK's verdict, then ours.
    let mut judged = Vec::new();
    let mut wrongly_rejected = String::new();
    let (built, mut built_specs) = (Project::folder(), Vec::new());
    for (at, mutant) in mutants.iter().enumerate() {
        let [spec, text, change, verdict] =
            ["spec", "text", "change", "verdict"].map(|key| mutant[key].as_str().unwrap());
        let original = project.read(spec);
        project.write(spec, text);
        let ran = project.run(&["plan", "--json", "--component-specification-glob", spec]);
        let ours = match ran.code {
            Some(0) if ran.json()["components"][0]["faults"] == json!([]) => "passed",
            Some(0) => "warned",
            Some(1) => "rejected",
            _ => panic!("{spec}: {change}\n{}", ran.stderr),
        };
        if (verdict, ours) == ("accepted", "rejected") {
            wrongly_rejected += &format!("{spec}: {change}\n{}", ran.stderr);
        }
        if verdict == "rejected" && ours != "rejected" {
            let report = project.report(&["prepare", "--component-specification-glob", spec]);
            let snapshot = project.path(&each(&report, "/snapshot")[0]);
            fs::rename(snapshot, built.path(&at.to_string())).unwrap();
            built_specs.push(format!("{at}/spec.yaml"));
        }
        project.write(spec, original);
        judged.push((verdict, ours));
    }

    // `az` sees the built spec, so a source that building mends cannot be judged in place.
    let results = python_on_rig(&built, "verdicts.py", &built_specs);
    for (at, (mutant, (verdict, ours))) in mutants.iter().zip(&mut judged).enumerate() {
        match results.get(format!("{at}/spec.yaml")) {
            Some(result) if result[0] != "rejected" => *verdict = "mended",
            Some(result) => {
                println!("only {ours}: {}: {}: {}", mutant["spec"], mutant["change"], result[1])
            }
            None => {}
        }
    }

    let count = |verdict, ours| judged.iter().filter(|pair| **pair == (verdict, ours)).count();
    let row = |verdict| ["rejected", "warned", "passed"].map(|ours| count(verdict, ours));
    println!("{} mutations\nazure-ai-ml  rejected  warned  passed", mutants.len());
    for verdict in ["accepted", "rejected", "mended", "undecided"] {
        let [rejected, warned, passed] = row(verdict);
        println!("{verdict:<11} {rejected:>9} {warned:>7} {passed:>7}");
    }
    let (caught, bad) = (count("rejected", "rejected"), row("rejected").iter().sum::<usize>());
    let is_at_create = |it: &&Value| it["reason"].as_str().unwrap().starts_with("at create");
    println!("{} were rejected only at create", mutants.iter().filter(is_at_create).count());
    assert!(wrongly_rejected.is_empty(), "{wrongly_rejected}");
    assert!(mutants.len() >= 400 && bad >= 100, "too few cases to judge by");
    assert!(caught * 10 >= bad * 9, "only {caught} of {bad} bad specs were rejected");
}

/// Ignore files of up to four lines, from the pieces on which readers disagree.
fn ignore_file() -> impl Strategy<Value = String> {
    let name = r"(\*|\*\*|\*\.py|a|b|a\*|\?|x\.py|\[ab\]|\[!a\]|\[\^a\]|x\*\*)";
    let line = proptest::string::string_regex(&format!("(| |!|!)/?{name}(/{name}){{0,2}}/?\n"));
    prop::collection::vec(line.unwrap(), 1..5).prop_map(|lines| lines.concat())
}

#[test]
#[ignore = "needs azure-ai-ml"]
fn every_file_on_which_the_sdk_disagrees_is_named_in_a_warning_and_no_other() {
    const FILES: [&str; 6] = ["x.py", "y.txt", "a/x.py", "a/b/x.py", "a/b/y.txt", "b/a"];
    let (project, mut runner) = (Project::folder(), TestRunner::new(seeded(1)));
    let case = (ignore_file(), prop::option::weighted(0.3, ignore_file()), any::<bool>());
    let mut specs = Vec::new();
    for n in 0..400 {
        let (top, nested, includes) = case.new_tree(&mut runner).unwrap().current();
        let more = if includes { "code: src\nadditional_includes: [lib]\n" } else { "code: src\n" };
        project
            .write(&format!("{n}/spec.yaml"), spec(&format!("c{n}"), more))
            .write(&format!("{n}/lib/x.py"), "");
        FILES.iter().for_each(|file| _ = project.write(&format!("{n}/src/{file}"), ""));
        project.write(&format!("{n}/src/.amlignore"), top);
        nested.inspect(|nested| _ = project.write(&format!("{n}/src/a/.gitignore"), nested));
        specs.push(format!("{n}/spec.yaml"));
    }
    let (report, theirs) =
        (project.report(&["plan", "--files"]), python(&project, "uploads.py", &specs));
    let mut disagreements = 0;
    for built in report["components"].as_array().unwrap() {
        let spec = built["spec"].as_str().unwrap();
        let ours =
            built["shipped"].as_array().unwrap().iter().map(|file| file["path"].as_str().unwrap());
        let (ours, theirs): (Vec<_>, _) = (ours.collect(), texts(&theirs[spec]));
        let warnings = built["faults"]
            .as_array()
            .unwrap()
            .iter()
            .filter_map(|fault| fault["message"].as_str());
        let named: Vec<_> = warnings
            .filter_map(|text| text.split_once("git reads")?.1.split_once(": "))
            .flat_map(|(_, files)| files.split(", "))
            .collect();
        for file in FILES.iter().chain(&["lib/x.py"]) {
            let differs = ours.contains(file) != theirs.contains(file);
            assert_eq!(
                named.contains(file),
                differs,
                "{file} with {:?}",
                project.read(&spec.replace("spec.yaml", "src/.amlignore"))
            );
            disagreements += usize::from(differs);
        }
    }
    assert!(disagreements > 100, "only {disagreements} files were read differently");
}
