//! Which files are specs: lists of globs, files that are passed over, and naming a few components.

use serde_json::json;

use crate::register::ready;
use crate::support::*;

const FLAG: &str = "--component-specification-glob";

#[test]
fn globs_take_a_list_exclusions_and_alternatives() {
    let project = Project::of_components(&["a", "b", "c", "d"]);
    project.write("{{x}}/spec.yaml", spec("braces", "")).write("e,f/spec.yaml", spec("comma", ""));
    project.write("{a,b}/spec.yaml", spec("literal", ""));
    for (globs, names) in [
        (&["{c,d}/spec.{yml,yaml}"][..], "c d"),
        (&["a/*.yaml", "b/*.yaml"], "a b"),
        (&["!{c,d}", "?/spec.yaml", "!b/spec.yaml"], "a"),
        (&["{{x}}/spec.yaml"], "braces"),
        (&["e,f/spec.yaml"], "comma"),
        (&["{a,b}/spec.yaml"], "literal"),
        (&["[ab]/spec.yaml"], "a b"),
    ] {
        let flags: Vec<_> = globs.iter().flat_map(|glob| [FLAG, glob]).collect();
        assert_eq!(
            each(&project.report(&[&["plan"], &flags[..]].concat()), "/name").join(" "),
            names
        );
        project.write(CONFIGURATION, format!("component_specification_glob: {}\n", json!(globs)));
        for command in ["prepare", "verify"] {
            assert_eq!(each(&project.report(&[command]), "/name").join(" "), names, "{globs:?}");
        }
    }
}

#[test]
fn a_single_glob_stays_text_in_the_settings() {
    let value = |flags: &[&str]| {
        Project::folder().report(&[&["config"], flags].concat())["settings"][2]["value"].clone()
    };
    assert_eq!([value(&[]), value(&[FLAG, "a,b"])], ["**/spec.yaml", "a,b"]);
    assert_eq!(value(&[FLAG, "a", FLAG, "!b"]), json!(["a", "!b"]));
}

#[test]
fn what_is_no_component_is_passed_over_and_a_broken_one_is_not() {
    let schema = |name: &str| {
        format!("$schema: https://azuremlschemas.azureedge.net/latest/{name}.schema.json\n")
    };
    for (text, what) in [
        ("name: e\nimage: x\n".into(), "an environment"),
        ("name: c\ndependencies: [python]\n".into(), "a conda file"),
        (schema("commandJob") + "command: ls\n", "a job"),
        ("type: pipeline\nexperiment_name: x\njobs: {}\n".into(), "a job"),
        (schema("commandJob") + "name: j\ncommand: ls\ncompute: azureml:cpu\n", "a job"),
        ("name: j\ncommand: ls\ncompute: azureml:cpu\ninputs: {n: 1}\n".into(), "a job"),
        ("name: blue\nendpoint_name: e\nmodel: azureml:m:1\n".into(), "a deployment"),
        ("name: d\nversion: 1\ntype: uri_folder\npath: .\n".into(), "a data asset"),
        ("name: d\nversion: 1\npath: .\n".into(), "a data asset or a model"),
        (schema("model") + "name: m\n", "another kind of Azure ML file"),
    ] {
        let project = Project::of_components(&["a"]);
        let ran = project.write("b/spec.yaml", text).run(&["prepare", "--json"]).exits(0);
        let ran =
            ran.logs(&[&format!("b/spec.yaml: warning: this is {what}, so it is passed over")]);
        assert_eq!(each(&ran.json(), "/name"), ["a"]);
    }
    let project = Project::of_components(&["a"]);
    for text in [
        "name: b\n",
        "type: command\nname: b\n",
        "name: [",
        "name: b\ninputs: {}\ndependencies: []\n",
    ] {
        project.write("b/spec.yaml", text).run(&["prepare"]).exits(1);
    }
    let unversioned = |text: String| text.replace("version: 1.0.0\n", "");
    for text in [
        schema("commandJob") + &spec("b", "compute: azureml:cpu\n"),
        unversioned(schema("commandJob") + &spec("b", "")),
        unversioned(spec("b", "compute: azureml:cpu\n")),
        unversioned(spec("b", "experiment_name: x\n")),
        unversioned(pipeline("b", &["azureml:a:1"]) + "settings: {default_compute: azureml:cpu}\n"),
    ] {
        project.write("b/spec.yaml", text);
        assert_eq!(each(&project.report(&["prepare"]), "/name"), ["a", "b"]);
    }
}

#[test]
fn prepare_and_plan_take_names_and_paths() {
    let project = Project::of_components(&["a", "b", "c"]);
    project
        .write("group/x/spec.yaml", spec("first", ""))
        .write("group/y/spec.yaml", spec("second", ""))
        .commit("More");
    let (project, az) = ready(project.env("ACTIVATION_METHOD", "all"), "v2");
    assert_eq!(each(&project.report(&["plan", "first", "b/spec.yaml"]), "/name"), ["b", "first"]);
    assert_eq!(
        each(&project.env("ACTIVATION_METHOD", "smart").report(&["plan", "a", "group"]), "/name"),
        ["a", "first", "second"]
    );
    project.run(&["plan", "secnod"]).exits(2).logs(&["did you mean `second`?"]);
    project.run(&["plan", "--verbose", "True", "a"]).exits(0);

    project.write("c/spec.yaml", "broken: [").run(&["prepare", "a"]).exits(0);
    assert!(project.has("a/.build/a") && !project.has("b/.build/b"));
    project
        .run(&["register"])
        .exits(0)
        .logs(&["all else is left out, as `prepare` was limited to: a"]);
    assert_eq!(az.creates(), ["r a 1.0.0"]);
}
