//! Reads a `.dockerignore` as Docker does.
//!
//! Unlike git, Docker starts every pattern at the top of the context, and lets `!` bring a file
//! back from a folder that is left out. Source: moby/patternmatcher.

use super::wildcard::{Steps, TooManySteps, Wildcard, from_top};

const MAX_PATTERNS: usize = 5_000;
const MAX_BYTES: usize = 200_000;

#[derive(Debug, Default)]
pub struct DockerIgnore(Vec<Rule>);

#[derive(Debug)]
struct Rule {
    pattern: Wildcard,
    /// Whether it starts with `!`.
    brings_back: bool,
}

/// Why it is not known what the file leaves out, with the number of the line.
#[derive(Debug, PartialEq)]
pub enum Unknown {
    Malformed(usize),
    OverLimit(usize),
}

impl DockerIgnore {
    pub fn parse(content: &str) -> Result<Self, Unknown> {
        let (mut rules, mut bytes) = (Vec::new(), 0);
        for (line, number) in content.lines().zip(1..) {
            if line.starts_with('#') || line.trim().is_empty() {
                continue;
            }
            bytes += line.len();
            if rules.len() == MAX_PATTERNS || bytes > MAX_BYTES {
                return Err(Unknown::OverLimit(number));
            }
            let line = line.trim();
            let written = line.strip_prefix('!').unwrap_or(line).trim();
            let pattern = Wildcard::parse(from_top(written).trim(), true).filter(|_| line != "!");
            let pattern = pattern.ok_or(Unknown::Malformed(number))?;
            if !leaves_the_context(written) {
                rules.push(Rule { pattern, brings_back: line.starts_with('!') });
            }
        }
        Ok(Self(rules))
    }

    /// The last pattern that matches the file, or a folder above it, decides.
    pub fn leaves_out(&self, path: &str, steps: &mut Steps) -> Result<bool, TooManySteps> {
        for rule in self.0.iter().rev() {
            if rule.pattern.covers(path, steps)? {
                return Ok(!rule.brings_back);
            }
        }
        Ok(false)
    }
}

/// Unlike a source of `COPY`, a pattern such as `../a` keeps its `..`, and so matches nothing.
fn leaves_the_context(pattern: &str) -> bool {
    // No pattern can name this folder, so it is gone only if the pattern climbs out of it.
    !pattern.starts_with('/') && !from_top(&format!("\0/{pattern}")).starts_with('\0')
}
