//! Moves datagrams between the system's socket and the endpoint, on whichever thread.

use std::cell::RefCell;
use std::io::ErrorKind;
use std::sync::Arc;

use mio::Token;
use mockets_proto::{Event, Instant};

use super::{Socket, State, Urgency};
use crate::event::{Failure, SocketEvent};
use crate::sendmmsg_batch::SendmmsgBatch;
use crate::sync::lock;
use crate::transmitter::Transmitter;
use crate::udp::{ReceiveBuffers, Udp, Watch};

/// The most that one send can carry: an IPv4 datagram's largest payload.
const MAX_BATCH: usize = 65_507;
/// Batches that the I/O thread sends for one socket before it looks up.
const BATCHES_PER_TURN: usize = 8;
/// This many small datagrams that share a call count as one batch.
const SMALL_DATAGRAMS_PER_BATCH: usize = 4;
/// While only small datagrams come, this many reads go before a turn, so the replies share a call.
const SMALL_READS_PER_TURN: usize = 4;
/// More than acknowledgements, keep-alives and handshakes ever come to.
const BULK_BYTES: usize = 512;

thread_local! {
    static SEND_BUFFER: RefCell<Vec<u8>> = RefCell::new(vec![0; MAX_BATCH]);
    static SENDMMSG_BATCH: RefCell<SendmmsgBatch> = RefCell::default();
}

/// How a turn to send went.
#[derive(Clone, Copy, Debug, Default)]
struct Sent {
    bytes: usize,
    has_more: bool,
}

/// What the I/O thread should do about a socket after a turn.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Turn {
    /// It has more to send, or has sent enough that others should go before its next turn.
    pub(crate) is_busy: bool,
    pub(crate) timer: Option<Instant>,
}

impl Socket {
    /// Reads a turn's worth. Returns whether there may be more.
    pub(crate) fn receive<const N: usize>(&self, buffers: &mut ReceiveBuffers<N>) -> bool {
        for _ in 0..SMALL_READS_PER_TURN {
            let count = match self.udp().as_ref().map(|udp| udp.receive(buffers)) {
                Some(Ok(count)) => count,
                Some(Err(error)) if error.kind() == ErrorKind::ConnectionRefused => {
                    self.hub.publish(std::iter::once(SocketEvent::PortClosed(self.id)));
                    self.hub.wake_application();
                    return true;
                }
                // Other errors report on an earlier send, as Windows does for a vanished client.
                Some(Err(error)) => return error.kind() != ErrorKind::WouldBlock,
                None => return false,
            };
            // Linux fills as many buffers as it can, and signals each later arrival anew.
            let is_drained = count < N && cfg!(target_os = "linux");
            let handled = self.guard(|| self.handle_runs(buffers, count));
            if handled.is_err() || is_drained {
                return false;
            }
            if buffers.len_of_first(count) > BULK_BYTES {
                break;
            }
        }
        true
    }

    fn handle_runs<const N: usize>(&self, buffers: &mut ReceiveBuffers<N>, count: usize) {
        for (route, datagrams) in buffers.first(count) {
            let mut state = lock(&self.state);
            let now = self.hub.now();
            state.inline_policy.on_datagrams(datagrams.len());
            state.endpoint.handle_datagrams(now, route, datagrams);
        }
    }

    /// The same on the application's thread. It stops when a burst ends inline receive.
    pub(crate) fn receive_inline<const N: usize>(
        self: &Arc<Self>,
        buffers: &mut ReceiveBuffers<N>,
    ) {
        while self.receive(buffers) {
            if lock(&self.state).inline_policy.active_until().is_none() {
                break;
            }
        }
        drop(self.update(Urgency::Inline, |_, _| ()));
    }

    /// The I/O thread's turn: timers, then sending.
    pub(crate) fn take_turn(self: &Arc<Self>) -> Result<Turn, Failure> {
        self.guard(|| {
            let mut transmitter = lock(&self.transmitter);
            {
                let mut state = lock(&self.state);
                let now = self.hub.now();
                state.endpoint.handle_timeout(now);
                state.inline_policy.handle_timeout(now);
            }
            let Sent { bytes, has_more } = self.transmit(&mut transmitter, BATCHES_PER_TURN);
            let mut state = lock(&self.state);
            state.timer = state.next_timeout();
            Turn { is_busy: has_more || bytes > BULK_BYTES, timer: state.timer }
        })
    }

    /// Sends what `urgency` asks of the caller. Returns whether that leaves the I/O thread nothing
    /// to do before its timer.
    pub(super) fn send_now(self: &Arc<Self>, urgency: Urgency) -> bool {
        let (mut transmitter, batches) = match urgency {
            Urgency::Background => return false,
            Urgency::Inline | Urgency::Reply => {
                let Ok(transmitter) = self.transmitter.try_lock() else { return false };
                (transmitter, 1)
            }
            Urgency::BeforeReturn => (lock(&self.transmitter), 64 * BATCHES_PER_TURN),
        };
        let Sent { has_more, .. } = self.transmit(&mut transmitter, batches);
        let state = lock(&self.state);
        let is_in_time = |due| state.timer.is_some_and(|timer| timer <= due);
        !has_more && state.next_timeout().is_none_or(is_in_time)
    }

    /// Sends up to `batches`, then publishes events.
    fn transmit(self: &Arc<Self>, transmitter: &mut Transmitter, batches: usize) -> Sent {
        let sent = self.udp().as_ref().map(|udp| {
            transmitter.resume(udp);
            // Taken out, so that a panic leaves nothing behind for another socket to send.
            let mut small_batch = SENDMMSG_BATCH.take();
            let sent = SEND_BUFFER.with_borrow_mut(|buffer| {
                self.send_batches(udp, transmitter, batches, buffer, &mut small_batch)
            });
            sendmmsg(udp, transmitter, &mut small_batch);
            SENDMMSG_BATCH.set(small_batch);
            sent
        });
        let is_inline = {
            let State { endpoint, inline_policy, .. } = &mut *lock(&self.state);
            let events = std::iter::from_fn(|| endpoint.poll_event());
            self.hub.publish(events.map(|(handle, event)| {
                if event == Event::Readable {
                    inline_policy.on_message();
                }
                SocketEvent::Endpoint(self.id, handle, event)
            }));
            inline_policy.active_until().is_some()
        };
        self.set_watch(match (transmitter.is_blocked(), is_inline) {
            (true, _) => Watch::ReadingAndWriting,
            (false, true) => Watch::Inline,
            (false, false) => Watch::Reading,
        });
        sent.unwrap_or_default()
    }

    fn set_watch(self: &Arc<Self>, watch: Watch) {
        if self.udp().as_ref().is_none_or(|udp| udp.watch() == Some(watch)) {
            return;
        }
        if watch == Watch::Inline
            && let Some(inline) = self.hub.inline.get()
        {
            lock(&inline.sockets).insert(self.id, Arc::downgrade(self));
        }
        if let Some(udp) = &mut *self.udp_mut() {
            drop(udp.set_watch(watch, Token(self.id), |watch| self.hub.registry_for(watch)));
        }
    }

    fn send_batches(
        &self,
        udp: &Udp,
        transmitter: &mut Transmitter,
        batches: usize,
        buffer: &mut [u8],
        small_batch: &mut SendmmsgBatch,
    ) -> Sent {
        let (mut sent, mut gathered, mut bytes) = (0, 0, 0);
        // One more than asked for, since only a poll that finds nothing settles the timers.
        while !transmitter.is_blocked() {
            if sent + gathered / SMALL_DATAGRAMS_PER_BATCH > batches {
                return Sent { bytes, has_more: true };
            }
            let segments = transmitter.max_segments(udp);
            let transmit = {
                let mut state = lock(&self.state);
                state.endpoint.poll_transmit(self.hub.now(), buffer, segments)
            };
            let Some(transmit) = transmit else { break };
            let contents = &buffer[..transmit.len];
            if !small_batch.has_room_for(&transmit) {
                sendmmsg(udp, transmitter, small_batch);
            }
            if small_batch.has_room_for(&transmit) {
                small_batch.push(transmit, contents);
                gathered += 1;
            } else {
                sent += 1;
                udp.allow_fragmentation(transmit.may_fragment);
                transmitter.send(udp, transmit, contents);
            }
            bytes += transmit.len;
        }
        Sent { bytes, has_more: false }
    }
}

fn sendmmsg(udp: &Udp, transmitter: &mut Transmitter, small_batch: &mut SendmmsgBatch) {
    let Some(first) = small_batch.first() else { return };
    udp.allow_fragmentation(first.may_fragment);
    transmitter.sendmmsg(udp, small_batch);
    small_batch.clear();
}
