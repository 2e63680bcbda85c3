//! The wire's side of the send queue: what to send next, and what became of it.

use std::ops::Range;

use super::message::{FragmentRef, MessageKey, Numbering};
use super::scheduler::{Candidate, Choice, SendPermit, Step};
use super::{Abandoned, SendQueue};
use crate::event::Reports;
use crate::message::{Flow, Priority};
use crate::payload::FragmentHeader;
use crate::time::Instant;

/// The run of bytes that should go next. The wire takes as much of its front as fits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NextFragment {
    pub(crate) header: FragmentHeader,
    pub(crate) len: u32,
    /// Nothing of the message has been sent before.
    pub(crate) begins: bool,
    pub(crate) is_retransmission: bool,
    choice: Choice,
    opens_packet: bool,
}

/// A fragment with its bytes, which stay in the queue.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FragmentView<'a> {
    pub(crate) header: FragmentHeader,
    pub(crate) priority: Priority,
    pub(crate) bytes: &'a [u8],
    key: MessageKey,
}

impl<'a> FragmentView<'a> {
    /// Cuts a fragment of `len` bytes from its front.
    pub(crate) fn split_off_front(&mut self, len: usize) -> (FragmentRef, &'a [u8]) {
        let (front, rest) = self.bytes.split_at(len);
        let fragment = FragmentRef::new(self.key, self.header.offset, len as u32);
        self.header.offset += len as u32;
        self.bytes = rest;
        (fragment, front)
    }
}

impl SendQueue {
    /// The highest priority among the messages that have bytes to send.
    pub(crate) fn highest_priority(&self) -> Option<Priority> {
        self.scheduler.highest_priority()
    }

    /// The same, if others of a lower priority wait behind it.
    pub(crate) fn overtaking_priority(&self) -> Option<Priority> {
        self.highest_priority()
            .filter(|&highest| Some(highest) > self.scheduler.lowest_lane_priority())
    }

    /// None once the message has settled.
    pub(crate) fn describe(&self, fragment: FragmentRef) -> Option<(FragmentHeader, Priority)> {
        let message = self.messages.get(fragment.key)?;
        Some((message.header(message.numbering?, fragment.offset), message.priority))
    }

    /// The same with the bytes, for a fragment that is not parity.
    pub(crate) fn view(
        &self,
        FragmentRef { key, offset, len, .. }: FragmentRef,
    ) -> Option<FragmentView<'_>> {
        let message = self.messages.get(key)?;
        Some(FragmentView {
            header: message.header(message.numbering?, offset),
            priority: message.priority,
            bytes: &message.payload.bytes[offset as usize..][..len as usize],
            key,
        })
    }

    /// The same for what [`peek`](Self::peek) just returned.
    pub(crate) fn view_of(&self, next: &NextFragment) -> FragmentView<'_> {
        let (key, header) = (next.choice.key, next.header);
        let message = &self.messages[key];
        let bytes = &message.payload.bytes[header.offset as usize..][..next.len as usize];
        FragmentView { header, priority: message.priority, bytes, key }
    }

    /// Whether any message has bytes to send, whether or not the wire would let it.
    pub(crate) fn has_work(&self) -> bool {
        !self.scheduler.is_empty()
    }

    /// Looks at what should go next within the peer's window, changing nothing.
    pub(crate) fn peek(&self, opens_packet: bool) -> Option<NextFragment> {
        self.peek_with(opens_packet, |candidate| match &self.flow_control {
            Some(flow_control) => flow_control.permit(candidate),
            None => SendPermit::Go,
        })
    }

    /// The same for a wire that has rules of its own.
    pub(crate) fn peek_with(
        &self,
        opens_packet: bool,
        permit: impl Fn(Candidate) -> SendPermit,
    ) -> Option<NextFragment> {
        let permit = |key, priority| {
            let message = &self.messages[key];
            let step = match (message.is_started(), message.first_lost()) {
                (false, _) => Step::Begin,
                (true, None) => Step::Continue,
                (true, Some(_)) => Step::Resend,
            };
            permit(Candidate { flow: message.flow, step, size: message.size(), priority })
        };
        let mut choice = self.scheduler.choose(opens_packet, permit)?;
        if choice.won_by_aging && self.is_too_slow_by_aging(choice) {
            choice = self.scheduler.choose(false, permit)?;
        }
        let message = &self.messages[choice.key];
        let lost = message.first_lost();
        let is_retransmission = lost.is_some();
        let run = lost.unwrap_or(message.sent..message.size());
        let numbering = message.numbering.unwrap_or_else(|| {
            let partner = if message.cross_sequenced { message.flow.partner() } else { None };
            Numbering {
                number: self.next_number[message.flow.index()],
                after: partner.map_or(0, |flow| self.next_number[flow.index()]),
            }
        });
        Some(NextFragment {
            header: message.header(numbering, run.start),
            len: run.end - run.start,
            begins: !message.is_started(),
            is_retransmission,
            choice,
            opens_packet,
        })
    }

    /// The same, if it is more of a message that has begun, with no other in competition.
    pub(crate) fn peek_unrivalled(&self) -> Option<NextFragment> {
        let next =
            self.scheduler.has_one_lane().then(|| self.peek_with(true, |_| SendPermit::Go))??;
        (!next.begins).then_some(next)
    }

    /// Marks the first `len` bytes of what [`peek`](Self::peek) just returned as in flight.
    pub(crate) fn take(
        &mut self,
        now: Instant,
        next: &NextFragment,
        len: u32,
        reports: &mut Reports,
    ) -> FragmentRef {
        let key = next.choice.key;
        let fragment = FragmentRef::new(key, next.header.offset, len);
        self.scheduler.take_turn(next.choice, next.opens_packet);
        if self.messages[key].waiting {
            self.admit(key, reports);
        }

        let message = &mut self.messages[key];
        if next.is_retransmission {
            message.mark_resent(fragment);
            if !message.has_work() {
                self.scheduler.remove(message);
            }
            return fragment;
        }
        self.occupancy.on_sent(len);
        let finishes = len == next.len;
        if finishes {
            self.scheduler.remove(message);
            self.occupancy.remove(message);
        } else {
            self.occupancy.drain(message.priority, len);
            if next.begins {
                self.scheduler.mark_started(next.choice, message.age);
            }
        }
        message.sent += len;
        if next.begins {
            self.begin(now, next);
        }
        if finishes {
            if !next.header.flow.is_reliable() {
                self.let_go(key);
            }
            self.supersede(key, reports);
            // The next message may begin in this same packet.
            self.shed(now, reports);
        }
        fragment
    }

    fn begin(&mut self, now: Instant, next: &NextFragment) {
        let (key, flow) = (next.choice.key, next.header.flow.index());
        self.next_number[flow] += 1;
        let message = &mut self.messages[key];
        self.pending[flow] -= message.payload.contents;
        self.unacknowledged[flow] += message.payload.contents;
        message.numbering =
            Some(Numbering { number: next.header.number, after: next.header.after });
        if let Some(flow_control) = &mut self.flow_control {
            flow_control.take(next.header.size);
        }
        self.arm_begun(now, key);
    }

    /// Takes bytes for which no acknowledgement will come.
    pub(crate) fn take_as_acknowledged(
        &mut self,
        now: Instant,
        next: &NextFragment,
        len: u32,
        reports: &mut Reports,
    ) {
        let fragment = self.take(now, next, len, reports);
        self.on_acknowledged(fragment, reports);
    }

    /// The peer has dropped whatever it had of these abandoned messages.
    pub(crate) fn on_skip_acknowledged(&mut self, flow: Flow, numbers: Range<u64>) {
        if let Some(flow_control) = &mut self.flow_control {
            flow_control.on_skip_acknowledged(flow, numbers);
        }
    }

    /// The peer has said, in its packet of this number, how much its application has yet to read.
    pub(crate) fn on_window_report(&mut self, held: u64, packet: u64) {
        if let Some(flow_control) = &mut self.flow_control {
            flow_control.on_report(held, packet);
        }
    }

    pub(crate) fn drain_abandoned(&mut self) -> impl Iterator<Item = Abandoned> {
        self.abandoned.drain(..)
    }
}
