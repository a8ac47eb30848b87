//! What a release wrote must work in every later one. Add to `tests/stored`, and never edit it.

use std::path::Path;

use crate::support::*;

#[test]
fn a_snapshot_signed_by_0_1_verifies_and_keeps_its_digest() {
    let project = Project::folder();
    for (path, bytes) in files_below(&Path::new(SOURCE_TREE).join("tests/stored/0.1")) {
        project.write(&format!("flow/.build/{path}"), bytes);
    }
    let arguments =
        ["register", "--dry-run", "--registries", "r", "--trusted-keys", &key("release.public")];
    project.run(&arguments).exits(0).prints(&[
        "--version 1.10",
        "signed_by=C9C57B74B3820DCC6E248B1DF28BCB64E8773F10",
        "content_sha256=6860a1eded859bf0225042c63c1bc69ec00c98c11f3cf720261d71a3f9d64695",
    ]);
}

#[test]
fn a_record_and_an_environment_of_0_2_are_accepted_and_keep_their_digests() {
    let project = Project::folder();
    for (path, bytes) in files_below(&Path::new(SOURCE_TREE).join("tests/stored/0.2/release")) {
        project.write(&path, bytes);
    }
    let arguments =
        ["register", "--dry-run", "--registries", "r", "--trusted-keys", &key("release.public")];
    project.run(&arguments).exits(0).prints(&[
        "content_sha256=faf1341a0082c569b9d5787cfdab439eb0292043984a7cee5e3efd7f786a3d8a",
        "content_sha256=081a2de7ed40f4c874002d2d8a0395d6de44bfb8aa309be867a1753d892fc678",
        "references_sha256=51a70b3a914971706a4c216a34c395156723648017ebb9a5f3e171405bc75c6d",
    ]);
    // Only the record can tell which snapshot is gone.
    project.remove("train/.build").run(&arguments).exits(0).logs(&["prepare-record.json", "train"]);
}

#[test]
fn a_record_that_lists_the_copies_of_steps_is_understood() {
    let project = Project::folder();
    for (path, bytes) in files_below(&Path::new(SOURCE_TREE).join("tests/stored/step-copies")) {
        project.write(&path, bytes);
    }
    project.run(&["register", "--dry-run"]).exits(0).hides(&["step-copy-differs"]);
    project.write("step/.build/step/tool.jar", "");
    project.run(&["catalog"]).exits(0).logs(&["[step-copy-differs]"]);
}
