//! The protocol's behaviour, on a virtual clock. One module for each behaviour.

mod authentication;
mod bad_links;
mod batches;
mod bundles;
mod changing_links;
mod classic;
mod closing;
mod common;
mod deadlines;
mod handshake;
mod limits;
mod link;
mod liveness;
mod mobility;
mod mtu;
mod ordering;
mod overload;
mod parity;
mod priorities;
mod properties;
mod repair;
mod socket_buffer;
mod stray_datagrams;
mod window;
