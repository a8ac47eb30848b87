//! Whole releases through the real Azure CLI. The service behind it is a model.
#![cfg(target_os = "linux")]

use std::path::Path;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::support::rig::*;
use crate::support::*;

/// Prepares and signs, and gives the arguments that register the result.
pub fn signed(rig: &Rig) -> Vec<String> {
    rig.project.run(&["prepare", "--az-validation", "never"]).exits(0);
    rig.project.run(&["sign", "--signing-key", &key("release.secret")]).exits(0);
    ["register", "--trusted-keys", &key("release.public")].map(Into::into).into()
}

fn words(arguments: &[String]) -> Vec<&str> {
    arguments.iter().map(String::as_str).collect()
}

/// Each uploaded code folder holds a catalog, its signature, and exactly what the catalog lists.
fn assert_uploads_are_signed(rig: &Rig, held: &Value) {
    let components =
        held.as_object().unwrap().values().flat_map(|it| it["components"].as_array().unwrap());
    let uploads: Vec<_> = components.flat_map(|it| it["uploads"].as_array().unwrap()).collect();
    assert!(!uploads.is_empty());
    for upload in uploads {
        let folder = upload["folder"].as_str().unwrap();
        rig.project.run(&["verify", folder, "--trusted-keys", &key("release.public")]).exits(0);
    }
}

fn assert_fixtures_are_there_once(rig: &Rig) {
    let held = rig.held();
    for target in [IN_WORKSPACE, REGISTRY] {
        let named = named(&held[target]);
        assert_eq!(named.len(), 7, "{target}");
        assert!(named.iter().all(|asset| asset["writes"] == 1));
    }
    assert_uploads_are_signed(rig, &held);
}

#[test]
#[ignore = "needs the Azure CLI"]
fn the_fixtures_release_into_empty_targets_and_a_second_run_creates_nothing() {
    let rig = Rig::new(&Project::of_fixtures()).with(&["--list-lag", "600", "--throttle", "1/40"]);
    rig.run(&["prepare"]).exits(0).logs(&["Validate with az"]);
    let register = [signed(&rig), vec!["--skip-unchanged".into()]].concat();
    assert_eq!(each(&rig.report(&words(&register)), "/outcome"), ["registered"; 7]);
    assert_fixtures_are_there_once(&rig);
    let writes = rig.writes();
    assert_eq!(each(&rig.report(&words(&register)), "/outcome"), ["identical"; 7]);
    assert_eq!(rig.writes(), writes);
}

#[test]
#[ignore = "needs the Azure CLI"]
fn a_release_that_is_killed_halfway_is_finished_by_the_next() {
    let rig = Rig::new(&Project::of_fixtures()).with(&["--list-lag", "600"]);
    let environment = "environments/training/environment.yaml";
    rig.project.write(environment, rig.project.read(environment).replace("version: 1\n", ""));
    let register = signed(&rig);
    let kill_halfway = r#""$@" & until [ "$(grep -c '"kind": "comp' "$0")" -ge 4 ] 2> /dev/null; do sleep 0.05; done; kill -9 $!"#;
    let journal = rig.folder().join("assets.jsonl");
    let start =
        ["sh", "-c", kill_halfway, journal.to_str().unwrap(), env!("CARGO_BIN_EXE_shrike-build")];
    assert!(
        rig.command(&[&start, &words(&register)[..]].concat()).output().unwrap().status.success()
    );
    let outcomes = each(&rig.report(&words(&register)), "/outcome");
    assert!(
        outcomes.contains(&"registered".into()) && !outcomes.contains(&"different".into()),
        "{outcomes:?}"
    );
    assert_fixtures_are_there_once(&rig);
}

const TWO_STEPS: &str = "\
type: pipeline
name: both
version: 1
jobs:
  first: {type: command, command: ls, environment: &image {build: {path: ../own}}}
  second: {type: command, command: pwd, environment: *image}
  by_path: {type: command, component: ../a/spec.yaml}
";

#[test]
#[ignore = "needs the Azure CLI"]
fn a_docker_context_is_uploaded_once_however_many_versions_use_it() {
    let inline = "{build: {path: ../docker}}";
    let rig = Rig::new(&Project::with(&[
        ("docker/Dockerfile", "FROM scratch\n"),
        ("docker/Other.dockerfile", "FROM scratch\nCOPY b /\n"),
        ("docker/b/Größe.txt", "1"),
        ("docker/.amlignore", "*.log\n"),
        ("docker/build.log", "left out"),
        ("own/Dockerfile", "FROM busybox\n"),
        ("a/spec.yaml", &spec_in("a", inline)),
        ("b/spec.yaml", &spec_in("b", inline)),
        ("c/spec.yaml", &spec_in("c", "file:image.yaml")),
        ("c/image.yaml", "build: {path: ../docker, dockerfile_path: Other.dockerfile}\n"),
        ("both/spec.yaml", TWO_STEPS),
    ]));
    let register = signed(&rig);
    for version in ["7", "8"] {
        let arguments = [&words(&register)[..], &["--all-component-version", version]].concat();
        assert_eq!(each(&rig.report(&arguments), "/outcome"), ["registered"; 4]);
    }
    let held = rig.held();
    assert_uploads_are_signed(&rig, &held);
    let environments = held[REGISTRY]["environments"].as_array().unwrap();
    assert_eq!(environments.len(), 3);
    for environment in environments {
        assert_eq!(environment["writes"], 1);
        assert!(environment["uploads"][0]["files"]["Dockerfile"].is_string());
    }

    let for_windows = spec_in("a", "{os_type: windows, build: {path: ../docker}}");
    rig.project.write("a/spec.yaml", for_windows).commit("Another system");
    let register = signed(&rig);
    let arguments = [&words(&register)[..], &["--all-component-version", "9"]].concat();
    rig.run(&arguments).exits(1).logs(&["az cannot add one for windows"]);
}

/// A run that is killed between a component's code and the component itself leaves the same state.
#[test]
#[ignore = "needs the Azure CLI"]
fn v1_style_code_that_a_registry_holds_already_is_registered_again() {
    let by_path =
        |name| pipeline(name, &["file:../old/spec.yaml"]).replace("command", "CommandComponent");
    let rig = Rig::new(&Project::with(&[
        (
            "old/spec.yaml",
            &v1_spec("old", "environment: {conda: {conda_dependencies_file: conda.yaml}}\n"),
        ),
        ("old/conda.yaml", "dependencies: [python]\n"),
        ("p/spec.yaml", &by_path("p")),
        ("q/spec.yaml", &by_path("q")),
    ]));
    let register = signed(&rig);
    for version in ["7", "8"] {
        let arguments = [&words(&register)[..], &["--all-component-version", version]].concat();
        assert_eq!(each(&rig.report(&arguments), "/outcome"), ["registered"; 3]);
    }
    assert_uploads_are_signed(&rig, &rig.held());
}

const EVERY_PLACE: &str = "\
type: pipeline
name: places
version: 1
jobs:
  named: &shared
    type: command
    component: azureml:step@latest
  alias: *shared
  by_path:
    type: command
    component: ../step/spec.yaml
  v1_by_path:
    type: CommandComponent
    component: file:../old/step.yaml
  nested:
    type: pipeline
    component: ../inner/spec.yaml
  inline_job:
    type: command
    code: ../step
    command: python run.py
    environment: azureml:gpu:1
  inline_component:
    type: command
    component: {type: command, command: ls, environment: 'azureml:gpu@latest'}
  inline_parallel:
    type: parallel
    input_data: ${{inputs.data}}
    inputs: {data: {type: uri_folder, path: 'https://data.example/d'}}
    task: {type: run_function, code: ../step, entry_script: run.py, environment: 'azureml:gpu@latest'}
";

const SWEEP: &str = "\
type: pipeline
name: inner
version: 1
jobs:
  sweep:
    type: sweep
    trial: azureml:step:1.0.0
    sampling_algorithm: random
    search_space: {rate: {type: uniform, min_value: 0.1, max_value: 1.0}}
    objective: {goal: minimize, primary_metric: loss}
    limits: {max_total_trials: 4}
";

#[test]
#[ignore = "needs the Azure CLI"]
fn every_place_of_a_reference_follows_the_build_number() {
    let rig = Rig::new(&Project::with(&[
        (CONFIGURATION, "environment_specification_glob: gpu/env.yaml\nuse_build_number: true\nskip_unchanged: true\n"),
        ("gpu/env.yaml", "name: gpu\nversion: 1\nbuild: {path: context}\n"),
        ("gpu/context/Dockerfile", "FROM scratch\n"),
        ("step/spec.yaml", &(spec_in("step", "azureml:gpu@latest") + "inputs: {rate: {type: number, optional: true}}\n")),
        ("step/run.py", "print(1)\n"),
        ("old/spec.yaml", &v1_spec("old", "environment: azureml:gpu:1\n")),
        // azure-ai-ml loads a v1 step only if that names its environment by a full id.
        ("old/step.yaml", &v1_spec("old_step", "environment: azureml://registries/reg/environments/gpu/versions/7.10\n")),
        ("inner/spec.yaml", SWEEP),
        ("places/spec.yaml", EVERY_PLACE),
    ]).env("BUILD_BUILDNUMBER", "7.10"));
    let register = signed(&rig);
    rig.run(&words(&register)).exits(0);
    let held = rig.held();
    assert_uploads_are_signed(&rig, &held);
    let reference =
        regex::Regex::new(r#"/(?:components|environments)/(?:step|gpu)/versions/([^"]+)""#)
            .unwrap();
    for target in [IN_WORKSPACE, REGISTRY] {
        let sent: String = held[target]["components"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["properties"].to_string())
            .collect();
        let versions: Vec<_> =
            reference.captures_iter(&sent).map(|found| found[1].to_owned()).collect();
        assert!(
            versions.len() >= 11 && versions.iter().all(|version| version == "7.10"),
            "{versions:?}"
        );
        let context = &named(&held[target])[0]["uploads"][0];
        assert_eq!(
            context["files"],
            json!({"Dockerfile": hex::encode(Sha256::digest("FROM scratch\n"))})
        );
        assert!(Path::new(context["folder"].as_str().unwrap()).is_dir());
    }

    let next = [
        register,
        ["--use-build-number=false", "--all-component-version", "8"].map(Into::into).into(),
    ]
    .concat();
    assert_eq!(each(&rig.report(&words(&next)), "/outcome"), ["skipped"; 5]);
}

#[test]
#[ignore = "needs the Azure CLI"]
fn what_is_missing_is_named_in_each_target() {
    let rig = Rig::new(&Project::with(&[
        ("a/spec.yaml", &spec_in("a", "azureml:gone:1")),
        ("b/spec.yaml", &spec_in("b", "azureml:gone@latest")),
    ]));
    rig.run(&words(&signed(&rig))).exits(1).logs(&[
        "a/spec.yaml:5:14: error: in workspace dev, the environment azureml:gone:1 cannot be resolved",
        "a/spec.yaml:5:14: error: in registry reg, the environment azureml:gone:1 cannot be resolved",
        "b/spec.yaml:5:14: error: in workspace dev, the environment azureml:gone@latest cannot be resolved",
        "b/spec.yaml:5:14: error: in registry reg, the environment azureml:gone@latest cannot be resolved",
    ]);
}

#[test]
#[ignore = "needs the Azure CLI"]
fn flows_upload_their_signed_bytes_and_a_job_in_a_file_is_resolved() {
    let project = crate::like_az::flows("azureml:\n  environment: azureml:cpu:1\n");
    let rig = Rig::new(&project).with(&["--any-environment"]);
    assert_eq!(each(&rig.report(&words(&signed(&rig))), "/outcome"), ["registered"; 3]);
    let held = rig.held();
    assert_uploads_are_signed(&rig, &held);
    assert_eq!(
        held[REGISTRY].to_string().matches("registries/reg/environments/cpu/versions/1").count(),
        4
    );
    let audited = rig.report(&["audit", "--trusted-keys", &key("release.public"), "--registries"]);
    assert_eq!(each(&audited, "/outcome"), ["unchecked"; 3]);
    assert_eq!(each(&audited, "/signature/status"), ["-", "signed", "signed"]);
}

/// Runs a Python program beside the rig's `az`, which the function `az` calls.
fn with_az_in_python(rig: &Rig, program: &str) -> Value {
    let start = "import json, subprocess
def az(*words):
    return json.loads(subprocess.run(['az', *words], stdout=subprocess.PIPE, check=True).stdout)
";
    let (python, program) = (python(), format!("{start}{program}"));
    let output = rig.command(&[python.to_str().unwrap(), "-c", &program]).output().unwrap();
    Ran::from(output).exits(0).json()
}

#[test]
#[ignore = "needs the Azure CLI"]
fn the_rigs_registry_lists_names_and_gives_upload_places_as_azure_does() {
    let rig = Rig::new(&Project::folder());
    let seed = ["old", "new"].map(
        |name| json!({"target": REGISTRY, "kind": "components", "name": name, "version": "1"}),
    );
    rig.project.write("seed.json", json!(seed).to_string());
    let program = "
url = 'https://registry.rig.test/mferp/managementfrontend/subscriptions/s/resourceGroups/g/providers/p/registries/reg'
rest = ['rest', '--resource', 'https://management.rig.test/', '--url']
body = json.dumps({'assetId': 'azureml://registries/reg/codes/a/versions/1'})
places = [az(*rest, url + '/tempdatarefs/a/versions/1', '-m', 'put', '-b', body) for _ in 'ab']
names = [[it['name'], it['properties']['latestVersion']] for it in az(*rest, url + '/components')['value']]
print(json.dumps({'places': places, 'names': names}))";
    let answers = with_az_in_python(&rig.with(&["--seed", "seed.json"]), program);
    assert_eq!(answers["names"], json!([["new", null], ["old", null]]));
    assert_ne!(answers["places"][0], answers["places"][1]);
}

#[test]
#[ignore = "needs the Azure CLI"]
fn a_release_outlasts_a_bucket_that_it_has_emptied() {
    // Five reads at once, and then one in two seconds.
    let rig = Rig::new(&Project::of_components(&["a", "b", "c"]));
    let rig = rig.with(&["--any-environment", "--request-limits", "0.02"]);
    let register = signed(&rig);
    let arguments = [&words(&register)[..], &["--az-retries", "9", "--registries"]].concat();
    assert_eq!(each(&rig.report(&arguments), "/outcome"), ["registered"; 3]);
    let requests = std::fs::read_to_string(rig.folder().join("requests.jsonl")).unwrap();
    assert!(requests.contains(r#""status": 429"#));
    assert_eq!(rig.writes(), 3);
}
