//! `catalog.json`, byte for byte as Python's `json.dumps` writes it.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};

use crate::component::{CATALOG, SIGNATURE, STEPS_FOLDER};
use crate::fault::{Fault, Fix, Kind, Result};

/// SHA-256 digests by path. The order of UTF-8 bytes is the order of code points.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Catalog(pub BTreeMap<String, [u8; 32]>);

impl Catalog {
    pub fn to_bytes(&self) -> Vec<u8> {
        let items: Vec<_> = self
            .0
            .iter()
            .map(|(path, digest)| {
                format!("{}: \"{}\"", ascii_json(path), hex::encode_upper(digest))
            })
            .collect();
        format!(r#"{{"HashAlgorithm": "SHA256", "CatalogItems": {{{}}}}}"#, items.join(", "))
            .into_bytes()
    }

    pub fn parse(bytes: &[u8], file: &Path) -> Result<Self> {
        let refuse =
            |cause: String| Fault::new(Kind::Catalog, cause, Fix::prepare_again()).in_file(file);
        if let Some((encoding, _)) = encoding_rs::Encoding::for_bom(bytes) {
            let name = encoding.name();
            return Err(refuse(format!(
                "an editor or a script has saved the catalog as {name} with a byte-order mark"
            )));
        }
        let raw: Raw = serde_json::from_slice(bytes)
            .map_err(|error| refuse(format!("this is not a catalog: {error}")))?;
        if raw.hash_algorithm != "SHA256" {
            return Err(refuse(format!(
                "the hash algorithm is {}, not SHA256",
                raw.hash_algorithm
            )));
        }
        let mut catalog = Self::default();
        for (path, digest) in raw.catalog_items {
            let has_drive =
                path.as_bytes().get(1..3) == Some(b":/") || cfg!(windows) && path.contains(':');
            if has_drive
                || path.contains(['\\', '\0'])
                || path.split('/').any(|name| ["", ".", ".."].contains(&name))
            {
                return Err(refuse(format!(
                    "the key `{path}` is absolute, holds `..` or is not a plain path"
                )));
            }
            let mut sha256 = [0; 32];
            hex::decode_to_slice(&digest, &mut sha256)
                .map_err(|_| refuse(format!("the digest of `{path}` is not SHA-256 in hex")))?;
            if catalog.0.insert(path.clone(), sha256).is_some() {
                return Err(refuse(format!("the key `{path}` is repeated")));
            }
        }
        Ok(catalog)
    }

    /// The catalog of `folder`, if it has one that can be read.
    pub fn read(folder: &Path) -> Option<Self> {
        let path = Some(folder.join(CATALOG)).filter(|path| path.is_file())?;
        Self::parse(&std::fs::read(&path).ok()?, &path).ok()
    }

    /// The part that lies below `prefix`, as a catalog of its own.
    pub fn below(&self, prefix: &str) -> Self {
        let items = self
            .0
            .range(prefix.to_owned()..)
            .map_while(|(path, digest)| Some((path.strip_prefix(prefix)?, digest)));
        Self(
            items
                .filter(|(path, _)| ![CATALOG, SIGNATURE].contains(path))
                .map(|(path, digest)| (path.into(), *digest))
                .collect(),
        )
    }

    /// The prefixes of the steps that have catalogs of their own.
    pub fn steps(&self) -> Vec<&str> {
        self.0.keys().filter_map(|path| step_of(path, CATALOG)).collect()
    }
}

/// The step's prefix, if `path` is the file `name` at a step's root.
pub(super) fn step_of<'a>(path: &'a str, name: &str) -> Option<&'a str> {
    let (step, rest) = path.strip_prefix(STEPS_FOLDER)?.strip_prefix('/')?.split_once('/')?;
    (rest == name).then(|| &path[..STEPS_FOLDER.len() + step.len() + 2])
}

fn ascii_json(text: &str) -> String {
    let mut out = String::new();
    for c in serde_json::Value::from(text).to_string().chars() {
        if c < '\x7f' {
            out.push(c);
        } else {
            out.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
        }
    }
    out
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase", deny_unknown_fields)]
struct Raw {
    hash_algorithm: String,
    #[serde(deserialize_with = "every_pair")]
    catalog_items: Vec<(String, String)>,
}

/// A map would keep only the last of two equal keys.
fn every_pair<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Vec<(String, String)>, D::Error> {
    struct Pairs;
    impl<'de> Visitor<'de> for Pairs {
        type Value = Vec<(String, String)>;

        fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
            f.write_str("digests by path")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
            std::iter::from_fn(|| map.next_entry().transpose()).collect()
        }
    }
    deserializer.deserialize_map(Pairs)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_bytes_are_those_of_python() {
        let catalog = Catalog(
            ["😀", "\u{ff5e}", "é\"\t\x7f", "a/b", "a.b"]
                .map(|path| (path.into(), [0xab; 32]))
                .into(),
        );
        let expected = r#"{"HashAlgorithm": "SHA256", "CatalogItems": {"a.b": "H", "a/b": "H", "\u00e9\"\t\u007f": "H", "\uff5e": "H", "\ud83d\ude00": "H"}}"#;
        assert_eq!(
            String::from_utf8(catalog.to_bytes()).unwrap().replace(&"AB".repeat(32), "H"),
            expected
        );
    }

    proptest! {
        #![proptest_config(crate::seeded(200))]

        #[test]
        fn a_catalog_reads_back(items in prop::collection::btree_map(r"x[^/\\:\x00]{0,6}(/y)?", any::<[u8; 32]>(), 0..6)) {
            let catalog = Catalog(items);
            prop_assert!(catalog.to_bytes().is_ascii());
            prop_assert_eq!(Catalog::parse(&catalog.to_bytes(), Path::new("")).unwrap(), catalog);
        }
    }
}
