//! Parses the options on a line of requirements.
//!
//! Source: `get_line_parser` in pip's `req/req_file.py`, and Python's `shlex` and `optparse`. The
//! crate shlex drops a backslash before `$` in double quotes, where Python keeps it.

/// What an option does to the places that pip fetches from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Effect {
    Index,
    ExtraIndex,
    NoIndex,
    FindLinks,
    Editable,
    Requirements,
    Constraints,
    /// None, and it applies to the package on its line.
    OnPackage,
    /// None, and it applies to all packages.
    OnAll,
}

pub struct Known {
    pub name: &'static str,
    letter: Option<char>,
    takes_value: bool,
    pub effect: Effect,
}

const fn switch(name: &'static str, effect: Effect) -> Known {
    Known { name, letter: None, takes_value: false, effect }
}

const fn with_value(name: &'static str, letter: Option<char>, effect: Effect) -> Known {
    Known { name, letter, takes_value: true, effect }
}

/// Source: `SUPPORTED_OPTIONS` and `SUPPORTED_OPTIONS_REQ`. Only older pips have `--global-option`.
const KNOWN: &[Known] = &[
    with_value("--index-url", Some('i'), Effect::Index),
    with_value("--pypi-url", None, Effect::Index),
    with_value("--extra-index-url", None, Effect::ExtraIndex),
    switch("--no-index", Effect::NoIndex),
    with_value("--find-links", Some('f'), Effect::FindLinks),
    with_value("--editable", Some('e'), Effect::Editable),
    with_value("--requirement", Some('r'), Effect::Requirements),
    with_value("--constraint", Some('c'), Effect::Constraints),
    with_value("--config-settings", Some('C'), Effect::OnPackage),
    with_value("--global-option", None, Effect::OnPackage),
    with_value("--hash", None, Effect::OnPackage),
    with_value("--all-releases", None, Effect::OnAll),
    with_value("--no-binary", None, Effect::OnAll),
    with_value("--only-binary", None, Effect::OnAll),
    with_value("--only-final", None, Effect::OnAll),
    with_value("--trusted-host", None, Effect::OnAll),
    with_value("--use-feature", None, Effect::OnAll),
    switch("--no-require-hashes", Effect::OnAll),
    switch("--pre", Effect::OnAll),
    switch("--prefer-binary", Effect::OnAll),
    switch("--require-hashes", Effect::OnAll),
];

pub struct Given {
    pub option: &'static Known,
    /// Empty for a switch.
    pub value: String,
}

#[derive(Default)]
pub struct Options {
    pub given: Vec<Given>,
    /// Words that belong to no option. pip passes over them.
    pub strays: Vec<String>,
}

/// The package, which ends before the first word that starts with a dash, and the options.
pub fn split_off(line: &str) -> (&str, &str) {
    if line.starts_with('-') {
        return ("", line);
    }
    line.split_at(line.find(" -").unwrap_or(line.len()))
}

/// The error says why pip refuses them.
pub fn parse(text: &str) -> Result<Options, String> {
    let mut words = words(text).ok_or("a quote is not closed")?.into_iter();
    let mut options = Options::default();
    while let Some(word) = words.next() {
        if word == "--" {
            options.strays.extend(words.by_ref());
        } else if word == "-" || !word.starts_with('-') {
            options.strays.push(word);
        } else {
            let (option, attached) = recognise(&word)
                .ok_or_else(|| format!("`{word}` is not an option of a requirements file"))?;
            let value = match (option.takes_value, attached) {
                (true, Some(value)) => value.into(),
                (true, None) => words.next().ok_or_else(|| format!("`{word}` needs a value"))?,
                (false, Some(_)) => return Err(format!("`{}` takes no value", option.name)),
                (false, None) => String::new(),
            };
            options.given.push(Given { option, value });
        }
    }
    Ok(options)
}

/// The option that a word starts with, and any value in the same word.
fn recognise(word: &str) -> Option<(&'static Known, Option<&str>)> {
    if !word.starts_with("--") {
        let letter = word.chars().nth(1)?;
        let option = KNOWN.iter().find(|option| option.letter == Some(letter))?;
        return Some((option, Some(&word[2..]).filter(|value| !value.is_empty())));
    }
    let (name, value) = match word.split_once('=') {
        Some((name, value)) => (name, Some(value)),
        None => (word, None),
    };
    if let Some(option) = KNOWN.iter().find(|option| option.name == name) {
        return Some((option, value));
    }
    // The start of a name will do, if no other name starts that way.
    let mut candidates = KNOWN.iter().filter(|option| option.name.starts_with(name));
    let option = candidates.next()?;
    candidates.next().is_none().then_some((option, value))
}

/// Splits text as a shell would. `None` if it ends inside quotes or after a backslash.
fn words(text: &str) -> Option<Vec<String>> {
    let mut words = Vec::new();
    let mut word: Option<String> = None;
    let mut quote = None;
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        if quote.is_none() && [' ', '\t'].contains(&character) {
            words.extend(word.take());
            continue;
        }
        let word = word.get_or_insert_default();
        match character {
            '\\' if quote != Some('\'') => {
                let next = characters.next()?;
                if quote.is_some() && !['"', '\\'].contains(&next) {
                    word.push('\\');
                }
                word.push(next);
            }
            '"' | '\'' if quote.is_none() => quote = Some(character),
            _ if quote == Some(character) => quote = None,
            _ => word.push(character),
        }
    }
    words.extend(word);
    quote.is_none().then_some(words)
}
