//! What an application says about a message, and what it is told back.

use std::time::Duration;

/// The application's label for cancel and replace.
pub type Tag = u16;
/// Higher goes first.
pub type Priority = u8;

/// What a message costs in the send queue and the receive window beyond its length, so that
/// tiny messages cannot pile up unbounded bookkeeping.
pub const MESSAGE_OVERHEAD: u64 = 128;

pub(crate) fn cost_of(size: u32) -> u64 {
    u64::from(size) + MESSAGE_OVERHEAD
}

/// One of the four delivery services. The value's low bit is "reliable", the next "sequenced".
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Flow {
    /// At most once, in any order.
    UnreliableUnsequenced = 0,
    /// Exactly once, in any order.
    ReliableUnsequenced = 1,
    /// At most once, and never after a later message.
    UnreliableSequenced = 2,
    /// Exactly once, in order.
    #[default]
    ReliableSequenced = 3,
}

impl Flow {
    /// Every flow, by index.
    pub const ALL: [Self; 4] = [
        Self::UnreliableUnsequenced,
        Self::ReliableUnsequenced,
        Self::UnreliableSequenced,
        Self::ReliableSequenced,
    ];

    /// The flow that the two low bits name.
    pub fn from_bits(bits: u8) -> Self {
        Self::ALL[usize::from(bits & 3)]
    }

    /// The flow's place in [`Flow::ALL`] and in per-flow arrays.
    pub fn index(self) -> usize {
        self as usize
    }

    /// Whether lost data is sent again.
    pub fn is_reliable(self) -> bool {
        self as u8 & 1 != 0
    }

    /// Whether messages arrive in the order of the calls.
    pub fn is_sequenced(self) -> bool {
        self as u8 & 2 != 0
    }

    /// The other sequenced flow, with which this one can be cross-sequenced.
    pub(crate) fn partner(self) -> Option<Self> {
        self.is_sequenced().then(|| Self::from_bits(self as u8 ^ 1))
    }
}

/// The caller's name for a send or flush that it wants to hear about again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ticket(pub u32);

/// How to send one message.
#[derive(Clone, Debug)]
pub struct SendParams {
    /// The delivery service.
    pub flow: Flow,
    /// The label by which it can be cancelled or replaced.
    pub tag: Tag,
    /// Higher goes first.
    pub priority: Priority,
    /// Cancel this flow's messages with this tag in the same step. One that has begun is finished
    /// if replacements come too fast for any to get through otherwise.
    pub replaces: Option<Tag>,
    /// Give up this long after the call, or as soon as that is plainly too short. Under overload,
    /// a message that has begun may take a quarter longer.
    pub ttl: Option<Duration>,
    /// Give up this long after the first transmission.
    pub retry_timeout: Option<Duration>,
    /// Give up waiting for room in the queue after this long.
    pub enqueue_timeout: Option<Duration>,
    /// Names the send in events. Only a send with a ticket can be made to wait, so a caller that
    /// leaves it out must keep within [`Connection::send_room`](crate::Connection::send_room).
    pub ticket: Option<Ticket>,
    /// Report the outcome under the ticket even once the message has been queued.
    pub report_outcome: bool,
}

impl Default for SendParams {
    fn default() -> Self {
        Self {
            flow: Flow::default(),
            tag: 0,
            priority: 5,
            replaces: None,
            ttl: None,
            retry_timeout: None,
            enqueue_timeout: None,
            ticket: None,
            report_outcome: false,
        }
    }
}

/// Whether a send found room in the queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Admission {
    /// It did.
    Queued,
    /// The message is held, and the caller should wait for an event with its ticket.
    Waiting,
}

/// How a message's life ended at the sender.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The peer has acknowledged all of it.
    Delivered,
    /// Its ttl or retry timeout ran out, or left it too little time.
    Expired,
    /// It was cancelled or replaced.
    Cancelled,
    /// It was unreliable, and part of it was lost.
    Lost,
    /// Its enqueue timeout ran out before any of it was sent.
    NeverQueued,
}
