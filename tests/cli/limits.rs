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

/// Plans a component with these files, and compliance on.
fn plan_with(spec: &str, files: &[(&str, &str)]) -> Ran {
    let project = Project::folder();
    project.write("a/spec.yaml", spec);
    files.iter().for_each(|(path, text)| _ = project.write(&format!("a/{path}"), text));
    let ran = capped(&project, &["plan", "--enable-component-validation"]);
    assert!(ran.stderr.len() + ran.stdout.len() < 1_000_000);
    ran
}

#[test]
fn a_docker_context_cannot_multiply_the_work() {
    let plan = |dockerfile: &str, ignore: &str| {
        let files = [("d/Dockerfile", dockerfile), ("d/.dockerignore", ignore), ("d/a", "")];
        plan_with(&spec_in("a", "{build: {path: d}}"), &files)
    };
    plan(&format!("FROM scratch\nCOPY {} /to", "*a?".repeat(70_000)), "")
        .exits(0)
        .logs(&["the Docker context lacks", "65,535 bytes"]);
    plan("FROM scratch\nCOPY a /to", &lines(200_000, |n| format!("**/x{n}*")))
        .exits(0)
        .logs(&[".dockerignore:5001:", "limit of 5,000 patterns"]);
    let long = format!("ARG A={}\n", "a".repeat(500));
    for repeats in [
        lines(100_000, |_| "FROM $A$A$A$A$A$A$A$A".into()),
        lines(100_000, |n| format!("ARG B{n}=$A$A$A")),
        lines(1000, |_| "FROM ${A#*b}".into()),
    ] {
        plan(&(long.clone() + &repeats), "").exits(1).logs(&["200,000 entries or 16 MiB"]);
    }
    let doubling = long + &lines(64, |_| "ARG A=$A$A".into()) + "FROM $A";
    let nested = format!("FROM {}", "${A:-".repeat(10_000));
    for dockerfile in [doubling, nested] {
        plan(&dockerfile, "").exits(1).logs(&["cannot be worked out"]);
    }
}

#[test]
fn requirements_cannot_multiply_the_work() {
    let spec = spec_in("a", "{image: polymerprod.azurecr.io/x, conda_file: c.yaml}");
    let aliases = format!(
        "name: &a \"{}\"\ndependencies:\n- pip: [{}]",
        "a\\n".repeat(6000),
        "*a,".repeat(1200)
    );
    plan_with(&spec, &[("c.yaml", &aliases)]).exits(1).logs(&["200,000 entries or 16 MiB"]);

    let mut files = vec![("c.yaml".into(), "dependencies: [pip: [-r 0]]".into())];
    files.extend((0..40).map(|n| (n.to_string(), format!("-r {0}\n-r {0}\n", n + 1))));
    files.push(("40".into(), "--pre\n".repeat(1000)));
    let files: Vec<_> =
        files.iter().map(|(path, text): &(String, String)| (&**path, &**text)).collect();
    plan_with(&spec, &files).exits(1).logs(&["200,000 entries or 16 MiB"]);
}

#[test]
fn the_faults_of_a_file_are_capped_and_the_rest_are_counted() {
    let spec = v1_spec("a", "environment: {conda: {pip_requirements_file: r.txt}}");
    let bad = lines(150_000, |n| format!("p{n}=1")) + "-i https://bad.example";
    plan_with(&spec, &[("r.txt", &bad)])
        .exits(1)
        .logs(&["r.txt:100:1:", "r.txt:150001:1: error"])
        .logs(&["149900 more warnings in this file are not shown [invalid-requirement]"])
        .hides(&["r.txt:101:1:"]);

    let turned_off = lines(200, |n| format!("p{n}=1 # shrike-build: ignore[invalid-requirement]"));
    plan_with(&spec, &[("r.txt", &format!("--no-index\n{turned_off}last=1"))])
        .exits(0)
        .logs(&["r.txt:202:1:"])
        .hides(&["not shown"]);
}

#[test]
fn many_faults_in_one_command_are_each_placed() {
    let with = |count| {
        let command = lines(count, |n| format!("  --a ${{inputs.a{n}}}"));
        spec("a", "").replace("python -m run\n", &format!(">-\n{command}"))
    };
    plan_with(&with(4000), &[]).exits(0).logs(&["spec.yaml:104:7:", "3900 more warnings"]);
    plan_with(&with(100_000), &[]).exits(1).logs(&["limit of 10,000"]);
    let dashes = with(4000).replace("--a ${inputs.", "\u{2013}").replace('}', "");
    plan_with(&dashes, &[]).exits(0).logs(&["spec.yaml:104:3:", "3900 more warnings"]);
    let includes = format!("additional_includes:\n{}", lines(300, |n| format!("- gone{n}")));
    plan_with(&spec("a", &includes), &[]).exits(1).logs(&["200 more errors"]);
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
