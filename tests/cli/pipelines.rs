//! The pipelines that `init` writes, and those in `azure-pipelines/`.

use serde_json::Value;

use crate::support::*;

const PIPELINE: &str = "azure-pipelines.yml";
const WORKFLOW: &str = ".github/workflows/shrike-build.yml";

fn initialised(project: Project) -> Project {
    project.run(&["init", "--ci", "azure"]).exits(0);
    project.run(&["init", "--ci", "github"]).exits(0);
    project
}

/// Each pipeline's name and text.
fn all_pipelines() -> Vec<(String, String)> {
    let project = initialised(Project::with(&[("a/spec.yaml", &unversioned("a"))]));
    let written = [PIPELINE, WORKFLOW].map(|path| (path.to_owned(), project.read(path)));
    shipped("azure-pipelines").chain(written).collect()
}

fn unversioned(name: &str) -> String {
    spec(name, "").replace("version: 1.0.0\n", "")
}

fn scripts_in(pipeline: &str) -> Vec<String> {
    let mut scripts = Vec::new();
    let mut pending = vec![serde_yaml::from_str::<Value>(pipeline).unwrap()];
    while let Some(value) = pending.pop() {
        for key in ["bash", "run", "inlineScript"] {
            scripts.extend(value[key].as_str().map(String::from));
        }
        match value {
            Value::Array(items) => pending.extend(items),
            Value::Object(fields) => pending.extend(fields.into_iter().map(|(_, value)| value)),
            _ => {}
        }
    }
    scripts
}

#[test]
fn pipelines_name_real_keys_and_paste_nothing_into_scripts() {
    let schema = Project::folder().report(&["config", "--schema"]);
    let variable = regex::Regex::new(r"(?m)^ +SHRIKE_(\w+):").unwrap();
    for (path, text) in all_pipelines() {
        for key in variable.captures_iter(&text).map(|found| found[1].to_lowercase()) {
            let is_known = schema["properties"].get(&key).is_some() || key == "signing_passphrase";
            assert!(is_known, "{key} in {path}");
        }
        for script in scripts_in(&text) {
            assert!(!script.contains("${{") && !script.contains("$("), "{script} in {path}");
        }
    }
}

#[test]
fn init_gives_all_specs_one_version_only_if_a_component_lacks_one() {
    for (second, gets_one_version) in [
        (spec("b", ""), false),
        (spec("a", "").replace("1.0.0", "2"), false),
        ("name: b\nimage: x\n".into(), false),
        (unversioned("b") + "code: gone\n", false),
        (unversioned("b"), true),
        (spec("b", "").replace("1.0.0", "1.$(patch)"), true),
    ] {
        let project = Project::with(&[("a/spec.yaml", &spec("a", "")), ("b/spec.yaml", &second)]);
        project.run(&["init"]).exits(0).hides(&["cannot share"]);
        let project = initialised(project);
        let azure = &project.yaml(PIPELINE)["variables"]["SHRIKE_USE_BUILD_NUMBER"];
        let github = &project.yaml(WORKFLOW)["env"]["SHRIKE_ALL_COMPONENT_VERSION"];
        assert_eq!(azure == "true", gets_one_version, "{second}");
        assert_eq!(github == "${{ github.run_id }}", gets_one_version, "{second}");
    }
}

#[test]
fn only_the_release_can_reach_azure() {
    let project = initialised(Project::of_components(&["a"]));
    let stages = &project.yaml(PIPELINE)["stages"];
    let jobs = &project.yaml(WORKFLOW)["jobs"];
    for check in [&stages[0], &jobs["check"]].map(Value::to_string) {
        assert!(check.contains("shrike-build diff"));
        for word in ["azureSubscription", "lockBehavior", "azure/login", "id-token", "build sign"] {
            assert!(!check.contains(word), "{word}");
        }
    }
    assert_eq!(stages[1]["lockBehavior"], "sequential");
    assert!(stages[1]["condition"].as_str().unwrap().starts_with("eq(variables['Build.Source"));
    assert!(stages[1].to_string().contains(r#""azureSubscription":"azure-ml-release""#));
    assert_eq!(jobs["release"]["environment"], "release");
    assert_eq!(project.yaml(WORKFLOW)["permissions"], serde_json::json!({"contents": "read"}));
}

#[cfg(unix)]
mod scripts {
    use super::*;

    fn scripts_with(text: &str) -> Vec<String> {
        let all = all_pipelines().into_iter().flat_map(|(_, pipeline)| scripts_in(&pipeline));
        let found: Vec<_> = all.filter(|script| script.contains(text)).collect();
        // One in the template, and two in each of the three pipelines that stand alone.
        assert_eq!(found.len(), 7);
        found
    }

    fn bash(project: &Project, script: &str) -> Ran {
        let mut bash = project.program(which::which("bash").unwrap());
        bash.args(["-c", script]).output().unwrap().into()
    }

    #[test]
    #[ignore = "needs bash"]
    fn a_checkout_with_windows_line_ends_gets_the_committed_bytes_back() {
        let origin = Project::with(&[
            (".gitattributes", "auto.sh text=auto\n"),
            ("auto.sh", "a\n"),
            ("run.sh", "a\n"),
            ("run.bat", "a\r\n"),
        ]);
        let windows = ["--config", "core.autocrlf=true", "--config", "core.eol=crlf"];
        for (at, script) in scripts_with("autocrlf").iter().enumerate() {
            let clone = origin.clone_as(&format!("clone{at}"), &windows);
            let texts = || ["auto.sh", "run.sh", "run.bat"].map(|path| clone.read(path));
            assert_eq!(texts(), ["a\r\n"; 3]);
            bash(&clone, script).exits(0);
            assert_eq!(texts(), ["a\n", "a\n", "a\r\n"]);
        }
    }

    #[test]
    #[ignore = "needs bash"]
    fn an_install_that_is_not_set_up_says_what_to_do() {
        let project = Project::folder().env("PACKAGE", "$(shrikeBuildPackage)");
        for script in scripts_with("pip install") {
            bash(&project, &script).exits(1).logs(&["tools/shrike-build is missing"]);
        }
    }
}
