//! Signing with a key in Azure Key Vault, and `public-key`.

use serde_json::{Value, json};

use crate::support::*;

const ID: &str = "https://team.vault.azure.net/keys/release/a1";
const CLOUD: &str = r#"print {"name": "AzureCloud", "suffixes": {"keyvaultDns": ".vault.azure.net", "mhsmDns": ".managedhsm.azure.net"}}"#;

/// A prepared project, and an `az` in the public cloud.
fn prepared() -> (Project, Az) {
    let az = Az::new("none");
    az.script("cloud show", 99, CLOUD);
    let project = Project::of_components(&["a"]).with_az(&az).env("BUILD_SOURCEBRANCH", MAIN);
    project.run(&["prepare"]).exits(0);
    (project, az)
}

fn shown(change: impl FnOnce(&mut Value)) -> String {
    let modulus = "////".repeat(128);
    let mut key = json!({
        "key": {"kid": ID, "kty": "RSA", "keyOps": ["sign"], "n": modulus, "e": "AQAB"},
        "attributes": {"enabled": true, "created": "2024-01-01T00:00:00+00:00"},
    });
    change(&mut key);
    format!("print {key}")
}

#[test]
fn no_call_goes_to_a_host_that_is_not_a_vault_of_the_signed_in_cloud() {
    let (project, az) = prepared();
    for (id, cause) in [
        ("https://team.vault.azure.net.example.test/keys/k", "is no vault of the cloud AzureCloud"),
        ("https://teamvault.azure.net/keys/k", "is no vault of the cloud"),
        ("https://team.vault.azure.cn/keys/k", "az cloud set"),
        ("https://team.vault.azure.net@example.test/keys/k", "not the id of a key"),
        ("https://example.test#.vault.azure.net/keys/k", "not the id of a key"),
        ("http://team.vault.azure.net/keys/k", "not the id of a key"),
        ("https://team.vault.azure.net/secrets/k", "not the id of a key"),
    ] {
        project.run(&["sign", "--signing-key", id]).exits(2).logs(&[cause]);
        project.env("SHRIKE_SIGNING_KEY", id).run(&["public-key"]).exits(2).logs(&[cause]);
    }
    assert_eq!(az.calls("keyvault"), [""; 0]);
}

#[test]
fn a_key_that_cannot_sign_is_refused_with_the_fix_before_any_signature() {
    for (pointer, value, code, words) in [
        ("/key/kty", json!("EC-HSM"), 2, ["is of type EC-HSM", "--kty RSA"]),
        ("/key/n", json!("////".repeat(64)), 2, ["only 1536 bits", "--size 3072"]),
        ("/key/keyOps", json!(["encrypt"]), 1, ["not among its operations", "--ops sign"]),
        ("/key/kid", json!(ID.replace("a1", "b2")), 1, ["did not give the version", "az upgrade"]),
        ("/attributes/enabled", json!(false), 1, ["it is disabled", "--enabled true"]),
    ] {
        let (project, az) = prepared();
        az.script("key show", 1, &shown(|key| *key.pointer_mut(pointer).unwrap() = value));
        project.run(&["sign", "--signing-key", ID]).exits(code).logs(&words);
        assert_eq!(az.calls("sign"), [""; 0]);
    }
}

#[test]
fn each_refusal_of_the_vault_has_its_fix_and_leaves_the_snapshot_as_it_was() {
    let forbidden =
        |inner| format!(r#"fail 1 ERROR: (Forbidden) No.\nInner error: {{"code": "{inner}"}}"#);
    for (answer, fix) in [
        (forbidden("ForbiddenByRbac"), "Key Vault Crypto User"),
        (forbidden("ForbiddenByPolicy"), "az keyvault set-policy"),
        (forbidden("ForbiddenByFirewall"), "az keyvault network-rule add"),
        (forbidden("ForbiddenByConnection"), "az keyvault network-rule add"),
        (forbidden("KeyExpired"), "--expires"),
        ("fail 1 ERROR: AADSTS700082: The refresh token has expired".into(), "az login"),
        (
            "fail 1 ERROR: AADSTS700024: Client assertion is not within its time".into(),
            "azure/login",
        ),
        (format!(r#"print {{"keyId": "{ID}", "signature": "AAEC"}}"#), "not a valid signature"),
        (
            r#"print {"keyId": "https://x.test/keys/k/1", "signature": "AAEC"}"#.into(),
            "did not answer with",
        ),
    ] {
        let (project, az) = prepared();
        let before = project.files("a/.build");
        az.script("key show", 1, &shown(|_| ()));
        az.script("key sign", 1, &answer);
        project.run(&["sign", "--signing-key", ID]).exits(1).logs(&[fix]);
        assert_eq!(project.files("a/.build"), before);
    }
}

#[test]
fn an_az_that_is_too_old_to_sign_is_told_to_upgrade() {
    for version in ["2.67.0", "2.9.1"] {
        let (project, az) = prepared();
        az.script("version", 1, &format!(r#"print {{"azure-cli": "{version}"}}"#));
        project.run(&["sign", "--signing-key", ID]).exits(1).logs(&["needs 2.68", "az upgrade"]);
        assert_eq!(az.calls("keyvault"), [""; 0]);
    }
}

#[test]
fn an_id_is_no_secret() {
    Project::new().env("SHRIKE_SIGNING_KEY", ID).run(&["config"]).exits(0).prints(&[ID]);
}

#[test]
fn the_certificate_of_a_secret_key_needs_no_passphrase_and_accepts_its_signatures() {
    let (project, _az) = prepared();
    for name in ["locked", "release"] {
        let secret = std::fs::read_to_string(key(&format!("{name}.secret"))).unwrap();
        let printed =
            project.env("SHRIKE_SIGNING_KEY", secret).run(&["public-key"]).exits(0).stdout;
        assert!(printed.starts_with("-----BEGIN PGP PUBLIC KEY BLOCK-----\n"), "{printed}");
        project.write(&format!("{name}.asc"), printed);
    }
    project.sign().exits(0);
    project.run(&["verify", "--trusted-keys", "release.asc"]).exits(0);
    project.run(&["verify", "--trusted-keys", "locked.asc"]).exits(1).logs(&["not trusted"]);
    project
        .run(&["public-key", "--signing-key", "release.asc"])
        .exits(2)
        .logs(&["a public key was given"]);
    project.run(&["public-key"]).exits(2).logs(&["signing_key is not set"]);
}

#[cfg(target_os = "linux")]
mod on_the_rig {
    use super::*;
    use crate::support::rig::Rig;

    const KEY: &str = "https://team.vault.rig.test/keys/release";

    fn with_keys(project: &Project, keys: Value) -> Rig {
        let rig = Rig::new(project);
        let file = rig.folder().join("keys.json");
        std::fs::write(&file, keys.to_string()).unwrap();
        rig.project.run(&["prepare", "--az-validation", "never"]).exits(0);
        rig.with(&["--keys", file.to_str().unwrap()])
    }

    #[test]
    #[ignore = "needs the Azure CLI and GnuPG"]
    fn the_fixtures_are_signed_pass_gnupg_and_register() {
        let versions =
            json!([{"name": "release", "version": "a1"}, {"name": "release", "version": "b2"}]);
        let rig = with_keys(&Project::of_fixtures(), versions).with(&["--throttle", "1/15"]);
        let certificate = |id: &str| rig.run(&["public-key", "--signing-key", id]).exits(0).stdout;
        let current = certificate(KEY);
        assert_eq!(current, certificate(&format!("{KEY}/B2")));
        rig.project
            .write("current.asc", current)
            .write("old.asc", certificate(&format!("{KEY}/a1")));

        rig.run(&["sign", "--signing-key", KEY]).exits(0).logs(&["at version b2"]);
        rig.project.run(&["verify", "--trusted-keys", "old.asc"]).exits(1);
        let verified = rig.project.report(&["verify", "--trusted-keys", "current.asc"]);
        assert_eq!(each(&verified, "/signature/signer"), vec![format!("{KEY}/b2"); 7]);

        let home = tempfile::tempdir().unwrap();
        let gpg = |arguments: &[&str]| {
            let mut gpg = rig.project.program("gpg");
            gpg.args(["--batch", "--no-autostart", "--homedir"]).arg(home.path()).args(arguments);
            Ran::from(gpg.output().unwrap()).exits(0)
        };
        gpg(&["--import", "current.asc"]);
        for snapshot in each(&verified, "/snapshot") {
            let catalog = format!("{snapshot}/catalog.json");
            gpg(&["--verify", &format!("{catalog}.sig"), &catalog]).logs(&["Good signature"]);
        }
        let registered = rig.report(&["register", "--trusted-keys", "current.asc"]);
        assert_eq!(each(&registered, "/outcome"), ["registered"; 7]);
    }

    #[test]
    #[ignore = "needs the Azure CLI"]
    fn a_second_run_finishes_what_a_refusal_left_with_no_ml_extension_in_a_managed_hsm() {
        let keys = json!([{"name": "k", "version": "1", "type": "RSA-HSM", "bits": 4096}]);
        let mut rig = with_keys(&Project::of_components(&["a", "b", "c"]), keys);
        let id = "https://team.managedhsm.rig.test/keys/k/1";
        let sign = [
            "env",
            "AZURE_EXTENSION_DIR=none",
            env!("CARGO_BIN_EXE_shrike-build"),
            "sign",
            "--signing-key",
            id,
            "--az-concurrency",
            "1",
        ];
        let usual = rig.switches.clone();
        rig = rig.with(&["--vault-refuses", "role", "--after-signatures", "2"]);
        Ran::from(rig.command(&sign).output().unwrap()).exits(1).logs(&["Crypto User"]);
        let outcomes = |rig: &Rig| each(&rig.project.report(&["verify"]), "/outcome");
        assert_eq!(outcomes(&rig), ["signed_unchecked", "unsigned", "unsigned"]);
        rig.switches = usual;
        Ran::from(rig.command(&sign).output().unwrap()).exits(0);
        assert_eq!(outcomes(&rig), ["signed_unchecked"; 3]);
    }

    #[test]
    #[ignore = "needs the Azure CLI"]
    fn what_the_real_az_says_of_each_fault_is_understood() {
        let keys = json!([
            {"name": "curve", "version": "1", "type": "EC"},
            {"name": "short", "version": "1", "bits": 1024},
            {"name": "off", "version": "1", "bits": 2048, "attributes": {"enabled": false}},
            {"name": "old", "version": "1", "bits": 2048, "attributes": {"exp": 1_700_000_001}},
        ]);
        let rig = with_keys(&Project::of_components(&["a"]), keys);
        let sign =
            |rig: &Rig, name| rig.run(&["sign", "--signing-key", &KEY.replace("release", name)]);
        sign(&rig, "curve").exits(2).logs(&["is of type EC"]);
        sign(&rig, "short").exits(2).logs(&["only 1024 bits"]);
        sign(&rig, "off").exits(1).logs(&["it is disabled"]);
        sign(&rig, "old").exits(1).logs(&["it has expired"]);
        sign(&rig, "absent").exits(1).logs(&["no such key"]);
        let rig = rig.with(&["--vault-refuses", "firewall"]);
        sign(&rig, "off").exits(1).logs(&["firewall does not let"]);
        assert!(rig.command(&["az", "logout"]).status().unwrap().success());
        sign(&rig, "off").exits(1).logs(&["az login"]);
    }
}
