//! Mistakes that would otherwise show only in Azure, each beside a sound twin that gets no fault.

use crate::structure::{check, check_files};
use crate::support::{CONFIGURATION, Project, spec, v1_spec};

/// A spec whose code is `src`, and whose command is the line above the mark.
fn running(command: &str, mark: &str) -> String {
    spec("a", "code: src\ninputs:\n  n: {type: integer}\n")
        .replace("python -m run", &format!("{command:?} {mark}"))
}

fn in_environment(lines: &str) -> String {
    spec("a", "").replace(" azureml:cpu:1", lines)
}

#[test]
fn the_script_of_a_command_ships() {
    for (command, mark) in [
        ("python fit.py", ""),
        ("python src/fit.py", "# warning: `fit.py`?"),
        ("python -u Fit.py", "# warning: `fit.py`?"),
        ("pip list && python ./dropped.py", "# warning: .amlignore"),
        ("python fit.py; bash gone.sh", "# warning: missing-script"),
        ("python ../fit.py", "# warning: missing-script"),
        ("cd lib && python gone.py", ""),
        ("python /opt/gone.py", ""),
        ("python -m gone", ""),
        ("pip install --target lib x && python lib/gone.py", ""),
    ] {
        check_files(&[
            ("c/spec.yaml", &running(command, mark)),
            ("c/src/fit.py", ""),
            ("c/src/dropped.py", ""),
            ("c/src/.amlignore", "dropped.py"),
        ]);
    }
}

#[test]
fn a_script_is_looked_for_in_the_code_of_its_own_step() {
    let jobs = "\
name: p
type: pipeline
jobs:
  with_code: {command: python fit.py, code: ../src, environment: 'azureml:e:1'}
  one_file: {command: python fit.py, code: ../src/fit.py, environment: 'azureml:e:1'}
  without: {command: python gone.py, environment: 'azureml:e:1'} # warning: add `code`
  windows: {command: python FIT.py, code: ../src, environment: {image: a, os_type: windows}}
";
    check_files(&[("c/spec.yaml", jobs), ("src/fit.py", "")]);
    for command in ["python fit.py", "python gone.py # warning: missing-script"] {
        let v1 = v1_spec("a", "").replace("python -m run", command);
        check_files(&[("c/spec.yaml", &v1), ("c/fit.py", "")]);
    }
}

#[test]
fn a_placeholder_has_its_dollar_and_all_its_braces() {
    let malformed = "# warning: malformed-placeholder";
    for (argument, mark) in [
        ("${{inputs.n}} ${{ inputs.n }} {${{inputs.n}}} ${HOME} {inputs.other}", ""),
        ("${inputs.n}", "# warning: write `${{inputs.n}}`"),
        ("{inputs.n}", malformed),
        ("{{inputs.n}}", malformed),
        ("${{inputs.n} ${{inputs.n}}", malformed),
        ("${inputs.n}}", malformed),
        ("$ {{inputs.n}}", malformed),
        ("$(inputs.n)", malformed),
        ("$inputs.n", malformed),
        ("${{inputs. n}}", malformed),
        ("$[[inputs.n]]", "# warning: write `$[[${{inputs.n}}]]`"),
        ("${{inputs.n},${{inputs.n}}", "# error: malformed-placeholder"),
    ] {
        let spec = running(&format!("run {argument}"), mark);
        check_files(&[("c/spec.yaml", &spec), ("c/src/a", "")]);
    }
}

#[test]
fn a_script_that_linux_reads_has_unix_line_ends() {
    let (unix, windows) = ("#!/bin/sh\nset -e\n", "#!/bin/sh\r\nset -e\r\n");
    let warned = "# warning: windows-script";
    for (command, file, content, mark) in [
        ("bash a.sh", "a.sh", unix, ""),
        ("bash a.sh", "a.sh", windows, warned),
        ("bash a.sh", "a.sh", "\u{feff}#!/bin/sh\n", "# warning: byte-order mark"),
        ("cd sub && sh a.sh", "sub/a.sh", windows, warned),
        ("./a.py", "a.py", windows, warned),
        ("./a.py", "a.py", "#!/usr/bin/python\nprint()\r\n", ""),
        ("python a.py", "a.py", windows, ""),
        ("dos2unix a.sh && bash a.sh", "a.sh", windows, ""),
    ] {
        let path = format!("c/src/{file}");
        check_files(&[("c/spec.yaml", &running(command, mark)), (&path, content)]);
    }
}

#[test]
fn a_key_that_az_drops_or_fails_on_is_named() {
    check(&spec(
        "a",
        "\
environment_variables: {A: b} # warning: dropped-key
resources:
  instance_count: 2
  properties: {a: b} # warning: `resources.properties`
distribution:
  type: pytorch
  worker_count: 2 # warning: dropped-key
  process_count_per_node: 2 # warning: `process_count_per_instance`?
queue_settings: {job_tier: spot} # error: refused-key
",
    ));
    check(
        "\
name: a
type: parallel
environment_variables: {A: b} # warning: the pipeline's job
compute: azureml:cpu # warning: dropped-key
task: {type: run_function, environment: 'azureml:e:1'}
",
    );
    check(&v1_spec("a", "environment_variables: {A: b}\n"));
    check(&spec("a", "environment_variables: {}\n"));
}

#[test]
fn an_instance_count_does_not_stand_beside_resources() {
    let parallel =
        "name: a\ntype: parallel\ntask: {type: run_function, environment: 'azureml:e:1'}\n";
    for start in [&spec("a", ""), parallel] {
        check(&format!("{start}instance_count: 2\n"));
        check(&format!("{start}instance_count:\nresources: {{}}\n"));
        check(&format!("{start}instance_count: 2 # error: conflicting-keys\nresources: {{}}\n"));
    }
}

#[test]
fn the_values_of_a_job_arrive_as_written() {
    let step = spec("s", "inputs:\n")
        + &["a", "b", "c", "d", "e"].map(|name| format!("  {name}: {{type: string}}\n")).concat()
        + "  rate: {type: number}\n";
    let jobs = "\
name: p
type: pipeline
jobs:
  local:
    component: ../step/spec.yaml
    environment_variables:
      A: '3.10'
      B: 3.10 # warning: as `3.1`
    inputs:
      a: 1.10 # warning: as `1.1`
      b: 010 # warning: as `8`
      c: 12:30 # warning: as `750`
      d: '1.10'
      e: 10
      rate: 0.10
  registered:
    component: azureml:s:1
    inputs:
      rate: 0.10
      at: 12:30 # warning: altered-value
      data: ${parent.inputs.data} # warning: malformed-placeholder
";
    check_files(&[("c/spec.yaml", jobs), ("step/spec.yaml", &step)]);
}

#[test]
fn what_a_dockerfile_copies_is_in_its_context() {
    // A Dockerfile cannot hold the usual marks, since a comment after COPY is itself a fault.
    let project = Project::folder();
    for (path, text) in [
        ("c/spec.yaml", in_environment(" {build: {path: context}}\ncode: context").as_str()),
        ("c/context/.dockerignore", "*.log\nlib\n!lib/kept.txt\n!lib/deep.tmp\n**.tmp\n"),
        ("c/context/.amlignore", "secret.txt\n"),
        ("c/context/crlf.sh", "set -e\r\n"),
    ] {
        project.write(path, text);
    }
    for file in [
        "a.txt",
        "two words",
        "a.log",
        "secret.txt",
        "lib/kept.txt",
        "lib/b.txt",
        "lib/deep.tmp",
        "lf.sh",
    ] {
        project.write(&format!("c/context/{file}"), "");
    }
    for (instruction, words) in [
        ("COPY a.txt /a.txt ./lib/ . /to/", None),
        ("COPY --chown=a:b [\"two words\", \"/to\"]", None),
        ("COPY *.txt optional* /to/", None),
        ("COPY --from=build gone /to", None),
        ("ADD https://example.test/gone $FILE /to/", None),
        ("COPY <<END /to\nCOPY gone /to\nEND", None),
        ("RUN sh lf.sh", None),
        ("# shrike-build: ignore[missing-copy-source]\nCOPY gone /to", None),
        ("COPY gone /to", Some("gone, which the Docker context lacks")),
        ("add a.txt \\\n  A.txt /to/", Some("A.txt, which the Docker context lacks")),
        ("COPY secret.txt /to", Some("the Docker context lacks")),
        ("COPY *.whl /to/", Some("the Docker context lacks")),
        ("COPY lib/deep.tmp /to", Some(".dockerignore leaves out")),
        ("COPY a.log /to", Some(".dockerignore leaves out")),
        ("COPY lib/b.txt /to", Some(".dockerignore leaves out")),
        ("COPY a.txt /to # why", Some("takes a comment")),
        ("RUN bash /to/crlf.sh", Some("Windows line ends")),
    ] {
        project.write("c/context/Dockerfile", format!("FROM ubuntu\n{instruction}\n"));
        let faults = project.report(&["plan"])["components"][0]["faults"].clone();
        let faults = faults.as_array().unwrap();
        assert_eq!(faults.len(), usize::from(words.is_some()), "{instruction}: {faults:?}");
        if let Some(words) = words {
            assert!(faults[0]["message"].as_str().unwrap().contains(words), "{faults:?}");
            assert!(faults[0]["line"] == 2 && faults[0]["severity"] == "warning", "{faults:?}");
        }
    }
}

#[test]
fn a_conda_file_holds_only_what_pip_can_parse_and_fetch() {
    let spec = in_environment(" {image: ubuntu, conda_file: conda.yaml}");
    let conda = "\
channels:
  - .
  - /opt/in_the_image
  - ./channel # warning: local-requirement
dependencies:
  - numpy=1.26
  - ../channel::a # warning: local-requirement
  - pip: [six] # warning: dropped-requirement
  - ./a-1-0.tar.bz2 # warning: local-requirement
  - pip:
      - numpy==1.26.*
      - git+https://example.test/a.git
      - /opt/in_the_image.whl
      - ./x.whl # warning: local-requirement
      - -e . # warning: local-requirement
      - numpy=1.26 # warning: invalid-requirement
      - --no-deps # warning: invalid-requirement
      - numpy>=1.* # warning: pip 24.1
      - --no-binary :all: # warning: put it in quotes
      - '--only-binary :all:'
      - --no-require-hashes
      - six --pre # warning: pip ignores `--pre`
";
    let with_old_pip = "dependencies:\n- pip=21.2.4\n- pip:\n  - numpy>=1.*\n";
    for conda in [conda, with_old_pip] {
        check_files(&[("c/spec.yaml", &spec), ("c/conda.yaml", conda)]);
    }
}

#[test]
fn an_inline_environment_starts_from_an_image_or_a_dockerfile() {
    let spark = "name: a\ntype: spark\ncode: .\nentry: {class_name: A}\nenvironment:";
    for spec in [
        in_environment(" {image: ubuntu, conda_file: conda.yaml}"),
        in_environment(" {build: {path: context}}"),
        in_environment(" {conda_file: conda.yaml} # error: no `image` or `build`"),
        in_environment(" {image: ubuntu, build: {path: context}} # error: conflicting-keys"),
        in_environment(" {conda_file: conda.yaml, build: {path: context}} # warning: together"),
        format!("{spark} {{conda_file: conda.yaml}}"),
        format!("{spark} {{build: {{path: context}}}} # warning: dropped-key"),
        format!("{spark} {{image: a, build: {{path: context}}}} # error: conflicting-keys"),
    ] {
        let spec = spec.replace("type: command\n", "type: command\ncode: .\n");
        let files = [("c/conda.yaml", "dependencies: []"), ("c/context/Dockerfile", "FROM a")];
        check_files(&[("c/spec.yaml", &spec), files[0], files[1]]);
    }
}

#[test]
fn a_job_with_a_command_of_its_own_is_held_to_what_create_takes() {
    check(
        "\
name: p
type: pipeline
inputs:
  n: {type: integer}
jobs:
  sound:
    command: run ${{inputs.n}}
    environment: azureml:e:1
    inputs:
      n: ${{parent.inputs.n}}
  refused:
    command: run ${{parent.inputs.n}} # error: undeclared-placeholder
    environment: azureml:e:1
    colour: red # error: unknown-key
",
    );
    check(&spec("a", "component: gone.yaml # warning: unknown-key\n"));
}

#[test]
fn an_input_of_a_component_has_no_path() {
    check(&spec("a", "inputs:\n  data: {type: uri_file, mode: download}\n"));
    check(&spec("a", "inputs:\n  data: {type: uri_file, path: a.csv} # error: unknown-key\n"));
    check(&spec("a", "outputs:\n  data: {type: uri_file, path: a.csv} # error: unknown-key\n"));
}

#[test]
fn a_reference_holds_no_blank_and_an_image_is_no_environment() {
    for environment in [
        " azureml://registries/team/environments/e/versions/1",
        " azureml://registries/<registry_name>/environments/e/versions/1 # warning: `<registry_name>`",
        " azureml:${NAME}:1 # warning: unfilled-reference",
        " azureml:e:{{version}} # warning: unfilled-reference",
        " azureml:${{inputs.n}}@latest # warning: unfilled-reference",
        " azureml:e:latest # warning: azureml:e@latest",
        " {image: azureml/base}",
        " {image: <acr>.azurecr.io/base} # warning: unfilled-reference",
        " {image: 'azureml:base@latest'} # warning: environment-as-image",
    ] {
        check(&in_environment(environment));
    }
    check(
        "\
name: p
type: pipeline
inputs:
  cluster: {type: string}
jobs:
  sound:
    component: azureml:c:1
    compute: azureml:${{parent.inputs.cluster}}
  blank:
    component: azureml:c:$(version) # warning: unfilled-reference
    compute: azureml:<cluster> # warning: unfilled-reference
",
    );
}

#[test]
fn the_name_of_an_environment_does_not_start_with_microsoft() {
    let project = Project::folder();
    project.write(CONFIGURATION, "environment_specification_glob: e/env.yaml\n");
    for (name, code) in [("Microsoft-cpu", Some("reserved-name")), ("cpu-Microsoft", None)] {
        project.write("e/env.yaml", format!("name: {name}\nversion: 1\nimage: ubuntu\n"));
        let report = project.report(&["plan"]);
        assert_eq!(report["components"][0]["faults"][0]["code"].as_str(), code);
    }
}
