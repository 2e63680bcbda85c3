//! Addresses and errors, to and from JavaScript's forms.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};

/// `ip` is numeric, with a zone if it is link-local, so nothing is looked up.
pub(crate) fn socket_address(ip: &str, port: u16) -> io::Result<SocketAddr> {
    (ip, port).to_socket_addrs()?.next().ok_or_else(|| io::ErrorKind::InvalidInput.into())
}

/// An IPv4-mapped address is given as IPv4.
pub(crate) fn address_parts(address: SocketAddr) -> (String, u16) {
    (address.ip().to_canonical().to_string(), address.port())
}

pub(crate) fn system_error(error: io::Error) -> napi::Error {
    napi::Error::from_reason(error.to_string())
}
