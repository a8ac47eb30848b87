//! pip and conda judge our account of their files, offline. `tests/judges` draws the files.
//!
//! These tests take `CONDA_PYTHON_EXE`, a Python that has both. `JUDGE_SEED` and `JUDGE_COUNT` draw
//! other files.

use crate::support::*;

#[allow(clippy::print_stdout, reason = "the manual's figures come from here")]
fn agrees_with(program: &str) {
    let setting = |name, usual: &str| std::env::var(name).unwrap_or(usual.into());
    let python = which::which(setting("CONDA_PYTHON_EXE", "python3")).unwrap();
    let count = setting("JUDGE_COUNT", "3000");
    let project = Project::folder();
    let mut command = project.program(python);
    command.args(["-B", &format!("{SOURCE_TREE}/tests/judges/compare.py")]);
    command.args([
        env!("CARGO_BIN_EXE_shrike-build"),
        program,
        &setting("JUDGE_SEED", "1"),
        &count,
    ]);
    let found = Ran::from(command.output().unwrap()).exits(0).json();
    println!("{program}: {}", found["counts"]);
    for kind in ["missed", "invented"] {
        assert_eq!(found[kind], serde_json::json!([]), "{kind}");
    }
    // Only a variable's value may be beyond what we can name.
    for file in found["only_doubted"].as_array().unwrap() {
        assert_eq!(
            file["urls"][0].as_str().map(|url| url.contains("variable.")),
            Some(true),
            "{file}"
        );
    }
    // Doubting or breaking every file would pass all that.
    assert!(found["counts"]["named"].as_u64().unwrap() * 2 > count.parse().unwrap());
}

#[test]
#[ignore = "needs pip and conda"]
fn pip_uses_no_feed_that_is_not_reported() {
    agrees_with("pip");
}

#[test]
#[ignore = "needs pip and conda"]
fn conda_uses_no_channel_that_is_not_reported() {
    agrees_with("conda");
}
