//! A production-ready version never runs a pre-release that `@latest` happens to give.

use crate::support::*;

const ENVIRONMENTS: &str = "environment_specification_glob: '*/environment.yaml'\n";

/// The pipeline `p` names `a`, which runs in `base`. Both are named by `@latest`.
fn sources() -> Project {
    Project::with(&[
        (CONFIGURATION, ENVIRONMENTS),
        ("base/environment.yaml", "name: base\nimage: first\n"),
        ("a/spec.yaml", &spec_in("a", "azureml:base@latest")),
        ("p/spec.yaml", &pipeline("p", &["azureml:a@latest"])),
    ])
}

fn with_stand_in(project: &Project, az: &Az) -> Project {
    project.with_az(az).env("BUILD_SOURCEBRANCH", MAIN).env("SHRIKE_REGISTRIES", "r")
}

/// Releases only `names`, as smart mode or a build of one component does.
fn release(project: &Project, number: &str, names: &[&str]) -> Ran {
    let project = project.env("SHRIKE_ALL_COMPONENT_VERSION", number);
    project.commit("Change");
    project.run(&[&["prepare"], names].concat()).exits(0);
    project.run(&["register", "--fail-if-out-of-date"]).exits(0)
}

fn bound(az: &Az, created: &str) -> String {
    az.references(created)[0].rsplit('/').next().unwrap().into()
}

#[test]
fn latest_passes_over_our_own_dev_builds_of_steps_and_environments() {
    let az = Az::new("v2");
    let project = with_stand_in(&sources(), &az);
    release(&project, "9", &[]);
    // The newest counts, though another is higher.
    release(project.write("base/environment.yaml", "name: base\nimage: second\n"), "1", &[]);
    release(
        project.write("base/environment.yaml", "name: base\nimage: dev\n"),
        "2-dev",
        &["a", "base"],
    );
    assert_eq!(bound(&az, "r a 2-dev"), "2-dev");

    release(&project, "3", &["p"]).hides(&["pre-release"]);
    assert_eq!(bound(&az, "r p 3"), "1");
    release(&project, "4-dev", &["p"]);
    assert_eq!(bound(&az, "r p 4-dev"), "2-dev");
    release(&project, "5", &["a"]);
    assert_eq!(bound(&az, "r a 5"), "1");

    // An environment that a dev build has made already is made again for production.
    release(&project, "6", &["a", "base"]);
    assert_eq!(bound(&az, "r a 6"), "6");
}

#[test]
fn with_no_production_version_or_for_someone_elses_asset_it_binds_as_it_is_and_warns() {
    let az = Az::new("v2");
    let project = with_stand_in(&sources(), &az);
    release(&project, "1-dev", &["a", "base"]);
    release(&project, "2", &["p"])
        .logs(&["azureml:a@latest is version 1-dev, which is a pre-release"]);

    az.add_version("r", "theirs", "1", r#""tags": {}"#);
    az.add_version("r", "theirs", "2rc1", r#""tags": {"repo": "https://example.test/theirs"}"#);
    project.write("p/spec.yaml", pipeline("p", &["azureml:theirs@latest"]));
    release(&project, "3", &["p"]).logs(&["is version 2rc1, which is a pre-release"]);
    assert_eq!(bound(&az, "r p 3"), "2rc1");

    // No glob finds its spec, but its stamp shows whose it is.
    let stamp = project.yaml("p/.build/p/spec.yaml")["tags"]["repo"].to_string();
    az.add_version("r", "theirs", "3rc1", &format!(r#""tags": {{"repo": {stamp}}}"#));
    release(&project, "4", &["p"]).hides(&["pre-release"]);
    assert_eq!(bound(&az, "r p 4"), "1");
}

/// `a` has this version, and `p` names it by `@latest`. The target holds both.
fn released_at(version: &str, az: &Az) -> Project {
    let a = spec("a", "").replace("1.0.0", version);
    let project = Project::with(&[
        ("a/spec.yaml", &a),
        ("p/spec.yaml", &pipeline("p", &["azureml:a@latest"])),
    ]);
    let project = with_stand_in(&project, az).env("SHRIKE_SKIP_UNCHANGED", "true");
    release(&project, "", &[]);
    project
}

#[test]
fn a_prerelease_in_a_spec_leaves_its_production_users_alone() {
    let az = Az::new("v2");
    let project = released_at("1.0.0", &az);
    project.write("a/spec.yaml", spec("a", "display_name: new\n").replace("1.0.0", "1.1.0rc1"));
    project.run(&["diff", "--since", "HEAD", "--fail-on", "version"]).exits(0);
    release(&project, "", &[]);
    assert_eq!(az.creates(), ["r a 1.0.0", "r p 1.0.0", "r a 1.1.0rc1"]);
}

#[test]
fn diff_knows_that_a_promoted_prerelease_is_created_though_it_is_unchanged() {
    let az = Az::new("v2");
    let project = released_at("1.0.0rc1", &az);
    project.write("a/spec.yaml", spec("a", ""));
    let diff = ["diff", "--since", "HEAD", "--fail-on", "version"];
    project.run(&diff).exits(1).logs(&["p needs a new version: it names a by @latest"]);
    project.run(&["bump", "--since", "HEAD"]).exits(0);
    project.run(&diff).exits(0);
    release(&project, "", &[]);
    assert_eq!(bound(&az, "r p 1.0.1"), "1.0.0");
}

#[test]
fn rc10_follows_rc9() {
    let az = Az::new("v2");
    let project = Project::with(&[
        ("a/spec.yaml", &spec("a", "").replace("1.0.0", "1.0.0rc10")),
        ("b/spec.yaml", &spec("a", "").replace("1.0.0", "1.0.0rc9")),
        ("p/spec.yaml", &pipeline("p", &["azureml:a@latest"])),
    ]);
    release(&with_stand_in(&project, &az), "", &[]);
    assert_eq!(az.creates(), ["r a 1.0.0rc9", "r a 1.0.0rc10", "r p 1.0.0"]);
    assert_eq!(bound(&az, "r p 1.0.0"), "1.0.0rc10");
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs the Azure CLI"]
fn on_the_rig_a_pipeline_gets_the_production_step_and_a_step_the_production_environment() {
    let rig = rig::Rig::new(&sources());
    let release = |number: &str, names: &[&str]| {
        rig.project.run(&[&["prepare", "--az-validation", "never"], names].concat()).exits(0);
        rig.report(&["register", "--all-component-version", number])
    };
    release("1", &["a", "base"]);
    rig.project.write("base/environment.yaml", "name: base\nimage: dev\n").commit("Try");
    release("2-dev", &["a", "base"]);
    for (number, name) in [("3", "p"), ("4", "a")] {
        for target in entry(&release(number, &[name]), name)["targets"].as_array().unwrap() {
            let resolved = target["references"][0]["resolved"].as_str().unwrap();
            assert_eq!(resolved.rsplit([':', '/']).next(), Some("1"), "{target}");
        }
    }
}
