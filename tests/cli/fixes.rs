//! The command that a fix names can be run as it is, and ends the fault.

use crate::register::ready;
use crate::support::*;

/// Runs the command at this position in the fix of the fault with `cause`, which `arguments` show.
#[track_caller]
fn follow(project: &Project, arguments: &[&str], cause: &str, position: usize) {
    let find = || {
        let report = project.run(&[arguments, &["--json"]].concat()).json();
        let holders = report["components"].as_array().unwrap().iter().chain([&report]);
        let mut faults = holders.flat_map(|it| it["faults"].as_array().unwrap());
        faults.find(|fault| fault["message"].as_str().unwrap().contains(cause)).cloned()
    };
    let fault = find().unwrap_or_else(|| panic!("no fault says `{cause}`"));
    let words = fault["fix_commands"][position].as_array().unwrap();
    let words: Vec<_> = words.iter().map(|word| word.as_str().unwrap()).collect();
    assert!(fault["fix"].as_str().unwrap().contains(&format!("`{}`", words.join(" "))));
    project.run(&words[1..]).exits(0);
    assert_eq!(find(), None);
}

#[test]
fn the_fixes_of_snapshots_work() {
    let project = Project::of_components(&["a", "b"])
        .env("BUILD_SOURCEBRANCH", MAIN)
        .env("SHRIKE_SIGNING_KEY", key("release.secret"));
    follow(&project, &["verify"], "there is no snapshot", 0);
    for position in [0, 1] {
        follow(project.write("a/.build/a/added", ""), &["verify"], "extra", position);
    }
    follow(project.write("a/.build/a/catalog.json", "{"), &["verify"], "catalog", 0);
    follow(project.write(RECORD, "{"), &["verify"], "is damaged", 0);
    project.run(&["prepare", "--since", "nonsense"]).exits(2);
    follow(&project, &["verify"], "did not finish", 0);
    project.write("a/run.py", "2").commit("Change");
    follow(&project, &["verify"], "lack what changed since", 0);
    follow(&project, &["verify", "--require-signature"], "is unsigned", 0);
}

#[test]
fn the_fixes_of_versions_work() {
    let (project, _az) = ready(Project::of_components(&["a"]), "v2");
    project.run(&["register"]).exits(0);
    project.write("a/run.py", "2").commit("Change");
    project.run(&["prepare"]).exits(0);
    let report = project.report(&["register"]);
    let command = &entry(&report, "a")["faults"][0]["fix_commands"][0];
    let words: Vec<_> = command.as_array().unwrap().iter().map(|it| it.as_str().unwrap()).collect();
    project.run(&words[1..]).exits(0);
    project.commit("Raise");
    project.run(&["prepare"]).exits(0);
    project.run(&["register", "--fail-if-out-of-date"]).exits(0);

    project.write("a/run.py", "3").commit("Change again");
    follow(&project, &["diff"], "needs a new version", 0);
}
