//! The application's hold on the I/O thread.

use std::io;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use mio::Poll;
use mockets_proto::Config;

use crate::event::SocketEvent;
use crate::hub::Hub;
use crate::inline_receiver::InlineReceiver;
use crate::io_thread;
use crate::socket::Socket;
use crate::sync::lock;
use crate::udp::UdpOptions;

/// One I/O thread. Dropping it stops the thread and closes its sockets.
pub struct Driver {
    hub: Arc<Hub<Socket>>,
    next_id: AtomicUsize,
    thread: Mutex<Option<JoinHandle<()>>>,
}

impl Driver {
    /// `notify` is called, on any thread, when [`take_events`](Self::take_events) has something.
    pub fn start(notify: impl Fn() + Send + Sync + 'static) -> io::Result<Self> {
        let poll = Poll::new()?;
        let hub = Arc::new(Hub::new(poll.registry(), notify)?);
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

    /// Lets the application's thread receive, once `watch` has had its event loop take charge of
    /// the [`InlineReceiver`].
    pub fn enable_inline_receive<T>(
        &self,
        watch: impl FnOnce(InlineReceiver) -> io::Result<T>,
    ) -> io::Result<T> {
        let receiver = InlineReceiver::new(self.hub.clone())?;
        let registry = receiver.inline.clone();
        let watcher = watch(receiver)?;
        drop(self.hub.inline.set(registry));
        Ok(watcher)
    }

    /// What has happened since the last call, in order. If it gives `max`, call it again.
    pub fn take_events(&self, max: usize) -> Vec<SocketEvent> {
        self.hub.take_events(max)
    }

    /// Stops the thread, closing every socket, and waits for it.
    pub fn stop(&self) {
        if self.hub.request_stop().is_ok() {
            drop(lock(&self.thread).take().map(JoinHandle::join));
        }
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        self.stop();
    }
}
