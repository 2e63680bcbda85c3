//! The sender's account of the peer's receive window.
//!
//! A message takes its whole cost with its first fragment and gives it back when acknowledged,
//! by which time the peer counts it as held. So partial messages can always be completed.

use crate::message::{Priority, cost_of};
use crate::send::{Candidate, Clearance, Step};

/// The share of the window that is kept from priority 0. It shrinks to nothing at 255.
const RESERVED_SHARE: u64 = 8;

#[derive(Debug)]
pub(super) struct Credit {
    window: u64,
    /// What the peer last said its application had not read, and in which packet.
    held: (u64, Option<u64>),
    /// The cost of ordinary messages begun and not acknowledged.
    committed: u64,
    /// A message of over half the window travels outside it, one at a time.
    large_in_flight: bool,
}

impl Credit {
    pub(super) fn new(window: u32) -> Self {
        Self { window: window.into(), held: (0, None), committed: 0, large_in_flight: false }
    }

    fn is_large(&self, size: u32) -> bool {
        cost_of(size) > self.window / 2
    }

    pub(super) fn clearance(&self, Candidate { size, priority, step, .. }: Candidate) -> Clearance {
        if step != Step::Begin {
            return Clearance::Go;
        }
        let (held, _) = self.held;
        let fits = if !self.is_large(size) {
            let shortfall = u64::from(Priority::MAX - priority);
            let reserved = self.window / RESERVED_SHARE * shortfall / u64::from(Priority::MAX);
            held + self.committed + cost_of(size) + reserved <= self.window
        } else if self.large_in_flight {
            return Clearance::StandAside;
        } else {
            held <= self.window / 2
        };
        if fits { Clearance::Go } else { Clearance::NoRoom }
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

    /// A report in an older packet than the last is out of date.
    pub(super) fn on_report(&mut self, held: u64, packet: u64) {
        if Some(packet) > self.held.1 {
            self.held = (held, Some(packet));
        }
    }
}
