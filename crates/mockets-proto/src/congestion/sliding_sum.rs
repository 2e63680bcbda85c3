//! The sum of the latest intervals between timed packets.

use std::collections::VecDeque;
use std::time::Duration;

use super::Rate;
use crate::time::GRANULARITY;

/// The sum is kept in this many parts, and slides by one at a time.
const PARTS: u32 = 8;

/// The packets between one timed acknowledgement and a later one.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Interval {
    /// In bytes, whether or not they arrived.
    pub(super) sent: u64,
    pub(super) delivered: u64,
    pub(super) send_span: Duration,
    pub(super) arrival_span: Duration,
}

impl Interval {
    /// `served` says how many bytes the link can have served, from those delivered. Packets that
    /// arrive closer together than they were sent, by more than a queue `drained`, were bunched.
    pub(super) fn rate(&self, drained: Duration, served: impl Fn(u64) -> u64) -> Rate {
        let span = self.arrival_span.max(self.send_span.saturating_sub(drained));
        Rate::of(self.sent.min(served(self.delivered)), span)
    }

    /// Whether the link handed these packets over together with the ones before, as Wi-Fi does.
    /// Apart from the wait that those had, they would show a rate that the link does not have.
    pub(super) fn ends_batch(&self) -> bool {
        self.arrival_span < GRANULARITY && self.arrival_span * 4 < self.send_span
    }

    fn add(&mut self, other: Self) {
        self.sent += other.sent;
        self.delivered += other.delivered;
        self.send_span += other.send_span;
        self.arrival_span += other.arrival_span;
    }

    fn without(self, part: Self) -> Self {
        Self {
            sent: self.sent - part.sent,
            delivered: self.delivered - part.delivered,
            send_span: self.send_span - part.send_span,
            arrival_span: self.arrival_span - part.arrival_span,
        }
    }

    fn covers(&self, least: Extent) -> bool {
        self.sent >= least.bytes && self.arrival_span >= least.span
    }
}

/// How much a measure must cover, by both counts.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    pub(super) bytes: u64,
    pub(super) span: Duration,
}

#[derive(Debug, Default)]
pub(super) struct SlidingSum {
    /// Oldest first.
    parts: VecDeque<Interval>,
    total: Interval,
}

impl SlidingSum {
    pub(super) fn total(&self) -> Interval {
        self.total
    }

    pub(super) fn add(&mut self, interval: Interval, least: Extent) {
        let part = Extent { bytes: least.bytes / u64::from(PARTS), span: least.span / PARTS };
        match self.parts.back_mut() {
            Some(last) if interval.ends_batch() || !last.covers(part) => last.add(interval),
            _ => self.parts.push_back(interval),
        }
        self.total.add(interval);
        while let Some(&oldest) = self.parts.front()
            && self.total.without(oldest).covers(least)
        {
            self.total = self.total.without(oldest);
            self.parts.pop_front();
        }
    }
}
