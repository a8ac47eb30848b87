//! GnuPG accepts our signatures and we accept its own, except those that it should not have trusted.

use std::fs;
use std::process::{Command, Output};

use tempfile::TempDir;

use super::test_keys::{DATA, assert_refused, trusting};
use super::{Error, Signer, SigningKey, check_form};

const LONG_AGO: &str = "--faked-system-time 20200101T000000!";
const A_DAY_LATER: &str = "--faked-system-time 20200102T000000!";

/// A scratch GnuPG home that holds one key.
struct Gpg {
    home: TempDir,
    passphrase: &'static str,
    fingerprint: String,
}

impl Gpg {
    /// `key` is an algorithm, a usage and a lifetime, as `--quick-generate-key` takes them.
    fn new(key: &str, passphrase: &'static str) -> Self {
        let home = tempfile::tempdir().unwrap();
        fs::write(home.path().join("data"), DATA).unwrap();
        // The default is tuned to be slow.
        fs::write(home.path().join("gpg-agent.conf"), "s2k-count 65536\n").unwrap();
        let mut gpg = Self { home, passphrase, fingerprint: String::new() };
        let status = gpg.text(&format!("{LONG_AGO} --status-fd 1 --quick-generate-key Test {key}"));
        let created = status.lines().find(|line| line.contains("KEY_CREATED")).unwrap();
        gpg.fingerprint = created.split(' ').nth(3).unwrap().to_owned();
        gpg
    }

    fn output(&self, arguments: &str) -> Output {
        Command::new("gpg")
            .args(["--batch", "--no-tty", "--disable-dirmngr", "--pinentry-mode", "loopback"])
            .args(["--passphrase", self.passphrase])
            .args(arguments.split_whitespace())
            .env("GNUPGHOME", self.home.path())
            .current_dir(&self.home)
            .output()
            .expect("gpg")
    }

    fn run(&self, arguments: &str) -> Vec<u8> {
        let output = self.output(arguments);
        assert!(
            output.status.success(),
            "{arguments}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        output.stdout
    }

    fn text(&self, arguments: &str) -> String {
        String::from_utf8(self.run(arguments)).unwrap()
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.home.path().join(name), content).unwrap();
    }

    fn add_subkey(&self, key: &str) {
        self.run(&format!("{LONG_AGO} --quick-add-key {} {key}", self.fingerprint));
    }

    fn edit(&self, answers: &str) {
        self.write("answers", answers);
        self.run("--command-file answers --edit-key Test");
    }

    fn sign(&self, options: &str) -> Vec<u8> {
        self.run(&format!("{options} --output - --detach-sign data"))
    }

    fn we_verify(&self, signature: &[u8]) -> Result<Signer, Error> {
        trusting(&[&self.run("--export")]).verify(DATA, signature)
    }

    fn we_load(&self, export: &str) -> Result<SigningKey, Error> {
        SigningKey::load(&self.run(export), Some(self.passphrase))
    }

    fn assert_agreement(&self, secret_export: &str) {
        let expected = ("Test".to_owned(), self.fingerprint.clone());
        let owner = |signer: Signer| (signer.user_id, signer.fingerprint);
        for form in ["", "--armor", "--textmode"] {
            let signature = self.sign(form);
            assert_eq!(check_form(&signature), Ok(()));
            let keys = trusting(&[&self.run(&format!("{form} --export"))]);
            assert_eq!(keys.verify(DATA, &signature).map(owner).as_ref(), Ok(&expected));
            assert!(keys.trusts(&super::claimed_key(&signature)));
            assert_refused!(keys.verify(b"other", &signature), Mismatch);

            self.write(
                "ours.sig",
                self.we_load(&format!("{form} {secret_export}")).unwrap().sign(DATA).unwrap(),
            );
            // The exit code is 0 for expired and revoked keys too.
            let status = self.text("--status-fd 1 --verify ours.sig data");
            assert!(status.contains("[GNUPG:] GOODSIG "), "{status}");
        }
    }
}

impl Drop for Gpg {
    fn drop(&mut self) {
        let _ = Command::new("gpgconf")
            .args(["--kill", "gpg-agent"])
            .env("GNUPGHOME", self.home.path())
            .output();
    }
}

#[test]
#[ignore = "needs GnuPG"]
fn gnupg_agrees_on_primary_keys() {
    for key in ["ed25519 sign never", "rsa2048 sign never"] {
        Gpg::new(key, "").assert_agreement("--export-secret-keys");
    }
}

#[test]
#[ignore = "needs GnuPG"]
fn gnupg_agrees_on_protected_subkeys() {
    for subkey in ["ed25519 sign never", "rsa3072 sign never"] {
        let gpg = Gpg::new("ed25519 cert never", "open sesame");
        assert_refused!(gpg.we_load("--export-secret-keys"), NotForSigning);
        gpg.add_subkey(subkey);
        gpg.add_subkey("cv25519 encrypt never");
        gpg.assert_agreement("--export-secret-keys");
        gpg.assert_agreement("--export-secret-subkeys");
        let secret = gpg.run("--export-secret-subkeys");
        assert_refused!(SigningKey::load(&secret, None), PassphraseMissing);
        assert_refused!(SigningKey::load(&secret, Some("open barley")), PassphraseWrong);
    }
}

#[test]
#[ignore = "needs GnuPG"]
fn gnupg_stubs_cannot_sign_and_odd_subkeys_do_no_harm() {
    let gpg = Gpg::new("ed25519 sign never", "");
    gpg.add_subkey("brainpoolP256r1 encrypt never");
    assert_refused!(gpg.we_load("--export-secret-subkeys"), SecretElsewhere);
    gpg.assert_agreement("--export-secret-keys");
}

#[test]
#[ignore = "needs GnuPG"]
fn gnupg_revocations_are_honoured() {
    let gpg = Gpg::new("ed25519 sign never", "");
    let by_primary = gpg.sign("");
    gpg.add_subkey("ed25519 sign never");
    let (by_subkey, stale) = (gpg.sign(""), gpg.run("--export"));

    gpg.edit("key 1\nrevkey\ny\n0\n\ny\nsave\n");
    assert_refused!(gpg.we_verify(&by_subkey), Revoked);
    assert!(gpg.we_verify(&by_primary).is_ok());

    let path = gpg.home.path().join(format!("openpgp-revocs.d/{}.rev", gpg.fingerprint));
    let certificate = fs::read_to_string(path).unwrap();
    assert_refused!(trusting(&[certificate.as_bytes(), &stale]).verify(DATA, &by_primary), Revoked);

    gpg.write("revocation", certificate.replace(":-----BEGIN", "-----BEGIN"));
    gpg.run("--import revocation");
    assert_refused!(gpg.we_verify(&by_primary), Revoked);
    assert_refused!(gpg.we_load("--export-secret-keys"), Revoked);
}

#[test]
#[ignore = "needs GnuPG"]
fn gnupg_expiry_is_judged_at_the_time_of_signing() {
    let gpg = Gpg::new("ed25519 sign 1w", "");
    let expired = gpg.run("--export");
    assert!(gpg.we_verify(&gpg.sign(A_DAY_LATER)).is_ok());
    assert_refused!(
        gpg.we_verify(&gpg.sign(&format!("{A_DAY_LATER} --default-sig-expire 1d"))),
        SignatureExpired
    );
    assert_refused!(gpg.we_load("--export-secret-keys"), KeyExpired);

    gpg.run(&format!("--quick-set-expire {} never", gpg.fingerprint));
    let today = gpg.sign("");
    assert_refused!(trusting(&[&expired]).verify(DATA, &today), KeyExpired);
    assert!(trusting(&[&gpg.run("--export"), &expired]).verify(DATA, &today).is_ok());
}

#[test]
#[ignore = "needs GnuPG"]
fn gnupg_weak_and_attached_signatures_are_refused() {
    let gpg = Gpg::new("rsa2048 sign never", "");
    for hash in ["SHA1", "RIPEMD160", "MD5 --allow-weak-digest-algos"] {
        assert_refused!(gpg.we_verify(&gpg.sign(&format!("--digest-algo {hash}"))), WeakHash);
    }
    for mode in ["--sign", "--armor --sign", "--clear-sign"] {
        assert_refused!(gpg.we_verify(&gpg.run(&format!("--output - {mode} data"))), NotASignature);
    }
    let short = Gpg::new("rsa1024 sign never", "");
    assert_refused!(short.we_verify(&short.sign("")), ShortRsaKey);
}
