//! The way to the peer: how much may be sent on it, when, and in what size of packet.

mod loss_meter;
mod received;
mod set;
mod space;
mod validation;

use std::ops::Range;
use std::time::Duration;

use self::loss_meter::LossMeter;
pub(crate) use self::loss_meter::LossModel;
pub(crate) use self::received::{AckRanges, AckRequest};
pub(crate) use self::set::PathSet;
pub(crate) use self::space::PacketSpace;
use self::validation::PathValidation;
use crate::config::{Config, MIN_MTU};
use crate::congestion::{Controller, Pacer, PathEstimate, Rate, RateTracker};
use crate::message::Flow;
use crate::mtu::Mtu;
use crate::packet::{AckTiming, BuiltPacket, SentPacket};
use crate::recovery::{AckEvidence, Recovery};
use crate::route::Route;
use crate::stats::Counters;
use crate::time::{Instant, earliest};

/// IPv4 and UDP headers. Counting them keeps rates right when packets vary in size.
const HEADERS: u32 = 28;
/// Nothing can overtake a packet once it has left, so on a slow link its size is capped by the time
/// that it takes. Headers cost more in small packets, so below a fair size it may take longer, and
/// plain bulk data longer still.
const MAX_PACKET_TIME: Duration = Duration::from_millis(20);
const FAIR_SIZE: u64 = 640;
const MAX_SMALL_PACKET_TIME: Duration = Duration::from_millis(100);
const MAX_BULK_PACKET_TIME: Duration = Duration::from_millis(700);
/// A round trip this long may be all serialisation, so packets stay small until we know.
const SLOW_LINK_RTT: Duration = Duration::from_millis(900);
/// No message of a bundle is delivered before its last, so it holds only this much of the link's time.
const MAX_BUNDLE_TIME: Duration = Duration::from_millis(1);
/// A generous allowance for what a packet holds besides one whole message.
const PACKET_FRAMING: usize = 96;
/// Later than a timer alone would make it.
const LATE_TURN: Duration = Duration::from_millis(3);
/// Some seconds of short urgent messages, through a stall of the link.
const MAX_EXPEDITED_BYTES: usize = 3000;
/// With this many packets in flight, two will draw an acknowledgement though some are lost.
const SMALL_FLIGHT: u64 = 4;
/// At this loss, a silence is likelier a run of losses than a stall of the link.
const HEAVY_LOSS: f64 = 0.1;
/// The MTU is probed once in this many full packets at most.
const PACKETS_PER_MTU_PROBE: u32 = 24;

#[derive(Debug)]
pub(crate) struct Path {
    pub(crate) route: Route,
    pub(crate) validation: PathValidation,
    pub(crate) space: PacketSpace,
    pub(crate) recovery: Recovery,
    controller: Box<dyn Controller>,
    pacer: Pacer,
    /// Data is ready and only the pacer holds it back.
    awaits_pacer: bool,
    /// Data was ready, and the window open, when sending last stopped.
    is_backlogged: bool,
    turn_began_empty: bool,
    rate_limit: Option<Rate>,
    open_loop_rate: Option<Rate>,
    mtu: Mtu,
    /// Full packets since the last MTU probe. Only bulk data is worth probing the MTU for.
    full_packets: u32,
    packet_size: u16,
    /// What has left out of turn since a packet last left in its turn.
    expedited_bytes: usize,
    carries_only_bulk: bool,
    pub(crate) losses: LossMeter,
}

impl Path {
    pub(crate) fn new(route: Route, space: PacketSpace, assumed_rtt: Duration, mtu: Mtu) -> Self {
        let mut path = Self {
            route,
            validation: PathValidation::default(),
            space,
            recovery: Recovery::new(assumed_rtt),
            controller: Box::new(RateTracker::new(assumed_rtt)),
            pacer: Pacer::default(),
            awaits_pacer: false,
            is_backlogged: false,
            turn_began_empty: false,
            rate_limit: None,
            open_loop_rate: None,
            mtu,
            full_packets: 0,
            packet_size: 0,
            expedited_bytes: 0,
            carries_only_bulk: true,
            losses: LossMeter::default(),
        };
        path.fit_packet_size();
        path
    }

    /// Forgets what was measured, for a new path or a better first guess.
    pub(crate) fn restart(&mut self, assumed_rtt: Duration) {
        self.recovery.rtt.restart(assumed_rtt);
        self.controller.restart(assumed_rtt);
        self.mtu.restart();
        self.pacer = Pacer::default();
        self.losses = LossMeter::default();
        self.fit_packet_size();
    }

    pub(crate) fn configure(&mut self, config: &Config) {
        self.rate_limit =
            config.transmit_rate_limit.map(|it| Rate::from_bytes_per_second(it as f64));
        self.recovery.rtt.timeout_bounds = (config.min_probe_timeout, config.max_probe_timeout);
    }

    pub(crate) fn estimate(&self) -> PathEstimate {
        self.controller.estimate()
    }

    pub(crate) fn window(&self) -> u64 {
        self.controller.window()
    }

    /// Whether nothing of late suggests that a message may need to overtake another.
    pub(crate) fn set_bulk(&mut self, is_bulk: bool) {
        self.carries_only_bulk = is_bulk;
        self.controller.set_bulk(is_bulk);
    }

    /// Takes up the controller's wish for the peer's acknowledgements. Returns it if it is new.
    pub(crate) fn update_ack_spacing(&mut self) -> Option<Duration> {
        let spacing = self.controller.ack_spacing();
        (std::mem::replace(&mut self.recovery.rtt.ack_spacing, spacing) != spacing)
            .then_some(spacing)
    }

    /// Whether a packet of `len` bytes shuts the window, with too few ahead of it to be sure of an
    /// acknowledgement that is not delayed.
    pub(crate) fn stalls_after(&self, len: usize) -> bool {
        !self.has_room_after(len)
            && self.recovery.bytes_in_flight() < SMALL_FLIGHT * u64::from(self.packet_size)
    }

    pub(crate) fn packet_size(&self) -> usize {
        self.packet_size.into()
    }

    /// The best guess at the link's rate, or the application's limit if that is lower.
    pub(crate) fn link_rate(&self) -> Rate {
        self.limited(self.estimate().link_rate)
    }

    /// How many bytes of small messages are worth sending as one.
    pub(crate) fn bundle_size(&self, flow: Flow) -> usize {
        let rate = self.limited(self.estimate().bandwidth.unwrap_or(Rate::ZERO));
        let size = rate.bytes_in(MAX_BUNDLE_TIME) as usize;
        // On the other flows one packet's loss must not cost more than that packet's messages.
        if flow == Flow::ReliableSequenced {
            size
        } else {
            size.min(self.packet_size() - PACKET_FRAMING)
        }
    }

    pub(crate) fn sees_queue(&self) -> bool {
        self.controller.sees_queue(self.recovery.bytes_in_flight())
    }

    pub(crate) fn pacing_rate(&self) -> Rate {
        let controlled = || self.controller.pacing_rate(self.recovery.bytes_in_flight());
        self.limited(self.open_loop_rate.unwrap_or_else(controlled))
    }

    /// For a peer that has stopped acknowledging promptly: a fixed rate, no window and no probes.
    pub(crate) fn set_open_loop(&mut self, rate: Option<Rate>) {
        self.open_loop_rate = rate;
        self.recovery.withholds_probes = rate.is_some();
    }

    pub(crate) fn is_open_loop(&self) -> bool {
        self.open_loop_rate.is_some()
    }

    fn limited(&self, rate: Rate) -> Rate {
        self.rate_limit.map_or(rate, |limit| limit.min(rate))
    }

    pub(crate) fn is_rate_limited(&self) -> bool {
        self.rate_limit.is_some_and(|limit| {
            limit < self.controller.pacing_rate(self.recovery.bytes_in_flight())
        })
    }

    /// Whether the congestion window will still be open after `bytes` more.
    fn has_room_after(&self, bytes: usize) -> bool {
        self.recovery.bytes_in_flight() + (bytes as u64) < self.controller.window()
            || self.is_open_loop()
    }

    pub(crate) fn allows_data(&self, now: Instant, continues_batch: bool) -> bool {
        self.has_room_after(0) && self.pacer.allows(now, continues_batch)
    }

    /// Whether a message that overtakes others may leave ahead of the window and the pacer, which
    /// count it all the same. It is spared the wait for a packet's turn, or for a stalled link.
    pub(crate) fn allows_expedited(&self) -> bool {
        self.expedited_bytes < MAX_EXPEDITED_BYTES
    }

    pub(crate) fn may_lose_a_run(&self) -> bool {
        self.recovery.unanswered_probes() > 1 || self.losses.rate() > HEAVY_LOSS
    }

    /// If the path has stood empty while we waited for a turn, the host was the limit, not the link.
    pub(crate) fn on_turn(&mut self, now: Instant) {
        let free_since = self.pacer.ready_at().max(self.recovery.last_activity());
        self.turn_began_empty = self.recovery.bytes_in_flight() == 0;
        if self.turn_began_empty && now - free_since > LATE_TURN {
            self.controller.on_app_limited();
        }
    }

    /// Notes why sending has stopped: for want of data, or because the path takes no more.
    pub(crate) fn on_stopped(&mut self, now: Instant, has_data: bool) {
        self.is_backlogged = has_data && self.has_room_after(0);
        self.awaits_pacer = self.is_backlogged && !self.pacer.allows(now, false);
        if !has_data && self.has_room_after(0) {
            self.controller.on_app_limited();
        }
    }

    /// The one place where a packet is paced, tracked and counted.
    #[inline]
    pub(crate) fn on_packet_sent(
        &mut self,
        now: Instant,
        packet: BuiltPacket,
        counters: &mut Counters,
    ) {
        counters.sent_packets += 1;
        counters.sent_wire_bytes += packet.len as u64;
        counters.retransmitted_packets += u64::from(packet.is_retransmission);
        counters.repair_bytes += packet.repair_bytes as u64;
        if packet.is_paced {
            self.pace(now, packet.len);
        }
        let Some(number) = packet.ack_eliciting else {
            self.space.non_eliciting_run = self.space.non_eliciting_run.saturating_add(1);
            if packet.is_paced {
                // It has taken a share of the link that no sample will show.
                self.controller.on_app_limited();
            }
            return;
        };
        self.space.non_eliciting_run = 0;
        let (size, in_flight) = (packet.len as u32 + HEADERS, self.recovery.bytes_in_flight());
        let delivery = self.controller.on_packet_sent(now, size, in_flight);
        self.recovery.on_sent(SentPacket { number, delivery, frames: packet.frames });
    }

    fn pace(&mut self, now: Instant, len: usize) {
        self.expedited_bytes =
            if self.allows_data(now, true) { 0 } else { self.expedited_bytes + len };
        let is_full = (self.packet_size() * 3 / 4 + 1..=self.packet_size()).contains(&len);
        self.full_packets = self.full_packets.saturating_add(is_full.into());
        let rate = self.pacing_rate();
        let catch_up = || self.controller.catch_up(self.is_backlogged, self.turn_began_empty);
        self.pacer.on_sent(now, len as u32 + HEADERS, rate, catch_up);
        if self.is_rate_limited() && !self.sees_queue() {
            self.controller.on_app_limited();
        }
    }

    /// The size of an MTU probe, if the next packet is to be one.
    pub(crate) fn begin_mtu_probe(&mut self, now: Instant) -> Option<usize> {
        if self.full_packets < PACKETS_PER_MTU_PROBE || !self.allows_data(now, false) {
            return None;
        }
        let size = self.mtu.wanted_probe(now)?;
        if u64::from(size) > self.time_limited_size() {
            return None;
        }
        self.mtu.on_probe_sent(self.space.next_number(), size);
        self.full_packets = 0;
        Some(size.into())
    }

    /// See [`Recovery::on_ack`].
    pub(crate) fn on_ack(
        &mut self,
        now: Instant,
        ranges: impl Iterator<Item = Range<u64>>,
        evidence: AckEvidence,
    ) {
        let already_resolved = self.recovery.resolved.len();
        let timing = self.recovery.on_ack(now, ranges, evidence);
        self.on_packets_resolved(now, already_resolved, timing);
    }

    fn next_timeout(&self) -> Option<Instant> {
        let paced = self.awaits_pacer.then(|| self.pacer.ready_at());
        earliest([self.recovery.next_timeout(), self.space.received.due_at(), paced])
    }

    /// See [`Recovery::handle_timeout`].
    pub(crate) fn handle_timeout(&mut self, now: Instant) {
        self.awaits_pacer = false;
        let already_resolved = self.recovery.resolved.len();
        self.recovery.handle_timeout(now);
        self.on_packets_resolved(now, already_resolved, None);
    }

    fn on_packets_resolved(
        &mut self,
        now: Instant,
        already_resolved: usize,
        timing: Option<AckTiming>,
    ) {
        self.mtu.settle_probe(&mut self.recovery.resolved, already_resolved);
        let resolved = &mut self.recovery.resolved[already_resolved..];
        resolved.sort_unstable_by_key(|(packet, _)| packet.number);
        self.controller.on_packets_resolved(now, resolved, timing);
        self.mtu.watch_for_black_hole(
            resolved.iter().map(|(it, outcome)| (it.delivery.size - HEADERS, *outcome)),
        );
        resolved.iter().for_each(|(packet, outcome)| self.losses.count(packet.number, *outcome));
        self.fit_packet_size();
    }

    /// The largest packet that would not hold the link too long.
    fn time_limited_size(&self) -> u64 {
        let PathEstimate { bandwidth, has_filled_link, min_rtt, .. } = self.estimate();
        let rate = bandwidth.unwrap_or(Rate::ZERO);
        let measured = if self.carries_only_bulk {
            rate.bytes_in(MAX_BULK_PACKET_TIME)
        } else {
            FAIR_SIZE.clamp(rate.bytes_in(MAX_PACKET_TIME), rate.bytes_in(MAX_SMALL_PACKET_TIME))
        };
        let may_be_slow = has_filled_link || min_rtt > SLOW_LINK_RTT;
        if may_be_slow { measured.max(MIN_MTU.into()) } else { u64::MAX }
    }

    fn fit_packet_size(&mut self) {
        let size = self.time_limited_size().min(self.mtu.get().into()) as u16;
        if size != self.packet_size {
            self.packet_size = size;
            self.controller.set_packet_size(u32::from(size) + HEADERS);
        }
    }
}
