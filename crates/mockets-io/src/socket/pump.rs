//! Moves datagrams between the system's socket and the endpoint, on whichever thread.

use std::cell::RefCell;
use std::io::ErrorKind;
use std::sync::Arc;

use mio::Token;
use mockets_proto::{Event, Instant};

use super::{Failure, Socket, State, Urgency};
use crate::driver::Notice;
use crate::lock;
use crate::outbox::Outbox;
use crate::singles::Singles;
use crate::udp::{ReceiveBuffers, Udp, Watch};

/// The most that one send can carry: an IPv4 datagram's largest payload.
const MAX_BATCH: usize = 65_507;
/// Batches that the I/O thread sends for one socket before it looks up.
const BATCHES_PER_TURN: usize = 8;
/// This many small datagrams that share a call count as one batch.
const SINGLES_PER_BATCH: usize = 4;
/// While only small datagrams come, this many reads go before a turn, so the answers share a call.
const SMALL_READS_PER_TURN: usize = 4;
/// More than acknowledgements, keep-alives and handshakes ever come to.
const BULK_BYTES: usize = 512;

thread_local! {
    static SEND_BUFFER: RefCell<Vec<u8>> = RefCell::new(vec![0; MAX_BATCH]);
    static SINGLES: RefCell<Singles> = RefCell::default();
}

/// How a turn to send went.
#[derive(Clone, Copy, Debug, Default)]
struct Sending {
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
                // Other errors report on an earlier send, as Windows does for a vanished client.
                Some(Err(error)) => return error.kind() != ErrorKind::WouldBlock,
                None => return false,
            };
            // Linux fills as many buffers as it can, and signals each later arrival anew.
            let is_drained = count < N && cfg!(target_os = "linux");
            if self.guard(|| self.handle_runs(buffers, count)).is_err() || is_drained {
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
            let (mut state, now) = (lock(&self.state), self.hub.now());
            state.conversation.on_datagrams(datagrams.len());
            state.endpoint.handle_datagrams(now, route, datagrams);
        }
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

    /// Sends what `urgency` asks of the caller. Returns whether that leaves the I/O thread nothing
    /// to do before its timer.
    pub(super) fn send_now(self: &Arc<Self>, urgency: Urgency) -> bool {
        let outbox = match urgency {
            Urgency::Background => None,
            Urgency::Inline | Urgency::Answer => self.outbox.try_lock().ok().map(|it| (it, 1)),
            Urgency::BeforeReturn => Some((lock(&self.outbox), 64 * BATCHES_PER_TURN)),
        };
        let Some((mut outbox, batches)) = outbox else { return false };
        let Sending { has_more, .. } = self.transmit(&mut outbox, batches);
        let state = lock(&self.state);
        let is_in_time = |due| state.timer.is_some_and(|timer| timer <= due);
        !has_more && state.next_timeout().is_none_or(is_in_time)
    }

    /// Sends up to `batches`, then publishes events.
    fn transmit(self: &Arc<Self>, outbox: &mut Outbox, batches: usize) -> Sending {
        let sending = self.udp().as_ref().map(|udp| {
            outbox.resume(udp);
            // Taken out, so that a panic leaves nothing behind for another socket to send.
            let mut singles = SINGLES.take();
            let sending = SEND_BUFFER.with_borrow_mut(|buffer| {
                self.send_batches(udp, outbox, batches, buffer, &mut singles)
            });
            send_singles(udp, outbox, &mut singles);
            SINGLES.set(singles);
            sending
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
        singles: &mut Singles,
    ) -> Sending {
        let (mut sent, mut gathered, mut bytes) = (0, 0, 0);
        // One more than asked for, since only a poll that finds nothing settles the timers.
        while !outbox.is_blocked() {
            if sent + gathered / SINGLES_PER_BATCH > batches {
                return Sending { bytes, has_more: true };
            }
            let segments = outbox.max_segments(udp);
            let transmit = {
                let mut state = lock(&self.state);
                state.endpoint.poll_transmit(self.hub.now(), buffer, segments)
            };
            let Some(transmit) = transmit else { break };
            let contents = &buffer[..transmit.len];
            let is_gathered = singles.offer(transmit, contents) || {
                send_singles(udp, outbox, singles);
                singles.offer(transmit, contents)
            };
            if is_gathered {
                gathered += 1;
            } else {
                sent += 1;
                udp.allow_fragmentation(transmit.may_fragment);
                outbox.send(udp, transmit, contents);
            }
            bytes += transmit.len;
        }
        Sending { bytes, has_more: false }
    }
}

fn send_singles(udp: &Udp, outbox: &mut Outbox, singles: &mut Singles) {
    let Some(first) = singles.first() else { return };
    udp.allow_fragmentation(first.may_fragment);
    outbox.send_singles(udp, singles);
    singles.clear();
}
