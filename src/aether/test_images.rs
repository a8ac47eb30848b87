//! Small PE images for tests, so that no binary is kept in the repository.

use std::io::Cursor;

use super::{Member, member};

const PE_HEADER: usize = 0x40;
const OPTIONAL_HEADER: usize = PE_HEADER + 24;
pub const CHECKSUM: usize = OPTIONAL_HEADER + 64;

#[derive(Debug, Clone, Copy)]
pub enum Format {
    Pe32,
    Pe32Plus,
}

impl Format {
    pub const ALL: [Self; 2] = [Self::Pe32, Self::Pe32Plus];

    fn directories(self) -> usize {
        match self {
            Self::Pe32 => OPTIONAL_HEADER + 96,
            Self::Pe32Plus => OPTIONAL_HEADER + 112,
        }
    }

    pub fn certificate_entry(self) -> usize {
        self.directories() + 32
    }
}

fn put(bytes: &mut [u8], offset: usize, value: usize) {
    bytes[offset..offset + 4].copy_from_slice(&(value as u32).to_le_bytes());
}

/// 512 bytes of headers, a section of 512, then `overlay` more.
pub fn image(format: Format, overlay: usize) -> Vec<u8> {
    let (machine, magic) = match format {
        Format::Pe32 => (0x14C, 0x10B),
        Format::Pe32Plus => (0x8664, 0x20B),
    };
    let section = format.directories() + 16 * 8;
    let mut bytes = vec![0; 512];
    bytes[..2].copy_from_slice(b"MZ");
    bytes[PE_HEADER..][..2].copy_from_slice(b"PE");
    bytes[section..][..5].copy_from_slice(b".text");
    for (offset, value) in [
        (0x3C, PE_HEADER),
        (PE_HEADER + 4, machine),
        (PE_HEADER + 6, 1), // NumberOfSections
        (PE_HEADER + 20, section - OPTIONAL_HEADER),
        (OPTIONAL_HEADER, magic),
        (OPTIONAL_HEADER + 32, 4096), // SectionAlignment
        (OPTIONAL_HEADER + 36, 512),  // FileAlignment
        (OPTIONAL_HEADER + 56, 8192), // SizeOfImage
        (OPTIONAL_HEADER + 60, 512),  // SizeOfHeaders
        (format.directories() - 4, 16),
        (section + 8, 512),   // VirtualSize
        (section + 12, 4096), // VirtualAddress
        (section + 16, 512),  // SizeOfRawData
        (section + 20, 512),  // PointerToRawData
    ] {
        put(&mut bytes, offset, value);
    }
    bytes.resize(1024 + overlay, 0xC3);
    bytes
}

/// The image as a signer would leave it, with filler for the certificates.
pub fn with_certificates(format: Format, mut bytes: Vec<u8>) -> Vec<u8> {
    let start = bytes.len().next_multiple_of(8);
    bytes.resize(start, 0);
    bytes.extend([0xAA; 24]);
    put(&mut bytes, CHECKSUM, 0x1234);
    put(&mut bytes, format.certificate_entry(), start);
    put(&mut bytes, format.certificate_entry() + 4, 24);
    bytes
}

pub fn member_of(name: &str, content: &[u8]) -> Member {
    member::read(Cursor::new(content), name.to_owned()).unwrap()
}

pub fn windows_string(text: &str) -> Vec<u8> {
    text.encode_utf16().chain([0]).flat_map(u16::to_le_bytes).collect()
}
