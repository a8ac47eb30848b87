//! The code of each check, and the two ways to turn its warnings off.

use crate::support::{CONFIGURATION, Project, spec};

/// The code and the line of each fault of the one component.
#[track_caller]
fn found(project: &Project, exit_code: i32) -> Vec<String> {
    let report = project.run(&["plan", "--json"]).exits(exit_code).json();
    let faults = report["components"][0]["faults"].as_array().unwrap().iter();
    faults.map(|fault| format!("{} {}", fault["code"].as_str().unwrap(), fault["line"])).collect()
}

fn project_of(spec: &str) -> Project {
    let project = Project::folder();
    project.write("a/spec.yaml", spec);
    project
}

#[test]
fn a_fault_shows_its_code_and_the_configuration_turns_its_warnings_off() {
    let project = project_of(&spec("a", "colour: red\ninputs:\n  n: {type: string, default: 5}\n"));
    project.run(&["plan"]).exits(0).logs(&["no effect [unknown-key]"]);
    assert_eq!(found(&project, 0), ["unknown-key 6", "altered-value 8"]);

    project
        .write(CONFIGURATION, "ignored_checks: [unknown-key]\nfail_on_validation_warnings: true");
    assert_eq!(found(&project, 1), ["altered-value 8"]);
    project.run(&["plan", "--ignored-checks", "unknown-key,altered-value"]).exits(0);
}

#[test]
fn errors_and_compliance_stay() {
    let project = project_of(&spec("a", "tags: 1 # shrike-build: ignore[invalid-value]\n"));
    project.write(CONFIGURATION, "ignored_checks: [invalid-value]\n");
    assert_eq!(found(&project, 1), ["invalid-value 6"]);

    let environment = "\n  image: polymerprod.azurecr.io/a\n  conda_file: \
        {dependencies: [python]} # shrike-build: ignore[channel-not-allowed]";
    project.write("a/spec.yaml", spec("a", "").replace(" azureml:cpu:1", environment));
    project.write(CONFIGURATION, "enable_component_validation: true\n");
    assert_eq!(found(&project, 0), ["channel-not-allowed 7", "unknown-check 7"]);
    project
        .run(&["plan", "--ignored-checks", "channel-not-allowed"])
        .exits(2)
        .logs(&["cannot be turned off", "allowed_conda_channels"]);
}

#[test]
fn an_unknown_code_gets_a_suggestion() {
    let project = project_of(&spec(
        "a",
        "colour: red # shrike-build: ignore[unkown-key]\n# shrike-build: ignore\n",
    ));
    assert_eq!(found(&project, 0), ["unknown-key 6", "unknown-check 6", "unknown-check 7"]);
    project.run(&["plan"]).logs(&["did you mean `unknown-key`?"]);
    project.write(CONFIGURATION, "ignored_checks: [unknown_keys]\n");
    project.run(&["plan"]).exits(2).logs(&[CONFIGURATION, "did you mean `unknown-key`?"]);
}

#[test]
fn a_comment_covers_one_check_on_one_line_or_in_one_text() {
    let text = "\
name: a
environment: {image: ubuntu, conda_file: conda.yaml}
one: 1 # shrike-build: ignore[unknown-key] since our own tools read it
two: 2
#shrike-build:ignore[ missing-name, unknown-key ]

three: 3
four: 4 # shrike-build: ignore[missing-name]
five: ' # shrike-build: ignore[unknown-key]'
inputs:
  seed: {type: integer, optional: true}
command: >- # shrike-build: ignore[unbracketed-optional]
  run
  ${{inputs.seed}}
six: 6
version: 1
";
    let conda = "dependencies:\n- pip:\n  - -r a.txt # shrike-build: ignore[local-requirement]\n  - -r b.txt\n";
    for line_end in ["\n", "\r\n"] {
        let project = project_of(&text.replace('\n', line_end));
        project.write("a/conda.yaml", conda.replace('\n', line_end));
        let unknown = [4, 8, 9, 15].map(|line| format!("unknown-key {line}"));
        assert_eq!(found(&project, 0), [&unknown[..], &["local-requirement 4".into()]].concat());
    }
}
