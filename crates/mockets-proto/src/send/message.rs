use std::ops::Range;
use std::time::Duration;

use super::scoreboard::Scoreboard;
use crate::collections::RangeSet;
use crate::message::{Flow, Priority, Tag, Ticket};
use crate::payload::{FragmentHeader, Payload};
use crate::time::Instant;

slotmap::new_key_type! {
    /// Names a message until it settles; after that it finds nothing.
    pub(crate) struct MessageKey;
}

/// A message's place in the order of the calls: lower is older.
pub(super) type Age = u64;

/// What a message is given when its first byte is sent. One cancelled before then leaves no
/// trace on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Numbering {
    /// How many messages of its flow were started before it.
    pub(super) number: u64,
    /// If it is cross-sequenced, how many of the other sequenced flow were; else 0.
    pub(super) after: u64,
}

/// How long a message has stood in line, together with those that it replaced unsent.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wait {
    /// How many messages of the flow had begun at the start, modulo 2^32.
    pub(super) since: u32,
    /// How often a replacement has gone to the back of the line.
    pub(super) setbacks: u8,
}

/// Part of a message, as carried by one packet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FragmentRef {
    pub(super) key: MessageKey,
    pub(super) offset: u32,
    pub(super) len: u32,
    pub(super) role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Original,
    /// A spare copy, whose loss changes nothing.
    Repeat,
    /// Whole shards, at an offset in the message's parity.
    Parity,
}

/// What few messages have, boxed so that the rest stay small.
#[derive(Debug, Default)]
pub(super) struct Extras {
    pub(super) ticket: Option<Ticket>,
    pub(super) report_outcome: bool,
    pub(super) ttl: Option<Duration>,
    pub(super) retry_timeout: Option<Duration>,
    /// The earlier of the ttl's and the retry timeout's ends.
    pub(super) expires_at: Option<Instant>,
    /// The enqueue timeout's end, while the message waits.
    pub(super) gives_up_at: Option<Instant>,
    /// The deadline under which the queue has filed it.
    pub(super) armed: Option<Instant>,
    /// The tag of its replacement, if it was spared.
    pub(super) replaced_by: Option<Tag>,
    /// Bytes to send again.
    pub(super) lost: RangeSet,
    pub(super) scoreboard: Option<Box<Scoreboard>>,
}

/// A message from the call that sent it until it settles. Each of its bytes is unsent, lost,
/// acknowledged or in exactly one packet in flight, repeats aside. A bundle is one message here.
#[derive(Debug)]
pub(super) struct Message {
    pub(super) payload: Payload,
    pub(super) flow: Flow,
    pub(super) tag: Tag,
    pub(super) priority: Priority,
    pub(super) cross_sequenced: bool,
    /// Its caller is still waiting for room in the queue.
    pub(super) waiting: bool,
    /// Counts calls. Unlike `age`, a replacement does not inherit it.
    pub(super) serial: u64,
    pub(super) age: Age,
    pub(super) called_at: Instant,
    pub(super) wait: Wait,
    pub(super) numbering: Option<Numbering>,
    /// Bytes sent at least once.
    pub(super) sent: u32,
    pub(super) acknowledged: u32,
    pub(super) extras: Option<Box<Extras>>,
}

impl Message {
    pub(super) fn size(&self) -> u32 {
        self.payload.bytes.len() as u32
    }

    pub(super) fn header(
        &self,
        Numbering { number, after }: Numbering,
        offset: u32,
    ) -> FragmentHeader {
        let &Self { flow, tag, .. } = self;
        FragmentHeader {
            flow,
            number,
            after,
            tag,
            kind: self.payload.kind,
            size: self.size(),
            offset,
        }
    }

    pub(super) fn is_started(&self) -> bool {
        self.numbering.is_some()
    }

    /// Whether all of it has been sent at least once.
    pub(super) fn is_sent(&self) -> bool {
        self.is_started() && self.sent == self.size()
    }

    pub(super) fn has_work(&self) -> bool {
        !self.is_sent() || self.first_lost().is_some()
    }

    pub(super) fn extras_mut(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }

    pub(super) fn ticket(&self) -> Option<Ticket> {
        self.extras.as_ref()?.ticket
    }

    pub(super) fn ttl(&self) -> Option<Duration> {
        self.extras.as_ref()?.ttl
    }

    pub(super) fn expires_at(&self) -> Option<Instant> {
        self.extras.as_ref()?.expires_at
    }

    pub(super) fn replaced_by(&self) -> Option<Tag> {
        self.extras.as_ref()?.replaced_by
    }

    /// The bytes that are still to be sent, for the first time or again.
    pub(super) fn owed(&self) -> u32 {
        let lost = self.extras.iter().flat_map(|extras| extras.lost.ascending());
        self.size() - self.sent + lost.map(|run| (run.end - run.start) as u32).sum::<u32>()
    }

    /// The lowest run of bytes to send again.
    pub(super) fn first_lost(&self) -> Option<Range<u32>> {
        let lost = self.extras.as_ref()?.lost.first()?;
        Some(lost.start as u32..(lost.end as u32).min(self.size()))
    }

    pub(super) fn mark_lost(&mut self, fragment: FragmentRef) {
        self.extras_mut().lost.insert(fragment.span());
    }

    pub(super) fn mark_resent(&mut self, fragment: FragmentRef) {
        self.extras_mut().lost.remove(fragment.span());
    }
}

impl FragmentRef {
    pub(super) fn new(key: MessageKey, offset: u32, len: u32) -> Self {
        Self { key, offset, len, role: Role::Original }
    }

    pub(crate) fn role(self) -> Role {
        self.role
    }

    pub(crate) fn as_repeat(self) -> Self {
        Self { role: Role::Repeat, ..self }
    }

    pub(crate) fn split_off_front(&mut self, len: u32) -> Self {
        let front = Self { len, ..*self };
        self.offset += len;
        self.len -= len;
        front
    }

    /// An empty message still has to be sent again when lost, so it spans one notional byte.
    pub(super) fn span(self) -> Range<u64> {
        u64::from(self.offset)..u64::from(self.offset + self.len.max(1))
    }
}
