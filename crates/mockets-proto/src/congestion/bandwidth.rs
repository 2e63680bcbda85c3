//! Measures how fast the link has served our packets just now, by their arrival at the peer.
//!
//! Time in which the link had nothing of ours to serve is left out, as in SQP. So a burst from a
//! quiet application is a packet train, and measures the link as well as a flood does.

use std::time::Duration;

use super::Rate;
use super::delay::Queues;
use super::sliding_sum::{Extent, Interval, SlidingSum};
use crate::packet::DeliveryState;

/// Over fewer packets than this, jitter would swamp the measure.
const MIN_PACKETS: u64 = 4;
/// A packet that the link lost took its turn on it, and one that overflowed did not. So lost bytes
/// count only up to the usual loss, with this much and `MIN_PACKETS` more for chance.
const LOSS_MARGIN: f64 = 1.15;
/// A wait shorter than this may be the timers' doing.
const MIN_WAIT: Duration = Duration::from_millis(2);
/// The time constant with which the peak rate is forgotten.
const PEAK_MEMORY: Duration = Duration::from_secs(10);
/// A rate that has stayed within this factor for this long is no fade, and is the peak from then on.
const STEADY_FACTOR: f64 = 1.3;
const STEADY_TIME: Duration = Duration::from_secs(2);

/// What a measure depends on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Conditions {
    /// How far back it looks.
    pub(super) span: Duration,
    /// How much sooner packets may arrive than they were sent, because a queue has emptied.
    pub(super) drained: Duration,
    pub(super) jitter: Duration,
    pub(super) usual_loss: f64,
    /// The queue is so long that any more loss than usual is overflow.
    pub(super) is_overfull: bool,
    pub(super) packet_size: u64,
}

#[derive(Debug, Default)]
pub(super) struct Bandwidth {
    /// The last packet whose arrival was timed, and the bytes delivered since.
    last_timed: Option<DeliveryState>,
    delivered: u64,
    /// The time in which the link had our packets to serve, and all the time.
    busy: SlidingSum,
    all: SlidingSum,
    is_busy: bool,
    estimate: Option<Rate>,
    mean: Rate,
    peak: Rate,
    /// A mean rate, and for how long the later ones have stayed near it.
    steady: (Rate, Duration),
}

impl Bandwidth {
    pub(super) fn estimate(&self) -> Option<Rate> {
        self.estimate
    }

    /// The rate with idle time counted in.
    pub(super) fn mean(&self) -> Rate {
        self.mean
    }

    /// The same, of the packets that arrived.
    pub(super) fn goodput(&self) -> Rate {
        self.all.total().rate(Duration::ZERO, |delivered| delivered)
    }

    /// The best mean rate of the last several seconds.
    pub(super) fn peak(&self) -> Rate {
        self.peak
    }

    pub(super) fn share_of_peak(&self) -> f64 {
        if self.peak > self.mean {
            self.mean.bytes_per_second() / self.peak.bytes_per_second()
        } else {
            1.0
        }
    }

    pub(super) fn limit_peak(&mut self, limit: Rate) {
        self.peak = self.peak.min(limit);
    }

    /// The packets behind the estimate.
    pub(super) fn train(&self) -> Interval {
        self.busy.total()
    }

    pub(super) fn on_delivered(&mut self, size: u32) {
        self.delivered += u64::from(size);
    }

    /// What has arrived since the last timed packet.
    pub(super) fn newly_delivered(&self) -> u64 {
        self.delivered
    }

    /// Leaves all up to this packet out of the measure.
    pub(super) fn skip(&mut self, packet: &DeliveryState) {
        self.last_timed = Some(*packet);
        self.delivered = 0;
    }

    pub(super) fn on_timed(&mut self, packet: &DeliveryState, queues: Queues, now: Conditions) {
        let delivered = std::mem::take(&mut self.delivered);
        let Some(last) = self.last_timed.replace(*packet) else { return };
        let send_span = packet.sent_at - last.sent_at;
        let arrival_span =
            Duration::from_secs_f64((send_span.as_secs_f64() + queues.stretch).max(0.0));
        let interval = Interval {
            sent: packet.sent.saturating_sub(last.sent),
            delivered,
            send_span,
            arrival_span,
        };
        let least = Extent { bytes: MIN_PACKETS * now.packet_size, span: now.span };
        // A pause leaves the link busy if the packet after it still has to wait.
        if !interval.ends_batch() {
            self.is_busy = packet.pauses == last.pauses
                || queues.forward > send_span / 2 + now.jitter + MIN_WAIT;
        }
        if self.is_busy {
            self.busy.add(interval, least);
        }
        self.all.add(interval, least);

        let served = |delivered| {
            let usual = delivered as f64 / (1.0 - now.usual_loss);
            if now.is_overfull { usual as u64 } else { (usual * LOSS_MARGIN) as u64 + least.bytes }
        };
        self.mean = self.all.total().rate(Duration::ZERO, served);
        self.estimate = Some(self.busy.total().rate(now.drained, served).max(self.mean));
        self.update_peak(send_span);
    }

    fn update_peak(&mut self, elapsed: Duration) {
        let (near, span) = self.steady;
        let is_near = self.mean < near * STEADY_FACTOR && near < self.mean * STEADY_FACTOR;
        self.steady = if is_near { (near, span + elapsed) } else { (self.mean, Duration::ZERO) };
        if self.steady.1 > STEADY_TIME {
            self.limit_peak(near * STEADY_FACTOR);
        }
        self.peak = (self.peak * (-elapsed.div_duration_f64(PEAK_MEMORY)).exp()).max(self.mean);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::Instant;

    /// A host reads a batch in several goes, and acknowledges each.
    #[test]
    fn a_batch_that_is_acknowledged_in_parts_shows_the_links_rate() {
        const SIZE: u32 = 1000;
        let ms = Duration::from_millis;
        let conditions = Conditions {
            span: ms(80),
            drained: ms(40),
            jitter: ms(5),
            usual_loss: 0.0,
            is_overfull: false,
            packet_size: SIZE.into(),
        };
        let (mut bandwidth, mut last_wait) = (Bandwidth::default(), Duration::ZERO);
        // A packet a millisecond, handed over twenty at a time.
        for number in 1..=400u64 {
            bandwidth.on_delivered(SIZE);
            if ![2, 11, 0].contains(&(number % 20)) {
                continue;
            }
            let packet = DeliveryState {
                sent_at: Instant::EPOCH + ms(number),
                size: SIZE,
                sent: number * u64::from(SIZE),
                pauses: number.div_ceil(40) as u32,
            };
            let forward = ms(number.next_multiple_of(20) - number);
            let stretch = forward.as_secs_f64() - last_wait.as_secs_f64();
            last_wait = forward;
            let queues = Queues { forward, back: Duration::ZERO, stretch };
            bandwidth.on_timed(&packet, queues, conditions);
            if number > 100 && number.is_multiple_of(20) {
                let rate = bandwidth.estimate().unwrap().bytes_per_second();
                assert!((0.98e6..1.02e6).contains(&rate), "{rate} after {number}");
            }
        }
    }
}
