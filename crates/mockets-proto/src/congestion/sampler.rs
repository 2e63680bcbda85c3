//! Measures how fast the link serves our packets, between one acknowledgement and a later one.

use std::collections::VecDeque;
use std::time::Duration;

use super::Rate;
use crate::packet::{DeliveryState, Effort};
use crate::time::Instant;

/// Marks are kept this many to a round trip.
const MARKS_PER_RTT: u32 = 8;
/// Over fewer packets than this, jitter would swamp the measure.
pub(super) const SAMPLE_PACKETS: u64 = 6;
/// Enough for a first idea of the link.
const TRAIN_PACKETS: u64 = 3;

/// The state of delivery at one acknowledgement, and of sending at its newest packet.
#[derive(Clone, Copy, Debug)]
struct Mark {
    acknowledged_at: Instant,
    delivered: u64,
    sent_at: Instant,
    sent: u64,
    /// Made when sending began on an empty path, so a round trip of silence follows it.
    opens_flight: bool,
}

/// A run of packets, as it left and as it was acknowledged.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    sent: u64,
    delivered: u64,
    send_span: Duration,
    ack_span: Duration,
}

impl Sample {
    fn between(from: &Mark, to: &Mark) -> Self {
        Self {
            sent: to.sent.saturating_sub(from.sent),
            delivered: to.delivered - from.delivered,
            send_span: to.sent_at - from.sent_at,
            ack_span: to.acknowledged_at - from.acknowledged_at,
        }
    }

    /// The rate that the link served. Packets lost at random took their turn on it too, but any
    /// loss beyond that share may have been overflow, and does not count.
    pub(super) fn rate(&self, random_loss: f64) -> Rate {
        let served = self.sent.min((self.delivered as f64 / (1.0 - random_loss)) as u64);
        // Bunched acknowledgements would suggest a rate above the one we sent at.
        Rate::of(served, self.ack_span.max(self.send_span))
    }

    /// The best of many samples is one that jitter has shortened. This gives that time back.
    pub(super) fn allowing_for(self, jitter: Duration) -> Self {
        Self { ack_span: self.ack_span + (jitter / 2).min(self.ack_span / 8), ..self }
    }

    /// Whether the link took clearly longer over these packets than we did.
    pub(super) fn was_stretched(&self) -> bool {
        self.ack_span > self.send_span * 5 / 4
    }
}

#[derive(Debug, Default)]
pub(super) struct Sampler {
    pub(super) sent: u64,
    pub(super) delivered: u64,
    /// Oldest first. The first is where the current sample begins, and the last is now.
    marks: VecDeque<Mark>,
    /// Packets understate the link until one sent after this many bytes is acknowledged.
    app_limited_until: Option<u64>,
}

impl Sampler {
    pub(super) fn on_sent(
        &mut self,
        now: Instant,
        size: u32,
        in_flight: u64,
        effort: Effort,
    ) -> DeliveryState {
        if in_flight == 0 && (self.app_limited_until.is_some() || self.marks.is_empty()) {
            let (delivered, sent) = (self.delivered, self.sent);
            self.marks.clear();
            self.marks.push_back(Mark {
                acknowledged_at: now,
                delivered,
                sent_at: now,
                sent,
                opens_flight: true,
            });
        }
        self.sent += u64::from(size);
        DeliveryState {
            sent_at: now,
            size,
            sent: self.sent,
            app_limited: self.app_limited_until.is_some(),
            effort,
        }
    }

    pub(super) fn on_app_limited(&mut self) {
        self.app_limited_until = Some(self.sent);
    }

    /// The sample that ends at this acknowledgement: a round trip or a few packets long,
    /// whichever is more.
    pub(super) fn on_ack(
        &mut self,
        now: Instant,
        bytes: u64,
        newest: &DeliveryState,
        (rtt, packet_size): (Duration, u64),
    ) -> Sample {
        self.delivered += bytes;
        self.app_limited_until.take_if(|until| newest.sent > *until);
        let (delivered, sent_at, sent) = (self.delivered, newest.sent_at, newest.sent);
        let mark = Mark { acknowledged_at: now, delivered, sent_at, sent, opens_flight: false };
        // The last mark stays only if it is far enough from the one before.
        if let [.., before, last] = self.marks.make_contiguous()
            && last.acknowledged_at - before.acknowledged_at < rtt / MARKS_PER_RTT
        {
            self.marks.pop_back();
        }
        self.marks.push_back(mark);
        while let Some(second) = self.marks.get(1).map(|second| Sample::between(second, &mark))
            && if self.marks[0].opens_flight {
                second.sent >= TRAIN_PACKETS * packet_size && second.ack_span >= rtt / MARKS_PER_RTT
            } else {
                second.sent >= SAMPLE_PACKETS * packet_size && second.ack_span >= rtt
            }
        {
            self.marks.pop_front();
        }
        Sample::between(&self.marks[0], &mark)
    }

    /// The shortest sample worth having. While a queue is building, it shows the link's rate.
    pub(super) fn latest_train(&self, rtt: Duration, packet_size: u64) -> Option<Sample> {
        let now = self.marks.back()?;
        let earlier = self.marks.iter().rev().filter(|mark| !mark.opens_flight);
        let mut samples = earlier.map(|mark| Sample::between(mark, now));
        samples.find(|it| it.sent >= (TRAIN_PACKETS - 1) * packet_size && it.ack_span >= rtt / 4)
    }
}
