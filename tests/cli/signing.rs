//! `sign`, `verify` and `catalog`, and the check that `register` makes first.

use proptest::prelude::*;

use crate::support::*;

const SNAPSHOT: &str = "a/.build/a";

fn prepared() -> Project {
    let project =
        Project::of_components(&["a", "b"]).env("BUILD_SOURCEBRANCH", MAIN).env("REGISTRIES", "r");
    project.run(&["prepare"]).exits(0);
    project
}

fn sign(project: &Project, name: &str) -> Ran {
    project.run(&["sign", "--signing-key", &key(&format!("{name}.secret"))])
}

fn trusting(project: &Project, name: &str) -> Project {
    project.env("SHRIKE_TRUSTED_KEYS", key(&format!("{name}.public")))
}

#[test]
fn a_snapshot_is_unsigned_unchecked_or_signed_by_a_named_key() {
    let project = prepared();
    project.run(&["verify"]).exits(0).prints(&["unsigned"]).logs(&["unsigned snapshots: 2 of 2"]);
    project.run(&["verify", "--require-signature"]).exits(1).logs(&["still a copy"]);
    trusting(&project, "release").run(&["verify"]).exits(1).logs(&["still a copy"]);
    sign(&project, "release").exits(0);
    assert!(
        project.read("a/.build/a/catalog.json.sig").starts_with("-----BEGIN PGP SIGNATURE-----")
    );
    project.run(&["verify", "--require-signature"]).exits(0).prints(&["signed but unchecked"]);
    trusting(&project, "release")
        .run(&["verify"])
        .exits(0)
        .prints(&["signed by Release test key ("]);
    trusting(&project, "stranger")
        .run(&["verify"])
        .exits(1)
        .logs(&["SystemLog: a failed: signature error"]);
    project
        .write("a/.build/a/catalog.json.sig", "signed, honestly")
        .run(&["verify"])
        .exits(1)
        .logs(&["a/.build/a/catalog.json.sig"]);
    project.run(&["verify", "--trusted-keys", "a/run.py"]).exits(2).logs(&["a/run.py"]);
}

#[test]
fn verify_names_each_difference_in_a_downloaded_snapshot() {
    let download = Project::folder();
    prepared()
        .files(SNAPSHOT)
        .iter()
        .for_each(|(path, bytes)| _ = download.write(&format!("drop/{path}"), bytes));
    assert_eq!(each(&download.report(&["verify", "drop"]), "/name"), ["a"]);
    download
        .write("drop/run.py", "print(1)\r\n")
        .write("drop/lib/new.py", "")
        .remove("drop/spec.yaml");
    download.run(&["verify", "drop"]).exits(1).logs(&[
        "drop/run.py: error: changed: the difference is only in line endings",
        "drop/lib/new.py: error: extra",
        "drop/spec.yaml: error: missing",
    ]);
    download
        .write("drop/run.py", "print(2)\n")
        .run(&["verify", "drop"])
        .logs(&["run.py: error: changed: the content"]);
    download.run(&["verify", "drop/lib"]).exits(1).logs(&["not a snapshot"]);
}

#[test]
fn catalog_keys_that_could_mislead_are_refused() {
    let project = prepared();
    let catalog = project.read("a/.build/a/catalog.json");
    for (path, says) in [
        ("../run.py", "`..`"),
        ("/etc/passwd", "absolute"),
        ("C:/x", "absolute"),
        ("spec.yaml", "repeated"),
    ] {
        let forged = catalog.replace("\"run.py\"", &format!("\"{path}\""));
        project
            .write("a/.build/a/catalog.json", &forged)
            .write("a/.build/a/catalog.json.sig", &forged);
        project.run(&["verify"]).exits(1).logs(&[says]);
    }
}

#[cfg(unix)]
#[test]
fn a_symlink_fails_even_when_it_leads_to_the_right_bytes() {
    let project = prepared();
    project.remove("a/.build/a/run.py").link("a/.build/a/run.py", "../../run.py");
    project.run(&["verify"]).exits(1).logs(&["run.py", "symlink"]);
    project.run(&["catalog"]).exits(1);
}

#[test]
fn sign_is_gated_and_signs_only_what_checks_out() {
    let project = prepared();
    sign(&project.env("BUILD_SOURCEBRANCH", "refs/heads/topic"), "release")
        .exits(1)
        .logs(&["compliant_branch"]);
    project.run(&["sign"]).exits(2).logs(&["no key to sign with"]);
    sign(&trusting(&project, "stranger"), "release").exits(1).logs(&["was not kept"]);
    sign(project.write("a/.build/a/run.py", "tampered"), "release").exits(1);
    assert_eq!(
        project.read("a/.build/a/catalog.json.sig"),
        project.read("a/.build/a/catalog.json")
    );
    trusting(&project, "release").run(&["verify", "b"]).exits(0);
}

#[test]
fn a_key_and_its_passphrase_come_from_the_environment_and_are_never_shown() {
    let secret = std::fs::read_to_string(key("locked.secret")).unwrap();
    let project = prepared().env("SHRIKE_SIGNING_KEY", &secret).env("SHRIKE_VERBOSE", "true");
    let right = project.env("SHRIKE_SIGNING_PASSPHRASE", "correct horse");
    for ran in [
        project.run(&["sign"]).exits(2).logs(&["SHRIKE_SIGNING_PASSPHRASE"]),
        right.run(&["sign", "--json"]).exits(0),
        right.run(&["config"]).exits(0),
        right.run(&["sign", &format!("--signing-key={secret}")]).exits(2),
    ] {
        let output = ran.stdout + &ran.stderr;
        assert!(
            !output.contains("correct horse") && !output.contains(secret.lines().nth(3).unwrap())
        );
    }
    trusting(&project, "locked").run(&["verify"]).exits(0);
}

#[test]
fn what_sign_command_prints_is_checked() {
    let project = trusting(&prepared(), "release");
    sign(&project, "release").exits(0);
    let signature = project.git(&["hash-object", "-w", "a/.build/a/catalog.json.sig"]);
    project.run(&["prepare"]).exits(0);
    let with = |command: &str| project.run(&["sign", "--json", "--sign-command", command]);
    with(r#"["git", "hash-object", "--stdin"]"#).exits(1).logs(&["was not kept"]);
    with(r#"["git", "no-such-command"]"#).exits(1).logs(&["no-such-command"]);
    with("git cat-file; true").exits(2).logs(&["no shell is used"]);
    // This prints the signature of `a` for both catalogs.
    let report = with(&format!(r#"["git", "cat-file", "blob", "{signature}"]"#)).exits(1).json();
    assert_eq!(
        (&report["components"][0]["outcome"], &report["components"][1]["outcome"]),
        (&"signed".into(), &"failed".into())
    );
}

#[test]
fn catalog_takes_in_added_files_and_unsigns() {
    let project = Project::of_fixtures().env("BUILD_SOURCEBRANCH", MAIN);
    project.write("src/score/.gitignore", "*.jar\n").run(&["prepare"]).exits(0);
    let untouched = project.files(".");
    sign(&project, "release").exits(0);
    project.run(&["catalog"]).exits(0);
    assert!(project.files(".") == untouched);

    let (score, step) = (
        "components/score/.build/score",
        "components/training_pipeline/.build/training_pipeline/.steps/count",
    );
    project
        .write(&format!("{score}/tool.jar"), "")
        .write(&format!("{step}/tool.dll"), "")
        .run(&["verify"])
        .exits(1);
    project.run(&["catalog", score, "components/training_pipeline"]).exits(0);
    assert_eq!(each(&project.report(&["verify"]), "/outcome"), ["unsigned"; 7]);
    assert_eq!(project.cataloged(step), ["evaluate.py", "shrike_logging.py", "tool.dll"]);
    assert!(
        project.cataloged(score).contains(&".amlignore".into()),
        "the .gitignore would have dropped the JAR"
    );
}

#[test]
fn catalog_leaves_alone_what_is_not_a_snapshot() {
    let project = prepared();
    let before =
        project.write("catalog.json", "{}").write("tool/.build/debug/x.yaml", "a: b").files(".");
    assert_eq!(each(&project.report(&["catalog", "."]), "/name"), ["a", "b"]);
    project.run(&["catalog", "tool/.build/debug"]).exits(1);
    assert!(project.files(".") == before);
}

#[test]
fn a_snapshot_whose_spec_is_renamed_fails_and_does_not_vanish() {
    let project = prepared();
    project
        .write("a/.build/a/spec.yml", project.read("a/.build/a/spec.yaml"))
        .remove("a/.build/a/spec.yaml");
    project
        .run(&["verify"])
        .exits(1)
        .logs(&["spec.yaml: error: missing", "spec.yml: error: extra"]);
}

#[test]
fn a_signed_step_cannot_stand_in_for_another() {
    let project = Project::with(&[
        ("a/spec.yaml", &pipeline("a", &["../s/step.yaml"])),
        ("s/step.yaml", &spec("s", "code: .\n")),
    ]);
    let project = trusting(&project.env("BUILD_SOURCEBRANCH", MAIN), "release");
    let [older, _] = ["old", "new"].map(|code| {
        project.write("s/run.py", code).run(&["prepare"]).exits(0);
        sign(&project, "release").exits(0);
        project.files("a/.build/a/.steps")
    });
    older
        .iter()
        .for_each(|(path, bytes)| _ = project.write(&format!("a/.build/a/.steps/{path}"), bytes));
    project.run(&["verify"]).exits(1).logs(&["disagrees with the outer one"]);
}

#[test]
fn any_single_change_to_a_signed_snapshot_fails_verify_and_blocks_register() {
    let az = Az::new("v2");
    let project =
        trusting(&Project::of_fixtures().env("BUILD_SOURCEBRANCH", MAIN).with_az(&az), "release");
    project.run(&["prepare"]).exits(0);
    sign(&project, "release").exits(0);
    project.run(&["verify"]).exits(0);
    let snapshot = project.at("components/training_pipeline/.build/training_pipeline");
    let files: Vec<_> = snapshot.files(".").into_iter().collect();
    proptest!(seeded(100), |((path, bytes) in prop::sample::select(files), kind in 0..6, at in any::<prop::sample::Index>(), bit in 0..8)| {
        let mut changed = bytes.clone();
        // Some of a signature's armor, such as its line ends, is not signed; its middle is.
        let at = if path.ends_with(".sig") { bytes.len() / 2 + at.index(8) } else { at.index(bytes.len()) };
        let other = format!("{path}.other");
        match kind {
            0 => changed[at] ^= 1_u8 << bit,
            1 => changed.truncate(at),
            2 => changed.push(b'x'),
            _ => {}
        }
        snapshot.write(&path, changed);
        match kind {
            3 => snapshot.remove(&path),
            4 => snapshot.write(&other, ""),
            5 => snapshot.remove(&path).write(&other, &bytes),
            _ => &snapshot,
        };
        project.run(&["verify"]).exits(1);
        project.run(&["register"]).exits(1).logs(&["nothing was sent"]);
        prop_assert!(az.calls("").is_empty());
        snapshot.write(&path, bytes).write(&other, "").remove(&other);
    });
}

#[test]
#[ignore = "needs GnuPG"]
fn gnupg_accepts_our_signatures_and_signs_for_us() {
    let home = tempfile::tempdir().unwrap();
    let project = trusting(&prepared(), "release")
        .env("GNUPGHOME", home.path())
        .env("PATH", std::env::var_os("PATH").unwrap());
    let gpg = |arguments: &[&str]| {
        Ran::from(project.program("gpg").arg("--batch").args(arguments).output().unwrap()).exits(0)
    };
    gpg(&["--import", &key("release.secret")]);
    sign(&project, "release").exits(0);
    gpg(&["--status-fd=1", "--verify", "a/.build/a/catalog.json.sig", "a/.build/a/catalog.json"])
        .prints(&["GOODSIG"]);
    for command in [
        r#"["gpg", "--batch", "--detach-sign"]"#,
        r#"["gpg", "--batch", "--detach-sign", "--armor"]"#,
    ] {
        project.run(&["catalog"]).exits(0);
        project.run(&["sign", "--sign-command", command]).exits(0);
        project.run(&["verify"]).exits(0).prints(&["signed by Release test key"]);
    }
    project.program("gpgconf").args(["--kill", "all"]).status().unwrap();
}
