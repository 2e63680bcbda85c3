//! The operating system's UDP socket.

#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "fallback.rs")]
mod system;

use std::io::{self, IoSliceMut};
use std::net::SocketAddr;
use std::slice::ChunksMut;
use std::sync::atomic::{AtomicBool, Ordering};

use mio::net::UdpSocket;
use mio::{Interest, Registry, Token};
use mockets_proto::Route;
use quinn_udp::{RecvMeta, Transmit, UdpSocketState};
use socket2::{Domain, Protocol, Socket, Type};

use crate::sendmmsg_batch::SendmmsgBatch;
use crate::transmitter::DatagramSink;

/// Asked of the system, which may grant less. It covers a few milliseconds at full speed.
const BUFFER_SIZE: usize = 8 << 20;
/// The largest run of datagrams that the system joins into one (GRO).
const MAX_RUN: usize = 64 << 10;

/// Settings for the system's socket.
#[derive(Clone, Copy, Debug, Default)]
pub struct UdpOptions {
    /// Hand the system many datagrams at a time (GSO), where it can take them.
    pub segmentation_offload: bool,
    /// Share the port with other sockets, among which the system divides the peers.
    pub reuse_port: bool,
    /// Let `::` serve no IPv4.
    pub ipv6_only: bool,
}

/// Who is woken for a socket, and for what.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Watch {
    /// The I/O thread, for datagrams.
    Reading,
    /// The same, and for room in the send buffer.
    ReadingAndWriting,
    /// The application's thread, for datagrams.
    Inline,
}

/// Room for one receive call, of `N` runs of datagrams.
pub(crate) struct ReceiveBuffers<const N: usize> {
    runs: [Vec<u8>; N],
    metas: [RecvMeta; N],
}

impl<const N: usize> ReceiveBuffers<N> {
    pub(crate) fn new() -> Self {
        Self { runs: std::array::from_fn(|_| vec![0; MAX_RUN]), metas: [RecvMeta::default(); N] }
    }

    /// How many bytes the first `count` runs hold.
    pub(crate) fn len_of_first(&self, count: usize) -> usize {
        self.metas[..count].iter().map(|meta| meta.len).sum()
    }

    /// The runs that a receive has filled, each as its route and its datagrams.
    pub(crate) fn first(
        &mut self,
        count: usize,
    ) -> impl Iterator<Item = (Route, ChunksMut<'_, u8>)> {
        self.runs.iter_mut().zip(&self.metas[..count]).map(|(run, meta)| {
            let route = Route { remote: without_flow_label(meta.addr), local_ip: meta.dst_ip };
            (route, run[..meta.len].chunks_mut(meta.stride.max(1)))
        })
    }
}

/// The label may differ from one datagram to the next, and is no part of who sent it.
fn without_flow_label(mut address: SocketAddr) -> SocketAddr {
    if let SocketAddr::V6(address) = &mut address {
        address.set_flowinfo(0);
    }
    address
}

#[derive(Debug)]
pub(crate) struct Udp {
    socket: UdpSocket,
    state: UdpSocketState,
    may_fragment: AtomicBool,
    /// `None` after a failed change, until the next try.
    watch: Option<Watch>,
}

impl Udp {
    pub(crate) fn bind(
        address: SocketAddr,
        options: UdpOptions,
        registry: &Registry,
        token: Token,
    ) -> io::Result<Self> {
        let socket = Socket::new(Domain::for_address(address), Type::DGRAM, Some(Protocol::UDP))?;
        if address.is_ipv6() {
            // Where a system has no dual stack, `::` serves IPv6 alone.
            drop(socket.set_only_v6(options.ipv6_only));
        }
        // Linux trims a request to its limit; others refuse it.
        for set_size in [Socket::set_recv_buffer_size, Socket::set_send_buffer_size] {
            for halvings in 0..6 {
                if set_size(&socket, BUFFER_SIZE >> halvings).is_ok() {
                    break;
                }
            }
        }
        if options.reuse_port {
            system::share_port(&socket)?;
        }
        socket.bind(&address.into())?;
        let state = UdpSocketState::new((&socket).into())?;
        let mut socket = UdpSocket::from_std(socket.into());
        system::stop_unused_reports(&socket);
        registry.register(&mut socket, token, Interest::READABLE)?;
        Ok(Self {
            socket,
            state,
            may_fragment: AtomicBool::new(false),
            watch: Some(Watch::Reading),
        })
    }

    pub(crate) fn local_address(&self) -> io::Result<SocketAddr> {
        self.socket.local_addr()
    }

    /// Returns how many runs it has filled.
    pub(crate) fn receive<const N: usize>(
        &self,
        into: &mut ReceiveBuffers<N>,
    ) -> io::Result<usize> {
        let mut runs = into.runs.each_mut().map(|run| IoSliceMut::new(run));
        self.socket.try_io(|| self.state.recv((&self.socket).into(), &mut runs, &mut into.metas))
    }

    /// quinn-udp forbids IP fragmentation, which the classic wire needs on a narrow path.
    pub(crate) fn allow_fragmentation(&self, allow: bool) {
        if self.may_fragment.swap(allow, Ordering::Relaxed) != allow {
            system::set_fragmentation(&self.socket, allow);
        }
    }

    /// Makes Linux fail a receive after a send to a closed port, as Windows always does.
    pub(crate) fn report_closed_ports(&self, report: bool) {
        system::set_error_reports(&self.socket, report);
    }

    pub(crate) fn watch(&self) -> Option<Watch> {
        self.watch
    }

    /// A datagram that is already waiting wakes the new watcher.
    pub(crate) fn set_watch<'a>(
        &mut self,
        watch: Watch,
        token: Token,
        registry_for: impl Fn(Watch) -> &'a Registry,
    ) -> io::Result<()> {
        let interest = match watch {
            Watch::Reading | Watch::Inline => Interest::READABLE,
            Watch::ReadingAndWriting => Interest::READABLE | Interest::WRITABLE,
        };
        let registry = registry_for(watch);
        let old_registry = self.watch.map(registry_for);
        if old_registry.is_some_and(|old| std::ptr::eq(old, registry)) {
            registry.reregister(&mut self.socket, token, interest)?;
        } else {
            if let Some(old) = old_registry {
                drop(old.deregister(&mut self.socket));
            }
            self.watch = None;
            registry.register(&mut self.socket, token, interest)?;
        }
        self.watch = Some(watch);
        Ok(())
    }
}

impl DatagramSink for Udp {
    fn max_segments(&self) -> usize {
        self.state.max_gso_segments()
    }

    fn send(&self, route: Route, contents: &[u8], segment_size: Option<usize>) -> io::Result<()> {
        let Route { remote: destination, local_ip: src_ip } = route;
        let transmit = Transmit { destination, ecn: None, contents, segment_size, src_ip };
        self.socket.try_io(|| self.state.try_send((&self.socket).into(), &transmit))
    }

    fn sendmmsg(&self, batch: &SendmmsgBatch) -> usize {
        system::sendmmsg(&self.socket, batch)
    }
}
