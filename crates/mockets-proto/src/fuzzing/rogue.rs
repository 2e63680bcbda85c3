//! A peer that has finished the handshake, and then sends whatever it likes.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::Driven;
use crate::wire::{Wire, classic, sealed};
use crate::{Config, Connection, Event, Instant, Route, WireKind};

/// Which end of the handshake the victim was.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// It dialled.
    Client,
    /// It listened, and the rogue brought a cookie back.
    Server,
    /// It listened, and has only the rogue's word for its address.
    TwoWayServer,
}

/// What the rogue has learnt from its victim's datagrams.
#[derive(Clone, Copy, Debug, Default)]
pub struct Heard {
    /// The number of the latest one that can be acknowledged.
    pub number: u64,
    /// The latest value to echo as proof of an address.
    pub challenge: u64,
}

/// What a rogue must know of a wire.
pub(crate) trait Forger {
    /// A datagram that the victim will take for its peer's.
    fn forge(&mut self, content: &[u8]) -> Vec<u8>;
    /// Reads a datagram of the victim's, which must be well formed.
    fn overhear(&mut self, datagram: &mut [u8], heard: &mut Heard);
    /// The victim's receive memory at most, as `docs/security.md` states it.
    fn memory_limit(&self) -> u64;
}

/// The peer, with the connection that it is talking to.
pub struct Rogue {
    /// After acting on it, [`settle`](Self::settle).
    pub victim: Connection,
    /// The victim's clock.
    pub now: Instant,
    /// What there is to answer.
    pub heard: Heard,
    /// The destination and length of each datagram that the victim has sent.
    pub sent: Vec<(SocketAddr, usize)>,
    forger: Box<dyn Forger>,
    rng: ChaCha8Rng,
}

impl Rogue {
    /// The address at which the handshake found it.
    pub const HOME: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 9);

    /// `config` is the victim's, and what the rogue has claimed for itself.
    pub fn new(wire: WireKind, side: Side, config: Config) -> Self {
        let (forger, wire): (Box<dyn Forger>, Box<dyn Wire>) = match wire {
            WireKind::Sealed => sealed::fuzzing::ends(side, &config),
            WireKind::Classic => classic::fuzzing::ends(side, &config),
        };
        let (now, route) = (Instant::EPOCH, Route { remote: Self::HOME, local_ip: None });
        let victim = Connection::new(now, Arc::new(config), wire, route, Duration::from_millis(10));
        let (heard, rng) = (Heard::default(), ChaCha8Rng::seed_from_u64(0));
        Self { victim, now, heard, sent: Vec::new(), forger, rng }
    }

    /// Seals frames in the next packet, or puts the right tag on a classic datagram.
    pub fn forge(&mut self, content: &[u8]) -> Vec<u8> {
        self.forger.forge(content)
    }

    /// Hands the victim a datagram.
    pub fn deliver(&mut self, remote: SocketAddr, datagram: &mut [u8]) {
        let route = Route { remote, local_ip: None };
        self.victim.handle_datagram(self.now, &mut self.rng, route, datagram);
        self.settle();
    }

    /// Forges a datagram, which arrives from home a millisecond later.
    pub fn send(&mut self, content: &[u8]) {
        let mut datagram = self.forge(content);
        self.wait(Duration::from_millis(1));
        self.deliver(Self::HOME, &mut datagram);
    }

    /// Lets the victim do all that it has to now.
    pub fn settle(&mut self) {
        self.wait(Duration::ZERO);
    }

    /// Lets time pass.
    pub fn wait(&mut self, span: Duration) {
        let end = self.now + span;
        self.victim.run(self.now, end, &mut |to, datagram| {
            self.sent.push((to, datagram.len()));
            self.forger.overhear(datagram, &mut self.heard);
        });
        self.now = end;
        let (memory, limit) = (self.victim.statistics().receive_memory, self.forger.memory_limit());
        assert!(memory <= limit, "{memory} bytes are held, over the limit of {limit}");
    }

    /// The next thing that the victim tells its application.
    pub fn poll_event(&mut self) -> Option<Event> {
        self.victim.poll_event()
    }
}
