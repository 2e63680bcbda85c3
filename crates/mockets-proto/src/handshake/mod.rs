//! The four-way and two-way handshakes. They are classic Mockets datagrams, with the sealed wire
//! negotiated and keyed in an extension chunk that an original ignores.

mod acceptor;
mod cookie;
mod dialer;
mod noise;
mod offer;
mod packet;

pub(crate) use self::acceptor::{Acceptor, Application, Response};
pub(crate) use self::dialer::{Dialer, Progress};
pub(crate) use self::packet::Handshake;
