//! What Linux offers beyond quinn-udp.

use std::io::{self, IoSlice};
use std::net::IpAddr;
use std::os::fd::AsRawFd;

use mio::net::UdpSocket;
use socket2::{MsgHdr, SockAddr, Socket};

use crate::sendmmsg_batch::SendmmsgBatch;

pub(super) fn share_port(socket: &Socket) -> io::Result<()> {
    socket.set_reuse_port(true)
}

pub(super) fn set_fragmentation(socket: &UdpSocket, allow: bool) {
    let mode = if allow { libc::IP_PMTUDISC_DONT } else { libc::IP_PMTUDISC_PROBE };
    set_option(socket, libc::IPPROTO_IP, libc::IP_MTU_DISCOVER, mode);
    // An IPv4 socket refuses these, which does no harm.
    let mode = if allow { libc::IPV6_PMTUDISC_DONT } else { libc::IPV6_PMTUDISC_PROBE };
    set_option(socket, libc::IPPROTO_IPV6, libc::IPV6_MTU_DISCOVER, mode);
    set_option(socket, libc::IPPROTO_IPV6, libc::IPV6_DONTFRAG, (!allow).into());
}

/// Turning them off also drops those that are queued, which would use up the receive buffer.
pub(super) fn set_error_reports(socket: &UdpSocket, report: bool) {
    set_option(socket, libc::IPPROTO_IP, libc::IP_RECVERR, report.into());
    set_option(socket, libc::IPPROTO_IPV6, libc::IPV6_RECVERR, report.into());
}

/// quinn-udp asks for the time and the ECN bits of every datagram, and we read neither.
pub(super) fn stop_unused_reports(socket: &UdpSocket) {
    set_option(socket, libc::SOL_SOCKET, libc::SO_TIMESTAMPNS, 0);
    set_option(socket, libc::IPPROTO_IP, libc::IP_RECVTOS, 0);
}

#[expect(unsafe_code, reason = "socket2 has no setters for these options")]
fn set_option(socket: &UdpSocket, level: libc::c_int, name: libc::c_int, value: libc::c_int) {
    let (pointer, len) = ((&raw const value).cast(), size_of_val(&value) as libc::socklen_t);
    // SAFETY: the descriptor is open, and `pointer` is to `len` bytes for the whole call.
    unsafe { libc::setsockopt(socket.as_raw_fd(), level, name, pointer, len) };
}

/// `mmsghdr`, with socket2's transparent wrapper in place of its `msghdr`.
#[repr(C)]
struct MmsgHdr<'a> {
    message: MsgHdr<'a, 'a, 'a>,
    sent: libc::c_uint,
}

const _: () = assert!(size_of::<MmsgHdr<'_>>() == size_of::<libc::mmsghdr>());

/// Returns how many left before the first that failed.
#[expect(unsafe_code, reason = "neither socket2 nor quinn-udp has sendmmsg")]
pub(super) fn sendmmsg(socket: &UdpSocket, batch: &SendmmsgBatch) -> usize {
    let source = batch.first().and_then(|first| first.route.local_ip);
    let control = source.map(source_control).unwrap_or_default();
    let parts = Vec::from_iter(
        batch.iter().map(|(it, bytes)| (SockAddr::from(it.route.remote), [IoSlice::new(bytes)])),
    );
    let mut headers = Vec::from_iter(parts.iter().map(|(peer, contents)| MmsgHdr {
        message: MsgHdr::new().with_addr(peer).with_buffers(contents).with_control(&control),
        sent: 0,
    }));
    let (first, count) = (headers.as_mut_ptr().cast(), headers.len() as libc::c_uint);
    // SAFETY: the descriptor is open, and `first` points to `count` headers whose borrows last.
    let sent = unsafe { libc::sendmmsg(socket.as_raw_fd(), first, count, 0) };
    sent.try_into().unwrap_or(0)
}

/// The control message that sets a source address: a `cmsghdr`, then a packet info structure
/// whose other fields are zero.
fn source_control(ip: IpAddr) -> Vec<u8> {
    const UNSET: [u8; 4] = [0; 4];
    let (level, kind, info) = match ip {
        IpAddr::V4(ip) => {
            (libc::IPPROTO_IP, libc::IP_PKTINFO, [UNSET, ip.octets(), UNSET].concat())
        }
        IpAddr::V6(ip) => {
            (libc::IPPROTO_IPV6, libc::IPV6_PKTINFO, [&ip.octets()[..], &UNSET].concat())
        }
    };
    let len = size_of::<libc::cmsghdr>() + info.len();
    [&len.to_ne_bytes()[..], &level.to_ne_bytes(), &kind.to_ne_bytes(), &info].concat()
}

#[cfg(test)]
mod tests {
    use std::net::{self, Ipv4Addr, SocketAddr};

    use mockets_proto::{Route, Transmit};

    use super::*;

    #[test]
    fn each_datagram_reaches_its_own_peer_from_the_address_that_was_dialled() {
        let dialled = Ipv4Addr::new(127, 0, 0, 2);
        let plain = |ip: Ipv4Addr| IpAddr::V4(ip);
        let mapped = |ip: Ipv4Addr| IpAddr::V6(ip.to_ipv6_mapped());
        for (in_family, local_ip) in
            [(plain as fn(_) -> _, None), (plain, Some(dialled)), (mapped, Some(dialled))]
        {
            // A system without IPv6 cannot try the last.
            let Ok(server) = UdpSocket::bind((in_family(Ipv4Addr::UNSPECIFIED), 0).into()) else {
                assert!(in_family(dialled).is_ipv6());
                continue;
            };
            let peers = [0; 3].map(|_| net::UdpSocket::bind("127.0.0.1:0").unwrap());
            let mut batch = SendmmsgBatch::default();
            for (len, peer) in (1..).zip(&peers) {
                let remote = SocketAddr::new(
                    in_family(Ipv4Addr::LOCALHOST),
                    peer.local_addr().unwrap().port(),
                );
                let route = Route { remote, local_ip: local_ip.map(in_family) };
                let transmit = Transmit { route, len, segment: len, may_fragment: false };
                batch.push(transmit, &vec![len as u8; len]);
            }
            assert_eq!(sendmmsg(&server, &batch), 3);
            for (len, peer) in (1..).zip(&peers) {
                let mut buffer = [0; 8];
                let (received, source) = peer.recv_from(&mut buffer).unwrap();
                assert_eq!(buffer[..received], vec![len as u8; len]);
                assert_eq!(source.ip(), local_ip.unwrap_or(Ipv4Addr::LOCALHOST));
            }
        }
    }
}
