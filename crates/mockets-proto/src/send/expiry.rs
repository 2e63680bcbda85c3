//! Deadlines, and which messages to give up so that the rest arrive whole.
//!
//! The oldest message goes first, and under overload the oldest is always about to expire. So one
//! that cannot finish in time is dropped before it takes the link. And once a flow has had to drop
//! a message, one that might not finish gives way to fresher ones, and one that begins has a little
//! overtime. Until then, nothing is dropped on a doubt and every deadline is exact.

use std::time::Duration;

use super::SendQueue;
use super::message::{Extras, Message, MessageKey};
use super::scheduler::Choice;
use crate::event::Reports;
use crate::message::Outcome;
use crate::time::{Instant, earliest, is_due};

/// A flow counts as overloaded for this many times the ttl of a message that it has dropped, and
/// for the time of this many such messages, since a mild overload drops only one in several.
const OVERLOAD_TTLS: u32 = 2;
const OVERLOAD_MESSAGES: u32 = 16;
/// A message gives way only to one that is younger by this share of its ttl, so that a burst is not
/// dropped for its own last message.
const FRESHER_SHARE: u32 = 4;
/// The share of its ttl by which a message that begins under overload may overrun it.
const OVERTIME_SHARE: u32 = 4;

impl SendQueue {
    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        self.deadlines.next()
    }

    pub(crate) fn handle_timeout(&mut self, now: Instant, reports: &mut Reports) {
        while let Some(key) = self.deadlines.due(now) {
            let Extras { expires_at, gives_up_at, .. } = *self.messages[key].extras_mut();
            if is_due(expires_at, gives_up_at.unwrap_or(now).min(now)) {
                self.expire(now, key, reports);
            } else {
                self.settle(key, Outcome::NeverQueued, reports);
            }
        }
        self.shed(now, reports);
    }

    pub(super) fn arm(&mut self, key: MessageKey) {
        if let Some(extras) = &mut self.messages[key].extras {
            let deadline = earliest([extras.expires_at, extras.gives_up_at]);
            self.deadlines.set(key, &mut extras.armed, deadline);
        }
    }

    /// Fixes the deadline of a message whose first byte is leaving.
    pub(super) fn arm_begun(&mut self, now: Instant, key: MessageKey) {
        let message = &self.messages[key];
        let Some(&Extras { ttl, retry_timeout, .. }) = message.extras.as_deref() else { return };
        let has_overtime =
            self.is_overloaded(now, message) && self.forecast.spans_packets(message.size());
        let allowed = ttl.map(|ttl| match has_overtime {
            true => ttl.saturating_add(ttl / OVERTIME_SHARE),
            false => ttl,
        });
        let ends = [allowed.map(|it| message.called_at + it), retry_timeout.map(|it| now + it)];
        self.messages[key].extras_mut().expires_at = earliest(ends);
        self.arm(key);
    }

    /// Drops from the front of each lane the messages that are not worth the link's time.
    #[inline]
    pub(super) fn shed(&mut self, now: Instant, reports: &mut Reports) {
        if self.deadlines.next().is_some() {
            while let Some(key) = self.next_to_shed(now) {
                self.expire(now, key, reports);
            }
        }
    }

    fn next_to_shed(&self, now: Instant) -> Option<MessageKey> {
        self.scheduler.heads().find_map(|(key, youngest)| {
            let message = &self.messages[key];
            let left = message.expires_at()? - now;
            let is_shed = self.forecast.rules_out(now, message.owed(), left)
                || youngest
                    .is_some_and(|it| self.gives_way(now, message, left, &self.messages[it]));
            is_shed.then_some(key)
        })
    }

    /// Whether a message that has not begun should leave the link to those that wait behind it.
    fn gives_way(
        &self,
        now: Instant,
        message: &Message,
        left: Duration,
        youngest: &Message,
    ) -> bool {
        let (flow, size) = (message.flow, message.size());
        self.is_overloaded(now, message)
            && message.ttl().is_some_and(|ttl| youngest.called_at - message.called_at > ttl / FRESHER_SHARE)
            && youngest.priority >= message.priority
            // The others would keep the link as busy.
            && self.pending[flow.index()].bytes >= 2 * u64::from(size)
            && self.forecast.ample_time_for(size, flow.is_reliable()) > left
    }

    /// Whether a turn won by aging would begin a message that such turns could not finish in time.
    pub(super) fn is_too_slow_by_aging(&self, choice: Choice) -> bool {
        let (message, now) = (&self.messages[choice.key], self.forecast.observed_at());
        if message.is_started() {
            return false;
        }
        let Some(expires_at) = message.expires_at() else { return false };
        let gap = self.scheduler.highest_priority().map_or(0, |it| it - message.priority);
        self.forecast.time_for(message.size()) * (u32::from(gap) + 1) > expires_at - now
    }

    fn is_overloaded(&self, now: Instant, message: &Message) -> bool {
        now < self.overloaded_until[message.flow.index()]
    }

    fn expire(&mut self, now: Instant, key: MessageKey, reports: &mut Reports) {
        let message = &self.messages[key];
        if message.has_work()
            && let Some(ttl) = message.ttl()
        {
            let each = self.forecast.time_for(message.size()).min(ttl);
            let until = &mut self.overloaded_until[message.flow.index()];
            *until =
                (now + ttl.saturating_mul(OVERLOAD_TTLS) + each * OVERLOAD_MESSAGES).max(*until);
        }
        self.settle(key, Outcome::Expired, reports);
    }
}
