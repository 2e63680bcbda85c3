//! The seam between a connection and its format on the network.
//!
//! A wire owns numbering, framing, acknowledgement and reassembly. Everything else is in
//! [`Shared`], which it borrows for each call.

pub(crate) mod classic;
pub(crate) mod sealed;

use std::fmt::Debug;
use std::slice::ChunksExactMut;

use crate::connection::{Nudge, Shared};
use crate::error::{ConnectionError, Discard, Feature};
use crate::recovery::Fate;
use crate::time::Instant;

/// An upper estimate of what one range of numbers takes up in a set.
const RANGE_MEMORY: u64 = 48;

/// The format that a connection speaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WireKind {
    /// Our own: encrypted, with many frames to a datagram.
    Sealed,
    /// IHMC's: in clear, with one fragment to a datagram.
    Classic,
}

/// What the connection wants of the next packet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    pub(crate) nudge: Nudge,
    /// Congestion control allows messages in it.
    pub(crate) data: bool,
    /// The buffer is as long as the batch's first packet, and the batch goes on only if this one
    /// fills it exactly. A first packet has room for any size.
    pub(crate) continues_batch: bool,
}

/// Room for the rest of a batch, in packets of the path's full size.
pub(crate) type Train<'a> = ChunksExactMut<'a, u8>;

/// A datagram that was accepted.
#[derive(Debug)]
pub(crate) enum Received {
    /// Only the newest packet so far can suggest that the peer has moved.
    Packet { is_newest: bool },
    /// The peer is checking our address. The wire will answer.
    Challenge,
    /// The answer to a challenge of ours.
    Response(u64),
    /// The peer is gone, cleanly unless there is an error.
    Last(Option<ConnectionError>),
    /// The peer has done something that we must end the connection over.
    Refused(ConnectionError),
}

/// A connection's last words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Farewell {
    /// Every reliable message of ours was acknowledged, cancelled or expired.
    Done = 0,
    Destroyed = 1,
    /// A limit was reached.
    GaveUp = 2,
    /// The peer did not prove an identity that we accept.
    Rejected = 3,
}

impl Farewell {
    fn code(self) -> u8 {
        self as u8
    }

    fn from_code(code: u8) -> Self {
        match code {
            0 => Self::Done,
            2 => Self::GaveUp,
            3 => Self::Rejected,
            _ => Self::Destroyed,
        }
    }

    /// What the peer makes of it.
    fn error(self) -> Option<ConnectionError> {
        match self {
            Self::Done => None,
            Self::Destroyed => Some(ConnectionError::PeerDestroyed),
            Self::GaveUp => Some(ConnectionError::PeerGaveUp),
            Self::Rejected => Some(ConnectionError::PeerRejected),
        }
    }
}

pub(crate) trait Wire: Debug + Send {
    fn kind(&self) -> WireKind;

    /// A ceiling on the datagrams to send.
    fn mtu(&self) -> u16;

    /// The largest message that the peer accepts.
    fn max_message_size(&self) -> u32;

    /// The longest bundle to send; 0 on a wire that has none.
    fn max_bundle(&self) -> u32 {
        0
    }

    fn supports(&self, feature: Feature) -> bool;

    /// Takes in a datagram, which it may overwrite.
    fn receive(
        &mut self,
        now: Instant,
        shared: &mut Shared,
        datagram: &mut [u8],
    ) -> Result<Received, Discard>;

    /// What is held of messages that cannot be delivered yet, bookkeeping included.
    fn reassembly_memory(&self) -> u64;

    /// What both ends of this connection, and of no other, know.
    fn channel_binding(&self) -> Option<&[u8]> {
        None
    }

    /// Whether the datagrams accepted so far show that the peer hears us at its address.
    fn peer_is_proven(&self) -> bool;

    /// Writes what an unproven peer must answer, if the handshake's reply was not enough.
    fn write_challenge(&mut self, _buffer: &mut [u8]) -> Option<usize> {
        None
    }

    /// Writes a token for the peer to return from a new address. Only for a wire that can migrate.
    fn write_path_challenge(&mut self, _token: u64, _buffer: &mut [u8]) -> Option<usize> {
        None
    }

    /// Tells a peer that has moved what a stateless reset now looks like.
    fn renew_reset_token(&mut self, _token: sealed::ResetToken) {}

    /// Writes a datagram that must not be part of a batch, if one is due.
    fn write_alone(
        &mut self,
        _now: Instant,
        _shared: &mut Shared,
        _buffer: &mut [u8],
    ) -> Option<usize> {
        None
    }

    /// Whether something is waiting on congestion control alone.
    fn has_data(&self, shared: &Shared) -> bool;

    /// Writes one datagram, if there is anything to say, and records it with the path.
    fn write(
        &mut self,
        now: Instant,
        shared: &mut Shared,
        request: Request,
        buffer: &mut [u8],
    ) -> Option<usize>;

    /// A short way to what [`write`](Self::write) would put in each of `packets`, for as long as
    /// that is only more of the message under way. Returns how many it has filled.
    fn write_train(&mut self, _now: Instant, _shared: &mut Shared, _packets: Train<'_>) -> usize {
        0
    }

    /// When [`write`](Self::write) will have something new to say.
    fn next_timeout(&self) -> Option<Instant>;

    /// A packet given to the path has been acknowledged or lost, and its pieces seen to.
    fn on_packet_fate(&mut self, shared: &mut Shared, number: u64, fate: Fate);

    /// The last of a message has been acknowledged.
    fn on_message_acknowledged(&mut self, size: u32);

    /// Begins telling the peer that we will send no more messages.
    fn end(&mut self);

    fn write_farewell(
        &mut self,
        now: Instant,
        shared: &mut Shared,
        farewell: Farewell,
        buffer: &mut [u8],
    ) -> Option<usize>;
}
