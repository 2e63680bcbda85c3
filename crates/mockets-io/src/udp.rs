//! The operating system's UDP socket.

use std::io::{self, IoSliceMut};
use std::net::SocketAddr;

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
        Ok(Self { socket, state })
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
