//! What is meant as a v2 placeholder or binding, but lacks a `$` or a brace, and so stays text.

use std::sync::LazyLock;

use regex::Regex;

use super::checker::{Checker, Field, error_if};
use super::placeholders::{expressions, point_at_text};
use crate::fault::Check;
use crate::logging::built_in_regex;
use crate::text::Node;

/// A port's path between any sort of brackets.
static ATTEMPT: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(
        r"(?x-u)
          (?<open> \$\[\[ | \$\(+ | (?:\$\x20?)?\{+ | \$ ) \s*
          (?<side> inputs | outputs | parent\.(?:inputs|outputs|jobs) ) \. \s*
          (?<name> [\w.]+ )
          (?: \s* (?: \}+ | \)+ | \]\] ) )?",
    )
});

/// `owner` declares the ports. `is_read` says whether azure-ai-ml resolves this text's placeholders.
pub fn check(checker: &mut Checker, owner: Field, template: &Node, is_read: bool) {
    let text = template.text().unwrap_or_default();
    let mut sound = expressions(text).map(|found| found.span()).peekable();
    for attempt in ATTEMPT.captures_iter(text) {
        let (written, start) = (&attempt[0], attempt.get_match().start());
        while sound.next_if(|span| span.end <= start).is_some() {}
        if sound.peek().is_some_and(|span| span.contains(&start)) {
            continue;
        }
        let (open, side, name) = (&attempt["open"], &attempt["side"], &attempt["name"]);
        // Without a `$`, this may be another language's, such as a Python f-string.
        let is_ours = open.starts_with('$')
            || side.starts_with("parent.")
            || owner.at(&[side, name]).is_some();
        if !is_ours {
            continue;
        }
        // azure-ai-ml reads on to the next `}}`, if no space comes first, and refuses what it finds.
        let first_word = text[start + open.len()..].split_whitespace().next().unwrap_or_default();
        let is_refused = is_read && open == "${{" && first_word.contains("}}");
        let meant = format!("${{{{{side}.{name}}}}}");
        let fix = match open {
            "$[[" => format!("write `$[[{meant}]]`"),
            _ => format!("write `{meant}`"),
        };
        let cause = format!("`{written}` is not a placeholder, so Azure will not fill it in");
        checker.report(Check::MalformedPlaceholder, error_if(is_refused), template, cause, fix);
        point_at_text(checker, template, written, start);
    }
}
