//! Everything on one UDP socket: its connections, their timers and their turns to send.
//!
//! `receive` finds each datagram's owner.

mod limits;
mod openings;
mod receive;

use std::collections::{HashMap, VecDeque};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha20Rng;
use rustc_hash::FxHashMap;

use self::limits::{RateLimit, ReassemblyBudget};
use self::openings::{Opening, Openings};
use crate::collections::{Deadlines, Turns};
use crate::config::Config;
use crate::connection::Connection;
use crate::event::{Ending, Event};
use crate::handshake::{Acceptor, Dialer, Progress};
use crate::route::{Route, Transmit};
use crate::stats::Discards;
use crate::time::{Instant, earliest};
use crate::wire::sealed::{ConnectionId, ResetKey};

/// Names a connection within its endpoint. Never used twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Handle(pub u64);

#[derive(Debug)]
enum Stage {
    Dialling(Box<Dialer>),
    Established(Box<Connection>),
    /// The handshake failed, and the handle has yet to be released.
    Failed,
}

#[derive(Debug)]
struct Slot {
    stage: Stage,
    /// Where the handshake led. The connection knows of any later move.
    route: Route,
    id: ConnectionId,
    /// The request that opened it, on a server.
    opening: Option<Opening>,
    deadline: Option<Instant>,
    /// Its part of [`Endpoint::reassembly`].
    reassembling: u64,
    /// It is in [`Endpoint::turns`].
    awaits_turn: bool,
    /// The application never hears of it. It is released after its last words.
    is_unwanted: bool,
}

#[derive(Debug)]
struct Listener {
    acceptor: Acceptor,
    resets: ResetKey,
    accepting: bool,
    handshakes: RateLimit,
    /// When the application may next be told of a client turned away.
    reports_from: Instant,
}

/// The protocol for one UDP socket. The [crate's documentation](crate) says how to drive it.
#[derive(Debug)]
pub struct Endpoint {
    config: Arc<Config>,
    rng: ChaCha20Rng,
    listener: Option<Listener>,
    slots: FxHashMap<Handle, Slot>,
    next_handle: Handle,
    by_id: FxHashMap<ConnectionId, Handle>,
    /// For datagrams that carry no id: classic ones, handshake replies and resets.
    by_address: HashMap<SocketAddr, Handle>,
    openings: Openings,
    reassembly: ReassemblyBudget,
    deadlines: Deadlines<Handle>,
    /// Connections that may have something to send, served one batch at a time.
    turns: Turns<Handle>,
    /// Answers that belong to no connection.
    replies: VecDeque<(Route, Vec<u8>)>,
    events: VecDeque<(Option<Handle>, Event)>,
    discards: Discards,
}

impl Endpoint {
    /// Every key follows from `seed`, so outside a simulation it must be secret and random.
    pub fn new(config: Config, seed: [u8; 32]) -> Self {
        Self {
            config: Arc::new(config),
            rng: ChaCha20Rng::from_seed(seed),
            listener: None,
            slots: FxHashMap::default(),
            next_handle: Handle(0),
            by_id: FxHashMap::default(),
            by_address: HashMap::new(),
            openings: Openings::default(),
            reassembly: ReassemblyBudget::default(),
            deadlines: Deadlines::default(),
            turns: Turns::default(),
            replies: VecDeque::new(),
            events: VecDeque::new(),
            discards: Discards::default(),
        }
    }

    /// Changes the settings of connections that we dial from now on.
    pub fn reconfigure(&mut self, config: Config) {
        self.config = Arc::new(config);
    }

    /// Begins accepting connections on the socket, whose port is `port`.
    pub fn listen(&mut self, port: u16) {
        let random_secret = self.rng.random::<[u8; 32]>();
        self.listener = Some(Listener {
            acceptor: Acceptor::new(&mut self.rng, self.config.clone(), port),
            resets: ResetKey::new(self.config.reset_secret.as_deref().unwrap_or(&random_secret)),
            accepting: true,
            handshakes: RateLimit::default(),
            reports_from: Instant::EPOCH,
        });
    }

    /// Whether to take new clients or refuse them. Connections live on.
    pub fn set_accepting(&mut self, accepting: bool) {
        if let Some(listener) = &mut self.listener {
            listener.accepting = accepting;
        }
    }

    /// Begins a handshake, which ends in [`Event::Connected`] or [`Event::Closed`].
    /// An endpoint can have one such connection to each address.
    pub fn connect(
        &mut self,
        now: Instant,
        remote: SocketAddr,
        timeout: Option<Duration>,
    ) -> Handle {
        let id = self.unused_id();
        let dialer = Dialer::new(now, &mut self.rng, self.config.clone(), id, timeout);
        let route = Route { remote, local_ip: None };
        let handle = self.insert(Stage::Dialling(Box::new(dialer)), route, id, None);
        self.by_address.insert(remote, handle);
        handle
    }

    /// An established connection, to look at.
    pub fn connection(&self, handle: Handle) -> Option<&Connection> {
        match &self.slots.get(&handle)?.stage {
            Stage::Established(connection) => Some(connection),
            _ => None,
        }
    }

    /// An established connection, to act on. It gets a turn in the next
    /// [`poll_transmit`](Self::poll_transmit).
    pub fn connection_mut(&mut self, handle: Handle) -> Option<&mut Connection> {
        match &mut self.wake(handle)?.stage {
            Stage::Established(connection) => Some(connection),
            _ => None,
        }
    }

    /// Destroys every connection, whether or not the application knows of it yet.
    pub fn destroy_all(&mut self) {
        for handle in Vec::from_iter(self.slots.keys().copied()) {
            self.connection_mut(handle).map(Connection::destroy);
        }
    }

    /// Forgets a connection without a word to its peer. Every handle that the application has
    /// been given must be released, normally after [`Event::Closed`].
    pub fn release(&mut self, handle: Handle) {
        let Some(mut slot) = self.slots.remove(&handle) else { return };
        self.deadlines.set(handle, &mut slot.deadline, None);
        self.reassembly.update(handle, slot.reassembling, 0, self.config.max_reassembly_memory);
        self.by_id.remove(&slot.id);
        if self.by_address.get(&slot.route.remote) == Some(&handle) {
            self.by_address.remove(&slot.route.remote);
        }
        if let Some(opening) = &slot.opening {
            self.openings.remove(opening);
        }
    }

    /// How many connections it holds, unproven and unreleased ones included.
    pub fn connection_count(&self) -> usize {
        self.slots.len()
    }

    /// Datagrams that were dropped before they reached any connection.
    pub fn discards(&self) -> Discards {
        self.discards
    }

    /// When to call [`handle_timeout`](Self::handle_timeout). Up to date once
    /// [`poll_transmit`](Self::poll_transmit) has returned nothing.
    pub fn next_timeout(&self) -> Option<Instant> {
        earliest([self.deadlines.next(), self.openings.next_timeout()])
    }

    /// Runs every timer that is due.
    pub fn handle_timeout(&mut self, now: Instant) {
        self.release_overdue(now);
        while let Some(handle) = self.deadlines.due(now) {
            self.wake(handle);
            let slot = self.slots.get_mut(&handle).expect("a released slot has no deadline");
            self.deadlines.set(handle, &mut slot.deadline, None);
            match &mut slot.stage {
                Stage::Established(connection) => connection.handle_timeout(now),
                Stage::Dialling(dialer) => {
                    let progress = dialer.handle_timeout(now);
                    self.on_progress(now, handle, progress);
                }
                Stage::Failed => {}
            }
        }
    }

    /// Whether [`poll_transmit`](Self::poll_transmit) has anything to look at.
    pub fn wants_to_transmit(&self) -> bool {
        !self.turns.is_empty() || !self.replies.is_empty()
    }

    /// Writes up to `max_segments` datagrams into `buffer`, which must have room for
    /// [`MAX_MTU`](crate::MAX_MTU).
    pub fn poll_transmit(
        &mut self,
        now: Instant,
        buffer: &mut [u8],
        max_segments: usize,
    ) -> Option<Transmit> {
        if let Some((route, reply)) = self.replies.pop_front() {
            return Some(lone_datagram(route, &reply, buffer));
        }
        while let Some(handle) = self.turns.pop() {
            let Some(slot) = self.slots.get_mut(&handle) else { continue };
            let route = slot.route;
            let (transmit, has_more, deadline) = match &mut slot.stage {
                Stage::Dialling(dialer) => {
                    let request = dialer.poll_transmit(now, &mut self.rng);
                    let transmit = request.map(|request| lone_datagram(route, &request, buffer));
                    (transmit, false, dialer.next_timeout())
                }
                Stage::Established(connection) => {
                    let transmit = connection.poll_transmit(now, buffer, max_segments);
                    while let Some(event) = connection.poll_event() {
                        if !slot.is_unwanted {
                            self.events.push_back((Some(handle), event));
                        }
                    }
                    (
                        transmit,
                        transmit.is_some() && !connection.is_drained,
                        connection.next_timeout(),
                    )
                }
                Stage::Failed => (None, false, None),
            };
            if has_more {
                self.turns.put_back(handle);
                return transmit;
            }
            slot.awaits_turn = false;
            self.deadlines.set(handle, &mut slot.deadline, deadline);
            if slot.is_unwanted {
                self.release(handle);
            }
            if transmit.is_some() {
                return transmit;
            }
        }
        None
    }

    /// The next thing to tell the application, and the connection that it concerns.
    pub fn poll_event(&mut self) -> Option<(Option<Handle>, Event)> {
        self.events.pop_front()
    }

    fn insert(
        &mut self,
        stage: Stage,
        route: Route,
        id: ConnectionId,
        opening: Option<Opening>,
    ) -> Handle {
        let handle = self.next_handle;
        self.next_handle.0 += 1;
        let slot = Slot {
            stage,
            route,
            id,
            opening,
            deadline: None,
            reassembling: 0,
            awaits_turn: false,
            is_unwanted: false,
        };
        self.slots.insert(handle, slot);
        self.by_id.insert(id, handle);
        self.wake(handle);
        handle
    }

    /// Gives a slot a turn to send, report and set its timer.
    fn wake(&mut self, handle: Handle) -> Option<&mut Slot> {
        let slot = self.slots.get_mut(&handle)?;
        if !std::mem::replace(&mut slot.awaits_turn, true) {
            self.turns.wake(handle);
        }
        Some(slot)
    }

    fn unused_id(&mut self) -> ConnectionId {
        loop {
            let id = self.rng.random();
            if !self.by_id.contains_key(&id) {
                return id;
            }
        }
    }

    fn release_overdue(&mut self, now: Instant) {
        while let Some(handle) = self.openings.overdue(now) {
            self.release(handle);
        }
    }

    fn on_progress(&mut self, now: Instant, handle: Handle, progress: Progress) {
        let Some(slot) = self.slots.get_mut(&handle) else { return };
        let (stage, event) = match progress {
            Progress::Continuing => return,
            Progress::Connected { agreement, rtt, moves_to } => {
                if let Some(port) = moves_to {
                    self.by_address.remove(&slot.route.remote);
                    slot.route.remote.set_port(port);
                    self.by_address.insert(slot.route.remote, handle);
                }
                let wire = agreement.into_wire(now, &self.config);
                let connection = Connection::new(now, self.config.clone(), wire, slot.route, rtt);
                (Stage::Established(Box::new(connection)), Event::Connected)
            }
            Progress::Failed(error) => {
                (Stage::Failed, Event::Closed(Ending { error: Some(error), undelivered: 0 }))
            }
        };
        slot.stage = stage;
        self.events.push_back((Some(handle), event));
    }
}

fn lone_datagram(route: Route, datagram: &[u8], buffer: &mut [u8]) -> Transmit {
    buffer[..datagram.len()].copy_from_slice(datagram);
    Transmit { route, len: datagram.len(), segment: datagram.len(), may_fragment: false }
}
