//! A listening endpoint and a dialling one, and between them a network that does what it likes.

mod host;
mod tampering;

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use arbitrary::Arbitrary;
use mockets_proto::Instant;

use self::host::{Host, MAX_HELD, Settings};
use self::tampering::Datagram;
use crate::classic::simple_connect;
use crate::values::{Span, pick};

const MAX_STEPS: usize = 64;

const SERVER: SocketAddr = address(1, 7);
/// Where the client's datagrams seem to come from. What is sent to any of them reaches it.
const CLIENT: [SocketAddr; 3] = [address(2, 7), address(2, 8), address(3, 7)];
/// Forged addresses. What is sent there is lost, so they can never be proven.
const FORGED: [SocketAddr; 2] =
    [address(4, 7), SocketAddr::new(IpAddr::V6(Ipv6Addr::LOCALHOST), 7)];

const fn address(host: u8, port: u16) -> SocketAddr {
    SocketAddr::new(IpAddr::V4(Ipv4Addr::new(127, 0, 0, host)), port)
}

#[derive(Arbitrary, Debug)]
pub struct Script {
    server: Settings,
    client: Settings,
    steps: Vec<Step>,
}

#[derive(Arbitrary, Debug)]
enum Step {
    /// What is on its way to the server arrives unharmed, and then the answers.
    RoundTrip {
        source: u8,
    },
    /// What is on its way is lost, though the network remembers it.
    Lose,
    ToServer {
        source: u8,
        datagram: Datagram,
    },
    ToClient {
        from_server: bool,
        datagram: Datagram,
    },
    Wait(Span),
    /// The client forgets its connection, and dials again.
    Redial,
    SetAccepting(bool),
    /// Both applications trust their peers, and greet them.
    Greet,
    /// Two-way requests from more forged addresses than the server has room for.
    Flood,
}

impl Script {
    pub fn run(&self) {
        let (mut server, mut client) = (Host::new(&self.server, 1), Host::new(&self.client, 2));
        let (mut now, mut has_flooded) = (Instant::EPOCH, false);
        server.endpoint.listen(SERVER.port());
        let mut dialled = client.dial(now);
        for step in self.steps.iter().take(MAX_STEPS) {
            match step {
                Step::RoundTrip { source } => {
                    for datagram in client.in_flight.drain(..) {
                        server.receive(now, pick(*source, CLIENT), datagram);
                    }
                    for datagram in server.in_flight.drain(..) {
                        client.receive(now, SERVER, datagram);
                    }
                }
                Step::Lose => (server.in_flight, client.in_flight) = Default::default(),
                Step::ToServer { source, datagram } => {
                    let source = pick(*source, [CLIENT[0], CLIENT[1], FORGED[0], FORGED[1]]);
                    server.receive(now, source, datagram.to_bytes(&client.history));
                }
                Step::ToClient { from_server, datagram } => {
                    let source = if *from_server { SERVER } else { FORGED[0] };
                    client.receive(now, source, datagram.to_bytes(&server.history));
                }
                Step::Wait(span) => {
                    let end = now + span.get();
                    [&mut server, &mut client].into_iter().for_each(|host| host.run(now, end));
                    now = end;
                }
                Step::Redial => {
                    client.release(dialled);
                    dialled = client.dial(now);
                }
                Step::SetAccepting(accepting) => server.endpoint.set_accepting(*accepting),
                Step::Greet => [&mut server, &mut client].into_iter().for_each(|it| it.greet(now)),
                Step::Flood if !std::mem::replace(&mut has_flooded, true) => {
                    for port in 0..=MAX_HELD as u16 {
                        server.receive(now, address(5, port), simple_connect());
                    }
                }
                Step::Flood => {}
            }
        }
    }
}
