//! The operating system's UDP socket.

use std::io::{self, IoSliceMut};
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};

use mio::net::UdpSocket;
use mio::{Interest, Registry, Token};
use mockets_proto::Route;
use quinn_udp::{RecvMeta, Transmit, UdpSocketState};
use socket2::{Domain, Protocol, Socket, Type};

use crate::outbox::Outlet;

/// Asked of the system, which may grant less. It covers a few milliseconds at full speed.
const BUFFER_SIZE: usize = 8 << 20;

/// Settings for the system's socket.
#[derive(Clone, Copy, Debug)]
pub struct UdpOptions {
    /// Hand the system many datagrams at a time (GSO), where it can take them.
    pub segmentation_offload: bool,
}

#[derive(Debug)]
pub(crate) struct Udp {
    socket: UdpSocket,
    state: UdpSocketState,
    may_fragment: AtomicBool,
}

impl Udp {
    pub(crate) fn bind(address: SocketAddr, registry: &Registry, token: Token) -> io::Result<Self> {
        let socket = Socket::new(Domain::for_address(address), Type::DGRAM, Some(Protocol::UDP))?;
        if address.is_ipv6() {
            // Where a system has no dual stack, `::` serves IPv6 alone.
            drop(socket.set_only_v6(false));
        }
        // Linux trims a request to its limit; others refuse it.
        let sizes = || (0..6).map(|halvings| BUFFER_SIZE >> halvings);
        sizes().find(|&size| socket.set_recv_buffer_size(size).is_ok());
        sizes().find(|&size| socket.set_send_buffer_size(size).is_ok());
        socket.bind(&address.into())?;
        let state = UdpSocketState::new((&socket).into())?;
        let mut socket = UdpSocket::from_std(socket.into());
        registry.register(&mut socket, token, Interest::READABLE)?;
        Ok(Self { socket, state, may_fragment: AtomicBool::new(false) })
    }

    pub(crate) fn local_address(&self) -> io::Result<SocketAddr> {
        self.socket.local_addr()
    }

    pub(crate) fn receive(
        &self,
        buffers: &mut [IoSliceMut<'_>],
        metas: &mut [RecvMeta],
    ) -> io::Result<usize> {
        self.socket.try_io(|| self.state.recv((&self.socket).into(), buffers, metas))
    }

    /// quinn-udp forbids IP fragmentation, which the classic wire needs on a narrow path.
    pub(crate) fn allow_fragmentation(&self, allow: bool) {
        if self.may_fragment.swap(allow, Ordering::Relaxed) != allow {
            set_fragmentation(&self.socket, allow);
        }
    }

    /// Makes Linux fail a receive after a send to a closed port, as Windows always does.
    #[cfg(test)]
    pub(crate) fn report_unreachable_ports(&self) {
        self.state.enable_transport_errors((&self.socket).into()).unwrap();
    }

    /// Asks to be woken, or no longer, when the send buffer has room.
    pub(crate) fn watch_writable(
        &mut self,
        registry: &Registry,
        token: Token,
        watch: bool,
    ) -> io::Result<()> {
        let interest =
            if watch { Interest::READABLE | Interest::WRITABLE } else { Interest::READABLE };
        registry.reregister(&mut self.socket, token, interest)
    }
}

impl Outlet for Udp {
    fn max_segments(&self) -> usize {
        self.state.max_gso_segments()
    }

    fn send(&self, route: Route, contents: &[u8], segment_size: Option<usize>) -> io::Result<()> {
        let Route { remote: destination, local_ip: src_ip } = route;
        let transmit = Transmit { destination, ecn: None, contents, segment_size, src_ip };
        self.socket.try_io(|| self.state.try_send((&self.socket).into(), &transmit))
    }
}

#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "socket2 has no setter for this option")]
fn set_fragmentation(socket: &UdpSocket, allow: bool) {
    use std::os::fd::AsRawFd;

    let mode = if allow { libc::IP_PMTUDISC_DONT } else { libc::IP_PMTUDISC_PROBE };
    let (value, len) = ((&raw const mode).cast(), size_of_val(&mode) as libc::socklen_t);
    // SAFETY: the descriptor is open, and `value` points to `len` bytes for the whole call.
    unsafe {
        libc::setsockopt(socket.as_raw_fd(), libc::IPPROTO_IP, libc::IP_MTU_DISCOVER, value, len)
    };
}

#[cfg(not(target_os = "linux"))]
fn set_fragmentation(_: &UdpSocket, _: bool) {}
