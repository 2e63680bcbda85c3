//! The cookie that lets a server keep no state until a client has proven its address.

use std::net::SocketAddr;
use std::time::Duration;

use aws_lc_rs::hmac;

use crate::error::Discard;
use crate::time::Instant;
use crate::wire::sealed::{address_bytes, secrets_match};

/// An original's cookie has the high bytes of a time here, which are zero.
const MARK: [u8; 2] = *b"mk";
const LIFETIME_MILLIS: u16 = 60_000;

// An original client reads the tags and echoes the first 16 bytes unread, so those are ours.
const TIME: usize = 2;
const MAC: usize = 4;
const CLIENT_TAG: usize = 16;
const SERVER_TAG: usize = 20;

/// The part of a classic cookie that survives the trip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cookie([u8; Self::LEN]);

impl Cookie {
    pub(super) const LEN: usize = 64;

    /// From at most [`LEN`](Self::LEN) bytes; any that are missing are zero.
    pub(super) fn read(bytes: &[u8]) -> Self {
        let mut cookie = [0; Self::LEN];
        cookie[..bytes.len()].copy_from_slice(bytes);
        Self(cookie)
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// Whether the server that made it runs this implementation.
    pub(super) fn is_ours(&self) -> bool {
        self.0.starts_with(&MARK)
    }

    pub(super) fn client_tag(&self) -> u32 {
        u32::from_be_bytes(self.field(CLIENT_TAG))
    }

    pub(super) fn server_tag(&self) -> u32 {
        u32::from_be_bytes(self.field(SERVER_TAG))
    }

    fn field<const N: usize>(&self, offset: usize) -> [u8; N] {
        std::array::from_fn(|index| self.0[offset + index])
    }

    fn set(&mut self, offset: usize, bytes: &[u8]) {
        self.0[offset..offset + bytes.len()].copy_from_slice(bytes);
    }
}

/// Whom a cookie is for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Client {
    pub(super) address: SocketAddr,
    /// So that an echo whose extension is damaged or stripped opens no classic connection.
    pub(super) is_sealed: bool,
}

#[derive(Debug)]
pub(super) struct CookieKey(hmac::Key);

impl CookieKey {
    pub(super) fn new(secret: &[u8; 32]) -> Self {
        Self(hmac::Key::new(hmac::HMAC_SHA256, secret))
    }

    /// `tags` are the client's and the server's.
    pub(super) fn issue(&self, now: Instant, tags: (u32, u32), client: Client) -> Cookie {
        let mut cookie = Cookie::read(&MARK);
        cookie.set(TIME, &(millis(now) as u16).to_be_bytes());
        cookie.set(CLIENT_TAG, &tags.0.to_be_bytes());
        cookie.set(SERVER_TAG, &tags.1.to_be_bytes());
        cookie.set(MAC, &self.mac(millis(now), &cookie, client));
        cookie
    }

    /// How long ago we issued the cookie, if we did, to this client, within its lifetime.
    pub(super) fn age(
        &self,
        now: Instant,
        cookie: &Cookie,
        client: Client,
    ) -> Result<Duration, Discard> {
        let age = (millis(now) as u16).wrapping_sub(u16::from_be_bytes(cookie.field(TIME)));
        let mac = self.mac(millis(now).wrapping_sub(age.into()), cookie, client);
        let is_valid = age <= LIFETIME_MILLIS && secrets_match(&cookie.0[MAC..CLIENT_TAG], &mac);
        is_valid.then(|| Duration::from_millis(age.into())).ok_or(Discard::Forged)
    }

    /// Covers the whole time, of which the cookie has room for the low bits only.
    fn mac(&self, issued: u64, cookie: &Cookie, client: Client) -> [u8; CLIENT_TAG - MAC] {
        let mut mac = hmac::Context::with_key(&self.0);
        mac.update(&issued.to_be_bytes());
        mac.update(&cookie.0[..MAC]);
        mac.update(&cookie.0[CLIENT_TAG..]);
        mac.update(&address_bytes(client.address));
        mac.update(&[client.is_sealed.into()]);
        *mac.sign().as_ref().first_chunk().expect("SHA-256 gives 32 bytes")
    }
}

fn millis(now: Instant) -> u64 {
    (now - Instant::EPOCH).as_millis() as u64
}
