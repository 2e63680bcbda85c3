//! The wire's side of the send queue: what to send next, and what became of it.

use super::message::{Numbering, Piece};
use super::scheduler::{Choice, Clearance};
use super::{Abandoned, SendQueue};
use crate::connection::Reports;
use crate::message::{Flow, Outcome, Priority, Tag};
use crate::parcel::Kind;
use crate::time::{Instant, earliest};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Begin,
    Continue,
    Resend,
}

/// A message that would like to send.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Candidate {
    pub(crate) flow: Flow,
    pub(crate) step: Step,
    pub(crate) size: u32,
    /// The priority it runs at, which may be above its own.
    pub(crate) priority: Priority,
}

/// The run of bytes that should go next. The wire takes as much of its front as fits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Next {
    pub(crate) flow: Flow,
    pub(crate) tag: Tag,
    pub(crate) kind: Kind,
    pub(crate) numbering: Numbering,
    /// The whole message's length.
    pub(crate) size: u32,
    pub(crate) offset: u32,
    pub(crate) len: u32,
    /// Nothing of the message has been sent before.
    pub(crate) begins: bool,
    pub(crate) is_retransmission: bool,
    choice: Choice,
    opens_packet: bool,
}

impl Next {
    /// What a packet with these bytes of the message carries.
    pub(crate) fn piece(&self, offset: u32, len: u32) -> Piece {
        Piece { key: self.choice.key, offset, len, is_repeat: false }
    }
}

/// What a piece carried, for sending it again ahead of its loss.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Excerpt<'a> {
    pub(crate) flow: Flow,
    pub(crate) tag: Tag,
    pub(crate) kind: Kind,
    pub(crate) priority: Priority,
    pub(crate) numbering: Numbering,
    pub(crate) size: u32,
    pub(crate) offset: u32,
    pub(crate) bytes: &'a [u8],
}

impl SendQueue {
    /// The highest priority among the messages that have bytes to send.
    pub(crate) fn highest_priority(&self) -> Option<Priority> {
        self.scheduler.highest_priority()
    }

    /// None once the message has settled.
    pub(crate) fn excerpt(&self, Piece { key, offset, len, .. }: Piece) -> Option<Excerpt<'_>> {
        let message = self.messages.get(key)?;
        Some(Excerpt {
            flow: message.flow,
            tag: message.tag,
            kind: message.parcel.kind,
            priority: message.priority,
            numbering: message.numbering?,
            size: message.size(),
            offset,
            bytes: &message.parcel.bytes[offset as usize..][..len as usize],
        })
    }

    /// Whether any message has bytes to send, whether or not the wire would let it.
    pub(crate) fn has_work(&self) -> bool {
        !self.scheduler.is_empty()
    }

    /// Looks at what should go next, changing nothing.
    pub(crate) fn peek(
        &self,
        opens_packet: bool,
        clearance: impl Fn(Candidate) -> Clearance,
    ) -> Option<Next> {
        let choice = self.scheduler.choose(opens_packet, |key, priority| {
            let message = &self.messages[key];
            let step = match (message.is_started(), message.first_lost()) {
                (false, _) => Step::Begin,
                (true, None) => Step::Continue,
                (true, Some(_)) => Step::Resend,
            };
            clearance(Candidate { flow: message.flow, step, size: message.size(), priority })
        })?;
        let message = &self.messages[choice.key];
        let lost = message.first_lost();
        let is_retransmission = lost.is_some();
        let run = lost.unwrap_or(message.sent..message.size());
        let numbering = message.numbering.unwrap_or_else(|| {
            let partner = message.flow.partner().filter(|_| message.cross_sequenced);
            Numbering {
                number: self.next_number[message.flow.index()],
                after: partner.map_or(0, |flow| self.next_number[flow.index()]),
            }
        });
        Some(Next {
            flow: message.flow,
            tag: message.tag,
            kind: message.parcel.kind,
            numbering,
            size: message.size(),
            offset: run.start,
            len: run.end - run.start,
            begins: !message.is_started(),
            is_retransmission,
            choice,
            opens_packet,
        })
    }

    /// The same, if it is more of a message that has begun, with no other in competition.
    pub(crate) fn peek_unrivalled(&self) -> Option<Next> {
        let next = self.scheduler.has_one_lane().then(|| self.peek(true, |_| Clearance::Go))??;
        (!next.begins).then_some(next)
    }

    pub(crate) fn bytes_of(&self, next: &Next) -> &[u8] {
        &self.messages[next.choice.key].parcel.bytes[next.offset as usize..][..next.len as usize]
    }

    /// Marks the first `len` bytes of what [`peek`](Self::peek) just returned as in flight.
    pub(crate) fn take(
        &mut self,
        now: Instant,
        next: &Next,
        len: u32,
        reports: &mut Reports,
    ) -> Piece {
        let key = next.choice.key;
        let piece = next.piece(next.offset, len);
        self.scheduler.take_turn(next.choice, next.opens_packet);
        if self.messages[key].waiting {
            self.admit(key, reports);
        }

        let message = &mut self.messages[key];
        if next.is_retransmission {
            message.mark_resent(piece);
            if !message.has_work() {
                self.scheduler.remove(message);
            }
            return piece;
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
        if finishes && !next.flow.is_reliable() {
            self.let_go(key);
        }
        piece
    }

    fn begin(&mut self, now: Instant, next: &Next) {
        let (key, flow) = (next.choice.key, next.flow.index());
        self.next_number[flow] += 1;
        let message = &mut self.messages[key];
        self.pending[flow] -= message.parcel.contents;
        self.unacknowledged[flow] += message.parcel.contents;
        message.numbering = Some(next.numbering);
        if let Some(extras) = &mut message.extras
            && let Some(timeout) = extras.retry_timeout
        {
            extras.expires_at = earliest([extras.expires_at, Some(now + timeout)]);
            self.arm(key);
        }
    }

    /// Returns the message's size if this was the last of it.
    pub(crate) fn on_acknowledged(&mut self, piece: Piece, reports: &mut Reports) -> Option<u32> {
        let message = self.messages.get_mut(piece.key)?;
        if !piece.is_repeat {
            message.acknowledged += piece.len;
        }
        let size = message.size();
        (message.acknowledged == size || piece.len == size).then(|| {
            self.settle(piece.key, Outcome::Delivered, reports);
            size
        })
    }

    pub(crate) fn on_lost(&mut self, piece: Piece, reports: &mut Reports) {
        if !piece.is_repeat && !self.resend(piece) && self.messages.contains_key(piece.key) {
            self.settle(piece.key, Outcome::Lost, reports);
        }
    }

    /// Queues a piece again, if it belongs to a reliable message that has not settled.
    pub(crate) fn resend(&mut self, piece: Piece) -> bool {
        let message = self.messages.get_mut(piece.key);
        let Some(message) =
            message.filter(|message| message.flow.is_reliable() && !piece.is_repeat)
        else {
            return false;
        };
        if !message.has_work() {
            self.scheduler.insert(piece.key, message);
        }
        message.mark_lost(piece);
        true
    }

    pub(crate) fn drain_abandoned(&mut self) -> impl Iterator<Item = Abandoned> {
        self.abandoned.drain(..)
    }
}
