//! The promise as a whole: whatever people do in whatever order, a clean report can be believed.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use crate::support::az::wait_until;
use crate::support::*;

#[derive(Debug, Clone, Copy)]
enum Act {
    Commit,
    Edit,
    Switch,
    Merge,
    Prepare,
    PrepareWithFailure,
    PrepareStoppingEarly,
    PrepareKilled,
    Tamper,
    Sign,
    SignAsStranger,
    Register,
}
use Act::*;

const MISHAPS: [Act; 12] = [
    Commit,
    Edit,
    Switch,
    Switch,
    Merge,
    Prepare,
    PrepareWithFailure,
    PrepareStoppingEarly,
    PrepareKilled,
    Tamper,
    SignAsStranger,
    Register,
];
const NAMES: [&str; 2] = ["a", "b"];

struct World {
    project: Project,
    az: Az,
    is_on_main: bool,
    is_signed_by_stranger: bool,
}

impl World {
    /// Whether this was a release with a clean report.
    fn act(&mut self, act: Act, number: usize) -> bool {
        let branch = if self.is_on_main { MAIN } else { "refs/heads/topic" };
        let project = self.project.with_az(&self.az).env("BUILD_SOURCEBRANCH", branch);
        let script = format!("{}/run.py", NAMES[number % 2]);
        match act {
            Commit => _ = project.write(&script, format!("committed {number}")).commit("Change"),
            Edit => _ = project.write(&script, format!("edited {number}")),
            Switch => {
                self.is_on_main = !self.is_on_main;
                project.git(&[
                    "switch",
                    "--discard-changes",
                    if self.is_on_main { "main" } else { "topic" },
                ]);
            }
            Merge => {
                project.git(&["reset", "--hard"]);
                project.git(&["merge", "--no-edit", "--strategy-option=theirs", "topic"]);
            }
            Prepare => _ = project.run(&["prepare"]).exits(0),
            PrepareWithFailure => {
                project.write("b/catalog.json", "").run(&["prepare"]).exits(1);
                project.remove("b/catalog.json");
            }
            PrepareStoppingEarly => _ = project.run(&["prepare", "--use-build-number"]).exits(2),
            PrepareKilled => self.kill_prepare(&project),
            Tamper if project.has("a/.build/a") => {
                _ = project.write("a/.build/a/run.py", "tampered")
            }
            Tamper => {}
            Sign if project.sign().code == Some(0) => self.is_signed_by_stranger = false,
            Sign => {}
            SignAsStranger => {
                self.is_signed_by_stranger |=
                    project.run(&["sign", "--signing-key", &key("stranger.secret")]).code
                        == Some(0);
            }
            Register => return self.register(&project, number),
        }
        false
    }

    fn kill_prepare(&self, project: &Project) {
        let calls = self.az.calls("validate").len();
        let mut child = project
            .command(&["prepare", "--validation-workspace", &workspace("w")])
            .spawn()
            .unwrap();
        wait_until("az validates", || self.az.calls("validate").len() > calls);
        child.kill().unwrap();
        child.wait().unwrap();
    }

    fn register(&self, project: &Project, number: usize) -> bool {
        self.az.set("uploads", "");
        let version = number.to_string();
        let flags = ["--registries", "r", "--all-component-version", &version, "--json"];
        let ran = project
            .run(&[&["register", "--trusted-keys", &key("release.public")], &flags[..]].concat());
        let mut uploads: Vec<_> = self.az.read("uploads").lines().map(String::from).collect();
        assert!(uploads.is_empty() || self.is_on_main && !self.is_signed_by_stranger);
        assert!(!uploads.iter().any(|upload| upload.contains("tampered")));
        let is_clean = ran.code == Some(0) && !ran.stdout.contains("\"severity\"");
        if is_clean {
            uploads.sort();
            let committed = |name| {
                format!(
                    "{name} {version} {}",
                    project.git(&["show", &format!("HEAD:{name}/run.py")])
                )
            };
            assert_eq!(uploads, NAMES.map(committed));
        }
        is_clean
    }
}

#[test]
fn a_clean_report_means_the_checked_out_commit_signed_by_a_trusted_key() {
    // Each round is a release, with room for a mishap before each of its steps.
    let mishap = || prop::option::weighted(0.55, prop::sample::select(&MISHAPS[..]));
    let rounds = prop::collection::vec([mishap(), mishap(), mishap(), mishap()], 4);
    let (clean, releases) = (Cell::new(0), Cell::new(0));
    let ran = TestRunner::new(seeded(16)).run(&rounds, |rounds| {
        let (project, az) = (Project::of_components(&NAMES), Az::new("v2"));
        project.git(&["branch", "topic"]);
        az.script("validate", 99, "sleep 300");
        let mut world = World { project, az, is_on_main: true, is_signed_by_stranger: false };
        let acts = rounds
            .iter()
            .flat_map(|[a, b, c, d]| [*a, *b, Some(Prepare), *c, Some(Sign), *d, Some(Register)]);
        for (number, act) in acts.flatten().enumerate() {
            clean.set(clean.get() + usize::from(world.act(act, number)));
            releases.set(releases.get() + usize::from(matches!(act, Register)));
        }
        Ok(())
    });
    ran.unwrap();
    assert!(
        (10..releases.get() - 10).contains(&clean.get()),
        "{clean:?} of {releases:?} were clean"
    );
}
