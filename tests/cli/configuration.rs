//! Where settings come from, and which ones stop a run.

use serde_json::{Value, json};

use crate::support::*;

/// A key's value and origin, as `config` shows them.
fn setting(project: &Project, flags: &[&str], key: &str) -> (Value, String) {
    let report = project.report(&[&["config"], flags].concat());
    let setting = report["settings"]
        .as_array()
        .unwrap()
        .iter()
        .find(|setting| setting["key"] == key)
        .unwrap();
    (setting["value"].clone(), setting["origin"].as_str().unwrap().into())
}

#[test]
fn flags_beat_the_environment_which_beats_the_file() {
    let project = Project::folder();
    let method = |project: &Project, flags: &[&str]| setting(project, flags, "activation_method");
    assert_eq!(method(&project, &[]), (json!("all"), "default".into()));
    project.write(CONFIGURATION, "# Ours\nactivation_method: Smart\n");
    assert_eq!(method(&project, &[]), (json!("smart"), format!("{CONFIGURATION}:2")));
    let project = project.env("Activation_Method", "all");
    assert_eq!(
        method(&project, &[]),
        (json!("all"), "environment variable Activation_Method".into())
    );
    let project = project.env("SHRIKE_ACTIVATION_METHOD", "smart");
    assert_eq!(method(&project, &[]).0, "smart");
    assert_eq!(
        method(&project, &["--activation-method", "all"]),
        (json!("all"), "flag --activation-method".into())
    );
}

#[test]
fn flags_can_switch_off_and_empty_what_the_file_sets() {
    let project = Project::folder();
    project.write(CONFIGURATION, "fail_if_version_exists: yes\nregistries: one\n");
    assert_eq!(setting(&project, &[], "fail_if_version_exists").0, true);
    assert_eq!(
        setting(&project, &["--fail-if-version-exists", "False"], "fail_if_version_exists").0,
        false
    );
    assert_eq!(setting(&project, &[], "registries").0, json!(["one"]));
    assert_eq!(setting(&project, &["--registries"], "registries").0, json!([]));
    assert_eq!(setting(&project, &["--registries", "a", "b"], "registries").0, json!(["a", "b"]));
    assert_eq!(
        setting(&project.env("SHRIKE_REGISTRIES", "a, b"), &[], "registries").0,
        json!(["a", "b"])
    );
    assert_eq!(setting(&project.env("SHRIKE_REGISTRIES", ""), &[], "registries").0, json!(["one"]));
    assert_eq!(
        setting(&project, &["--redact-patterns", "[^ -~]"], "redact_patterns").0,
        json!(["[^ -~]"])
    );
}

#[test]
fn the_agents_branch_beats_the_file_and_only_old_keys_have_bare_variables() {
    let project = Project::folder()
        .env("BUILD_SOURCEBRANCH", "refs/heads/topic")
        .env("SOURCE_BRANCH", MAIN)
        .env("SINCE", "yesterday");
    project.write(CONFIGURATION, "source_branch: refs/heads/main\n");
    assert_eq!(setting(&project, &[], "source_branch").0, "refs/heads/topic");
    assert_eq!(setting(&project, &[], "since").0, Value::Null);
}

#[test]
fn omegaconf_references_are_filled_in() {
    let project = Project::folder().env("TEAM", "ranking").env("LOUD", "True");
    project.write(
        CONFIGURATION,
        "all_component_version: 1.10\nregistries: ['${env:TEAM}', '${oc.env:ABSENT,spare}']\nverbose: ${oc.env:LOUD}\n\
         log_prefix: 'v${all_component_version} ${registries[0]} \\${kept}'\nallowed_conda_channels: ${registries}\n",
    );
    assert_eq!(setting(&project, &[], "allowed_conda_channels").0, json!(["ranking", "spare"]));
    assert_eq!(setting(&project, &[], "verbose").0, true);
    assert_eq!(setting(&project, &[], "log_prefix").0, "v1.10 ranking ${kept}");
    assert_eq!(
        setting(&project, &["--all-component-version", "2"], "log_prefix").0,
        "v2 ranking ${kept}"
    );
}

#[test]
fn a_faulty_setting_stops_the_run_before_any_work() {
    let project = Project::of_components(&["train"]);
    let unfilled =
        format!("workspaces: {}", workspace("w").replace("/sub/", "/<Subscription-Id>/"));
    for (line, says) in [
        ("activation_methd: all", "did you mean `activation_method`?"),
        ("activation_method: clever", "one of all, smart"),
        ("verbose: [1]", "true or false"),
        ("az_concurrency: 0", "from 1 up"),
        ("compliant_branch: '(main'", "not a regular expression"),
        ("compliant_branch: ''", "any branch would pass"),
        ("workspaces: [/subscriptions/x/workspaces/y]", "not the ARM ID"),
        (&unfilled, "<Subscription-Id> is not filled in"),
        ("registries: [--debug]", "not the name of a registry"),
        ("component_specification_glob: '[a'", "not a glob"),
        ("component_validation: {'$.a[': x}", "not a JSONPath"),
        ("component_validation: {name: '(x'}", "not a regular expression"),
        ("log_format: '%(mesage)s'", "no field `mesage`"),
        ("redact_patterns: ['(']", "redaction pattern"),
        ("working_directory: nowhere", "not a folder"),
        ("since: ${oc.env:ABSENT}", "ABSENT is not set"),
        ("since: ${since}", "refers back to itself"),
        (
            "{allow_duplicate_versions: true, fail_if_version_exists: false}",
            "together with its opposite",
        ),
        ("{verbose: true, verbose: false}", "duplicate key"),
        ("- verbose", "not a mapping"),
    ] {
        project.write(CONFIGURATION, line);
        project.run(&["prepare"]).exits(2).logs(&[
            "SystemLog: Failed: configuration error",
            &format!("{CONFIGURATION}:1:"),
            says,
        ]);
    }
    project.write(CONFIGURATION, "trusted_keys:").run(&["config"]).exits(0).logs(&["has no value"]);
    project.remove(CONFIGURATION);
    project
        .run(&["prepare", "--configuration-file", "gone.yaml"])
        .exits(2)
        .logs(&["gone.yaml does not exist"]);
    project.env("SHRIKE_VERBOSE", "maybe").run(&["prepare"]).exits(2).logs(&["SHRIKE_VERBOSE"]);
    project.run(&["prepare", "--use-build-number"]).exits(2).logs(&["BUILD_BUILDNUMBER"]);
    project
        .run(&["prepare", "--activaton-method", "all"])
        .exits(2)
        .logs(&["SystemLog: Failed: usage error", "--activation-method"]);
    assert!(!project.has("train/.build"));
}

#[test]
fn prepare_and_register_take_every_key_of_python_shrike() {
    let project = Project::of_components(&["train"]);
    project.write("cfg.yaml", "");
    let flags = format!(
        "--configuration-file cfg.yaml --working-directory . --component-specification-glob */spec.yaml --activation-method all \
         --compliant-branch .* --source-branch b --signing-mode aml --workspaces {0} --registries r --validation-workspace {0} \
         --use-build-number --all-component-version 2 --allow-duplicate-versions --suppress-adding-repo-pr-tags \
         --enable-component-validation --component-validation {{name:\tt}} --fail-if-pattern-not-found-in-component-validation \
         --dependency-hints {{a:\tb}} --detect-changes-in-unzipped-folder --log-format %(message)s --verbose \
         --shell-command-timeout-in-seconds 5 --number-of-cores-parallel 3 --force-parallelism --makecat-directory d \
         --makecat-default m --disable-telemetry --component-cli-version 0.9",
        workspace("w").to_uppercase()
    );
    for command in [&["prepare"][..], &["register", "--dry-run"]] {
        let arguments: Vec<_> = command.iter().copied().chain(flags.split(' ')).collect();
        project
            .env("BUILD_BUILDNUMBER", "7")
            .run(&arguments)
            .exits(0)
            .logs(&["deprecated", "build number overrides"]);
    }
}

#[test]
fn files_give_the_same_snapshot_however_they_were_saved() {
    let files = [
        (
            CONFIGURATION,
            "# Café\ncomponent_specification_glob: steps\\**\\*.yml\n\nregistries: r  \n",
        ),
        (
            "steps/a/a.yml",
            "common: &common {type: command}\n<<: *common\nname: a\nversion: 1\ndescription: Café\ncommand: run\nenvironment: azureml:cpu:1\ncode: ..\\..\\src\n",
        ),
        ("steps/a/a.additional_includes", "# Café\n\n..\\..\\café.txt  # why\n"),
    ];
    let saves: [fn(&str) -> Vec<u8>; 6] = [
        |text| text.into(),
        |text| format!("\u{feff}{text}").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| encoding_rs::WINDOWS_1252.encode(text).0.into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.trim_end().into(),
    ];
    let digests = saves.map(|save| {
        let project = Project::with(&[("src/run.py", ""), ("café.txt", "")]);
        files.iter().for_each(|(path, text)| _ = project.write(path, save(text)));
        project.run(&["prepare"]).exits(0);
        assert_eq!(project.cataloged("steps/a/.build/a"), ["a.yml", "café.txt", "run.py"]);
        assert_eq!(project.yaml("steps/a/.build/a/a.yml")["description"], "Café");
        project.report(&["register", "--dry-run"])["components"][0]["targets"][0]["command"][9]
            .as_str()
            .unwrap()
            .to_owned()
    });
    assert!(
        digests
            .iter()
            .all(|digest| *digest == digests[0] && digest.starts_with("tags.content_sha256="))
    );
}

#[test]
fn a_switch_takes_the_next_word_only_if_it_is_a_boolean() {
    let project = Project::of_components(&["a", "y"]);
    for (arguments, names) in [
        (&["plan", "--verbose", "a"][..], &["a"][..]),
        (&["prepare", "--quiet", "a"], &["a"]),
        (&["plan", "--verbose", "True", "a"], &["a"]),
        (&["plan", "--verbose", "--quiet", "0", "a"], &["a"]),
        (&["prepare", "--verbose", "y"], &["a", "y"]),
        (&["verify", "--verbose", "True", "a"], &["a"]),
        (&["verify", "--verbose", "y"], &["y"]),
    ] {
        assert_eq!(each(&project.report(arguments), "/name"), names, "{arguments:?}");
    }
    project.run(&["plan", "--quiet", "False", "a"]).logs(&["Active components: 1 of 2"]);
    assert_eq!(project.run(&["plan", "--quiet", "a"]).stderr, "");
    project.run(&["plan", "--", "--quiet"]).exits(2).logs(&["`--quiet` is no component's name"]);
}

#[test]
fn every_key_is_a_flag_of_every_command() {
    let project = Project::of_components(&["a"]);
    let schema = project.run(&["config", "--schema"]).json();
    let keys = schema["properties"].as_object().unwrap().keys();
    // No value has to be sound, as long as the command line is understood.
    let value =
        |key: &String| schema["properties"][key]["anyOf"][0]["enum"][0].as_str().unwrap_or("x");
    let flags: Vec<_> =
        keys.map(|key| format!("--{}={}", key.replace('_', "-"), value(key))).collect();
    let commands =
        "init plan diff bump prepare sign public-key verify catalog register audit config";
    for command in commands.split(' ') {
        let ran = project.command(&[command]).args(&flags).output().unwrap();
        Ran::from(ran).exits(2).logs(&["configuration error"]).hides(&["usage error"]);
    }
    project.run(&["plan", "--skip-unchanged"]).exits(0);
    project.run(&["prepare"]).exits(0);
    project.run(&["register", "--dry-run", "--audit-accepted-differences", "{a: b}"]).exits(0);
}
