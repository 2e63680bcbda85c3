//! The four-way and two-way handshakes. They are classic Mockets datagrams, with the sealed wire
//! negotiated and keyed in an extension chunk that an original ignores.

mod acceptor;
mod cookie;
mod dialer;
mod noise;
mod offer;
mod packet;
mod primitives;
#[cfg(test)]
mod samples;

pub(crate) use self::acceptor::{Acceptor, Incoming, Response};
pub(crate) use self::dialer::{Dialer, Progress};
pub(crate) use self::packet::Handshake;
use crate::config::Config;
use crate::time::Instant;
use crate::wire::Wire;
use crate::wire::classic::{self, Classic};
use crate::wire::sealed::{Sealed, Session};

/// The wire that a handshake settled on, with what it needs to begin.
#[derive(Debug)]
pub(crate) enum Agreement {
    Sealed(Box<Session>),
    Classic(classic::Session),
}

impl Agreement {
    pub(crate) fn into_wire(self, now: Instant, config: &Config) -> Box<dyn Wire> {
        match self {
            Self::Sealed(session) => Box::new(Sealed::new(*session)),
            Self::Classic(session) => Box::new(Classic::new(now, config, session)),
        }
    }
}

/// Whether a datagram is a DTLS handshake or alert record, as from an original in its DTLS mode.
pub(crate) fn is_dtls(datagram: &[u8]) -> bool {
    matches!(datagram, [21 | 22, 0xfe, 0xfd | 0xff, 0, 0, ..])
}
