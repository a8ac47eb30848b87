//! `diff` and `bump` know what the compliant branch has released before the base.

use crate::diff::{at_version, owed};
use crate::register::ready;
use crate::support::*;

fn version_of(project: &Project, folder: &str) -> String {
    let text = project.read(&format!("{folder}/spec.yaml"));
    text.lines().find_map(|line| line.strip_prefix("version: ")).unwrap().into()
}

fn write_step(project: &Project, folder: &str, version: &str, code: &str) {
    project.write(&format!("{folder}/spec.yaml"), at_version(&spec("a", "code: .\n"), version));
    project.write(&format!("{folder}/run.py"), code);
}

/// The step `a` and its follower `p`, released once.
fn released(configuration: &str) -> (Project, Az) {
    let project = Project::of_components(&["a"]);
    project.write("p/spec.yaml", pipeline("p", &["azureml:a@latest"]));
    project.write(CONFIGURATION, format!("fail_if_out_of_date: true\n{configuration}"));
    let (project, az) = ready(project, "v2");
    project.commit("Merged PR 1");
    project.run(&["prepare", "--activation-method", "all"]).exits(0);
    project.run(&["register"]).exits(0);
    (project, az)
}

fn release(project: &Project) -> Ran {
    project.commit("Merged PR 2");
    project.run(&["prepare"]).exits(0);
    project.run(&["register"])
}

fn bump(project: &Project, words: &[&str]) {
    project.run(&[&["bump", "--since", "HEAD"], words].concat()).exits(0);
    project.run(&["diff", "--since", "HEAD", "--fail-on", "version"]).exits(0);
}

#[test]
fn bump_goes_above_a_version_that_was_reverted() {
    for (reverted, expected) in [("1.0.1", "1.0.2"), ("1.4.0", "1.4.1"), ("1.1.0rc1", "1.1.0")] {
        let (project, _az) = released("");
        write_step(&project, "a", reverted, "withdrawn");
        bump(&project, &[]);
        release(&project).exits(0);
        project.git(&["revert", "--no-edit", "HEAD"]);
        assert!(owed(&project, &["--since", "HEAD~"]).contains(&"a".into()), "{reverted}");

        write_step(&project, "a", reverted, "by hand");
        assert!(owed(&project, &["--since", "HEAD"]).contains(&"a".into()), "{reverted}");
        write_step(&project, "a", "1.0.0", "mended");
        bump(&project, &[]);
        assert_eq!(version_of(&project, "a"), expected);
        release(&project).exits(0);
    }
}

#[test]
fn a_component_that_comes_back_needs_a_new_version_unless_it_is_the_same() {
    for (code, is_owed) in [("print(1)\n", false), ("other", true)] {
        let (project, _az) = released("");
        release(project.remove("a")).exits(0);
        write_step(&project, "elsewhere", "1.0.0", code);
        assert_eq!(owed(&project, &["--since", "HEAD"]).contains(&"a".into()), is_owed);
        bump(&project, &[]);
        release(&project).exits(0);
    }
}

#[test]
fn a_branch_goes_above_what_was_merged_after_it_began() {
    let project = Project::of_components(&["a", "b"]);
    write_step(&project, "a", "1.0.1", "theirs");
    project.write("b/spec.yaml", at_version(&spec("b", ""), "2")).commit("Theirs");
    project.git(&["checkout", "-b", "ours", "HEAD~"]);
    project.write("a/run.py", "ours").run(&["bump"]).exits(0);
    assert_eq!(["a", "b"].map(|it| version_of(&project, it)), ["1.0.2", "1.0.0"]);
}

#[test]
fn a_clone_that_lacks_history_gets_a_warning() {
    let (project, says) = (Project::of_components(&["a"]), "may be used again");
    write_step(&project, "a", "1.0.1", "2");
    project.commit("Second");
    for (name, options) in
        [("whole", &[][..]), ("shallow", &["--depth=1"]), ("partial", &["--filter=blob:none"])]
    {
        let clone = project.clone_as(name, options);
        for command in ["bump", "diff"] {
            let ran = clone.write("a/run.py", "3").run(&[command, "--since", "HEAD"]).exits(0);
            assert_eq!(ran.stderr.contains(says), name != "whole", "{name}: {}", ran.stderr);
        }
    }
}

#[test]
fn nothing_is_created_on_a_version_that_holds_other_content() {
    let (project, az) = released("");
    project.write("a/run.py", "not raised");
    project.write("pins/spec.yaml", pipeline("pins", &["azureml:a:1.0.0"]));
    project.write("outer/spec.yaml", pipeline("outer", &["azureml:pins@latest"]));
    project.write("through/spec.yaml", pipeline("through", &["azureml:p:1.0.0"]));
    release(&project).exits(1).prints(&["what it uses is out of date"]);
    assert_eq!(az.creates(), ["r a 1.0.0", "r p 1.0.0"]);
    bump(&project, &["a"]);
    release(&project).exits(0);
}

#[test]
fn a_first_pin_on_a_version_that_was_passed_over_renews_its_followers() {
    for method in ["all", "smart"] {
        for (code, expected) in [("print(1)\n", &["p"][..]), ("other", &[])] {
            let (project, az) =
                released(&format!("skip_unchanged: true\nactivation_method: {method}"));
            write_step(&project, "a", "1.0.1", code);
            bump(&project, &[]);
            release(&project).exits(0);
            project.write("pins/spec.yaml", pipeline("pins", &["azureml:a:1.0.1"]));
            assert_eq!(owed(&project, &["--since", "HEAD"]), expected);
            bump(&project, &[]);
            release(&project).exits(0);
            assert!(az.creates().contains(&"r a 1.0.1".into()));
        }
    }
}

#[test]
fn a_pin_that_no_release_can_meet_fails_the_review() {
    let (project, _az) = released("skip_unchanged: true\nskip_prereleases: true");
    for (version, code) in [("1.0.1", "print(1)\n"), ("1.0.2", "other"), ("2.0rc1", "more")] {
        write_step(&project, "a", version, code);
        bump(&project, &[]);
        release(&project).exits(0);
    }
    for (pin, code) in [("1.0.0", 0), ("1.0.1", 1), ("1.0.2", 0), ("2.0rc1", 1), ("3", 1)] {
        project.write("pins/spec.yaml", pipeline("pins", &[&format!("azureml:a:{pin}")]));
        project.run(&["diff", "--since", "HEAD"]).exits(0);
        project.run(&["diff", "--since", "HEAD", "--fail-on", "version"]).exits(code);
    }
    project.remove("a");
    for (pin, code) in [("1.0.1", 1), ("1.0.2", 0), ("2.0rc1", 1)] {
        project.write("pins/spec.yaml", pipeline("pins", &[&format!("azureml:a:{pin}")]));
        project.run(&["diff", "--since", "HEAD", "--fail-on", "version"]).exits(code);
    }
}

#[test]
fn in_smart_mode_latest_is_the_highest_spec_of_a_name() {
    let (project, az) = released("activation_method: smart");
    write_step(&project, "two", "2.0.0", "two");
    bump(&project, &[]);
    release(&project).exits(0);
    write_step(&project, "a", "1.0.1", "patched");
    release(project.write("new/spec.yaml", pipeline("new", &["azureml:a@latest"]))).exits(1);
    assert_eq!(
        az.references("r new 1.0.0"),
        ["azureml://registries/r/components/a/versions/2.0.0"]
    );
}

#[test]
fn the_advice_repairs_two_branches_that_raised_a_pipeline_alike() {
    let (project, _az) = released("");
    project.write("b/spec.yaml", spec("b", "code: .\n"));
    bump(
        project.write("p/spec.yaml", pipeline("p", &["azureml:a@latest", "azureml:b@latest"])),
        &[],
    );
    release(&project).exits(0);
    for step in ["a", "b"] {
        project.git(&["checkout", "-b", step, "main"]);
        bump(project.write(&format!("{step}/run.py"), "2"), &[]);
        project.commit("Change");
    }
    project.git(&["checkout", "main"]);
    for (step, code) in [("a", 0), ("b", 1)] {
        project.git(&["merge", "--squash", step]);
        release(&project).exits(code);
    }
    project
        .run(&["diff", "--fail-on", "version"])
        .exits(1)
        .logs(&["`shrike-build bump p --since HEAD`"]);
    bump(&project, &["p"]);
    release(&project).exits(0);
}

#[test]
fn a_given_version_must_be_above_every_release_too() {
    let project = Project::of_components(&["a"]);
    write_step(&project, "a", "0.3.0-rc1", "2");
    project.commit("Go back");
    project
        .run(&["bump", "a", "--to", "0.3.0", "--since", "HEAD"])
        .exits(1)
        .logs(&["reached 1.0.0"]);
    bump(&project, &["a", "--to", "0.3.0-rc2"]);
}

#[test]
fn a_version_that_was_passed_over_is_created_before_a_higher_spec_and_not_after() {
    for method in ["all", "smart"] {
        let (project, az) = released(&format!("skip_unchanged: true\nactivation_method: {method}"));
        write_step(&project, "a", "1.0.1", "print(1)\n");
        release(&project).exits(0);
        write_step(&project, "two", "2.0.0", "two");
        bump(&project, &[]);
        release(&project).exits(0);
        assert_eq!(az.creates()[2..4], ["r a 1.0.1", "r a 2.0.0"]);
        release(&project).exits(0);
    }
}
