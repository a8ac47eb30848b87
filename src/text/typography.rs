//! Characters that come with text pasted from a document, and that look like plain ones or like none.

use std::sync::LazyLock;

use regex::Regex;

use crate::fault::{Check, Fault, Kind};
use crate::logging::built_in_regex;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Odd {
    Quote,
    Dash,
    /// An unusual space, or a character that is not drawn at all.
    Invisible,
    /// An ellipsis, a ligature such as that of `fi`, or a wide form of an ASCII character.
    Lookalike,
}

/// A group for each kind, in the order of [`Odd`].
static ODD: LazyLock<Regex> = LazyLock::new(|| {
    built_in_regex(
        r"(?x) (\p{Quotation_Mark}) | (\p{Dash})
        | ([\p{White_Space}\p{Default_Ignorable_Code_Point}])
        | ([\u{2026}\u{3002}\u{FB00}-\u{FB06}\u{FF01}-\u{FF5E}])",
    )
});

impl Odd {
    pub fn of(character: char) -> Option<Self> {
        if character.is_ascii() {
            return None;
        }
        let text = character.to_string();
        let groups = ODD.captures(&text)?;
        let group = groups.iter().skip(1).position(|group| group.is_some())?;
        [Self::Quote, Self::Dash, Self::Invisible, Self::Lookalike].get(group).copied()
    }
}

/// Where the first odd character is, in bytes.
pub fn first_odd(text: &str) -> Option<usize> {
    text.find(|character| Odd::of(character).is_some())
}

/// The warning for a text that has odd characters. `what` is a noun, such as "version".
pub fn warning(what: &str, text: &str) -> Option<Fault> {
    first_odd(text)?;
    let mut shown = String::new();
    for character in text.chars() {
        match Odd::of(character) {
            Some(_) => shown += &format!("<U+{:04X}>", u32::from(character)),
            None => shown.push(character),
        }
    }
    let cause = format!("the {what} {shown} holds a typographic or invisible character");
    let fix = "type it again, with plain quotes, hyphens and spaces";
    Some(Fault::new(Kind::Validation(Check::TypographicCharacter), cause, fix).warning())
}
