//! The frame of every classic datagram, the handshake's included: a header, then chunks.

use crate::codec::{Reader, Sink};
use crate::error::Discard;

pub(crate) const HEADER_LEN: usize = 14;
pub(crate) const CHUNK_HEADER_LEN: usize = 4;
/// Version 1 and "message packet". Alone, they mark a packet without data.
pub(crate) const BASE_FLAGS: u16 = 0x1004;

/// A chunk type that originals skip, and the first bytes that mark its body as ours.
const EXTENSION: u16 = 0x8001;
const MAGIC: &[u8] = b"MKTS";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) flags: u16,
    pub(crate) window: u32,
    /// The sender's own validation tag.
    pub(crate) tag: u32,
    pub(crate) number: u32,
}

impl Header {
    pub(crate) fn read(reader: &mut Reader<'_>) -> Result<Self, Discard> {
        let (flags, window) = (reader.u16()?, reader.u32()?);
        Ok(Self { flags, window, tag: reader.u32()?, number: reader.u32()? })
    }

    pub(crate) fn write(&self, sink: &mut impl Sink) {
        sink.put_u16(self.flags);
        sink.put_u32(self.window);
        sink.put_u32(self.tag);
        sink.put_u32(self.number);
    }
}

/// A chunk's type and body.
pub(crate) fn read_chunk<'a>(reader: &mut Reader<'a>) -> Result<(u16, Reader<'a>), Discard> {
    let (kind, len) = (reader.u16()?, usize::from(reader.u16()?));
    let body_len = len.checked_sub(CHUNK_HEADER_LEN).ok_or(Discard::Malformed)?;
    Ok((kind, Reader::new(reader.take(body_len)?)))
}

pub(crate) fn put_chunk(sink: &mut impl Sink, kind: u16, parts: &[&[u8]]) {
    sink.put_u16(kind);
    sink.put_u16((CHUNK_HEADER_LEN + parts.iter().map(|part| part.len()).sum::<usize>()) as u16);
    parts.iter().for_each(|part| sink.put(part));
}

/// The body after the magic, if the chunk is an extension of ours.
pub(crate) fn as_extension<'a>(kind: u16, mut body: Reader<'a>) -> Option<&'a [u8]> {
    if kind == EXTENSION { body.take_rest().strip_prefix(MAGIC) } else { None }
}

pub(crate) fn put_extension(sink: &mut impl Sink, body: &[u8]) {
    put_chunk(sink, EXTENSION, &[MAGIC, body]);
}
