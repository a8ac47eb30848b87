//! A team's branches at random. After `bump`, `diff --fail-on version` must pass. Whenever it passes on
//! the merged commit, the release must be green and serve that commit, and otherwise its advice must
//! repair that.
//!
//! `HISTORY_COUNT` says how many histories are drawn, and `SEED` which is the first.

mod edits;
mod target;

use fastrand::Rng;
use serde_json::Value;

use crate::support::rig::Rig;
use crate::support::*;
use edits::{Source, sources};
use target::Target;

const ROUNDS: usize = 4;
/// How often advice is followed. A pre-release has to be raised by hand, which takes a turn.
const MOST_TURNS: usize = 8;

struct Team {
    seed: u64,
    rng: Rng,
    project: Project,
    target: Target,
    skips_prereleases: bool,
    /// Makes each edit, branch and pre-release differ from all others.
    counter: u32,
    repairs: usize,
}

impl Team {
    fn new(seed: u64, is_on_rig: bool) -> Self {
        let (mut rng, project) = (Rng::with_seed(seed), Project::new());
        let (method, skips_prereleases) = (rng.choice(["all", "smart"]).unwrap(), rng.bool());
        let configuration = format!(
            "activation_method: {method}\nskip_unchanged: {}\nskip_prereleases: {skips_prereleases}\n\
             fail_if_out_of_date: true\njob_specification_glob: jobs/*.yml\naz_dialect: v2\naz_validation: never\n",
            rng.bool()
        );
        edits::start(project.write(CONFIGURATION, configuration));
        project.commit("Merged PR 0");
        let target = match is_on_rig {
            true => Target::on_rig(Rig::new(&project).with(&["--any-environment"])),
            false => Target::stand_in(&project),
        };
        Self { seed, rng, project, target, skips_prereleases, counter: 0, repairs: 0 }
    }

    fn live(&mut self, rounds: usize) {
        self.expect_green();
        for _ in 0..rounds {
            if self.rng.usize(..6) == 0 && self.revert() {
                // In an emergency, nobody waits for the review.
                self.project.commit("Merged PR: revert");
                self.release();
                continue;
            }
            let count = self.rng.usize(1..=2);
            let branches: Vec<_> = (0..count).filter_map(|_| self.branch()).collect();
            for branch in branches {
                self.merge(&branch);
            }
        }
    }

    /// `None` if the branch pins a version that no release creates, which `bump` cannot mend.
    fn branch(&mut self) -> Option<String> {
        let name = self.start_branch();
        if self.rng.usize(..6) != 0 || !self.revert() {
            self.edit();
        }
        if self.rng.bool() {
            self.edit();
        }
        self.finish_branch().then_some(name)
    }

    fn start_branch(&mut self) -> String {
        self.counter += 1;
        let name = format!("branch{}", self.counter);
        self.project.git(&["checkout", "-b", &name, "main"]);
        name
    }

    fn finish_branch(&mut self) -> bool {
        let is_raised = self.follow(&["bump"]);
        self.project.commit("Change");
        let (passes, report) = self.diff();
        let is_owed = report["components"].to_string().contains(r#""needs_new_version":true"#);
        assert!(is_raised && !is_owed, "{}\n{report:#}", self.story());
        self.project.git(&["checkout", "main"]);
        passes
    }

    /// Runs a `bump`, and raises by hand each pre-release that it cannot count from.
    fn follow(&mut self, command: &[&str]) -> bool {
        for _ in 0..MOST_TURNS {
            let report = self.project.run(&[command, &["--json"]].concat()).json();
            let mut faults = report["faults"].as_array().unwrap().iter();
            let is_stuck =
                |fault: &&Value| fault["message"].as_str().unwrap().starts_with("cannot count");
            let Some(stuck) = faults.find(is_stuck) else { return report["exit_code"] == 0 };
            let folder = stuck["file"].as_str().unwrap().split('/').next().unwrap();
            self.raise_prerelease(&Source::read(&self.project, folder));
        }
        false
    }

    fn diff(&self) -> (bool, Value) {
        let report = self.project.run(&["diff", "--fail-on", "version", "--json"]).json();
        (report["exit_code"] == 0, report)
    }

    /// Undoes one of the last merges, unless that conflicts.
    fn revert(&mut self) -> bool {
        let merges =
            self.project.git(&["rev-list", "--first-parent", "--min-parents=1", "-2", "main"]);
        let Some(commit) = self.rng.choice(Vec::from_iter(merges.lines())) else { return false };
        self.git_unless_conflict(&["revert", "--no-commit", "-m", "1", commit])
    }

    fn git_unless_conflict(&self, arguments: &[&str]) -> bool {
        let mut git = self.project.program("git");
        git.args(["-c", "user.name=Test", "-c", "user.email=test@example.invalid"]).args(arguments);
        // Two edits can also leave two specs with one version, which `prepare` refuses before a merge.
        let is_sound =
            git.output().unwrap().status.success() && !edits::has_twins(&sources(&self.project));
        if !is_sound {
            self.project.git(&["reset", "--hard"]);
        }
        is_sound
    }

    fn merge(&mut self, branch: &str) {
        let how = self.rng.choice(["--squash", "--no-ff"]).unwrap();
        if self.git_unless_conflict(&["merge", "--no-commit", how, branch]) {
            self.project.commit(&format!("Merged PR: {branch}"));
            self.release();
        }
    }

    fn release(&mut self) {
        let (passes, report) = self.diff();
        if passes {
            return self.expect_green();
        }
        if report["faults"].to_string().contains(r#""severity":"error""#) {
            // A branch policy would have refused this merge, and `bump` cannot choose a pin.
            self.project.git(&["reset", "--hard", "HEAD~"]);
            return;
        }
        self.target.release();
        self.repairs += 1;
        let branch = self.start_branch();
        for entry in report["components"].as_array().unwrap() {
            for fault in
                entry["faults"].as_array().unwrap().iter().filter(|it| it["kind"] == "version")
            {
                let words = fault["fix_commands"][0].as_array().unwrap();
                let words: Vec<_> = words[1..].iter().map(|word| word.as_str().unwrap()).collect();
                assert!(self.follow(&words), "{words:?}\n{}", self.story());
            }
        }
        assert!(self.finish_branch(), "{}", self.story());
        self.project.git(&["merge", "--no-ff", "-m", "Merged PR: repair", &branch]);
        assert!(self.diff().0, "{}", self.story());
        self.expect_green();
    }

    fn expect_green(&mut self) {
        let ran = self.target.release();
        assert_eq!(ran.code, Some(0), "{}\n{}", self.story(), ran.stderr);
        let flaws = self.target.flaws(self.skips_prereleases);
        assert!(flaws.is_empty(), "{}\n{flaws:#?}", self.story());
    }

    fn story(&self) -> String {
        let log = [
            "log",
            "--reverse",
            "--first-parent",
            "--patch",
            "--unified=0",
            "--format=== %s",
            "HEAD",
        ];
        let log = self.project.git(&log);
        let lines = log
            .lines()
            .filter(|line| line.starts_with(['+', '-', '=']) && !line.starts_with("---"));
        format!("SEED={}\n{}", self.seed, Vec::from_iter(lines).join("\n"))
    }
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |it| it.parse().unwrap())
}

#[test]
fn if_diff_passes_the_release_is_green_and_otherwise_the_advice_repairs_it() {
    let (first, mut repairs) = (setting("SEED", 21), 0);
    for seed in first..first + setting("HISTORY_COUNT", 6) {
        let mut team = Team::new(seed, false);
        team.live(ROUNDS);
        repairs += team.repairs;
    }
    assert!(repairs > 0, "no history needed a repair");
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs the Azure CLI"]
fn the_same_holds_on_the_rig() {
    let first = setting("SEED", 0);
    for seed in first..first + setting("HISTORY_COUNT", 1) {
        Team::new(seed, true).live(2);
    }
}
