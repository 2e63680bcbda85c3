use std::time::Duration;

use crate::congestion::Rate;
use crate::stats::Counters;
use crate::time::Instant;

/// Repair takes no more than this share of the link's rate while the link is busy, or this while
/// it is not.
const BUSY_SHARE: f64 = 0.15;
const IDLE_SHARE: f64 = 0.5;
/// The link is busy while data waits, or while all but repair takes over this share of it.
const BUSY_LOAD: f64 = 0.6;
/// What can be saved up for a burst, in seconds of that share.
const SAVINGS: Duration = Duration::from_millis(500);

/// Repair's share of the link.
#[derive(Debug, Default)]
pub(super) struct Budget {
    /// What has been sent has used the share up to this time.
    spent_until: Instant,
    /// The same for the rest of the traffic and [`BUSY_LOAD`], and how many bytes that has counted.
    loaded_until: Instant,
    load: u64,
}

impl Budget {
    /// `progress` is how much of its repair a message has had, from 0 to 1. The further on, the
    /// more must have been saved, so that when the share runs short every message gets some.
    pub(super) fn allows(&self, now: Instant, progress: f64) -> bool {
        self.spent_until <= now - SAVINGS.mul_f64(progress)
    }

    /// Catches up with what the connection has sent besides repair.
    pub(super) fn measure_load(&mut self, now: Instant, counters: &Counters, link_rate: Rate) {
        let load = counters.sent_wire_bytes - counters.repair_bytes;
        let time = (link_rate * BUSY_LOAD).time_for(load - std::mem::replace(&mut self.load, load));
        self.loaded_until = (self.loaded_until.max(now - SAVINGS) + time).min(now + SAVINGS);
    }

    pub(super) fn spend(&mut self, now: Instant, bytes: usize, link_rate: Rate, data_waits: bool) {
        let is_busy = data_waits || self.loaded_until > now;
        let allowance = link_rate * if is_busy { BUSY_SHARE } else { IDLE_SHARE };
        self.spent_until = self.spent_until.max(now - SAVINGS) + allowance.time_for(bytes as u64);
    }
}
