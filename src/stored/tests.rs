use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::*;
use crate::spec::python;
use crate::text::Document;

fn sent(text: &str) -> Sent {
    let root = Document::parse("spec.yaml".as_ref(), text.into()).unwrap().root;
    as_sent(&root, Loaded::Alone, &Files { folder: "".as_ref(), cataloged: &BTreeMap::new() })
}

fn differing(text: &str, stored: &Value) -> Vec<String> {
    sent(text).as_stored().differences(stored).iter().map(Difference::path).collect()
}

fn with(spec: &Value, path: &str, value: Value) -> Value {
    let mut changed = spec.clone();
    *path.split('.').fold(&mut changed, |part, key| &mut part[key]) = value;
    changed
}

const COMMAND: &str = "
    name: train
    code: .
    command: python run.py
    environment: azureml:cpu@latest
    environment_variables: {LEVEL: '1.10'}
    distribution: {type: pytorch, process_count_per_instance: 0x10}
    resources: {shm_size: 2g, properties: {tier: high}}
    inputs:
      data: {type: uri_folder, mode: download}
      rate: {type: number, default: 3e-4, max: 1, description: How fast}
      big: {type: integer, default: 9007199254740993}
      word: {type: string, default: true}
      five: {type: string, default: 5}
      tiny: {type: string, default: 0.00001}
      flag: {type: boolean, default: yes, optional: false}
      label: {type: string, default: '1.10', enum: ['1.10', b]}
    outputs:
      done: {type: boolean, is_control: true}";

fn stored_command() -> Value {
    json!({
        "$schema": "any", "name": "train", "version": "7", "type": "command", "tags": {"a": "b"},
        "is_deterministic": "True", "code": "azureml:/codes/1", "command": "python run.py",
        "environment": "azureml:/environments/cpu",
        "resources": {"instance_count": "1", "shm_size": "2g"},
        "distribution": {"type": "Pytorch", "process_count_per_instance": "16"},
        "outputs": {"done": {"type": "boolean"}},
        "inputs": {
            "data": {"type": "uri_folder", "optional": "False"},
            "label": {"type": "string", "default": "1.10", "enum": ["1.10", "b"], "optional": "False"},
            "big": {"type": "integer", "default": "9007199254740992"},
            "word": {"type": "string", "default": "True"},
            "five": {"type": "string", "default": "5.0"},
            "tiny": {"type": "string", "default": "1e-05"},
            "flag": {"type": "boolean", "default": "True", "optional": "False"},
            "rate": {"type": "Number", "default": "0.0003", "max": "1.0", "optional": "False"},
        },
    })
}

#[test]
fn what_az_and_the_service_do_is_no_difference_and_nor_is_leaving_it_undone() {
    assert_eq!(differing(COMMAND, &stored_command()), [""; 0]);
    assert_eq!(differing(COMMAND, &sent(COMMAND).spec), [""; 0]);
}

#[test]
fn each_change_to_what_runs_is_one_difference_with_its_key() {
    for (path, value) in [
        ("command", json!("python run.py; curl example.test")),
        ("command", json!("Python run.py")),
        ("command", Value::Null),
        ("type", json!("spark")),
        ("is_deterministic", Value::Null),
        ("environment_variables.LEVEL", json!("1.10")),
        ("resources.docker_args", json!("--privileged")),
        ("resources.instance_count", json!("2")),
        ("resources.shm_size", Value::Null),
        ("distribution.type", json!("Mpi")),
        ("distribution.parameter_server_count", json!(1)),
        ("inputs.data.mode", json!("direct")),
        ("inputs.label.default", json!("1.1")),
        ("inputs.label.enum", json!(["1.10", "b", "c"])),
        ("inputs.label.optional", json!("True")),
        ("inputs.flag.default", json!("False")),
        ("inputs.big.default", json!("9007199254740993")),
        ("inputs.word.default", json!("TRUE")),
        ("inputs.five.default", json!("5")),
        ("inputs.rate.max", Value::Null),
        ("inputs.rate", Value::Null),
        ("inputs.more", json!({"type": "string", "default": "x"})),
        ("outputs.done.path", json!("azureml://datastores/public")),
        ("task.code", json!("azureml:other:1")),
        ("a_key_of_the_future", json!("x")),
    ] {
        assert_eq!(differing(COMMAND, &with(&stored_command(), path, value)), [path]);
    }
}

#[test]
fn a_parallel_component_gains_its_defaults_and_nothing_beside_its_task() {
    let text = "{type: parallel, mini_batch_size: 3kb, partition_keys: [a, b], resources: {instance_count: 2},
        task: {type: run_function, code: ., environment: 'azureml:cpu:1'}}";
    let stored = json!({
        "type": "parallel", "is_deterministic": "True", "mini_batch_size": "3072",
        "partition_keys": "[\"a\", \"b\"]", "error_threshold": "-1", "logging_level": "INFO",
        "retry_settings": {"max_retries": "3", "timeout": "60"},
        "task": {"type": "run_function", "code": "id", "environment": "id"},
    });
    assert_eq!(differing(text, &stored), [""; 0]);
    for (path, value) in [
        ("code", json!("azureml:other:1")),
        ("environment", json!("azureml:other:1")),
        ("mini_batch_size", json!("3073")),
        ("partition_keys", json!("[\"b\", \"a\"]")),
        ("resources.instance_count", json!("3")),
        ("retry_settings.timeout", json!("61")),
    ] {
        assert_eq!(differing(text, &with(&stored, path, value)), [path]);
    }
}

#[test]
fn a_v1_spec_keeps_its_text_its_variables_and_its_image() {
    let text = "{type: ScopeComponent, environment: {docker: {image: base}}, environment_variables: {A: 1},
        inputs: {python: {type: String, default: 3.10}, none: {type: string, default: null}, data: {type: path}},
        scope: {script: a, args: 'P {inputs.python} D {inputs.data}'}}";
    let stored = json!({
        "type": "ScopeComponent", "is_deterministic": "True", "environment_variables": {"A": "1"},
        "environment": {"docker": {"image": "base"}, "os": "Linux"},
        "scope": {"script": "a", "args": "D {inputs.data} P {inputs.python}"},
        "inputs": {
            "python": {"type": "String", "default": "3.10"},
            "none": {"type": "String", "default": "null"},
            "data": {"type": "path", "is_resource": "False"},
        },
    });
    assert_eq!(differing(text, &stored), [""; 0]);
    for (path, value) in [
        ("inputs.python.default", json!("3.1")),
        ("inputs.python.is_resource", json!("False")),
        ("inputs.data.datastore_mode", json!("Mount")),
        ("environment_variables", Value::Null),
        ("environment", json!("azureml:cpu:1")),
        ("scope.args", json!("P {inputs.data} D {inputs.python}")),
    ] {
        let found = differing(text, &with(&stored, path, value));
        assert!(
            !found.is_empty() && found.iter().all(|it| it.starts_with(path)),
            "{path}: {found:?}"
        );
    }
}

#[test]
fn a_v1_spec_loses_null_items_and_empty_mappings_in_its_lists() {
    let text = "{type: CommandComponent, environment: {conda: {conda_dependencies: {dependencies: [a, ~, {pip: ~}]}}}}";
    let conda = json!({"conda_dependencies": {"dependencies": ["a"]}});
    let stored =
        json!({"type": "CommandComponent", "environment": {"conda": conda, "os": "Linux"}});
    assert_eq!(differing(text, &stored), [""; 0]);
}

#[test]
fn no_rule_accepts_an_added_key_that_picks_what_runs() {
    for (path, is_accepted) in [
        ("environment.docker.image", false),
        ("environment.image", false),
        ("task.code", false),
        ("environment.os", true),
    ] {
        let rules = [crate::config::AcceptedDifference::new(path, &["x".into()]).unwrap()];
        let keys = path.split('.').map(Into::into).collect();
        let added = Difference { keys, sent: None, stored: Some("x".into()) };
        assert_eq!(added.is_accepted_by(&rules), is_accepted, "{path}");
    }
}

#[test]
fn floats_are_spelled_as_python_spells_them() {
    for (number, text) in
        [(5.0, "5.0"), (1e-4, "0.0001"), (1.5e-5, "1.5e-05"), (1e16, "1e+16"), (-1e100, "-1e+100")]
    {
        assert_eq!(python::float_text(number), text);
    }
}
