//! ASCII armor. The `pgp` crate's reader skips text before a block, stops after the first
//! and rejects trailing spaces: too lax for signatures and too strict for pasted keys.

use base64::prelude::{BASE64_STANDARD, Engine};

pub const PUBLIC_KEY: &str = "PUBLIC KEY BLOCK";
pub const SIGNATURE: &str = "SIGNATURE";

const BEGIN: &str = "-----BEGIN PGP ";
const END: &str = "-----END PGP ";
const DASHES: &str = "-----";

/// One armored block.
pub struct Block<'a> {
    /// What follows `BEGIN PGP`, such as `SIGNATURE`.
    pub label: &'a str,
    pub bytes: Vec<u8>,
}

/// The blocks of a text, and whether it holds anything else.
pub struct Armored<'a> {
    pub blocks: Vec<Block<'a>>,
    pub has_other_text: bool,
}

/// RFC 9580 forbids the checksum for version 6; GnuPG needs it to find the end of other blocks.
pub fn encode(label: &str, packets: &[u8], has_checksum: bool) -> String {
    let lines = packets.chunks(48).map(|chunk| BASE64_STANDARD.encode(chunk));
    let lines: Vec<_> = lines.chain(has_checksum.then(|| checksum_line(packets))).collect();
    format!("{BEGIN}{label}{DASHES}\n\n{}\n{END}{label}{DASHES}\n", lines.join("\n"))
}

/// Decodes every block. One damaged block fails them all, since it might be a revocation.
pub fn decode(text: &str) -> Result<Armored<'_>, &'static str> {
    let mut armored = Armored { blocks: Vec::new(), has_other_text: false };
    let mut rest = text;
    loop {
        let split = rest.split_once(BEGIN);
        let outside = split.map_or(rest, |(before, _)| before);
        if outside.contains(END) {
            return Err("an armored block has no BEGIN line");
        }
        armored.has_other_text |= !outside.trim_ascii().is_empty();
        let Some((_, block)) = split else {
            return Ok(armored);
        };
        let (label, block) = block.split_once(DASHES).ok_or("a BEGIN line is cut short")?;
        let (body, after) = block
            .split_once(&format!("{END}{label}{DASHES}"))
            .ok_or("an armored block has no END line")?;
        armored.blocks.push(Block { label, bytes: decode_body(body)? });
        rest = after;
    }
}

fn decode_body(body: &str) -> Result<Vec<u8>, &'static str> {
    // Words rather than lines, because a CI secret often has its line breaks turned into spaces.
    let mut words: Vec<&str> = body
        .lines()
        .skip_while(|line| line.trim_ascii().is_empty() || line.contains(':'))
        .flat_map(str::split_ascii_whitespace)
        .collect();
    let checksum = words.pop_if(|word| word.len() == 5 && word.starts_with('='));
    let bytes =
        BASE64_STANDARD.decode(words.concat()).map_err(|_| "the armor is not valid base64")?;
    // The checksum is optional, but GnuPG rejects a wrong one, and GnuPG may be the next reader.
    if checksum.is_some_and(|found| found != checksum_line(&bytes)) {
        return Err("the armor's checksum is wrong");
    }
    Ok(bytes)
}

/// The CRC-24 of RFC 9580, section 6.1.
fn checksum_line(bytes: &[u8]) -> String {
    let [_, low @ ..] = crc24::hash_raw(bytes).to_be_bytes();
    format!("={}", BASE64_STANDARD.encode(low))
}
