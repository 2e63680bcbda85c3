//! Guesses how much the peer's socket can hold.
//!
//! On a fast local path nearly all that is in flight waits there, and it overflows whenever the
//! peer's thread is kept from reading. That shows as a long run of losses, with no delay to warn of
//! it. The size is the system's to grant, and may be shared with other connections.

use crate::packet::DeliveryState;

/// Somewhat under what Linux grants by default, and under what we ask for.
const MIN_BYTES: u64 = 256 << 10;
const MAX_BYTES: u64 = 6 << 20;
/// A radio's bursts of loss are shorter, and one batch of datagrams is longer.
const OVERFLOW_RUN: u32 = 16;
/// The guess rises by this share in each round.
const GROWTH_SHARE: u64 = 128;

#[derive(Debug)]
pub(super) struct PeerBuffer {
    bytes: u64,
    /// The bytes sent before the last cut. Their losses have been answered.
    answered: u64,
}

impl Default for PeerBuffer {
    fn default() -> Self {
        Self { bytes: MAX_BYTES, answered: 0 }
    }
}

impl PeerBuffer {
    pub(super) fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Takes a lost packet that makes a run of `run`, when `sent` bytes have left in all.
    pub(super) fn on_lost(&mut self, delivery: &DeliveryState, run: u32, sent: u64) {
        if run >= OVERFLOW_RUN && delivery.sent > self.answered {
            (self.bytes, self.answered) = ((self.bytes / 2).max(MIN_BYTES), sent);
        }
    }

    pub(super) fn on_round(&mut self) {
        self.bytes = (self.bytes + self.bytes / GROWTH_SHARE).min(MAX_BYTES);
    }
}
