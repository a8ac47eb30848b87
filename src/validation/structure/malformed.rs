//! What is meant as a v2 placeholder or binding, but lacks a `$` or a brace, and so stays text.

use std::cell::LazyCell;
use std::sync::LazyLock;

use regex::Regex;

use super::checker::{Checker, Field, error_if};
use super::placeholders::{Ports, expressions, point_at_text};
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
    let mut spaces = text.match_indices(char::is_whitespace).peekable();
    let mut closings = text.match_indices("}}").peekable();
    let ports = LazyCell::new(|| Ports::of(owner));
    for attempt in ATTEMPT.captures_iter(text) {
        if checker.is_full() {
            break;
        }
        let (written, start) = (&attempt[0], attempt.get_match().start());
        while sound.next_if(|span| span.end <= start).is_some() {}
        if sound.peek().is_some_and(|span| span.contains(&start)) {
            continue;
        }
        let (open, side, name) = (&attempt["open"], &attempt["side"], &attempt["name"]);
        // Without a `$`, this may be another language's, such as a Python f-string.
        let is_ours =
            open.starts_with('$') || side.starts_with("parent.") || ports.get(side, name).is_some();
        if !is_ours {
            continue;
        }
        // azure-ai-ml reads on to the next `}}`, if no space comes first, and refuses what it finds.
        let word_start = text.len() - text[start + open.len()..].trim_start().len();
        while spaces.next_if(|(at, _)| *at < word_start).is_some() {}
        while closings.next_if(|(at, _)| *at < word_start).is_some() {}
        let word_end = spaces.peek().map_or(text.len(), |(at, _)| *at);
        let closes_in_word = closings.peek().is_some_and(|(at, _)| *at < word_end);
        let is_refused = is_read && open == "${{" && closes_in_word;
        let meant = format!("${{{{{side}.{name}}}}}");
        let fix = match open {
            "$[[" => format!("write `$[[{meant}]]`"),
            _ => format!("write `{meant}`"),
        };
        let cause = format!("`{written}` is not a placeholder, so Azure will not fill it in");
        checker.report(Check::MalformedPlaceholder, error_if(is_refused), template, cause, fix);
        point_at_text(checker, template, start);
    }
}
