//! How full the send queue is, and whose callers are waiting.
//!
//! A waiting message already competes for the link like any other. Only its caller is held back,
//! which is what bounds the queue.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::time::Duration;

use super::message::{Age, Message, MessageKey};
use crate::collections::Tally;
use crate::message::{Priority, cost_of};
use crate::time::Instant;

const MIN_CAPACITY: u64 = 32 << 10;
const MAX_CAPACITY: u64 = 4 << 20;
/// The queue holds this much of the link's time, so that data waits where it can still be
/// cancelled or overtaken.
const CAPACITY_TIME: Duration = Duration::from_millis(100);
/// It holds no more than this many times what has lately left in that time. A host with a thousand
/// busy connections gives each far less than its link could take.
const HEADROOM: u64 = 2;
/// Callers are woken for no less than this much data at a time.
const REFILL_TIME: Duration = Duration::from_millis(2);

#[derive(Debug)]
pub(super) struct Occupancy {
    capacity: u64,
    refill: u64,
    /// The cost of what has left since `period_began`, and in the period before.
    sent: [u64; 2],
    period_began: Instant,
    /// The cost of what is admitted and not yet sent, by priority.
    queued: Tally,
    waiting: BTreeMap<(Reverse<Priority>, Age), MessageKey>,
    waiting_cost: u64,
}

impl Default for Occupancy {
    fn default() -> Self {
        Self {
            capacity: MIN_CAPACITY,
            refill: 0,
            sent: [0; 2],
            period_began: Instant::EPOCH,
            queued: Tally::default(),
            waiting: BTreeMap::new(),
            waiting_cost: 0,
        }
    }
}

impl Occupancy {
    pub(super) fn resize_for(&mut self, now: Instant, bytes_per_second: f64) {
        if now - self.period_began > CAPACITY_TIME {
            let share = CAPACITY_TIME.div_duration_f64(now - self.period_began);
            self.sent = [0, (self.sent[0] as f64 * share) as u64];
            self.period_began = now;
        }
        let bytes_in = |span: Duration| (bytes_per_second * span.as_secs_f64()) as u64;
        let needed = HEADROOM * self.sent[0].max(self.sent[1]);
        self.capacity = bytes_in(CAPACITY_TIME).min(needed).clamp(MIN_CAPACITY, MAX_CAPACITY);
        self.refill = bytes_in(REFILL_TIME).min(self.capacity / 2);
    }

    pub(super) fn on_sent(&mut self, len: u32) {
        self.sent[0] += cost_of(len);
    }

    /// What can still be queued at `priority`. Lower priorities do not count against it, and a
    /// message may overshoot it, so one larger than the whole queue gets in alone.
    pub(super) fn room(&self, priority: Priority) -> u64 {
        match self.waiting.first_key_value() {
            Some(((Reverse(waiting), _), _)) if *waiting >= priority => 0,
            _ => self.free(priority),
        }
    }

    fn free(&self, priority: Priority) -> u64 {
        self.capacity.saturating_sub(self.queued.at_or_above(priority))
    }

    pub(super) fn waiting_cost(&self) -> u64 {
        self.waiting_cost
    }

    /// The first waiting message, if there is room for it. Unless the queue is already being
    /// refilled, there must be enough to be worth a wake-up.
    pub(super) fn next_to_admit(&self, refilling: bool) -> Option<MessageKey> {
        let (&(Reverse(priority), _), &key) = self.waiting.first_key_value()?;
        (self.free(priority) > if refilling { 0 } else { self.refill }).then_some(key)
    }

    /// Counts a message of which nothing has been sent.
    pub(super) fn insert(&mut self, key: MessageKey, message: &Message) {
        let cost = cost_of(message.size());
        if message.waiting {
            self.waiting.insert((Reverse(message.priority), message.age), key);
            self.waiting_cost += cost;
        } else {
            self.queued.add(message.priority, cost);
        }
    }

    /// Stops counting what remains unsent of a message.
    pub(super) fn remove(&mut self, message: &Message) {
        let cost = cost_of(message.size() - message.sent);
        if message.waiting {
            self.waiting.remove(&(Reverse(message.priority), message.age));
            self.waiting_cost -= cost;
        } else {
            self.queued.subtract(message.priority, cost);
        }
    }

    /// Stops counting `len` bytes that have been sent for the first time.
    pub(super) fn drain(&mut self, priority: Priority, len: u32) {
        self.queued.subtract(priority, len.into());
    }
}
