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
        "content_sha256=6860a1eded859bf0225042c63c1bc69ec00c98c11f3cf720261d71a3f9d64695",
    ]);
}
