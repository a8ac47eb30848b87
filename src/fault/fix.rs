//! What to do about a fault. A command of ours is held as data too, so that it can be run.

use std::fmt::{self, Display};
use std::ops::Deref;

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Fix {
    text: String,
    /// The program and arguments of each command in the text.
    pub commands: Vec<Vec<String>>,
}

impl Fix {
    /// Starts with "run", and the command.
    pub fn run(arguments: &[&str]) -> Self {
        Self::from("run ").command(arguments)
    }

    pub fn prepare_again() -> Self {
        Self::run(&["prepare"]).and(" again, then sign")
    }

    /// For a snapshot that is not as `prepare` left it.
    pub fn prepare_or_catalog() -> Self {
        let fix = Self::prepare_again().and("; if the change is meant, run ");
        fix.command(&["catalog"]).and(", then sign")
    }

    /// Adds a command of ours, between backticks.
    pub fn command(mut self, arguments: &[&str]) -> Self {
        let words: Vec<_> = ["shrike-build"].iter().chain(arguments).collect();
        // Double quotes work in sh, PowerShell and cmd.exe alike.
        let typed =
            |word: &str| if word.contains(' ') { format!("\"{word}\"") } else { word.into() };
        let line: Vec<_> = words.iter().map(|word| typed(word)).collect();
        self.text += &format!("`{}`", line.join(" "));
        self.commands.push(words.iter().map(ToString::to_string).collect());
        self
    }

    /// Adds more text, or another fix.
    pub fn and(mut self, more: impl Into<Self>) -> Self {
        let more = more.into();
        self.text += &more.text;
        self.commands.extend(more.commands);
        self
    }
}

impl<T: Into<String>> From<T> for Fix {
    fn from(text: T) -> Self {
        Self { text: text.into(), commands: Vec::new() }
    }
}

impl Deref for Fix {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text
    }
}

impl Display for Fix {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}
