//! Which packets have arrived, and when to say so. The same record is the replay window.

use std::ops::Range;
use std::time::Duration;

use smallvec::SmallVec;

use crate::codec::varint_len;
use crate::collections::RangeSet;
use crate::packet::MAX_ACK_SPACING;
use crate::recovery::MAX_ACK_DELAY;
use crate::time::{GRANULARITY, Instant, earliest, is_due};

/// Packets older than this many gaps are taken for replays.
const REMEMBERED_RANGES: usize = 128;
/// Each packet is listed in this many acknowledgements, in case some are lost.
const REPEATS: usize = 6;
/// An acknowledgement goes when this many packets are waiting for it, but only a few to a round
/// trip, which spares a thin return path.
const PACKETS_PER_ACK: u32 = 2;
const ACKS_PER_RTT: u32 = 8;
/// The sender learns the link from its first packets, so those are not thinned.
const UNTHINNED_PACKETS: u32 = 64;

/// Packet numbers, highest first.
pub(crate) type AckRanges = SmallVec<[Range<u64>; 4]>;

/// What a packet asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AckRequest {
    None,
    Soon,
    Now,
}

#[derive(Debug)]
pub(crate) struct ReceivedPackets {
    received: RangeSet,
    forgotten_below: u64,
    /// The newest packet that asked for an acknowledgement, and when it came.
    newest_eliciting: Option<(u64, Instant)>,
    unacknowledged: u32,
    unthinned_left: u32,
    acknowledged_at: Instant,
    due_at: Option<Instant>,
    /// What the peer has asked us to leave between acknowledgements, and in which packet.
    spacing: (Duration, u64),
    /// The lowest number that is news to the next acknowledgement, and was to the last few.
    lowest_news: [u64; REPEATS],
}

impl ReceivedPackets {
    pub(crate) fn new(first_number: u64) -> Self {
        Self {
            received: RangeSet::default(),
            forgotten_below: first_number,
            newest_eliciting: None,
            unacknowledged: 0,
            unthinned_left: UNTHINNED_PACKETS,
            acknowledged_at: Instant::EPOCH,
            due_at: None,
            spacing: (Duration::ZERO, 0),
            lowest_news: [u64::MAX; REPEATS],
        }
    }

    pub(crate) fn expected(&self) -> u64 {
        self.received.end().max(self.forgotten_below)
    }

    pub(crate) fn has_seen(&self, number: u64) -> bool {
        number < self.forgotten_below || self.received.contains(number)
    }

    pub(crate) fn record(&mut self, now: Instant, number: u64, request: AckRequest, rtt: Duration) {
        let in_order = number == self.expected();
        self.received.insert(number..number + 1);
        if self.received.range_count() > REMEMBERED_RANGES
            && let Some(oldest) = self.received.first()
        {
            self.forgotten_below = oldest.end;
            self.received.remove(oldest);
        }
        if request == AckRequest::None {
            return;
        }
        self.lowest_news[0] = self.lowest_news[0].min(number);
        self.newest_eliciting = self.newest_eliciting.max(Some((number, now)));
        self.unacknowledged += 1;
        self.unthinned_left = self.unthinned_left.saturating_sub(1);
        if is_due(self.due_at, now) {
            return;
        }
        let spacing = (rtt / ACKS_PER_RTT).min(MAX_ACK_DELAY);
        // A wait shorter than the timers' grain would last much longer than meant.
        let is_thinned = self.unthinned_left == 0 && spacing >= 2 * GRANULARITY;
        let due_at =
            match (request == AckRequest::Now || !in_order, self.unacknowledged >= PACKETS_PER_ACK)
            {
                (false, false) => now + MAX_ACK_DELAY,
                (false, true) if is_thinned => self.acknowledged_at + spacing,
                _ => now,
            };
        self.due_at =
            earliest([self.due_at, Some(due_at.max(self.acknowledged_at + self.spacing.0))]);
    }

    /// A request in an older packet than the last is out of date.
    pub(crate) fn set_spacing(&mut self, spacing: Duration, packet: u64) {
        if packet >= self.spacing.1 {
            self.spacing = (spacing.min(MAX_ACK_SPACING), packet);
        }
    }

    /// When the packet arrived that the next acknowledgement will time.
    pub(crate) fn newest_arrival(&self) -> Option<Instant> {
        self.newest_eliciting.map(|(_, at)| at)
    }

    /// When an acknowledgement must leave, if one is owed.
    pub(crate) fn due_at(&self) -> Option<Instant> {
        self.due_at
    }

    /// An acknowledgement's delay and its ranges, which take about `budget` bytes at most.
    pub(crate) fn acknowledge(&mut self, now: Instant, budget: usize) -> (Duration, AckRanges) {
        let lowest_news = self.lowest_news.into_iter().min().unwrap_or(u64::MAX);
        let (mut spent, mut above) = (0, 0u64);
        let ranges = self.received.descending().enumerate().take_while(|(index, range)| {
            spent += varint_len(above.abs_diff(range.end)) + varint_len(range.end - range.start);
            above = range.start;
            *index == 0 || (range.end > lowest_news && spent <= budget)
        });
        let ranges = ranges.map(|(_, range)| range).collect();
        let owed = self.due_at.take().is_some();
        // A repeat still states the true delay, since it may be the first that gets through.
        let delay = self.newest_eliciting.map_or(Duration::ZERO, |(_, at)| now - at);
        if owed {
            self.unacknowledged = 0;
            self.acknowledged_at = now;
            self.lowest_news.rotate_right(1);
            self.lowest_news[0] = u64::MAX;
        }
        (delay, ranges)
    }
}
