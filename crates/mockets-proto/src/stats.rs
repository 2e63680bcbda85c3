use std::collections::BTreeMap;
use std::ops::{AddAssign, SubAssign};
use std::time::Duration;

use crate::error::Discard;
use crate::message::Tag;

/// Dropped datagrams, by cause.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Discards {
    /// Malformed, forged or not ours.
    pub invalid: u64,
    /// Seen before.
    pub duplicate: u64,
    /// Beyond the memory limit.
    pub no_room: u64,
}

impl Discards {
    pub(crate) fn count(&mut self, discard: Discard) {
        match discard {
            Discard::Malformed | Discard::Forged | Discard::Stray => self.invalid += 1,
            Discard::Replayed => self.duplicate += 1,
            Discard::NoRoom => self.no_room += 1,
        }
    }
}

/// Messages, for one tag or for all. Arrays are indexed by [`Flow::index`](crate::Flow::index).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MessageCounts {
    /// Given to send calls.
    pub sent: [u64; 4],
    /// Made ready for the application.
    pub received: [u64; 4],
    /// Cancelled or replaced.
    pub cancelled: u64,
    /// Past their ttl, retry timeout or enqueue timeout.
    pub expired: u64,
}

/// Running totals for a connection. The handshake is not counted.
#[derive(Clone, Debug, Default)]
pub struct Counters {
    /// Datagrams of every kind.
    pub sent_packets: u64,
    /// Payload given to send calls, even if later cancelled.
    pub sent_bytes: u64,
    /// UDP payload that left.
    pub sent_wire_bytes: u64,
    /// Datagrams that repeated data.
    pub retransmitted_packets: u64,
    /// Repeats and parity, sent ahead of a loss.
    pub repair_bytes: u64,
    /// Datagrams declared lost.
    pub lost_packets: u64,
    /// Valid datagrams.
    pub received_packets: u64,
    /// Payload of messages made ready for the application.
    pub received_bytes: u64,
    /// Incomplete messages thrown away.
    pub reassembly_skipped: u64,
    /// Datagrams dropped.
    pub discards: Discards,
    /// Messages of every tag.
    pub messages: MessageCounts,
    /// Messages of each tag but 0.
    pub by_tag: BTreeMap<Tag, MessageCounts>,
}

impl Counters {
    pub(crate) fn count_message(&mut self, tag: Tag, count: impl Fn(&mut MessageCounts)) {
        count(&mut self.messages);
        if tag != 0 {
            count(self.by_tag.entry(tag).or_default());
        }
    }
}

/// An amount of data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Backlog {
    /// How many messages.
    pub messages: u64,
    /// Their payload.
    pub bytes: u64,
}

impl Backlog {
    pub(crate) fn of_one(size: usize) -> Self {
        Self { messages: 1, bytes: size as u64 }
    }
}

impl AddAssign for Backlog {
    fn add_assign(&mut self, more: Self) {
        self.messages += more.messages;
        self.bytes += more.bytes;
    }
}

impl SubAssign for Backlog {
    fn sub_assign(&mut self, less: Self) {
        self.messages -= less.messages;
        self.bytes -= less.bytes;
    }
}

/// What keeps the sender from going faster.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// It has nothing to send.
    Application,
    /// The link, as congestion control sees it.
    Network,
    /// The peer's receive window.
    ReceiveWindow,
    /// [`Config::transmit_rate_limit`](crate::Config::transmit_rate_limit).
    RateLimit,
}

/// A connection's state at one moment.
#[derive(Clone, Debug)]
pub struct Statistics {
    /// The smoothed round trip, once measured.
    pub rtt: Option<Duration>,
    /// The round trip with no queue, as congestion control has it, once measured.
    pub min_rtt: Option<Duration>,
    /// What congestion control is doing, as a word for people.
    pub phase: &'static str,
    /// The rate at which data may leave, in bytes a second.
    pub pacing_rate: f64,
    /// The path's rate in bytes a second, once measured.
    pub bandwidth: Option<f64>,
    /// The share of recent packets that were lost.
    pub loss_rate: f64,
    /// What keeps the sender from going faster.
    pub limit: Limit,
    /// The largest datagram now being sent.
    pub mtu: usize,
    /// The most that may be in flight.
    pub congestion_window: u64,
    /// Sent, and neither acknowledged nor declared lost.
    pub bytes_in_flight: u64,
    /// Messages of which nothing has been sent.
    pub pending: Backlog,
    /// Messages begun and not acknowledged, by [`Flow::index`](crate::Flow::index).
    pub unacknowledged: [Backlog; 4],
    /// What the receiving side holds, bookkeeping included.
    pub receive_memory: u64,
}
