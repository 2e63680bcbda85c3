use std::time::Duration;

use crate::time::{Instant, is_due};

const MAX_SPACING: Duration = Duration::from_secs(1);

/// The timer of something that this wire has no acknowledgement for, and so repeats.
#[derive(Debug, Default)]
pub(super) struct Retry {
    due_at: Option<Instant>,
    tries: u32,
}

impl Retry {
    pub(super) fn due_at(&self) -> Option<Instant> {
        self.due_at
    }

    pub(super) fn is_due(&self, now: Instant) -> bool {
        is_due(self.due_at, now)
    }

    pub(super) fn tries(&self) -> u32 {
        self.tries
    }

    /// Starts over, with the first try at `at`.
    pub(super) fn restart(&mut self, at: Instant) {
        *self = Self { due_at: Some(at), tries: 0 };
    }

    /// The same, unless the next try is sooner.
    pub(super) fn restart_by(&mut self, at: Instant) {
        self.restart(self.due_at.map_or(at, |due_at| due_at.min(at)));
    }

    /// Runs the timer while `wanted`, first after `delay`.
    pub(super) fn run_while(&mut self, wanted: bool, now: Instant, delay: Duration) {
        if !wanted {
            *self = Self::default();
        } else if self.due_at.is_none() {
            self.restart(now + delay);
        }
    }

    pub(super) fn forget_tries(&mut self) {
        self.tries = 0;
    }

    /// Counts a try, and sets the next at twice the last spacing.
    pub(super) fn on_tried(&mut self, now: Instant, first_spacing: Duration) {
        let spacing = first_spacing * (1 << self.tries.min(8));
        self.due_at = Some(now + spacing.min(MAX_SPACING.max(first_spacing)));
        self.tries += 1;
    }
}
