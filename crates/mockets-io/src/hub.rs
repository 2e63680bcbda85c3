//! What the I/O thread, the sockets and the application share. It only holds sockets and never
//! looks inside one, so their type is a parameter.

use std::collections::VecDeque;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::{Instant as Clock, SystemTime};

use mio::{Registry, Token, Waker};
use mockets_proto::Instant;
use rustc_hash::FxHashMap;

use crate::event::{SocketEvent, SocketId};
use crate::sync::lock;
use crate::udp::Watch;

const WAKE: Token = Token(usize::MAX);

/// Where sockets are watched while they are received inline.
pub(crate) struct InlineRegistry<S> {
    pub(crate) registry: Registry,
    /// Every live socket that has been received inline.
    pub(crate) sockets: Mutex<FxHashMap<SocketId, Weak<S>>>,
}

pub(crate) struct Hub<S> {
    /// The I/O thread's.
    pub(crate) registry: Registry,
    /// Set if the application's thread can receive.
    pub(crate) inline: OnceLock<Arc<InlineRegistry<S>>>,
    stopping: AtomicBool,
    waker: Waker,
    epoch: Clock,
    /// Sockets that the I/O thread should look at, whether new, changed or closed.
    flagged: Mutex<Vec<Arc<S>>>,
    events: Mutex<VecDeque<SocketEvent>>,
    owes_notify: AtomicBool,
    /// The application's thread is receiving inline, and looks at `owes_notify` when it is done.
    is_awake: AtomicBool,
    notify: Box<dyn Fn() + Send + Sync>,
}

impl<S> Hub<S> {
    pub(crate) fn new(
        registry: &Registry,
        notify: impl Fn() + Send + Sync + 'static,
    ) -> io::Result<Self> {
        Ok(Self {
            registry: registry.try_clone()?,
            inline: OnceLock::new(),
            stopping: AtomicBool::new(false),
            waker: Waker::new(registry, WAKE)?,
            epoch: Clock::now(),
            flagged: Mutex::default(),
            events: Mutex::default(),
            owes_notify: AtomicBool::new(false),
            is_awake: AtomicBool::new(false),
            notify: Box::new(notify),
        })
    }

    pub(crate) fn now(&self) -> Instant {
        Instant::EPOCH + self.epoch.elapsed()
    }

    pub(crate) fn unix_epoch_millis(&self) -> u64 {
        let since_1970 = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        since_1970.saturating_sub(self.epoch.elapsed()).as_millis() as u64
    }

    pub(crate) fn registry_for(&self, watch: Watch) -> &Registry {
        match self.inline.get() {
            Some(inline) if watch == Watch::Inline => &inline.registry,
            _ => &self.registry,
        }
    }

    pub(crate) fn flag(&self, socket: Arc<S>) {
        let mut flagged = lock(&self.flagged);
        flagged.push(socket);
        let is_first = flagged.len() == 1;
        drop(flagged);
        if is_first {
            drop(self.waker.wake());
        }
    }

    pub(crate) fn take_flagged(&self) -> Vec<Arc<S>> {
        std::mem::take(&mut lock(&self.flagged))
    }

    /// Fails if the I/O thread could not be woken to see it.
    pub(crate) fn request_stop(&self) -> io::Result<()> {
        self.stopping.store(true, Ordering::Relaxed);
        self.waker.wake()
    }

    pub(crate) fn is_stopping(&self) -> bool {
        self.stopping.load(Ordering::Relaxed)
    }

    /// However many events pile up, the application is to be woken once.
    pub(crate) fn publish(&self, fresh: impl Iterator<Item = SocketEvent>) {
        let mut events = lock(&self.events);
        let was_empty = events.is_empty();
        events.extend(fresh);
        if was_empty && !events.is_empty() {
            self.owes_notify.store(true, Ordering::SeqCst);
        }
    }

    pub(crate) fn take_events(&self, max: usize) -> Vec<SocketEvent> {
        let mut events = lock(&self.events);
        let count = events.len().min(max);
        events.drain(..count).collect()
    }

    /// Called with no lock held, since the woken thread may run at once and want them all.
    pub(crate) fn wake_application(&self) {
        if self.is_awake.load(Ordering::SeqCst) {
            return;
        }
        if self.owes_notify.swap(false, Ordering::SeqCst) {
            (self.notify)();
        }
    }

    pub(crate) fn put_off_waking(&self) {
        self.is_awake.store(true, Ordering::SeqCst);
    }

    /// Returns whether a wake-up was owed, which the caller must now make good.
    pub(crate) fn take_over_waking(&self) -> bool {
        self.is_awake.store(false, Ordering::SeqCst);
        self.owes_notify.swap(false, Ordering::SeqCst)
    }
}
