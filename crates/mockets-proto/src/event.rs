use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::Duration;

use crate::error::ConnectionError;
use crate::message::{Outcome, Ticket};
use crate::stats::Counters;

/// Something the application should know about a connection.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    /// The handshake that we began is complete.
    Connected,
    /// A client has completed the handshake and proven it.
    Accepted,
    /// The listener could not serve a client. This is the one event without a connection.
    TurnedAway(SocketAddr, ConnectionError),
    /// A step of the peer's proof of identity.
    Token(Vec<u8>),
    /// The delivery queue is no longer empty. Read until it is, to be told again.
    Readable,
    /// A waiting send has found room in the queue.
    Admitted(Ticket),
    /// The life of a waiting send, or of one that asked for its outcome, has ended.
    Settled(Ticket, Outcome),
    /// Everything sent before a flush has settled.
    Flushed(Ticket),
    /// The peer has been silent for this long. Repeats while the silence lasts.
    Unreachable(Duration),
    /// The peer has spoken again, after a silence of this long that drew a warning.
    Reachable(Duration),
    /// The peer has moved to a new address, or has answered at our new one.
    Migrated,
    /// The peer will send no more. The connection closes once we have closed too.
    PeerEnded,
    /// The last event. Messages that arrived stay readable until the handle is released.
    Closed(Ending),
}

/// How a connection ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ending {
    /// The cause, unless the close was clean.
    pub error: Option<ConnectionError>,
    /// Reliable messages that were neither acknowledged, cancelled nor expired.
    pub undelivered: u64,
}

/// What a connection has to tell its application.
#[derive(Debug, Default)]
pub(crate) struct Reports {
    pub(crate) events: VecDeque<Event>,
    pub(crate) counters: Counters,
}

impl Reports {
    pub(crate) fn emit(&mut self, event: Event) {
        self.events.push_back(event);
    }
}
