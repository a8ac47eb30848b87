//! Has `release.py` time whole releases through the real Azure CLI, inside the tests' rig.

use std::path::Path;
use std::process::Command;

const SOURCE_TREE: &str = env!("CARGO_MANIFEST_DIR");

/// `cases` is `all` or `paired`, and `latency` is in seconds. `PYTHON` names an interpreter that
/// has the Azure CLI and azure-ai-ml.
pub fn compare(root: &Path, glob: &str, state: &Path, latency: &str, cases: &str) {
    let python = which::which(std::env::var("PYTHON").unwrap_or("python3".into())).unwrap();
    let python = std::path::absolute(python).unwrap();
    let mut rig = Command::new(&python);
    rig.arg(format!("{SOURCE_TREE}/tests/azure_rig/rig.py")).args(["run", "--state"]).arg(state);
    rig.args(["--latency", latency, "--any-environment", "--any-component"]);
    std::fs::create_dir_all(state).unwrap();
    std::fs::write(state.join("keys.json"), r#"[{"name": "release", "version": "1"}]"#).unwrap();
    rig.arg("--keys").arg(state.join("keys.json"));
    let paired = (0..3).flat_map(|pair| [format!("tool{pair}"), format!("threads{pair}")]);
    for name in ["loop", "script", "whole"].map(String::from).into_iter().chain(paired) {
        rig.args(["--workspace", &format!("00000000-0000-0000-0000-000000000001/rg/{name}")]);
    }
    rig.arg("--").arg(python).arg(format!("{SOURCE_TREE}/benches/speed/release.py"));
    rig.args([
        env!("CARGO_BIN_EXE_shrike-build"),
        glob,
        &format!("{SOURCE_TREE}/tests/keys"),
        cases,
    ]);
    assert!(rig.env("PYTHONDONTWRITEBYTECODE", "1").current_dir(root).status().unwrap().success());
}
