//! What `bump` writes means what it should, and it loses nothing, however it is stopped.

use crate::diff::{at_version, on_branch};
use crate::support::*;

const IN_ENVIRONMENT: &str = "environment: {name: image, version: 1.9}\n";

#[test]
fn a_number_that_yaml_would_misread_is_quoted_and_one_written_by_hand_is_warned_of() {
    let project = on_branch(Project::with(&[
        ("image/environment.yaml", "name: image\nversion: 1.9\nimage: one\n"),
        ("a/spec.yaml", &v1_spec("a", IN_ENVIRONMENT)),
        (CONFIGURATION, "environment_specification_glob: '*/environment.yaml'"),
    ]));
    project.write("image/environment.yaml", "name: image\nversion: 1.9\nimage: two\n");
    project.run(&["bump"]).exits(0);
    assert_eq!(project.yaml("a/spec.yaml")["environment"]["version"], "1.10");
    assert_eq!(project.yaml("image/environment.yaml")["version"], "1.10");

    let says = "is read by az as";
    project.run(&["plan"]).hides(&[says]);
    project.write("a/image.yaml", "name: image\nversion: 010\n");
    for spec in [
        v1_spec("a", &IN_ENVIRONMENT.replace("1.9", "1.10")),
        v1_spec("a", "environment: file:image.yaml\n"),
        "amlModuleIdentifier: {moduleName: a}\nimplementation:\n  container:\n    amlEnvironment: {name: x, version: 2.0500}\n".into(),
    ] {
        project.write("a/spec.yaml", spec);
        for command in ["plan", "diff"] {
            project.run(&[command]).logs(&[says, "[altered-value]"]);
        }
    }
}

#[test]
fn a_pin_stays_if_its_job_does_not_fit_the_new_version() {
    let step =
        |input: &str| spec("a", &format!("inputs:\n  {input}: {{type: string, default: x}}\n"));
    let giving = |name: &str| pipeline(name, &["azureml:a:1.0.0"]) + "    inputs: {old: y}\n";
    let project = on_branch(Project::with(&[
        ("a/spec.yaml", &step("old")),
        ("fits/spec.yaml", &pipeline("fits", &["azureml:a:1.0.0"])),
        ("misfit/spec.yaml", &giving("misfit")),
        ("jobs/try.yml", &giving("job")),
        (CONFIGURATION, "job_specification_glob: jobs/*.yml"),
    ]));
    project.write("a/spec.yaml", step("new"));
    project.run(&["diff"]).exits(0).logs(&[
        "misfit/spec.yaml:8",
        "jobs/try.yml:8",
        "[unknown-port]",
    ]);
    project.run(&["bump"]).exits(0).logs(&[
        "the pin on a stays at 1.0.0",
        "`old` is not among the inputs",
        "a 1.0.1 does not announce its breaking change",
        "`shrike-build bump a --major`",
    ]);
    project.run(&["bump", "a", "--major", "--update-pins"]).exits(0).hides(&["does not announce"]);
    assert!(project.read("fits/spec.yaml").contains("azureml:a:2.0.0"));
    assert_eq!(
        [project.read("misfit/spec.yaml"), project.read("jobs/try.yml")],
        ["misfit", "job"].map(giving)
    );
    project.run(&["diff", "--fail-on", "version"]).exits(0);

    project.write("jobs/try.yml", giving("job").replace("old", "new"));
    project.run(&["bump", "a", "--update-pins"]).exits(0);
    assert!(project.read("jobs/try.yml").contains("azureml:a:2.0.0"));
}

#[cfg(unix)]
#[test]
fn a_file_keeps_its_hard_links_and_stays_read_only() {
    let project = on_branch(Project::of_components(&["a"]));
    let path = project.write("a/run.py", "2").path("a/spec.yaml");
    std::fs::hard_link(&path, project.path("../twin")).unwrap();
    std::fs::set_permissions(&path, std::os::unix::fs::PermissionsExt::from_mode(0o444)).unwrap();
    project.run(&["bump"]).exits(0);
    assert!(project.read("../twin").contains("1.0.1"));
    assert!(path.metadata().unwrap().permissions().readonly());
}

/// The steps `a` and `b`, and many job files that pin both.
fn widely_pinned() -> Project {
    let project = Project::of_components(&["a", "b"]);
    for number in 0..300 {
        project.write(
            &format!("jobs/{number}.yml"),
            pipeline("job", &["azureml:a:1.0.0", "azureml:b:1.0.0"]),
        );
    }
    project.write(CONFIGURATION, "job_specification_glob: jobs/*.yml").commit("Add jobs");
    on_branch(project)
}

fn count_pins(project: &Project, pin: &str) -> usize {
    project
        .files("jobs")
        .values()
        .filter(|bytes| String::from_utf8_lossy(bytes).contains(pin))
        .count()
}

#[test]
fn two_runs_at_once_keep_the_edits_of_both() {
    let project = widely_pinned();
    let runs = ["a", "b"].map(|name| project.command(&["bump", name]).spawn().unwrap());
    for run in runs {
        Ran::from(run.wait_with_output().unwrap()).exits(0);
    }
    assert_eq!(["a:1.0.1", "b:1.0.1"].map(|pin| count_pins(&project, pin)), [300; 2]);
}

#[cfg(unix)]
#[test]
fn a_signal_waits_for_every_file_and_the_next_run_finishes_after_a_kill() {
    use rustix::process::{Pid, Signal, kill_process};

    let project = widely_pinned();
    let paths = Vec::from_iter(project.files(".").into_keys());
    for signal in [Signal::INT, Signal::TERM, Signal::KILL] {
        project.git(&["checkout", "."]);
        let run = project.write("a/run.py", "2").command(&["bump"]).spawn().unwrap();
        az::wait_until("the first file is written", || {
            project.read("a/spec.yaml").contains("1.0.1")
        });
        kill_process(Pid::from_child(&run), signal).unwrap();
        run.wait_with_output().unwrap();
        assert_eq!(Vec::from_iter(project.files(".").into_keys()), paths);
        if signal == Signal::KILL && count_pins(&project, "a:1.0.1") < 300 {
            project.run(&["diff", "--fail-on", "version"]).exits(1).logs(&["was stopped"]);
            project.run(&["bump"]).exits(0);
        }
        assert_eq!(count_pins(&project, "a:1.0.1"), 300, "{signal:?}");
    }
}

#[test]
fn a_deep_chain_of_pipelines_is_reviewed_twice_and_no_more() {
    let project = Project::of_components(&["p0"]);
    for level in 1..30 {
        let selector = if level % 2 == 0 { "@latest" } else { ":1.0.0" };
        let step = format!("azureml:p{}{selector}", level - 1);
        project.write(&format!("p{level}/spec.yaml"), pipeline(&format!("p{level}"), &[&step]));
    }
    project.commit("Add pipelines");
    let ran =
        project.write("p0/run.py", "2").run(&["bump", "--since", "HEAD", "--verbose"]).exits(0);
    assert_eq!(ran.stderr.matches("Reviewing").count(), 2);
    assert_eq!(
        project.read("p29/spec.yaml"),
        at_version(&pipeline("p29", &["azureml:p28:1.0.1"]), "1.0.1")
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_folder_that_is_900_deep_is_compared() {
    let project = on_branch(Project::of_components(&["a"]));
    project.write(&format!("a/{}x", "d/".repeat(900)), "").commit("Go deep");
    project.run(&["diff"]).exits(0).logs(&["a needs a new version"]);
    project.remove("a/d").run(&["bump", "--since", "HEAD"]).exits(0).logs(&["1 raised"]);
}

#[test]
fn a_pin_that_has_to_move_again_is_warned_of_if_it_no_longer_fits() {
    let project = on_branch(Project::with(&[
        ("a/spec.yaml", &spec("a", "code: .\n")),
        ("p/spec.yaml", &pipeline("p", &["azureml:a:1.0.0"])),
    ]));
    project.write("a/run.py", "2").run(&["bump"]).exits(0);
    project.write("a/spec.yaml", project.read("a/spec.yaml") + "inputs: {x: {type: string}}\n");
    project
        .run(&["bump", "a", "--major"])
        .exits(0)
        .logs(&["1.0.1 is not released, but its job does not fit"]);
}
