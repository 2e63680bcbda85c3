//! What stands in for `linux.rs` on other systems.

use std::io;

use mio::net::UdpSocket;
use socket2::Socket;

use crate::sendmmsg_batch::SendmmsgBatch;

/// The option, where there is one, gives every datagram to the same socket.
pub(super) fn share_port(_: &Socket) -> io::Result<()> {
    Err(io::Error::new(io::ErrorKind::Unsupported, "reusePort needs Linux"))
}

pub(super) fn set_fragmentation(_: &UdpSocket, _: bool) {}

pub(super) fn set_error_reports(_: &UdpSocket, _: bool) {}

pub(super) fn stop_unused_reports(_: &UdpSocket) {}

pub(super) fn sendmmsg(_: &UdpSocket, _: &SendmmsgBatch) -> usize {
    0
}
