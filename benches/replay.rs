//! Replays a repository's recent history, and counts what smart mode misses and adds.
//!
//! `cargo bench --bench replay -- REPOSITORY GLOB COMMITS`
#![allow(
    clippy::unwrap_used,
    clippy::print_stdout,
    reason = "a benchmark stops at a fault, and prints"
)]

use std::collections::BTreeMap;
use std::process::Command;

use serde_json::Value;

fn main() {
    let arguments: Vec<_> =
        std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let [source, glob, commits] = &arguments[..] else {
        return println!("replay needs REPOSITORY GLOB COMMITS");
    };
    let clone = tempfile::tempdir().unwrap();
    let run = |program: &str, arguments: &[&str]| {
        let output = Command::new(program).args(arguments).current_dir(&clone).output().unwrap();
        assert!(
            output.status.success() || output.stdout.starts_with(b"{"),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    };
    let components = |arguments: &[&str]| {
        let arguments = [arguments, &["--json", "--component-specification-glob", glob]].concat();
        let report: Value =
            serde_json::from_str(&run(env!("CARGO_BIN_EXE_shrike-build"), &arguments)).unwrap();
        assert_ne!(report["exit_code"], 2, "{}", report["faults"]);
        report["components"].as_array().unwrap().clone()
    };
    run("git", &["clone", "--quiet", std::path::absolute(source).unwrap().to_str().unwrap(), "."]);
    let history = run(
        "git",
        &[
            "rev-list",
            "--first-parent",
            "--reverse",
            &format!("--max-count={}", commits.parse::<u32>().unwrap() + 1),
            "HEAD",
        ],
    );

    let (mut changed, mut missed, mut extra) = (0, 0, 0);
    let mut before = None;
    for commit in history.lines() {
        run("git", &["checkout", "--quiet", commit]);
        // What each spec ships is its catalog, or nothing if it fails.
        let catalog = |component: &Value| {
            std::fs::read(clone.path().join(component["snapshot"].as_str()?).join("catalog.json"))
                .ok()
        };
        let built = components(&["prepare", "--suppress-adding-repo-pr-tags"]);
        let now: BTreeMap<_, _> = built
            .iter()
            .map(|component| (component["spec"].as_str().unwrap().to_owned(), catalog(component)))
            .collect();
        if let Some(before) = before.replace(now.clone()) {
            let active = components(&["plan", "--since", "HEAD~1"]);
            for (spec, catalog) in &now {
                let differs = before.get(spec) != Some(catalog);
                let activation = active
                    .iter()
                    .find(|component| component["spec"] == **spec)
                    .map(|component| &component["activation"]);
                changed += usize::from(differs);
                missed += usize::from(differs && activation.is_none());
                if let Some(activation) = activation.filter(|_| !differs) {
                    extra += 1;
                    println!("{commit}: {spec} ships the same, and is active by {activation}");
                }
            }
        }
    }
    println!("{changed} changed components, {missed} missed, {extra} active though unchanged");
    assert_eq!(missed, 0);
}
