//! Reads as much of a command line as tells which scripts it runs.
//!
//! The crate shlex splits words, but not commands, and does not say which words the shell expands.

use std::path::Path;

/// A script that a command line runs from the folder that it starts in.
#[derive(Debug, PartialEq)]
pub struct Script {
    pub path: String,
    /// Where its word starts in the command line, in bytes.
    pub start: usize,
    pub reader: Reader,
}

/// What reads a script's text.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reader {
    Shell,
    /// The system, which takes the program to run from the script's first line.
    System,
    /// Such as Python or R.
    Other,
}

#[derive(Debug, Default)]
struct Word {
    /// Without its quotes.
    text: String,
    start: usize,
}

/// Programs that neither change the folder nor put a script in it.
const HARMLESS: &[&str] = &[
    "apt",
    "apt-get",
    "cat",
    "chmod",
    "conda",
    "date",
    "df",
    "echo",
    "env",
    "export",
    "free",
    "ls",
    "mkdir",
    "nvidia-smi",
    "pip",
    "pip3",
    "printenv",
    "pwd",
    "set",
    "sleep",
    "true",
    "which",
];
/// Programs that start a Python script in several processes.
const LAUNCHERS: &[&str] = &["accelerate", "deepspeed", "horovodrun", "mpirun", "torchrun"];
/// Words that run the rest of the command in the same folder.
const WRAPPERS: &[&[&str]] =
    &[&["time"], &["exec"], &["nohup"], &["uv", "run"], &["poetry", "run"]];
const EXTENSIONS: &[&str] = &[".py", ".sh", ".bash", ".r", ".pl", ".jl", ".js"];

/// Options with which pip or conda is told a folder to fill.
const INSTALLS_INTO: &[&str] = &["--target", "-t", "--prefix", "-p", "--root", "--src"];
/// Linux takes no longer argument, so no shell is handed a longer line.
const MAX_LINE_BYTES: usize = 128 << 10;
const MAX_SCRIPTS: usize = 100;

/// Stops at the first command that may change the folder or make a file, such as `cd` or `tar`.
pub fn scripts(line: &str) -> Vec<Script> {
    let mut scripts = Vec::new();
    let mut filled_folders = Vec::new();
    for command in commands(line) {
        // What comes before the program sets variables for it.
        let words: Vec<_> = command.iter().skip_while(|word| word.text.contains('=')).collect();
        let Some((program, arguments)) = without_wrapper(&words).split_first() else { continue };
        let name = program.text.as_str();
        let is_pip = arguments.iter().map(|word| &word.text).take(2).eq(["-m", "pip"]);
        if is_pip || ["pip", "pip3", "conda"].contains(&name) {
            filled_folders.extend(folders_filled_by(arguments));
        }
        match script_of(program, arguments) {
            Some(script) if filled_folders.iter().any(|folder| may_lie_in(&script, folder)) => {}
            Some(script) if !scripts.is_empty() && may_be_made(&script, line) => {}
            Some(script) => scripts.push(script),
            None if HARMLESS.contains(&name) || is_pip => {}
            None => break,
        }
        // A script that is read with `source` may change the folder.
        let writes_a_file = arguments.iter().any(|word| is_redirection_to_file(&word.text));
        if ["source", "."].contains(&name) || writes_a_file || scripts.len() == MAX_SCRIPTS {
            break;
        }
    }
    scripts
}

fn without_wrapper<'a>(words: &'a [&'a Word]) -> &'a [&'a Word] {
    for wrapper in WRAPPERS {
        if words.iter().map(|word| &word.text).take(wrapper.len()).eq(wrapper.iter()) {
            return &words[wrapper.len()..];
        }
    }
    words
}

/// Whether an earlier script may have made this one: it lies in a folder, as what was cloned or
/// built does, or the line has named it before.
fn may_be_made(script: &Script, line: &str) -> bool {
    let path = script.path.trim_start_matches("./");
    path.contains('/') || line[..script.start].contains(path)
}

fn folders_filled_by(arguments: &[&Word]) -> Vec<String> {
    let mut folders = Vec::new();
    for (at, word) in arguments.iter().enumerate() {
        for option in INSTALLS_INTO {
            let folder = match word.text.strip_prefix(option) {
                Some("") => arguments.get(at + 1).map(|next| next.text.as_str()),
                Some(rest) if option.starts_with("--") => rest.strip_prefix('='),
                attached => attached,
            };
            folders.extend(folder.map(String::from));
        }
    }
    folders
}

/// A folder that the shell expands, such as `$PWD/lib`, may be any.
fn may_lie_in(script: &Script, folder: &str) -> bool {
    let (script, folder) = (Path::new(".").join(&script.path), Path::new(".").join(folder));
    script.starts_with(&folder) || folder.to_string_lossy().contains('$')
}

fn is_redirection_to_file(word: &str) -> bool {
    word.contains('>') && !word.contains(">&") && !word.contains(">=")
}

fn script_of(program: &Word, arguments: &[&Word]) -> Option<Script> {
    let name = program.text.rsplit('/').next().unwrap_or_default();
    // `python3.11` is `python`.
    let (word, reader) = match name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.') {
        _ if program.text.starts_with("./") => (program, Reader::System),
        _ if name == "." => (*arguments.first()?, Reader::Shell),
        "source" => (*arguments.first()?, Reader::Shell),
        "sh" | "bash" | "dash" | "zsh" => (after_switches(arguments, "eluvx")?, Reader::Shell),
        "python" => (after_switches(arguments, "bBdEIOqsSuv")?, Reader::Other),
        "Rscript" | "perl" | "julia" | "node" => (after_switches(arguments, "")?, Reader::Other),
        "mldesigner" => {
            let option = arguments.iter().position(|word| word.text == "--source")?;
            (*arguments.get(option + 1)?, Reader::Other)
        }
        name if LAUNCHERS.contains(&name) => (launched(arguments)?, Reader::Other),
        _ => return None,
    };
    let path = &word.text;
    let is_expanded = path.contains(['$', '{', '[', '*', '?', '~', '%', '\\', '<', '>', ':']);
    let has_extension = EXTENSIONS.iter().any(|end| path.to_lowercase().ends_with(end));
    let is_file = has_extension || reader == Reader::System;
    if is_expanded || !is_file || path.starts_with(['/', '-']) {
        return None;
    }
    Some(Script { path: path.clone(), start: word.start, reader })
}

/// The first argument that is no switch. `letters` are the switches that take no value.
fn after_switches<'a>(arguments: &[&'a Word], letters: &str) -> Option<&'a Word> {
    let is_switch = |word: &str| match word.strip_prefix('-') {
        Some("-vanilla" | "-no-save" | "-login") => true,
        Some(given) => !given.is_empty() && given.chars().all(|letter| letters.contains(letter)),
        None => false,
    };
    arguments.iter().copied().find(|word| !is_switch(&word.text))
}

/// The first Python file among a launcher's arguments, unless it may be an option's value.
fn launched<'a>(arguments: &[&'a Word]) -> Option<&'a Word> {
    let mut may_be_a_value = false;
    for word in arguments {
        let text = word.text.as_str();
        if ["-m", "--module", "-wdir", "--wdir", "-wd"].contains(&text) {
            return None;
        }
        if text.ends_with(".py") {
            return if may_be_a_value { None } else { Some(word) };
        }
        may_be_a_value = text.starts_with('-') && !text.contains('=');
    }
    None
}

/// The words of each command, up to a subshell or a here-document, which are not followed.
fn commands(line: &str) -> Vec<Vec<Word>> {
    let mut split = Split::default();
    let mut quote = None;
    let mut characters = line.char_indices().peekable();
    while let Some((at, character)) = characters.next() {
        if at > MAX_LINE_BYTES {
            return split.commands;
        }
        let next = characters.peek().map(|(_, next)| *next);
        match character {
            '\\' if quote != Some('\'') => {
                characters.next();
                // The backslash is kept, since it may be a Windows path's.
                if next != Some('\n') {
                    split.word_at(at).extend(['\\'].into_iter().chain(next));
                }
            }
            _ if quote == Some(character) => quote = None,
            _ if quote.is_some() => split.word_at(at).push(character),
            '\'' | '"' => {
                split.word_at(at);
                quote = Some(character);
            }
            '(' | '`' => break,
            '<' if next == Some('<') => break,
            '#' if split.word.is_none() => {
                while characters.next_if(|(_, next)| *next != '\n').is_some() {}
            }
            '&' if line[..at].ends_with('>') => split.word_at(at).push(character),
            ';' | '&' | '|' | '\n' => split.end_command(),
            _ if character.is_whitespace() => split.end_word(),
            _ => split.word_at(at).push(character),
        }
    }
    split.end_command();
    split.commands
}

/// A command line as far as it has been read.
#[derive(Default)]
struct Split {
    commands: Vec<Vec<Word>>,
    command: Vec<Word>,
    word: Option<Word>,
}

impl Split {
    /// The text of the word in hand, which starts at `start` if there is none yet.
    fn word_at(&mut self, start: usize) -> &mut String {
        &mut self.word.get_or_insert(Word { text: String::new(), start }).text
    }

    fn end_word(&mut self) {
        self.command.extend(self.word.take());
    }

    fn end_command(&mut self) {
        self.end_word();
        self.commands.push(std::mem::take(&mut self.command));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::validation::seeded;

    fn paths(line: &str) -> Vec<String> {
        scripts(line).into_iter().map(|script| script.path).collect()
    }

    #[test]
    fn scripts_are_found_behind_switches_variables_and_harmless_commands() {
        for line in [
            "python a.py --x b.py",
            "A=1 /usr/bin/python3.11 -u -B 'a.py'",
            "pip install 'x>=1' && python -m pip list; python \\\n a.py 2>&1 | tee log",
            "# cd x\necho 'a; cd x' && python a.py $(date)",
            "torchrun --nproc_per_node 4 a.py",
            "accelerate launch --config=c.yaml a.py",
            "mldesigner execute --source a.py --name n",
            "python a.py && cd x && python b.py",
            "time python a.py",
            "pip install --target lib x && python lib/b.py && python a.py",
            "uv run python a.py",
            "python a.py --out b.py && python b.py && ./build/c",
        ] {
            assert_eq!(paths(line), ["a.py"], "{line}");
        }
        assert_eq!(paths("./a && bash -ex b.sh; . c.sh; sh d.sh"), ["./a", "b.sh", "c.sh"]);
    }

    #[test]
    fn what_the_image_or_the_command_may_supply_is_passed_over() {
        for line in [
            "cd x && python a.py",
            "python /opt/a.py",
            "python -m a b.py",
            "python -c 'import a' b.py",
            "bash -c a.sh",
            "python ${{ inputs.x }}/a.py",
            "python {inputs.x}/a.py",
            "python $HOME/a.py",
            "python src\\a.py",
            "python folder",
            "source activate x",
            "tar xf x.tar && python a.py",
            "pip install --target lib x && python ./lib/a.py",
            "python -m pip install --target=./lib/ x && lib/bin/a; ./lib/bin/a",
            "pip install -t . x && python a.py",
            "pip install -t$PWD/lib x && python lib/a.py",
            "conda create -p env x && ./env/bin/a",
            "echo x > a.py && python a.py",
            "(cd x; python a.py)",
            "cat <<END\npython a.py\nEND",
            "torchrun -m a b.py",
            "deepspeed --config a.py",
        ] {
            assert_eq!(paths(line), [""; 0], "{line}");
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn any_arguments_leave_the_first_script_and_its_place(rest in r#"[a-cé ;&|'"\\#$(<>\n.]{0,30}"#) {
            let first = scripts(&format!("python a.py {rest}")).remove(0);
            prop_assert_eq!((first.path.as_str(), first.start), ("a.py", 7));
        }
    }
}
