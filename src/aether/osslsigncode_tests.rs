//! Our catalogs as osslsigncode and OpenSSL see them.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

use super::test_images::{Format, image, member_of, windows_string};
use super::{Member, encode, member};

/// A scratch folder with a self-made code-signing certificate.
struct Workshop(TempDir);

impl Workshop {
    fn new() -> Self {
        let workshop = Self(tempfile::tempdir().unwrap());
        workshop
            .run(
                "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=Test \
                 -addext extendedKeyUsage=codeSigning -keyout key.pem -out certificate.pem",
            )
            .unwrap();
        workshop
    }

    /// What the program printed, as an error if it failed.
    fn run(&self, line: &str) -> Result<String, String> {
        let mut words = line.split_whitespace();
        let program = words.next().unwrap();
        let output =
            Command::new(program).args(words).current_dir(&self.0).output().expect(program);
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        if output.status.success() { Ok(text) } else { Err(text) }
    }

    fn write(&self, name: &str, content: &[u8]) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    fn member(&self, name: &str) -> Member {
        member(&self.0.path().join(name), name.to_owned()).unwrap()
    }

    fn sign(&self, input: &str, output: &str) {
        self.run(&format!("osslsigncode sign -certs certificate.pem -key key.pem -h sha256 -in {input} -out {output}"))
            .unwrap();
    }

    fn sign_catalog(&self, members: &[Member]) {
        self.write("unsigned.cat", &encode(members, 1_700_000_000).unwrap());
        self.sign("unsigned.cat", "signed.cat");
    }

    fn verify(&self, name: &str) -> Result<String, String> {
        self.run(&format!(
            "osslsigncode verify -CAfile certificate.pem -catalog signed.cat -in {name}"
        ))
    }
}

#[test]
#[ignore = "needs osslsigncode"]
fn osslsigncode_verifies_images_against_our_catalog() {
    let workshop = Workshop::new();
    let mut members = vec![member_of("données/Æther.txt", b"text"), member_of("copy.txt", b"text")];
    let mut names = Vec::new();
    for format in Format::ALL {
        for overlay in [0, 3] {
            names.push(format!("{format:?}-{overlay}.exe"));
            workshop.write(names.last().unwrap(), &image(format, overlay));
        }
    }
    workshop.write("bare.exe", &image(Format::Pe32Plus, 5));
    workshop.sign("bare.exe", "embedded.exe");
    names.push("embedded.exe".to_owned());
    members.extend(names.iter().map(|name| workshop.member(name)));
    workshop.sign_catalog(&members);

    for name in &names {
        let report = workshop.verify(name).unwrap();
        assert!(report.contains(&hex::encode_upper(workshop.member(name).digest)), "{report}");
    }
    // Listed only in its signed form.
    workshop.verify("bare.exe").unwrap();

    let mut changed = image(Format::Pe32, 0);
    changed[600] ^= 1;
    workshop.write("changed.exe", &changed);
    let report = workshop.verify("changed.exe").unwrap_err();
    assert!(report.contains("Catalog verification: failed"), "{report}");
}

#[test]
#[ignore = "needs osslsigncode"]
fn osslsigncode_signs_an_empty_catalog() {
    let workshop = Workshop::new();
    workshop.sign_catalog(&[]);
    workshop.run("osslsigncode verify -CAfile certificate.pem -in signed.cat").unwrap();
}

#[test]
#[ignore = "needs osslsigncode"]
fn openssl_lists_every_member() {
    let members = [
        member_of("run.exe", &image(Format::Pe32, 0)),
        member_of("lib/__init__.py", b""),
        member_of("a.txt", b"same"),
        member_of("données/Æther 🦅.txt", b"same"),
    ];
    let workshop = Workshop::new();
    workshop.sign_catalog(&members);
    for catalog in ["unsigned.cat", "signed.cat"] {
        let listing =
            workshop.run(&format!("openssl asn1parse -inform DER -in {catalog}")).unwrap();
        let entries: Vec<&str> = listing.split(":d=7 ").collect();
        for member in &members {
            let name = hex::encode_upper(windows_string(&member.name));
            let entry = entries.iter().find(|entry| entry.contains(&name)).expect(&member.name);
            // Once as the entry's tag and once as its digest.
            assert_eq!(entry.matches(&hex::encode_upper(member.digest)).count(), 2, "{entry}");
        }
        assert_eq!(listing.matches(":1.3.6.1.4.1.311.12.2.3").count(), members.len());
    }
}
