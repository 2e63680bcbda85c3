//! The loop that a driver runs, with checks that it can always go to sleep.

use std::net::SocketAddr;

use crate::time::is_due;
use crate::{Connection, Endpoint, Instant, MAX_MTU, Transmit};

const BATCH: usize = 3;
/// Far more batches than any test queues data for.
const MAX_BATCHES: usize = 100_000;
/// A datagram can make a timer due, and one timer's work another, but not for long.
const MAX_TIMEOUTS_AT_ONCE: usize = 8;
/// After this many timers a wait jumps to its end, as a process that was suspended would.
const MAX_WAKES: usize = 32;

/// A lone connection or a whole endpoint.
pub trait Driven: Sized {
    /// See [`Endpoint::poll_transmit`].
    fn transmit(&mut self, now: Instant, buffer: &mut [u8]) -> Option<Transmit>;
    /// See [`Endpoint::next_timeout`].
    fn deadline(&self) -> Option<Instant>;
    /// See [`Endpoint::handle_timeout`].
    fn wake_up(&mut self, now: Instant);

    /// Does all that there is to do at `now`, and then runs the timers up to `end`. `sent` is
    /// shown each datagram, with its destination.
    fn run(&mut self, mut now: Instant, end: Instant, sent: &mut dyn FnMut(SocketAddr, &mut [u8])) {
        for wakes in 0.. {
            settle(self, now, sent);
            if now == end {
                return;
            }
            now = if wakes < MAX_WAKES { self.deadline().unwrap_or(end).min(end) } else { end };
            if is_due(self.deadline(), now) {
                self.wake_up(now);
            }
        }
    }
}

/// Sends and runs timers until the next timeout is in the future.
fn settle(driven: &mut impl Driven, now: Instant, sent: &mut dyn FnMut(SocketAddr, &mut [u8])) {
    let mut buffer = [0; BATCH * MAX_MTU as usize];
    for _ in 0..MAX_TIMEOUTS_AT_ONCE {
        let mut batches = 0;
        while let Some(Transmit { route, len, segment, .. }) = driven.transmit(now, &mut buffer) {
            batches += 1;
            assert!(batches < MAX_BATCHES, "poll_transmit does not end");
            assert!(len > 0 && segment <= MAX_MTU.into(), "{len} bytes, cut every {segment}");
            buffer[..len].chunks_mut(segment).for_each(|datagram| sent(route.remote, datagram));
        }
        if !is_due(driven.deadline(), now) {
            return;
        }
        driven.wake_up(now);
    }
    panic!("a busy loop: at {now:?} the next timeout is still {:?}", driven.deadline());
}

impl Driven for Connection {
    fn transmit(&mut self, now: Instant, buffer: &mut [u8]) -> Option<Transmit> {
        self.poll_transmit(now, buffer, BATCH)
    }

    fn deadline(&self) -> Option<Instant> {
        self.next_timeout()
    }

    fn wake_up(&mut self, now: Instant) {
        self.handle_timeout(now);
    }
}

impl Driven for Endpoint {
    fn transmit(&mut self, now: Instant, buffer: &mut [u8]) -> Option<Transmit> {
        self.poll_transmit(now, buffer, BATCH)
    }

    fn deadline(&self) -> Option<Instant> {
        self.next_timeout()
    }

    fn wake_up(&mut self, now: Instant) {
        self.handle_timeout(now);
    }
}
