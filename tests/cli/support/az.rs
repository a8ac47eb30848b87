//! Sets up and inspects the stand-in for `az`.

use std::env::consts::EXE_SUFFIX;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use sha2::{Digest, Sha256};
use tempfile::TempDir;

const SOURCE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stand_ins/az.rs");

/// Compiled once for each version of its source.
static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| {
    let version = hex::encode(&Sha256::digest(fs::read(SOURCE).unwrap())[..8]);
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("az-{version}{EXE_SUFFIX}"));
    if !program.exists() {
        let scratch = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let built = scratch.path().join(format!("az{EXE_SUFFIX}"));
        assert!(
            Command::new("rustc")
                .args(["--edition=2024", SOURCE, "-o"])
                .arg(&built)
                .status()
                .unwrap()
                .success()
        );
        fs::rename(built, &program).unwrap();
    }
    program
});

pub struct Az {
    state: TempDir,
}

impl Az {
    pub fn new(dialect: &str) -> Self {
        let az = Self { state: tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap() };
        az.install(&format!("az{EXE_SUFFIX}"));
        az.set("dialect", dialect);
        az
    }

    /// A link, not a copy: running a file that another thread has just written can fail.
    pub fn install(&self, name: &str) {
        let path = self.folder().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::hard_link(&*PROGRAM, path).unwrap();
    }

    pub fn folder(&self) -> &Path {
        self.state.path()
    }

    pub fn set(&self, name: &str, text: &str) {
        let path = self.folder().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.folder().join(name)).unwrap_or_default()
    }

    /// The next `times` calls that hold all of `words` do `action`.
    pub fn script(&self, words: &str, times: usize, action: &str) {
        self.set("script", &format!("{}{words}\t{times}\t{action}\n", self.read("script")));
    }

    /// The calls that hold `word`, each with its arguments joined by spaces.
    pub fn calls(&self, word: &str) -> Vec<String> {
        let calls = self.read("calls");
        let calls = calls.lines().filter_map(|line| line.strip_prefix("start\t"));
        calls
            .filter(|call| word.is_empty() || call.split('\t').any(|argument| argument == word))
            .map(|call| call.replace('\t', " "))
            .collect()
    }

    /// `TARGET NAME VERSION` for each version written, in order.
    pub fn creates(&self) -> Vec<String> {
        self.read("creates").lines().map(Into::into).collect()
    }

    /// Adds a version by hand. `shown` is what `show` gives for it, as the fields of a JSON object.
    pub fn add_version(&self, target: &str, name: &str, version: &str, shown: &str) {
        self.set(&format!("targets/{target}/{name}/{version}"), &format!("{shown}\nby hand"));
        self.set("creates", &format!("{}{target} {name} {version}\n", self.read("creates")));
    }

    /// What `show` gives for a version, as `add_version` takes it.
    pub fn shown(&self, target: &str, name: &str, version: &str) -> String {
        self.read(&format!("targets/{target}/{name}/{version}")).lines().next().unwrap().into()
    }

    /// What the creates of `TARGET NAME VERSION` named.
    pub fn references(&self, created: &str) -> Vec<String> {
        let (references, start) = (self.read("references"), format!("{created} "));
        references.lines().filter_map(|line| line.strip_prefix(&start)).map(Into::into).collect()
    }

    /// How many calls were running as each one started, itself included.
    pub fn running(&self) -> Vec<usize> {
        let mut running = 0;
        let calls = self.read("calls");
        let started = calls.lines().filter_map(|line| {
            running = if line == "end" { running - 1 } else { running + 1 };
            (line != "end").then_some(running)
        });
        started.collect()
    }

    #[cfg(unix)]
    pub fn wait_until_hanging(&self) {
        wait_until("az hangs", || !self.read("hanging").is_empty());
    }

    /// The child that a hanging call starts outlives this wait unless it is killed.
    pub fn wait_until_children_end(&self) {
        wait_until("the children of az end", || self.is_free("alive"));
    }

    /// Until every call that is not hanging has ended, and no more start.
    pub fn wait_until_idle(&self) {
        wait_until("az is idle", || {
            let calls = self.read("calls");
            std::thread::sleep(Duration::from_millis(200));
            self.is_free("busy") && calls == self.read("calls")
        });
    }

    fn is_free(&self, lock: &str) -> bool {
        File::open(self.folder().join(lock)).unwrap().try_lock().is_ok()
    }
}

pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < Duration::from_secs(15), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}
