//! Stateless resets: how a server says "I do not know you" with no keys to say it under.

use std::net::{IpAddr, SocketAddr};

use aws_lc_rs::{constant_time, hmac};

use super::header::ConnectionId;
use crate::state::ResetToken;

const MARK: u8 = 0xC0;
/// Shorter than any sealed packet, so a reset neither amplifies nor draws another.
pub(crate) const RESET_LEN: usize = 17;

/// An address as the 18 bytes that MACs cover: IPv6 or IPv4-mapped, then the port.
pub(crate) fn address_bytes(address: SocketAddr) -> [u8; 18] {
    let ip = match address.ip() {
        IpAddr::V4(ip) => ip.to_ipv6_mapped(),
        IpAddr::V6(ip) => ip,
    };
    let mut bytes = [0; 18];
    bytes[..16].copy_from_slice(&ip.octets());
    bytes[16..].copy_from_slice(&address.port().to_be_bytes());
    bytes
}

#[derive(Debug)]
pub(crate) struct ResetKey(hmac::Key);

impl ResetKey {
    pub(crate) fn new(secret: &[u8]) -> Self {
        Self(hmac::Key::new(hmac::HMAC_SHA256, secret))
    }

    /// The address is covered so that a stranger cannot collect another client's token.
    pub(crate) fn token(&self, connection: ConnectionId, client: SocketAddr) -> ResetToken {
        let mut mac = hmac::Context::with_key(&self.0);
        mac.update(&connection.to_be_bytes());
        mac.update(&address_bytes(client));
        *mac.sign().as_ref().first_chunk().expect("SHA-256 gives 32 bytes")
    }

    pub(crate) fn datagram(&self, connection: ConnectionId, client: SocketAddr) -> Vec<u8> {
        [&[MARK], self.token(connection, client).as_slice()].concat()
    }
}

pub(super) fn is_reset(datagram: &[u8], token: &ResetToken) -> bool {
    match datagram {
        [MARK, claimed @ ..] => secrets_match(claimed, token),
        _ => false,
    }
}

/// The time taken says nothing about the secret.
pub(crate) fn secrets_match(claimed: &[u8], secret: &[u8]) -> bool {
    constant_time::verify_slices_are_equal(claimed, secret).is_ok()
}
