//! Makes a seeded repository the size of Azure/azureml-assets, or a multiple of it.

use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use crate::measure::{program, run};

const COMPONENTS: usize = 185;
const COMMITS: usize = 4624;
/// Components come in areas that share code, so each snapshot has about 27 files of 5 kB.
const COMPONENTS_PER_AREA: usize = 5;
const FILES_PER_AREA: usize = 24;

pub fn spec(name: &str, code: &str) -> String {
    let inputs: String = (0..12)
        .map(|n| format!("  input_{n}:\n    type: string\n    description: One of the settings\n"))
        .collect();
    format!(
        "type: command\nname: {name}\nversion: 1.0.0\ncode: {code}\ncommand: python 0.py\nenvironment: azureml:cpu:1\ninputs:\n{inputs}"
    )
}

pub fn make(root: &Path, scale: usize) {
    run(Command::new("git").args(["init", "--quiet", "--initial-branch=main"]).arg(root));
    let mut import = program("git", root)
        .args(["fast-import", "--quiet"])
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stream = BufWriter::new(import.stdin.take().unwrap());
    let mut random = fastrand::Rng::with_seed(1);
    let (components, areas) = (COMPONENTS * scale, COMPONENTS * scale / COMPONENTS_PER_AREA);
    let area = |n: usize| format!("teams/{}/{n}", n % 20);
    let spec_file = |n: usize, edit: usize| {
        let path = format!("{}/components/{n}/spec.yaml", area(n / COMPONENTS_PER_AREA));
        (path, format!("{}# edit {edit}\n", spec(&format!("component_{n}"), "../../src")))
    };
    let code_file = |n: usize, edit: usize| {
        let path = format!("{}/src/{}/{}.py", area(n / FILES_PER_AREA), n % 3, n % FILES_PER_AREA);
        (path, format!("value_{n} = {n}\n").repeat(300) + &format!("# edit {edit}\n"))
    };

    for commit in 0..COMMITS * scale {
        let files: Vec<_> = match commit {
            0 => (0..components)
                .map(|n| spec_file(n, 0))
                .chain((0..areas * FILES_PER_AREA).map(|n| code_file(n, 0)))
                .collect(),
            // The first spec is never edited, so the whole history has to be walked.
            _ if commit % 10 == 0 => vec![spec_file(random.usize(1..components), commit)],
            _ => {
                (0..2).map(|_| code_file(random.usize(..areas * FILES_PER_AREA), commit)).collect()
            }
        };
        let (time, subject) = (1_600_000_000 + commit, format!("Merged PR {commit}"));
        writeln!(
            stream,
            "commit refs/heads/main\ncommitter Benchmark <> {time} +0000\ndata {}\n{subject}",
            subject.len()
        )
        .unwrap();
        for (path, text) in files {
            writeln!(stream, "M 644 inline {path}\ndata {}\n{text}", text.len()).unwrap();
        }
    }
    drop(stream);
    assert!(import.wait().unwrap().success());
    // Packed as a server would send it, which fast-import does not do.
    for arguments in [
        &["repack", "-adfq"][..],
        &["reset", "--hard", "--quiet"],
        &["remote", "add", "origin", "https://example.invalid/o/_git/r"],
    ] {
        run(program("git", root).args(arguments));
    }
}
