//! Splits each round trip into the path's own length, the forward queue and the return queue.

use std::time::Duration;

use crate::packet::{AckTiming, TIMESTAMP_PERIOD};
use crate::time::{GRANULARITY, Instant};

/// RFC 3550's gain for its jitter estimate. The return queue is smoothed no more than this.
const SMOOTHING: u32 = 16;
/// More than these is the link stalling, and no reason for a longer queue.
const MAX_JITTER: Duration = Duration::from_millis(30);
const MAX_ACK_GAP: Duration = Duration::from_millis(25);

#[derive(Debug)]
pub(super) struct Delay {
    min_rtt: Duration,
    /// The forward delay with no queue, in seconds, plus the offset between the two clocks.
    /// None until a first sample replaces the handshake's guess.
    min_one_way: Option<f64>,
    /// The last two samples of the forward queue, latest first.
    queues: [Duration; 2],
    jitter: Duration,
    ack_gap: Duration,
    return_queue: Duration,
    last_ack_at: Instant,
}

/// How long one packet waited on its way, and its acknowledgement on the way back.
#[derive(Clone, Copy, Debug)]
pub(super) struct Queues {
    pub(super) forward: Duration,
    pub(super) back: Duration,
    /// How much later than the last timed packet it arrived, beyond how much later it was sent.
    pub(super) stretch: f64,
}

impl Delay {
    pub(super) fn new(assumed_rtt: Duration) -> Self {
        Self {
            min_rtt: assumed_rtt,
            min_one_way: None,
            queues: [Duration::ZERO; 2],
            jitter: Duration::ZERO,
            ack_gap: Duration::ZERO,
            return_queue: Duration::ZERO,
            last_ack_at: Instant::EPOCH,
        }
    }

    pub(super) fn min_rtt(&self) -> Duration {
        self.min_rtt
    }

    /// The smaller of the last two samples, which is less likely to be jitter.
    pub(super) fn queue(&self) -> Duration {
        self.queues[0].min(self.queues[1])
    }

    pub(super) fn jitter(&self) -> Duration {
        self.jitter.min(MAX_JITTER)
    }

    /// How long the link or the peer makes bunches of packets wait for their acknowledgement.
    pub(super) fn ack_gap(&self) -> Duration {
        self.ack_gap
    }

    pub(super) fn return_queue(&self) -> Duration {
        self.return_queue
    }

    /// What looked like a queue is part of the path.
    pub(super) fn lengthen(&mut self, by: Duration) {
        self.min_rtt += by;
        self.min_one_way = self.min_one_way.map(|it| it + by.as_secs_f64());
        self.queues = self.queues.map(|it| it.saturating_sub(by));
    }

    /// From a peer that sends no timestamps, the whole of any delay counts as the forward queue.
    /// `is_bunch` says that it acknowledges more packets than the peer would wait for by itself.
    pub(super) fn on_ack(
        &mut self,
        now: Instant,
        sent_at: Instant,
        timing: AckTiming,
        is_bunch: bool,
    ) -> Queues {
        if self.min_one_way.is_none() || timing.rtt < self.min_rtt {
            self.min_rtt = timing.rtt;
        }
        let both = timing.rtt - self.min_rtt;
        let one_way = match timing.received_at {
            Some(at) => self.unwrap(at.as_secs_f64() - (sent_at - Instant::EPOCH).as_secs_f64()),
            None => timing.rtt.as_secs_f64(),
        };
        let old_min = self.min_one_way.unwrap_or(one_way);
        // Neither queue can be negative, which also follows any drift between the clocks.
        let min = old_min.clamp(one_way - both.as_secs_f64(), one_way);
        self.min_one_way = Some(min);
        let forward = Duration::from_secs_f64(one_way - min).min(both);
        let stretch = one_way - old_min - self.queues[0].as_secs_f64();

        self.smooth_jitter(self.queues[0].saturating_sub(forward));
        let gap = now - std::mem::replace(&mut self.last_ack_at, now);
        self.smooth_return_queue(both - forward, gap, timing.rtt);
        if is_bunch {
            self.ack_gap = (self.ack_gap * 7 + gap.min(MAX_ACK_GAP)) / 8;
        }
        self.queues = [forward, self.queues[0]];
        Queues { forward, back: both - forward, stretch }
    }

    /// Only a fall in delay is taken for jitter, since a rise may be a queue. A rare large one is a
    /// queue that has emptied, and counts for little.
    fn smooth_jitter(&mut self, fall: Duration) {
        let fall = fall.min(self.jitter * 3 + GRANULARITY * 4);
        self.jitter = (self.jitter * (SMOOTHING - 1) + fall * 2) / SMOOTHING;
    }

    /// It follows within about a round trip, however few acknowledgements that has.
    fn smooth_return_queue(&mut self, sample: Duration, gap: Duration, rtt: Duration) {
        let gain = gap
            .div_duration_f64(rtt.max(gap * 4).max(GRANULARITY))
            .max(f64::from(SMOOTHING).recip());
        self.return_queue = self.return_queue.mul_f64(1.0 - gain) + sample.mul_f64(gain);
    }

    /// Timestamps wrap, so this is the value nearest to what has been seen.
    fn unwrap(&self, one_way: f64) -> f64 {
        let (period, near) = (TIMESTAMP_PERIOD.as_secs_f64(), self.min_one_way.unwrap_or(one_way));
        one_way - ((one_way - near) / period).round() * period
    }
}
