//! `init`, help and completions, and the examples and schema that the project ships.

use crate::support::*;

const COMMANDS: [&str; 15] = [
    "init",
    "diff",
    "bump",
    "python-logger",
    "audit",
    "public-key",
    "plan",
    "prepare",
    "sign",
    "verify",
    "catalog",
    "register",
    "config",
    "completions",
    "man",
];

/// The arguments of each line of `text` that runs `shrike-build`.
fn commands_in(text: &str) -> Vec<Vec<&str>> {
    let scripts = text.lines().map(|line| {
        ["- ", "$ ", "bash: ", "run: "]
            .iter()
            .fold(line.trim(), |line, start| line.trim_start_matches(start))
    });
    let arguments = scripts.filter_map(|script| script.strip_prefix("shrike-build "));
    arguments
        .map(|words| {
            words.split_whitespace().take_while(|word| ![">", "#", "|"].contains(word)).collect()
        })
        .collect()
}

#[test]
fn a_new_user_gets_from_init_to_a_dry_run() {
    let project = Project::of_fixtures();
    project.remove(CONFIGURATION).git(&["branch", "--move", "release-1.x"]);
    project.run(&["init"]).exits(0).logs(&["Component specs found: 6"]);
    assert_eq!(
        project.yaml(CONFIGURATION)["component_specification_glob"],
        "components/**/spec.yaml"
    );
    assert_eq!(project.yaml(CONFIGURATION)["compliant_branch"], r"^refs/heads/release-1\.x$");
    assert_eq!(project.yaml("azure-pipelines.yml")["trigger"][0], "release-1.x");
    let sign = [
        "sign",
        "--source-branch",
        "refs/heads/release-1.x",
        "--signing-key",
        &key("release.secret"),
    ];
    for command in [&["plan"][..], &["prepare"], &sign, &["verify"], &["register", "--dry-run"]] {
        assert_eq!(each(&project.report(command), "/name").len(), 7);
    }
    assert_eq!(each(&project.report(&["register", "--dry-run"]), "/outcome"), ["planned"; 7]);
}

#[test]
fn after_init_prepare_builds_every_sound_component_and_plan_notices_repairs() {
    let broken = spec("broken", "code: gone\n");
    let project = Project::with(&[
        ("s/a/spec.yaml", &spec("a", "").replace("version: 1.0.0\n", "")),
        ("s/b/spec.yaml", &spec("b", "")),
        ("s/c/spec.yaml", &spec("c", "")),
        ("s/d/spec.yaml", &spec("d", "")),
        ("s/e/spec.yaml", &spec("b", "").replace("1.0.0", "2")),
        ("s/old/b/spec.yaml", &spec("b", "")),
        ("s/[x], {y,z}/spec.yaml", &broken),
        ("s/unreadable/spec.yaml", "name: [\n"),
        ("s/job/spec.yaml", "type: command\ncommand: x\ncompute: azureml:cpu\n"),
        ("s/p/spec.yaml", &pipeline("p", &["azureml:p@latest"])),
        ("!odd/thing.yml", &v1_spec("odd", "")),
        ("envs/gpu.yml", "name: gpu\nimage: x\n"),
        ("docker-compose.yml", "name: dev\nservices: {}\n"),
    ]);
    project.run(&["init"]).exits(0).logs(&[
        "s/old/b/spec.yaml: warning: this is left out: s/b/spec.yaml has the same name and version",
        "this is left out: the code folder gone does not exist",
        "s/unreadable/spec.yaml: warning: this is left out",
        "cannot share a build number: b",
    ]);
    assert!(
        project
            .read(CONFIGURATION)
            .contains("  - \"!s/p/spec.yaml\" # until repaired: these pipelines wait")
    );
    let report = project.report(&["prepare"]);
    assert_eq!(each(&report, "/name"), ["a", "b", "b", "c", "d", "gpu", "odd"]);
    assert_eq!(report["faults"], serde_json::json!([]));
    assert_eq!(each(&project.report(&["register", "--dry-run"]), "/outcome"), ["planned"; 7]);

    project.run(&["plan"]).exits(0).hides(&["has been repaired"]);
    project.write("s/[x], {y,z}/gone/run.py", "").write("s/old/b/spec.yaml", spec("older", ""));
    project
        .run(&["plan"])
        .exits(0)
        .logs(&["{y,z}/spec.yaml has been repaired", "s/old/b/spec.yaml has been repaired"]);
}

#[test]
fn init_takes_neither_its_own_files_nor_ignored_ones_for_specs_and_misses_no_broken_one() {
    for folder in ["", "own/"] {
        let project = Project::with(&[
            (&format!("{folder}train.yml"), &spec("train", "")),
            ("score/score.yml", &spec("score", "")),
            ("${x}/odd.yml", &spec("odd", "code: gone\n")),
            ("tabs/tabs.yaml", &spec("tabs", "\tcode: [\n")),
            ("forced/forced.yml", &spec("forced", "")),
        ]);
        project.write(".gitignore", "venv\nforced\n").write("venv/lib/x/spec.yml", spec("x", ""));
        project.run(&["init"]).exits(0).logs(&["tabs/tabs.yaml: warning: this is left out"]);
        assert_eq!(each(&project.report(&["prepare"]), "/name"), ["forced", "score", "train"]);
        project.write("tabs/tabs.yaml", spec("tabs", "")).write("${x}/gone/run.py", "");
        let repaired = ["tabs/tabs.yaml has been repaired", "${x}/odd.yml has been repaired"];
        project.run(&["plan"]).exits(0).logs(&repaired);
    }
}

#[test]
fn init_writes_a_workflow_on_github_unless_told_otherwise() {
    const WORKFLOW: &str = ".github/workflows/shrike-build.yml";
    for (remote, flags, written) in [
        ("git@github.com:o/r.git", &[][..], WORKFLOW),
        ("git@github.com:o/r.git", &["--ci", "azure"], "ml/azure-pipelines.yml"),
        ("https://dev.azure.com/o/p/_git/r", &["--ci", "github"], WORKFLOW),
    ] {
        let project = Project::with(&[("ml/a/spec.yaml", &spec("a", ""))]);
        project.git(&["remote", "set-url", "origin", remote]);
        project.at("ml").run(&[&["init"], flags].concat()).exits(0);
        assert!(project.yaml(written).to_string().contains(r#""./ml""#));
        assert_eq!(project.files(".").len(), 3);
    }
}

#[test]
fn init_overwrites_nothing() {
    let project =
        Project::with(&[("azure-pipelines.yml", "steps: []"), ("a/spec.yaml", &spec("a", ""))]);
    project.run(&["init"]).exits(0);
    assert!(
        project.read("azure-pipelines.yml") == "steps: []"
            && project.has("azure-pipelines-shrike-build.yml")
    );
    let before = project.write(CONFIGURATION, "not: [valid").files(".");
    project.run(&["init"]).exits(0).prints(&["kept existing"]);
    assert!(project.files(".") == before);
    Project::folder().run(&["init"]).exits(0).logs(&["no component spec was found"]);
}

#[test]
fn help_has_an_example_and_only_the_flags_that_matter() {
    let project = Project::folder();
    let help = |command| project.run(&[command, "--help"]).exits(0).prints(&["Example:"]).stdout;
    let shows = |flag: &str| {
        COMMANDS
            .into_iter()
            .filter(|command| help(command).contains(&format!("  {flag} ")))
            .collect::<Vec<_>>()
    };
    assert_eq!(shows("--skip-unchanged"), ["diff", "bump", "plan", "register"]);
    assert_eq!(shows("--audit-accepted-differences"), ["audit", "register"]);
    assert_eq!(shows("--trusted-keys"), ["audit", "sign", "verify", "register"]);
    assert_eq!(shows("--since"), ["diff", "bump", "plan", "prepare"]);
    assert!(shows("--disable-telemetry").is_empty());
    project.run(&["man"]).exits(0).prints(&[
        ".TH shrike-build 1",
        ".SH \"SHRIKE-BUILD REGISTER\"",
        r"skip\-unchanged",
    ]);
    for shell in ["bash", "zsh", "fish", "powershell"] {
        project.run(&["completions", shell]).exits(0).prints(&["trusted-keys"]);
    }
}

#[test]
fn every_command_in_the_pipelines_and_the_manual_parses() {
    let project = Project::folder();
    project.run(&["init"]).exits(0);
    project.run(&["init", "--ci", "github"]).exits(0);
    let mut texts: Vec<_> =
        shipped("azure-pipelines").chain(shipped("docs")).map(|(_, text)| text).collect();
    texts.extend([
        project.read("azure-pipelines.yml"),
        project.read(".github/workflows/shrike-build.yml"),
        project.read(&format!("{SOURCE_TREE}/README.md")),
    ]);
    texts.extend(COMMANDS.map(|command| project.run(&[command, "--help"]).stdout));
    let commands: Vec<_> = texts.iter().flat_map(|text| commands_in(text)).collect();
    assert!(commands.len() > 25);
    for command in commands {
        // In an empty folder a command may well fail, but only by saying why.
        let ran = project.run(&command).hides(&["usage error", "Panicked"]);
        let has_reason = matches!(ran.code, Some(1 | 2)) && ran.stderr.contains("  fix: ");
        assert!(ran.code == Some(0) || has_reason, "{command:?}: {ran:?}");
    }
}

#[test]
fn every_example_configuration_loads_without_a_warning() {
    let project = Project::folder();
    assert!(shipped("config-examples").count() >= 5);
    for (path, text) in shipped("config-examples") {
        assert_eq!(
            project.write(CONFIGURATION, text).report(&["config"])["faults"],
            serde_json::json!([]),
            "{path}"
        );
    }
}

#[test]
fn the_shipped_schema_and_the_manual_cover_every_key() {
    let project = Project::folder();
    let schema = project.run(&["config", "--schema"]).exits(0);
    let docs = |name: &str| project.read(&format!("{SOURCE_TREE}/docs/{name}"));
    assert!(
        docs("configuration.schema.json") == schema.stdout,
        "run `shrike-build config --schema > docs/configuration.schema.json`"
    );
    for key in schema.json()["properties"].as_object().unwrap().keys() {
        assert!(docs("configuration.md").contains(&format!("| `{key}` |")), "{key}");
    }
}

#[test]
fn init_writes_no_environment_glob_that_takes_in_another_tools_later_files() {
    let project = Project::with(&[
        ("a/spec.yaml", &spec("a", "code: .\n")),
        ("cpu/env.yml", "name: cpu\nimage: x\n"),
        ("gpu/environment.yaml", "name: gpu\nimage: x\n"),
    ]);
    project.run(&["init"]).exits(0);
    project.write("chart/values-env-prod.yaml", "name: web\nimage: nginx\n");
    assert_eq!(each(&project.report(&["plan"]), "/name"), ["a", "cpu", "gpu"]);
}

#[test]
fn init_keeps_the_production_spec_over_a_sample_of_the_same_name() {
    let project = Project::with(&[
        ("aml-tutorial/spec.yaml", &spec("a", "")),
        ("Tests/a/spec.yaml", &spec("a", "")),
        ("latest/components/a/spec.yaml", &spec("a", "")),
        ("examples/b/spec.yaml", &spec("b", "")),
    ]);
    project.run(&["init"]).exits(0);
    let kept = ["examples/b/spec.yaml", "latest/components/a/spec.yaml"];
    assert_eq!(each(&project.report(&["plan"]), "/spec"), kept);
}

#[test]
fn init_names_mldesigner_where_it_defines_the_components() {
    let component = "from mldesigner import command_component\n@command_component\ndef a(): ...\n";
    Project::with(&[("lib/steps.py", component)])
        .run(&["init"])
        .exits(0)
        .logs(&["lib/steps.py", "mldesigner compile"]);
    Project::with(&[("lib/steps.py", "from mldesigner import Input\n"), ("notes.md", component)])
        .run(&["init"])
        .logs(&["add a spec.yaml"])
        .hides(&["mldesigner"]);
}
