//! Addresses and names in blob storage. Whoever can write to a workspace chooses them.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use percent_encoding::percent_decode_str;
use regex::Regex;
use url::Url;

use crate::logging::built_in_regex;

/// A folder in the signed-in cloud's storage.
#[derive(Debug, Clone, PartialEq)]
pub struct Folder {
    container: Url,
    /// Empty, or with a slash at its end.
    pub(super) prefix: String,
}

impl Folder {
    /// `suffix` is what follows an account's name in that cloud. A query, which may hold a SAS, is dropped.
    pub(super) fn parse(address: &str, suffix: &str) -> Option<Self> {
        static ADDRESS: LazyLock<Regex> = LazyLock::new(|| {
            built_in_regex(
                r"^https://([a-zA-Z0-9]{3,24})([a-zA-Z0-9.-]+)(?::443)?/([a-z0-9-]+)(?:/([^?#]*))?(?:\?|$)",
            )
        });
        let parts =
            ADDRESS.captures(address).filter(|parts| parts[2].eq_ignore_ascii_case(suffix))?;
        let path =
            percent_decode_str(parts.get(4).map_or("", |path| path.as_str())).decode_utf8().ok()?;
        let path = path.trim_end_matches('/');
        let container = Url::parse(&format!("https://{}{suffix}/{}", &parts[1], &parts[3])).ok()?;
        let prefix = if path.is_empty() { String::new() } else { format!("{path}/") };
        (path.is_empty() || is_plain(path)).then_some(Self { container, prefix })
    }

    pub(super) fn listing(&self, marker: &str) -> Url {
        let mut url = self.container.clone();
        let query = [
            ("restype", "container"),
            ("comp", "list"),
            ("prefix", &self.prefix),
            ("marker", marker),
        ];
        url.query_pairs_mut().extend_pairs(query.iter().filter(|(_, value)| !value.is_empty()));
        // Storage does not read `+` as a space.
        let query = url.query().map(|query| query.replace('+', "%20"));
        url.set_query(query.as_deref());
        url
    }

    /// Where a blob is, and where its copy below `local` goes. `None` for a name that no file can have.
    pub(super) fn locate(&self, name: &str, local: &Path) -> Option<(Url, PathBuf)> {
        let mut url = self.container.clone();
        url.path_segments_mut()
            .ok()?
            .extend(self.prefix.split_terminator('/').chain(name.split('/')));
        is_plain(name).then(|| {
            (url, name.split('/').fold(local.into(), |path: PathBuf, part| path.join(part)))
        })
    }
}

/// Whether `path` stays below the folder that it starts from, and names one file there.
pub fn is_plain(path: &str) -> bool {
    let is_odd = |c: char| c == '\\' || c.is_control() || cfg!(windows) && c == ':';
    !path.contains(is_odd) && path.split('/').all(|part| !["", ".", ".."].contains(&part))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const SUFFIX: &str = ".blob.core.test";

    #[test]
    fn only_the_clouds_own_storage_is_an_address() {
        let folder =
            Folder::parse("https://team.blob.core.test:443/c-1/a%20b/?sig=secret", SUFFIX).unwrap();
        assert_eq!(
            folder.listing("").as_str(),
            "https://team.blob.core.test/c-1?restype=container&comp=list&prefix=a%20b%2F"
        );
        let (url, _) = folder.locate("x/100%#?.py", Path::new("t")).unwrap();
        assert_eq!(url.as_str(), "https://team.blob.core.test/c-1/a%20b/x/100%25%23%3F.py");
        for address in [
            "http://team.blob.core.test/c/a",
            "https://team.blob.core.test.example.test/c/a",
            "https://example.test/team.blob.core.test/a",
            "https://team.blob.core.test@example.test/c/a",
            "https://example.test#team.blob.core.test/c/a",
            "https://a.team.blob.core.test/c/a",
            "https://team.blob.core.test:8443/c/a",
            "https://team.blob.core.test/c/%2e%2e/d",
        ] {
            assert_eq!(Folder::parse(address, SUFFIX), None, "{address}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn no_name_leads_out_of_either_folder(name in r"(\.|\.\.|/|\\|a|%2e|C:|\t){1,6}") {
            let folder = Folder::parse("https://team.blob.core.test/c/code", SUFFIX).unwrap();
            if let Some((url, file)) = folder.locate(&name, Path::new("local")) {
                prop_assert!(url.as_str().starts_with("https://team.blob.core.test/c/code/"));
                let below = file.strip_prefix("local").unwrap();
                prop_assert!(below.components().all(|part| matches!(part, std::path::Component::Normal(_))));
            }
        }
    }
}
