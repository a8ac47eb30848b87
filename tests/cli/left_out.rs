//! `plan` calls a spec that is left out repaired only if `prepare` would then pass.

use crate::support::*;

/// Whether `plan` calls `b/spec.yaml` repaired, which must be whether `prepare` passes with it.
#[track_caller]
fn is_repaired(settings: &str, files: &[(&str, &str)]) -> bool {
    let project = Project::with(files);
    let globs = format!("{settings}\ncomponent_specification_glob:\n  - \"*/spec.yaml\"\n");
    project.write(CONFIGURATION, format!("{globs}  - \"!b/spec.yaml\" # until repaired: why\n"));
    let is_repaired = project.run(&["plan"]).exits(0).stderr.contains("has been repaired");
    project.write(CONFIGURATION, globs);
    for command in ["plan", "prepare"] {
        project.run(&[command]).exits(if is_repaired { 0 } else { 1 });
    }
    is_repaired
}

#[test]
fn two_versions_of_a_name_collide_only_under_one_version_for_all() {
    let (first, second) = (spec("a", ""), spec("a", "").replace("1.0.0", "2.0.0"));
    let files = [("a/spec.yaml", first.as_str()), ("b/spec.yaml", &second)];
    assert!(is_repaired("", &files));
    assert!(!is_repaired("all_component_version: 5", &files));
}

#[test]
fn a_job_that_does_not_fit_its_step_counts_whichever_is_left_out() {
    let step = spec("step", "code: .\ninputs:\n  needed: {type: string}\n");
    let flow = pipeline("flow", &["azureml:step:1.0.0"]);
    for (a, b) in [(&step, &flow), (&flow, &step)] {
        let files = [("a/spec.yaml", a.as_str()), ("b/spec.yaml", b)];
        assert!(is_repaired("", &files));
        assert!(!is_repaired("fail_on_validation_warnings: true", &files));
    }
}

#[test]
fn what_stands_in_the_snapshots_place_counts() {
    let (a, b) = (spec("a", ""), spec("b", ""));
    for (path, is_free) in
        [("b/.build", false), ("b/.build/b/mine.csv", false), ("b/.build/x", true)]
    {
        assert_eq!(
            is_repaired("", &[("a/spec.yaml", &a), ("b/spec.yaml", &b), (path, "")]),
            is_free
        );
    }
}
