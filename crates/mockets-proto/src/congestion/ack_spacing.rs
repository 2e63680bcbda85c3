//! Thins the peer's acknowledgements when they queue on the way back.

use std::time::Duration;

use crate::packet::MAX_ACK_SPACING;
use crate::time::Instant;

/// A return queue that has grown by this much is taken to be of acknowledgements.
const GROWTH: Duration = Duration::from_millis(20);
/// They then arrive as fast as the return path carries them, and are thinned to this share of that.
const SHARE: u32 = 3;
/// The return queue is judged by its least over this many acknowledgements.
const SAMPLE_ACKS: u32 = 8;
/// The spacing halves after this long without growth, until it is less than the peer's own.
const RELAX_AFTER: Duration = Duration::from_secs(10);
const MIN_SPACING: Duration = Duration::from_millis(2);

#[derive(Debug, Default)]
pub(super) struct AckSpacing {
    spacing: Duration,
    changed_at: Instant,
    /// The least return queue since the last change.
    floor: Duration,
    sample: Sample,
}

#[derive(Clone, Copy, Debug, Default)]
struct Sample {
    began: Instant,
    acks: u32,
    least: Duration,
}

impl AckSpacing {
    pub(super) fn get(&self) -> Duration {
        self.spacing
    }

    /// Takes an acknowledgement of a packet that left at `sent_at`.
    pub(super) fn on_ack(
        &mut self,
        now: Instant,
        sent_at: Instant,
        return_queue: Duration,
        jitter: Duration,
    ) {
        let fresh = Sample { began: now, acks: 0, least: return_queue };
        // The last change has yet to take effect.
        if sent_at < self.changed_at {
            self.floor = return_queue;
            self.sample = fresh;
            return;
        }
        self.sample.acks += 1;
        self.sample.least = self.sample.least.min(return_queue);
        if self.sample.acks < SAMPLE_ACKS {
            return;
        }
        let Sample { began, acks, least } = std::mem::replace(&mut self.sample, fresh);
        self.floor = self.floor.min(least);
        if least > self.floor + GROWTH + jitter * 2 {
            self.spacing = ((now - began) / acks * SHARE).clamp(self.spacing, MAX_ACK_SPACING);
            self.floor = least;
            self.changed_at = now;
        } else if !self.spacing.is_zero() && now - self.changed_at > RELAX_AFTER {
            self.spacing =
                if self.spacing > MIN_SPACING { self.spacing / 2 } else { Duration::ZERO };
            self.changed_at = now;
        }
    }
}
