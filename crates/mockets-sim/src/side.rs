use std::net::SocketAddr;
use std::time::Duration;

use mockets_proto::{
    Admission, Bytes, Config, Connection, Ending, Endpoint, Event, Handle, Instant, Route,
    SendParams,
};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::link::Link;

const MAX_SEGMENTS: usize = 16;

/// One end of a [`Pair`](crate::Pair): an endpoint with one connection, and an application that
/// behaves as the Node API does and records what it is given.
#[derive(Debug)]
pub struct Side {
    /// The protocol under test.
    pub endpoint: Endpoint,
    /// Where its datagrams come from.
    pub address: SocketAddr,
    /// Set once connected or accepted.
    pub handle: Option<Handle>,
    /// Every event but `Readable`, with its time.
    pub events: Vec<(Instant, Event)>,
    /// Every message read, with its time.
    pub received: Vec<(Instant, Vec<u8>)>,
    /// Whether the application is reading.
    pub reading: bool,
    pub(crate) now: Instant,
    buffer: Vec<u8>,
}

impl Side {
    pub(crate) fn new(config: Config, address: SocketAddr, seed: u64) -> Self {
        Self {
            endpoint: Endpoint::new(config, ChaCha8Rng::seed_from_u64(seed).random()),
            address,
            handle: None,
            events: Vec::new(),
            received: Vec::new(),
            reading: true,
            now: Instant::EPOCH,
            buffer: vec![0; 64 << 10],
        }
    }

    /// Panics if there is none yet.
    pub fn connection(&mut self) -> &mut Connection {
        let handle = self.handle.expect("the handshake is complete");
        self.endpoint.connection_mut(handle).expect("the handle is never released")
    }

    /// Panics if the send is refused.
    pub fn send(&mut self, payload: impl Into<Bytes>, params: &SendParams) -> Admission {
        let now = self.now;
        self.connection().send(now, payload.into(), params).expect("the send is accepted")
    }

    /// Begins a graceful close.
    pub fn close(&mut self, linger: Option<Duration>) {
        let now = self.now;
        self.connection().close(now, linger);
    }

    /// How the connection ended, if it has.
    pub fn ending(&self) -> Option<&Ending> {
        match self.events.last() {
            Some((_, Event::Closed(ending))) => Some(ending),
            _ => None,
        }
    }

    /// The messages read, without their times.
    pub fn messages(&self) -> Vec<&[u8]> {
        self.received.iter().map(|(_, message)| message.as_slice()).collect()
    }

    /// Takes a datagram from the link, unless it was sent to an address that we have left.
    pub(crate) fn receive(&mut self, (source, route): (SocketAddr, Route), mut datagram: Vec<u8>) {
        if route.remote == self.address {
            let route = Route { remote: source, local_ip: None };
            self.endpoint.handle_datagram(self.now, route, &mut datagram);
        }
    }

    /// Does all that is due now, sending into `link`.
    pub(crate) fn drive(&mut self, link: &mut Link<(SocketAddr, Route)>) {
        self.endpoint.handle_timeout(self.now);
        self.read();
        while self.endpoint.wants_to_transmit() {
            while let Some(transmit) =
                self.endpoint.poll_transmit(self.now, &mut self.buffer, MAX_SEGMENTS)
            {
                for datagram in self.buffer[..transmit.len].chunks(transmit.segment) {
                    link.send(self.now, (self.address, transmit.route), datagram);
                }
            }
            while let Some((handle, event)) = self.endpoint.poll_event() {
                self.on_event(handle, event);
            }
        }
    }

    fn on_event(&mut self, handle: Option<Handle>, event: Event) {
        match event {
            Event::Readable => return self.read(),
            Event::Connected | Event::Accepted => self.handle = handle,
            Event::PeerEnded => self.close(None),
            _ => {}
        }
        self.events.push((self.now, event));
    }

    fn read(&mut self) {
        if self.reading && self.handle.is_some() {
            let messages = self.connection().delivery().take(usize::MAX).into_messages();
            self.received.extend(messages.into_iter().map(|message| (self.now, message)));
        }
    }
}
