//! The server's side of both handshakes. It keeps no state; the endpoint does, from `admit` on.

use std::net::SocketAddr;

use rand::{Rng, RngExt};

use super::cookie::{Claim, Cookie, CookieKey};
use super::dialer::new_tag;
use super::noise;
use super::offer::{Answer, Offer};
use super::packet::{Chunk, Handshake};
use crate::codec::Reader;
use crate::error::Discard;
use crate::time::Instant;
use crate::wire::sealed::{Parameters, Session};

#[derive(Debug)]
pub(crate) enum Response<'a> {
    /// Send this and forget it.
    Reply(Vec<u8>),
    Application(Application<'a>),
}

/// A well-formed request for a connection.
#[derive(Debug)]
pub(crate) struct Application<'a> {
    /// The request brought a cookie back, so it really came from its address.
    pub(crate) address_proven: bool,
    cookie: Cookie,
    answer: Answer,
    prologue: Vec<u8>,
    noise_message: &'a [u8],
}

#[derive(Debug)]
pub(crate) struct Acceptor {
    cookies: CookieKey,
    port: u16,
}

impl Acceptor {
    /// `port` is the listening port, on which every connection stays.
    pub(crate) fn new(rng: &mut impl Rng, port: u16) -> Self {
        Self { cookies: CookieKey::new(&rng.random()), port }
    }

    pub(crate) fn handle_request<'a>(
        &self,
        now: Instant,
        rng: &mut impl Rng,
        client: SocketAddr,
        request: Handshake<'a>,
    ) -> Result<Response<'a>, Discard> {
        let mut extension = Reader::new(request.extension.ok_or(Discard::Stray)?);
        let offer = Offer::read(&mut extension)?;
        let answer = offer.answer().ok_or(Discard::Stray)?;
        let claim = Claim { client, offer: &offer.bytes() };
        let mut issue = || self.cookies.issue(now, (request.tag, new_tag(rng)), claim);
        let (cookie, terms) = match request.chunk {
            Chunk::Init => {
                let cookie = issue();
                let (tag, chunk) = (cookie.server_tag(), Chunk::InitAck(cookie));
                let reply = Handshake { tag, chunk, extension: Some(&answer.bytes()) };
                return Ok(Response::Reply(reply.to_bytes()));
            }
            Chunk::CookieEcho(cookie) => {
                let repeated = Answer::read(&mut extension)?;
                if repeated != answer || !self.cookies.accepts(now, &cookie, claim) {
                    return Err(Discard::Forged);
                }
                (cookie, [offer.bytes(), answer.bytes()].concat())
            }
            Chunk::SimpleConnect => (issue(), offer.bytes().to_vec()),
            _ => return Err(Discard::Stray),
        };
        Ok(Response::Application(Application {
            address_proven: request.chunk != Chunk::SimpleConnect,
            cookie,
            answer,
            prologue: request.chunk.prologue(&terms),
            noise_message: extension.take_rest(),
        }))
    }

    /// Completes the key exchange, and returns the reply too.
    pub(crate) fn admit(
        &self,
        rng: &mut impl Rng,
        application: &Application<'_>,
        own: Parameters,
    ) -> Result<(Session, Vec<u8>), Discard> {
        let &Application { address_proven, cookie, answer, noise_message, .. } = application;
        let (session, noise) =
            noise::respond(rng, &application.prologue, answer, noise_message, own)?;
        let port = self.port;
        let chunk = if address_proven {
            Chunk::CookieAck { port }
        } else {
            Chunk::SimpleConnectAck { port, cookie }
        };
        let extension = [&answer.bytes()[..], &noise].concat();
        let reply = Handshake { tag: cookie.server_tag(), chunk, extension: Some(&extension) };
        Ok((session, reply.to_bytes()))
    }
}

impl Application<'_> {
    pub(crate) fn refusal(&self) -> Vec<u8> {
        let extension = Some(&self.cookie.client_tag().to_be_bytes()[..]);
        Handshake { tag: self.cookie.server_tag(), chunk: Chunk::Abort, extension }.to_bytes()
    }
}
