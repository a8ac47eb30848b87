//! The checks that are always on: what each finds, on which line, and whether it fails the build.

use serde_json::Value;

use crate::support::{Project, pipeline, spec, v1_spec};

/// Plans the component in `c/`, and holds its faults to the marks in the files.
///
/// A line that ends in `# error: WORDS` or `# warning: WORDS` must have one fault of that severity,
/// with the words as its code, or in its cause or its fix. There may be no other fault.
#[track_caller]
pub fn check_files(files: &[(&str, &str)]) {
    let project = Project::folder();
    let mut expected = Vec::new();
    for (path, text) in files {
        project.write(path, text);
        for (line, text) in (1..).zip(text.lines()) {
            let marks = text.split(" # ").skip(1).filter_map(|mark| mark.split_once(": "));
            expected.extend(marks.map(|(severity, words)| (*path, line, severity, words)));
        }
    }
    let fails = expected.iter().any(|(_, _, severity, _)| *severity == "error");
    let arguments = ["--component-specification-glob", "c/spec.yaml", "--all-component-version=1"];
    let ran = project.run(&[&["plan", "--json"], &arguments[..]].concat()).exits(fails.into());
    let mut faults = ran.json()["components"][0]["faults"].as_array().unwrap().clone();
    for (path, line, severity, words) in expected {
        let is_it = |fault: &Value| {
            let says = |key: &str| fault[key].as_str().unwrap().contains(words);
            fault["file"] == path
                && fault["line"] == line
                && fault["severity"] == severity
                && (says("message") || says("fix") || fault["code"] == words)
        };
        let Some(at) = faults.iter().position(is_it) else {
            panic!("no {severity} with `{words}` at {path}:{line} in:\n{}", ran.stderr)
        };
        faults.remove(at);
    }
    assert!(faults.is_empty(), "unexpected: {faults:#?}");
}

#[track_caller]
pub fn check(spec: &str) {
    check_files(&[("c/spec.yaml", spec)]);
}

const STEP: &str = "\
type: command
name: Not Registered
command: run ${{inputs.data}}
environment: azureml:cpu:1
inputs:
  data: {type: uri_folder}
  count: {type: integer, default: 1}
outputs:
  model: {type: uri_folder}
";

#[test]
fn sound_specs_have_no_faults() {
    check(&spec("a", ""));
    check(&v1_spec("Team.A-1", ""));
    check_files(&[
        ("c/spec.yaml", &pipeline("p", &["../a/spec.yaml", "azureml:b:1"])),
        ("a/spec.yaml", &spec("a", "")),
    ]);
    let report = Project::of_fixtures().report(&["plan"]);
    for component in report["components"].as_array().unwrap() {
        assert_eq!(component["faults"], serde_json::json!([]));
    }
}

#[test]
fn what_building_mends_is_no_fault() {
    check_files(&[
        (
            "c/spec.yaml",
            &spec("a", "tags:\ndescription:\nadditional_includes: ..\\lib\n")
                .replace("1.0.0", "2024-01-05"),
        ),
        ("lib/a.py", ""),
    ]);
    check(&spec("a", "").replace("version: 1.0.0\n", ""));
    check(&spec("a", "").replace("1.0.0", ""));
}

#[test]
fn each_type_has_its_required_keys() {
    check("name: a # error: no `command` # error: no `environment`\n");
    check("name: a # error: no `entry`\ntype: spark\n");
    check("name: a # error: no `task`\ntype: automl\n");
    check("name: a # error: no `source` # error: no `output`\ntype: import\n");
    check("name: a # error: no `sink`\ntype: data_transfer\ntask: export_data\n");
    check("name: a\ntype: parallel\ntask: # error: no `environment`\n  type: run_function\n");
    check("name: a\ntype: spark\nentry: {} # error: either `file` or `class_name`\n");
    // azure-ai-ml does not ask for these.
    check("name: a # warning: no `jobs`\ntype: pipeline\n");
    check("name: a # warning: no `command`\ntype: CommandComponent\n");
    check("name: a # warning: no `scope`\ntype: ScopeComponent@1-legacy\n");
}

#[test]
fn names_follow_their_family() {
    check(&spec("Train-Model # error: name: train_model", ""));
    check(&spec("_train # error: not a valid name", ""));
    check(&spec("7 # error: not text", ""));
    check(&v1_spec("two words # warning: may refuse the name", ""));
    check("command: run # warning: takes its folder's, `c`\nenvironment: azureml:cpu:1\n");
    let nameless = spec("a", "").replace("name: a\n", "");
    Project::with(&[("My-Step/spec.yaml", &nameless)])
        .run(&["plan"])
        .exits(1)
        .logs(&["`My-Step` is not a valid name"]);
}

#[test]
fn unknown_keys_and_types_are_warnings_unless_az_refuses_them() {
    check("name: a\ntype: comand # warning: `command`?\n");
    check("name: a\ntype: ScopeComponnt # warning: `ScopeComponent`?\n");
    check(&spec(
        "a",
        "\
dispaly_name: A # warning: `display_name`?
inputs:
  data:
    type: uri_foldr # error: `uri_folder`?
    optinal: true # error: `optional`?
    colour: red # error: unknown-key
  later:
    type: hologram # warning: unknown
",
    ));
}

#[test]
fn known_keys_take_values_of_their_type() {
    check(&spec(
        "a",
        "\
display_name: 2024 # error: in quotes
is_deterministic: sometimes # error: true or false
tags:
  year: 2024 # error: a number, not text
  on: call # error: put the key in quotes
resources:
  instance_count: two # error: a whole number
distribution:
  type: PyTorch
  process_count_per_instance: '4'
outputs: # error: is empty
",
    ));
    check(
        "\
name: a
type: parallel
mini_batch_size: 10 files # error: not a batch size
logging_level: debug # error: `DEBUG`?
outputs:
  done: {type: boolean} # error: cannot be a boolean
task:
  type: run_function
  environment: ubuntu # error: does not name an environment
",
    );
    check("name: a\ntype: data_transfer\ntask: copy_data # error: one output\n");
}

#[test]
fn environments_are_checked_in_their_own_files() {
    check_files(&[
        ("c/spec.yaml", &spec("a", "").replace("azureml:cpu:1", "file:../cpu.yaml")),
        ("cpu.yaml", "image: ubuntu\nos_type: beos # error: linux, windows\n"),
    ]);
    check(&v1_spec("a", "environment: azureml:cpu # error: needs a version\n"));
    check(&v1_spec(
        "a",
        "\
environment:
  os: LINUX # error: cannot be `LINUX`
  docker:
    build: {dockerfile: FROM ubuntu} # error: file:./Dockerfile
",
    ));
}

#[test]
fn inputs_and_outputs_have_valid_names_and_a_type() {
    check(&spec(
        "a",
        "\
inputs:
  learning-rate: {type: number} # error: not a valid name
  data: {type: uri_file}
  Data: {type: uri_file} # error: only in letter case
  group.size: {type: integer}
  bare: {description: What} # error: no `type`
outputs:
  1st: {type: uri_file} # error: not a valid name
",
    ));
}

#[test]
fn defaults_fit_their_type_choices_and_range() {
    check(&spec(
        "a",
        "\
inputs:
  a: {type: integer, default: many} # error: not a whole number
  b: {type: integer, default: 1.5} # warning: not a whole number
  c: {type: boolean, default: 'yes'} # error: true or false
  d: {type: uri_file, default: x.csv} # error: takes no default
  e: {type: string, min: 1} # error: takes no `min`
  f: {type: number, max: lots} # error: not a number
  g: {type: number, default: 1e-3, min: 0.1} # warning: below its `min`
  h: {type: integer, default: 11, max: 10} # warning: above its `max`
  i: {type: integer, min: 2, max: 1} # warning: swap
  j: {type: string, enum: [adam, sgd], default: adan} # warning: `adam`?
  k: {type: boolean, default: yes}
  m: {type: string, default: 12:30} # warning: read by az as `750.0`
  n1: {type: string, default: 5} # warning: read by az as `5.0`
  o: {type: string, default: 3.10} # warning: read by az as `3.1`
  p: {type: string, default: off} # warning: read by az as `False`
  q: {type: integer, default: 010} # warning: read by az as `8`
  exact: {type: integer, default: 9007199254740992}
  rounded: {type: integer, default: 9007199254740993} # warning: as `9007199254740992`
  quoted: {type: integer, default: '9007199254740993'} # warning: the type `string`
  r: {type: string, default: 0.5}
  s: {type: string, default: '5'}
  t: {type: integer, default: 1_000}
  l: {type: integer, default: '10', min: 0x1}
",
    ));
    check(&v1_spec(
        "a",
        "\
inputs:
  a: {type: Integer, default: many} # warning: not a whole number
  b: {type: integer, default: many} # error: not a whole number
  c: {type: AnyFile, default: x} # error: takes no default
  d: {type: Enum} # warning: no choices
  e: {type: Enum, enum: [1, 2], default: 2}
  f: {type: [AnyFile, AnyDirectory]}
",
    ));
}

#[test]
fn placeholders_are_declared_and_found_on_their_own_line() {
    check(
        "\
name: a
environment: azureml:cpu:1
inputs:
  data: {type: uri_folder}
  seed: {type: integer, optional: true}
command: >-
  run ${{ inputs.data }} $[[--seed ${{inputs.seed}}]]
  ${{inputs.dta}} # error: `data`?
  ${{inputs.dta}} ${{outputs.model}} # error: under `outputs`
  ${{input.data}} # error: `inputs`?
  ${{inputs.seed}} # warning: outside optional brackets
",
    );
    check(
        "\
name: a
type: CommandComponent
inputs:
  seed: {type: Integer, optional: true}
command: >-
  run [--seed {inputs.seed}] {braces}
  {inputs.sed} # warning: `seed`?
  {inputs.seed} # warning: outside optional brackets
",
    );
    check(
        "name: a\ntype: spark\nentry: {class_name: A}\nargs: ${{inputs.x}} # warning: not among\n",
    );
}

#[test]
fn named_files_are_in_the_snapshot() {
    let spark = "\
name: a
type: spark
code: .
entry: {file: mian.py} # warning: `main.py`?
py_files:
  - lib\\util.py
  - ignored.py # warning: the snapshot lacks
jars:
  - wasbs://jars@account/a.jar
  - wasbs://jars@account/a.jar # error: twice
";
    let code = [
        ("c/main.py", ""),
        ("c/lib/util.py", ""),
        ("c/ignored.py", ""),
        ("c/.amlignore", "ignored.py"),
    ];
    for spec in [
        spark,
        "name: a\ntype: ScopeComponent\nscope: {script: a.script} # warning: lacks\n",
        "name: a\ntype: HDInsightComponent\nhdinsight:\n  py_files: lib.zip\n  file: b.py # warning: lacks\n",
        "name: a\ntype: parallel\ntask: {type: run_function, code: ., entry_script: lib.util, environment: 'azureml:e:1'}\n",
        "name: a\ntype: spark\nentry: {file: b.py}\nadditional_includes: [{type: artifact, feed: f, name: n, version: '1'}]\n",
    ] {
        check_files(&[&[("c/spec.yaml", spec)], &code[..]].concat());
    }
}

#[test]
fn a_job_suits_its_component() {
    let jobs = "\
name: p
type: pipeline
inputs:
  maybe: {type: uri_folder, optional: true}
jobs:
  Train: # error: not a valid name # error: required input `data`
    type: command
    component: ../step/spec.yaml
    inputs:
      dta: x # warning: `data`?
      count: many # warning: a whole number
  literal:
    type: spark # error: `type: command`
    component: ../step/spec.yaml
    inputs:
      data: 3 # error: takes data
  optional:
    type: command
    component: ../step/spec.yaml
    inputs:
      data: ${{parent.inputs.maybe}} # error: which is required
    outputs:
      model: models/ # error: not bound
  sweep: # error: no `limits`
    type: sweep
    trial: ../step/spec.yaml
    search_space: {data: {type: choice, values: [a]}}
    objective: {goal: least, primary_metric: loss} # error: minimize
  inline:
    type: pipeline
    component: {type: pipeline, jobs: {}} # error: by a plain path
";
    check_files(&[("c/spec.yaml", jobs), ("step/spec.yaml", STEP)]);
}

#[test]
fn bindings_lead_somewhere() {
    let jobs = "\
name: p
type: pipeline
inputs:
  data: {type: uri_folder}
jobs:
  train:
    type: command
    component: ../step/spec.yaml
    compute: ${{parent.inputs.cluster}} # warning: the pipeline's inputs
    inputs:
      data: ${{parent.inputs.dta}} # warning: `data`?
  inline:
    type: command
    command: run
    environment: azureml:cpu:1
    inputs:
      a: ${{parent.inputs.dta}} # error: `data`?
      b: ${{parent.jobs.trian.outputs.model}} # error: `train`?
      c: ${{parent.jobs.train.outputs.modle}} # error: `model`?
      d: ${{parent.input.data}} # warning: not a binding
      e: ${{parent.jobs.train.outputs.model}}
    outputs:
      f: ${{parent.outputs.report}} # error: the pipeline's outputs
";
    check_files(&[("c/spec.yaml", jobs), ("step/spec.yaml", STEP)]);
}

#[test]
fn a_step_is_reported_once_and_fails_only_where_the_sdk_opens_it() {
    let step = "command: run ${{inputs.x}} # error: not among # error: no `environment`\n";
    let twice = pipeline("p", &["../step/spec.yaml", "../step/spec.yaml"]);
    check_files(&[("c/spec.yaml", &twice), ("step/spec.yaml", step)]);
    let sweep = "name: a\ntype: SweepComponent\ntrial: file:../step/spec.yaml\nsearch_space: {}\nobjective: {}\n";
    check_files(&[
        ("c/spec.yaml", sweep),
        ("step/spec.yaml", &v1_spec("b", "inputs: 3 # warning: a mapping\n")),
    ]);
}

#[test]
fn legacy_specs_get_warnings() {
    check("amlModuleIdentifier: {moduleName: Two Words} # warning: no `implementation`\n");
    check(
        "\
amlModuleIdentifier: {moduleName: Two Words, moduleVersion: 0.0.1}
inputs:
  - {name: Input data, type: AnyDirectory}
  - {name: Seed, type: Integer, optional: true, default: x} # warning: a whole number
outputs:
  - {name: Model} # warning: no `type`
implementation:
  container:
    args:
      - {inputPath: Input dta} # warning: `Input data`?
      - [--seed, {inputValue: Seed}]
      - {inputValue: Seed} # warning: outside optional brackets
      - {outputPath: Model}
",
    );
}

#[test]
fn one_run_reports_every_component_and_catalogs_only_the_sound() {
    let project = Project::with(&[
        ("a/spec.yaml", &spec("a", "display_name: 1\nis_deterministic: 2\n")),
        ("b/spec.yaml", &spec("B", "")),
        ("c/spec.yaml", &spec("c", "colour: red\n")),
    ]);
    project.run(&["prepare"]).exits(1).logs(&[
        "a/spec.yaml:6:15: error: `display_name` is a number, not text",
        "6 | display_name: 1",
        "fix: put the value in quotes",
        "a/spec.yaml:7:19: error:",
        "b/spec.yaml:2:7: error:",
        "c/spec.yaml:6:1: warning:",
    ]);
    assert!(!project.has("a/.build/a") && !project.has("b/.build/B"));
    assert!(project.has("c/.build/c/catalog.json"));
}
