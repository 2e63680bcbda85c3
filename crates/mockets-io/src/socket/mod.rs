//! One UDP socket with its endpoint, shared by the I/O thread and the application's.
//!
//! This file holds the application's calls; `pump` moves the datagrams.

mod pump;

use std::io;
use std::net::SocketAddr;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use mio::Token;
use mockets_proto::{Config, Endpoint, Handle, Instant};

use crate::event::{Failure, SocketEvent, SocketId};
use crate::hub::Hub;
use crate::inline_policy::InlineReceivePolicy;
use crate::sync::lock;
use crate::transmitter::Transmitter;
use crate::udp::{Udp, UdpOptions};

/// How soon the datagrams that a change gives rise to should leave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Urgency {
    /// The I/O thread will see to it.
    Background,
    /// The caller sends the first batch, unless the I/O thread is sending anyway.
    Inline,
    /// The same, for a message that may be a reply to one just read.
    Reply,
    /// The caller sends before it returns, because the process may be about to exit.
    BeforeReturn,
}

#[derive(Debug)]
struct State {
    endpoint: Endpoint,
    /// When the I/O thread will next look at this socket unasked.
    timer: Option<Instant>,
    inline_policy: InlineReceivePolicy,
}

impl State {
    fn next_timeout(&self) -> Option<Instant> {
        self.endpoint.next_timeout().into_iter().chain(self.inline_policy.active_until()).min()
    }
}

/// A UDP socket and its protocol state.
pub struct Socket {
    pub(crate) id: SocketId,
    hub: Arc<Hub<Socket>>,
    local_address: Mutex<SocketAddr>,
    // Locks are taken in the order of these three fields. The transmitter is held from writing a
    // batch until it is sent, so that two threads cannot reorder packets; the state is never held
    // over a system call.
    transmitter: Mutex<Transmitter>,
    udp: RwLock<Option<Udp>>,
    state: Mutex<State>,
    pub(crate) flagged: AtomicBool,
    failure: OnceLock<Failure>,
}

impl Socket {
    pub(crate) fn bind(
        hub: Arc<Hub<Socket>>,
        id: SocketId,
        address: SocketAddr,
        config: Config,
        options: UdpOptions,
    ) -> io::Result<Self> {
        let mut seed = [0; 32];
        getrandom::fill(&mut seed).map_err(|error| io::Error::other(error.to_string()))?;
        let config = Config { unix_epoch_millis: hub.unix_epoch_millis(), ..config };
        let udp = Udp::bind(address, options, &hub.registry, Token(id))?;
        Ok(Self {
            id,
            hub,
            local_address: Mutex::new(udp.local_address()?),
            transmitter: Mutex::new(Transmitter::new(options.segmentation_offload)),
            udp: RwLock::new(Some(udp)),
            state: Mutex::new(State {
                endpoint: Endpoint::new(config, seed),
                timer: None,
                inline_policy: InlineReceivePolicy::default(),
            }),
            flagged: AtomicBool::new(false),
            failure: OnceLock::new(),
        })
    }

    /// How [`SocketEvent`]s name this socket.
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
            Some(handle) => {
                if let Some(connection) = endpoint.connection_mut(handle) {
                    connection.reconfigure(config);
                }
            }
        })
    }

    /// Whether a datagram that meets a closed port gives [`SocketEvent::PortClosed`], on Linux.
    pub fn report_closed_ports(&self, report: bool) {
        if let Some(udp) = self.udp().as_ref() {
            udp.report_closed_ports(report);
        }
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
                let mut state = lock(&self.state);
                let now = self.hub.now();
                if urgency == Urgency::Reply && self.hub.inline.get().is_some() {
                    state.inline_policy.on_send(now);
                }
                change(&mut state.endpoint, now)
            };
            let is_settled = self.send_now(urgency);
            if !is_settled {
                self.flag();
            }
            result
        })
    }

    /// Moves a client's connection to a new system socket, and returns its address. If that
    /// fails the old one stays.
    pub fn rebind(self: &Arc<Self>, address: SocketAddr, handle: Handle) -> io::Result<SocketAddr> {
        let udp = Udp::bind(address, UdpOptions::default(), &self.hub.registry, Token(self.id))?;
        let address = udp.local_address()?;
        let mut transmitter = lock(&self.transmitter);
        *self.udp_mut() = Some(udp);
        transmitter.clear();
        drop(transmitter);
        let old = std::mem::replace(&mut *lock(&self.local_address), address);
        let is_new_address = old.ip() != address.ip();
        drop(self.update(Urgency::Inline, |endpoint, _| {
            if let Some(connection) = endpoint.connection_mut(handle) {
                drop(connection.rebind(is_new_address));
            }
        }));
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

    fn guard<T>(&self, work: impl FnOnce() -> T) -> Result<T, Failure> {
        if let Some(failure) = self.failure.get() {
            return Err(failure.clone());
        }
        let result = panic::catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
            let text = panic.downcast_ref::<&str>().map(ToString::to_string);
            let message = text.or_else(|| panic.downcast_ref::<String>().cloned());
            let failure = Failure(message.unwrap_or_else(|| "an unknown panic".into()));
            if self.failure.set(failure.clone()).is_ok() {
                self.hub.publish(std::iter::once(SocketEvent::Failed(self.id, failure.clone())));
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
        if let Some(inline) = self.hub.inline.get() {
            lock(&inline.sockets).remove(&self.id);
        }
    }
}
