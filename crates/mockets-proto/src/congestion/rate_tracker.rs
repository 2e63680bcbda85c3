//! The controller. Its window is what the link delivered just now, over a round trip and a short
//! queue. So the window stops when the link stops, and grows for as long as the queue is shorter
//! than that. Loss alone is not congestion. `docs/congestion-control.md` has the reasoning.

use std::time::Duration;

use super::ack_spacing::AckSpacing;
use super::bandwidth::{Bandwidth, Conditions};
use super::cross_traffic::{CrossTraffic, Scale};
use super::delay::Delay;
use super::loss_limit::{LossLimit, Signs};
use super::params::{
    BULK, BUNCH_PACKETS, CONTEST_GAIN, DEPTH_MEMORY, DEPTH_MEMORY_RTTS, DOUBLING_RTT, FADE,
    FADE_TARGET, FIRST_TRAIN_GAIN, FULL_STRETCH, HOST_STALL, INITIAL_PACKETS, LIGHT_LOAD,
    MAX_GROWTH, MAX_LIMITED_SPACING, MAX_PACING_GAIN, MAX_STARTUP_QUEUE, MAX_TARGET, MIN_PACKETS,
    MIXED, OVERFLOW_BACKOFF, OVERFULL, QueuePolicy, RATE_SPAN, RESERVE_BYTES, RESTART_RTTS,
    RTT_FLOOR, SLACK_GAIN, SLACK_PACKETS, SPARE_PACKETS, STARTUP_GAIN, TRAIN_PACKETS,
};
use super::peer_buffer::PeerBuffer;
use super::{Controller, PathEstimate, Rate};
use crate::packet::{AckTiming, DeliveryState, PacketOutcome, SentPacket};
use crate::time::{GRANULARITY, Instant};

#[derive(Clone, Copy, Debug)]
enum Phase {
    /// Sending trains, each faster than the last, until the link stretches one.
    Startup,
    /// With when the link last had a queue, or we had nothing to give it.
    Cruise { spare_since: Instant },
}

#[derive(Debug)]
pub(crate) struct RateTracker {
    phase: Phase,
    delay: Delay,
    bandwidth: Bandwidth,
    loss_limit: LossLimit,
    cross_traffic: CrossTraffic,
    ack_spacing: AckSpacing,
    peer_buffer: PeerBuffer,
    packet_size: u64,
    sent: u64,
    delivered: u64,
    /// How often sending has stopped for the window or the application.
    pauses: u32,
    /// The bytes sent when the application last had no more.
    app_limited_until: u64,
    /// Until then the link's buffer is known to hold all that the window puts in it.
    deep_until: Instant,
    has_filled_link: bool,
    is_bulk: bool,
    window: u64,
    /// What may be in flight beyond the window while acknowledgements go missing.
    slack: u64,
    pacing_rate: Rate,
}

impl RateTracker {
    pub(crate) fn new(assumed_rtt: Duration) -> Self {
        Self {
            phase: Phase::Startup,
            delay: Delay::new(assumed_rtt),
            bandwidth: Bandwidth::default(),
            loss_limit: LossLimit::default(),
            cross_traffic: CrossTraffic::default(),
            ack_spacing: AckSpacing::default(),
            peer_buffer: PeerBuffer::default(),
            packet_size: 0,
            sent: 0,
            delivered: 0,
            pauses: 0,
            app_limited_until: 0,
            deep_until: Instant::EPOCH,
            has_filled_link: false,
            is_bulk: true,
            window: 0,
            slack: 0,
            pacing_rate: Rate::ZERO,
        }
    }

    /// The round trip without the forward queue.
    fn base_rtt(&self) -> Duration {
        self.delay.min_rtt().max(RTT_FLOOR) + self.delay.return_queue()
    }

    /// The queue to hold when alone. It must outlast the wait between acknowledgements.
    fn target(&self) -> Duration {
        let (gap, jitter) = (self.delay.ack_gap(), self.delay.jitter());
        let wanted = self.base_rtt().mul_f64(self.policy().target_share);
        let wanted = wanted.clamp(HOST_STALL, MAX_TARGET).max(gap);
        if self.is_bulk {
            // Bunches show as jitter too, and must not count twice.
            return wanted + jitter.saturating_sub(gap);
        }
        let fade = (FADE.0 - self.bandwidth.share_of_peak()) / (FADE.0 - FADE.1);
        wanted.max(jitter / 2) + FADE_TARGET.mul_f64(fade.clamp(0.0, 1.0))
    }

    fn policy(&self) -> QueuePolicy {
        if self.is_bulk { BULK } else { MIXED }
    }

    /// The delay of a packet behind the target queue and the spare packets.
    fn full_queue(&self) -> Duration {
        self.target() + self.bandwidth.goodput().time_for((SPARE_PACKETS + 1) * self.packet_size)
    }

    fn is_overfull(&self) -> bool {
        self.delay.queue() > self.full_queue().mul_f64(OVERFULL)
    }

    fn link_rate(&self) -> Rate {
        let initial = || Rate::of(INITIAL_PACKETS * self.packet_size, self.base_rtt());
        match self.bandwidth.estimate() {
            Some(rate) if self.has_filled_link => rate,
            Some(rate) => rate.max(initial()),
            None => initial(),
        }
    }

    /// By how much the window may grow in a round trip.
    fn growth(&self) -> f64 {
        self.base_rtt().div_duration_f64(DOUBLING_RTT).clamp(STARTUP_GAIN, MAX_GROWTH)
    }

    fn on_timed(&mut self, now: Instant, packet: &DeliveryState, timing: AckTiming) {
        let is_bunch = self.bandwidth.newly_delivered() > BUNCH_PACKETS * self.packet_size;
        let queues = self.delay.on_ack(now, packet.sent_at, timing, is_bunch);
        self.ack_spacing.on_ack(now, packet.sent_at, queues.back, self.delay.jitter());
        if self.cross_traffic.is_testing() {
            self.bandwidth.skip(packet);
        } else {
            self.bandwidth.on_timed(packet, queues, self.conditions());
        }
        let scale = self.scale();
        if let Some(longer) = self.cross_traffic.on_ack(now, packet.sent_at, queues.forward, scale)
        {
            self.delay.lengthen(longer);
        }
        let is_app_limited = packet.sent <= self.app_limited_until;
        self.review_loss(now, scale, is_app_limited);
        self.phase = self.next_phase(now, is_app_limited);
        self.has_filled_link |= matches!(self.phase, Phase::Cruise { .. });
    }

    fn conditions(&self) -> Conditions {
        let span = match self.phase {
            Phase::Startup => (self.base_rtt() / 8).max(HOST_STALL),
            Phase::Cruise { .. } => (self.base_rtt() / 2).max(RATE_SPAN),
        };
        Conditions {
            span,
            drained: if self.has_filled_link { span / 2 } else { Duration::ZERO },
            jitter: self.delay.jitter(),
            usual_loss: self.loss_limit.usual_loss(),
            is_overfull: self.is_overfull(),
            packet_size: self.packet_size,
        }
    }

    fn scale(&self) -> Scale {
        let (rate, rtt, jitter) = (self.link_rate(), self.base_rtt(), self.delay.jitter());
        let packet_time = rate.time_for(self.packet_size);
        Scale {
            drained: rate.bytes_in(rtt).saturating_sub(self.packet_size),
            rtt,
            peak_packet_time: self.bandwidth.peak().time_for(self.packet_size),
            jitter: jitter / 2 + GRANULARITY,
            noise: HOST_STALL / 2 + jitter + packet_time,
            friendly: self.target() + packet_time,
        }
    }

    fn review_loss(&mut self, now: Instant, scale: Scale, is_app_limited: bool) {
        if self.delay.queue() > self.full_queue() {
            self.deep_until = now + scale.rtt * DEPTH_MEMORY_RTTS + DEPTH_MEMORY;
        }
        let is_light = is_app_limited && self.bandwidth.mean() < self.link_rate() * LIGHT_LOAD;
        let signs = Signs {
            rtt: scale.rtt,
            batch: (self.link_rate().bytes_in(GRANULARITY) / self.packet_size) as u32,
            has_queue: self.delay.queue() + HOST_STALL / 4 > scale.noise,
            cannot_overflow: !self.is_overfull() && (is_light || now < self.deep_until),
        };
        self.loss_limit.review(now, signs);
        if let Some(limit) = self.loss_limit.get() {
            self.bandwidth.limit_peak(limit);
        }
    }

    fn next_phase(&self, now: Instant, is_app_limited: bool) -> Phase {
        let (queue, is_limited) = (self.delay.queue(), self.loss_limit.get().is_some());
        let is_full = match self.phase {
            Phase::Startup => self.is_train_stretched() || queue > self.target(),
            Phase::Cruise { .. } => is_app_limited || queue > self.target() / 2,
        };
        match self.phase {
            _ if is_full || is_limited => Phase::Cruise { spare_since: now },
            Phase::Cruise { spare_since }
                if now - spare_since > self.base_rtt() * RESTART_RTTS + RATE_SPAN =>
            {
                Phase::Startup
            }
            phase => phase,
        }
    }

    fn is_train_stretched(&self) -> bool {
        let (train, noise) = (self.bandwidth.train(), self.delay.jitter() + HOST_STALL / 2);
        train.sent >= TRAIN_PACKETS * self.packet_size
            && train.arrival_span > train.send_span.mul_f64(FULL_STRETCH) + noise
    }

    /// What fills the path and a queue of `allowance`.
    fn steady_window(&self, allowance: Duration) -> u64 {
        let (rate, base) = (self.link_rate(), self.base_rtt());
        let QueuePolicy { reserve_share, max_reserve, .. } = self.policy();
        // On a half-duplex link the first packet of a turn waits twice the mean for its answer.
        let turn = if self.is_bulk { self.delay.return_queue() } else { Duration::ZERO };
        let recent = rate.bytes_in(base + allowance + self.ack_spacing.get().max(turn))
            + SPARE_PACKETS * self.packet_size;
        let reserve = (self.bandwidth.peak() * reserve_share).bytes_in(base + allowance);
        recent.max(reserve.min(rate.bytes_in(base + max_reserve) + RESERVE_BYTES))
    }

    fn update_limits(&mut self) {
        let (rate, base) = (self.link_rate(), self.base_rtt());
        let allowance = self.target().max(self.cross_traffic.queue() * CONTEST_GAIN);
        let mut window = self.steady_window(allowance);
        let pacing_rate = match self.phase {
            Phase::Startup if self.bandwidth.train().sent == 0 => {
                rate * (FIRST_TRAIN_GAIN * self.growth())
            }
            Phase::Startup => {
                window = window.max((rate * STARTUP_GAIN).bytes_in(base.min(MAX_STARTUP_QUEUE)));
                (rate * STARTUP_GAIN).max(Rate::of(window, base + allowance))
            }
            Phase::Cruise { .. } => {
                let gain = MAX_PACING_GAIN.min(1.0 + allowance.div_duration_f64(base));
                Rate::of(window, base + self.delay.queue().min(allowance)) * gain
            }
        };
        let least = Rate::of(self.packet_size, base.max(MAX_LIMITED_SPACING));
        self.pacing_rate =
            self.loss_limit.get().map_or(pacing_rate, |limit| pacing_rate.min(limit.max(least)));

        if let Some(drained) = self.cross_traffic.drain_window() {
            self.window = drained.max(1);
            self.slack = 0;
            return;
        }
        if self.delay.min_rtt() < RTT_FLOOR {
            let path = (rate * STARTUP_GAIN).bytes_in(self.delay.min_rtt());
            window = window.min(self.peer_buffer.bytes().max(path));
        }
        let earned = INITIAL_PACKETS * self.packet_size
            + (self.delivered as f64 * (self.growth() - 1.0)) as u64;
        self.window = window.min(earned).max(MIN_PACKETS * self.packet_size);
        self.slack = if self.is_overfull() {
            0
        } else {
            (self.loss_limit.usual_loss() * SLACK_PACKETS * self.packet_size as f64) as u64
        }
        .min(self.window);
    }

    fn phase_name(&self) -> &'static str {
        match self.phase {
            Phase::Startup => "startup",
            _ if self.cross_traffic.is_testing() => "drain",
            _ if self.loss_limit.is_on_trial() => "loss-trial",
            _ if self.loss_limit.get().is_some() => "loss-limited",
            _ if self.cross_traffic.is_contested() => "compete",
            Phase::Cruise { .. } => "cruise",
        }
    }
}

impl Controller for RateTracker {
    fn on_packet_sent(&mut self, now: Instant, size: u32, in_flight: u64) -> DeliveryState {
        self.sent += u64::from(size);
        let packet = DeliveryState { sent_at: now, size, sent: self.sent, pauses: self.pauses };
        if self.cross_traffic.drain_window().is_some() && in_flight < self.window {
            self.cross_traffic.on_drained(now);
            self.update_limits();
        }
        if in_flight + u64::from(size) >= self.window() {
            self.pauses = self.pauses.wrapping_add(1);
        }
        packet
    }

    fn on_app_limited(&mut self) {
        self.pauses = self.pauses.wrapping_add(1);
        self.app_limited_until = self.sent;
    }

    fn on_packets_resolved(
        &mut self,
        now: Instant,
        packets: &[(SentPacket, PacketOutcome)],
        timing: Option<AckTiming>,
    ) {
        if packets.is_empty() {
            return;
        }
        let may_be_ours = !self.cross_traffic.is_contested() && now >= self.deep_until;
        let mut newest = None;
        for (SentPacket { delivery: packet, .. }, outcome) in packets {
            let is_lost = *outcome == PacketOutcome::Lost;
            self.loss_limit.count(packet, is_lost, may_be_ours);
            self.peer_buffer.count(now, packet, is_lost);
            if !is_lost {
                self.delivered += u64::from(packet.size);
                self.bandwidth.on_delivered(packet.size);
                newest = Some(packet);
            } else if self.is_overfull() {
                self.bandwidth.limit_peak(self.bandwidth.peak() * OVERFLOW_BACKOFF);
            }
        }
        if let (Some(packet), Some(timing)) = (newest, timing) {
            self.on_timed(now, packet, timing);
        }
        self.update_limits();
    }

    fn set_packet_size(&mut self, packet_size: u32) {
        self.packet_size = packet_size.into();
        self.update_limits();
    }

    fn set_bulk(&mut self, is_bulk: bool) {
        self.is_bulk = is_bulk;
    }

    fn restart(&mut self, assumed_rtt: Duration) {
        // Packets in flight carry the count of bytes sent.
        *self = Self { sent: self.sent, packet_size: self.packet_size, ..Self::new(assumed_rtt) };
        self.update_limits();
    }

    fn window(&self) -> u64 {
        self.window + self.slack
    }

    fn pacing_rate(&self, in_flight: u64) -> Rate {
        if self.slack > 0 && in_flight + self.packet_size >= self.window {
            self.pacing_rate.min(self.link_rate() * SLACK_GAIN)
        } else {
            self.pacing_rate
        }
    }

    fn ack_spacing(&self) -> Duration {
        self.ack_spacing.get()
    }

    /// After a stall of our own, a burst refills the queue that keeps the link busy through the
    /// next. On an empty path it keeps batches whole, without which a host with many connections
    /// would spend itself on lone packets.
    fn catch_up(&self, was_held_up: bool, is_path_empty: bool) -> Duration {
        let may_burst = self.loss_limit.get().is_none() && self.has_filled_link;
        if may_burst && (was_held_up || is_path_empty) { HOST_STALL } else { Duration::ZERO }
    }

    fn sees_queue(&self, in_flight: u64) -> bool {
        in_flight > SPARE_PACKETS * self.packet_size
            && self.delay.queue() > self.base_rtt().max(self.target()) * 2
    }

    fn estimate(&self) -> PathEstimate {
        PathEstimate {
            bandwidth: self.bandwidth.estimate().map(|rate| self.loss_limit.bound(rate)),
            link_rate: self.loss_limit.bound(self.link_rate()),
            has_filled_link: self.has_filled_link,
            min_rtt: self.delay.min_rtt(),
            phase: self.phase_name(),
        }
    }
}
