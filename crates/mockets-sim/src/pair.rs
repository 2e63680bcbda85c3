use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use mockets_proto::{Config, Instant, Route};

use crate::link::{Link, Medium, Shape};
use crate::rival::Rival;
use crate::side::Side;

/// A pair that takes this many steps without the clock moving is in a busy loop.
const MAX_STEPS_AT_ONCE: u32 = 100_000;

/// A client and a server joined by a link, on a clock that jumps to the next thing due.
#[derive(Debug)]
pub struct Pair {
    /// The end that dials.
    pub client: Side,
    /// The end that listens.
    pub server: Side,
    /// From client to server. Datagrams are labelled with their source and route.
    pub uplink: Link<(SocketAddr, Route)>,
    /// From server to client.
    pub downlink: Link<(SocketAddr, Route)>,
    /// Another flow on the uplink.
    pub rival: Option<Rival>,
    medium: Medium,
}

impl Pair {
    /// A listening server and a client that has not dialled. Everything follows from `seed`.
    pub fn new(shape: Shape, client: Config, server: Config, seed: u64) -> Self {
        let address = |port| SocketAddr::from((Ipv4Addr::LOCALHOST, port));
        let seed = |part: u64| seed.wrapping_mul(4).wrapping_add(part);
        let mut server = Side::new(server, address(2000), seed(0));
        server.endpoint.listen(server.address.port());
        Self {
            client: Side::new(client, address(1000), seed(1)),
            server,
            uplink: Link::new(shape.clone(), seed(2)),
            downlink: Link::new(shape, seed(3)),
            rival: None,
            medium: Medium::default(),
        }
    }

    /// A pair with one configuration, run until both ends are connected. Panics if they cannot be.
    pub fn connected(shape: Shape, config: Config, seed: u64) -> Self {
        Self::connected_over([shape.clone(), shape], config, seed)
    }

    /// The same with a shape for each direction: from client to server, then back.
    pub fn connected_over([up, down]: [Shape; 2], config: Config, seed: u64) -> Self {
        let mut pair = Self::new(up, config.clone(), config, seed);
        pair.downlink.shape = down;
        pair.dial(None);
        let connected = pair.run_until(Duration::from_secs(600), Self::is_connected);
        assert!(connected, "no connection: {:?} {:?}", pair.client.events, pair.server.events);
        pair
    }

    /// Has the client begin its handshake.
    pub fn dial(&mut self, timeout: Option<Duration>) {
        self.client.endpoint.connect(self.now(), self.server.address, timeout);
    }

    /// Whether both ends have their connection.
    pub fn is_connected(&self) -> bool {
        self.client.handle.is_some() && self.server.handle.is_some()
    }

    /// Whether both ends have reported their end.
    pub fn is_closed(&self) -> bool {
        self.client.ending().is_some() && self.server.ending().is_some()
    }

    /// The virtual time.
    pub fn now(&self) -> Instant {
        self.client.now
    }

    /// Changes both directions of the link.
    pub fn reshape(&mut self, change: impl Fn(&mut Shape)) {
        change(&mut self.uplink.shape);
        change(&mut self.downlink.shape);
    }

    /// Changes both directions `after` this long, as [`Link::schedule`] does.
    pub fn schedule(
        &mut self,
        after: Duration,
        change: impl Fn(&mut Shape) + Clone + Send + 'static,
    ) {
        let at = self.now() + after;
        self.uplink.schedule(at, change.clone());
        self.downlink.schedule(at, change);
    }

    /// Lets `span` pass.
    pub fn run_for(&mut self, span: Duration) {
        self.run_until(span, |_| false);
    }

    /// Runs until `done`, which is asked after every step, or for `limit`. Returns whether done.
    pub fn run_until(&mut self, limit: Duration, mut done: impl FnMut(&Self) -> bool) -> bool {
        let end = self.now() + limit;
        let mut steps_at_once = 0;
        loop {
            self.step();
            if done(self) {
                return true;
            }
            let (now, next) = (self.now(), self.next_due());
            if now == end && next.is_none_or(|next| next > end) {
                return false;
            }
            let next = next.map_or(end, |next| next.clamp(now, end));
            steps_at_once = if next == now { steps_at_once + 1 } else { 0 };
            assert!(steps_at_once < MAX_STEPS_AT_ONCE, "the clock is stuck at {now:?}");
            (self.client.now, self.server.now) = (next, next);
        }
    }

    fn next_due(&self) -> Option<Instant> {
        let timers = [self.client.endpoint.next_timeout(), self.server.endpoint.next_timeout()];
        let arrivals = [self.medium.next_event([&self.uplink, &self.downlink])];
        timers
            .into_iter()
            .chain(arrivals)
            .chain([self.rival.as_ref().map(Rival::next_timeout)])
            .flatten()
            .min()
    }

    fn step(&mut self) {
        let now = self.now();
        while let Some((label, datagram)) = self.downlink.receive(now) {
            self.client.receive(label, datagram);
        }
        self.client.drive(&mut self.uplink);
        while let Some((label, datagram)) = self.uplink.receive(now) {
            match self.rival.as_mut().filter(|_| label.0 == Rival::ADDRESS) {
                Some(rival) => rival.on_arrival(now + self.downlink.shape.delay, &datagram),
                None => self.server.receive(label, datagram),
            }
        }
        self.server.drive(&mut self.downlink);
        if let Some(rival) = &mut self.rival {
            rival.drive(now, &mut self.uplink);
        }
        self.medium.advance(now, [&mut self.uplink, &mut self.downlink]);
    }
}
