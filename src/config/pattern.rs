//! Regular expressions that mean what they mean to Python's `re.match`.

use fancy_regex::{Regex, RegexBuilder};

const BACKTRACK_LIMIT: usize = 1_000_000;

#[derive(Debug, Clone)]
pub struct Pattern {
    pub text: String,
    regex: Regex,
}

impl Pattern {
    pub fn new(text: &str) -> Result<Self, String> {
        let regex = RegexBuilder::new(&translate(text)?).backtrack_limit(BACKTRACK_LIMIT).build();
        regex
            .map(|regex| Self { text: text.into(), regex })
            .map_err(|error| format!("`{text}` is not a regular expression: {error}"))
    }

    /// Whether it matches at the start of `text`; `None` when it ran away and was stopped.
    pub fn matches(&self, text: &str) -> Option<bool> {
        self.regex.is_match(text).ok()
    }
}

fn translate(pattern: &str) -> Result<String, String> {
    let flags = pattern.strip_prefix("(?").and_then(|rest| rest.split_once(')'));
    let (flags, body) = flags
        .filter(|(flags, _)| flags.chars().all(|c| "aimsux".contains(c)))
        .unwrap_or(("", pattern));
    let (ascii, verbose) = (flags.contains('a'), flags.contains('x'));
    let mut out = String::new();
    let mut depth = 0_usize;
    let mut rest = body;
    while let Some(c) = take(&mut rest) {
        match c {
            '\\' => out += &escape(take(&mut rest), ascii, false),
            '[' => out += &class(&mut rest, ascii),
            '#' if verbose => rest = rest.split_once('\n').map_or("", |(_, after)| after),
            // Python's `$` also matches before a final line break.
            '$' if !flags.contains('m') => out += r"(?=\n?\z)",
            '{' => match rest.split_once('}').filter(|(counts, _)| is_repetition(counts)) {
                Some((counts, after)) => {
                    out +=
                        &format!("{{{}{counts}}}", if counts.starts_with(',') { "0" } else { "" });
                    rest = after;
                }
                None => out += r"\{",
            },
            '}' | ']' => out.extend(['\\', c]),
            '(' => {
                depth += 1;
                out.push(c);
            }
            // A stray `)` would close the group that anchors the pattern.
            ')' => {
                depth = depth.checked_sub(1).ok_or_else(|| {
                    format!("`{pattern}` is not a regular expression: a `)` closes nothing")
                })?;
                out.push(c);
            }
            _ => out.push(c),
        }
    }
    Ok(format!(r"\A(?{}:{out})", flags.replace(['a', 'u'], "")))
}

fn take(text: &mut &str) -> Option<char> {
    let mut chars = text.chars();
    let first = chars.next();
    *text = chars.as_str();
    first
}

fn is_repetition(counts: &str) -> bool {
    !counts.is_empty()
        && counts.matches(',').count() <= 1
        && counts.chars().all(|c| c.is_ascii_digit() || c == ',')
}

fn escape(c: Option<char>, ascii: bool, in_class: bool) -> String {
    match c {
        Some('Z') => r"\z".into(),
        Some('b') if in_class => r"\x08".into(),
        Some('d') if ascii => "[0-9]".into(),
        Some('w') if ascii => "[0-9A-Za-z_]".into(),
        Some('s') if ascii => r"[\x20\t-\r]".into(),
        Some(c) if c.is_ascii_alphanumeric() => format!("\\{c}"),
        Some(c) => literal(c),
        None => "\\".into(),
    }
}

fn literal(c: char) -> String {
    format!("\\x{{{:x}}}", u32::from(c))
}

/// In Python's classes `[`, `&&`, `--` and `~~` are plain characters, and so is a `-` that
/// follows a range, as in `[A-Za-z0-9-_.]`.
fn class(rest: &mut &str, ascii: bool) -> String {
    let mut out = String::from("[");
    if let Some(after) = rest.strip_prefix('^') {
        out.push('^');
        *rest = after;
    }
    let item = |rest: &mut &str| match take(rest)? {
        '\\' => Some(escape(take(rest), ascii, true)),
        c if c.is_alphanumeric() => Some(c.to_string()),
        c => Some(literal(c)),
    };
    let mut can_start_range = false;
    let opening = out.len();
    loop {
        if let Some(after) = rest.strip_prefix(']').filter(|_| out.len() > opening) {
            *rest = after;
            return out + "]";
        }
        let is_range = can_start_range && rest.starts_with('-') && !rest.starts_with("-]");
        if is_range {
            out.extend(take(rest));
        }
        match item(rest) {
            Some(item) => out += &item,
            None => return out,
        }
        can_start_range = !is_range;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn patterns_keep_their_python_meaning() {
        for (pattern, text, matches) in [
            ("b", "ab", false),
            ("a", "ab", true),
            ("x|b", "ab", false),
            ("a$", "a\n", true),
            (r"a\Z", "a\n", false),
            ("(?m)a$", "a\nb", true),
            ("(?i)A", "a", true),
            ("(?x) a # note", "a", true),
            (r"(?a)\w", "é", false),
            ("^smartreply.[A-Za-z0-9-_.]+$", "smartreply.a-b_c", true),
            ("^smartreply.[A-Za-z0-9-_.]+$", "smartreply.a@b", false),
            (r".*\${{inputs.x}}", "run ${{inputs.x}}", true),
            ("a{,2}b{2}$", "abb", true),
            (r"(?!test)(?P<c>.)(?P=c)", "aab", true),
            ("[[&&$]+]", "[&$]", true),
            ("[]a]", "]", true),
            (r"\<a\>", "<a>", true),
            (r"[\x41-\x43]", "B", true),
        ] {
            assert_eq!(Pattern::new(pattern).unwrap().matches(text), Some(matches), "{pattern}");
        }
        for bad in ["(", "a)|(b", "[a", "*a"] {
            assert!(Pattern::new(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn a_runaway_pattern_is_stopped() {
        assert_eq!(Pattern::new(r"(a*)*\1b").unwrap().matches(&"a".repeat(60)), None);
    }

    proptest! {
        #![proptest_config(crate::seeded(200))]

        #[test]
        fn escaped_text_matches_itself(text in "[ -~é]{0,12}") {
            let escaped: String = text.chars().flat_map(|c| (!c.is_alphanumeric()).then_some('\\').into_iter().chain([c])).collect();
            prop_assert_eq!(Pattern::new(&format!("{escaped}$")).unwrap().matches(&text), Some(true));
        }
    }
}
