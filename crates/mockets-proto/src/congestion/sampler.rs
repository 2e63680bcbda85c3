//! Delivery rate estimation, after the IETF's BBR draft.

use std::time::Duration;

use super::Rate;
use crate::time::Instant;

/// The state of delivery when a packet left, kept with the packet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stamp {
    pub(crate) sent_at: Instant,
    /// The packet's length with IP and UDP headers.
    pub(crate) size: u32,
    pub(super) delivered: u64,
    delivered_at: Instant,
    flight_began_at: Instant,
    pub(super) app_limited: bool,
    /// Sent well under the link's rate, so that its loss would not be of our making.
    pub(super) gentle: bool,
}

#[derive(Debug, Default)]
pub(super) struct Sampler {
    pub(super) delivered: u64,
    delivered_at: Instant,
    /// When the most recently acknowledged packet was sent.
    flight_began_at: Instant,
    /// Packets understate the link until `delivered` has passed this.
    app_limited_until: Option<u64>,
}

impl Sampler {
    pub(super) fn stamp(&mut self, now: Instant, size: u32, in_flight: u64, gentle: bool) -> Stamp {
        if in_flight == 0 {
            self.delivered_at = now;
            self.flight_began_at = now;
        }
        Stamp {
            sent_at: now,
            size,
            delivered: self.delivered,
            delivered_at: self.delivered_at,
            flight_began_at: self.flight_began_at,
            app_limited: self.app_limited_until.is_some(),
            gentle,
        }
    }

    pub(super) fn on_app_limited(&mut self, in_flight: u64) {
        self.app_limited_until = Some(self.delivered + in_flight);
    }

    /// The rate since `newest` left, now that `bytes` more have been acknowledged.
    pub(super) fn on_ack(
        &mut self,
        now: Instant,
        bytes: u64,
        newest: &Stamp,
        min_rtt: Duration,
    ) -> Rate {
        self.delivered += bytes;
        self.delivered_at = now;
        self.flight_began_at = newest.sent_at;
        self.app_limited_until.take_if(|until| self.delivered > *until);
        // Bunched acknowledgements would suggest a rate above the one we sent at.
        let interval = (now - newest.delivered_at).max(newest.sent_at - newest.flight_began_at);
        Rate::of(self.delivered - newest.delivered, interval.max(min_rtt))
    }
}
