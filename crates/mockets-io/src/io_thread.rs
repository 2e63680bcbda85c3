//! The I/O thread's loop. It sleeps until a datagram, a deadline or the application wakes it.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use mio::{Events, Poll};
use mockets_proto::{Deadlines, Instant, Turns};
use rustc_hash::FxHashMap;

use crate::event::SocketId;
use crate::hub::Hub;
use crate::socket::Socket;
use crate::udp::ReceiveBuffers;

/// Few enough that what one call brings is still in the processor's cache when its turn comes.
type Buffers = ReceiveBuffers<8>;

/// Busy sockets that are served before the thread looks for datagrams again.
const BUSY_TURNS: usize = 4;

struct Entry {
    socket: Arc<Socket>,
    timer: Option<Instant>,
    readable: bool,
    /// It is in [`Sockets::ready`].
    is_ready: bool,
}

#[derive(Default)]
struct Sockets {
    entries: FxHashMap<SocketId, Entry>,
    timers: Deadlines<SocketId>,
    ready: Turns<SocketId>,
}

pub(crate) fn run(mut poll: Poll, hub: &Hub<Socket>) {
    let mut sockets = Sockets::default();
    let mut events = Events::with_capacity(256);
    let mut buffers = Buffers::new();

    while !hub.is_stopping() {
        let until_timer = sockets.timers.next().map(|timer| timer - hub.now());
        let timeout = if sockets.ready.is_empty() { until_timer } else { Some(Duration::ZERO) };
        // A signal may interrupt the wait, which then merely ends early.
        drop(poll.poll(&mut events, timeout));
        sockets.adopt_flagged(hub);
        for event in &events {
            if let Some(entry) = sockets.make_ready(event.token().0) {
                if event.is_readable() || event.is_error() {
                    entry.readable = true;
                }
                // At once, since a busy socket's turn may be long in coming, and the wait would
                // count as the network's delay.
                entry.receive(&mut buffers);
            }
        }
        sockets.fire_timers(hub.now());
        for _ in 0..sockets.ready.woken() + sockets.ready.served().min(BUSY_TURNS) {
            sockets.serve_next(&mut buffers);
        }
    }
    sockets.adopt_flagged(hub);
    sockets.entries.values().for_each(|entry| *entry.socket.udp_mut() = None);
}

impl Sockets {
    fn adopt_flagged(&mut self, hub: &Hub<Socket>) {
        for socket in hub.take_flagged() {
            socket.flagged.store(false, Ordering::Release);
            let id = socket.id;
            // A new socket may have had its first datagram before we knew of it.
            let entry = Entry { socket, timer: None, readable: true, is_ready: false };
            self.entries.entry(id).or_insert(entry);
            self.make_ready(id);
        }
    }

    fn fire_timers(&mut self, now: Instant) {
        while let Some(id) = self.timers.due(now) {
            self.make_ready(id);
            let entry = self.entries.get_mut(&id).expect("a removed socket has no timer");
            self.timers.set(id, &mut entry.timer, None);
        }
    }

    fn make_ready(&mut self, id: SocketId) -> Option<&mut Entry> {
        let entry = self.entries.get_mut(&id)?;
        if !entry.is_ready {
            entry.is_ready = true;
            self.ready.wake(id);
        }
        Some(entry)
    }

    fn serve_next(&mut self, buffers: &mut Buffers) {
        let Some(id) = self.ready.pop() else { return };
        let Some(entry) = self.entries.get_mut(&id) else { return };
        entry.receive(buffers);
        let turn = if entry.socket.is_closed() { None } else { entry.socket.take_turn().ok() };
        self.timers.set(id, &mut entry.timer, turn.and_then(|turn| turn.timer));
        match turn {
            Some(turn) if turn.is_busy || entry.readable => self.ready.put_back(id),
            Some(_) => entry.is_ready = false,
            None => drop(self.entries.remove(&id)),
        }
    }
}

impl Entry {
    fn receive(&mut self, buffers: &mut Buffers) {
        if self.readable {
            self.readable = self.socket.receive(buffers);
        }
    }
}
