//! An endpoint with its application, which checks all that the endpoint does.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

use arbitrary::Arbitrary;
use mockets_proto::fuzzing::Driven;
use mockets_proto::{
    Config, Endpoint, Event, Handle, Instant, Route, SendParams, WireKind, WirePolicy,
};

use super::{CLIENT, SERVER};
use crate::amplification::Amplification;
use crate::values::pick;

const MAX_CONNECTIONS: usize = 2;
/// With the unproven ones that brought no cookie, by `docs/architecture.md`.
pub(super) const MAX_HELD: usize = MAX_CONNECTIONS + 512;
/// The one message that either application sends.
const GREETING: &[u8] = b"hello";

#[derive(Arbitrary, Debug)]
pub(super) struct Settings {
    wire: u8,
    authenticates: bool,
    two_way_handshake: bool,
}

pub(super) struct Host {
    pub(super) endpoint: Endpoint,
    /// All that it has sent to the other host.
    pub(super) history: Vec<Vec<u8>>,
    /// The part of that which is still on its way.
    pub(super) in_flight: Vec<Vec<u8>>,
    config: Config,
    /// The connections that the application has, and whether it trusts their peers.
    connections: BTreeMap<Handle, bool>,
    amplification: Amplification,
}

impl Host {
    pub(super) fn new(settings: &Settings, seed: u8) -> Self {
        let Settings { wire, authenticates, two_way_handshake } = *settings;
        let wire = pick(wire, [WirePolicy::Auto, WirePolicy::Sealed, WirePolicy::Classic]);
        let config = Config {
            wire,
            authenticates: authenticates && wire != WirePolicy::Classic,
            two_way_handshake,
            max_connections: MAX_CONNECTIONS,
            max_handshake_rate: 4,
            ..Config::default()
        };
        Self {
            endpoint: Endpoint::new(config.clone(), [seed; 32]),
            history: Vec::new(),
            in_flight: Vec::new(),
            config,
            connections: BTreeMap::new(),
            amplification: Amplification::default(),
        }
    }

    pub(super) fn dial(&mut self, now: Instant) -> Handle {
        let handle = self.endpoint.connect(now, SERVER, Some(Duration::from_secs(100)));
        self.run(now, now);
        handle
    }

    pub(super) fn release(&mut self, handle: Handle) {
        self.connections.remove(&handle);
        self.endpoint.release(handle);
    }

    pub(super) fn greet(&mut self, now: Instant) {
        for (&handle, is_trusted) in &mut self.connections {
            let connection = self.endpoint.connection_mut(handle).expect("it is not released");
            connection.trust_peer();
            *is_trusted = true;
            _ = connection.send(now, GREETING.into(), &SendParams::default());
        }
        self.run(now, now);
    }

    pub(super) fn receive(&mut self, now: Instant, remote: SocketAddr, mut datagram: Vec<u8>) {
        self.amplification.on_received(remote, datagram.len());
        self.endpoint.handle_datagram(now, Route { remote, local_ip: None }, &mut datagram);
        self.run(now, now);
    }

    /// Drives the endpoint from `now` to `end`.
    pub(super) fn run(&mut self, now: Instant, end: Instant) {
        self.endpoint.run(now, end, &mut |to, datagram| {
            if is_real(to) {
                self.history.push(datagram.to_vec());
                self.in_flight.push(datagram.to_vec());
            } else {
                self.amplification.on_sent(to, datagram.len());
            }
        });
        while let Some((handle, event)) = self.endpoint.poll_event() {
            handle.into_iter().for_each(|handle| self.on_event(handle, &event));
        }
        assert!(self.connections.len() <= MAX_CONNECTIONS);
        assert!(self.endpoint.connection_count() <= MAX_HELD);
    }

    fn on_event(&mut self, handle: Handle, event: &Event) {
        if matches!(event, Event::Closed(_)) {
            return self.release(handle);
        }
        let connection = self.endpoint.connection_mut(handle).expect("an event has a connection");
        let is_sealed = connection.wire() == WireKind::Sealed;
        assert!(is_real(connection.route().remote), "{event:?} from a forged address");
        match event {
            Event::Connected | Event::Accepted => {
                let insists = self.config.authenticates || self.config.wire == WirePolicy::Sealed;
                assert!(is_sealed || !insists, "the connection fell back to classic");
                self.connections.insert(handle, !self.config.authenticates);
            }
            Event::Readable => {
                assert!(self.connections[&handle], "a message came before trust_peer");
                let messages = connection.delivery().take(usize::MAX).into_messages();
                assert!(!is_sealed || messages.iter().all(|it| it == GREETING), "a forged message");
            }
            _ => assert!(self.connections.contains_key(&handle), "{event:?} came first"),
        }
    }
}

/// Whether a host is there. An original's reply may send the client to any port of the server.
fn is_real(address: SocketAddr) -> bool {
    address.ip() == SERVER.ip() || CLIENT.contains(&address)
}
