//! Model-based congestion control in the BBR family: send at the measured rate, keep about one
//! round trip of data in flight, and probe now and then for more. Loss alone is not congestion.
//!
//! Every constant is a time, a ratio or a count of packets, so none suits one speed only.

mod max_filter;
mod model;
mod pacer;
mod rate;
mod sampler;

use std::time::Duration;

use self::model::{Model, Round};
pub(crate) use self::pacer::Pacer;
pub(crate) use self::rate::Rate;
pub(crate) use self::sampler::Stamp;
use crate::recovery::{Fate, SentPacket};
use crate::time::Instant;

const INITIAL_PACKETS: u64 = 10;
const MIN_PACKETS: u64 = 3;
/// 2 / ln 2, the least gain that doubles the rate every round.
const STARTUP_GAIN: f64 = 2.89;
/// Start-up goes on while the bandwidth grows by this much within a few rounds.
const STARTUP_GROWTH: f64 = 1.25;
const STARTUP_PATIENCE: u8 = 3;
/// A probe that finds this much more is followed by another at once.
const PROBE_GROWTH: f64 = 1.12;
const CRUISE_ROUNDS: u32 = 6;

#[derive(Clone, Copy, Debug)]
enum Phase {
    /// Doubling the rate until the link is full.
    Startup {
        best: Option<Rate>,
        flat_rounds: u8,
    },
    /// Emptying the queue that start-up built.
    Drain,
    Cruise,
    /// Trying for more.
    ProbeUp,
    /// Emptying the queue that the try built.
    ProbeDown,
    /// Holding back, to time the path without our own queue.
    ProbeRtt {
        drained_at: Option<Instant>,
        min: Option<Duration>,
    },
}

impl Phase {
    /// The pacing rate as a multiple of the capacity, and the window as a multiple of the pipe.
    fn gains(self) -> (f64, f64) {
        match self {
            Self::Startup { .. } => (STARTUP_GAIN, STARTUP_GAIN),
            Self::Drain => (0.5, 1.5),
            Self::Cruise => (1.0, 1.25),
            Self::ProbeUp => (1.25, 1.5),
            Self::ProbeDown => (0.75, 1.25),
            Self::ProbeRtt { .. } => (1.0, 0.5),
        }
    }
}

#[derive(Debug)]
pub(crate) struct Congestion {
    model: Model,
    phase: Phase,
    phase_began: Instant,
    /// The bandwidth when the last probe began.
    probed_from: Option<Rate>,
    packet_size: u64,
    window: u64,
    pacing_rate: Rate,
}

impl Congestion {
    /// Its limits mean nothing until it has been given a packet size.
    pub(crate) fn new(assumed_rtt: Duration) -> Self {
        Self {
            model: Model::new(assumed_rtt),
            phase: Phase::Startup { best: None, flat_rounds: 0 },
            phase_began: Instant::EPOCH,
            probed_from: None,
            packet_size: 0,
            window: 0,
            pacing_rate: Rate::from_bytes_per_second(0.0),
        }
    }

    pub(crate) fn restart(&mut self, assumed_rtt: Duration) {
        let old = std::mem::replace(self, Self::new(assumed_rtt));
        // Packets in flight are stamped with its counts.
        self.model.sampler = old.model.sampler;
        self.set_packet_size(old.packet_size as u32);
    }

    pub(crate) fn base_rtt(&self) -> Duration {
        self.model.base_rtt()
    }

    /// Whether packets have lately been standing in a queue.
    pub(crate) fn sees_queue(&self) -> bool {
        self.model.sees_queue()
    }

    /// The best guess at the link's rate, which is optimistic until the link has been filled.
    pub(crate) fn link_rate(&self) -> Rate {
        self.pacing_rate * (1.0 / self.phase.gains().0)
    }

    /// The most that may be in flight.
    pub(crate) fn window(&self) -> u64 {
        self.window
    }

    pub(crate) fn pacing_rate(&self) -> Rate {
        self.pacing_rate
    }

    /// The highest delivery rate of late: a lower bound until the link has been filled.
    pub(crate) fn bandwidth(&self) -> Option<Rate> {
        self.model.bandwidth()
    }

    pub(crate) fn has_filled_link(&self) -> bool {
        !matches!(self.phase, Phase::Startup { .. })
    }

    pub(crate) fn set_packet_size(&mut self, packet_size: u32) {
        self.packet_size = packet_size.into();
        self.update_limits();
    }

    pub(crate) fn on_sent(&mut self, now: Instant, size: u32, in_flight: u64) -> Stamp {
        let gentle = matches!(self.phase, Phase::ProbeDown | Phase::ProbeRtt { .. });
        self.model.sampler.stamp(now, size, in_flight, gentle)
    }

    /// The link could have taken more, but there was nothing to give it.
    pub(crate) fn on_app_limited(&mut self, in_flight: u64) {
        self.model.sampler.on_app_limited(in_flight);
    }

    /// Takes everything that one acknowledgement or timeout decided.
    pub(crate) fn on_decided(
        &mut self,
        now: Instant,
        packets: &[(SentPacket, Fate)],
        rtt: Option<Duration>,
        in_flight: u64,
    ) {
        if let Some(rtt) = rtt {
            self.model.on_rtt(now, rtt);
        }
        let (mut bytes, mut newest) = (0, None::<&SentPacket>);
        for (packet, fate) in packets {
            self.model.on_fate(&packet.stamp, *fate == Fate::Lost);
            if *fate == Fate::Acknowledged {
                bytes += u64::from(packet.stamp.size);
                newest = newest.filter(|newest| newest.number > packet.number).or(Some(packet));
            }
        }
        let Some(SentPacket { stamp: newest, .. }) = newest else { return };
        let round = self.model.on_ack(now, bytes, newest, self.window);
        if let Some(next) = self.next_phase(now, newest, round, rtt, in_flight) {
            if matches!(next, Phase::ProbeUp) {
                self.probed_from = self.bandwidth();
            }
            self.phase = next;
            self.phase_began = now;
        }
        self.update_limits();
    }

    fn next_phase(
        &mut self,
        now: Instant,
        newest: &Stamp,
        round: Option<Round>,
        rtt: Option<Duration>,
        in_flight: u64,
    ) -> Option<Phase> {
        let (elapsed, base_rtt) = (now - self.phase_began, self.model.base_rtt());
        let bandwidth = self.bandwidth();
        let drained = in_flight <= self.model.pipe(1.0) + self.packet_size;
        let probe_paid = self.probed_from.is_some_and(|from| bandwidth > Some(from * PROBE_GROWTH));
        match &mut self.phase {
            Phase::Startup { best, flat_rounds } => {
                let round = round?;
                if bandwidth > best.map(|best| best * STARTUP_GROWTH) {
                    (*best, *flat_rounds) = (bandwidth, 0);
                    return None;
                }
                *flat_rounds += 1;
                (round.queued || *flat_rounds >= STARTUP_PATIENCE).then_some(Phase::Drain)
            }
            Phase::ProbeRtt { drained_at, min } => {
                *min = [*min, rtt].into_iter().flatten().min();
                self.model.sampler.on_app_limited(in_flight);
                if in_flight <= self.window {
                    drained_at.get_or_insert(now);
                }
                let min = min.filter(|_| drained_at.is_some_and(|at| newest.sent_at >= at))?;
                self.model.replace_min_rtt(now, min);
                Some(Phase::Cruise)
            }
            _ if self.model.min_rtt_is_stale(now) => {
                Some(Phase::ProbeRtt { drained_at: None, min: None })
            }
            Phase::Drain => (drained || elapsed > base_rtt * 4).then_some(Phase::Cruise),
            Phase::ProbeUp => (newest.sent_at >= self.phase_began).then_some(Phase::ProbeDown),
            Phase::ProbeDown => {
                (elapsed > if drained { base_rtt / 4 } else { base_rtt }).then_some(Phase::Cruise)
            }
            Phase::Cruise => {
                let packet_time = self.pacing_rate.time_for(self.packet_size);
                let cruised = elapsed > (base_rtt + packet_time) * CRUISE_ROUNDS;
                (probe_paid || cruised).then_some(Phase::ProbeUp)
            }
        }
    }

    fn update_limits(&mut self) {
        let (pacing_gain, window_gain) = self.phase.gains();
        self.pacing_rate = self.model.capacity() * pacing_gain;
        let headroom = match self.phase {
            Phase::ProbeRtt { .. } => 0,
            _ => self.model.bunching() + self.packet_size,
        };
        self.window = (self.model.pipe(window_gain) + headroom).max(MIN_PACKETS * self.packet_size);
        if !self.has_filled_link() {
            let initial = INITIAL_PACKETS * self.packet_size;
            let initial_rate = Rate::of(initial, self.model.base_rtt()) * STARTUP_GAIN;
            self.pacing_rate = self.pacing_rate.max(initial_rate);
            self.window = self.window.clamp(initial, initial + self.model.sampler.delivered);
        }
    }
}
