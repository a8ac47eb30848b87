//! Finds a script that was saved as Windows saves text, which a Linux shell misreads.

use crate::component::Source;

/// What is wrong with a script's bytes, to follow its name, and the fix.
pub struct Flaw {
    pub what: &'static str,
    pub fix: &'static str,
}

/// The names, without their folders, of the shell scripts that commands mention.
pub fn shell_scripts_named_in(commands: &str) -> impl Iterator<Item = &str> {
    let words = commands.split(|c: char| !c.is_alphanumeric() && !"._-".contains(c));
    words.filter(|word| word.ends_with(".sh") || word.ends_with(".bash"))
}

/// Whether commands take the carriage returns out of their scripts before they run them.
pub fn are_mended_by(commands: &str) -> bool {
    commands.contains("dos2unix") || commands.contains("\\r")
}

/// Unless a shell reads the script, only its `#!` line matters.
pub fn flaw(script: &Source, is_read_by_shell: bool) -> Option<Flaw> {
    let Source::File(file) = script else { return None };
    // A file that cannot be read is reported when it is copied.
    let bytes = crate::text::read_bytes(&file.path).ok()?;
    let marks: [&[u8]; 3] = [b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"];
    if marks.iter().any(|mark| bytes.starts_with(mark)) {
        return Some(Flaw {
            what: "starts with a byte-order mark, so Linux misreads its first line",
            fix: "save it as UTF-8 without a byte-order mark",
        });
    }
    let mut lines = bytes.split(|byte| *byte == b'\n');
    let has_crlf = if is_read_by_shell {
        lines.any(|line| line.ends_with(b"\r"))
    } else {
        bytes.starts_with(b"#!") && lines.next()?.ends_with(b"\r")
    };
    has_crlf.then_some(Flaw {
        what: "has Windows line ends, so on Linux it fails, or a line such as `set -e` has no effect",
        fix: "save it with LF, and keep it so with a line such as `*.sh text eol=lf` in .gitattributes",
    })
}
