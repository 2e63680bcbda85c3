use std::time::Duration;

use crate::congestion::Rate;
use crate::time::Instant;

/// Repair takes no more than this share of the link's rate while other data waits, or this while
/// none does.
const BUSY_SHARE: f64 = 0.15;
const IDLE_SHARE: f64 = 0.5;
/// What can be saved up for a burst, in seconds of that share.
const SAVINGS: Duration = Duration::from_millis(500);

/// Repair's share of the link.
#[derive(Debug, Default)]
pub(super) struct Budget {
    /// What has been sent has used the share up to this time.
    spent_until: Instant,
}

impl Budget {
    /// `progress` is how much of its repair a message has had, from 0 to 1. The further on, the
    /// more must have been saved, so that when the share runs short every message gets some.
    pub(super) fn allows(&self, now: Instant, progress: f64) -> bool {
        self.spent_until <= now - SAVINGS.mul_f64(progress)
    }

    pub(super) fn spend(&mut self, now: Instant, bytes: usize, link_rate: Rate, is_busy: bool) {
        let allowance = link_rate * if is_busy { BUSY_SHARE } else { IDLE_SHARE };
        self.spent_until = self.spent_until.max(now - SAVINGS) + allowance.time_for(bytes as u64);
    }
}
