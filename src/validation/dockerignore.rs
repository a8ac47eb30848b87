//! Reads a `.dockerignore`, and the wildcards of `COPY`, as Docker does.
//!
//! Unlike git, Docker starts every pattern at the top of the context, and lets `!` bring a file
//! back from a folder that is left out.

use globset::{Glob, GlobBuilder, GlobSet};

use crate::text;

#[derive(Default)]
pub struct DockerIgnore {
    patterns: GlobSet,
    /// For each pattern, whether it starts with `!`.
    brings_back: Vec<bool>,
}

impl DockerIgnore {
    /// `None` if a pattern is malformed, so that what the file leaves out is not known.
    pub fn parse(content: &str) -> Option<Self> {
        let (mut patterns, mut brings_back) = (Vec::new(), Vec::new());
        for line in text::lines(content).filter(|line| !line.starts_with('#')).map(str::trim) {
            let pattern = from_top(line.strip_prefix('!').unwrap_or(line));
            if !pattern.is_empty() {
                patterns.push(glob(&pattern)?);
                brings_back.push(line.starts_with('!'));
            }
        }
        Some(Self { patterns: GlobSet::new(patterns).ok()?, brings_back })
    }

    /// The last pattern that matches the file, or a folder above it, decides.
    pub fn leaves_out(&self, path: &str) -> bool {
        let last = with_folders(path).flat_map(|path| self.patterns.matches(path)).max();
        last.is_some_and(|at| !self.brings_back[at])
    }
}

/// A path from the top of the context. Docker reads `/a`, `./a`, `../a` and `a/` as `a`.
pub fn from_top(path: &str) -> String {
    let mut names = Vec::new();
    for name in path.trim().split('/') {
        match name {
            "" | "." => {}
            ".." => _ = names.pop(),
            _ => names.push(name),
        }
    }
    names.join("/")
}

/// To Docker, braces are plain characters.
pub fn glob(pattern: &str) -> Option<Glob> {
    let pattern = pattern.replace('{', "[{]").replace('}', "[}]");
    GlobBuilder::new(&pattern).literal_separator(true).backslash_escape(true).build().ok()
}

/// The path, and each folder above it.
pub fn with_folders(path: &str) -> impl Iterator<Item = &str> {
    path.match_indices('/').map(|(at, _)| &path[..at]).chain([path])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::validation::seeded;

    #[test]
    fn patterns_start_at_the_top_and_the_last_one_decides() {
        for (content, path, is_left_out) in [
            ("*.txt", "a.txt", true),
            ("*.txt", "sub/a.txt", false),
            ("**/*.txt", "sub/a.txt", true),
            (" ./sub/ ", "sub/deep/a", true),
            ("sub\r\n!sub/a", "sub/a", false),
            ("!sub/a\nsub", "sub/a", true),
            ("*\n! keep", "keep/a", false),
            ("# a", "# a", false),
            ("{a,b}", "a", false),
            ("[^a]", "b", true),
        ] {
            let ignore = DockerIgnore::parse(content).unwrap();
            assert_eq!(ignore.leaves_out(path), is_left_out, "{content:?} {path}");
        }
        assert!(DockerIgnore::parse("[a").is_none());
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_last_line_that_names_a_file_decides(
            before in r"[ab*?!/.\n]{0,20}",
            path in "[ab]{1,2}(/[ab]{1,2}){0,2}",
        ) {
            for (mark, is_left_out) in [("", true), ("!", false)] {
                let ignore = DockerIgnore::parse(&format!("{before}\n{mark}{path}")).unwrap();
                prop_assert_eq!(ignore.leaves_out(&path), is_left_out);
            }
        }
    }
}
