//! Handshake datagrams, in the classic format.

use super::cookie::Cookie;
use crate::codec::{Reader, Sink};
use crate::config::Config;
use crate::error::Discard;
use crate::wire::classic;
use crate::wire::classic::chunk::{
    BASE_FLAGS, Header, as_extension, put_chunk, put_extension, read_chunk,
};

/// The five initial sequence numbers of an opening block. Originals break on any but zeros.
const INITIAL_NUMBERS: [u8; 20] = [0; 20];

const INIT: u16 = 0x4001;
const INIT_ACK: u16 = 0x4002;
const COOKIE_ECHO: u16 = 0x4003;
const COOKIE_ACK: u16 = 0x4004;
const ABORT: u16 = 0x4008;
const SIMPLE_CONNECT: u16 = 0x4011;
const SIMPLE_CONNECT_ACK: u16 = 0x4012;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Chunk {
    Init,
    InitAck(Cookie),
    CookieEcho {
        cookie: Cookie,
        wants_keys: bool,
    },
    CookieAck {
        port: u16,
    },
    SimpleConnect,
    SimpleConnectAck {
        port: u16,
        cookie: Cookie,
    },
    /// Its extension is a [`Refusal`].
    Abort,
}

impl Chunk {
    /// What the key exchange in this request is bound to: its cookie, if any, and the terms.
    pub(super) fn prologue(&self, terms: &[u8]) -> Vec<u8> {
        match self {
            Self::CookieEcho { cookie, .. } => [cookie.bytes(), terms].concat(),
            _ => terms.to_vec(),
        }
    }
}

/// Why a server says no. It repeats the client's tag, which a stranger cannot guess.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Refusal {
    NotAccepting = 0,
    SealedOnly = 1,
    CredentialsNeeded = 2,
    NoCredentials = 3,
}

impl Refusal {
    pub(super) fn bytes(self, client_tag: u32) -> Vec<u8> {
        [&client_tag.to_be_bytes()[..], &[self as u8]].concat()
    }

    pub(super) fn read(bytes: &[u8]) -> Result<(u32, Self), Discard> {
        let mut reader = Reader::new(bytes);
        let tag = reader.u32()?;
        let refusal = match reader.u8()? {
            1 => Self::SealedOnly,
            2 => Self::CredentialsNeeded,
            3 => Self::NoCredentials,
            _ => Self::NotAccepting,
        };
        Ok((tag, refusal))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Handshake<'a> {
    window: u32,
    /// The sender's own validation tag.
    pub(super) tag: u32,
    pub(super) chunk: Chunk,
    /// The body of our extension chunk.
    pub(super) extension: Option<&'a [u8]>,
}

impl<'a> Handshake<'a> {
    pub(super) fn new(
        config: &Config,
        tag: u32,
        chunk: Chunk,
        extension: Option<&'a [u8]>,
    ) -> Self {
        Self { window: classic::window(config), tag, chunk, extension }
    }

    /// Whether it is one that clients send.
    pub(crate) fn is_request(&self) -> bool {
        matches!(self.chunk, Chunk::Init | Chunk::CookieEcho { .. } | Chunk::SimpleConnect)
    }

    /// What is left of it once written, since we never ask for an original's keys.
    #[cfg(any(test, feature = "fuzzing"))]
    pub(crate) fn without_keys(mut self) -> Self {
        if let Chunk::CookieEcho { wants_keys, .. } = &mut self.chunk {
            *wants_keys = false;
        }
        self
    }

    pub(crate) fn read(datagram: &'a [u8]) -> Result<Self, Discard> {
        let mut reader = Reader::new(datagram);
        let Header { window, mut tag, .. } = Header::read(&mut reader)?;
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
                let cookie = Cookie::read(body.take(Cookie::LEN)?);
                Chunk::CookieEcho { cookie, wants_keys: key_len > 0 }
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
        // Whatever else follows is ignored, as an original ignores it.
        let mut rest = std::iter::from_fn(|| read_chunk(&mut reader).ok());
        let extension = rest.find_map(|(kind, body)| as_extension(kind, body));
        Ok(Self { window, tag, chunk, extension })
    }

    pub(crate) fn to_bytes(self) -> Vec<u8> {
        let opening = [self.tag.to_be_bytes().as_slice(), &INITIAL_NUMBERS].concat();
        let mut datagram = Vec::new();
        let out = &mut datagram;
        Header { flags: BASE_FLAGS, window: self.window, tag: self.tag, number: 0 }.write(out);
        match &self.chunk {
            Chunk::Init => put_chunk(out, INIT, &[&opening]),
            Chunk::InitAck(cookie) => put_chunk(out, INIT_ACK, &[&opening, cookie.bytes()]),
            Chunk::CookieEcho { cookie, .. } => {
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
        self.extension.into_iter().for_each(|extension| put_extension(out, extension));
        datagram
    }
}
