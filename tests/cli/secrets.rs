//! No key, passphrase or token reaches the log, a report, a snapshot or another program.

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};

use crate::register::ready;
use crate::support::*;

fn secret_key() -> String {
    std::fs::read_to_string(key("release.secret")).unwrap()
}

/// A long line from the middle of the key.
fn telltale(key: &str) -> &str {
    key.lines().find(|line| line.len() >= 60).unwrap()
}

fn stored_forms() -> Vec<String> {
    let armored = secret_key();
    let with_header = armored.replacen("-----\n", "-----\nComment: Release key 1\n", 1);
    let binary: String = armored.lines().filter(|line| !line.starts_with(['-', '='])).collect();
    let wrapped: Vec<_> =
        BASE64_STANDARD.encode(&armored).as_bytes().chunks(76).map(<[u8]>::to_vec).collect();
    vec![
        BASE64_STANDARD.encode(&armored),
        format!("\u{feff}{}", BASE64_STANDARD.encode(BASE64_STANDARD.encode(&armored))),
        armored.replace('+', "%2B").replace(' ', "+").replace('\n', "%0A"),
        BASE64_URL_SAFE_NO_PAD.encode(&armored),
        String::from_utf8(wrapped.join(&b'\n')).unwrap(),
        BASE64_STANDARD
            .encode(armored.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()),
        binary,
        armored.replace('\n', r"\n"),
        armored.replace('\n', r"\r\n"),
        armored.replace('\n', r"\\n"),
        armored.replace('\n', "`n"),
        armored.replace('\n', "%0A"),
        armored.replace('\n', ""),
        with_header.replace('\n', " "),
        serde_json::to_string(&with_header).unwrap().replace('/', r"\/").replace('+', r"\u002B"),
    ]
}

#[test]
fn the_key_is_read_in_every_form_that_a_secret_store_gives_it() {
    let (project, _az) = ready(Project::of_components(&["a"]), "v2");
    for form in stored_forms() {
        let project = project.env("SHRIKE_SIGNING_KEY", &form);
        let middle = &form[form.len() / 2..][..20];
        project
            .run(&["sign", "--verbose", "--trusted-keys", &key("release.public")])
            .exits(0)
            .hides(&[middle]);
        project.run(&["config"]).exits(0).hides(&[middle]);
    }
}

#[test]
fn the_key_variable_is_printed_only_when_it_names_a_file() {
    let (project, _az) = ready(Project::of_components(&["a"]), "v2");
    for value in [&BASE64_STANDARD.encode(secret_key())[100..300], "hunter2"] {
        let project = project.env("SHRIKE_SIGNING_KEY", value);
        project
            .run(&["sign", "--json"])
            .exits(2)
            .logs(&["neither a whole OpenPGP key"])
            .hides(&[&value[..7]]);
        project.run(&["config", "--json"]).hides(&[&value[..7]]);
    }
    let encoded = BASE64_STANDARD.encode(secret_key());
    project
        .run(&["sign", "--signing-key", &encoded])
        .exits(2)
        .logs(&["holds the key itself"])
        .hides(&[&encoded[100..140]]);
    project
        .env("SHRIKE_SIGNING_KEY", key("release.secret"))
        .run(&["config"])
        .prints(&["release.secret.asc"]);
}

#[cfg(unix)]
#[test]
fn a_passphrase_is_hidden_wherever_it_turns_up() {
    let (project, _az) = ready(Project::of_components(&["a"]), "v2");
    let echo = format!(
        "printf '%0990d' 0; echo \"$1 $SHRIKE_SIGNING_PASSPHRASE\"; exit 1 # {}",
        "x".repeat(90)
    );
    let command =
        serde_json::json!(["/bin/sh", "-c", echo, "--passphrase", "correct horse", "--pin=987"]);
    let project = (project.write(CONFIGURATION, format!("sign_command: {command}\n")))
        .env("SHRIKE_SIGNING_PASSPHRASE", "battery staple")
        .on_azure_pipelines(MAIN);
    project
        .run(&["sign", "--json"])
        .exits(1)
        .logs(&["0[redacted] [redacted]"])
        .hides(&["corr", "horse", "battery"]);
    assert!(
        project.at("..").files(".").iter().all(|(path, text)| !path.ends_with(".md")
            || !String::from_utf8_lossy(text).contains("0corr"))
    );
    project.run(&["config"]).exits(0).hides(&["horse", "987"]);
    project
        .write(CONFIGURATION, format!("sign_command: {command}]\n"))
        .run(&["config"])
        .exits(2)
        .hides(&["horse"]);
    for (line, exit_code) in [
        ("sign_command: [signtool, /p, horse]", 0),
        ("sign_command: [sh, -c, 'openssl dgst -passin pass:horse -sign key']", 0),
        ("signing-key: horse", 2),
    ] {
        project.write(CONFIGURATION, line).run(&["config"]).exits(exit_code).hides(&["horse"]);
    }
}

#[test]
fn what_only_looks_like_a_secret_is_left_alone() {
    let project = Project::of_components(&["ring_bearer", "get_token"]);
    project
        .write("ring_bearer/data/token=1/f.csv", "")
        .write("p/spec.yaml", pipeline("p", &["azureml:get_token:1.0.0"]));
    project
        .run(&["plan", "--files", "--registries", "r"])
        .exits(0)
        .prints(&["data/token=1/f.csv"])
        .hides(&["redacted"]);
    project.run(&["prepare"]).exits(0).logs(&["Prepared ring_bearer 1.0.0"]);
}

#[test]
fn the_log_never_ships() {
    let project = Project::with(&[
        ("c/a/spec.yaml", &spec("a", "code: ../..\n")),
        ("logs/build.log.txt", ""),
    ]);
    project
        .write("logs/build.log.1", "rotated")
        .run(&["prepare", "--log-file", "logs/build.log"])
        .exits(0);
    assert_eq!(
        project.cataloged("c/a/.build/a"),
        ["c/a/spec.yaml", "logs/build.log.txt", "spec.yaml"]
    );
    project.write("c/a/spec.additional_includes", "../../logs/build.log");
    project
        .run(&["prepare", "--log-file", "logs/build.log"])
        .exits(1)
        .logs(&["the log of this build"]);
}

#[test]
fn a_key_does_not_sign_a_snapshot_that_ships_it() {
    let armored = secret_key();
    for (path, text, includes) in [
        ("a/secret.asc", armored.clone(), ""),
        ("a/settings.json", serde_json::json!({"key": armored}).to_string(), ""),
        ("a/key.b64", BASE64_STANDARD.encode(&armored), ""),
        ("keys/secret.asc", armored.clone(), "../keys.zip"),
    ] {
        let project = Project::of_components(&["a", "b"]);
        project.write(path, text).write("a/spec.additional_includes", includes);
        project.write("b/test.asc", std::fs::read(key("stranger.secret")).unwrap()).commit("Keys");
        let (project, _az) = ready(project, "v2");
        let ran = project.env("SHRIKE_SIGNING_KEY", &armored).run(&["sign", "--json"]).exits(1);
        let report =
            ran.logs(&["holds the secret key that signs"]).hides(&[telltale(&armored)]).json();
        assert_eq!(each(&report, "/outcome"), ["failed", "signed"], "{path}");
    }
}

#[test]
fn a_key_that_ships_is_seen_in_every_form_that_could_sign() {
    let project = Project::of_components(&["a"]).env("BUILD_SOURCEBRANCH", MAIN);
    let wide = format!("\u{feff}{}", secret_key());
    let wide = wide.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for form in stored_forms().into_iter().map(String::into_bytes).chain([wide]) {
        project.write("a/key.txt", form).run(&["prepare"]).exits(0).logs(&["like a private key"]);
        project
            .run(&["sign", "--signing-key", "a/key.txt"])
            .exits(1)
            .logs(&["the secret key that"]);
    }
}

#[test]
fn an_untracked_secret_does_not_ship_in_silence() {
    let project = Project::with(&[
        ("a/spec.yaml", &spec("a", "code: .\n")),
        ("a/reviewed.env", ""),
        (".gitignore", ".env\n"),
    ]);
    project
        .write("a/.env", "A=1")
        .write("a/.env.example", "")
        .write("a/id", "-----BEGIN OPENSSH PRIVATE KEY-----\n");
    for command in ["plan", "prepare"] {
        assert_eq!(
            entry(&project.report(&[command]), "a")["faults"]
                .as_array()
                .unwrap()
                .iter()
                .map(|it| &it["file"])
                .collect::<Vec<_>>(),
            ["a/.env", "a/id"]
        );
    }
}

#[test]
fn scrubbing_keeps_what_az_said_out_of_the_report() {
    let (project, az) = ready(Project::of_components(&["a"]), "v2");
    az.script("create", 2, "fail 1 ERROR: (UserError) patient 1234");
    project.run(&["register", "--json"]).exits(1).prints(&["patient 1234"]);
    project
        .run(&["register", "--json", "--scrub-private-logs"])
        .exits(1)
        .prints(&["az exited with 1"])
        .hides(&["patient"]);
}

#[test]
fn an_expired_federated_login_gets_its_own_fix() {
    let (project, az) = ready(Project::of_components(&["a"]), "v2");
    az.script("show", 1, "fail 1 ERROR: AADSTS700024: Client assertion is not within its valid time range. Run az login");
    project.run(&["register"]).exits(1).logs(&["keepAzSessionActive: true"]);
}

#[test]
fn only_the_signer_sees_the_signing_secrets() {
    let (project, az) = ready(Project::of_components(&["a"]), "v2");
    let project =
        project.env("shrike_signing_key", "a key").env("SHRIKE_SIGNING_PASSPHRASE", "a passphrase");
    project.run(&["register"]).exits(0);
    az.install("kits/x64/makecat.exe");
    project.write("m/ModuleAutoApprovalManifest.json", "{}");
    let kits = az.folder().join("kits");
    let aether =
        ["prepare", "--signing-mode", "aether", "--makecat-directory", kits.to_str().unwrap()];
    project.run(&aether).exits(0).logs(&["with makecat.exe"]);
}

#[cfg(unix)]
#[test]
fn the_word_after_p_is_hidden_in_the_signers_text_alone() {
    let (project, _az) = ready(Project::of_components(&["train_prod"]), "v2");
    let script = "mkdir -p build; echo \"bad pin $1\" >&2; exit 1 # tool -p horse";
    let command = serde_json::json!(["/bin/sh", "-c", script, "-p", "prod"]);
    project.write(CONFIGURATION, format!("sign_command: {command}\n"));
    project.run(&["config"]).exits(0).hides(&["horse", "\"prod"]);
    let ran = project.run(&["sign", "--json", "--verbose"]).exits(1);
    let report = ran.logs(&["bad pin [redacted]"]).hides(&["pin prod", "horse"]).json();
    assert_eq!(each(&report, "/snapshot"), ["train_prod/.build/train_prod"]);

    // A longer secret that holds the word goes whole.
    let command = ["/bin/sh", "-c", "echo $SHRIKE_SIGNING_PASSPHRASE >&2; exit 1", "-p", "prod"];
    project.write(CONFIGURATION, format!("sign_command: {command:?}\n"));
    let project = project.env("SHRIKE_SIGNING_PASSPHRASE", "prod-staple");
    project.run(&["sign"]).exits(1).logs(&["[redacted]"]).hides(&["staple"]);
}
