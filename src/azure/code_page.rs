//! Gets text out of `az` unchanged, whatever the machine's code page is.
//!
//! Python writes to a pipe or a file in the code page, and `az` drops every letter beyond ASCII
//! from an answer that does not fit in it (`OutputProducer.out` in knack's `output.py`). So Python
//! is told to use UTF-8: by variables, and by a flag where the launcher's `-I` hides variables.
//! That leaves a user's own wrapper around such a launcher, which this module deals with.

use serde_json::Value;

use crate::process::Output;

/// JMESPath's `to_string` writes JSON in which every letter beyond ASCII is an escape.
const AS_ASCII: [&str; 2] = ["--query", "to_string(@)"];
/// The last words of the commands that change nothing, and so can be run twice.
const READING: [&str; 4] = ["show", "list", "validate", "rest"];
const DROPPED_LETTERS: &str = "Unable to encode the output with";

/// Whether `az` answered in a code page, or dropped letters that its code page lacks.
pub(super) fn is_garbled(output: &Output) -> bool {
    str::from_utf8(&output.stdout).is_err()
        || String::from_utf8_lossy(&output.stderr).contains(DROPPED_LETTERS)
}

/// Arguments that ask for the same answer in ASCII, unless the command must not be repeated.
pub(super) fn asking_for_ascii(arguments: &[String]) -> Option<Vec<String>> {
    let command = arguments.iter().take_while(|word| !word.starts_with('-')).last()?;
    let method = arguments.iter().skip_while(|word| *word != "--method").nth(1);
    if !READING.contains(&command.as_str()) || method.is_some_and(|method| method != "get") {
        return None;
    }
    Some([arguments, &AS_ASCII.map(String::from)].concat())
}

/// Turns the answer to those arguments back into the JSON that `az` would have printed in UTF-8.
pub(super) fn from_ascii(stdout: &[u8]) -> Option<String> {
    // Progress dots may come before the text.
    let start = stdout.iter().position(|byte| *byte == b'"')?;
    let text: String = serde_json::from_slice(&stdout[start..]).ok()?;
    let mut answer: Value = serde_json::from_str(&text).ok()?;
    answer.sort_all_objects();
    Some(format!("{answer:#}\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_command_that_reads_is_asked_again() {
        for (command, is_repeated) in [
            ("ml component show --name create", true),
            ("ml component list", true),
            ("rest --method get --url u", true),
            ("rest --method put --url u", false),
            ("ml component create --file show", false),
            ("keyvault key sign --id k", false),
        ] {
            let arguments: Vec<_> = command.split(' ').map(String::from).collect();
            assert_eq!(asking_for_ascii(&arguments).is_some(), is_repeated, "{command}");
        }
    }

    #[test]
    fn an_answer_in_ascii_gives_the_letters_back() {
        let answer = from_ascii(br#"..."{\"b\":\"Z\\u00fcrich\",\"a\":\"\\ud83d\\ude00\"}""#);
        assert_eq!(answer.unwrap(), "{\n  \"a\": \"😀\",\n  \"b\": \"Zürich\"\n}\n");
        assert_eq!(from_ascii(b"name: \"a\"\nversion: 1\n"), None);
    }
}
