//! One UDP socket with its endpoint, shared by the I/O thread and the application's.

use std::cell::RefCell;
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use mio::Token;
use mockets_proto::{Config, Endpoint, Event, Handle, Instant};

use crate::conversation::Conversation;
use crate::driver::{Hub, Notice, SocketId};
use crate::lock;
use crate::outbox::Outbox;
use crate::udp::{ReceiveBuffers, Udp, UdpOptions, Watch};

/// The most that one send can carry: an IPv4 datagram's largest payload.
const MAX_BATCH: usize = 65_507;
/// Batches that the I/O thread sends for one socket before it looks up.
const BATCHES_PER_TURN: usize = 8;
/// More than acknowledgements, keep-alives and handshakes ever come to.
const BULK_BYTES: usize = 512;

thread_local! {
    static SEND_BUFFER: RefCell<Vec<u8>> = RefCell::new(vec![0; MAX_BATCH]);
}

/// How a turn to send went.
#[derive(Clone, Copy, Debug, Default)]
struct Sending {
    bytes: usize,
    has_more: bool,
}

/// The message of a panic, which is a bug of ours. It ends its socket, not the process.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure(pub String);

/// How soon the datagrams that a change gives rise to should leave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Urgency {
    /// The I/O thread will see to it.
    Background,
    /// The caller sends the first batch, unless the I/O thread is sending anyway.
    Inline,
    /// The same, for a message that may be an answer to one just read.
    Answer,
    /// The caller sends before it returns, because the process may be about to exit.
    BeforeReturn,
}

#[derive(Debug)]
struct State {
    endpoint: Endpoint,
    /// When the I/O thread will next look at this socket unasked.
    timer: Option<Instant>,
    conversation: Conversation,
}

impl State {
    fn next_timeout(&self) -> Option<Instant> {
        self.endpoint.next_timeout().into_iter().chain(self.conversation.lent_until()).min()
    }
}

/// What the I/O thread should do about a socket after a turn.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Turn {
    /// It has more to send, or has sent enough that others should go before its next turn.
    pub(crate) is_busy: bool,
    pub(crate) timer: Option<Instant>,
}

/// A UDP socket and its protocol state.
pub struct Socket {
    pub(crate) id: SocketId,
    hub: Arc<Hub>,
    local_address: Mutex<SocketAddr>,
    // Locks are taken in the order of these three fields. The outbox is held from writing a batch
    // until it is sent, so that two threads cannot reorder packets; the state is never held over
    // a system call.
    outbox: Mutex<Outbox>,
    udp: RwLock<Option<Udp>>,
    state: Mutex<State>,
    pub(crate) flagged: AtomicBool,
    failure: OnceLock<Failure>,
}

impl Socket {
    pub(crate) fn bind(
        hub: Arc<Hub>,
        id: SocketId,
        address: SocketAddr,
        config: Config,
        options: UdpOptions,
    ) -> io::Result<Self> {
        let mut seed = [0; 32];
        getrandom::fill(&mut seed).map_err(|error| io::Error::other(error.to_string()))?;
        let config = Config { unix_epoch_millis: hub.unix_epoch_millis(), ..config };
        let udp = Udp::bind(address, options.reuse_port, &hub.registry, Token(id))?;
        Ok(Self {
            id,
            hub,
            local_address: Mutex::new(udp.local_address()?),
            outbox: Mutex::new(Outbox::new(options.segmentation_offload)),
            udp: RwLock::new(Some(udp)),
            state: Mutex::new(State {
                endpoint: Endpoint::new(config, seed),
                timer: None,
                conversation: Conversation::default(),
            }),
            flagged: AtomicBool::new(false),
            failure: OnceLock::new(),
        })
    }

    /// How [`Notice`]s name this socket.
    pub fn id(&self) -> SocketId {
        self.id
    }

    /// The address that the system bound.
    pub fn local_address(&self) -> SocketAddr {
        *lock(&self.local_address)
    }

    /// Changes the settings of a live connection, or of the next one dialled.
    pub fn reconfigure(
        self: &Arc<Self>,
        handle: Option<Handle>,
        config: Config,
    ) -> Result<(), Failure> {
        let config = Config { unix_epoch_millis: self.hub.unix_epoch_millis(), ..config };
        self.update(Urgency::Background, |endpoint, _| match handle {
            None => endpoint.reconfigure(config),
            Some(handle) => drop(endpoint.connection_mut(handle).map(|it| it.reconfigure(config))),
        })
    }

    /// Looks at the endpoint.
    pub fn inspect<T>(&self, look: impl FnOnce(&Endpoint) -> T) -> Result<T, Failure> {
        self.guard(|| look(&lock(&self.state).endpoint))
    }

    /// Changes the endpoint, and sees that whatever follows from it is done.
    pub fn update<T>(
        self: &Arc<Self>,
        urgency: Urgency,
        change: impl FnOnce(&mut Endpoint, Instant) -> T,
    ) -> Result<T, Failure> {
        self.guard(|| {
            let result = {
                let (mut state, now) = (lock(&self.state), self.hub.now());
                if urgency == Urgency::Answer && self.hub.borrower.get().is_some() {
                    state.conversation.on_send(now);
                }
                change(&mut state.endpoint, now)
            };
            let outbox = match urgency {
                Urgency::Background => None,
                Urgency::Inline | Urgency::Answer => {
                    self.outbox.try_lock().ok().map(|outbox| (outbox, 1))
                }
                Urgency::BeforeReturn => Some((lock(&self.outbox), 64 * BATCHES_PER_TURN)),
            };
            let is_done = outbox.is_some_and(|(mut outbox, batches)| {
                let Sending { has_more, .. } = self.transmit(&mut outbox, batches);
                let state = lock(&self.state);
                let due = state.next_timeout();
                let timer_suffices = due.is_none_or(|due| state.timer.is_some_and(|at| at <= due));
                !has_more && timer_suffices
            });
            if !is_done {
                self.flag();
            }
            result
        })
    }

    /// Moves a client's connection to a new system socket, and returns its address. If that
    /// fails the old one stays.
    pub fn rebind(self: &Arc<Self>, address: SocketAddr, handle: Handle) -> io::Result<SocketAddr> {
        let udp = Udp::bind(address, false, &self.hub.registry, Token(self.id))?;
        let address = udp.local_address()?;
        let mut outbox = lock(&self.outbox);
        *self.udp_mut() = Some(udp);
        outbox.clear();
        drop(outbox);
        let old = std::mem::replace(&mut *lock(&self.local_address), address);
        let is_new_address = old.ip() != address.ip();
        let moved =
            |it: &mut Endpoint, _| it.connection_mut(handle).map(|it| it.rebind(is_new_address));
        drop(self.update(Urgency::Inline, moved));
        Ok(address)
    }

    /// Tells any remaining peers, and frees the port at once. The endpoint can still be inspected.
    pub fn close(self: &Arc<Self>) {
        drop(self.update(Urgency::BeforeReturn, |endpoint, _| endpoint.destroy_all()));
        *self.udp_mut() = None;
        self.flag();
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.failure.get().is_some() || self.udp().is_none()
    }

    pub(crate) fn flag(self: &Arc<Self>) {
        if !self.flagged.swap(true, Ordering::AcqRel) {
            self.hub.flag(self.clone());
        }
    }

    /// Reads what the buffers can take. Returns whether there may be more.
    pub(crate) fn receive<const N: usize>(&self, buffers: &mut ReceiveBuffers<N>) -> bool {
        let count = match self.udp().as_ref().map(|udp| udp.receive(buffers)) {
            Some(Ok(count)) => count,
            // Other errors report on an earlier send, as Windows does for a vanished client.
            Some(Err(error)) => return error.kind() != ErrorKind::WouldBlock,
            None => return false,
        };
        let handled = self.guard(|| {
            for (route, datagrams) in buffers.first(count) {
                let (mut state, now) = (lock(&self.state), self.hub.now());
                state.conversation.on_datagrams(datagrams.len());
                datagrams.for_each(|datagram| state.endpoint.handle_datagram(now, route, datagram));
            }
        });
        // Linux fills as many buffers as it can, and signals each later arrival anew.
        handled.is_ok() && (count == N || !cfg!(target_os = "linux"))
    }

    /// The same on the application's thread. It stops when a burst ends the loan.
    pub(crate) fn receive_while_lent<const N: usize>(
        self: &Arc<Self>,
        buffers: &mut ReceiveBuffers<N>,
    ) {
        while self.receive(buffers) && lock(&self.state).conversation.lent_until().is_some() {}
        drop(self.update(Urgency::Inline, |_, _| ()));
    }

    /// The I/O thread's turn: timers, then sending.
    pub(crate) fn take_turn(self: &Arc<Self>) -> Result<Turn, Failure> {
        self.guard(|| {
            let mut outbox = lock(&self.outbox);
            {
                let (mut state, now) = (lock(&self.state), self.hub.now());
                state.endpoint.handle_timeout(now);
                state.conversation.handle_timeout(now);
            }
            let Sending { bytes, has_more } = self.transmit(&mut outbox, BATCHES_PER_TURN);
            let mut state = lock(&self.state);
            state.timer = state.next_timeout();
            Turn { is_busy: has_more || bytes > BULK_BYTES, timer: state.timer }
        })
    }

    /// Sends up to `batches`, then publishes events.
    fn transmit(self: &Arc<Self>, outbox: &mut Outbox, batches: usize) -> Sending {
        let sending = self.udp().as_ref().map(|udp| {
            outbox.resume(udp);
            SEND_BUFFER.with_borrow_mut(|buffer| self.send_batches(udp, outbox, batches, buffer))
        });
        let is_lent = {
            let State { endpoint, conversation, .. } = &mut *lock(&self.state);
            let events = std::iter::from_fn(|| endpoint.poll_event());
            self.hub.publish(events.map(|(handle, event)| {
                if event == Event::Readable {
                    conversation.on_message();
                }
                Notice::Event(self.id, handle, event)
            }));
            conversation.lent_until().is_some()
        };
        self.set_watch(match (outbox.is_blocked(), is_lent) {
            (true, _) => Watch::ReadingAndWriting,
            (false, true) => Watch::Lent,
            (false, false) => Watch::Reading,
        });
        sending.unwrap_or_default()
    }

    fn set_watch(self: &Arc<Self>, watch: Watch) {
        if self.udp().as_ref().is_none_or(|udp| udp.watch() == watch) {
            return;
        }
        if let Some(borrower) = self.hub.borrower.get().filter(|_| watch == Watch::Lent) {
            lock(&borrower.sockets).insert(self.id, Arc::downgrade(self));
        }
        if let Some(udp) = &mut *self.udp_mut() {
            drop(udp.set_watch(&self.hub, Token(self.id), watch));
        }
    }

    fn send_batches(
        &self,
        udp: &Udp,
        outbox: &mut Outbox,
        batches: usize,
        buffer: &mut [u8],
    ) -> Sending {
        let (mut sent, mut bytes) = (0, 0);
        // One more than asked for, since only a poll that finds nothing settles the timers.
        while !outbox.is_blocked() {
            if sent > batches {
                return Sending { bytes, has_more: true };
            }
            let segments = outbox.max_segments(udp);
            let transmit = {
                let mut state = lock(&self.state);
                state.endpoint.poll_transmit(self.hub.now(), buffer, segments)
            };
            let Some(transmit) = transmit else { break };
            udp.allow_fragmentation(transmit.may_fragment);
            outbox.send(udp, transmit, &buffer[..transmit.len]);
            (sent, bytes) = (sent + 1, bytes + transmit.len);
        }
        Sending { bytes, has_more: false }
    }

    fn guard<T>(&self, work: impl FnOnce() -> T) -> Result<T, Failure> {
        if let Some(failure) = self.failure.get() {
            return Err(failure.clone());
        }
        let result = panic::catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
            let text = panic.downcast_ref::<&str>().map(ToString::to_string);
            let message = text.or_else(|| panic.downcast_ref::<String>().cloned());
            let failure = Failure(message.unwrap_or_else(|| "an unknown panic".into()));
            if self.failure.set(failure.clone()).is_ok() {
                self.hub.publish(std::iter::once(Notice::Failed(self.id, failure.clone())));
            }
            failure
        });
        self.hub.wake_application();
        result
    }

    fn udp(&self) -> RwLockReadGuard<'_, Option<Udp>> {
        self.udp.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn udp_mut(&self) -> RwLockWriteGuard<'_, Option<Udp>> {
        self.udp.write().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        if let Some(borrower) = self.hub.borrower.get() {
            lock(&borrower.sockets).remove(&self.id);
        }
    }
}
