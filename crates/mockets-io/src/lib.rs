//! Drives [`mockets_proto`] endpoints over real UDP.
//!
//! One [`Driver`] is one thread, serving any number of [`Socket`]s. It receives, runs the timers
//! and does the bulk of the sending. The application's thread may lock a socket's endpoint
//! briefly, and may send a first batch itself to save a wake-up. For the same reason it
//! may receive too, as a [`Foreground`].

mod conversation;
mod driver;
mod foreground;
mod io_thread;
mod outbox;
mod singles;
mod socket;
#[cfg(test)]
mod tests;
mod udp;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use driver::{Driver, Notice, SocketId};
pub use foreground::Foreground;
pub use socket::{Failure, Socket, Urgency};
pub use udp::UdpOptions;

/// A panic is reported as its socket's [`Failure`], so poisoning has nothing to add.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
