//! The user's rules, the allowed lists, the files for scanners and Azure's own check.

use crate::support::*;

const FEED: &str =
    "https://o365exchange.pkgs.visualstudio.com/_packaging/PolymerPythonPackages/pypi/simple/";

fn strict(files: &[(&str, &str)]) -> Project {
    let project = Project::folder().env("ENABLE_COMPONENT_VALIDATION", "True");
    files.iter().for_each(|(path, text)| _ = project.write(path, text));
    project
}

fn v2_with(environment: &str) -> String {
    spec("a", "").replace("azureml:cpu:1", environment)
}

#[test]
fn the_two_sample_rules_pass_and_fail_as_python_shrikes_do() {
    let rules = "component_validation:\n  '$.name': '^smartreply.[A-Za-z0-9-_.]+$'\n  '$.inputs..description': '^[A-Z].*'\n";
    let inputs = "inputs:\n  a:\n    type: path\n    description: Good\n  b:\n    type: path\n    description: Fine\n";
    let project =
        strict(&[(CONFIGURATION, rules), ("a/spec.yaml", &v1_spec("smartreply.train-2", inputs))]);
    project.run(&["prepare"]).exits(0);
    project.write("a/spec.yaml", v1_spec("other.train", &inputs.replace("Fine", "lower")));
    let log = project.run(&["prepare"]).exits(1).stderr;
    insta::assert_snapshot!(log.lines().filter(|line| !line.starts_with("SystemLog:")).take(6).collect::<Vec<_>>().join("\n"), @r"
    a/spec.yaml:2:7: error: the value at $.name does not match ^smartreply.[A-Za-z0-9-_.]+$ [rule-mismatch]
        2 | name: other.train
      fix: change the value, or the rule in component_validation
    a/spec.yaml:11:18: error: the value at $.inputs..description does not match ^[A-Z].* [rule-mismatch]
       11 |     description: lower
      fix: change the value, or the rule in component_validation
    ");
    assert_eq!(project.files("a/.build").len(), 1);
    project
        .run(&["prepare", "--enable-component-validation=false"])
        .exits(0)
        .logs(&["rules are not checked"]);
}

#[test]
fn rules_see_the_source_spec_as_it_is_written() {
    let text = spec("a", "is_deterministic: True\ndescription: |\n  Ends here.\ntags: {a: b}\n")
        .replace("1.0.0", "1.10");
    let project = Project::with(&[("a/spec.yaml", &text)]).env("ENABLE_COMPONENT_VALIDATION", "1");
    let with_rule = |rule: &str| project.run(&["prepare", "--component-validation", rule]);
    with_rule(r"{version: '1\.10$', is_deterministic: 'True', description: '.*\.$'}").exits(0);
    with_rule("{tags: x}").exits(1).logs(&["selects a mapping or a list"]);
    with_rule("{tags.repo: x}").exits(0).logs(&["selects nothing"]);
    project
        .run(&[
            "plan",
            "--component-validation",
            "{tags.repo: x}",
            "--fail-if-pattern-not-found-in-component-validation",
        ])
        .exits(1);
    project
        .run(&["plan", "--component-validation", "{tags.repo: x}", "--fail-on-validation-warnings"])
        .exits(1);
    project.write("a/spec.yaml", spec(&"a".repeat(60), ""));
    with_rule(r"{name: '(a*)*\1b'}").exits(1).logs(&["ran too long"]);
}

#[test]
fn environments_are_checked_wherever_they_are_defined() {
    let (images, feeds, channels) =
        ("allowed_container_registries", "allowed_package_feeds", "allowed_conda_channels");
    let requirements = v1_spec("a", "environment: {conda: {pip_requirements_file: r.txt}}");
    let good_image = "image: polymerprod.azurecr.io/base";
    let step = format!(
        "type: pipeline\nname: a\njobs:\n  j: {{type: command, command: x, environment: {{image: ubuntu}}}}\n# {good_image}"
    );
    for (text, file, place, key) in [
        (
            v1_spec("a", "environment: {docker: {image: polymerprod.azurecr.io.example/x}}"),
            ("", ""),
            "spec.yaml:5",
            images,
        ),
        (
            v1_spec("a", "environment: {docker: {build: {dockerfile: 'file:./D'}}}"),
            ("D", "FROM polymerprod.azurecr.io/a AS b\nFROM b\nFROM ubuntu"),
            "D:3",
            images,
        ),
        (
            v2_with("{build: {path: d}}"),
            ("d/Dockerfile", "FROM mcr.microsoft.com/x"),
            "d/Dockerfile:1",
            images,
        ),
        (v2_with("file:e.yaml"), ("e.yaml", "image: polymerprod.azurecr.io"), "e.yaml:1", images),
        (step, ("", ""), "spec.yaml:4", images),
        (pipeline("a", &["./s.yaml"]), ("s.yaml", &v2_with("{image: ubuntu}")), "s.yaml:5", images),
        (
            v2_with(&format!("{{{good_image}, conda_file: c.yaml}}")),
            ("c.yaml", "channels:\n- .\n- defaults"),
            "c.yaml:3",
            channels,
        ),
        (
            v2_with(&format!("{{{good_image}, conda_file: {{dependencies: ['bioconda::x']}}}}")),
            ("", ""),
            "spec.yaml:5",
            channels,
        ),
        (
            v1_spec(
                "a",
                "environment: {conda: {conda_dependencies: {dependencies: [{pip: [numpy]}]}}}",
            ),
            ("", ""),
            "spec.yaml:5",
            feeds,
        ),
        (
            requirements.clone(),
            ("r.txt", &format!("-i {FEED}\n--extra-index-url=https://feed.example/simple")),
            "r.txt:2",
            feeds,
        ),
        (
            requirements.clone(),
            ("r.txt", &format!("-i {}", FEED.replace("Polymer", "Other"))),
            "r.txt:1",
            feeds,
        ),
        (
            requirements.clone(),
            ("r.txt", &format!("-i {FEED}\n-f https://feed.example/wheels")),
            "r.txt:2",
            feeds,
        ),
        (
            requirements.clone(),
            ("r.txt", &format!("-i {FEED}\nx @ git+https://feed.example/x")),
            "r.txt:2",
            feeds,
        ),
        (
            requirements,
            ("r.txt", &format!("-i {FEED}\n-r sub/nested.txt")),
            "sub/nested.txt:2",
            feeds,
        ),
    ] {
        let project = strict(&[
            ("a/spec.yaml", &text),
            ("a/sub/nested.txt", "-r ../r.txt\n-ihttps://feed.example/"),
        ]);
        if !file.0.is_empty() {
            project.write(&format!("a/{}", file.0), file.1);
        }
        project.run(&["plan"]).exits(1).logs(&["compliance error", &format!("a/{place}:"), key]);
        project.run(&["plan", &format!("--{}", key.replace('_', "-")), "*"]).exits(0);
        project.run(&["plan", "--enable-component-validation=no"]).exits(0);
    }
}

/// The severity, code and line of each fault that a component gets with this one file.
fn faults_with(file: &str, text: &str, flags: &[&str]) -> Vec<String> {
    let environment = match file {
        "c.yaml" => "{conda: {conda_dependencies_file: c.yaml}}",
        "r.txt" => "{conda: {pip_requirements_file: r.txt}}",
        _ => "{docker: {build: {dockerfile: 'file:Dockerfile'}}}",
    };
    let configuration = "\
allowed_container_registries: [good.io, docker.io/library]
allowed_package_feeds: [https://good.example/simple]
allowed_conda_channels: [good]
";
    let project = strict(&[
        (CONFIGURATION, configuration),
        ("a/spec.yaml", &v1_spec("a", &format!("environment: {environment}"))),
        ("a/pins.txt", "six==1.16\nsix=1 # shrike-build: ignore[invalid-requirement]\n"),
        (&format!("a/{file}"), &text.replace("GOOD", "https://good.example/simple")),
    ]);
    let report = project.run(&[&["plan", "--json"], flags].concat()).json();
    let faults = report["components"][0]["faults"].as_array().unwrap().iter();
    let line = |it: &serde_json::Value| format!("{} {} {}", it["severity"], it["code"], it["line"]);
    faults.map(|fault| line(fault).replace('"', "")).collect()
}

#[test]
fn requirements_are_read_as_pip_reads_them() {
    let dropped = "warning dropped-requirement 1";
    for (text, expected) in [
        ("six\n-i GOOD", vec![]),
        ("six --index-url GOOD", vec![dropped, "error feed-not-allowed 1"]),
        ("six --no-index", vec![dropped, "error feed-not-allowed 1"]),
        ("six --extra-index-url GOOD", vec![dropped, "error feed-not-allowed 1"]),
        (
            "a @ https://bad.example/a.zip -c pins.txt\n-i GOOD",
            vec![dropped, "error feed-not-allowed 1"],
        ),
        ("-i https://bad.example\n-i GOOD", vec!["error feed-not-allowed 1"]),
        ("six\n-r /gone.txt", vec!["error unreadable-dependencies 2"]),
        ("-i GOOD\n-c pins.txt", vec!["warning local-requirement 2"]),
    ] {
        assert_eq!(
            faults_with("r.txt", text, &["--allowed-conda-channels", "*"]),
            expected,
            "{text}"
        );
    }
    // az puts the lines in a conda file that has no channels.
    assert_eq!(faults_with("r.txt", "-i GOOD", &[]), ["warning channel-not-allowed 5"]);
}

#[test]
fn conda_files_are_read_as_conda_reads_them() {
    let (refused, public) = ("error channel-not-allowed 3", "error feed-not-allowed 4");
    for (items, expected) in [
        ("- good/linux-64::x\n- bad::x[channel=good]", vec![]),
        ("- good::x[channel=bad]", vec![refused]),
        ("- bad:space:x", vec![refused]),
        ("- pip: [-i GOOD]\n- pip: [six]", vec!["warning dropped-requirement 3", public]),
        ("- pip:\n  - six \\\n  - -i GOOD", vec!["warning dropped-requirement 4", public]),
    ] {
        let text = format!("channels: [good, nodefaults]\ndependencies:\n{items}");
        assert_eq!(faults_with("c.yaml", &text, &[]), expected, "{text}");
    }
    for text in ["channels: [good]\ndependencies: [x]", "dependencies: [pip: [-i GOOD]]"] {
        assert_eq!(faults_with("c.yaml", text, &[]), ["warning channel-not-allowed 1"], "{text}");
        assert_eq!(
            faults_with("c.yaml", text, &["--allowed-conda-channels", "good", "defaults"]),
            [""; 0]
        );
    }
}

#[test]
fn dockerfiles_are_read_as_buildkit_reads_them() {
    for (text, expected) in [
        ("FROM python:3\nRUN python << END\nfrom os import x\nEND", None),
        ("ARG A=\nFROM ${A:-good.io/x}", None),
        ("FROM team/python:3", Some(1)),
        ("FROM good.io/x\nRUN cat <<END \\\n > f\nEND\nFROM bad.io/x", Some(5)),
    ] {
        let expected =
            Vec::from_iter(expected.map(|line| format!("error image-not-allowed {line}")));
        assert_eq!(faults_with("Dockerfile", text, &[]), expected, "{text}");
    }
}

#[test]
fn a_line_that_cannot_be_accounted_for_is_a_warning_or_on_request_an_error() {
    for (file, text) in [
        ("r.txt", "-i GOOD\nsix==${VERSION} # shrike-build: ignore[invalid-requirement]"),
        ("c.yaml", "channels: [good, nodefaults]\ndependencies: [x if y]"),
        ("Dockerfile", "FROM good.io/x\nRUN cat <<END"),
    ] {
        let with = |flag| faults_with(file, text, &[flag, "--allowed-conda-channels", "*"]);
        assert_eq!(with("--fail-on-unreadable-lines=no"), ["warning unreadable-line 2"]);
        assert_eq!(with("--fail-on-unreadable-lines"), ["error unreadable-line 2"]);
        assert_eq!(with("--enable-component-validation=no"), [""; 0]);
    }
    let project = strict(&[
        ("a/spec.yaml", &v2_with("{build: {path: d}}")),
        ("a/d/Dockerfile", "FROM scratch"),
        ("a/d/.dockerignore", "a\n[b"),
    ]);
    project.run(&["plan"]).exits(0).logs(&[".dockerignore:2:1: warning", "[unreadable-line]"]);
    project.run(&["init"]).exits(0);
    project.run(&["plan"]).exits(1).logs(&[".dockerignore:2:1: error"]);
}

#[test]
fn a_legacy_specs_requirements_are_checked() {
    let legacy = "\
amlModuleIdentifier: {moduleName: a, moduleVersion: 1.0.0}
implementation:
  container:
    command: [python, -m, run]
    amlEnvironment: {python: {pipRequirementsFile: r.txt}}
";
    let project = strict(&[("a/spec.yaml", legacy), ("a/r.txt", "six\n-i https://bad.example\n")]);
    project.run(&["plan"]).exits(1).logs(&["a/r.txt:2:1: error", "[feed-not-allowed]"]);
}

#[test]
fn a_compliant_component_passes_and_its_dependencies_are_written_for_scanners() {
    let conda = format!(
        "channels: [.]\ndependencies:\n- python=3.11\n- pip:\n  - --index-url {FEED}\n  - -r more.txt\n"
    );
    let text = v2_with("{image: polymerprod.azurecr.io/base, conda_file: conda.yaml}");
    let project = Project::with(&[
        ("a/spec.yaml", &text),
        ("a/conda.yaml", &conda),
        ("a/more.txt", "numpy==2.1 # pinned\n"),
    ]);
    project.run(&["prepare", "--enable-component-validation"]).exits(0);
    assert_eq!(
        project.read("component_dependencies_build/a/requirements.txt"),
        format!("--index-url {FEED}\nnumpy==2.1\n")
    );
    assert_eq!(
        project.yaml("component_dependencies_build/a/environment.yml")["dependencies"][0],
        "python=3.11"
    );
    assert_eq!(project.git(&["status", "--porcelain"]), "");
    project.write("a/conda.yaml", conda.replace("--index-url", "--extra-index-url"));
    project
        .run(&["prepare", "--enable-component-validation"])
        .exits(0)
        .logs(&["warning: pip would use the public feed"]);
    project
        .remove("a/more.txt")
        .run(&["prepare", "--enable-component-validation"])
        .exits(1)
        .logs(&["more.txt cannot be found"]);
    assert!(!project.has("component_dependencies_build/a"));
}

#[test]
fn two_specs_with_one_name_and_version_both_fail() {
    let project = Project::with(&[
        ("a/spec.yaml", &spec("x", "")),
        ("b/spec.yaml", &spec("x", "")),
        ("c/spec.yaml", &spec("x", "").replace("1.0.0", "2")),
    ]);
    project.run(&["prepare"]).exits(1).logs(&[
        "a/spec.yaml:2:7: error: b/spec.yaml has the same name and version",
        "b/spec.yaml:2:7",
    ]);
    assert!(project.has("c/.build/x") && !project.has("a/.build/x"));
}

#[test]
fn azure_validates_snapshots_when_it_can_and_says_when_it_did_not() {
    let (az, project) = (Az::new("v2"), Project::of_components(&["a", "b", "c"]));
    project.write("b/spec.yaml", spec("b", "code: . # az-rejects-this"));
    project
        .with_az(&az)
        .run(&["prepare"])
        .exits(0)
        .logs(&["Did not run `az ml component validate`: no workspace"]);
    project
        .with_az(&az)
        .run(&["prepare", "--az-validation", "always"])
        .exits(2)
        .logs(&["validation_workspace"]);
    let project = project.env("VALIDATION_WORKSPACE", workspace("w"));
    project.run(&["prepare"]).exits(0).logs(&["az is not on PATH"]);
    project
        .run(&["prepare", "--az-validation", "always"])
        .exits(1)
        .logs(&["install the Azure CLI"]);
    let project = project.with_az(&az);
    project.run(&["prepare", "--az-validation", "never"]).exits(0);
    assert!(az.calls("").is_empty());

    az.script("validate", 1, "sleep 0");
    az.script("validate", 2, "meet 2");
    project.run(&["prepare"]).exits(1).logs(&["Rejected by Azure"]);
    assert!(project.has("a/.build/a/catalog.json") && !project.has("b/.build/b"));
    assert!(
        az.calls("validate")[0]
            .ends_with("spec.yaml --subscription sub --resource-group group --workspace-name w")
    );
    assert_eq!(az.running(), [1, 1, 1, 2]);

    az.script("validate", 9, "fail 1 ERROR: Please run 'az login' to setup account.");
    project.run(&["prepare"]).exits(1).logs(&["az login", "--az-validation never"]);
    assert_eq!(az.calls("validate").len(), 4);
    assert!(!project.has("a/.build/a"));
}
