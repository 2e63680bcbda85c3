use std::time::Duration;

use thiserror::Error;

/// The reply that a client was waiting for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HandshakeStep {
    /// The first reply of the four-way handshake.
    InitAck,
    /// The second reply of the four-way handshake.
    CookieAck,
    /// The reply of the two-way handshake.
    SimpleConnectAck,
}

/// Something that the classic wire, or our implementation of it, cannot do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error)]
pub enum Feature {
    /// Originals discard the messages that it holds back.
    #[error("cross sequencing")]
    CrossSequencing,
    /// Originals take them for a timeout.
    #[error("empty messages")]
    EmptyMessages,
    /// Moving to a new address.
    #[error("rebind")]
    Migration,
    /// The RSA keys with which an original later moves to a new address.
    #[error("key exchange (preExchangeKeys)")]
    Keys,
    /// An original's suspend and resume.
    #[error("suspension")]
    Suspension,
    /// An original's DTLS mode.
    #[error("DTLS")]
    Dtls,
}

/// Why a connection could not be made, or did not end cleanly.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
pub enum ConnectionError {
    /// The server did not answer in time.
    #[error("timed out waiting for the server's {0:?}")]
    ConnectTimeout(HandshakeStep),
    /// The server has stopped accepting, or has as many connections or handshakes as it allows.
    #[error("the server refused the connection: it is closed, full or too busy")]
    Refused,
    /// The two ends' [`WirePolicy`](crate::WirePolicy)s have no wire in common.
    #[error("one end insists on the sealed wire, and the other speaks only the classic one")]
    WireMismatch,
    /// We [authenticate](crate::Config::authenticates), and the peer does not.
    #[error("the peer has no credentials, so it cannot prove who it is")]
    PeerIsAnonymous,
    /// The peer authenticates, and we do not.
    #[error("the peer wants credentials, and this end has none")]
    PeerWantsCredentials,
    /// The peer did not accept our proof of identity. It does not say why.
    #[error("the peer did not accept this end's credentials, or its targetName")]
    PeerRejected,
    /// Our own application did not accept the peer's.
    #[error("the peer's credentials were not accepted")]
    Rejected,
    /// The peer asked for something that we do not do.
    #[error("the peer wants {0}, which this implementation of the classic wire does not support")]
    Unsupported(Feature),
    /// A classic peer, which cannot be told our limit, sent a reliable message over it.
    #[error("the peer sent a message over maxMessageSize")]
    PeerMessageTooLarge,
    /// Nothing was heard for [`Config::idle_timeout`](crate::Config::idle_timeout).
    #[error("the peer did not answer for {} ms (idleTimeout)", .0.as_millis())]
    IdleTimeout(Duration),
    /// A close did not finish within the linger time.
    #[error("the linger time ran out before everything was acknowledged")]
    LingerTimeout,
    /// Nothing of ours was left behind, but the peer never said the same of its own messages.
    #[error("the peer did not confirm the close")]
    CloseUnconfirmed,
    /// The peer closed, and then left its receive window shut on data that we still had.
    #[error("the peer closed and stopped reading before everything was delivered")]
    PeerStoppedReading,
    /// The peer reached a limit of its own, such as its linger time.
    #[error("the peer gave up on the connection with messages undelivered")]
    PeerGaveUp,
    /// The peer's application destroyed the connection.
    #[error("the peer destroyed the connection")]
    PeerDestroyed,
    /// The peer no longer knows this connection.
    #[error("the peer has forgotten the connection: it restarted or timed out")]
    Reset,
    /// So many packets failed authentication that the cipher's guarantee is spent.
    #[error("too many forged packets")]
    TooManyForgeries,
    /// Our own application destroyed the connection.
    #[error("the connection was destroyed")]
    Destroyed,
}

/// Why a send was refused.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
pub enum SendError {
    /// The connection is closing or closed.
    #[error("the connection is closed")]
    Closed,
    /// The peer is not trusted yet.
    #[error("the peer has not proved who it is")]
    Unauthenticated,
    /// The message exceeds our limit or the peer's.
    #[error("a message of {size} bytes is over the limit of {limit} (maxMessageSize)")]
    TooLarge {
        /// The message's length.
        size: usize,
        /// The smaller of the two ends' limits.
        limit: u32,
    },
    /// The connection's wire cannot do this.
    #[error("the classic wire does not support {0}")]
    Unsupported(Feature),
    /// The caller keeps sending without waiting for room.
    #[error("over {0} bytes are already waiting for room in the send queue (maxWaitingBytes)")]
    TooMuchWaiting(u64),
}

/// Why a datagram was dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Discard {
    /// It cannot be parsed, or says something impossible.
    Malformed,
    /// It failed authentication.
    Forged,
    /// It has been seen before.
    Replayed,
    /// It belongs to no connection or handshake of ours.
    Stray,
    /// Keeping it would exceed the connection's memory limit.
    NoRoom,
}
