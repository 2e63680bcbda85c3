//! What all the connections and handshakes of one socket may cost together.

use std::time::Duration;

use super::Handle;
use crate::time::Instant;

/// What a connection may always hold for reassembly, so that small messages flow regardless.
const OWN_REASSEMBLY: u64 = 16 << 10;

/// Shares out the memory for reassembly. Once it is used up, only the connection that overdrew it
/// may take more, until it has finished: if all were stopped, none might ever give any back.
#[derive(Debug, Default)]
pub(super) struct ReassemblyBudget {
    used: u64,
    overdrawn_by: Option<Handle>,
}

impl ReassemblyBudget {
    pub(super) fn allowance(&self, handle: Handle) -> u64 {
        if self.overdrawn_by.is_none_or(|it| it == handle) { u64::MAX } else { OWN_REASSEMBLY }
    }

    /// Notes that a connection which held `before` now holds `after`.
    pub(super) fn update(&mut self, handle: Handle, before: u64, after: u64, limit: u64) {
        self.used = self.used - before + after;
        if self.used <= limit {
            self.overdrawn_by = None;
        } else if self.overdrawn_by.is_none_or(|it| it == handle) {
            self.overdrawn_by = (after > OWN_REASSEMBLY).then_some(handle);
        }
    }
}

/// Allows so many events a second, and a second's worth at once.
#[derive(Debug, Default)]
pub(super) struct RateLimit {
    spent_until: Instant,
}

impl RateLimit {
    const SECOND: Duration = Duration::from_secs(1);

    /// Counts an event, unless it would be one too many.
    pub(super) fn admit(&mut self, now: Instant, per_second: u32) -> bool {
        let spent_until = self.spent_until.max(now) + Self::SECOND / per_second.max(1);
        let is_within = spent_until <= now + Self::SECOND;
        if is_within {
            self.spent_until = spent_until;
        }
        is_within
    }
}
