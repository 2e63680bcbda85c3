//! The Mockets protocol as a state machine. It does no I/O, and its caller supplies the time and
//! a seed, so the same code runs on real UDP and in a seeded simulation.
//!
//! An [`Endpoint`] stands for one UDP socket. Inputs are named `handle_*` and outputs `poll_*`.
//! After any input, or any change to a [`Connection`], a driver
//!
//! 1. sends what [`Endpoint::poll_transmit`] yields, until it yields nothing,
//! 2. passes on what [`Endpoint::poll_event`] yields, and
//! 3. sleeps until datagrams come ([`Endpoint::handle_datagrams`]) or
//!    [`Endpoint::next_timeout`] is reached ([`Endpoint::handle_timeout`]).
//!
//! Nothing from the network can cause a panic: each `expect` names an invariant of our own.

#![forbid(unsafe_code)]

#[cfg(feature = "bench")]
pub mod bench;
mod codec;
mod collections;
mod config;
mod congestion;
mod connection;
mod endpoint;
mod erasure;
mod error;
mod event;
#[cfg(any(test, feature = "fuzzing"))]
pub mod fuzzing;
mod handshake;
mod message;
mod mtu;
mod packet;
mod path;
mod payload;
mod recovery;
mod recv;
mod repair;
mod route;
#[cfg(test)]
mod sample_file;
mod send;
mod state;
mod stats;
mod time;
mod wire;

pub use bytes::Bytes;
pub use collections::{Deadlines, Turns};
pub use config::{Config, MAX_MTU, MIN_MTU, WirePolicy};
pub use connection::Connection;
pub use endpoint::{Endpoint, Handle};
pub use error::{ConnectionError, Discard, Feature, HandshakeStep, SendError};
pub use event::{Ending, Event};
pub use message::{Admission, Flow, MESSAGE_OVERHEAD, Outcome, Priority, SendParams, Tag, Ticket};
pub use payload::{MAX_TOKEN, append_to_list};
pub use recv::{Delivery, DeliveryQueue};
pub use route::{Route, Transmit};
pub use stats::{Backlog, Counters, Discards, Limit, MessageCounts, Statistics};
pub use time::Instant;
pub use wire::WireKind;
