//! A remote's URL without its credentials, and links into the site that hosts it.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

/// What Python's `quote(path, safe='')` escapes.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'_').remove(b'.').remove(b'-').remove(b'~');

#[derive(Debug, Clone)]
pub struct Remote {
    /// For an SSH remote, the address of its web page.
    pub url: String,
    /// `None` for a folder on disk.
    host: Option<String>,
}

impl Remote {
    pub fn new(url: &str) -> Self {
        let url = url.trim();
        // Everything up to the last `@` goes, since a password may hold `/` or `:` unescaped.
        let (scheme, rest) = url.split_once("://").unwrap_or(("", url));
        let address = rest.rsplit_once('@').map_or(rest, |(_, address)| address);
        let address = address.split(['?', '#']).next().unwrap_or_default();
        let scheme = scheme.to_lowercase();
        let (host, path) = match (scheme.as_str(), address.split_once(':')) {
            ("", Some((host, path))) if host.len() > 1 && !host.contains(['/', '\\']) => {
                (host, path)
            }
            ("" | "file", _) => return Self { url: url.into(), host: None },
            _ => address.split_once('/').unwrap_or((address, "")),
        };
        let name = host.split(':').next().unwrap_or_default().to_lowercase();
        let path = path.trim_matches('/');
        let url = match path.split('/').collect::<Vec<_>>()[..] {
            _ if scheme.starts_with("http") => format!("{scheme}://{address}"),
            ["v3", organization, project, repository]
                if name.ends_with("dev.azure.com") || name.ends_with("visualstudio.com") =>
            {
                format!("https://dev.azure.com/{organization}/{project}/_git/{repository}")
            }
            _ => format!("https://{}/{path}", name.replace("ssh.github.com", "github.com")),
        };
        Self { url, host: Some(name) }
    }

    pub fn is_github(&self) -> bool {
        self.host.as_ref().is_some_and(|host| host.contains("github") || host.ends_with(".ghe.com"))
    }

    /// A page that shows `folder` at `commit`.
    pub fn link(&self, commit: &str, folder: &str) -> Option<String> {
        let host = self.host.as_deref()?;
        // These would end a Markdown link early.
        let url = self
            .url
            .trim_end_matches('/')
            .replace(' ', "%20")
            .replace('(', "%28")
            .replace(')', "%29");
        let folder_in_query = utf8_percent_encode(folder, ESCAPED).to_string();
        Some(
            if !url.contains("/_git/")
                && ["github", "gitlab", ".ghe.com"].iter().any(|site| host.contains(site))
            {
                let folder =
                    if folder == "." { String::new() } else { folder_in_query.replace("%2F", "/") };
                format!("{}/tree/{commit}/{folder}", url.strip_suffix(".git").unwrap_or(&url))
            } else {
                format!("{url}?version=GC{commit}&path={folder_in_query}")
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn links_open_and_hold_no_credentials() {
        let azure = "https://dev.azure.com/o/p/_git/r?version=GCabc&path=steps%2Fa%20b";
        let github = "https://github.com/o/r/tree/abc/steps/a%20b";
        for (remote, link) in [
            ("https://o@dev.azure.com/o/p/_git/r", Some(azure)),
            ("https://me:hunter/2@x@dev.azure.com/o/p/_git/r?token=hunter", Some(azure)),
            ("git@ssh.dev.azure.com:v3/o/p/r", Some(azure)),
            ("o@vs-ssh.visualstudio.com:v3/o/p/r", Some(azure)),
            ("https://x-access-token:hunter@github.com/o/r.git", Some(github)),
            ("git@github.com:o/r.git", Some(github)),
            ("ssh://git@ssh.github.com:443/o/r", Some(github)),
            ("/srv/git/r", None),
            (r"C:\git\r", None),
        ] {
            let remote = Remote::new(remote);
            assert_eq!(remote.link("abc", "steps/a b").as_deref(), link);
            assert!(!remote.url.contains(['@', '?']) && !remote.url.contains("hunter"));
        }
    }
}
