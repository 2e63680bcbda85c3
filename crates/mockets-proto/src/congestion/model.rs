//! What has been measured of the path: its rate, round trip, bunching and random loss.

use std::time::Duration;

use super::Rate;
use super::max_filter::MaxFilter;
use super::sampler::{Sampler, Stamp};
use crate::time::Instant;

/// A host's own scheduling delays exceed any shorter round trip, so none counts as shorter.
const RTT_FLOOR: Duration = Duration::from_millis(2);
/// Longer than one probing cycle, so that the last probe is always remembered.
const FILTER_ROUNDS: u64 = 10;
const MIN_RTT_LIFETIME: Duration = Duration::from_secs(10);
const MIN_RTT_LIFETIME_ROUNDS: u32 = 20;
/// Random loss is averaged over about this many packets.
const LOSS_PACKETS: f64 = 128.0;
const MAX_RANDOM_LOSS: f64 = 0.5;

/// A round trip in which the sender was trying to fill the link.
#[derive(Clone, Copy, Debug)]
pub(super) struct Round {
    /// Even its quickest packet stood in a long queue.
    pub(super) queued: bool,
}

#[derive(Debug)]
pub(super) struct Model {
    pub(super) sampler: Sampler,
    bandwidth: MaxFilter<Rate>,
    latest_rtt: Duration,
    min_rtt: Duration,
    min_rtt_at: Option<Instant>,
    /// How far acknowledgements have run ahead of the bandwidth, in bytes.
    bunching: MaxFilter<u64>,
    bunch_began: Instant,
    bunch_bytes: u64,
    random_loss: f64,
    round: u64,
    round_began: Instant,
    round_ends_at_delivered: u64,
    round_min_rtt: Option<Duration>,
}

impl Model {
    pub(super) fn new(assumed_rtt: Duration) -> Self {
        Self {
            sampler: Sampler::default(),
            bandwidth: MaxFilter::over(FILTER_ROUNDS),
            latest_rtt: assumed_rtt,
            min_rtt: assumed_rtt,
            min_rtt_at: None,
            bunching: MaxFilter::over(FILTER_ROUNDS),
            bunch_began: Instant::EPOCH,
            bunch_bytes: 0,
            random_loss: 0.0,
            round: 0,
            round_began: Instant::EPOCH,
            round_ends_at_delivered: 0,
            round_min_rtt: None,
        }
    }

    /// The rate at which data arrives.
    pub(super) fn bandwidth(&self) -> Option<Rate> {
        self.bandwidth.get()
    }

    /// The rate to send at for data to arrive at the full bandwidth, given random loss.
    pub(super) fn capacity(&self) -> Rate {
        let bandwidth = self.bandwidth().unwrap_or(Rate::from_bytes_per_second(0.0));
        bandwidth * (1.0 / (1.0 - self.random_loss.min(MAX_RANDOM_LOSS)))
    }

    pub(super) fn base_rtt(&self) -> Duration {
        self.min_rtt.max(RTT_FLOOR)
    }

    /// The bytes in flight that fill the path and queue nowhere, times `gain`.
    pub(super) fn pipe(&self, gain: f64) -> u64 {
        (self.capacity() * gain).bytes_in(self.base_rtt())
    }

    pub(super) fn sees_queue(&self) -> bool {
        self.latest_rtt > self.base_rtt() * 2
    }

    pub(super) fn bunching(&self) -> u64 {
        self.bunching.get().unwrap_or(0)
    }

    pub(super) fn min_rtt_is_stale(&self, now: Instant) -> bool {
        let lifetime = MIN_RTT_LIFETIME.max(self.min_rtt * MIN_RTT_LIFETIME_ROUNDS);
        self.min_rtt_at.is_some_and(|at| now - at > lifetime)
    }

    pub(super) fn replace_min_rtt(&mut self, now: Instant, rtt: Duration) {
        self.min_rtt = rtt;
        self.min_rtt_at = Some(now);
    }

    pub(super) fn on_rtt(&mut self, now: Instant, rtt: Duration) {
        self.latest_rtt = rtt;
        self.round_min_rtt = Some(self.round_min_rtt.map_or(rtt, |min| min.min(rtt)));
        if rtt < self.min_rtt || self.min_rtt_at.is_none() {
            self.replace_min_rtt(now, rtt);
        } else if rtt < self.base_rtt() * 9 / 8 {
            self.min_rtt_at = Some(now);
        }
    }

    pub(super) fn on_fate(&mut self, stamp: &Stamp, lost: bool) {
        if stamp.gentle {
            self.random_loss += (f64::from(lost) - self.random_loss) / LOSS_PACKETS;
        }
    }

    /// Returns the round that this acknowledgement ended, if any.
    pub(super) fn on_ack(
        &mut self,
        now: Instant,
        bytes: u64,
        newest: &Stamp,
        window: u64,
    ) -> Option<Round> {
        let rate = self.sampler.on_ack(now, bytes, newest, self.min_rtt);
        let ended = self.end_round(now, newest);
        if !newest.app_limited || Some(rate) > self.bandwidth() {
            self.bandwidth.update(self.round, rate);
        }

        let expected = self.capacity().bytes_in(now - self.bunch_began);
        if self.bunch_bytes <= expected {
            self.bunch_began = now;
            self.bunch_bytes = 0;
        }
        let ahead = self.bunch_bytes.saturating_sub(expected) + bytes;
        self.bunch_bytes += bytes;
        self.bunching.update(self.round, ahead.min(window));
        ended
    }

    fn end_round(&mut self, now: Instant, newest: &Stamp) -> Option<Round> {
        if newest.delivered < self.round_ends_at_delivered || now - self.round_began < RTT_FLOOR {
            return None;
        }
        self.round_began = now;
        self.round_ends_at_delivered = self.sampler.delivered;
        let queued = self.round_min_rtt.take().is_some_and(|rtt| rtt > self.base_rtt() * 3 / 2);
        // A quiet sender learns nothing new, so it forgets nothing either.
        (!newest.app_limited).then(|| {
            self.round += 1;
            Round { queued }
        })
    }
}
