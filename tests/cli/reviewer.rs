//! The reviewer sees all that a change does, and what was not reviewed is not released.

use serde_json::Value;

use crate::diff::{at_version, on_branch};
use crate::register::ready;
use crate::support::*;

/// Each change to the configuration, with `!` before one that weakens a guard.
fn changes(project: &Project) -> Vec<String> {
    let line = |it: &Value| {
        format!(
            "{}{}",
            if it["weakens"] == true { "!" } else { "" },
            it["message"].as_str().unwrap()
        )
    };
    project.report(&["diff"])["configuration_changes"]
        .as_array()
        .unwrap()
        .iter()
        .map(line)
        .collect()
}

fn configured(configuration: &str) -> Project {
    let project = Project::of_components(&["a", "b"]);
    for name in ["release", "stranger"] {
        project
            .write(&format!("{name}.asc"), std::fs::read(key(&format!("{name}.public"))).unwrap());
    }
    project.write("sign.sh", "").write(CONFIGURATION, configuration).commit("Configure");
    on_branch(project)
}

#[test]
fn each_change_to_the_configuration_is_told_by_its_effect() {
    let trusting = "trusted_keys: [release.asc]";
    for (old, new, start, words) in [
        (trusting, "trusted_keys: []", "!", "no signature is checked"),
        (trusting, "trusted_keys: [release.asc, stranger.asc]", "!the key ", "is now trusted"),
        ("", trusting, "the key ", "is now trusted"),
        (
            "registries: [one]",
            "registries: [one, two]",
            "!",
            "`two`, so everything is now released there",
        ),
        ("registries: [one]", "", "`registries`", "nothing is released there any more"),
        ("fail_if_out_of_date: true", "", "!", "from `true` to `false`"),
        ("", "fail_if_out_of_date: yes", "`fail_if", "from `false` to `true`"),
        (
            "require_signature: true",
            "require_signature: ${oc.env:X,false}",
            "!",
            "${oc.env:X,false}",
        ),
        ("", "ignored_checks: [missing-file]", "!", "that check is off"),
        ("", "az_validation: never", "!", "may not run"),
        ("az_validation: never", "", "`az_validation`", "to `auto`"),
        ("", "compliant_branch: '.*'", "!", "other branches"),
        (
            "",
            "component_specification_glob: ['*/spec.yaml', '!b']",
            "!`b` in `b",
            "no longer released",
        ),
        ("", "working_directory: a", "!`b` in `b", "no longer released"),
        ("no_such_key: 1", "", "!", "cannot be read whole"),
    ] {
        let project = configured(old);
        let first = changes(project.write(CONFIGURATION, new)).remove(0);
        assert!(first.starts_with(start) && first.contains(words), "{old} -> {new}: {first}");
        project.run(&["diff", "--fail-on", "configuration"]).exits(1).prints(&["configuration"]);
    }
    let project = configured("registries: [one, two]\nskip_unchanged: false");
    project.write(CONFIGURATION, "# The same\nregistries:\n  - two\n  - one\n");
    project.run(&["diff", "--fail-on", "configuration", "--registries", "other"]).exits(0);
}

#[test]
fn a_change_to_a_file_that_the_configuration_names_is_shown_and_a_secret_is_not() {
    let signing =
        |pin: &str| format!("trusted_keys: [release.asc]\nsign_command: [sign.sh, --token, {pin}]");
    let project = configured(&signing("old-secret"));
    project.write("release.asc", project.read("stranger.asc")).write("sign.sh", "other");
    project.write(CONFIGURATION, signing("new-secret") + "\nredact_patterns: [hush-hush]");
    let found = changes(&project).join("\n");
    for words in
        ["is now trusted", "is no longer trusted", "!`sign_command` changed", "!`sign.sh`, which"]
    {
        assert!(found.contains(words), "{words} in {found}");
    }
    for format in ["--json", "--markdown", "--verbose"] {
        project
            .run(&["diff", format, "--fail-on", "configuration"])
            .exits(1)
            .hides(&["-secret", "hush"]);
    }
    let markdown = project.run(&["diff", "--markdown"]).stdout;
    assert!(markdown.contains("configuration\n\n- **Weakens a guard:**"), "{markdown}");
}

#[test]
fn semver_fails_only_on_a_break_that_the_version_does_not_announce() {
    for (old, new, code) in [
        ("1.2.0", "1.3.0", 1),
        ("1.2.0", "2.0.0", 0),
        ("0.2.0", "0.2.1", 1),
        ("0.2.0", "0.3.0", 0),
        ("0.2.0", "1.0.0", 0),
        ("7", "8", 0),
        ("2.0.0rc1", "2.0.0", 0),
        ("2.1.0rc1", "2.1.0", 1),
    ] {
        let before = at_version(&spec("a", "inputs: {x: {type: string}}\n"), old);
        let project = on_branch(Project::with(&[("a/spec.yaml", &before)]));
        project.write("a/spec.yaml", at_version(&spec("a", ""), new));
        project.run(&["diff", "--fail-on", "semver"]).exits(code);
        project.run(&["diff", "--fail-on", "breaking"]).exits(1).logs(&["--fail-on semver"]);
    }
}

#[test]
fn a_long_entry_hides_no_later_one_and_no_text_becomes_a_link() {
    let inputs: String = (0..900).map(|n| format!("  input_{n}: {{type: string}}\n")).collect();
    let project = on_branch(Project::with(&[
        ("a/spec.yaml", &spec("a", &format!("inputs:\n{inputs}"))),
        ("b/spec.yaml", &v1_spec("www.example.test", "inputs: {last: {type: string}}\n")),
    ]));
    project.write("a/spec.yaml", spec("a", ""));
    project.write(
        "b/spec.yaml",
        at_version(&v1_spec("www.example.test", ""), "'@team #12 a@example.test'"),
    );
    let ran = project.run(&["diff", "--markdown"]).exits(0);
    assert!(ran.stdout.len() < 65_536);
    ran.prints(&[
        "`input_0` was removed",
        "`last` was removed",
        "**`www.example.test`**",
        "`@team` `#12` `a@example.test`",
    ]);
}

#[test]
fn what_is_not_committed_stops_a_release_before_anything_is_signed() {
    let edits: [fn(&Project); 6] = [
        |project| _ = project.write("a/run.py", "edited"),
        |project| _ = project.write("a/new.py", ""),
        |project| _ = project.remove("b"),
        |project| _ = project.git(&["rm", "-r", "b"]),
        |project| _ = project.write(CONFIGURATION, "fail_if_uncommitted: true"),
        |project| _ = project.write("release.asc", project.read("stranger.asc")),
    ];
    for edit in edits {
        let on_laptop = configured("fail_if_uncommitted: true\ntrusted_keys: [release.asc]");
        let (project, az) = ready(on_laptop.clone(), "v2");
        project.run(&["prepare", "--az-validation", "never"]).exits(0);
        edit(&project);
        on_laptop.run(&["prepare"]).exits(0);
        project.run(&["prepare"]).exits(1).logs(&["were not committed"]);
        project.sign().exits(1);
        project.run(&["register"]).exits(1);
        assert!(az.creates().is_empty());
    }
}

#[test]
fn sign_and_register_refuse_what_an_earlier_prepare_let_through() {
    let project = Project::of_components(&["a"]);
    let (project, az) = ready(project.write("a/run.py", "edited").clone(), "v2");
    let strict = project.env("SHRIKE_FAIL_IF_UNCOMMITTED", "true");
    strict.sign().exits(1).logs(&["a/run.py"]);
    strict.run(&["register", "--dry-run"]).exits(0).logs(&["would be refused"]);
    strict.run(&["register"]).exits(1);
    assert!(az.creates().is_empty());
    project.run(&["register"]).exits(0).logs(&["were not committed"]);
}
