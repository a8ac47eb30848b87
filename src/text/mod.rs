//! Reads text files as people saved them, and YAML with positions and limits.

mod comments;
mod edit;
mod encoding;
mod inside;
mod node;
mod readings;
mod respell;
mod salvage;
#[cfg(test)]
mod tests;
pub mod typography;
mod write;
mod yaml;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::fault::{Fault, Kind, OnFile, Place, Result};

pub use comments::{Comment, comments_in};
pub use edit::Edit;
pub use inside::Inside;
pub use node::{Node, Type};
pub use readings::Readings;
pub use respell::Respelling;
pub use write::quoted;
pub use yaml::{Document, is_duplicate_key};

const MAX_BYTES: u64 = 4 << 20;
const MAX_SHOWN_BYTES: usize = 400;

pub fn read(path: &Path) -> Result<String> {
    decode_with_doubt(path, &read_bytes(path)?).map(|(text, _)| text)
}

/// Also gives a warning if the file's code page had to be guessed.
pub fn decode_with_doubt(path: &Path, bytes: &[u8]) -> Result<(String, Option<Fault>)> {
    let (text, guess) = encoding::decode(bytes).ok_or_else(|| not_text(path))?;
    let doubt = guess.map(|encoding::Guess { code_page, line }| {
        let cause = format!("this line is not UTF-8, and was taken to be {}", code_page.name());
        let fault =
            Fault::new(Kind::File, cause, "save the file as UTF-8, so that nothing is garbled");
        fault.at(place(path, &text, line, 1)).warning()
    });
    Ok((text, doubt))
}

/// For an ignore file, where a wrong guess would ship what it hides. A line that is not UTF-8 comes
/// once for each code page, and the wrong readings match no file.
pub fn read_every_way(path: &Path) -> Result<String> {
    decode_every_way(path, &read_bytes(path)?)
}

pub fn decode_every_way(path: &Path, bytes: &[u8]) -> Result<String> {
    encoding::decode_every_way(bytes).ok_or_else(|| not_text(path))
}

pub fn decode(bytes: &[u8]) -> Option<String> {
    encoding::decode(bytes).map(|(text, _)| text)
}

fn not_text(path: &Path) -> Fault {
    Fault::new(Kind::File, "the file is not text", "save it as UTF-8").in_file(path)
}

pub fn check_size(path: &Path, size: u64) -> Result<()> {
    if size > MAX_BYTES {
        let (cause, fix) =
            ("the file is over the limit of 4 MiB", "move the bulk to a file of its own");
        return Err(Fault::new(Kind::File, cause, fix).in_file(path));
    }
    Ok(())
}

pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    // Opening a pipe would wait for ever.
    let metadata = path.metadata().on("read the file", path)?;
    if !metadata.is_file() {
        return Err(
            Fault::new(Kind::File, "this is not a regular file", "name a text file").in_file(path)
        );
    }
    check_size(path, metadata.len())?;
    let mut bytes = Vec::with_capacity(metadata.len() as usize + 1);
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes))
        .on("read the file", path)?;
    readings::note(path, &bytes);
    Ok(bytes)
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
