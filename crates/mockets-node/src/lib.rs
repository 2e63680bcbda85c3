//! The Node binding. It converts values and moves batches; `ts/mocket/addon.ts` declares it, and
//! everything that reaches it has been validated there.

#![allow(missing_docs, reason = "the declarations in TypeScript are the documentation")]

mod batch;
mod driver;
#[cfg(target_os = "linux")]
mod event_loop;
mod gss;
mod notice;
mod options;
mod relay;
mod socket;
mod statistics;

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};

pub use driver::Driver;
pub use gss::{GssContext, GssInitiator, GssPrincipal};
pub use relay::Relay;
pub use socket::Socket;

/// Messages are allocated on one thread and freed on another, at which system allocators are slow.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// `ip` is numeric, with a zone if it is link-local, so nothing is looked up.
fn socket_address(ip: &str, port: u16) -> io::Result<SocketAddr> {
    (ip, port).to_socket_addrs()?.next().ok_or_else(|| io::ErrorKind::InvalidInput.into())
}

/// An IPv4-mapped address is given as IPv4.
fn address_parts(address: SocketAddr) -> (String, u16) {
    (address.ip().to_canonical().to_string(), address.port())
}

fn system_error(error: io::Error) -> napi::Error {
    napi::Error::from_reason(error.to_string())
}
