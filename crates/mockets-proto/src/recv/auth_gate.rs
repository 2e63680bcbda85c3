//! Keeps the application's data out until it has said that the peer is who it should be.
//! Until then only tokens pass, and few of those.

use crate::error::Discard;
use crate::payload::{Kind, MAX_TOKEN};

const MAX_TOKENS: u32 = 16;
const MAX_TOKEN_BYTES: u32 = 2 * MAX_TOKEN;

#[derive(Debug)]
pub(crate) struct AuthGate {
    is_open: bool,
    tokens_left: u32,
    token_bytes_left: u32,
}

impl AuthGate {
    pub(super) fn new(authenticates: bool) -> Self {
        let tokens_left = if authenticates { MAX_TOKENS } else { 0 };
        Self { is_open: !authenticates, tokens_left, token_bytes_left: MAX_TOKEN_BYTES }
    }

    pub(crate) fn open(&mut self) {
        self.is_open = true;
    }

    pub(crate) fn is_open(&self) -> bool {
        self.is_open
    }

    /// Whether part of a payload may be kept. A token must be the next one in order.
    pub(super) fn check(&self, kind: Kind, size: u32, is_in_turn: bool) -> Result<(), Discard> {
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
