//! The seam between a connection and its format on the network.
//!
//! A wire reads packets and builds them. It borrows the connection's [`State`] and one [`Path`]
//! for each call, and leaves pacing, tracking and counting to the path.

pub(crate) mod classic;
pub(crate) mod sealed;

use std::fmt::Debug;

use crate::error::{ConnectionError, Discard, Feature};
use crate::message::Priority;
use crate::packet::BuiltPacket;
use crate::path::Path;
use crate::send::FragmentView;
use crate::state::State;
use crate::time::Instant;

/// The format that a connection speaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WireKind {
    /// Our own: encrypted, with many frames to a datagram.
    Sealed,
    /// IHMC's: in clear, with one fragment to a datagram.
    Classic,
}

/// What a wire can do with this peer, as the handshake fixed it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Capabilities {
    pub(crate) kind: WireKind,
    /// A ceiling on the datagrams to send.
    pub(crate) mtu: u16,
    /// The largest message that the peer accepts.
    pub(crate) max_message_size: u32,
    /// The longest bundle to send; 0 on a wire that has none.
    pub(crate) max_bundle: u32,
    pub(crate) own_window: u32,
    /// The peer's window for messages, on a wire that has no flow control of its own.
    pub(crate) peer_window: Option<u32>,
    /// Lost data may be cut anew for a smaller path. Otherwise the network must fragment.
    pub(crate) can_recut: bool,
    /// Data may be sent again before it is known to be lost.
    pub(crate) can_repeat: bool,
    /// A packet can be kept to the most urgent messages.
    pub(crate) can_expedite: bool,
    /// Both ends have announced that they take parity.
    pub(crate) has_parity: bool,
    pub(crate) features: &'static [Feature],
}

/// What the timers want sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ForcedSend {
    #[default]
    None,
    /// Anything, to show that we are alive.
    KeepAlive,
    /// Something that ends any delay in acknowledging what we have sent.
    AckNow,
    /// Something that the peer must answer at once.
    Ping,
    /// The same, with data if there is any, whatever congestion control says.
    Probe,
}

/// What the connection wants of the next packet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    pub(crate) forced: ForcedSend,
    /// Congestion control allows messages in it.
    pub(crate) data: bool,
    /// It allows only those of this priority or more.
    pub(crate) min_priority: Priority,
    /// The buffer is as long as the batch's first packet, and the batch goes on only if this one
    /// fills it exactly. A first packet has room for any size.
    pub(crate) continues_batch: bool,
}

/// A datagram that carries no messages, and is no part of a batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Control {
    /// What an unproven peer must answer, if the handshake's reply was not enough.
    AddressChallenge,
    /// A token for the peer to return from a new address.
    PathChallenge(u64),
    PathResponse(u64),
    /// It fills its buffer, to find out whether the path carries that much.
    MtuProbe,
    Close(CloseCode),
}

/// A datagram that was accepted.
#[derive(Debug)]
pub(crate) enum Received {
    /// Only a client's newest packet so far can suggest that it has moved.
    Packet { may_migrate: bool },
    /// The peer is checking our address.
    Challenge(u64),
    /// The answer to a challenge of ours.
    Response(u64),
    /// The peer is gone, cleanly unless there is an error.
    Last(Option<ConnectionError>),
    /// The peer has done something that we must end the connection over.
    Refused(ConnectionError),
}

/// Why a connection ended, as the peer is told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CloseCode {
    /// Every reliable message of ours was acknowledged, cancelled or expired.
    Done = 0,
    Destroyed = 1,
    /// A limit was reached.
    GaveUp = 2,
    /// The peer did not prove an identity that we accept.
    Rejected = 3,
}

impl CloseCode {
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
    fn capabilities(&self) -> Capabilities;

    /// Takes in a datagram, which it may overwrite.
    fn receive(
        &mut self,
        now: Instant,
        state: &mut State,
        path: &mut Path,
        datagram: &mut [u8],
    ) -> Result<Received, Discard>;

    /// Whether the datagrams accepted so far show that the peer hears us at its address.
    fn peer_is_proven(&self) -> bool;

    /// Whether something is waiting on congestion control alone.
    fn has_data(&self, state: &State, path: &Path) -> bool;

    /// Builds one packet, if there is anything to say.
    fn build(
        &mut self,
        now: Instant,
        state: &mut State,
        path: &mut Path,
        request: Request,
        buffer: &mut [u8],
    ) -> Option<BuiltPacket>;

    /// Builds nothing if the wire has no such datagram, or none is due.
    fn build_control(
        &mut self,
        now: Instant,
        state: &mut State,
        path: &mut Path,
        control: Control,
        buffer: &mut [u8],
    ) -> Option<BuiltPacket>;

    /// A short way to what [`build`](Self::build) would make, if that is only more of the message
    /// under way. It fills `datagram` from the front of `rest`.
    fn build_middle(
        &mut self,
        _path: &mut Path,
        _rest: &mut FragmentView<'_>,
        _datagram: &mut [u8],
    ) -> Option<BuiltPacket> {
        None
    }

    /// When [`build`](Self::build) will have something to say for reasons of the wire's own.
    fn next_timeout(&self) -> Option<Instant> {
        None
    }

    /// What the wire itself holds of messages that cannot be delivered yet.
    fn reassembly_memory(&self) -> u64 {
        0
    }

    /// The client has sent the cookie that opened this connection again.
    fn on_cookie_repeated(&mut self, _now: Instant) {}

    /// The peer's address has asked for a new connection, with no proof that the request is its
    /// own. Returns whether the peer is taken to have restarted.
    fn on_two_way_request(&mut self, _now: Instant, _path: &Path) -> bool {
        false
    }

    /// What both ends of this connection, and of no other, know.
    fn channel_binding(&self) -> Option<&[u8]> {
        None
    }
}
