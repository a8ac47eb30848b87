//! Finds the Python that `az` runs in, by reading the launcher that its installer wrote.
//!
//! Every line must be one that an installer writes. Anything else is somebody's own wrapper,
//! which a worker would bypass.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::Regex;

use crate::logging::built_in_regex;
use crate::process::Program;

const MAX_BYTES: u64 = 8 << 10;

#[derive(Debug, PartialEq)]
pub struct Interpreter {
    pub python: PathBuf,
    /// One flag in each, with any value attached: `-I`, `-B`, `-Xutf8`.
    pub flags: Vec<String>,
    /// The value of `AZ_INSTALLER`.
    pub installer: String,
    pub python_path: Option<PathBuf>,
}

impl Interpreter {
    /// Whether Python is told to ignore every variable whose name starts with `PYTHON`.
    pub fn ignores_variables(&self) -> bool {
        self.flags.iter().any(|flag| flag == "-I" || flag == "-E")
    }

    /// This Python as the launcher starts it, but in UTF-8 mode.
    pub fn program(&self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Program {
        // If the launcher has a `-X utf8=0`, Python takes the first of the two.
        let mut words = vec![OsString::from("-Xutf8")];
        words.extend(self.flags.iter().map(OsString::from));
        words.extend(arguments.into_iter().map(|word| word.as_ref().into()));
        Program::new(&self.python, words).with_variables([("AZ_INSTALLER", &self.installer)])
    }
}

/// Python's flags that take no value, and leave it running the same program.
const PLAIN_FLAGS: &str = "bBEIOPqRsSu";

/// pip's launcher, with its spaces taken out.
const PIP_LINES: [&str; 12] = [
    "importsys",
    "importos",
    "dir=os.path.join(os.path.dirname(os.path.realpath(__file__)),'src')",
    "ifos.environ.get('PYTHONPATH')isNone:",
    "os.environ['PYTHONPATH']=dir",
    "else:",
    "os.environ['PYTHONPATH']=os.pathsep.join([",
    "dir,",
    "os.environ.get('PYTHONPATH'),",
    "])",
    "ifos.environ.get('AZ_INSTALLER')isNone:",
    "os.environ['AZ_INSTALLER']='PIP'",
];
const BIN_DIR: &str = r#"bin_dir=`cd "$(dirname "$BASH_SOURCE[0]")"; pwd`"#;

/// How pip names an interpreter whose path is too long for a `#!` line.
static LONG_SHEBANG: LazyLock<Regex> =
    LazyLock::new(|| built_in_regex(r#"^'''exec' ["']?(.+?)["']? "\$0" "\$@"$"#));
static PIP_END: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(
        r"^os\.execl\(sys\.executable,sys\.executable,((?:'[^',]+',)+)'azure\.cli',\*sys\.argv\[1:\]\)$",
    )
});
static SHELL_CHOICE: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(
        r"^(?:python_cmd=(\S+)|if command -v \S+ &>/dev/null; then python_cmd=(\S+); fi)$",
    )
});
static SHELL_END: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(r#"^AZ_INSTALLER=(\w+) (?:PYTHONPATH=(\S+) )?([^\s=]+) (-.*) azure\.cli "\$@"$"#)
});
static BATCH_CALL: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(r#"^(?:"%~dp0\\((?:\.\.\\)?python\.exe)"|python) (-.*) azure\.cli %\*$"#)
});
static BATCH_OTHER: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(
        r#"^(?:@echo off|setlocal|SET PYTHONPATH=%~dp0[\\/]src;%PYTHONPATH%|SET AZ_INSTALLER=(\w+)|@?IF EXIST "[^"]+" \(|\) ELSE \(|\)|echo Failed .*|exit /b 1)$"#,
    )
});

pub fn interpreter_of(az: &Path) -> Option<Interpreter> {
    let az = crate::paths::canonicalize(az)
        .ok()
        .filter(|az| az.metadata().is_ok_and(|it| it.len() <= MAX_BYTES))?;
    let text = std::fs::read_to_string(&az).ok()?;
    let is_code =
        |line: &&str| !line.is_empty() && !line.starts_with('#') && !line.starts_with("::");
    let lines: Vec<_> = text.lines().map(str::trim).filter(is_code).collect();
    match text.lines().next()?.strip_prefix("#!") {
        Some(shebang) => of_pip(shebang, &lines).or_else(|| of_package(az.parent()?, &lines)),
        None => of_batch_file(az.parent()?, &lines),
    }
}

fn of_pip(shebang: &str, lines: &[&str]) -> Option<Interpreter> {
    let (python, lines) = match lines {
        [exec, "' '''", rest @ ..] => (LONG_SHEBANG.captures(exec)?.get(1)?.as_str(), rest),
        _ => (shebang.trim().trim_start_matches("/usr/bin/env "), lines),
    };
    let mut lines = lines.iter().map(|line| line.replace(' ', ""));
    let last = lines.next_back()?;
    if !lines.all(|line| PIP_LINES.contains(&line.as_str())) {
        return None;
    }
    let flags = flags(&PIP_END.captures(&last)?[1].replace(['\'', ','], " "))?;
    // Flags on the `#!` line apply to the launcher alone, and not to the Python that it starts.
    let without_flags = python.split(" -").next()?;
    let python = which::which(python).or_else(|_| which::which(without_flags)).ok()?;
    Some(Interpreter { python, flags, installer: "PIP".into(), python_path: None })
}

/// The shell script of the deb and rpm packages, the Docker image and Homebrew.
fn of_package(folder: &Path, lines: &[&str]) -> Option<Interpreter> {
    let (last, before) = lines.split_last()?;
    let mut chosen = String::new();
    for line in before.iter().filter(|line| **line != BIN_DIR) {
        let choice = SHELL_CHOICE.captures(line)?;
        let named = choice.get(1).or(choice.get(2).filter(|it| which::which(it.as_str()).is_ok()));
        chosen = named.map_or(chosen, |name| name.as_str().into());
    }
    let expand = |word: &str| {
        PathBuf::from(
            word.replace('"', "")
                .replace("$bin_dir", &folder.to_string_lossy())
                .replace("$python_cmd", &chosen),
        )
    };
    let call = SHELL_END.captures(last)?;
    Some(Interpreter {
        python: which::which(expand(&call[3])).ok()?,
        flags: flags(&call[4])?,
        installer: call[1].into(),
        python_path: call.get(2).map(|path| expand(path.as_str())),
    })
}

/// `az.cmd` of the MSI and the ZIP, and pip's `az.bat`. Each runs the first Python that exists.
fn of_batch_file(folder: &Path, lines: &[&str]) -> Option<Interpreter> {
    let (mut installer, mut found) = ("PIP".to_owned(), None);
    for line in lines {
        if let Some(call) = BATCH_CALL.captures(line) {
            let python = match call.get(1) {
                Some(beside) => Some(folder.join(crate::config::native_path(beside.as_str())))
                    .filter(|it| it.is_file()),
                None => which::which("python").ok(),
            };
            let flags = flags(&call[2])?;
            found = found.or(python.map(|python| (python, flags)));
        } else if let Some(name) = BATCH_OTHER.captures(line)?.get(1) {
            installer = name.as_str().into();
        }
    }
    found.map(|(python, flags)| Interpreter { python, flags, installer, python_path: None })
}

/// Reads what stands between Python and `azure.cli`, such as `-X utf8 -IBm`. It must end in `-m`.
fn flags(text: &str) -> Option<Vec<String>> {
    let mut flags = Vec::new();
    let mut words = text.split_whitespace();
    while let Some(word) = words.next() {
        let mut letters = word.strip_prefix('-').filter(|rest| !rest.is_empty())?.chars();
        while let Some(letter) = letters.next() {
            let rest = letters.as_str();
            match letter {
                'm' if rest.is_empty() && words.next().is_none() => return Some(flags),
                'X' | 'W' => {
                    let value = if rest.is_empty() { words.next()? } else { rest };
                    // A shell would give any other character a meaning of its own.
                    if !value.chars().all(|c| c.is_ascii_alphanumeric() || "_-.:=/".contains(c)) {
                        return None;
                    }
                    flags.push(format!("-{letter}{value}"));
                    break;
                }
                _ if PLAIN_FLAGS.contains(letter) => flags.push(format!("-{letter}")),
                _ => return None,
            }
        }
    }
    None
}

#[cfg(test)]
#[cfg(unix)]
mod tests {
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    /// Where the launcher `bin/az` leads, from the installation's root, and with which flags.
    fn read(launcher: &str) -> Option<String> {
        let scratch = tempfile::tempdir().unwrap();
        let root = crate::paths::canonicalize(scratch.path()).unwrap();
        std::fs::create_dir(root.join("bin")).unwrap();
        std::fs::write(root.join("python.exe"), "").unwrap();
        std::fs::set_permissions(root.join("python.exe"), PermissionsExt::from_mode(0o755))
            .unwrap();
        std::fs::write(root.join("bin/az"), launcher.replace("ROOT", root.to_str().unwrap()))
            .unwrap();
        let Interpreter { python, flags, installer, python_path } =
            interpreter_of(&root.join("bin/az"))?;
        assert_eq!(crate::paths::canonicalize(python).unwrap(), root.join("python.exe"));
        let flags = (!flags.is_empty()).then(|| flags.join(" "));
        let path = python_path.map(|path| path.strip_prefix(&root).unwrap().display().to_string());
        Some([Some(installer), flags, path].into_iter().flatten().collect::<Vec<_>>().join(" "))
    }

    #[test]
    fn each_installers_launcher_is_read_and_no_wrapper_is() {
        let pip = "import sys\n\nimport os\n\
            os.execl(sys.executable, sys.executable, '-m', 'azure.cli', *sys.argv[1:])\n";
        let rpm = "python_cmd=ROOT/python.exe\nif command -v no-such &>/dev/null; then python_cmd=no-such; fi\n\
            AZ_INSTALLER=RPM PYTHONPATH=\"$bin_dir/lib\" $python_cmd -sm azure.cli \"$@\"";
        let msi = "::\r\n@IF EXIST \"%~dp0\\..\\python.exe\" (\r\n  SET AZ_INSTALLER=MSI\r\n  \
            \"%~dp0\\..\\python.exe\" -IBm azure.cli %*\r\n) ELSE (\r\n  exit /b 1\r\n)";
        let deb = r#"AZ_INSTALLER=DEB "$bin_dir"/../python.exe -Im azure.cli "$@""#;
        for (launcher, expected) in [
            (format!("#!ROOT/python.exe\n{pip}"), "PIP"),
            (format!("#!/bin/sh\n'''exec' \"ROOT/python.exe\" \"$0\" \"$@\"\n' '''\n{pip}"), "PIP"),
            (format!("#!/usr/bin/env bash\n{BIN_DIR}\n{deb}\n"), "DEB -I"),
            (format!("#!/usr/bin/env bash\n{BIN_DIR}\n{rpm}\n"), "RPM -s bin/lib"),
            (msi.into(), "MSI -I -B"),
            (msi.replace("-IBm", "-X utf8 -IBm"), "MSI -Xutf8 -I -B"),
            (format!("#!/bin/sh\n{BIN_DIR}\n{}", deb.replace("-Im", "-I -u -m")), "DEB -I -u"),
            (format!("#!ROOT/python.exe -sP\n{pip}"), "PIP"),
            (
                format!("#!ROOT/python.exe\n{}", pip.replace("'-m'", "'-X', 'utf8', '-m'")),
                "PIP -Xutf8",
            ),
        ] {
            assert_eq!(read(&launcher).as_deref(), Some(expected), "{launcher}");
            let wrapper = launcher.replacen('\n', "\nexport AZURE_CONFIG_DIR=elsewhere\n", 1);
            assert_eq!(read(&wrapper), None, "{wrapper}");
        }
        assert_eq!(read("#!/bin/sh\nexec ROOT/python.exe -m azure.cli \"$@\" --debug\n"), None);
    }

    #[test]
    fn flags_are_read_as_python_reads_them() {
        for (text, expected) in [
            ("-m", ""),
            ("-IBm", "-I -B"),
            ("-I -X utf8 -B -m", "-I -Xutf8 -B"),
            (
                "-EXfrozen_modules=off -W ignore::UserWarning -m",
                "-E -Xfrozen_modules=off -Wignore::UserWarning",
            ),
        ] {
            assert_eq!(flags(text).unwrap().join(" "), expected);
        }
        for text in
            ["-I", "-im", "-c pass -m", "-m pdb -m", "-mI", "-X -m", "-X $MORE -m", "-I x.py -m"]
        {
            assert_eq!(flags(text), None, "{text}");
        }
    }
}
