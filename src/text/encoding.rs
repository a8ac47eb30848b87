//! Turns the bytes of a text file into text, whatever editor saved them.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// What Windows saves "ANSI" text in, outside the West.
const OTHER_CODE_PAGES: [&Encoding; 13] = {
    use encoding_rs::*;
    [
        WINDOWS_874,
        WINDOWS_1250,
        WINDOWS_1251,
        WINDOWS_1253,
        WINDOWS_1254,
        WINDOWS_1255,
        WINDOWS_1256,
        WINDOWS_1257,
        WINDOWS_1258,
        SHIFT_JIS,
        GBK,
        EUC_KR,
        BIG5,
    ]
};

/// The code page that some lines were taken to be in, and the first of them.
pub(super) struct Guess {
    pub code_page: &'static Encoding,
    pub line: usize,
}

/// A byte-order mark decides; else NULs mean UTF-16. Otherwise a line that is UTF-8 is read as that,
/// so a stray byte elsewhere cannot change it.
pub(super) fn decode(bytes: &[u8]) -> Option<(String, Option<Guess>)> {
    let (encoding, bytes) = without_mark(bytes);
    let guess = guess_code_page(bytes).filter(|_| encoding == UTF_8);
    let text = if encoding == UTF_8 {
        let code_page = guess.as_ref().map(|guess| guess.code_page);
        lines(bytes).map(|line| decode_line(line, code_page)).collect()
    } else {
        encoding.decode_without_bom_handling_and_without_replacement(bytes)?.into_owned()
    };
    (!text.contains('\0')).then(|| (text.trim_start_matches('\u{feff}').to_owned(), guess))
}

/// The text with each line that is not UTF-8 repeated, once for each code page that it could be in.
pub(super) fn decode_every_way(bytes: &[u8]) -> Option<String> {
    let (encoding, narrow) = without_mark(bytes);
    if encoding != UTF_8 || str::from_utf8(narrow).is_ok() || narrow.contains(&0) {
        return decode(bytes).map(|(text, _)| text);
    }
    let mut all = Vec::new();
    for line in narrow.split(|byte| b"\r\n".contains(byte)) {
        let mut readings = vec![decode_line(line, None)];
        readings.extend(OTHER_CODE_PAGES.map(|code_page| decode_line(line, Some(code_page))));
        readings.sort();
        readings.dedup();
        all.append(&mut readings);
    }
    Some(all.join("\n"))
}

/// Replaces some ASCII text in a file's own bytes. Each of `splices` is an offset in `text`, what
/// stands there, and what is to stand there. They are in order.
///
/// Bytes that were decoded by a guess cannot be encoded again. So each place is found by counting
/// how often its text has come since the last place.
pub(super) fn splice(
    bytes: &[u8],
    text: &str,
    splices: &[(usize, &str, String)],
) -> Option<Vec<u8>> {
    let (encoding, _) = without_mark(bytes);
    let encode = |text: &str| -> Vec<u8> {
        if encoding == UTF_16LE {
            text.encode_utf16().flat_map(u16::to_le_bytes).collect()
        } else if encoding == UTF_16BE {
            text.encode_utf16().flat_map(u16::to_be_bytes).collect()
        } else {
            text.into()
        }
    };
    let (mut spliced, mut in_text, mut in_bytes) = (Vec::new(), 0, 0);
    for (offset, old, new) in splices {
        let earlier =
            (in_text..*offset).filter(|at| text.as_bytes()[*at..].starts_with(old.as_bytes()));
        let pattern = encode(old);
        let starts = (in_bytes..bytes.len()).step_by(encode(" ").len());
        let at = starts.filter(|at| bytes[*at..].starts_with(&pattern)).nth(earlier.count())?;
        spliced.extend(&bytes[in_bytes..at]);
        spliced.extend(encode(new));
        (in_text, in_bytes) = (offset + old.len(), at + pattern.len());
    }
    spliced.extend(&bytes[in_bytes..]);
    Some(spliced)
}

fn without_mark(bytes: &[u8]) -> (&'static Encoding, &[u8]) {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [0, 1..=255, ..] => (UTF_16BE, 0),
        [1..=255, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    (encoding, &bytes[mark..])
}

fn lines(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.split_inclusive(|byte| *byte == b'\n')
}

/// `None` for what may well be Windows-1252.
fn guess_code_page(bytes: &[u8]) -> Option<Guess> {
    // Western words seldom have four accented letters in a row, and other scripts have little else.
    // Shift JIS mixes ASCII into its letters, but often has bytes that Windows-1252 lacks.
    let strays = |run: &[u8]| run.utf8_chunks().filter(|it| !it.invalid().is_empty()).count();
    let is_unassigned = |byte: &u8| b"\x81\x8d\x8f\x90\x9d".contains(byte);
    let is_doubtful = |line: &[u8]| {
        line.split(u8::is_ascii).any(|run| run.len() >= 4 && strays(run) > 1)
            || strays(line) > 1 && line.iter().any(is_unassigned)
    };
    let line = 1 + lines(bytes).position(is_doubtful)?;
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    for line in lines(bytes).filter(|line| str::from_utf8(line).is_err()) {
        detector.feed(line, false);
    }
    detector.feed(&[], true);
    Some(Guess { code_page: detector.guess(None, Utf8Detection::Deny), line })
}

/// With no code page, or one that does not fit, each byte that is not UTF-8 is Windows-1252.
fn decode_line<'a>(line: &'a [u8], code_page: Option<&'static Encoding>) -> Cow<'a, str> {
    if let Ok(text) = str::from_utf8(line) {
        return text.into();
    }
    let whole =
        code_page.and_then(|it| it.decode_without_bom_handling_and_without_replacement(line));
    whole.unwrap_or_else(|| {
        let parts = line.utf8_chunks().flat_map(|chunk| {
            [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]
        });
        parts.collect::<String>().into()
    })
}
