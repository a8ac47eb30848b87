//! What goes into a snapshot, and what is refused.

use sha2::{Digest, Sha256};

use crate::support::*;

#[test]
fn the_examples_build_twice_alike_and_leave_the_sources_alone() {
    let project = Project::of_fixtures();
    // Emptied, so that the sizes below do not change with each edit of the logger.
    project.write("shared/shrike_logging.py", "");
    project.write("components/evaluate/src/shrike_logging.py", "").commit("Empty the logger");
    insta::assert_snapshot!(project.run(&["prepare", "--suppress-adding-repo-pr-tags"]).exits(0).stdout, @r"
    component             kind         version    files  size     outcome
    evaluate              component    1.2.0      4      1.01 kB  prepared
    urgency.prepare_data  component    2.0.1      4      1.64 kB  prepared
    score                 component    0.3.0-rc1  6      1.55 kB  prepared
    train                 component    1.10       5      2.61 kB  prepared
    training_pipeline     component    1.0.0      13     4.99 kB  prepared
    word_counts           component    1.0.0      4      1.36 kB  prepared
    urgency-training      environment  1          2      361 B    prepared
    ");
    project.run(&["prepare"]).exits(0);
    let first = project.files(".");
    project.run(&["prepare"]).exits(0);
    assert_eq!(first, project.files("."));
    assert_eq!(project.git(&["status", "--porcelain"]), "");
}

#[test]
fn the_catalog_has_pythons_bytes_and_the_signature_is_its_copy() {
    let text = v1_spec("a", "");
    let project = Project::with(&[("a/spec.yaml", &text), ("a/lib/é.py", ""), ("a/.hidden", "")]);
    project.run(&["prepare", "--suppress-adding-repo-pr-tags"]).exits(0);
    let (empty, spec) =
        (hex::encode_upper(Sha256::digest("")), hex::encode_upper(Sha256::digest(&text)));
    let expected = format!(
        r#"{{"HashAlgorithm": "SHA256", "CatalogItems": {{".hidden": "{empty}", "lib/\u00e9.py": "{empty}", "spec.yaml": "{spec}"}}}}"#
    );
    assert_eq!(project.read("a/.build/a/catalog.json"), expected);
    assert_eq!(project.read("a/.build/a/catalog.json.sig"), expected);
}

#[test]
fn each_family_ships_its_own_code() {
    let project = Project::with(&[
        ("src/run.py", ""),
        (
            "v1/spec.yaml",
            &v1_spec(
                "Team.V1",
                "$schema: https://azuremlschemas.azureedge.net/latest/commandComponent.schema.json\n",
            ),
        ),
        ("v1/beside.py", ""),
        ("bare/spec.yaml", &spec("bare", "")),
        ("bare/beside.py", ""),
        ("single/spec.yaml", &spec("single", "code: ../src/run.py\n")),
        ("included/spec.yaml", &spec("included", "additional_includes: ../src\n")),
        ("nameless/spec.yaml", &spec("x", "code: ../src\n").replace("name: x\n", "")),
        ("auto/spec.yaml", "type: automl\nname: auto\nversion: 1\ntask: classification\n"),
        (
            "old/spec.yaml",
            "amlModuleIdentifier: {moduleName: Old Module, moduleVersion: 0.10}\nimplementation:\n  container:\n    sourceDirectory: ../src\n    command: [python, run.py]\n",
        ),
    ]);
    project
        .run(&["prepare"])
        .exits(0)
        .logs(&["such as beside.py, are neither shipped nor signed"])
        .prints(&["0.10"]);
    assert_eq!(project.cataloged("v1/.build/Team.V1"), ["beside.py", "spec.yaml"]);
    assert_eq!(project.cataloged("bare/.build/bare"), ["spec.yaml"]);
    assert_eq!(project.cataloged("auto/.build/auto"), ["spec.yaml"]);
    assert_eq!(project.cataloged("single/.build/single"), ["run.py", "spec.yaml"]);
    assert_eq!(project.cataloged("included/.build/included"), ["spec.yaml", "src/run.py"]);
    assert_eq!(project.yaml("included/.build/included/spec.yaml")["code"], ".");
    assert_eq!(project.yaml("nameless/.build/nameless/spec.yaml")["name"], "nameless");
    assert_eq!(project.cataloged("old/.build/Old Module"), ["run.py", "spec.yaml"]);
    assert_eq!(
        project.yaml("old/.build/Old Module/spec.yaml")["implementation"]["container"]["sourceDirectory"],
        "."
    );
}

#[test]
fn what_az_would_refuse_for_its_form_alone_is_mended() {
    let text = "type: spark\nname: a\ncode: .\nentry: {file: run.py}\npy_files: run.py\ndescription:\ntags:\n";
    let project = Project::with(&[("a/spec.yaml", text), ("a/run.py", "")]);
    project.run(&["prepare", "--suppress-adding-repo-pr-tags"]).exits(0);
    let mended = "py_files: [\"run.py\"]\ndescription: \"\"\ntags: {}\n";
    assert!(project.read("a/.build/a/spec.yaml").ends_with(mended));
}

#[test]
fn specs_that_share_a_folder_stay_apart() {
    let project =
        Project::with(&[("x/a.yaml", &v1_spec("a", "")), ("x/b.yaml", &v1_spec("b", ""))]);
    let with_glob = |glob: &str, command: &[&str]| {
        each(
            &project.report(&[command, &["--component-specification-glob", glob]].concat()),
            "/spec",
        )
    };
    with_glob("x/*.yaml", &["prepare"]);
    assert_eq!(
        with_glob("x/*.yaml", &["register", "--dry-run"]),
        ["x/.build/a/a.yaml", "x/.build/b/b.yaml"]
    );
    assert_eq!(with_glob("x/b.yaml", &["register", "--dry-run"]), ["x/.build/b/b.yaml"]);
    with_glob("x/b.yaml", &["prepare"]);
    assert!(project.has("x/.build/a/catalog.json"));
}

#[test]
fn includes_land_at_the_root_and_ignore_files_apply_to_their_own_folder() {
    let project = Project::with(&[
        (".gitignore", "*.dll\n"),
        ("a/spec.yaml", &spec("a", "code: .\nadditional_includes:\n  - ../one/lib/\n")),
        (
            "a/spec.additional_includes",
            "additional_includes:\n  - ../two/lib\n  - ../settings.ini\n",
        ),
        ("a/.amlignore", "*.log\n!keep.log\n/top\ndata/\n{x,y}\n"),
        ("a/.gitignore", "run.py\n"),
        ("two/lib/.gitignore", "secret\n"),
    ]);
    for path in "a/run.py a/x a/tool.dll a/drop.log a/keep.log a/top a/sub/top a/sub/data/x a/__pycache__/c.pyc one/lib/same one/lib/1 two/lib/same two/lib/secret settings.ini".split(' ') {
        project.write(path, "");
    }
    project.run(&["prepare"]).exits(0);
    let expected = ".amlignore .gitignore keep.log lib/.gitignore lib/1 lib/same run.py settings.ini spec.yaml sub/top tool.dll x";
    assert_eq!(project.cataloged("a/.build/a").join(" "), expected);
    assert!(project.yaml("a/.build/a/spec.yaml").get("additional_includes").is_none());
}

#[test]
fn an_ignore_file_that_would_drop_a_catalog_is_overridden() {
    let project = Project::of_components(&["a", "b"]);
    project.write("a/.gitignore", "*.json\n*.sig\n").write("b/.gitignore", "*.log\n");
    project.run(&["prepare"]).exits(0);
    assert!(project.read("a/.build/a/.amlignore").lines().all(|line| line.starts_with('#')));
    assert_eq!(
        project.cataloged("a/.build/a"),
        [".amlignore", ".gitignore", "run.py", "spec.yaml"]
    );
    assert_eq!(project.cataloged("b/.build/b"), [".gitignore", "run.py", "spec.yaml"]);
    // The Azure SDK reads each of these otherwise than git does, or not at all.
    for line in ["a/**/", "a[!x]b", "[^x]x", "!a\\", "!", "[z-a]"] {
        project.write("b/.gitignore", line).run(&["prepare"]).exits(0);
        assert!(project.has("b/.build/b/.amlignore"), "{line}");
    }
}

#[test]
fn zipped_folders_have_the_same_bytes_every_time() {
    let hdinsight = "type: HDInsightComponent\nname: h\nversion: 1\nhdinsight:\n  file: run.py\n  py_files: [own.zip, ../lib.zip]\n";
    let project = Project::with(&[
        ("a/spec.yaml", &spec("a", "additional_includes: [../lib.zip]\n")),
        ("lib/sub/x.py", "x"),
        ("h/spec.yaml", hdinsight),
        ("h/run.py", ""),
        ("h/own/y.py", ""),
    ]);
    project.run(&["prepare"]).exits(0);
    let first = project.files("a/.build/a").remove("lib.zip").unwrap();
    let mut archive = zip::ZipArchive::new(std::io::Cursor::new(&first)).unwrap();
    assert_eq!(
        (0..archive.len())
            .map(|at| archive.by_index(at).unwrap().name_raw().to_vec())
            .collect::<Vec<_>>(),
        [&b"lib/"[..], b"lib/sub/", b"lib/sub/x.py"]
    );
    assert_eq!(archive.by_name("lib/sub/x.py").unwrap().size(), 1);

    std::fs::File::options()
        .write(true)
        .open(project.path("lib/sub/x.py"))
        .unwrap()
        .set_modified(std::time::UNIX_EPOCH)
        .unwrap();
    project.run(&["prepare"]).exits(0);
    assert_eq!(project.files("h/.build/h")["lib.zip"], first);
    assert_eq!(
        project.cataloged("h/.build/h"),
        ["lib.zip", "own.zip", "own/y.py", "run.py", "spec.yaml"]
    );
    assert_eq!(
        project.yaml("h/.build/h/spec.yaml")["hdinsight"]["py_files"],
        serde_json::json!(["own.zip", "lib.zip"])
    );
}

#[test]
fn steps_and_environments_are_brought_in() {
    let project = Project::of_fixtures();
    project.run(&["prepare"]).exits(0);
    let snapshot = "components/training_pipeline/.build/training_pipeline";
    let jobs = &project.yaml(&format!("{snapshot}/spec.yaml"))["jobs"];
    assert_eq!(jobs["train"]["component"], "./.steps/train/spec.yaml");
    assert_eq!(jobs["count"]["code"], "./.steps/count");
    assert_eq!(jobs["count"]["environment"], "file:./.refs/cpu.yaml");
    assert_eq!(
        project.cataloged(&format!("{snapshot}/.steps/count")),
        ["evaluate.py", "shrike_logging.py"]
    );
    let outer = project.cataloged(snapshot);
    assert!(
        outer.contains(&".steps/count/catalog.json".into())
            && !outer.iter().any(|path| path.ends_with(".sig"))
    );
    assert_eq!(
        project.yaml("components/evaluate/.build/evaluate/spec.yaml")["environment"]["build"]["path"],
        "./.refs/docker"
    );
    assert_eq!(
        project.yaml("components/prepare_data/.build/urgency.prepare_data/spec.yaml")["environment"]
            ["conda"]["conda_dependencies_file"],
        "conda.yaml"
    );
}

#[test]
fn what_cannot_be_shipped_faithfully_is_refused_by_name() {
    let lfs = "version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 9\n";
    for (more, files, says) in [
        (
            "additional_includes: [../gone]",
            &[][..],
            &["a/spec.yaml:6:", "../gone does not exist"][..],
        ),
        (
            "additional_includes: [../x/f, ../y/f]",
            &[("x/f", "1"), ("y/f", "2")],
            &["x/f and y/f would both ship as f"],
        ),
        (
            "additional_includes: [../x/f, ../y/F]",
            &[("x/f", "1"), ("y/F", "1")],
            &["differ only in case"],
        ),
        (
            "additional_includes: [../x/d, ../y/D]",
            &[("x/d/1", ""), ("y/D/2", "")],
            &["differ only in case"],
        ),
        (
            "additional_includes: [../x/f, ../y/f]",
            &[("x/f", ""), ("y/f/g", "")],
            &["both a file and a folder"],
        ),
        ("additional_includes: [../.git/config]", &[], &["inside .git"]),
        ("additional_includes: [{type: other}]", &[], &["neither a path nor a package"]),
        (
            "code: ../src",
            &[("src/spec.yaml.txt", ""), ("src/catalog.json", "{}")],
            &["src/catalog.json", "needs for itself"],
        ),
        ("code: .", &[("a/model.bin", lfs)], &["a/model.bin", "Git LFS pointer"]),
        ("code: git+https://example.invalid/r", &[], &["remote code"]),
        ("code: ../..", &[], &["outside the repository", "allow_external_files"]),
        (
            "code: .",
            &[("a/spec.yaml.additional_includes", "")],
            &["misnamed", "spec.additional_includes"],
        ),
    ] {
        let project = Project::of_components(&["a", "b"]);
        project.run(&["prepare"]).exits(0);
        project.write("a/spec.yaml", spec("a", more));
        files.iter().for_each(|(path, text)| _ = project.write(path, text));
        project.run(&["plan"]).exits(1).logs(says);
        project.run(&["prepare"]).exits(1).logs(says).logs(&["SystemLog: a failed: "]);
        assert_eq!(
            project.files("a/.build").into_keys().collect::<Vec<_>>(),
            [".gitignore"],
            "{more}"
        );
        assert!(project.has("b/.build/b/catalog.json"));
    }
}

#[test]
fn external_files_ship_only_when_allowed() {
    let project = Project::folder();
    project
        .write("a/spec.yaml", spec("a", "additional_includes: [../../tool.jar]"))
        .write("../tool.jar", "");
    project.run(&["prepare"]).exits(1);
    project.run(&["prepare", "--allow-external-files"]).exits(0);
    assert_eq!(project.cataloged("a/.build/a"), ["spec.yaml", "tool.jar"]);
}

#[test]
fn a_name_never_leads_out_of_the_build_folder() {
    for name in ["../../escaped", "..", "/tmp/escaped", "a\\b"] {
        let project = Project::with(&[("a/spec.yaml", &v1_spec(name, ""))]);
        project.run(&["prepare"]).exits(1).logs(&["a/spec.yaml:2:", "no slashes"]);
        assert_eq!(project.git(&["status", "--porcelain"]), "");
    }
}

#[test]
fn a_pipeline_that_uses_itself_is_refused() {
    let project = Project::with(&[
        ("a/spec.yaml", &pipeline("a", &["../b/inner.yaml"])),
        ("b/inner.yaml", &pipeline("b", &["../a/spec.yaml"])),
    ]);
    project.run(&["prepare"]).exits(1).logs(&["b/inner.yaml:7:", "cycle"]);
}

#[test]
fn a_glob_that_matches_nothing_is_an_error() {
    let project = Project::with(&[(".build/x/spec.yaml", &spec("x", ""))]);
    project
        .write(".git/spec.yaml", spec("y", ""))
        .run(&["prepare"])
        .exits(2)
        .logs(&["matches nothing"]);
}

#[cfg(unix)]
#[test]
fn symlinks_become_files_and_executable_bits_stay() {
    use std::os::unix::fs::PermissionsExt;
    let project = Project::of_components(&["a"]);
    project.write("tools/go.sh", "").link("a/tools", "../tools").link("a/go", "tools/go.sh");
    project.link("a/ignored", "nowhere").write("a/.amlignore", "ignored\n");
    std::fs::set_permissions(project.path("tools/go.sh"), PermissionsExt::from_mode(0o755))
        .unwrap();
    project.run(&["prepare"]).exits(0);
    let mode = |path: &str| {
        project.path("a/.build/a").join(path).symlink_metadata().unwrap().permissions().mode()
            & 0o170100
    };
    assert_eq!([mode("go"), mode("tools/go.sh"), mode("run.py")], [0o100100, 0o100100, 0o100000]);

    for (target, says) in [
        ("nowhere", "dangling"),
        ("bad", "symlink loop"),
        (".", "symlink loop"),
        ("..", "symlink loop"),
        ("/etc", "outside the repository"),
    ] {
        project.link("a/bad", target).run(&["prepare"]).exits(1).logs(&[says]);
        project.remove("a/bad");
    }
    project
        .remove("a/.build")
        .link("a/.build", "../tools")
        .run(&["prepare"])
        .exits(1)
        .logs(&["a/.build", "symlink"]);
    assert_eq!(project.files("tools").len(), 1);
}
