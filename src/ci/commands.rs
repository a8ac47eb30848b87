//! The commands that CI agents understand: groups, annotations and a summary.
//!
//! They go to stderr, which agents read as they read stdout, so that stdout stays pure results.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::Regex;

use super::{Agent, variable};
use crate::fault::{Fault, OnFile, Result};
use crate::logging::{Guard, built_in_regex, write_stderr};

impl Agent {
    pub fn open_group(self, title: &'static str) {
        write_stderr(&match self {
            Self::AzurePipelines => format!("##[group]{title}\n"),
            Self::GitHubActions => format!("::group::{title}\n"),
        });
    }

    pub fn close_group(self) {
        write_stderr(match self {
            Self::AzurePipelines => "##[endgroup]\n",
            Self::GitHubActions => "::endgroup::\n",
        });
    }

    /// Pins `text` to the fault's file and line. Agents want paths from the repository's root.
    pub fn annotate(self, fault: &Fault, text: &str, root: &Path, guard: &Guard) {
        let names = match self {
            Self::AzurePipelines => ["sourcepath", "linenumber", "columnnumber"],
            Self::GitHubActions => ["file", "line", "col"],
        };
        let mut values = Vec::new();
        if let Some(place) = &fault.place {
            let file = place.file.strip_prefix(root).unwrap_or(&place.file).to_string_lossy();
            values.push(
                self.escape(&guard.private(&file.replace(std::path::MAIN_SEPARATOR, "/")), true),
            );
            values.extend(
                place
                    .position
                    .iter()
                    .flat_map(|(line, column)| [line.to_string(), column.to_string()]),
            );
        }
        let properties = names.iter().zip(values).map(|(name, value)| format!("{name}={value}"));
        let (severity, text) = (fault.severity, self.escape(&guard.private(text), false));
        write_stderr(&guard.mask(&match self {
            Self::AzurePipelines => {
                let properties: String =
                    properties.map(|property| format!(";{property}")).collect();
                format!("##vso[task.logissue type={severity}{properties}]{text}\n")
            }
            Self::GitHubActions => {
                format!("::{severity} {}::{text}\n", properties.collect::<Vec<_>>().join(","))
            }
        }));
    }

    pub fn attach_summary(self, markdown: &str) -> Result<()> {
        let path = match self {
            Self::AzurePipelines => {
                let folder =
                    variable("AGENT_TEMPDIRECTORY").map_or_else(std::env::temp_dir, PathBuf::from);
                let file = tempfile::Builder::new()
                    .prefix("shrike-build-")
                    .suffix(".md")
                    .disable_cleanup(true)
                    .tempfile_in(&folder);
                file.on("write the summary", &folder)?.path().to_owned()
            }
            Self::GitHubActions => match variable("GITHUB_STEP_SUMMARY") {
                Some(path) => path.into(),
                None => return Ok(()),
            },
        };
        let file = File::options().create(true).append(true).open(&path);
        file.and_then(|mut file| file.write_all(markdown.as_bytes()))
            .on("write the summary", &path)?;
        if self == Self::AzurePipelines {
            write_stderr(&format!(
                "##vso[task.uploadsummary]{}\n",
                self.escape(&path.to_string_lossy(), false)
            ));
        }
        Ok(())
    }

    fn escape(self, text: &str, property: bool) -> String {
        let (percent, special) = match (self, property) {
            (Self::AzurePipelines, true) => ("%AZP25", "\r\n;]"),
            (Self::AzurePipelines, false) => ("%AZP25", "\r\n"),
            (Self::GitHubActions, true) => ("%25", "\r\n:,"),
            (Self::GitHubActions, false) => ("%25", "\r\n"),
        };
        special.chars().fold(text.replace('%', percent), |text, c| {
            text.replace(c, &format!("%{:02X}", u32::from(c)))
        })
    }
}

/// A word of which GitHub or Azure DevOps would make a link, a mention or a picture, even with its
/// marks escaped: an address, a host's name, `@name`, `#12`, `!12`, `GH-12` or `:smile:`.
static LINKED_WORD: LazyLock<Regex> = LazyLock::new(|| {
    let rest = r"[^\s\p{Cc}`|<>,;()]*";
    built_in_regex(&format!(
        r"{rest}(?:://|@|[#!][0-9]|(?i:www\.|gh-[0-9])|[^\s\p{{Cc}}`|<>,;()]\.[A-Za-z]{{2}}|:[a-z0-9_+-]+:){rest}"
    ))
});

/// `text` for one Markdown table cell or list item, where it can be no link, tag or emphasis.
pub fn markdown_text(text: &str) -> String {
    let (mut out, mut done) = (String::new(), 0);
    for word in LINKED_WORD.find_iter(text) {
        // Nothing in a code span is linked.
        out += &format!("{}`{}`", escaped(&text[done..word.start()]), word.as_str());
        done = word.end();
    }
    out + &escaped(&text[done..])
}

fn escaped(text: &str) -> String {
    text.chars()
        .map(|c| match c {
            '\n' => "<br>".into(),
            _ if c.is_control() => " ".into(),
            '&' => "&amp;".into(),
            '<' => "&lt;".into(),
            '>' => "&gt;".into(),
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '#' | '!' | '~' | '$' | '@' | ':' => {
                format!("\\{c}")
            }
            _ => c.to_string(),
        })
        .collect()
}
