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

/// Every mapping in a pipeline, at any depth.
fn mappings_in(pipeline: &str) -> Vec<Value> {
    let mut mappings = Vec::new();
    let mut pending = vec![serde_yaml::from_str::<Value>(pipeline).unwrap()];
    while let Some(value) = pending.pop() {
        match &value {
            Value::Array(items) => pending.extend(items.iter().cloned()),
            Value::Object(fields) => {
                pending.extend(fields.values().cloned());
                mappings.push(value);
            }
            _ => {}
        }
    }
    mappings
}

/// The text under any of these keys, at any depth.
fn texts_in(pipeline: &str, keys: &[&str]) -> Vec<String> {
    let mut texts = Vec::new();
    for mapping in mappings_in(pipeline) {
        texts.extend(keys.iter().filter_map(|key| mapping[key].as_str()).map(String::from));
    }
    texts
}

fn scripts_in(pipeline: &str) -> Vec<String> {
    texts_in(pipeline, &["bash", "run", "inlineScript"])
}

fn example(name: &str) -> Value {
    let (_, text) = shipped("azure-pipelines").find(|(path, _)| path == name).unwrap();
    serde_yaml::from_str(&text).unwrap()
}

/// Each step that uses a template, with its job and its pipeline's name.
fn uses_of(template: &str) -> Vec<(String, Value, Value)> {
    let mut uses = Vec::new();
    for (path, text) in all_pipelines() {
        for job in mappings_in(&text) {
            for step in job["steps"].as_array().into_iter().flatten() {
                if step["template"] == format!("templates/{template}") {
                    uses.push((path.clone(), job.clone(), step.clone()));
                }
            }
        }
    }
    assert!(!uses.is_empty(), "{template}");
    uses
}

#[test]
fn every_connection_is_named_so_that_a_check_can_guard_it() {
    for template in ["sign-with-esrp.yml", "sign-with-key-vault.yml", "register.yml"] {
        for (path, _, step) in uses_of(template) {
            let name = step["parameters"]["serviceConnection"].as_str();
            assert!(name.is_some_and(|name| !name.contains('$')), "{template} in {path}");
        }
    }
    for (path, text) in all_pipelines() {
        for name in texts_in(&text, &["azureSubscription", "ConnectedServiceName"]) {
            assert!(name == "${{ parameters.serviceConnection }}" || !name.contains('$'), "{path}");
        }
    }
}

#[test]
fn a_pipeline_that_gives_esrp_no_connection_gets_the_variable() {
    let template = example("templates/sign-with-esrp.yml");
    let parameters = template["parameters"].as_array().unwrap();
    assert!(parameters.iter().all(|parameter| parameter["default"].is_string()));
    let connection = parameters.iter().find(|it| it["name"] == "serviceConnection").unwrap();
    assert_eq!(connection["default"], "$(esrpConnection)");
}

#[test]
fn a_stored_key_comes_from_a_variable_group() {
    for (path, job, _) in uses_of("sign-with-key.yml") {
        assert!(job["variables"][0]["group"].is_string(), "{path}");
    }
}

#[test]
fn no_condition_lets_a_cancelled_run_go_on() {
    for (path, text) in all_pipelines() {
        for condition in texts_in(&text, &["condition"]) {
            let is_report = condition == "succeededOrFailed()" && path.ends_with("-report.yml");
            assert!(is_report || condition.starts_with("and(succeeded(), "), "{path}: {condition}");
        }
    }
}

#[test]
fn each_attempt_publishes_under_a_name_of_its_own() {
    for (path, text) in all_pipelines() {
        for step in mappings_in(&text) {
            if step["publish"].is_string() {
                let name = step["artifact"].as_str().unwrap();
                assert!(name.contains("$(System.JobAttempt)"), "{path}: {name}");
            }
            if step["uses"].as_str().is_some_and(|it| it.starts_with("actions/upload-artifact")) {
                let name = step["with"]["name"].as_str().unwrap();
                assert!(name.contains("github.run_attempt"), "{path}: {name}");
            }
        }
    }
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
    assert!(stages[1]["condition"].as_str().unwrap().contains(", eq(variables['Build.Source"));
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

    /// The sign job is at its second attempt, and the job that registers is at its first.
    #[test]
    #[ignore = "needs bash and tar"]
    fn each_target_gets_the_snapshots_of_the_attempt_that_signed() {
        let pipeline = example("many-targets.yml");
        let [sign, register] = [0, 1].map(|at| &pipeline["stages"][0]["jobs"][at]);
        let step = |job: &Value, key: &str| {
            let mut steps = job["steps"].as_array().unwrap().iter();
            steps.find(|step| step[key].is_string()).unwrap().clone()
        };
        let signer = Project::of_components(&["a"]).env("BUILD_SOURCEBRANCH", MAIN);
        let signer = signer.env("PATH", std::env::var_os("PATH").unwrap());
        signer.run(&["prepare"]).exits(0);
        signer.sign().exits(0);

        let published = step(sign, "publish")["artifact"].as_str().unwrap().to_owned();
        let published = published.replace("$(System.JobAttempt)", "2");
        signer.write(&format!("../{published}/made"), "");
        let packing = signer.env("SYSTEM_JOBATTEMPT", "2");
        let packing = packing.env("BUILD_ARTIFACTSTAGINGDIRECTORY", format!("../{published}"));
        let pack = step(sign, "bash");
        let output =
            format!("##vso[task.setvariable variable=artifact;isOutput=true]{published}\n");
        bash(&packing, pack["bash"].as_str().unwrap()).exits(0).prints(&[&output]);

        assert_eq!(pack["name"], "pack");
        let from_output = "$[ dependencies.sign.outputs['pack.artifact'] ]";
        assert_eq!(register["variables"]["snapshotsArtifact"], from_output);
        assert_eq!(step(register, "download")["artifact"], "$(snapshotsArtifact)");
        let agent = signer.clone_as("agent", &[]).env("SYSTEM_JOBATTEMPT", "1");
        let agent = agent.env("PIPELINE_WORKSPACE", "..").env("SNAPSHOTSARTIFACT", published);
        bash(&agent, step(register, "bash")["bash"].as_str().unwrap()).exits(0);
        agent.run(&["verify", "--trusted-keys", &key("release.public")]).exits(0);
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
