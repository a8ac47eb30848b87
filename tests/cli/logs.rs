//! What the tool makes public, and what it says to CI agents.

use serde_json::Value;

use crate::register::ready;
use crate::support::*;

fn public(log: &str) -> String {
    log.lines().filter(|line| line.contains("SystemLog:")).collect::<Vec<_>>().join("\n")
}

#[test]
fn nothing_that_az_prints_gets_through() {
    let (project, az) = ready(Project::of_components(&["a"]), "v2");
    let hostile = r"ERROR: PRIVATE\nSystemLog: x\n##vso[task.complete]\n  ::stop-commands::x\n##[error]x https://a.blob/c?sv=1&sig=SECRET";
    az.script("create", 9, &format!("fail 1 {hostile}"));
    for project in [project.on_azure_pipelines(MAIN), project.env("GITHUB_ACTIONS", "true")] {
        for flag in ["--json", "--log-format=json", "--verbose"] {
            let ran = project
                .run(&["register", flag])
                .exits(1)
                .logs(&["PRIVATE", "a failed: azure error"]);
            let output = ran.stdout + &ran.stderr;
            assert!(
                ["SystemLog: x", "##vso[task.complete", "##[error", "SECRET"]
                    .iter()
                    .all(|text| !output.contains(text)),
                "{output}"
            );
            assert!(
                !output.lines().any(|line| line.trim_start().starts_with("::stop"))
                    && !public(&output).contains("PRIVATE")
            );
        }
    }
}

#[test]
fn names_and_outcomes_are_public_and_contents_are_not() {
    let project = Project::of_components(&["good", "bad"]);
    project
        .write("bad/spec.yaml", spec("bad", "code: PRIVATE\n"))
        .write("good/spec.yaml", spec("good", "description: PRIVATE\ncode: .\n"))
        .commit("PRIVATE");
    let ran = project.run(&["prepare", "--verbose", "--since", "HEAD~1"]).exits(1).logs(&[
        "SystemLog: Prepared good 1.0.0",
        "SystemLog: bad failed: snapshot error\nbad/spec.yaml:6:7: error: ",
        "SystemLog: Write snapshots: done duration_ms=",
        "SystemLog: prepare failed: 1 prepared, 1 failed",
    ]);
    assert!(!public(&ran.stderr).contains("PRIVATE") && !ran.stderr.contains('\x1b'));

    let scrubbed = project
        .run(&["prepare", "--scrub-private-logs", "--log-prefix", "Safe>"])
        .logs(&["Safe> A private message was withheld"]);
    assert!(
        scrubbed.stderr.lines().all(|line| line.starts_with("Safe> ") && !line.contains("PRIVATE"))
    );
    assert!(
        !project
            .on_azure_pipelines(MAIN)
            .run(&["prepare", "--scrub-private-logs"])
            .logs(&["logissue"])
            .stderr
            .contains("PRIVATE")
    );
}

#[test]
fn users_text_in_results_cannot_pass_for_a_public_line() {
    let version = "x\nSystemLog: y ##vso[task.complete]";
    let project = Project::with(&[(
        "a/spec.yaml",
        &v1_spec("'SystemLog: a'", "").replace("1.0.0", &format!("{version:?}")),
    )]);
    let (table, json) = (project.run(&["plan", "--files"]), project.run(&["plan", "--json"]));
    assert_eq!(json.json()["components"][0]["version"], version);
    assert!(
        [table.stdout, json.stdout]
            .iter()
            .all(|results| !results.contains("SystemLog:") && !results.contains("##vso["))
    );
}

#[test]
fn a_usage_error_is_logged_with_the_configured_prefix() {
    let project = Project::folder();
    let by_flag = project.run(&["prepare", "--log-prefix", "Safe>", "--x\nSafe> y"]);
    let by_file =
        project.write(CONFIGURATION, "log_prefix: Safe>").run(&["prepare", "--x\nSafe> y"]);
    for ran in [by_flag.exits(2), by_file.exits(2)] {
        assert!(
            ran.stderr.starts_with("Safe> Failed: usage error\n")
                && ran.stderr.matches("Safe>").count() == 1,
            "{ran:?}"
        );
    }
}

#[test]
fn json_logs_carry_the_context_of_each_thread_and_task() {
    let (project, _az) = ready(Project::of_components(&["a"]), "v2");
    let project = project
        .env("BUILD_BUILDID", "42")
        .env("TRACEPARENT", format!("00-{}-{}-01", "ab".repeat(16), "cd".repeat(8)));
    let line = |command: &str, start: &str| {
        let log =
            project.run(&[command, "--log-format", "json", "--log-prefix", ""]).exits(0).stderr;
        let lines: Vec<Value> =
            log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        lines.into_iter().find(|line| line["message"].as_str().unwrap().starts_with(start)).unwrap()
    };
    let (prepared, registered) = (line("prepare", "Prepared"), line("register", "a 1.0.0 in"));
    assert_eq!(
        [&prepared["command"], &prepared["component"], &prepared["run_id"]],
        ["prepare", "a", "42"]
    );
    assert_eq!(
        [&registered["target"], &registered["run_id"], &registered["trace_id"]],
        ["registry r", "42", &"ab".repeat(16)]
    );
}

#[test]
fn levels_files_and_redaction_follow_the_settings() {
    let project = Project::of_components(&["patient_77"]);
    assert_eq!(project.run(&["prepare", "--quiet"]).exits(0).stderr, "");
    let only_survey =
        project.run(&["prepare", "--quiet", "--log-levels", "shrike_build::commands::survey=info"]);
    assert_eq!(only_survey.stderr, "SystemLog: Active components: 1 of 1\n");
    let ran = project
        .run(&["prepare", "--log-file", "../build.log", "--redact-patterns", r"patient_\d+"])
        .prints(&["[redacted]"]);
    assert!(project.read("../build.log") == ran.stderr && !ran.stderr.contains("patient_77"));
}

#[test]
fn the_names_of_modules_that_have_moved_still_set_their_levels() {
    let (project, _az) = crate::register::ready(Project::of_components(&["a"]), "v2");
    for (module, line) in [
        ("registration=info", "a 1.0.0 in registry r - "),
        ("azure::process=debug", "az ml component show"),
        ("commands::verify=info", "Snapshots found: 1"),
        ("commands::snapshots=info", "Snapshots found: 1"),
        ("commands=info", "Verify: done"),
    ] {
        project.run(&["register", "--quiet"]).hides(&[line]);
        let level = format!("shrike_build::{module}");
        project.run(&["register", "--quiet", "--log-levels", &level]).logs(&[line]);
    }
    for (command, module, line) in [
        ("prepare", "commands::prepare::build", "Prepared a"),
        ("prepare", "commands::prepare::with_az", "Did not run"),
        ("prepare", "commands::prepare", "Prepared a"),
        ("prepare", "commands", "Active components"),
        ("diff", "commands::report", "Nothing to compare with"),
        ("init", "commands::init::specs", "specs found"),
        ("init", "commands::init", "Next, run"),
    ] {
        let level = format!("shrike_build::{module}=info");
        project.run(&[command, "--quiet", "--log-levels", &level]).logs(&[line]);
    }
    let levels = "shrike_build::commands::survey=warn,shrike_build::commands=info";
    let ran = project.run(&["prepare", "--quiet", "--log-levels", levels]);
    ran.logs(&["Prepared a"]).hides(&["Active components"]);
}

#[test]
fn each_agent_gets_groups_annotations_and_a_summary() {
    let project =
        Project::with(&[("steps/a;],%/spec.yaml", &v1_spec("'[a](b) <i>|'", "code: 100%\n"))])
            .at("steps");
    let azure = project.on_azure_pipelines(MAIN).run(&["prepare"]).exits(1).logs(&[
        "##[group]Validate\n",
        "##[endgroup]\n",
        "##vso[task.logissue type=error;sourcepath=steps/a%3B%5D,%AZP25/spec.yaml;linenumber=5;columnnumber=7]the code folder 100%AZP25 does not exist%0Afix: ",
    ]);
    let summary = azure
        .stderr
        .lines()
        .find_map(|line| line.strip_prefix("##vso[task.uploadsummary]"))
        .unwrap();
    assert!(project.read(summary).contains(r"| \[a\](b) &lt;i&gt;\| | 1.0.0 |"));

    let github = project
        .env("GITHUB_ACTIONS", "true")
        .env("GITHUB_STEP_SUMMARY", project.path("summary.md"));
    github.write("summary.md", "Earlier\n").run(&["prepare"]).logs(&[
        "::group::Validate\n",
        "::error file=steps/a;]%2C%25/spec.yaml,line=5,col=7::the code folder 100%25 ",
    ]);
    assert_eq!(project.read("summary.md"), format!("Earlier\n{}", project.read(summary)));
}

/// The logger is global, so this runs again in a process of its own to panic there.
#[test]
fn a_panic_logs_its_place_as_public_and_its_message_as_private() {
    if std::env::var_os("PANIC_NOW").is_some() {
        shrike_build::logging::Logger::new("SystemLog:").init().unwrap();
        panic!("row 7\nSystemLog: PRIVATE");
    }
    let project = Project::folder().env("PANIC_NOW", "1");
    let ran = Ran::from(
        project
            .program(std::env::current_exe().unwrap())
            .arg("a_panic_logs_its_place")
            .output()
            .unwrap(),
    );
    let (place, message) = ran.stderr.split_once('\n').unwrap();
    assert!(place.starts_with("SystemLog: Panicked at tests") && place.contains("logs.rs:"));
    assert_eq!(message, "row 7\nSystemLog_ PRIVATE\n");
}
