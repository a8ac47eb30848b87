//! Follows Python shrike's build manual, a module for each section, with its configurations and
//! command lines. Only the blanks in them are filled in.
//!
//! Each section runs twice: on the rig for the v2 extension, and with the stand-in for v1. GnuPG
//! takes ESRP's place.
#![cfg(target_os = "linux")]

use std::sync::Arc;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::rig::{IN_WORKSPACE, Rig, named};
use crate::support::*;

const FILE: &str = "build/configuration.yml";
const BUILD_NUMBER: &str = "20261225.1";

const WORKSPACES: &str = "workspaces: \n\
    - /subscriptions/00000000-0000-0000-0000-000000000001/resourcegroups/rg\
    /providers/Microsoft.MachineLearningServices/workspaces/dev\n";

const FIRST_CONFIGURATION: &str = "\
signing_mode: aml
activation_method: all
compliant_branch: ^refs/heads/main$
component_specification_glob: 'steps/**/module_spec.yaml'
log_format: '[%(name)s][%(levelname)s] - %(message)s'
fail_if_version_exists: False
use_build_number: True
";

const STRICT_CONFIGURATION: &str = "\
activation_method: all
compliant_branch: ^refs/heads/develop$
component_specification_glob: 'components/**/module_spec.yaml'
log_format: '[%(name)s][%(levelname)s] - %(message)s'
signing_mode: aml
allow_duplicate_versions: True
use_build_number: True
enable_component_validation: True
component_validation:
  '$.name': '^smartreply.[A-Za-z0-9-_.]+$'
  '$.inputs..description': '^[A-Z].*'
";

const AETHER_CONFIGURATION: &str = "\
component_specification_glob: '**/ModuleAutoApprovalManifest.json'
signing_mode: aether
";

/// Makes a section's two tests of its function `follow`.
macro_rules! in_both_dialects {
    () => {
        #[test]
        #[ignore = "needs GnuPG"]
        fn with_v1() {
            follow(Team::with_v1());
        }

        #[test]
        #[ignore = "needs GnuPG and the Azure CLI"]
        fn with_v2() {
            follow(Team::with_v2());
        }
    };
}

#[derive(Clone)]
enum Azure {
    StandIn(Arc<Az>),
    Rig(Rig),
}

/// A repository with the first configuration, a build agent, and a workspace.
#[derive(Clone)]
struct Team {
    /// As the agent runs in it. No `az` is on its PATH.
    project: Project,
    /// The configuration file that each command names.
    file: &'static str,
    azure: Azure,
    esrp: Arc<Esrp>,
}

/// A version that the workspace holds.
#[derive(Debug)]
struct Held {
    /// `NAME VERSION`, and ` default` if it has that label.
    title: String,
    /// What the catalog that came with it lists.
    files: Vec<String>,
}

impl Team {
    fn with_v1() -> Self {
        Self::new(Azure::StandIn(Arc::new(Az::new("v1"))))
    }

    fn with_v2() -> Self {
        Self::new(Azure::Rig(Rig::new(&Project::folder())))
    }

    fn new(azure: Azure) -> Self {
        let project = Project::new().on_azure_pipelines(MAIN);
        project.write(FILE, format!("{FIRST_CONFIGURATION}{WORKSPACES}"));
        Self { project, file: FILE, azure, esrp: Arc::new(Esrp::new()) }.in_build(BUILD_NUMBER)
    }

    fn is_v1(&self) -> bool {
        matches!(self.azure, Azure::StandIn(_))
    }

    fn in_build(&self, number: &str) -> Self {
        Self { project: self.project.env("BUILD_BUILDNUMBER", number), ..self.clone() }
    }

    fn on_branch(&self, branch: &str) -> Self {
        self.project.git(&["switch", "--force-create", branch]);
        let project = self.project.env("BUILD_SOURCEBRANCH", format!("refs/heads/{branch}"));
        Self { project, ..self.clone() }
    }

    /// Writes a spec in the team's dialect, and a script beside it.
    fn add_component(&self, path: &str, name: &str, more: &str) {
        let image = "polymerprod.azurecr.io/training:1";
        let text = if self.is_v1() {
            v1_spec(name, &format!("environment: {{docker: {{image: {image}}}}}\n"))
        } else {
            spec_in(name, &format!("{{image: {image}}}"))
        };
        let (folder, _) = path.rsplit_once('/').unwrap();
        self.project.write(path, text + more).write(&format!("{folder}/run.py"), "print(1)\n");
    }

    /// The components `rank` and `sort`, of which the first includes the folder `lib`.
    fn add_two_steps(&self) {
        for name in ["rank", "sort"] {
            self.add_component(&format!("steps/{name}/module_spec.yaml"), name, "");
        }
        self.project
            .write("steps/rank/module_spec.additional_includes", "../../lib\n")
            .write("lib/helper.py", "")
            .commit("Merged PR 1: Add two steps");
    }

    /// A command with the configuration file, in a task that has no `az`.
    fn run(&self, command: &str, flags: &[&str]) -> Ran {
        self.project.run(&[&[command, "--configuration-file", self.file], flags].concat())
    }

    /// The same in an AzureCLI task.
    fn run_with_az(&self, command: &str, flags: &[&str]) -> Ran {
        let arguments = [&[command, "--configuration-file", self.file], flags].concat();
        match &self.azure {
            Azure::StandIn(az) => self.project.with_az(az).run(&arguments),
            Azure::Rig(rig) => rig.for_project(&self.project).run(&arguments),
        }
    }

    /// The manual's three steps. It gives what the last one did.
    fn build(&self, flags: &[&str]) -> Ran {
        self.run("prepare", flags).exits(0);
        self.sign(".sig");
        self.run_with_az("register", flags)
    }

    /// As ESRP's task does with the pattern `*.sig` or `*.cat`. It gives the files that it changed.
    fn sign(&self, ending: &str) -> Vec<String> {
        let mut paths: Vec<_> = self.project.files(".").into_keys().collect();
        paths.retain(|path| path.ends_with(ending));
        for path in &paths {
            let file = self.project.path(path);
            let words = ["--armor", "--output", "-", "--detach-sign", file.to_str().unwrap()];
            self.project.write(path, self.esrp.gpg(&words).stdout);
        }
        paths
    }

    /// By title. On the rig, each upload must also be what GnuPG signed.
    fn held(&self) -> Vec<Held> {
        let mut held = match &self.azure {
            Azure::StandIn(az) => az.creates().iter().map(|it| held_by_stand_in(az, it)).collect(),
            Azure::Rig(rig) => {
                let state = rig.held();
                Vec::from_iter(named(&state[IN_WORKSPACE]).iter().map(|it| self.held_by_rig(it)))
            }
        };
        held.sort_by(|a, b| a.title.cmp(&b.title));
        held
    }

    fn titles(&self) -> Vec<String> {
        self.held().into_iter().map(|held| held.title).collect()
    }

    fn held_by_rig(&self, asset: &Value) -> Held {
        let mut files = Vec::new();
        if let Some(folder) = asset["uploads"][0]["folder"].as_str() {
            let catalog = format!("{folder}/catalog.json");
            self.esrp.gpg(&["--verify", &format!("{catalog}.sig"), &catalog]);
            let verify = ["verify", folder, "--trusted-keys", &key("release.public")];
            Project::folder().run(&verify).exits(0);
            files = self.project.cataloged(folder);
        }
        let [name, version] = ["name", "version"].map(|key| asset[key].as_str().unwrap());
        Held { title: title(name, version, asset["tags"]["label"] == "default"), files }
    }
}

fn held_by_stand_in(az: &Az, create: &str) -> Held {
    let [target, name, version] = create.split(' ').collect::<Vec<_>>()[..] else { panic!() };
    assert_eq!(target, "dev");
    let stored = az.read(&format!("targets/dev/{name}/{version}"));
    let (shown, catalog) = stored.split_once('\n').unwrap();
    let catalog: Value = serde_json::from_str(catalog).unwrap();
    let files = catalog["CatalogItems"].as_object().unwrap().keys().cloned().collect();
    Held { title: title(name, version, shown.contains(r#""v1_label": "default""#)), files }
}

fn title(name: &str, version: &str, is_default: bool) -> String {
    format!("{name} {version}{}", if is_default { " default" } else { "" })
}

/// GnuPG with a home of its own, which holds the release key.
struct Esrp(TempDir);

impl Esrp {
    fn new() -> Self {
        let esrp = Self(tempfile::tempdir().unwrap());
        esrp.gpg(&["--import", &key("release.secret")]);
        esrp
    }

    fn gpg(&self, arguments: &[&str]) -> Ran {
        let mut gpg = std::process::Command::new("gpg");
        gpg.env("GNUPGHOME", self.0.path()).arg("--batch").args(arguments);
        Ran::from(gpg.output().unwrap()).exits(0)
    }
}

impl Drop for Esrp {
    fn drop(&mut self) {
        let mut gpgconf = std::process::Command::new("gpgconf");
        let _ = gpgconf.env("GNUPGHOME", self.0.path()).args(["--kill", "all"]).status();
    }
}

mod configuration {
    use super::*;

    fn follow(team: Team) {
        team.add_two_steps();
        team.add_component("elsewhere/module_spec.yaml", "outside_the_glob", "");
        team.project.commit("Merged PR 2: Add a draft");
        team.build(&[]).exits(0).logs(&["[INFO] - "]);
        let released = ["rank 20261225.1 default", "sort 20261225.1 default"];
        assert_eq!(team.titles(), released);

        // The command line beats the file, for both of the manual's keys.
        team.project.write("steps/sort/run.py", "print(2)\n").commit("Merged PR 3: Sort better");
        let flags = ["--activation-method", "smart", "--fail-if-version-exists"];
        team.build(&flags).exits(1).logs(&["fail_if_version_exists"]);
        assert!(!team.project.has("steps/rank/.build/rank"));
        assert_eq!(team.titles(), released);
    }

    in_both_dialects!();
}

mod smart_mode {
    use super::*;

    fn follow(team: Team) {
        let smart = FIRST_CONFIGURATION.replace("method: all", "method: smart");
        team.project.write(FILE, smart + WORKSPACES);
        team.add_two_steps();
        let prepared = || each(&team.run("prepare", &["--json"]).exits(0).json(), "/name");

        team.project.write("steps/sort/notes.txt", "").commit("Merged PR 2: In its folder");
        assert_eq!(prepared(), ["sort"]);
        team.project.write("README.md", "").commit("Merged PR 3: In no component");
        team.project.write("lib/untracked.py", "");
        assert!(prepared().is_empty());
        team.run("register", &[]).exits(0);

        team.project.remove("lib/untracked.py").write("lib/helper.py", "unused = 1\n");
        team.project.commit("Merged PR 4: Below an include");
        team.build(&[]).exits(0);
        assert_eq!(team.titles(), ["rank 20261225.1 default"]);
    }

    in_both_dialects!();
}

mod preparation_step {
    use super::*;

    fn follow(team: Team) {
        team.add_two_steps();
        team.run_with_az("prepare", &[]).exits(0).logs(&["Validate with az"]);
        if let Azure::StandIn(az) = &team.azure {
            assert_eq!(az.calls("validate").len(), 2);
        }
        let built = team.project.at("steps/rank/.build/rank");
        assert_eq!(built.cataloged("."), ["lib/helper.py", "module_spec.yaml", "run.py"]);
        assert_eq!(built.read("catalog.json.sig"), built.read("catalog.json"));

        let (spec, commit) = (built.yaml("module_spec.yaml"), built.git(&["rev-parse", "HEAD"]));
        assert_eq!(spec["tags"]["repo"], "https://dev.azure.com/org/project/_git/models");
        assert_eq!(spec["tags"]["last_commit_id"], commit);
        assert_eq!(spec["tags"]["last_commit_message"], "Merged PR 1: Add two steps");
        assert_eq!(spec["tags"]["path_to_component"], "steps/rank");
        assert!(spec["description"].as_str().unwrap().contains(&format!("version=GC{commit}")));
        assert_eq!(team.project.git(&["status", "--porcelain"]), "");
    }

    in_both_dialects!();
}

mod customized_validation {
    use super::*;

    fn follow(team: Team) {
        const SPEC: &str = "components/rank/module_spec.yaml";
        let team = team.on_branch("develop");
        // A v2 name cannot hold a dot, and the manual's pattern takes any character there.
        let name = if team.is_v1() { "smartreply.rank" } else { "smartreply_rank" };
        team.add_component(SPEC, name, "inputs:\n  seed: {type: integer, description: Any}\n");
        team.project.write(FILE, format!("{STRICT_CONFIGURATION}{WORKSPACES}"));
        team.project.commit("Merged PR 1: Be strict");

        let sound = team.project.read(SPEC);
        for (right, wrong, fault) in [
            ("name: smartreply", "name: search", "$.name"),
            ("description: Any", "description: any", "$.inputs..description"),
            ("polymerprod.azurecr.io", "images.example", "image-not-allowed"),
        ] {
            team.project.write(SPEC, sound.replace(right, wrong));
            team.run("prepare", &[]).exits(1).logs(&[fault]);
            assert!(team.sign(".sig").is_empty());
        }
        team.project.write(SPEC, sound);
        team.build(&[]).exits(0).logs(&["allow_duplicate_versions"]);
        assert_eq!(team.titles(), [format!("{name} 20261225.1 default")]);
    }

    in_both_dialects!();
}

mod esrp_code_sign {
    use super::*;

    fn follow(team: Team) {
        team.add_two_steps();
        team.run("prepare", &[]).exits(0);
        let trusting = ["--trusted-keys", &key("release.public")];
        team.run("register", &trusting).exits(1).logs(&["nothing was sent"]);
        assert_eq!(team.sign(".sig").len(), 2);

        let script = "steps/sort/.build/sort/run.py";
        team.project.write(script, "print('after signing')\n");
        team.run("register", &[]).exits(1).logs(&["nothing was sent"]);
        team.project.write(script, "print(1)\n");
        let ran = team.run_with_az("register", &[&trusting[..], &["--json"]].concat()).exits(0);
        assert_eq!(each(&ran.json(), "/signature/status"), ["signed"; 2]);
        assert_eq!(team.held()[0].files, ["lib/helper.py", "module_spec.yaml", "run.py"]);
    }

    in_both_dialects!();
}

mod component_registration {
    use super::*;

    fn follow(team: Team) {
        team.add_component("steps/rank/module_spec.yaml", "rank", "");
        team.project.commit("Merged PR 1: Add a step");
        let for_all = ["--all-component-version", "1.2.3-alpha"];
        team.build(&for_all).exits(0).logs(&["the build number overrides"]);
        team.run("register", &["--source-branch", "refs/heads/topic"])
            .exits(1)
            .logs(&["does not match compliant_branch"]);

        let without_number = ["--use-build-number", "False"];
        team.run_with_az("register", &[for_all, without_number].concat()).exits(0);
        team.run_with_az("register", &without_number).exits(0);
        let released = ["rank 1.0.0 default", "rank 1.2.3-alpha", "rank 20261225.1 default"];
        assert_eq!(team.titles(), released);

        // The file has `fail_if_version_exists: False`, so a version that exists is only a warning.
        team.project.write("steps/rank/run.py", "print(2)\n").commit("Merged PR 2: Rank better");
        team.build(&without_number).exits(0).logs(&["[WARNING]"]);
        assert_eq!(team.titles(), released);
    }

    in_both_dialects!();
}

mod components_which_use_binaries {
    use super::*;

    fn follow(team: Team) {
        team.project.write(".gitignore", "*.jar\n");
        team.project.write("steps/sort/module_spec.additional_includes", "../../target/sort.jar");
        team.add_two_steps();

        // One binary is built first and included. The manual's own way is to copy one in later.
        team.project.write("target/sort.jar", "compiled");
        team.run("prepare", &[]).exits(0);
        team.project.write("steps/rank/.build/odinml.jar", "downloaded");
        let says = ["steps/rank/.build/odinml.jar", "into steps/rank/.build/rank"];
        team.run("catalog", &[]).exits(0).logs(&says);
        team.sign(".sig");
        team.run("register", &["--fail-on-validation-warnings"]).exits(1).logs(&says);

        // In the right folder it is refused until a catalog lists it, and that is signed.
        team.project.remove("steps/rank/.build/odinml.jar");
        team.project.write("steps/rank/.build/rank/odinml.jar", "downloaded");
        team.run("register", &[]).exits(1).logs(&["odinml.jar", "nothing was sent"]);
        team.run("prepare", &[]).exits(0);
        team.project.write("steps/rank/.build/rank/odinml.jar", "downloaded");
        team.run("catalog", &["--fail-on-validation-warnings"]).exits(0);
        team.sign(".sig");
        team.run_with_az("register", &[]).exits(0);
        let held = team.held();
        assert_eq!(held[0].files, ["lib/helper.py", "module_spec.yaml", "odinml.jar", "run.py"]);
        assert_eq!(held[1].files, ["module_spec.yaml", "run.py", "sort.jar"]);
    }

    in_both_dialects!();
}

mod aether_style_code_signing {
    use super::*;

    fn follow(team: Team) {
        team.project.write("aether.yml", AETHER_CONFIGURATION);
        team.project.write("steps/rank/ModuleAutoApprovalManifest.json", "{}");
        team.add_two_steps();
        let prepare_modules =
            || team.project.run(&["prepare", "--configuration-file", "aether.yml"]);
        let prepare_components = || team.run("prepare", &[]);

        // Both kinds share a job, in either order, and both signing steps come last.
        let orders: [(_, [&dyn Fn() -> Ran; 2]); 2] = [
            ("1", [&prepare_modules, &prepare_components]),
            ("2", [&prepare_components, &prepare_modules]),
        ];
        for (number, prepares) in orders {
            team.project.git(&["clean", "-ffdx"]);
            for prepare in prepares {
                prepare().exits(0);
            }
            team.sign(".sig");
            assert_eq!(team.sign(".cat"), ["steps/rank/rank.cat"]);
            team.in_build(number).run_with_az("register", &[]).exits(0);
        }
        let held = team.held();
        assert_eq!([&held[0].title, &held[1].title], ["rank 1 default", "rank 2 default"]);
        assert_eq!(held[0].files, held[1].files);
    }

    in_both_dialects!();
}

mod per_component_builds {
    use super::*;

    const DEV_FILE: &str = "sign-register-config-dev.yaml";

    /// The manual's build by hand, with its parameter `aml_component`.
    fn dev_build(team: &Team, number: &str, component: &str) {
        let team = Team { file: DEV_FILE, ..team.in_build(number) };
        let glob = format!("src/steps/{component}/component_spec.yaml");
        team.build(&["--component-specification-glob", &glob]).exits(0);
    }

    /// It gives the team on `main`, with `a` and `b` released, and a later `-dev` build of `a`.
    fn after_a_dev_build(team: Team) -> Team {
        let main = FIRST_CONFIGURATION.replace("steps/**/module", "src/steps/**/component");
        let dev = main.replace("main$", "compliant/.*$");
        team.project.write(FILE, main + WORKSPACES).write(DEV_FILE, dev + WORKSPACES);
        for name in ["a", "b"] {
            team.add_component(&format!("src/steps/{name}/component_spec.yaml"), name, "");
        }
        team.project.commit("Merged PR 1: Add two steps");
        team.build(&[]).exits(0);

        let member = team.on_branch("compliant/trial");
        member.project.write("src/steps/a/run.py", "print(2)\n").commit("Merged PR 2: Try this");
        dev_build(&member, "20261225.2-dev", "a");
        team.project.git(&["switch", "main"]);
        team
    }

    fn follow(team: Team) {
        let team = after_a_dev_build(team);
        let mut released = vec!["a 20261225.1 default", "a 20261225.2-dev", "b 20261225.1 default"];
        assert_eq!(team.titles(), released);

        if let Azure::Rig(rig) = &team.azure {
            // The dev build is the workspace's latest, and a production pipeline must not run it.
            let spec = pipeline("p", &["azureml:a@latest"]);
            team.project.write("src/steps/p/component_spec.yaml", spec);
            team.project.commit("Merged PR 3: Add a pipeline");
            team.in_build("20261225.3").build(&["--activation-method", "smart"]).exits(0);
            let state = rig.held();
            let held = named(&state[IN_WORKSPACE]);
            let sent = held.iter().find(|it| it["name"] == "p").unwrap()["properties"].to_string();
            assert!(sent.contains("/components/a/versions/") && !sent.contains("-dev"), "{sent}");
        } else {
            // The parameter's default builds every component.
            dev_build(&team.on_branch("compliant/all"), "20261225.3-dev", "**");
            released.extend(["a 20261225.3-dev", "b 20261225.3-dev"]);
            released.sort();
            assert_eq!(team.titles(), released);
        }
    }

    in_both_dialects!();
}
