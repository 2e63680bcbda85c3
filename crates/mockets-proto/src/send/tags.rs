//! Cancelling and replacing by tag.
//!
//! A replacement cancels what it replaces. But if replacements come faster than messages leave,
//! each would cut the last one short and nothing would arrive. So a flow keeps count of what they
//! have lately wasted, and spares a replaced message that can be finished for no more than that.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::SendQueue;
use super::message::{Age, Message, MessageKey, Wait};
use crate::collections::QueueMap;
use crate::event::Reports;
use crate::message::{Flow, Outcome, SendParams, Tag};
use crate::time::Instant;

/// Waste is remembered for this many times the life of the last message that was replaced
/// unfinished, and fades over this many times its bytes. So whatever is forgotten was under an eighth of the link's time.
const REMEMBERED_LIVES: u32 = 8;
/// This many replacements in a row are taken for a stream, which will go on.
const STREAM: u8 = 3;
/// At this risk of loss, a message that has all left is probably unfinished all the same.
const LIKELY: f64 = 0.5;
/// Up to this risk of loss, a flow can afford to go without the repairs of replaced messages.
const TOLERABLE: f64 = 0.08;

/// Messages by flow and tag, and then by serial.
#[derive(Debug, Default)]
pub(super) struct TagIndex(FxHashMap<(Flow, Tag), QueueMap<MessageKey>>);

impl TagIndex {
    pub(super) fn insert(&mut self, flow: Flow, tag: Tag, serial: u64, key: MessageKey) {
        self.0.entry((flow, tag)).or_default().insert(serial, key);
    }

    pub(super) fn remove(&mut self, flow: Flow, tag: Tag, serial: u64) {
        if let Entry::Occupied(mut tagged) = self.0.entry((flow, tag)) {
            tagged.get_mut().remove(serial);
            if tagged.get().is_empty() {
                tagged.remove();
            }
        }
    }

    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn oldest(&self, flow: Flow, tag: Tag) -> Option<MessageKey> {
        self.0.get(&(flow, tag))?.first().map(|(_, key)| key)
    }
}

/// The bytes that a flow has lately sent of messages that were then replaced unfinished, up to the
/// size of the largest of them.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Waste {
    bytes: u32,
    until: Instant,
}

impl Waste {
    fn bytes(self, now: Instant) -> u32 {
        if now < self.until { self.bytes } else { 0 }
    }

    fn add(&mut self, now: Instant, message: &Message) {
        let before = self.bytes(now);
        let faded = before.saturating_sub(message.sent / REMEMBERED_LIVES);
        self.bytes = before.saturating_add(message.sent).min(faded.max(message.size()));
        self.until = self.until.max(now + (now - message.called_at) * REMEMBERED_LIVES);
    }
}

/// What a replacement takes over from the messages that it replaces.
#[derive(Clone, Copy, Default)]
pub(super) struct Inheritance {
    /// The place in the queue of the oldest that was cancelled with bytes still to send.
    pub(super) age: Option<Age>,
    pub(super) wait: Option<Wait>,
    /// It need not wait for room.
    pub(super) has_room: bool,
}

impl SendQueue {
    /// Returns how many messages were removed, not counting any that had been replaced.
    pub(crate) fn cancel(&mut self, flow: Flow, tag: Tag, reports: &mut Reports) -> usize {
        self.has_cancelled = true;
        let mut count = 0;
        while let Some(key) = self.by_tag.oldest(flow, tag) {
            count += self.messages[key].payload.contents.messages as usize;
            self.settle(key, Outcome::Cancelled, reports);
        }
        self.cancel_spared(flow, tag, u64::MAX, reports);
        count
    }

    /// Cancels or spares the messages tagged `old`, for a replacement of `size` bytes.
    pub(super) fn replace(
        &mut self,
        now: Instant,
        old: Tag,
        size: u32,
        params: &SendParams,
        reports: &mut Reports,
    ) -> Inheritance {
        let &SendParams { flow, tag, priority, .. } = params;
        while let Some(key) = (old != tag).then(|| self.spared.oldest(flow, old)).flatten() {
            self.spare(key, tag);
        }
        let wasted = self.waste[flow.index()].bytes(now);
        let mut inheritance = Inheritance::default();
        while let Some(key) = self.by_tag.oldest(flow, old) {
            let message = &self.messages[key];
            let is_in_parts = !message.is_sent() || self.forecast.spans_packets(message.size());
            if is_in_parts && (message.has_work() || self.risk(message) > LIKELY) {
                self.waste[flow.index()].add(now, message);
            }
            let is_worth_sending = if message.is_started() {
                is_in_parts && message.owed().max(1) <= wasted
            } else {
                self.has_missed_its_turn(message) && message.size() / 2 <= size
            };
            if is_worth_sending && message.priority >= priority {
                if message.waiting {
                    self.admit(key, reports);
                }
                self.spare(key, tag);
                continue;
            }
            if flow.is_sequenced() {
                let wait =
                    Wait { setbacks: message.wait.setbacks.saturating_add(1), ..message.wait };
                inheritance.wait = inheritance.wait.or((!message.is_started()).then_some(wait));
            } else if message.has_work() && inheritance.age.is_none_or(|age| message.age < age) {
                inheritance.age = Some(message.age);
                inheritance.has_room = !message.waiting && message.size() >= size;
            }
            self.settle(key, Outcome::Cancelled, reports);
        }
        // The room that a spared message holds would have been its replacement's.
        inheritance.has_room |= self.spared.oldest(flow, tag).is_some();
        inheritance
    }

    /// A sequenced replacement goes last, so a tag can be sent to the back for ever. It has missed
    /// its turn once more messages have begun, since it joined the line, than the line holds.
    fn has_missed_its_turn(&self, message: &Message) -> bool {
        let flow = message.flow.index();
        let begun = (self.next_number[flow] as u32).wrapping_sub(message.wait.since);
        message.wait.setbacks >= STREAM && u64::from(begun) > self.pending[flow].messages
    }

    /// Lets a replaced message go on. It now answers to its replacement's tag.
    fn spare(&mut self, key: MessageKey, tag: Tag) {
        self.unindex(key);
        let message = &mut self.messages[key];
        message.extras_mut().replaced_by = Some(tag);
        self.spared.insert(message.flow, tag, message.serial, key);
    }

    pub(super) fn unindex(&mut self, key: MessageKey) {
        let message = &self.messages[key];
        match message.replaced_by() {
            Some(tag) => self.spared.remove(message.flow, tag, message.serial),
            None => self.by_tag.remove(message.flow, message.tag, message.serial),
        }
    }

    /// All of a message has left or arrived, so on an unsequenced flow a repair of what it replaced
    /// would arrive after it. That is allowed only if it may well fail and is not the last version.
    #[inline]
    pub(super) fn supersede(&mut self, key: MessageKey, reports: &mut Reports) {
        if self.spared.is_empty() {
            return;
        }
        let message = &self.messages[key];
        let may_fail = message.replaced_by().is_some() && self.risk(message) > TOLERABLE;
        if !message.flow.is_sequenced() && !may_fail {
            let tag = message.replaced_by().unwrap_or(message.tag);
            self.cancel_spared(message.flow, tag, message.serial, reports);
        }
    }

    fn risk(&self, message: &Message) -> f64 {
        self.forecast.risk(message.size() - message.acknowledged)
    }

    /// A spared message of which all has been lost, as in an outage, is not sent afresh.
    pub(super) fn cancel_if_spared_in_vain(&mut self, key: MessageKey, reports: &mut Reports) {
        let message = self.messages.get(key);
        if message.is_some_and(|it| it.replaced_by().is_some() && it.owed() >= it.size()) {
            self.settle(key, Outcome::Cancelled, reports);
        }
    }

    /// Cancels the spared messages of a tag whose serials are below `end`.
    fn cancel_spared(&mut self, flow: Flow, tag: Tag, end: u64, reports: &mut Reports) {
        while let Some(key) = self.spared.oldest(flow, tag)
            && self.messages[key].serial < end
        {
            self.settle(key, Outcome::Cancelled, reports);
        }
    }
}
