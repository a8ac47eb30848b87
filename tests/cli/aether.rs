//! `signing_mode: aether`.

use sha2::{Digest, Sha256};

use crate::support::*;

fn modules() -> Project {
    Project::with(&[
        (CONFIGURATION, "signing_mode: aether\nmakecat_directory: no-kits\n"),
        ("rank/ModuleAutoApprovalManifest.json", "{}"),
        ("rank/.gitignore", "*.dll"),
        ("rank/bin/tool.dll", "tool"),
        ("sort/ModuleAutoApprovalManifest.json", "{}"),
    ])
}

#[test]
fn each_active_module_gets_a_catalog_of_every_file() {
    let project = modules();
    project.run(&["prepare"]).exits(0);
    let first = project.files(".");
    let digest = Sha256::digest("tool");
    assert!(first["rank/rank.cat"].windows(32).any(|bytes| *bytes == digest[..]));
    assert_eq!(project.report(&["prepare"])["components"][0]["files"], 3);
    assert!(project.files(".") == first && !project.has("rank/.build"));

    project
        .remove("rank/rank.cat")
        .remove("sort/sort.cat")
        .write("sort/new.txt", "")
        .commit("Change");
    project.run(&["prepare", "--activation-method", "smart"]).exits(0);
    assert!(project.has("sort/sort.cat") && !project.has("rank/rank.cat"));
    project.run(&["register"]).exits(0).logs(&["Æther modules are not registered"]);
}

#[test]
fn makecat_is_used_where_it_is_found() {
    let (kits, project) = (Az::new("none"), modules());
    kits.install("10/bin/10.0.22621.0/x64/makecat.exe");
    project.run(&["prepare", "--makecat-directory", kits.folder().to_str().unwrap()]).exits(0);
    let definition = project.read("rank/rank.cat");
    let tool = project.root.join("rank").join("bin").join("tool.dll");
    for line in [
        "Name=rank.cat",
        "PageHashes=true",
        "CATATTR1=0x00010001:OSAttr:2:6.2",
        &format!("<HASH>{0}={0}", tool.display()),
    ] {
        assert!(definition.lines().any(|written| written == line), "{line} is not in {definition}");
    }
    assert_eq!(project.git(&["status", "--porcelain"]), "?? rank/rank.cat\n?? sort/sort.cat");
}

const AETHER_PREPARE: [&str; 5] =
    ["prepare", "--signing-mode", "aether", "--makecat-directory", "no-kits"];

/// Modules in a component's own folder, below it, in an include and in a zipped include.
fn modules_and_a_component() -> Project {
    Project::with(&[
        (
            "rank/spec.yaml",
            &spec("rank", "code: .\nadditional_includes: [../lib, ../packed.zip]\n"),
        ),
        ("rank/.amlignore", "*.log\n"),
        ("rank/ModuleAutoApprovalManifest.json", "{}"),
        ("rank/inner/ModuleAutoApprovalManifest.json", "{}"),
        ("rank/driver/driver.cat", "This is no module's catalog."),
        ("lib/ModuleAutoApprovalManifest.json", "{}"),
        ("packed/ModuleAutoApprovalManifest.json", "{}"),
    ])
}

#[test]
fn both_kinds_of_prepare_share_a_job_in_either_order() {
    let mut digests = Vec::new();
    for order in [[&AETHER_PREPARE[..], &["prepare"]], [&["prepare"], &AETHER_PREPARE[..]]] {
        let az = Az::new("v2");
        let project = modules_and_a_component().with_az(&az).env("BUILD_SOURCEBRANCH", MAIN);
        for prepare in order {
            project.run(prepare).exits(0).hides(&["warning"]);
        }
        // ESRP's step signs each `.cat` of a module, wherever it finds one.
        let mut catalogs: Vec<_> = project.files(".").into_keys().collect();
        catalogs.retain(|path| path.ends_with(".cat") && !path.ends_with("driver.cat"));
        for catalog in &catalogs {
            project.write(catalog, "signed");
        }
        project.sign().exits(0).hides(&["warning"]);
        project.run(&["register", "--registries", "r"]).exits(0);
        assert_eq!(az.creates(), ["r rank 1.0.0"]);
        assert_eq!(catalogs.len(), 4, "{catalogs:?}");
        assert!(project.has("rank/.build/rank/driver/driver.cat"));
        digests.push(az.shown("r", "rank", "1.0.0"));
    }
    assert_eq!(digests[0], digests[1]);
}

#[test]
fn a_modules_catalog_is_the_same_with_a_snapshot_beside_it() {
    let project = modules_and_a_component();
    project.run(&AETHER_PREPARE).exits(0);
    let alone = project.files("rank").remove("rank.cat");
    project.run(&["prepare"]).exits(0);
    assert_eq!(project.report(&AETHER_PREPARE)["components"].as_array().unwrap().len(), 4);
    assert!(alone.is_some() && project.files("rank").remove("rank.cat") == alone);
}
