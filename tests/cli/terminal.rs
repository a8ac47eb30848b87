//! What a person sees at a terminal of 80 columns.
#![cfg(target_os = "linux")]

use std::fs::File;
use std::io::Read;

use rustix::fs::{Mode, OFlags};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{Winsize, tcsetwinsize};

use crate::support::*;

/// All that is written to the terminal.
fn raw(project: &Project, arguments: &[&str]) -> String {
    let screen = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    grantpt(&screen).and(unlockpt(&screen)).unwrap();
    tcsetwinsize(&screen, Winsize { ws_row: 24, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 }).unwrap();
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let line = File::from(
        rustix::fs::open(ptsname(&screen, Vec::new()).unwrap(), flags, Mode::empty()).unwrap(),
    );
    let mut child = project
        .env("TERM", "xterm")
        .command(arguments)
        .stdout(line.try_clone().unwrap())
        .stderr(line)
        .spawn()
        .unwrap();
    let mut bytes = Vec::new();
    // Reading ends with an error once the program has closed its side.
    let _ = File::from(screen).read_to_end(&mut bytes);
    child.wait().unwrap();
    String::from_utf8(bytes).unwrap().replace("\r\n", "\n")
}

/// What is left on the screen, once progress bars have been cleared.
fn seen(project: &Project, arguments: &[&str]) -> String {
    let raw = raw(&project.env("NO_COLOR", "1"), arguments);
    let seen: Vec<_> = raw.lines().filter_map(|line| line.rsplit("\r\x1b[2K").next()).collect();
    // A registry's id is longer than a line, and is left whole so that it can be copied.
    let fits = |line: &str| line.chars().count() <= 80 || line.trim().starts_with("-> azureml://");
    assert!(seen.iter().all(|line| fits(line) && !line.contains('\x1b')), "{raw}");
    seen.join("\n")
}

#[test]
fn plan_shows_the_table_the_order_and_the_next_step() {
    insta::assert_snapshot!(seen(&Project::of_fixtures(), &["plan"]));
}

#[test]
fn a_fault_that_several_share_is_shown_once_with_its_line() {
    let project = Project::with(&[
        ("a/spec.yaml", &spec_in("a", "file:../env.yaml")),
        ("b/spec.yaml", &spec_in("b", "file:../env.yaml")),
        ("c/spec.yaml", &spec("c", "display_nmae: C\n")),
        ("env.yaml", "image: base\nconda_file: gone.yaml\n"),
    ]);
    insta::assert_snapshot!(seen(&project, &["prepare", "--suppress-adding-repo-pr-tags"]));
    assert!(raw(&project, &["prepare"]).contains("\x1b[91merror"));
}

#[test]
fn the_log_comes_back_when_it_is_asked_for_and_its_file_never_went() {
    let project = Project::of_components(&["a"]);
    let shown = raw(&project, &["prepare", "--log-file", "../log"]);
    assert!(shown.contains("Writing [") && !shown.contains("SystemLog"), "{shown}");
    assert!(project.read("../log").contains("SystemLog: Prepared a 1.0.0"));
    assert!(raw(&project, &["prepare", "--verbose"]).contains("SystemLog: Prepared a 1.0.0"));
    assert!(
        raw(&project.on_azure_pipelines(MAIN), &["prepare"])
            .contains("SystemLog: Prepared a 1.0.0")
    );
    assert!(seen(&project, &["prepare", "--nonsense"]).starts_with("error: unexpected argument"));
}

#[test]
fn a_spec_cannot_write_escapes_or_the_prefix_to_the_terminal() {
    let project = Project::with(&[(
        "a/spec.yaml",
        &spec("a", "\"\\e[2J\\nSystemLog: x\": 1 # SystemLog: y\n"),
    )]);
    let shown = seen(&project, &["plan"]);
    assert!(shown.contains("is unknown") && !shown.contains("SystemLog:"), "{shown}");
}

#[test]
fn a_long_name_gets_a_line_of_its_own_and_a_refusal_is_not_called_ready() {
    let long = "n".repeat(70);
    let project =
        Project::with(&[("a/spec.yaml", &spec(&long, "")), ("b/spec.yaml", &spec("b", ""))]);
    assert!(seen(&project, &["prepare"]).lines().any(|line| line == long));
    assert!(
        seen(&project, &["register", "--dry-run"]).ends_with("why a real run would be refused.")
    );
}

#[test]
fn a_row_that_is_too_long_goes_on_below_with_its_words_whole() {
    let project = Project::of_components(&["train"]).env("BUILD_SOURCEBRANCH", MAIN);
    let (secret, public) = (key("release.secret"), key("release.public"));
    project.run(&["prepare"]).exits(0);
    let signed = seen(&project, &["sign", "--signing-key", &secret]);
    let verify = ["verify", "--trusted-keys", &public];
    let report = project.report(&verify);
    let fingerprint = report["components"][0]["signature"]["fingerprint"].as_str().unwrap();
    for shown in [signed, seen(&project, &verify)] {
        assert!(shown.contains("\n  signed by ") && shown.contains(fingerprint), "{shown}");
    }
}
