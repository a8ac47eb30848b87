//! Cuts bytes into OpenPGP packets with nothing left over. The `pgp` crate's own parser takes a
//! truncated header for the end of the input.

use pgp::packet::{Packet, PacketHeader, PacketTrait};
use pgp::types::{PacketLength, Tag};

/// A packet whose body is not yet parsed.
pub struct Frame<'a> {
    header: PacketHeader,
    body: &'a [u8],
}

impl Frame<'_> {
    pub fn tag(&self) -> Tag {
        self.header.tag()
    }

    pub fn parse(&self) -> Option<Packet> {
        Packet::from_reader(self.header, self.body).ok()
    }
}

/// The packets, or `None` unless `bytes` is exactly a series of one or more.
pub fn split(mut bytes: &[u8]) -> Option<Vec<Frame<'_>>> {
    let mut frames = Vec::new();
    while !bytes.is_empty() {
        let header = PacketHeader::try_from_reader(&mut bytes).ok()?;
        // The other kinds of length are for streamed messages, not for keys or signatures.
        let PacketLength::Fixed(length) = header.packet_length() else {
            return None;
        };
        let (body, rest) = bytes.split_at_checked(usize::try_from(length).ok()?)?;
        frames.push(Frame { header, body });
        bytes = rest;
    }
    (!frames.is_empty()).then_some(frames)
}

pub fn to_bytes(packet: &impl PacketTrait) -> pgp::errors::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    packet.to_writer_with_header(&mut bytes).map(|()| bytes)
}
