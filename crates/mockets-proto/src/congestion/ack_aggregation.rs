//! How unevenly acknowledgements arrive, in bytes ahead of the link's rate.

use super::Rate;
use super::max_filter::MaxFilter;
use crate::time::Instant;

const FILTER_ROUNDS: u64 = 12;

#[derive(Debug)]
pub(super) struct AckAggregation {
    /// When acknowledgements were last behind the rate, and what has been acknowledged since.
    began: Instant,
    bytes: u64,
    jitter: MaxFilter<u64>,
    burst: MaxFilter<u64>,
}

impl Default for AckAggregation {
    fn default() -> Self {
        let (jitter, burst) = (MaxFilter::over(FILTER_ROUNDS), MaxFilter::over(FILTER_ROUNDS));
        Self { began: Instant::EPOCH, bytes: 0, jitter, burst }
    }
}

impl AckAggregation {
    /// How early an acknowledgement has come, measured from a late one.
    pub(super) fn jitter(&self) -> u64 {
        self.jitter.get().unwrap_or(0)
    }

    /// The same, with what one acknowledgement covered: how long the window may wait for news.
    pub(super) fn burst(&self) -> u64 {
        self.burst.get().unwrap_or(0)
    }

    pub(super) fn on_ack(&mut self, now: Instant, round: u64, bytes: u64, rate: Rate, most: u64) {
        self.bytes += bytes;
        let early = self.bytes.saturating_sub(rate.bytes_in(now - self.began));
        if early == 0 {
            (self.began, self.bytes) = (now, 0);
        }
        self.jitter.update(round, early.min(most));
        self.burst.update(round, (early + bytes).min(most));
    }
}
