//! The sockets that the application's thread reads for itself. See [`crate::inline_policy`].

use std::io;
use std::sync::{Arc, Weak};
use std::time::Duration;

use mio::{Events, Poll};

use crate::hub::{Hub, InlineRegistry};
use crate::socket::Socket;
use crate::sync::lock;
use crate::udp::ReceiveBuffers;

/// The application's share of the receiving. Its event loop must watch the descriptor, and call
/// [`serve`](Self::serve) when that is readable.
pub struct InlineReceiver {
    hub: Arc<Hub<Socket>>,
    poll: Poll,
    events: Events,
    buffers: ReceiveBuffers<2>,
    pub(crate) inline: Arc<InlineRegistry<Socket>>,
}

impl InlineReceiver {
    pub(crate) fn new(hub: Arc<Hub<Socket>>) -> io::Result<Self> {
        let poll = Poll::new()?;
        let inline =
            InlineRegistry { registry: poll.registry().try_clone()?, sockets: Default::default() };
        Ok(Self {
            hub,
            poll,
            events: Events::with_capacity(64),
            buffers: ReceiveBuffers::new(),
            inline: Arc::new(inline),
        })
    }

    /// Reads the inline sockets that have datagrams. It never blocks. It returns whether there are
    /// events, since calling the driver's `notify` would cost a turn of the event loop.
    #[must_use]
    pub fn serve(&mut self) -> bool {
        self.hub.put_off_waking();
        // After an interruption the descriptor stays readable.
        drop(self.poll.poll(&mut self.events, Some(Duration::ZERO)));
        for event in &self.events {
            let socket = lock(&self.inline.sockets).get(&event.token().0).and_then(Weak::upgrade);
            if let Some(socket) = socket {
                socket.receive_inline(&mut self.buffers);
            }
        }
        self.hub.take_over_waking()
    }
}

#[cfg(unix)]
impl std::os::fd::AsRawFd for InlineReceiver {
    fn as_raw_fd(&self) -> std::os::fd::RawFd {
        self.poll.as_raw_fd()
    }
}
