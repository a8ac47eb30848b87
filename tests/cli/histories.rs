//! A team's history at random. After each release, the exit code must say whether the target holds
//! the commit, `--ask-targets` must have foretold it, and following the fixes must get there.

use std::collections::HashMap;

use fastrand::Rng;
use regex::Regex;
use serde_json::Value;

use crate::support::*;

const HISTORIES: u64 = 6;
const RELEASES: usize = 5;
/// The pipeline `p` names `a` by `@latest`.
const NAMES: [&str; 3] = ["a", "b", "p"];

/// What this test knows of a version in the target, apart from any tag.
#[derive(Clone)]
struct Made {
    content: String,
    /// The version of `a` that a pipeline names.
    step: Option<String>,
    signer: &'static str,
}

struct Team {
    rng: Rng,
    project: Project,
    az: Az,
    /// `None` where the specs' versions count.
    build_number: Option<u32>,
    /// The content and the version of each asset.
    sources: HashMap<&'static str, (String, u32)>,
    earlier_sources: Vec<HashMap<&'static str, (String, u32)>>,
    signer: &'static str,
    made: HashMap<(String, String), Made>,
}

impl Team {
    fn new(seed: u64) -> Self {
        let (mut rng, az) = (Rng::with_seed(seed), Az::new("v2"));
        let project = (Project::new().with_az(&az))
            .env("BUILD_SOURCEBRANCH", MAIN)
            .env("REGISTRIES", "r")
            .env("SHRIKE_AZ_DIALECT", "v2")
            .env("SHRIKE_FAIL_IF_OUT_OF_DATE", "true")
            .env("SHRIKE_SKIP_UNCHANGED", rng.bool().to_string());
        Self {
            build_number: seed.is_multiple_of(2).then_some(1),
            sources: NAMES.map(|name| (name, ("first".into(), 1))).into(),
            earlier_sources: Vec::new(),
            signer: "release",
            made: HashMap::new(),
            rng,
            project,
            az,
        }
    }

    fn act(&mut self) {
        let name = self.rng.choice(NAMES).unwrap();
        let source = self.sources.get_mut(name).unwrap();
        match self.rng.usize(..10) {
            0 | 1 => source.0 = format!("edit{}", self.rng.u32(..)),
            2 | 3 => *source = (format!("edit{}", self.rng.u32(..)), source.1 + 1),
            4 => source.1 = self.rng.u32(1..5),
            5 => self.sources = self.rng.choice(&self.earlier_sources).unwrap().clone(),
            6 => self.build_number = self.build_number.map(|_| self.rng.u32(1..3)),
            7 => self.signer = if self.signer == "release" { "stranger" } else { "release" },
            8 => self.add_version_by_hand(name),
            _ => self.az.script(
                &format!("create {name}/spec.yaml"),
                1,
                "fail 1 ERROR: (UserError) No",
            ),
        }
    }

    /// With no tags, or with those of the latest version and another command.
    fn add_version_by_hand(&mut self, name: &str) {
        let version = self.rng.u32(1..12).to_string();
        if self.made.contains_key(&(name.into(), version.clone())) {
            return;
        }
        let shown = match self.latest(name).filter(|_| self.rng.bool()) {
            Some(latest) => self.az.shown("r", name, &latest) + r#", "command": "sh""#,
            None => r#""tags": {}"#.into(),
        };
        self.az.add_version("r", name, &version, &shown);
        let made = Made { content: "by hand".into(), step: None, signer: "nobody" };
        self.made.insert((name.into(), version), made);
    }

    fn latest(&self, name: &str) -> Option<String> {
        let start = format!("r {name} ");
        self.az.creates().iter().rev().find_map(|line| Some(line.strip_prefix(&start)?.into()))
    }

    fn version_of(&self, name: &str) -> String {
        self.build_number.unwrap_or(self.sources[name].1).to_string()
    }

    /// Commits, prepares and signs.
    fn build(&mut self) -> Project {
        for (name, (content, version)) in &self.sources {
            let text =
                if *name == "p" { pipeline("p", &["azureml:a@latest"]) } else { spec(name, "") };
            let text = text.replace("1.0.0", &version.to_string());
            self.project
                .write(&format!("{name}/spec.yaml"), format!("{text}display_name: {content}\n"));
        }
        self.earlier_sources.push(self.sources.clone());
        self.project.commit("Change");
        let mut project =
            self.project.env("SHRIKE_TRUSTED_KEYS", key(&format!("{}.public", self.signer)));
        if let Some(number) = self.build_number {
            project = project
                .env("USE_BUILD_NUMBER", "true")
                .env("BUILD_BUILDNUMBER", number.to_string());
        }
        project.run(&["prepare"]).exits(0);
        project.run(&["sign", "--signing-key", &key(&format!("{}.secret", self.signer))]).exits(0);
        project
    }

    fn release(&mut self) -> Value {
        let project = self.build();
        let before = self.az.creates().len();
        let foretold = project.run(&["register", "--dry-run", "--ask-targets", "--json"]).json();
        assert_eq!(self.az.creates().len(), before);
        let report = project.run(&["register", "--json"]).json();
        for created in &self.az.creates()[before..] {
            let [_, name, version] = created.split(' ').collect::<Vec<_>>()[..] else { panic!() };
            let step =
                self.az.references(created).into_iter().find(|it| it.contains("/components/"));
            let step = step.map(|id| id.rsplit('/').next().unwrap().into());
            let made = Made { content: self.sources[name].0.clone(), step, signer: self.signer };
            self.made.insert((name.into(), version.into()), made);
        }

        let is_up_to_date = NAMES.iter().all(|name| self.is_up_to_date(name, &report));
        assert_eq!(report["exit_code"] == 0, is_up_to_date, "{report:#}");
        if !each(&report, "/outcome").contains(&"failed".into()) {
            assert_eq!(gist(&foretold).replace("planned", "registered"), gist(&report));
        }
        self.build_number = self.build_number.map(|number| number + 1);
        report
    }

    fn is_up_to_date(&self, name: &str, report: &Value) -> bool {
        let version_of_a = entry(report, "a")["targets"][0]["version"].as_str().map(String::from);
        let step = version_of_a.or(self.latest("a")).filter(|_| name == "p");
        let is_same = |made: &Made| made.content == self.sources[name].0 && made.step == step;
        let made = |version: String| self.made.get(&(name.into(), version));
        let latest = self.latest(name).and_then(made);
        latest.is_some_and(|latest| is_same(latest) && latest.signer == self.signer)
            && made(self.version_of(name)).is_none_or(is_same)
    }

    /// Returns whether any fix asked for a change.
    fn follow_fixes(&mut self, report: &Value) -> bool {
        let suggested = Regex::new(r"above \d+, such as (\d+)").unwrap();
        let mut has_changed = false;
        for name in NAMES {
            let faults = entry(report, name)["faults"].to_string();
            let Some(found) = suggested.captures(&faults) else { continue };
            let version: u32 = found[1].parse().unwrap();
            has_changed = true;
            if let Some(number) = &mut self.build_number {
                *number = version.max(*number);
                continue;
            }
            self.sources.get_mut(name).unwrap().1 = version;
            if name == "a" {
                self.sources.get_mut("p").unwrap().1 += 1;
            }
        }
        has_changed
    }
}

fn gist(report: &Value) -> String {
    let targets = NAMES.map(|name| &entry(report, name)["targets"][0]);
    let facts =
        targets.map(|it| [&it["outcome"], &it["version"], &it["up_to_date"]].map(Value::to_string));
    format!("{facts:?} {}", report["exit_code"])
}

#[test]
fn exit_0_means_up_to_date_and_the_fixes_get_there() {
    let (mut red, mut green) = (0, 0);
    for seed in 0..HISTORIES {
        let mut team = Team::new(seed);
        assert_eq!(team.release()["exit_code"], 0);
        for _ in 0..RELEASES {
            team.act();
            team.act();
            let mut report = team.release();
            *(if report["exit_code"] == 0 { &mut green } else { &mut red }) += 1;
            // A failed create needs another run, and a version made by hand may be in the way.
            for _ in 0..4 {
                if report["exit_code"] == 0 {
                    break;
                }
                let has_failed = each(&report, "/outcome").contains(&"failed".into());
                assert!(team.follow_fixes(&report) || has_failed, "seed {seed}: {report:#}");
                report = team.release();
            }
            assert_eq!(report["exit_code"], 0, "seed {seed}: {report:#}");
        }
    }
    assert!(red >= 5 && green >= 5, "{red} red, {green} green");
}
