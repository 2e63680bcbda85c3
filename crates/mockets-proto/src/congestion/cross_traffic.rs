//! Finds out how much of a standing queue is other flows', by now and then draining our own part.
//!
//! As in Copa, a queue that does not empty when we let it is another flow's. As in BBR's ProbeRTT,
//! the same drain shows when the path itself has grown longer.

use std::time::Duration;

use crate::time::Instant;

/// A long queue is drained once it has stood for this long, this many round trips and this many
/// acknowledgements, so that it is more than a stall of the link.
const PERIOD: Duration = Duration::from_secs(1);
const PERIOD_RTTS: u32 = 6;
const PERIOD_ACKS: u32 = 8;
/// Each drain that finds nobody doubles the period, up to this long. On a slow link, which a drain
/// leaves idle for a while, it goes on up to this many packets.
const QUIET_PERIOD: Duration = Duration::from_secs(4);
const QUIET_PACKETS: u32 = 100;
const MAX_DOUBLINGS: u8 = 7;
/// A remainder that this many drains in a row agree on is no queue, but part of the path.
const AGREEING_DRAINS: u8 = 3;

#[derive(Clone, Copy, Debug)]
enum Stage {
    /// The queue was last short, or measured, at this time and so many acknowledgements ago.
    Waiting { since: Instant, acks: u32 },
    /// Holding back, until less than this is in flight.
    Draining(u64),
    /// Our part was gone at this time, and the packets sent then will show the rest.
    Measuring(Instant),
}

impl Default for Stage {
    fn default() -> Self {
        Self::Waiting { since: Instant::EPOCH, acks: 0 }
    }
}

/// What to judge a queue by.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scale {
    /// With less than this in flight, a packet waits behind none of ours.
    pub(super) drained: u64,
    pub(super) rtt: Duration,
    pub(super) peak_packet_time: Duration,
    /// Two measures that differ by less than this agree.
    pub(super) jitter: Duration,
    /// Less than this is no queue.
    pub(super) noise: Duration,
    /// Less than this is what flows of our own kind keep, which need no competing with.
    pub(super) friendly: Duration,
}

#[derive(Debug, Default)]
pub(super) struct CrossTraffic {
    stage: Stage,
    /// What the last drain left, and how many drains in a row left as much.
    remainder: Duration,
    agreeing: u8,
    doublings: u8,
    queue: Duration,
}

impl CrossTraffic {
    /// The queue that others keep, if they keep more than we would.
    pub(super) fn queue(&self) -> Duration {
        self.queue
    }

    pub(super) fn is_contested(&self) -> bool {
        !self.queue.is_zero()
    }

    /// The most to have in flight, while we drain our part of the queue.
    pub(super) fn drain_window(&self) -> Option<u64> {
        if let Stage::Draining(window) = self.stage { Some(window) } else { None }
    }

    /// Whether what is delivered now is our own doing, and says nothing of the link.
    pub(super) fn is_testing(&self) -> bool {
        !matches!(self.stage, Stage::Waiting { .. })
    }

    /// A packet is leaving within the drain's window.
    pub(super) fn on_drained(&mut self, now: Instant) {
        self.stage = Stage::Measuring(now);
    }

    /// Takes how long a packet waited. Returns by how much the path has proved to be longer.
    pub(super) fn on_ack(
        &mut self,
        now: Instant,
        sent_at: Instant,
        queue: Duration,
        scale: Scale,
    ) -> Option<Duration> {
        self.queue = self.queue.min(queue);
        let is_calm = queue <= scale.friendly && !self.is_contested() && !self.is_testing();
        match self.stage {
            _ if queue <= scale.noise || is_calm => self.on_alone(now),
            Stage::Waiting { since, acks }
                if acks < PERIOD_ACKS || now - since < self.period(scale) =>
            {
                self.stage = Stage::Waiting { since, acks: acks.saturating_add(1) };
            }
            Stage::Waiting { .. } => self.stage = Stage::Draining(scale.drained),
            Stage::Measuring(drained_at) if sent_at >= drained_at => {
                return self.on_measured(now, queue, scale);
            }
            Stage::Draining(_) | Stage::Measuring(_) => {}
        }
        None
    }

    fn period(&self, scale: Scale) -> Duration {
        // One drain alone may have met a stall of the link, so a second follows at once.
        if !self.is_contested() && self.remainder > scale.friendly {
            return scale.rtt;
        }
        let quiet = QUIET_PERIOD.max(scale.peak_packet_time * QUIET_PACKETS);
        quiet.min(PERIOD * (1 << self.doublings)).max(scale.rtt * PERIOD_RTTS)
    }

    fn on_alone(&mut self, now: Instant) {
        let doublings = MAX_DOUBLINGS.min(self.doublings + u8::from(self.is_testing()));
        *self =
            Self { stage: Stage::Waiting { since: now, acks: 0 }, doublings, ..Self::default() };
    }

    fn on_measured(&mut self, now: Instant, remainder: Duration, scale: Scale) -> Option<Duration> {
        let last = std::mem::replace(&mut self.remainder, remainder);
        let least = last.min(remainder);
        self.agreeing =
            if last.abs_diff(remainder) <= scale.jitter { self.agreeing + 1 } else { 1 };
        if self.agreeing == AGREEING_DRAINS {
            self.on_alone(now);
            return Some(least.saturating_sub(scale.noise / 2));
        }
        self.stage = Stage::Waiting { since: now, acks: PERIOD_ACKS };
        self.doublings =
            if remainder > scale.friendly { 0 } else { MAX_DOUBLINGS.min(self.doublings + 1) };
        if self.is_contested() || least > scale.friendly {
            self.queue = remainder.min(last * 2);
        }
        None
    }
}
