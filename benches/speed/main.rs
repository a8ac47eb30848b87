//! Measures `shrike-build` beside the plain tools that do the same work. It needs a Unix with
//! `git`, `cp`, `openssl` and GNU `time`. `docs/performance.md` has the method and the figures.
//!
//! `cargo bench --bench speed -- [CASE]... [--repository PATH --glob GLOB]`, where the cases are
//! `prepare`, `scale`, `large`, `shared`, `release`, `paired` and `slow`.
#![allow(
    clippy::unwrap_used,
    clippy::print_stdout,
    reason = "a benchmark stops at a fault, and prints"
)]

mod measure;
mod release;
mod repository;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use measure::{Cost, median, program, run, side_by_side};

const GLOB: &str = "**/spec.yaml";

fn main() {
    let arguments: Vec<_> = std::env::args().collect();
    // `cargo test --all-targets` runs benchmarks without this flag, only to see that they start.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return;
    }
    let option = |name: &str| arguments.iter().skip_while(|argument| *argument != name).nth(1);
    let cases = ["prepare", "scale", "large", "shared", "crowded", "release", "paired", "slow"];
    let named = |case: &str| arguments.iter().any(|argument| argument == case);
    let wanted = |case| named(case) || !cases.into_iter().any(named);
    let scratch = tempfile::tempdir().unwrap();
    let folder = |name: &str| scratch.path().join(name);

    let glob = option("--glob").map_or(GLOB, String::as_str);
    // A clone, so that the repository given is never written to.
    let repository = |name: &str| {
        match option("--repository") {
            Some(source) => {
                _ = run(Command::new("git").args(["clone", "--quiet", source]).arg(folder(name)))
            }
            None => repository::make(&folder(name), 1),
        }
        folder(name)
    };

    if wanted("prepare") {
        compare("repository", &repository("given"), glob, 11);
    }
    if wanted("scale") {
        let [small, large] = [1, 10].map(|scale| {
            let root = folder(&format!("scale-{scale}"));
            repository::make(&root, scale);
            compare(&format!("made, {scale}x"), &root, GLOB, 5)
        });
        println!("ten times the repository takes {:.1}x the time\n", large.seconds / small.seconds);
    }
    if wanted("large") {
        one_large_file(&folder("large"));
    }
    if wanted("shared") {
        one_shared_folder(&folder("shared"));
    }
    if wanted("crowded") {
        let [few, many] = [800, 8000].map(|count| one_crowded_folder(&folder("crowded"), count));
        println!("ten times the specs take {:.1}x the time\n", many.seconds / few.seconds);
    }
    if wanted("release") {
        release::compare(&repository("release"), glob, &folder("rig"), "0.05", "all");
    }
    if wanted("paired") {
        release::compare(&repository("paired"), glob, &folder("rig-paired"), "0.05", "paired");
    }
    if wanted("slow") {
        release::compare(&repository("slow"), glob, &folder("rig-slow"), "0.5", "paired");
    }
}

/// Times `prepare` and `verify` against their plain counterparts, and returns the cost of `prepare`.
fn compare(title: &str, root: &Path, glob: &str, rounds: usize) -> Cost {
    let tool = |command: &str| {
        run(&mut shrike_build(root, &[command, "--component-specification-glob", glob]))
    };
    tool("prepare");
    // The plain tools get the same files to work on: a copy of the snapshots.
    let (files, copy, old) =
        (root.with_extension("files"), root.with_extension("copy"), root.with_extension("old"));
    let mut builds = build_folders(root);
    fs::create_dir(&files).unwrap();
    for (at, build) in builds.iter().enumerate() {
        fs::rename(build, files.join(at.to_string())).unwrap();
    }
    let names = file_names(&files);
    let bytes: u64 = names.iter().map(|name| files.join(name).metadata().unwrap().len()).sum();
    println!(
        "{title}: {} spec folders, {} files, {:.0} MB",
        builds.len(),
        names.len(),
        bytes as f64 / 1e6
    );

    let digest = |folder: &Path| {
        names
            .chunks(5000)
            .map(|chunk| run(program("openssl", folder).args(["dgst", "-sha256"]).args(chunk)))
            .sum::<Cost>()
    };
    // Earlier output is moved away and not deleted: ext4 is slow to reuse inodes just freed.
    // Large output is deleted, or it would fill the disk.
    let clear = |path: &PathBuf| match path.exists() {
        true if bytes > 1 << 30 => fs::remove_dir_all(path).unwrap(),
        true => fs::create_dir_all(&old)
            .and_then(|()| fs::rename(path, old.join(fastrand::u64(..).to_string())))
            .unwrap(),
        false => {}
    };
    let has_history = root.join(".git").exists();
    let plain_name = if has_history { "git log, cp, openssl" } else { "cp, openssl" };
    let plain = || {
        clear(&copy);
        run(&mut Command::new("sync"));
        let history = has_history.then(|| run(program("git", root).args(["log", "--name-only"])));
        history
            .into_iter()
            .chain([run(program("cp", root).arg("-r").args([&files, &copy])), digest(&copy)])
            .sum()
    };
    let again = || {
        run(&mut Command::new("sync"));
        tool("prepare")
    };
    let afresh = || {
        builds.iter().for_each(clear);
        again()
    };
    let prepare = side_by_side(["prepare", plain_name], rounds, afresh, plain);
    side_by_side(["prepare over earlier snapshots", plain_name], rounds, again, plain);
    side_by_side(["verify", "openssl"], rounds, || tool("verify"), || digest(&copy));
    builds.extend([files, copy, old]);
    builds.iter().for_each(|folder| _ = fs::remove_dir_all(folder));
    prepare
}

fn one_large_file(root: &Path) {
    fs::create_dir(root).unwrap();
    fs::write(root.join("spec.yaml"), repository::spec("large", ".")).unwrap();
    let mut block = vec![0; 4_000_000];
    fastrand::Rng::with_seed(1).fill(&mut block);
    let mut file = fs::File::create(root.join("model.bin")).unwrap();
    (0..1000).for_each(|_| file.write_all(&block).unwrap());
    compare("one large file", root, GLOB, 3);
}

fn one_shared_folder(root: &Path) {
    fs::create_dir_all(root.join("shared")).unwrap();
    (0..5000).for_each(|n| fs::write(root.join(format!("shared/module_{n}.py")), "").unwrap());
    for n in 0..1000 {
        fs::create_dir(root.join(n.to_string())).unwrap();
        let spec =
            repository::spec(&format!("component_{n}"), ".") + "additional_includes: [../shared]\n";
        fs::write(root.join(format!("{n}/spec.yaml")), spec).unwrap();
    }
    let commit =
        ["-c", "user.name=Benchmark", "-c", "user.email=", "commit", "--quiet", "--message=Start"];
    for arguments in [&["init", "--quiet"][..], &["add", "."], &commit] {
        run(program("git", root).args(arguments));
    }
    fs::write(
        root.join("0/spec.yaml"),
        repository::spec("changed", ".") + "additional_includes: [../shared]\n",
    )
    .unwrap();
    let costs = (0..3).map(|_| run(&mut shrike_build(root, &["prepare", "--since", "HEAD"])));
    println!(
        "smart mode, 1,000 components that share 5,000 files, one changed: {}\n",
        median(costs.collect())
    );
}

/// Times `plan` on this many small components, whose folders lie side by side.
fn one_crowded_folder(root: &Path, count: usize) -> Cost {
    for n in 0..count {
        let folder = root.join(n.to_string());
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join("spec.yaml"), repository::spec(&format!("component_{n}"), "."))
            .unwrap();
    }
    let cost = median((0..5).map(|_| run(&mut shrike_build(root, &["plan"]))).collect());
    println!("plan, {count} components in one folder: {cost}");
    cost
}

fn shrike_build(root: &Path, arguments: &[&str]) -> Command {
    let mut command = program(env!("CARGO_BIN_EXE_shrike-build"), root);
    command.args(arguments);
    command
}

fn build_folders(root: &Path) -> Vec<PathBuf> {
    let entries = walkdir::WalkDir::new(root).into_iter().map(Result::unwrap);
    entries
        .filter(|entry| entry.file_name() == ".build")
        .map(walkdir::DirEntry::into_path)
        .collect()
}

fn file_names(folder: &Path) -> Vec<PathBuf> {
    let files = walkdir::WalkDir::new(folder)
        .into_iter()
        .map(Result::unwrap)
        .filter(|entry| entry.file_type().is_file());
    files.map(|entry| entry.path().strip_prefix(folder).unwrap().into()).collect()
}
