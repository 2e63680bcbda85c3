//! The protocol's behaviour, on a virtual clock. One module for each behaviour.

mod classic;
mod closing;
mod common;
mod deadlines;
mod handshake;
mod link;
mod liveness;
mod ordering;
mod priorities;
mod properties;
mod stray_datagrams;
mod window;
