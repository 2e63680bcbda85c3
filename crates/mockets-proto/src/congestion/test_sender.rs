//! Drives a controller over an ideal bottleneck, with no connection.

use std::collections::VecDeque;
use std::time::Duration;

use super::{Controller, Pacer, Rate};
use crate::packet::{AckTiming, PacketOutcome, SentFrames, SentPacket};
use crate::time::Instant;

pub(super) const PACKET: u32 = 1250;
const TICK: Duration = Duration::from_micros(250);

pub(super) struct TestSender<C> {
    pub(super) controller: C,
    pub(super) link_rate: Rate,
    pub(super) rtt: Duration,
    /// One packet in this many is lost, after it has taken its turn on the link.
    pub(super) loses_one_in: Option<u64>,
    /// What the application offers, unless it always has more.
    pub(super) offered: Option<Rate>,
    now: Instant,
    pacer: Pacer,
    next_number: u64,
    next_offer: Instant,
    link_free_at: Instant,
    /// Each with the time at which the sender learns of it.
    in_flight: VecDeque<(Instant, SentPacket, PacketOutcome)>,
}

/// What a run saw.
#[derive(Debug)]
pub(super) struct Report {
    /// The share of the link's time that our packets took.
    pub(super) utilisation: f64,
    pub(super) max_queue: Duration,
    /// Each phase that it entered, in order.
    pub(super) phases: Vec<&'static str>,
}

impl<C: Controller> TestSender<C> {
    pub(super) fn new(new: impl Fn(Duration) -> C, kilobits: u32, rtt: Duration) -> Self {
        let mut controller = new(rtt);
        controller.set_packet_size(PACKET);
        Self {
            controller,
            link_rate: kbit(kilobits),
            rtt,
            loses_one_in: None,
            offered: None,
            now: Instant::EPOCH,
            pacer: Pacer::default(),
            next_number: 0,
            next_offer: Instant::EPOCH,
            link_free_at: Instant::EPOCH,
            in_flight: VecDeque::new(),
        }
    }

    pub(super) fn run_for(&mut self, span: Duration) -> Report {
        let (end, first) = (self.now + span, self.next_number);
        let (mut max_queue, mut phases) = (Duration::ZERO, Vec::new());
        while self.now < end {
            self.resolve();
            self.send();
            max_queue = max_queue.max(self.link_free_at - self.now);
            phases.push(self.controller.estimate().phase);
            phases.dedup();
            self.now += TICK;
        }
        let busy = self.link_rate.time_for((self.next_number - first) * u64::from(PACKET));
        Report { utilisation: busy.div_duration_f64(span), max_queue, phases }
    }

    /// The estimate, as a share of the truth.
    pub(super) fn accuracy(&self) -> f64 {
        let estimate = self.controller.estimate().bandwidth.unwrap_or(Rate::ZERO);
        estimate.bytes_per_second() / self.link_rate.bytes_per_second()
    }

    fn bytes_in_flight(&self) -> u64 {
        self.in_flight.len() as u64 * u64::from(PACKET)
    }

    fn send(&mut self) {
        let now = self.now;
        while self.bytes_in_flight() < self.controller.window() {
            if self.next_offer > now {
                return self.controller.on_app_limited();
            }
            if !self.pacer.allows(now, false) {
                return;
            }
            if let Some(offered) = self.offered {
                self.next_offer = now + offered.time_for(PACKET.into());
            }
            let rate = self.controller.pacing_rate(self.bytes_in_flight());
            self.pacer.on_sent(now, PACKET, rate, || Duration::ZERO);
            let delivery = self.controller.on_packet_sent(now, PACKET, self.bytes_in_flight());
            self.next_number += 1;
            let number = self.next_number;
            let is_lost = self.loses_one_in.is_some_and(|period| number.is_multiple_of(period));
            let outcome = if is_lost { PacketOutcome::Lost } else { PacketOutcome::Acknowledged };
            self.link_free_at = self.link_free_at.max(now) + self.link_rate.time_for(PACKET.into());
            let packet = SentPacket { number, delivery, frames: SentFrames::new() };
            self.in_flight.push_back((self.link_free_at + self.rtt, packet, outcome));
        }
    }

    fn resolve(&mut self) {
        while self.in_flight.front().is_some_and(|&(at, ..)| at <= self.now)
            && let Some((_, packet, outcome)) = self.in_flight.pop_front()
        {
            let is_timed = outcome == PacketOutcome::Acknowledged;
            let timing = AckTiming { rtt: self.now - packet.delivery.sent_at, received_at: None };
            self.controller.on_packets_resolved(
                self.now,
                &[(packet, outcome)],
                is_timed.then_some(timing),
            );
        }
    }
}

pub(super) fn kbit(kilobits: u32) -> Rate {
    Rate::from_bytes_per_second(f64::from(kilobits) * 125.0)
}
