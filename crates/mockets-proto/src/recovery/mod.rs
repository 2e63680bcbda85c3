//! Tracks packets in flight and decides which are lost, by time and packet order (RFC 9002).

mod reordering;
mod rtt;

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use self::reordering::Reordering;
pub(crate) use self::rtt::{MAX_ACK_DELAY, Rtt};
use crate::packet::{AckTiming, PacketOutcome, SentFrame, SentPacket};
use crate::send::SendQueue;
use crate::time::{Instant, is_due};

/// On a lossy link a few unanswered probes are no sign of trouble.
const PROBES_BEFORE_BACK_OFF: u32 = 2;
/// Back-off stops here, so that traffic resumes soon after an outage.
const MAX_PROBE_SPACING: Duration = Duration::from_secs(1);
/// In a long outage only this many of the latest probes are kept.
const REMEMBERED_PROBES: u32 = 64;

/// How much an acknowledgement proves about its newest packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AckEvidence {
    /// That it arrived, and when: the peer held the acknowledgement for `delay`.
    Timed { delay: Duration, received_at: Option<Duration> },
    /// That it arrived.
    Untimed,
    /// Only that the peer no longer needs it, which says nothing of the packets before it.
    Doubtful,
}

#[derive(Debug)]
pub(crate) struct Recovery {
    pub(crate) rtt: Rtt,
    reordering: Reordering,
    /// By number. A packet whose outcome is known leaves a gap, though never at the front.
    in_flight: VecDeque<(u64, Option<SentPacket>)>,
    bytes_in_flight: u64,
    largest_acknowledged: Option<u64>,
    /// When the oldest overtaken packet will count as lost.
    loss_at: Option<Instant>,
    /// The last packet sent or newly acknowledged, from which the probe timeout runs.
    last_activity: Instant,
    unanswered_probes: u32,
    pub(crate) withholds_probes: bool,
    /// Packets whose outcome the connection has yet to act on.
    pub(crate) resolved: Vec<(SentPacket, PacketOutcome)>,
}

impl Recovery {
    pub(crate) fn new(assumed_rtt: Duration) -> Self {
        Self {
            rtt: Rtt::assume(assumed_rtt),
            reordering: Reordering::default(),
            in_flight: VecDeque::new(),
            bytes_in_flight: 0,
            largest_acknowledged: None,
            loss_at: None,
            last_activity: Instant::EPOCH,
            unanswered_probes: 0,
            withholds_probes: false,
            resolved: Vec::new(),
        }
    }

    pub(crate) fn bytes_in_flight(&self) -> u64 {
        self.bytes_in_flight
    }

    /// Oldest first.
    pub(crate) fn in_flight(&self) -> impl Iterator<Item = &SentPacket> {
        self.in_flight.iter().filter_map(|(_, packet)| packet.as_ref())
    }

    pub(crate) fn last_activity(&self) -> Instant {
        self.last_activity
    }

    pub(crate) fn unanswered_probes(&self) -> u32 {
        self.unanswered_probes
    }

    pub(crate) fn on_sent(&mut self, packet: SentPacket) {
        self.bytes_in_flight += u64::from(packet.delivery.size);
        self.last_activity = packet.delivery.sent_at;
        self.in_flight.push_back((packet.number, Some(packet)));
    }

    /// Takes acknowledged numbers, highest range first.
    pub(crate) fn on_ack(
        &mut self,
        now: Instant,
        ranges: impl Iterator<Item = Range<u64>>,
        evidence: AckEvidence,
    ) -> Option<AckTiming> {
        let mut newest = None;
        for range in ranges {
            self.reordering.on_acknowledged(now, &range, &self.rtt);
            let start = self.in_flight.partition_point(|&(number, _)| number < range.start);
            let end = self.in_flight.partition_point(|&(number, _)| number < range.end);
            for index in start..end {
                newest = newest.max(self.resolve(index, PacketOutcome::Acknowledged));
            }
        }
        let (number, sent_at) = newest?;
        let mut sample = None;
        if Some(number) > self.largest_acknowledged && evidence != AckEvidence::Doubtful {
            self.largest_acknowledged = Some(number);
            if let AckEvidence::Timed { delay, received_at } = evidence {
                sample =
                    Some(AckTiming { rtt: self.rtt.update(now - sent_at, delay), received_at });
            }
        }
        self.last_activity = now;
        self.unanswered_probes = 0;
        self.detect_losses(now);
        sample
    }

    /// Stops waiting for a packet whose acknowledgement could no longer be recognised.
    pub(crate) fn write_off(&mut self, now: Instant, number: u64) {
        if let Ok(index) = self.in_flight.binary_search_by_key(&number, |&(number, _)| number) {
            self.resolve(index, PacketOutcome::Lost);
            self.detect_losses(now);
        }
    }

    /// Returns the packet's number and send time, unless its outcome was already known.
    fn resolve(&mut self, index: usize, outcome: PacketOutcome) -> Option<(u64, Instant)> {
        let packet = self.in_flight[index].1.take()?;
        let sent = (packet.number, packet.delivery.sent_at);
        self.bytes_in_flight -= u64::from(packet.delivery.size);
        self.resolved.push((packet, outcome));
        Some(sent)
    }

    fn detect_losses(&mut self, now: Instant) {
        let packet_threshold = self.reordering.packet_threshold(now);
        let time_threshold = self.reordering.time_threshold(now, &self.rtt);
        let largest = self.largest_acknowledged.unwrap_or(0);
        self.loss_at = None;
        while let Some((number, packet)) = self.in_flight.front() {
            if let Some(packet) = packet {
                let (number, sent_at) = (*number, packet.delivery.sent_at);
                if number >= largest {
                    break;
                }
                if largest - number < packet_threshold && now < sent_at + time_threshold {
                    self.loss_at = Some(sent_at + time_threshold);
                    break;
                }
                self.reordering.on_lost(number, sent_at);
                self.resolve(0, PacketOutcome::Lost);
            }
            self.in_flight.pop_front();
        }
    }

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        self.loss_at.or_else(|| {
            if self.in_flight.is_empty() || self.withholds_probes {
                return None;
            }
            let base = self.rtt.probe_timeout();
            let backed_off =
                base * (1 << self.unanswered_probes.saturating_sub(PROBES_BEFORE_BACK_OFF).min(8));
            Some(self.last_activity + self.rtt.bound(backed_off.min(MAX_PROBE_SPACING.max(base))))
        })
    }

    /// Declares losses, or else counts one more probe, which the caller must send.
    pub(crate) fn handle_timeout(&mut self, now: Instant) {
        if !is_due(self.next_timeout(), now) {
            return;
        }
        if self.loss_at.is_some() {
            self.detect_losses(now);
            return;
        }
        self.last_activity = now;
        self.unanswered_probes += 1;
        if self.unanswered_probes > REMEMBERED_PROBES
            && let Some(index @ 1..) = self.in_flight.len().checked_sub(REMEMBERED_PROBES as usize)
        {
            self.resolve(index, PacketOutcome::Lost);
            self.in_flight.remove(index);
        }
    }

    /// Queues again the oldest reliable data in flight, which is then no longer its packet's.
    pub(crate) fn reclaim_oldest(&mut self, send: &mut SendQueue) {
        for packet in self.in_flight.iter_mut().filter_map(|(_, packet)| packet.as_mut()) {
            let carried = packet.frames.len();
            packet.frames.retain(|frame| !matches!(frame, SentFrame::Data(it) if send.resend(*it)));
            if packet.frames.len() < carried {
                return;
            }
        }
    }
}
