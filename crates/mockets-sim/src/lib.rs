//! One seeded model of a bad link, used two ways: [`Pair`] joins two endpoints through it on a
//! virtual clock, and [`Relay`] puts it between real UDP sockets on loopback.

#![forbid(unsafe_code)]

mod link;
mod pair;
pub mod profile;
mod relay;
mod rival;
mod side;
pub mod workload;

pub use link::{Delays, Link, LinkCounters, Medium, Policer, Recording, RecordingError, Shape};
pub use pair::Pair;
pub use relay::Relay;
pub use rival::Rival;
pub use side::Side;
