//! Model-based congestion control in the BBR family: send at the measured rate, ease off while a
//! queue stands, and probe now and then for more. Loss alone is not congestion.
//!
//! The pacing rate does the steering. The window is only a backstop, loose enough that lost
//! acknowledgements do not stall the link and that a flow which keeps the queue full cannot
//! squeeze us out. Every constant but the size of a socket's buffer is a time, a ratio or a count
//! of packets, so none suits one speed only.

use std::time::Duration;

use super::model::{HOST_STALL, Model};
use super::sampler::SAMPLE_PACKETS;
use super::{Controller, PathEstimate, Rate};
use crate::packet::{DeliveryState, Effort, PacketOutcome, SentPacket};
use crate::time::Instant;

const INITIAL_PACKETS: u64 = 6;
const MIN_PACKETS: u64 = 3;
/// 2 / ln 2, the least gain that doubles the rate every round.
const STARTUP_GAIN: f64 = 2.89;
/// Start-up goes on while the capacity grows by this much within a few rounds.
const STARTUP_GROWTH: f64 = 1.25;
const STARTUP_PATIENCE: u64 = 3;
const NEWCOMER_ROUNDS: u64 = 14;
const PROBE_GAIN: f64 = 1.25;
/// However restrained, a probe must confirm the capacity, or that would shrink with each cycle.
const MIN_PROBE_GAIN: f64 = 1.1;
const DRAIN_GAIN: f64 = 0.75;
/// A probe that finds this much more is followed by another at once.
const PROBE_GROWTH: f64 = 1.12;
/// After this many such probes in a row, the link has grown enough to start up again.
const PROBES_BEFORE_RESTART: u8 = 3;
/// A cruise lasts both this many rounds and this many packets, so probes stay a small part of it.
const CRUISE_ROUNDS: u64 = 6;
const CRUISE_PACKETS: u64 = 36;
/// A probe that overflows the queue halves any TCP flow in it, so the next gives that time to grow.
const POLITE_CRUISE: Duration = Duration::from_secs(2);
/// Beside another flow we ease off further, since it grows only into the room that we leave.
const CONTESTED_GAIN: f64 = 0.65;
/// Cruising works off an excess queue over about this many round trips.
const EASING_RTTS: f64 = 1.25;
const MAX_CATCH_UP: Duration = Duration::from_millis(50);
const WINDOW_GAIN: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
enum Phase {
    /// Doubling the rate until the link is full.
    Startup {
        best: Rate,
        grew_in_round: u64,
        heeds_queue: bool,
    },
    /// Emptying the queue that start-up built.
    Drain,
    Cruise,
    /// Trying for more.
    ProbeUp,
    /// Emptying the queue that the try built, and seeing what the link loses by itself.
    ProbeDown,
    /// Holding back, to time the path without our own queue.
    ProbeRtt {
        drained_at: Option<Instant>,
        min: Option<Duration>,
    },
}

/// When a phase began, by each of the measures that can end one.
#[derive(Clone, Copy, Debug, Default)]
struct Since {
    time: Instant,
    round: u64,
    sent: u64,
}

#[derive(Debug)]
pub(crate) struct Bbr {
    model: Model,
    phase: Phase,
    since: Since,
    /// Set when start-up first ends.
    has_filled_link: bool,
    has_contended: bool,
    /// The capacity when the last probe began.
    probed_from: Option<Rate>,
    paying_probes: u8,
    window: u64,
    pacing_rate: Rate,
}

impl Bbr {
    /// Its limits mean nothing until it has been given a packet size.
    pub(crate) fn new(assumed_rtt: Duration) -> Self {
        Self {
            model: Model::new(assumed_rtt),
            phase: Phase::Startup { best: Rate::ZERO, grew_in_round: 0, heeds_queue: true },
            since: Since::default(),
            has_filled_link: false,
            has_contended: false,
            probed_from: None,
            paying_probes: 0,
            window: 0,
            pacing_rate: Rate::ZERO,
        }
    }

    /// The link's rate as measured: a lower bound until the link has been filled.
    fn bandwidth(&self) -> Option<Rate> {
        self.model.measured_capacity()
    }

    /// The best guess at the link's rate, which is optimistic until the link has been filled.
    fn link_rate(&self) -> Rate {
        let initial = Rate::of(INITIAL_PACKETS * self.model.packet_size, self.base_rtt());
        self.model.capacity().max(if self.has_filled_link { Rate::ZERO } else { initial })
    }

    fn phase(&self) -> &'static str {
        match self.phase {
            Phase::Startup { .. } => "startup",
            Phase::Drain => "drain",
            Phase::Cruise => "cruise",
            Phase::ProbeUp => "probe-up",
            Phase::ProbeDown => "probe-down",
            Phase::ProbeRtt { .. } => "probe-rtt",
        }
    }

    fn base_rtt(&self) -> Duration {
        self.model.base_rtt()
    }

    fn enter(&mut self, now: Instant, phase: Phase) {
        self.phase = phase;
        self.since = Since { time: now, round: self.model.rounds, sent: self.model.sampler.sent };
        self.has_filled_link = true;
    }

    fn next_phase(
        &mut self,
        now: Instant,
        newest: &DeliveryState,
        rtt: Option<Duration>,
        in_flight: u64,
    ) -> Option<Phase> {
        let model = &mut self.model;
        let rounds = model.rounds - self.since.round;
        match &mut self.phase {
            Phase::Startup { best, grew_in_round, heeds_queue } => {
                // A sender that is still here after so long is too quiet to have built a queue.
                if let Some(rtt) = rtt.filter(|_| model.min_rtt_is_stale(now)) {
                    model.replace_min_rtt(now, rtt);
                }
                if model.capacity() > *best * STARTUP_GROWTH {
                    (*best, *grew_in_round) = (model.capacity(), model.rounds);
                }
                let is_flat = model.rounds > *grew_in_round + STARTUP_PATIENCE;
                (is_flat || (*heeds_queue && model.note_building_queue())).then_some(Phase::Drain)
            }
            Phase::ProbeRtt { drained_at, min } => {
                *min = [*min, rtt].into_iter().flatten().min();
                model.sampler.on_app_limited();
                if in_flight <= self.window {
                    drained_at.get_or_insert(now);
                }
                let min = min.filter(|_| drained_at.is_some_and(|at| newest.sent_at >= at))?;
                model.on_rtt_probed(now, min);
                Some(Phase::Cruise)
            }
            // The queue that ended start-up was another flow's, and says nothing of our share.
            Phase::Cruise
                if model.is_swamped() && model.rounds <= NEWCOMER_ROUNDS && !self.has_contended =>
            {
                self.has_contended = true;
                Some(Phase::Startup {
                    best: model.capacity(),
                    grew_in_round: model.rounds,
                    heeds_queue: false,
                })
            }
            Phase::Cruise if model.min_rtt_is_stale(now) => {
                Some(Phase::ProbeRtt { drained_at: None, min: None })
            }
            Phase::Drain => {
                let is_drained = in_flight <= model.bdp(1.0) + model.packet_size;
                (is_drained || rounds > 2).then(|| {
                    // Start-up may have ended on a false sign, so the first probe is not put off.
                    (self.probed_from, self.paying_probes) = (Some(Rate::ZERO), 0);
                    Phase::Cruise
                })
            }
            Phase::ProbeUp => None,
            Phase::ProbeDown => {
                let is_drained =
                    in_flight <= model.bdp(1.0) + model.aggregation.jitter() + model.packet_size;
                let least =
                    (model.base_rtt() / 2).max(model.capacity().time_for(2 * model.packet_size));
                let elapsed = now - self.since.time;
                (elapsed > if is_drained { least } else { least * 3 }).then_some(Phase::Cruise)
            }
            Phase::Cruise => self.after_cruise(now, rounds),
        }
    }

    fn after_cruise(&mut self, now: Instant, rounds: u64) -> Option<Phase> {
        let capacity = self.model.capacity();
        let packets = (self.model.sampler.sent - self.since.sent) / self.model.packet_size;
        let is_too_soon =
            self.model.losses.probe_overflowed() && now - self.since.time < POLITE_CRUISE;
        let has_room = self.model.extra_delay() <= self.model.tolerated_delay();
        if has_room && self.probed_from.is_some_and(|from| capacity > from * PROBE_GROWTH) {
            self.paying_probes += 1;
        } else if rounds >= CRUISE_ROUNDS && packets >= CRUISE_PACKETS && !is_too_soon {
            self.paying_probes = 0;
            self.model.end_cycle();
        } else {
            return None;
        }
        self.model.losses.review();
        self.probed_from = Some(capacity);
        Some(if self.paying_probes < PROBES_BEFORE_RESTART {
            Phase::ProbeUp
        } else {
            Phase::Startup { best: capacity, grew_in_round: self.model.rounds, heeds_queue: true }
        })
    }

    fn update_limits(&mut self, in_flight: u64) {
        let model = &self.model;
        let usual = model.bdp(WINDOW_GAIN) + model.aggregation.burst() + 2 * model.packet_size;
        let least = if model.is_contested() { CONTESTED_GAIN } else { DRAIN_GAIN };
        let (gain, window) = match self.phase {
            Phase::Startup { .. } => {
                let initial = INITIAL_PACKETS * model.packet_size;
                let window = model.bdp(STARTUP_GAIN) + model.aggregation.burst();
                (STARTUP_GAIN, window.clamp(initial, initial + model.sampler.delivered))
            }
            Phase::Drain => (0.5, usual),
            Phase::Cruise => {
                let excess = model.excess_queue(in_flight).div_duration_f64(model.base_rtt());
                ((1.0 - excess / EASING_RTTS).max(least).min(model.losses.loss_backoff()), usual)
            }
            Phase::ProbeUp => {
                ((PROBE_GAIN * model.losses.loss_backoff()).max(MIN_PROBE_GAIN), usual)
            }
            Phase::ProbeDown => (least * model.losses.loss_backoff(), usual),
            Phase::ProbeRtt { .. } => (DRAIN_GAIN * model.losses.loss_backoff(), model.bdp(0.6)),
        };
        self.window =
            window.min(model.most_held(STARTUP_GAIN)).max(MIN_PACKETS * model.packet_size);
        self.pacing_rate = self.link_rate() * gain;
    }
}

impl Controller for Bbr {
    fn restart(&mut self, assumed_rtt: Duration) {
        let old = std::mem::replace(self, Self::new(assumed_rtt)).model;
        // Packets in flight are stamped with its count.
        self.model.sampler.sent = old.sampler.sent;
        self.set_packet_size(old.packet_size as u32, 0);
    }

    fn window(&self) -> u64 {
        self.window
    }

    fn pacing_rate(&self) -> Rate {
        self.pacing_rate
    }

    fn catch_up(&self, was_held_up: bool, is_path_empty: bool) -> Duration {
        let is_shallow = self.model.losses.loss_backoff() < 1.0;
        match (was_held_up, is_path_empty) {
            _ if is_shallow => Duration::ZERO,
            (true, true) => MAX_CATCH_UP,
            (true, false) => (self.base_rtt().min(self.model.spare_depth()) / 2).min(MAX_CATCH_UP),
            (false, true) => HOST_STALL,
            (false, false) => Duration::ZERO,
        }
    }

    fn sees_queue(&self, in_flight: u64) -> bool {
        self.model.extra_delay() > self.base_rtt() * 2 && in_flight > 2 * self.model.packet_size
    }

    fn set_packet_size(&mut self, packet_size: u32, in_flight: u64) {
        self.model.packet_size = packet_size.into();
        self.update_limits(in_flight);
    }

    fn on_packet_sent(&mut self, now: Instant, size: u32, in_flight: u64) -> DeliveryState {
        let effort = match self.phase {
            Phase::Startup { .. } | Phase::ProbeUp => Effort::Probing,
            Phase::Cruise => Effort::Steady,
            Phase::Drain | Phase::ProbeDown | Phase::ProbeRtt { .. } => Effort::Gentle,
        };
        let delivery = self.model.sampler.on_sent(now, size, in_flight, effort);
        // A probe is over once enough has been sent for one whole sample, not when that is heard.
        let sent = self.model.sampler.sent - self.since.sent;
        let surviving = sent as f64 * (1.0 - self.model.losses.random());
        let is_enough = surviving as u64 > SAMPLE_PACKETS * self.model.packet_size;
        if matches!(self.phase, Phase::ProbeUp)
            && is_enough
            && now - self.since.time > self.base_rtt() * 9 / 8
        {
            self.enter(now, Phase::ProbeDown);
            self.update_limits(in_flight);
        }
        delivery
    }

    fn on_app_limited(&mut self) {
        self.model.sampler.on_app_limited();
    }

    fn on_packets_resolved(
        &mut self,
        now: Instant,
        packets: &[(SentPacket, PacketOutcome)],
        rtt: Option<Duration>,
        in_flight: u64,
    ) {
        if let Some(rtt) = rtt {
            self.model.on_rtt(now, rtt);
        }
        let (mut bytes, mut newest) = (0, None::<&SentPacket>);
        for (packet, outcome) in packets {
            self.model.on_outcome(&packet.delivery, *outcome == PacketOutcome::Lost);
            if *outcome == PacketOutcome::Acknowledged {
                bytes += u64::from(packet.delivery.size);
                newest = newest.filter(|newest| newest.number > packet.number).or(Some(packet));
            }
        }
        let Some(SentPacket { delivery: newest, .. }) = newest else { return };
        if let Some(rtt) = rtt {
            self.model.losses.on_timed(newest, rtt, bytes);
        }
        self.model.on_ack(now, bytes, newest, self.window);
        if let Some(next) = self.next_phase(now, newest, rtt, in_flight) {
            self.enter(now, next);
        }
        self.update_limits(in_flight);
    }

    fn estimate(&self) -> PathEstimate {
        PathEstimate {
            bandwidth: self.bandwidth(),
            link_rate: self.link_rate(),
            has_filled_link: self.has_filled_link,
            min_rtt: self.model.min_rtt,
            phase: self.phase(),
        }
    }
}
