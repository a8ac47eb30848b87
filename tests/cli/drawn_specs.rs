//! Draws specs of every family and type, releases them on the rig, and audits them: first as they
//! are, and then with one key changed, added or removed. Nothing here knows the tool's own tables.
#![cfg(target_os = "linux")]

use std::fs;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::audit::on_the_rig::{audit, released};
use crate::support::*;

const DRAWS_OF_EACH_TYPE: usize = 3;
const CHANGES_TO_EACH: usize = 8;

/// Each line is a choice among the entries that `|` parts. An empty entry leaves the key out.
type Choices = &'static [&'static str];

const V2_INPUTS: Choices = &[
    "data: {type: uri_folder, mode: download}|data: {type: mltable}|data: {type: uri_file, optional: yes}",
    "a: {type: string, default: 5}|a: {type: string, default: 1.10}|a: {type: string, default: no}|a: {type: string, default: 12:30}",
    "b: {type: string, default: '', enum: ['', x]}|b: {type: string, default: 1.0e+20}|b: {type: string, default: Zürich}|",
    "c: {type: integer, default: 010, min: 1.5, max: '99'}|c: {type: integer, default: '7.9'}|c: {type: integer, default: 9007199254740993}",
    "d: {type: number, default: 3e-5, max: .inf}|d: {type: number, default: 1, min: 0}|d: {type: number, default: true}|",
    "e: {type: boolean, default: 'TRUE'}|e: {type: boolean, default: off, optional: 'y'}|group.e: {type: boolean}",
];
const V2_OUTPUTS: &str =
    "outputs: {out: {type: uri_folder, mode: upload}}|outputs: {out: {type: uri_file}}";
const V2_ENVIRONMENT: &str = "environment: 'azureml:cpu:1'|environment: 'azureml:cpu@latest'\
    |environment: 'azureml:AzureML-x:1'|environment: {image: 'i:1', conda_file: conda.yaml}\
    |environment: {image: 'i:2', os_type: Windows}|environment: 'file:image.yaml'\
    |environment: {build: {path: context, dockerfile_path: ./Dockerfile}}\
    |environment: {build: {path: 'https://example.test/r.git#main'}}";

const COMMAND: Choices = &[
    "type: command|type: Command|",
    "code: .|code: ./context",
    "command: python run.py|command: \"python run.py\\n\"",
    V2_ENVIRONMENT,
    "outputs: {out: {type: uri_folder, mode: upload}}|outputs: {ok: {type: boolean, is_control: true, early_available: yes}}",
    "is_deterministic: 'no'|is_deterministic: true|",
    "environment_variables: {A: 1.10}|unknown: {key: 1.50}|",
    "resources: {instance_count: '2', shm_size: 2g, properties: {a: b}, other: 1}|instance_count: 3|resources: {docker_args: [a, b]}|",
    "distribution: {type: PyTorch, process_count_per_instance: 2.0}|distribution: {type: tensorflow, worker_count: 2}\
    |distribution: {type: mpi, worker_count: 2}|distribution: {type: ray, port: '80', include_dashboard: 'no'}|",
];
const PARALLEL: Choices = &[
    "type: parallel",
    "task: {type: Run_Function, code: ., entry_script: run.py, other: 1, environment: 'azureml:cpu:1'}\
    |task: {type: run_function, code: ., entry_script: run.py, program_arguments: -x, environment: {image: 'i:3'}}",
    V2_OUTPUTS,
    "input_data: '${{inputs.data}}'",
    "mini_batch_size: 2KB|mini_batch_size: '010'|partition_keys: [ä, b]|",
    "resources: {instance_count: 2}|instance_count: 2|",
    "retry_settings: {timeout: '30'}|retry_settings: {max_retries: 1, other: 1}|",
    "logging_level: DEBUG|error_threshold: '5'|max_concurrency_per_instance: 2|environment_variables: {A: b}|",
];
const SPARK: Choices = &[
    "type: spark",
    "code: .",
    "entry: {file: run.py}|entry: {class_name: Main}",
    V2_OUTPUTS,
    "environment: {conda_file: conda.yaml}|environment: {image: 'i:4', conda_file: conda.yaml}|environment: 'azureml:cpu:1'|",
    "conf: {spark.driver.cores: '02', spark.dynamicAllocation.enabled: false, other: 1.10}|conf: {executor_memory: 2g, other: yes}|driver_memory: 1g|",
    "py_files: [run.py]|args: --x 1|resources: {instance_type: big}|",
];

const V1_INPUTS: Choices = &[
    "data: {type: path}|data: {type: [AnyFile, AnyDirectory], optional: true}|data: {type: path, datastore_mode: Download, mode: download}",
    "a: {type: String, default: 3.10}|a: {type: string, default: null}|a: {type: String, default: yes}|a: {type: string, default: }",
    "b: {type: Enum, enum: [1.10, no, ~], default: no}|b: {type: enum, enum: [a, b]}|b: {<<: {type: string, default: 1.10}}",
    "c: {type: Integer, default: 010, min: 1, max: '99'}|c: {type: integer, default: 010}|c: {type: Float, default: 1.10, min: 0}|c: {type: number, default: 1.10}",
    "d: {type: Boolean, default: yes}|d: {type: boolean, default: 'false'}|d: {type: Boolean, default: 'true'}|",
];
const V1: Choices = &[
    "outputs: {out: {type: path}}|outputs: {out: {type: AnyFile, is_link_mode: 'yes'}, ok: {type: Boolean, is_control: true}}",
    "environment: {docker: {image: 'i:1'}, conda: {conda_dependencies_file: conda.yaml}}\
    |environment: {conda: {pip_requirements_file: requirements.txt}, os: windows}\
    |environment: {docker: {build: {dockerfile: 'file:context/Dockerfile'}}}\
    |environment: {name: AzureML-x, version: 1.10}|environment: 'azureml:cpu:1'|",
    "environment_variables: {A: 1.10, B: on}|meta: {a: b}|is_deterministic: 'no'|",
];
const V1_SPARK: Choices = &[
    "$schema: 'https://componentsdk.azureedge.net/jsonschema/SparkComponent.json'",
    "type: spark",
    "entry: {file: run.py}",
    "pyFiles: run.py|jars: [run.py]|",
    "conf: {spark.driver.cores: '02', other: 1}|executor_cores: 2|",
    "environment: {conda_file: conda.yaml}|environment: {conda: {conda_dependencies: [a]}, docker: {image: 'i:5'}}|",
];
const V1_TYPES: [&str; 11] = [
    "type: CommandComponent, command: python run.py",
    "type: CommandComponent@1-legacy, command: python run.py, successful_return_code: ZeroOrGreater",
    "type: DistributedComponent, launcher: {type: mpi, additional_arguments: python run.py}",
    "type: ParallelComponent, parallel: {entry: run.py, input_data: inputs.data, output_data: outputs.out}",
    "type: HDInsightComponent, hdinsight: {file: run.py, py_files: [run.py]}",
    "type: ScopeComponent, scope: {script: run.py, args: 'A {inputs.a} Out {outputs.out} In {inputs.data}'}",
    "type: DataTransferComponent, datatransfer: {allow_overwrite: true}",
    "type: HemeraComponent, hemera: {ref_id: a}",
    "type: starlite, starlite: {ref_id: a}",
    "type: AE365ExePoolComponent, ae365exepool: {ref_id: a}",
    "type: SweepComponent, trial: 'file:trial.yaml', search_space: {}, objective: {}",
];

/// These upload no code, so an audit has nothing to compare.
const WITHOUT_CODE: [&str; 4] = [
    "type: automl, task: TextNER",
    "type: import, source: {query: {type: string, default: 5}}, output: {type: mltable}",
    "type: data_transfer, task: import_data, source: {type: Database}",
    "type: pipeline, inputs: {a: {type: string, default: 5}}, jobs: {a: {type: command, component: ../c0/spec.yaml, inputs: {data: {path: 'https://example.test/d'}}}}",
];

fn draw(rng: &mut Rng, choices: &[&str]) -> String {
    let mut entries = Vec::new();
    for choice in choices {
        let entry = rng.choice(choice.split('|').collect::<Vec<_>>()).unwrap();
        if !entry.is_empty() {
            entries.push(entry);
        }
    }
    entries.join(",\n  ")
}

fn draw_specs(rng: &mut Rng) -> Vec<String> {
    let with_inputs = |rng: &mut Rng, keys: &[&str], inputs: Choices| {
        format!("{},\n  inputs: {{{}}}", draw(rng, keys), draw(rng, inputs))
    };
    let mut specs = Vec::new();
    for _ in 0..DRAWS_OF_EACH_TYPE {
        for keys in [COMMAND, COMMAND, COMMAND, PARALLEL, PARALLEL, SPARK, SPARK] {
            specs.push(with_inputs(rng, keys, V2_INPUTS));
        }
        specs.push(with_inputs(rng, V1_SPARK, &V1_INPUTS[..2]));
        for keys in V1_TYPES {
            specs.push(with_inputs(rng, &[&[keys], V1].concat(), V1_INPUTS));
        }
    }
    specs
}

fn project_of(specs: &[String]) -> Project {
    let project = Project::new();
    let others = WITHOUT_CODE.iter().enumerate().map(|(at, keys)| (format!("x{at}"), *keys));
    let drawn = specs.iter().enumerate().map(|(at, keys)| (format!("c{at}"), keys.as_str()));
    for (name, keys) in drawn.chain(others) {
        for (file, text) in [
            ("spec.yaml", format!("{{name: {name}, version: 1,\n  {keys}}}\n").as_str()),
            ("run.py", "print(1)\n"),
            ("trial.yaml", "{name: trial, type: CommandComponent, command: ls, code: context}\n"),
            (
                "conda.yaml",
                "name: e\r\ndependencies: [python=3.10, {pip: [a==1]}]\r\nvariables: {on: a}\r\n",
            ),
            ("requirements.txt", "a==1\r\n\r\n# b\r\n"),
            ("image.yaml", "{image: 'i:6', conda_file: conda.yaml}\n"),
            ("context/Dockerfile", "FROM i:7\r\nRUN true\r\n"),
            ("context/run.py", "print(2)\n"),
        ] {
            project.write(&format!("{name}/{file}"), text);
        }
    }
    project.commit("Start");
    project
}

/// The JSON pointer of each single value or list in a spec, as it was sent, that decides what runs.
fn deciding(value: &Value, pointer: &str, found: &mut Vec<String>) {
    let key = pointer.rsplit('/').next().unwrap();
    let describes = ["$schema", "name", "version", "description", "tags", "_source"];
    // The service never gives these back, so no audit can see a change to them.
    let is_hidden = key == "mode" || pointer == "/resources";
    if is_hidden || describes.contains(&key) && pointer.matches('/').count() == 1 {
        return;
    }
    match value.as_object() {
        Some(mapping) => {
            for (key, below) in mapping {
                deciding(below, &format!("{pointer}/{key}"), found);
            }
        }
        None => found.push(pointer.into()),
    }
}

/// Changes, adds or removes one key, and says which.
fn alter(rng: &mut Rng, spec: &mut Value) -> String {
    let mut pointers = Vec::new();
    deciding(spec, "", &mut pointers);
    let pointer = rng.choice(pointers).unwrap();
    let (parent, key) = pointer.rsplit_once('/').unwrap();
    let holder = spec.pointer_mut(parent).unwrap().as_object_mut().unwrap();
    // The service would put the first two back, and the rig cannot show a spec without a type.
    let may_remove = !["optional", "is_deterministic", "type"].contains(&key);
    match rng.usize(..3) {
        0 if may_remove => {
            holder.remove(key);
            format!("removed {pointer}")
        }
        1 => {
            holder.insert("extra".into(), json!("x"));
            format!("added {parent}/extra")
        }
        _ => {
            holder[key] = match &holder[key] {
                Value::Bool(value) => json!(!value),
                Value::String(text) => json!(format!("7{text}")),
                _ => json!("77"),
            };
            format!("changed {pointer}")
        }
    }
}

#[test]
#[ignore = "needs the Azure CLI"]
fn honest_releases_are_signed_and_no_altered_spec_is() {
    let seed = std::env::var("SEED").map_or(1, |seed| seed.parse().unwrap());
    let mut rng = Rng::with_seed(seed);
    let specs = draw_specs(&mut rng);
    let rig = released(&project_of(&specs), &[], &[]).with(&["--page-size", "100"]);
    let honest = audit(&rig, &[]).exits(0).json();
    let expected = [vec!["signed"; specs.len()], vec!["unchecked"; WITHOUT_CODE.len()]].concat();
    assert_eq!(each(&honest, "/outcome"), expected);

    // What `show` gives back must also bear out the tags, or nothing would ever count as the same.
    let again = rig.report(&["register", "--fail-if-out-of-date", "--registries"]);
    assert_eq!(each(&again, "/outcome"), vec!["identical"; expected.len()]);

    let journal = rig.folder().join("assets.jsonl");
    let mut lines = fs::read_to_string(&journal).unwrap();
    for line in lines.clone().lines() {
        let asset: Value = serde_json::from_str(line).unwrap();
        if asset["kind"] != "components" || !asset["name"].as_str().unwrap().starts_with('c') {
            continue;
        }
        for number in 0..CHANGES_TO_EACH {
            let mut copy = asset.clone();
            let change = alter(&mut rng, &mut copy["properties"]["componentSpec"]);
            copy["version"] = json!(format!("{number} {change}"));
            lines += &format!("{copy}\n");
        }
    }
    fs::write(journal, lines).unwrap();
    let altered = audit(&rig, &["--all-versions"]).exits(1).json();
    let altered = altered["components"].as_array().unwrap();
    let altered: Vec<_> = altered.iter().filter(|it| it["version"] != "1").collect();
    assert_eq!(altered.len(), specs.len() * CHANGES_TO_EACH);
    let passed = altered.iter().filter(|it| it["outcome"] == "signed");
    assert_eq!(
        passed.map(|it| [&it["name"], &it["version"]]).collect::<Vec<_>>(),
        [[&Value::Null; 2]; 0]
    );
}
