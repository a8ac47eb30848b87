//! Paths past 260 characters, which Windows spells in another way than shorter ones.

use crate::support::*;

#[test]
fn a_component_and_its_includes_may_lie_past_260_characters() {
    let project = Project::new();
    // The folder `far` gets 262 characters. Wine cannot give the real path of a much longer one.
    let deep = "x".repeat(262 - project.root.as_os_str().len() - "//far".len());
    project.git(&["config", "core.longpaths", "true"]);
    project
        .write("near/spec.yaml", v1_spec("near", ""))
        .write("near/spec.additional_includes", format!("../{deep}/s.py\n"))
        .write(&format!("{deep}/s.py"), "print(1)\n")
        .write(&format!("{deep}/far/spec.yaml"), spec("far", "code: .\n"))
        .write(&format!("{deep}/far/run.py"), "print(1)\n")
        .commit("Start");

    let (project, az) = crate::register::ready(project, "v2");
    assert!(project.cataloged("near/.build/near").contains(&"s.py".into()));
    assert_eq!(project.cataloged(&format!("{deep}/far/.build/far")), ["run.py", "spec.yaml"]);
    project.sign().exits(0);
    project
        .run(&["verify", &format!("{deep}/far"), "--trusted-keys", &key("release.public")])
        .exits(0);
    project.run(&["register"]).exits(0);
    assert_eq!(az.creates().len(), 2);

    project.write(&format!("{deep}/s.py"), "print(2)\n");
    project.git(&["commit", "--all", "--message", "Change the include"]);
    let report = project.report(&["prepare", "--since", "HEAD~1"]);
    assert_eq!(each(&report, "/name"), ["near"]);
}
