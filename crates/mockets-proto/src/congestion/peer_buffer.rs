//! Guesses how much the peer's socket can hold.
//!
//! On a fast local path nearly all that is in flight waits there, and it overflows whenever the
//! peer's thread is kept from reading. That shows as a long run of losses, with no delay to warn of
//! it. The size is the system's to grant, and may be shared with other connections.

use std::time::Duration;

use crate::packet::DeliveryState;
use crate::time::Instant;

/// Somewhat under what Linux grants by default, and under what we ask for.
const MIN_BYTES: u64 = 256 << 10;
const MAX_BYTES: u64 = 6 << 20;
/// A radio's bursts of loss are shorter, and one batch of datagrams is longer.
const OVERFLOW_RUN: u32 = 16;
/// The guess rises by this share so often.
const GROWTH_SHARE: u64 = 128;
const GROWTH_PERIOD: Duration = Duration::from_millis(8);

#[derive(Debug)]
pub(super) struct PeerBuffer {
    bytes: u64,
    /// The losses of packets sent before this have been answered.
    cut_at: Instant,
    grown_at: Instant,
    run: u32,
}

impl Default for PeerBuffer {
    fn default() -> Self {
        Self { bytes: MAX_BYTES, cut_at: Instant::EPOCH, grown_at: Instant::EPOCH, run: 0 }
    }
}

impl PeerBuffer {
    pub(super) fn bytes(&self) -> u64 {
        self.bytes
    }

    pub(super) fn count(&mut self, now: Instant, packet: &DeliveryState, is_lost: bool) {
        self.run = if is_lost { self.run + 1 } else { 0 };
        if self.run >= OVERFLOW_RUN && packet.sent_at > self.cut_at {
            self.bytes = (self.bytes / 2).max(MIN_BYTES);
            self.cut_at = now;
        } else if self.bytes < MAX_BYTES && now - self.grown_at >= GROWTH_PERIOD {
            self.bytes += self.bytes / GROWTH_SHARE;
            self.grown_at = now;
        }
    }
}
