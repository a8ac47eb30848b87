//! Globs with pathlib's rules: `*` stays in one folder, `**` spans any number, dot folders match.

use std::path::{Component, Path, PathBuf};
use std::sync::LazyLock;

use globset::{GlobBuilder, GlobMatcher};
use regex::{Captures, Regex};

use crate::logging::built_in_regex;

#[derive(Debug, Clone)]
pub struct Glob {
    pub text: String,
    /// The folder that the leading literal segments name. Nothing outside it can match.
    pub base: PathBuf,
    /// The same folder, before its symlinks were resolved.
    pub written_base: PathBuf,
    /// The one path that a glob with no wildcard names.
    pub literal: Option<PathBuf>,
    segments: Vec<Segment>,
}

#[derive(Debug, Clone)]
enum Segment {
    AnyFolders,
    Name(GlobMatcher),
}

/// How far a path has come through a glob: each segment that its next name may match.
#[derive(Debug, Clone)]
pub struct Position(Vec<usize>);

/// Puts each brace in a class of its own, unless it is in one already.
fn with_plain_braces(name: &str) -> String {
    static PART: LazyLock<Regex> = LazyLock::new(|| built_in_regex(r"\[[!^]?.[^\]]*\]|[{}]"));
    let plain = |part: &Captures| match &part[0] {
        brace @ ("{" | "}") => format!("[{brace}]"),
        class => class.into(),
    };
    PART.replace_all(name, plain).into()
}

impl Glob {
    pub fn new(text: &str, from: &Path) -> Result<Self, String> {
        let pattern = text.trim().replace('\\', "/");
        let mut parts: Vec<_> =
            Path::new(&pattern).components().filter(|part| *part != Component::CurDir).collect();
        let is_literal = |part: &Component| match part {
            Component::Normal(name) => !name.to_string_lossy().contains(['*', '?', '[']),
            _ => true,
        };
        // The last name stays a segment, so that `base` is always a folder above the matches.
        let last = usize::from(matches!(parts.last(), Some(Component::Normal(_))));
        let literal =
            parts.iter().take(parts.len() - last).take_while(|part| is_literal(part)).count();
        let written_base = from.join(parts.drain(..literal).collect::<PathBuf>());
        let base =
            crate::paths::canonicalize(&written_base).unwrap_or_else(|_| tidy(&written_base));
        let literal =
            parts.iter().all(is_literal).then(|| base.join(parts.iter().collect::<PathBuf>()));
        let segments = parts.iter().map(|part| match part.as_os_str().to_string_lossy().as_ref() {
            "**" => Ok(Segment::AnyFolders),
            ".." => Err(format!("`{text}` has `..` after a wildcard")),
            name => GlobBuilder::new(&with_plain_braces(name))
                .literal_separator(true)
                .case_insensitive(cfg!(windows))
                .build()
                .map(|glob| Segment::Name(glob.compile_matcher()))
                .map_err(|error| format!("`{text}` is not a glob: {}", error.kind())),
        });
        Ok(Self {
            text: text.into(),
            base,
            written_base,
            literal,
            segments: segments.collect::<Result<_, _>>()?,
        })
    }

    /// The position at [`Glob::base`].
    pub fn start(&self) -> Position {
        self.spread(vec![0])
    }

    /// The position after one more name. As in pathlib, `**` does not pass through a symlink.
    pub fn step(&self, from: &Position, name: &Path, is_link: bool) -> Position {
        let next = from.0.iter().filter_map(|&at| match self.segments.get(at)? {
            Segment::AnyFolders => (!is_link).then_some(at),
            Segment::Name(matcher) => matcher.is_match(name).then_some(at + 1),
        });
        self.spread(next.collect())
    }

    pub fn is_match(&self, position: &Position) -> bool {
        position.0.contains(&self.segments.len())
    }

    /// Whether anything below this position can match.
    pub fn goes_on(&self, position: &Position) -> bool {
        position.0.iter().any(|at| *at < self.segments.len())
    }

    pub fn matches(&self, path: &Path) -> bool {
        self.position_of(path).is_some_and(|position| self.is_match(&position))
    }

    pub fn may_match_below(&self, folder: &Path) -> bool {
        self.position_of(folder).is_some_and(|position| self.goes_on(&position))
    }

    fn position_of(&self, path: &Path) -> Option<Position> {
        let rest = path.strip_prefix(&self.base).ok()?;
        Some(rest.iter().fold(self.start(), |at, name| self.step(&at, name.as_ref(), false)))
    }

    /// `**` may match no folder at all, so the segment after it is in reach too.
    fn spread(&self, mut positions: Vec<usize>) -> Position {
        for at in 0..self.segments.len() {
            if matches!(self.segments[at], Segment::AnyFolders) && positions.contains(&at) {
                positions.push(at + 1);
            }
        }
        positions.sort_unstable();
        positions.dedup();
        Position(positions)
    }
}

/// Takes `..` out of a path that does not exist, such as a deleted folder that a hint names.
fn tidy(path: &Path) -> PathBuf {
    path.components().fold(PathBuf::new(), |mut tidy, part| {
        if part == Component::ParentDir {
            _ = tidy.pop()
        } else {
            tidy.push(part)
        }
        tidy
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn globs_follow_pathlib() {
        let root = Path::new("/no-such-root");
        for (pattern, path, matches) in [
            ("**/spec.yaml", "spec.yaml", true),
            ("**/spec.yaml", ".hidden/a/spec.yaml", true),
            ("./steps/*/spec.yaml", "steps/a/spec.yaml", true),
            ("steps/*/spec.yaml", "steps/a/b/spec.yaml", false),
            (r"steps\**\*.y*ml", "steps/a/b/x.yml", true),
            ("gone/../steps/[ab]/", "steps/a", true),
            ("{a,b}/*", "a/x", false),
            ("*/{a,b}", "x/{a,b}", true),
            ("steps/a", "steps/ab", false),
        ] {
            assert_eq!(
                Glob::new(pattern, root).unwrap().matches(&root.join(path)),
                matches,
                "{pattern}"
            );
        }
    }
}
