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
