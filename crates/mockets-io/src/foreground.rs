//! The sockets that the application's thread reads for itself. See [`crate::conversation`].

use std::io;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use mio::{Events, Poll, Registry};
use rustc_hash::FxHashMap;

use crate::driver::{Hub, SocketId};
use crate::lock;
use crate::socket::Socket;
use crate::udp::ReceiveBuffers;

/// Where sockets are watched while they are lent.
#[derive(Debug)]
pub(crate) struct Borrower {
    pub(crate) registry: Registry,
    /// Every live socket that has been lent.
    pub(crate) sockets: Mutex<FxHashMap<SocketId, Weak<Socket>>>,
}

/// The application's share of the receiving. Its event loop must watch the descriptor, and call
/// [`serve`](Self::serve) when that is readable.
pub struct Foreground {
    hub: Arc<Hub>,
    poll: Poll,
    events: Events,
    buffers: ReceiveBuffers<2>,
    pub(crate) borrower: Arc<Borrower>,
}

impl Foreground {
    pub(crate) fn new(hub: Arc<Hub>) -> io::Result<Self> {
        let poll = Poll::new()?;
        let borrower =
            Borrower { registry: poll.registry().try_clone()?, sockets: Default::default() };
        let (events, buffers) = (Events::with_capacity(64), ReceiveBuffers::new());
        Ok(Self { hub, poll, events, buffers, borrower: Arc::new(borrower) })
    }

    /// Reads the lent sockets that have datagrams. It never blocks. Instead of calling the driver's
    /// `notify`, which would cost a turn of the event loop, it returns whether there are notices.
    #[must_use]
    pub fn serve(&mut self) -> bool {
        self.hub.put_off_waking();
        // After an interruption the descriptor stays readable.
        drop(self.poll.poll(&mut self.events, Some(Duration::ZERO)));
        for event in &self.events {
            let socket = lock(&self.borrower.sockets).get(&event.token().0).and_then(Weak::upgrade);
            if let Some(socket) = socket {
                socket.receive_while_lent(&mut self.buffers);
            }
        }
        self.hub.take_over_waking()
    }
}

#[cfg(unix)]
impl std::os::fd::AsRawFd for Foreground {
    fn as_raw_fd(&self) -> std::os::fd::RawFd {
        self.poll.as_raw_fd()
    }
}
