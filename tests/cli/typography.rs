//! Characters that come with text pasted from a document or a chat.

use serde_json::Value;

use crate::support::*;

const CODE: &str = "typographic-character";

/// `LINE:COLUMN MESSAGE` for each of the check's warnings about the component in `a`.
fn warnings(project: &Project) -> Vec<String> {
    let report = project.run(&["plan", "--json"]).json();
    let faults = report["components"][0]["faults"].as_array().unwrap().iter();
    let line = |it: &Value| format!("{}:{} {}", it["line"], it["column"], it["message"]);
    faults.filter(|fault| fault["code"] == CODE).map(line).collect()
}

fn with_spec(text: &str) -> Project {
    let project = Project::folder();
    project.write("a/spec.yaml", text).write("a/run.py", "").write("a/it’s – here/run.py", "");
    project
}

fn running(command: &str) -> String {
    spec("a", "code: .\n").replace("python -m run", command)
}

#[test]
fn names_versions_paths_and_options_show_their_odd_characters_by_code_point() {
    let plain = spec("a", "");
    let legacy =
        "amlModuleIdentifier: {moduleName: a, moduleVersion: 1}\nimplementation:\n  container:\n";
    for (text, expected) in [
        (plain.replace("1.0.0", "“1.2.0”"), ["3:10 ", "<U+201C>1.2.0<U+201D>"]),
        (plain.replace("1.0.0", "1.2.0\u{200b}"), ["3:15 ", "1.2.0<U+200B>"]),
        (plain.replace("1.0.0", "1.2.0\u{a0}"), ["3:15 ", "1.2.0<U+00A0>"]),
        (plain.replace("1.0.0", "1.2.0–dev"), ["3:15 ", "1.2.0<U+2013>dev"]),
        (plain.replace("1.0.0", "1．2"), ["3:11 ", "1<U+FF0E>2"]),
        (v1_spec("my‑step", ""), ["2:9 ", "my<U+2011>step"]),
        (spec("\u{2060}a", ""), ["2:7 ", "<U+2060>a"]),
        (spec("a", "inputs:\n  da\u{ad}ta: {type: string}\n"), ["7:5 ", "da<U+00AD>ta"]),
        (plain.replace("cpu:1", "cpu:‘1’"), ["5:26 ", "cpu:<U+2018>1<U+2019>"]),
        (pipeline("a", &["azureml:my–step:1"]), ["7:26 ", "my<U+2013>step"]),
        (spec("a", "code: “.”\n"), ["6:7 ", "<U+201C>.<U+201D>"]),
        (spec("a", "additional_includes: [run.py\u{200e}]\n"), ["6:", "run.py<U+200E>"]),
        (plain.replace("azureml:cpu:1", "my–env.yaml"), ["5:", "my<U+2013>env.yaml"]),
        (running("python r\u{200b}un.py"), ["4:18 ", "r<U+200B>un.py"]),
        (running("python run.py –seed 1"), ["4:24 ", "<U+2013>seed"]),
        (running("python run.py --batch—size 1"), ["4:31 ", "--batch<U+2014>size"]),
        (running("python run.py --seed\u{a0}1"), ["4:30 ", "--seed<U+00A0>1"]),
        (running("python run.py --rate −1"), ["4:31 ", "<U+2212>1"]),
        (running("python run.py --title=“a b”"), ["4:32 ", "--title=<U+201C>a"]),
        (running(">-\n  python run.py\n  --title ‘a’"), ["6:11 ", "<U+2018>a<U+2019>"]),
        (format!("{legacy}    args: [[–seed, 1]]\n"), ["4:13 ", "<U+2013>seed"]),
        (legacy.replace(": 1}", ": “1”}"), ["1:53 ", "<U+201C>1<U+201D>"]),
    ] {
        let found = warnings(&with_spec(&text));
        let is_right = |it: &String| it.starts_with(expected[0]) && it.contains(expected[1]);
        assert!(found.len() == 1 && is_right(&found[0]), "{found:?} for\n{text}");
    }
}

#[test]
fn sidecars_and_environments_are_checked_too() {
    for sidecar in ["a/spec.additional_includes", "a/spec.dependency_hints"] {
        let project = with_spec(&spec("a", ""));
        let found = warnings(project.write(sidecar, "my–lib\n"));
        assert!(found.len() == 1 && found[0].contains("my<U+2013>lib"), "{found:?}");
    }
    let project = Project::folder().env("SHRIKE_ENVIRONMENT_SPECIFICATION_GLOB", "a/env.yaml");
    project.write("a/env.yaml", "name: cpu\nversion: “1”\nimage: x\n");
    project.write("b/spec.yaml", spec("b", ""));
    project.run(&["plan"]).logs(&["a/env.yaml:2:10", "<U+201C>1<U+201D>"]);
}

#[test]
fn prose_quoted_text_other_scripts_and_paths_that_exist_pass() {
    for text in [
        spec("a", "description: “Fast” – it’s new\ndisplay_name: A — B\ntags: {note: “x”}\n"),
        spec("a", "code: it’s – here\n"),
        running(r#"python run.py --title "“a” –b" --note 'x –y'"#),
        running("echo it’s done – 1–2 Größe 你好，世界 می\u{200c}خواهم ❤\u{fe0f}"),
        running("|\n  # “Why” –x\n  python run.py"),
    ] {
        assert_eq!(warnings(&with_spec(&text)), [] as [String; 0], "{text}");
    }
}

#[test]
fn the_warning_can_be_made_an_error_or_turned_off() {
    let text = spec("a", "").replace("1.0.0", "“1.2.0”");
    let strict = ["prepare", "--fail-on-validation-warnings"];
    with_spec(&text).run(&["prepare"]).exits(0).logs(&[CODE]);
    with_spec(&text).run(&strict).exits(1).logs(&[CODE]);
    let ignoring = text.replace('”', &format!("” # shrike-build: ignore[{CODE}]"));
    with_spec(&ignoring).run(&strict).exits(0).hides(&[CODE]);
}

#[test]
fn a_version_for_all_components_is_checked_too() {
    let project = with_spec(&spec("a", "")).env("SHRIKE_ALL_COMPONENT_VERSION", "“1.2.0”");
    for command in [&["prepare"][..], &["register", "--dry-run"]] {
        project.run(command).exits(0).logs(&["<U+201C>1.2.0<U+201D>", CODE]);
        project.env("SHRIKE_IGNORED_CHECKS", CODE).run(command).exits(0).hides(&[CODE]);
    }
    project.env("SHRIKE_FAIL_ON_VALIDATION_WARNINGS", "true").run(&["prepare"]).exits(1);
}
