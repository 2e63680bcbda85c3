//! Where datagrams go.

use std::net::{IpAddr, SocketAddr};

/// Tells a connection's paths apart. It enters the nonce, so each can number its own packets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PathId(pub(crate) u32);

impl PathId {
    /// The path of the handshake.
    pub(crate) const FIRST: Self = Self(0);
}

/// The two ends of a datagram's way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Route {
    /// The peer.
    pub remote: SocketAddr,
    /// Our address as the peer dialled it, where the socket can tell.
    pub local_ip: Option<IpAddr>,
}

/// Datagrams for one peer, written back to back at the start of the caller's buffer.
#[derive(Clone, Copy, Debug)]
pub struct Transmit {
    /// Where they go.
    pub route: Route,
    /// Their total length.
    pub len: usize,
    /// The length of each but the last, which may be shorter.
    pub segment: usize,
    /// They cannot be sent again any smaller, so the network may fragment them.
    pub may_fragment: bool,
}
