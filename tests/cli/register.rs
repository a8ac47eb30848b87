//! What `register` sends, in which order, and what it reports.

use crate::support::*;

/// Prepared components on the compliant branch, with the registry `r` as their target.
pub fn ready(project: Project, dialect: &str) -> (Project, Az) {
    project.run(&["prepare"]).exits(0);
    let az = Az::new(dialect);
    (project.with_az(&az).env("BUILD_SOURCEBRANCH", MAIN).env("REGISTRIES", "r"), az)
}

fn register_as(project: &Project, version: &str, flags: &[&str]) -> Vec<String> {
    project.run(&["prepare"]).exits(0);
    each(
        &project.report(&[&["register", "--all-component-version", version], flags].concat()),
        "/outcome",
    )
}

#[test]
fn a_dry_run_prints_exactly_the_commands_of_a_real_one() {
    let (project, az) = ready(Project::of_fixtures(), "v2");
    let project = project.env("WORKSPACES", workspace("w"));
    let off_branch = project.env("BUILD_SOURCEBRANCH", "refs/heads/topic").env("PATH", "");
    let printed = off_branch
        .run(&["register", "--dry-run"])
        .exits(0)
        .logs(&["a real run would be refused"])
        .stdout;
    project
        .run(&["register"])
        .exits(0)
        .logs(&["SystemLog: train 1.10 in workspace w - registered"]);
    let sorted = |mut commands: Vec<String>| {
        commands.sort();
        commands
    };
    // A real run names its private copy of the snapshot.
    let file = regex::Regex::new(r"--file .*?\.build").unwrap();
    let bare = |command: &str| file.replace(&command.replace('\'', ""), "").into_owned();
    let printed = printed.lines().filter_map(|line| line.strip_prefix("az ")).map(bare);
    assert_eq!(
        sorted(printed.collect()),
        sorted(az.calls("create").iter().map(|call| bare(call)).collect())
    );
    assert_eq!((az.creates().len(), az.calls("version").len()), (14, 1));
    assert!(az.creates().contains(&"r train 1.10".into()));
    assert!(az.calls("").iter().all(|call| call == "version" || call.starts_with("ml ")));
}

#[test]
fn only_the_compliant_branch_registers() {
    let (project, az) = ready(Project::of_components(&["a"]), "v2");
    for (branch, says) in [
        ("", "unknown"),
        ("refs/heads/main2", "does not match"),
        ("refs/heads/x/refs/heads/main", "does not match"),
    ] {
        project
            .env("BUILD_SOURCEBRANCH", branch)
            .env("BUILD_SOURCEBRANCHNAME", "main")
            .run(&["register"])
            .exits(1)
            .logs(&["branch error", says]);
    }
    project.run(&["register", "--registries"]).exits(2).logs(&["nowhere to register"]);
    project.run(&["register", "--require-signature"]).exits(1);
    assert!(az.calls("").is_empty());
    project
        .env("BUILD_SOURCEBRANCH", "")
        .env("GITHUB_REF", MAIN)
        .run(&["register"])
        .exits(0)
        .logs(&["unsigned"]);
}

#[test]
fn each_dialect_marks_production_ready_versions_its_own_way() {
    for (dialect, mark, place) in [
        ("v2", "tags.label=default", "--subscription sub"),
        ("v1", "--label default", "--subscription-id sub"),
    ] {
        let (project, az) = ready(Project::of_components(&["a"]), dialect);
        let project = project.env("WORKSPACES", workspace("w")).env("SHRIKE_AZ_CONCURRENCY", "1");
        project
            .env("BUILD_BUILDNUMBER", "20261220.1")
            .run(&["register", "--use-build-number", "--all-component-version", "9"])
            .exits(0);
        project
            .run(&["register", "--az-dialect", dialect, "--all-component-version", "2.0-dev"])
            .exits(0)
            .logs(&["SystemLog: a 2.0-dev will not be the default version: "]);
        assert_eq!(
            az.creates(),
            ["w a 20261220.1", "r a 20261220.1", "w a 2.0-dev", "r a 2.0-dev"]
        );
        assert_eq!(
            az.calls("create").iter().map(|call| call.contains(mark)).collect::<Vec<_>>(),
            [true, true, false, false]
        );
        assert!(az.calls("create")[0].contains(place) && az.calls("version").len() == 1);
        project
            .run(&["register", "--az-dialect", if dialect == "v1" { "v2" } else { "v1" }])
            .exits(1)
            .logs(&["unrecognized arguments", "az_dialect"]);
    }
}

#[test]
fn a_missing_program_extension_or_login_gives_the_command_that_fixes_it() {
    let (project, az) = ready(Project::of_components(&["a", "b", "c"]), "none");
    project.run(&["register", "--az-path", "elsewhere"]).exits(1).logs(&["pip install azure-cli"]);
    project.run(&["register"]).exits(1).logs(&["az extension add --name ml"]);
    az.set("dialect", "v2");
    az.script("component", 9, "fail 1 ERROR: Please run 'az login' to setup account.");
    project.run(&["register"]).exits(1).logs(&["run `az login`"]);
    assert_eq!(az.calls("component").len(), 1);
}

#[test]
fn a_spec_with_no_snapshot_is_not_left_out_in_silence() {
    let (project, _az) = ready(Project::of_components(&["a", "b"]), "v2");
    project.remove("b/.build").run(&["register"]).exits(0).logs(&["not here: b"]);
    project
        .remove(RECORD)
        .run(&["register"])
        .exits(0)
        .logs(&["only 1 of the 2 specs got a snapshot"]);
}

#[test]
fn the_layout_of_python_shrike_1_is_found() {
    let (project, az) = ready(Project::of_components(&["a"]), "v2");
    let files = project.files("a/.build/a");
    project.remove("a/.build");
    files.iter().for_each(|(path, bytes)| _ = project.write(&format!("a/.build/{path}"), bytes));
    project.run(&["register"]).exits(0);
    assert_eq!(az.creates(), ["r a 1.0.0"]);
}

#[test]
fn an_existing_version_is_compared_and_never_overwritten() {
    let (project, az) = ready(Project::of_components(&["a", "b"]), "v2");
    assert_eq!(register_as(&project, "1", &[]), ["registered", "registered"]);
    project
        .write("a/spec.yaml", spec("a", "code: .\n").replace("1.0.0", "5"))
        .write("b/run.py", "2")
        .commit("New stamps and version");
    assert_eq!(register_as(&project, "1", &[]), ["different", "identical"]);
    project
        .run(&["register", "--all-component-version", "1"])
        .exits(0)
        .logs(&["b has a note: registration warning", "different content"]);

    project
        .write("c/spec.yaml", spec("c", "tags:\n"))
        .run(&["prepare", "--suppress-adding-repo-pr-tags"])
        .exits(0);
    for flag in ["--fail-if-version-exists", "--allow-duplicate-versions=false"] {
        let report = project
            .run(&["register", "--all-component-version", "1", flag, "--json"])
            .exits(1)
            .json();
        assert_eq!(each(&report, "/outcome"), ["failed", "failed", "skipped"]);
    }
    assert_eq!(az.calls("create").len(), 2);
    assert_eq!(
        each(&project.report(&["register", "--all-component-version", "1"]), "/outcome"),
        ["different", "identical", "registered"]
    );
}

#[test]
fn v1_keeps_no_digest_so_an_existing_version_is_not_called_identical() {
    let (project, az) = ready(Project::of_components(&["a"]), "v1");
    project.run(&["register"]).exits(0);
    project.run(&["register"]).exits(0).logs(&["no content_sha256 tag"]);
    az.script("show", 1, "fail 1 ERROR: Component a not found");
    project.run(&["register"]).exits(0).prints(&["already there and different"]);
    assert_eq!(az.creates().len(), 1);
}

#[test]
fn skip_unchanged_registers_exactly_what_changed() {
    let (project, az) = ready(Project::of_components(&["a", "b"]), "v2");
    let skipping = ["--skip-unchanged"];
    assert_eq!(register_as(&project, "1-dev", &skipping), ["registered", "registered"]);
    assert_eq!(register_as(&project, "2-dev", &skipping), ["skipped", "skipped"]);
    assert_eq!(register_as(&project, "3", &skipping), ["registered", "registered"]);
    assert_eq!(
        register_as(project.write("b/run.py", "2"), "4", &skipping),
        ["registered", "skipped"]
    );
    assert_eq!(
        register_as(
            project.write("b/spec.yaml", spec("b", "code: .\ntags: {x: y}\n")),
            "5",
            &skipping
        ),
        ["registered", "skipped"]
    );
    project.write("p/spec.yaml", pipeline("p", &["azureml:a:6", "azureml:b@latest"]));
    register_as(&project, "6", &skipping);
    assert_eq!(az.creates()[4..], ["r b 4", "r b 5", "r a 6", "r p 6"]);
}

#[test]
fn skip_prereleases_keeps_them_out_with_the_pipelines_that_need_them() {
    let project = Project::of_components(&["a"]);
    project
        .write("b/spec.yaml", spec("b", "").replace("1.0.0", "2rc1"))
        .write("p/spec.yaml", pipeline("p", &["azureml:b:2rc1"]));
    let (project, az) = ready(project, "v2");
    project
        .run(&["register", "--skip-prereleases"])
        .exits(0)
        .prints(&["skipped: a pre-release", "skipped: it uses a pre-release"]);
    assert_eq!(az.creates(), ["r a 1.0.0"]);
}

#[test]
fn pipelines_wait_for_their_steps_and_are_skipped_if_one_fails() {
    let project = Project::of_components(&["step", "other"]);
    project.write("a/spec.yaml", pipeline("a", &["azureml:b@latest", "azureml:elsewhere:1"]));
    project.write(
        "b/spec.yaml",
        pipeline("b", &["azureml://registries/r/components/step/versions/1.0.0"]),
    );
    let (project, az) = ready(project, "v2");
    let project = project.env("WORKSPACES", workspace("w"));
    az.script("create step --registry-name", 1, "fail 1 ERROR: (UserError) No");
    project.run(&["register"]).exits(1).prints(&["skipped: a component that it uses failed"]);
    assert_eq!(az.creates().len(), 3);

    az.script("create step", 1, "sleep 200");
    project.run(&["register"]).exits(0);
    let place =
        |create: &str| az.creates().iter().position(|line| line.starts_with(create)).unwrap();
    assert!(
        place("r step") < place("w b")
            && place("w b") < place("w a")
            && place("r b") < place("r a")
    );
    project
        .run(&["register", "--dry-run", "--all-component-version", "2"])
        .exits(0)
        .logs(&["step 1.0.0, a version that this run does not create"]);
}

#[test]
fn what_is_wrong_offline_stops_the_run_before_anything_is_sent() {
    let versioned = |version: &str| spec("b", "").replace("1.0.0", version);
    for (text, flag, says) in [
        (versioned(""), "--verbose", "no version"),
        (versioned("'@/etc/passwd'"), "--verbose", "plain text"),
        (versioned("1"), "--all-component-version=--debug", "plain text"),
        (versioned("1"), "--all-component-version=a=@b", "plain text"),
        (v1_spec("-b", ""), "--verbose", "plain text"),
        (versioned("1"), "--all-component-version=2.1.$(patch)", "placeholder"),
        (versioned("env:BUILD"), "--verbose", "placeholder"),
        (spec("a", "").replace("1.0.0", "2"), "--all-component-version=3", "same name and version"),
    ] {
        let project = Project::of_components(&["a"]);
        project
            .write("b/spec.yaml", text)
            .write("p/spec.yaml", pipeline("p", &["azureml:b@latest"]));
        let (project, az) = ready(project, "v2");
        project.run(&["register", flag]).exits(1).logs(&[says, "nothing was sent"]);
        assert!(az.calls("").is_empty());
    }
}

#[test]
fn spaces_and_shell_characters_reach_az_as_plain_text() {
    let (project, az) =
        ready(Project::with(&[("-my $(steps) & 'co'/spec.yaml", &spec("a", ""))]), "v2");
    project.run(&["register", "--all-component-version", "1 ; `id` &"]).exits(0);
    assert_eq!(az.creates(), ["r a 1 ; `id` &"]);
    project.run(&["register", "--dry-run"]).prints(&[r"-my $(steps) & '\''co'\''"]);
}

#[cfg(windows)]
#[test]
fn az_cmd_is_found_and_gets_plain_text() {
    let (project, az) = ready(Project::with(&[("my steps & co/spec.yaml", &spec("a", ""))]), "v2");
    std::fs::rename(az.folder().join("az.exe"), az.folder().join("python.exe")).unwrap();
    az.set("az.cmd", "@\"%~dp0python.exe\" %*\r\n");
    project.run(&["register", "--all-component-version", "1 & 2"]).exits(0);
    project.run(&["register", "--all-component-version", "%PATH%"]).exits(1).logs(&["plain text"]);
    assert_eq!(az.creates(), ["r a 1 & 2"]);
}

#[test]
fn calls_run_at_once_up_to_the_limit_after_one_alone() {
    for (flags, limit) in [
        (&[][..], 8),
        (&["--number-of-cores-parallel", "3"], 3),
        (&["--number-of-cores-parallel", "3", "--az-concurrency", "5"], 5),
    ] {
        let (project, az) = ready(Project::of_components(&["a", "b", "c", "d", "e"]), "v2");
        az.script("create", limit, &format!("meet {limit}"));
        project.run(&[&["register", "--registries", "r", "s"], flags].concat()).exits(0);
        assert_eq!(az.running()[..3], [1, 1, 1]);
        assert_eq!(az.running().into_iter().max(), Some(limit));
    }
}

#[test]
fn packages_are_fetched_once_by_prepare_and_only_listed_by_plan() {
    let includes = "additional_includes:\n- {type: artifact, feed: f, name: tools, version: 1.10, project: p, scope: project}\n";
    let project = Project::of_components(&["a", "b", "c"]);
    project.write("a/spec.additional_includes", includes).write("b/spec.yaml", spec("b", includes));
    project
        .run(&["prepare"])
        .exits(1)
        .logs(&["cannot download the package f/tools 1.10", "install the Azure CLI"]);
    assert!(project.has("c/.build/c") && !project.has("a/.build/a"));

    let az = Az::new("v2");
    az.set("packages/tools/tool.jar", "jar");
    project.with_az(&az).run(&["plan"]).exits(0).prints(&["package f/tools 1.10"]);
    project.with_az(&az).run(&["prepare"]).exits(0);
    assert_eq!(az.calls("").len(), 1);
    assert!(az.calls("")[0].starts_with("artifacts universal download --feed f --name tools --version 1.10 --project p --scope project --path "));
    assert_eq!(project.cataloged("a/.build/a"), ["run.py", "spec.yaml", "tool.jar"]);
    assert_eq!(project.read("b/.build/b/tool.jar"), "jar");
}

#[test]
fn a_signed_command_that_uploads_nothing_is_told_that_its_signature_stays_behind() {
    let project = Project::of_components(&["coded"]);
    project.write("bare/spec.yaml", spec("bare", "")).commit("No code");
    let (project, _az) = ready(project, "v2");
    let warning = "spec.yaml:1:1: warning: the spec has no `code`, so no signature reaches Azure";
    project.run(&["register", "--dry-run"]).exits(0).hides(&[warning]);
    project.sign().exits(0);
    project
        .run(&["register"])
        .exits(0)
        .logs(&[&format!("bare/{warning}")])
        .hides(&[&format!("coded/{warning}")]);
}
