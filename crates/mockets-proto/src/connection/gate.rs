//! Keeps the application's data out until it has said that the peer is who it should be.
//! Until then only tokens pass, and few of those.

use bytes::Bytes;

use super::{Connection, Life, Shared};
use crate::error::{ConnectionError, Discard};
use crate::message::SendParams;
use crate::parcel::{Kind, MAX_TOKEN, Parcel};
use crate::time::Instant;

const MAX_TOKENS: u32 = 16;
const MAX_TOKEN_BYTES: u32 = 2 * MAX_TOKEN;

#[derive(Debug)]
pub(crate) struct Gate {
    is_open: bool,
    tokens_left: u32,
    token_bytes_left: u32,
}

impl Gate {
    pub(super) fn new(authenticates: bool) -> Self {
        let tokens_left = if authenticates { MAX_TOKENS } else { 0 };
        Self { is_open: !authenticates, tokens_left, token_bytes_left: MAX_TOKEN_BYTES }
    }

    pub(super) fn open(&mut self) {
        self.is_open = true;
    }

    pub(super) fn is_open(&self) -> bool {
        self.is_open
    }

    /// Whether part of a parcel may be kept. A token must be the next one in order.
    pub(crate) fn check(&self, kind: Kind, size: u32, is_in_turn: bool) -> Result<(), Discard> {
        match kind {
            Kind::Message | Kind::Bundle if self.is_open => Ok(()),
            Kind::Token if !is_in_turn => Err(Discard::NoRoom),
            Kind::Token if self.tokens_left > 0 && size <= self.token_bytes_left => Ok(()),
            _ => Err(Discard::Malformed),
        }
    }

    pub(super) fn on_token(&mut self, size: u32) {
        self.tokens_left = self.tokens_left.saturating_sub(1);
        self.token_bytes_left = self.token_bytes_left.saturating_sub(size);
    }
}

impl Connection {
    /// Sends the peer a step of the proof of identity, of at most [`MAX_TOKEN`](crate::MAX_TOKEN)
    /// bytes. It arrives in order, as [`Event::Token`](crate::Event::Token).
    pub fn send_token(&mut self, now: Instant, token: Bytes) {
        if matches!(self.life, Life::Live) {
            let Shared { queue, reports, .. } = &mut self.shared;
            queue.send(now, Parcel::token(token), &SendParams::default(), reports);
        }
    }

    /// The peer has proved who it is, and its messages may now come in and ours go out.
    pub fn trust_peer(&mut self) {
        self.shared.gate.open();
    }

    /// Ends at once, and tells the peer that its proof of identity was refused.
    pub fn reject_peer(&mut self) {
        self.finish(Some(ConnectionError::Rejected));
    }

    /// What both ends of this connection, and of no other, know. None on the classic wire.
    pub fn channel_binding(&self) -> Option<&[u8]> {
        self.wire.channel_binding()
    }
}
