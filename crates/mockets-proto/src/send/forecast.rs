//! How long a message will take to send, from what the path has shown of itself.

use std::collections::VecDeque;
use std::time::Duration;

use crate::time::Instant;

/// A backlog tests the link's rate once it has lasted this many round trips.
const TEST_ROUND_TRIPS: u32 = 4;
/// A link that has not been tested for this long, or for as long as a test takes, may have become
/// any amount faster, and only sending on it will tell.
const TRUST: Duration = Duration::from_secs(1);
/// Rates closer than this count as one, which keeps the history short.
const RESOLUTION: f64 = 1.03;
/// A message takes up to this many times longer than it would alone on a steady link.
const CAUTION: u32 = 3;
/// The round trips in which a reliable message is acknowledged, having been repaired once.
const REPAIR_ROUND_TRIPS: u32 = 2;

/// What the queue needs to know of the path.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Conditions {
    /// The best guess at the link's rate.
    pub(crate) bytes_per_second: f64,
    /// The link has been filled, so the guess is more than a lower bound.
    pub(crate) is_measured: bool,
    /// Data is waiting for the path.
    pub(crate) is_backlogged: bool,
    pub(crate) rtt: Duration,
    pub(crate) loss_rate: f64,
    pub(crate) packet_size: u32,
}

#[derive(Debug, Default)]
pub(super) struct Forecast {
    conditions: Conditions,
    observed_at: Instant,
    backlogged_since: Option<Instant>,
    trusted_until: Instant,
    /// Falling rates, each with the last time that the link may have been so fast.
    peaks: VecDeque<(Instant, f64)>,
}

impl Forecast {
    pub(super) fn observe(&mut self, now: Instant, conditions: Conditions) {
        let Conditions { bytes_per_second, is_measured, is_backlogged, rtt, .. } = conditions;
        self.conditions = conditions;
        self.observed_at = now;
        let since = self.backlogged_since.unwrap_or(now);
        self.backlogged_since = is_backlogged.then_some(since);
        let was_trusted = now < self.trusted_until;
        let test = rtt * TEST_ROUND_TRIPS;
        if is_measured && now - since > test {
            self.trusted_until = now + TRUST.max(test);
        }
        if now < self.trusted_until {
            if !was_trusted {
                self.record(now, f64::INFINITY);
            }
            self.record(now, bytes_per_second);
        }
    }

    fn record(&mut self, now: Instant, mut rate: f64) {
        let reach = rate * RESOLUTION;
        while let Some(&(_, peak)) = self.peaks.back().filter(|&&(_, peak)| peak <= reach) {
            rate = rate.max(peak);
            self.peaks.pop_back();
        }
        self.peaks.push_back((now, rate));
    }

    pub(super) fn observed_at(&self) -> Instant {
        self.observed_at
    }

    /// Whether `bytes` cannot have left within `span`, even at the best rate of the last `span`.
    /// Looking as far back as ahead keeps a short dip from condemning a message that has long to go.
    pub(super) fn rules_out(&self, now: Instant, bytes: u32, span: Duration) -> bool {
        let recent = self.peaks.partition_point(|&(at, _)| at < now - span);
        let peak = self.peaks.get(recent).or(self.peaks.back());
        now < self.trusted_until && peak.is_some_and(|&(_, rate)| self.time_at(rate, bytes) > span)
    }

    /// How long `bytes` take to leave at the present rate.
    pub(super) fn time_for(&self, bytes: u32) -> Duration {
        self.time_at(self.conditions.bytes_per_second, bytes)
    }

    /// The same with room for a slower link, for other traffic, and for a repair.
    pub(super) fn ample_time_for(&self, bytes: u32, is_reliable: bool) -> Duration {
        let round_trips = if is_reliable { REPAIR_ROUND_TRIPS } else { 0 };
        self.time_for(bytes) * CAUTION + self.conditions.rtt * round_trips
    }

    /// The last packet only has to start.
    fn time_at(&self, bytes_per_second: f64, bytes: u32) -> Duration {
        let ahead = bytes.saturating_sub(self.conditions.packet_size);
        Duration::from_secs_f64(f64::from(ahead) / bytes_per_second.max(1.0))
    }

    pub(super) fn spans_packets(&self, bytes: u32) -> bool {
        bytes > self.conditions.packet_size
    }

    /// The chance that `bytes` lose a packet.
    pub(super) fn risk(&self, bytes: u32) -> f64 {
        let Conditions { loss_rate, packet_size, .. } = self.conditions;
        1.0 - (1.0 - loss_rate).powf(f64::from(bytes) / f64::from(packet_size.max(1)))
    }
}
