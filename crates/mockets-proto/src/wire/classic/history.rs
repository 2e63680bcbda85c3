//! One flow's outgoing numbers: which fragment each stands for, and what has become of it.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use crate::collections::RangeSet;
use crate::send::NextFragment;
use crate::time::Instant;

/// How a message was cut. A fragment is resent with its first number and size.
#[derive(Clone, Copy, Debug)]
struct Cut {
    first: u64,
    stride: u32,
    /// One past its newest number.
    end: u64,
}

/// The latest sending of a number that the peer has not acknowledged.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sending {
    /// The packet's number with the path.
    pub(super) packet: u64,
    pub(super) sent_at: Instant,
    /// The packet that carried it before, if this is a retransmission.
    pub(super) earlier: Option<u64>,
    /// The acknowledgement may be of the Cancelled chunk, not of the packet.
    pub(super) cancelled: bool,
}

#[derive(Debug)]
pub(super) struct SendHistory {
    next: u64,
    /// The message that has begun and not finished. No other may take a number meanwhile.
    open: Option<(u64, Cut)>,
    /// The cuts of reliable messages, by message number.
    cuts: BTreeMap<u64, Cut>,
    /// For each of the numbers just below `next`.
    unacknowledged: VecDeque<Option<Sending>>,
    /// Everything that the peer has acknowledged.
    acknowledged: RangeSet,
    /// Numbers that will not be sent again, and that the peer has not acknowledged.
    pub(super) cancelled: RangeSet,
}

impl SendHistory {
    pub(super) fn new(first_number: u64) -> Self {
        let mut acknowledged = RangeSet::default();
        acknowledged.insert(0..first_number);
        Self {
            next: first_number,
            open: None,
            cuts: BTreeMap::new(),
            unacknowledged: VecDeque::new(),
            acknowledged,
            cancelled: RangeSet::default(),
        }
    }

    pub(super) fn next(&self) -> u64 {
        self.next
    }

    pub(super) fn is_mid_message(&self) -> bool {
        self.open.is_some()
    }

    /// How many separate ranges the peer has to list.
    pub(super) fn gaps(&self) -> usize {
        self.acknowledged.range_count()
    }

    /// A number that the peer would take for a duplicate.
    pub(super) fn spent_number(&self) -> Option<u64> {
        self.acknowledged.first_missing().checked_sub(1)
    }

    /// The number and length of the fragment at the front of `next`. `stride` is for a message
    /// that has yet to be cut. None if the peer has that fragment already.
    pub(super) fn locate(&self, next: &NextFragment, stride: u32) -> (Option<u64>, u32) {
        if !next.is_retransmission {
            return (
                Some(self.next),
                next.len.min(self.open.map_or(stride, |(_, cut)| cut.stride)),
            );
        }
        let Some(cut) = self.cuts.get(&next.header.number) else { return (None, next.len) };
        let number = cut.first + u64::from(next.header.offset / cut.stride);
        ((!self.acknowledged.contains(number)).then_some(number), next.len.min(cut.stride))
    }

    /// Records that the fragment found by [`locate`](Self::locate) has left in `packet`. Returns
    /// the packet that carried it before.
    pub(super) fn on_sent(
        &mut self,
        now: Instant,
        next: &NextFragment,
        number: u64,
        len: u32,
        packet: u64,
    ) -> Option<u64> {
        let mut sending = Sending { packet, sent_at: now, earlier: None, cancelled: false };
        if next.is_retransmission {
            if let Some(slot) = self.slot(number) {
                sending.earlier = slot.map(|earlier| earlier.packet);
                *slot = Some(sending);
            }
            return sending.earlier;
        }
        self.next += 1;
        let message = next.header.number;
        let begun = self.open.map_or(Cut { first: number, stride: len, end: 0 }, |(_, cut)| cut);
        let cut = Cut { end: self.next, ..begun };
        self.open = (next.header.offset + len < next.header.size).then_some((message, cut));
        if next.header.flow.is_reliable() {
            self.cuts.insert(message, cut);
            self.unacknowledged.push_back(Some(sending));
        }
        None
    }

    /// Takes a number for a packet without data. If that is lost it is cancelled, not resent.
    pub(super) fn take_filler(&mut self) -> u64 {
        self.unacknowledged.push_back(None);
        self.cancelled.insert(self.next..self.next + 1);
        self.next += 1;
        self.next - 1
    }

    /// Takes a number whose acknowledgement will show that `packet` arrived.
    pub(super) fn take_receipt(&mut self, now: Instant, packet: u64) -> u64 {
        let sending = Sending { packet, sent_at: now, earlier: None, cancelled: false };
        self.unacknowledged.push_back(Some(sending));
        self.next += 1;
        self.next - 1
    }

    /// Lists a number as cancelled, and returns true, unless it has been acknowledged.
    pub(super) fn cancel(&mut self, number: u64) -> bool {
        let Some(Some(sending)) = self.slot(number) else { return false };
        sending.cancelled = true;
        self.cancelled.insert(number..number + 1);
        true
    }

    /// Returns whether that leaves numbers to list as cancelled.
    pub(super) fn abandon(&mut self, message: u64) -> bool {
        self.open.take_if(|(open, _)| *open == message);
        let Some(cut) = self.cuts.remove(&message) else { return false };
        let mut any = false;
        for number in cut.first.max(self.base())..cut.end {
            any |= self.cancel(number);
        }
        any
    }

    /// Hands `settled` the sendings that `numbers` newly covers. Numbers never sent are ignored.
    pub(super) fn on_acknowledged(&mut self, numbers: Range<u64>, settled: &mut Vec<Sending>) {
        let numbers = numbers.start..numbers.end.min(self.next);
        for number in self.acknowledged.gaps_in(numbers.clone()).into_iter().flatten() {
            settled.extend(self.slot(number).and_then(Option::take));
        }
        self.acknowledged.insert(numbers.clone());
        self.cancelled.remove(numbers);

        let cumulative = self.acknowledged.first_missing();
        self.unacknowledged.drain(..cumulative.saturating_sub(self.base()) as usize);
        while let Some(oldest) = self.cuts.first_entry().filter(|it| it.get().end <= cumulative) {
            oldest.remove();
        }
    }

    fn base(&self) -> u64 {
        self.next - self.unacknowledged.len() as u64
    }

    fn slot(&mut self, number: u64) -> Option<&mut Option<Sending>> {
        let index = number.checked_sub(self.base())?;
        self.unacknowledged.get_mut(index as usize)
    }
}
