use std::time::Duration;

use super::Rate;
use crate::time::{GRANULARITY, Instant};

/// Time lost to a late timer is always made up, up to this much.
const MIN_CATCH_UP: Duration = Duration::from_millis(2);

/// Spreads packets over time.
#[derive(Debug, Default)]
pub(crate) struct Pacer {
    ready_at: Instant,
}

impl Pacer {
    pub(crate) fn ready_at(&self) -> Instant {
        self.ready_at
    }

    /// A batch, once begun, may run one timer tick ahead, which keeps batches large on fast links.
    pub(crate) fn allows(&self, now: Instant, continues_batch: bool) -> bool {
        self.ready_at <= if continues_batch { now + GRANULARITY } else { now }
    }

    /// `catch_up` is how much unused time may be made up in a burst.
    pub(crate) fn on_sent(
        &mut self,
        now: Instant,
        size: u32,
        rate: Rate,
        catch_up: impl FnOnce() -> Duration,
    ) {
        if self.ready_at < now - MIN_CATCH_UP {
            self.ready_at = self.ready_at.max(now - catch_up().max(MIN_CATCH_UP));
        }
        self.ready_at += rate.time_for(size.into());
    }
}
