//! The application's hold on the I/O thread.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread::{self, JoinHandle};
use std::time::{Instant as Clock, SystemTime};

use mio::{Poll, Registry, Token, Waker};
use mockets_proto::{Config, Event, Handle, Instant};

use crate::foreground::{Borrower, Foreground};
use crate::io_thread;
use crate::lock;
use crate::socket::{Failure, Socket};
use crate::udp::UdpOptions;

pub(crate) const WAKE: Token = Token(usize::MAX);

/// Names a socket within its driver. Never used twice.
pub type SocketId = usize;

/// What the application is told.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Notice {
    /// Something happened on a connection.
    Event(SocketId, Option<Handle>, Event),
    /// The socket, and every connection on it, is no longer usable.
    Failed(SocketId, Failure),
}

/// What the I/O thread, the sockets and the application share.
pub(crate) struct Hub {
    pub(crate) registry: Registry,
    pub(crate) borrower: OnceLock<Arc<Borrower>>,
    pub(crate) stopping: AtomicBool,
    waker: Waker,
    epoch: Clock,
    /// Sockets that the I/O thread should look at, whether new, changed or closed.
    pub(crate) flagged: Mutex<Vec<Arc<Socket>>>,
    notices: Mutex<VecDeque<Notice>>,
    owes_notify: AtomicBool,
    /// The application's thread is in the [`Foreground`], and looks at `owes_notify` as it leaves.
    is_awake: AtomicBool,
    notify: Box<dyn Fn() + Send + Sync>,
}

impl Hub {
    pub(crate) fn now(&self) -> Instant {
        Instant::EPOCH + self.epoch.elapsed()
    }

    pub(crate) fn unix_epoch_millis(&self) -> u64 {
        let since_1970 = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        since_1970.saturating_sub(self.epoch.elapsed()).as_millis() as u64
    }

    pub(crate) fn flag(&self, socket: Arc<Socket>) {
        let mut flagged = lock(&self.flagged);
        flagged.push(socket);
        let is_first = flagged.len() == 1;
        drop(flagged);
        if is_first {
            drop(self.waker.wake());
        }
    }

    /// However many notices pile up, the application is to be woken once.
    pub(crate) fn publish(&self, fresh: impl Iterator<Item = Notice>) {
        let mut notices = lock(&self.notices);
        let was_empty = notices.is_empty();
        notices.extend(fresh);
        if was_empty && !notices.is_empty() {
            self.owes_notify.store(true, Ordering::SeqCst);
        }
    }

    /// Called with no lock held, since the woken thread may run at once and want them all.
    pub(crate) fn wake_application(&self) {
        if !self.is_awake.load(Ordering::SeqCst) && self.owes_notify.swap(false, Ordering::SeqCst) {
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

/// One I/O thread. Dropping it stops the thread and closes its sockets.
pub struct Driver {
    hub: Arc<Hub>,
    next_id: AtomicUsize,
    thread: Mutex<Option<JoinHandle<()>>>,
}

impl Driver {
    /// `notify` is called, on any thread, when [`take_notices`](Self::take_notices) has something.
    pub fn start(notify: impl Fn() + Send + Sync + 'static) -> io::Result<Self> {
        let poll = Poll::new()?;
        let hub = Arc::new(Hub {
            registry: poll.registry().try_clone()?,
            borrower: OnceLock::new(),
            stopping: AtomicBool::new(false),
            waker: Waker::new(poll.registry(), WAKE)?,
            epoch: Clock::now(),
            flagged: Mutex::default(),
            notices: Mutex::default(),
            owes_notify: AtomicBool::new(false),
            is_awake: AtomicBool::new(false),
            notify: Box::new(notify),
        });
        let thread = thread::Builder::new().name("mockets-io".into()).spawn({
            let hub = hub.clone();
            move || io_thread::run(poll, &hub)
        })?;
        Ok(Self { hub, next_id: AtomicUsize::new(0), thread: Mutex::new(Some(thread)) })
    }

    /// Opens a socket with an endpoint of its own.
    pub fn bind(
        &self,
        address: SocketAddr,
        config: Config,
        options: UdpOptions,
    ) -> io::Result<Arc<Socket>> {
        let id = self.next_id.fetch_add(1, Ordering::Relaxed);
        let socket = Arc::new(Socket::bind(self.hub.clone(), id, address, config, options)?);
        socket.flag();
        Ok(socket)
    }

    /// Lets sockets be lent to the application's thread, once `watch` has had its event loop take
    /// charge of the [`Foreground`].
    pub fn lend<T>(&self, watch: impl FnOnce(Foreground) -> io::Result<T>) -> io::Result<T> {
        let foreground = Foreground::new(self.hub.clone())?;
        let borrower = foreground.borrower.clone();
        watch(foreground).inspect(|_| drop(self.hub.borrower.set(borrower)))
    }

    /// What has happened since the last call, in order. If it gives `most`, call it again.
    pub fn take_notices(&self, most: usize) -> Vec<Notice> {
        let mut notices = lock(&self.hub.notices);
        let count = notices.len().min(most);
        notices.drain(..count).collect()
    }

    /// Stops the thread, closing every socket, and waits for it.
    pub fn stop(&self) {
        self.hub.stopping.store(true, Ordering::Relaxed);
        if self.hub.waker.wake().is_ok() {
            drop(lock(&self.thread).take().map(JoinHandle::join));
        }
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        self.stop();
    }
}
