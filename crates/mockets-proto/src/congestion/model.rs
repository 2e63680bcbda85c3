//! What has been measured of the path: its rate, round trip, queue, bunching and random loss.

use std::time::Duration;

use super::Rate;
use super::ack_aggregation::AckAggregation;
use super::losses::{Losses, MAX_RANDOM_LOSS};
use super::max_filter::MaxFilter;
use super::peer_buffer::PeerBuffer;
use super::sampler::Sampler;
use crate::packet::DeliveryState;
use crate::time::Instant;

/// A host's own scheduling delays exceed any shorter round trip, so none counts as shorter.
const RTT_FLOOR: Duration = Duration::from_millis(2);
/// A busy host stalls for this long now and then. No round is shorter, and no delay under it is
/// taken for a queue.
pub(super) const HOST_STALL: Duration = Duration::from_millis(8);
/// The capacity is the best rate of this many probing cycles, the current one included.
const CAPACITY_CYCLES: u64 = 6;
/// A cycle in which the link was seen to be full counts as this many. A low rate in any other is
/// more likely bad luck with losses.
const FULL_CYCLE_WEIGHT: u64 = 3;
const CONTESTED_ROUNDS: u32 = 8;
const SWAMPED_ROUNDS: u32 = 5;
const SWAMPED_PACKETS: u64 = 8;
const DEPTH_ROUNDS: u64 = 100;
const SAMPLE_ROUNDS: u64 = 3;
const MIN_RTT_LIFETIME: Duration = Duration::from_secs(10);
const MIN_RTT_LIFETIME_ROUNDS: u32 = 30;
/// A round spent in a long queue, at under this share of the capacity, means that the link slowed.
const COLLAPSE: f64 = 0.7;

/// Loss is heavy from this many full packets in a round, if that is one in this many.
const HEAVY_LOSS_PACKETS: u64 = 3;
const HEAVY_LOSS_SHARE: u64 = 3;

/// The round trip in progress.
#[derive(Debug, Default)]
struct Round {
    began: Instant,
    /// It ends when a packet sent after this many bytes is acknowledged.
    ends_after: u64,
    min_rtt: Option<Duration>,
    best_rate: Option<Rate>,
    resolved: u64,
    lost: u64,
}

#[derive(Debug)]
pub(super) struct Model {
    pub(super) sampler: Sampler,
    pub(super) packet_size: u64,
    capacity: MaxFilter<Rate>,
    /// The last two samples, of which the smaller is less likely to be jitter.
    latest_rtts: [Duration; 2],
    /// The longest round trip that the link's queue has allowed, and the longest in a sample's span.
    deepest_rtt: MaxFilter<Duration>,
    recent_rtt: MaxFilter<Duration>,
    pub(super) min_rtt: Duration,
    min_rtt_at: Option<Instant>,
    pub(super) aggregation: AckAggregation,
    pub(super) losses: Losses,
    peer_buffer: PeerBuffer,
    /// Rounds in which the sender was trying to fill the link.
    pub(super) rounds: u64,
    round: Round,
    cycles: u64,
    was_full: bool,
    /// Rises with each round that stood in a queue throughout, and falls faster with any other.
    queued_rounds: u32,
    swamped_rounds: u32,
}

impl Model {
    pub(super) fn new(assumed_rtt: Duration) -> Self {
        Self {
            sampler: Sampler::default(),
            packet_size: 0,
            capacity: MaxFilter::over(CAPACITY_CYCLES),
            latest_rtts: [assumed_rtt; 2],
            deepest_rtt: MaxFilter::over(DEPTH_ROUNDS),
            recent_rtt: MaxFilter::over(SAMPLE_ROUNDS),
            min_rtt: assumed_rtt,
            min_rtt_at: None,
            aggregation: AckAggregation::default(),
            losses: Losses::default(),
            peer_buffer: PeerBuffer::default(),
            rounds: 0,
            round: Round::default(),
            cycles: 0,
            was_full: false,
            queued_rounds: 0,
            swamped_rounds: 0,
        }
    }

    /// The rate at which the link serves packets, those it then loses included.
    pub(super) fn measured_capacity(&self) -> Option<Rate> {
        self.capacity.get()
    }

    pub(super) fn capacity(&self) -> Rate {
        self.capacity.get().unwrap_or(Rate::ZERO)
    }

    pub(super) fn base_rtt(&self) -> Duration {
        self.min_rtt.max(RTT_FLOOR)
    }

    /// The bytes in flight that fill the path and queue nowhere, times `gain`.
    pub(super) fn bdp(&self, gain: f64) -> u64 {
        (self.capacity() * gain).bytes_in(self.base_rtt())
    }

    /// The most that can be in flight without overflow, if the path is shorter than the base round
    /// trip allows for: what the peer's socket holds, or else the path itself, times `gain`.
    pub(super) fn most_held(&self, gain: f64) -> u64 {
        if self.min_rtt >= RTT_FLOOR {
            return u64::MAX;
        }
        self.peer_buffer.bytes().max((self.capacity() * gain).bytes_in(self.min_rtt))
    }

    /// How much longer than the base the round trip has lately been.
    pub(super) fn extra_delay(&self) -> Duration {
        self.latest_rtts[0].min(self.latest_rtts[1]).saturating_sub(self.base_rtt())
    }

    /// The extra delay to put up with: jitter, which draining would not remove, and a packet or
    /// so, without which the link would idle.
    pub(super) fn tolerated_delay(&self) -> Duration {
        let standing = self.capacity().time_for(self.packet_size * 3 / 4).max(self.base_rtt() / 16);
        (self.capacity().time_for(self.aggregation.jitter()) + standing).max(HOST_STALL)
    }

    /// The queue beyond what is tolerated. The round trip shows a queue only a round trip late,
    /// and the bytes in flight include the lost, so it takes both to agree, unless the queue is not
    /// ours alone.
    pub(super) fn excess_queue(&self, in_flight: u64) -> Duration {
        let ahead = self.capacity().time_for(in_flight.saturating_sub(self.bdp(1.0)));
        let queue =
            if self.is_contested() { self.extra_delay() } else { self.extra_delay().min(ahead) };
        queue.saturating_sub(self.tolerated_delay())
    }

    /// Whether a queue has stood far beyond anything that we would keep, for rounds on end.
    pub(super) fn is_swamped(&self) -> bool {
        self.swamped_rounds >= SWAMPED_ROUNDS
    }

    /// Whether a queue has outlasted our easing off, so that another flow must be filling it.
    pub(super) fn is_contested(&self) -> bool {
        self.queued_rounds >= CONTESTED_ROUNDS
    }

    pub(super) fn min_rtt_is_stale(&self, now: Instant) -> bool {
        let lifetime = MIN_RTT_LIFETIME.max(self.min_rtt * MIN_RTT_LIFETIME_ROUNDS);
        self.min_rtt_at.is_some_and(|at| now - at > lifetime)
    }

    pub(super) fn replace_min_rtt(&mut self, now: Instant, rtt: Duration) {
        self.min_rtt = rtt;
        self.min_rtt_at = Some(now);
    }

    /// Takes the shortest round trip seen while holding back. If that emptied part of a contested
    /// queue, the rest was another flow's; taking it for the path would hide that flow from us.
    pub(super) fn on_rtt_probed(&mut self, now: Instant, rtt: Duration) {
        let has_fallen = self.recent_rtt.get() > Some(rtt + self.tolerated_delay());
        let keeps_old = self.is_contested() && has_fallen;
        self.replace_min_rtt(now, if keeps_old { self.min_rtt } else { rtt });
    }

    pub(super) fn on_rtt(&mut self, now: Instant, rtt: Duration) {
        self.latest_rtts = [rtt, self.latest_rtts[0]];
        self.deepest_rtt.update(self.rounds, rtt.min(self.latest_rtts[1]));
        self.recent_rtt.update(self.rounds, rtt);
        self.round.min_rtt = Some(self.round.min_rtt.map_or(rtt, |min| min.min(rtt)));
        if rtt < self.min_rtt || self.min_rtt_at.is_none() {
            self.replace_min_rtt(now, rtt);
        } else if rtt < self.base_rtt() * 9 / 8 {
            self.min_rtt_at = Some(now);
        }
    }

    pub(super) fn on_outcome(&mut self, delivery: &DeliveryState, lost: bool) {
        self.losses.count(delivery, lost);
        self.round.resolved += u64::from(delivery.size);
        if lost {
            self.round.lost += u64::from(delivery.size);
            self.peer_buffer.on_lost(delivery, self.losses.run_length(), self.sampler.sent);
        }
    }

    pub(super) fn on_ack(&mut self, now: Instant, bytes: u64, newest: &DeliveryState, window: u64) {
        let sample = self.sampler.on_ack(now, bytes, newest, (self.base_rtt(), self.packet_size));
        // With no queue the rate we sent at bounds the sample, and there is nothing to correct.
        let jitter = self.capacity().time_for(self.aggregation.jitter());
        let sample = if self.extra_delay() > jitter { sample.allowing_for(jitter) } else { sample };
        let rate =
            sample.rate(if self.has_headroom() { MAX_RANDOM_LOSS } else { self.losses.random() });
        if !newest.app_limited || rate > self.capacity() {
            self.capacity.update(self.cycles, rate);
        }
        self.round.best_rate = Some(rate.max(self.round.best_rate.unwrap_or(Rate::ZERO)));
        if newest.sent > self.round.ends_after && now - self.round.began >= HOST_STALL {
            self.end_round(now, newest.app_limited);
        }
        self.aggregation.on_ack(now, self.rounds, bytes, self.capacity(), window);
    }

    /// Whether the queue is well short of a depth that it has reached, so no loss is overflow.
    fn has_headroom(&self) -> bool {
        let clear_of = self.recent_rtt.get().map(|rtt| rtt + self.tolerated_delay());
        self.losses.loss_backoff() == 1.0 && self.deepest_rtt.get() > clear_of
    }

    /// How much more delay the link's queue is known to take.
    pub(super) fn spare_depth(&self) -> Duration {
        let latest = self.latest_rtts[0].max(self.latest_rtts[1]);
        self.deepest_rtt.get().unwrap_or_default().saturating_sub(latest)
    }

    pub(super) fn end_cycle(&mut self) {
        let was_full = std::mem::take(&mut self.was_full) || self.losses.loss_backoff() < 1.0;
        self.cycles += if was_full { FULL_CYCLE_WEIGHT } else { 1 };
    }

    fn end_round(&mut self, now: Instant, app_limited: bool) {
        let next = Round { began: now, ends_after: self.sampler.sent, ..Round::default() };
        let Round { min_rtt, best_rate, resolved, lost, .. } =
            std::mem::replace(&mut self.round, next);
        self.peer_buffer.on_round();
        // A quiet sender learns nothing new, so it forgets nothing either. But one whose bursts
        // are being cut down has found the link's limit, however long it rests between them.
        let is_heavy =
            lost >= HEAVY_LOSS_PACKETS * self.packet_size && lost * HEAVY_LOSS_SHARE >= resolved;
        if app_limited && !is_heavy {
            return;
        }
        self.rounds += 1;
        self.note_queue(min_rtt.unwrap_or_default().saturating_sub(self.base_rtt()));
        let was_queued = min_rtt
            > Some(self.base_rtt() + self.base_rtt().max(HOST_STALL * 5) + self.tolerated_delay());
        if let Some(rate) = best_rate
            .filter(|&rate| was_queued && !app_limited && rate < self.capacity() * COLLAPSE)
        {
            self.capacity = MaxFilter::over(CAPACITY_CYCLES);
            self.capacity.update(self.cycles, rate);
            self.aggregation = AckAggregation::default();
            self.losses.forget_overflow(self.sampler.sent);
        }
    }

    /// Takes the least extra delay of a round.
    fn note_queue(&mut self, standing: Duration) {
        self.was_full |= standing > self.tolerated_delay();
        // The base may have been timed with a small packet, which a slow link serves much sooner.
        let ours = self.tolerated_delay() + self.capacity().time_for(self.packet_size);
        self.queued_rounds = if standing > ours {
            (self.queued_rounds + 1).min(2 * CONTESTED_ROUNDS)
        } else {
            self.queued_rounds.saturating_sub(3)
        };
        // In a pipe of a few packets, our own unevenness is enough to look like this.
        let is_swamped = standing > ours + self.base_rtt() / 4
            && self.bdp(1.0) > SWAMPED_PACKETS * self.packet_size;
        self.swamped_rounds = if is_swamped { self.swamped_rounds.saturating_add(1) } else { 0 };
    }

    /// If the latest packets show a queue building, takes their rate as the link's and says so.
    pub(super) fn note_building_queue(&mut self) -> bool {
        let sure_sign = (self.base_rtt() / 2).clamp(HOST_STALL, Duration::from_millis(100));
        let train = self.sampler.latest_train(self.base_rtt(), self.packet_size);
        let Some(train) = train.filter(|it| self.extra_delay() > sure_sign && it.was_stretched())
        else {
            return false;
        };
        self.capacity.update(self.cycles, train.rate(self.losses.random()));
        true
    }
}
