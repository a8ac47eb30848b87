//! Reads text files as people saved them, and YAML with positions and limits.

mod edit;
mod node;
#[cfg(test)]
mod tests;
mod write;
mod yaml;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::fault::{Fault, Kind, OnFile, Place, Result};

pub use edit::Edit;
pub use node::{Node, Type};
pub use write::quoted;
pub use yaml::Document;

const MAX_BYTES: u64 = 4 << 20;
const MAX_SHOWN_BYTES: usize = 400;

pub fn read(path: &Path) -> Result<String> {
    read_with_doubt(path).map(|(text, _)| text)
}

/// Also gives the first line that seems to be in another code page than Windows-1252.
fn read_with_doubt(path: &Path) -> Result<(String, Option<usize>)> {
    let refuse = |cause: &str, fix: &str| Fault::new(Kind::File, cause, fix).in_file(path);
    // Opening a pipe would wait for ever.
    let metadata = path.metadata().on("read the file", path)?;
    if !metadata.is_file() {
        return Err(refuse("this is not a regular file", "name a text file"));
    }
    if metadata.len() > MAX_BYTES {
        return Err(refuse(
            "the file is over the limit of 4 MiB",
            "move the bulk to a file of its own",
        ));
    }
    let mut bytes = Vec::with_capacity(metadata.len() as usize + 1);
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes))
        .on("read the file", path)?;
    let text = decode(&bytes).ok_or_else(|| {
        refuse("the file is not UTF-8, UTF-16 or Windows-1252 text", "save it as UTF-8")
    })?;
    // Western words seldom have four accented letters in a row, and other scripts have little else.
    let is_doubtful = |line: &[u8]| {
        line.split(u8::is_ascii).any(|run| run.len() >= 4 && str::from_utf8(run).is_err())
    };
    let is_narrow = str::from_utf8(&bytes).is_err() && !bytes.contains(&0);
    let doubt = is_narrow.then(|| bytes.split(|byte| *byte == b'\n').position(is_doubtful));
    Ok((text, doubt.flatten().map(|at| at + 1)))
}

/// A byte-order mark decides; else NULs mean UTF-16, and the rest is UTF-8.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [0, 1..=255, ..] => (UTF_16BE, 0),
        [1..=255, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let text = match &bytes[mark..] {
        rest if encoding == UTF_8 => mostly_utf8(rest),
        rest => encoding.decode_without_bom_handling_and_without_replacement(rest)?.into_owned(),
    };
    (!text.contains('\0')).then(|| text.trim_start_matches('\u{feff}').to_owned())
}

/// Reads each byte that is not UTF-8 as Windows-1252. One stray byte then changes nothing else,
/// and a file that is wholly in Windows-1252 reads as that.
fn mostly_utf8(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    text
}

/// The lines of `text`, ended by LF, CRLF or CR.
pub fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().flat_map(|line| line.split('\r'))
}

/// A line of a file, for a fault to point at.
pub fn place(file: &Path, text: &str, line: usize, column: usize) -> Place {
    place_on(file, lines(text).nth(line.saturating_sub(1)), line, column)
}

/// A long line is left out and not cut short, since redaction cannot recognise half a secret.
pub fn place_on(file: &Path, text: Option<&str>, line: usize, column: usize) -> Place {
    let text = text.filter(|text| text.len() <= MAX_SHOWN_BYTES).map(|text| text.trim_end().into());
    Place { file: file.into(), position: Some((line, column)), text }
}
