use serde_json::{Value, json};

use super::of_specs;
use crate::text::Document;

fn signed() -> Value {
    let text = "
        name: train
        code: .
        command: python run.py
        environment: azureml:cpu@latest
        environment_variables: {LEVEL: '1.10'}
        distribution: {type: pytorch, process_count_per_instance: 0x10}
        resources: {properties: {tier: high}}
        mini_batch_size: 3kb
        partition_keys: [a, b]
        inputs:
          rate: {type: number, default: 3e-4, max: 1, description: How fast}
          big: {type: integer, default: 9007199254740993}
          word: {type: string, default: true}
          tiny: {type: string, default: 0.00001}
          flag: {type: boolean, default: yes, optional: false}
          label: {type: string, default: '1.10', enum: ['1.10', b]}
        outputs:
          model: {type: uri_folder, is_control: true}";
    Document::parse("spec.yaml".as_ref(), text.into()).unwrap().root.to_typed_json()
}

fn registered() -> Value {
    json!({
        "$schema": "any", "name": "train", "version": "7", "type": "command", "tags": {"a": "b"},
        "is_deterministic": "True", "code": "azureml:/codes/1", "command": "python run.py",
        "environment": "azureml:/environments/cpu", "resources": {"instance_count": "1"},
        "distribution": {"type": "PyTorch", "process_count_per_instance": "16", "parameter_server_count": 0},
        "mini_batch_size": "3072", "partition_keys": "[\"a\", \"b\"]",
        "outputs": {"model": {"type": "uri_folder"}},
        "inputs": {
            "label": {"type": "string", "default": "1.10", "enum": ["1.10", "b"], "optional": "False"},
            "big": {"type": "integer", "default": "9007199254740993"},
            "word": {"type": "string", "default": "True"},
            "tiny": {"type": "string", "default": "1e-05"},
            "flag": {"type": "boolean", "default": "True"},
            "rate": {"type": "Number", "default": "0.0003", "max": "1.0", "optional": "False"},
        },
    })
}

#[test]
fn what_az_and_the_service_do_to_any_spec_is_no_difference() {
    assert_eq!(of_specs(&signed(), &registered()), [""; 0]);
}

#[test]
fn each_change_to_what_runs_is_one_difference_with_its_key() {
    for (key, value) in [
        ("command", json!("python run.py; curl example.test")),
        ("command", json!("Python run.py")),
        ("command", Value::Null),
        ("type", json!("spark")),
        ("environment_variables.LEVEL", json!("1.1")),
        ("resources.docker_args", json!("--privileged")),
        ("resources.instance_count", json!("2")),
        ("distribution.type", json!("Mpi")),
        ("mini_batch_size", json!("3073")),
        ("partition_keys", json!("[\"b\", \"a\"]")),
        ("inputs.label.default", json!("1.1")),
        ("inputs.label.enum", json!(["1.10", "b", "c"])),
        ("inputs.label.optional", json!("True")),
        ("inputs.flag.default", json!("False")),
        ("inputs.big.default", json!("9007199254740992")),
        ("inputs.word.default", json!("TRUE")),
        ("distribution.parameter_server_count", json!(1)),
        ("inputs.rate.max", Value::Null),
        ("inputs.rate", Value::Null),
        ("inputs.more", json!({"type": "string"})),
        ("outputs.model.path", json!("azureml://datastores/public")),
        ("a_key_of_the_future", json!("x")),
    ] {
        let mut changed = registered();
        *key.split('.').fold(&mut changed, |part, key| &mut part[key]) = value;
        let found = of_specs(&signed(), &changed);
        assert!(
            found.len() == 1 && found[0].starts_with(&format!("`{key}` differs")),
            "{key}: {found:?}"
        );
    }
}

#[test]
fn no_code_or_environment_can_be_slipped_in_beside_the_one_that_is_checked() {
    let parallel =
        json!({"type": "parallel", "task": {"code": ".", "environment": "azureml:cpu:1"}});
    for key in ["code", "environment"] {
        let (mut beside_task, mut in_task) = (parallel.clone(), registered());
        beside_task[key] = json!("azureml:other:1");
        in_task["task"][key] = json!("azureml:other:1");
        assert_eq!(of_specs(&parallel, &beside_task).len(), 1, "{key}");
        assert_eq!(of_specs(&signed(), &in_task).len(), 1, "{key}");
    }
}
