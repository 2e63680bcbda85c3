//! Handshake datagrams, in the classic format.

use super::cookie::Cookie;
use crate::codec::{Reader, Sink};
use crate::error::Discard;

/// Version 1, and a packet without data.
const FLAGS: u16 = 0x1004;
/// Ignored in a handshake; this is the value that originals send.
const WINDOW: u32 = 262_144;
const CHUNK_HEADER_LEN: usize = 4;
/// The five initial sequence numbers of an opening block. Originals break on any but zeros.
const INITIAL_NUMBERS: [u8; 20] = [0; 20];

const INIT: u16 = 0x4001;
const INIT_ACK: u16 = 0x4002;
const COOKIE_ECHO: u16 = 0x4003;
const COOKIE_ACK: u16 = 0x4004;
const ABORT: u16 = 0x4008;
const SIMPLE_CONNECT: u16 = 0x4011;
const SIMPLE_CONNECT_ACK: u16 = 0x4012;
const EXTENSION: u16 = 0x8001;
const MAGIC: &[u8] = b"MKTS";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Chunk {
    Init,
    InitAck(Cookie),
    CookieEcho(Cookie),
    CookieAck {
        port: u16,
    },
    SimpleConnect,
    SimpleConnectAck {
        port: u16,
        cookie: Cookie,
    },
    /// A refusal. Its extension repeats the client's tag.
    Abort,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Handshake<'a> {
    /// The sender's own validation tag.
    pub(super) tag: u32,
    pub(super) chunk: Chunk,
    /// The body of our extension chunk, after its magic.
    pub(super) extension: Option<&'a [u8]>,
}

impl<'a> Handshake<'a> {
    pub(crate) fn read(datagram: &'a [u8]) -> Result<Self, Discard> {
        let mut reader = Reader::new(datagram);
        let (_flags, _window, mut tag, _number) =
            (reader.u16()?, reader.u32()?, reader.u32()?, reader.u32()?);
        let (kind, mut body) = read_chunk(&mut reader)?;
        if matches!(kind, INIT | INIT_ACK | SIMPLE_CONNECT | SIMPLE_CONNECT_ACK) {
            tag = body.u32()?;
            if body.array()? != INITIAL_NUMBERS {
                return Err(Discard::Malformed);
            }
        }
        let chunk = match kind {
            INIT => Chunk::Init,
            INIT_ACK => Chunk::InitAck(Cookie::read(body.take(Cookie::LEN)?)),
            COOKIE_ECHO => {
                let (key_len, _zero) = (reader.u16()?, reader.u16()?);
                reader.take(key_len.into())?;
                Chunk::CookieEcho(Cookie::read(body.take(Cookie::LEN)?))
            }
            COOKIE_ACK => Chunk::CookieAck { port: body.u16()? },
            SIMPLE_CONNECT => Chunk::SimpleConnect,
            SIMPLE_CONNECT_ACK => Chunk::SimpleConnectAck {
                port: body.u16()?,
                cookie: Cookie::read(body.take(Cookie::LEN - 2)?),
            },
            ABORT => Chunk::Abort,
            _ => return Err(Discard::Stray),
        };
        Ok(Self { tag, chunk, extension: find_extension(reader) })
    }

    pub(super) fn to_bytes(self) -> Vec<u8> {
        let opening = [self.tag.to_be_bytes().as_slice(), &INITIAL_NUMBERS].concat();
        let mut datagram = Vec::new();
        datagram.put_u16(FLAGS);
        datagram.put_u32(WINDOW);
        datagram.put_u32(self.tag);
        datagram.put_u32(0);
        let out = &mut datagram;
        match &self.chunk {
            Chunk::Init => put_chunk(out, INIT, &[&opening]),
            Chunk::InitAck(cookie) => put_chunk(out, INIT_ACK, &[&opening, cookie.bytes()]),
            Chunk::CookieEcho(cookie) => {
                // The four cookie bytes that InitAck cuts off.
                put_chunk(out, COOKIE_ECHO, &[cookie.bytes(), &[0; 4]]);
                // An empty key trailer. Without it an original server crashes.
                out.put_u32(0);
            }
            Chunk::CookieAck { port } => put_chunk(out, COOKIE_ACK, &[&port.to_be_bytes()]),
            Chunk::SimpleConnect => put_chunk(out, SIMPLE_CONNECT, &[&opening]),
            Chunk::SimpleConnectAck { port, cookie } => {
                let cookie = &cookie.bytes()[..Cookie::LEN - 2];
                put_chunk(out, SIMPLE_CONNECT_ACK, &[&opening, &port.to_be_bytes(), cookie]);
            }
            Chunk::Abort => put_chunk(out, ABORT, &[]),
        }
        if let Some(extension) = self.extension {
            put_chunk(out, EXTENSION, &[MAGIC, extension]);
        }
        datagram
    }
}

fn read_chunk<'a>(reader: &mut Reader<'a>) -> Result<(u16, Reader<'a>), Discard> {
    let (kind, len) = (reader.u16()?, usize::from(reader.u16()?));
    let body_len = len.checked_sub(CHUNK_HEADER_LEN).ok_or(Discard::Malformed)?;
    Ok((kind, Reader::new(reader.take(body_len)?)))
}

/// Whatever else follows the first chunk is ignored, as an original ignores it.
fn find_extension(mut reader: Reader<'_>) -> Option<&[u8]> {
    std::iter::from_fn(|| read_chunk(&mut reader).ok())
        .filter(|(kind, _)| *kind == EXTENSION)
        .find_map(|(_, mut body)| body.take_rest().strip_prefix(MAGIC))
}

fn put_chunk(datagram: &mut Vec<u8>, kind: u16, parts: &[&[u8]]) {
    let body = parts.concat();
    datagram.put_u16(kind);
    datagram.put_u16((CHUNK_HEADER_LEN + body.len()) as u16);
    datagram.put(&body);
}

impl Chunk {
    /// What the key exchange in this request is bound to: its cookie, if any, and the terms.
    pub(super) fn prologue(&self, terms: &[u8]) -> Vec<u8> {
        match self {
            Self::CookieEcho(cookie) => [cookie.bytes(), terms].concat(),
            _ => terms.to_vec(),
        }
    }
}
