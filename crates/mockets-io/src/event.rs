//! What the application is told.

use mockets_proto::{Event, Handle};

/// Names a socket within its driver. Never used twice.
pub type SocketId = usize;

/// Something that happened on a socket.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SocketEvent {
    /// An event of its endpoint, with the connection that it concerns.
    Endpoint(SocketId, Option<Handle>, Event),
    /// A host has answered that nothing has the port which a datagram was sent to.
    PortClosed(SocketId),
    /// The socket, and every connection on it, is no longer usable.
    Failed(SocketId, Failure),
}

/// The message of a panic, which is a bug of ours. It ends its socket, not the process.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure(pub String);
