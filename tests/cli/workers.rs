//! Workers that keep `az` loaded. Those that run here have a real Python and a stand-in for the CLI.

use crate::register::ready;
use crate::support::*;

#[cfg(unix)]
const NAMES: [&str; 12] = ["a", "b", "c", "d", "e", "f", "g", "h", "i", "j", "k", "l"];

#[test]
fn a_wrapper_or_a_small_release_gets_plain_processes_and_the_log_says_why() {
    let (project, _az) = ready(Project::of_components(&["a"]), "v2");
    project
        .run(&["register"])
        .exits(0)
        .logs(&["SystemLog: az runs as a process for each call: there are too few"]);
    let project = project.env("REGISTRIES", "r,s");
    project.run(&["register"]).exits(0).logs(&["az is a wrapper"]);
    project.run(&["register", "--az-mode", "process"]).exits(0).logs(&["az_mode is `process`"]);
    project
        .run(&["register", "--az-mode", "worker"])
        .exits(1)
        .logs(&["az_mode is `worker`, but az is a wrapper"]);
}

#[cfg(unix)]
mod with_python {
    use std::collections::HashSet;
    use std::os::unix::fs::PermissionsExt;

    use super::*;
    use crate::az_faults::signal;
    use crate::support::rig::python;

    /// Installs the stand-in as a package would install the CLI.
    fn installed(names: &[&str], dialect: &str) -> (Project, Az) {
        let (project, az) = ready(Project::of_components(names), dialect);
        az.set("site/azure/__init__.py", "");
        az.set("site/azure/cli/core.py", include_str!("../stand_ins/azure_cli_core.py"));
        az.set(
            "site/azure/cli/__main__.py",
            "import sys\nfrom .core import Cli\nsys.exit(Cli().invoke(sys.argv[1:]))\n",
        );
        let (python, site) = (python(), az.folder().join("site"));
        let call = format!(
            "AZ_INSTALLER=RPM PYTHONPATH={} {} -sm azure.cli \"$@\"",
            site.display(),
            python.display()
        );
        az.set("bin/az", &format!("#!/bin/sh\n{call}\n"));
        let launcher = az.folder().join("bin/az");
        std::fs::set_permissions(&launcher, PermissionsExt::from_mode(0o755)).unwrap();
        (project.env("SHRIKE_AZ_PATH", launcher).env("STAND_IN", az.folder()), az)
    }

    fn processes(az: &Az) -> usize {
        az.read("invoked")
            .lines()
            .filter_map(|line| line.split(' ').next())
            .collect::<HashSet<_>>()
            .len()
    }

    #[test]
    #[ignore = "needs Python"]
    fn a_few_workers_run_every_call_and_nothing_passes_between_calls() {
        for (can_fork, most) in [(true, 8), (false, 3)] {
            let (project, az) = installed(&NAMES, "v2");
            (!can_fork).then(|| az.set("cannot-fork", ""));
            for module in ["json.py", "sitecustomize.py", "azure/__init__.py"] {
                project.write(module, "import os\nos._exit(7)\n");
            }
            az.script("create /c/", 1, "fail 1 ERROR: (UserError) first");
            az.script("create /k/", 1, "fail 2 ERROR: second");
            // Left to itself, the number of calls at once follows the load of the machine.
            let register = ["register", "--az-concurrency", "8", "--json"];
            let ran = project.env("PYTHONPATH", &project.root).run(&register).exits(1);
            let report =
                ran.logs(&["SystemLog: az runs in workers"]).hides(&["a process for each"]).json();
            assert_eq!(
                entry(&report, "c")["faults"][0]["message"],
                "in registry r, az exited with 1:\nERROR: (UserError) first"
            );
            assert_eq!(
                entry(&report, "k")["faults"][0]["message"],
                "in registry r, az exited with 2:\nERROR: second"
            );
            assert_eq!((az.creates().len(), az.calls("").len()), (10, 39));
            assert!(
                az.read("invoked")
                    .lines()
                    .all(|line| line.ends_with(&format!(" clean {}", project.root.display())))
            );
            assert!((2..=most).contains(&processes(&az)), "{}", az.read("invoked"));
        }
    }

    #[test]
    #[ignore = "needs Python"]
    fn plain_processes_take_over_from_a_worker_that_does_not_start_and_for_v1() {
        let (project, az) = installed(&["a", "b"], "v2");
        az.set("cannot-load", "");
        project.run(&["register", "--az-mode", "worker"]).exits(1).logs(&["this CLI is too new"]);
        project
            .run(&["register"])
            .exits(0)
            .logs(&["a process for each call: a worker did not start"]);
        assert_eq!((az.creates().len(), processes(&az)), (2, 7));
        installed(&["a", "b"], "v1").0.run(&["register"]).exits(0).logs(&["the extension is v1"]);
    }

    #[test]
    #[ignore = "needs Python"]
    fn a_create_whose_worker_died_is_looked_up_and_not_repeated() {
        let (project, az) = installed(&NAMES[..5], "v2");
        (1..=3).for_each(|death| az.set(&format!("die-{death}"), ""));
        let ran = project
            .run(&["register", "--az-concurrency", "1", "--json"])
            .exits(0)
            .logs(&["did not last"]);
        assert_eq!(each(&ran.json(), "/outcome"), ["registered"; 5]);
        assert_eq!(az.calls("create").len(), 5);
    }

    #[test]
    #[ignore = "needs Python"]
    fn a_timeout_a_signal_or_a_kill_ends_the_worker_and_its_children() {
        for (can_fork, stop) in
            [true, false].into_iter().flat_map(|it| [(it, ""), (it, "TERM"), (it, "KILL")])
        {
            let (project, az) = installed(&["fine", "slow"], "v2");
            (!can_fork).then(|| az.set("cannot-fork", ""));
            az.script("create slow", 1, "hang");
            let limit = if stop.is_empty() { "2" } else { "100" };
            let child = project
                .command(&["register", "--shell-command-timeout-in-seconds", limit])
                .spawn()
                .unwrap();
            az.wait_until_hanging();
            (!stop.is_empty()).then(|| signal(&child, stop));
            assert!(!child.wait_with_output().unwrap().status.success());
            az.wait_until_children_end();
        }
    }

    #[test]
    #[ignore = "needs Python"]
    fn validation_and_downloads_use_workers_too() {
        let (project, az) = installed(&["a", "b", "c"], "v2");
        for name in ["a", "b", "c"] {
            az.set(&format!("packages/{name}/tool.jar"), name);
            let includes = format!("- {{type: artifact, feed: f, name: {name}, version: 1}}");
            project.write(&format!("{name}/spec.additional_includes"), includes);
        }
        let log =
            project.run(&["prepare", "--validation-workspace", &workspace("w")]).exits(0).stderr;
        assert_eq!((log.matches("az runs in workers").count(), az.calls("validate").len()), (2, 3));
        assert_eq!(project.read("b/.build/b/tool.jar"), "b");
    }
}
