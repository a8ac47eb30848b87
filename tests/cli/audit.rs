//! `audit`: what can be shown with no storage, and then whole audits through the real Azure CLI.

use serde_json::{Value, json};

use crate::support::*;

fn causes(entry: &Value) -> String {
    let faults = entry["faults"].as_array().unwrap().iter();
    faults.map(|fault| format!("{}\n", fault["message"].as_str().unwrap())).collect()
}

/// No repository, and a workspace whose one component has `spec`.
fn holding(spec: Value) -> (Project, Az) {
    let az = Az::new("none");
    let version = json!({"name": "1", "properties": {"componentSpec": spec}});
    az.script("cloud show", 99, r#"print {"suffixes": {"storageEndpoint": "core.test"}}"#);
    az.script("rest /components/a/versions/1", 99, &format!("print {version}"));
    az.script("rest /components/a/versions", 99, &format!("print {}", json!({"value": [version]})));
    az.script(
        "rest /components/",
        99,
        r#"fail 1 ERROR: Not found component (b).({"error":{"code":"UserError","message":"Not found component (b)."}})"#,
    );
    az.script("rest page=2", 99, r#"print {"value": [{"name": "a"}]}"#);
    let first_page = json!({"value": [], "nextLink": "https://example.test/x?page=2"});
    az.script("rest /components", 99, &format!("print {first_page}"));
    let project = Project::folder().with_az(&az).env("SHRIKE_WORKSPACES", workspace("dev"));
    (project.env("SHRIKE_TRUSTED_KEYS", key("release.public")), az)
}

#[test]
fn an_audit_needs_keys_and_a_target() {
    let project = Project::folder();
    project
        .run(&["audit", "--workspaces", &workspace("dev")])
        .exits(2)
        .logs(&["needs trusted_keys"]);
    project
        .run(&["audit", "--trusted-keys", &key("release.public")])
        .exits(2)
        .logs(&["nothing to audit"]);
    project.run(&["audit", "a:"]).exits(2).logs(&["NAME:VERSION"]);
}

#[test]
fn a_command_with_no_uploaded_code_is_unsigned() {
    for code in [Value::Null, json!("git+https://example.test/r.git")] {
        let (project, az) = holding(json!({"type": "command", "command": "true", "code": code}));
        let report = project.run(&["audit", "--json"]).exits(1).json();
        assert_eq!(each(&report, "/outcome"), ["unsigned"]);
        assert_eq!(az.calls("get").len(), az.calls("rest").len());
        assert!(!az.read("calls").contains("example.test"));
    }
}

#[test]
fn what_runs_no_code_is_unchecked_and_counts_only_on_request() {
    for kind in ["automl", "data_transfer", "pipeline"] {
        let (project, _az) = holding(json!({"type": kind}));
        project.run(&["audit", "a:1"]).exits(0).prints(&["unchecked: "]);
        project.run(&["audit", "--fail-on-unchecked", "a"]).exits(1).prints(&["unchecked: "]);
        project.run(&["audit", "a", "b"]).exits(1).logs(&["no target holds the component b"]);
    }
}

#[test]
fn no_token_is_even_fetched_for_code_outside_the_clouds_storage() {
    let (project, az) = holding(
        json!({"type": "command", "code": format!("azureml:{}/codes/c/versions/1", workspace("dev"))}),
    );
    let code =
        json!({"name": "1", "properties": {"codeUri": "https://example.test/c/code?sig=private"}});
    az.script("rest /codes/c/", 9, &format!("print {code}"));
    let ran = project.run(&["audit", "--json"]).exits(1).hides(&["sig=private"]);
    assert_eq!(each(&ran.json(), "/outcome"), ["unchecked"]);
    assert!(causes(entry(&ran.json(), "a")).contains("no folder in this cloud's storage"));
    assert_eq!(az.calls("get-access-token"), [""; 0]);
}

#[test]
fn a_list_that_cannot_be_read_fails_the_audit() {
    for (answer, words) in [
        (r#"fail 1 ERROR: Forbidden({"error":{"code":"AuthorizationFailed"}})"#, "Reader role"),
        (
            r#"fail 1 ERROR: Not Found({"error":{"code":"ParentResourceNotFound"}})"#,
            "check the target's name",
        ),
        ("print {}", "no list"),
    ] {
        let (project, az) = holding(Value::Null);
        az.set("script", &format!("rest\t9\t{answer}\n{}", az.read("script")));
        project.run(&["audit"]).exits(1).logs(&[words]);
    }
}

#[test]
fn a_workspace_with_no_components_is_a_warning() {
    let (project, az) = holding(Value::Null);
    az.set("script", &format!("rest\t9\tprint {{\"value\": []}}\n{}", az.read("script")));
    project.run(&["audit"]).exits(0).logs(&["warning: workspace dev holds no components"]);
}

#[test]
fn an_accepted_difference_needs_a_path_and_a_value() {
    for (entry, cause) in [("{a.b: }", "has no value"), ("{a..b: c}", "not a path of keys")] {
        let project = Project::folder();
        project.write(CONFIGURATION, format!("audit_accepted_differences: {entry}"));
        project.run(&["audit"]).exits(2).logs(&[cause]);
    }
}

#[cfg(target_os = "linux")]
pub mod on_the_rig {
    use std::fs;
    use std::path::PathBuf;

    use super::*;
    use crate::support::rig::*;

    /// Signed and registered in the workspace, and in the registry if `registries` names it.
    pub fn released(project: &Project, registries: &[&str], more: &[&str]) -> Rig {
        let mut rig = Rig::new(project).with(&["--any-environment", "--page-size", "3"]);
        rig.project = rig.project.env("SHRIKE_TRUSTED_KEYS", key("release.public"));
        crate::rig::signed(&rig);
        rig.run(&[&["register"], more, &["--registries"], registries].concat()).exits(0);
        rig
    }

    pub fn audit(rig: &Rig, arguments: &[&str]) -> Ran {
        rig.run(&[&["audit", "--json"], arguments, &["--registries"]].concat())
    }

    /// Rewrites each stored version that `is_meant`, as someone with write access could.
    fn change(rig: &Rig, is_meant: impl Fn(&Value) -> bool, change: impl Fn(&mut Value)) {
        let journal = rig.folder().join("assets.jsonl");
        let text = fs::read_to_string(&journal).unwrap();
        let mut assets: Vec<Value> =
            text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        assert!(assets.iter_mut().filter(|asset| is_meant(asset)).map(change).count() > 0);
        fs::write(journal, assets.iter().map(|asset| format!("{asset}\n")).collect::<String>())
            .unwrap();
    }

    fn change_spec(rig: &Rig, name: &str, key: &str, value: impl Fn(&Value) -> Value) {
        change(
            rig,
            |asset| asset["name"] == name,
            |asset| {
                let field = key
                    .split('.')
                    .fold(&mut asset["properties"]["componentSpec"], |part, key| &mut part[key]);
                *field = value(field);
            },
        );
    }

    /// The folder of the blob `file` that holds `text`.
    fn upload_with(rig: &Rig, file: &str, text: &str) -> PathBuf {
        let blobs = rig.folder().join("blobs");
        let is_meant = |(path, bytes): &(String, Vec<u8>)| {
            path.ends_with(file) && String::from_utf8_lossy(bytes).contains(text)
        };
        blobs
            .join(files_below(&blobs).into_iter().find(is_meant).unwrap().0)
            .parent()
            .unwrap()
            .into()
    }

    #[test]
    #[ignore = "needs the Azure CLI"]
    fn the_fixtures_pass_and_nothing_is_written_or_given_away() {
        let rig = released(&Project::of_fixtures(), &[REGISTRY], &["--all-component-version", "7"]);
        let requests = || fs::read_to_string(rig.folder().join("requests.jsonl")).unwrap();
        let before = requests().len();
        // Every token of the rig starts so.
        let ran = audit(&rig, &["--verbose"]).exits(0).hides(&["eyJhbGci", "sig=rig"]);
        assert_eq!(
            each(&ran.json(), "/outcome"),
            ["signed", "signed", "signed", "signed", "signed", "unchecked"]
        );
        assert!(
            requests()[before..]
                .lines()
                .all(|line| line.contains("GET") || line.contains("login."))
        );

        let rig = rig.with(&["--pipeline-steps"]);
        // One of its jobs is written inline.
        let followed = audit(&rig, &["training_pipeline"]).exits(0).json();
        assert!(
            each(&followed, "/targets/0/reason")[0].starts_with("a step is unchecked"),
            "{followed:#}"
        );
        let inline = ": unchecked: its files are signed, but its spec was written inside";
        assert!(causes(&followed["components"][0]).contains(inline), "{followed:#}");
        audit(&rig, &["training_pipeline", "--fail-on-unchecked"]).exits(1);
        let held = rig.held();
        let step =
            named(&held[IN_WORKSPACE]).into_iter().find(|it| it["name"] == "evaluate").unwrap();
        fs::write(
            PathBuf::from(step["uploads"][0]["folder"].as_str().unwrap()).join("more.py"),
            "",
        )
        .unwrap();
        let followed = audit(&rig, &["training_pipeline"]).exits(1).json();
        assert!(causes(&followed["components"][0]).contains(": more.py: extra"), "{followed:#}");

        let in_registry =
            rig.run(&["audit", "--json", "--all-versions", "--workspaces"]).exits(1).json();
        assert_eq!(each(&in_registry, "/outcome"), ["unchecked"; 6]);
        let rig = rig.with(&["--storage-refuses"]);
        audit(&rig, &["train"])
            .exits(1)
            .logs(&["Storage Blob Data Reader", "train is unchecked: azure error"])
            .prints(&["unchecked"]);
    }

    #[test]
    #[ignore = "needs the Azure CLI"]
    fn each_planted_difference_is_found_and_named() {
        let inline = |name, environment| {
            format!(
                "name: {name}\nversion: 1\ntype: command\ncode: .\ncommand: python run.py\nenvironment: {environment}\n"
            )
        };
        let names = [
            "added",
            "changed",
            "command",
            "input",
            "intact",
            "key",
            "moved",
            "nocatalog",
            "other",
            "pinned",
            "removed",
            "unsigned",
            "variable",
            "zrenamed",
        ];
        let project = Project::of_components(&names);
        project
            .write("conda/spec.yaml", inline("conda", "{image: 'base:1', conda_file: conda.yaml}"))
            .write("conda/conda.yaml", "dependencies: [python=3.11]\n")
            .write("image/spec.yaml", inline("image", "{image: 'base:2'}"))
            .write("docker/spec.yaml", inline("docker", "{build: {path: context}}"))
            .write("docker/context/Dockerfile", "FROM base:3\n")
            .write("sibling/spec.yaml", inline("sibling", "azureml:cpu:1"))
            .write(
                "sibling/debug.yaml",
                inline("sibling", "azureml:cpu:1").replace("run.py", "dump.py"),
            )
            .write("cataloged/spec.yaml", inline("cataloged", "{build: {path: context}}"))
            .write("cataloged/context/Dockerfile", "FROM base:4\n")
            .write("cataloged/context/catalog.json", "our own data")
            .write("curated/spec.yaml", inline("curated", "azureml:AzureML-x:1"))
            .commit("Add inline environments");
        let rig = released(&project, &[], &[]);
        assert_eq!(each(&audit(&rig, &[]).exits(0).json(), "/outcome"), ["signed"; 20]);

        let upload = |name: &str| upload_with(&rig, "/spec.yaml", &format!("name: {name}\n"));
        fs::write(upload("added").join("sitecustomize.py"), "").unwrap();
        fs::write(upload("changed").join("run.py"), "print('other')").unwrap();
        fs::remove_file(upload("removed").join("run.py")).unwrap();
        fs::remove_file(upload("nocatalog").join("catalog.json")).unwrap();
        fs::copy(
            upload("unsigned").join("catalog.json"),
            upload("unsigned").join("catalog.json.sig"),
        )
        .unwrap();
        project
            .run(&[
                "sign",
                "key/.build",
                "--source-branch",
                MAIN,
                "--signing-key",
                &key("stranger.secret"),
            ])
            .exits(0);
        fs::copy(
            project.path("key/.build/key/catalog.json.sig"),
            upload("key").join("catalog.json.sig"),
        )
        .unwrap();
        let swap = |from: &'static str, to: &'static str| {
            move |id: &Value| json!(id.as_str().unwrap().replace(from, to))
        };
        change_spec(&rig, "sibling", "command", |_| json!("python dump.py"));
        change_spec(&rig, "variable", "is_deterministic", |_| json!(false));
        change_spec(&rig, "command", "command", |_| json!("sh"));
        change_spec(&rig, "input", "inputs.secret", |_| json!({"type": "uri_folder"}));
        change_spec(&rig, "variable", "environment_variables.LD_PRELOAD", |_| json!("x.so"));
        change_spec(&rig, "other", "environment", swap("/cpu/", "/gpu/"));
        change_spec(&rig, "moved", "environment", swap("/dev/", "/play/"));
        change_spec(&rig, "pinned", "environment", swap("/versions/", "/versions/9"));
        change(&rig, |asset| asset["name"] == "zrenamed", |asset| asset["name"] = json!("zz"));
        change(
            &rig,
            |asset| asset["properties"]["image"] == "base:1",
            |asset| asset["properties"]["condaFile"] = json!("dependencies: [evil]"),
        );
        change(
            &rig,
            |asset| asset["properties"]["image"] == "base:2",
            |asset| asset["properties"]["image"] = json!("evil:2"),
        );
        for environment in rig.held()[IN_WORKSPACE]["environments"].as_array().unwrap() {
            let Some(context) = environment["uploads"][0]["folder"].as_str() else { continue };
            let has_catalog = environment["uploads"][0]["files"]["catalog.json"].is_string();
            let file = if has_catalog { "catalog.json" } else { "Dockerfile" };
            fs::write(PathBuf::from(context).join(file), "evil").unwrap();
        }
        change_spec(&rig, "curated", "environment", |_| {
            json!("azureml://registries/azureml-ours/environments/AzureML-x/versions/1")
        });

        let report = audit(&rig, &[]).exits(1).json();
        for (name, outcome, words) in [
            ("added", "failed", "sitecustomize.py: extra"),
            ("changed", "failed", "run.py: changed"),
            ("removed", "failed", "run.py: missing"),
            ("key", "failed", "which is not trusted"),
            ("nocatalog", "unsigned", "no catalog"),
            ("unsigned", "unsigned", "no signature"),
            ("command", "failed", "`command` differs: \"sh\" is registered"),
            ("input", "failed", "`inputs.secret` differs"),
            ("variable", "failed", "`environment_variables.LD_PRELOAD` differs"),
            ("other", "failed", "`environment` differs"),
            ("moved", "failed", "`environment` differs"),
            ("pinned", "failed", "`environment` differs"),
            ("sibling", "failed", "`command` differs"),
            ("variable", "failed", "`is_deterministic` differs"),
            ("zz", "failed", "`name` differs"),
            ("conda", "failed", "`environment.conda_file.dependencies` differs"),
            ("image", "failed", "`environment.image` differs"),
            ("docker", "failed", "Dockerfile in the environment's Docker context: changed"),
            ("cataloged", "failed", "catalog.json in the environment's Docker context: changed"),
            ("curated", "failed", "`environment` differs"),
            ("intact", "signed", ""),
        ] {
            let entry = entry(&report, name);
            assert!(entry["outcome"] == outcome && causes(entry).contains(words), "{entry:#}");
        }
    }

    #[test]
    #[ignore = "needs the Azure CLI"]
    fn a_team_may_accept_a_value_that_azure_adds_and_nothing_else() {
        let project = Project::of_components(&["added", "changed", "other"]);
        let rig = released(&project, &[], &[]);
        change_spec(&rig, "added", "limits.tier", |_| json!("Basic"));
        change_spec(&rig, "other", "limits.tier", |_| json!("Premium"));
        change_spec(&rig, "changed", "command", |_| json!("sh"));
        let advice = r#"`audit_accepted_differences: {"limits.tier": "Basic"}`"#;
        audit(&rig, &["added"]).exits(1).logs(&[advice]);

        project.write(CONFIGURATION, "audit_accepted_differences: {'*.tier': Basic, command: sh}");
        let report = audit(&rig, &[]).exits(1).json();
        assert_eq!(each(&report, "/outcome"), ["failed", "failed", "signed"]);
        assert_eq!(
            entry(&report, "added")["targets"][0]["accepted_differences"],
            json!([{"key": "limits.tier", "value": "Basic"}])
        );
        rig.run(&["audit", "added", "--registries"]).exits(0).prints(&["limits.tier: Basic"]);
    }

    #[test]
    #[ignore = "needs the Azure CLI"]
    fn a_flows_code_under_another_name_fails() {
        let rig =
            released(&crate::like_az::flows("azureml:\n  environment: azureml:cpu:1\n"), &[], &[]);
        assert_eq!(each(&audit(&rig, &[]).exits(0).json(), "/outcome"), ["unchecked"; 3]);
        change(
            &rig,
            |asset| asset["properties"]["componentSpec"]["type"] == "promptflow_parallel",
            |asset| asset["name"] = json!(format!("{}_copy", asset["name"].as_str().unwrap())),
        );
        let ran = audit(&rig, &[]).exits(1).logs(&["`name` differs"]);
        assert_eq!(each(&ran.json(), "/outcome").iter().filter(|it| *it == "failed").count(), 2);
    }

    #[test]
    #[ignore = "needs the Azure CLI"]
    fn every_kind_of_throttling_is_retried() {
        for code in ["UserError", "TransientError"] {
            let rig = released(&Project::of_components(&["a"]), &[], &[]);
            // `az` itself tries a few times before it gives up.
            let rig = rig.with(&["--throttle", "5/1000", "--throttle-code", code]);
            let again = ["register", "--registries", "--az-retries", "9"];
            rig.run(&again).exits(0).logs(&["passing fault"]).prints(&["identical"]);
            audit(&rig, &["--az-retries", "9"]).exits(0).logs(&["passing fault"]);
        }
    }

    #[test]
    #[ignore = "needs the Azure CLI"]
    fn the_gateways_pages_are_retried() {
        let mut rig = released(&Project::of_components(&["a"]), &[], &[]);
        for status in ["503", "504"] {
            // The SDK tries four times by itself. The last of each switch counts.
            rig = rig.with(&["--throttle", "4/1000", "--throttle-code", status]);
            let title = format!("<title>{status} ");
            let again = ["register", "--registries", "--verbose"];
            rig.run(&again).exits(0).logs(&["ERROR: <html>", &title, "passing fault"]);
            audit(&rig, &["--az-retries", "9", "--verbose"]).exits(0).logs(&["(<html>", &title]);
        }
    }

    #[test]
    #[ignore = "needs the Azure CLI"]
    fn versions_that_share_code_fetch_it_once_and_a_build_number_may_replace_a_version() {
        let project = Project::with(&[
            ("a/spec.yaml", &spec_in("a", "azureml:base:1")),
            ("a/run.py", ""),
            ("b/spec.yaml", &spec_in("b", "azureml:open:$(build)")),
            ("open/environment.yaml", "name: open\nversion: $(build)\nimage: open:1\n"),
            ("base/environment.yaml", "name: base\nversion: 1\nimage: base:1\n"),
        ])
        .env("SHRIKE_ENVIRONMENT_SPECIFICATION_GLOB", "*/environment.yaml");
        let rig = released(&project, &[], &["--all-component-version", "20"]);
        rig.run(&["register", "--all-component-version", "21", "--registries"]).exits(0);
        assert_eq!(each(&audit(&rig, &[]).exits(0).json(), "/version"), ["21"; 2]);

        let requests = || fs::read_to_string(rig.folder().join("requests.jsonl")).unwrap();
        let before = requests().len();
        let all = audit(&rig, &["a", "--all-versions"]).exits(0).json();
        assert_eq!(
            (each(&all, "/version"), each(&all, "/outcome")),
            (vec!["20".into(), "21".into()], vec!["signed".into(); 2])
        );
        assert_eq!(requests()[before..].matches("/run.py").count(), 1);
    }
}
