//! The sender's account of the peer's receive window.
//!
//! A message takes its whole cost with its first fragment and gives it back when acknowledged,
//! by which time the peer counts it as held. So partial messages can always be completed.

use std::collections::BTreeMap;
use std::ops::Range;

use super::scheduler::{Candidate, SendPermit, Step};
use crate::message::{Flow, Priority, cost_of};

/// The share of the window that is kept from priority 0. It shrinks to nothing at 255.
const RESERVED_SHARE: u64 = 8;

#[derive(Debug)]
pub(super) struct SendFlowControl {
    window: u64,
    /// What the peer last said its application had not read, and in which packet.
    held: (u64, Option<u64>),
    /// The cost of ordinary messages begun and not acknowledged.
    committed: u64,
    /// A message of over half the window travels outside it, one at a time.
    large_in_flight: bool,
    /// The sizes of abandoned messages. The peer may hold parts of them, so their cost comes back
    /// only once it has acknowledged the skip.
    abandoned: BTreeMap<(Flow, u64), u32>,
}

impl SendFlowControl {
    pub(super) fn new(window: u32) -> Self {
        Self {
            window: window.into(),
            held: (0, None),
            committed: 0,
            large_in_flight: false,
            abandoned: BTreeMap::new(),
        }
    }

    fn is_large(&self, size: u32) -> bool {
        cost_of(size) > self.window / 2
    }

    pub(super) fn permit(&self, Candidate { size, priority, step, .. }: Candidate) -> SendPermit {
        if step != Step::Begin {
            return SendPermit::Go;
        }
        let (held, _) = self.held;
        let fits = if !self.is_large(size) {
            let shortfall = u64::from(Priority::MAX - priority);
            let reserved = self.window / RESERVED_SHARE * shortfall / u64::from(Priority::MAX);
            held + self.committed + cost_of(size) + reserved <= self.window
        } else if self.large_in_flight {
            return SendPermit::StandAside;
        } else {
            held <= self.window / 2
        };
        if fits { SendPermit::Go } else { SendPermit::NoRoom }
    }

    pub(super) fn take(&mut self, size: u32) {
        if self.is_large(size) {
            self.large_in_flight = true;
        } else {
            self.committed += cost_of(size);
        }
    }

    pub(super) fn give_back(&mut self, size: u32) {
        if self.is_large(size) {
            self.large_in_flight = false;
        } else {
            self.committed -= cost_of(size);
        }
    }

    pub(super) fn on_abandoned(&mut self, flow: Flow, number: u64, size: u32) {
        self.abandoned.insert((flow, number), size);
    }

    pub(super) fn on_skip_acknowledged(&mut self, flow: Flow, numbers: Range<u64>) {
        for number in numbers {
            if let Some(size) = self.abandoned.remove(&(flow, number)) {
                self.give_back(size);
            }
        }
    }

    /// A report in an older packet than the last is out of date.
    pub(super) fn on_report(&mut self, held: u64, packet: u64) {
        if Some(packet) > self.held.1 {
            self.held = (held, Some(packet));
        }
    }
}
