//! The globs that name specs: a list, with `!` exclusions and `{a,b}` alternatives.

use std::path::Path;

use super::Glob;

const MAX_ALTERNATIVES: usize = 256;

/// An exclusion wins wherever it stands in the list.
#[derive(Debug, Clone, Default)]
pub struct Globs {
    /// As written.
    pub texts: Vec<String>,
    pub included: Vec<Glob>,
    pub excluded: Vec<Glob>,
}

impl From<Glob> for Globs {
    fn from(glob: Glob) -> Self {
        Self { texts: vec![glob.text.clone()], included: vec![glob], excluded: Vec::new() }
    }
}

impl Globs {
    pub fn new(texts: &[String], from: &Path) -> Result<Self, String> {
        let mut globs = Self::default();
        for text in texts.iter().filter(|text| !text.trim().is_empty()) {
            globs.texts.push(text.clone());
            // An exclusion alone would match nothing, so there `!` is the start of a name.
            let (pattern, list) = match text.trim().strip_prefix('!') {
                Some(pattern) if texts.len() > 1 => (pattern, &mut globs.excluded),
                _ => (text.as_str(), &mut globs.included),
            };
            for alternative in alternatives(pattern, from)? {
                list.push(Glob::new(&alternative, from)?);
            }
        }
        Ok(globs)
    }

    pub fn matches(&self, path: &Path) -> bool {
        self.included.iter().any(|glob| glob.matches(path)) && !self.excludes(path)
    }

    /// An exclusion that matches a folder covers all that is in it.
    pub fn excludes(&self, path: &Path) -> bool {
        self.excluded.iter().any(|glob| match &glob.literal {
            Some(literal) => path.starts_with(literal),
            None => path.ancestors().any(|path| glob.matches(path)),
        })
    }

    pub fn may_match_below(&self, folder: &Path) -> bool {
        self.included.iter().any(|glob| glob.may_match_below(folder)) && !self.excludes(folder)
    }

    pub fn is_empty(&self) -> bool {
        self.texts.is_empty()
    }
}

impl std::fmt::Display for Globs {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.texts.join(", "))
    }
}

/// Each pattern that the `{a,b}` groups spell out. Braces with no comma are text, as in `{{x}}`.
/// So are those in the name of a folder that exists, and the pattern as written always counts.
fn alternatives(pattern: &str, from: &Path) -> Result<Vec<String>, String> {
    let (mut pending, mut done) = (vec![pattern.to_owned()], Vec::new());
    while let Some(text) = pending.pop() {
        match innermost_group(&text) {
            Some((before, choices, after)) if !is_on_disk(&text, after, from) => {
                pending.extend(
                    choices.split(',').rev().map(|choice| format!("{before}{choice}{after}")),
                );
            }
            _ => done.push(text),
        }
        if pending.len() + done.len() > MAX_ALTERNATIVES {
            return Err(format!("`{pattern}` spells out over {MAX_ALTERNATIVES} alternatives"));
        }
    }
    if !done.iter().any(|text| text == pattern) && Glob::new(pattern, from).is_ok() {
        done.push(pattern.into());
    }
    Ok(done)
}

/// The text before, inside and after the first group that holds a comma and no other group.
fn innermost_group(text: &str) -> Option<(&str, &str, &str)> {
    let is_in_class = |at: usize| text[..at].rfind('[') > text[..at].rfind(']');
    text.match_indices('{').filter(|(at, _)| !is_in_class(*at)).find_map(|(at, _)| {
        let (choices, after) = text[at + 1..].split_once('}')?;
        (choices.contains(',') && !choices.contains('{')).then_some((&text[..at], choices, after))
    })
}

/// Whether `text`, up to the end of the name in which `rest` starts, is a path that exists.
fn is_on_disk(text: &str, rest: &str, from: &Path) -> bool {
    let end = text.len() - rest.len() + rest.find(['/', '\\']).unwrap_or(rest.len());
    from.join(&text[..end]).exists()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_exclusions_and_alternatives() {
        let root = Path::new("/no-such-root");
        for (patterns, path, matches) in [
            (&["{a,b/c}/*.{yml,yaml}"][..], "b/c/x.yml", true),
            (&["{a,{b,c}d}/x"], "cd/x", true),
            (&["{a,b}/x"], "c/x", false),
            (&["*/{a,b}"], "x/{a,b}", true),
            (&["{{x}}/*"], "{{x}}/spec.yaml", true),
            (&["{{x}}/*"], "x/spec.yaml", false),
            (&["[{]a,b}/x"], "a/x", false),
            (&["!a/*"], "!a/x", true),
            (&["!old", "**/x"], "old/deep/x", false),
            (&["**/x", "!**/test*"], "a/tests/x", false),
            (&["**/x", "!old"], "older/x", true),
        ] {
            let texts: Vec<_> = patterns.iter().map(|text| (*text).to_owned()).collect();
            let globs = Globs::new(&texts, root).unwrap();
            assert_eq!(globs.matches(&root.join(path)), matches, "{patterns:?} {path}");
        }
        assert!(Globs::new(&["{a,b}".repeat(9)], root).unwrap_err().contains("256"));
    }
}
