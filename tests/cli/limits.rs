//! A small input never multiplies into large work: it is handled, or refused by a stated limit.

use crate::support::*;

/// Runs with 300 MB for data, where the system can hold a program to that.
fn capped(project: &Project, arguments: &[&str]) -> Ran {
    if !cfg!(target_os = "linux") {
        return project.run(arguments);
    }
    let start = ["-c", "ulimit -d 300000; exec \"$@\"", "sh", env!("CARGO_BIN_EXE_shrike-build")];
    let mut command = project.program("/bin/sh");
    command
        .args(start)
        .args(arguments)
        .args(["--number-of-cores-parallel", "2"])
        .output()
        .unwrap()
        .into()
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|n| line(n) + "\n").collect()
}

#[test]
fn a_folder_that_many_share_is_held_once_in_smart_mode() {
    let project = Project::new();
    (0..2000)
        .for_each(|n| _ = project.write(&format!("shared/some/long/path/to/module_{n}.py"), ""));
    for n in 0..1000 {
        project.write(
            &format!("c/{n}/spec.yaml"),
            spec(&format!("c{n}"), "additional_includes: [../../shared]\n"),
        );
    }
    project.commit("Start");
    project.write("c/7/notes.md", "").commit("Change one");
    capped(&project, &["prepare", "--since", "HEAD~1"]).exits(0).logs(&["1 of 1000"]);
    assert_eq!(project.cataloged("c/7/.build/c7").len(), 2001);
}

#[test]
fn long_conda_files_and_dockerfiles_are_read_to_their_last_line() {
    let project = Project::with(&[
        ("a/spec.yaml", &spec_in("a", "{image: polymerprod.azurecr.io/x, conda_file: c.yaml}")),
        (
            "a/c.yaml",
            &format!(
                "channels: [.]\ndependencies:\n{}- x::y\n",
                lines(50_000, |n| format!("- p{n}"))
            ),
        ),
        ("b/spec.yaml", &spec_in("b", "{build: {path: d}}")),
        (
            "b/d/Dockerfile",
            &(lines(50_000, |n| format!("FROM polymerprod.azurecr.io/x AS s{n}")) + "FROM x\n"),
        ),
    ]);
    capped(&project, &["plan", "--enable-component-validation"])
        .exits(1)
        .logs(&["c.yaml:50003:", "Dockerfile:50001:"]);
}

#[test]
fn an_ignore_file_has_a_limit_and_works_up_to_it() {
    let project = Project::of_components(&["a"]);
    let patterns = |count| lines(count, |n| format!("**/d{n}/*[ab]?/**/x*.{n}"));
    capped(project.write("a/.amlignore", patterns(60_000)), &["prepare"])
        .exits(1)
        .logs(&["limit of 5,000 patterns"]);
    project.write("a/.amlignore", patterns(5_000)).write("a/d4999/ab/xy.4999", "");
    capped(&project, &["prepare"]).exits(0);
    assert_eq!(project.cataloged("a/.build/a"), [".amlignore", "run.py", "spec.yaml"]);
}

#[test]
fn a_rule_may_descend_any_number_of_times() {
    let nested = format!("tags: {}bad{}\n", "{k: ".repeat(40), "}".repeat(40));
    let project = Project::with(&[("a/spec.yaml", &spec("a", &nested))]);
    let plan = |path: String| {
        let rules = serde_json::json!({path: "good"}).to_string();
        capped(
            &project,
            &["plan", "--enable-component-validation", "--component-validation", &rules],
        )
    };
    plan(format!("${}", "..*".repeat(8))).exits(1).logs(&["does not match good"]);
    plan(format!("$.tags{}", "[*,*,*]".repeat(40))).exits(1).logs(&["does not match good"]);
    plan(format!("${}[?@.k]", "..*".repeat(8))).exits(2).logs(&["limited to two `..`"]);
}

#[test]
fn configuration_cannot_expand_without_end() {
    let project = Project::folder();
    let text = format!(
        "since: {}\nregistries:\n{}",
        "x".repeat(1_000_000),
        lines(5000, |_| "- ${since}".into())
    );
    capped(project.write(CONFIGURATION, text), &["config"]).exits(2).logs(&["limit of 1 MiB"]);
    capped(project.remove(CONFIGURATION), &["config", "--log-format", "%(message)999999999s"])
        .exits(2);
}

#[test]
fn repeats_within_a_spec_have_limits() {
    let project = Project::of_components(&["a"]);
    (0..200).for_each(|n| _ = project.write(&format!("lib/{n}"), ""));
    project.write("env.yaml", format!("image: x\ndescription: {}\n", "x".repeat(1_000_000)));
    let jobs = |count, job: &'static str| {
        pipeline("a", &[]) + &lines(count, |n| format!("  j{n}: {{command: ls, {job}}}"))
    };
    for (text, says) in [
        (
            spec("a", &format!("additional_includes:\n{}", lines(50_000, |_| "- ../lib".into()))),
            "limit of 500,000 files",
        ),
        (jobs(20, "environment: 'file:../env.yaml'"), "limit of 16 MiB"),
        (jobs(1100, "code: ., environment: 'azureml:cpu:1'"), "limit of 1,000 jobs and steps"),
        (
            spec("a", &format!("tags:\n{}", lines(20_000, |n| format!("  t{n}: x")))),
            "limit of 10,000 keys",
        ),
    ] {
        capped(project.write("a/spec.yaml", text), &["plan"]).exits(1).logs(&[says]);
    }
}

#[cfg(unix)]
#[test]
fn links_cannot_multiply_files_bytes_or_a_search() {
    let project = Project::of_components(&["a"]);
    (0..600).for_each(|n| _ = project.write(&format!("lib/{n}"), ""));
    (0..1000).for_each(|n| _ = project.link(&format!("a/many/{n}"), "../../lib"));
    capped(&project, &["plan"]).exits(1).logs(&["limit of 500,000 files"]);

    std::fs::File::create(project.remove("a/many").path("sparse"))
        .unwrap()
        .set_len(1 << 30)
        .unwrap();
    (0..30).for_each(|n| _ = project.link(&format!("a/copies/{n}"), "../../sparse"));
    capped(&project, &["plan"]).exits(1).logs(&["limit of 20 GB"]);

    (0..1000).for_each(|n| _ = project.write(&format!("levels/30/{n}"), ""));
    for level in 0..30 {
        for name in ["left", "right"] {
            project.link(&format!("levels/{level}/{name}"), &format!("../{}", level + 1));
        }
    }
    project.remove("a/copies").link("a/tree", "../levels/0");
    capped(&project, &["plan"]).exits(1).logs(&["limit of 500,000 files"]);
    project.remove("levels");

    (0..10).for_each(|n| _ = project.link(&format!("loop/{n}"), "."));
    let glob = "loop/*/*/*/*/*/*/*/*/*/spec.yaml";
    capped(&project, &["plan", "--component-specification-glob", glob])
        .exits(2)
        .logs(&["limit of 10,000 links"]);
}
