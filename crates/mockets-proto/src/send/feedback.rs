//! What the peer has of each message, and what is done about the rest.

use std::ops::Range;

use super::SendQueue;
use super::message::{FragmentRef, Message, MessageKey, Role};
use super::scoreboard::Scoreboard;
use crate::collections::RangeSet;
use crate::erasure::{Code, SHARD};
use crate::event::Reports;
use crate::message::Outcome;

/// What may yet go wrong for a message that has nothing left to send.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Exposure<'a> {
    pub(crate) message: &'a [u8],
    pub(crate) code: Code,
    /// Bytes of it and of its parity whose fate is unknown.
    pub(crate) in_doubt: u32,
    /// How many more shards it can afford to lose; negative if it has lost too many already.
    pub(crate) margin: i32,
    /// Shards of parity that have not been used.
    pub(crate) unused: u32,
}

impl SendQueue {
    pub(crate) fn on_acknowledged(&mut self, fragment: FragmentRef, reports: &mut Reports) {
        let Some(message) = self.messages.get_mut(fragment.key) else { return };
        message.record_arrival(fragment);
        if message.acknowledged == message.size() || message.can_be_rebuilt() {
            self.settle(fragment.key, Outcome::Delivered, reports);
        } else {
            self.review(fragment.key, reports);
        }
    }

    /// Also takes parity that was promised and will not be sent.
    pub(crate) fn on_lost(&mut self, fragment: FragmentRef, reports: &mut Reports) {
        let Some(message) = self.messages.get_mut(fragment.key) else { return };
        let is_coded = self.peer_takes_parity && message.may_count_on_parity();
        match fragment.role {
            Role::Repeat => return,
            Role::Parity => message.scoreboard_mut().viable -= fragment.len / SHARD,
            Role::Original if message.has_arrived(fragment) => return,
            Role::Original if is_coded => message.scoreboard_mut().record_loss(fragment.span()),
            Role::Original if message.flow.is_reliable() => _ = self.resend(fragment),
            Role::Original => return self.settle(fragment.key, Outcome::Lost, reports),
        }
        self.review(fragment.key, reports);
        self.cancel_if_spared_in_vain(fragment.key, reports);
    }

    /// Queues a fragment again, if it belongs to a reliable message that has not settled.
    pub(crate) fn resend(&mut self, fragment: FragmentRef) -> bool {
        let message = self.messages.get_mut(fragment.key);
        let Some(message) =
            message.filter(|it| it.flow.is_reliable() && fragment.role == Role::Original)
        else {
            return false;
        };
        if !message.has_work() {
            self.scheduler.insert(fragment.key, message);
        }
        message.mark_lost(fragment);
        true
    }

    /// Where parity falls short of the losses, resends the difference or gives the message up.
    fn review(&mut self, key: MessageKey, reports: &mut Reports) {
        loop {
            let message = &mut self.messages[key];
            let (Some(scoreboard), Some(code)) = (message.scoreboard(), message.code()) else {
                return;
            };
            let Some(first) = scoreboard.missing.first() else { return };
            // Parity is promised with the last byte. Until then it may make up half the message.
            let to_come = if message.is_sent() { 0 } else { code.shards() / 2 };
            let shortfall =
                spoilt(code, &scoreboard.missing).saturating_sub(scoreboard.viable + to_come);
            if shortfall == 0 {
                return;
            }
            if !message.flow.is_reliable() {
                return self.settle(key, Outcome::Lost, reports);
            }
            let start = first.start as u32;
            let end = (first.end as u32).min((start / SHARD + shortfall) * SHARD);
            let fragment = FragmentRef::new(key, start, end - start);
            message.scoreboard_mut().missing.remove(fragment.span());
            self.resend(fragment);
        }
    }

    /// None unless the fragment's message could have parity, and has nothing else to send.
    pub(crate) fn exposure(&self, fragment: FragmentRef) -> Option<Exposure<'_>> {
        let message = self.messages.get(fragment.key).filter(|it| !it.has_work())?;
        let (code, blank) = (message.code()?, Scoreboard::default());
        let Scoreboard { missing, promised, viable, arrived, .. } =
            message.scoreboard().unwrap_or(&blank);
        let unsettled = message.size() - message.acknowledged - count(missing.ascending());
        Some(Exposure {
            message: &message.payload.bytes,
            code,
            in_doubt: unsettled + (viable - arrived) * SHARD,
            margin: *viable as i32 - spoilt(code, missing) as i32,
            unused: code.parity_shards() - promised,
        })
    }

    /// Has the fragment's message count on its next `shards` of parity. Each must in the end be
    /// reported as acknowledged or lost.
    pub(crate) fn promise_parity(&mut self, fragment: FragmentRef, shards: u32) -> FragmentRef {
        let scoreboard = self.messages[fragment.key].scoreboard_mut();
        let offset = scoreboard.promised * SHARD;
        scoreboard.promised += shards;
        scoreboard.viable += shards;
        FragmentRef { offset, len: shards * SHARD, role: Role::Parity, ..fragment }
    }
}

impl Message {
    fn code(&self) -> Option<Code> {
        Code::of(self.size())
    }

    fn scoreboard(&self) -> Option<&Scoreboard> {
        self.extras.as_ref()?.scoreboard.as_deref()
    }

    fn scoreboard_mut(&mut self) -> &mut Scoreboard {
        let in_order = 0..self.acknowledged.into();
        self.extras_mut().scoreboard.get_or_insert_with(|| {
            let mut scoreboard = Box::<Scoreboard>::default();
            scoreboard.acknowledged.insert(in_order);
            scoreboard
        })
    }

    /// An unreliable message has no other hope. A reliable one waits only for what is promised.
    fn may_count_on_parity(&self) -> bool {
        match self.flow.is_reliable() {
            true => self.scoreboard().is_some_and(|scoreboard| scoreboard.viable > 0),
            false => self.code().is_some(),
        }
    }

    fn record_arrival(&mut self, fragment: FragmentRef) {
        if fragment.role == Role::Parity {
            self.scoreboard_mut().arrived += fragment.len / SHARD;
        } else if fragment.offset <= self.acknowledged && self.scoreboard().is_none() {
            self.acknowledged = self.acknowledged.max(fragment.offset + fragment.len);
        } else {
            let Scoreboard { acknowledged, missing, .. } = self.scoreboard_mut();
            let news = count(acknowledged.gaps_in(fragment.span()).into_iter());
            acknowledged.insert(fragment.span());
            missing.remove(fragment.span());
            self.acknowledged += news;
        }
    }

    /// Whether a repeat has brought all of a fragment.
    fn has_arrived(&self, fragment: FragmentRef) -> bool {
        match self.scoreboard() {
            Some(scoreboard) => scoreboard.acknowledged.gaps_in(fragment.span()).is_empty(),
            None => fragment.span().end <= self.acknowledged.into(),
        }
    }

    fn can_be_rebuilt(&self) -> bool {
        let (Some(scoreboard), Some(code)) = (self.scoreboard(), self.code()) else { return false };
        let unacknowledged = || scoreboard.acknowledged.gaps_in(0..self.size().into()).into_iter();
        scoreboard.arrived > 0 && scoreboard.arrived >= shards_touching(code, unacknowledged())
    }
}

fn count(ranges: impl Iterator<Item = Range<u64>>) -> u32 {
    ranges.map(|range| (range.end - range.start) as u32).sum()
}

fn spoilt(code: Code, missing: &RangeSet) -> u32 {
    shards_touching(code, missing.ascending())
}

/// How many shards hold any of these runs of bytes, which must ascend.
fn shards_touching(code: Code, runs: impl Iterator<Item = Range<u64>>) -> u32 {
    let (mut total, mut counted_to) = (0, 0);
    for run in runs {
        let shards = code.shards_touching(run.start as u32..run.end as u32);
        total += shards.end - shards.start.max(counted_to);
        counted_to = shards.end;
    }
    total
}
