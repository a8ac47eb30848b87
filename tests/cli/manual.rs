//! The README's walk-through runs as it is written, and the manual's links lead somewhere.

use std::path::Path;

use regex::Regex;

use crate::support::*;

fn page(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap()
}

/// The anchor that GitHub makes of each heading.
fn anchors(text: &str) -> Vec<String> {
    let mut anchors = Vec::new();
    for heading in text.lines().filter(|line| line.starts_with('#')) {
        let words = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
        anchors.push(words.chars().filter(|c| c.is_alphanumeric() || "-_".contains(*c)).collect());
    }
    anchors
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let link = Regex::new(r"\]\(([^):#]*)(?:#([^)]+))?\)").unwrap();
    let mut pages = vec!["README.md".to_owned(), "CONTRIBUTING.md".to_owned()];
    pages.extend(shipped("docs").map(|(name, _)| format!("docs/{name}")));
    let mut count = 0;
    for name in pages {
        let path = Path::new(SOURCE_TREE).join(&name);
        for found in link.captures_iter(&page(&path)) {
            let target =
                if found[1].is_empty() { path.clone() } else { path.with_file_name(&found[1]) };
            assert!(target.exists(), "{name}: {}", &found[0]);
            if let Some(anchor) = found.get(2) {
                let anchor = anchor.as_str().to_owned();
                assert!(anchors(&page(&target)).contains(&anchor), "{name}: {}", &found[0]);
            }
            count += 1;
        }
    }
    assert!(count > 100);
}

#[cfg(unix)]
#[test]
#[ignore = "needs bash and GnuPG"]
fn the_readmes_walk_through_warns_only_of_the_version_and_commits_no_secret() {
    let readme = page(&Path::new(SOURCE_TREE).join("README.md"));
    let (_, section) = readme.split_once("## From nothing to a signed component").unwrap();
    let script = section.split("```").nth(1).unwrap().strip_prefix("sh").unwrap();

    let binary = Path::new(env!("CARGO_BIN_EXE_shrike-build"));
    let mut folders = vec![binary.parent().unwrap().to_owned()];
    folders.extend(std::env::split_paths(&std::env::var_os("PATH").unwrap()));
    let project = Project::folder().env("PATH", std::env::join_paths(folders).unwrap());
    project.write("../.gitconfig", "[user]\nname = Test\nemail = test@example.invalid\n");
    let script = format!("trap 'gpgconf --kill all' EXIT\n{script}");
    let ran = project.program("bash").args(["-e", "-c", &script]).output().unwrap();
    let ran = Ran::from(ran)
        .exits(0)
        .prints(&["needs a new one", "az ml component create", "--version 1.0.1"])
        .hides(&["error"]);
    let printed = format!("{}{}", ran.stderr, ran.stdout);
    let warnings: Vec<&str> = printed.lines().filter(|line| line.contains("warning")).collect();
    assert_eq!(
        warnings,
        [
            "SystemLog: hello has a note: version warning",
            "hello/spec.yaml:3:10: warning: hello needs a new version: its content changed",
        ]
    );

    let repository = project.at("models");
    assert_eq!(repository.git(&["status", "--porcelain"]).trim(), "");
    assert!(!repository.git(&["log", "--patch"]).contains("PRIVATE KEY"));
}
