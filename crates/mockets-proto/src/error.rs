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

/// Why a connection could not be made, or did not end cleanly.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
pub enum ConnectionError {
    /// The server did not answer in time.
    #[error("timed out waiting for the server's {0:?}")]
    ConnectTimeout(HandshakeStep),
    /// The server has stopped accepting, or has as many connections as it allows.
    #[error("the server refused the connection: it is closed or full")]
    Refused,
    /// The server did not take up the sealed wire.
    #[error("the server does not speak the sealed wire")]
    WireMismatch,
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
    /// The peer's own close ran out of time with data undelivered.
    #[error("the peer closed before it could deliver everything it had sent")]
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
    /// The message exceeds our limit or the peer's.
    #[error("a message of {size} bytes is over the limit of {limit} (maxMessageSize)")]
    TooLarge {
        /// The message's length.
        size: usize,
        /// The smaller of the two ends' limits.
        limit: u32,
    },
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
