//! The cookie that lets a server keep no state until a client has proven its address.

use std::net::SocketAddr;
use std::time::Duration;

use ring::hmac;

use crate::time::Instant;
use crate::wire::sealed::{address_bytes, secrets_match};

const LIFETIME: Duration = Duration::from_secs(60);

// An original client reads the tags and echoes the first 16 bytes unread, so those are ours.
const TIME: usize = 0;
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

    pub(super) fn client_tag(&self) -> u32 {
        self.field(CLIENT_TAG)
    }

    pub(super) fn server_tag(&self) -> u32 {
        self.field(SERVER_TAG)
    }

    fn field(&self, offset: usize) -> u32 {
        u32::from_be_bytes(std::array::from_fn(|index| self.0[offset + index]))
    }
}

/// What a cookie vouches for besides its own bytes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Claim<'a> {
    pub(super) client: SocketAddr,
    /// The offer in the client's Init, so that the echo cannot go back on it.
    pub(super) offer: &'a [u8],
}

#[derive(Debug)]
pub(super) struct CookieKey(hmac::Key);

impl CookieKey {
    pub(super) fn new(secret: &[u8; 32]) -> Self {
        Self(hmac::Key::new(hmac::HMAC_SHA256, secret))
    }

    pub(super) fn issue(&self, now: Instant, tags: (u32, u32), claim: Claim<'_>) -> Cookie {
        let mut cookie = Cookie([0; Cookie::LEN]);
        for (offset, value) in [(TIME, seconds(now)), (CLIENT_TAG, tags.0), (SERVER_TAG, tags.1)] {
            cookie.0[offset..offset + 4].copy_from_slice(&value.to_be_bytes());
        }
        let mac = self.mac(&cookie, claim);
        cookie.0[MAC..CLIENT_TAG].copy_from_slice(&mac.as_ref()[..CLIENT_TAG - MAC]);
        cookie
    }

    pub(super) fn accepts(&self, now: Instant, cookie: &Cookie, claim: Claim<'_>) -> bool {
        let age = seconds(now).wrapping_sub(cookie.field(TIME));
        let mac = self.mac(cookie, claim);
        u64::from(age) <= LIFETIME.as_secs()
            && secrets_match(&cookie.0[MAC..CLIENT_TAG], &mac.as_ref()[..CLIENT_TAG - MAC])
    }

    fn mac(&self, cookie: &Cookie, claim: Claim<'_>) -> hmac::Tag {
        let mut mac = hmac::Context::with_key(&self.0);
        mac.update(&cookie.0[..MAC]);
        mac.update(&cookie.0[CLIENT_TAG..]);
        mac.update(&address_bytes(claim.client));
        mac.update(claim.offer);
        mac.sign()
    }
}

fn seconds(now: Instant) -> u32 {
    (now - Instant::EPOCH).as_secs() as u32
}
