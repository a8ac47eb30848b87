//! `bump`: which versions and pins change, and that nothing else does.

use proptest::prelude::*;

use crate::diff::{at_version, on_branch, owed};
use crate::register::ready;
use crate::support::*;

fn version(project: &Project, folder: &str) -> String {
    let spec = project.read(&format!("{folder}/spec.yaml"));
    spec.lines().find_map(|line| line.strip_prefix("version: ")).unwrap().into()
}

fn chain() -> Project {
    on_branch(Project::with(&[
        ("a/spec.yaml", &spec("a", "code: .\n")),
        ("b/spec.yaml", &spec("b", "code: .\n")),
        ("inner/spec.yaml", &pipeline("inner", &["azureml:a:1.0.0"])),
        ("outer/spec.yaml", &pipeline("outer", &["azureml:inner@latest"])),
        (
            "old/spec.yaml",
            &pipeline(
                "old",
                &["azureml:a:0.9", "azureml://registries/theirs/components/a/versions/1.0.0"],
            ),
        ),
        (
            "jobs/try.yml",
            "type: pipeline\nexperiment_name: x\njobs:\n  j: {component: 'azureml:outer:1.0.0'}\n",
        ),
        ("aml-build-configuration.yml", "job_specification_glob: jobs/*.yml\n"),
    ]))
}

#[test]
fn versions_and_pins_move_in_turn_and_a_second_run_changes_nothing() {
    let project = chain();
    let mut expected = project.write("a/run.py", "2").files(".");
    project
        .run(&["bump", "--dry-run"])
        .exits(0)
        .prints(&["--- a/a/spec.yaml", "-version: 1.0.0\n+version: 1.0.1"]);
    assert!(project.files(".") == expected);

    project.run(&["bump"]).exits(0).logs(&["3 raised; 2 pins moved"]);
    for path in ["a/spec.yaml", "inner/spec.yaml", "outer/spec.yaml", "jobs/try.yml"] {
        let text = String::from_utf8_lossy(&expected[path]).replace("1.0.0", "1.0.1");
        expected.insert(path.into(), text.into());
    }
    assert!(project.files(".") == expected);
    assert!(owed(&project, &[]).is_empty());
    assert_eq!(project.report(&["bump"])["edits"], serde_json::json!([]));

    project.run(&["bump", "--update-pins"]).exits(0);
    let pins = ["azureml:a:1.0.1", "azureml://registries/theirs/components/a/versions/1.0.0"];
    assert_eq!(project.read("old/spec.yaml"), at_version(&pipeline("old", &pins), "1.0.1"));
}

#[test]
fn names_and_flags_choose_what_goes_up_and_by_how_much() {
    let project = chain();
    project.write("b/run.py", "2");
    for _ in 0..2 {
        project.run(&["bump", "--minor", "a"]).exits(0);
        assert_eq!(
            ["a", "b", "inner", "outer"].map(|it| version(&project, it)),
            ["1.1.0", "1.0.0", "1.0.1", "1.0.1"]
        );
    }
    project.run(&["bump", "--major"]).exits(0);
    assert_eq!(["a", "b"].map(|it| version(&project, it)), ["1.1.0", "2.0.0"]);
    project.run(&["bump", "iner"]).exits(2).logs(&["did you mean `inner`?"]);
}

#[test]
fn after_a_revert_it_goes_above_the_base() {
    let project = chain();
    project.write("a/run.py", "bad").run(&["bump"]).exits(0);
    project.commit("Bad");
    project.git(&["revert", "--no-edit", "HEAD"]);
    project.run(&["bump", "--since", "HEAD~1"]).exits(0);
    assert_eq!(["a", "inner", "outer"].map(|it| version(&project, it)), ["1.0.2"; 3]);
    assert!(project.read("inner/spec.yaml").contains("azureml:a:1.0.2"));
}

#[test]
fn a_pin_on_a_version_that_no_release_creates_is_warned_of() {
    let says = "no spec of a has the version 1.0.1";
    let project = chain();
    project.write("a/run.py", "2").run(&["bump"]).exits(0).hides(&[says]);
    project.run(&["diff"]).exits(0).hides(&["no spec of"]);
    for version in ["1.0.0", "2.0.0"] {
        project.write("a/spec.yaml", at_version(&spec("a", "code: .\n"), version));
        project.run(&["diff"]).exits(0).logs(&[
            "inner/spec.yaml:",
            says,
            &format!("pin {version}"),
        ]);
    }
    project.run(&["bump"]).exits(0).logs(&[says]);
    project.run(&["diff", "--use-build-number"]).exits(0).hides(&[says]);
}

#[test]
fn pins_follow_a_pre_release_that_was_written_by_hand_if_they_name_one() {
    let project = on_branch(Project::with(&[
        ("a/spec.yaml", &at_version(&spec("a", ""), "2.0-rc1")),
        ("p/spec.yaml", &pipeline("p", &["azureml:a:2.0-rc1", "azureml:a:1.0"])),
    ]));
    project.write("a/spec.yaml", at_version(&spec("a", ""), "2.0-rc2"));
    project.run(&["bump", "a", "--update-pins"]).exits(0);
    let moved = pipeline("p", &["azureml:a:2.0-rc2", "azureml:a:1.0"]);
    assert_eq!(project.read("p/spec.yaml"), at_version(&moved, "1.0.1"));
}

#[test]
fn a_version_can_be_given_and_must_be_higher() {
    let project = chain();
    for _ in 0..2 {
        project.run(&["bump", "a", "--to", "3.0-rc1"]).exits(0);
        let versions = ["a", "inner", "outer"].map(|it| version(&project, it));
        assert_eq!(versions, ["3.0-rc1", "1.0.1", "1.0.1"]);
    }
    project.run(&["bump", "a", "--to", "3.0"]).exits(0);
    assert!(
        project.read("inner/spec.yaml").contains("azureml:a:3.0")
            && version(&project, "a") == "3.0"
    );
    assert!(!project.read("inner/spec.yaml").contains("rc1"));
    project.run(&["bump", "b", "--to", "0.9"]).exits(1).logs(&["b has reached 1.0.0 already"]);
    project.run(&["bump", "b", "--to", "2 # x"]).exits(2);
    project.run(&["bump", "--to", "2"]).exits(2);
}

#[test]
fn several_specs_of_one_name_keep_their_order_and_get_versions_of_their_own() {
    for (versions, flags, expected) in [
        (["1", "2"], &[][..], ["3", "4"]),
        (["1.4.0", "2.0.0"], &[], ["1.4.1", "2.0.1"]),
        (["1.4.0", "2.0.0"], &["a", "--to", "1.4.7"], ["1.4.7", "2.0.1"]),
    ] {
        let project = on_branch(Project::with(&[
            ("old/spec.yaml", &at_version(&spec("a", "code: .\n"), versions[0])),
            ("new/spec.yaml", &at_version(&spec("a", "code: .\n"), versions[1])),
        ]));
        for _ in 0..2 {
            project.write("old/run.py", "2").run(&[&["bump"], flags].concat()).exits(0);
            assert_eq!(["old", "new"].map(|it| version(&project, it)), expected);
        }
    }
}

#[test]
fn a_job_file_cannot_pin_what_skip_unchanged_passes_over() {
    let (project, says) = (chain(), "of b will not get the version 1.0.1");
    project.write("jobs/b.yml", "type: pipeline\njobs: {j: {component: 'azureml:b:1.0.0'}}\n");
    project.run(&["bump", "b", "--skip-unchanged"]).exits(0).logs(&[says]);
    project.run(&["diff"]).exits(0).hides(&[says]);
    project.write("b/run.py", "2").run(&["diff", "--skip-unchanged"]).exits(0).hides(&[says]);
}

#[test]
fn pins_that_are_out_of_sight_are_warned_of() {
    let project = chain();
    project.run(&["bump"]).exits(0).hides(&["warning"]);
    let misspelt = ["bump", "--job-specification-glob", "job/*.yml"];
    project.run(&misspelt).exits(0).logs(&["matches no job file"]);
    let mut inside = project.program(env!("CARGO_BIN_EXE_shrike-build"));
    let ran: Ran = inside.arg("bump").current_dir(project.path("a")).output().unwrap().into();
    ran.exits(0).logs(&["this configuration was not read"]);
}

#[test]
fn a_component_that_ships_an_edited_spec_is_raised_too() {
    let project = on_branch(Project::with(&[
        ("a/spec.yaml", &spec("a", "")),
        ("b/spec.yaml", &spec("b", "code: .\nadditional_includes: [../a]\n")),
    ]));
    project.run(&["bump", "a"]).exits(0);
    assert_eq!(version(&project, "b"), "1.0.1");
}

#[test]
fn one_fault_keeps_every_file_as_it_was() {
    for (path, text, cause) in [
        (
            "b/spec.yaml",
            at_version(&spec("b", "code: .\n"), "1.0rc1"),
            "cannot count from the version 1.0rc1 of b",
        ),
        (
            "b/spec.yaml",
            spec("b", "code: .\n").replace("version: 1.0.0\n", ""),
            "b has no version to count from",
        ),
        ("b/spec.yaml", spec("b", "code: .\ninputs: [\n"), "b/spec.yaml:"),
        ("b/spec.yaml", spec("b", "<<<<<<< HEAD\ncode: .\n=======\n"), "starts a merge conflict"),
        (
            "jobs/try.yml",
            "jobs: {j: [azureml:a:1.0.0\n".into(),
            "leave it out of job_specification_glob",
        ),
    ] {
        let project = chain();
        project.write(path, text).commit("Odd");
        let before = project.write("a/run.py", "2").write("b/run.py", "2").files(".");
        project.run(&["bump", "--since", "HEAD"]).exits(1).logs(&[cause]);
        assert!(project.files(".") == before, "{cause}");
    }
}

#[cfg(unix)]
#[test]
fn the_encoding_the_mode_and_a_link_stay() {
    use std::os::unix::fs::PermissionsExt;

    let saved = |version: &str| -> Vec<u8> {
        let text = at_version(&spec("a", "code: .\n"), &format!("'{version}'  # Größe 1.9"));
        format!("\u{feff}{text}")
            .replace('\n', "\r\n")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect()
    };
    let project = Project::new();
    let real = project
        .write("kept/a.yaml", saved("1.9"))
        .link("a/spec.yaml", "../kept/a.yaml")
        .path("kept/a.yaml");
    std::fs::set_permissions(&real, PermissionsExt::from_mode(0o750)).unwrap();
    project.commit("Start");
    project.write("a/run.py", "2").run(&["bump", "--since", "HEAD"]).exits(0);
    assert_eq!(std::fs::read(&real).unwrap(), saved("1.10"));
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o750);
    assert!(project.path("a/spec.yaml").is_symlink());
}

#[test]
fn init_names_the_job_files() {
    let project = chain();
    project.remove("aml-build-configuration.yml").run(&["init"]).exits(0);
    let globs = &project.yaml("aml-build-configuration.yml")["job_specification_glob"];
    assert!(globs.as_str().is_some_and(|glob| glob.ends_with("try.yml")), "{globs}");
}

const EDITS: [(&str, &str, &str); 9] = [
    ("lib/shared.py", "", "more\n"),
    ("a/src/run.py", "", "more\n"),
    ("a/notes.md", "", "more\n"),
    ("a/spec.yaml", "", "# A note\n"),
    ("a/spec.yaml", "version: 1.0.0", "version: 1.1.0"),
    ("b/spec.yaml", "version: 1.0.0", "version: 1.1.0"),
    ("b/spec.yaml", "run.py", "go.py"),
    ("inner/spec.yaml", "job0", "first"),
    ("inner/spec.yaml", "version: 1.0.0", "version: 3.0.0"),
];

proptest! {
    #![proptest_config(seeded(10))]

    #[test]
    fn diff_foretells_register_and_bump_brings_the_target_up_to_date(
        edits in prop::sample::subsequence(&EDITS[..], 1..4),
        skip_unchanged in any::<bool>(),
    ) {
        let (project, _az) = ready(Project::with(&[
            ("a/spec.yaml", &spec("a", "code: src\nadditional_includes: [../lib]\n")),
            ("a/src/run.py", ""),
            ("a/notes.md", ""),
            ("b/spec.yaml", &spec("b", "")),
            ("lib/shared.py", ""),
            ("inner/spec.yaml", &pipeline("inner", &["azureml:a:1.0.0", "azureml:b@latest"])),
            ("outer/spec.yaml", &pipeline("outer", &["azureml:inner@latest", "../b/spec.yaml"])),
        ]), "v2");
        let project = project.env("SHRIKE_SKIP_UNCHANGED", skip_unchanged.to_string());
        let register = |flags: &[&str]| {
            project.run(&["prepare"]).exits(0);
            project.run(&[&["register", "--fail-if-out-of-date"], flags].concat())
        };
        register(&[]).exits(0);
        for (path, old, new) in edits {
            project.write(path, project.read(path).replacen(old, new, 1));
        }
        let is_owed = !owed(&project, &["--since", "HEAD"]).is_empty();
        register(&["--dry-run", "--ask-targets"]).exits(is_owed.into());
        project.run(&["bump", "--since", "HEAD"]).exits(0);
        prop_assert!(owed(&project, &["--since", "HEAD"]).is_empty());
        register(&[]).exits(0);
    }
}
