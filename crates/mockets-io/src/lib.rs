//! Drives [`mockets_proto`] endpoints over real UDP.
//!
//! One [`Driver`] is one thread, serving any number of [`Socket`]s. It receives, runs the timers
//! and does the bulk of the sending. The application's thread may lock a socket's endpoint
//! briefly, and may send a first batch itself to save a wake-up. For the same reason it
//! may receive too, through an [`InlineReceiver`].

mod driver;
mod event;
mod hub;
mod inline_policy;
mod inline_receiver;
mod io_thread;
mod sendmmsg_batch;
mod socket;
mod sync;
#[cfg(test)]
mod tests;
mod transmitter;
mod udp;

pub use driver::Driver;
pub use event::{Failure, SocketEvent, SocketId};
pub use inline_receiver::InlineReceiver;
pub use socket::{Socket, Urgency};
pub use udp::UdpOptions;
