//! The digest by which a catalog knows a file: Authenticode's for a PE image, so that signing the
//! image later does not change it, and plain SHA-256 for anything else.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use sha2::{Digest, Sha256};

/// One file of a catalog.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Member {
    /// The path from the catalog's folder, with `/`.
    pub name: String,
    /// The file's length in bytes.
    pub size: u64,
    pub(super) digest: [u8; 32],
    pub(super) is_image: bool,
}

/// Hashes the file at `path` as a stream.
pub fn member(path: &Path, name: String) -> io::Result<Member> {
    read(File::open(path)?, name)
}

pub(super) fn read(mut file: impl Read + Seek, name: String) -> io::Result<Member> {
    let size = file.seek(SeekFrom::End(0))?;
    let image = match Image::read(&mut file, size) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => None,
        other => other?,
    };
    let mut hasher = Sha256::new();
    if let Some(image) = &image {
        let end = image.certificates.unwrap_or(size);
        hash_range(&mut file, 0..image.checksum, &mut hasher)?;
        hash_range(&mut file, image.checksum + 4..image.certificate_entry, &mut hasher)?;
        hash_range(&mut file, image.certificate_entry + 8..end, &mut hasher)?;
        if image.certificates.is_none() {
            // A signer pads the file to eight bytes before it appends the certificates.
            for _ in size..size.next_multiple_of(8) {
                hasher.update([0]);
            }
        }
    } else {
        hash_range(&mut file, 0..size, &mut hasher)?;
    }
    Ok(Member { name, size, digest: hasher.finalize().into(), is_image: image.is_some() })
}

/// The offsets of the three parts of a PE image that signing changes.
struct Image {
    checksum: u64,
    certificate_entry: u64,
    certificates: Option<u64>,
}

impl Image {
    /// `None` unless the headers are sound. A doubtful file is hashed whole, which skips nothing.
    fn read(file: &mut (impl Read + Seek), size: u64) -> io::Result<Option<Self>> {
        if bytes_at(file, 0)? != *b"MZ" {
            return Ok(None);
        }
        let pe_header = u32_at(file, 0x3C)?;
        if bytes_at(file, pe_header)? != *b"PE\0\0" {
            return Ok(None);
        }
        let optional_header = pe_header + 24;
        let headers_end =
            optional_header + u64::from(u16::from_le_bytes(bytes_at(file, pe_header + 20)?));
        let directories = match u16::from_le_bytes(bytes_at(file, optional_header)?) {
            0x10B => optional_header + 96,  // PE32
            0x20B => optional_header + 112, // PE32+
            _ => return Ok(None),
        };
        // The certificate table has the fifth of the eight-byte directory entries.
        let certificate_entry = directories + 4 * 8;
        let directory_count = u32_at(file, directories - 4)?;
        if directory_count < 5 || certificate_entry + 8 > headers_end || headers_end > size {
            return Ok(None);
        }
        let certificates =
            match (u32_at(file, certificate_entry)?, u32_at(file, certificate_entry + 4)?) {
                (0, 0) => None,
                (start, length) if start >= headers_end && length > 0 && start + length == size => {
                    Some(start)
                }
                _ => return Ok(None),
            };
        Ok(Some(Self { checksum: optional_header + 64, certificate_entry, certificates }))
    }
}

fn bytes_at<const N: usize>(file: &mut (impl Read + Seek), offset: u64) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// Widened, so that sums of hostile offsets cannot overflow.
fn u32_at(file: &mut (impl Read + Seek), offset: u64) -> io::Result<u64> {
    Ok(u32::from_le_bytes(bytes_at(file, offset)?).into())
}

fn hash_range(
    file: &mut (impl Read + Seek),
    range: Range<u64>,
    hasher: &mut Sha256,
) -> io::Result<()> {
    file.seek(SeekFrom::Start(range.start))?;
    let mut reader = BufReader::with_capacity(64 * 1024, file.take(range.end - range.start));
    loop {
        let length = match reader.fill_buf() {
            Ok([]) => break,
            Ok(chunk) => {
                hasher.update(chunk);
                chunk.len()
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) => return Err(error),
        };
        reader.consume(length);
    }
    if reader.get_ref().limit() > 0 {
        return Err(io::Error::new(
            io::ErrorKind::UnexpectedEof,
            "the file shrank while it was being hashed",
        ));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::test_images::{CHECKSUM, Format, image, member_of, with_certificates};
    use super::*;

    fn assert_flat(bytes: &[u8]) {
        let member = member_of("file", bytes);
        assert!(!member.is_image);
        assert_eq!(member.digest, <[u8; 32]>::from(Sha256::digest(bytes)));
        assert_eq!(member.size, bytes.len() as u64);
    }

    #[test]
    fn other_files_are_hashed_whole() {
        for bytes in [&b""[..], b"M", b"MZ", b"MZ is how this text starts", &vec![7; 200_001]] {
            assert_flat(bytes);
        }
    }

    #[test]
    fn a_missing_file_is_an_error() {
        let folder = tempfile::tempdir().unwrap();
        assert!(member(&folder.path().join("absent"), "absent".into()).is_err());
    }

    #[test]
    fn signing_an_image_keeps_its_digest() {
        for format in Format::ALL {
            for overlay in 0..9 {
                let unsigned = image(format, overlay);
                let before = member_of("a.dll", &unsigned);
                let after = member_of("a.dll", &with_certificates(format, unsigned));
                assert!(before.is_image && after.is_image);
                assert_eq!(before.digest, after.digest);
            }
        }
    }

    #[test]
    fn every_byte_of_an_image_counts_but_the_checksum() {
        for format in Format::ALL {
            let original = image(format, 3);
            let digest = member_of("a.dll", &original).digest;
            for position in 0..original.len() {
                let mut changed = original.clone();
                changed[position] ^= 0x40;
                let is_same = member_of("a.dll", &changed).digest == digest;
                assert_eq!(is_same, (CHECKSUM..CHECKSUM + 4).contains(&position), "{position}");
            }
        }
    }

    #[test]
    fn malformed_images_are_hashed_whole() {
        for format in Format::ALL {
            let entry = format.certificate_entry();
            let signed = with_certificates(format, image(format, 0));
            assert_flat(&signed[..entry + 6]);
            assert_flat(&signed[..signed.len() - 1]);
            assert_flat(&[&signed[..], b"smuggled"].concat());

            let mut few_directories = image(format, 0);
            few_directories[entry - 36] = 4;
            assert_flat(&few_directories);

            let mut table_over_headers = image(format, 0);
            let length = table_over_headers.len() as u32 - 8;
            table_over_headers[entry] = 8;
            table_over_headers[entry + 4..entry + 8].copy_from_slice(&length.to_le_bytes());
            assert_flat(&table_over_headers);
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn any_damaged_image_has_a_digest(
            edits in prop::collection::vec((0..320_usize, any::<u8>()), 0..24),
            length in 0..1500_usize,
        ) {
            let mut bytes = with_certificates(Format::Pe32Plus, image(Format::Pe32Plus, 0));
            for (position, byte) in edits {
                bytes[position] = byte;
            }
            bytes.truncate(length);
            prop_assert_eq!(member_of("a.dll", &bytes).size, bytes.len() as u64);
        }
    }
}
